"""A lumped body's cooling or warming curve to h and Nu: the slope of ln(theta) is -h A / (m c)."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from heatrig.experiments.cooling.disturbances import disturbed, without_false_starts
from heatrig.experiments.cooling.stretches import free_stretches
from heatrig.experiments.heated_body.rig import BodyRig, BodySection
from heatrig.physics.fluid import KELVIN, ATMOSPHERE_Pa, Fluid, STEFAN_BOLTZMANN_W_m2K4, fluid_of
from heatrig.results import Result, plain


class CurveRules:
    biot_limit = 0.1  # the textbook's, for a lumped body
    bend_limit = 0.1  # the share by which the rates of the curve's two halves may differ
    resolved_K = 0.5  # a smaller excess is mostly the sensors' error
    spike_K = 3.0  # several times any sensor's noise


@dataclass(frozen=True)
class CoolingLog:
    names: tuple[str, ...]
    time_s: np.ndarray  # (row, sensor): each reading's own time
    wall_C: np.ndarray  # (row, sensor)
    ambient_C: np.ndarray  # (row,)
    heating: np.ndarray | None
    sensor_K: float  # one sensor's fixed error
    shared_K: float  # an error that does not cancel between the body's sensors and the air's


@dataclass(frozen=True)
class Conditions:
    position_cm: float | None = None
    air_speed_m_s: float | None = None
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
    u: dict[str, float]
    sensors: dict[str, dict[str, float]]
    steps: dict[str, list[float]]
    warnings: tuple[str, ...]
    emulated: bool
    trace: tuple[np.ndarray, np.ndarray]  # seconds from the start, and the mean temperature

    def _summary_line(self) -> str:
        numbers = f"h {self.h:.4g} ± {self.u['h']:.2g} W/m² K, Nu {self.Nu:.4g}"
        return f"{self.label}: {numbers}" + f", warnings: {len(self.warnings)}" * bool(self.warnings)

    def as_json(self) -> dict[str, Any]:
        return dict(plain({key: value for key, value in vars(self).items() if key != "trace"}))


@dataclass(frozen=True)
class FreeStretch:
    rows: np.ndarray
    disturbed: np.ndarray  # the rows that it goes without


def find_stretches(log: CoolingLog) -> list[FreeStretch]:
    """Each in which the body cools or warms freely."""
    rows = np.flatnonzero(np.isfinite(log.wall_C).any(axis=1))
    if len(rows) < 2:
        return []
    known = np.flatnonzero(np.isfinite(log.ambient_C))
    excess_K = np.nanmedian(log.wall_C[rows], axis=1) - np.interp(rows, known, log.ambient_C[known])
    heating, time_s = None if log.heating is None else log.heating[rows], log.time_s[rows].mean(axis=1)
    if not (spans := free_stretches(excess_K, heating)):
        return []
    kept = ~disturbed(time_s, np.abs(excess_K), max(spans, key=lambda span: np.ptp(time_s[span])))
    found, spans = [], free_stretches(excess_K[kept], None if heating is None else heating[kept])
    places = [np.flatnonzero(kept)[span] for span in spans]
    for span in without_false_starts(time_s, np.abs(excess_K), places, heating):
        kept[span[0] : span[-1] + 1] = np.isin(np.arange(span[0], span[-1] + 1), span)
        first_s, last_s = time_s[span][[0, -1]]
        near = np.abs(time_s - (first_s + last_s) / 2) < 0.6 * (last_s - first_s)  # its ends have been trimmed
        found.append(FreeStretch(rows[span], rows[~kept & near]))
    return found


def _left_out(log: CoolingLog, rows: np.ndarray) -> list[str]:
    holes = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []
    spans = [f"{log.time_s[h[0]].min():.6g} to {log.time_s[h[-1]].max():.6g} s ({len(h)} rows)" for h in holes]
    return [f"The curve was disturbed, and these rows were left out: {', '.join(spans)}."] if spans else []


def _rate(time_s: np.ndarray, excess_K: np.ndarray) -> tuple[float, float]:
    """1 / τ and its standard deviation, by least squares on ln θ. Weights of θ² undo the stretching of the noise."""
    good = excess_K > CurveRules.resolved_K
    if good.sum() < 2 or np.ptp(time_s[good]) == 0:
        return math.nan, math.nan
    t, y, weight = time_s[good], np.log(excess_K[good]), excess_K[good] ** 2
    t, y = t - np.average(t, weights=weight), y - np.average(y, weights=weight)
    slope = np.sum(weight * t * y) / np.sum(weight * t**2)
    variance = np.sum(weight * (y - slope * t) ** 2) / max(len(t) - 2, 1)
    return float(-slope), math.sqrt(variance / np.sum(weight * t**2))


def reduce_curve(
    log: CoolingLog, stretch: FreeStretch, rig: BodyRig, conditions: Conditions, label: str, emulated: bool = False
) -> Curve | None:
    """The lumped capacitance method: ln(θ / θ₀) = −t / τ, h = m c / (A τ), Nu = h L / k and Bi = h V / (A k_body).

    Radiation gives ε σ (T² + T∞²) (T + T∞) of h. Returns None if no sensor decays over these rows.
    """
    body, stated, rows = rig.body, rig.uncertainty, stretch.rows
    near = log.ambient_C[rows] if np.isfinite(log.ambient_C[rows]).any() else log.ambient_C
    usual = np.abs(near - np.nanquantile(near, 0.5, method="lower")) < CurveRules.spike_K
    ambient_C, time_s = float(near[usual].mean()), log.time_s[rows]
    sign = np.sign(np.nanmedian(log.wall_C[rows]) - ambient_C)
    excess_K = sign * (log.wall_C[rows] - ambient_C)
    wild = _wild(time_s, excess_K)
    excess_K[wild] = np.nan
    rates = np.array([_rate(t, theta) for t, theta in zip(time_s.T, excess_K.T, strict=True)])
    used, warnings = _agreeing(log.names, rates[:, 0], np.isfinite(excess_K).mean(axis=0))
    if not used.any():
        return None
    if wild[:, used].any():
        warnings.append(f"{wild[:, used].sum()} readings far from their own curve were left out.")
    if np.ptp(np.nanquantile(near, [0.1, 0.9])) > max(1.0, 0.03 * np.nanmax(excess_K)):
        warnings.append("The ambient temperature changed during the curve. Repeat it in a steadier room.")
    rate = float(rates[used, 0].mean())
    # The mean curve takes each reading along the fitted decay to its row's time, so a gap in one sensor leaves no step.
    row_s = time_s[:, used].mean(axis=1)
    aligned = excess_K[:, used] * np.exp(rate * (time_s[:, used] - row_s[:, None]))
    seen = np.isfinite(aligned).any(axis=1)
    row_s, mean_K = row_s[seen] - row_s[seen][0], np.nanmean(aligned[seen], axis=1)

    if mean_K[0] <= CurveRules.resolved_K:
        return None

    # An offset between the body's sensors and the air's bends the logarithm; typed readings also scatter.
    per_kelvin = abs(_rate(row_s, mean_K + 0.01)[0] - _rate(row_s, mean_K)[0]) / 0.01
    offset_K = math.hypot(log.sensor_K * math.sqrt(1 + 1 / used.sum()), log.shared_K)
    typed = stated.typed_reading_K * math.hypot(1 / mean_K[0], 1 / mean_K[-1]) / row_s[-1] if len(row_s) < 4 else 0.0
    between = rates[used, 0].std(ddof=1) / math.sqrt(used.sum()) if used.sum() > 1 else 0.0
    u_rate = math.hypot(max(between, np.hypot.reduce(rates[used, 1]) / used.sum()), per_kelvin * offset_K, typed) / rate
    u_h = math.hypot(
        u_rate, *(p / 100 for p in (stated.mass_percent, stated.heat_capacity_percent, stated.area_percent))
    )

    h_per_rate = rig.capacity_J_K / body.area_m2
    around = fluid_of(rig, ambient_C, conditions.pressure_Pa)
    nu_per_h = body.length_scale_mm / 1000 / float(around.at(ambient_C).conductivity)
    h = rate * h_per_rate
    bi = h * (body.mass_kg or 0) / body.density_kg_m3 / body.area_m2 / body.conductivity_W_mK
    wall_K, air_K = ambient_C + sign * mean_K + KELVIN, ambient_C + KELVIN
    radiant = body.emissivity * STEFAN_BOLTZMANN_W_m2K4 * (wall_K**2 + air_K**2) * (wall_K + air_K)
    h_radiant = 0.0 if around.liquid else float(np.average(radiant, weights=mean_K))
    if (hottest_C := float(wall_K.max() - KELVIN)) > around.boiling_C:
        warnings.append(
            f"The body is at {hottest_C:.0f} °C and the {around.word} boils at {around.boiling_C:.0f} °C, so h is "
            "partly that of boiling."
        )
    if bi > CurveRules.biot_limit:
        warnings.append(
            f"Bi is {bi:.2g}, which is above {CurveRules.biot_limit}. "
            "The body is not at one temperature, so h may be wrong."
        )
    re, correlated = _churchill_bernstein(body, around, conditions, ambient_C, float(wall_K.mean() - KELVIN))
    u_nu = math.hypot(u_h, stated.air_percent / 100, stated.diameter_mm / body.length_scale_mm)
    step_s, step_K, step_rate, scatter = _steps(row_s, mean_K, rig.curves.steps, stated.typed_reading_K)
    step_h = step_rate * h_per_rate
    steps = {"time_s": step_s, "temperature_C": ambient_C + sign * step_K, "h": step_h, "Nu": step_h * nu_per_h}
    steps |= {f"u_{key}": np.abs(steps[key]) * np.hypot(u, scatter) for key, u in (("h", u_h), ("Nu", u_nu))}
    return Curve(
        label=label,
        start_s=float(time_s[0].min()),
        duration_s=float(row_s[-1]),
        start_C=float(wall_K[0] - KELVIN),
        end_C=float(wall_K[-1] - KELVIN),
        ambient_C=ambient_C,
        position_cm=conditions.position_cm,
        fluid=around.name,
        h=h,
        Nu=h * nu_per_h,
        tau_s=1 / rate,
        Bi=bi,
        radiation_share=h_radiant / h,
        h_convective=h - h_radiant,
        Re=re,
        Nu_churchill_bernstein=correlated,
        u={
            "h": h * u_h,
            "Nu": h * nu_per_h * u_nu,
            "tau_s": u_rate / rate,
            "Bi": bi * math.hypot(u_h, stated.wall_conductivity_percent / 100),
        },
        sensors={
            name: {"h": own * h_per_rate, "Nu": own * h_per_rate * nu_per_h, "tau_s": 1 / own}
            for name, own, counts in zip(log.names, rates[:, 0].tolist(), used, strict=True)
            if counts
        },
        steps={key: column.tolist() for key, column in steps.items()},
        warnings=(*warnings, *_left_out(log, stretch.disturbed), *_bend(row_s, mean_K)),
        emulated=emulated,
        trace=(row_s, wall_K - KELVIN),
    )


def _wild(time_s: np.ndarray, excess_K: np.ndarray) -> np.ndarray:
    """Spikes: readings far from the median of their neighbours, once the typical decay is taken out."""
    from scipy.ndimage import median_filter
    from scipy.stats import siegelslopes  # a second to load, which the tube commands need not pay

    wild = np.zeros(excess_K.shape, bool)
    for column, (t, theta) in enumerate(zip(time_s.T, excess_K.T, strict=True)):
        rows = np.flatnonzero(np.isfinite(theta))
        t, theta = t[rows] - t[0], theta[rows]
        above = theta > CurveRules.resolved_K
        if above.sum() >= 7 and np.ptp(t[above]) > 0:
            every = max(1, above.sum() // 100)
            decay = np.exp(siegelslopes(np.log(theta[above][::every]), t[above][::every]).slope * t)
            expected = median_filter(theta / decay, 5, mode="mirror") * decay
            wild[rows, column] = np.abs(theta - expected) > np.maximum(CurveRules.spike_K, 0.1 * np.abs(expected))
    return wild


def _agreeing(names: tuple[str, ...], rates: np.ndarray, presence: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Sensors that decay, and at about the rate of their fellows."""
    used = (rates > 0) & (presence >= 0.5)
    if used.sum() >= 3:
        used &= np.abs(rates / np.median(rates[used]) - 1) < 0.3
    reasons = (
        f"{name} ({'too few readings' if share < 0.5 else 'it does not decay like the others'})"
        for name, share, counts in zip(names, presence, used, strict=True)
        if not counts
    )
    return used, [] if used.all() else ["reduced without " + ", ".join(reasons)]


def _bend(time_s: np.ndarray, excess_K: np.ndarray) -> list[str]:
    half = len(time_s) // 2
    if len(time_s) < 5:
        return []
    (early, u_early), (late, u_late) = (
        _rate(time_s[: half + 1], excess_K[: half + 1]),
        _rate(time_s[half:], excess_K[half:]),
    )
    if not abs(early - late) > max(CurveRules.bend_limit * (early + late) / 2, 3 * math.hypot(u_early, u_late)):
        return []
    return [
        (
            f"The curve is not one exponential. Its second half decays at {late / early:.0%} of the first half's rate. "
            "Check the ambient temperature, and that the air speed was constant and the heater was off."
        )
    ]


def _steps(time_s: np.ndarray, excess_K: np.ndarray, count: int, typed_K: float) -> tuple[np.ndarray, ...]:
    """Over equal steps of temperature, or between the rows where those are fewer.

    Returns each step's end time and excess, its decay rate, and that rate's relative scatter.
    """
    noise_K = typed_K
    if len(time_s) > count + 1:
        noise_K = float(np.std(np.diff(excess_K, 2)) / math.sqrt(6)) if len(time_s) > 3 * count else typed_K
        levels = np.linspace(excess_K[0], max(excess_K[-1], CurveRules.resolved_K), count + 1)
        falling = np.sort(np.maximum(excess_K, CurveRules.resolved_K))[::-1]  # sorting evens out the noise without bias
        time_s, excess_K = np.interp(-np.log(levels), -np.log(falling), time_s), levels
    with np.errstate(divide="ignore", invalid="ignore"):
        fall = -np.diff(np.log(excess_K))
        scatter = noise_K * np.hypot(1 / excess_K[1:], 1 / excess_K[:-1]) / np.abs(fall)
        return time_s[1:], excess_K[1:], fall / np.diff(time_s), scatter


def _churchill_bernstein(
    body: BodySection, around: Fluid, conditions: Conditions, ambient_C: float, wall_C: float
) -> tuple[float | None, float | None]:
    """Re and the correlation's Nu, both with properties at the film temperature, as it requires."""
    if not conditions.air_speed_m_s:
        return None, None
    film = around.at((ambient_C + wall_C) / 2, conditions.pressure_Pa)
    re = float(conditions.air_speed_m_s * body.length_scale_mm / 1000 / film.kinematic_viscosity)
    if body.shape != "cylinder":
        return re, None
    from ht import Nu_cylinder_Churchill_Bernstein

    return re, float(Nu_cylinder_Churchill_Bernstein(re, float(film.prandtl)))
