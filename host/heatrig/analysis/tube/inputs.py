"""A point's inputs as a function of independent standard-normal errors.

Each row of errors gives one possible truth. Unit rows give the GUM's sensitivities, and random
rows a Monte Carlo, both through the same reduction. An error that sensors share is one column,
so it cancels in a difference and does not shrink in a mean.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatrig.analysis.air import Air, air
from heatrig.analysis.tube.point import Point
from heatrig.rig.model import TubeRig
from heatrig.rig.sections import BANKS, Flow, Role

_SCALARS = {
    "voltage": "voltmeter", "current": "ammeter", "flow": "flow meter", "zero": "flow meter", "barometer": "barometer",
    "bore": "geometry", "outside": "geometry", "length": "geometry", "wall_k": "wall conductivity",
    "lagging": "lagging conductivity", "ends": "end losses", "mixing": "outlet mixing",
    "air_k": "air properties", "air_mu": "air properties", "drift": "drift still to come",
}  # fmt: skip


@dataclass(frozen=True)
class Inputs:
    """SI. Every array has one row a case, and scalars are columns, so that all broadcast."""

    x_m: np.ndarray  # of the wall sensors that were read
    wall_C: np.ndarray
    inlet_C: np.ndarray
    outlet_C: np.ndarray
    lag_x_m: np.ndarray
    lag_drop_K: np.ndarray
    lagging_W_K: np.ndarray
    end_loss_W: np.ndarray  # inlet, outlet
    power_W: np.ndarray
    volume_flow_m3_s: np.ndarray
    pressure_Pa: np.ndarray
    bore_m: np.ndarray
    outside_m: np.ndarray
    length_m: np.ndarray
    wall_W_mK: np.ndarray
    air: Callable[[np.ndarray], Air]

    @property
    def mass_flow_kg_s(self) -> np.ndarray:
        return self.volume_flow_m3_s * self.air(self.inlet_C).density

    def mean(self, along: np.ndarray) -> np.ndarray:
        """Trapezoids, with the first and last values held out to the ends."""
        middles = (self.x_m[:, 1:] + self.x_m[:, :-1]) / 2
        edges = np.concatenate([0 * self.length_m, middles, self.length_m], axis=1)
        return np.sum(along * np.diff(edges), axis=1, keepdims=True) / self.length_m


def orifice_flow_m3_s(meter: Flow, manometer_Pa: np.ndarray | float, density: np.ndarray) -> np.ndarray:
    area_m2 = np.pi * ((meter.orifice_mm or 0) / 2000) ** 2
    return meter.discharge_coefficient * area_m2 * np.sqrt(2 * np.maximum(manometer_Pa, 0) / density)


def handbook_lagging_W_K(rig: TubeRig) -> float:
    ratio = 1 + 2 * rig.lagging.thickness_mm / rig.tube.outside_mm
    return float(2 * np.pi * rig.lagging.conductivity_W_mK * rig.tube.length_mm / 1000 / np.log(ratio))


class ErrorModel:
    """`settled` carries every temperature on to its final value, where no heat goes into storage."""

    def __init__(self, point: Point, rig: TubeRig, settled: bool) -> None:
        self.point, self.rig, self._settled = point, rig, settled
        self._read = ~np.isnan(point.temperature_C)
        self.walls = self._valid("wall")
        sensors = len(rig.sensors)
        sizes = {"sensor calibration": sensors, "scatter": sensors, "cold junction": BANKS, "position": len(self.walls)}
        self.sources = [*_SCALARS.values(), *(name for name, size in sizes.items() for _ in range(size))]
        # The errors that stay the same from point to point, by their place among the sources.
        fixed = [
            *_SCALARS,
            *(f"sensor {name}" for name in rig.names),
            *[""] * sensors,
            *(f"bank {n}" for n in range(BANKS)),
        ]
        self.shared = {name: i for i, name in enumerate(fixed) if name not in ("", "drift")}
        self._blocks = np.cumsum([len(_SCALARS), *sizes.values()])[:-1]

    def _valid(self, role: Role) -> list[int]:
        return [i for i in self.rig.indices(role) if self._read[i]]

    @property
    def unit_errors(self) -> np.ndarray:
        """No error, and then a hundredth of each in turn."""
        return np.vstack([np.zeros(len(self.sources)), np.eye(len(self.sources)) / 100])

    @staticmethod
    def sensitivities(outputs: np.ndarray) -> np.ndarray:
        """Each source's standard contribution, from the outputs for `unit_errors`."""
        return (outputs[1:] - outputs[0]) * 100

    def inputs(self, errors: np.ndarray) -> Inputs:
        point, rig, stated, scatter = self.point, self.rig, self.rig.uncertainty, self.point.scatter
        scalars, calibration, reading, bank, position = np.split(errors, self._blocks, axis=1)
        z = {name: scalars[:, [i]] for i, name in enumerate(_SCALARS)}
        banks = [(sensor.input or 0) % BANKS for sensor in rig.sensors.values()]
        drift_K = scatter.drift_K if self._settled else np.hypot(scatter.drift_K, point.to_go_K)
        celsius = point.temperature_C + (point.to_go_K if self._settled else 0) + z["drift"] * drift_K
        celsius += calibration * scatter.sensor_K + reading * scatter.reading_K + bank[:, banks] * scatter.bank_K

        def mean_of(role: Role) -> np.ndarray:
            valid = self._valid(role)
            return celsius[:, valid].mean(axis=1, keepdims=True) if valid else np.full((len(errors), 1), np.nan)

        def scaled(name: str, percent: float) -> np.ndarray:
            return 1 + z[name] * percent / 100

        pressure_Pa = point.pressure_Pa + z["barometer"] * stated.pressure_Pa

        def perturbed_air(temperature_C: np.ndarray) -> Air:
            exact = air(temperature_C, pressure_Pa)
            conductivity = exact.conductivity * scaled("air_k", stated.air_percent)
            return Air(
                exact.density, exact.heat_capacity, conductivity, exact.viscosity * scaled("air_mu", stated.air_percent)
            )

        inlet_C = mean_of("inlet")
        if point.manometer_Pa is not None:
            manometer_Pa = point.manometer_Pa + z["zero"] * scatter.manometer_zero_Pa
            flow_m3_s = orifice_flow_m3_s(rig.flow, manometer_Pa, perturbed_air(inlet_C).density)
        else:
            flow_m3_s = np.full_like(inlet_C, (point.flow_m3h or 0) / 3600)
        pairs = np.array([rig.indices("lag_in"), rig.indices("lag_out")])
        whole = self._read[pairs].all(axis=0)
        bore_m = (rig.tube.bore_mm + z["bore"] * stated.diameter_mm) / 1000
        end_drop_K = np.hstack([
            mean_of("end_inlet_near") - mean_of("end_inlet_far"),
            mean_of("end_outlet_near") - mean_of("end_outlet_far"),
        ])  # fmt: skip
        wall_x_m = np.array(rig.x_m("wall"))[self._read[rig.indices("wall")]]
        return Inputs(
            x_m=wall_x_m + position * stated.position_mm / 1000,
            wall_C=celsius[:, self.walls],
            inlet_C=inlet_C,
            outlet_C=inlet_C + (mean_of("outlet") - inlet_C) * scaled("mixing", stated.outlet_mixing_percent),
            lag_x_m=np.array(rig.x_m("lag_in"))[whole],
            lag_drop_K=celsius[:, pairs[0, whole]] - celsius[:, pairs[1, whole]],
            lagging_W_K=(point.lagging_W_K or handbook_lagging_W_K(rig)) * (1 + z["lagging"] * scatter.lagging_share),
            end_loss_W=np.nan_to_num(end_drop_K) * self._end_W_K() * scaled("ends", stated.ends_percent),
            power_W=(point.voltage_V + z["voltage"] * scatter.voltage_V)
            * (point.current_A + z["current"] * scatter.current_A),
            volume_flow_m3_s=flow_m3_s * point.flow_gain * (1 + z["flow"] * scatter.flow_share),
            pressure_Pa=pressure_Pa,
            bore_m=bore_m,
            outside_m=(rig.tube.outside_mm + z["outside"] * stated.diameter_mm) / 1000,
            length_m=(rig.tube.length_mm + z["length"] * stated.length_mm) / 1000,
            wall_W_mK=rig.tube.conductivity_W_mK * scaled("wall_k", stated.wall_conductivity_percent),
            air=perturbed_air,
        )

    def _end_W_K(self) -> np.ndarray:
        tube, ends = self.rig.tube, self.rig.ends
        if not (tube and ends):
            return np.zeros(2)
        rings_m2 = np.pi / 4 * (np.array([ends.inlet_outside_mm, ends.outlet_outside_mm]) ** 2 - tube.bore_mm**2) / 1e6
        return np.asarray(ends.conductivity_W_mK * rings_m2 / (ends.spacing_mm / 1000))
