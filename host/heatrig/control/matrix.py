"""Which of a plan's points are done, which were skipped, and the order of the rest."""

import functools
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from heatrig.control.ordering import passages_s, route
from heatrig.errors import InputError
from heatrig.records import PlanRow, TestPoint
from heatrig.run.file import RunFile

Mode = Literal["auto", "hand"]


class Build(NamedTuple):
    """What only a person can change."""

    angle_deg: float
    calming_m: float
    configuration: str


def describe(test_point: TestPoint) -> str:
    return f"plan row {test_point.number} ({_row_text(test_point, calming=False)})"


@dataclass
class TestMatrix:
    mode: Mode
    test_points: list[TestPoint]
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
            test_points = [TestPoint(**test_point) for test_point in kept["goals"]]
        except (KeyError, TypeError) as error:
            raise InputError(f"{run.path}: the run file's plan is damaged. Start a new run.") from error
        done = [point.settings.set_point.test_point for point in run.points() if point.settings.set_point]
        return cls(kept["mode"], test_points, skipped, done, set(skipped))

    def as_json(self) -> dict[str, Any]:
        test_points = [asdict(test_point) for test_point in self.test_points]
        return {"mode": self.mode, "goals": test_points, "skipped": self.skipped, "covered": sorted(self.covered)}

    @property
    def left(self) -> list[TestPoint]:
        over = {*self.done, *self.skipped}
        return [test_point for test_point in self.test_points if test_point.number not in over]

    def next_group(self, build: Build) -> list[TestPoint]:
        """Those that need nobody to touch the tube, or else those at the plan's next angle or configuration."""
        left = self.left
        groups = [
            [test_point for test_point in left if stands(test_point, at)] for at in (build, *map(build_of, left[:1]))
        ]
        return next(filter(None, groups), [])

    def put_first(
        self, test_points: list[TestPoint], rise_K: np.ndarray, time_constant_s: float, valve_s: float, re_now: float
    ) -> None:
        """In their best order. `rise_K` has the wall as it is, and then as each would have it."""
        res = np.array([re_now, *(test_point.re for test_point in test_points)])
        costs = passages_s(rise_K, time_constant_s) + valve_s * (np.abs(res[:, None] - res) > 0.02 * res)
        self.test_points = [test_points[n - 1] for n in route(costs)] + [
            test_point for test_point in self.test_points if test_point not in test_points
        ]

    def rows(self, now: TestPoint | None) -> list[PlanRow]:
        text = functools.partial(_row_text, calming=len({test_point.calming_m for test_point in self.test_points}) > 1)
        by_number = {test_point.number: test_point for test_point in self.test_points}
        return [
            *(PlanRow(text(by_number[number]), "done") for number in self.done),
            *(PlanRow(text(by_number[number]), "skipped", why) for number, why in self.skipped.items()),
            *(PlanRow(text(test_point), "now" if test_point == now else "to come") for test_point in self.left),
        ]


def build_of(test_point: TestPoint) -> Build:
    return Build(test_point.angle_deg, test_point.calming_m, test_point.configuration)


def stands(test_point: TestPoint, build: Build) -> bool:
    near = abs(test_point.angle_deg - build.angle_deg) <= 0.5 and abs(test_point.calming_m - build.calming_m) <= 0.005
    return near and test_point.configuration == build.configuration


def _row_text(test_point: TestPoint, calming: bool) -> str:
    return (
        f"{test_point.configuration}, " * bool(test_point.configuration)
        + f"{test_point.calming_m:g} m, " * calming
        + f"{test_point.angle_deg:g}°, " * (not test_point.external)
        + (f"Re {test_point.re:g}" if test_point.re else "no stream")
        + f", {test_point.heat_flux_W_m2:g} W/m²"
    )
