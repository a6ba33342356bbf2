"""The residuals of fins and of cooling curves, and a body's unstated errors, against plants that are solved here."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_bvp, solve_ivp
from scipy.signal import lfilter

import heatrig as api
from heatrig.experiments.cooling.cooling_log import CoolingLog, find_stretches
from heatrig.experiments.cooling.curve import Conditions, reduce_curve
from heatrig.rig_files import parse_rig
from support import write_csv

SIGMA = 5.670374419e-8
AIR_C = 20.0
X_M = np.linspace(0, 0.3, 7)


def radiated_W_m2(emissivity, excess_K, walls_K):
    return emissivity * SIGMA * ((293.15 + excess_K) ** 4 - (293.15 + walls_K) ** 4)


def rig_of(text):
    return parse_rig(f'format = 4\nname = "a"\n{text}', "rig.toml")


def reduced(tmp_path, rig, rows):
    return api.reduce(write_csv(tmp_path / "a.csv", [list(rows[0]), *(row.values() for row in rows)]), rig=rig)


def fin_rig(emissivity, more=""):
    sensors = "".join(f"wall_{n} = {{ x_mm = {1000 * x:.0f} }}\n" for n, x in enumerate(X_M))
    fin = f"diameter_mm = 12\nlength_mm = 300\nconductivity_W_mK = 120\nemissivity = {emissivity}"
    return rig_of(f"[fin]\n{fin}\n{more}\n[sensors]\n{sensors}")


def fin_K(h_c, emissivity, walls_K=0.0, base_K=70):
    """The excess at the sensors. `h_c` is a function of the place and of the excess."""

    def flux(x, excess):
        return h_c(x, np.abs(excess)) * excess + radiated_W_m2(emissivity, excess, walls_K)

    solved = solve_bvp(
        lambda x, y: [y[1], 4 * flux(x, y[0]) / (120 * 0.012)],
        lambda base, tip: [base[0] - base_K, 120 * tip[1] + flux(0.3, tip[0])],
        np.linspace(0, 0.3, 31),
        np.ones((2, 31)),
    )
    return solved.sol(X_M)[0]


def fin_row(excess_K):
    return {f"wall_{n}": AIR_C + each for n, each in enumerate(excess_K)} | {"ambient": AIR_C}


def test_a_fin_in_natural_convection_seldom_misfits(tmp_path):
    draw = np.random.default_rng(0)
    true_K = fin_K(lambda _, excess: 9 * (excess / 70) ** 0.2, 0.3)
    points = reduced(tmp_path, fin_rig(0.3), [fin_row(draw.normal(true_K, 0.22)) for _ in range(30)])
    assert sum(point.misfits for point in points) <= 1
    assert list(points[0]["residual_K"].values()) == pytest.approx(points[0]["wall_C"] - points[0]["fitted_C"])


def test_a_fin_whose_outer_half_is_in_a_draught_misfits_and_is_less_certain(tmp_path):
    profiles = [fin_K(lambda *_: 10, 0.3), fin_K(lambda x, _: 20 + 10 * np.tanh((x - 0.15) / 0.02), 0.3)]
    even, draughty = reduced(tmp_path, fin_rig(0.3), [fin_row(each) for each in profiles])
    assert max(map(abs, even["residual_K"].values())) < 0.02 and "misfit of the profile" not in even["budget"]
    assert "do not follow a fin's profile" in " ".join(draughty.warnings)
    assert next(iter(draughty["budget"])) == "misfit of the profile"


def test_the_budget_of_a_fin_has_what_warmer_walls_do_to_it(tmp_path):
    """The plant's walls are one standard uncertainty above the air."""
    rows = [fin_row(fin_K(lambda *_: 8, 0.9, walls_K)) for walls_K in (0, 2)]
    level, warmer = reduced(tmp_path, fin_rig(0.9), rows)
    moved = 1 - warmer["h_convective"] / level["h_convective"]
    assert level["budget"]["temperature of the surroundings"] / level["Nu"] == pytest.approx(moved, rel=0.15)
    [known] = reduced(tmp_path, fin_rig(0.9, "[uncertainty]\nroom_K = 0"), rows[:1])
    assert known["Nu"] == level["Nu"] and "temperature of the surroundings" not in known["budget"]


def body_rig(more="", air="ambient", emissivity=0.8):
    body = f'shape = "cylinder"\narea_m2 = 0.0157\nlength_scale_mm = 25\nemissivity = {emissivity}'
    return rig_of(
        f"[body]\n{body}\nmass_kg = 0.2\nheat_capacity_J_kgK = 900\n{more}\n[sensors]\nwall = {{}}\n{air} = {{}}"
    )


def supports_W_K(draw, h):
    """Two long rods of 3 to 8 mm, of anything from plastic to steel."""
    diameter_m = draw.uniform(0.003, 0.008)
    conductivity_W_mK = draw.uniform(0.3, 50)
    return 2 * math.sqrt(h * math.pi**2 * diameter_m**3 / 4 * conductivity_W_mK)


def held_share(points, key, truths):
    return np.mean([abs(each[key] - true) <= 2 * each.u[key] for each, true in zip(points, truths, strict=True)])


@pytest.mark.long
def test_a_body_on_supports_that_its_rig_file_omits_is_within_its_uncertainty(tmp_path):
    draw = np.random.default_rng(1)
    truths = 10 ** draw.uniform(0.8, 2, 60)
    rows = []
    for h in truths:
        excess_K = draw.uniform(20, 70)
        surface_W = 0.0157 * (h * excess_K + radiated_W_m2(draw.normal(0.8, 0.04), excess_K, draw.normal(0, 2)))
        power_W = (surface_W + supports_W_K(draw, h + 5) * excess_K) * draw.normal(1, 0.01)
        rows.append({"power_W": power_W, "wall": draw.normal(AIR_C + excess_K, 0.22), "ambient": AIR_C})
    unknown = reduced(tmp_path, body_rig(), rows)
    denied = reduced(tmp_path, body_rig("loss_W_K = 0"), rows)
    assert held_share(unknown, "h_convective", truths) >= 0.9 and held_share(denied, "h_convective", truths) < 0.7
    assert [each["h"] for each in unknown] == [each["h"] for each in denied]
    assert "end losses" not in denied[0]["budget"]


def test_the_budget_of_a_body_has_its_walls_and_a_room_that_no_sensor_reads(tmp_path):
    [point] = reduced(tmp_path, body_rig("loss_W_K = 0.02", "inlet"), [{"power_W": 15, "wall": 80, "inlet": AIR_C}])
    per_W = point["Nu"] / point["heat_W"]
    radiant_W_K = 0.0157 * 0.8 * 4 * SIGMA * 293.15**3
    assert point["budget"]["temperature of the surroundings"] == pytest.approx(2 * radiant_W_K * per_W, rel=0.01)
    assert point["budget"]["room temperature"] == pytest.approx(2 * (radiant_W_K + 0.02) * per_W, rel=0.01)


def cooled_K(h_c, emissivity, first_K, time_s, walls_K=0.0):
    """`h_c` is a function of the time and of the excess."""

    def slope(t, excess):
        return -0.0157 / 180 * (h_c(t, np.abs(excess)) * excess + radiated_W_m2(emissivity, excess, walls_K))

    return solve_ivp(slope, time_s[[0, -1]], [first_K], t_eval=time_s, rtol=1e-6).y[0]


def curve_of(time_s, excess_K, emissivity=0.8, more="loss_W_K = 0"):
    excess_K = np.reshape(excess_K, (len(time_s), -1))
    names = tuple("abc"[: excess_K.shape[1]])
    times_s = np.broadcast_to(time_s[:, None], excess_K.shape)
    log = CoolingLog(names, times_s, AIR_C + excess_K, np.full(len(time_s), AIR_C), None, 0.2, 0.1)
    stretch = max(find_stretches(log), key=lambda each: len(each.rows))
    return reduce_curve(log, stretch, body_rig(more, emissivity=emissivity), Conditions(), "a curve 1")


def healthy_curve(seed):
    """In still air or in a stream, logged densely with correlated noise or typed in whole degrees."""
    draw = np.random.default_rng(seed)
    first_K = draw.choice([-18, 25, 60, 130, 300])
    emissivity = draw.uniform(0.05, 0.9)
    forced = draw.choice([0, 0, 15, 60])

    def h_c(_, excess):
        return np.cbrt(forced**3 + (3.3 * excess**0.25) ** 3)

    duration_s = draw.uniform(0.7, 4) * 180 / 0.0157 / (h_c(0, abs(first_K)) + 6 * emissivity)
    time_s = np.linspace(0, duration_s, draw.choice([8, 20, 300, 2000]))
    true_K = cooled_K(h_c, emissivity, first_K, time_s, draw.normal(0, 2)) + draw.normal(0, 0.3)
    if len(time_s) < 30:
        return curve_of(time_s, true_K.round(), emissivity)
    kept = math.exp(-time_s[1] / 30)
    noise_K = lfilter([math.sqrt(1 - kept**2)], [1, -kept], draw.normal(0, 0.2, len(time_s)))
    return curve_of(time_s, (4 * (true_K + noise_K)).round() / 4, emissivity)


@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 220), marks=pytest.mark.long)])
def test_healthy_curves_seldom_misfit(seeds):
    assert sum(healthy_curve(seed).misfits for seed in seeds) <= 0.02 * len(seeds)


TIME_S = np.arange(0, 1500.0, 3)


def test_the_bend_of_natural_convection_is_advice_and_no_warning():
    curve = curve_of(2 * TIME_S, cooled_K(lambda _, excess: 3.3 * excess**0.25, 0.8, 120, 2 * TIME_S))
    assert not curve.warnings and "h changes along the curve" in curve.advice[0] and curve.residual_K["a"] > 0.5


@pytest.mark.parametrize(("before", "after"), [(10, 20), (30, 20), (25, 31)])
def test_a_curve_whose_stream_changed_misfits_and_its_interval_holds_both_values(before, after):
    curve = curve_of(TIME_S, cooled_K(lambda t, _: before if t < 300 else after, 0, 80, TIME_S), emissivity=0)
    assert "not one exponential" in curve.warnings[0]
    assert max(abs(curve.h - before), abs(curve.h - after)) < 2 * curve.u["h"]


@pytest.mark.parametrize("wrong_K", [-5, 5])
def test_a_wrong_ambient_temperature_is_a_misfit_that_the_uncertainty_covers(wrong_K):
    curve = curve_of(TIME_S / 2, cooled_K(lambda *_: 60, 0, 100, TIME_S / 2) + wrong_K, emissivity=0)
    assert "Check the ambient" in curve.warnings[0] and 3 < abs(curve.h - 60) < 2 * curve.u["h"]


def test_the_residual_of_a_curve_is_each_sensors_root_mean_square():
    noise_K = np.random.default_rng(0).normal(0, [0.05, 0.3], (len(TIME_S), 2))
    curve = curve_of(TIME_S, 80 * np.exp(-TIME_S / 900)[:, None] + noise_K)
    assert curve["residual_K"] == pytest.approx({"a": 0.05, "b": 0.3}, rel=0.1) and not curve.misfits


def test_a_cooling_body_on_supports_is_within_its_uncertainty():
    draw = np.random.default_rng(2)
    held = []
    for h in 10 ** draw.uniform(1, 2, 20):
        tau_s = 180 / (0.0157 * h + supports_W_K(draw, h))
        time_s = np.linspace(0, 2 * tau_s, 25)
        curve = curve_of(time_s, 80 * np.exp(-time_s / tau_s), emissivity=0, more="")
        held.append(abs(curve.h - h) < 2 * curve.u["h"])
    assert np.mean(held) >= 0.9 and "body.loss_W_K" in curve.advice[0]


def test_the_uncertainty_of_a_curve_has_what_warmer_walls_do_to_it():
    level, warmer = (cooled_K(lambda *_: 8, 0.8, 15, TIME_S, walls_K) for walls_K in (0, 2))
    curve = curve_of(TIME_S, level)
    known = curve_of(TIME_S, level, more="loss_W_K = 0\n[uncertainty]\nroom_K = 0")
    of_walls = math.sqrt(curve.u["h"] ** 2 - known.u["h"] ** 2)
    assert of_walls == pytest.approx(curve.h - curve_of(TIME_S, warmer).h, rel=0.15) and known.h == curve.h
