"""The true Nu(x): a forward model of wall and air, with a smooth h(x), fitted to the wall temperatures.

Differentiating the readings twice for the axial conduction would drown in their noise.
docs/methods.md gives the method.
"""

from dataclasses import dataclass

import numpy as np

from heatrig.analysis import wall
from heatrig.analysis.air import air
from heatrig.analysis.groups import Values, air_heat_W, dimensionless, radiation_share
from heatrig.analysis.inputs import ErrorModel, Inputs
from heatrig.analysis.wall import KNOTS, POSITION, SHARE

_ROOTS = np.linspace(0, 1, KNOTS)
# Before any reading, ln h is taken for a thermal entrance's fall, bent by a smooth random function.
_EXPECTED_SHAPE = 0.75 * np.exp(-3.5 * _ROOTS**1.3)
_SHAPE_COVARIANCE = (
    3.0**2
    + 0.25**2 * np.exp(-0.5 * ((_ROOTS[:, None] - _ROOTS) / 0.35) ** 2)
    + 0.3**2 * np.outer(np.exp(-6 * _ROOTS), np.exp(-6 * _ROOTS))
    + 0.01**2 * np.eye(KNOTS)
)
_SHAPE_PRECISION = np.linalg.inv(_SHAPE_COVARIANCE)
_NOISE_SCALES = np.geomspace(0.02, 30, 23)
_FLOOR_K = 0.004


@dataclass(frozen=True)
class _Budget:
    """Where the heat goes, case by case."""

    lagging_W: np.ndarray
    net_W: np.ndarray
    mass_flow_kg_s: np.ndarray
    balance: np.ndarray  # before reconciliation
    profile: np.ndarray  # the lagging loss's share by node


def heat_terms(given: Inputs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lagging's loss and its profile, taken to follow the wall's rise; and the heat left for the air."""
    rise = given.wall_C - given.inlet_C
    cases = list(zip(given.x_m, rise, given.length_m, strict=True))
    at_nodes = np.array([np.interp(POSITION * length, x, values) for x, values, length in cases])
    at_pairs = np.array([np.interp(given.lag_x_m, x, values) for x, values, _ in cases])
    mean_rise = at_nodes @ SHARE[:, None]
    lagging_W = given.lagging_W_K * mean_rise * (given.lag_drop_K.sum(axis=1) / at_pairs.sum(axis=1))[:, None]
    return lagging_W, at_nodes * SHARE / mean_rise, given.power_W - lagging_W - given.end_loss_W.sum(axis=1)[:, None]


class Corrected:
    """Fits one point, then reduces any perturbation of its inputs with the same weights."""

    def __init__(self, model: ErrorModel) -> None:
        self._rig = model.rig
        given = model.inputs(model.unit_errors)
        self._shares = self._reconciling_shares(model, given)
        budget = self._budget(given)
        self.nominal_net_W = float(budget.net_W[0, 0])
        self.outlet_rise_K = self.nominal_net_W / self._case(given, budget, 0)[0].stream_W_K
        self._given, self._nominal_budget = given, budget
        self._model = model

    def fit(self) -> None:
        given, budget = self._given, self._nominal_budget
        tube, probes, rise = self._case(given, budget, 0)
        spread = self._model.sensitivities(given.wall_C - given.inlet_C)
        covariance = spread.T @ spread + 0.02**2 * np.eye(len(rise))
        mean_drop_K = max(float(given.mean(given.wall_C - given.inlet_C)[0, 0]) - self.outlet_rise_K / 2, 0.5)
        self._prior = _EXPECTED_SHAPE - 0.15 + np.log(self.nominal_net_W / tube.area_m2 / mean_drop_K)

        # The readings may be smoother or rougher than their stated errors; their own evidence sets the weight.
        self._weight = np.linalg.inv(covariance)
        self._knots, scale = self._prior, 1.0
        for _ in range(4):
            self._knots = self._descend(tube, probes, rise, self._knots)
            fitted, _, slopes = tube.solve(self._knots, slopes=True)
            slopes = probes @ slopes
            surprise = rise - probes @ fitted + slopes @ (self._knots - self._prior)
            scale = min(_NOISE_SCALES, key=lambda s: _improbability(surprise, slopes, _scaled(covariance, s)))
            self._weight = np.linalg.inv(_scaled(covariance, scale))
        self._knots = self._descend(tube, probes, rise, self._knots)
        self.best = self._results(self._model.inputs(self._model.unit_errors[:1]), self._knots[None])

        # The uncertainty is never credited with more smoothness than the rig file states.
        self._weight = np.linalg.inv(_scaled(covariance, max(scale, 1.0)))
        self._knots = self._descend(tube, probes, rise, self._knots)
        slopes = probes @ tube.solve(self._knots, slopes=True)[2]
        self._posterior = np.linalg.inv(slopes.T @ self._weight @ slopes + _SHAPE_PRECISION)
        self._gain = self._posterior @ slopes.T @ self._weight

    def linearised(self) -> Values:
        """Results for the error model's unit errors."""
        given, budget = self._given, self._nominal_budget
        misfits = np.array([self._misfit(*self._case(given, budget, i), self._knots) for i in range(len(given.wall_C))])
        return self._results(given, self._knots + (misfits - misfits[0]) @ self._gain.T)

    def refitted(self, given: Inputs) -> Values:
        """Results for any inputs, each fitted afresh."""
        budget = self._budget(given)
        cases = (self._case(given, budget, i) for i in range(len(given.wall_C)))
        return self._results(given, np.array([self._descend(*case, self._knots) for case in cases]))

    def unresolved(self) -> Values:
        """Results for the best fit, then for a hundredth of each bend of h(x) that the readings cannot see."""
        bends = (self._posterior @ np.linalg.cholesky(_SHAPE_PRECISION)).T
        given = self._model.inputs(np.zeros((KNOTS + 1, len(self._model.sources))))
        return self._results(given, self._knots + np.vstack([np.zeros(KNOTS), bends / 100]))

    def _reconciling_shares(self, model: ErrorModel, given: Inputs) -> tuple[float, float]:
        """How much of any imbalance is put down to the losses, and to the flow meter: least squares on their errors."""
        net_W, air_W = heat_terms(given)[2], air_heat_W(given)
        if np.isnan(air_W).any():
            return 0.0, 0.0
        net, carried, flow = (model.sensitivities(term)[:, 0] for term in (net_W, air_W, np.log(given.mass_flow_kg_s)))
        imbalance = net - carried
        variance = max(imbalance @ imbalance, 1e-18)
        return float(net @ imbalance / variance), float(flow @ imbalance / variance)

    def _budget(self, given: Inputs) -> _Budget:
        lagging_W, profile, net_W = heat_terms(given)
        air_W = air_heat_W(given)
        imbalance_W = np.nan_to_num(net_W - air_W)
        shift_W = self._shares[0] * imbalance_W
        mass_flow = given.mass_flow_kg_s * np.exp(-np.clip(self._shares[1] * imbalance_W, -0.2, 0.2))
        return _Budget(lagging_W + shift_W, net_W - shift_W, mass_flow, air_W / net_W, profile)

    @staticmethod
    def _case(given: Inputs, budget: _Budget, i: int) -> tuple[wall.Tube, np.ndarray, np.ndarray]:
        """One case's forward model, the weights that read it at the sensors, and what the sensors say."""
        bore, outside, length, inlet_C = (a[i, 0] for a in (given.bore_m, given.outside_m, given.length_m, given.inlet_C))
        heat_W = given.power_W[i] * SHARE - budget.lagging_W[i] * budget.profile[i]
        heat_W[[0, -1]] -= given.end_loss_W[i]
        mass_flow = budget.mass_flow_kg_s[i, 0]
        heat_capacity = float(air(inlet_C + budget.net_W[i, 0] / mass_flow / 1010 / 2).heat_capacity)
        axial_W_K = given.wall_W_mK[i, 0] * np.pi / 4 * (outside**2 - bore**2) / length
        tube = wall.Tube(heat_W, axial_W_K, mass_flow * heat_capacity, np.pi * bore * length)
        return tube, wall.interpolation(given.x_m[i] / length), given.wall_C[i] - inlet_C

    @staticmethod
    def _misfit(tube: wall.Tube, probes: np.ndarray, rise: np.ndarray, knots: np.ndarray) -> np.ndarray:
        return rise - probes @ tube.solve(knots)[0]

    def _descend(self, tube: wall.Tube, probes: np.ndarray, rise: np.ndarray, knots: np.ndarray) -> np.ndarray:
        """Gauss-Newton, with steps held to a factor of about 1.6 in h."""
        for _ in range(30):
            fitted, _, slopes = tube.solve(knots, slopes=True)
            slopes = probes @ slopes
            pull = slopes.T @ self._weight @ (rise - probes @ fitted) - _SHAPE_PRECISION @ (knots - self._prior)
            step = np.linalg.solve(slopes.T @ self._weight @ slopes + _SHAPE_PRECISION, pull)
            knots = knots + step / max(1.0, np.abs(step).max() / 0.5)
            if np.abs(step).max() < 1e-5:
                break
        return knots

    def _results(self, given: Inputs, knots: np.ndarray) -> Values:
        assert self._rig.tube
        budget = self._budget(given)
        solved = [self._case(given, budget, i)[0].solve(knots[i]) for i in range(len(knots))]
        wall_C, bulk_C = (np.array([case[k] for case in solved]) + given.inlet_C for k in (0, 1))
        h = wall.h_at_nodes(knots)
        nu = h * given.bore_m / given.air((wall_C + bulk_C) / 2).conductivity
        probes = wall.interpolation(given.x_m / given.length_m)
        mean_wall_C, mean_bulk_C = wall_C @ SHARE[:, None], bulk_C @ SHARE[:, None]
        viscosity = given.air((mean_wall_C + mean_bulk_C) / 2).viscosity
        flux = budget.net_W / (np.pi * given.bore_m * given.length_m)
        local = {"Nu_local": nu, "h_local_W_m2K": h, "bulk_C": bulk_C}
        return {
            "power_W": given.power_W,
            "lagging_loss_W": budget.lagging_W,
            "end_loss_W": given.end_loss_W.sum(axis=1, keepdims=True),
            "heat_flux_W_m2": flux,
            "Nu": nu @ SHARE[:, None],
            "energy_balance": budget.balance,
            **dimensionless(given, 4 * budget.mass_flow_kg_s / (np.pi * given.bore_m * viscosity), mean_wall_C, mean_bulk_C),
            **{key: np.einsum("csn,cn->cs", probes, nodes) for key, nodes in local.items()},
            "radiation_share": radiation_share(given, self._rig.tube.emissivity, flux),
        }


def _scaled(covariance: np.ndarray, scale: float) -> np.ndarray:
    return scale**2 * covariance + _FLOOR_K**2 * np.eye(len(covariance))


def _improbability(surprise: np.ndarray, slopes: np.ndarray, noise: np.ndarray) -> float:
    total = slopes @ _SHAPE_COVARIANCE @ slopes.T + noise
    return float(surprise @ np.linalg.solve(total, surprise) + np.linalg.slogdet(total)[1])
