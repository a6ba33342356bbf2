"""Names faults as they come and go, without a line for every flicker."""

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.plausibility import screened
from heatrig.channels.samples import METERS, Samples
from heatrig.channels.spikes import SPIKE_MEMORY
from heatrig.channels.stuck import StuckWatch
from heatrig.channels.thermocouple import Fault
from heatrig.devices.board.frames import Trip
from heatrig.physics.fluid import ATMOSPHERE_Pa
from heatrig.physics.wall_limit import is_liquid, wall_limit
from heatrig.rig.model import Rig, TubeRig

_MEMORY, _LEAST_MEMORY, _MEMORY_S = 120, 40, 300.0  # in scans, and in seconds between those
_JUMP = 3  # a real jump is taken for this many spikes
_SURVEY_SCANS = 16
_UNPERMITTED_SCANS = 4


class FaultWatch:
    def __init__(self, rig: Rig, calibration: Calibration) -> None:
        self._rig, self._calibration = rig, calibration
        self._names, self._stuck = (*rig.names, *METERS), StuckWatch(rig)
        self._live_W = rig.safety.min_power_W if rig.heater.contactor else np.inf
        self._raw: Samples | None = None
        self._window: Samples | None = None
        self._unchecked = 0
        self.current: dict[str, str] = {}

    def screen(self, readings: Samples, trusted: bool) -> tuple[Samples, list[str]]:
        """The readings without those that cannot be, and what has changed."""
        joined = self._raw + readings if self._raw else readings
        self._raw = joined[-SPIKE_MEMORY:]
        clean = screened(joined, self._rig, self._calibration, trusted)[-len(readings) :]
        window = self._window
        for block in self._stuck.blocks(clean):
            window = (window + block if window else block)[-_MEMORY:]
        assert window
        self._window = window[-max(int(np.sum(window.time_s > window.time_s[-1] - _MEMORY_S)), _LEAST_MEMORY) :]
        self._unchecked += len(readings)
        news = np.flatnonzero(clean.all_faults.any(axis=0))
        if self._unchecked < _SURVEY_SCANS and all(self._names[i] in self.current for i in news):
            return clean, []
        self._unchecked = 0
        before, self.current = self.current, self._survey(self._window)
        changes = [f"{name}: {why}" for name, why in self.current.items() if before.get(name) != why]
        return clean, changes + [f"{name}: no longer faulty" for name in before if name not in self.current]

    def _survey(self, window: Samples) -> dict[str, str]:
        codes = window.all_faults
        found, latest = {}, window[-_UNPERMITTED_SCANS:]
        if len(latest) == _UNPERMITTED_SCANS and np.all(~latest.permit & (latest.power_W > self._live_W)):
            found["contactor"] = "THE HEATER IS ON WITH THE PERMIT OFF; switch it off by hand"
        for i in np.flatnonzero(codes.any(axis=0)):
            bad = codes[:, i] > 0
            why = window.fault_text(int(i), codes[bad, i])
            brief, once = bad.sum() <= _JUMP, np.diff(bad.astype(int), prepend=0).clip(0).sum() == 1
            if why == Fault.NOT_WIRED.text or (why == Fault.STUCK.text and brief):
                continue
            if why == Fault.SPIKE.text and (brief or once):  # a liquid's wall can really change that fast
                continue
            passing = why != Fault.SPIKE.text and why != Fault.IMPLAUSIBLE.text and not bad[np.argmax(bad) :].all()
            found[self._names[i]] = why + (", at times" if passing else "")
        return found


def trip_text(rig: Rig, reason: int, input_number: int, protocol: int, pressure_Pa: float = ATMOSPHERE_Pa) -> str:
    sensor = next((name for name, each in rig.sensors.items() if each.input == input_number), "a wall sensor")
    safety, suspects = rig.safety, "are the wall sensors detached, reversed or stuck?"
    limit = f"the limit of {wall_limit(rig, pressure_Pa).celsius:g} °C"
    flow_lost, pump = "the air flow was lost" + ", or the manometer could not confirm it" * (protocol == 1), ""
    if isinstance(rig, TubeRig) and is_liquid(rig):
        flow_lost = "the wall is far too warm for the flow that was typed. Check whether the pump has stopped"
        pump = ". Check whether the pump has stopped, or the power is too high for the flow"
    texts = {
        Trip.OVER_TEMPERATURE: f"{sensor} is over {limit}{pump}",
        Trip.TOO_FEW_WALLS: f"fewer than {rig.min_walls} wall sensors give a valid reading",
        Trip.NO_ANSWER: f"power went in for {safety.answer_s} s with no wall temperature answering; {suspects}",
        Trip.FLOW_LOST: flow_lost,
        Trip.HOST_SILENT: f"the host was silent for {safety.host_silence_s} s, or heard nothing of the board",
        Trip.UNSEEN_HEAT: f"the wall may be at {limit} where no sensor can be trusted; {suspects}",
        Trip.TOO_FAST: f"at this power the wall was about to pass {limit}{pump}",
        Trip.FLOW_UNKNOWN: "the manometer could not confirm the air flow",
        Trip.NOT_FOLLOWING: "the supply does not follow its set-point; is it on, on remote, and as [drive] says?",
    }
    return next((text for trip, text in texts.items() if trip == reason), f"unknown reason {reason}")
