"""`plan --points` chooses the points that best fix a correlation, and `fit` tests the papers' form against it."""

import json
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

import heatrig as api
from benchmarks.rigs import steady_point
from heatrig.control.matrix import Build, TestMatrix
from heatrig.emulator.tube import TubePhysics
from heatrig.experiments.duct.comparison import compare
from heatrig.experiments.duct.fits import fit_study
from heatrig.experiments.duct.reduction import reduce_point
from heatrig.experiments.plant import OperatingPoint
from heatrig.rig_files import load_rig
from heatrig.tables.plans import read_plan

RIG = load_rig("calming-tube")
GRID = ("--rig", "calming-tube", "--method", "corrected", "--re", "550,900,1400,2000", "--flux", "80,120,160,205,260")


def results(settings, law=None):
    found = []
    for number, setting in enumerate(settings, 1):
        point, _ = steady_point(RIG, OperatingPoint(*setting), TubePhysics(law=law))
        found.append(reduce_point(replace(point, label=f"a point {number}"), RIG, "corrected"))
    return found


def planned(heatrig, *options):
    return heatrig("plan", *GRID, *options, "--json").json


@pytest.mark.long
def test_four_chosen_points_predict_the_grid_better_than_nine_designs_in_ten(heatrig):
    chosen = {(each["re"], each["heat_flux_W_m2"]) for each in planned(heatrig, "--points", 4)["points"]}
    grid = planned(heatrig)["points"]
    truths = [steady_point(RIG, OperatingPoint(each["re"], each["power_W"]))[1] for each in grid]
    X = np.array([[1, np.log(each["Ra"]), np.log(each["Re"])] for each in truths])
    y = np.log([each["Nu"] for each in truths])

    def error(rows):
        through = X @ np.linalg.pinv(X[rows])
        return np.sqrt(np.mean((through @ y[rows] - y) ** 2) + 0.005**2 * np.mean(np.sum(through**2, axis=1)))

    own = error([row for row, each in enumerate(grid) if (each["re"], each["heat_flux_W_m2"]) in chosen])
    assert own < 0.01 and own < np.percentile([error(list(rows)) for rows in combinations(range(20), 4)], 10)


def test_each_angle_gets_enough_points_and_a_few_test_the_form(heatrig):
    found = planned(heatrig, "--angles=-30,0,90", "--points", 15)
    fitting = [each["angle_deg"] for each in found["points"] if each["purpose"] == "fit"]
    assert len(found["points"]) == 15 and len(fitting) == 13 and min(map(fitting.count, (-30, 0, 90))) >= 4
    expected = found["expected"]
    assert expected["random_percent"] < 2 < expected["systematic_percent"]
    assert 1 < expected["hours"]["auto_precision"] < expected["hours"]["hand_tolerance"] < 24


@pytest.mark.long
def test_a_plan_of_many_angles_takes_all_its_cool_points_before_any_hot_one(heatrig, tmp_path):
    heatrig("plan", *GRID, "--angles=-60,-30,0,30,60", "--points", 20, "--out", "plan.csv")
    matrix = TestMatrix("auto", read_plan(tmp_path / "plan.csv", 0, 1.2)[0])
    taken, build = [], Build(-60, 1.2, "")
    while group := matrix.next_group(build):
        matrix.done += [each.number for each in group]
        build = Build.of(group[0])
        taken.append((build.angle_deg, max(each.heat_flux_W_m2 for each in group)))
    angles, fluxes = zip(*taken, strict=True)
    assert angles == (-60, -30, 0, 30, 60, 60, 30, 0, -30, -60) and max(fluxes[:5]) < min(fluxes[5:])
    assert "sweep" not in planned(heatrig, "--points", 4)["points"][0]


@pytest.mark.parametrize(("count", "cause"), [(7, "Give at least 8"), (41, "only 40 points")])
def test_a_number_of_points_that_cannot_be_planned_is_refused(heatrig, count, cause):
    assert cause in heatrig("plan", *GRID, "--angles", "0,90", "--points", count, status=2).stderr


def test_no_chosen_point_would_overheat_the_rig(heatrig):
    found = heatrig("plan", *GRID, "--flux", "80,160,260,900", "--points", 6, "--json").json["points"]
    assert max(each["wall_C"] for each in found) < RIG.safety.wall_limit_C - 15


@pytest.mark.long
def test_the_next_points_go_where_the_runs_have_left_a_gap(heatrig, simulated, tmp_path):
    (tmp_path / "runs").mkdir()
    (tmp_path / "a.csv").write_text("re,heat_flux_W_m2\n2000,80\n2000,205\n", encoding="utf-8")
    driven = ("--plan", "a.csv", "--drive", "auto", "--precision", 2, "--method", "corrected", "--emulate")
    run = heatrig("run", "--rig", "calming-tube", *driven, "--out", "runs/a.heatrig", "--json")
    assert [each["heat_flux_W_m2"] for each in run.json["points"]] == pytest.approx([80, 205], rel=0.055)
    assert [each["method"] for each in api.reduce("runs/a.heatrig")] == ["corrected"] * 2
    found = planned(heatrig, "--runs", "runs", "--points", 2)["points"]
    assert len(found) == 2 and min(each["re"] for each in found) == 550
    assert not {(each["re"], each["heat_flux_W_m2"]) for each in found} & {(2000, 80), (2000, 205)}


SETTINGS = list(product((600, 1100, 1900), (35, 70, 110), (0,)))


def test_the_law_in_ra_and_re_is_found_and_the_sign_of_b_is_put_down_to_the_plan():
    fits = fit_study(results(SETTINGS, lambda re, ra, _: 0.35 * ra**0.15 * re**0.2))
    [law] = fits["mixed"]
    assert (law["a"], law["b"]) == pytest.approx((0.15, 0.2), abs=0.02) and fits["angles"][0]["B"] < 0
    assert "does not fit the points at 0°" in " ".join(fits.warnings)
    assert "The sign of B at 0° comes from the test plan" in " ".join(fits.warnings)
    x = np.array([1, np.log(2.5e5), np.log(1000)])
    fitted = law["C"] * 2.5e5 ** law["a"] * 1000 ** law["b"]
    band = np.sqrt(x @ np.array(json.loads(json.dumps(law["covariance_95"]))) @ x)
    assert abs(np.log(fitted / (0.35 * 2.5e5**0.15 * 1000**0.2))) < band < 0.15


def test_points_that_follow_the_papers_form_draw_no_such_warning():
    fits = fit_study(results(SETTINGS, lambda re, ra, _: 3.19 * (ra / re) ** 0.2))
    assert "papers' form" not in " ".join(fits.warnings) and fits["angles"][0]["B"] == pytest.approx(0.2, abs=0.02)


def test_one_flow_alone_cannot_show_what_the_sign_of_b_means():
    fits = fit_study(results([(1900, watts, 0) for watts in (20, 35, 70, 110)]))
    assert not fits["mixed"] and "may come from the test plan" in " ".join(fits["messages"])


def test_mixed_convection_is_validated_against_its_own_correlations():
    found = results([(900, 70, 0), (900, 70, 90), (900, 70, 45)])
    compared = compare(found, None)
    expected = {each.correlation.name: each.expected for each in compared.validation}
    level, upright, _ = found
    assert expected.keys() == {"Petukhov-Polyakov", "Hallman", "Mohammed-Salman"}
    assert expected["Mohammed-Salman"][0] == pytest.approx(3.19 * (level["Ra"] / level["Re"]) ** 0.26)
    # Hallman states it as 1.40 Ra^0.28, with Ra on the radius and the axial gradient, which is Gr_q / (4 Re).
    on_the_radius = upright["Gr"] * upright["Nu"] / (4 * upright["Re"])
    assert expected["Hallman"][0] == pytest.approx(1.40 * on_the_radius**0.28, rel=0.005)
    assert "The Nu of 1 setting is not validated" in " ".join(compared.messages)


def test_a_wrong_point_at_one_angle_widens_no_interval_at_another():
    settings = [(re, watts, angle) for angle in (0, 60) for re, watts in product((600, 1900), (35, 110))]
    found = results(settings)
    wrong = replace(found[-1], values=found[-1].values | {"Nu": 1.4 * found[-1]["Nu"]})
    assert fit_study([*found[:-1], wrong])["mixed"][0]["intervals"] == fit_study(found[:4])["mixed"][0]["intervals"]


def test_the_expected_uncertainty_is_that_of_the_chosen_points_and_a_narrow_grid_is_refused(heatrig):
    grid = ("--rig", "water-tube", "--re", "4000,8000,16000", "--flux", "5000,10000,20000", "--points", 4, "--json")
    found = heatrig("plan", *grid).json
    assert found["expected"]["systematic_percent"] < max(each["u_Nu_percent"] for each in found["points"])
    narrow = ("--rig", "calming-tube", "--re", 900, "--flux", "100,110", "--points", 2)
    assert "too close together" in heatrig("plan", *narrow, status=2).stderr
