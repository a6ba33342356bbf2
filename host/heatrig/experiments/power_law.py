"""A power law through some results, by least squares on the logarithms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from heatrig.errors import InputError
from heatrig.experiments.law_residuals import LawResiduals, tested
from heatrig.experiments.least_squares import Fitting, Scatter, require_enough, spread_of
from heatrig.physics.uncertainty import Effects, weighted_sum
from heatrig.results import plain


@dataclass(frozen=True)
class Variable:
    """By point."""

    values: np.ndarray
    effects: list[Effects]  # relative

    @classmethod
    def product(cls, results: Sequence[Any], exponents: Mapping[str, float]) -> Self:
        """Of some keys of each result, each to its exponent."""
        powers = {key: exponent for key, exponent in exponents.items() if exponent}
        values = np.prod([[result[key] ** power for key, power in powers.items()] for result in results], axis=1)
        effects = [weighted_sum((power, result.effects[key]) for key, power in powers.items()) for result in results]
        return cls(values, effects)

    @classmethod
    def exact(cls, values: Sequence[float]) -> Self:
        return cls(np.array(values), [{} for _ in values])


@dataclass(frozen=True)
class PowerLaw:
    coefficients: dict[str, float]  # the factor first, then the exponents
    intervals: dict[str, tuple[float, float]]  # 95 %; NaN for one that is too wide to mean anything
    n: int
    scatter_percent: float
    ranges: dict[str, tuple[float, float]]
    residuals: LawResiduals
    covariance_95: np.ndarray | None = None  # of ln(factor) and the exponents, scaled to 95 %

    @property
    def scatter(self) -> Scatter:
        freedom = self.n - len(self.coefficients)
        return Scatter(freedom * (self.scatter_percent / 100) ** 2, freedom)

    def half_width(self, weights: np.ndarray) -> float:
        """Of the 95 % interval of a weighted sum of ln(factor) and the exponents."""
        assert self.covariance_95 is not None
        return float(np.sqrt(max(weights @ self.covariance_95 @ weights, 0)))

    def at(self, *variables: float) -> tuple[float, float]:
        """Its value, and half the width of its 95 % band as a share of that."""
        factor, *exponents = self.coefficients.values()
        logs = np.log(variables)
        return float(factor * np.exp(logs @ exponents)), self.half_width(np.append(1, logs))

    def as_json(self) -> dict[str, Any]:
        others = {key: getattr(self, key) for key in ("intervals", "n", "scatter_percent", "ranges", "covariance_95")}
        return dict(plain(self.coefficients | others))


def _require_spread(count: int, variables: Mapping[str, Variable]) -> None:
    require_enough(count, 1 + len(variables))
    for name, variable in variables.items():
        least = variable.values.min()
        most = variable.values.max()
        if most == least:
            raise InputError(f"{name} is {least:.4g} at every point, so its effect cannot be fitted.")
        if most < Fitting.narrowest * least:
            raise InputError(
                f"{name} spans only {least:.4g} to {most:.4g}. To fit its effect, its largest value must be at least "
                f"{Fitting.narrowest} times its smallest."
            )
    logs = np.column_stack([np.log(variable.values) for variable in variables.values()])
    spreads = np.linalg.svd((logs - logs.mean(axis=0)) / np.sqrt(count), compute_uv=False)
    if spreads.min() < Fitting.least_independence:
        raise InputError(f"{', '.join(variables)} vary only together, so their exponents cannot be found separately.")


def _effects_on_residuals(y: Variable, variables: Sequence[Variable], exponents: Sequence[float]) -> list[Effects]:
    """On each point's ln y − Σ m ln x. An error of x counts as one of y."""
    by_point = []
    for point, effects in enumerate(y.effects):
        of_variables = [(-m, x.effects[point]) for m, x in zip(exponents, variables, strict=True)]
        by_point.append(weighted_sum([(1.0, effects), *of_variables]))
    return by_point


def power_law(
    y: Variable, variables: Mapping[str, Variable], symbols: str, of_others: Scatter | None = None
) -> PowerLaw:
    """y = factor × product of the variables to their exponents. `symbols` names the factor and then each exponent."""
    count = len(y.values)
    _require_spread(count, variables)
    design = np.column_stack([np.ones(count), *(np.log(variable.values) for variable in variables.values())])
    best = np.linalg.pinv(design) @ np.log(y.values)
    residuals = np.log(y.values) - design @ best
    effects = _effects_on_residuals(y, list(variables.values()), best[1:].tolist())
    spread = spread_of(design, residuals, effects, of_others)
    widest = [Fitting.widest_factor, *(Fitting.widest_exponent for _ in variables)]
    half_width = np.where(spread.half_width > widest, np.nan, spread.half_width)
    table = np.column_stack([best, best - half_width, best + half_width])
    table[0] = np.exp(table[0])
    return PowerLaw(
        coefficients=dict(zip(symbols, table[:, 0].tolist(), strict=True)),
        intervals={symbol: (low, high) for symbol, (_, low, high) in zip(symbols, table.tolist(), strict=True)},
        n=count,
        scatter_percent=100 * spread.scatter,
        ranges={name: (float(x.values.min()), float(x.values.max())) for name, x in variables.items()},
        residuals=tested(design, residuals, spread.u_of_points),
        covariance_95=spread.covariance_95,
    )
