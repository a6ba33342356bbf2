"""Chooses the points of a grid that best determine a power law at each angle.

docs/explanations/driving.md gives the method.

The law is ln Nu = X β. The true ln Nu also has second-order terms Z γ, of unknown size, and each point has a random
error. A design is judged by the mean square error that the fitted law would then have over the whole grid (Box and
Draper, 1959). Points are added one at a time, and are then exchanged while that lowers the error.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.errors import InputError, counted
from heatrig.experiments.least_squares import NORMAL_95, Fitting
from heatrig.experiments.planner import CLEARANCE_K, Planned, Planner
from heatrig.experiments.registry import planner_of
from heatrig.physics.uncertainty import random_part, standard_uncertainty, systematic_part
from heatrig.rig.model import Rig
from heatrig.rig.wall_limit import wall_limit

FIT = "fit"
TEST = "test of the form"


class Designing:
    least_random = 0.005  # the standard random error of ln Nu, at a precision of 1 %
    curvature = 0.03  # the standard deviation of each γ, with the logarithms as they are
    test_share = 0.125  # of the points, which test the form
    ridge = 1e-6  # lets a design with too few points be ranked
    least_gain = 1e-9  # as a share. A smaller gain is rounding, which differs between processors


@dataclass(frozen=True)
class _Expected:
    """Of one point."""

    logs: tuple[float, ...]  # of the law's variables
    u_random: float  # of ln Nu, as is the next
    u_systematic: float


@dataclass(frozen=True)
class Design:
    points: list[Planned]  # in the order of the grid
    grid_points: int  # that the rig can reach, and whose law will have enough points
    out_of_reach: int  # of the grid's points
    random_percent: float  # the rms error of the laws over those, from the points' scatter and the form
    systematic_percent: float  # likewise, from the errors that the points share
    unfixed: list[str]  # the names of the laws that will still have too few points

    @property
    def band_percent(self) -> float:
        """Half the width of the laws' 95 % band."""
        return NORMAL_95 * math.hypot(self.random_percent, self.systematic_percent)


def _expected_of(result: Any, variables: Sequence[str]) -> _Expected:
    effects = result.effects["Nu"]
    return _Expected(
        logs=tuple(math.log(result[name]) for name in variables),
        u_random=math.hypot(standard_uncertainty(random_part(effects)), Designing.least_random),
        u_systematic=standard_uncertainty(systematic_part(effects)),
    )


class _Law:
    """The points of one law.

    A place is a point's index in the whole plan. A row is its index in this law's matrices, which have its points of
    the grid, and then those that have been measured.
    """

    def __init__(
        self, name: str, places: list[int], grid: list[_Expected], measured: list[_Expected], covered: set[int]
    ) -> None:
        self.name = name
        self.places = places  # in the plan, of the grid's points
        self.chosen: list[int] = []  # rows
        self.grid = grid
        self._measured_rows = list(range(len(grid), len(grid) + len(measured)))
        self._uncovered_rows = [row for row, place in enumerate(places) if place not in covered]
        logs = np.array([each.logs for each in (*grid, *measured)])
        varies = np.ptp(logs[: len(grid)], axis=0) >= math.log(Fitting.narrowest)
        logs = (logs - logs[: len(grid)].mean(axis=0))[:, varies]
        pairs = list(combinations_with_replacement(range(logs.shape[1]), 2))
        self._X = np.column_stack([np.ones(len(logs)), logs])
        self._Z = Designing.curvature * np.array([[row[i] * row[j] for i, j in pairs] for row in logs])
        self._u = np.array([each.u_random for each in (*grid, *measured)])
        self._u_systematic = np.array([each.u_systematic for each in (*grid, *measured)])
        self.is_possible = bool(varies.any()) and self.lacking <= len(self.free)

    def _rows(self, chosen: list[int]) -> list[int]:
        return [*self._measured_rows, *chosen]

    @property
    def lacking(self) -> int:
        """The number of further points that a fit needs."""
        needed = self._X.shape[1] + Fitting.spare_points
        return max(needed - len(self._rows(self.chosen)), 0)

    @property
    def free(self) -> list[int]:
        return [row for row in self._uncovered_rows if row not in self.chosen]

    def _solver(self, rows: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The matrix that gives β from these rows' ln Nu, and the part of a true β that it misses."""
        X = self._X[rows]
        solver = np.linalg.solve(X.T @ X + Designing.ridge * np.eye(X.shape[1]), X.T)
        return solver, np.eye(X.shape[1]) - solver @ X

    def mean_square_error(self, chosen: list[int]) -> float:
        rows = self._rows(chosen)
        solver, missed = self._solver(rows)
        X = self._X[: len(self.grid)]
        by_noise = X @ solver * self._u[rows]
        by_form = self._Z[: len(self.grid)] - X @ solver @ self._Z[rows]
        return float(sum(np.sum(each**2) for each in (by_noise, by_form, X @ missed)) / len(X))

    def best_addition(self) -> tuple[float, int]:
        """The fall of the error, and the row that gives it."""
        errors = {row: self.mean_square_error([*self.chosen, row]) for row in self.free}
        row = _least(errors)
        return self.mean_square_error(self.chosen) - errors[row], row

    def exchange(self) -> None:
        while self.chosen and self.free:
            trials = [[*(each for each in self.chosen if each != old), new] for old in self.chosen for new in self.free]
            errors = {number: self.mean_square_error(trial) for number, trial in enumerate(trials)}
            best = _least(errors)
            if errors[best] >= (1 - Designing.least_gain) * self.mean_square_error(self.chosen):
                return
            self.chosen = trials[best]

    def best_test(self) -> tuple[float, int]:
        """How clearly a further point could show γ, and the row that shows it best.

        That is the variance which γ gives to the row's departure from the fit, over the variance of its noise.
        """
        rows = self._rows(self.chosen)
        solver, _ = self._solver(rows)
        departures = self._Z - self._X @ solver @ self._Z[rows]  # by row, for a unit of each γ
        seen = departures[rows] / self._u[rows, None]
        covariance_of_gamma = np.linalg.inv(np.eye(self._Z.shape[1]) + seen.T @ seen)
        clarity = {
            row: departures[row] @ covariance_of_gamma @ departures[row] / self._u[row] ** 2 for row in self.free
        }
        row = _greatest(clarity)
        return float(clarity[row]), row

    def systematic_mean_square(self) -> float:
        """Over the grid. The points' shared errors pass through the fit together."""
        rows = self._rows(self.chosen)
        solver, _ = self._solver(rows)
        return float(np.mean((self._X[: len(self.grid)] @ solver @ self._u_systematic[rows]) ** 2))


def _greatest(values: dict[int, float]) -> int:
    return _least({key: -value for key, value in values.items()})


def _least(values: dict[int, float]) -> int:
    """The first of those that differ only by rounding."""
    return min(values, key=lambda key: float(f"{values[key]:.8g}"))


def _build(point: Any) -> tuple[str, float, float]:
    """Of a planned point or a result."""
    return point.configuration, round(getattr(point, "calming_m", 0.0), 2), round(getattr(point, "angle_deg", 0.0))


def _is_reachable(rig: Rig, point: Planned) -> bool:
    limit = wall_limit(rig)
    is_cool_enough = point.wall_C <= min(limit.celsius, limit.liquid_C) - CLEARANCE_K or not rig.heater.fitted
    has_the_power = not rig.drive or point.power_W <= rig.drive.max_W or not rig.heater.fitted
    is_in_range = rig.flow.meter != "sdp810" or (point.manometer_Pa or 0) <= rig.flow.range_Pa
    return is_cool_enough and has_the_power and is_in_range and point.u_Nu_percent is not None


def _laws(
    planner: Planner[Any], grid: Sequence[Planned], done: Sequence[Any], method: str, calibration: Calibration | None
) -> list[_Law]:
    results: dict[tuple[float, ...], Any] = {}  # a plan's estimates ignore the angle, so the angles share these
    members = defaultdict(list)
    for place, point in enumerate(grid):
        if not _is_reachable(planner.rig, point):
            continue
        setting = (point.re, point.heat_flux_W_m2, point.calming_m)
        if setting not in results:
            results[setting] = planner.expected(point, method, calibration)
        variables = planner.variables(results[setting])
        members[_build(point), variables].append((place, _expected_of(results[setting], variables)))

    covered = {place for place, point in enumerate(grid) if point.covered_by}
    heated = [result for result in done if "Nu" in result.effects]
    laws = []
    for (build, variables), own in members.items():
        measured = [each for each in heated if (_build(each), planner.variables(each)) == (build, variables)]
        places, expected = map(list, zip(*own, strict=True))
        configuration, _, angle_deg = build
        name = f"Nu against {' and '.join(variables)} at {angle_deg:g}°"
        if configuration:
            name += f", {configuration}"
        laws.append(_Law(name, places, expected, [_expected_of(each, variables) for each in measured], covered))
    return laws


def _add_for_the_fit(laws: list[_Law], count: int) -> None:
    """The law that is nearest to having enough points is completed first, because it gives nothing until then."""
    for _ in range(count):
        unfinished = [law for law in laws if law.lacking]
        rivals = [min(unfinished, key=lambda law: law.lacking)] if unfinished else [law for law in laws if law.free]
        offers = [law.best_addition() for law in rivals]
        best = _greatest({number: gain for number, (gain, _) in enumerate(offers)})
        rivals[best].chosen.append(offers[best][1])
    for law in laws:
        law.exchange()


def _add_for_the_form(laws: list[_Law], count: int) -> set[int]:
    """Returns their places in the plan."""
    places = set()
    for _ in range(count):
        rivals = [law for law in laws if law.free]
        offers = [law.best_test() for law in rivals]
        best = _greatest({number: clarity for number, (clarity, _) in enumerate(offers)})
        row = offers[best][1]
        rivals[best].chosen.append(row)
        places.add(rivals[best].places[row])
    return places


def designed(
    rig: Rig, grid: Sequence[Planned], count: int, done: Sequence[Any], method: str, calibration: Calibration | None
) -> Design:
    """`grid` has its uncertainties. `done` are the results that are there already."""
    every_law = _laws(planner_of(rig), grid, done, method, calibration)
    laws = [law for law in every_law if law.is_possible]
    if not laws:
        raise InputError(
            "The points of this grid that the rig can reach are too few, or too close together, for a correlation. "
            "It needs one more point than it has coefficients, and an Re or an Ra that spans a factor of "
            f"{Fitting.narrowest}. Give more values."
        )
    free = sum(len(law.free) for law in laws)
    if count > free:
        raise InputError(
            f"--points {count}: the grid has only {counted(free, 'point')} that the rig can reach, and that no run "
            "covers. Ask for fewer, or give more values."
        )
    needed = sum(law.lacking for law in laws)
    if count < needed and not done:
        raise InputError(
            f"--points {count} is too few. This grid has {counted(len(laws), 'correlation')}, one for each angle and "
            f"configuration, and each needs one more point than it has coefficients. Give at least {needed}."
        )
    tests = min(max(count - needed, 0), math.ceil(Designing.test_share * count))
    _add_for_the_fit(laws, count - tests)
    testing = _add_for_the_form(laws, tests)

    places = sorted(law.places[row] for law in laws for row in law.chosen)
    fixed = [law for law in laws if not law.lacking]
    sizes = [len(law.grid) for law in fixed]
    squares = [(law.mean_square_error(law.chosen), law.systematic_mean_square()) for law in fixed]
    random, systematic = np.sqrt(np.average(squares, axis=0, weights=sizes)) if fixed else (math.nan, math.nan)
    return Design(
        points=[replace(grid[place], purpose=TEST if place in testing else FIT) for place in places],
        grid_points=sum(sizes),
        out_of_reach=len(grid) - sum(len(law.grid) for law in every_law),
        random_percent=100 * float(random),
        systematic_percent=100 * float(systematic),
        unfixed=[law.name for law in every_law if law not in fixed],
    )
