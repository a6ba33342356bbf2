"""The presets that are tubes, with their type."""

from heatrig.experiments.duct.experiment import Duct
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.registry import required_experiment
from heatrig.rig_files import load_rig


def tube_preset(name: str) -> TubeRig:
    return required_experiment(Duct, load_rig(name), "This benchmark").rig
