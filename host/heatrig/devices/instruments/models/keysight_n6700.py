"""The Keysight N6700 mainframe. Its watchdog switches off every output."""

from heatrig.devices.instruments.models import keysight_n7900
from heatrig.devices.instruments.supply import Supply


class Model(Supply):
    identity = "N67"
    voltage = "VOLT {volts},(@{n})"
    limits = ("CURR {amps},(@{n})", "VOLT:PROT {over_volts},(@{n})")
    current_limit = "CURR? (@{n})"
    clear = ("OUTP:PROT:CLE (@{n})",)
    on, off, state = "OUTP ON,(@{n})", "OUTP OFF,(@{n})", "OUTP? (@{n})"
    measure = ("MEAS:VOLT? (@{n})", "MEAS:CURR? (@{n})")
    watchdog = keysight_n7900.Model.watchdog
