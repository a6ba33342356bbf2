"""The corrected method against laminar flow solved across the radius, which assumes no h(x)."""

import numpy as np
import pytest

import heatrig as api
from benchmarks.radial import solve
from benchmarks.tubes import ALONG, ALUMINIUM, RIGS, SIX, STEEL, furthest, sheet, solved, tube_rig, tube_text
from support import write_csv


def test_the_oracle_gives_the_classical_solution_when_its_wall_does_not_conduct():
    graetz = {1e-3: 12.54, 5e-3: 7.494, 0.01: 6.148, 0.05: 4.514, 0.1: 4.375}
    length_m = 0.03 * 1000 * 0.7073  # D Re Pr, with air's Pr at 25 °C
    rig = tube_rig(size=(30, 30.002, 2200), k=0.01, x_mm=[1000 * length_m * x for x in graetz], insulation=(50, 1e-6))
    assert solve(rig, 1000, 0.01).truth["Nu_local"] == pytest.approx(list(graetz.values()), rel=0.006)


@pytest.mark.parametrize("re", [600, 2000])
@pytest.mark.parametrize("name", RIGS)
@pytest.mark.claim("tested against laminar flow", "with or without insulation sensors, a mixer")
def test_clean_readings_give_the_mean_and_the_local_error_bars_cover_the_rest(tmp_path, name, re):
    point = solved(name, re)
    [result] = api.reduce(sheet(tmp_path / "s.csv", [point]), rig=tube_rig(**RIGS[name][0]))
    truth = point[0].truth
    assert result.method == "corrected" and result["Nu"] == pytest.approx(truth["Nu"], rel=0.005)
    assert result["Nu_local"][:3] == pytest.approx(truth["Nu_local"][:3], rel=0.04)
    assert furthest(result, truth) < 1


@pytest.mark.parametrize("miss", [-0.3, 0.09, 0.2, 0.3])
@pytest.mark.parametrize("name", RIGS)
@pytest.mark.claim("the uncertainty is increased to cover it")
def test_whatever_the_outlet_misses_the_truth_is_within_three_uncertainties(tmp_path, name, miss):
    points = [solved(name, re) for re in (600, 2000)]
    results, sound = (
        api.reduce(sheet(tmp_path / "s.csv", points, share), rig=tube_rig(**RIGS[name][0])) for share in (miss, 0)
    )
    for result, unspoilt, (each, _) in zip(results, sound, points, strict=True):
        assert furthest(result, each.truth) < 3
        balance = (1 - miss) * unspoilt["energy_balance"]
        assert result["energy_balance"] == pytest.approx(balance, rel=0.005)
        said = " ".join([*result.warnings, *result.advice])
        assert f"carries away {100 * balance:.0f} %" in said or abs(balance - 1) <= 0.1
        assert miss or not any("energy balance" in text for text in result.warnings)


def test_a_mixer_earns_a_smaller_error_bar_only_while_the_balance_bears_it_out(tmp_path):
    def reduced(name, miss):
        return api.reduce(sheet(tmp_path / "s.csv", [solved(name, 2000)], miss), rig=tube_rig(**RIGS[name][0]))[0]

    mixed, unmixed, belied = reduced("aluminium, mixed", 0), reduced("aluminium", 0), reduced("aluminium, mixed", 0.2)
    assert mixed.warnings == () and 2.5 * mixed.u["Nu"] < unmixed.u["Nu"]
    assert "Fit a mixer" in unmixed.rests_on and unmixed.rests_on in unmixed.advice
    assert next(iter(belied.budget)) == "energy balance" and "The energy balance fails" in belied.warnings[0]


@pytest.mark.parametrize("method", ["published", "corrected"])
def test_a_flow_meter_that_is_half_out_widens_re_as_well_as_nu(tmp_path, method):
    each, watts = solved("water in steel", 2000)
    rows = [["power_W", "mass_flow_kg_s", *each.celsius], [watts, each.mass_flow_kg_s / 2, *each.celsius.values()]]
    [result] = api.reduce(write_csv(tmp_path / "s.csv", rows), rig=tube_rig(**STEEL, outlet_mixed=True), method=method)
    assert all(abs(result[key] - each.truth[key]) < 3 * result.u[key] for key in ("Nu", "Re"))
    assert "The energy balance fails" in result.warnings[0]


def calibrated(heatrig, tmp_path, name, points, status=0, **errors):
    (tmp_path / "rig.toml").write_text(tube_text(**RIGS[name][0]))
    sheet("s.csv", points, **errors)
    return heatrig("calibrate", "loss", "s.csv", "--rig", "rig.toml", "--out", "cal.toml", status=status)


@pytest.mark.parametrize("name", ["aluminium", "aluminium, unheated", "air in bare copper"])
def test_six_ordinary_points_find_the_loss_and_the_outlets_error(heatrig, tmp_path, name):
    points = [solved(name, re, share, insulation=1.25) for re, share in SIX]
    printed = calibrated(heatrig, tmp_path, name, points, miss=0.13).stdout
    assert "underestimate the temperature rise by 13 ± " in printed
    true_W_K = 2 * np.pi * 0.15 * 1.25 * 1.2 / np.log(179.3 / 59.3) if "aluminium" in name else points[0][0].loss_W_K
    assert api.load_calibration("cal.toml").loss.conductance_W_K == pytest.approx(true_W_K, rel=0.005)
    for result, (each, _) in zip(api.reduce("s.csv", rig="rig.toml", calibration="cal.toml"), points, strict=True):
        assert result["Nu"] == pytest.approx(each.truth["Nu"], rel=0.01)
        assert result["energy_balance"] == pytest.approx(1, abs=0.01)
        assert ("the loss calibration" in result.heat_from) == ("copper" in name)


def test_a_probe_near_the_axis_is_told_from_a_fixed_share_and_its_error_bars_hold(heatrig, tmp_path):
    points = [solved("aluminium", re, share, insulation=1.25) for re, share in SIX]
    assert "as a probe near the axis does" in calibrated(heatrig, tmp_path, "aluminium", points, to_axis=0.5).stdout
    for result, (each, _) in zip(api.reduce("s.csv", rig="rig.toml", calibration="cal.toml"), points, strict=True):
        assert abs(result["Nu"] - each.truth["Nu"]) < 2 * result.u["Nu"]


def test_one_flow_cannot_tell_the_loss_from_the_outlets_error(heatrig, tmp_path):
    points = [solved("aluminium", 1200, share, insulation=1.25) for share in (0.7, 1.0, 1.3)]
    assert "cannot be found separately" in calibrated(heatrig, tmp_path, "aluminium", points, 2, miss=0.13).stderr
    assert not (tmp_path / "cal.toml").exists()


def test_with_no_outlet_sensor_the_heat_comes_from_the_lagging_or_the_point_is_refused(heatrig, tmp_path):
    path = sheet(tmp_path / "s.csv", [point := solved("aluminium", 2000)])
    [result] = api.reduce(path, rig=tube_rig(**ALUMINIUM, outlet=False))
    assert result["Nu"] == pytest.approx(point[0].truth["Nu"], rel=0.01) and np.isnan(result["energy_balance"])
    assert "no outlet temperature" in result.advice[0] and "handbook value for the insulation" in result.advice[1]
    with pytest.raises(api.InputError, match=r"the heat into the fluid is unknown. Measure the loss"):
        api.reduce(path, rig=tube_rig(**ALUMINIUM | {"insulation": None}, outlet=False))


def test_the_published_method_says_that_it_ignores_an_unheated_length(heatrig, tmp_path):
    (tmp_path / "rig.toml").write_text(tube_text(**RIGS["aluminium, unheated"][0]))
    shown = heatrig("reduce", sheet("s.csv", [solved("aluminium, unheated", 2000)]), "--rig", "rig.toml")
    assert "warning: published, s.csv line 2: The published method ignores" in shown.stderr


def test_a_tube_whose_air_warms_its_wall_has_no_nusselt_number(tmp_path):
    rig = tube_rig(size=(30, 35, 900), k=200, x_mm=ALONG[:14], insulation=(15, 0.05), unheated_after_mm=900)
    with pytest.raises(api.InputError, match="where Nu has no meaning"):
        api.reduce(sheet(tmp_path / "s.csv", [(solve(rig, 400, 25), 25)]), rig=rig)
