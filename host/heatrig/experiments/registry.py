"""Finds the experiment of a rig."""

import importlib
from typing import Any, cast

from heatrig.experiments.experiment import SECTIONS, Experiment
from heatrig.rig.model import Rig


def experiment_type(section: str) -> type[Experiment[Any]]:
    if isinstance(module := SECTIONS[section], str):
        importlib.import_module(module)
    return cast(type[Experiment[Any]], SECTIONS[section])


def experiment_of(rig: Rig) -> Experiment[Any]:
    return (experiment_type(rig.section).for_rig(rig) if rig.section else Experiment)(rig)
