"""The heated tube as an experiment."""

import math
import statistics
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import ClassVar, cast

import numpy as np

from heatrig.channels.point import Point
from heatrig.channels.samples import Samples
from heatrig.errors import InputError
from heatrig.experiments.checking.expected import Expectation
from heatrig.experiments.checking.relation import Relation
from heatrig.experiments.duct import checks
from heatrig.experiments.duct.assembly import MEANS
from heatrig.experiments.duct.envelope import tube_envelope
from heatrig.experiments.duct.expectations import duct_expectations
from heatrig.experiments.duct.findings import Findings
from heatrig.experiments.duct.metal import undeclared_metal
from heatrig.experiments.duct.mounting import with_mounting
from heatrig.experiments.duct.planner import DuctPlanner
from heatrig.experiments.duct.reduction import reduce_point
from heatrig.experiments.duct.relations import duct_relations
from heatrig.experiments.duct.result import METHODS, DuctResult, Method
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.duct.study_loss import fitted_losses
from heatrig.experiments.duct.thermal.model import TubeModel
from heatrig.experiments.experiment import Experiment
from heatrig.experiments.meters import orifice_flow_m3_s
from heatrig.experiments.model_inputs import MeasuredInputs, surface_inputs
from heatrig.experiments.readings import Readings, by_sensor
from heatrig.physics.fluid import fluid_of
from heatrig.rig.wall_limit import Envelope, is_liquid
from heatrig.steady_state.estimate import COVERAGE
from heatrig.steady_state.inputs import FLOW, INLET


class DuctTuning:
    manometer_noise_Pa = 0.002
    room_air_kg_m3 = 1.2  # to turn that noise into a mass flow
    least_rise_share = 0.6  # of the temperature rise that its neighbours imply, which a sensor on the wall must show
    least_rise_share_if_uneven = 0.25  # buoyancy can leave the bottom of a ring, or of a liquid's tube, far colder
    most_gas_W_m2K = 200.0  # no h is higher, so no fin length is shorter
    most_liquid_W_m2K = 10_000.0


class Duct(Experiment[TubeRig]):
    rig_type = TubeRig
    noun = "a tube"
    methods: ClassVar[tuple[str, ...]] = METHODS
    result_keys = MEANS

    @classmethod
    def suits(cls, rig: TubeRig) -> bool:
        return rig.tube.heated != "jacket"

    @property
    def method(self) -> str:
        return self.rig.method

    def _reduced(self, point: Point, method: Method) -> DuctResult:
        return reduce_point(point, self.rig, method)

    def reduce(self, point: Point, method: str) -> DuctResult:
        result = self._reduced(point, cast(Method, method))
        if not point.precision_percent or method == point.precision_method:
            return replace(result, judged=point.judged, precision_percent=point.precision_percent)
        slopes = self.sensitivities(result, point)
        percent = 0.0 if slopes is None else 100 * COVERAGE * abs(float(slopes @ point.drift_K))
        remark = (
            f"The point was recorded when its {point.precision_method} Nu was steady. Its {method} Nu may be more "
            f"than {point.precision_percent:g} % from its final value, and the uncertainty includes that. Use "
            f"--method {point.precision_method}, or give --method {method} to the run."
        )
        advice = result.advice
        if percent > point.precision_percent and method == self.method:
            advice += (remark,)
        return replace(result, judged=point.judged, advice=advice)

    def fitted(self, points: Sequence[Point]) -> list[Point]:
        if not self.rig.heater.fitted or self.rig.tube.heated == "jacket":
            return list(points)
        metal = undeclared_metal(points, self.rig)
        if metal and metal.likely_keys:  # a fit would take the heat that goes into the metal for a loss
            return [replace(point, study_fit=Findings(metal)) for point in points]
        losses = fitted_losses(points, self.rig)
        return [replace(point, study_fit=Findings(metal, loss)) for point, loss in zip(points, losses, strict=True)]

    def reviewed(self, results: Sequence[DuctResult]) -> list[DuctResult]:
        return with_mounting(results)

    def expectations(self, result: DuctResult, point: Point) -> list[Expectation]:
        return duct_expectations(result)

    def relations(self, given: Readings) -> list[Relation]:
        return duct_relations(given, self.rig)

    def require_readings(self, point: Point) -> None:
        checks.require_essentials(point, self.rig, needs_flow=False)

    def planner(self) -> DuctPlanner:
        return DuctPlanner(self.rig)

    def summary(self, point: Point, results: Sequence[DuctResult]) -> str:
        if not results:
            return f"{point.power_W:.1f} W with no flow"
        first = results[0]
        parts = [first.configuration, f"{first.angle_deg:g}°"]
        if self.rig.heater.fitted:
            parts.append(f"{first['power_W']:.1f} W")
        parts.append(f"inlet Re {first['Re_inlet']:.0f}")
        if first.heated:
            parts.append("Nu " + ", ".join(f"{r['Nu']:.2f} ± {r.u['Nu']:.2f} {r.method}" for r in results))
        if "f" in first.effects:
            parts.append(f"f {first['f']:.4f} ± {first.u['f']:.4f}")
        if self.rig.pressure_drop and math.isnan(first["pressure_drop_Pa"]):
            parts.append("no pressure drop yet (type 'drop' and its reading)")
        return ", ".join(filter(None, parts))

    def thermal_model(self) -> Callable[..., TubeModel] | None:
        return partial(TubeModel, self.rig) if self.rig.indices("wall") else None

    def sensitivities(self, result: DuctResult, point: Point) -> np.ndarray | None:
        return by_sensor(result.effects["Nu"], point, self.rig) if result.heated else None

    @cached_property
    def inputs(self) -> MeasuredInputs:
        air_kg_m3 = DuctTuning.room_air_kg_m3
        noise_m3_s = orifice_flow_m3_s(self.rig.flow, DuctTuning.manometer_noise_Pa, np.array(air_kg_m3))
        return surface_inputs(self.rig, self._mass_flow_kg_s, flow_noise=air_kg_m3 * float(noise_m3_s))

    def _mass_flow_kg_s(self, samples: Samples, inlet_C: np.ndarray, pressure_Pa: float) -> np.ndarray:
        """ṁ = ρ V, with the density at the inlet."""
        rig = self.rig
        mass_kg_s = samples.column("mass")
        read = np.isfinite(inlet_C)
        try:
            usual_C = statistics.median(inlet_C[read].tolist())
            density = fluid_of(rig, usual_C, pressure_Pa).at(np.where(read, inlet_C, usual_C), pressure_Pa).density
        except (InputError, statistics.StatisticsError):  # a faulty inlet must not end the run; its point is refused
            return mass_kg_s
        manometer_Pa = samples.column("manometer")
        if rig.flow.orifice_mm and np.isfinite(manometer_Pa).any():
            return np.asarray(density * orifice_flow_m3_s(rig.flow, manometer_Pa, density))
        return np.fmax(density * np.fmax(samples.column("volume"), samples.column("velocity")) / 3600, mass_kg_s)

    def flow_status(self, inputs: np.ndarray, pressure_Pa: float) -> tuple[float, float]:
        inlet = fluid_of(self.rig, pressure_Pa=pressure_Pa).at(inputs[INLET], pressure_Pa)
        re = self.rig.tube.section.reynolds(inputs[FLOW], inlet.viscosity)
        return float(3600 * inputs[FLOW] / inlet.density), float(re)

    @cached_property
    def _profile_bounds(self) -> tuple[np.ndarray, np.ndarray, float]:
        tube = self.rig.tube
        liquid = is_liquid(self.rig)
        x_m = np.array(self.rig.x_m("wall"))
        x_m = x_m[(x_m >= 0) & (x_m <= tube.length_mm / 1000)]
        h = DuctTuning.most_liquid_W_m2K if liquid else DuctTuning.most_gas_W_m2K
        fin_m = math.sqrt(tube.conductivity_W_mK * tube.section.wall_m2 / (tube.section.heated_m * h))
        uneven = liquid or len(set(x_m)) < len(x_m)
        share = DuctTuning.least_rise_share_if_uneven if uneven else DuctTuning.least_rise_share
        return x_m + fin_m, np.sqrt(tube.length_mm / 1000 - x_m + fin_m), share

    def least_wall_rise_K(self, rise_K: np.ndarray) -> np.ndarray:
        """An evenly heated wall's profile is concave, and conduction rounds off its ends over a fin length,
        √(k A / (h P)). One sensor that reads high proves nothing, so each counts only as far as a neighbour agrees."""
        from_inlet, from_outlet, share = self._profile_bounds
        beside_K = np.full((len(rise_K), rise_K.shape[1] + 2), np.nan)
        beside_K[:, 1:-1] = rise_K
        agreed_K = np.minimum(rise_K, np.fmax(beside_K[:, :-2], beside_K[:, 2:]))
        agreed_K[np.isnan(agreed_K)] = 0
        by_later = from_inlet * np.maximum.accumulate((agreed_K / from_inlet)[:, ::-1], axis=1)[:, ::-1]
        return np.asarray(
            share * np.maximum(by_later, from_outlet * np.maximum.accumulate(agreed_K / from_outlet, axis=1))
        )

    def envelope(self, flow_m3h: float | None, manometer_Pa: float | None, exclude: Collection[str]) -> Envelope:
        return tube_envelope(self.rig, flow_m3h, manometer_Pa, exclude).as_stated(self.rig)

    def safety_warnings(self, pressure_Pa: float) -> list[str]:
        return []
