"""The Elektro-Automatik 10000 series. Its watchdog only ends remote control, so that must switch the output off."""

from heatrig.devices.instruments.supply import Supply, Watchdog


class Model(Supply):
    identity = r"\bEA\b|Elektro|PS[BI]? ?1\d{4}"
    remote, local = ("SYST:LOCK ON",), ("SYST:LOCK OFF",)
    watchdog = Watchdog(
        arm=("POW:STAG:AFT:REM OFF", "SYST:COMM:MON:TIM {seconds}", "SYST:COMM:MON:ACT ON"),
        checks=(("SYST:COMM:MON:ACT?", "ON"), ("SYST:COMM:MON:TIM?", "{seconds}"), ("POW:STAG:AFT:REM?", "OFF")),
        disarm=("SYST:COMM:MON:ACT OFF",),
    )
