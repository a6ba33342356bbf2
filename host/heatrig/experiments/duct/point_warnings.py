"""What makes a tube point unreliable, and what would improve its rig, in plain words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from heatrig.channels.point import missing_text
from heatrig.experiments.duct.balance import BALANCE, available_W
from heatrig.experiments.duct.buoyancy import of_one_side
from heatrig.experiments.duct.closure import Closure, loss_remedy
from heatrig.experiments.duct.conductances import between_pairs_W_K
from heatrig.experiments.duct.findings import findings_of
from heatrig.experiments.duct.fitted_loss import FITTED_LOSS
from heatrig.experiments.duct.inputs import INSULATION, OUTLET, LossFrom, MeasurementModel
from heatrig.experiments.duct.published import published_drop_K, supplied_by_study_W
from heatrig.experiments.duct.result import Method
from heatrig.experiments.meters import manometer_zero_Pa
from heatrig.experiments.readings import CALIBRATION, COLD_JUNCTION, DRIFT, MOUNTING, SCATTER, USUAL_MOUNTING_m2K_W
from heatrig.physics.forced_convection import LAMINAR_RE, UNSTEADY_RE
from heatrig.results import Advice

SHAPE = "shape of h(x)"
_FIND_LOSS = "Run 'heatrig calibrate loss' on points at several flows."
_PLUG = "Plug the tube, take a point with the heater on and no flow, and give it to 'heatrig calibrate loss'."
_TRAVERSE = (
    "Measure the temperature across the outlet. Give how far the outlet sensors are from its mean, in per cent of "
    "the rise, as uncertainty.outlet_mixing_percent."
)


class Warn:
    near_boiling_K = 10.0  # dissolved gas forms bubbles this far below boiling
    resolved = 5.0  # standard uncertainties. A smaller difference is too uncertain for a first-order error bar
    well_resolved = 10.0  # and a difference below this deserves more power
    mostly = 0.4  # of the variance, from one source
    negligible = 0.02  # of Nu: a smaller uncertainty needs no advice
    widened = 0.25  # of the variance: the energy balance has then added a seventh to the uncertainty
    near_zero = 50.0  # times a manometer's zero error, which is then 1 % of the flow
    through_sides = 0.1  # of the heat, that may reach the fluid through the sides that are not heated
    uneven = 0.15  # of the difference from the wall to the fluid, between the top and the bottom
    taped_m2K_W = 3e-4  # the mounting of a taped sensor: 0.06 mm of plastic, or 0.01 mm of air
    mounting_share = 0.05  # of Nu: a mounting that could lower it by less is within the usual uncertainty


def rests_on(model: MeasurementModel, budget: dict[str, float], nusselt: float) -> str | None:
    if findings_of(model.point).metal:  # its error is not yet in the budget, and the metal is to be looked for first
        return None
    unmeasured = {
        SHAPE: ("h between the sensors", "Add wall sensors near the start of heating and on any unheated length."),
        "wall conductivity": ("the wall's conductivity", "Measure it, or use a thinner or a copper wall."),
        "end losses": ("the end pieces' conductivity", "Measure it, or insulate the ends."),
        FITTED_LOSS: ("the heat that the tube loses to the room", _PLUG),
        MOUNTING: ("the wall sensors' mounting", "Give uncertainty.mounting_m2K_W, if you know it."),
        "room temperature": ("the room's temperature", 'Add a sensor with the role "ambient".'),
    }
    if not model.loss_calibrated:
        unmeasured[INSULATION] = ("a handbook value for the insulation", "Measure it with 'heatrig calibrate loss'.")
    if not model.outlet_calibrated:
        mixer = "" if model.rig.tube.outlet_mixed else "Fit a mixer and set tube.outlet_mixed. "
        advice = mixer + (_FIND_LOSS if model.rig.heater.fitted else _TRAVERSE)
        unmeasured[OUTLET] = (f"how well the outlet sensors show the mixed {model.fluid.word}", advice)
    source = next((name for name in budget if name in unmeasured), None)
    share = budget[source] ** 2 / sum(u**2 for u in budget.values()) if source else 0.0
    if not source or share < Warn.mostly or budget[source] < Warn.negligible * nusselt:
        return None
    what, advice = unmeasured[source]
    return (
        f"The uncertainty of Nu comes mostly from {what}, which was not measured ({100 * share:.0f} % of the "
        f"variance). {advice}"
    )


def warnings(
    model: MeasurementModel,
    method: Method,
    closure: Closure | None,
    values: dict[str, Any],
    effects: dict[str, np.ndarray],
    budget: dict[str, float],
    resting: str | None,
) -> Iterator[str]:
    """`values` are for the heated stations that were read."""
    widened = budget.get(BALANCE, 0) ** 2 > Warn.widened * sum(u**2 for u in budget.values())
    matters = budget.get(BALANCE, 0) > Warn.negligible * values["Nu"]
    yield from model.point.warnings(model.rig)  # first, because an uncalibrated sensor may explain the balance
    yield from _of_the_balance(model, closure, widened and matters)
    yield from _of_the_fitted_loss(model)
    yield from _of_the_readings(model, values)
    yield from _of_the_heat(model, method)
    if resting:
        yield Advice(resting)
    yield from _of_the_mounting(model, values["h"])
    yield from of_boiling(model, values)
    yield from _of_the_sides(model, values["h"])
    yield from of_one_side(model, values)
    yield from _of_the_wall(model, values, _u_drop_K(model, effects))


def _of_the_balance(model: MeasurementModel, closure: Closure | None, widened: bool) -> Iterator[str]:
    remarks = list(closure.remarks(model, widened)) if closure else []
    yield from remarks
    if widened and not remarks:
        text = "The uncertainty was increased, because the outlet sensors may miss some heat."
        yield Advice(text + loss_remedy(model, _FIND_LOSS))


def _of_the_fitted_loss(model: MeasurementModel) -> Iterator[str]:
    if not model.study_loss:
        return
    yield Advice(f"{model.study_loss.description} The corrected method uses the fitted value.")
    supplied_W = supplied_by_study_W(model)
    if supplied_W is None or not (model.rig.lagging and model.study_loss.between_pairs):
        return
    stated_W_K = between_pairs_W_K(model.rig.tube, model.rig.lagging)
    as_stated_W = available_W(model.given) - stated_W_K * published_drop_K(model.given)
    if as_stated_W[0, 0] > 0:
        percent = round(100 * (supplied_W[0, 0] / as_stated_W[0, 0] - 1))
        yield Advice(
            "The published method keeps the stated conductivity, and its energy balance shows that. With the fitted "
            f"loss, its Nu would change by {percent:+d} %."
        )


def _of_the_heat(model: MeasurementModel, method: Method) -> Iterator[str]:
    word = model.fluid.word
    tube = model.rig.tube
    sensors = model.rig.sensors
    if not model.loss_from.measured:
        yield Advice(
            "There are no insulation sensors and no loss calibration, so the heat input was calculated from the "
            f"{word}'s flow and temperature rise. Where that exceeds the heater's power, the power was used."
        )
        rise_K = float((model.given.outlet_C - model.given.inlet_C)[0, 0])
        sensor_K = model.point.calibration.sensor_uncertainty(model.rig, model.point.trusted)[0]
        u_K = 2**0.5 * float(np.median(np.hypot(sensor_K, model.point.scatter_K)))  # of two typical sensors
        if rise_K < Warn.well_resolved * u_K:
            text = (
                f"The {word} warms by only {rise_K:.1f} ± {u_K:.1f} K, which is too little to measure its heat "
                "well. Use more power."
            )
            text += loss_remedy(model, f"You can also measure the loss. {_PLUG}")
            yield text if rise_K < Warn.resolved * u_K else Advice(text)
    elif model.loss_from is LossFrom.CALIBRATION:
        yield Advice("There are no insulation sensors, so the loss is taken from the calibration.")
    if not model.has_outlet:
        yield Advice(
            f"There is no outlet temperature, so the {word}'s temperature rise was calculated from the power less the "
            "losses. No energy balance can check this result."
        )
    if any(sensors[name].role.startswith("end_") for name in model.point.missing if name in sensors):
        yield "An end piece's loss is unknown and was taken as zero, so Nu is a little too high. Check its sensors."
    if method == "published" and (tube.unheated_before_mm or tube.unheated_after_mm):
        yield (
            "The published method ignores the heat that is conducted into the unheated tube, and its uncertainty "
            "does not cover that. Use the corrected method."
        )


def _of_the_mounting(model: MeasurementModel, h: float) -> Iterator[str]:
    """No single point can show a poor mounting, and nor can a study of laminar flow."""
    tube = model.rig.tube
    if model.rig.uncertainty.mounting_m2K_W is not None or tube.heated == "in-wall":
        return
    over_film = Warn.taped_m2K_W * h * tube.section.heated_m / tube.sensor_face_m
    share = over_film / (1 + over_film)
    if share > Warn.mounting_share:
        yield Advice(
            "The uncertainty assumes that the wall sensors are soldered or well glued. Taped sensors read high, and "
            f"would lower Nu by about {100 * share:.0f} %. Give uncertainty.mounting_m2K_W in the rig file. It is "
            f"about {Warn.taped_m2K_W:.0e} for tape, and {USUAL_MOUNTING_m2K_W:.0e} for solder."
        )


def _of_the_sides(model: MeasurementModel, h: float) -> Iterator[str]:
    """An unheated wall is a fin on the heated one, with the length √(k t / h)."""
    tube = model.rig.tube
    section = model.rig.tube.section
    fin_m = (tube.conductivity_W_mK * (tube.wall_mm or 0) / 1000 / h) ** 0.5
    share = min(2 * fin_m, section.wetted_m - section.heated_m) / section.heated_m
    if share > Warn.through_sides:
        yield (
            "h is based on the heated sides. If the other sides are of the same material, they also pass heat to the "
            f"{model.fluid.word}, and h is then up to {100 * share:.0f} % too high."
        )


def of_any_point(model: MeasurementModel, values: dict[str, Any]) -> Iterator[str]:
    yield from model.point.warnings(model.rig)
    yield from _of_the_readings(model, values)


def _of_the_readings(model: MeasurementModel, values: dict[str, Any]) -> Iterator[str]:
    point = model.point
    yield from model.rig.warnings()
    if point.missing:
        yield missing_text(point.missing)
    low, high = sorted((values["Re"], values["Re_inlet"]))
    if high > LAMINAR_RE and low < UNSTEADY_RE:
        yield (
            f"Re reaches {high:.0f}, which is past the laminar limit of {LAMINAR_RE:.0f}, but below fully turbulent "
            "flow."
        )
    read_Pa = point.mean.of("manometer")
    zero_Pa = manometer_zero_Pa(point, model.rig)
    if read_Pa < Warn.near_zero * zero_Pa:
        text = f"The manometer reads {read_Pa:.2g} Pa, near its zero error of {zero_Pa:.2g} Pa. Use a smaller orifice."
        yield text if read_Pa < Warn.resolved * zero_Pa else Advice(text)


def of_boiling(model: MeasurementModel, values: dict[str, Any]) -> Iterator[str]:
    fluid = model.fluid
    hottest_C = float(
        np.max(values["wall_C"] - values["wall_drop_K"] + np.abs(np.nan_to_num(values["top_minus_bottom_K"])) / 2)
    )
    if hottest_C > fluid.boiling_C - Warn.near_boiling_K:
        yield (
            f"The inside of the wall reaches {hottest_C:.0f} °C, and the {fluid.word} boils at {fluid.boiling_C:.0f} "
            "°C. Near boiling, bubbles can raise h far above its single-phase value. Use less power."
        )
    elif hottest_C > fluid.celsius[-1] and not fluid.measured:
        yield (
            f"The inside of the wall reaches {hottest_C:.0f} °C, and CoolProp has this fluid only up to "
            f"{fluid.celsius[-1]:.0f} °C. Its properties may be wrong, and it may be near boiling. Use less power."
        )


def _u_drop_K(model: MeasurementModel, effects: dict[str, np.ndarray]) -> np.ndarray:
    """Of the wall's excess over the fluid, from the thermometers alone. More power does not reduce the other errors."""
    on_drop_K = effects["wall_C"] - effects["wall_drop_K"] - effects["bulk_C"]
    sources = (CALIBRATION, COLD_JUNCTION, SCATTER, DRIFT)
    rows = [row for row, error in enumerate(model.cases.errors) if error.source in sources]
    return np.asarray(np.linalg.norm(on_drop_K[rows], axis=0))


def _of_the_wall(model: MeasurementModel, values: dict[str, Any], u_drop_K: np.ndarray) -> Iterator[str]:
    places = model.stations
    names = places.heated_names
    drop_K = values["wall_C"] - values["wall_drop_K"] - values["bulk_C"]
    faint = np.flatnonzero(drop_K < Warn.resolved * u_drop_K)
    if len(faint):
        i = int(faint[np.argmin(drop_K[faint] / u_drop_K[faint])])
        yield (
            f"The wall is only {drop_K[i]:.1f} ± {u_drop_K[i]:.1f} K above the {model.fluid.word} at {names[i]}, "
            f"which is too little to resolve Nu at {len(faint)} of the stations. Use more power."
        )
    sensor_K, bank_K = model.point.calibration.sensor_uncertainty(model.rig, model.point.trusted)
    own_K = float(np.hypot(np.median(sensor_K), bank_K))
    matters_K = np.maximum(Warn.uneven * drop_K, 5 * own_K)
    across_K = np.nan_to_num(values["top_minus_bottom_K"])
    i = int(np.argmax(across_K / matters_K))
    if across_K[i] > matters_K[i]:
        yield (
            f"At {names[i]}, buoyancy makes the top {across_K[i]:.1f} K warmer than the bottom. Nu is for their mean."
        )
    # What buoyancy does not explain, a colder top included.
    level_C = model.point.temperature_C - np.outer(np.maximum(across_K, 0) / 2, np.nan_to_num(places.height))
    spread_K = np.array([np.ptp(row[ring]) for row, ring in zip(level_C, places.members[places.heated], strict=True)])
    i = int(np.argmax(spread_K / matters_K))
    if spread_K[i] > matters_K[i]:
        yield (
            f"{names[i]} differ by {spread_K[i]:.1f} K, although they are at the same distance along the tube. Check "
            "them and their around_deg."
        )
