"""Opens a run, new or resumed, and sees that the heater goes off however it ends."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from heatrig.channels.calibration import Calibration
from heatrig.devices.board.device import BoardSource, run_config
from heatrig.devices.board.ports import Line
from heatrig.devices.board.session import Session
from heatrig.devices.logfile import FollowSource
from heatrig.errors import HeatrigError, InputError
from heatrig.physics.wall_limit import is_liquid
from heatrig.records import Settings
from heatrig.rig.model import Rig, TubeRig
from heatrig.run.file import RunFile
from heatrig.run.recorder import Recorder
from heatrig.run.writer import RunWriter
from heatrig.tables.columns import TableOptions
from heatrig.tables.riglog import RigLog

_FIRST_WITH_OUTPUTS = (0, 3, 0)
_FIRST_FOR_LIQUIDS = 3  # a protocol
UNCONFIRMED = "the board did not confirm that the heater permit is off: SWITCH THE HEATER OFF BY HAND"


def check_settings(rig: Rig, settings: Settings, from_logger: bool = False) -> None:
    if not from_logger:
        _check_for_a_board(rig, settings)
    if settings.manometer_Pa is not None and rig.flow.orifice_mm is None:
        raise InputError(f"rig {rig.name}: a manometer reading needs flow.orifice_mm")
    if unknown := [name for name in settings.exclude if name not in rig.sensors]:
        raise InputError(f"rig {rig.name} has no sensor {unknown[0]} to exclude")
    if isinstance(rig, TubeRig) and {rig.names[i] for i in rig.indices("inlet")} <= set(settings.exclude):
        raise InputError("a point cannot do without its inlet sensor")


def _check_for_a_board(rig: Rig, settings: Settings) -> None:
    typed = settings.flow_m3h is not None or settings.manometer_Pa is not None
    if settings.power_W is not None:
        raise InputError("the board measures the power; it is typed only with --follow")
    if isinstance(rig, TubeRig) and not rig.heater.metered:
        raise InputError(f"rig {rig.name}: a tube's points need the heater's power, and heater.metered is false")
    if typed and rig.flow.meter != "typed":
        raise InputError(f'rig {rig.name} measures its own flow; to type it in, set flow.meter = "typed"')
    if isinstance(rig, TubeRig) and rig.flow.meter == "typed" and not (typed or settings.no_flow or settings.set_point):
        raise InputError(f"rig {rig.name} has its flow typed in: give --flow in m3/h, or --manometer in mm of water")


def require_fit_firmware(rig: Rig, session: Session) -> None:
    if session.protocol < _FIRST_FOR_LIQUIDS and isinstance(rig, TubeRig) and is_liquid(rig):
        raise HeatrigError("the board's firmware is too old to guard a tube that carries a liquid: run 'heatrig flash'")


def _without_contactor(rig: Rig) -> Rig:
    return rig.model_copy(update={"heater": rig.heater.model_copy(update={"contactor": False})})


def stored_following(path: Path) -> tuple[Path, TableOptions] | None:
    """The file that a run followed, and how it was read."""
    with RunFile(path, check=False) as run:
        if not (followed := run.followed):
            return None
    return Path(followed["path"]), TableOptions(**followed["options"] | {"names": tuple(followed["options"]["names"])})


def stored_setup(path: Path, rig: Rig | None) -> tuple[Rig, Settings]:
    """What a run that is to be resumed last ran with."""
    with RunFile(path, check=False) as run:
        if isinstance(rig, TubeRig) and isinstance(run.rig, TubeRig) and not run.rig.drive:
            rig = rig.model_copy(update={"drive": None})  # a preset may have gained one since
        if rig and (_without_contactor(rig) if run.followed else rig) != run.rig:
            raise InputError(f"{path} was started with another rig file; leave out --rig to resume with its own")
        return run.rig, run.settings()[-1][1]


def _opened(
    stack: ExitStack,
    path: Path,
    rig: Rig,
    settings: Settings | None,
    calibration: Calibration | None,
    resume: bool,
    from_logger: bool,
) -> tuple[RunWriter, RunFile | None, Settings, Calibration]:
    writer = stack.enter_context(RunWriter(path))
    run = stack.enter_context(RunFile(path)) if resume else None
    if run and calibration and calibration != run.calibration:
        raise InputError(f"{path} was started with another calibration; 'reduce --calibration' applies a new one")
    if run and bool(run.followed) != from_logger:
        raise InputError(
            f"{path} was logged from {'a file' if run.followed else 'a board'}, and can be resumed only from one"
        )
    if not run:
        writer.refuse_to_overwrite()
    settings = settings or (run.settings()[-1][1] if run else Settings())
    check_settings(rig, settings, from_logger)
    return writer, run, settings, run.calibration if run else calibration or Calibration()


@contextmanager
def following(
    followed: Path,
    options: TableOptions,
    log: RigLog,
    path: Path,
    rig: Rig,
    settings: Settings,
    calibration: Calibration | None,
    resume: bool,
) -> Iterator[Recorder]:
    """A run on another logger's file, which `log` has opened."""
    rig = _without_contactor(rig)
    with ExitStack() as stack:
        writer, run, settings, in_force = _opened(stack, path, rig, settings, calibration, resume, from_logger=True)
        in_force.check_fits(rig, None, "the calibration")
        recorder = Recorder(
            FollowSource(followed, options, log, writer, rig, in_force, settings), writer, rig, in_force, settings
        )
        if run:
            recorder.resume(run)
        else:
            recorder.start(calibrated=calibration is not None)
        yield recorder
        recorder.finish(confirmed_off=False)


@contextmanager
def experiment(
    line: Line,
    path: Path,
    rig: Rig,
    settings: Settings | None = None,
    calibration: Calibration | None = None,
    resume: bool = False,
    driven: bool = False,
) -> Iterator[Recorder]:
    """With no `settings`, a resumed run keeps its own. A run that is `driven` uses the board's outputs."""
    with ExitStack() as stack:
        writer, run, settings, in_force = _opened(stack, path, rig, settings, calibration, resume, from_logger=False)
        session = Session(line, run_config(rig, in_force, settings, driven))
        stack.callback(session.close)
        version = tuple(int(part) for part in session.connect().facts()["firmware"].split("."))
        if driven and version < _FIRST_WITH_OUTPUTS:
            raise HeatrigError("the board's firmware is too old to drive its outputs: run 'heatrig flash'")
        require_fit_firmware(rig, session)
        in_force.check_fits(rig, session.board_id, "the calibration")
        source = BoardSource(session, writer, rig, in_force, settings, driven)
        recorder = Recorder(source, writer, rig, in_force, settings)
        if run and (board := run.meta["board"]["board"]) != session.board_id:
            raise InputError(f"{path} was logged by board {board}, and this one is {session.board_id}")
        try:
            if run:
                recorder.resume(run)
            else:
                recorder.start(calibrated=calibration is not None)
            yield recorder
        except BaseException as error:
            if not session.switch_off() and isinstance(error, HeatrigError):
                raise HeatrigError(f"{error}. Also, {UNCONFIRMED}") from error
            raise
        confirmed = session.switch_off()
        recorder.finish(confirmed)
        if not confirmed:
            raise HeatrigError(f"the run is saved, but {UNCONFIRMED}")
