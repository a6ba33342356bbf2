"""What a rig file for a heat exchanger needs."""

from dataclasses import replace
from typing import get_args

from heatrig.experiments.drafting.evidence import Evidence, Likelihood, Roles, Seen
from heatrig.experiments.drafting.outline import OTHER_SENSOR, Outline
from heatrig.experiments.drafting.questions import FLUID, Condition, Kind, Question, conductivity, yes_or_no
from heatrig.experiments.exchanger.rig import SIDES, Arrangement, ExchangerRig, ExchangerSection
from heatrig.physics import units

_SIDE_WORDS = {"hot": {"hot", "h", "th", "thot"}, "cold": {"cold", "c", "tc", "tcold"}}
_END_WORDS = {"in": {"i"}, "out": {"o"}}  # besides the words for an inlet and an outlet that any rig has
_SYMBOLS = {"thi": "hot_in", "tho": "hot_out", "tci": "cold_in", "tco": "cold_out"}
_SYMBOLS |= {"thin": "hot_in", "thout": "hot_out", "tcin": "cold_in", "tcout": "cold_out"}
_FLOWS = {"flow": "flow_m3h", "mass flow": "mass_flow_kg_s"}  # by quantity
_PIPE = Condition("exchanger.is_a_double_pipe")

_QUESTIONS = (
    replace(FLUID, words="the fluid of both streams, or else of the cold one", default="water"),
    Question("exchanger.hot_fluid", "the hot stream's fluid, if it differs", kind=Kind.FLUID, is_optional=True),
    Question("exchanger.arrangement", "the flow arrangement", choices=get_args(Arrangement), kind=Kind.CHOICE),
    Question("exchanger.area_m2", "the area between the streams, for U", "m²", is_optional=True),
    yes_or_no(_PIPE.key, "whether it is a double pipe whose sizes you know, for Re and h", is_a_key=False),
    Question(
        "exchanger.inner", "the stream in a double pipe's inner tube", choices=SIDES, kind=Kind.CHOICE, when=_PIPE
    ),
    Question("exchanger.bore_mm", "the inner tube's inside diameter", "mm", when=_PIPE),
    Question("exchanger.outside_mm", "its outside diameter", "mm", when=_PIPE, above="exchanger.bore_mm"),
    Question("exchanger.length_mm", "its length", "mm", when=_PIPE),
    conductivity("exchanger.conductivity_W_mK", "the inner tube", when=_PIPE),
)


def _side(column: Seen) -> str | None:
    sides = [side for side, words in _SIDE_WORDS.items() if words & column.words]
    return sides[0] if len(sides) == 1 else None


def _sensor_role(column: Seen) -> str | None:
    if column.place in ExchangerRig.roles:
        return column.place
    ends = [end for end, words in _END_WORDS.items() if words & column.words or column.place == f"{end}let"]
    side = _side(column)
    if side and len(ends) == 1:
        return f"{side}_{ends[0]}"
    return _SYMBOLS.get(units.key(column.name))


def _likely_roles(evidence: Evidence) -> Roles:
    """A flow whose heading names no stream may be either's."""
    roles: Roles = {each: _sensor_role(each) for each in evidence.temperatures}
    for each in evidence.columns:
        if each.quantity in _FLOWS:
            side = _side(each)
            roles[each] = f"{side}_{_FLOWS[each.quantity]}" if side else None
    return roles


def _likelihood(evidence: Evidence) -> Likelihood:
    ends = ExchangerRig.required_roles
    named_ends = set(map(_sensor_role, evidence.temperatures)) & set(ends)
    if len(named_ends) > len(ends) / 2:
        return Likelihood.UNMISTAKABLE
    if evidence.is_powered or len(evidence.temperatures) < len(ends):
        return Likelihood.NONE
    flows = [each for each in evidence.columns if each.quantity in _FLOWS]
    inlets = [each for each in evidence.temperatures if each.place == "inlet"]
    return Likelihood.UNMISTAKABLE if len(SIDES) in (len(flows), len(inlets)) else Likelihood.NONE


OUTLINES = (
    Outline(
        name="exchanger",
        words="a heat exchanger between two streams",
        rig_type=ExchangerRig,
        measured=ExchangerRig.model_construct(exchanger=ExchangerSection(), sensors={}).declared,
        roles={
            "hot_in": "the hot stream, as it enters",
            "hot_out": "the hot stream, as it leaves",
            "cold_in": "the cold stream, as it enters",
            "cold_out": "the cold stream, as it leaves",
            "ambient": "the room",
            **OTHER_SENSOR,
        },
        questions=_QUESTIONS,
        needed_roles=("hot_out", "cold_out"),
        constant_roles=(("hot_in",), ("cold_in",)),
        likelihood=_likelihood,
        likely_roles=_likely_roles,
    ),
)
