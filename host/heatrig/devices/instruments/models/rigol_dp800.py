"""The Rigol DP800 supplies, which have no watchdog. Clearing a protection would switch the output on."""

from heatrig.devices.instruments.supply import Supply


class Model(Supply):
    identity = "RIGOL"
    voltage = ":SOUR{n}:VOLT {volts}"
    limits = (":SOUR{n}:CURR {amps}", ":OUTP:OVP:VAL CH{n},{over_volts}", ":OUTP:OVP CH{n},ON")
    current_limit = ":SOUR{n}:CURR?"
    on, off, state = ":OUTP CH{n},ON", ":OUTP CH{n},OFF", ":OUTP? CH{n}"
    measure = (":MEAS:ALL? CH{n}",)
