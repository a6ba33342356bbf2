"""Whole plans, driven through the firmware, on rigs whose insulation the controller is not told."""

import copy
import math
import tempfile
import threading
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, cast

import numpy as np

from benchmarks import family, other_plant
from benchmarks.presets import tube_preset
from heatrig.channels.point import Point
from heatrig.channels.samples import Samples
from heatrig.cli.studies import tube_study
from heatrig.control.matrix import Mode, TestMatrix
from heatrig.control.sequence import TestSequence
from heatrig.emulator.apparatus import Apparatus, Setup
from heatrig.emulator.blower import stream
from heatrig.emulator.convection import SHAPES
from heatrig.emulator.operators import InstructedOperator
from heatrig.emulator.simulated import device_on, emulated_rig
from heatrig.emulator.tube import TubePhysics, TubePlant
from heatrig.experiments.duct.experiment import Duct
from heatrig.experiments.duct.plan import plan_point
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.planning import expected_uncertainty
from heatrig.experiments.plant import OperatingPoint
from heatrig.experiments.point_finder import PointFinder
from heatrig.experiments.registry import experiment_of
from heatrig.records import LoggedEvent, Settings, TestPoint
from heatrig.rig.declaration import FLOW_RATE
from heatrig.rig.model import Rig
from heatrig.rig.sections import BoardSection
from heatrig.run.file import RunFile
from heatrig.run.opening import on_board
from heatrig.run.recorder import Recorder, StepHook, Until
from heatrig.study.loading import load_file
from heatrig.study.sources import Choices

_ROOM_C = 25.0
_SCAN_S = 5.0  # a third of the readings that the presets take, and of the emulator's time


class Twin:
    """A copy of any plant, in a still room."""

    def __init__(self, plant: Any, rig: Rig) -> None:
        self.plant, self._rig, self._walls = copy.deepcopy(plant), rig, rig.indices("wall")

    def set(self, operating: OperatingPoint) -> None:
        self._operating, self._flow_kg_s = operating, stream(self._rig, operating.re, _ROOM_C).kg_s
        if hasattr(self.plant, "truth"):
            self.plant.set(operating)

    def wall_C(self, seconds: float, room_C: float = _ROOM_C) -> np.ndarray:
        """After so long."""
        plant, operating = self.plant, self._operating
        if hasattr(plant, "truth"):
            return np.asarray(plant.advance(seconds, operating.watts, room_C)[self._walls])
        celsius = plant.advance(seconds, operating.watts, self._flow_kg_s, operating.angle_deg, room_C)
        return np.array(list(celsius.values()))[self._walls]

    def settled(self, room_C: float) -> tuple[np.ndarray, float]:
        """Every sensor after an endless wait, and the true Nu then."""
        plant, operating = self.plant, self._operating
        if isinstance(plant, TubePlant):
            return plant.settled_C(operating.watts, room_C), float(plant.truth()["Nu"])
        celsius, nusselt = plant.settled(operating.watts, self._flow_kg_s, operating.angle_deg, room_C)
        return np.array(list(celsius.values())), nusselt


def manual_s(twin: Twin, points: Sequence[OperatingPoint]) -> float:
    """The papers' rule from cold. It takes each Re in turn, with the heat flux alternately rising and falling."""
    total_s, before_C = 0.0, np.array(_ROOM_C)
    for operating in points:
        twin.set(operating)
        while True:
            now_C = [twin.wall_C(60.0) for _ in range(30)][-1]
            total_s, moved_K, before_C = total_s + 1800, np.abs(now_C - before_C).max(), now_C
            if moved_K <= 0.5:
                break
    return total_s


def in_manual_order(test_points: Sequence[TestPoint], operating: dict[int, OperatingPoint]) -> list[OperatingPoint]:
    turns = sorted({(test_point.angle_deg, test_point.re) for test_point in test_points})
    ordered = sorted(test_points, key=lambda g: (n := turns.index((g.angle_deg, g.re)), (-1) ** n * g.heat_flux_W_m2))
    return [operating[test_point.number] for test_point in ordered if test_point.number in operating]


@dataclass(frozen=True)
class Score:
    """The lists go by point."""

    hours: float  # to the last point
    manual_hours: float
    skipped: dict[int, str]
    left_K: list[float]
    nusselt_percent: list[float]
    nusselt_in_u: list[float]  # the same error, in standard uncertainties of the result
    settled_percent: list[float]  # from the Nu that the same sensors would give after an endless wait
    transient_percent: list[float]  # the same, if their noise were the same too
    re_percent: list[float]
    flux_percent: list[float]
    moves: list[int]  # of the variac or its switch
    minutes: list[float]
    hottest_C: float
    promised_hours: float  # the first finishing time that was shown
    unexplained_holds: int  # that took over three times as long as was first shown, with no reason on the screen
    u_over_planned: list[float]
    stated_percent: list[float]  # the precision; NaN for a point that was judged by a tolerance


def seeded(seed: int) -> tuple[TubeRig, list[TestPoint], Setup]:
    """Even seeds take the large tube, and every other pair the other plant. Every other four have 20 points for 12."""
    draw, more = np.random.default_rng([seed, 15]), seed // 4 % 2
    rig = tube_preset(("calming-tube", "horizontal-tube")[seed % 2])
    res = np.geomspace(*((600, 1900), (450, 1550))[seed % 2], 3 + more)
    fluxes = np.linspace(*((80, 240), (100, 360))[seed % 2], 4 + more)
    pairs = product(
        (res * draw.uniform(0.95, 1.05, len(res))).round(), (fluxes * draw.uniform(0.92, 1.08, len(fluxes))).round()
    )
    test_points = [
        TestPoint(n, 0.0, rig.tube.calming_m, float(re), float(flux)) for n, (re, flux) in enumerate(pairs, 1)
    ]
    if seed // 2 % 2:
        return rig, test_points, Setup(seed, plant=Path(other_plant.__file__))
    physics = replace(
        TubePhysics.ordinary(seed),
        shape=str(draw.choice(list(SHAPES))),
        insulation_J_m3K=1.5e5 * 2 ** draw.uniform(-1, 1.5),
        insulation_share=draw.uniform(0.7, 1.25),
    )
    return rig, test_points, Setup(seed, physics=physics)


def of_family(seed: int) -> tuple[TubeRig, list[TestPoint], Setup]:
    """Three flows by three heat fluxes. The hottest wall is planned to rise by 100 K in air, and 50 K in a liquid."""
    made = family.build(seed)
    rise_K, res = 100 if made.fluid == "air" else 50, np.geomspace(*made.res, 3).round().tolist()
    flux_W_m2 = 100.0
    for _ in range(3):
        hottest = plan_point(made.rig, 0, 0, res[0], flux_W_m2)
        flux_W_m2 *= rise_K / (hottest.wall_C - _ROOM_C)
    pairs = product(res, (flux_W_m2 * np.array([0.5, 0.75, 1])).round().tolist())
    rig = family.with_drive(made.rig, 2.5 * plan_point(made.rig, 0, 0, res[0], flux_W_m2).power_W, res[-1])
    return (
        rig,
        [TestPoint(n, 0.0, 0.0, *pair) for n, pair in enumerate(pairs, 1)],
        Setup(seed, plant=Path(family.__file__)),
    )


class _Watch:
    """Notes what the screen shows, and what the plant is doing at each point."""

    def __init__(self, emulator: Apparatus, by_hand: bool, verbose: bool) -> None:
        self.emulator, self._by_hand, self._verbose = emulator, by_hand, verbose
        self.twins: list[tuple[Twin, OperatingPoint, float]] = []
        self.moves, self.promised_s, self.unexplained_holds = [0], math.nan, 0
        self.true_C: list[np.ndarray] = []  # each row begins with its time
        self._variac, self._due_s = (0.0, True), math.nan

    def twin(self) -> Twin:
        return Twin(getattr(self.emulator.plant, "model", self.emulator.plant), self.emulator.rig)

    def on_step(self, recorder: Recorder, events: list[LoggedEvent]) -> None:
        emulator, now_s = self.emulator, recorder.last_s
        variac, self._variac = self._variac, (emulator.operating.watts, emulator.switched_on)
        self.moves[-1] += self._by_hand and self._variac != variac
        self.true_C.append(np.append(now_s, emulator.true_C))
        if math.isnan(self.promised_s) and (plan := recorder.plan_status()) and plan.left_s > 0:
            self.promised_s = now_s + plan.left_s
        progress, begun_s = recorder.procedure.progress(), cast(PointFinder, recorder.procedure).tracker.begun_s or 0
        if progress.left_s is None:
            self._due_s = math.nan
        elif math.isnan(self._due_s):
            self._due_s = begun_s + 3 * (now_s - begun_s + progress.left_s)
        elif now_s > self._due_s and not progress.waiting:
            self.unexplained_holds, self._due_s = self.unexplained_holds + 1, math.inf
        for event in events:
            if self._verbose:
                print(f"{event.time_s:7.0f} {event.text}")
            if event.kind == "point":
                unit = stream(emulator.rig, 1.0, _ROOM_C)
                re = emulator.stream.kg_s / unit.kg_s if unit.kg_s else emulator.operating.re
                self.twins.append((self.twin(), replace(emulator.operating, re=re), emulator.laboratory.room_C))
                self.moves.append(0)

    def noise_K(self, read: Samples, until_s: float) -> np.ndarray:
        """The mean error of the readings that a point averages."""
        true_C = np.array(self.true_C)
        read = read[np.isin(read.time_s, true_C[:, 0]) & (read.time_s <= until_s)]
        read = read[read.time_s >= until_s - self.emulator.rig.steady.average_s]
        return np.asarray(np.mean(read.temperature_C - true_C[np.searchsorted(true_C[:, 0], read.time_s), 1:], axis=0))


def _with_sensors(point: Point, celsius: np.ndarray) -> Point:
    return replace(point, mean=replace(point.mean, values=np.append(celsius, point.mean.values[len(celsius) :])))


def driven_run(
    rig: Rig, test_matrix: TestMatrix, setup: Setup, precision: float | None, verbose: bool
) -> tuple[Sequence[Point], Samples, Twin, _Watch]:
    """The points, all the readings, the plant as it was at first, and what was noted on the way."""
    mode, test_points = test_matrix.mode, list(test_matrix.test_points)
    first = OperatingPoint(min(1000, test_points[0].re), 0, angle_deg := test_points[0].angle_deg)
    with tempfile.TemporaryDirectory() as folder, emulated_rig(rig, first, setup) as emulator:
        path, watch = Path(folder) / "run.heatrig", _Watch(emulator, mode == "hand", verbose)
        cold, flow_m3h = (
            watch.twin(),
            emulator.stream.m3h if rig.declared.has(FLOW_RATE) and not rig.measures_flow else None,
        )
        speed_m_s = emulator.stream.speed_m_s or None
        settings = Settings(angle_deg, flow_m3h=flow_m3h, air_speed_m_s=speed_m_s, precision_percent=precision)
        settings = replace(settings, precision_method=experiment_of(rig).methods[-1])  # the one that is scored
        with on_board(device_on(emulator, mode == "auto"), path, rig, settings) as recorder:
            sequence = TestSequence(recorder, test_matrix)
            hooks: list[StepHook] = [watch.on_step, sequence.on_step, InstructedOperator(emulator, sequence).on_step]
            if failure := recorder.run(Until(len(test_points)), threading.Event(), hooks):
                raise failure
        points = load_file(path, Choices()).points
        with RunFile(path) as run:
            return points, run.readings(), cold, watch


def drive(
    rig: TubeRig,
    test_points: list[TestPoint],
    setup: Setup,
    mode: Mode,
    scan_s: float = _SCAN_S,
    precision: float | None = None,
    verbose: bool = False,
) -> Score:
    rig, test_matrix = (
        rig.model_copy(update={"board": BoardSection(scan_period_s=scan_s)}),
        TestMatrix(mode, test_points),
    )
    points, read, cold, watch = driven_run(rig, test_matrix, setup, precision, verbose)
    duct = Duct(rig)
    used = {}
    figures: dict[str, list[float]] = defaultdict(list)
    for number, (twin, operating, room_C), point in zip(test_matrix.done, watch.twins, points, strict=True):
        wanted, used[number] = (
            next(g for g in test_points if g.number == number),
            replace(operating, watts=point.power_W),
        )
        corrected = duct.reduce(point, "corrected")
        reported = corrected if rig.method == "corrected" else duct.reduce(point, rig.method)
        twin.set(used[number])
        noise_K = watch.noise_K(read, point.time_s or 0)
        settled_C, true_nu = twin.settled(room_C)
        settled = [duct.reduce(_with_sensors(point, settled_C + each), "corrected")["Nu"] for each in (0, noise_K)]
        wall_C = [twin.wall_C(seconds, room_C) for seconds in [1.0] + [60.0] * 20 + [300.0] * 80]
        planned = expected_uncertainty(rig, plan_point(rig, 0, 0, wanted.re, wanted.heat_flux_W_m2), "corrected")
        figures["left_K"].append(float(np.abs(wall_C - wall_C[0]).max()))
        figures["nusselt_percent"].append(_percent_off(corrected["Nu"], true_nu))
        figures["nusselt_in_u"].append((corrected["Nu"] - true_nu) / corrected.u["Nu"])
        figures["settled_percent"].append(_percent_off(corrected["Nu"], settled[0]))
        figures["transient_percent"].append(_percent_off(corrected["Nu"], settled[1]))
        figures["re_percent"].append(_percent_off(reported["Re_inlet"], wanted.re))
        figures["flux_percent"].append(_percent_off(reported["heat_flux_W_m2"], wanted.heat_flux_W_m2))
        figures["u_over_planned"].append(100 * corrected.u["Nu"] / corrected["Nu"] / planned.u_percent)
    times_s = [point.time_s or 0 for point in points]
    return Score(
        hours=times_s[-1] / 3600,
        manual_hours=manual_s(cold, in_manual_order(test_points, used)) / 3600,
        skipped=test_matrix.skipped,
        moves=watch.moves[:-1],
        minutes=(np.diff([0, *times_s]) / 60).tolist(),
        hottest_C=watch.emulator.hottest_C,
        promised_hours=watch.promised_s / 3600,
        unexplained_holds=watch.unexplained_holds,
        stated_percent=[point.precision_percent or math.nan for point in points],
        **figures,
    )


def _percent_off(value: float, reference: float) -> float:
    return 100 * (value / reference - 1)


def score(seed: int, mode: Mode = "auto", precision: float | None = None, backend: str = "unix") -> Score:
    rig, test_points, setup = seeded(seed)
    return drive(rig, test_points, replace(setup, backend=backend), mode, precision=precision)


def family_score(seed: int, precision: float | None = 1.0) -> Score:
    rig, test_points, setup = of_family(seed)
    return drive(rig, test_points, replace(setup, backend="none"), "auto", precision=precision)


def summary(scores: Sequence[Score], mode: str) -> dict[str, float]:
    ratios = [each.hours / each.manual_hours for each in scores]
    errors_percent = np.concatenate([each.nusselt_percent for each in scores])

    def worst(name: str) -> float:
        return float(max(abs(value) for each in scores for value in getattr(each, name)))

    return {
        f"{mode}: time / manual, median": float(np.median(ratios)),
        f"{mode}: time / manual, worst": max(ratios),
        f"{mode}: most K left at a point": worst("left_K"),
        f"{mode}: corrected Nu, worst % off": worst("nusselt_percent"),
        f"{mode}: corrected Nu, median % off": float(np.median(np.abs(errors_percent))),
        f"{mode}: corrected Nu, worst in uncertainties": worst("nusselt_in_u"),
        f"{mode}: Re, worst % off the plan": worst("re_percent"),
        f"{mode}: heat flux, worst % off the plan": worst("flux_percent"),
    }


def precision_summary(scores: Sequence[Score], name: str) -> dict[str, float]:
    ratios, promised = np.transpose(
        [(each.hours / each.manual_hours, each.promised_hours / each.hours) for each in scores]
    )

    def share(key: str, low: float, high: float) -> float:
        values = np.concatenate([getattr(each, key) for each in scores])
        return float(np.mean((low <= values) & (values <= high)))

    errors_percent = np.abs(np.concatenate([each.settled_percent for each in scores]))
    stated_percent = np.nan_to_num(np.concatenate([each.stated_percent for each in scores]), nan=1.0)
    return {
        f"{name}: time / manual, median": float(np.median(ratios)),
        f"{name}: time / manual, worst": float(ratios.max()),
        f"{name}: points within their stated precision": float(np.mean(errors_percent <= stated_percent)),
        f"{name}: points within 1 % of settled sensors": share("settled_percent", -1, 1),
        f"{name}: first finishing times within a factor of 2": float(np.mean(np.abs(np.log2(promised)) <= 1)),
        f"{name}: long holds with no reason shown": sum(each.unexplained_holds for each in scores),
        f"{name}: u within a factor of 1.5 of the plan's": share("u_over_planned", 1 / 1.5, 1.5),
    }


def study_hours() -> dict[str, float]:
    """The calming study's 140 points, as `demo --study calming` runs them."""
    rig, test_matrix = tube_study("calming", small=False)
    found = drive(rig, test_matrix.test_points, Setup(), "auto")
    return {
        "140 points driven, rig hours": found.hours,
        "140 points by the manual rule, rig hours": found.manual_hours,
        "140 points driven: most K left at a point": max(found.left_K),
    }
