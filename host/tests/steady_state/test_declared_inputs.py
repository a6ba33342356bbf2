"""A thermal model with two streams and no heater, against its exact solution."""

import numpy as np
import pytest

from heatrig.steady_state.criterion import Rule
from heatrig.steady_state.general import GeneralModel
from heatrig.steady_state.inputs import InputKind, ModelInput, ModelInputs
from heatrig.steady_state.model import SensorModel, ThermalModel
from heatrig.steady_state.observer import Observer
from heatrig.steady_state.prior import PhysicalPrior
from heatrig.steady_state.tracker import Tracker

INPUTS = ModelInputs([
    ModelInput("cold inlet", InputKind.INLET),
    ModelInput("cold flow", InputKind.FLOW),
    ModelInput("hot inlet", InputKind.INLET),
    ModelInput("hot flow", InputKind.FLOW),
    ModelInput("stirrer", InputKind.OTHER),
])  # fmt: skip
COLD_C, HOT_C, MASS_KG = 15.0, 70.0, 26.0


class Tank(ThermalModel):
    """Two streams mix in it: M dT/dt = Σ ṁ (T_in − T). Its mass is thought to be 20 kg."""

    time_constant_s = 1000.0

    def __init__(self, reference_C, flow_kg_s, learnt):
        super().__init__(INPUTS, [SensorModel(0, gain_sd=0.01, on_wall=True)], {"tank": 1}, {"per_kg": 1})
        handbook, misfit = {"log_kg": (np.log(20), 0.4)}, {"per_kg": np.array([1e-4])}
        self.parameters = PhysicalPrior(self.at, handbook, lambda p: {"per_kg": np.exp(-p)}, misfit, {}, learnt)

    def rates(self, z):
        p = self.groups(z)
        cold_K, cold_kg_s, hot_K, hot_kg_s, _ = p["inputs"].T[:, :, None]
        return p["per_kg"] * (cold_kg_s * (cold_K - p["tank"]) + hot_kg_s * (hot_K - p["tank"]))

    def rises_K(self, z):
        p = self.groups(z)
        return p["tank"] - p["inputs"][:, :1]

    def first_state(self, z, read_K):
        return read_K, np.array([[2.0]])

    def process_noise(self, z, error):
        return error.share * error.rise_K * np.eye(1, self.argument_count)


def mixed_C(cold_kg_s, hot_kg_s):
    return (cold_kg_s * COLD_C + hot_kg_s * HOT_C) / (cold_kg_s + hot_kg_s)


def exact_C(time_s, start_C, cold_kg_s, hot_kg_s):
    end_C = mixed_C(cold_kg_s, hot_kg_s)
    return end_C + (start_C - end_C) * np.exp(-time_s * (cold_kg_s + hot_kg_s) / MASS_KG)


def held(tracker, from_s, seconds, start_C, cold_kg_s, hot_kg_s):
    time_s = np.arange(0, seconds, 2.0)
    celsius = exact_C(time_s, start_C, cold_kg_s, hot_kg_s) + np.random.default_rng(0).normal(0, 0.03, len(time_s))
    inputs = np.tile([COLD_C, cold_kg_s, HOT_C, hot_kg_s, 100.0], (len(time_s), 1))
    return tracker.add(from_s + time_s, celsius[:, None], inputs)


@pytest.fixture
def tracker():
    return Tracker(GeneralModel(7200, inputs=INPUTS), np.ones(1, bool), Rule(0.5), Observer(Tank, inputs=INPUTS))


def test_the_forecast_and_the_learnt_mass_are_the_exact_ones(tracker):
    verdict = held(tracker, 0, 1500, COLD_C, 0.01, 0.01)[-1].verdict
    low, high = verdict.interval
    assert low[0] < mixed_C(0.01, 0.01) < high[0] < low[0] + 2
    to_go_K = mixed_C(0.01, 0.01) - exact_C(verdict.time_s, COLD_C, 0.01, 0.01)
    assert verdict.forecast.to_go[0] == pytest.approx(to_go_K, rel=0.05)
    assert verdict.forecast.time_constant_s == pytest.approx(MASS_KG / 0.02, rel=0.1)
    assert np.isnan(verdict.forecast.power_W) and verdict.forecast.inlet_C == pytest.approx(COLD_C)
    assert np.exp(tracker.observer.learnt.mean["log_kg"]) == pytest.approx(MASS_KG, rel=0.03)


def test_the_predictor_takes_every_setting_and_a_step_of_the_second_flow_begins_a_stretch(tracker):
    held(tracker, 0, 1500, COLD_C, 0.01, 0.01)
    now = tracker.observer.predictor()
    steady = now.at(0.01, 0.03, 100.0).settled()
    expected_C = exact_C(steady.times_s, exact_C(now.time_s, COLD_C, 0.01, 0.01), 0.01, 0.03)
    assert steady.celsius[0] + steady.approach_K(steady.start.z)[:, 0] == pytest.approx(expected_C, abs=0.5)

    start_C = exact_C(1500, COLD_C, 0.01, 0.01)
    first = next(each for each in held(tracker, 1500, 3600, start_C, 0.01, 0.03) if each.verdict.steady)
    assert first.begun_s == pytest.approx(1500, abs=5) and first.level == pytest.approx((0.01, 0.03, 100.0))
    assert 0.2 < mixed_C(0.01, 0.03) - exact_C(first.verdict.time_s - 1500, start_C, 0.01, 0.03) < 0.6


def test_an_observer_refuses_a_model_of_other_inputs():
    with pytest.raises(ValueError, match="declares"):
        Observer(Tank).add(np.arange(30.0), np.full((30, 1), 20.0), np.ones((30, 4)))
