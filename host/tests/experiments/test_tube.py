import json
from dataclasses import replace

import GTC
import numpy as np
import pytest

import heatrig as api
from benchmarks.rigs import interval_holds_truth, misread, steady_point, with_readings
from heatrig.emulator.convection import SHAPES
from heatrig.emulator.tube import TubePhysics
from heatrig.errors import InputError
from heatrig.experiments.duct.reduction import monte_carlo, reduce_point
from heatrig.experiments.plant import OperatingPoint
from heatrig.physics.fluid import air
from heatrig.rig_files import load_rig
from support import TUBES, WORKED_EXAMPLES, edited_rig, sheet_rows, write_csv

RIG = load_rig("calming-tube")


@pytest.fixture(scope="module")
def point():
    return steady_point(RIG, OperatingPoint(1200, 100))[0]


def reading(point, **celsius):
    values = point.temperature_C.copy()
    for name, value in celsius.items():
        values[RIG.names.index(name)] = value
    missing = {name: "open circuit" for name, value in celsius.items() if np.isnan(value)}
    changed = with_readings(point, values)
    return replace(changed, mean=replace(changed.mean, missing=missing))


@pytest.mark.parametrize("name", TUBES)
@pytest.mark.claim("follows the source papers step for step")
def test_published_matches_the_worked_examples(heatrig, name):
    expected = json.loads((WORKED_EXAMPLES / f"{name}.expected.json").read_text())["points"]
    found = heatrig("reduce", WORKED_EXAMPLES / f"{name}.csv", "--rig", name, "--json").json["points"]
    for got, want in zip(found, expected, strict=True):
        for key, value in want.items():
            assert got[key] == pytest.approx(value, rel=0.003), key
        assert got["u"].keys() >= want.keys() and got["warnings"] == []


@pytest.mark.parametrize("name", TUBES)
def test_corrected_finds_the_example_tubes_own_nusselt_numbers(name):
    truths = json.loads((WORKED_EXAMPLES / f"{name}.truth.json").read_text())["points"]
    found = api.reduce(WORKED_EXAMPLES / f"{name}.csv", rig=name, method="corrected")
    for result, truth in zip(found, truths, strict=True):
        assert result["Nu"] == pytest.approx(truth["true_Nu"], rel=0.015)
        assert np.all(np.abs(result["Nu_local"] - truth["true_Nu_local"]) < result.u["Nu_local"])

    # The sheets are exact to 0.01 K. The fit follows them that closely only if the rig file says so.
    rig = load_rig(name)
    exact = rig.uncertainty.model_copy(update={"sensor_K": 0.01, "bank_K": 0.0, "typed_reading_K": 0.0})
    rig = rig.model_copy(update={"uncertainty": exact})
    found = api.reduce(WORKED_EXAMPLES / f"{name}.csv", rig=rig, method="corrected")
    for result, truth in zip(found, truths, strict=True):
        assert result["Nu_local"] == pytest.approx(truth["true_Nu_local"], rel=0.05)


def test_published_matches_a_hand_calculation():
    rig = load_rig("horizontal-tube")
    base = steady_point(rig, OperatingPoint(1000, 20))[0]
    by_role = {"wall": 60, "inlet": 20, "outlet": 40, "lag_in": 60, "lag_out": 55}
    celsius = np.array([by_role.get(sensor.role, 30.0) for sensor in rig.sensors.values()], float)
    result = reduce_point(with_readings(base, celsius, power_W=20, flow=1.8), rig)
    loss = 2 * np.pi * 0.15 * 0.9 * 5 / np.log(32.5 / 17.5)
    flux = (20 - loss) / (np.pi * 0.03 * 0.9)
    assert (result["lagging_loss_W"], result["heat_flux_W_m2"]) == pytest.approx((loss, flux))
    # Tabulated air at the film's 318 K: k = 0.0277 W/m K, nu = 1.75e-5 m2/s.
    assert result["Nu"] == pytest.approx(flux * 0.03 / (0.0277 * 30), rel=0.005)
    assert result["Re"] == pytest.approx(4 * 1.8 / 3600 / (np.pi * 0.03 * 1.75e-5), rel=0.005)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("name", "watts"), [("inclined-tube", 120), ("horizontal-tube", 30)])
@pytest.mark.parametrize("re", [450, 2000])
def test_corrected_recovers_shapes_that_it_does_not_assume(shape, name, watts, re):
    rig = load_rig(name)
    point, truth = steady_point(rig, OperatingPoint(re, watts), TubePhysics(shape))
    assert reduce_point(point, rig, "corrected")["Nu"] == pytest.approx(truth["Nu"], rel=0.01)


@pytest.mark.long
def test_the_95_percent_interval_holds_the_truth_on_200_rigs():
    assert 0.90 <= np.mean([interval_holds_truth(seed) for seed in range(200)]) <= 0.99


@pytest.mark.parametrize("method", ["published", "corrected"])
def test_propagated_uncertainty_agrees_with_monte_carlo(point, method):
    point = misread(point, RIG, np.random.default_rng(3))
    result, spread = reduce_point(point, RIG, method), monte_carlo(point, RIG, method, 2000)
    for key in ("Nu", "Re", "Ra", "heat_flux_W_m2", "Nu_local"):
        assert result.u[key] == pytest.approx(spread[key], rel=0.1), key


@pytest.mark.claim("with their uncertainties")
def test_uncertainty_agrees_with_the_gum_tree_calculator(point):
    power = point.power_W * GTC.ureal(1, 0.005) * GTC.ureal(1, 0.005)
    banks = [GTC.ureal(0, 0.1) for _ in range(5)]
    read = {
        name: GTC.ureal(celsius, 0.2) + GTC.ureal(0, 0.1) + banks[RIG.sensors[name].input % 5]
        for name, celsius in zip(RIG.names, point.temperature_C, strict=True)
    }
    drop = sum(read[f"lag_in_{n}"] - read[f"lag_out_{n}"] for n in (1, 2, 3)) / 3
    loss = 2 * np.pi * GTC.ureal(0.15, 0.015) * 1.2 * drop / np.log(179.3 / 59.3)
    u = reduce_point(point, RIG).u
    assert (u["power_W"], u["lagging_loss_W"]) == pytest.approx((power.u, loss.u), rel=1e-3)


def test_a_shared_bias_does_not_average_away_but_cancels_in_a_difference(point):
    point = replace(point, mean=replace(point.mean, scatter=0 * point.mean.scatter))
    rig = RIG.model_copy(update={"uncertainty": RIG.uncertainty.model_copy(update={"sensor_K": 0.0, "bank_K": 1.0})})
    one_bank = rig.model_copy(
        update={"sensors": {k: s.model_copy(update={"input": 0}) for k, s in RIG.sensors.items()}}
    )
    together, apart = reduce_point(point, one_bank), reduce_point(point, rig)
    assert together.u["mean_wall_C"] == pytest.approx(1.0, abs=0.01)
    # All that is left is air's conductivity, which rises 0.26 % a kelvin.
    assert together.budget["cold junction"] < 0.003 * together["Nu"] < 0.5 * apart.budget["cold junction"]


def test_the_budget_is_ranked_and_adds_up(point):
    result = reduce_point(point, RIG)
    assert next(iter(result.budget)) == "lagging conductivity"
    assert np.hypot.reduce(list(result.budget.values())) == pytest.approx(result.u["Nu"])


@pytest.mark.parametrize("method", ["published", "corrected"])
def test_the_papers_impossible_point_draws_the_energy_balance_warning(method):
    rig = load_rig("inclined-tube")
    ordinary = steady_point(rig, OperatingPoint(450, 80))[0]
    losses = reduce_point(ordinary, rig)
    watts = 898 * np.pi * 0.0593 * 1.2 + losses["lagging_loss_W"] + losses["end_loss_W"]
    point = with_readings(ordinary, power_W=watts)
    assert reduce_point(point, rig)["heat_flux_W_m2"] == pytest.approx(898)
    assert "The energy balance fails. The air carries away 12 %" in reduce_point(point, rig, method).warnings[0]


@pytest.mark.parametrize(
    ("operating", "words"),
    [
        (OperatingPoint(2800, 100), "past the laminar limit"),
        (OperatingPoint(450, 60), "near its zero error"),
        (OperatingPoint(1500, 2), "too little"),
    ],
)
def test_a_doubtful_point_says_why(operating, words):
    result = reduce_point(steady_point(RIG, operating)[0], RIG)
    assert any(words in text for text in (*result.warnings, *result.advice))


def test_a_point_says_what_it_went_without(point):
    result = reduce_point(reading(point, wall_3=np.nan, outlet_2=np.nan, lag_out_2=np.nan), RIG, "corrected")
    assert "wall_3 (open circuit), outlet_2 (open circuit)" in result.warnings[0]
    assert result.as_json()["Nu_local"][2] is None
    assert result["Nu"] == pytest.approx(reduce_point(point, RIG, "corrected")["Nu"], rel=0.005)


@pytest.mark.parametrize(
    ("celsius", "message"),
    [
        ({"inlet": np.nan}, r"no inlet temperature \(inlet: open circuit\)"),
        ({f"wall_{n}": np.nan for n in range(1, 11)}, "only 8 wall sensors"),
        (
            dict.fromkeys(["lag_in_1", "lag_in_2", "lag_out_3", "outlet_1", "outlet_2"], np.nan),
            "no complete pair of insulation sensors",
        ),
        ({"wall_5": 24.0}, "no warmer than the air at wall_5"),
    ],
)
@pytest.mark.parametrize("method", ["published", "corrected"])
def test_a_point_that_lacks_an_essential_is_refused(point, celsius, message, method):
    with pytest.raises(InputError, match=message):
        reduce_point(reading(point, **celsius), RIG, method)


def test_a_loss_calibration_replaces_a_wrong_handbook_value(heatrig):
    real = edited_rig("calming-tube", ("conductivity_W_mK = 0.15", "conductivity_W_mK = 0.11"))
    still = [row[1:3] + row[4:] for row in sheet_rows(real, [(0, 30, 0), (0, 60, 0)])]
    heatrig("calibrate", "loss", write_csv("still.csv", still), "--rig", "calming-tube", "--out", "cal.toml")
    fit = api.load_calibration("cal.toml").loss
    assert fit.conductance_W_K == pytest.approx(2 * np.pi * 0.11 * 1.2 / np.log(179.3 / 59.3), rel=0.005)

    flowing = write_csv("flowing.csv", sheet_rows(real))
    before, after = (api.reduce(flowing, rig=RIG, calibration=given)[0] for given in (None, "cal.toml"))
    assert before["energy_balance"] > 1.3 and after["energy_balance"] == pytest.approx(1, abs=0.02)
    assert after.budget["lagging conductivity"] < 0.2 * before.budget["lagging conductivity"]
    refusal = heatrig("calibrate", "loss", flowing, "--rig", "calming-tube", "--out", "cal.toml", status=2)
    assert "cannot be found separately" in refusal.stderr


def test_air_matches_the_tables():
    at_300_K = air(26.85)
    properties = (at_300_K.density, at_300_K.heat_capacity, at_300_K.conductivity, at_300_K.viscosity)
    assert properties == pytest.approx((1.177, 1006, 0.0263, 1.85e-5), rel=0.005)
