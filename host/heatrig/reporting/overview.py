"""What the terminal and the live page say of a run, and what they withhold because it may no longer hold."""

import math
import time
from dataclasses import dataclass

from heatrig.display.text import roughly
from heatrig.records import PlanStatus, Progress, Status
from heatrig.reporting.dangers import Contact, Danger, dangers
from heatrig.rig.declaration import FLOW_RATE
from heatrig.rig.model import Rig

_WIDEST_INTERVAL_K = 9.9  # a forecast that is less sure than this says nothing
_HALF_DAY_S = 43_200.0  # a later time of day needs its day too


@dataclass(frozen=True)
class Meter:
    label: str
    value: str


@dataclass(frozen=True)
class Forecast:
    final_C: float
    interval_K: float  # half the width of the 95 % interval


@dataclass(frozen=True)
class Overview:
    """In the order in which it is shown. A text is empty if there is nothing to say."""

    current: bool  # false if the readings are old
    wall: str  # the hottest, and its limit
    too_hot: bool
    dangers: list[Danger]
    request: str  # what the operator must do for the plan
    headline: str
    meters: list[Meter]
    plan: str  # how far it has come, and when it will end
    forecasts: list[Forecast | None]  # by sensor


def overview(status: Status, rig: Rig, contact: Contact = Contact.LIVE, answered: bool = True) -> Overview:
    """`answered` is false for a page that has lost its server."""
    found = dangers(status, rig, contact, answered)
    current = contact is Contact.LIVE and answered and status.link_up
    # Orders and forecasts take it that the run goes on as it was. In a pause, an order may be what lets it go on.
    orders_hold = current and not any(danger.grave for danger in found)
    forecasts_hold = orders_hold and not status.pause
    headline = ""
    if forecasts_hold:
        headline = _doing(status)
    elif contact is Contact.ENDED and answered:
        headline = _ended(status)
    hottest = _hottest_wall(status, rig)
    return Overview(
        current=current,
        wall=_wall(status, rig, hottest, current),
        too_hot=_is_too_hot(status, hottest),
        dangers=found,
        request=status.plan.request if status.plan and orders_hold else "",
        headline=headline,
        meters=[] if contact is Contact.ENDED else _meters(status, rig, current),
        plan=_plan(status.plan, status, forecasts_hold) if status.plan else "",
        forecasts=[_forecast(status.progress, i) if forecasts_hold else None for i in range(len(rig.names))],
    )


def _quantity(value: float, form: str, unit: str = "") -> str:
    return f"{value:{form}} {unit}".rstrip() if math.isfinite(value) else "–"


def _read_walls(status: Status, rig: Rig) -> list[int]:
    return [i for i in rig.limited_sensors if math.isfinite(status.temperature_C[i])]


def _hottest_wall(status: Status, rig: Rig) -> int | None:
    return max(_read_walls(status, rig), key=lambda i: status.temperature_C[i], default=None)


def _is_too_hot(status: Status, hottest: int | None) -> bool:
    if hottest is None or status.wall_limit_C is None:
        return False
    return status.temperature_C[hottest] >= status.wall_limit_C


def _wall(status: Status, rig: Rig, hottest: int | None, current: bool) -> str:
    what = "wall" if rig.limits_only_walls else "sensor"
    text = f"hottest {what}" if current else f"last hottest {what}"
    if hottest is None:
        text += " not known"
    else:
        text += f" {status.temperature_C[hottest]:.1f} °C"
    if status.wall_limit_C is not None:
        text += f", limit {status.wall_limit_C:g} °C"
    if hottest is None:
        return text
    wall_count = len(rig.limited_sensors)
    unread = wall_count - len(_read_walls(status, rig))
    if unread:
        return f"{text} ({rig.names[hottest]}; {unread} of {wall_count} not read)"
    return f"{text} ({rig.names[hottest]})"


def _interlock(status: Status, current: bool) -> Meter:
    if not status.interlock:
        return Meter("interlock", "NONE")
    if not current:
        return Meter("permit", "not known")
    if status.trip:
        return Meter("interlock", "TRIPPED")
    if status.pause:
        return Meter("interlock", "PAUSED")
    return Meter("permit", "on" if status.permit else "off")


def _meters(status: Status, rig: Rig, current: bool) -> list[Meter]:
    """An old power is not shown at all, because an old 0 W would read as a heater that is off."""
    meters = []
    if rig.heater.metered or math.isfinite(status.power_W):
        meters.append(Meter("heater", _quantity(status.power_W, ".1f", "W") if current else "not known"))
    if rig.heater.fitted:
        meters.append(_interlock(status, current))
    if rig.declared.has(FLOW_RATE) and current:
        source = " set-point" if status.flow_is_set_point else ""
        meters.append(Meter(f"flow{source}", _quantity(status.flow_m3h, ".2f", "m³/h")))
        meters.append(Meter(f"inlet Re{source}", _quantity(status.re_inlet, ".0f")))
        meters.append(Meter("angle", f"{status.angle_deg:g}°"))
    if current:
        meters += [Meter(name, value) for name, value in status.own.items()]
    return meters


def _ended(status: Status) -> str:
    """An ending that is not confirmed is among the dangers."""
    if status.confirmed_off:
        return f"The run has ended. {status.ending}".rstrip()
    return "The run has ended."


def _doing(status: Status) -> str:
    progress = status.progress
    text = progress.text
    if status.plan:
        point = next((f"{row.text}: " for row in status.plan.rows if row.state == "now"), "")
        text = point + status.plan.doing
    if progress.to_go_K is not None:
        text = f"{text.removesuffix('.')}, {progress.to_go_K:.1f} K from steady"
    if progress.left_s is not None:
        text += f", steady in about {roughly(progress.left_s)}"
    sentences = [text]
    if progress.overdue:
        sentences.append("It is taking longer than forecast, so the time left is not known.")
    elif progress.waiting and progress.left_s is None:
        sentences.append("The time left is not known.")
    if progress.waiting:
        sentences.append(progress.waiting)
    earlier = [sentence.removesuffix(".") for sentence in sentences[:-1]]
    return ". ".join([*earlier, sentences[-1]])


def _plan(plan: PlanStatus, status: Status, forecasts_hold: bool) -> str:
    states = [row.state for row in plan.rows]
    text = f"{states.count('done')} of {len(states)} done"
    if "skipped" in states:
        text += f", {states.count('skipped')} skipped"
    if not forecasts_hold or plan.left_s <= 0:
        return text
    if status.progress.overdue or status.progress.obstacle or not math.isfinite(plan.left_s):
        return f"{text}; the time left is not known"
    text += f"; ends in about {roughly(plan.left_s)}"
    if plan.request:
        return f"{text}, if you act when asked"
    if status.emulated:  # its clock runs at another speed, so there is no time of day
        return text
    form = "%a %H:%M" if plan.left_s > _HALF_DAY_S else "%H:%M"
    return f"{text}, at {time.strftime(form, time.localtime(time.time() + plan.left_s))}"


def _forecast(progress: Progress, i: int) -> Forecast | None:
    if progress.final_C and progress.interval_K and progress.interval_K[i] < _WIDEST_INTERVAL_K:
        return Forecast(progress.final_C[i], progress.interval_K[i])
    return None
