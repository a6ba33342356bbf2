"""The model that steers a tube, and the trajectories planned with it, against a plant of another form."""

import copy
import math

import numpy as np
import pytest

from benchmarks import other_plant
from heatrig.control.response import OperatorError, Response
from heatrig.control.trajectory import Bounds, quickest
from heatrig.control.variac import Variac
from heatrig.experiments.duct.experiment import Duct
from heatrig.steady_state.observer import Observer

FLOW_KG_S, ROOM_C = 5e-4, 22.0
FIRST_HOUR = [(120.0, 300), (0.0, 600), (30.0, 2700)]


def heated(plant, levels):
    """Each row's power, and every sensor, every 5 s."""
    watts = np.concatenate([np.full(round(seconds / 5), power_W) for power_W, seconds in levels])
    return watts, np.array([list(plant.advance(5.0, each, FLOW_KG_S, 0, ROOM_C).values()) for each in watts])


def watched(seed=7, levels=FIRST_HOUR, spoil=lambda time_s, celsius: None):
    plant = other_plant.Plant(seed)
    observer = Observer(Duct(plant.rig).thermal_model())
    watts, celsius = heated(plant, [(0.0, 30), *levels])
    celsius += np.random.default_rng(0).normal(0, 0.15, celsius.shape)
    spoil(time_s := 5.0 * np.arange(len(watts)), celsius)
    observer.add(time_s, celsius, np.column_stack(np.broadcast_arrays(watts, FLOW_KG_S, ROOM_C, np.nan)))
    return plant, observer, np.isin(np.arange(celsius.shape[1]), plant.rig.indices("wall"))


def response_at(observer, walls, power_W):
    now = observer.predictor()
    return Response(now.at(power_W, FLOW_KG_S).settled(), np.flatnonzero(walls).tolist(), [now.since])


def left_K(plant, walls, power_W):
    celsius = heated(copy.deepcopy(plant), [(power_W, 20_000)])[1][:, walls]
    return np.abs(celsius - celsius[0]).max()


@pytest.fixture(scope="module")
def warm():
    return watched()


def test_it_foretells_an_overdrive_and_a_cut(warm):
    plant, observer, walls = warm
    now, levels = observer.predictor(), [(90.0, 600), (0.0, 600), (45.0, 1800)]
    steady = now.at(45.0, FLOW_KG_S).settled()
    true_C = heated(copy.deepcopy(plant), levels)[1][:, walls]
    assert np.ptp(true_C[:, -1]) > 25
    for count, row in ((1, 119), (2, 239), (3, -1)):
        foretold_C = now.readings_C(steady.after([now.since, *levels[:count]], now.z)[None])[0]
        assert foretold_C[walls] == pytest.approx(true_C[row], abs=1.5)


def test_a_course_lands_on_the_steady_state_and_keeps_under_its_ceiling(warm):
    plant, observer, walls = warm
    plant, response = copy.deepcopy(plant), response_at(observer, walls, 40.0)
    ceiling_C = response.final_C.max() + 6
    trajectory = quickest(response, Bounds(150.0, ceiling_C, 0.02, 220.0, 0.33, 0.42, 0.0003))
    assert left_K(plant, walls, 40.0) > 15 and trajectory.seconds < response.wait_s(0.42) / 3
    celsius = heated(plant, [*trajectory.levels, (trajectory.hold_W, 220)])[1][:, walls]
    assert celsius.max() < ceiling_C + 2  # half of what a run keeps to spare
    assert left_K(plant, walls, trajectory.hold_W) < 1.5


def test_the_best_time_with_the_heater_off_beats_its_neighbours(warm):
    plant, observer, walls = warm
    best_s, _ = response_at(observer, walls, 22.0).best_pulse(0.0, 0.4, OperatorError(0.0, 0.0, 0.0))
    left = []
    for seconds in (0.7 * best_s, best_s, 1.3 * best_s):
        heated(twin := copy.deepcopy(plant), [(0.0, seconds), (22.0, 900)])
        left.append(left_K(twin, walls, 22.0))
    assert left[1] < min(left[0], left[2], 1.0)


def test_a_sensor_that_jumps_or_dies_does_not_move_the_others_forecast(warm):
    def spoil(time_s, celsius):
        celsius[time_s > 2500, 5] += 6
        celsius[time_s > 2000, 9] = np.nan

    _, observer, walls = warm
    sound = walls & ~np.isin(np.arange(len(walls)), (5, 9))
    faulty = watched(spoil=spoil)[1].estimate(walls)
    assert math.isnan(faulty.final[9])
    assert faulty.final[sound] == pytest.approx(observer.estimate(walls).final[sound], abs=0.3)


def test_sensors_that_lie_on_the_heater_are_foretold_in_the_midst_of_an_overdrive():
    """The point's power is worked out from them. On this rig they are then some 20 K above the wall."""
    plant, observer, _ = watched(3, [*FIRST_HOUR, (150.0, 240)])
    inner, outer = plant.rig.indices("lag_in"), plant.rig.indices("lag_out")
    true_C = np.array(list(plant.settled(40.0, FLOW_KG_S, 0, ROOM_C)[0].values()))
    found_C = observer.predictor().at(40.0, FLOW_KG_S).settled().celsius
    assert np.mean(found_C[inner] - found_C[outer]) == pytest.approx(np.mean(true_C[inner] - true_C[outer]), rel=0.03)


@pytest.mark.parametrize(
    ("errors", "asked_V"), [([0.02, 0.021, 0.019, 0.02], 98.0), ([0.02, -0.015, 0.01, 0.005], 100)]
)
def test_an_operator_s_habit_is_allowed_for_and_their_scatter_is_not(errors, asked_V):
    dial = Variac(100.0)
    dial.measure(100.0)
    for error in [*errors, 0.5]:
        dial.note(100.0, (100 * (1 + error)) ** 2 / 100)
    assert dial.volts(100.0) == asked_V


def test_a_tube_that_cooled_while_no_time_seemed_to_pass_does_not_spoil_what_was_learnt():
    """A board that restarts cannot say for how long it was off."""
    _, observer, walls = watched()
    watts, celsius = heated(plant := other_plant.Plant(7), [(0.0, 30), (30.0, 900)])
    observer.restart()
    inputs = np.column_stack(np.broadcast_arrays(watts, FLOW_KG_S, ROOM_C, np.nan))
    observer.add(3630 + 5.0 * np.arange(len(watts)), celsius, inputs)
    true_C = np.array(list(plant.settled(30.0, FLOW_KG_S, 0, ROOM_C)[0].values()))
    assert observer.estimate(walls).final[walls] == pytest.approx(true_C[walls], abs=0.7)
