"""What the outlines of a body and of a fin have in common."""

from heatrig.experiments.drafting.evidence import Evidence, Roles, named_roles, with_walls
from heatrig.experiments.drafting.outline import OTHER_SENSOR
from heatrig.experiments.drafting.questions import HAS_FLOW, Question, choice

ROLES = {
    "wall": "the surface",
    "ambient": "the room, or the fluid around the surface",
    "inlet": "the stream that comes to the surface",
    **OTHER_SENSOR,
}
SURROUNDINGS = ("ambient", "inlet")
DUCT = Question("flow.duct_area_m2", "the cross-section of the duct that the stream fills", "m²", when=HAS_FLOW)


def orientation(section: str) -> Question:
    return choice(f"{section}.orientation", f"the orientation of the {section}", ("horizontal", "vertical"))


def surface_roles(evidence: Evidence) -> Roles:
    return with_walls(named_roles(evidence))
