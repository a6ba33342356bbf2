"""Uses a whole study's energy balance to reduce the scatter of each point's heat.

A liquid may warm by only a few kelvin, so the last digit of one reading is several per cent of its heat. The power is
read much better, and the share of it that the fluid takes up changes only smoothly from point to point.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatrig.experiments.duct.balance import BALANCE
from heatrig.experiments.duct.result import DuctResult
from heatrig.physics.uncertainty import Effects, Error, covariance, random_part, standard_uncertainty, weighted_sum


class Pooling:
    fewest_points = 12  # four for each coefficient
    least_sd = 0.005  # of the share, that the fit does not follow. It includes the scatter of the power's readings
    worth = 0.01  # a study whose heats scatter by less is left as it is
    passes = 5  # the weights and the real variance depend on each other, and settle within these
    rank_limit = 1e-3  # of the largest singular value: a term that the points do not vary is left out


@dataclass(frozen=True)
class _Residual:
    """Of one point's ln(Q / W), from the fit."""

    value: float
    real_variance: float  # s²
    of_fit: Effects  # on the fitted value


def _residuals(results: Sequence[DuctResult], v: np.ndarray) -> list[_Residual]:
    """y = ln(Q / W) is fitted as a + b (T_w − T_in) / W + c ṁ / W: a meter's gain, a loss, and a sensor's offset."""
    y = np.log([r["heat_W"] / r["power_W"] for r in results])
    terms = np.array([(r["power_W"], r["mean_wall_C"] - r["mean_bulk_C"], r["mass_flow_kg_s"]) for r in results])
    per_watt = terms / terms[:, :1]
    design = per_watt / per_watt.mean(axis=0)
    next_variance = Pooling.least_sd**2
    for _pass in range(Pooling.passes):
        real_variance = next_variance
        weight = 1 / (v + real_variance)
        whitened_solver = np.linalg.pinv(design * weight[:, None] ** 0.5, rcond=Pooling.rank_limit)
        solver = whitened_solver * weight**0.5
        residual = y - design @ (solver @ y)
        leverage = np.einsum("ij,ji->i", design, solver)
        excess = residual**2 / (1 - leverage + 1e-9) - v
        next_variance = max(float(np.average(excess, weights=weight**2)), Pooling.least_sd**2)
    # The fit's own errors are common to all the points, so averaging the repeats does not reduce them.
    directions, sizes, _ = np.linalg.svd(whitened_solver, full_matrices=False)
    errors = [Error(f"pooled balance {n} of {results[0].label}", BALANCE) for n in range(len(sizes))]
    of_fit = design @ directions * sizes
    return [
        _Residual(value, real_variance, dict(zip(errors, effects, strict=True)))
        for value, effects in zip(residual.tolist(), of_fit.tolist(), strict=True)
    ]


def _reconciled(result: DuctResult, residual: _Residual) -> DuctResult:
    """A point's residual r is partly the error of its readings, of variance v, and partly real, of variance s².

    By least squares, ln Q then changes by −r v / (v + s²), and ln Nu by −r cov(ln Nu, ln Q) / (v + s²).
    """
    on_heat = random_part(result.effects["heat_W"])
    v = covariance(on_heat, on_heat)
    heat_gain = v / (v + residual.real_variance)
    nusselt_gain = covariance(result.effects["Nu"], on_heat) / (v + residual.real_variance)
    gains = {"heat_W": heat_gain, "heat_flux_W_m2": heat_gain, "Nu": nusselt_gain, "h": nusselt_gain}
    values = result.values | {key: result[key] * math.exp(-residual.value * gain) for key, gain in gains.items()}

    real = {Error("real part of the imbalance", BALANCE, result.label): math.sqrt(residual.real_variance)}
    on_residual = weighted_sum([(1, on_heat), (1, real), (-1, residual.of_fit)])
    on_nusselt = weighted_sum([(1, result.effects["Nu"]), (-nusselt_gain, on_residual)])
    u = result.u | {"Nu": values["Nu"] * standard_uncertainty(on_nusselt)}
    return replace(result, values=values, u=u, effects=result.effects | {"Nu": on_nusselt})


def _pooled(results: Sequence[DuctResult]) -> Sequence[DuctResult]:
    if len(results) < Pooling.fewest_points:
        return results
    scatter = np.array([standard_uncertainty(random_part(result.effects["heat_W"])) for result in results])
    if scatter.max() < Pooling.worth:
        return results
    return list(map(_reconciled, results, _residuals(results, scatter**2)))


def with_pooled_balance(results: Sequence[DuctResult]) -> list[DuctResult]:
    """The points of one tube, with one fluid and at one angle, share a balance."""
    alike = defaultdict(list)
    for result in results:
        if result.heated and result.tube.heated != "jacket":
            alike[result.tube, result.fluid, result.angle_deg].append(result)
    changed: dict[int, DuctResult] = {}
    for members in alike.values():
        changed |= dict(zip(map(id, members), _pooled(members), strict=True))
    return [changed.get(id(result), result) for result in results]
