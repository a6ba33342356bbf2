"""A person at an emulated rig, who does what a driven run asks: up to a minute late, and up to 2 % off."""

import math
import random
from dataclasses import replace

from heatrig.control.controller import Request
from heatrig.control.sequence import TestSequence
from heatrig.emulator.emulator import Emulator
from heatrig.errors import HeatrigError
from heatrig.records import LoggedEvent
from heatrig.run.recorder import Recorder

_LATE_S, _OFF = 60.0, 0.02  # the latter of the volts, or of the flow
_AGAIN_S, _TRIES = 90.0, 4


class InstructedOperator:
    def __init__(self, emulator: Emulator, sequence: TestSequence, patient: bool = False) -> None:
        """One who is not `patient` gives up on a trip."""
        self._emulator, self._sequence, self._patient = emulator, sequence, patient
        self._draw = random.Random(f"hands {emulator.setup.seed}")
        self._request: Request | None = None
        self._due_s, self._tries = 0.0, 0

    def on_step(self, recorder: Recorder, _events: list[LoggedEvent]) -> HeatrigError | None:
        now_s, request = self._emulator.now_s, self._sequence.request
        if request != self._request:
            self._request, self._tries, self._due_s = request, 0, now_s + self._draw.uniform(0, _LATE_S)
        if request and now_s >= self._due_s:
            self._tries, self._due_s = self._tries + 1, now_s + (_AGAIN_S if request.re else math.inf)
            if self._tries > _TRIES and request.re:
                self._sequence.skip()
            else:
                self._do(request, recorder)
        return HeatrigError(recorder.trip) if recorder.trip and not self._patient else None

    def _roughly(self, value: float) -> float:
        """A second try is nearer."""
        return value * (1 + self._draw.uniform(-_OFF, _OFF) / self._tries)

    def _do(self, request: Request, recorder: Recorder) -> None:
        emulator, actuators = self._emulator, self._emulator.actuators
        if request.switch is not None:
            emulator.switched_on = request.switch
        if request.volts is not None:
            emulator.turn(
                replace(
                    emulator.operating, watts=self._roughly(request.volts) ** 2 / emulator.rig.heater.resistance_ohm
                )
            )
        if request.re and actuators and actuators.moves_flow:
            actuators.set_valve(request.re)
        elif request.re:
            emulator.turn(replace(emulator.operating, re=self._roughly(request.re)))
            if request.settings:
                recorder.change(replace(recorder.settings, flow_m3h=round(emulator.stream.m3h, 4), manometer_Pa=None))
        elif request.settings:
            self._sequence.done()
            emulator.turn(
                replace(
                    emulator.operating, angle_deg=recorder.settings.angle_deg, calming_m=recorder.settings.calming_m
                )
            )
