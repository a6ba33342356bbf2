"""The Keysight E36100 supplies, which have no watchdog."""

from heatrig.devices.instruments.supply import Supply


class Model(Supply):
    identity = "E361"
    limits = (*Supply.limits, "VOLT:PROT:STAT ON")
    on, off, state = "OUTP:STAT ON", "OUTP:STAT OFF", "OUTP:STAT?"
