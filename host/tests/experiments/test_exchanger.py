"""An exchanger's sheet: its results, and what is said of readings that are odd or impossible."""

import math
from pathlib import Path

import GTC
import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import heatrig as api
from heatrig.experiments.exchanger.experiment import Exchanger
from heatrig.experiments.exchanger.rig import arrangement_of
from support import CASES, write_csv

SENSORS = ("hot_in", "hot_out", "cold_in", "cold_out")
FLOWS = ("hot_mass_flow_kg_s", "cold_mass_flow_kg_s")
PLAIN = """
[fluids.plain]
temperature_C = [0, 200]
density_kg_m3 = [1000, 1000]
heat_capacity_J_kgK = [4000, 4000]
conductivity_W_mK = [0.6, 0.6]
viscosity_Pa_s = [0.001, 0.001]
"""
PIPE = 'inner = "hot"\nbore_mm = 10\noutside_mm = 12\nlength_mm = 2000\nconductivity_W_mK = 385\n'


@pytest.fixture(autouse=True)
def in_a_scratch_folder(heatrig):
    pass


def write_rig(arrangement="counterflow", fluid="plain", more=""):
    keys = f'arrangement = "{arrangement}"\nhot_fluid = "{fluid}"\ncold_fluid = "{fluid}"\n{more}'
    sensors = "".join(f"{name} = {{}}\n" for name in SENSORS)
    text = f'format = 4\nname = "x"\n[exchanger]\n{keys}\n[sensors]\n{sensors}{PLAIN}'
    Path("x.toml").write_text(text, encoding="utf-8")
    return "x.toml"


def reduced(row, **keys):
    [point] = api.reduce(write_csv("x.csv", [[*FLOWS, *SENSORS], row]), rig=write_rig(**keys))
    return point


def said(point):
    return " ".join(point.warnings)


@pytest.mark.claim("two-stream heat exchangers")
def test_the_case_of_two_streams_gives_its_heat_its_log_mean_and_its_conductance(heatrig):
    columns = zip(SENSORS, ("H Inlet", "H Outlet", "C Inlet", "C Outlet"), strict=True)
    options = [word for name, heading in columns for word in ("--map", f"{name}={heading}")]
    found = heatrig("reduce", CASES / "slips/two-streams.csv", "--rig", write_rig(fluid="water"), *options, "--json")
    first = found.json["points"][0]
    assert first["hot_heat_W"] == pytest.approx(8225, rel=0.001)
    assert first["lmtd_K"] == pytest.approx(30.0, abs=0.05)
    assert first["UA_W_K"] == pytest.approx(274, rel=0.005)
    assert first["U_W_m2K"] is None and first["Re"] is None
    assert not any(point["warnings"] for point in found.json["points"])
    assert set(first["u"]) == set(Exchanger.result_keys)


def test_the_same_case_as_a_tube_is_pointed_to_the_exchanger(heatrig):
    options = ("--rig", CASES / "slips/two-streams.toml", "--set", "wall=48", "--map", "flow_m3h=Hot Flow (L/hr)")
    assert "[exchanger]" in heatrig("reduce", CASES / "slips/two-streams.csv", *options, status=2).stderr


@pytest.mark.parametrize("flows", [(0.05, 0.08), (0.08, 0.05), (0.05, 0.05001), (0.02, 2.0)])
@pytest.mark.parametrize(
    ("arrangement", "subtype"),
    [("counterflow", "counterflow"), ("parallel", "parallel"), ("shell-and-tube", "S&T"), ("crossflow", "crossflow")],
)
def test_each_arrangement_gives_back_the_conductance_that_made_its_temperatures(arrangement, subtype, flows):
    true = ht.effectiveness_NTU_method(*flows, 4000, 4000, subtype, Thi=70, Tci=10, UA=180)
    point = reduced([*flows, 70, true["Tho"], 10, true["Tco"]], arrangement=arrangement, more="area_m2 = 0.2")
    wanted = {"UA_W_K": 180, "U_W_m2K": 900, "heat_W": true["Q"], "effectiveness": true["effectiveness"]}
    wanted |= {"NTU": true["NTU"], "energy_balance": 1}
    assert {key: point[key] for key in wanted} == pytest.approx(wanted, rel=1e-5)


def test_the_factor_of_a_shell_is_fakheris_also_for_equal_capacity_rates():
    point = reduced([0.1, 0.1, 80, 55, 20, 45], arrangement="shell-and-tube")
    assert point["F"] == pytest.approx(ht.F_LMTD_Fakheri(80, 55, 20, 45))


def test_the_uncertainties_agree_with_the_gum_tree_calculator_where_the_end_differences_are_equal():
    point = reduced([0.1, 0.1, 60, 40, 20, 40])
    hot_in, hot_out, cold_in, cold_out = (GTC.ureal(each, math.hypot(0.2, 0.1)) for each in (60, 40, 20, 40))
    hot_W = GTC.ureal(0.1, 0.001) * 4000 * (hot_in - hot_out)
    cold_W = GTC.ureal(0.1, 0.001) * 4000 * (cold_out - cold_in)
    mean_K = (hot_in - cold_out + hot_out - cold_in) / 2
    for key, wanted in {"hot_heat_W": hot_W, "lmtd_K": mean_K, "UA_W_K": (hot_W + cold_W) / 2 / mean_K}.items():
        assert (point[key], point.u[key]) == pytest.approx((wanted.x, wanted.u), rel=1e-3)


def test_each_stream_has_its_own_fluid_and_unit_and_other_temperatures_are_ignored(heatrig):
    text = Path(write_rig(fluid="water", more=PIPE)).read_text(encoding="utf-8")
    text = text.replace('cold_fluid = "water"', 'cold_fluid = "air"')
    text = text.replace("[sensors]\n", '[sensors]\nambient = {}\nmiddle = { role = "other" }\n')
    Path("x.toml").write_text(text, encoding="utf-8")
    heading = ["Hot flow (gpm)", "cold flow (kg/h)", *(f"{name} (F)" for name in (*SENSORS, "middle", "ambient"))]
    write_csv("x.csv", [heading, [0.5, 72, 149, 140, 68, 122, 144, 70]])
    [point] = heatrig("reduce", "x.csv", "--rig", "x.toml", "--json").json["points"]
    hot_kg_s = 0.5 * 3.785412e-3 / 60 * PropsSI("D", "T", 338.15, "P", 101325, "Water")
    assert point["hot_heat_W"] == pytest.approx(hot_kg_s * 4186 * 5, rel=0.001)
    assert point["cold_heat_W"] == pytest.approx(0.02 * 1006.7 * 30, rel=0.001)
    viscosity = PropsSI("V", "T", 335.65, "P", 101325, "Water")
    assert point["Re"] == pytest.approx(4 * hot_kg_s / (math.pi * 0.01 * viscosity), rel=0.001)
    assert point["U_W_m2K"] == pytest.approx(point["UA_W_K"] / (math.pi * 0.012 * 2))


@pytest.mark.parametrize(("flows", "lacking"), [((0.2, ""), "cold_heat_W"), (("", 0.1), "hot_heat_W")])
def test_one_flow_alone_gives_every_result_but_the_balance(flows, lacking):
    point = reduced([*flows, 60, 50, 20, 40]).as_json()
    assert point[lacking] is None and point["energy_balance"] is None
    assert (point["heat_W"], point["effectiveness"]) == pytest.approx((8000, 0.5))
    assert point["NTU"] == pytest.approx(ht.NTU_from_effectiveness(0.5, 0.5))
    assert "no energy balance" in point["advice"][0] and not point["warnings"]


def test_the_reconciled_heat_follows_the_stream_whose_temperature_changes_most():
    point = reduced([2.0, 0.05, 60, 59.4, 20, 40])
    assert point["hot_heat_W"] == pytest.approx(4800)
    assert point["heat_W"] == pytest.approx(4000, rel=0.005) and point.u["heat_W"] < 80
    assert "changes by only 0.60 ± 0.32 K" in said(point)


@pytest.mark.parametrize("share", [0.4, 0.8, 1.25, 2.0])
def test_heats_that_disagree_give_a_warning_and_an_interval_that_covers_both(share):
    point = reduced([0.1, 0.1 * share, 60, 45, 20, 35])
    assert f"takes up {100 * share:.0f} %" in said(point)
    for key in ("hot_heat_W", "cold_heat_W"):
        assert abs(point["UA_W_K"] - point[key] / 25) < 2 * point.u["UA_W_K"]
    assert next(iter(point["budget"])) == "energy balance"


def rows_at(flows, UA_W_K=200):
    rows = []
    for hot, cold in flows:
        true = ht.effectiveness_NTU_method(hot, cold, 4000, 4000, "counterflow", Thi=60, Tci=15, UA=UA_W_K)
        rows.append([hot, cold, 60, round(true["Tho"], 1), 15, round(true["Tco"], 1)])
    return rows


def test_a_study_with_rough_balances_loses_no_point_and_has_no_sensor_accused(heatrig):
    rows = rows_at([(hot, cold) for hot in (0.05, 0.1) for cold in (0.04, 0.07, 0.1)])
    for row, share in zip(rows, (1, 0.75, 1, 1, 1.3, 0.85), strict=True):
        row[1] *= share
    write_csv("x.csv", [[*FLOWS, *SENSORS], *rows])
    found = heatrig("reduce", "x.csv", "--rig", write_rig(), "--json")
    assert len(found.json["points"]) == 6 and " reads " not in found.stderr


def test_a_slipped_decimal_in_one_row_is_named(heatrig):
    rows = rows_at([(hot, cold) for hot in (0.05, 0.1) for cold in (0.04, 0.07, 0.1)])
    rows[3][2] = 6.0
    write_csv("x.csv", [[*FLOWS, *SENSORS], *rows])
    assert "line 5: hot_in reads 6.0 °C" in heatrig("reduce", "x.csv", "--rig", write_rig(), status=2).stderr


@pytest.mark.parametrize(
    ("arrangement", "row", "reason"),
    [
        ("counterflow", [0.1, 0.1, 20, 35, 60, 45], "the two streams are swapped"),
        ("counterflow", [0.1, 0.1, 45, 60, 20, 35], "hot_in and hot_out are swapped"),
        ("counterflow", [0.1, 0.1, 60, 45, 35, 20], "cold_in and cold_out are swapped"),
        ("counterflow", [0.1, 0.03, 60, 47, 20, 62], "effectiveness of 1 or more"),
        ("counterflow", [0.03, 0.1, 60, 20, 20, 32], "effectiveness of 1 or more"),
        ("parallel", [0.1, 0.1, 60, 35, 20, 45], "temperature cross suggests counterflow"),
        ("shell-and-tube", [0.1, 0.1, 60, 30, 20, 50], "F is undefined"),
        ("crossflow", [0.1, 0.1, 60, 21, 20, 59], "F is undefined"),
        ("counterflow", [0.01, 0.1, 120, 70, 20, 50], "changes both its phase and its temperature"),
        ("counterflow", [0.1, 0.1, 140, 122, 68, 86], "give --temperature-unit"),
        ("counterflow", [0.002, "", 100, 100, 20, 30], "does not use latent heats"),
        ("counterflow", [2.0, "", 60, 59.8, 20, 30], "changes by only 0.20"),
        ("counterflow", [6.0, 0.1, 60, 45, 20, 35], "Check the unit of each flow"),
        ("counterflow", [0, 0.1, 60, 45, 20, 35], "the hot flow is not above zero"),
        ("counterflow", ["", "", 60, 45, 20, 35], "no reading of either flow"),
        ("counterflow", [0.1, 0.1, 60, "", 20, 35], "needs all four"),
    ],
)
def test_impossible_readings_are_refused_with_their_likely_cause(heatrig, arrangement, row, reason):
    write_csv("x.csv", [["n", *FLOWS, *SENSORS], [1, *row]])
    assert reason in heatrig("reduce", "x.csv", "--rig", write_rig(arrangement, "water"), status=2).stderr


@pytest.mark.parametrize(
    ("arrangement", "row", "warning"),
    [
        ("shell-and-tube", [0.1, 0.1, 60, 37.5, 20, 42.5], "it changes steeply"),
        ("counterflow", [0.1, 0.025, 60, 50.1, 20, 59.6], "only 0.40 ± 0.32 K apart"),
        ("counterflow", [0.15, 0.025, 60, 50, 20, 57], "from the four temperatures alone"),
    ],
)
def test_a_result_at_the_edge_of_the_possible_has_a_warning(arrangement, row, warning):
    point = reduced(row, arrangement=arrangement)
    assert warning in said(point) and point["effectiveness"] < 1


def test_a_temperature_cross_is_no_fault_in_counterflow():
    point = reduced([0.1, 0.1, 60, 30, 20, 50])
    assert point["UA_W_K"] == pytest.approx(1200) and not point.warnings


@pytest.mark.parametrize("arrangement", ["counterflow", "shell-and-tube"])
@pytest.mark.parametrize("steam", [[0.004, 100.1, 99.9], ["", 120, 120], [0.004, 92, 92]])
def test_condensing_steam_gives_the_conductance_from_the_cold_stream(arrangement, steam):
    flow, *celsius = steam
    point = reduced([flow, 0.1, *celsius, 20, 40], arrangement=arrangement, fluid="water")
    span_K = celsius[0] - 20
    assert point["NTU"] == pytest.approx(-math.log(1 - 20 / span_K), rel=0.003)
    assert point["heat_W"] == pytest.approx(8360, rel=0.001) and "taken to condense" in said(point)


def test_water_under_pressure_stays_a_liquid(heatrig):
    write_csv("x.csv", [[*FLOWS, *SENSORS], [0.1, 0.1, 130, 110, 20, 40.3]])
    options = ("--rig", write_rig(fluid="water"), "--set", "pressure_Pa=4e5", "--json")
    [point] = heatrig("reduce", "x.csv", *options).json["points"]
    assert point["hot_heat_W"] == pytest.approx(0.1 * 4244 * 20, rel=0.001)


def test_a_conductance_that_the_sizes_cannot_give_has_a_warning():
    assert "what the wall and the film" in said(reduced([0.1, 0.1, 60, 30, 20, 50], more=PIPE.replace("2000", "200")))
    assert "usual values for these fluids" in said(reduced([0.1, 0.1, 60, 45, 20, 35], more="area_m2 = 750"))


@pytest.mark.parametrize(
    ("meaning", "spellings"),
    [
        ("parallel", ["Parallel", "co-current", "Cocurrent flow", "concurrent", "PF", "parallel_flow"]),
        ("counterflow", ["Counter flow", "CF", "counter-current", "COUNTER", "Countercurrent Flow"]),
        ("shell-and-tube", ["Shell & Tube", "shell and tube"]),
        ("crossflow", ["Cross flow", "cross-flow"]),
        (None, ["C", "CC", "1", "flow", ""]),
    ],
)
def test_an_arrangement_has_its_usual_spellings(meaning, spellings):
    assert {arrangement_of(text) for text in spellings} == {meaning}


@pytest.mark.parametrize("heading", ["arrangement", "Flow type", "configuration"])
def test_a_column_gives_each_row_its_arrangement(heatrig, heading):
    rows = [[text, 0.1, 0.1, 60, 45, 20, 35] for text in ("Counter flow", "co-current", "")]
    write_csv("x.csv", [[heading, *FLOWS, *SENSORS], *rows])
    points = heatrig("reduce", "x.csv", "--rig", write_rig("crossflow"), "--json").json["points"]
    assert [each["lmtd_K"] for each in points] == pytest.approx([25, 30 / math.log(4), 30 / math.log(4)])


def test_an_arrangement_can_be_set_and_an_unknown_one_is_refused(heatrig):
    write_csv("x.csv", [[*FLOWS, *SENSORS], [0.1, 0.1, 60, 45, 20, 35]])
    command = ("reduce", "x.csv", "--rig", write_rig(), "--set")
    assert heatrig(*command, "arrangement=PF", "--json").json["points"][0]["arrangement"] == "parallel"
    assert "cannot be 'CC'. Choose from counterflow" in heatrig(*command, "arrangement=CC", status=2).stderr


def test_a_stream_that_was_turned_round_with_the_arrangement_is_followed(heatrig):
    write_csv("x.csv", [["arrangement", *FLOWS, *SENSORS], ["parallel", 0.1, 0.1, 60, 45, 35, 20]])
    [point] = heatrig("reduce", "x.csv", "--rig", write_rig(), "--json").json["points"]
    assert point["lmtd_K"] == pytest.approx(30 / math.log(4))
    assert "cold_out is taken as its inlet" in point["warnings"][0]


def test_a_formula_supplies_a_flow_and_uses_a_result(heatrig):
    formulas = '[inputs]\nt = { unit = "s", u = 0.2 }\n[formulas]\nhot_mass_flow_kg_s = "2 / t"\nR = "1 / UA_W_K"\n'
    Path("x.toml").write_text(Path(write_rig()).read_text(encoding="utf-8") + formulas, encoding="utf-8")
    write_csv("x.csv", [["t (s)", *SENSORS], [20, 60, 45, 20, 35]])
    [point] = heatrig("reduce", "x.csv", "--rig", "x.toml", "--json").json["points"]
    assert point["R"] == pytest.approx(25 / 6000) and "input t" in point["budget"]


@pytest.mark.parametrize("noise", [0.01, 0.02, 0.04])
def test_a_noisy_flow_meter_loses_no_setting_of_a_log_and_mixes_none(noise):
    draw = np.random.default_rng(3)
    flows_kg_s = (0.04, 0.055, 0.075, 0.1)
    rows = []
    outlets_C = np.array([20.0, 15.0])
    for hot_kg_s in flows_kg_s:
        steady = ht.effectiveness_NTU_method(hot_kg_s, 0.16, 4000, 4000, Thi=60, Tci=15, UA=150)
        for _ in range(360):
            outlets_C += (np.array([steady["Tho"], steady["Tco"]]) - outlets_C) * -math.expm1(-5 / 60)
            read_C = np.array([60, outlets_C[0], 15, outlets_C[1]]) + draw.normal(0, 0.04, 4)
            rows.append([5 * len(rows), *np.array([hot_kg_s, 0.16]) * draw.normal(1, noise, 2), *read_C.round(2)])
    points = api.reduce(write_csv("x.csv", [["time_s", *FLOWS, *SENSORS], *rows]), rig=write_rig())
    assert [point["hot_mass_flow_kg_s"] for point in points] == pytest.approx(flows_kg_s, rel=0.02)
    assert [point["UA_W_K"] for point in points] == pytest.approx([150] * 4, rel=0.02)
