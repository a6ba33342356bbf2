"""Writes the tables in examples/ from the emulator's plant: a plain logger's file, and a sheet as if typed."""

import csv
import datetime
import re
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from benchmarks import exchangers, other_experiments, studies
from benchmarks.rigs import steady_point
from heatrig.emulator.blower import stream
from heatrig.emulator.laboratory import Laboratory
from heatrig.emulator.plants.exchanger import ExchangerPhysics
from heatrig.emulator.tube import TubePhysics, TubePlant
from heatrig.emulator.unstated import Surroundings
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.plant import OperatingPoint
from heatrig.rig_files import load_rig

_SETTINGS = (OperatingPoint(11_000, 30), OperatingPoint(16_000, 50), OperatingPoint(22_000, 50))
_TYPED = tuple(
    OperatingPoint(*setting) for setting in ((11_000, 40), (14_000, 40), (18_000, 60), (24_000, 60), (30_000, 80))
)
_OTHERS = {
    "heated-cylinder": ((0, 3), (0, 5), (0, 8), (0, 12), (4000, 30), (7000, 40), (12_000, 60), (20_000, 80)),
    "pin-fin": ((0, 4), (0, 7), (1500, 10), (3000, 12), (6000, 14)),
    "jacketed-tube": ((12_000, 0), (18_000, 0), (26_000, 0), (36_000, 0), (48_000, 0)),
}
_EXCHANGER_RE = {"counterflow": (13_000, 17_000, 23_000, 30_000, 40_000, 55_000), "parallel": (13_000, 23_000, 40_000)}
_ROWS_EACH, _STEP_S = 300, 10
# The manual quotes results of these tables, so they do not follow the emulator's draws.
_PHYSICS = TubePhysics(surroundings=Surroundings(cover_W_mK=0.04, outside_W_m2K=8.0, end_length_m=0.09))


def write_sheet(path: Path, rig: TubeRig) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        out = csv.writer(file, lineterminator="\n")
        out.writerow(["power (W)", "flow (m3/h)", *(f"{name} (C)" for name in rig.names), "emulated"])
        for operating in _TYPED:
            point, _ = steady_point(rig, operating, _PHYSICS)
            out.writerow([f"{point.power_W:.1f}", f"{point['flow_m3h']:.1f}", *point.temperature_C.round(1), 1])


def write_workbook(path: Path, sheet: Path) -> None:
    """The same table as the CSV file `sheet`."""
    with sheet.open(newline="", encoding="utf-8") as file:
        headings, *rows = csv.reader(file)
    workbook = openpyxl.Workbook()
    worksheet = workbook.worksheets[0]
    worksheet.title = "Readings"
    worksheet.append(headings)
    for row in rows:
        worksheet.append([float(cell) for cell in row])
    workbook.save(path)


def write_log(path: Path, rig: TubeRig) -> None:
    lab, noise = Laboratory(1, 22.0, still=False), np.random.default_rng(1)
    plant, now = TubePlant(rig, _PHYSICS, 22.0, lab.room_C), datetime.datetime(2000, 1, 1, 9)
    with path.open("w", newline="", encoding="utf-8") as file:
        out = csv.writer(file, lineterminator="\n")
        out.writerow(["time", *(f"{name} (C)" for name in rig.names), "power (W)", "flow (m3/h)", "emulated"])
        for operating in _SETTINGS:
            plant.set(operating)
            for _ in range(_ROWS_EACH):
                lab.advance(_STEP_S)
                power_W = operating.watts * lab.mains**2
                celsius = plant.advance(_STEP_S, power_W, lab.room_C) + noise.normal(0, 0.05, len(rig.names))
                meters = f"{power_W:.2f}", f"{stream(rig, operating.re, 22.0).m3h:.1f}"
                out.writerow([now.time(), *celsius.round(1), *meters, 1])
                now += datetime.timedelta(seconds=_STEP_S)
            print(f"the plant's Nu is {plant.truth()['Nu']:.1f}")


def write_inserts(folder: Path) -> None:
    factors = {"Plain": (1.0, 1.0), "TT y=4": (1.4, 2.4), "TT y=3": (1.6, 3.0)}
    studies.write_study(path := folder / "inserts.csv", 0, factors, flows=4, repeats=2)
    with path.open(newline="", encoding="utf-8") as file:
        rows = [{name: _typed(cell) for name, cell in row.items()} | {"emulated": 1} for row in csv.DictReader(file)]
    other_experiments.write_rows(path, rows)
    (folder / "inserts.toml").write_text(studies.RIG_TEXT, encoding="utf-8")


def _typed(cell: Any) -> Any:
    return round(float(cell), 2) if re.fullmatch(r"[\d.]+", str(cell)) else cell


def write_other_sheets(folder: Path) -> None:
    noise = np.random.default_rng(1)
    for preset, settings in _OTHERS.items():
        rig, rows = load_rig(preset), []
        for operating in (OperatingPoint(*setting) for setting in settings):
            celsius = noise.normal(other_experiments.settled(rig, operating)[0], 0.1).round(1)
            row = other_experiments.sheet_row(rig, operating, celsius)
            rows.append({name: _typed(value) for name, value in row.items()} | {"emulated": 1})
        other_experiments.write_rows(folder / f"{preset}.csv", rows)


def write_heat_sink(path: Path) -> None:
    """Its resistance is 0.3 K/W of the base, plus that of laminar boundary layers on its fins."""
    noise = np.random.default_rng(1)
    rows = []
    for speed_m_s in (1.0, 1.5, 2.5, 4.0, 6.0):
        volts = 18.0
        base_C = 22 + (0.3 + 1.6 / np.sqrt(speed_m_s)) * volts**2 / 12
        celsius = noise.normal([base_C, base_C, 22.0], 0.1).round(1)
        sensors = dict(zip(("base_1 (C)", "base_2 (C)", "inlet (C)"), celsius.tolist(), strict=True))
        rows.append({"V (V)": volts, "speed (m/s)": speed_m_s, **sensors, "emulated": 1})
    other_experiments.write_rows(path, rows)


def write_exchanger(path: Path) -> None:
    """Six hot flows in counterflow, and then three of them in parallel flow."""
    noise = np.random.default_rng(1)
    sizes = load_rig("double-pipe").model_dump()["exchanger"]
    rows: list[dict[str, Any]] = []
    for arrangement, inner_re in _EXCHANGER_RE.items():
        rig = exchangers.exchanger_rig(**sizes | {"arrangement": arrangement})
        for exact in exchangers.series(rig, ExchangerPhysics.ordinary(1), inner_re)[0]:
            flows = {f"{side} flow (L/min)": round(exact[f"{side}_flow_m3h"] / 0.06, 2) for side in ("hot", "cold")}
            celsius = {f"{name} (C)": round(noise.normal(exact[name], 0.05), 1) for name in rig.names}
            rows.append({"arrangement": arrangement, **flows, **celsius, "emulated": 1})
    other_experiments.write_rows(path, rows)


if __name__ == "__main__":
    folder = Path(__file__).parents[1] / "examples"
    pipe = load_rig(folder / "pipe.toml")
    assert isinstance(pipe, TubeRig)
    write_log(folder / "pipe-log.csv", pipe)
    write_sheet(folder / "pipe-sheet.csv", pipe)
    write_workbook(folder / "lab.xlsx", folder / "pipe-sheet.csv")
    duct = load_rig(folder / "rectangular-duct.toml")
    assert isinstance(duct, TubeRig)
    write_sheet(folder / "rectangular-duct.csv", duct)
    write_inserts(folder)
    write_other_sheets(folder)
    write_heat_sink(folder / "heat-sink.csv")
    write_exchanger(folder / "double-pipe.csv")
