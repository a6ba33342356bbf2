import numpy as np
import pytest
from ht import Nu_cylinder_Churchill_Bernstein

import heatrig as api
from heatrig.experiments.cooling.cooling_log import CoolingLog, find_stretches
from heatrig.experiments.cooling.curve import Conditions, reduce_curve
from support import edited_rig, write_csv

RIG = api.load_rig("crossflow-cylinder")
H_TIMES_TAU = 0.125 * 867.5 / (np.pi * 0.0496 * 0.067)
TIME_S = np.arange(0, 400.0)


def curves(tmp_path, celsius, rig=RIG, **options):
    rows = [["time", "T"], *enumerate(np.round(celsius, 3).tolist())]
    return api.cooling(write_csv(tmp_path / "log.csv", rows), rig=rig, ambient_C=25, **options)


def test_the_thesis_sample(heatrig):
    log = write_csv("sample.csv", [["time_s", "T"], [0, 150], [309, 50]])
    [curve] = heatrig("cooling", log, "--rig", "crossflow-cylinder", "--ambient", 32.7, "--json").json["curves"]
    assert (curve["h"], curve["Nu"], curve["tau_s"]) == pytest.approx((64.34, 119.0, 161.4), abs=0.06)
    assert curve["Bi"] == pytest.approx(0.0021, abs=5e-5) and curve["warnings"] == []
    assert curve["u"].keys() == {"h", "Nu", "tau_s", "Bi", "Re"}
    assert "--ambient C" in heatrig("cooling", log, "--rig", "crossflow-cylinder", status=2).stderr


def test_stretches_are_found_between_holds_and_heating(tmp_path):
    def fall(top):
        return 25 + (top - 25) * np.exp(-TIME_S[:250] / 160)

    log = np.concatenate([np.linspace(25, 150, 90), np.full(120, 150), fall(150), np.linspace(52, 100, 40), fall(100)])
    found = curves(tmp_path, log + np.random.default_rng(0).normal(0, 0.1, len(log)))
    assert [curve.h for curve in found] == pytest.approx([H_TIMES_TAU / 160] * 2, rel=0.003)
    assert found[0].steps["h"] == pytest.approx([H_TIMES_TAU / 160] * 10, rel=0.03)
    assert not found[0].warnings


def test_warming_works_like_cooling_and_on_another_body(tmp_path):
    ball = edited_rig("crossflow-cylinder", ("0.125", "0.5"), ("0.01044013", "0.02"), ('shape = "cylinder"', ""))
    [curve] = curves(tmp_path, 25 - 20 * np.exp(-TIME_S / 200), ball, air_speed_m_s=5)
    assert curve.h == pytest.approx(0.5 * 867.5 / 0.02 / 200, rel=1e-3)
    assert curve.Nu_churchill_bernstein is None


def test_each_reading_is_taken_at_its_own_time():
    time_s = TIME_S[::5, None] + np.outer(np.linspace(0, 1, 80), [0, 4.0])  # the second is read later and later
    log = CoolingLog(("a", "b"), time_s, 25 + 100 * np.exp(-time_s / 100), np.full(80, 25.0), None, 0.2, 0.1)
    curve = reduce_curve(log, find_stretches(log)[0], RIG, Conditions(), "curve")
    assert [own["tau_s"] for own in curve.sensors.values()] == pytest.approx([100, 100], rel=1e-6)


def test_a_large_biot_number_and_a_bent_curve_are_warned_of(tmp_path):
    plastic = edited_rig("crossflow-cylinder", ("conductivity_W_mK = 137", "conductivity_W_mK = 0.3"))
    assert "above 0.1" in curves(tmp_path, 25 + 100 * np.exp(-TIME_S / 160), plastic)[0].warnings[0]
    bent = 25 + 50 * np.exp(-TIME_S / 60) + 50 * np.exp(-TIME_S / 400)
    assert "not one exponential" in curves(tmp_path, bent)[0].warnings[0]


def test_radiation_and_the_churchill_bernstein_value(tmp_path):
    [curve] = curves(tmp_path, 25 + 70 * np.exp(-TIME_S[:20] / 160), air_speed_m_s=10)
    radiant = 0.09 * 5.67e-8 * (364**4 - 298.15**4) / (364 - 298.15)
    assert curve.radiation_share == pytest.approx(radiant / curve.h, rel=0.01)
    assert curve.Re == pytest.approx(10 * 0.0496 / 1.88e-5, rel=0.01)  # tabulated air at 331 K
    assert curve.Nu_churchill_bernstein == pytest.approx(Nu_cylinder_Churchill_Bernstein(curve.Re, 0.703), rel=0.002)


@pytest.mark.parametrize("row", [0, 3, 200])
def test_a_spike_in_somebodys_log_does_not_bend_the_result(tmp_path, row):
    celsius = 25 + 100 * np.exp(-TIME_S / 160)
    celsius[row] = 900
    assert [curve.tau_s for curve in curves(tmp_path, celsius)] == pytest.approx([160], rel=1e-3)


@pytest.mark.parametrize("size_K", [-12, 9])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_bump_leaves_one_curve_and_its_rows_are_named(tmp_path, size_K, sign):
    time_s = np.arange(0, 2000, 4.0)
    excess_K = 70 * np.exp(-time_s / 900) + size_K * ((time_s >= 600) & (time_s < 660))
    rows = zip(time_s, 80 + sign * excess_K + np.random.default_rng(0).normal(0, 0.1, len(time_s)), strict=True)
    [curve] = api.cooling(write_csv(tmp_path / "log.csv", [["time", "T1"], *rows]), rig=RIG, ambient_C=80)
    assert curve.tau_s == pytest.approx(900, rel=0.003) and "600 to 656 s (15 rows)" in curve.warnings[0]


@pytest.mark.parametrize(("name", "ambient_C", "tau_s"), [("dip.csv", 22, 1400), ("glitch.csv", 20, 1600)])
def test_touched_and_glitched_curves_stay_whole(shared, name, ambient_C, tau_s):
    [curve] = api.cooling(shared / "cases" / "curves" / name, rig=RIG, ambient_C=ambient_C)
    assert curve.tau_s == pytest.approx(tau_s, rel=0.01) and "left out" in curve.warnings[0]


def test_the_filtered_noise_of_a_fast_logger_does_not_move_the_first_and_last_steps(tmp_path):
    """The logger's own filter leaves 0.3 K of noise, which is nearly the same from one row to the next."""
    time_s = np.arange(0, 320, 0.04)
    noise_K = np.convolve(np.random.default_rng(0).normal(0, 1, len(time_s)), np.ones(10) / 10, "same")
    rows = [["time", "T"], *zip(time_s.round(2), (25 + 16 * np.exp(-time_s / 160) + noise_K).round(3), strict=True)]
    [curve] = api.cooling(write_csv(tmp_path / "log.csv", rows), rig=RIG, ambient_C=25)
    assert curve.steps["h"] == pytest.approx([H_TIMES_TAU / 160] * 10, rel=0.15)
