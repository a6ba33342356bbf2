"""The sentences that name a gross error."""

import shlex
from collections.abc import Sequence

import numpy as np

from heatrig.channels.point import Point
from heatrig.channels.slips import FAULT_VALUE
from heatrig.experiments.checking.suspects import Suspect
from heatrig.experiments.experiment import EXPERIMENTS
from heatrig.rig.channel import SENSOR

_MOST_RELATIONS = 2  # that a sentence names
_READING_DIGITS = 5
_ESTIMATE_DIGITS = 3


def _unit(written: str) -> str:
    """A heading such as flow_m3h or velocity_m_s cannot hold the stroke of its unit."""
    return {"m3h": "m³/h"}.get(written, written.replace("_", "/"))


def _value(point: Point, place: int, value: float, digits: int) -> str:
    """A meter's is in the unit of its column, if a table gave it."""
    channel = point.mean.channels[place]
    if channel.quantity == SENSOR:
        return f"{round(value, 2 if digits > _ESTIMATE_DIGITS else 1)} °C"
    written = point.written.get(channel.name)
    number = np.format_float_positional(written.number(value) if written else value, digits, fractional=False, trim="-")
    return f"{number} {_unit(written.unit) if written else channel.unit}"


def _reads(point: Point, place: int) -> str:
    channel = point.mean.channels[place]
    written = point.written.get(channel.name)
    name = written.heading if written and channel.quantity != SENSOR else channel.name
    return f"{name} reads {_value(point, place, point.mean.values[place], _READING_DIGITS)}"


def _fitting(point: Point, suspect: Suspect) -> str:
    if suspect.slip and suspect.slip.is_exact:
        return _value(point, suspect.place, suspect.slip.meant, _READING_DIGITS)
    return f"about {_value(point, suspect.place, suspect.fitting, _ESTIMATE_DIGITS)}"


def _relations(suspect: Suspect) -> str:
    return " and with ".join(suspect.contradicted_by[:_MOST_RELATIONS])


def of_one(point: Point, suspect: Suspect) -> str:
    """If more is wrong with the point, the value that fits best may be far from the true one, and is not given."""
    text = f"{_reads(point, suspect.place)}, which disagrees with {_relations(suspect)}."
    if suspect.explains_all:
        text += f" The other readings agree with {_fitting(point, suspect)}."
    if suspect.slip and (suspect.explains_all or not suspect.slip.is_exact):
        text += f" The likely cause is {suspect.slip.cause}."
    return text


def of_a_failed_column(point: Point, place: int) -> str:
    name = point.mean.channels.names[place]
    return (
        f"{_reads(point, place)} at every point, which is {FAULT_VALUE}. The reading was used, so check the sensor. "
        f"If it is right, give --keep {shlex.quote(name)}."
    )


def of_any(point: Point, suspects: Sequence[Suspect]) -> str:
    """For readings that stay in the result."""
    if len(suspects) == 1:
        return f"{of_one(point, suspects[0])} The reading was not left out, so check it."
    sentences = ["One of these readings is probably wrong."]
    for suspect in suspects:
        cause = f", as after {suspect.slip.cause}" if suspect.slip else ""
        sentences.append(f"{_reads(point, suspect.place)} where {_fitting(point, suspect)} would fit{cause}.")
    return " ".join([*sentences, "All the readings were used, so check them."])


def of_none(suspect: Suspect) -> str:
    return (
        f"The point disagrees with {suspect.contradicted_by[0]}, and no single reading explains it. Check that "
        "the rig was steady, and was set up as for the other points."
    )


def of_twins(point: Point, twins: Sequence[Sequence[int]]) -> str:
    sentences = []
    for places in twins:
        celsius = point.temperature_C[list(places)]
        readings = ", and ".join(_reads(point, place) for place in places)
        role = point.mean.channels[places[0]].role
        sentences.append(f"The {role} sensors differ by {celsius.max() - celsius.min():.3g} K: {readings}.")
    sentences.append("Sensors with one role must measure one temperature, and nothing shows which of these is right.")
    if len(twins) > 1:
        sentences.append("If they are in two different streams, this rig file does not describe the rig.")
        sections = [f"[{kind.rig_type.section}]" for kind in EXPERIMENTS if kind.streams > 1]
        if sections:
            sentences.append(f"Two streams need a rig file with {' or '.join(sections)}.")
    names = ",".join(point.mean.channels.names[place] for places in twins for place in places)
    sentences.append(f"Leave the wrong one out with --exclude. For their mean, give --keep {shlex.quote(names)}.")
    return " ".join(sentences)
