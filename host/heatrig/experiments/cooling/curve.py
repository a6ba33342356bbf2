"""A lumped body's cooling or warming curve to h and Nu: the slope of ln(theta) is -h A / (m c)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np

from heatrig.errors import InputError
from heatrig.experiments.cooling import residuals
from heatrig.experiments.cooling.cooling_log import CoolingLog, FreeStretch
from heatrig.experiments.cooling.decay import CurveRules, Decay, Steps, fitted_decay, steps_of
from heatrig.experiments.external.correlations import expected, radiation_W_m2K
from heatrig.experiments.external.end_loss import END_LOSSES, u_unknown_loss_W_m2K
from heatrig.experiments.external.inputs import SURROUNDINGS, u_emissivity
from heatrig.experiments.fluid_inputs import FluidInputs
from heatrig.experiments.heated_body.rig import BodyRig, BodySection
from heatrig.experiments.readings import CALIBRATION, COLD_JUNCTION, GEOMETRY, SCATTER
from heatrig.physics.fluid import ATMOSPHERE_Pa, Fluid, fluid_of
from heatrig.physics.uncertainty import Cases, Effects, Estimate, propagate
from heatrig.results import Checked, Result, plain

RESULT_KEYS = ("h", "Nu", "tau_s", "Bi")


@dataclass(frozen=True)
class Conditions:
    position_cm: float | None = None
    air_speed_m_s: Estimate = field(default_factory=lambda: Estimate(0.0))
    pressure_Pa: float = ATMOSPHERE_Pa


@dataclass(frozen=True, repr=False)
class Curve(Result):
    presenter: ClassVar[str] = "heatrig.experiments.cooling.presenter:CoolingPresenter"
    label: str
    start_s: float
    duration_s: float
    start_C: float
    end_C: float
    ambient_C: float
    position_cm: float | None
    fluid: str
    h: float  # convection and radiation together, as the method defines it
    Nu: float
    tau_s: float
    Bi: float
    radiation_share: float
    h_convective: float
    Re: float | None
    Nu_churchill_bernstein: float | None
    values: dict[str, float]  # those results that formulas may use, and then the formulas' own
    u: dict[str, float]
    effects: dict[str, Effects]  # relative
    sensors: dict[str, dict[str, float]]
    steps: dict[str, list[float]]
    warnings: tuple[str, ...]
    emulated: bool
    trace: tuple[np.ndarray, np.ndarray]  # seconds from the start, and the mean temperature
    residual_trace_K: dict[str, np.ndarray]  # by sensor, at the times of `trace`. NaN where it has no reading

    def _summary_line(self) -> str:
        return self._line([f"h {self.h:.4g} ± {self.u['h']:.2g} W/m² K", f"Nu {self.Nu:.4g}"])

    def as_json(self) -> dict[str, Any]:
        internal = (*Checked.__dataclass_fields__, "values", "effects", "trace", "residual_trace_K")
        own = {key: value for key, value in vars(self).items() if key not in internal}
        return dict(plain(own | self.values)) | self.checks_json()


def _left_out(log: CoolingLog, rows: np.ndarray) -> list[str]:
    holes = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []
    spans = [f"{log.time_s[h[0]].min():.6g} to {log.time_s[h[-1]].max():.6g} s ({len(h)} rows)" for h in holes]
    return [f"The curve was disturbed, and these rows were left out: {', '.join(spans)}."] if spans else []


def _h_W_m2K(decay: Decay, rig: BodyRig) -> float:
    return rig.capacity_J_K * decay.rate / rig.area_m2


def _u_surroundings_K(decay: Decay, rig: BodyRig, fluid: Fluid) -> float:
    """Walls that are δ warmer than the air raise the temperature that the body tends to by δ h_r / h."""
    if fluid.liquid:
        return 0.0
    emissivity = math.hypot(rig.body.emissivity, u_emissivity(rig))
    h_radiant = float(radiation_W_m2K(emissivity, decay.ambient_C, decay.ambient_C))
    return rig.uncertainty.room_K * min(h_radiant / _h_W_m2K(decay, rig), 1.0)


def _loss_W_K(cases: Cases, decay: Decay, rig: BodyRig) -> np.ndarray:
    """Through the ends and the supports, as for a steady body."""
    if rig.body.loss_W_K is None:
        return cases.error("loss", END_LOSSES, u_unknown_loss_W_m2K(_h_W_m2K(decay, rig)) * rig.area_m2)
    return cases.input("loss", END_LOSSES, rig.body.loss_W_K, u_percent=rig.uncertainty.ends_percent)


def _verdict(log: CoolingLog, decay: Decay, rig: BodyRig, fluid: Fluid) -> residuals.Verdict:
    u_sensors_K = log.sensor_K * math.sqrt(1 + 1 / len(decay.rates))  # the air's, and the mean of the body's
    most_emissivity = min(rig.body.emissivity + 2 * u_emissivity(rig), 1.0)
    body = residuals.Body(
        J_m2K=rig.capacity_J_K / rig.area_m2,
        ambient_C=decay.ambient_C,
        sign=decay.sign,
        most_emissivity=0.0 if fluid.liquid else most_emissivity,
        natural_W_m2K=expected(rig, fluid, float(decay.wall_C[0]), decay.ambient_C, speed_m_s=0.0).h,
        u_offset_K=math.hypot(u_sensors_K, log.shared_K, _u_surroundings_K(decay, rig, fluid)),
        share_per_K=decay.rate_per_K / decay.rate,
    )
    fitted_K = decay.fitted_K.mean(axis=1)
    return residuals.judged(body, decay.time_s, fitted_K, np.nanmean(decay.residual_K, axis=1), decay.rate)


def _rate_by_case(cases: Cases, log: CoolingLog, decay: Decay, rig: BodyRig, fluid: Fluid) -> np.ndarray:
    time_s = decay.time_s
    excess_K = decay.excess_K
    body_K = cases.errors_of([f"sensor {name}" for name in decay.rates], CALIBRATION, log.sensor_K).mean(axis=1)
    air_K = cases.error("ambient temperature", CALIBRATION, log.sensor_K)
    air_K = air_K + cases.error("surroundings", SURROUNDINGS, _u_surroundings_K(decay, rig, fluid))
    offset_K = decay.sign * (body_K - air_K + cases.error("cold junction", COLD_JUNCTION, log.shared_K))
    rate = decay.rate + decay.rate_per_K * offset_K
    rate = rate + cases.error("fit", SCATTER, decay.u_fit, random=True)
    if len(time_s) < CurveRules.fewest_for_scatter:
        typed_K = rig.uncertainty.typed_reading_K
        first_K, last_K = cases.errors_of(["first reading", "last reading"], SCATTER, typed_K, random=True).T
        rate = rate + (first_K / excess_K[0] - last_K / excess_K[-1]) / time_s[-1]
    return np.asarray(rate)


def _lumped(
    log: CoolingLog, decay: Decay, steps: Steps, rig: BodyRig, fluid: Fluid, u_misfit: float, cases: Cases
) -> dict[str, np.ndarray]:
    """The lumped capacitance method.

    ln(θ / θ₀) = −t / τ, h = (m c / τ − G) / A, Nu = h L / k, Bi = h V / (A k_body)."""
    body = rig.body
    stated = rig.uncertainty
    rate = _rate_by_case(cases, log, decay, rig, fluid)
    rate = rate + cases.error("misfit", "misfit of the curve", u_misfit * decay.rate, random=True)
    mass_kg = cases.input("mass", "mass", body.mass_kg or 0.0, u_percent=stated.mass_percent)
    c_J_kgK = cases.input("c", "specific heat", body.heat_capacity_J_kgK or 0.0, u_percent=stated.heat_capacity_percent)
    area_m2 = cases.input("area", GEOMETRY, body.area_m2, u_percent=stated.area_percent)
    length_m = cases.input("length scale", GEOMETRY, body.length_scale_mm, u=stated.diameter_mm) / 1000
    k_body = cases.input("k", "wall conductivity", body.conductivity_W_mK, u_percent=stated.wall_conductivity_percent)
    k_fluid = FluidInputs(cases, rig, fluid, fluid.pressure_Pa).at(np.array(decay.ambient_C)).conductivity

    loss_W_m2K = _loss_W_K(cases, decay, rig) / area_m2
    with_loss_W_m2K = mass_kg * c_J_kgK * rate / area_m2
    h = with_loss_W_m2K - loss_W_m2K
    nusselt = h * length_m / k_fluid
    volume_m3 = mass_kg / body.density_kg_m3
    # A step has all the errors of the whole curve, and the scatter of its own two ends.
    scatter = cases.errors_of([f"step {n}" for n in range(len(steps.rate))], SCATTER, steps.u_rate, random=True)
    step_h = with_loss_W_m2K[:, None] * (steps.rate + scatter) / decay.rate - loss_W_m2K[:, None]
    return {
        "h": h,
        "Nu": nusselt,
        "tau_s": 1 / rate,
        "Bi": h * volume_m3 / (area_m2 * k_body),
        "h by step": step_h,
        "Nu by step": step_h * (nusselt / h)[:, None],
    }


def reduce_curve(
    log: CoolingLog, stretch: FreeStretch, rig: BodyRig, conditions: Conditions, label: str, emulated: bool = False
) -> Curve | None:
    """Returns None if no sensor decays over these rows."""
    decay = fitted_decay(log, stretch.rows)
    if not decay:
        return None
    loss_W_m2K = (rig.body.loss_W_K or 0) / rig.area_m2
    if not _h_W_m2K(decay, rig) > loss_W_m2K:
        raise InputError(
            f"{label}: body.loss_W_K is {rig.body.loss_W_K:g}, and the whole body loses only "
            f"{rig.capacity_J_K * decay.rate:.3g} W/K. Check the loss, the mass and the heat capacity."
        )
    fluid = fluid_of(rig, decay.ambient_C, conditions.pressure_Pa)
    steps = steps_of(decay.time_s, decay.excess_K, rig.curves.steps, rig.uncertainty.typed_reading_K)
    verdict = _verdict(log, decay, rig, fluid)
    with np.errstate(invalid="ignore"):  # a step may have no rate
        cases, results = propagate(partial(_lumped, log, decay, steps, rig, fluid, verdict.u_rate), label)
        found = cases.estimates(results)
    values = {key: float(found.values[key]) for key in RESULT_KEYS}

    wall_C = decay.wall_C
    radiant = radiation_W_m2K(rig.body.emissivity, wall_C, decay.ambient_C)
    h_radiant = 0.0 if fluid.liquid else float(np.average(radiant, weights=decay.excess_K))
    film_C = (decay.ambient_C + float(wall_C.mean())) / 2
    re = _reynolds(rig, fluid, conditions.air_speed_m_s, film_C, label)
    sensor_h = {name: rig.capacity_J_K * rate / rig.area_m2 - loss_W_m2K for name, rate in decay.rates.items()}
    residual_trace_K = dict(zip(decay.rates, decay.sign * decay.residual_K.T, strict=True))
    return Curve(
        label=label,
        start_s=decay.start_s,
        duration_s=float(decay.time_s[-1]),
        start_C=float(wall_C[0]),
        end_C=float(wall_C[-1]),
        ambient_C=decay.ambient_C,
        position_cm=conditions.position_cm,
        fluid=fluid.name,
        h=values["h"],
        Nu=values["Nu"],
        tau_s=values["tau_s"],
        Bi=values["Bi"],
        radiation_share=h_radiant / values["h"],
        h_convective=values["h"] - h_radiant,
        Re=re.value or None,
        Nu_churchill_bernstein=_churchill_bernstein(rig, re.value, float(fluid.at(film_C).prandtl)),
        values=values,
        u={key: float(found.u(key)) for key in values} | {"Re": re.u if re.value else math.nan},
        effects={key: found.relative_effects(key) for key in values},
        sensors={
            name: {"h": sensor_h[name], "Nu": values["Nu"] * sensor_h[name] / values["h"], "tau_s": 1 / rate}
            for name, rate in decay.rates.items()
        },
        steps={
            "time_s": steps.time_s.tolist(),
            "temperature_C": (decay.ambient_C + decay.sign * steps.excess_K).tolist(),
            "h": found.values["h by step"].tolist(),
            "Nu": found.values["Nu by step"].tolist(),
            "u_h": found.u("h by step").tolist(),
            "u_Nu": found.u("Nu by step").tolist(),
        },
        warnings=(
            *decay.warnings,
            *_of_the_body(float(wall_C.max()), fluid, values["Bi"]),
            *fluid.range_warnings(decay.ambient_C),
            *_left_out(log, stretch.disturbed),
            *_of_the_misfit(verdict),
        ),
        advice=tuple(_advice(rig.body, verdict)),
        emulated=emulated,
        trace=(decay.time_s, wall_C),
        residual_trace_K=residual_trace_K,
        residual_K={name: math.sqrt(np.nanmean(series_K**2)) for name, series_K in residual_trace_K.items()},
        misfits=bool(verdict.u_rate),
    )


def _of_the_body(hottest_C: float, fluid: Fluid, bi: float) -> Iterator[str]:
    if hottest_C > fluid.boiling_C:
        yield (
            f"The body is at {hottest_C:.0f} °C and the {fluid.word} boils at {fluid.boiling_C:.0f} °C, so h is "
            "partly that of boiling."
        )
    if bi > CurveRules.biot_limit:
        yield (
            f"Bi is {bi:.2g}, which is above {CurveRules.biot_limit}. "
            "The body is not at one temperature, so h may be wrong."
        )


def _of_the_misfit(verdict: residuals.Verdict) -> Iterator[str]:
    if verdict.u_rate:
        yield (
            "The curve is not one exponential, and natural convection and radiation do not explain its shape. It is up "
            f"to {verdict.largest_K:.1f} K from the fit, so {100 * verdict.u_rate:.0f} % was added to the uncertainty. "
            "Check the ambient temperature, and that the air speed was constant and the heater was off."
        )


def _advice(body: BodySection, verdict: residuals.Verdict) -> Iterator[str]:
    if verdict.bent:
        yield (
            "h changes along the curve, as it does in natural convection. The result is a mean in which the start of "
            "the curve counts most, and the steps give h at each temperature. A wrong ambient temperature can bend a "
            "curve in the same way, so check it."
        )
    if body.loss_W_K is None:
        yield (
            "The rig file gives no body.loss_W_K. A loss through the ends or the supports makes h too high, and the "
            "uncertainty allows for a typical loss. Give the loss, or 0 for none."
        )


def _reynolds(rig: BodyRig, fluid: Fluid, speed_m_s: Estimate, film_C: float, label: str) -> Estimate:
    """With the properties at the film temperature, as the correlation requires. It is 0 with no speed."""

    def model(cases: Cases) -> np.ndarray:
        film = FluidInputs(cases, rig, fluid, fluid.pressure_Pa).at(np.array(film_C))
        length_m = cases.input("length scale", GEOMETRY, rig.length_scale_mm, u=rig.uncertainty.diameter_mm) / 1000
        return np.asarray(cases.of(speed_m_s) * length_m / film.kinematic_viscosity)

    cases, re = propagate(model, label)
    return cases.estimate(re)


def _churchill_bernstein(rig: BodyRig, re: float, pr: float) -> float | None:
    if not re or rig.shape != "cylinder":
        return None
    from ht import Nu_cylinder_Churchill_Bernstein

    return float(Nu_cylinder_Churchill_Bernstein(re, pr))
