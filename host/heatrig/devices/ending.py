"""What is known of the heater once it has been told to switch off. Only a measurement counts."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from heatrig.devices.heater_meters import HeaterReading, ZeroPowerWatch
from heatrig.errors import HeatrigError, InputError
from heatrig.rig.channel import POWER_ROLES
from heatrig.rig.model import Rig

BY_HAND = "SWITCH THE HEATER OFF BY HAND."
PERMIT_OFF = "The heater permit is off, and the meters show no power."
SUPPLY_OFF = "The supply's output is off, and the meters show no power."


@dataclass(frozen=True)
class Ending:
    text: str
    confirmed: bool = False  # the meters showed no power
    is_on: bool = False  # they showed power. With neither, nothing is known
    power_W: float = math.nan

    def added_to(self, error: BaseException) -> HeatrigError:
        """For an error that has cut a run short."""
        cause = str(error) if isinstance(error, HeatrigError) else f"heatrig was stopped by {error!r}."
        text = f"{cause} {self.text}"
        longer = InputError(text) if self.confirmed and isinstance(error, InputError) else HeatrigError(text)
        longer.tells_of_heater = True
        return longer


def still_on(power_W: float) -> Ending:
    shown = f"{power_W:.0f} W" if power_W >= 1 else "a voltage or a current"
    text = f"THE HEATER IS ON: the meters show {shown}, although it was told to switch off. {BY_HAND}"
    return Ending(text, is_on=True, power_W=power_W)


def unconfirmed(why: str) -> Ending:
    return Ending(f"THE HEATER MAY BE ON: heatrig could not confirm zero power, because {why}. {BY_HAND}")


def not_switched(rig: Rig) -> Ending:
    """For a rig whose heater only the operator can switch."""
    return Ending(f"heatrig cannot switch this heater. {BY_HAND}" if rig.heater.fitted else "")


def meter_cautions(rig: Rig) -> list[str]:
    """What heatrig cannot see of a heater that the board switches, for want of its meters."""
    if rig.supply or not rig.board_guards:
        return []
    if rig.device_meters.keys() & POWER_ROLES:
        return ["The board does not read the heater's meters, so it cannot see an emergency stop while it heats."]
    if rig.heater.metered:
        return []
    return [
        "No meter reads the heater, so heatrig cannot confirm that the heater is off, or see an emergency stop while "
        "it heats. Switch the heater off by hand after each run, which will have the exit status 1."
    ]


def await_zero_power(
    meters: Collection[str],
    read: Callable[[], Mapping[str, HeaterReading]],
    now_s: Callable[[], float],
    patience_s: float,
    off_text: str,
) -> Ending:
    """Waits until every set of meters shows no power. One that gives no reading in `patience_s` is done without.

    `read` waits for a moment, and gives the new readings by the names in `meters`.
    """
    if not meters:
        return unconfirmed("no meter reads the heater")
    watches = {name: ZeroPowerWatch() for name in meters}
    deadline_s = now_s() + patience_s
    while not all(watch.shows_zero for watch in watches.values()):
        for name, reading in read().items():
            watches[name].take(now_s(), reading)
            if watches[name].shows_power:  # a discharge is waited for
                deadline_s = now_s() + patience_s
        if now_s() > deadline_s or any(watch.stays_on for watch in watches.values()):
            break

    for watch in watches.values():
        if watch.stays_on:
            return still_on(watch.power_W)
    at_zero = [watch for watch in watches.values() if watch.shows_zero]
    if at_zero and not any(watch.last_showed_power for watch in watches.values()):
        return Ending(off_text, confirmed=True, power_W=at_zero[0].power_W)
    return unconfirmed("the heater's meters give no reading")
