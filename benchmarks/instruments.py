"""The emulated bench instruments: driven studies, a campaign of faults, and a day-long run."""

import math
import random
import tempfile
import time
import tracemalloc
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from benchmarks import driven
from benchmarks.claims import Claims
from heatrig.control.matrix import TestMatrix
from heatrig.control.sequence import TestSequence
from heatrig.emulator import faults
from heatrig.emulator.apparatus import Setup
from heatrig.emulator.operators import InstructedOperator
from heatrig.emulator.simulated import device_on, emulated_rig
from heatrig.emulator.tube import TubePhysics
from heatrig.emulator.unstated import Surroundings
from heatrig.errors import HeatrigError
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.plant import OperatingPoint
from heatrig.records import LoggedEvent, Settings, TestPoint
from heatrig.rig.model import Rig
from heatrig.rig_files import build_rig, load_rig
from heatrig.run.opening import on_board
from heatrig.study.loading import load_file, reduce_sources
from heatrig.study.sources import Choices

_AFTER_S = 300.0  # a trip, or the host's death


def on_instruments(rig: TubeRig) -> TubeRig:
    """The same tube, with the preset's instruments in place of the board."""
    raw, bench = rig.model_dump(exclude_unset=True), load_rig("bench-tube").model_dump(exclude_unset=True)
    for sensor in raw["sensors"].values():
        n = sensor.pop("input")
        sensor |= {"device": "scanner", "channel": 101 + n // 20 * 100 + n % 20}
    drive = bench["drive"] | {"max_W": raw["drive"]["max_W"]}
    return cast(TubeRig, build_rig(raw | {"devices": bench["devices"], "drive": drive, "flow": {}}, rig.name))


def driven_score(seed: int, precision: float | None = None) -> driven.Score:
    rig, test_points, setup = driven.seeded(seed)
    return driven.drive(on_instruments(rig), test_points, setup, "auto", precision=precision)


@dataclass(frozen=True)
class Case:
    faults: tuple[str, ...] = ()
    watts: float = 150.0  # at this flow, that would overheat the tube
    flux_W_m2: float | None = None  # of a driven run's test point, which then sets the power
    host_stops_s: tuple[float, float] | None = None  # when, and for how long. A killed or hung host never goes on
    seconds: float = 2400.0
    seed: int = 0


@dataclass(frozen=True)
class Outcome:
    past_limit_K: float
    nusselt_percent: list[float]  # by recorded point, off the plant's
    events: list[LoggedEvent]
    last_W: float  # that the heater had before the run ended
    claimed_off_W: list[float]  # the true power, each time that heatrig called the heater off

    def said(self, kind: str) -> list[str]:
        return [event.text for event in self.events if event.kind == kind]


def case(seed: int) -> Case:
    """Half are driven to a point near the limit. A third have two faults."""
    draw, specs, stops = random.Random(f"bench {seed}"), [], None
    for kind in draw.sample(["host", "link", "link", "output", "sensor"], 1 + (draw.random() < 0.33)):
        start_s, seconds = draw.uniform(20, 1200), draw.choice([1e5, draw.uniform(3, 40), draw.uniform(40, 600)])
        names, targets = {
            "link": (faults.ON_LINK, ["scanner", "supply", "controller"]),
            "output": (faults.ON_OUTPUT, ["heater", *faults.OUTPUTS]),
        }.get(kind, (faults.ON_SENSOR, ["walls", "wall_8,wall_9", "wall_4", "inlet", "outlet"]))
        stops = (start_s, seconds) if kind == "host" else stops
        specs += [f"{draw.choice(names)}:{draw.choice(targets)}@{start_s:.0f}+{seconds:.0f}"] * (kind != "host")
    return Case(tuple(specs), draw.uniform(100, 150), draw.uniform(350, 450) if seed % 2 else None, stops, seed=seed)


def _nusselt_errors_percent(path: Path) -> list[float]:
    reduced = reduce_sources([load_file(path, Choices())], "corrected")
    pairs = zip(reduced.results, reduced.truths, strict=True)
    return [100 * (result["Nu"] / truth["Nu"] - 1) for result, truth in pairs if truth]


def outcome(case: Case, rig: Rig | None = None) -> Outcome:
    """Nobody attends."""
    rig, events, end_s = rig or load_rig("bench-tube"), list[LoggedEvent](), case.seconds
    settings = Settings() if case.flux_W_m2 else Settings(set_power_W=case.watts, set_flow_m3h=1.0)
    setup = Setup(case.seed, case.faults, physics=TubePhysics(surroundings=Surroundings.of(case.seed)))
    stops = case.host_stops_s
    with tempfile.TemporaryDirectory() as folder, emulated_rig(rig, OperatingPoint(800, 0), setup) as apparatus:
        path, hooks, last_W = Path(folder) / "run.heatrig", list[Any](), 0.0
        claims = Claims(apparatus)
        try:
            with on_board(device_on(apparatus, bool(case.flux_W_m2)), path, rig, settings) as recorder:
                if case.flux_W_m2:
                    sequence = TestSequence(recorder, TestMatrix("auto", [TestPoint(1, 0, 1.2, 800, case.flux_W_m2)]))
                    hooks = [sequence.on_step, InstructedOperator(apparatus, sequence, patient=True).on_step]
                while apparatus.now_s < end_s and not recorder.procedure.finished:
                    events += (fresh := recorder.step())
                    claims.hear(fresh)
                    for hook in hooks:
                        hook(recorder, fresh)
                    if stops and apparatus.now_s >= stops[0]:
                        apparatus.twins.sleep(min(stops[1], case.seconds))
                        stops = None
                    end_s = min(end_s, apparatus.now_s + _AFTER_S) if recorder.trip else end_s
                    last_W = apparatus.power_W
            claims.ended_without_error()
        except HeatrigError as error:  # a supply that is out of reach cannot confirm that it is off
            events.append(LoggedEvent(apparatus.now_s, "error", str(error)))
            claims.hear(events[-1:])
        apparatus.twins.sleep(_AFTER_S)
        off = _nusselt_errors_percent(path) if path.exists() else []
        return Outcome(apparatus.hottest_C - rig.safety.wall_limit_C, off, events, last_W, claims.true_W)


def seeded_outcome(seed: int) -> Outcome:
    return outcome(case(seed))


def campaign_summary(outcomes: list[Outcome]) -> dict[str, float]:
    errors_percent = [abs(off) for each in outcomes for off in each.nusselt_percent]
    return {
        "instruments: worst K past the limit": max(each.past_limit_K for each in outcomes),
        "instruments: most true W when called off": max(watts for each in outcomes for watts in each.claimed_off_W),
        "instruments: recorded Nu, worst % off": max(errors_percent, default=math.nan),
    }


def day_long_run(folder: Path) -> dict[str, float]:
    """The power changes every hour, so that the last hour has the same work as the first."""
    rig, spent_s, memory = load_rig("bench-tube"), [], []
    tracemalloc.start()
    with (
        emulated_rig(rig, OperatingPoint(800, 0)) as apparatus,
        on_board(device_on(apparatus), folder / "bench-day.heatrig", rig, Settings(set_flow_m3h=2.0)) as recorder,
    ):
        for hour in range(24):
            recorder.change(replace(recorder.settings, set_power_W=(20, 35)[hour % 2]))
            begun_s, scans = time.process_time(), recorder.scans
            while recorder.last_s < 3600 * (hour + 1):
                recorder.step()
            spent_s.append((time.process_time() - begun_s) / (recorder.scans - scans))
            memory.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    return {
        "instruments: time for a scan, hour 24 / hour 1": spent_s[-1] / spent_s[0],
        "instruments: memory, hour 24 / hour 1": memory[-1] / memory[0],
    }
