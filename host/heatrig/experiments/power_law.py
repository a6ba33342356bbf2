"""A power law through some results, by least squares on the logarithms."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from heatrig.errors import InputError
from heatrig.results import plain

_NARROWEST = 1.3  # the least ratio of a variable's largest value to its smallest
_SPARE_POINTS = 1  # beyond one for each coefficient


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


def power_law(
    results: Sequence[Any], variables: dict[str, np.ndarray], symbols: str, prandtl_exponent: float, quantity: str
) -> PowerLaw:
    """quantity = factor × product of variables to their exponents; `symbols` names the factor and then each exponent.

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
    solver, log_nu = np.linalg.pinv(design), np.log([r[quantity] / r["Pr"] ** prandtl_exponent for r in results])
    best = solver @ log_nu
    freedom = len(results) - len(symbols)
    scatter = np.sqrt(np.sum((log_nu - design @ best) ** 2) / freedom)
    from_scatter = stdtrit(freedom, 0.975) * scatter * np.sqrt(np.sum(solver**2, axis=1))
    errors = dict.fromkeys(name for result in results for name in result.effects[quantity])
    shared = np.array([[result.effects[quantity].get(name, 0.0) for name in errors] for result in results])
    half = np.hypot(from_scatter, 1.96 * np.sqrt(np.sum((solver @ shared) ** 2, axis=1)))
    table = np.column_stack([best, best - half, best + half])
    table[0] = np.exp(table[0])
    groups = {key: np.array([each[key] for each in results]) for key in ("Re", "Pr", *["Ra"] * (quantity == "Nu"))}
    spans = variables | {key: values for key, values in groups.items() if np.isfinite(values).all()}
    return PowerLaw(
        coefficients=dict(zip(symbols, table[:, 0].tolist(), strict=True)),
        intervals={symbol: (low, high) for symbol, (_, low, high) in zip(symbols, table.tolist(), strict=True)},
        n=len(results),
        scatter_percent=float(100 * scatter),
        ranges={name: (float(values.min()), float(values.max())) for name, values in spans.items()},
    )
