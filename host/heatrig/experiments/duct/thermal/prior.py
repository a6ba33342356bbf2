"""What is believed of a tube before it has been watched: a mean and a covariance of the vector in its equations."""

import numpy as np
from scipy.interpolate import CubicSpline

from heatrig.experiments.duct.thermal.batch_fit import FittedParameters, widened
from heatrig.experiments.duct.thermal.equations import BASIS_COUNT, Equations
from heatrig.experiments.duct.thermal.network import NAMES
from heatrig.experiments.duct.thermal.projection import slopes
from heatrig.steady_state.estimate import INLET, POWER, ROOM


class Priors:
    other_form = 0.04  # of the heat capacity: what a mode may hold that the network's does not
    other_fittings = 0.006  # likewise, for the fittings
    # Of ln h: a row for each basis function; a constant, then by flow, rise, flow², both, and rise².
    h_sd = np.outer([1, 1.5, 1.5, 2, 3], [0.35, 0.12, 0.08, 0.04, 0.03, 0.02])
    other_surface = 0.04  # likewise, for the outside of the insulation
    bend_per_K = 5e-4  # the standard deviation of that surface's curvature
    rare = 0.15  # in time constants: beyond this, a mode of another form grows less likely
    warmer_heater = 2.5  # times the network's standard deviation, because an overdrive shows the heater's excess
    slower_fittings = 1.6  # times the network's mass and time, because short holds cannot rule that out
    # The change with temperature of the conductance, the rate and the two heat capacities, over that of k.
    by_k = (1, 0.7, 0, -0.7)
    per_K = (3e-4, 7e-4, 2e-4, 7e-4)  # and the standard deviation of each
    felt_heater = 0.5  # the standard deviation of what an inner sensor shows of the heater's modes
    felt_wall = 0.2  # and of the wall's
    probe = 1e-3  # of a network parameter's standard deviation, for finite differences
    stride = 0.6  # likewise, the most that it moves at once
    damping = 0.8  # of that move
    warm_K = 3.0  # a wall that is nearer to the inlet's temperature has not been heated
    gain_share = 0.5  # of a sensor's standard deviation of gain


class Prior:
    """The solid's coefficients are near those of some network, whose own parameters are near the rig file's.

    That prior is curved, and a filter can hold only a flat one. So it holds the tangent at the likeliest network.
    """

    def __init__(self, equations: Equations, learnt: FittedParameters | None) -> None:
        self._equations, log_s = equations, np.log(equations.modes_s)
        self._spline = CubicSpline(log_s, np.eye(len(log_s)))
        self._first, self._sd = equations.network.handbook_prior()
        self._sd[NAMES.index("heater_K_W")] *= Priors.warmer_heater
        self._first[[NAMES.index("log_fittings_J_K"), NAMES.index("log_fittings_s")]] += np.log(Priors.slower_fittings)
        self._first, self._spread = (
            (learnt.mean, widened(learnt.covariance, self._sd)) if learnt else (self._first, np.diag(self._sd**2))
        )
        table, wall_J_K = (
            self._solid(self._first[None]),
            float(equations.handbook.wall_J_K[0] @ (equations.network.share > 0)),
        )
        self._rarer = rarer = 1 / (1 + equations.modes_s / (Priors.rare * equations.network.time_constant_s))
        others = {
            "power": (0.01, 5e-5),
            "delay_s": 2.0,
            "through_W_K": 0.02 * table["through_W_K"],
            "room_W_K": 0.02 * table["through_W_K"],
            "surface_room": 0.05 * rarer,
            "storing_J_K": Priors.other_form * rarer * (wall_J_K + np.abs(table["storing_J_K"]).sum()),
            "per_K": Priors.per_K,
            "axial": 0.02,
            "ends_W_K": 0.5 * table["ends_W_K"],
            "fittings_J_K": Priors.other_fittings * wall_J_K,
            "stream": 0.01,
            "surface": Priors.other_surface * rarer,
            "surface_K_W": Priors.other_surface * rarer * self._sd[NAMES.index("heater_K_W")],
        }
        self._places = np.concatenate([np.arange(equations.size)[equations.at[name]] for name in table])
        self._own = np.hstack([others[name] + 0 * values for name, values in table.items()])[0]
        self._touch(self._first)

    def _solid(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        """For each row of the network's parameters."""
        network, book = self._equations.network, self._equations.handbook
        cases, middle = network.cases(parameters), len(network.x) // 2

        def shared_out(amounts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
            log_s = np.clip(np.log(seconds), *self._spline.x[[0, -1]])
            return np.asarray(np.einsum("cn,cnk->ck", amounts, self._spline(log_s)))

        lighter, held_J_K = book.wall_J_K[:, :1] / cases.wall_J_K[:, :1], cases.storing_W_K / cases.rates[:, None]
        storing_J_K = shared_out(held_J_K[:, middle] / book.width[middle], 1 / cases.rates)
        fittings_J_K = shared_out(held_J_K[:, 0], 1 / cases.rates) - storing_J_K * book.width[0]
        through_W_K, heater_K_W = cases.through_W_K[:, [middle]] / book.width[middle], cases.heater_K_W[:, [middle]]
        return {
            "power": lighter * (1 - heater_K_W * through_W_K) * [1, 0],
            "delay_s": lighter * (shared_out(cases.heater_s, cases.heater_s) + heater_K_W * storing_J_K),
            "through_W_K": lighter * through_W_K,
            "room_W_K": lighter * shared_out(cases.from_room_W_K, 1 / cases.rates),
            "storing_J_K": lighter * storing_J_K,
            "per_K": cases.per_K * Priors.by_k,
            "axial": lighter * cases.solid_W_K[:, 0, :1] / book.solid_W_K[0, 0, 0],
            "ends_W_K": lighter * cases.ends_W_K[:, [0, -1]],
            "fittings_J_K": lighter * np.tile(fittings_J_K, 2),
            "stream": lighter * np.exp(parameters[:, [NAMES.index("log_flow")]]),
            "surface": (surface := shared_out(cases.surface[0], 1 / cases.rates)),
            "surface_K_W": heater_K_W * surface,
            "surface_room": shared_out(cases.surface[1], 1 / cases.rates),
        }

    def _touch(self, likeliest: np.ndarray) -> None:
        """Takes the tangent there. The solid's coefficients are counted in their own standard deviations."""
        probes = np.vstack([0 * self._sd, np.diag(Priors.probe * self._sd)])
        solid = np.hstack(list(self._solid(likeliest + probes).values())) / self._own
        self._likeliest, self._slopes = likeliest, slopes(solid.T, Priors.probe * self._sd)
        self._mean = solid[0] + self._slopes @ (self._first - likeliest)
        self._precision = np.linalg.inv(self._slopes @ self._spread @ self._slopes.T + np.eye(len(self._own)))

    def at_first(self, offset_K: float) -> tuple[np.ndarray, np.ndarray]:
        """A mean and a covariance, which say nothing of what moves."""
        equations, probes = self._equations, self._equations.probes
        mean, sd = np.zeros(equations.size), np.zeros(equations.size)
        mean[self._places], mean[equations.at["gain"]] = self._mean * self._own, probes.gain
        others = {
            "h": Priors.h_sd.ravel(),
            "local": 0.15,
            "bend": Priors.bend_per_K,
            "felt_K_W": self._sd[NAMES.index("heater_K_W")] * np.append(2, Priors.felt_heater * self._rarer),
            "felt": Priors.felt_wall * self._rarer,
            "offset": (offset_K + 0.2) * probes.weights.any(axis=0),
            "gain": probes.gain_sd * Priors.gain_share,
        }
        for name, sds in others.items():
            sd[equations.at[name]] = sds
        covariance = np.diag(sd**2)
        covariance[np.ix_(self._places, self._places)] = np.linalg.inv(self._precision) * np.outer(self._own, self._own)
        return mean, covariance

    def revise(self, x: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Moves the tangent toward the network that is now likeliest, and keeps what the readings have said."""
        solid, shared = x[self._places] / self._own, covariance[:, self._places] / self._own
        spread = shared[self._places] / self._own[:, None]
        information, mean, precision = np.linalg.inv(spread), self._mean, self._precision
        step = self._first + self._spread @ self._slopes.T @ precision @ (solid - mean) - self._likeliest
        self._touch(
            self._likeliest + step * min(Priors.damping, Priors.stride / np.max(np.abs(step) / self._sd, initial=1e-9))
        )
        revised = np.linalg.inv(information - precision + self._precision)
        change = revised @ (self._precision @ (self._mean - solid) - precision @ (mean - solid))
        follows = shared @ information
        return x + follows @ change, covariance + follows @ (revised - spread) @ follows.T


def temperatures(equations: Equations, celsius: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of all that moves, from one row. A tube that is warm may have been heated or cooled at any time before."""
    at, modes_s, count = equations.at, equations.modes_s, equations.moving
    wall_K = equations.probes.wall_profile(celsius - equations.reference_C)
    rise_K = wall_K - inputs[INLET]
    if cold := abs(rise_K @ equations.network.share) < Priors.warm_K:  # no more than the sensors' errors
        wall_K, rise_K = wall_K - rise_K, 0 * rise_K
    mean, ages_s = np.zeros(count), np.append(modes_s, 3 * modes_s[-1])
    mean[at["wall"]], mean[at["room"]] = wall_K, inputs[ROOM]
    mean[at["modes"]] = np.repeat(equations.handbook.potential(wall_K), len(modes_s))
    mean[at["heater"]] = inputs[POWER] * (not cold)

    basis, steps = np.zeros((BASIS_COUNT, count)), np.zeros((3, len(ages_s), count))
    basis[:, at["wall"]] = equations.basis * (1 + 0.03 * np.abs(rise_K).max())
    basis[:, at["modes"]] = np.repeat(basis[:, at["wall"]], len(modes_s), axis=1)
    lacking = np.exp(-ages_s[:, None] / modes_s)
    steps[0, :, at["modes"]] = np.kron(0.3 * (np.abs(rise_K) + 0.7), lacking)
    steps[1, :, at["heater"]] = 0.3 * mean[at["heater"]] * lacking
    steps[2, :, at["room"]] = 0.15 * lacking
    sources = np.vstack([basis, *steps])
    return mean, sources.T @ sources
