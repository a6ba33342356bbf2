"""Power laws through a study's points, by least squares on the logarithms."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from heatrig.errors import InputError
from heatrig.experiments.duct.point import DuctResult
from heatrig.results import Keyed, plain

_NARROWEST = 1.3  # the least ratio of a variable's largest value to its smallest
_SPARE_POINTS = 1  # beyond one for each coefficient
PRANDTL_EXPONENT = 0.4  # Dittus and Boelter's; one fluid's Pr varies too little to fit it
ZERO_ANGLE_NOTE = "Points at 0° are left out of the all-angle fits, because α^c is undefined there."


@dataclass(frozen=True)
class PowerLaw:
    coefficients: dict[str, float]  # the factor first, then the exponents
    intervals: dict[str, tuple[float, float]]  # 95 %
    n: int
    scatter_percent: float
    ranges: dict[str, tuple[float, float]]

    def as_json(self) -> dict[str, Any]:
        return dict(
            plain(self.coefficients | {key: value for key, value in asdict(self).items() if key != "coefficients"})
        )


@dataclass(frozen=True, repr=False)
class Fits(Keyed):
    method: str
    angles: dict[tuple[float, float], PowerLaw]  # by angle and calming length
    general: dict[tuple[str, float], PowerLaw]  # by "aiding" or "opposing", and calming length
    turbulent: dict[float, PowerLaw]  # by calming length
    messages: tuple[str, ...]
    emulated: bool

    def _summary_line(self) -> str:
        return (
            f"{self.method} fits: {len(self.angles)} by angle, {len(self.general)} over angles, "
            f"{len(self.turbulent)} turbulent"
        )

    def _rows(self) -> Iterator[Sequence[str]]:
        for name, calming_m, law in self.named():
            numbers = ", ".join(f"{symbol} = {value:.4g}" for symbol, value in law.coefficients.items())
            yield f"{name}, {entry_text(calming_m)}", f"{numbers}; {law.n} points, scatter {law.scatter_percent:.1f} %"
        yield from super()._rows()

    def named(self) -> list[tuple[str, float, PowerLaw]]:
        """Every law, with its name and its calming length."""
        named = [(f"angle {angle:g}", calming_m, law) for (angle, calming_m), law in self.angles.items()]
        named += [(flow, calming_m, law) for (flow, calming_m), law in self.general.items()]
        return named + [("turbulent", calming_m, law) for calming_m, law in self.turbulent.items()]

    def nusselt(self, result: DuctResult) -> float | None:
        """By the fit that this point was in, if any."""
        law = (
            self.angles.get((result.angle_deg, result.calming_m))
            if result.laminar
            else self.turbulent.get(result.calming_m)
        )
        if not law:
            return None
        factor, exponent = law.coefficients.values()
        if result.laminar:
            return float(factor * (result["Ra"] / result["Re"]) ** exponent)
        return float(factor * result["Re"] ** exponent * result["Pr"] ** PRANDTL_EXPONENT)

    def as_json(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "emulated": self.emulated,
            "angles": [{"angle_deg": a, "calming_m": c, **law.as_json()} for (a, c), law in self.angles.items()],
            "general": [{"flow": flow, "calming_m": c, **law.as_json()} for (flow, c), law in self.general.items()],
            "turbulent": [{"calming_m": c, **law.as_json()} for c, law in self.turbulent.items()],
            "messages": list(self.messages),
        }


def power_law(
    results: Sequence[DuctResult], variables: dict[str, np.ndarray], symbols: str, prandtl_exponent: float = 0.0
) -> PowerLaw:
    """Nu = factor × product of variables to their exponents; `symbols` names the factor and then each exponent.

    The intervals hold the scatter about the fit and the errors that the points share, such as a
    flow meter's, which no number of points would reveal.
    """
    from scipy.special import stdtrit  # slow to load, and `reduce` does without

    if len(results) < (needed := len(symbols) + _SPARE_POINTS):
        raise InputError(f"it has {len(results)} point{'s' * (len(results) > 1)}, and a fit needs at least {needed}.")
    for name, values in variables.items():
        if values.max() < _NARROWEST * values.min():
            raise InputError(
                f"{name} spans only {values.min():.4g} to {values.max():.4g}, and a fit needs a factor of {_NARROWEST}."
            )
    design = np.column_stack([np.ones(len(results)), *(np.log(values) for values in variables.values())])
    centred = design[:, 1:] - design[:, 1:].mean(axis=0)
    if np.linalg.svd(centred / np.sqrt(len(results)), compute_uv=False).min() < 0.02:
        raise InputError(f"{', '.join(variables)} vary only together, so their exponents cannot be found separately.")
    solver, log_nu = np.linalg.pinv(design), np.log([r["Nu"] / r["Pr"] ** prandtl_exponent for r in results])
    best = solver @ log_nu
    freedom = len(results) - len(symbols)
    scatter = np.sqrt(np.sum((log_nu - design @ best) ** 2) / freedom)
    from_scatter = stdtrit(freedom, 0.975) * scatter * np.sqrt(np.sum(solver**2, axis=1))
    shared = np.array([[result.effects.get(key, 0.0) for key in results[0].effects] for result in results])
    half = np.hypot(from_scatter, 1.96 * np.sqrt(np.sum((solver @ shared) ** 2, axis=1)))
    table = np.column_stack([best, best - half, best + half])
    table[0] = np.exp(table[0])
    spans = variables | {key: np.array([result[key] for result in results]) for key in ("Re", "Ra", "Pr")}
    return PowerLaw(
        coefficients=dict(zip(symbols, table[:, 0].tolist(), strict=True)),
        intervals={symbol: (low, high) for symbol, (_, low, high) in zip(symbols, table.tolist(), strict=True)},
        n=len(results),
        scatter_percent=float(100 * scatter),
        ranges={name: (float(values.min()), float(values.max())) for name, values in spans.items()},
    )


def fit_study(results: Sequence[DuctResult]) -> Fits:
    """Nu = A (Ra/Re)^B at each angle and entry length, and Nu = C Ra^a Re^b |α|^c for aiding and opposing flow.

    Those are laws of laminar mixed convection. Points past the laminar limit get Nu = C Re^m Pr^0.4, at any angle.
    """
    if other := next((r for r in results if (r.tube_mm, r.fluid) != (results[0].tube_mm, results[0].fluid)), None):
        raise InputError(
            f"{results[0].label} and {other.label} are from different tubes or fluids. Take one rig at a time."
        )
    by_angle, by_flow, by_entry = defaultdict(list), defaultdict(list), defaultdict(list)
    for result in sorted(results, key=lambda result: (result.calming_m, result.angle_deg)):
        if not result.laminar:
            by_entry[result.calming_m].append(result)
            continue
        by_angle[result.angle_deg, result.calming_m].append(result)
        if result.angle_deg and len({each.angle_deg for each in results}) > 1:
            by_flow["aiding" if result.angle_deg > 0 else "opposing", result.calming_m].append(result)
    angles, general, turbulent, messages = {}, {}, {}, []
    for (angle, calming_m), group in by_angle.items():
        try:
            angles[angle, calming_m] = power_law(group, {"Ra/Re": np.array([r["Ra"] / r["Re"] for r in group])}, "AB")
        except InputError as why:
            messages.append(f"There is no fit at {angle:g}°, {entry_text(calming_m)}: {why}")
    for (flow, calming_m), group in by_flow.items():
        variables = {key: np.array([result[key] for result in group]) for key in ("Ra", "Re")}
        try:
            general[flow, calming_m] = power_law(
                group, variables | {"angle": np.abs([r.angle_deg for r in group])}, "Cabc"
            )
        except InputError as why:
            messages.append(f"There is no all-angle fit for {flow} flow, {entry_text(calming_m)}: {why}")
    for calming_m, group in by_entry.items():
        try:
            turbulent[calming_m] = power_law(group, {"Re": np.array([r["Re"] for r in group])}, "Cm", PRANDTL_EXPONENT)
        except InputError as why:
            messages.append(f"There is no fit for turbulent flow, {entry_text(calming_m)}: {why}")
    if any(not angle for angle, _ in by_angle):
        messages.append(ZERO_ANGLE_NOTE)
    return Fits(
        results[0].method, angles, general, turbulent, tuple(messages), any(result.emulated for result in results)
    )


def entry_text(calming_m: float) -> str:
    return f"{calming_m:g} m calming tube" if calming_m else "bell mouth"
