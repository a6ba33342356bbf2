"""The local h along a heated body, and its mean over the area."""

import json
import math

import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.integrate import quad, solve_bvp

import heatrig as api
from benchmarks import local_h
from heatrig.errors import InputError
from heatrig.experiments.external import jet
from heatrig.experiments.heated_body import local_correlations
from heatrig.experiments.registry import experiment_of
from heatrig.rig_files import parse_rig
from support import CASES, write_csv

SHEET = CASES / "forms" / "vertical-cylinder.csv"
RIG = CASES / "forms" / "vertical-cylinder.toml"
UPRIGHT = {"shape": "cylinder", "orientation": "vertical", "area_m2": 0.06, "length_scale_mm": 500}
X_MM = np.array([10, 50, 100, 200, 300, 400, 490])


def rig_text(x_mm, wired=False, **keys):
    body = "\n".join(f"{key} = {json.dumps(value)}" for key, value in ({"emissivity": 0, "loss_W_K": 0} | keys).items())
    lines = []
    for n, x in enumerate(x_mm):
        position = [] if x is None else [f"x_mm = {x}"]
        lines.append(f"wall_{n} = {{ {', '.join([*position, *[f'input = {n}'] * wired])} }}")
    ambient = "ambient = { input = 20 }" if wired else "ambient = {}"
    return f'format = 4\nname = "a"\n[body]\n{body}\n[sensors]\n' + "\n".join([*lines, ambient])


def reduced(tmp_path, x_mm, rises_K, power_W=18, speed=0, **keys):
    """`rises_K` may have a row for each point, and then so has `power_W`."""
    rises_K = np.atleast_2d(rises_K)
    heading = ["power_W", "velocity_m_s", *(f"wall_{n}" for n in range(len(x_mm))), "ambient"]
    meters = np.broadcast_arrays(power_W, speed, rises_K[:, 0])
    rows = [
        [power, u, *("" if math.isnan(rise) else round(20 + rise, 3) for rise in row), 20]
        for power, u, _, row in zip(*meters, rises_K, strict=True)
    ]
    return api.reduce(write_csv(tmp_path / "a.csv", [heading, *rows]), rig=parse_rig(rig_text(x_mm, **keys), "a"))


def power_law_K(x_mm, exponent=0.2, length_mm=500):
    """Its mean over the length is 50 K."""
    return 50 * (1 + exponent) * (np.abs(x_mm) / length_mm) ** exponent


def air(name, celsius):
    return PropsSI(name, "T", celsius + 273.15, "P", 101325, "air")


@pytest.mark.claim("with the local h along them")
def test_the_vertical_cylinder(heatrig):
    points = api.reduce(SHEET, rig=RIG)
    first = points[0]
    assert first["h_local_W_m2K"] == pytest.approx([10.43, 7.73, 6.81, 6.02, 5.61, 5.33, 5.15], abs=0.006)
    assert first["h"] == pytest.approx(6.03, rel=0.004)
    assert first["Nu_local"] == pytest.approx(first["Nu_local_expected"], rel=0.1)
    assert not any(point.warnings or point.left_out for point in points)
    stations = points.to_dataframe("stations")
    assert list(stations["x_m"][:7]) == pytest.approx(X_MM / 1000)
    assert list(stations["u_h_local_W_m2K"][:7]) == pytest.approx(first.u["h_local_W_m2K"])
    assert "10.4 ± 1.0" in heatrig("reduce", SHEET, "--rig", RIG, "--local").stdout


def test_the_report_has_the_local_values(heatrig, tmp_path):
    heatrig("report", SHEET, "--rig", RIG, "--out", tmp_path / "out")
    assert (tmp_path / "out" / "figures" / "local.png").exists()
    assert (tmp_path / "out" / "tables" / "stations.csv").exists()
    methods = (tmp_path / "out" / "methods.txt").read_text(encoding="utf-8")
    assert "7 positions along 500 mm" in methods
    assert "no conduction along the wall" in methods


@pytest.mark.parametrize("x_mm", [X_MM, [100, 250, 400], [300, 450]])
def test_the_mean_holds_the_truth_however_little_the_stations_cover(tmp_path, x_mm):
    [point] = reduced(tmp_path, x_mm, power_law_K(np.array(x_mm), 0.35), **UPRIGHT)
    assert abs(point["mean_wall_C"] - 70) < 2 * point.u["mean_wall_C"]
    assert (point.u["mean_wall_C"] < 1) == (len(x_mm) == 7)
    assert any("depends on an extrapolation" in text for text in point.warnings) == (len(x_mm) == 2)


def test_a_round_jet_s_surface_is_weighted_in_rings(tmp_path):
    x_mm = np.array([-40, 0, 20, 60, 80, 100])
    keys = {"shape": "plate", "jet": "round", "area_m2": math.pi * 0.1**2, "length_scale_mm": 20}
    [point] = reduced(tmp_path, x_mm, 20 + 0.3 * np.abs(x_mm), power_W=60, speed=15, **keys)
    assert point["mean_wall_C"] == pytest.approx(20 + 20 + 0.3 * 100 * 2 / 3, abs=0.3)
    assert point["x_m"] == pytest.approx([0, 0.02, 0.04, 0.06, 0.08, 0.1])
    assert point["Nu_local"][0] == pytest.approx(60 / (math.pi * 0.01) / 20 * 0.02 / air("L", 30), rel=0.002)
    assert point["correlation"] is None
    assert np.isnan(point["Nu_local_expected"]).all()

    [point] = reduced(tmp_path, x_mm, 20 + 0.3 * np.abs(x_mm), power_W=60, speed=15, nozzle_distance_mm=120, **keys)
    re = point["Re"]
    martin = 2 * re**0.5 * (1 + 0.005 * re**0.55) ** 0.5 * point["Pr"] ** 0.42 * 0.2 * (1 - 1.1 * 0.2)
    assert point["Nu_expected"] == pytest.approx(martin, rel=0.002)
    assert np.isfinite(point["Nu_local_expected"]).tolist() == [False] * 3 + [True] * 3


def test_a_jet_s_local_law_adds_up_to_martin_s_mean():
    ring, _ = quad(lambda r: 2 * r * jet.local_nusselt(np.array(2e4), np.array(0.7), np.array(r), 3.0), 3, 7)
    assert ring == pytest.approx(49 * jet.mean_nusselt(2e4, 0.7, 7, 3) - 9 * jet.mean_nusselt(2e4, 0.7, 3, 3))


@pytest.mark.parametrize("pr", [0.7, 7.0])
def test_the_laminar_law_is_that_of_the_similarity_solution(pr):
    """Sparrow and Gregg's equations for a uniform flux, in which Nu_x = (Gr* / 5)^(1/5) / θ(0)."""

    def rates(_, y):
        f, df, d2f, theta, dtheta = y
        return [df, d2f, 3 * df**2 - 4 * f * d2f - theta, dtheta, pr * (df * theta - 4 * f * dtheta)]

    eta = np.linspace(0, 10, 100)
    fading = np.exp(-eta)
    guess = [0.3 * (1 - fading), 0.3 * eta * fading, 0.3 * fading, fading, -fading]
    found = solve_bvp(rates, lambda wall, far: [wall[0], wall[1], wall[4] + 1, far[1], far[3]], eta, guess)
    gr_star = 1e8
    nusselt = (gr_star / 5) ** 0.2 / found.y[3, 0]
    ra = np.array(gr_star * pr / nusselt)
    assert local_correlations.natural_plate_nusselt(ra, np.array(pr)) == pytest.approx(nusselt, rel=0.005)


def test_the_turbulent_law_is_near_churchill_and_chu_s_mean():
    """A turbulent h does not depend on x, so the local Nu and the mean one are alike."""
    nusselt = local_correlations.natural_plate_nusselt(np.array(1e12), np.array(0.7))
    assert nusselt == pytest.approx(ht.Nu_vertical_plate_Churchill(0.7, 1e12 / 0.7), rel=0.16)


@pytest.mark.parametrize("diameter_m", [0.01, 0.04, 0.2])
def test_the_curvature_factor_is_near_the_derivative_of_popiel_s(diameter_m):
    def popiel(x_m):
        gr = 5e9 * x_m**3
        return ht.Nu_vertical_cylinder_Popiel_Churchill(0.7, gr, x_m, diameter_m) / ht.Nu_vertical_plate_Churchill(
            0.7, gr
        )

    local = (0.301**0.75 * popiel(0.301) - 0.299**0.75 * popiel(0.299)) / (0.301**0.75 - 0.299**0.75)
    plate = local_correlations.natural_plate_nusselt(np.array(0.7 * 5e9 * 0.3**3), np.array(0.7))
    assert local_correlations.curvature_factor(plate, 0.3 / diameter_m) == pytest.approx(local, rel=0.07)


def test_a_plate_in_a_stream_is_laminar_and_then_turbulent(tmp_path):
    [point] = reduced(tmp_path, [100, 900], [10, 10], 150, 20, shape="plate", area_m2=0.3, length_scale_mm=1000)
    re = 20 * np.array([0.1, 0.9]) * air("D", 25) / air("V", 25)
    expected = np.array([0.453 * re[0] ** 0.5, 0.0308 * re[1] ** 0.8]) * air("Prandtl", 25) ** (1 / 3)
    assert point["Nu_local_expected"] == pytest.approx(expected, rel=0.003)
    assert point["Nu_local"] == pytest.approx(50 * np.array([0.1, 0.9]) / air("L", 25), rel=0.003)


def test_a_horizontal_cylinder_s_x_is_along_its_axis(tmp_path):
    keys = {"shape": "cylinder", "area_m2": math.pi * 0.025 * 0.4, "length_scale_mm": 25}
    [point] = reduced(tmp_path, [20, 200, 380], [50, 50, 50], **keys)
    assert point["Nu_local"] == pytest.approx([point["Nu"]] * 3, rel=0.005)
    assert np.isnan(point["Nu_local_expected"]).all()
    assert not point.warnings


def test_sensors_may_be_unsorted_shared_or_missing(tmp_path):
    x_mm = np.array([400, 10, 200, 200, 490, 100])
    rises_K = power_law_K(x_mm) + np.array([0, 0, 1, -1, 0, math.nan])
    [point] = reduced(tmp_path, x_mm, rises_K, **UPRIGHT)
    assert point["x_m"] == pytest.approx([0.01, 0.2, 0.4, 0.49])
    assert point["h_local_W_m2K"] == pytest.approx(300 / power_law_K(np.array([10, 200, 400, 490])), rel=1e-4)
    assert point.u["wall_C"][1] == pytest.approx(1, rel=0.05)
    assert point["h"] == pytest.approx(6, rel=0.01)


def test_a_sensor_with_no_position_is_named_and_not_used(tmp_path):
    [point] = reduced(tmp_path, [*X_MM, None], [*power_law_K(X_MM), 58], **UPRIGHT)
    assert point["h"] == pytest.approx(6, rel=0.005)
    assert "no x_mm, so they are in no result: wall_7" in point.warnings[0]


@pytest.mark.parametrize(
    ("x_mm", "keys", "why"),
    [
        ([100, 900], UPRIGHT, "wall_1 has x_mm = 900, and the body runs from 0 to 500 mm"),
        ([-20, 100], UPRIGHT, "wall_0 has x_mm = -20"),
        ([0.1, 0.4], UPRIGHT, "metres"),
        ([5, 20], UPRIGHT | {"shape": "sphere", "length_scale_mm": 138}, "sphere"),
    ],
)
def test_positions_that_cannot_be_used_give_the_plain_mean_and_say_why(tmp_path, x_mm, keys, why):
    [point] = reduced(tmp_path, x_mm, [48, 52], **keys)
    assert point["h"] == pytest.approx(6)
    assert "x_m" not in point
    assert why in point.warnings[0]


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ({"wall_mm": 1}, "conductivity_W_mK"),
        ({"jet": "round"}, "plate"),
        ({"shape": "plate", "jet": "slot"}, "length_mm"),
    ],
)
def test_keys_that_need_others_say_so(keys, remedy):
    with pytest.raises(InputError, match=remedy):
        parse_rig(rig_text(X_MM, **UPRIGHT | keys), "a")


@pytest.mark.parametrize("case", local_h.CASES.values(), ids=list(local_h.CASES))
def test_conduction_is_allowed_for_only_if_the_wall_is_given(case):
    allowed, u = local_h.trial(case, "brass of 1 mm", None)
    ignored, _ = local_h.trial(case, "brass of 1 mm", None, stated=False)
    assert abs(allowed[0]) < 0.005
    assert abs(ignored[0]) < 0.005
    assert np.linalg.norm(allowed) < np.linalg.norm(ignored) / 4
    assert np.all(np.abs(allowed) < 2 * u)


def test_noise_does_not_wreck_a_copper_wall():
    """Second differences of these readings would be out by more than h itself."""
    trials = [local_h.trial(local_h.CASES["a vertical cylinder"], "copper of 1.5 mm", seed) for seed in range(10)]
    errors, u = np.transpose(trials, (1, 0, 2))
    assert np.sqrt(np.mean(errors**2)) < 0.1
    assert np.mean(np.abs(errors) < 2 * u) > 0.92


def test_readings_that_a_copper_wall_cannot_have_draw_a_warning(tmp_path):
    keys = UPRIGHT | {"wall_mm": 2, "conductivity_W_mK": 390}
    [point] = reduced(tmp_path, X_MM, [47, 50, 47, 52, 48, 53, 49], **keys)
    assert any("from any profile that this wall can have" in text for text in point.warnings)
    assert point["h_local_W_m2K"] == pytest.approx([6] * 7, rel=1.5)


def test_a_steep_gradient_is_no_gross_error_and_a_slip_in_it_is(tmp_path):
    x_mm = np.array([5, 30, 80, 160, 250, 350, 450])
    powers_W = np.array([30, 45, 60, 75, 90])
    keys = {"speed": 5, "shape": "plate", "area_m2": 0.06, "length_scale_mm": 500}
    rises_K = np.outer(powers_W / 60, power_law_K(x_mm, 0.5))
    assert not any(point.warnings or point.left_out for point in reduced(tmp_path, x_mm, rises_K, powers_W, **keys))
    rises_K[2, 4] -= 36  # 73.0 °C was typed as 37.0
    assert [list(point.left_out) for point in reduced(tmp_path, x_mm, rises_K, powers_W, **keys)][2] == ["wall_4"]


def test_a_cool_leading_edge_is_not_taken_for_a_detached_sensor():
    x_mm = np.array([5, 100, 200, 300, 400])
    experiment = experiment_of(parse_rig(rig_text(x_mm, shape="plate", area_m2=0.06, length_scale_mm=500), "a"))
    sound_K = power_law_K(x_mm, 0.5)
    rises_K = np.array([sound_K, sound_K * [1, 1, 0.05, 1, 1]])
    assert (rises_K < experiment.least_wall_rise_K(rises_K)).tolist() == [
        [False] * 5,
        [False, False, True, False, False],
    ]


def test_a_live_run_with_a_gradient_keeps_every_sensor_and_does_not_trip(heatrig, simulated, tmp_path):
    keys = UPRIGHT | {"emissivity": 0.1, "mass_kg": 0.1, "heat_capacity_J_kgK": 500}
    (tmp_path / "a.toml").write_text(rig_text(X_MM, wired=True, **keys) + "\n[steady]\nprecision_percent = 1")
    words = ["--rig", tmp_path / "a.toml", "--emulate", "--watts", 20, "--points", 1, "--out", "a.heatrig", "--json"]
    run = heatrig("run", *words)
    [point] = run.json["points"]
    assert point["h"] == pytest.approx(point["truth"]["h"], rel=0.025)
    assert point["h_local_W_m2K"][0] > 2 * point["h_local_W_m2K"][-1]
    assert len(point["x_m"]) == 7
    assert "tripped" not in run.stderr


def test_positions_that_run_from_the_top_draw_a_warning(tmp_path):
    rises_K = power_law_K(X_MM, 0.2)
    for x_mm, is_warned in ((X_MM, False), (500 - X_MM, True)):
        [point] = reduced(tmp_path, x_mm, rises_K, **UPRIGHT)
        assert any("rises with x" in text for text in point.warnings) == is_warned
