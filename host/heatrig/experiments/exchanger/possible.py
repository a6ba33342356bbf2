"""Refuses readings that no exchanger can give, and warns of those from which UA cannot be found well."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from heatrig.channels.point import Point, missing_text
from heatrig.errors import InputError
from heatrig.experiments.exchanger.ends import Ends
from heatrig.experiments.exchanger.rig import SIDES, ExchangerRig
from heatrig.experiments.exchanger.streams import Stream
from heatrig.physics.uncertainty import Cases


class Possible:
    clear = 2.0  # standard uncertainties: a smaller change of a stream's temperature may be none
    surely = 3.0  # likewise, for a change the wrong way, and for the difference at one end
    least_K = 0.01  # a smaller change is none, even with perfect sensors
    rough_share = 0.1  # a change of temperature with a larger uncertainty gives a poor heat
    near_boiling_K = 2.0  # by which the weather and a sensor's error can move the boiling point
    saturated_share = 0.05  # of the difference of the inlets: the most that a stream changes while it changes phase
    steep_F = 0.75  # the usual limit of design. Below it, F falls steeply


def require_sensors(point: Point, rig: ExchangerRig) -> None:
    for role in rig.required_roles:
        places = rig.indices(role)
        if np.isnan(point.temperature_C[places]).all():
            names = [rig.names[place] for place in places]
            why = missing_text({name: point.missing.get(name, "no reading") for name in names})
            raise InputError(f"{point.label}: it cannot be {why}. An exchanger needs all four of its temperatures.")


def is_clear(cases: Cases, change_K: np.ndarray) -> bool:
    return bool(change_K[0] > max(Possible.clear * cases.u(change_K), Possible.least_K))


def require_possible_ends(cases: Cases, ends: Ends) -> None:
    problem = next(_end_problems(cases, ends), None)
    if problem:
        raise InputError(f"{cases.point}: {problem}")


def _end_problems(cases: Cases, ends: Ends) -> Iterator[str]:
    """The first is the likeliest cause."""
    hot_in, cold_in = (float(ends.in_C[side][0]) for side in SIDES)
    hot_out, cold_out = (float(ends.out_C[side][0]) for side in SIDES)
    if hot_in <= cold_in:
        yield (
            f"the hot stream enters at {hot_in:.1f} °C, and the cold one at {cold_in:.1f} °C. Check whether the two "
            "streams are swapped, in the sensors and in the flows."
        )
    for side, verb in zip(SIDES, ("warms", "cools"), strict=True):
        change_K = ends.change_K(side)
        if change_K[0] < -max(Possible.surely * cases.u(change_K), Possible.least_K):
            yield (
                f"the {side} stream {verb}. It enters at {ends.in_C[side][0]:.1f} °C, and leaves at "
                f"{ends.out_C[side][0]:.1f} °C. Check whether {side}_in and {side}_out are swapped. If the stream is "
                "turned round in some rows, give the arrangement of the other rows as exchanger.arrangement."
            )
    impossible = "That is an effectiveness of 1 or more, which no exchanger has. Check those two sensors."
    if cold_out >= hot_in:
        yield f"the cold stream leaves at {cold_out:.1f} °C, and the hot one enters at {hot_in:.1f} °C. {impossible}"
    if hot_out <= cold_in:
        yield f"the hot stream leaves at {hot_out:.1f} °C, and the cold one enters at {cold_in:.1f} °C. {impossible}"
    if ends.arrangement == "parallel" and cold_out >= hot_out:
        yield (
            f"the cold stream leaves at {cold_out:.1f} °C, and the hot one at {hot_out:.1f} °C. In parallel flow the "
            "hot stream must stay the warmer. Check the arrangement: such a temperature cross suggests counterflow."
        )


def changes_phase(ends: Ends, stream: Stream, point: Point) -> bool:
    """Whether it condenses or boils at one temperature. Raises InputError if it does so over a range of them."""
    boiling_C = stream.fluid.boiling_C
    is_level = abs(stream.change_K[0]) < Possible.saturated_share * ends.span_K[0]
    if is_level and stream.hottest_C > boiling_C - Possible.near_boiling_K:
        return True
    if stream.hottest_C > boiling_C:
        raise InputError(
            f"{point.label}: the {stream.side} stream reaches {stream.hottest_C:.1f} °C, and {stream.fluid.name} boils "
            f"at {boiling_C:.1f} °C. The log-mean difference does not hold for a stream that changes both its phase "
            "and its temperature. If the readings are not in °C, give --temperature-unit. If the stream is a liquid "
            "under pressure, give --set pressure_Pa=VALUE."
        )
    try:
        stream.fluid.require_known(stream.hottest_C)
    except InputError as error:
        raise InputError(f"{point.label}: {error}") from None
    if stream.hottest_C > stream.fluid.celsius[-1]:
        raise InputError(
            f"{point.label}: the {stream.side} stream reaches {stream.hottest_C:.1f} °C, and the properties of "
            f"{stream.fluid.name} are known only up to {stream.fluid.celsius[-1]:.0f} °C."
        )
    return False


def require_flows(point: Point, streams: Sequence[Stream]) -> None:
    if not any(stream.has_flow for stream in streams):
        raise InputError(
            f"{point.label}: there is no reading of either flow. For a table, give --map hot_flow=HEADING or --set "
            '"hot_flow=2.5 L/min". During a run, type hot_flow 2.5 L/min. The same holds for cold_flow.'
        )
    for stream in streams:
        if stream.mass_flow_kg_s[0] <= 0:
            raise InputError(f"{point.label}: the {stream.side} flow is not above zero. Check its reading.")


def require_defined(label: str, ends: Ends, F: np.ndarray) -> None:
    if np.isnan(F).any():
        what = "one shell pass" if ends.arrangement == "shell-and-tube" else "one pass of crossflow"
        raise InputError(
            f"{label}: {what} cannot give these four temperatures, so the factor F is undefined. Check the outlet "
            "sensors and the arrangement. An exchanger with one pass on each side is in counterflow."
        )


def temperature_warnings(cases: Cases, ends: Ends, factor: float) -> Iterator[str]:
    if ends.turned:
        yield (
            f"This point's arrangement differs from the rig file's, and its temperatures show that the {ends.turned} "
            f"stream was reversed. So {ends.turned}_out is taken as its inlet, and {ends.turned}_in as its outlet."
        )
    closest_K = min(ends.differences_K, key=lambda difference_K: difference_K[0])
    if closest_K[0] < Possible.surely * cases.u(closest_K):
        yield (
            f"At one end the streams are only {closest_K[0]:.2f} ± {cases.u(closest_K):.2f} K apart. UA may be much "
            "larger than its uncertainty suggests. Raise the smaller flow."
        )
    if factor < Possible.steep_F:
        yield (
            f"The factor F is {factor:.2f}. Below {Possible.steep_F} it changes steeply with the temperatures, so "
            "UA may be larger than its uncertainty suggests. Check the arrangement, or raise the flows."
        )


def rough_change_warnings(cases: Cases, streams: Sequence[Stream]) -> Iterator[str]:
    for stream in streams:
        u_K = cases.u(stream.change_K)
        if math.isfinite(stream.heat_W[0]) and u_K > Possible.rough_share * stream.change_K[0]:
            yield (
                f"The {stream.side} stream's temperature changes by only {stream.change_K[0]:.2f} ± {u_K:.2f} K, so "
                "its own heat is poorly known. A smaller flow would improve that."
            )
