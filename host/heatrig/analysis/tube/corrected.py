"""The true Nu(x): a forward model of wall and air, with a smooth h(x), fitted to the wall temperatures.

Differentiating the readings twice for the axial conduction would drown in their noise.
docs/methods.md gives the method.
"""

import numpy as np

from heatrig.analysis.tube import wall
from heatrig.analysis.tube.groups import Values, air_heat_W, dimensionless, radiation_share
from heatrig.analysis.tube.inputs import ErrorModel, Inputs
from heatrig.analysis.tube.wall import KNOTS, POSITION, SHARE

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


def heat_terms(given: Inputs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lagging's loss; its share by node, taken to follow the wall's rise; and the heat left for the air."""
    cases = list(zip(given.x_m, given.wall_C - given.inlet_C, given.length_m, strict=True))
    at_nodes = np.array([np.interp(POSITION * length, x, rise) for x, rise, length in cases])
    at_pairs = np.array([np.interp(given.lag_x_m, x, rise) for x, rise, _ in cases])
    mean_rise = at_nodes @ SHARE[:, None]
    lagging_W = given.lagging_W_K * mean_rise * (given.lag_drop_K.sum(axis=1) / at_pairs.sum(axis=1))[:, None]
    return lagging_W, at_nodes * SHARE / mean_rise, given.power_W - lagging_W - given.end_loss_W.sum(axis=1)[:, None]


def _reconciling_shares(given: Inputs) -> tuple[float, float]:
    """How much of any imbalance is put down to the losses, and to the flow meter: least squares on their errors.

    `given` is for the error model's unit errors.
    """
    net_W, air_W = heat_terms(given)[2], air_heat_W(given)
    if np.isnan(air_W).any():
        return 0.0, 0.0
    net, carried, flow = (ErrorModel.sensitivities(a)[:, 0] for a in (net_W, air_W, np.log(given.mass_flow_kg_s)))
    imbalance = net - carried
    variance = max(imbalance @ imbalance, 1e-18)
    return float(net @ imbalance / variance), float(flow @ imbalance / variance)


class _Cases:
    """Inputs with their heat accounted for, and their forward model."""

    def __init__(self, given: Inputs, shares: tuple[float, float]) -> None:
        lagging_W, profile, net_W = heat_terms(given)
        air_W = air_heat_W(given)
        imbalance_W = np.nan_to_num(net_W - air_W)
        self.given, self.balance = given, air_W / net_W
        self.lagging_W, self.net_W = lagging_W + shares[0] * imbalance_W, net_W - shares[0] * imbalance_W
        self.mass_flow = given.mass_flow_kg_s * np.exp(-np.clip(shares[1] * imbalance_W, -0.2, 0.2))
        heat_W = given.power_W * SHARE - self.lagging_W * profile
        heat_W[:, [0, -1]] -= given.end_loss_W
        halfway_C = given.inlet_C + self.net_W / (2 * self.mass_flow * given.air(given.inlet_C).heat_capacity)
        self.tube = wall.Tube(
            heat_W=heat_W,
            axial_W_K=given.wall_W_mK * np.pi / 4 * (given.outside_m**2 - given.bore_m**2) / given.length_m,
            stream_W_K=self.mass_flow * given.air(halfway_C).heat_capacity,
            area_m2=np.pi * given.bore_m * given.length_m,
        )
        self.rise_K = given.wall_C - given.inlet_C
        self._probes = wall.interpolation(given.x_m / given.length_m)

    def at_sensors(self, nodes: np.ndarray) -> np.ndarray:
        return np.einsum("csn,cn...->cs...", self._probes, nodes)

    def misfit_K(self, knots: np.ndarray) -> np.ndarray:
        return self.rise_K - self.at_sensors(self.tube.solve(knots)[0])

    def misfit_and_slopes(self, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fitted, _, slopes = self.tube.solve(knots, slopes=True)
        return self.rise_K - self.at_sensors(fitted), self.at_sensors(slopes)


class Corrected:
    """Fits one point, then reduces any perturbation of its inputs with the same weights."""

    def __init__(self, model: ErrorModel) -> None:
        self._model = model
        given = model.inputs(model.unit_errors)
        self._shares = _reconciling_shares(given)
        self._perturbed, self._nominal = _Cases(given, self._shares), self._unperturbed(1)
        self.net_W = float(self._nominal.net_W[0, 0])
        self.outlet_rise_K = self.net_W / float(self._nominal.tube.stream_W_K[0, 0])

    def _unperturbed(self, count: int) -> _Cases:
        return _Cases(self._model.inputs(np.zeros((count, len(self._model.sources)))), self._shares)

    def fit(self) -> Values:
        case = self._nominal
        spread = self._model.sensitivities(self._perturbed.rise_K)
        covariance = spread.T @ spread + 0.02**2 * np.eye(spread.shape[1])
        drop_K = np.maximum(case.given.mean(case.rise_K) - self.outlet_rise_K / 2, 0.5)
        self._prior = _EXPECTED_SHAPE - 0.15 + np.log(self.net_W / case.tube.area_m2 / drop_K)

        # The readings may be smoother or rougher than their stated errors; their own evidence sets the weight.
        self._knots, scale = self._prior, 1.0
        for _ in range(4):
            self._knots = self._descend(case, _scaled(covariance, scale))
            [misfit], [slopes] = case.misfit_and_slopes(self._knots)
            surprise = misfit + slopes @ (self._knots - self._prior)[0]
            previous, scale = scale, _likeliest_scale(surprise, slopes, covariance)
            if scale == previous:
                break
        best = self._results(case, self._descend(case, _scaled(covariance, scale)))

        # The uncertainty is never credited with more smoothness than the rig file states.
        self._noise = _scaled(covariance, max(scale, 1.0))
        self._knots = self._descend(case, self._noise)
        [slopes] = case.misfit_and_slopes(self._knots)[1]
        weighted = np.linalg.solve(self._noise, slopes).T
        self._posterior = np.linalg.inv(weighted @ slopes + _SHAPE_PRECISION)
        self._gain = self._posterior @ weighted
        return best

    def linearised(self) -> Values:
        """Results for the error model's unit errors."""
        misfits = self._perturbed.misfit_K(self._knots)
        return self._results(self._perturbed, self._knots + (misfits - misfits[0]) @ self._gain.T)

    def refitted(self, given: Inputs) -> Values:
        """Results for any inputs, each fitted afresh."""
        cases = _Cases(given, self._shares)
        return self._results(cases, self._descend(cases, self._noise))

    def unresolved(self) -> Values:
        """Results for the best fit, then for a hundredth of each bend of h(x) that the readings cannot see."""
        bends = (self._posterior @ np.linalg.cholesky(_SHAPE_PRECISION)).T
        return self._results(self._unperturbed(KNOTS + 1), self._knots + np.vstack([np.zeros(KNOTS), bends / 100]))

    def _descend(self, cases: _Cases, noise: np.ndarray) -> np.ndarray:
        """Gauss-Newton from the present knots, with steps held to a factor of about 1.6 in h."""
        knots, weight = self._knots, np.linalg.inv(noise)
        for _ in range(30):
            misfit, slopes = cases.misfit_and_slopes(knots)
            weighted = slopes.mT @ weight
            pull = weighted @ misfit[..., None] - _SHAPE_PRECISION @ (knots - self._prior)[..., None]
            step = np.linalg.solve(weighted @ slopes + _SHAPE_PRECISION, pull)[..., 0]
            knots = knots + step / np.maximum(1.0, np.abs(step).max(axis=1, keepdims=True) / 0.5)
            if np.abs(step).max() < 1e-4:
                break
        return knots

    def _results(self, cases: _Cases, knots: np.ndarray) -> Values:
        tube, given = self._model.rig.tube, cases.given
        wall_C, bulk_C = (rise + given.inlet_C for rise in cases.tube.solve(knots)[:2])
        h = wall.h_at_nodes(knots)
        nu = h * given.bore_m / given.air((wall_C + bulk_C) / 2).conductivity
        mean_wall_C, mean_bulk_C = wall_C @ SHARE[:, None], bulk_C @ SHARE[:, None]
        re = 4 * cases.mass_flow / (np.pi * given.bore_m * given.air((mean_wall_C + mean_bulk_C) / 2).viscosity)
        flux = cases.net_W / cases.tube.area_m2
        return {
            "power_W": given.power_W,
            "lagging_loss_W": cases.lagging_W,
            "end_loss_W": given.end_loss_W.sum(axis=1, keepdims=True),
            "heat_flux_W_m2": flux,
            "Nu": nu @ SHARE[:, None],
            "energy_balance": cases.balance,
            **dimensionless(given, re, mean_wall_C, mean_bulk_C),
            "Nu_local": cases.at_sensors(nu),
            "h_local_W_m2K": cases.at_sensors(h),
            "bulk_C": cases.at_sensors(bulk_C),
            "radiation_share": radiation_share(given, tube.emissivity, flux),
        }


def _scaled(covariance: np.ndarray, scale: float | np.ndarray) -> np.ndarray:
    return scale**2 * covariance + _FLOOR_K**2 * np.eye(len(covariance))


def _likeliest_scale(surprise: np.ndarray, slopes: np.ndarray, covariance: np.ndarray) -> float:
    totals = slopes @ _SHAPE_COVARIANCE @ slopes.T + _scaled(covariance, _NOISE_SCALES[:, None, None])
    improbability = np.linalg.solve(totals, surprise) @ surprise + np.linalg.slogdet(totals)[1]
    return float(_NOISE_SCALES[np.argmin(improbability)])
