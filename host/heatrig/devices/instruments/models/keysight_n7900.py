"""The Keysight N6900, N7900 and RP7900 supplies."""

from heatrig.devices.instruments.supply import Supply, Watchdog


class Model(Supply):
    identity = "N69|N79|RP79"
    clear = ("OUTP:PROT:CLE",)
    watchdog = Watchdog(
        arm=("OUTP:PROT:WDOG:DEL {seconds}", "OUTP:PROT:WDOG ON"),
        checks=(("OUTP:PROT:WDOG?", "1"), ("OUTP:PROT:WDOG:DEL?", "{seconds}")),
        disarm=("OUTP:PROT:WDOG OFF",),
    )
