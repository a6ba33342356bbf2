"""The outputs of a rig with instruments: a supply, a flow controller, and those of any board."""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np

from heatrig.channels.channel import Channels, Fault
from heatrig.devices.board.interlock import UNCONFIRMED, BoardOutputs
from heatrig.devices.device import Outputs
from heatrig.devices.instruments.channel_map import Tap
from heatrig.devices.instruments.heater import SupplyHeater
from heatrig.devices.instruments.instrument import InstrumentError
from heatrig.devices.instruments.models import alicat
from heatrig.devices.instruments.sources import InstrumentSource
from heatrig.errors import InputError
from heatrig.physics.fluid import fluid_of
from heatrig.records import Settings
from heatrig.rig.model import Rig

_LEAST_OF_SET_POINT, _LEAST_OF_HIGHEST = 0.5, 0.05  # a smaller flow is lost: with a controller, and without one
_USUAL_INLET_C = 25.0


class FlowOutput:
    """Sends each new set-point, and sends it again after the controller has dropped out."""

    def __init__(self, source: InstrumentSource, tap: Tap, rig: Rig, by_mass: bool) -> None:
        self._source, self._tap, self._rig, self._by_mass = source, tap, rig, by_mass
        self._wanted_m3h: float | None = None
        self._sent = False
        self.wanted = math.nan  # in the unit of its channel

    def want(self, flow_m3h: float | None, inlet_C: float, pressure_Pa: float) -> None:
        if flow_m3h is not None and flow_m3h != self._wanted_m3h:
            density = float(fluid_of(self._rig).at(inlet_C, pressure_Pa).density)
            self._wanted_m3h, self.wanted, self._sent = (
                flow_m3h,
                flow_m3h * (density / 3600 if self._by_mass else 1),
                False,
            )
        self._sent &= self._source.is_open
        if self._source.is_open and not self._sent and math.isfinite(self.wanted):
            try:
                cast(alicat.Model, self._source.instrument).set_flow(
                    max(self.wanted - self._tap.offset, 0) / self._tap.factor
                )
                self._sent = True
            except InstrumentError as error:
                self._source.drop(error)


class BenchOutputs(Outputs):
    """It notes what is wanted, and acts on that in `cycle`."""

    def __init__(
        self,
        rig: Rig,
        settings: Settings,
        channels: Channels,
        heater: SupplyHeater | None,
        flow: FlowOutput | None,
        board: BoardOutputs | None,
    ) -> None:
        self._rig, self._settings, self.heater, self._flow, self._board = rig, settings, heater, flow, board
        self._flow_place = next(
            (channels.by_role[r] for r in ("mass", "volume", "velocity", "manometer") if r in channels.by_role), -1
        )
        self._squared = self._flow_place == channels.by_role.get("manometer")
        self._wanted, self._highest_flow, self._inlet_C = False, 0.0, _USUAL_INLET_C
        self.guards, self.unconfirmed = rig.switches_heater, UNCONFIRMED
        self.if_host_dies = "The flow controller keeps its set-point if heatrig stops."
        if heater:
            self.most_W, self.if_host_dies = heater.limits.most_W, heater.limits.if_host_dies
            self.unconfirmed = "The supply did not confirm that it is off. SWITCH IT OFF BY HAND."
            self._require_allowed(settings)

    def _require_allowed(self, settings: Settings) -> None:
        if (settings.set_power_W or 0) > self.most_W:
            raise InputError(f"The supply may give at most {self.most_W:.3g} W. {self.if_host_dies}")

    def want_heat(self, wanted: bool) -> None:
        self._wanted = wanted
        if self._board:
            self._board.want_heat(wanted and self._rig.board_guards and not self.trip)

    def configure(self, settings: Settings) -> None:
        self._require_allowed(settings)
        if self._board:
            self._board.configure(settings)
        if self.heater:
            self.heater.guard.configure(settings)
        self._settings = settings

    def clear_trip(self) -> None:
        for each in (self.heater, self._board):
            if each:
                each.clear_trip()
        self.trip = ""

    def _flow_share(self, latest: Mapping[int, float | Fault]) -> float | None:
        if isinstance(flow := latest.get(self._flow_place, Fault.NO_READING), Fault):
            return None
        flow = math.sqrt(max(flow, 0)) if self._squared else flow
        self._highest_flow = max(self._highest_flow, flow)
        wanted = self._flow.wanted if self._flow and "flow" not in self._rig.meters else math.nan
        return flow / max(_LEAST_OF_SET_POINT * wanted if wanted > 0 else _LEAST_OF_HIGHEST * self._highest_flow, 1e-12)

    def cycle(self, now_s: float, latest: Mapping[int, float | Fault]) -> None:
        """`latest` has the newest reading of each channel whose device is being read."""
        settings, set_point, board = (
            self._settings,
            self._settings.set_point,
            self._board if self._rig.board_guards else None,
        )
        if self.heater:
            power_W = set_point.power_W if set_point else settings.set_power_W or 0.0
            wanted = self._wanted and bool(set_point or power_W) and (not board or board.permit)
            self.heater.cycle(now_s, wanted, power_W, self._flow_share(latest))
        if self._flow:
            inlets = (latest.get(i, Fault.NO_READING) for i in self._rig.indices("inlet"))
            if read := [each for each in inlets if not isinstance(each, Fault)]:
                self._inlet_C += np.clip(
                    np.median(read) - self._inlet_C, -1, 1
                )  # one wild reading must not set the flow
            self._set_flow(self._flow)
        parts = [each for each in (self.heater, board) if each]
        self.trip, self.pause = (
            next(filter(None, (getattr(each, key) for each in parts)), "") for key in ("trip", "pause")
        )
        self.permit = self.heater.is_on if self.heater else bool(board and board.permit)

    def _set_flow(self, flow: FlowOutput) -> None:
        """Until a plan has its first point, the flow is left as it is, because the tube may be hot."""
        settings, set_point = self._settings, self._settings.set_point
        if not set_point:
            flow.want(0.0 if settings.no_flow else settings.set_flow_m3h, self._inlet_C, settings.pressure_Pa)
        elif set_point.flow_m3h or set_point.test_point or math.isfinite(flow.wanted):
            flow.want(set_point.flow_m3h, self._inlet_C, settings.pressure_Pa)

    def switch_off(self, wait: bool = True) -> bool:
        """Without `wait`, the supply is left to the next cycle, because only one thread may speak to it."""
        self._wanted = False
        by_supply = wait and (not self.heater or self.heater.switch_off())
        if wait and self._flow:
            self._set_flow(self._flow)
        return (not self._board or self._board.switch_off(wait) or not self._rig.board_guards) and by_supply
