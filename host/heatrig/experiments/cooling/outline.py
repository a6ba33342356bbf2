"""What a rig file for a cooling body needs."""

from dataclasses import replace

from heatrig.experiments.drafting.evidence import Evidence, Likelihood
from heatrig.experiments.drafting.outline import Outline
from heatrig.experiments.drafting.questions import FLUID, Question, conductivity
from heatrig.experiments.external.drafting import ROLES, SURROUNDINGS, surface_roles
from heatrig.experiments.heated_body.outline import SHAPE, SURFACE
from heatrig.experiments.heated_body.rig import BodyRig
from heatrig.rig.declaration import Declaration

_QUESTIONS = (
    FLUID,
    Question("body.mass_kg", "the body's mass", "kg"),
    Question("body.heat_capacity_J_kgK", "its heat capacity", "J/kg K", named={"aluminium": 900, "copper": 385}),
    replace(SHAPE, default="other", is_assumed=True),
    *SURFACE,
    replace(conductivity("body.conductivity_W_mK", "the body, for its Biot number"), is_optional=True),
    Question("body.density_kg_m3", "its density, also for the Biot number", "kg/m³", is_optional=True),
)


def _likelihood(evidence: Evidence) -> Likelihood:
    if not (evidence.is_log and evidence.temperatures) or evidence.is_powered:
        return Likelihood.NONE
    return Likelihood.LIKELY if evidence.has_cooled else Likelihood.POSSIBLE


OUTLINES = (
    Outline(
        name="cooling",
        words="a body that cools or warms with no heater",
        rig_type=BodyRig,
        measured=Declaration(settings=()),
        roles=ROLES,
        questions=_QUESTIONS,
        fixed={"heater.fitted": False},
        needed_roles=("wall",),
        constant_roles=(SURROUNDINGS,),
        constant_options={"ambient": "--ambient"},
        command="cooling",
        needs_a_log=True,
        likelihood=_likelihood,
        likely_roles=surface_roles,
    ),
)
