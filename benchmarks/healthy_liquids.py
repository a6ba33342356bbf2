"""Healthy water, glycol and oil tubes for hours: with cold and warm inlets, near their limits, stopped and resumed."""

import math
import random
import statistics
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

from benchmarks.liquids import ROOM_C, drawn_knobs, drawn_physics, drawn_rig
from heatrig.control.matrix import TestMatrix
from heatrig.control.sequence import TestSequence
from heatrig.emulator import faults
from heatrig.emulator.apparatus import Setup
from heatrig.emulator.blower import stream
from heatrig.emulator.emulator import Emulator
from heatrig.emulator.simulated import device_on
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.plant import OperatingPoint
from heatrig.records import LoggedEvent, SetPoint, Settings, TestPoint
from heatrig.rig.wall_limit import wall_limit
from heatrig.run.file import RunFile
from heatrig.run.opening import on_board
from heatrig.run.recorder import Recorder

_PARTS = 4  # of a run: it is resumed three times
_STOPS_S = (3.0, 20.0, 120.0, 1200.0)
_PUMP_LEADS_S = (0.0, 10.0, 60.0)  # by which the operator starts the pump before the run
_BETWEEN_S = 30.0  # from the first knob to the second
_HEADROOM_K = 6.5  # under the limit. The room and the mains add up to 1.5 K
_OFFSET_K = 5.0  # more, for sensors that may read so much too high
_DRIVEN_HEADROOM_K = 25.0
_DRIVE = {"max_W": 3100, "supply_V": 240, "flow": "analog", "least_flow_percent": 1}
_FLOW_RANGE = 10.0  # the flow controller's, over the plan's median flow
_PLAN_ROWS = 24


@dataclass
class Health:
    hours: float = 0.0  # for which a run was open
    permitted_share: float = 0.0  # of the scans, in which the heater had the permit
    resumes: int = 0
    nearest_K: float = math.inf  # that the true wall came to its limit
    events: list[LoggedEvent] = field(default_factory=list)

    def said(self, kind: str) -> list[str]:
        return [event.text for event in self.events if event.kind == kind]


class _Run:
    """One run file on one emulated rig. A third of the seeds of each fluid are driven, and half have sensor offsets."""

    def __init__(self, seed: int, hold_s: float) -> None:
        self.health = Health()
        self._draw = draw = random.Random(f"healthy {seed}")
        self._hold_s = hold_s
        self._physics = drawn_physics(seed)
        offsets = draw.choice([(), (), ("offsets",), ("worst-offsets",)])
        self._headroom_K = _HEADROOM_K + (_OFFSET_K if offsets else 0.0)
        self._rig = drawn_rig(random.Random(f"rig {seed}"), seed)
        self._plan: list[TestPoint] = []
        self._skipped: dict[int, str] = {}  # the points that a resumed run does not try again
        self._operating = OperatingPoint(0, 0)
        if seed // 3 % 3 == 2:
            self._rig, self._plan = self._driven(seed)
        else:
            self._operating = drawn_knobs(draw, self._rig, self._physics, self._headroom_K)
        setup = Setup(seed, offsets, physics=self._physics)
        self.emulator = Emulator(self._rig, replace(self._operating, re=0), setup)

    def _driven(self, seed: int) -> tuple[TubeRig, list[TestPoint]]:
        rig = self._rig
        rows = [drawn_knobs(self._draw, rig, self._physics, _DRIVEN_HEADROOM_K) for _ in range(_PLAN_ROWS)]
        area_m2 = math.pi * rig.tube.bore_mm * rig.tube.length_mm / 1e6
        plan = [TestPoint(n, 0, rig.tube.calming_m, row.re, row.watts / area_m2) for n, row in enumerate(rows, 1)]
        most_m3h = stream(rig, _FLOW_RANGE * statistics.median(row.re for row in rows), ROOM_C).m3h
        return drawn_rig(random.Random(f"rig {seed}"), seed, drive=_DRIVE | {"flow_m3h": most_m3h}), plan

    def _typed(self, re: float) -> Settings:
        return Settings(flow_m3h=stream(self._rig, re, ROOM_C).m3h)

    def record(self, path: Path, seconds: float) -> None:
        emulator = self.emulator
        resume = path.exists()
        self.health.resumes += resume
        matrix = TestMatrix("auto", self._plan) if self._plan else None
        if matrix and resume:
            with RunFile(path) as stored:
                matrix = TestMatrix.stored(stored)
            assert matrix
            matrix.skipped.update(self._skipped)
        if not matrix:
            emulator.turn(self._operating)
            emulator.run(self._draw.choice(_PUMP_LEADS_S))
        settings = None if matrix else self._typed(self._operating.re)
        if matrix and not resume:
            settings = Settings(set_point=SetPoint(0))
        begun_s = emulator.now_s
        with on_board(device_on(emulator, bool(matrix)), path, self._rig, settings, resume=resume) as recorder:
            if matrix:
                self._drive(recorder, matrix, begun_s + seconds)
            else:
                self._operate(recorder, begun_s + seconds)
        self.health.hours += (emulator.now_s - begun_s) / 3600
        self.health.nearest_K = wall_limit(self._rig).celsius - emulator.hottest_C

    def _log(self, recorder: Recorder, seconds: float) -> None:
        end_s = self.emulator.now_s + seconds
        while self.emulator.now_s < end_s:
            self.health.events += recorder.step()

    def _drive(self, recorder: Recorder, matrix: TestMatrix, end_s: float) -> None:
        """The operator leaves out a point that takes long, so that the run goes through many changes."""
        emulator = self.emulator
        sequence = TestSequence(recorder, matrix)
        chosen_s = emulator.now_s
        while emulator.now_s < end_s and not recorder.procedure.finished:
            events = recorder.step()
            self.health.events += events
            if any(event.kind in ("goal", "point", "skipped") for event in events):
                chosen_s = emulator.now_s
            elif matrix.left and emulator.now_s > chosen_s + self._hold_s:
                sequence.skip()
                chosen_s = emulator.now_s
            sequence.on_step(recorder, events)
        self._skipped = matrix.skipped

    def _operate(self, recorder: Recorder, end_s: float) -> None:
        """The operator types each flow just before setting it. Whichever change cools the wall comes first."""
        emulator = self.emulator
        while end_s - emulator.now_s > 1.5 * self._hold_s:
            self._log(recorder, self._hold_s - _BETWEEN_S)
            before = self._operating
            self._operating = after = drawn_knobs(self._draw, self._rig, self._physics, self._headroom_K)
            safest = OperatingPoint(max(before.re, after.re), min(before.watts, after.watts))
            emulator.turn(safest)
            recorder.change(self._typed(safest.re))
            self._log(recorder, _BETWEEN_S)
            recorder.change(self._typed(after.re))
            self.health.events += recorder.step()
            emulator.turn(after)
        self._log(recorder, end_s - emulator.now_s)

    def stop(self) -> None:
        """Half of the boards restart, which stops a driven pump. Half of the other pumps stop while the wall is hot."""
        emulator = self.emulator
        if self._draw.random() < 0.5 and not self._plan:
            emulator.turn(replace(self._operating, re=0))
        seconds = self._draw.choice(_STOPS_S)
        if self._draw.random() < 0.5:
            reset_s = emulator.now_s + self._draw.uniform(0, seconds - 1)
            emulator.faults.append(faults.parse_fault(f"reset@{reset_s:.2f}", self._rig))
        emulator.run(seconds)


def healthy(seed: int, hours: float = 1.0, hold_s: float = 300.0) -> Health:
    run = _Run(seed, hold_s)
    with tempfile.TemporaryDirectory() as folder, run.emulator:
        path = Path(folder) / "run.heatrig"
        for part in range(_PARTS):
            if part:
                run.stop()
            run.record(path, 3600 * hours / _PARTS)
        with RunFile(path) as stored:
            run.health.permitted_share = float(stored.readings().permit.mean())
    return run.health


def summary(runs: list[Health]) -> dict[str, float]:
    """In the transition, a drawn flow may let the wall pass its limit. Such a run is not healthy, and is left out."""
    healthy_runs = [each for each in runs if each.nearest_K > 0]
    return {
        "runs left out": len(runs) - len(healthy_runs),
        "hours": sum(each.hours for each in healthy_runs),
        "hours with the permit": sum(each.hours * each.permitted_share for each in healthy_runs),
        "nearest K to the limit": min(each.nearest_K for each in healthy_runs),
        "trips": sum(len(each.said("trip")) for each in healthy_runs),
        "pauses": sum(len(each.said("pause")) for each in healthy_runs),
    }
