"""Which of a plan's points are done, which were skipped, and the order of the rest."""

import functools
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self

import numpy as np

from heatrig.analysis.steering.order import passages_s, route
from heatrig.errors import InputError
from heatrig.record.status import PlanRow
from heatrig.store.records import Goal
from heatrig.store.runfile import RunFile

Mode = Literal["auto", "hand"]


def describe(goal: Goal) -> str:
    return f"plan row {goal.number} ({_row_text(goal, calming=False)})"


@dataclass
class Agenda:
    mode: Mode
    goals: list[Goal]
    skipped: dict[int, str] = field(default_factory=dict)  # by number, why
    done: list[int] = field(default_factory=list)
    covered: set[int] = field(default_factory=set)  # of the skipped, those that other runs hold

    @classmethod
    def stored(cls, run: RunFile) -> Self | None:
        """What was skipped gets another chance, since the rig may have been put right."""
        if not (kept := run.meta.get("plan")):
            return None
        try:
            skipped = {number: kept["skipped"][str(number)] for number in kept["covered"]}
            goals = [Goal(**goal) for goal in kept["goals"]]
        except (KeyError, TypeError) as error:
            raise InputError(f"{run.path}: the run file's plan is damaged") from error
        done = [point.settings.aim.goal for point in run.points() if point.settings.aim]
        return cls(kept["mode"], goals, skipped, done, set(skipped))

    def as_json(self) -> dict[str, Any]:
        goals = [asdict(goal) for goal in self.goals]
        return {"mode": self.mode, "goals": goals, "skipped": self.skipped, "covered": sorted(self.covered)}

    @property
    def left(self) -> list[Goal]:
        over = {*self.done, *self.skipped}
        return [goal for goal in self.goals if goal.number not in over]

    def next_group(self, angle_deg: float, calming_m: float) -> list[Goal]:
        """Those that need nobody to touch the tube, or else those at the plan's next angle."""
        left = self.left
        groups = [
            [goal for goal in left if stands(goal, *at)]
            for at in ((angle_deg, calming_m), *((g.angle_deg, g.calming_m) for g in left[:1]))
        ]
        return next(filter(None, groups), [])

    def put_first(
        self, goals: list[Goal], rise_K: np.ndarray, time_constant_s: float, valve_s: float, re_now: float
    ) -> None:
        """In their best order. `rise_K` has the wall as it is, and then as each would have it."""
        res = np.array([re_now, *(goal.re for goal in goals)])
        costs = passages_s(rise_K, time_constant_s) + valve_s * (np.abs(res[:, None] / res - 1) > 0.02)
        self.goals = [goals[n - 1] for n in route(costs)] + [goal for goal in self.goals if goal not in goals]

    def rows(self, now: Goal | None) -> list[PlanRow]:
        text = functools.partial(_row_text, calming=len({goal.calming_m for goal in self.goals}) > 1)
        by_number = {goal.number: goal for goal in self.goals}
        return [
            *(PlanRow(text(by_number[number]), "done") for number in self.done),
            *(PlanRow(text(by_number[number]), "skipped", why) for number, why in self.skipped.items()),
            *(PlanRow(text(goal), "now" if goal == now else "to come") for goal in self.left),
        ]


def stands(goal: Goal, angle_deg: float, calming_m: float) -> bool:
    return abs(goal.angle_deg - angle_deg) <= 0.5 and abs(goal.calming_m - calming_m) <= 0.005


def _row_text(goal: Goal, calming: bool) -> str:
    return f"{goal.calming_m:g} m, " * calming + f"{goal.angle_deg:g}°, Re {goal.re:g}, {goal.heat_flux_W_m2:g} W/m²"
