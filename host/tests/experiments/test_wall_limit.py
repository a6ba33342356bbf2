import math
from dataclasses import replace

import pytest

from benchmarks.liquids import liquid_rig
from heatrig.emulator.liquid import LiquidTubePlant
from heatrig.emulator.tube import TubePhysics
from heatrig.experiments.duct.plan import plan_point
from heatrig.experiments.plant import OperatingPoint
from heatrig.rig.wall_limit import wall_limit


@pytest.mark.parametrize(
    ("name", "pressure_Pa", "limit_C"),
    [
        ("water", 101_325, 85),
        ("water", 70_000, 75),  # steam tables: it boils at 89.9 °C
        ("ethanol", 101_325, 63),  # it boils at 78.4 °C
        ("INCOMP::MEG-30%", 101_325, 85),  # its data end at 100 °C
        ("INCOMP::T66", 101_325, 250),
        ("nitrogen", 101_325, 250),
    ],
)
@pytest.mark.claim("A liquid's limit lies below its boiling point")
def test_the_default_limit_is_15_K_below_a_liquid_s_highest_temperature(name, pressure_Pa, limit_C):
    assert wall_limit(liquid_rig(name), pressure_Pa).celsius == limit_C


def test_a_limit_in_the_rig_file_holds_even_if_it_equals_the_default_for_a_gas():
    assert wall_limit(liquid_rig(safety={"wall_limit_C": 250})).celsius == 250


@pytest.mark.parametrize(("flux_W_m2", "words"), [(5000, None), (15_000, "within 15 K"), (40_000, "would boil")])
def test_a_glycol_point_near_or_past_its_limit_is_warned_about(flux_W_m2, words):
    warnings = plan_point(liquid_rig("INCOMP::MEG-30%"), 0, 0, 500, flux_W_m2).warnings
    assert any(words in text for text in warnings) if words else not warnings


def test_standing_water_warms_with_its_tube_then_boils_and_dries_out():
    plant = LiquidTubePlant(liquid_rig(), TubePhysics.ordinary(0), 25.0)
    plant.set(OperatingPoint(0, 1000))
    wall_C = []
    for _ in range(120):
        plant.advance(1.0, 1000, 25.0)
        wall_C.append(plant.hottest_C)
    assert wall_C[14] - wall_C[9] == pytest.approx(5 * 1000 / (112 + 210), rel=0.15)  # J/K of steel and of water
    assert sum(100 < celsius < 125 for celsius in wall_C) > 10 and wall_C[-1] > 300


@pytest.mark.parametrize("inlet_K", [-10, 10])
def test_a_liquid_that_enters_cold_or_warm_carries_the_heat_from_there(inlet_K):
    rig = liquid_rig()
    plant = LiquidTubePlant(rig, replace(TubePhysics.ordinary(0), inlet_K=inlet_K), 25.0)
    plant.set(OperatingPoint(5000, 1000))
    unheated_C = plant.advance(600, 0, 25.0)
    assert unheated_C == pytest.approx(25 + inlet_K, abs=0.1)
    inlet_C, *_, outlet_C = plant.advance(600, 1000, 25.0)
    flow_kg_s = 5000 * math.pi * 0.008 * 0.00089 / 4  # Re is at the room's temperature
    assert outlet_C - inlet_C == pytest.approx(1000 / (4180 * flow_kg_s), rel=0.02)
