"""Whole plans, driven through the firmware, on rigs whose insulation the controller is not told."""

import copy
import tempfile
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import other_plant
from benchmarks.presets import tube_preset
from heatrig.cli.studies import tube_study
from heatrig.control.matrix import Mode, TestMatrix
from heatrig.control.sequence import TestSequence
from heatrig.emulator.apparatus import Setup
from heatrig.emulator.blower import stream
from heatrig.emulator.operators import InstructedOperator
from heatrig.emulator.plant import OperatingPoint
from heatrig.emulator.simulated import device_on, emulated_rig
from heatrig.emulator.tube import SHAPES, TubePhysics, TubePlant
from heatrig.experiments.duct.point import METHODS
from heatrig.experiments.duct.rig import TubeRig
from heatrig.records import LoggedEvent, Settings, TestPoint
from heatrig.rig.sections import BoardSection
from heatrig.run.opening import on_board
from heatrig.run.recorder import Recorder, StepHook, Until
from heatrig.study.loading import load_file, reduce_sources
from heatrig.study.sources import Choices

_ROOM_C = 25.0
_SCAN_S = 5.0  # a third of the readings that the presets take, and of the emulator's time


class Twin:
    """A copy of either plant, in a still room."""

    def __init__(self, plant: TubePlant | other_plant.Plant, rig: TubeRig) -> None:
        self._plant, self._rig, self._walls = copy.deepcopy(plant), rig, rig.indices("wall")

    def set(self, operating: OperatingPoint) -> None:
        self._operating = operating
        if isinstance(self._plant, TubePlant):
            self._plant.set(operating)

    def wall_C(self, seconds: float, room_C: float = _ROOM_C) -> np.ndarray:
        """After so long."""
        plant, operating = self._plant, self._operating
        if isinstance(plant, TubePlant):
            return plant.advance(seconds, operating.watts, room_C)[self._walls]
        flow_kg_s = stream(self._rig, operating.re, _ROOM_C).kg_s
        return np.array(list(plant.advance(seconds, operating.watts, flow_kg_s, operating.angle_deg, room_C).values()))[
            self._walls
        ]

    def nusselt(self, room_C: float) -> float:
        plant, operating = self._plant, self._operating
        if isinstance(plant, TubePlant):
            return float(plant.truth()["Nu"])
        return plant.settled(
            operating.watts, stream(self._rig, operating.re, _ROOM_C).kg_s, operating.angle_deg, room_C
        )[1]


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
    cooling_hours: float
    manual_hours: float
    skipped: dict[int, str]
    left_K: list[float]
    nusselt_percent: list[float]
    re_percent: list[float]
    flux_percent: list[float]
    moves: list[int]  # of the variac or its switch
    minutes: list[float]
    hottest_C: float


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
    physics = TubePhysics(
        str(draw.choice(list(SHAPES))), None, 1.5e5 * 2 ** draw.uniform(-1, 1.5), draw.uniform(0.7, 1.25), 0.0015
    )
    return rig, test_points, Setup(seed, physics=physics)


def drive(
    rig: TubeRig, test_points: list[TestPoint], setup: Setup, mode: Mode, scan_s: float = _SCAN_S, verbose: bool = False
) -> Score:
    rig, test_matrix = (
        rig.model_copy(update={"board": BoardSection(scan_period_s=scan_s)}),
        TestMatrix(mode, test_points),
    )
    twins: list[tuple[Twin, OperatingPoint, float]] = []
    moves, last = [0], [(0.0, True)]

    def watch(recorder: Recorder, events: list[LoggedEvent]) -> None:
        moves[-1] += mode == "hand" and (emulator.operating.watts, emulator.switched_on) != last[0]
        last[0] = emulator.operating.watts, emulator.switched_on
        for event in events:
            if verbose:
                print(f"{event.time_s:7.0f} {event.text}")
            if event.kind == "point":
                re = emulator.stream.kg_s / stream(rig, 1.0, _ROOM_C).kg_s
                twins.append((Twin(plant, rig), replace(emulator.operating, re=re), emulator.laboratory.room_C))
                moves.append(0)

    with (
        tempfile.TemporaryDirectory() as folder,
        emulated_rig(rig, OperatingPoint(1000, 0, test_points[0].angle_deg), setup) as emulator,
    ):
        plant: Any = getattr(emulator.plant, "model", emulator.plant)
        path = Path(folder) / "run.heatrig"
        cold = Twin(
            other_plant.Plant(setup.seed)
            if setup.plant
            else TubePlant(rig, setup.physics or TubePhysics.ordinary(setup.seed), _ROOM_C),
            rig,
        )
        settings = Settings(
            test_points[0].angle_deg, flow_m3h=emulator.stream.m3h if rig.flow.meter == "typed" else None
        )
        with on_board(device_on(emulator, mode == "auto"), path, rig, settings) as recorder:
            sequence = TestSequence(recorder, test_matrix)
            hooks: list[StepHook] = [watch, sequence.on_step, InstructedOperator(emulator, sequence).on_step]
            if failure := recorder.run(Until(), threading.Event(), hooks):
                raise failure
        source = load_file(path, Choices())
        published, corrected = (reduce_sources([source], method).results for method in METHODS)

    by_number, left_K, nusselts, res, fluxes, used = (
        {test_point.number: test_point for test_point in test_points},
        [],
        [],
        [],
        [],
        {},
    )
    for number, (twin, operating, room_C), point, first, second in zip(
        test_matrix.done, twins, source.points, published, corrected, strict=True
    ):
        used[number] = replace(operating, watts=point.power_W)
        twin.set(used[number])
        wall_C = [twin.wall_C(seconds, room_C) for seconds in [1.0] + [60.0] * 20 + [300.0] * 80]
        left_K.append(float(np.abs(wall_C - wall_C[0]).max()))
        nusselts.append(100 * (second["Nu"] / twin.nusselt(room_C) - 1))
        res.append(100 * (first["Re_inlet"] / by_number[number].re - 1))
        fluxes.append(100 * (first["heat_flux_W_m2"] / by_number[number].heat_flux_W_m2 - 1))
    times_s = [point.time_s or 0 for point in source.points]
    return Score(
        times_s[-1] / 3600, (emulator.now_s - times_s[-1]) / 3600,
        manual_s(cold, in_manual_order(test_points, used)) / 3600,
        test_matrix.skipped, left_K, nusselts, res, fluxes, moves[:-1], (np.diff([0, *times_s]) / 60).tolist(),
        emulator.hottest_C,
    )  # fmt: skip


def score(seed: int, mode: Mode = "auto") -> Score:
    return drive(*seeded(seed), mode)


def summary(scores: Sequence[Score], mode: Mode) -> dict[str, float]:
    ratios = [each.hours / each.manual_hours for each in scores]

    def worst(name: str) -> float:
        return float(max(abs(value) for each in scores for value in getattr(each, name)))

    return {
        f"{mode}: time / manual, median": float(np.median(ratios)),
        f"{mode}: time / manual, worst": max(ratios),
        f"{mode}: most K left at a point": worst("left_K"),
        f"{mode}: corrected Nu, worst % off": worst("nusselt_percent"),
        f"{mode}: Re, worst % off the plan": worst("re_percent"),
        f"{mode}: heat flux, worst % off the plan": worst("flux_percent"),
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
