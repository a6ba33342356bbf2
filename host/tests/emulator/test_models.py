import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatrig.emulator.faults import NAMES, parse_fault
from heatrig.emulator.onboard.chips import Ads1115, Sdp810, World
from heatrig.emulator.tube import TubePhysics, TubePlant
from heatrig.errors import InputError
from heatrig.experiments.plant import OperatingPoint
from heatrig.rig_files import load_rig

RIG = load_rig("inclined-tube")


def send(chip, data, now_us):
    return all(chip.write(index, byte, now_us) for index, byte in enumerate(data))


def test_the_sdp810_answers_as_its_datasheet_says():
    world = World(0)
    world.manometer_mPa = -1000
    chip = Sdp810(world, 240)
    assert chip.read(0) is None and send(chip, b"\x36\x15", 0) and chip.read(7000) is None
    assert bytes(chip.read(30_000)).hex(" ") == "ff 10 43 13 88 01 00 f0 03"
    assert not send(chip, b"\x36\x15", 40_000), "a running sensor refuses a second start"


def test_the_ads1115_keeps_its_old_result_until_a_conversion_ends():
    world = World(0)
    world.loops_uA = (12_000, 4000)
    chip = Ads1115(world)
    assert send(chip, b"\x01", 0) and chip.read(0) == b"\x85\x83"
    assert send(chip, b"\x01\xc5\x03", 0) and send(chip, b"\x00", 0)
    assert (chip.read(130_000), chip.read(140_000)) == (b"\0\0", (19_200).to_bytes(2, "big"))


def test_the_plant_warms_at_first_by_its_walls_heat_capacity_and_ends_where_it_says():
    plant = TubePlant(RIG, TubePhysics(), 25)
    plant.set(OperatingPoint(1000, 100))
    wall_J_K = np.pi / 4 * (0.0593**2 - 0.0523**2) * 1.2 * 2700 * 900
    assert plant.advance(1.0, 100, 25)[9] - 25 == pytest.approx(100 / wall_J_K, rel=0.01)
    assert [plant.advance(500, 100, 25) for _ in range(200)][-1] == pytest.approx(plant.settled_C(100, 25))


@given(st.sampled_from(NAMES), st.text(":@+.0123456789wal_", max_size=12))
def test_any_fault_spec_parses_or_gets_a_message(name, rest):
    try:
        fault = parse_fault(name + rest, RIG)
    except InputError as error:
        assert str(error).startswith("--fault")
    else:
        assert fault.end_s >= fault.start_s
