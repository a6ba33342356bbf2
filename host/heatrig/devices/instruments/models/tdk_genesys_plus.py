"""The TDK-Lambda Genesys+ and GH supplies, on their LAN port."""

from heatrig.devices.instruments.supply import Supply, Watchdog


class Model(Supply):
    identity = "TDK|LAMBDA"
    limits = ("CURR {amps}", "VOLT:PROT:LEV {over_volts}")
    clear = ("OUTP:PROT:CLE",)
    watchdog = Watchdog(
        arm=("SYST:COMM:WATCH:TIM {seconds}", "SYST:COMM:WATCH ON"),
        checks=(("SYST:COMM:WATCH?", "1"), ("SYST:COMM:WATCH:TIM?", "{seconds}")),
        disarm=("SYST:COMM:WATCH OFF",),
    )
