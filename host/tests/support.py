"""Rigs, sheets and logs that several tests start from."""

import csv
from pathlib import Path

import numpy as np

from benchmarks.rigs import flow_reading, steady_point
from heatrig.experiments.plant import OperatingPoint
from heatrig.rig_files import load_rig, parse_rig, preset_text
from heatrig.study.series import read_whole
from heatrig.study.sources import Choices
from heatrig.tables.columns import TableOptions

CASES = Path(__file__).parent / "cases"  # small inputs that were written for this project
# A simulated sheet for each of the papers' tubes, its results by the papers' rules, and the simulated tube's own Nu.
WORKED_EXAMPLES = CASES / "worked-examples"
TUBES = ("inclined-tube", "calming-tube", "horizontal-tube")


def edited(preset, *replacements):
    text = preset_text(preset)
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return text


def edited_rig(preset, *replacements):
    return parse_rig(edited(preset, *replacements), "rig.toml")


def sheet_rows(rig=None, settings=((900, 70, 30), (1500, 120, -60)), physics=None):
    """A heading and one row for each (Re, watts, angle), from the emulator's plant."""
    rig = rig or load_rig("calming-tube")
    rows = [["angle_deg", "voltage_V", "current_A", "manometer_Pa" if rig.flow.orifice_mm else "flow_m3h", *rig.names]]
    for setting in settings:
        point, _ = steady_point(rig, OperatingPoint(*setting), physics)
        meters = [(point.power_W * 84) ** 0.5, (point.power_W / 84) ** 0.5, flow_reading(point)]
        rows.append([setting[2], *np.round(meters, 4).tolist(), *point.temperature_C.round(2).tolist()])
    return rows


def cooling_rows(tau_s=160.0, count=40):
    """Two thermocouples falling from 150 °C toward 25 °C, at uneven times."""
    times = np.cumsum([0, *np.resize([5.0, 7.5, 9.0], count - 1)])
    body = [
        [t, *[round(25 + rise * np.exp(-t / tau_s).item(), 4) for rise in (125, 124)], 25.0] for t in times.tolist()
    ]
    return [["time (s)", "wall_1 (°C)", "wall_2 (°C)", "ambient (°C)"], *body]


def write_csv(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def with_column(rows, name, value):
    at = rows[0].index(name)
    return [rows[0], *([*row[:at], value, *row[at + 1 :]] for row in rows[1:])]


def read_log(path, columns=(), options=None):
    return read_whole(path, Choices(table=options or TableOptions(), columns=columns)).series
