from itertools import product

import numpy as np
import pytest

from benchmarks.rigs import as_built, flow_reading, misread, steady_point
from heatrig.emulator.tube import TubePhysics
from heatrig.errors import InputError
from heatrig.experiments.duct.fits import fit_study
from heatrig.experiments.duct.plan import plan_point
from heatrig.experiments.duct.reduction import reduce_point
from heatrig.experiments.planning import plan_study
from heatrig.experiments.plant import OperatingPoint
from heatrig.rig_files import load_rig
from support import edited_rig, sheet_rows, write_csv

RIG = load_rig("calming-tube")
GRID = list(product((500, 1000, 2000), (50, 150)))


def study(law, angles, seed=None):
    """With a seed, one imperfect rig reads every point, and so its errors are shared."""
    built = RIG if seed is None else as_built(RIG, np.random.default_rng(seed))
    points = [
        steady_point(built, OperatingPoint(re, watts, angle), TubePhysics(law=law))[0]
        for angle in angles
        for re, watts in GRID
    ]
    if seed is not None:
        points = [misread(point, RIG, np.random.default_rng([seed, 1])) for point in points]
    return fit_study([reduce_point(point, RIG, "corrected") for point in points])


@pytest.mark.long
def test_a_known_power_law_lies_within_the_fits_intervals():
    held = []
    for seed in range(10):
        law = study(lambda re, ra, _: 3.2 * (ra / re) ** 0.2, [30], seed).laws[0].fit
        held += [low < true < high for true, (low, high) in zip((3.2, 0.2), law.intervals.values(), strict=True)]
    assert np.mean(held) >= 0.9
    exact = study(lambda re, ra, _: 3.2 * (ra / re) ** 0.2, [30]).laws[0].fit
    assert exact.coefficients == pytest.approx({"A": 3.2, "B": 0.2}, rel=0.01)


def test_the_all_angle_form_is_recovered_and_leaves_out_zero():
    fits = study(lambda re, ra, angle: 0.2 * ra**0.22 * re**0.2 * max(abs(angle), 1) ** -0.06, [0, -30, -60, -90])
    [law] = [each.fit for each in fits.laws if each.series.name == "opposing"]
    assert list(law.coefficients.values()) == pytest.approx([0.2, 0.22, 0.2, -0.06], abs=0.01)
    assert law.n == 18 and "0° are left out" in fits.messages[-1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ([(900, 70, 0), (1800, 70, 0)], "2 points, and a fit needs at least 3"),
        ([(1000 + n, 70, 0) for n in range(4)], "spans only"),
    ],
)
def test_too_few_points_or_too_narrow_a_range_gets_a_message(heatrig, settings, message):
    result = heatrig("fit", write_csv("s.csv", sheet_rows(RIG, settings)), "--rig", "calming-tube", "--json", status=2)
    assert message in result.stderr and result.json["angles"] == []


def test_the_fit_command_gives_its_keys(heatrig):
    sheet = write_csv("s.csv", sheet_rows(RIG, [(*pair, angle) for pair in GRID for angle in (30, 90)]))
    found = heatrig("fit", sheet, "--rig", "calming-tube", "--json").json
    assert [(law["angle_deg"], law["n"]) for law in found["angles"]] == [(30, 6), (90, 6)]
    assert {"A", "B"} <= found["angles"][0].keys() and found["general"][0]["flow"] == "aiding"
    assert "range of" in heatrig("fit", sheet, "--rig", "calming-tube").stdout


@pytest.mark.parametrize(
    ("name", "re", "flux"), [("calming-tube", 550, 150), ("calming-tube", 2000, 400), ("horizontal-tube", 800, 200)]
)
def test_a_planned_setting_gives_about_the_planned_point(name, re, flux):
    rig = load_rig(name)
    planned = plan_point(rig, 0, 0, re, flux)
    point = steady_point(rig, OperatingPoint(re, planned.voltage_V**2 / 84))[0]
    assert (planned.manometer_Pa or planned.flow_m3h) == pytest.approx(flow_reading(point))
    result = reduce_point(point, rig)
    assert result["heat_flux_W_m2"] == pytest.approx(flux, rel=0.15)
    assert 0.9 < (planned.wall_C - 25) / (result["wall_C"].max() - 25) < 1.3
    assert [each.covered_by for each in plan_study(rig, [0, 30], [re], [flux], [0], [result])] == ["point", None]


def test_the_plan_climbs_and_descends_without_a_jump():
    planned = plan_study(RIG, [0, 30, -30], [600, 1200, 1800], [100, 200], [1.2])
    walls = np.array([point.wall_C for point in planned])
    assert len({(p.angle_deg, p.re, p.heat_flux_W_m2) for p in planned}) == 18
    assert np.abs(np.diff(walls)).sum() == pytest.approx(3 * np.ptp(walls))


def test_the_plan_warns_of_overheating_and_of_the_papers_orifice(heatrig):
    assert "would overheat" in heatrig("plan", "--rig", "inclined-tube", "--re", 450, "--flux", 898).stderr
    wide = edited_rig("inclined-tube", ("orifice_mm = 10 ", "orifice_mm = 50 "))
    assert "cannot resolve 0.03" in plan_point(wide, 0, 0, 450, 100).warnings[0]


def test_points_from_two_tubes_are_not_fitted_together():
    rigs = (RIG, load_rig("horizontal-tube"))
    with pytest.raises(InputError, match="different tubes"):
        fit_study([reduce_point(steady_point(rig, OperatingPoint(1000, 40))[0], rig) for rig in rigs])
