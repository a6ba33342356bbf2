"""The base of every experiment. protocols.py has what it may offer, and docs/architecture.md shows how to add one."""

from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

from heatrig.experiments.model_inputs import MeasuredInputs, declared_inputs
from heatrig.rig.model import Rig

R = TypeVar("R", bound=Rig)
EXPERIMENTS: list["type[Experiment[Any]]"] = []  # in the order in which they were defined


class Experiment(Generic[R]):
    """A subclass that gives `rig_type` registers itself. This class alone is the experiment of an unknown log."""

    rig_type: ClassVar[type[Rig]]
    noun: ClassVar[str] = "a rig"  # for messages
    command: ClassVar[str] = "reduce"  # that gives its results
    results_key: ClassVar[str] = "points"  # in JSON
    methods: ClassVar[tuple[str, ...]] = ("standard",)  # the last is the most accurate
    settling_roles: ClassVar[tuple[str, ...]] = ("wall",)  # of the sensors that must settle; with none, all must

    def __init_subclass__(cls) -> None:
        if "rig_type" in vars(cls):
            EXPERIMENTS.append(cls)

    def __init__(self, rig: R) -> None:
        self.rig = rig

    @classmethod
    def suits(cls, rig: R) -> bool:
        """Where one type of rig serves several experiments, whether this rig is set up for this one."""
        return True

    @property
    def method(self) -> str:
        """The default."""
        return self.methods[0]

    @cached_property
    def inputs(self) -> MeasuredInputs:
        """What drives the temperatures. The tracker allows for their drift, and notices their steps."""
        return declared_inputs(self.rig)

    @property
    def settling(self) -> tuple[str, ...]:
        """The names of the sensors that must settle."""
        rig = self.rig
        places = [place for role in self.settling_roles for place in rig.indices(role)]
        if not places and rig.pressure_drop:  # a rig that measures only friction
            places = rig.indices("inlet")
        return tuple(rig.names[place] for place in places) or rig.names
