"""The presets that are tubes, with their type."""

from heatrig.experiments.duct.experiment import Duct
from heatrig.experiments.duct.rig import TubeRig
from heatrig.rig_files import load_rig


def tube_preset(name: str) -> TubeRig:
    return Duct.of(load_rig(name), "This benchmark").rig
