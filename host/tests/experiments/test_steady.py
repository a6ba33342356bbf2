"""The rules of docs/explanations/steady-state.md, on records with no rig."""

import re

import numpy as np
import pytest

import heatrig as api
from heatrig.steady_state.criterion import Rule
from heatrig.steady_state.general import GeneralModel
from heatrig.steady_state.tracker import Tracker
from support import write_csv

TIME_S = np.arange(0, 8 * 3600, 4.0)
GAINS = np.linspace(0.7, 1, 5)


def noisy(true, seed=0):
    return np.round((true + np.random.default_rng(seed).normal(0, 0.15, true.shape)) * 4) / 4


def driven(time_s, power=np.nan, flow=np.nan, air=np.nan):
    return np.column_stack(np.broadcast_arrays(power, flow, air, np.nan * time_s))


def tracker(columns=5, tolerance_K=0.5):
    return Tracker(GeneralModel(7200), np.ones(columns, bool), Rule(tolerance_K))


def judge(rise, time_s=TIME_S, tolerance_K=0.5):
    judged = tracker(5, tolerance_K).add(time_s, noisy(25 + np.outer(rise, GAINS)), driven(time_s))
    return [each.verdict for each in judged]


def lagged(target, time_constant_s, start=0.0):
    found, kept = [start], np.exp(-4 / time_constant_s)
    for value in target[1:]:
        found.append(value + (found[-1] - value) * kept)
    return np.array(found)


def wandering(seed, rows, memory_s):
    """Of unit variance."""
    return lagged(np.random.default_rng(seed).normal(0, (memory_s / 2) ** 0.5, rows), memory_s)


def replayed(time_s, **columns):
    rows = zip(time_s, *columns.values(), strict=True)
    return api.steady(write_csv("log.csv", [["time_s", *columns], *rows])).as_json()


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.long
def test_little_is_left_only_near_the_end_of_a_slow_exponential():
    at_s = next(verdict.time_s for verdict in judge(60 * -np.expm1(-TIME_S / 3600)) if verdict.steady)
    assert 0.15 < 60 * np.exp(-at_s / 3600) <= 0.6


@pytest.mark.long
def test_a_forecast_is_narrow_and_has_held():
    verdicts = judge(60 * -np.expm1(-TIME_S / 3600))
    at = next(i for i, verdict in enumerate(verdicts) if verdict.forecast_ready)
    low, high = verdicts[at].interval
    assert np.all((low < 25 + 60 * GAINS) & (high > 25 + 60 * GAINS)) and np.max(high - low) <= 1.2
    assert not verdicts[at].steady and np.ptp([each.forecast.final[-1] for each in verdicts[at - 3 : at + 1]]) < 1.2


@pytest.mark.parametrize("K_per_h", [0.3, -1, 20])
@pytest.mark.long(after=1)
def test_a_ramp_is_never_steady_or_forecast_and_says_so(K_per_h):
    verdicts = judge(TIME_S * K_per_h / 3600)
    assert not any(verdict.steady or verdict.forecast_ready for verdict in verdicts)
    assert "not slowing" in verdicts[-1].explanation


def test_a_flat_record_is_steady_once_no_slow_transient_could_hide_in_it():
    assert 600 < next(verdict.time_s for verdict in judge(0 * TIME_S[:900], TIME_S[:900]) if verdict.steady) < 2700
    assert tracker(1).add(TIME_S[:450], np.full((450, 1), 40.0), driven(TIME_S[:450]))[-1].verdict.steady


@pytest.mark.long
def test_a_creep_after_the_warm_up_is_explained_with_a_tolerance_that_works():
    rise = 60 * -np.expm1(-TIME_S / 1500) + TIME_S / 3600
    verdicts = judge(rise)
    assert not any(verdict.steady for verdict in verdicts) and "keeps drifting" in verdicts[-1].explanation
    assert any(verdict.steady for verdict in judge(rise, tolerance_K=verdicts[-1].reachable_K))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.long(after=1)
def test_unexplained_wander_beyond_the_tolerance_is_never_steady(seed):
    time_s = TIME_S[:3600]
    found = replayed(time_s, T1=noisy(26 + 0.8 * wandering(seed, 3600, 300)))
    assert found["steady_at_s"] is found["forecast_at_s"] is None and "fluctuates" in found["obstacle"]


def test_the_same_wander_is_no_obstacle_when_a_logged_power_explains_it():
    time_s = TIME_S[:3600]
    power_W = 100 * (1 + 0.012 * wandering(1, 3600, 900))
    air_C = 22 + time_s / 7200
    celsius = noisy(lagged(air_C + 0.8 * power_W, 600, start=22.0))
    found = replayed(time_s, T1=celsius, power_W=power_W, ambient=air_C)
    column = found["forecast"]["T1"]
    assert found["steady_at_s"] < 5400 and found["columns"] == ["T1"] and found["left_at_s"] is None
    assert column["low"] < found["for_inlet_C"] + 0.8 * found["for_power_W"] < column["high"]


@pytest.mark.parametrize("logged", [False, True])
def test_each_plateau_is_found_and_so_is_its_end(logged):
    time_s = TIME_S[:2700]
    power_W = np.select([time_s < 3600, time_s < 7200], [20.0, 45.0], 30.0)
    found = replayed(time_s, T1=noisy(25 + lagged(power_W, 300)), **({"power_W": power_W} if logged else {}))
    assert [each["forecast"]["T1"]["final"] for each in found["plateaus"]] == pytest.approx([45, 70, 55], abs=0.3)
    assert [each["left_at_s"] for each in found["plateaus"]] == pytest.approx([3650, 7250, None], abs=50)
    assert found["left_at_s"] == found["plateaus"][0]["left_at_s"] and (found["for_power_W"] == 20) == logged


@pytest.mark.parametrize("falls_K", [(12, 4, 2), (3, 3, 3)])
def test_a_fan_that_nobody_logged_starts_a_new_transient(falls_K):
    time_s = TIME_S[:700]
    ramp = 38 + 90 * -np.expm1(-np.minimum(time_s, 840) / 4000)
    falls = [
        fall * -np.expm1(-np.maximum(time_s - 840, 0) / tau) for fall, tau in zip(falls_K, (25, 90, 90), strict=True)
    ]
    noise = np.random.default_rng(0).normal(0, 0.03, (3, 700))
    found = replayed(time_s, **{f"T{n}": ramp - falls[n] + noise[n] for n in range(3)})
    assert 840 + 90 * np.log(max(falls_K[1:]) / 0.5) < found["steady_at_s"] < 840 + 90 * 8
    finals = [each["final"] for each in found["plateaus"][0]["forecast"].values()]
    assert finals == pytest.approx(ramp[-1] - np.array(falls_K), abs=0.3)


@pytest.mark.parametrize(("quick_s", "slow_s"), [(45, 1200), (25, 800)])
def test_a_slow_tail_behind_a_quick_decay_is_waited_for(quick_s, slow_s):
    time_s, noise = TIME_S[:1000], np.random.default_rng(0).normal(0, 0.03, 1000)
    found = replayed(time_s, T1=24 + 5 * np.exp(-time_s / quick_s) + 2.5 * np.exp(-time_s / slow_s) + noise)
    assert 0.1 < 2.5 * np.exp(-found["steady_at_s"] / slow_s) < 0.75


def test_a_room_sensor_that_the_rig_does_not_follow_costs_no_time():
    time_s = TIME_S[:900]
    celsius, by_the_door = noisy(22 + 40 * -np.expm1(-time_s / 400)), 22 - 4.0 * ((time_s > 1500) & (time_s < 3300))
    named, without = replayed(time_s, T1=celsius, ambient=by_the_door), replayed(time_s, T1=celsius)
    assert named["steady_at_s"] < 1.1 * without["steady_at_s"]


@pytest.mark.parametrize(("name", "span_s"), [("ramp-then-fan.csv", (1020, 1350)), ("slow-tail.csv", (1810, 2400))])
def test_the_records_of_a_fan_and_of_a_slow_tail(shared, name, span_s):
    assert span_s[0] <= api.steady(shared / "cases" / "curves" / name).steady.time_s <= span_s[1]


@pytest.mark.long
def test_a_past_upset_is_forgotten():
    draught = 1.2 * wandering(2, len(TIME_S), 300) * (TIME_S < 7200)
    assert 7200 < next(verdict.time_s for verdict in judge(draught) if verdict.steady) < 6 * 3600


@pytest.mark.parametrize("resumed", [lambda n: 2400 + 4.0 * n, lambda n: 1600 + np.maximum(0.01 * n, 4.0 * (n - 200))])
def test_a_gap_or_a_burst_starts_afresh(resumed):
    time_s = np.append(TIME_S[:400], resumed(np.arange(400)))
    judged = tracker(1).add(time_s, noisy(np.full((800, 1), 40.0)), driven(time_s))
    assert judged[0].begun_s == 0 and judged[-1].begun_s >= time_s[400]


def test_rows_that_share_a_stamp_or_come_unevenly_are_no_break():
    time_s = np.floor(np.cumsum(np.random.default_rng(0).exponential(0.5, 4000)))
    assert {each.begun_s for each in tracker(1).add(time_s, noisy(np.full((4000, 1), 40.0)), driven(time_s))} == {0}


def test_the_last_readings_decide_when_a_log_ends_in_blanks():
    time_s = TIME_S[:700]
    celsius = [f"{value:.2f}" if i < 600 else "" for i, value in enumerate(60 - 37 * np.exp(-time_s / 900))]
    to_go_K = float(re.search(r"still be (\S+) K", replayed(time_s, T1=celsius)["obstacle"])[1])
    assert 37 * np.exp(-2400 / 900) < to_go_K < 4


def test_verdicts_use_only_the_past_however_the_rows_arrive():
    time_s = TIME_S[:1500]
    rows, live = (time_s, noisy(25 + np.outer(40 * -np.expm1(-time_s / 900), GAINS)), driven(time_s)), tracker()
    at_once = [each.verdict.to_go_K for each in tracker().add(*rows)]
    arrived = [each.verdict.to_go_K for at in range(0, 1001, 7) for each in live.add(*(a[at : at + 7] for a in rows))]
    assert len(arrived) > 25 and arrived == pytest.approx(at_once[: len(arrived)], nan_ok=True)


@pytest.mark.parametrize(("power", "flow", "stretches"), [(1.06, 1, 2), (1, 1.07, 2), (1.02, 1.01, 1)])
def test_a_move_of_variac_or_valve_starts_a_new_stretch_and_a_flicker_does_not(power, flow, stretches):
    time_s = TIME_S[:400]
    inputs = driven(time_s, np.where(time_s >= 800, 100 * power, 100), np.where(time_s >= 800, flow, 1), 25)
    judged = tracker(1).add(time_s, noisy(np.full((400, 1), 25.0)), inputs)
    assert sorted({each.begun_s for each in judged}) == pytest.approx([0, 800][:stretches], abs=10)


def test_a_controller_that_holds_the_temperature_gives_a_plateau_for_no_stated_power():
    time_s = TIME_S[:900]
    power_W = 30 * (1 + 0.2 * np.sin(time_s / 40) * (time_s < 600)) + 200 * np.exp(-time_s / 100)
    found = replayed(time_s, T1=noisy(80 - 50 * np.exp(-time_s / 100)), power_W=power_W)
    assert found["steady_at_s"] < 1500 and found["for_power_W"] is None


@pytest.mark.parametrize("name", ["stall.csv", "wander.csv", "ends_blank.csv"])
def test_awkward_records_are_not_steady(shared, name):
    found = api.steady(shared / "cases" / "curves" / name).as_json()
    assert found["steady_at_s"] is None and "nan" not in found["obstacle"]


@pytest.mark.parametrize(
    ("name", "level_s", "until_s"),
    [
        ("logs/tclab_step_50pct.csv", 650, 1000),
        ("logs/boiler_2022-09-14T14-52-59.csv", 450, 1420),
        ("measured/rod_plateau.csv", 2450, 3490),
        ("measured/rod_room_drift.csv", 4800, 7000),
    ],
)
def test_real_logs_are_steady_on_their_plateaus_and_the_intervals_hold_them(shared, name, level_s, until_s):
    replay = api.steady(shared / name)
    assert level_s <= replay.steady.time_s <= until_s
    low, high = replay.forecast.interval
    late = (replay.log.time_s > (level_s + until_s) / 2) & (replay.log.time_s < until_s)
    plateau = replay.log.temperature_C[late].mean(axis=0)
    assert np.all((low <= plateau) & (plateau <= high))
    assert replay.as_json()["left_at_s"] == (pytest.approx(until_s + 80, abs=80) if "rod" in name else None)


def test_the_steady_command_gives_its_keys_and_a_figure(heatrig, tmp_path):
    rows = list(zip(TIME_S[:500], noisy(25 + 30 * -np.expm1(-TIME_S[:500] / 200)), strict=True))
    log = write_csv("log.csv", [["time", "T1"], *rows])
    found = heatrig("steady", log, "--json").json
    assert found["forecast_at_s"] <= found["steady_at_s"] < 1400
    assert found["forecast"]["T1"]["low"] < 55 < found["forecast"]["T1"]["high"]
    assert found["for_power_W"] is found["for_inlet_C"] is found["left_at_s"] is None
    assert "steady within 0.5 K" in heatrig("steady", log).stdout and (tmp_path / "log-steady.png").exists()
    assert "too few rows" in heatrig("steady", write_csv("log.csv", [["time", "T1"], *rows[:5]])).stdout
