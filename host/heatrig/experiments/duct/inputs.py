"""A point's inputs as a function of independent standard-normal errors.

Each row of errors gives one possible truth. Unit rows give the GUM's sensitivities, and random
rows a Monte Carlo, both through the same reduction. An error that sensors share is one column,
so it cancels in a difference and does not shrink in a mean.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from heatrig.experiments.duct import conductances
from heatrig.experiments.duct.cross_section import CrossSection, cross_section
from heatrig.experiments.duct.point import DuctPoint
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.duct.stations import stations
from heatrig.experiments.reading_errors import DRIFT, RANDOM
from heatrig.physics.fluid import Properties, fluid_of
from heatrig.physics.forced_convection import axis_deficit
from heatrig.rig.sections import BANKS, FlowSection

OUTLET, INSULATION = "outlet mixing", "lagging conductivity"
_SCALARS = {
    "voltage": "voltmeter", "current": "ammeter", "wattmeter": "wattmeter", "flow": "flow meter", "zero": "flow meter",
    "barometer": "barometer", "bore": "geometry", "outside": "geometry", "length": "geometry",
    "wall_k": "wall conductivity", "lagging": INSULATION, "ends": "end losses", "mixing": OUTLET,
    "room": "room temperature", "fluid_k": "{} properties", "fluid_mu": "{} properties", "drift": DRIFT,
}  # fmt: skip
_OF_SUSPENSION = {"added_k": "suspension's properties", "added_mu": "suspension's properties"}
_OF_FRICTION = {
    "drop": "pressure gauge", "drop zero": "pressure gauge", "drop scatter": "scatter", "taps": "geometry",
    "entrance": "entrance loss", "angle": "inclination",
}  # fmt: skip
_OF_ONE_TUBE = ("bore", "second size", "outside", "length", "wall_k", "taps")
_UNMEASURED_INSULATION = 0.3  # the relative error of a loss worked out from the rig file alone


class LossFrom(Enum):
    PAIRS = "the insulation's sensors"
    CALIBRATION = "the loss calibration"
    HANDBOOK = "the rig file's insulation"
    NOTHING = "nothing"

    @property
    def measured(self) -> bool:
        """The other two serve only to check the energy balance."""
        return self in (LossFrom.PAIRS, LossFrom.CALIBRATION)


@dataclass(frozen=True)
class Inputs:
    """SI. Every array has one row a case, and scalars are columns, so that all broadcast."""

    x_m: np.ndarray  # of the heated stations that were read
    wall_C: np.ndarray  # on the outside
    across_K: np.ndarray
    unheated_x_m: np.ndarray
    unheated_C: np.ndarray
    inlet_C: np.ndarray
    outlet_C: np.ndarray  # NaN with no sensor
    room_C: np.ndarray
    lag_x_m: np.ndarray  # empty, unless the loss is from the pairs
    lag_in_C: np.ndarray
    lag_drop_K: np.ndarray
    insulation_W_K: np.ndarray  # between the pairs, or without them from the wall to the room
    end_loss_W: np.ndarray  # inlet, outlet
    power_W: np.ndarray
    mass_flow_kg_s: np.ndarray
    axis_deficit: np.ndarray  # at the outlet, if the flow is laminar
    section: CrossSection
    length_m: np.ndarray
    wall_W_mK: np.ndarray
    wall_K_W: np.ndarray  # from the outside to the bore, over the heated length
    fluid: Callable[[np.ndarray], Properties]
    at_film: bool  # where the dimensionless groups take their properties
    errors: dict[str, np.ndarray]  # those that are one number a case, by name

    @property
    def bore_m(self) -> np.ndarray:
        """The hydraulic diameter."""
        return np.asarray(self.section.diameter_m)

    @property
    def inlet_re(self) -> np.ndarray:
        return np.asarray(self.section.reynolds(self.mass_flow_kg_s, self.fluid(self.inlet_C).viscosity))

    def reference(self, wall_C: np.ndarray, bulk_C: np.ndarray) -> Properties:
        """The fluid at the bulk temperature, or at the film temperature (T_w + T_b) / 2."""
        return self.fluid((wall_C + bulk_C) / 2 if self.at_film else bulk_C)

    def mean(self, along: np.ndarray) -> np.ndarray:
        """Trapezoids, with the first and last values held out to the ends."""
        middles = (self.x_m[:, 1:] + self.x_m[:, :-1]) / 2
        edges = np.concatenate([0 * self.length_m, middles, self.length_m], axis=1)
        return np.sum(along * np.diff(edges), axis=1, keepdims=True) / self.length_m


def orifice_flow_m3_s(meter: FlowSection, manometer_Pa: np.ndarray | float, density: np.ndarray) -> np.ndarray:
    """V = C_d (π d² / 4) √(2 Δp / ρ), by Bernoulli's equation with a discharge coefficient."""
    area_m2 = np.pi * ((meter.orifice_mm or 0) / 2000) ** 2
    return meter.discharge_coefficient * area_m2 * np.sqrt(2 * np.maximum(manometer_Pa, 0) / density)


def whole_pairs(point: DuctPoint, rig: TubeRig) -> np.ndarray:
    """The inner and the outer sensors of the insulation pairs that were read."""
    pairs = np.array([rig.indices("lag_in"), rig.indices("lag_out")], int)
    return np.asarray(pairs[:, ~np.isnan(point.temperature_C[pairs]).any(axis=0)])


def loss_source(point: DuctPoint, rig: TubeRig) -> LossFrom:
    if point.losses and not point.losses.between_pairs:
        return LossFrom.CALIBRATION
    return LossFrom.PAIRS if whole_pairs(point, rig).size else LossFrom.HANDBOOK if rig.lagging else LossFrom.NOTHING


class ErrorModel:
    """`settled` carries every temperature on to its final value, where no heat goes into storage."""

    def __init__(self, point: DuctPoint, rig: TubeRig, settled: bool) -> None:
        self.point, self.rig, self._settled = point, rig, settled
        self._read = ~np.isnan(point.temperature_C)
        self._roles: dict[str, list[int]] = {}
        for i, sensor in enumerate(rig.sensors.values()):
            self._roles.setdefault(sensor.role, []).extend([i] * int(self._read[i]))
        inlet_C = float(point.temperature_C[self._roles["inlet"]].mean())
        self.fluid = fluid_of(rig, inlet_C, point.pressure_Pa, point.fluid)
        self.stations = stations(rig, self._read)
        self.loss_from, self.has_outlet = loss_source(point, rig), bool(self._roles.get("outlet"))
        self.outlet_calibrated = bool(point.losses and point.losses.outlet_gain)
        self.loss_calibrated = bool(point.losses) and self.loss_from.measured
        self._pairs = whole_pairs(point, rig)[:, : None if self.loss_from is LossFrom.PAIRS else 0]

        sensors, places = len(rig.sensors), len(self.stations.x_m)
        sizes = {"sensor calibration": sensors, "scatter": sensors, "cold junction": BANKS, "position": places}
        self._scalars = _SCALARS | ({} if rig.tube.shape == "round" else {"second size": "geometry"})
        self._scalars |= (_OF_SUSPENSION if self.fluid.base else {}) | ({} if point.drop_Pa is None else _OF_FRICTION)
        self.sources = [name.format(self.fluid.word) for name in self._scalars.values()]
        self.sources += [name for name, size in sizes.items() for _ in range(size)]
        # The errors that stay the same from point to point, by their place among the sources.
        fixed = [*map(self._shared_name, self._scalars), *(f"sensor {name}" for name in rig.names), *[""] * sensors]
        fixed += [*(f"bank {n}" for n in range(BANKS)), *(f"position {x_m:g}" for x_m in self.stations.x_m)]
        self.shared = {name: i for i, name in enumerate(fixed) if self.sources[i] not in RANDOM}
        self._blocks = np.cumsum([len(self._scalars), *sizes.values()])[:-1]
        self._exact: dict[int, Inputs] = {}

    def _shared_name(self, error: str) -> str:
        """Two points share an error only if they share its tube, or its fluid."""
        if error in _OF_ONE_TUBE:
            return f"{error} of {self.rig.tube.shape} {(self.rig.length_scale_mm, self.rig.tube.length_mm)}"
        if error.startswith("fluid_"):
            return f"{error} of {self.fluid.base or self.fluid.name}"
        return f"{error} of {self.fluid.name}" if error in _OF_SUSPENSION else error

    @property
    def emissivity(self) -> float:
        """No radiation crosses a liquid."""
        return 0.0 if self.fluid.liquid else self.rig.tube.emissivity

    @property
    def outlet_trusted(self) -> bool:
        return self.has_outlet and (self.rig.tube.outlet_mixed or self.outlet_calibrated)

    @property
    def unit_errors(self) -> np.ndarray:
        """No error, and then a hundredth of each in turn."""
        return np.vstack([np.zeros(len(self.sources)), np.eye(len(self.sources)) / 100])

    @staticmethod
    def sensitivities(outputs: np.ndarray) -> np.ndarray:
        """Each source's standard contribution, from the outputs for `unit_errors`."""
        return (outputs[1:] - outputs[0]) * 100

    def exact(self, cases: int = 1) -> Inputs:
        if cases not in self._exact:
            self._exact[cases] = self.inputs(np.zeros((cases, len(self.sources))))
        return self._exact[cases]

    def inputs(self, errors: np.ndarray) -> Inputs:
        point, rig, stated, scatter = self.point, self.rig, self.rig.uncertainty, self.point.scatter
        scalars, calibration, reading, bank, position = np.split(errors, self._blocks, axis=1)
        z = {name: scalars[:, [i]] for i, name in enumerate(self._scalars)}
        banks = [(sensor.input or 0) % BANKS for sensor in rig.sensors.values()]
        drift_K = scatter.drift_K if self._settled else np.hypot(scatter.drift_K, point.to_go_K)
        celsius = point.temperature_C + (point.to_go_K if self._settled else 0) + z["drift"] * drift_K
        celsius += calibration * scatter.sensor_K + reading * scatter.reading_K + bank[:, banks] * scatter.bank_K

        def mean_of(role: str) -> np.ndarray:
            valid = self._roles.get(role)
            return celsius[:, valid].mean(axis=1, keepdims=True) if valid else np.full((len(errors), 1), np.nan)

        def scaled(name: str, percent: float) -> np.ndarray:
            return 1 + z[name] * percent / 100

        def properties(temperature_C: np.ndarray) -> Properties:
            exact = self.fluid.at(temperature_C, point.pressure_Pa + z["barometer"] * stated.pressure_Pa)
            return replace(exact, conductivity=exact.conductivity * k_factor, viscosity=exact.viscosity * mu_factor)

        k_factor, mu_factor = (
            scaled(f"fluid_{name}", stated.air_percent) + z.get(f"added_{name}", 0.0) * added
            for name, added in zip(("k", "mu"), self.fluid.added_errors, strict=True)
        )
        inlet_C, tube, places = mean_of("inlet"), rig.tube, self.stations
        section = cross_section(tube, *(z.get(n, 0.0) * stated.diameter_mm for n in ("bore", "second size", "outside")))
        length_m = (tube.length_mm + z["length"] * stated.length_mm) / 1000
        wall_W_mK = tube.conductivity_W_mK * scaled("wall_k", stated.wall_conductivity_percent)
        end_drop_K = np.hstack([
            mean_of("end_inlet_near") - mean_of("end_inlet_far"),
            mean_of("end_outlet_near") - mean_of("end_outlet_far"),
        ])  # fmt: skip
        x_m, known_C = places.x_m + position * stated.position_mm / 1000, np.nan_to_num(celsius)
        wall_C = known_C @ places.mean.T
        meters = {
            "voltage": scatter.voltage_share,
            "current": scatter.current_share,
            "wattmeter": scatter.wattmeter_share,
        }
        entering = properties(inlet_C)
        mass_flow = self._mass_flow(entering.density, z["zero"]) * (1 + z["flow"] * scatter.flow_share)
        stream_W_K = np.maximum(mass_flow, 1e-12) * entering.heat_capacity
        deficit = axis_deficit(
            np.pi / 4 * entering.conductivity * (length_m + tube.unheated_after_mm / 1000) / stream_W_K
        )
        return Inputs(
            x_m=x_m[:, places.heated],
            wall_C=wall_C[:, places.heated],
            across_K=known_C @ places.across[places.heated].T,
            unheated_x_m=x_m[:, ~places.heated],
            unheated_C=wall_C[:, ~places.heated],
            inlet_C=inlet_C,
            outlet_C=inlet_C + self._rise_K(mean_of("outlet") - inlet_C, deficit, z),
            room_C=mean_of("ambient") if self._roles.get("ambient") else inlet_C + z["room"] * stated.room_K,
            lag_x_m=np.array([(rig.sensors[rig.names[i]].x_mm or 0) / 1000 for i in self._pairs[0]]),
            lag_in_C=celsius[:, self._pairs[0]],
            lag_drop_K=celsius[:, self._pairs[0]] - celsius[:, self._pairs[1]],
            insulation_W_K=self._insulation_W_K(z["lagging"]),
            end_loss_W=np.nan_to_num(end_drop_K)
            * conductances.ends_W_K(tube, rig.ends)
            * scaled("ends", stated.ends_percent),
            power_W=point.power_W * np.prod([1 + z[name] * share for name, share in meters.items()], axis=0),
            mass_flow_kg_s=mass_flow,
            axis_deficit=deficit,
            section=section,
            length_m=length_m,
            wall_W_mK=wall_W_mK,
            wall_K_W=section.wall_shape / (wall_W_mK * length_m),
            fluid=properties,
            at_film=rig.properties_at == "film",
            errors=z,
        )

    def _mass_flow(self, density: np.ndarray, zero_error: np.ndarray) -> np.ndarray:
        point = self.point
        if point.manometer_Pa is not None:
            manometer_Pa = point.manometer_Pa + zero_error * point.scatter.manometer_zero_Pa
            return np.asarray(point.flow_gain * density * orifice_flow_m3_s(self.rig.flow, manometer_Pa, density))
        return np.asarray(point.flow_gain * ((point.mass_flow_kg_s or 0) + density * (point.flow_m3h or 0) / 3600))

    def _insulation_W_K(self, error: np.ndarray) -> np.ndarray:
        tube, insulation, losses = self.rig.tube, self.rig.lagging, self.point.losses
        if losses and self.loss_calibrated:
            return losses.conductance_W_K * (1 + error * losses.share)
        if insulation and self.loss_from is LossFrom.PAIRS:
            return conductances.between_pairs_W_K(tube, insulation) * (
                1 + error * self.rig.uncertainty.lagging_percent / 100
            )
        return (conductances.to_room_W_K(tube, insulation) if insulation else 0.0) * (
            1 + error * _UNMEASURED_INSULATION
        )

    def _rise_K(self, read_K: np.ndarray, deficit: np.ndarray, z: dict[str, np.ndarray]) -> np.ndarray:
        """The mixed fluid's, from what the outlet sensors show."""
        stated, losses = self.rig.uncertainty, self.point.losses
        share = (stated.outlet_mixing_percent if self.outlet_trusted else stated.unmixed_outlet_percent) / 100
        if not (losses and losses.outlet_gain):
            return np.asarray(read_K * (1 + z["mixing"] * share))
        # One fit gave both the outlet's error and the conductance, so part of their uncertainty is one and the same.
        common = losses.outlet_share * losses.correlation * self.loss_calibrated
        own = np.sqrt(share**2 + losses.outlet_share**2 - common**2)
        rise_K = losses.outlet_gain * read_K / (1 - losses.outlet_to_axis * deficit)
        return np.asarray(rise_K * (1 + z["mixing"] * own + z["lagging"] * common))
