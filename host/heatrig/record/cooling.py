"""The cooling procedure: heat to each reference temperature, drop the heater, log the fall."""

import numpy as np

from heatrig.measure.readings import Readings
from heatrig.record.procedure import Announcement
from heatrig.record.status import Progress
from heatrig.rig.model import BodyRig
from heatrig.store.records import Settings

_PAST_END_K = 0.5
_ABOVE_AIR_K = 3.0
_STALLED_S = 300.0


class CoolingCycle:
    def __init__(self, rig: BodyRig, done: int = 0) -> None:
        self._rig, self._done = rig, done
        self.finished = done >= len(rig.cooling.start_C)
        self.wants_heat = not self.finished
        self._best_C, self._gained_s = -np.inf, 0.0
        self._obstacle = ""

    def interrupt(self, settings: Settings, again: bool) -> None:
        """A curve with a gap in it is still a curve, since every reading has its own time."""

    def adjust(self, settings: Settings) -> None:
        """The cycle depends on no setting."""

    def feed(self, readings: Readings) -> list[Announcement]:
        said = []
        walls, ambient = (readings.temperature_C[:, self._rig.indices(role)] for role in ("wall", "ambient"))
        for time_s, row, air_C in zip(readings.time_s.tolist(), walls, ambient, strict=True):
            if (
                not self.finished
                and np.isfinite(row).any()
                and (text := self._advance(time_s, np.nanmedian(row), air_C))
            ):
                said.append(Announcement(time_s, *text))
        return said

    def _advance(self, time_s: float, wall_C: float, air_C: np.ndarray) -> tuple[str, str] | None:
        plan, by_hand = self._rig.cooling, not self._rig.heater.contactor
        start_C = plan.start_C[self._done]
        if self.wants_heat and wall_C >= start_C:
            self.wants_heat, self._best_C, self._obstacle = False, -np.inf, ""
            return "cooling", f"{start_C:g} °C reached: " + ("SWITCH THE HEATER OFF now" if by_hand else "heater off")
        if self.wants_heat:
            if wall_C > self._best_C + 0.5:
                self._best_C, self._gained_s = wall_C, time_s
            elif time_s - self._gained_s > _STALLED_S and not self._obstacle:
                self._obstacle = f"the body stays near {wall_C:.0f} °C, short of {start_C:g}: turn the variac up"
                return "unsettled", self._obstacle
            return None
        # In a warm room the end temperature may be out of reach.
        if wall_C > np.nanmax([plan.end_C - _PAST_END_K, *(air_C + _ABOVE_AIR_K)]):
            return None
        self._done += 1
        self.finished = self._done == len(plan.start_C)
        self.wants_heat = not self.finished
        prompt = "; SWITCH THE HEATER ON" if by_hand and self.wants_heat else ""
        return "cooled", f"curve {self._done}: cooled from {start_C:g} °C{prompt}"

    def progress(self) -> Progress:
        plan = self._rig.cooling
        if self.finished:
            return Progress("all curves are logged")
        doing = f"heating to {plan.start_C[self._done]:g} °C" if self.wants_heat else f"cooling to {plan.end_C:g} °C"
        if not self._rig.heater.contactor:
            doing += ": the heater must be " + ("ON" if self.wants_heat else "OFF")
        return Progress(f"curve {self._done + 1} of {len(plan.start_C)}: {doing}", obstacle=self._obstacle)
