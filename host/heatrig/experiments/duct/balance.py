"""The heat that the fluid takes up: known from the power less the losses, from the fluid's rise, or both ways.

When the two disagree, nothing says which is wrong. Each way of being wrong is an alternative hypothesis, and a result's
uncertainty reaches out to them all. docs/explanations/uncertainty.md gives the method.
"""

from dataclasses import dataclass, replace

import numpy as np

from heatrig.experiments.duct.closure import Closing, closure, least_supplied_W
from heatrig.experiments.duct.conductances import MOST_OUTSIDE_W_m2K
from heatrig.experiments.duct.inputs import INSULATION, OUTLET, Inputs, MeasurementModel
from heatrig.physics.uncertainty import covariance, effects_of, random_part

BALANCE = "energy balance"
_LEAST_VARIANCE_W2 = 1e-18  # so that inputs that are stated to be exact give no division by zero


class Balancing:
    reach = Closing.reach  # standard uncertainties, within which every hypothesis must lie
    worst_outlet = 0.7  # of the true temperature rise: the least that a probe in an unmixed stream shows
    handbook_factor = 5.0  # times its stated error: against a mixed outlet, a handbook value has little weight
    hottest_exit = 0.8  # of the way from the fluid to the wall: as far as a hypothesis may warm the fluid


@dataclass(frozen=True)
class Heat:
    """One account of a point's heat, by case."""

    insulation_W: np.ndarray
    net_W: np.ndarray
    mass_flow_kg_s: np.ndarray
    outlet_C: np.ndarray
    balance: np.ndarray  # as it was read: the fluid's heat over the power less the known losses

    def first(self) -> "Heat":
        """The case with no errors, alone."""
        return Heat(*(by_case[:1] for by_case in vars(self).values()))


def carried_W(given: Inputs) -> np.ndarray:
    """Q = ṁ c_p (T_out − T_in), the steady-flow energy equation."""
    heat_capacity = given.fluid(np.nan_to_num((given.inlet_C + given.outlet_C) / 2)).heat_capacity
    return np.asarray(given.mass_flow_kg_s * heat_capacity * (given.outlet_C - given.inlet_C))


def stream_W_K(given: Inputs, net_W: np.ndarray, mass_flow_kg_s: np.ndarray) -> np.ndarray:
    halfway_C = given.inlet_C + net_W / (2 * mass_flow_kg_s * given.fluid(given.inlet_C).heat_capacity)
    return np.asarray(mass_flow_kg_s * given.fluid(halfway_C).heat_capacity)


def available_W(given: Inputs) -> np.ndarray:
    return np.asarray(given.power_W - given.end_loss_W.sum(axis=1, keepdims=True))


def most_lost_W(given: Inputs, excess_K: np.ndarray) -> np.ndarray:
    """By a bare tube whose outside is this much warmer than the room."""
    return np.asarray(MOST_OUTSIDE_W_m2K * np.pi * given.section.outside_m * given.length_m * excess_K)


def lost_by_fluid_W(given: Inputs, heat: Heat) -> np.ndarray:
    """The heat that leaves a heated core, and that the fluid then loses to the room. It counts toward h.

    Power that is missing beyond what the outer tube could lose cannot have reached the core.
    """
    most_W = most_lost_W(given, np.abs((given.inlet_C + heat.outlet_C) / 2 - given.room_C))
    return np.asarray(np.clip(heat.insulation_W, -most_W, most_W) * given.section.enclosed)


def _departure_W(given: Inputs, supplied_W: np.ndarray, carried: np.ndarray) -> np.ndarray:
    """Of one point from the study's fit, if there is one. The errors of the meters' gains cancel in it."""
    if not given.fitted:
        return np.zeros_like(supplied_W)
    return np.asarray(np.nan_to_num(carried / given.fitted.gain - supplied_W))


def _share_of_scatter(model: MeasurementModel, supplied_W: np.ndarray, departure_W: np.ndarray) -> float:
    """The share of a departure that belongs to the power less the losses, by least squares on the random errors."""
    on_supply = random_part(model.cases.effects(supplied_W))
    on_departure = random_part(model.cases.effects(departure_W))
    variance = max(covariance(on_departure, on_departure), _LEAST_VARIANCE_W2)
    return float(np.clip(-covariance(on_supply, on_departure) / variance, 0, 1))


def _heat(given: Inputs, net_W: np.ndarray, mass_flow_kg_s: np.ndarray, balance: np.ndarray) -> Heat:
    outlet_C = given.inlet_C + net_W / stream_W_K(given, net_W, mass_flow_kg_s)
    return Heat(available_W(given) - net_W, net_W, mass_flow_kg_s, outlet_C, balance)


class EnergyBalance:
    """Settles how one point's heat is counted, and then counts it that way for any errors in the inputs.

    `given` and `insulation_W` are for the cases of the propagation. With `reconcile`, a heat that is known both ways is
    their least-squares mean; without, as in the papers, it is the power less the losses.
    """

    def __init__(self, model: MeasurementModel, given: Inputs, insulation_W: np.ndarray, reconcile: bool) -> None:
        self._model = model
        self._reconcile = reconcile
        supplied_W = available_W(given) - insulation_W
        carried = carried_W(given)
        self._available_W = float(available_W(given)[0, 0])
        self.supplied_W = float(supplied_W[0, 0])
        self._carried_W = float(carried[0, 0])
        self._least_W = least_supplied_W(model, given, self.supplied_W)
        self.closure = closure(model, supplied_W, carried, model.loss_fitted)
        # What only the whole study shows does not change the uncertainty that the papers' method gives a point.
        self.fails = self.closure.beyond_chance or (reconcile and self.closure.fails)

        self._to_scatter = 0.0
        if reconcile and model.has_outlet and given.fitted:
            self._to_scatter = _share_of_scatter(model, supplied_W, _departure_W(given, supplied_W, carried))
            supplied_W = supplied_W + self._to_scatter * _departure_W(given, supplied_W, carried)

        on_supply = effects_of(supplied_W)[:, 0]
        on_imbalance = effects_of(supplied_W - carried)[:, 0]
        on_log_flow = effects_of(np.log(given.mass_flow_kg_s))[:, 0]
        self._to_losses = self._to_flow = 0.0
        if reconcile and model.has_outlet and model.loss_from.measured:
            if model.outlet_trusted and not model.loss_calibrated:
                of_insulation = [error.source == INSULATION for error in model.cases.errors]
                heavier = np.where(of_insulation, Balancing.handbook_factor, 1.0)
                on_supply = on_supply * heavier
                on_imbalance = on_imbalance * heavier
            # By least squares, each quantity takes the share cov(quantity, imbalance) / var(imbalance).
            weights = on_imbalance / max(on_imbalance @ on_imbalance, _LEAST_VARIANCE_W2)
            self._to_losses = on_supply @ weights
            self._to_flow = on_log_flow @ weights
        self.best = self.count(given, insulation_W)

    def count(self, given: Inputs, insulation_W: np.ndarray) -> Heat:
        supplied_W = available_W(given) - insulation_W
        carried = carried_W(given)
        if self._model.loss_from.measured:
            smoothed_W = supplied_W + self._to_scatter * _departure_W(given, supplied_W, carried)
            imbalance_W = np.nan_to_num(smoothed_W - carried)
            net_W = smoothed_W - self._to_losses * imbalance_W
            mass_flow = given.mass_flow_kg_s * np.exp(-np.clip(self._to_flow * imbalance_W, -0.2, 0.2))
        else:  # the fluid cannot have taken up more than the heater gave
            net_W = carried * self._available_W / max(self._available_W, self._carried_W)
            mass_flow = given.mass_flow_kg_s
        balance = carried / supplied_W if self.supplied_W > 0 else np.full_like(carried, np.nan)
        heat = _heat(given, net_W, mass_flow, balance)
        return replace(heat, outlet_C=given.outlet_C) if self._model.has_outlet and not self._reconcile else heat

    def alternatives(self) -> tuple[list[str], Inputs, Heat] | None:
        """The source of error that each stands for, and their cases. The first case is the best account itself."""
        model = self._model
        best = self.best
        if not model.has_outlet or (model.loss_from.measured and not (self._reconcile or self.fails)):
            return None
        net_W = float(best.net_W[0, 0])
        mass_flow = float(best.mass_flow_kg_s[0, 0])
        metered = float(model.given.mass_flow_kg_s[0, 0])
        found = [(BALANCE, net_W, mass_flow), (BALANCE, self._if_the_outlet_is_wrong(metered), metered)]
        if not model.outlet_trusted:
            # Nu climbs ever faster as the fluid nears the wall, which a straight line through its errors misses.
            far_W = net_W + 3 * model.cases.u(best.net_W)
            found.append((OUTLET, min(far_W, self._available_W, self._most_W(mass_flow)), mass_flow))
        if self.fails and self._carried_W > 0:
            supplied_W = self._if_the_stream_is_misread(self._carried_W)
            wrong_supply = (self._carried_W, metered)  # the power or the losses are wrong
            wrong_flow = (supplied_W, metered * supplied_W / self._carried_W)
            found += [(BALANCE, *account) for account in (wrong_supply, wrong_flow) if self._is_possible(*account)]
        found = [alternative for alternative in found if alternative[1] > 0]
        given = model.exact(len(found))
        columns = np.array([alternative[1:] for alternative in found])
        heat = _heat(given, columns[:, :1], columns[:, 1:], np.repeat(best.balance[:1], len(found), axis=0))
        heat.outlet_C[0] = best.outlet_C[0]
        return [source for source, _, _ in found[1:]], given, heat

    def _if_the_stream_is_misread(self, likeliest_W: float) -> float:
        """The power less the losses. A stated loss that leaves almost no heat is itself wrong, so there is a floor."""
        supplied_W = float(np.clip(likeliest_W, self._least_W, self.supplied_W))
        return max(supplied_W, min(self._carried_W, self._available_W) / Closing.worst_meter)

    def _drop_K(self, net_W: float, mass_flow: float) -> float:
        """From the bore to the fluid, on average, with this heat and this flow."""
        given = self._model.exact()
        rise_K = net_W / stream_W_K(given, self.best.net_W[:1], np.array([[mass_flow]]))
        bore_C = given.mean(given.wall_C) - net_W * given.wall_K_W
        return float((bore_C - given.inlet_C - rise_K / 2).item())

    def _is_possible(self, net_W: float, mass_flow: float) -> bool:
        """A heat is refuted if the wall is not warm enough to pass it to the fluid."""
        if not (net_W > 0 and mass_flow > 0):
            return False
        best_K = self._drop_K(float(self.best.net_W[0, 0]), float(self.best.mass_flow_kg_s[0, 0]))
        return self._drop_K(net_W, mass_flow) > (1 - Balancing.hottest_exit) * best_K

    def _if_the_outlet_is_wrong(self, mass_flow: float) -> float:
        worst_W = self._carried_W / Balancing.worst_outlet
        most_W = self._most_W(mass_flow)
        supplied_W = self._if_the_stream_is_misread(worst_W)
        # A heat that would warm the fluid past the wall is refuted, and the outlet can explain only so much.
        return min(supplied_W if supplied_W < self._most_W(mass_flow, 1.0) else worst_W, most_W)

    def _most_W(self, mass_flow: float, way: float = Balancing.hottest_exit) -> float:
        given = self._model.exact()
        best = self.best
        stream = float(stream_W_K(given, best.net_W[:1], np.array([[mass_flow]]))[0, 0])
        net_W = float(best.net_W[0, 0])
        up_to_wall_W = stream * float(np.max(given.wall_C - given.inlet_C))
        return net_W + way * (up_to_wall_W - net_W)

    @property
    def heat_from(self) -> str:
        model = self._model
        rise = f"the {model.fluid.word}'s temperature rise"
        power = f"the power, less the loss by {model.loss_from.value}"
        if not model.loss_from.measured:
            return rise
        return f"{power}, reconciled with {rise}" if self._reconcile and model.has_outlet else power
