"""What a rig file for a heated tube, or for a tube's friction, needs."""

from dataclasses import replace

from heatrig.experiments.drafting.evidence import Evidence, Likelihood, Roles, named_roles, with_walls
from heatrig.experiments.drafting.outline import OTHER_SENSOR, PRECISION, Outline, Positions
from heatrig.experiments.drafting.questions import (
    FLUID,
    HAS_PRESSURE_DROP,
    Condition,
    Kind,
    Question,
    choice,
    conductivity,
    yes_or_no,
)
from heatrig.experiments.duct.rig import TubeRig
from heatrig.physics import units
from heatrig.rig.declaration import FLOW_RATE, HEATER_POWER, PRESSURE_DROP, Declaration

_ENDS = {"ti": "inlet", "to": "outlet"}  # too short to mean that, unless a tube has both
_MOST_FRICTION_SENSORS = 2  # a sheet with more temperatures is of a heated tube

_CIRCULAR = Condition("tube.shape", ("round", "annulus"))
_RECTANGLE = Condition("tube.shape", ("rectangle",))
_ANNULUS = Condition("tube.shape", ("annulus",))

INSIDE = (
    choice("tube.shape", "the shape of the cross-section", ("round", "rectangle", "annulus")),
    Question("tube.bore_mm", "the tube's inside diameter", "mm", when=_CIRCULAR),
    Question("tube.core_mm", "the outside diameter of the core", "mm", when=_ANNULUS, below="tube.bore_mm"),
    Question("tube.width_mm", "the duct's inside width", "mm", when=_RECTANGLE),
    Question("tube.height_mm", "the duct's inside height", "mm", when=_RECTANGLE),
)
HEATED_WALL = (
    Question("tube.outside_mm", "the tube's outside diameter", "mm", when=_CIRCULAR, above="tube.bore_mm"),
    Question("tube.wall_mm", "the thickness of the duct's wall", "mm", when=_RECTANGLE),
    Question(
        "tube.heated_sides",
        "the heated walls",
        choices=("top", "bottom", "left", "right"),
        kind=Kind.SEVERAL,
        when=_RECTANGLE,
    ),
    Question("tube.heated_sides", "the heated walls", choices=("core", "outer"), kind=Kind.SEVERAL, when=_ANNULUS),
    Question("tube.length_mm", "the heated length", "mm"),
    conductivity("tube.conductivity_W_mK", "the wall"),
    yes_or_no("tube.outlet_mixed", "whether there is a mixer before the outlet sensor"),
)
TAPS = Question("pressure_drop.length_mm", "the distance between the pressure taps", "mm", when=HAS_PRESSURE_DROP)
STREAM_ROLES = {"inlet": "the fluid that enters", "outlet": "the fluid that leaves"}
_INSULATION_ROLES = {
    "lag_in": "the inner sensor of a pair in the insulation",
    "lag_out": "the outer sensor of that pair",
}
ROOM_ROLES = {"ambient": "the room", **OTHER_SENSOR}

_HEATER_AND_LOSSES = (
    choice(
        "tube.heated",
        "where the heat is made: by a heater (outside), or by a current in the tube (in-wall)",
        ("outside", "in-wall"),
    ),
    Question(
        "tube.unheated_before_mm", "the length of the same tube before the heater", "mm", is_optional=True, least=0
    ),
    Question("tube.unheated_after_mm", "the length of the same tube after the heater", "mm", is_optional=True, least=0),
    Question(
        "insulation.thickness_mm", "the thickness of the insulation", "mm", is_optional=True, needed_with="lag_in"
    ),
    Question(
        "insulation.conductivity_W_mK",
        "the conductivity of the insulation",
        "W/m K",
        named={"wool": 0.04},
        when=Condition("insulation.thickness_mm"),
    ),
)
_ENTRY = Question(
    "tube.calming_m", "the straight length from the entry to the first tap", "m", is_optional=True, least=0
)


def has_a_stream(evidence: Evidence) -> Likelihood:
    """That of a stream through a tube. A manometer beside a sensor for the room may be on a fan's duct."""
    if "outlet" in evidence.places:
        return Likelihood.CLEAR
    if not (evidence.temperatures and (evidence.has_a_flow or evidence.has_a_pair)):
        return Likelihood.NONE
    is_in_a_room = "ambient" in evidence.places and "inlet" not in evidence.places
    return Likelihood.NONE if is_in_a_room else Likelihood.LIKELY


def tube_roles(evidence: Evidence) -> Roles:
    """While the inlet is not known, any numbered sensor may be the fluid's."""
    roles = named_roles(evidence)
    ends: Roles = {each: _ENDS[units.key(each.name)] for each in roles if units.key(each.name) in _ENDS}
    if len(ends) == len(_ENDS):
        roles |= ends
    has_ends = "inlet" in roles.values() or "inlet" in evidence.meters
    return with_walls(roles) if has_ends else roles


def _heated_likelihood(evidence: Evidence) -> Likelihood:
    may_be_heated = evidence.is_powered or len(evidence.possible_walls) > 1
    return has_a_stream(evidence) if may_be_heated else Likelihood.NONE


def _friction_likelihood(evidence: Evidence) -> Likelihood:
    has_a_drop = "pressure_drop_Pa" in evidence.meters or evidence.has_a_pair
    has_a_flow = evidence.has_a_flow or "velocity_m_s" in evidence.meters
    is_heated = evidence.is_powered or "wall" in evidence.places or len(evidence.temperatures) > _MOST_FRICTION_SENSORS
    if is_heated or not has_a_drop:
        return Likelihood.NONE
    return Likelihood.UNMISTAKABLE if has_a_flow else Likelihood.POSSIBLE


def _friction_roles(evidence: Evidence) -> Roles:
    roles = named_roles(evidence)
    if list(roles.values()) == [None]:
        return dict.fromkeys(roles, "inlet")
    return roles


OUTLINES = (
    Outline(
        name="tube",
        words="a tube with a heater and a flow",
        rig_type=TubeRig,
        measured=Declaration(required=(HEATER_POWER, FLOW_RATE), optional=(PRESSURE_DROP,), settings=("angle_deg",)),
        roles={"wall": "the heated wall", **STREAM_ROLES, **_INSULATION_ROLES, **ROOM_ROLES},
        questions=(FLUID, *INSIDE, *HEATED_WALL, *_HEATER_AND_LOSSES, TAPS),
        fixed=PRECISION,
        needed_roles=("wall",),
        constant_roles=(("inlet",),),
        positions=Positions(
            "the start of heating",
            ("tube.length_mm", "tube.unheated_after_mm"),
            before="tube.unheated_before_mm",
            roles=("wall", *_INSULATION_ROLES),
        ),
        likelihood=_heated_likelihood,
        likely_roles=tube_roles,
    ),
    Outline(
        name="friction",
        words="the pressure drop along an unheated tube",
        rig_type=TubeRig,
        measured=Declaration(required=(FLOW_RATE, PRESSURE_DROP), settings=("angle_deg",)),
        roles={**STREAM_ROLES, **ROOM_ROLES},
        questions=(FLUID, *INSIDE, replace(TAPS, when=None), _ENTRY),
        constant_roles=(("inlet",),),
        likelihood=_friction_likelihood,
        likely_roles=_friction_roles,
    ),
)
