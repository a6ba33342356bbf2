"""The emulator draws what a rig file does not state, so that it cannot share the analysis's assumptions."""

from dataclasses import fields, replace

import numpy as np
import pytest

from benchmarks import driven
from heatrig.emulator.body import BodyPlant
from heatrig.emulator.jacket import JacketPlant
from heatrig.emulator.surface import SurfacePlant
from heatrig.emulator.tube import TubePhysics, TubePlant
from heatrig.emulator.unstated import Surroundings
from heatrig.experiments.plant import OperatingPoint
from heatrig.rig_files import load_rig, parse_rig

SEEDS = (0, 1, 4, 5)  # at which the driven benchmark takes the emulator's own plant
ROOM_C = 25.0
BODY = 'format = 3\nname = "a"\n[body]\narea_m2 = 0.02\nlength_scale_mm = 50\n{}\n[sensors]\nwall = {{}}'
EMISSIVITY = "emissivity = 0.3"
CAPACITY = "mass_kg = 0.2\nheat_capacity_J_kgK = 900"


def settled_C(physics):
    plant = TubePlant(load_rig("horizontal-tube"), physics, ROOM_C)
    plant.set(OperatingPoint(1000, 30))
    return plant.settled_C(30, ROOM_C)


@pytest.mark.parametrize("physics_of", [TubePhysics.ordinary, lambda seed: driven.seeded(seed)[2].physics])
def test_each_seed_has_its_own_cover_outer_h_ends_and_slope(physics_of):
    tubes = [physics_of(seed) for seed in SEEDS]
    assert len({tube.insulation_per_K for tube in tubes}) == len(SEEDS)
    for field in fields(Surroundings):
        assert len({getattr(tube.surroundings, field.name) for tube in tubes}) == len(SEEDS), field.name
    assert physics_of(SEEDS[0]) == tubes[0]


@pytest.mark.parametrize(
    ("name", "factor"), [("cover_W_mK", 1.5), ("outside_W_m2K", 1.5), ("end_length_m", 0.5), ("insulation_per_K", 2)]
)
def test_an_easier_path_to_the_room_cools_the_tube(name, factor):
    usual = TubePhysics.ordinary(0)
    if name == "insulation_per_K":
        leaky = replace(usual, insulation_per_K=factor * usual.insulation_per_K)
    else:
        changed = {name: factor * getattr(usual.surroundings, name)}
        leaky = replace(usual, surroundings=replace(usual.surroundings, **changed))
    assert settled_C(leaky)[0] < settled_C(usual)[0] - 0.01


@pytest.mark.parametrize("stated", [EMISSIVITY, CAPACITY, f"{EMISSIVITY}\n{CAPACITY}"])
def test_a_body_varies_by_seed_unless_its_rig_file_states_its_emissivity_and_its_heat_capacity(stated):
    rig = parse_rig(BODY.format(stated), "rig.toml")
    cooled_C = set()
    for seed in SEEDS:
        plant = BodyPlant(rig, seed, ROOM_C, start_C=150)
        plant.set(OperatingPoint(500, 0))
        cooled_C.add(plant.advance(100, 0, ROOM_C)[0])
    states_both = EMISSIVITY in stated and CAPACITY in stated
    assert len(cooled_C) == (1 if states_both else len(SEEDS))


def test_a_heated_body_radiates_by_its_seed_if_its_rig_file_has_no_emissivity():
    rig = parse_rig(BODY.format(CAPACITY), "rig.toml")
    emissivities = []
    for seed in SEEDS:
        plant = SurfacePlant(rig, seed, ROOM_C, ROOM_C)
        plant.set(OperatingPoint(0, 1))
        truth = plant.truth()
        emissivities.append((truth["h"] - truth["h_convective"]) / 6.2)  # 4 σ T³ near the room, in W/m² K
    assert min(emissivities) > 0.04 and max(emissivities) < 0.55 and np.ptp(emissivities) > 0.05


def test_each_seed_has_its_own_bath():
    rig = load_rig("jacketed-tube").model_copy(update={"fluid": "water"})
    baths_C = set()
    for seed in SEEDS:
        plant = JacketPlant(rig, seed, ROOM_C, ROOM_C)
        plant.set(OperatingPoint(10_000, 0))
        plant.advance(1e4, 0, ROOM_C)
        baths_C.add(plant.hottest_C)
    assert len(baths_C) == len(SEEDS)
