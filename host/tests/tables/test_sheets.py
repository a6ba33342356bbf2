"""One point, written down in the ways that laboratories do."""

import csv
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import heatrig as api
from benchmarks.tubes import tube_rig, tube_text
from heatrig.physics import units
from heatrig.rig_files import PRESETS
from support import write_csv

SENSORS = {"inlet": 30, "wall_1": 55, "wall_2": 62, "wall_3": 67, "outlet": 40.5}
ORIFICE = "[flow]\norifice_mm = 14\n"
DENSITY, AT_ICE, AREA = 1.1647, 1.2931, np.pi * 0.014**2  # air at 30 and 0 °C; the bore
KG_S = 0.6099 * np.pi * 0.007**2 * np.sqrt(2 * 60 * 9.80665 * DENSITY)  # at 60 mm of water
USUAL = {"voltage_V": 80, "current_A": 0.5, "manometer_mmH2O": 60}


def numbers(tmp_path, rows, more=ORIFICE, rig=None, **options):
    path = write_csv(tmp_path / "s.csv", rows)
    results = api.reduce(path, rig=rig or tube_rig(more=more), method="published", table=api.TableOptions(**options))
    return [result[key] for result in results for key in ("Nu", "Re", "power_W")]


def one_row(readings):
    return [list(readings), list(readings.values())]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return numbers(tmp_path_factory.mktemp("usual"), one_row(USUAL | SENSORS))


@pytest.mark.parametrize(
    "flow",
    [
        {"Manometer (cm)": 6},
        {"manometer_mm": 60},
        {"Manometer (mm of water)": 60},
        {"mass_flow_kg_s": KG_S},
        {"mass_flow_g_s": KG_S * 1000},
        {"Mass flow rate [kg h-1]": KG_S * 3600},
        {"Flow (lb/min)": KG_S * 60 / 0.45359},
        {"Flow (Nm³/h)": KG_S / AT_ICE * 3600},
        {"flow_slpm": KG_S / AT_ICE * 60_000},
        {"Flow (SCFM)": KG_S / AT_ICE * 294.26 / 273.15 * 60 / 0.3048**3},
        {"Flow / L/min": KG_S / DENSITY * 60_000},
        {"Q (cfm)": KG_S / DENSITY * 60 / 0.3048**3},
        {"Velocity": KG_S / DENSITY / AREA},
        {"u (ft/min)": KG_S / DENSITY / AREA * 60 / 0.3048},
        {"manometer_mmH2O": 60, "velocity_m_s": 99},
    ],
    ids=lambda flow: "+".join(flow),
)
@pytest.mark.parametrize("power", [{"Power (kW)": 0.04}, {"V (V)": 80, "I (mA)": 500}], ids=["watts", "volts"])
def test_any_usual_meter_and_unit_gives_the_same_point(tmp_path, expected, power, flow):
    assert numbers(tmp_path, one_row(power | flow | SENSORS)) == pytest.approx(expected, rel=0.001)


def test_the_rig_file_says_what_a_standard_litre_and_a_manometers_millimetre_are(tmp_path, expected):
    standard = one_row({"power_W": 40, "Flow (SLPM)": KG_S / AT_ICE * 298.15 / 273.15 * 60_000} | SENSORS)
    assert numbers(tmp_path, standard, "[flow]\nstandard_C = 25\n") == pytest.approx(expected, rel=0.001)
    assert "flow.standard_C" in api.reduce(tmp_path / "s.csv", rig=tube_rig())[0].warnings[0]
    sloping = one_row({"power_W": 40, "Manometer (mm)": 300} | SENSORS)
    assert numbers(tmp_path, sloping, ORIFICE + "manometer_Pa_per_mm = 1.96133\n") == pytest.approx(expected)


def test_constants_may_be_given_once(tmp_path, expected):
    constants = {"power": "40 W", "Manometer (cm)": 6, "inlet": 30}
    stale = one_row({"voltage_V": 1, "current_A": 1, "flow_m3h": 1} | SENSORS | {"inlet": 0})
    assert numbers(tmp_path, stale, set=constants) == pytest.approx(expected)
    heading, first = one_row(USUAL | SENSORS)
    assert numbers(tmp_path, [heading, first, *[["", "", "", *first[3:]]] * 2]) == pytest.approx(expected * 3)
    with pytest.warns(UserWarning, match="line 3: no heater voltage"):
        assert numbers(tmp_path, [heading, first, ["", *first[1:]]]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("readings", "options", "message"),
    [
        (USUAL, {"set": {"powr_W": 40}}, "--set powr_W: that is no sensor"),
        (USUAL, {"set": {"power_W": "forty"}}, "--set power_W: 'forty' is not a number"),
        (USUAL, {"set": {"angle_deg": 900}}, "outside -180 to 180"),
        ({"power_W": 40, "Mass flow": 3}, {}, "it has no unit"),
        ({"power_W": 40, "Flow (W)": 3}, {}, "'W' is not a unit of flow"),
        ({"voltage_V": 80, "flow_m3h": 3}, {}, "no column for current_A (or power_W)"),
        ({"power_W": 40, "flow_m3h": 3, "manometer_Pa": 9}, {}, "gives the flow in two ways"),
        ({"power_W": 9999, "flow_m3h": 3}, {}, "no heater power (no reading)"),
    ],
)
def test_what_is_unclear_is_refused_by_name(tmp_path, readings, options, message):
    with pytest.raises(api.InputError, match=re.escape(message)):
        numbers(tmp_path, one_row(readings | SENSORS), **options)


@pytest.mark.parametrize("way", ["plain", "no heading", "names last", "numbered, with units and a title"])
def test_a_column_a_point(tmp_path, expected, way):
    rows = [[name, value, value] for name, value in (USUAL | SENSORS).items()]
    rows = [row[::-1] for row in rows] if way == "names last" else rows
    if way.startswith("numbered"):
        names = ["Voltage", "Current", "Manometer", *SENSORS]
        spelt = zip(names, ["V", "A", "mm", *["°C"] * 5], rows, strict=True)
        rows = [
            ["Lab 3"],
            ["No.", "Reading", "Unit", 1, 2],
            *([n, a, b, *row[1:]] for n, (a, b, row) in enumerate(spelt)),
        ]
    assert numbers(tmp_path, [["quantity", "run 1", "run 2"]] * (way == "plain") + rows) == pytest.approx(expected * 2)


@pytest.mark.parametrize(("letter", "mV"), [("T", 4.279), ("J", 5.269), ("K", 4.096)])
def test_millivolts_are_of_the_rigs_type(heatrig, tmp_path, letter, mV):
    write_csv(
        "s.csv",
        one_row(USUAL | {name: value for name, value in SENSORS.items() if name != "wall_3"} | {"wall_3 (mV)": mV}),
    )
    (tmp_path / "rig.toml").write_text(f'thermocouple = "{letter}"\n' * (letter != "K") + tube_text(more=ORIFICE))
    result = heatrig("reduce", "s.csv", "--rig", "rig.toml", "--json")
    assert result.json["points"][0]["wall_C"][2] == pytest.approx(100, abs=0.02)  # NIST's tables
    assert f"taken as those of type {letter}" in result.stderr
    assert ("For another type" in result.stderr) == (letter == "K")


@pytest.mark.parametrize("name", ["ok", "watt", "cm", "transposed"])
def test_the_small_cases(shared, name):
    results = api.reduce(shared / "cases" / "rigs" / f"{name}.csv", rig=shared / "cases" / "rigs" / "tube.toml")
    assert [result["Nu"] for result in results] == pytest.approx([40.55] * (1 + (name == "transposed")), abs=0.005)


@pytest.mark.long
def test_a_real_teaching_sheet_is_reduced_unedited_and_its_thousand_warnings_are_few(heatrig, shared):
    sheet, rig = shared / "measured" / "pipe_readings.csv", shared / "cases" / "rigs" / "pipe.toml"
    result = heatrig("reduce", sheet, "--rig", rig, "--method", "published", "--json", status=2)
    assert len(result.json["points"]) == 998 and "line 863" in result.json["refused"][0]  # its inlet reads 238 °C
    assert re.search(r"9\d\d of 998 points.*The energy balance fails. The air carries away \d to \d+ %", result.stderr)
    of_one_reading = [line for line in result.stderr.splitlines() if " reads " in line or "leaves out" in line]
    assert len(of_one_reading) < 0.02 * 998 and len(result.stderr.splitlines()) - len(of_one_reading) < 15


@pytest.mark.parametrize("preset", PRESETS)
def test_a_blank_sheet_has_all_that_its_rig_needs(heatrig, tmp_path, preset):
    heatrig("init", preset, "--out", "rig.toml")
    heatrig("init", "rig.toml")
    rig = api.load_rig("rig.toml")
    with open("rig.csv", encoding="utf-8") as file:
        [heading] = csv.reader(file)
    if preset == "crossflow-cylinder":
        write_csv("rig.csv", [heading, [0, *[150] * 12, 32.7], [309, *[50] * 12, 32.7]])
        assert api.cooling("rig.csv", rig=rig)[0].h == pytest.approx(64.34, abs=0.01)
    elif preset == "starter":  # m c / A = 10128 J/m² K, and the excess halves in 702 s
        write_csv("rig.csv", [heading, [0, 80], [702, 50]])
        assert api.cooling("rig.csv", rig=rig, ambient_C=20)[0].h == pytest.approx(10, abs=0.01)
    elif preset == "double-pipe":  # 0.1 kg/s of water gives 8360 W across 20 K
        write_csv("rig.csv", [heading, [0.366, 0.360, 60, 40, 20, 40]])
        assert api.reduce("rig.csv", rig=rig)[0]["UA_W_K"] == pytest.approx(418, rel=0.005)
    else:
        by_role = {"wall": 60, "inlet": 20, "outlet": 40, "lag_in": 60, "lag_out": 55}
        meters = {"angle_deg": 0, "voltage_V": 40, "current_A": 0.5, "pressure_drop_Pa": 5e4}
        celsius = [by_role.get(s.role, 30) - (s.x_mm or 0) / 14 * (preset == "pin-fin") for s in rig.sensors.values()]
        write_csv("rig.csv", [heading, [*(meters.get(name, 3) for name in heading[: -len(celsius)]), *celsius]])
        [point] = api.reduce("rig.csv", rig=rig)
        if preset == "pin-fin":  # it needs no power
            assert point["h"] > 0
        else:  # 3 m³/h of air, warmed by 20 K, takes up 20.2 W
            assert point["power_W"] == pytest.approx(20 if rig.heater.fitted else 20.2, abs=0.05)
    assert "exists" in heatrig("init", "rig.toml", status=2).stderr


@given(
    st.sampled_from(["flow", "mass_flow", "Air speed"]),
    st.sampled_from([("kg", 1), ("g", 1e-3), ("m", 1), ("ft", 0.3048), ("L", 3.6), ("m³", 3600)]),
    st.sampled_from([("s", 1), ("min", 60), ("h", 3600)]),
    st.sampled_from(["{} ({}/{})", "{}_{}_{}", "{} [{} {}-1]", "{}, {}/{}", "{} ({}·{}⁻¹)"]),
)
def test_any_spelling_of_a_rate_is_split_and_converted(name, amount, time, form):
    found, unit = units.split_heading(form.format(name, amount[0], time[0]))
    assert found == name and units.lookup(unit)[1] == pytest.approx(amount[1] / time[1])


def test_whole_numbers_before_a_comma_and_a_space_are_not_decimals(tmp_path, expected):
    (tmp_path / "s.txt").write_text("".join(", ".join(map(str, row)) + "\n" for row in one_row(USUAL | SENSORS)))
    [result] = api.reduce(tmp_path / "s.txt", rig=tube_rig(more=ORIFICE), method="published")
    assert result["Nu"] == expected[0]
