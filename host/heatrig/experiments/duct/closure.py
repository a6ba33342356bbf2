"""Tests a point's energy balance, and says what it found. docs/explanations/ducts.md gives the rules."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatrig.experiments.duct.conductances import most_to_room_W_K
from heatrig.experiments.duct.findings import findings_of
from heatrig.experiments.duct.fitted_loss import NoLossFits
from heatrig.experiments.duct.inputs import Inputs, LossFrom, MeasurementModel
from heatrig.results import Advice

_CHECK = "Check the flow meter, the outlet sensors and the insulation, and that the rig was steady."


class Closing:
    reach = 2.5  # standard uncertainties. A larger imbalance is not chance
    departure = 3.5  # standard uncertainties from the rest of the study, which has many points to err by chance
    matters = 0.05  # of the heat: a smaller imbalance is no warning, however well it is known
    usual = 0.1  # of the heat: the imbalance that papers usually accept
    large_loss = 0.7  # of the power. A small error of such a loss is a large share of the heat that is left
    worst_meter = 2.0  # the factor by which a flow or a rise may read high, unless the power shows that it is worse


@dataclass(frozen=True)
class Closure:
    """How well one point's energy balance closes."""

    power_W: float
    supplied_W: float  # the power less the losses
    carried_W: float  # by the fluid
    allowed_W: float  # the difference between those two that the uncertainties can explain
    of_the_study: float | None  # the share of the study's other points, if this point departs from them
    no_loss_fits: bool  # the study has shown that an error of the loss is not the cause
    with_fitted_loss: bool

    @property
    def beyond_chance(self) -> bool:
        return self._imbalance_W > self.allowed_W

    @property
    def fails(self) -> bool:
        return self._unexplained or self.of_the_study is not None or (self.no_loss_fits and self._unusual)

    @property
    def _imbalance_W(self) -> float:
        return abs(self.carried_W - self.supplied_W)

    @property
    def _unexplained(self) -> bool:
        return self.beyond_chance and self._imbalance_W > Closing.matters * self.supplied_W

    @property
    def _unusual(self) -> bool:
        return self._imbalance_W > Closing.usual * self.supplied_W

    @property
    def _loss_is_overstated(self) -> bool:
        is_large = self.supplied_W < (1 - Closing.large_loss) * self.power_W
        beyond_any_meter = self.carried_W > Closing.worst_meter * max(self.supplied_W, 0)
        return is_large and beyond_any_meter and self.carried_W < self.power_W and not self.with_fitted_loss

    def _of_the_overstated_loss(self, model: MeasurementModel, fails: bool) -> str:
        text = (
            "The stated loss is about as large as the heater's power, or larger: it is "
            f"{100 * (1 - self.supplied_W / self.power_W):.0f} % of the power. But the {model.fluid.word} carries away "
            f"{100 * self.carried_W / self.power_W:.0f} % of the power. So the insulation probably conducts less than "
            "is stated."
        )
        text += loss_remedy(model, "Measure the loss with 'heatrig calibrate loss'.")
        return f"The energy balance fails. {text}" if fails else Advice(text)

    def remarks(self, model: MeasurementModel, widened: bool) -> Iterator[str]:
        """`widened` says that the other accounts of the heat lay beyond the uncertainty of Nu."""
        fails_if_unusual = widened and model.outlet_trusted and model.loss_from.measured
        if self._loss_is_overstated:
            yield self._of_the_overstated_loss(model, self.fails or fails_if_unusual)
        elif self.supplied_W > 0:
            yield from self._of_the_share(model, fails_if_unusual)
        elif self._unusual:
            yield f"The energy balance fails. The losses are larger than the heater's power. {_CHECK}"

    def _of_the_share(self, model: MeasurementModel, fails_if_unusual: bool) -> Iterator[str]:
        if self.with_fitted_loss:
            heat = "the power minus the fitted loss"
        elif model.loss_from is LossFrom.NOTHING:
            heat = "the heater's power"
        else:
            heat = "the power minus the losses"
        carries = f"The {model.fluid.word} carries away {100 * self.carried_W / self.supplied_W:.0f} % of {heat}."
        if self.of_the_study is not None:
            yield (
                f"The energy balance fails. {carries} At the study's other points it carries away "
                f"{100 * self.of_the_study:.0f} %. Check this point's readings, and that it was steady."
            )
        elif self._unexplained:
            allowed = f"The uncertainties explain a difference of only {100 * self.allowed_W / self.supplied_W:.0f} %."
            yield f"The energy balance fails. {carries} {allowed} {_CHECK}"
        elif self.fails:
            yield f"The energy balance fails. {carries} No plausible loss explains this across the study. {_CHECK}"
        elif self._unusual and fails_if_unusual:
            yield f"The energy balance fails. {carries} The uncertainty of Nu was increased to cover that. {_CHECK}"
        elif self._unusual:
            text = (
                f"{carries} That may or may not be a fault, because the heat loss and the outlet sensors' error are "
                "not known well enough."
            )
            remedy = "Measure them with 'heatrig calibrate loss', on points at several flows."
            yield Advice(text + loss_remedy(model, remedy))


def loss_remedy(model: MeasurementModel, sentence: str) -> str:
    """A further sentence that advises a loss calibration. With undeclared metal, that would only hide the error."""
    return "" if findings_of(model.point).metal else f" {sentence}"


def least_supplied_W(model: MeasurementModel, given: Inputs, supplied_W: float) -> float:
    """Where nothing is known of the loss, the tube may lose as much as a bare one."""
    if model.loss_from is not LossFrom.NOTHING:
        return supplied_W
    excess_K = abs(float((given.mean(given.wall_C) - given.room_C)[0, 0]))
    return supplied_W - most_to_room_W_K(model.rig.tube) * excess_K


def closure(model: MeasurementModel, supplied_W: np.ndarray, carried_W: np.ndarray, fitted: bool) -> Closure:
    """The heats are for the cases of the propagation. `fitted` says that the supply is less the study's fitted loss."""
    given = model.given
    supplied = float(supplied_W[0, 0])
    carried = float(carried_W[0, 0])
    allowed_W = Closing.reach * model.cases.u(supplied_W - carried_W)
    if carried < supplied and not fitted:
        allowed_W += supplied - least_supplied_W(model, given, supplied)

    of_the_study = None
    if fitted and given.fitted:
        departure_W = carried_W - given.fitted.gain * supplied_W
        least_W = max(Closing.departure * model.cases.u(departure_W), Closing.matters * supplied)
        if abs(departure_W[0, 0]) > least_W:
            of_the_study = float(given.fitted.gain[0, 0])
    return Closure(
        power_W=float(given.power_W[0, 0]),
        supplied_W=supplied,
        carried_W=carried,
        allowed_W=allowed_W,
        of_the_study=of_the_study,
        no_loss_fits=isinstance(findings_of(model.point).loss, NoLossFits),
        with_fitted_loss=fitted,
    )
