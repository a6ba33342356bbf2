"""The way to one goal: the power that it needs, whether the rig can give that, and the next move toward it."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from heatrig.analysis.settling.outlook import POWER
from heatrig.analysis.steering.foresight import Foresight, Steady, Unsettled
from heatrig.analysis.steering.response import Response
from heatrig.analysis.tube.plan import CLEARANCE_K
from heatrig.record.driving import chores
from heatrig.record.driving.helm import Helm
from heatrig.record.driving.lookout import Lookout, Present
from heatrig.record.driving.pilot import FLUX_BAND, Pilot, Request, Situation
from heatrig.record.recorder import Recorder
from heatrig.record.tube import SETTLING_IN_S, PointFinder
from heatrig.rig.model import TubeRig
from heatrig.store.records import Goal

_LEARNT_S = 900.0  # of heating
_UNSURE, _SURE = 1.4, 1.08  # by how much the wall's steady rise may be misjudged, before and after that
_BALANCE, _ABSURD = 1.4, 2.2
_ALL_BUT_K = 3.0
_FLOW_BAND, _POWER_BAND = 0.025, 0.015
_SAGS = 0.8  # a supply's most may fall to this share; it can be short of a far lower set-point, and that is no limit


@dataclass
class Crew:
    """What all the goals of a run share, and what it has learnt on the way."""

    recorder: Recorder
    rig: TubeRig
    finder: PointFinder
    lookout: Lookout
    helm: Helm
    pilot: Pilot
    most_W: float
    power_factor: float = 1.0  # the last point's power and hottest wall, over the rig file's estimates
    wall_factor: float = 1.0
    heated_s: float = 0.0
    highest_W: float = 0.0  # that the heater has had
    checks_flow: bool = False  # the flow is only a set-point, so the energy balance has to bear it out

    @property
    def guarded(self) -> bool:
        return bool(self.recorder.source.heater) and self.rig.heater.contactor


class Approach:
    def __init__(self, crew: Crew, goal: Goal, guess_W: float, flow_kg_s: float) -> None:
        self._crew, self.goal, self.power_W, self.flow_kg_s = crew, goal, guess_W, flow_kg_s
        self.begun_s = self.due_s = crew.recorder.source.last_s
        self.doubt: Request | None = None
        self._flux_seen = self._overdue = False
        self._hottest_C = crew.wall_factor * crew.lookout.estimate(goal).wall_C
        self._expected = guess_W, self._hottest_C
        self._ahead: Foresight | None = None
        self._steady: Steady | None = None

    @property
    def _misjudged(self) -> float:
        return 1.0 if self._ahead and self._crew.heated_s >= _LEARNT_S else _UNSURE

    def reached(self) -> None:
        crew, estimate = self._crew, self._crew.lookout.estimate(self.goal)
        crew.power_factor, crew.wall_factor = self.power_W / estimate.power_W, self._hottest_C / estimate.wall_C

    def _room(self, present: Present) -> float:
        """How many times the goal's rise the wall could bear."""
        return (self._crew.lookout.ceiling_C - present.inlet_C) / max(self._hottest_C - present.inlet_C, 0.1)

    def _appraise(self) -> None:
        crew, goal = self._crew, self.goal
        settings, verdict, lookout = crew.recorder.settings, crew.finder.verdict, crew.lookout
        was_modelled = self._ahead is not None
        self._ahead = ahead = crew.finder.foresight()
        held = verdict.forecast if verdict and crew.helm.holding else None
        result = None
        if held and verdict and verdict.forecast_ready and (crew.checks_flow or not (ahead and was_modelled)):
            result = lookout.reduced(held.final, held.power_W, self.flow_kg_s, settings)
        if result and crew.checks_flow and not 1 / _BALANCE < result["energy_balance"] < _BALANCE:
            self.doubt = chores.controller_work(result["energy_balance"])
        if held and held.power_W > 1:
            self._flux_seen = bool(result or (ahead and was_modelled and (self._flux_seen or not crew.checks_flow)))
        if ahead:
            self._foresee(ahead)
        if held and result and not self._ahead:
            self.power_W = held.power_W * goal.heat_flux_W_m2 / result["heat_flux_W_m2"]
            self._hottest_C = held.inlet_C + held.rise_K * self.power_W / held.power_W
            self._expected = self.power_W, self._hottest_C

    def _foresee(self, ahead: Foresight) -> None:
        """A fault that has misled the model must not cost the plan its points."""
        lookout = self._crew.lookout
        try:
            near = ahead.at(self.power_W, self.flow_kg_s).settled(self._steady)
            self._steady = steady = lookout.power_for(self.goal, near, self._crew.recorder.settings)
            found = float(steady.start.drivers[POWER]), float(np.nanmax(steady.celsius[lookout.walls]))
        except Unsettled:
            self._steady, found = None, (math.nan, math.nan)
        if all(1 / _ABSURD < ratio < _ABSURD for ratio in np.divide(found, self._expected)):
            self.power_W, self._hottest_C = found
        else:
            self._ahead, (self.power_W, self._hottest_C) = None, self._expected

    def refusal(self, present: Present) -> str:
        """Why the rig cannot reach it, by all that is now known. Empty if it may."""
        self._appraise()
        crew = self._crew
        if self._room(present) * (self._misjudged if crew.guarded else 1) < 1:
            limit = f"{CLEARANCE_K:g} K under {crew.lookout.ceiling_C + CLEARANCE_K:.0f} °C"
            return f"the wall would reach about {self._hottest_C:.0f} °C, and must stay {limit}"
        if self.power_W > crew.most_W * max(self._misjudged, 1 + FLUX_BAND / 2):
            return f"it needs about {self.power_W:.0f} W, and the heater can be given {crew.most_W:.0f}"
        return ""

    def _situation(self, present: Present) -> Situation:
        crew, ahead, steady = self._crew, self._ahead, self._crew.rig.steady
        time_s, goal_W, most_W = float(crew.recorder.source.last_s), min(self.power_W, crew.most_W), crew.most_W
        if not crew.guarded:  # only what the wall could bear for ever, in case nobody comes back
            most_W = min(most_W, goal_W * max(self._room(present) / max(self._misjudged, _SURE), 1))
        respond, hold_s = None, steady.average_s + SETTLING_IN_S
        if ahead and not self._overdue:
            flow_kg_s = present.flow_kg_s if self._flow_is_there(present) else self.flow_kg_s
            lead = [ahead.since, (crew.helm.given_W(present), crew.helm.lead_s)]
            respond = functools.cache(
                lambda watts: Response(ahead.at(watts, flow_kg_s).settled(self._steady), crew.lookout.walls, lead)
            )
        held = verdict.forecast if (verdict := crew.finder.verdict) else None
        margin_K = float(np.fmax.reduce(held.margin[crew.lookout.walls])) if held else math.inf
        tolerance_K, learnt = crew.recorder.settings.tolerance_K or steady.tolerance_K, crew.heated_s >= _LEARNT_S
        return Situation(
            time_s, present, goal_W, most_W, crew.lookout.ceiling_C, tolerance_K, hold_s, learnt, margin_K, respond
        )

    def _flow_is_there(self, present: Present) -> bool:
        return abs(present.flow_kg_s / self.flow_kg_s - 1) < _FLOW_BAND

    def _give_up_steering(self) -> None:
        """Unless it is all but there, the tube is left to settle by itself, as an undriven one is."""
        crew = self._crew
        if not (crew.finder.verdict and crew.finder.verdict.to_go_K < _ALL_BUT_K):
            self._overdue = True
            aim = crew.recorder.settings.aim
            assert aim
            crew.helm.aim(replace(aim, model_restarts=aim.model_restarts + 1))
            crew.recorder.say("plan", "steering has not brought it there, so the power is now held until it settles")

    def steer(self, present: Present) -> None:
        """Call `refusal` first."""
        crew, helm = self._crew, self._crew.helm
        short = helm.automatic and present.power_W < (1 - _POWER_BAND) * helm.power_W
        topped = present.power_W > max(helm.power_W / 2, _SAGS * crew.highest_W)
        if short and topped and helm.settled and present.calm and not crew.recorder.pause:
            crew.most_W = present.power_W  # the supply can give no more
        if (
            helm.automatic
            and not self._overdue
            and crew.recorder.source.last_s - self.begun_s > crew.rig.steady.slowest_s
        ):
            self._give_up_steering()
        now = self._situation(present)
        try:
            move = crew.pilot.steer(now)
        except Unsettled:
            move = crew.pilot.steer(replace(now, response=None))
        held = helm.steady_s >= now.hold_s - move.review_s and (move.power_W == helm.power_W or not helm.automatic)
        there = move.on_goal and not short and self.power_W <= crew.most_W * (1 + FLUX_BAND / 2)
        sure = self._flux_seen and not self.doubt
        ready = move.holding and held and there and sure and self._flow_is_there(present)
        helm.follow(move, ready=ready, flux_W_m2=self.goal.heat_flux_W_m2)
        self.due_s = now.time_s + move.review_s
