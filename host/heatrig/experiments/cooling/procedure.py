"""The cooling procedure: heat to each reference temperature, drop the heater, log the fall."""

import numpy as np

from heatrig.channels.samples import Samples
from heatrig.experiments.heated_body.rig import BodyRig
from heatrig.experiments.procedure import Announcement, Procedure
from heatrig.records import Progress, Settings

_PAST_END_K = 0.5
_ABOVE_AIR_K = 3.0
_STALLED_S = 300.0
_SWITCH, _DIP = ("SWITCH THE HEATER ON", "SWITCH THE HEATER OFF"), ("warm the body", "dry it and hang it in the air")


class CoolingCycle(Procedure):
    def __init__(self, rig: BodyRig, settings: Settings, done: int = 0) -> None:
        self._rig, self._done = rig, done
        self.finished = done >= len(rig.curves.start_C)
        self._warming = not self.finished
        self._best_C, self._gained_s = -np.inf, 0.0
        self._obstacle = ""
        self._stopping = False  # the heater has been told to stop, and no scan has shown it yet
        self._orders = _SWITCH if rig.heater.fitted else _DIP
        self.wants_heat = self._warming and rig.heater.fitted
        self.adjust(settings)

    def adjust(self, settings: Settings) -> None:
        """A curve with a gap in it is still a curve, because every reading has its own time."""
        names = self._rig.names
        self._walls, self._air = (
            [i for i in self._rig.indices(role) if names[i] not in settings.exclude] for role in ("wall", "ambient")
        )

    def feed(self, samples: Samples, history: Samples) -> list[Announcement]:
        said, power_W = [], samples.power_W
        for row, (time_s, celsius) in enumerate(zip(samples.time_s.tolist(), samples.temperature_C, strict=True)):
            permit = bool(samples.permit[row])
            if self._stopping and not permit:
                self._stopping = False
                start_C = self._rig.curves.start_C[self._done]
                text = f"The body has reached {start_C:g} °C, so the heater has been told to switch off."
                said.append(Announcement(time_s, "cooling", text))
            if self.finished or self._stopping or np.isnan(celsius[self._walls]).all():
                continue
            wall_C, air_C = float(np.nanmedian(celsius[self._walls])), celsius[self._air]
            if self._warming:
                news = self._heating(time_s, wall_C, air_C, permit, float(power_W[row]))
            else:
                news = self._cooling(wall_C, air_C)
            said += [Announcement(time_s, *news)] if news else []
        self.wants_heat = self._warming and self._rig.heater.fitted
        return said

    def _heating(
        self, time_s: float, wall_C: float, air_C: np.ndarray, permit: bool, power_W: float
    ) -> tuple[str, str] | None:
        start_C = self._rig.curves.start_C[self._done]
        if wall_C >= start_C:
            self._warming, self._best_C, self._obstacle = False, -np.inf, ""
            self._stopping = self._rig.switches_heater
            return None if self._stopping else ("cooling", f"{start_C:g} °C reached: {self._orders[1]} now")
        if wall_C > self._best_C + 0.5 or not permit:
            self._best_C, self._gained_s = wall_C, time_s
        elif time_s - self._gained_s > _STALLED_S and not self._obstacle:
            # More power is the cure only for a body that is seen to be warm, or that has none.
            warm = wall_C > np.nanmin([*air_C, np.inf]) + _ABOVE_AIR_K
            advice = (
                "Turn the variac up."
                if warm or power_W < self._rig.safety.min_power_W
                else "Check its sensors and its heater."
            )
            self._obstacle = f"The body stays near {wall_C:.0f} °C, which is below {start_C:g} °C. {advice}"
            return "unsettled", self._obstacle
        return None

    def _cooling(self, wall_C: float, air_C: np.ndarray) -> tuple[str, str] | None:
        plan = self._rig.curves
        # In a warm room the end temperature may be out of reach.
        if wall_C > np.nanmax([plan.end_C - _PAST_END_K, *(air_C + _ABOVE_AIR_K)]):
            return None
        self._done += 1
        self.finished = self._done == len(plan.start_C)
        self._warming = not self.finished
        prompt = f"; {self._orders[0]}" if self._warming and not self._rig.switches_heater else ""
        return "cooled", f"curve {self._done}: cooled from {plan.start_C[self._done - 1]:g} °C{prompt}"

    def progress(self) -> Progress:
        plan = self._rig.curves
        if self.finished:
            return Progress("all curves are logged")
        doing = f"heating to {plan.start_C[self._done]:g} °C" if self._warming else f"cooling to {plan.end_C:g} °C"
        if not self._rig.switches_heater:
            doing += (": the heater must be " + ("ON" if self._warming else "OFF")) * self._rig.heater.fitted
        return Progress(f"curve {self._done + 1} of {len(plan.start_C)}: {doing}", obstacle=self._obstacle)
