"""Timings, as ratios within one run where that is possible."""

import csv
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.driver import adafruit_temperature_C
from benchmarks.presets import tube_preset
from benchmarks.rigs import misread, steady_point
from heatrig.channels.thermocouple import temperature_C, words_to_emf
from heatrig.devices.board.config import board_config
from heatrig.devices.board.device import Board
from heatrig.devices.board.session import Session
from heatrig.emulator.emulator import EmulatedLine, Emulator
from heatrig.emulator.server import Server
from heatrig.experiments.plant import OperatingPoint
from heatrig.records import Settings
from heatrig.rig.model import Rig
from heatrig.rig.sections import INPUTS, Sensor
from heatrig.rig_files import load_rig
from heatrig.run.file import RunFile
from heatrig.run.opening import on_board
from heatrig.run.writer import RunWriter

Figures = dict[str, float]
_HOUR_S = 3600
_LOAD_AND_REDUCE = (
    "import sys, heatrig; heatrig.read_run(sys.argv[1]); assert heatrig.reduce(sys.argv[1], method='corrected')"
)


def forty_input_rig() -> Rig:
    rig = load_rig("inclined-tube")
    spare = {f"spare_{n}": Sensor(role="other", input=n) for n in range(len(rig.sensors), INPUTS)}
    return rig.model_copy(update={"sensors": rig.sensors | spare})


def _best_s(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _python_s(*arguments: object) -> float:
    """A fresh process, with its imports."""
    return _best_s(lambda: subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True))


def start_up() -> Figures:
    return {"heatrig --help, s": _python_s("-m", "heatrig", "--help")}


def conversion() -> Figures:
    draw = np.random.default_rng(0)
    words = (draw.integers(-80, 1600, 100_000) & 0x3FFF) << 18 | draw.integers(240, 560, 100_000) << 4
    listed = words.tolist()
    ours_s = _best_s(lambda: temperature_C(words_to_emf(words)[0]))
    return {"words to temperatures, times the driver's speed": _best_s(lambda: adafruit_temperature_C(listed)) / ours_s}


def emulator() -> Figures:
    rig = forty_input_rig()
    with Emulator(rig) as emulator:
        session = Session(EmulatedLine(emulator), board_config(rig))
        session.start(session.connect().number)
        session.want_heat = True
        start, until_s = time.perf_counter(), emulator.now_s + _HOUR_S
        while emulator.now_s < until_s:
            session.poll()
    return {"emulator at 40 inputs, times real time": _HOUR_S / (time.perf_counter() - start)}


def study(folder: Path) -> Figures:
    rig, draw = tube_preset("calming-tube"), np.random.default_rng(0)
    exact = [
        steady_point(rig, OperatingPoint(re, watts))[0]
        for re in (550, 900, 1400, 2000)
        for watts in (60, 80, 110, 140, 180)
    ]
    with (folder / "study.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["angle_deg", "power_W", "manometer_Pa", *rig.names])
        for angle in (-90, -60, -30, 0, 30, 60, 90):
            for point in (misread(each, rig, draw) for each in exact):
                writer.writerow([angle, point.power_W, point["manometer"], *point.temperature_C])
    command = ("-m", "heatrig", "reduce", folder / "study.csv", "--rig", rig.name, "--json", "--method")
    figures = {f"140 points, {method}, s": _python_s(*command, method) for method in ("published", "corrected")}
    (folder / "sheet.csv").write_text("\n".join((folder / "study.csv").read_text().splitlines()[:4]))
    return figures | {
        "a sheet of 3 points, s": _python_s("-m", "heatrig", "reduce", folder / "sheet.csv", "--rig", rig.name)
    }


class _MeteredLine(EmulatedLine):
    """Keeps count of the emulator's share of this process's time."""

    emulating_s = 0.0

    def read(self) -> bytes:
        start = time.thread_time()
        data = super().read()
        self.emulating_s += time.thread_time() - start
        return data


def day_long_run(folder: Path) -> Figures:
    """Logs 24 hours, the first and last with a commit a second; then loads that run, and one ten times as long."""
    rig, path, shares = forty_input_rig(), folder / "day.heatrig", []
    with (
        Emulator(rig) as emulator,
        on_board(partial(Board, line := _MeteredLine(emulator), False), path, rig, Settings(forecast=True)) as recorder,
    ):
        for hour in range(24):
            metered = hour in (0, 23)
            line.read_s, start = 1 if metered else 20, time.thread_time() - line.emulating_s
            while emulator.now_s < (hour + 1) * _HOUR_S:
                recorder.step()
                if metered:
                    recorder.commit()
            shares += [100 * (time.thread_time() - line.emulating_s - start) / _HOUR_S] * metered
    _repeat(path, folder / "ten-days.heatrig", 10)
    day_s, ten_s = (_python_s("-c", _LOAD_AND_REDUCE, folder / name) for name in (path.name, "ten-days.heatrig"))
    return {
        "logging with the forecast in hour 1, % of a core": shares[0],
        "logging with the forecast in hour 24, % of a core": shares[1],
        "24-hour run loaded and reduced, s": day_s,
        "ten times the length, times the time": ten_s / day_s,
    }


def _repeat(source: Path, target: Path, times: int) -> None:
    with RunFile(source) as run, RunWriter(target) as writer:
        writer.create(run.meta, run.settings()[0][1])
        scans, numbers, time_s = run.scans()
        for k in range(times):
            shifted = (numbers + k * len(numbers)).tolist(), (time_s + k * (time_s[-1] + 2)).tolist()
            writer.add_scans(zip(*shifted, (scan.tobytes() for scan in scans), strict=True))
            for point in run.points():
                first, last = (scan + k * len(numbers) for scan in (point.first_scan, point.last_scan))
                writer.add_point(replace(point, number=k * 1000 + point.number, first_scan=first, last_scan=last))
        writer.commit()


def real_time_logging(folder: Path) -> Figures:
    """The whole of `heatrig run`, waiting on its port included, between seconds 10 and 70 of a run in real time."""
    spent = []
    with Emulator(load_rig("inclined-tube")) as emulator:
        server = Server(emulator, speed=1)
        thread = threading.Thread(target=server.serve)
        thread.start()
        for seconds in (10, 70):
            command = [
                "-m",
                "heatrig",
                "run",
                "--rig",
                "inclined-tube",
                "--port",
                server.url,
                "--duration",
                str(seconds),
            ]
            before = sum(os.times()[2:4])
            subprocess.run(
                [sys.executable, *command, "--out", str(folder / f"{seconds}.heatrig")], check=True, capture_output=True
            )
            spent.append(sum(os.times()[2:4]) - before)
        server.stop.set()
        thread.join()
    return {"heatrig run in real time, % of a core": 100 * (spent[1] - spent[0]) / 60}
