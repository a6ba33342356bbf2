"""A whole device in one file: a logger on a counterflow exchanger, whose outlets lag by a time constant of 100 s."""

import math

import ht

from heatrig.channels.channel import Channels
from heatrig.channels.samples import Samples
from heatrig.devices.device import Device
from heatrig.rig.model import Rig

UA_W_K = 150.0
WATER_J_kgK = 4180.0
HOT_IN_C = 60.0
COLD_IN_C = 15.0
SCAN_S = 5.0
LAG_S = 100.0


def steady_state(hot_kg_s: float, cold_kg_s: float) -> dict[str, float]:
    """With the heat under "Q", and the outlets under "Tho" and "Tco"."""
    return ht.effectiveness_NTU_method(
        hot_kg_s, cold_kg_s, WATER_J_kgK, WATER_J_kgK, "counterflow", Thi=HOT_IN_C, Tci=COLD_IN_C, UA=UA_W_K
    )


class StreamsLogger(Device):
    def __init__(self, rig: Rig) -> None:
        mass_flows = [channel for channel in rig.declared.channels if channel.quantity == "mass flow"]
        self.channels = Channels.of(rig, mass_flows)  # the rig's sensors, and then the two flow meters
        self.flows_kg_s = (0.05, 0.08)
        self._time_s = 0.0
        self._hot_out_C = self._cold_out_C = 20.0

    def read(self) -> list[Samples]:
        steady = steady_state(*self.flows_kg_s)
        share = -math.expm1(-SCAN_S / LAG_S)
        self._time_s += SCAN_S
        self._hot_out_C += share * (steady["Tho"] - self._hot_out_C)
        self._cold_out_C += share * (steady["Tco"] - self._cold_out_C)
        readings = [HOT_IN_C, self._hot_out_C, COLD_IN_C, self._cold_out_C, *self.flows_kg_s]
        return [Samples.of(self.channels, [self._time_s], readings)]
