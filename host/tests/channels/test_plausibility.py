from itertools import compress

import numpy as np
import pytest

from benchmarks.rigs import steady_point
from benchmarks.tubes import RIGS, solved, tube_rig
from heatrig.channels.calibration import Calibration
from heatrig.channels.channel import Channels, Fault
from heatrig.channels.samples import Samples
from heatrig.experiments.duct.experiment import Duct
from heatrig.experiments.plant import OperatingPoint
from heatrig.experiments.screening import Screen
from heatrig.rig_files import load_rig


def named(rig, celsius):
    checked = Screen(Duct(rig)).apply(Samples.of(Channels.of(rig), [0], celsius), Calibration(), trusted=True)
    return list(compress(rig.names, checked.faults[0] == Fault.IMPLAUSIBLE))


@pytest.mark.parametrize("name", RIGS)
@pytest.mark.long(after=3)
def test_on_any_tube_no_sound_sensor_is_blamed_and_a_reversed_one_is(name):
    rig = tube_rig(**RIGS[name][0])
    for re in (600, 2000):
        sound = solved(name, re)[0].celsius
        assert named(rig, list(sound.values())) == []
        for wall in ("wall_2", "wall_4"):
            assert named(rig, list((sound | {wall: 50 - sound[wall]}).values())) == [wall]


@pytest.mark.parametrize("re", [0, 450, 2000])
def test_a_sensor_that_reads_high_gets_no_other_blamed_and_a_run_of_loose_ones_is_found(re):
    rig = load_rig("calming-tube")
    celsius = steady_point(rig, OperatingPoint(re, 60))[0].temperature_C
    assert named(rig, np.where(np.arange(31) == 9, 400, celsius)) == []
    assert named(rig, np.where(np.isin(np.arange(31), [0, 8, 9, 10, 17]), 25, celsius)) == [
        f"wall_{n}" for n in (1, 9, 10, 11, 18)
    ]
