"""The true Nu(x): a forward model of wall and fluid, with a smooth h(x), fitted to the wall temperatures.

Differentiating the readings twice for the axial conduction would drown in their noise.
docs/methods.md gives the method.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heatrig.experiments.duct import wall
from heatrig.experiments.duct.balance import EnergyBalance, Heat, carried_W, lost_by_fluid_W, most_lost_W, stream_W_K
from heatrig.experiments.duct.groups import Values, dimensionless, radiation_share
from heatrig.experiments.duct.inputs import Inputs, MeasurementModel
from heatrig.experiments.duct.shape import Shape, axial_W_K, expected_shape
from heatrig.experiments.duct.wall import Mesh
from heatrig.physics.uncertainty import STEP, effects_of


class Fitting:
    noise_scales = np.geomspace(0.02, 30, 23)  # times the stated noise: the candidates for the readings' true scatter
    floor_K = 0.004  # the least noise, which keeps the fit well conditioned
    least_inward = 0.2  # of the power, that is taken to go inward from the heater


def wall_rise_K(mesh: Mesh, given: Inputs, guide_K: np.ndarray) -> np.ndarray:
    """By cell: the readings, joined and carried beyond the stations in proportion to a guide."""
    guides = np.broadcast_to(guide_K, (len(given.x_m), len(mesh.position)))
    cases = zip(given.x_m / given.length_m, given.wall_C - given.inlet_C, guides, strict=True)
    return np.array([g * np.interp(mesh.position, x, rise / np.interp(x, mesh.position, g)) for x, rise, g in cases])


def loss_drop_K(mesh: Mesh, given: Inputs, rise_K: np.ndarray) -> np.ndarray:
    """By cell, what drives the loss: the drop between the pairs, scaled to the wall's rise, or that to the room."""
    if not len(given.lag_x_m):
        return np.asarray(rise_K + given.inlet_C - given.room_C)
    at_pairs_K = np.einsum("cpn,cn->cp", mesh.interpolation(given.lag_x_m / given.length_m), rise_K)
    # A heater on the wall is warmer than it, by R times the heat that goes inward, and the inner sensors may show that.
    # The loss then goes with the wall's rise plus R times the whole power.
    warmer_K = np.maximum(np.mean(given.lag_in_C - given.inlet_C - at_pairs_K, axis=1, keepdims=True), 0)
    supplied_W = given.power_W - given.insulation_W_K * given.lag_drop_K.mean(axis=1, keepdims=True)
    inward_W = np.where(np.isnan(carried := carried_W(given)), supplied_W, carried)
    lift_K = warmer_K / np.clip(inward_W / given.power_W, Fitting.least_inward, 1)
    scale = given.lag_drop_K.mean(axis=1, keepdims=True) / (at_pairs_K.mean(axis=1, keepdims=True) + lift_K)
    return np.asarray((rise_K + lift_K * mesh.heated) * scale)


def _lost_by_wall_W(mesh: Mesh, given: Inputs, heat: Heat, guide_K: np.ndarray) -> np.ndarray:
    """By cell. What the account adds to the measured loss also follows the wall's rise, as far as a wall could lose
    that much. Beyond that, the power cannot have reached the tube at all."""
    rise_K = wall_rise_K(mesh, given, guide_K)
    loss_W = given.insulation_W_K * loss_drop_K(mesh, given, rise_K) * mesh.width
    extra_W, area_K = heat.insulation_W - loss_W.sum(axis=1, keepdims=True), rise_K @ mesh.width[:, None]
    most_W = most_lost_W(given, area_K)
    by_wall = (most_W / np.maximum(np.abs(extra_W), most_W)) ** 3
    return np.asarray(loss_W + extra_W * (by_wall * rise_K * mesh.width / area_K + (1 - by_wall) * mesh.share))


class _Cases:
    """Inputs with their heat accounted for, and their forward model. One shape may serve for all."""

    def __init__(self, mesh: Mesh, given: Inputs, heat: Heat, shapes: Sequence[Shape]) -> None:
        self.given, self.heat = given, heat
        self.log_h, guide_K, memory = (
            np.array([getattr(s, key) for s in shapes]) for key in ("expected", "rise_K", "memory")
        )
        lost_W, warmth = lost_by_fluid_W(given, heat), np.clip(mesh.position, 0, 1) * mesh.width
        if given.section.enclosed:
            heat_W = (given.power_W - heat.insulation_W + lost_W) * mesh.share
        else:
            heat_W = given.power_W * mesh.share - _lost_by_wall_W(mesh, given, heat, guide_K)
        heat_W[:, [0, -1]] -= given.end_loss_W
        self.tube = wall.WallModel(
            mesh,
            heat_W,
            axial_W_K(given),
            given.wall_K_W,
            stream_W_K(given, heat.net_W, heat.mass_flow_kg_s),
            area_m2=given.section.heated_m * given.length_m,
            memory_K=memory * given.mean(given.wall_C - given.inlet_C),
            lost_W=lost_W * warmth / warmth.sum(),
        )
        self.read_K = np.hstack([given.wall_C, given.unheated_C]) - given.inlet_C
        self._probes = mesh.interpolation(np.hstack([given.x_m, given.unheated_x_m]) / given.length_m)
        self._stations = mesh.interpolation(given.x_m / given.length_m, heated_only=True)

    def at_stations(self, cells: np.ndarray) -> np.ndarray:
        return np.asarray((self._stations @ cells[..., None])[..., 0])

    def misfit_K(self, solution: wall.Solution) -> np.ndarray:
        return np.asarray(self.read_K - (self._probes @ solution.outside_K[..., None])[..., 0])

    def slopes(self, solution: wall.Solution) -> np.ndarray:
        return np.asarray(self._probes @ solution.slopes)


class Corrected:
    """Fits one point, then reduces any perturbation of its inputs with the same weights.

    `given` is for the cases of the propagation, and `rough_net_W` any fair figure for the fluid's heat.
    """

    def __init__(self, model: MeasurementModel, given: Inputs, rough_net_W: float) -> None:
        tube, self._model = model.rig.tube, model
        self._mesh = wall.mesh_of(tube.length_mm, tube.unheated_before_mm, tube.unheated_after_mm)
        # What the unheated lengths lose depends on the shape, and the shape on the loss.
        for _ in range(1 if self._mesh.heated.all() else 6):
            self.shape = self._expected(model.exact(), rough_net_W)
            self.energy_balance = EnergyBalance(model, given, self._insulation_W(given), reconcile=True)
            before_W, rough_net_W = rough_net_W, float(self.energy_balance.best.net_W[0, 0])
            if rough_net_W <= 0 or abs(rough_net_W / before_W - 1) < 0.002:
                break
        self._precision = np.linalg.inv(self.shape.covariance)
        self._perturbed = _Cases(self._mesh, given, self.energy_balance.best, [self.shape])
        self._bends = np.zeros((1, len(self._precision)))

    def _expected(self, given: Inputs, net_W: float) -> Shape:
        return expected_shape(self._mesh, given, net_W, bell_mouth=not self._model.calming_m)

    def _insulation_W(self, given: Inputs) -> np.ndarray:
        drop_K = loss_drop_K(self._mesh, given, wall_rise_K(self._mesh, given, self.shape.rise_K))
        return np.asarray(given.insulation_W_K * (drop_K @ self._mesh.width[:, None]))

    def _cases(self, given: Inputs) -> _Cases:
        return _Cases(self._mesh, given, self.energy_balance.count(given, self._insulation_W(given)), [self.shape])

    def _h(self, cases: _Cases, bends: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(cases.log_h + bends @ self.shape.basis.T))

    def _misfit_and_slopes(self, cases: _Cases, bends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        solution = cases.tube.solve(self._h(cases, bends), self.shape.basis)
        return cases.misfit_K(solution), cases.slopes(solution)

    def fit(self) -> Values:
        case = self._cases(self._model.exact())
        spread = effects_of(self._perturbed.read_K)
        covariance = spread.T @ spread + 0.02**2 * np.eye(spread.shape[1])

        # The readings may be smoother or rougher than their stated errors; their own evidence sets the weight.
        scale = 1.0
        for _ in range(4):
            self._bends = self._descend(case, _scaled(covariance, scale))
            [misfit], [slopes] = self._misfit_and_slopes(case, self._bends)
            surprise, shapes = misfit + slopes @ self._bends[0], slopes @ self.shape.covariance @ slopes.T
            previous, scale = scale, _likeliest_scale(surprise, shapes, covariance)
            if scale == previous:
                break
        best = self._results(case, self._descend(case, _scaled(covariance, scale)))

        # The uncertainty is never credited with more smoothness than the rig file states.
        self._noise = _scaled(covariance, max(scale, 1.0))
        self._bends = self._descend(case, self._noise)
        [slopes] = self._misfit_and_slopes(case, self._bends)[1]
        weighted = np.linalg.solve(self._noise, slopes).T
        self._posterior = np.linalg.inv(weighted @ slopes + self._precision)
        self._gain = self._posterior @ weighted
        return best

    def linearised(self) -> Values:
        """Results for the cases of the propagation."""
        misfits = self._perturbed.misfit_K(self._perturbed.tube.solve(self._h(self._perturbed, self._bends)))
        return self._results(self._perturbed, self._bends + (misfits - misfits[0]) @ self._gain.T)

    def refitted(self, given: Inputs) -> Values:
        """Results for any inputs, each fitted afresh."""
        cases = self._cases(given)
        return self._results(cases, self._descend(cases, self._noise))

    def for_alternatives(self, given: Inputs, heat: Heat) -> Values:
        """Results for other accounts of the heat. Each would have an unheated length at other temperatures."""
        shapes = [self.shape]
        if not self._mesh.heated.all():
            alternatives = zip(heat.mass_flow_kg_s[1:, None], heat.net_W[1:, 0].tolist(), strict=True)
            shapes += [
                self._expected(replace(self._model.exact(), mass_flow_kg_s=flow), net_W) for flow, net_W in alternatives
            ]
        cases = _Cases(self._mesh, given, heat, shapes)
        return self._results(cases, self._descend(cases, self._noise))

    def unresolved(self) -> Values:
        """Results for the best fit, then for a step of each bend of h(x) that the readings cannot see."""
        unseen = (self._posterior @ np.linalg.cholesky(self._precision)).T
        cases = self._cases(self._model.exact(len(unseen) + 1))
        return self._results(cases, self._bends + np.vstack([0 * self._bends, STEP * unseen]))

    def _descend(self, cases: _Cases, noise: np.ndarray) -> np.ndarray:
        """Minimises rᵀ R⁻¹ r + bᵀ P⁻¹ b by Gauss-Newton, with steps held to a factor of about 1.6 in h.

        r is the misfit of the wall, R its covariance, b the coefficients of ln h, and P their prior covariance.
        """
        bends, weight = self._bends, np.linalg.inv(noise)
        for _ in range(30):
            misfit, slopes = self._misfit_and_slopes(cases, bends)
            weighted = slopes.mT @ weight
            pull = weighted @ misfit[..., None] - self._precision @ bends[..., None]
            step = np.linalg.solve(weighted @ slopes + self._precision, pull)[..., 0]
            bends = bends + step / np.maximum(1.0, np.abs(step).max(axis=1, keepdims=True) / 0.5)
            if np.abs(step).max() < 1e-3:
                break
        return bends

    def _results(self, cases: _Cases, bends: np.ndarray) -> Values:
        given, heat, share, h = cases.given, cases.heat, self._mesh.share[:, None], self._h(cases, bends)
        solution = cases.tube.solve(h)
        wall_C, bulk_C = solution.bore_K + given.inlet_C, solution.bulk_K + given.inlet_C
        nu = h * given.bore_m / given.reference(wall_C, bulk_C).conductivity
        mean_wall_C, mean_bulk_C = wall_C @ share, bulk_C @ share
        re = given.section.reynolds(heat.mass_flow_kg_s, given.reference(mean_wall_C, mean_bulk_C).viscosity)
        flux = (h * (wall_C - bulk_C - cases.tube.memory_K)) @ share
        return {
            "power_W": given.power_W,
            "lagging_loss_W": heat.insulation_W,
            "end_loss_W": given.end_loss_W.sum(axis=1, keepdims=True),
            "heat_flux_W_m2": flux,
            "Nu": nu @ share,
            "energy_balance": heat.balance,
            **dimensionless(given, re, mean_wall_C, mean_bulk_C),
            "h": (h + 0 * nu) @ share,
            "heat_W": heat.net_W,
            "Nu_local": cases.at_stations(nu),
            "h_local_W_m2K": cases.at_stations(h + 0 * nu),
            "bulk_C": cases.at_stations(bulk_C),
            "wall_drop_K": cases.at_stations(solution.outside_K - solution.bore_K),
            "radiation_share": radiation_share(given, self._model.emissivity, flux),
        }


def _scaled(covariance: np.ndarray, scale: float | np.ndarray) -> np.ndarray:
    return scale**2 * covariance + Fitting.floor_K**2 * np.eye(len(covariance))


def _likeliest_scale(surprise: np.ndarray, from_shapes: np.ndarray, covariance: np.ndarray) -> float:
    totals = from_shapes + _scaled(covariance, Fitting.noise_scales[:, None, None])
    improbability = np.linalg.solve(totals, surprise) @ surprise + np.linalg.slogdet(totals)[1]
    return float(Fitting.noise_scales[np.argmin(improbability)])
