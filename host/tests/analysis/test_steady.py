import numpy as np
import pytest

import heatrig as api
from benchmarks import warmups
from heatrig.analysis.settling.steady import SteadyJudge
from heatrig.analysis.settling.tracker import Tracker
from support import write_csv

TIME_S = np.arange(0, 8 * 3600, 4.0)
GAINS = np.linspace(0.7, 1, 5)


def noisy(true, seed=0):
    return np.round((true + np.random.default_rng(seed).normal(0, 0.15, true.shape)) * 4) / 4


def judge(rise, time_s=TIME_S, **options):
    return SteadyJudge(np.ones(len(GAINS), bool), **options).add(time_s, noisy(25 + np.outer(rise, GAINS)))


def test_seeded_warm_ups_meet_the_targets(full):
    found = warmups.summary([warmups.score(seed) for seed in range(200 if full else 24)])
    assert found["forecast time / manual, median"] <= 0.40
    assert found["forecasts within tolerance"] >= 0.9 and found["worst forecast error / tolerance"] <= 2
    assert found["95 % intervals that held the truth"] >= 0.9
    assert found["most K to go at steady"] <= 0.75 and found["steady time / ideal, median"] <= 1.25


def test_a_slow_exponential_is_steady_only_near_its_end():
    at_s = next(verdict.time_s for verdict in judge(60 * -np.expm1(-TIME_S / 3600)) if verdict.steady)
    assert 0.15 < 60 * np.exp(-at_s / 3600) <= 0.6


@pytest.mark.parametrize("K_per_h", [0.3, -1, 20])
def test_a_ramp_is_never_steady_or_forecast_and_says_so(K_per_h):
    verdicts = judge(TIME_S * K_per_h / 3600)
    assert not any(verdict.steady or verdict.forecast_ready for verdict in verdicts)
    assert "not slowing" in verdicts[-1].explanation


def test_a_log_that_is_flat_from_the_start_is_steady():
    assert next(verdict.time_s for verdict in judge(0 * TIME_S[:900], TIME_S[:900]) if verdict.steady) < 2700
    assert SteadyJudge(np.ones(1, bool)).add(TIME_S[:300], np.full((300, 1), 40.0))[-1].steady


def test_a_creep_after_the_warm_up_is_explained_with_a_tolerance_that_works():
    rise = 60 * -np.expm1(-TIME_S / 1500) + TIME_S / 3600
    verdicts = judge(rise)
    assert not any(verdict.steady for verdict in verdicts) and "creeping" in verdicts[-1].explanation
    assert any(verdict.steady for verdict in judge(rise, tolerance_K=verdicts[-1].reachable_K))


def test_verdicts_use_only_the_past_however_the_rows_arrive():
    time_s = TIME_S[:1500]
    values, live = noisy(25 + np.outer(40 * -np.expm1(-time_s / 900), GAINS)), SteadyJudge(np.ones(5, bool))
    replayed = SteadyJudge(np.ones(5, bool)).add(time_s, values)
    arrived = [v for at in range(0, 1001, 7) for v in live.add(time_s[at : at + 7], values[at : at + 7])]
    assert len(arrived) > 100
    assert [v.to_go_K for v in arrived] == pytest.approx([v.to_go_K for v in replayed[: len(arrived)]], nan_ok=True)


@pytest.mark.parametrize(("power", "manometer", "stretches"), [(1.06, 1, 2), (1, 1.15, 2), (1.02, 1.02, 1)])
def test_a_move_of_variac_or_valve_starts_a_new_stretch_and_a_flicker_does_not(power, manometer, stretches):
    time_s = TIME_S[:400]
    moved, flat = time_s >= 800, np.full(400, 25.0)
    meters = np.where(moved, 100 * power, 100), np.where(moved, 150 * manometer, 150)
    judged = Tracker(np.ones(1, bool), 0.5, 7200).add(time_s, noisy(flat[:, None]), *meters, flat)
    assert sorted({each.begun_s for each in judged}) == pytest.approx([0, 800][:stretches], abs=10)


@pytest.mark.parametrize(
    ("name", "earliest_s", "latest_s"),
    [("tclab_step_50pct.csv", 600, 1000), ("boiler_2022-09-14T14-52-59.csv", 450, 900)],
)
def test_real_logs_are_steady_once_they_have_gone_flat(shared, name, earliest_s, latest_s):
    replay = api.steady(shared / "logs" / name)
    assert earliest_s <= replay.steady.time_s <= latest_s
    low, high = replay.forecast.interval
    ended = replay.log.temperature_C[-60:].mean(axis=0)
    assert np.all((low <= ended) & (ended <= high))


def test_the_steady_command_gives_its_keys_and_a_figure(heatrig, tmp_path):
    rows = [
        [t, celsius] for t, celsius in zip(TIME_S[:500], noisy(25 + 30 * -np.expm1(-TIME_S[:500] / 200)), strict=True)
    ]
    log = write_csv("log.csv", [["time", "T1"], *rows])
    found = heatrig("steady", log, "--json").json
    assert found["forecast_at_s"] <= found["steady_at_s"] < 1400
    assert found["forecast"]["T1"]["low"] < 55 < found["forecast"]["T1"]["high"]
    assert "steady within 0.5 K" in heatrig("steady", log).stdout and (tmp_path / "log-steady.png").exists()
    assert "too few rows" in heatrig("steady", write_csv("log.csv", [["time", "T1"], *rows[:5]])).stdout
