"""run --plan and --drive."""

from pathlib import Path

from heatrig.errors import HeatrigError, InputError
from heatrig.present.terminal import say
from heatrig.record.driving.agenda import Agenda, Mode, describe
from heatrig.rig.model import Rig, TubeRig
from heatrig.store.records import Settings
from heatrig.store.runfile import RunFile
from heatrig.tables.plans import read_plan


def agenda_for(
    rig: Rig, settings: Settings, plan: Path | None, mode: Mode | None, resumed: Path | None, from_logger: bool
) -> Agenda | None:
    """None for a run that is not driven. One that is resumed keeps its plan."""
    agenda = None
    if resumed:
        with RunFile(resumed, check=False) as run:
            agenda = Agenda.stored(run)
    if not (agenda or plan or mode):
        return None
    if not isinstance(rig, TubeRig):
        raise InputError("--plan and --drive are for a tube; a cooling run takes its plan from the rig file")
    if not (agenda or (plan and mode)):
        raise InputError("--plan FILE goes with --drive auto or --drive hand; 'heatrig plan --out' writes the file")
    if plan:
        goals, covered = read_plan(plan, rig, settings.angle_deg, settings.calming_m)
        if agenda and {(g.number, g.re, g.heat_flux_W_m2) for g in agenda.goals} != {
            (g.number, g.re, g.heat_flux_W_m2) for g in goals
        }:
            raise InputError(f"{resumed} was started with another plan; leave out --plan, or start a new run")
        agenda = agenda or Agenda(mode or "hand", goals, covered, covered=set(covered))
    assert agenda
    agenda.mode = mode or agenda.mode
    if settings.no_flow:
        raise InputError("a plan's points each have a flow, so --no-flow does not go with --drive")
    if agenda.mode == "auto":
        _check_outputs(rig, from_logger)
    return agenda


def _check_outputs(rig: TubeRig, from_logger: bool) -> None:
    if from_logger:
        raise InputError("--drive auto needs heatrig's board; with --follow, use --drive hand")
    if not (rig.drive and rig.drive.supply_V):
        raise InputError(f"rig {rig.name}: --drive auto needs [drive] with supply_V; with a variac, use --drive hand")
    if not rig.heater.contactor:
        raise InputError(f"rig {rig.name}: --drive auto needs the interlock, and heater.contactor is false")


def account(agenda: Agenda) -> HeatrigError | None:
    """Says what became of the plan. Returns the reason if nothing of it could be done."""
    missed = [goal for goal in agenda.goals if goal.number in agenda.skipped.keys() - agenda.covered]
    for goal in missed:
        say(f"warning: {describe(goal)} was skipped: {agenda.skipped[goal.number]}")
    more = f"; --resume goes on with the {len(agenda.left)} that are left" * bool(agenda.left)
    say(f"{len(agenda.done)} of the plan's {len(agenda.goals) - len(agenda.covered)} points are recorded{more}")
    return (
        HeatrigError("no point of the plan could be reached") if missed and not (agenda.done or agenda.left) else None
    )
