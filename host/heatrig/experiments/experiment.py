"""What heatrig needs to know of an experiment. docs/architecture.md shows how to add one."""

import math
import statistics
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from heatrig.arrays import mean_of_valid
from heatrig.channels.calibration import Calibration, ThermalFit
from heatrig.channels.channel import FLOW_ROLES
from heatrig.channels.plausibility import screened
from heatrig.channels.point import Point, Series
from heatrig.channels.samples import Samples, with_typed
from heatrig.errors import InputError
from heatrig.records import SetPoint, Settings
from heatrig.results import Result
from heatrig.rig.model import Rig
from heatrig.rig.wall_limit import Envelope
from heatrig.steady_state.criterion import Rule
from heatrig.steady_state.general import GeneralModel
from heatrig.steady_state.inputs import FLOW, POWER, POWER_NOISE_W, heated_surface_inputs
from heatrig.steady_state.observer import ModelMaker, Observer
from heatrig.steady_state.tracker import Tracker

if TYPE_CHECKING:
    from heatrig.experiments.planner import Planner
    from heatrig.experiments.plant import Scenario
    from heatrig.experiments.procedure import Done, Judging, Procedure

R = TypeVar("R", bound=Rig)
_OFF_SHARE = 0.3  # the noise, over the least power
# By the section of a rig file that selects it: each experiment, or the module that defines it.
SECTIONS: dict[str, "type[Experiment[Any]] | str"] = {
    "tube": "heatrig.experiments.duct.experiment",
    "body": "heatrig.experiments.heated_body.experiment",
    "fin": "heatrig.experiments.fin.experiment",
}


class Experiment(Generic[R]):
    """A subclass registers itself. It gives `rig_type` and `reduce`. The rest suits one that has steady states."""

    rig_type: ClassVar[type[Rig]]
    noun: ClassVar[str] = "a rig"  # for messages
    command: ClassVar[str] = "reduce"  # that gives its results
    results_key: ClassVar[str] = "points"  # in JSON
    needs: ClassVar[tuple[str, ...]] = ()  # of "power" and "flow"
    settings: ClassVar[tuple[str, ...]] = ()  # the fields of Settings that only some experiments have
    ignored_keys: ClassVar[tuple[str, ...]] = ()  # of a rig file
    methods: ClassVar[tuple[str, ...]] = ("standard",)  # the last is the most accurate
    reduces_series: ClassVar[bool] = False  # it reduces a whole record, in place of steady points

    def __init_subclass__(cls) -> None:
        if "rig_type" in vars(cls):
            SECTIONS[cls.rig_type.section] = cls

    def __init__(self, rig: R) -> None:
        self.rig = rig

    @classmethod
    def of(cls, rig: Rig, purpose: str) -> Self:
        """For a command or option that only this experiment has."""
        from heatrig.experiments.registry import experiment_of

        if not isinstance(found := experiment_of(rig), cls):
            raise InputError(f"{purpose} is for {cls.noun}, and rig {rig.name} is {found.noun}.")
        return found

    @classmethod
    def for_rig(cls, rig: R) -> "type[Experiment[Any]]":
        """Where a section of the rig file serves several experiments, the one that this rig is set up for."""
        return cls

    def rig_for(self, command: str) -> Rig:
        """The same rig, set up for the experiment that this command reduces, if it serves that one too."""
        return self.rig

    @classmethod
    def needs_of(cls, raw: Mapping[str, Any]) -> tuple[str, ...]:
        """The `needs` of a rig file's tables, which may have errors."""
        return cls.needs

    @property
    def method(self) -> str:
        """The default."""
        return self.methods[0]

    @property
    def least_flow(self) -> float:
        """The flow meter's noise, in the unit of `flow`."""
        return 0.0

    @property
    def noise_W(self) -> float:
        """A smaller change of the power does not matter."""
        return POWER_NOISE_W

    @property
    def least_W(self) -> float:
        """Less is a heater that is off."""
        return self.noise_W / _OFF_SHARE

    @property
    def settling(self) -> tuple[str, ...]:
        """The sensors that must settle before a point is recorded."""
        return tuple(self.rig.names[i] for i in self.rig.indices("wall") or self.rig.indices("inlet"))

    @property
    def modelled(self) -> tuple[str, ...]:
        """The sensors whose steady state is estimated. The air of an unknown log is only an input to that."""
        return tuple(name for name, sensor in self.rig.sensors.items() if self.rig.section or sensor.role != "ambient")

    def reduce(self, point: Point, method: str) -> Result:
        """Raises InputError, with the reason, for a point that has no result."""
        raise InputError(f"{point.label}: rig {self.rig.name} has no steady points to reduce.")

    def reduce_series(self, series: Series, calibration: Calibration, given: Mapping[str, Any]) -> list[Result]:
        """For an experiment that `reduces_series`. `given` holds the command's own options."""
        return []

    def require_readings(self, point: Point) -> None:
        """Raises InputError for a point that lacks a reading, even though its flow is not needed."""

    def objection(self, results: Sequence[Any], set_point: SetPoint) -> str:
        """Why a steady state is not near enough to a driven run's test point. Empty if it is."""
        band = set_point.flux_band
        if band and abs(off := self.planner().flux_W_m2(results) / set_point.flux_W_m2 - 1) > band:
            return f"The heat flux is {100 * off:+.1f} % off the plan's, and must be within {100 * band:.0f} %."
        return ""

    def planner(self) -> "Planner[Any]":
        raise InputError(f"Rig {self.rig.name} is {self.noun}, and heatrig cannot plan its points.")

    def summary(self, point: Point, results: Sequence[Any]) -> str:
        return ", ".join(repr(result)[1:-1].removeprefix(f"{point.label}: ") for result in results)

    def procedure(self, settings: Settings, judging: "Judging", done: "Done") -> "Procedure":
        from heatrig.experiments.point_finder import PointFinder

        return PointFinder(self, settings, judging, done)

    @property
    def thermal_model(self) -> ModelMaker | None:
        """For the verdict, the forecast and the control. Without one, the general model judges."""
        return None

    def sensitivities(self, result: Any, point: Point) -> np.ndarray | None:
        """By sensor, ∂ ln result / ∂ T. Without them, a point cannot be judged by its precision."""
        return None

    def tracker(self, judged: np.ndarray, slowest_s: float, thermal: ThermalFit | None = None) -> Tracker:
        walls = np.isin(np.arange(len(judged)), self.rig.indices("wall"))
        observer = Observer(self.thermal_model, thermal) if self.thermal_model and not (judged & ~walls).any() else None
        inputs = heated_surface_inputs(self.noise_W, self.least_flow)
        general = GeneralModel(slowest_s, bool(self.rig.indices("inlet")), inputs)
        return Tracker(general, judged, Rule(self.rig.steady.tolerance_K), observer)

    def model_inputs(self, samples: Samples, settings: Settings, calibration: Calibration) -> np.ndarray:
        """The power, the flow, and the temperatures of the inlet and the room, by scan."""
        rig, samples = self.rig, with_typed(samples, settings)
        inlets, rooms = (
            [i for i in rig.indices(role) if rig.names[i] not in settings.exclude] for role in ("inlet", "ambient")
        )
        inlet_C, room_C = (
            mean_of_valid(samples.values[:, each], 1) for each in (inlets if rig.indices("inlet") else rooms, rooms)
        )
        flow = np.where(settings.no_flow, 0, calibration.flow_gain * self.flow(samples, inlet_C, settings.pressure_Pa))
        return np.column_stack([samples.power_W, flow, inlet_C, room_C])

    def flow(self, samples: Samples, inlet_C: np.ndarray, pressure_Pa: float) -> np.ndarray:
        """In kg/s, or past a body in m/s. Without a thermal model only its changes matter, so any unit will do."""
        by_orifice = np.sqrt(np.maximum(samples.column("manometer"), 0))
        return np.asarray(np.fmax.reduce([by_orifice, *(samples.column(role) for role in FLOW_ROLES[1:])]))

    def level(self, samples: Samples, settings: Settings, calibration: Calibration) -> tuple[float, float]:
        """The mean power and flow."""
        mean = mean_of_valid(self.model_inputs(samples, settings, calibration), 0)
        return float(mean[POWER]), float(mean[FLOW])

    def flow_status(self, inputs: np.ndarray, pressure_Pa: float) -> tuple[float, float]:
        """For the live view, from one row of `model_inputs`: the flow in m³/h, and the inlet's Re."""
        return math.nan, math.nan

    def least_wall_rise_K(self, rise_K: np.ndarray) -> np.ndarray:
        """By scan, the least temperature rise that a sensor on the heated wall can show, given those of the others."""
        return np.zeros((len(rise_K), 1))

    def screened(self, samples: Samples, calibration: Calibration, trusted: bool) -> Samples:
        """Calibrated, and without the readings that cannot be."""
        sensor_K, bank_K = calibration.sensor_uncertainty(self.rig, trusted)
        u_K = math.hypot(statistics.median(sensor_K.tolist()), bank_K)
        return screened(calibration.apply(samples), self.rig, u_K, self.least_wall_rise_K)

    def envelope(
        self, flow_m3h: float | None = None, manometer_Pa: float | None = None, exclude: Collection[str] = ()
    ) -> Envelope:
        """For the board's interlock, at the flow that was typed, if any."""
        raise InputError(f"The board cannot guard rig {self.rig.name}, because its wall's heat capacity is not known.")

    def safety_warnings(self, pressure_Pa: float) -> list[str]:
        return []

    def scenario(self) -> "Scenario":
        raise InputError(f"The emulator has no model of rig {self.rig.name}.")
