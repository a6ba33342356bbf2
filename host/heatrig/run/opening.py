"""Opens a run, new or resumed, and sees that the heater goes off however it ends."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from heatrig.channels.calibration import Calibration
from heatrig.devices.device import Device
from heatrig.devices.ending import Ending, not_switched
from heatrig.devices.logfile import FollowedLog
from heatrig.errors import HeaterNotOff, HeatrigError, InputError
from heatrig.experiments.registry import experiment_of
from heatrig.records import Settings
from heatrig.rig.model import Rig
from heatrig.rig.sections import Source
from heatrig.run.checks import check_settings
from heatrig.run.file import RunFile
from heatrig.run.recorder import Recorder
from heatrig.run.writer import RunWriter
from heatrig.tables.columns import TableOptions
from heatrig.tables.log import LogReader

Connect = Callable[[Settings, Calibration, RunFile | None], Device]  # the last is the stored run, if it is resumed


def _without_contactor(rig: Rig) -> Rig:
    drive = rig.drive and rig.drive.model_copy(update={"heater": None, "flow": "hand"}) if rig.devices else rig.drive
    sensors = {name: s.model_copy(update=dict.fromkeys(Source.model_fields)) for name, s in rig.sensors.items()}
    alone = {"drive": drive, "devices": {}, "meters": {}, "sensors": sensors}  # a followed file is the only device
    return rig.model_copy(update={"heater": rig.heater.model_copy(update={"contactor": False})} | alone)


def _runs_python(rig: Rig) -> bool:
    return any(device.kind == "python" for device in rig.devices.values())


def stored_setup(path: Path, rig: Rig | None) -> tuple[Rig, Settings, tuple[Path, TableOptions] | None]:
    """What a run that is to be resumed last ran with, and any file that it followed."""
    with RunFile(path, check=False) as run:
        rig = rig and rig.for_command(experiment_of(run.rig).command) if type(rig) is type(run.rig) else rig
        if not rig and _runs_python(run.rig):
            raise InputError(
                f"{path} has a Python file as a device, and heatrig never runs code that a run file names. Give its "
                "rig file with --rig."
            )
        if rig and not run.rig.drive:
            rig = rig.model_copy(update={"drive": None})  # a preset may have gained one since
        if rig and (_without_contactor(rig) if run.followed else rig) != run.rig:
            remedy = "Give that file as it was." if _runs_python(run.rig) else "Leave out --rig to resume with its own."
            raise InputError(f"{path} was started with another rig file. {remedy}")
        if not (followed := run.followed):
            return run.rig, run.settings()[-1][1], None
        options = TableOptions(**followed["options"] | {"names": tuple(followed["options"]["names"])})
        return run.rig, run.settings()[-1][1], (Path(followed["path"]), options)


@contextmanager
def recording(
    path: Path,
    rig: Rig,
    connect: Connect,
    settings: Settings | None = None,
    calibration: Calibration | None = None,
    resume: bool = False,
) -> Iterator[Recorder]:
    """With no `settings`, a resumed run keeps its own.

    If heatrig switches the rig's heater, this ends with HeaterNotOff unless the meters then show no power.
    """
    with ExitStack() as stack:
        writer = stack.enter_context(RunWriter(path))
        if not (run := stack.enter_context(RunFile(path)) if resume else None):
            writer.refuse_to_overwrite()
        elif calibration and calibration != run.calibration:
            raise InputError(f"{path} was started with another calibration. 'reduce --calibration' applies a new one.")
        settings = settings or (run.settings()[-1][1] if run else Settings())
        calibration = run.calibration if run else calibration or Calibration()
        device = stack.enter_context(closing(connect(settings, calibration, run)))
        settings = replace(settings, final_verdict=not device.outputs)
        switches_heater = bool(device.outputs) and rig.switches_heater
        recorder: Recorder | None = None
        ending: Ending | None = None
        try:
            recorder = Recorder(device, writer, rig, calibration, settings, run)
            yield recorder
            ending = _switch_off(device, rig)
            ending = recorder.finish(ending)
        except BaseException as error:
            ending = ending or _switch_off(device, rig)
            if recorder:
                ending = recorder.checked(ending)
                with suppress(HeatrigError):  # the disk may be full
                    recorder.note_ending(ending)
            if not switches_heater:
                raise
            if isinstance(error, HeatrigError) or not ending.confirmed:
                raise ending.added_to(error) from error
            raise
        if switches_heater and not ending.confirmed:
            raise HeaterNotOff(ending.text)


def _switch_off(device: Device, rig: Rig) -> Ending:
    return device.outputs.switch_off() if device.outputs else not_switched(rig)


def may_have_left_heater_on(path: Path) -> bool:
    """Whether a stored run was killed, or ended without a measurement of zero power."""
    try:
        with RunFile(path, check=False) as run:
            live = run.meta.get("live", {})
            return run.rig.switches_heater and not live.get("confirmed_off", live.get("ended"))
    except InputError:
        return False


def _require_same_device(run: RunFile | None, from_logger: bool) -> None:
    if run and bool(run.followed) != from_logger:
        raise InputError(
            f"{run.path} was logged from {'a file' if run.followed else 'a board'}, and can be resumed only from one."
        )


def on_board(
    board: Callable[..., Device],
    path: Path,
    rig: Rig,
    settings: Settings | None = None,
    calibration: Calibration | None = None,
    resume: bool = False,
) -> AbstractContextManager[Recorder]:
    """`board` takes the rig, and then the arguments of `Connect`."""

    def connect(settings: Settings, calibration: Calibration, run: RunFile | None) -> Device:
        _require_same_device(run, from_logger=False)
        check_settings(rig, settings)
        return board(rig, settings, calibration, run)

    return recording(path, rig, connect, settings, calibration, resume)


def following(
    followed: Path,
    options: TableOptions,
    log: LogReader,
    path: Path,
    settings: Settings,
    calibration: Calibration | None,
    resume: bool,
) -> AbstractContextManager[Recorder]:
    """A run on another logger's file, which `log` has opened."""

    def connect(settings: Settings, calibration: Calibration, run: RunFile | None) -> Device:
        _require_same_device(run, from_logger=True)
        calibration.check_fits(log.rig, None, "The calibration")
        return FollowedLog(followed, options, log, settings, run)

    return recording(path, _without_contactor(log.rig), connect, settings, calibration, resume)
