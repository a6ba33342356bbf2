"""What h(x) is expected to look like before the wall is read, and its basis functions.

No sensor sees ahead of the first station or into an unheated length, so there the result is this expectation, and its
uncertainty is this uncertainty. docs/methods.md gives the method.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag

from heatrig.experiments.duct.inputs import Inputs
from heatrig.experiments.duct.wall import Mesh
from heatrig.physics.forced_convection import local_nusselt

_KNOTS = 8
_ROOTS = np.linspace(0, 1, _KNOTS)  # the knots are evenly spaced in the square root of x
# Of ln h at the knots: any level, a smooth bend such as buoyancy makes, the entrance's strength, and some roughness.
_KNOT_COVARIANCE = (
    3.0**2
    + 0.25**2 * np.exp(-0.5 * ((_ROOTS[:, None] - _ROOTS) / 0.35) ** 2)
    + 0.2**2 * np.outer(np.exp(-6 * _ROOTS), np.exp(-6 * _ROOTS))
    + 0.01**2 * np.eye(_KNOTS)
)


class ShapePrior:
    blur = 0.1  # of the length over which the wall conducts: a shorter peak of h leaves no trace on it
    blurred = (0.5, 0.5)  # the mean and the standard deviation of how far the entrance's peak is blurred
    # The standard deviation of the gain from a developing velocity, with and without a bell mouth.
    developing = {True: 0.7, False: 0.2}
    upstream = 0.1  # a further standard deviation of ln h, along the unheated length before the heater
    downstream = 0.3  # and after it
    widest = 3.0  # factor from the local Nu at uniform flux. Beyond it the flux is near zero, and h hardly matters


@dataclass(frozen=True)
class Shape:
    """ln h by cell is `expected` plus `basis` times a vector with mean zero and this covariance."""

    expected: np.ndarray
    basis: np.ndarray
    covariance: np.ndarray
    rise_K: np.ndarray  # of the wall, as that h would have it
    # Past the heater the wall stays hotter than the bulk with no flux at all, which no h can express. This is that
    # excess, for each kelvin of the stations' mean rise.
    memory: np.ndarray
    reversed_share: float  # of the heated length, over which the fluid warms the wall


@lru_cache(8)
def _spline(mesh: Mesh) -> np.ndarray:
    """Each knot's natural cubic spline, by cell. SciPy's takes longer to load than a sheet takes to reduce."""

    def terms(at: np.ndarray) -> np.ndarray:
        return np.column_stack([np.abs(at[:, None] - _ROOTS) ** 3, np.ones(len(at)), at])

    straight_ends = np.pad([np.ones(_KNOTS), _ROOTS], ((0, 0), (0, 2)))
    weights = np.linalg.solve(np.vstack([terms(_ROOTS), straight_ends]), np.eye(_KNOTS + 2, _KNOTS))
    return np.asarray(terms(np.sqrt(np.clip(mesh.position, 0, 1))) @ weights)


@lru_cache(8)
def _conduction(mesh: Mesh) -> np.ndarray:
    """Each cell's axial outflow, as a matrix on the wall's temperatures, for unit conductance."""
    steps = np.diff(np.eye(len(mesh.position)), axis=0)
    return np.asarray(steps.T @ (steps / np.diff(mesh.position)[:, None]))


def still_rise(mesh: Mesh, axial_W_K: float, loss_W_K: float) -> np.ndarray:
    """The wall's rise for each watt, with no flow."""
    return np.linalg.solve(axial_W_K * _conduction(mesh) + loss_W_K * np.diag(mesh.width), mesh.share)


def axial_W_K(given: Inputs) -> np.ndarray:
    return np.asarray(given.wall_W_mK * given.section.wall_m2 / given.length_m)


def expected_shape(mesh: Mesh, given: Inputs, net_W: float, bell_mouth: bool) -> Shape:
    """Forced convection coupled to this wall, at the level that the readings show. Takes the first case of `given`.

    The wall spreads the heat, so the flux is not uniform. Each of its steps starts a thermal entrance of its own, and
    their drops add (Duhamel).
    """
    rise_K = given.wall_C - given.inlet_C
    film = given.fluid(given.inlet_C + given.mean(rise_K) / 2)
    thickest = np.maximum(film.viscosity, given.fluid(given.inlet_C).viscosity)
    bore, length, mass_flow, wall_K_W, axial, conductivity, viscosity, capacity, mean_K, power_W = (
        float(each[0, 0])
        for each in (
            given.bore_m, given.length_m, given.mass_flow_kg_s, given.wall_K_W, axial_W_K(given), film.conductivity,
            thickest, film.heat_capacity, given.mean(rise_K), given.power_W,
        )
    )  # fmt: skip
    wetted, heated = float(given.section.wetted_m[0, 0]), float(given.section.heated_m[0, 0])
    # Only Re Pr matters in laminar flow. The lower of the two Re says whether it is laminar.
    re, pr, slender = 4 * mass_flow / (wetted * viscosity), viscosity * capacity / conductivity, length / bore
    behind = mesh.position[:, None] - mesh.faces
    nearest = mesh.width.min() / 2
    table = np.geomspace(nearest, np.ptp(mesh.faces), 200)
    inverse = np.interp(behind, table, 1 / local_nusselt(table * slender, re, pr)) * (behind > 0)
    film_K_W = -np.diff(inverse) / (heated / bore * conductivity * length * mesh.width)
    others_K_W = (np.tri(len(behind)) - np.eye(len(behind)) / 2) / (mass_flow * capacity) + np.diag(
        wall_K_W / mesh.width
    )
    level, wall_K = 1.0, np.ones(len(behind))
    for _ in range(5 if len(behind) > mesh.heated.sum() else 2):
        loss_W_K = max(power_W - net_W, 0) / mean_K * (wall_K @ mesh.share) / (wall_K @ mesh.width)
        outflow = axial * _conduction(mesh) + loss_W_K * np.diag(mesh.width)
        rise_K_W = film_K_W / level + others_K_W
        taken_W = np.linalg.solve(outflow @ rise_K_W + np.eye(len(behind)), max(power_W, net_W) * mesh.share)
        drop_K, wall_K = film_K_W @ taken_W / level, rise_K_W @ taken_W
        too_hot_K = float(given.mean(np.interp(given.x_m / length, mesh.position, wall_K))[0, 0]) - mean_K
        used, level = level, float(np.clip(level / np.clip(1 - too_hot_K / abs(drop_K @ mesh.share), 0.2, 5), 0.05, 20))

    from_start = (
        np.maximum(np.where(mesh.position < 0, mesh.position - mesh.faces[0], mesh.position), nearest) * slender
    )
    uniform = local_nusselt(from_start, re, pr)
    plain_h = used * uniform * conductivity / bore
    h = taken_W / (heated * length * mesh.width * drop_K)
    h = np.where(
        mesh.position > 1,
        plain_h,
        np.clip(np.nan_to_num(h), plain_h / ShapePrior.widest**2, plain_h * ShapePrior.widest),
    )
    memory_K = drop_K - taken_W / (heated * length * mesh.width * h)

    blur = ShapePrior.blur * np.sqrt(axial / (heated * length * (plain_h @ mesh.share))) + mesh.faces[0]
    blurred = np.log(local_nusselt(from_start + max(blur, 0) * slender, re, pr) / uniform)
    from_mouth = (mesh.position - mesh.faces[0]) * slender
    developing = np.log(local_nusselt(from_mouth, re, pr, True) / local_nusselt(from_mouth, re, pr))
    sds = np.array(
        [ShapePrior.blurred[1], ShapePrior.developing[bell_mouth], ShapePrior.upstream, ShapePrior.downstream]
    )
    return Shape(
        expected=np.log(h) + ShapePrior.blurred[0] * blurred,
        basis=np.column_stack([_spline(mesh), blurred, developing, mesh.position < 0, mesh.position > 1]),
        covariance=block_diag(_KNOT_COVARIANCE, np.diag(sds**2)),
        rise_K=np.maximum(wall_K, 1e-6 * mean_K),
        memory=memory_K / mean_K,
        reversed_share=float((taken_W <= 0) @ mesh.share),
    )
