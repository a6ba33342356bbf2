"""A live run: it reads the devices, keeps the run file, and hands everything to the loop."""

import datetime
import math
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, cast

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.plausibility import SPIKE_MEMORY
from heatrig.channels.samples import Samples
from heatrig.devices.device import (
    Connection,
    Device,
    DeviceEvent,
    Facts,
    Notice,
    Outputs,
    RawSamples,
    Reply,
    SettingsChange,
)
from heatrig.devices.ending import Ending, meter_cautions
from heatrig.devices.stored import StoredRun
from heatrig.errors import HeatrigError, InputError
from heatrig.experiments.procedure import RESULTS, Announcement, Done, Judging, Procedure
from heatrig.experiments.protocols import (
    HasFlowRate,
)
from heatrig.experiments.registry import experiment_of
from heatrig.experiments.typed_drops import read_now
from heatrig.records import BootRecord, Gap, LoggedEvent, PlanStatus, Progress, SetPoint, Settings, Status, TypedDrop
from heatrig.results import plain
from heatrig.rig.model import Rig
from heatrig.rig.wall_limit import wall_limit
from heatrig.run.alarms import Alarms
from heatrig.run.faults import FaultWatch
from heatrig.run.file import RunFile
from heatrig.run.loop import Loop
from heatrig.run.writer import RunWriter
from heatrig.steady_state.inputs import InputKind
from heatrig.version import __version__

_COMMIT_S = 0.5
_DRAIN_S = 30.0  # for the scans that are still on their way when a run ends
_OUTAGE_S = 300.0  # past the end of a timed run, for a device that is gone

# It sees what each step brought, and may act on the recorder. One that returns an error ends the run with it.
StepHook = Callable[["Recorder", list[LoggedEvent]], HeatrigError | None]


@dataclass(frozen=True)
class Until:
    points: int | None = None  # in the run file, counting those from before
    duration_s: float | None = None  # of the device's time, from now


class Recorder:
    """With `run`, it takes up that stored run, and closes it. `device` gives the samples and the run's time."""

    def __init__(
        self,
        device: Device,
        writer: RunWriter,
        rig: Rig,
        calibration: Calibration,
        settings: Settings,
        run: RunFile | None,
    ) -> None:
        self.device, self.outputs, self.rig, self.calibration = device, device.outputs, rig, calibration
        self._guarded = bool(self.outputs and self.outputs.guards)
        self.others: list[Device] = []  # that give no samples, such as the operator
        self.plan_status: Callable[[], PlanStatus | None] = lambda: None
        self.results: list[str] = []
        self.last_s, self.scans, self.connection = 0.0, 0, Connection(up=True, behind=False)
        self.ending: Ending | None = None
        self._writer = writer
        self._experiment = experiment_of(rig)
        self._faults = FaultWatch()
        self._alarms = Alarms(self._experiment, calibration, self._guarded)
        self._heat_wanted = False
        self._live: dict[str, Any] = {}  # the status that was last committed
        self._facts: dict[str, Any] = {"calibrated": not device.channels[0].dithered, **device.facts}
        self._said: list[LoggedEvent] = []
        self._committed_s = 0.0
        if run:
            self._resume(run, settings)
        else:
            self._start(settings)
        self._take(device.read())
        if self._guarded:
            self._take(Notice("safety", text) for text in meter_cautions(rig))
        self.commit()

    def _start(self, settings: Settings) -> None:
        meta = {
            "heatrig": __version__,
            "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "board": {"board": None},
            **self._facts,
            "channels": [asdict(channel) for channel in self.device.channels[len(self.rig.sensors) :]],
            "rig": self.rig.model_dump(mode="json"),
            "given_keys": sorted(self.rig.given_keys()),
            "wall_limit_given": self.rig.safety.has_wall_limit,
            "calibration": self.calibration.model_dump(mode="json") if self.calibration != Calibration() else None,
        }
        self._writer.create(meta, settings)
        self.loop = Loop(self._experiment, settings, Judging(self.calibration, self._facts["calibrated"]))

    def _resume(self, run: RunFile, settings: Settings) -> None:
        results, points = [event for event in run.events() if event.kind in RESULTS], run.points()
        self.results, self.last_s, self.scans = [event.text for event in results], run.last_s(), run.last_scan() + 1
        self._facts |= {"emulator": run.meta.get("emulator"), "calibrated": run.trusted}
        start_s = max(
            [-math.inf, *(t for t in run.breaks_s() if t < self.last_s), *(event.time_s for event in results)]
        )
        last = (points[-1], run.window(points[-1].first_scan, points[-1].last_scan)) if points else (None, None)
        stored = StoredRun(run, start_s)
        self.loop = Loop(
            self._experiment, stored.settings, Judging(self.calibration, run.trusted), Done(len(results), *last)
        )
        if len(before := run.raw(stored.first_scan - SPIKE_MEMORY, stored.first_scan - 1)):
            self.loop.screen(before)
        self.loop.rewinds = True
        unrecorded, self.loop.rewinds = [said for said in self.loop.run(stored) if said.is_result], False
        run.close()
        self._writer.reopen()
        self._announce(unrecorded)
        self.say("resumed", "The run was resumed.")
        if (
            settings := replace(settings, set_point=SetPoint(0)) if self.settings.set_point else settings
        ) != self.settings:
            self.change(settings)  # a stored set-point has long expired

    @property
    def settings(self) -> Settings:
        return self.loop.settings

    @property
    def procedure(self) -> Procedure:
        return self.loop.procedure

    @property
    def trip(self) -> str:
        return self.outputs.trip if self.outputs else ""

    @property
    def pause(self) -> str:
        return self.outputs.pause if self.outputs else ""

    def change(self, settings: Settings) -> None:
        if self.outputs:
            self.outputs.configure(settings)
        self._announce(self.loop.take(SettingsChange(settings.changes_from(self.settings))))
        self._writer.add_settings(self.last_s, settings)

    def drop_read_now(self, pascals: float) -> TypedDrop:
        return read_now(pascals, experiment_of(self.rig), self.loop.history, self.settings, self.calibration)

    def repeat_point(self) -> None:
        self._take([Notice("repeat", "The point at these settings will be recorded again.")])

    def clear_trip(self) -> None:
        if self.outputs and self.trip:
            self.outputs.clear_trip()
            self.say("cleared", "The operator cleared the trip.")

    def silence_alarm(self) -> None:
        if not self._alarms.ringing:
            raise InputError("No alarm is ringing.")
        self._alarms.silence()
        self.say("silenced", "The operator silenced the alarm.")

    def _ask_for_heat(self, outputs: Outputs) -> None:
        """Heating begins only once the meters have been seen to show no power."""
        may_heat = self._heat_wanted or outputs.permit or outputs.reads_meters or self._alarms.heater.allows_heat
        self._heat_wanted = self.procedure.wants_heat and may_heat
        outputs.want_heat(self._heat_wanted)

    def _watch_heater(self, outputs: Outputs) -> None:
        if self.connection.behind:  # old scans do not show what the heater has now
            return
        if self._alarms.heater.stays_on:
            self._take(outputs.trip_for_unpermitted_power())
        self._take(self._alarms.of_heater(self.last_s, outputs.alarm))

    def step(self) -> list[LoggedEvent]:
        """Takes in what the devices have sent. Returns what the operator should be told."""
        if self.outputs:
            self._ask_for_heat(self.outputs)
        for device in (self.device, *self.others):
            self._take(device.read())
        if self.outputs:
            self._watch_heater(self.outputs)
        if self._said or time.monotonic() - self._committed_s > _COMMIT_S:
            self.commit()
        said, self._said = self._said, []
        return said

    def run(self, until: Until, stop: threading.Event, hooks: Sequence[StepHook]) -> HeatrigError | None:
        """Returns the reason if the run fell short."""
        duration_s = until.duration_s or math.inf
        end_s, overdue_s = self.last_s + duration_s, self.device.now_s() + duration_s + _OUTAGE_S
        while not (stop.is_set() or self.procedure.finished or self.last_s >= end_s):
            if len(self.results) >= (until.points or math.inf) or (
                self.device.now_s() > overdue_s and not self.connection.up
            ):
                break
            events = self.step()
            if failure := next(filter(None, (hook(self, events) for hook in hooks)), None):
                return failure
        return None

    def finish(self, ending: Ending) -> Ending:
        """Stores the last scans. It is not called after an error, when the recorder's state may be half changed."""
        deadline_s = self.device.now_s() + _DRAIN_S
        while self.outputs:
            self._take(self.device.read(), judge=False)
            if not self.connection.behind or self.device.now_s() > deadline_s:
                break
        ending = self.checked(ending)
        self._take([Notice("stopped", f"The run has ended. {ending.text}".strip())])
        self.ending = ending
        self.commit()
        return ending

    def checked(self, ending: Ending) -> Ending:
        """In the light of what the meters showed during the run."""
        return self._alarms.heater.checked(ending)

    def note_ending(self, ending: Ending) -> None:
        """After an error. It adds only the heater's state to what had been committed."""
        self.ending = ending
        self._writer.roll_back()
        self.say("failed", f"The run was ended early by an error. {ending.text}".strip())
        self._commit_live()

    def shortfall(self) -> HeatrigError | None:
        text = f"The rig was steady, but no point was recorded: {self.procedure.refusal} See 'heatrig reduce --refind'."
        return HeatrigError(text) if self.procedure.refusal else None

    def _take(self, events: Iterable[DeviceEvent], judge: bool = True) -> None:
        for event in events:
            match event:
                case Samples() | RawSamples():
                    self._take_samples(event, judge)
                case Notice():
                    self._announce(self.loop.take(event))
                    self.say(event.kind, event.text, event.time_s)
                case SettingsChange() if self.settings.changed(event.changes) != self.settings:
                    try:
                        self.change(self.settings.changed(event.changes))
                    except InputError as error:
                        self.say("setting", f"The setting was not changed. {error}")
                case Facts():
                    self._facts |= event.values
                    self.loop.judging.trusted = bool(self._facts["calibrated"])
                    self.keep(**{key: value for key, value in event.values.items() if key != "truth"})
                    self._committed_s *= "emulator" not in event.values  # an emulated run is marked at once
                case Connection():
                    self.connection = event
                case Gap() | BootRecord() | Reply():
                    self._writer.add_record(event)

    def _take_samples(self, event: Samples | RawSamples, judge: bool) -> None:
        if isinstance(event, Samples):
            numbered = replace(event, scan=self.scans + np.arange(len(event)))
            event = RawSamples(numbered, [row.tobytes() for row in event.values.astype("<f8")])
        samples = event.samples
        self._writer.add_scans(zip(samples.scan.tolist(), samples.time_s.tolist(), event.frames, strict=True))
        self.last_s, self.scans = float(samples.time_s[-1]), int(samples.scan[-1]) + 1
        self._take(self._alarms.of_samples(samples, self.settings))
        if judge:
            said = self.loop.take(samples)
            for text in self._faults.update(cast(Samples, self.loop.history), len(samples)):
                self.say("sensor", text)
            self._announce(said)
            self._take(self._alarms.of_freeze(self.loop.freeze, self.last_s))

    def _announce(self, announcements: list[Announcement]) -> None:
        for said in announcements:
            if said.record:
                self._writer.add_point(replace(said.record, truth=self._facts.get("truth")))
            self.results += [said.text] * said.is_result
            self.say(said.kind, said.text, said.time_s)

    def say(self, kind: str, text: str, time_s: float | None = None) -> None:
        self._said.append(LoggedEvent(self.last_s if time_s is None else time_s, kind, text))
        self._writer.add_record(self._said[-1])

    def keep(self, **facts: object) -> None:
        """In the run file's `meta`."""
        self._writer.set_meta(**facts)

    def commit(self) -> None:
        self._live = plain(asdict(self.status()))
        self._commit_live()

    def _commit_live(self) -> None:
        live = self._live | {"unix_s": time.time(), "ended": self.ending is not None}
        if ending := self.ending:
            live |= {"ending": ending.text, "confirmed_off": ending.confirmed, "ringing": False}
            if self.rig.switches_heater:  # the ending is newer than the last scan that was judged
                live |= {"permit": False, "alarm": "", "power_W": plain(ending.power_W)}
        self.keep(live=live)
        self._writer.commit()
        self._committed_s = time.monotonic()

    def status(self) -> Status:
        latest = (
            self.loop.history[-1:]
            if self.loop.history
            else Samples.of(self.device.channels, [0], [np.nan] * len(self.device.channels))
        )
        inputs = self._experiment.read_inputs(latest, self.settings, self.calibration)[0]
        power_W = self._experiment.inputs.declared.first(InputKind.POWER, inputs)
        flow_m3h = re_inlet = np.nan
        if isinstance(self._experiment, HasFlowRate):
            flow_m3h, re_inlet = self._experiment.flow_status(inputs, self.settings.pressure_Pa)
        return Status(
            time_s=self.last_s,
            scans=self.scans,
            emulated=bool(self._facts.get("emulator")),
            link_up=self.connection.up,
            permit=bool(self.outputs and self.outputs.permit),
            trip=self.trip,
            pause=self.pause,
            temperature_C=latest.temperature_C[0].tolist(),
            power_W=float(np.maximum(power_W, 0)),
            flow_m3h=flow_m3h,
            re_inlet=re_inlet,
            progress=self._progress(),
            faults=self._faults.current,
            angle_deg=self.settings.angle_deg,
            points=self.results,
            interlock=self._guarded,
            alarm=self._alarms.text,
            plan=self.plan_status(),
            wall_limit_C=wall_limit(self.rig, self.settings.pressure_Pa).celsius if self.rig.heater.fitted else None,
            flow_is_set_point=self._flow_is_set_point,
            own=self._own_values(latest),
            ringing=self._alarms.ringing,
        )

    def _own_values(self, latest: Samples) -> dict[str, str]:
        """What was typed is shown as it was typed, so that a slip is seen."""
        found = {}
        for name, measurand in self.rig.declared.own.items():
            found[name] = "–"
            for channel in measurand.channels:
                value = latest.column(channel.role)[0]
                if math.isfinite(value):
                    found[name] = f"{value:.4g} {channel.unit}".strip()
        typed = {name: f"{each.value:g} {each.unit}".strip() for name, each in self.settings.readings.items()}
        return found | typed | self.settings.labels

    def _progress(self) -> Progress:
        if self.trip:
            return Progress("The interlock has tripped. The logging continues.")
        if self.loop.freeze:
            return Progress(f"{self.loop.freeze.text}, so no point can be recorded.")
        return self.procedure.progress()

    @property
    def _flow_is_set_point(self) -> bool:
        set_point = self.settings.set_point
        if self.rig.measures_flow or not set_point:
            return False
        return bool(self.rig.drive and self.rig.drive.flow != "hand") and self.settings.flow_m3h == set_point.flow_m3h
