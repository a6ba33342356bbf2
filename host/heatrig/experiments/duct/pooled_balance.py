"""Uses a whole study's energy balance to reduce the scatter of each point's heat.

A liquid may warm by only a few kelvin, so the last digit of one reading is several per cent of its heat. The power is
read much better, and the share of it that the fluid takes up changes only smoothly from point to point.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heatrig.experiments.duct.point import DuctResult

_SCALED = ("heat_W", "heat_flux_W_m2"), ("Nu", "h")


class Pooling:
    fewest_points = 12  # four for each coefficient
    least_sd = 0.005  # of the share, that the fit does not follow. It includes the scatter of the power's readings
    worth = 0.01  # a study whose heats scatter by less is left as it is


def _reconciled(results: Sequence[DuctResult]) -> list[DuctResult]:
    """y = ln(Q / W) is fitted as a + b (T_w − T_in) / W + c ṁ / W: a meter's gain, a loss, and a sensor's offset.

    A point's residual r is partly the error of its readings, of variance v, and partly real, of variance s². By least
    squares, ln Q then changes by −r v / (v + s²), and ln Nu by −r cov(ln Nu, ln Q) / (v + s²).
    """
    y = np.log([r["heat_W"] / r["power_W"] for r in results])
    design = np.array([(r["power_W"], r["mean_wall_C"] - r["mean_bulk_C"], r["mass_flow_kg_s"]) for r in results])
    design /= design[:, :1] * (design / design[:, :1]).mean(axis=0)
    v, covariance = np.array([(r.random["heat_W"] ** 2, r.heat_covariance) for r in results]).T
    if v.max() < Pooling.worth**2:
        return list(results)
    real = Pooling.least_sd**2
    for _pass in range(5):
        weight = 1 / (v + real)
        solver = np.linalg.pinv(design * weight[:, None] ** 0.5, rcond=1e-3) * weight**0.5
        residual, leverage = y - design @ (solver @ y), np.einsum("ij,ji->i", design, solver)
        real = max(float(np.average(residual**2 / (1 - leverage + 1e-9) - v, weights=weight**2)), Pooling.least_sd**2)
    # The fit's own errors are common to all the points, so averaging the repeats does not reduce them.
    directions, sizes, _ = np.linalg.svd(solver / weight**0.5, full_matrices=False)
    of_fit = design @ directions * sizes
    names, found = [f"energy balance {n} of {results[0].label}" for n in range(design.shape[1])], []
    for i, result in enumerate(results):
        gains = weight[i] * np.array([v[i], covariance[i]])
        values = result.values | {
            key: result[key] * math.exp(-residual[i] * gain)
            for keys, gain in zip(_SCALED, gains, strict=True)
            for key in keys
        }
        removed, common = gains[1] * covariance[i], gains[1] * of_fit[i]
        share = math.sqrt(max((result.u["Nu"] / result["Nu"]) ** 2 - removed, 0) + common @ common)
        random = result.random | {"Nu": math.sqrt(max(result.random["Nu"] ** 2 - removed, 0))}
        effects = result.effects | {"Nu": result.effects["Nu"] | dict(zip(names, common.tolist(), strict=True))}
        found.append(
            replace(result, values=values, u=result.u | {"Nu": share * values["Nu"]}, random=random, effects=effects)
        )
    return found


def with_pooled_balance(results: Sequence[DuctResult]) -> list[DuctResult]:
    """The points of one tube, with one fluid and at one angle, share a balance."""
    alike, changed = defaultdict(list), dict[int, DuctResult]()
    for result in results:
        if result.heated and result.tube.heated != "jacket":
            alike[result.tube, result.fluid, result.angle_deg].append(result)
    for members in alike.values():
        if len(members) >= Pooling.fewest_points:
            changed |= dict(zip(map(id, members), _reconciled(members), strict=True))
    return [changed.get(id(result), result) for result in results]
