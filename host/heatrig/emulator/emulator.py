"""Plant, board and cable, stepped together on virtual time."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from heatrig.channels.thermocouple import emf_mV
from heatrig.devices.board.firmware import firmware_files
from heatrig.emulator import faults
from heatrig.emulator.actuators import Actuators
from heatrig.emulator.backend import Backend, Stimulus
from heatrig.emulator.blower import stream
from heatrig.emulator.body import BodyPlant
from heatrig.emulator.cable import Labeller, Noise
from heatrig.emulator.faults import Injected
from heatrig.emulator.laboratory import Laboratory
from heatrig.emulator.liquid import LiquidTubePlant
from heatrig.emulator.onboard.pico import TICKS_PERIOD
from heatrig.emulator.outside import OutsidePlant
from heatrig.emulator.plant import OperatingPoint, Plant
from heatrig.emulator.tube import TubePhysics, TubePlant
from heatrig.emulator.unix import UnixBackend, has_micropython
from heatrig.physics.fluid import KELVIN, ATMOSPHERE_Pa, fluid
from heatrig.rig.model import BodyRig, Rig, TubeRig
from heatrig.rig.sections import BANKS, INPUTS

_HOST_BUFFER = 16_384
_CALM_S = 170.0
_STILL_AIR_RE = 500  # gives about the h of a body's own plume
_BEFORE_DIP_S, _PAST_K = 60.0, 8.0
_LIQUID_RISE_K = 25.0
# A liquid's wall can gain tens of kelvin in a second. It gets short steps after any change, and while it moves quickly.
_SHORT_STEP_S, _AFTER_CHANGE_S, _QUICK_K_s = 0.05, 1.0, 0.5
_LINK_NOISE = ("flip", "drop", "repeat", "split", "repl-text")


@dataclass(frozen=True)
class Setup:
    seed: int = 0
    faults: Sequence[str] = ()
    backend: str = "unix"  # or "cpython", or "rp2040"
    noise_K: float = 0.15
    room_C: float = 25.0
    still: bool = False
    physics: TubePhysics | None = None  # None: an ordinary tube's, by the seed
    plant: Path | None = None  # somebody else's, in place of ours
    files: dict[str, bytes] | None = None  # the board's filesystem, if not the firmware as shipped
    board_id: str = "emulated"


def default_operating_point(rig: Rig) -> OperatingPoint:
    """Settings that warm the wall by some tens of kelvin."""
    if isinstance(rig, TubeRig) and (liquid := fluid(rig.fluid)).liquid:
        laminar_W_K = 4.364 * math.pi * float(liquid.at(25.0).conductivity) * rig.tube.length_mm / 1000
        return OperatingPoint(re=1200, watts=round(_LIQUID_RISE_K * laminar_W_K))
    if isinstance(rig, TubeRig):
        return OperatingPoint(re=1200, watts=round(100 * (rig.tube.bore_mm / 52.3) ** 2 * rig.tube.length_mm / 1200))
    return OperatingPoint(re=30_000 if rig.heater.fitted else _STILL_AIR_RE, watts=round(rig.body.area_m2 * 12_000))


class Emulator:
    def __init__(self, rig: Rig, operating: OperatingPoint | None = None, setup: Setup | None = None) -> None:
        self.rig, self.setup = rig, setup or Setup()
        setup = self.setup
        self.faults = [faults.parse_fault(spec, rig) for spec in setup.faults]
        self.laboratory = Laboratory(setup.seed, setup.room_C, setup.still)
        self.plant, self._gas = self._build_plant(), not fluid(rig.fluid, setup.room_C).liquid
        self.now_s = 0.0
        self.permit = False
        self.openings = 0  # of the contactor
        self.duties: tuple[float, ...] = (0.0, 0.0, 0.0)  # of the board's outputs
        self.actuators = Actuators(rig, setup.seed, setup.room_C) if isinstance(rig, TubeRig) and rig.drive else None
        self.power_W = 0.0
        self._calm = (0.0, 0.0, 0.0)  # a driven rig's Re and power, and since when it has had about those
        self.switched_on = True  # the operator's own switch, in series with the contactor
        self.bath_C: np.ndarray | float | None = None  # where the thermocouples are, if not on the rig
        self.true_C = np.full(len(rig.sensors), setup.room_C)
        self.hottest_C = setup.room_C  # that the wall has truly been, anywhere and so far
        self.host_attached = False
        self.to_host = bytearray()
        self.to_board = bytearray()
        self._active: list[Injected] | None = None
        self._labeller = Labeller()
        self._noise = Noise(setup.seed), Noise(setup.seed + 1)
        self._wired = [(i, sensor.input) for i, sensor in enumerate(rig.sensors.values()) if sensor.input is not None]
        self._sensors, self._inputs = (np.array([pair[k] for pair in self._wired], int) for k in (0, 1))
        self._phases = np.random.default_rng(setup.seed).uniform(0, 2 * np.pi, 3)
        self._backend = self._start_backend()
        self.step_s = min(self.plant.step_s, self._backend.longest_step_s)  # the longest
        self.last_step_s, self._quick_until_s = self.step_s, 0.0
        self.turn(operating or default_operating_point(rig))

    def _build_plant(self) -> Plant:
        rig, setup, start_C = self.rig, self.setup, self.laboratory.room_C
        if setup.plant:
            return OutsidePlant(setup.plant, rig, setup.seed, setup.room_C)
        if isinstance(rig, TubeRig):
            kind = LiquidTubePlant if fluid(rig.fluid, setup.room_C).liquid else TubePlant
            return kind(rig, setup.physics or TubePhysics.ordinary(setup.seed), setup.room_C, start_C)
        return BodyPlant(rig, setup.room_C, start_C)

    def _start_backend(self) -> Backend:
        setup = self.setup
        wrap_s = next((fault.start_s for fault in self.faults if fault.name == "wrap"), None)
        settings = {
            "seed": setup.seed * 7919 + 12345,
            "counts_per_Pa": 240 if self.rig.flow.range_Pa <= 125 else 60,
            "unique_id": setup.board_id,
            "ticks_ms": 0 if wrap_s is None else TICKS_PERIOD - round(wrap_s * 1000),
        }
        if setup.backend == "rp2040":
            from heatrig.emulator.rp2040 import Rp2040Backend

            return Rp2040Backend(settings)
        return UnixBackend(setup.files or firmware_files(), settings, setup.backend == "unix" and has_micropython())

    @property
    def description(self) -> str:
        return self._backend.description

    def turn(self, operating: OperatingPoint) -> None:
        """The operator sets the valve and the variac."""
        self.operating, self._quick_until_s = operating, self.now_s + _AFTER_CHANGE_S
        self.plant.set(operating)
        truth = {key: np.round(value, 4).tolist() for key, value in self.plant.truth().items()}
        exact = not any(fault.name.endswith("offsets") for fault in self.faults)
        self._labeller.announce({"emulator": self.description, "calibrated": exact, "truth": truth})
        if self._has("flow-loss"):
            self.plant.set(replace(operating, re=0))
        self.stream = stream(self.rig, 0 if self._has("flow-loss") else operating.re, self.setup.room_C)

    def _has(self, name: str) -> Injected | None:
        return next((fault for fault in self._active or () if fault.name == name), None)

    @property
    def plugged(self) -> bool:
        return not (self._has("outage") or self._has("power-loss"))

    def step(self) -> None:
        response = self._backend.finish()
        switched, self.permit, self.duties = self.permit != response.permit, response.permit, response.duties
        self.openings += switched and not self.permit
        news = self._update_faults()
        self.last_step_s = self._next_step_s(switched or bool(news))
        chances = {fault.name: fault.size for fault in self._active or () if fault.name in _LINK_NOISE}
        connected = self.host_attached and self.plugged
        sent = self._noise[0].damage(self._labeller.label(response.usb_bytes), chances)
        deaf, unread = self._has("host-deaf"), len(self.to_host)
        if not deaf:
            self.to_host += sent
        if self._has("power-loss"):
            self.to_host.clear()
            self.to_board.clear()
        elif not connected:
            del self.to_host[:-256]  # the board's FIFO keeps the newest bytes for the next host
        typed = self._noise[1].damage(bytes(self.to_board[:512]), chances)
        del self.to_board[:512]
        if not self.plugged or self._has("host-silent"):
            typed = b""
        if news and news["event"] == "ctrl-c":
            typed += b"\x03"
        room = -1 if not connected else 0 if deaf else max(0, _HOST_BUFFER - unread)
        self.now_s = round(self.now_s + self.last_step_s, 6)
        self._backend.begin(Stimulus(self._signals(self.last_step_s), self.last_step_s, room, typed, news))

    def _next_step_s(self, changed: bool) -> float:
        if self._gas:
            return self.step_s
        if changed:
            self._quick_until_s = self.now_s + _AFTER_CHANGE_S
        if self.now_s < self._quick_until_s:
            return min(self.step_s, _SHORT_STEP_S)
        until_s = [time_s - self.now_s for fault in self.faults for time_s in (fault.start_s, fault.end_s)]
        return min([self.step_s, *(max(seconds, 0.001) for seconds in until_s if seconds > 0)])

    def run(self, seconds: float) -> None:
        end_s = self.now_s + seconds - 1e-6
        while self.now_s < end_s:
            self.step()

    def _update_faults(self) -> dict[str, Any] | None:
        active = [fault for fault in self.faults if fault.start_s <= self.now_s < fault.end_s]
        if active == self._active:
            return None
        before, self._active = self._active or [], active
        if any(fault.name == "flow-loss" for fault in set(before) ^ set(active)):
            self.turn(self.operating)
        begun = [fault.name for fault in active if fault not in before]
        event = next((name for name in begun if name in (*faults.BOARD_EVENTS, "ctrl-c")), None)
        return {"state": self._chip_state(), "powered": not self._has("power-loss"), "event": event}

    def _chip_state(self) -> dict[str, Any]:
        by_target = {
            kind: {target: fault.name for fault in self._active or () if fault.name in kind for target in fault.targets}
            for kind in (faults.IN_CHIP, faults.ON_BANK, faults.ON_BUS)
        }
        inputs: list[str | None] = ["open"] * INPUTS
        for sensor, n in self._wired:
            inputs[n] = by_target[faults.IN_CHIP].get(sensor)
        buses = [by_target[faults.ON_BUS].get(bus) for bus in range(2)]
        if self.rig.flow.meter != "sdp810":
            buses[0] = "nack"
        if not self.rig.board.multiplexed:
            buses = ["nack", "nack"]
        return {
            "noise_mK": round(self.setup.noise_K * 1000),
            "input_faults": inputs,
            "bank_faults": [by_target[faults.ON_BANK].get(bank) for bank in range(BANKS)],
            "breakouts": None if self.rig.board.multiplexed else [n for _, n in self._wired],
            "bus_faults": buses,
            "bank_errors": self._bank_errors(),
        }

    def _bank_errors(self) -> list[list[int]]:
        """Gain and offset together, and the cold junction, each reach the datasheet's 2 K by 200 °C."""
        draw, errors = random.Random(self.setup.seed), []
        for _ in range(BANKS):
            sizes = [draw.uniform(-2, 2), draw.uniform(-2, 2)] if self._has("offsets") else [0.0, 0.0]
            if self._has("worst-offsets"):
                sizes = [draw.choice((-2.0, 2.0)), draw.choice((-2.0, 2.0))]
            share = draw.random()
            errors.append([round(sizes[0] * share / 175 * 1e6), round(sizes[0] * (1 - share) * 41_276)])
            errors[-1].append(round(sizes[1] * 1000))
        return errors

    def _actuate(self, actuators: Actuators, seconds: float) -> None:
        faulty = {
            faults.OUTPUTS[n]: f.name for f in self._active or () if f.name in faults.ON_OUTPUT for n in f.targets
        }
        actuators.advance(seconds, self.duties, faulty, self._powered)
        if not actuators.remote:
            return
        re = actuators.re if actuators.moves_flow else self.operating.re
        # The truth is for the knobs, so they follow whatever has been held for a while.
        now, known = np.array([re, self.power_W]), np.array([self.operating.re, self.operating.watts])
        if np.any(np.abs(now - self._calm[:2]) > 0.01 * now):
            self._calm = (re, self.power_W, self.now_s)
        elif self.now_s - self._calm[2] > _CALM_S and self.power_W and np.any(np.abs(now - known) > 0.005 * now):
            self.turn(replace(self.operating, re=re, watts=self.power_W))
        if actuators.moves_flow:
            re *= not self._has("flow-loss")
            self.plant.blow(re)
            self.stream = stream(self.rig, re, self.setup.room_C)

    @property
    def _powered(self) -> bool:
        return self.switched_on and bool(self.permit or not self.rig.heater.contactor or self._has("welded"))

    def _heater_volts(self) -> float:
        if not self._powered:
            return 0.0
        volts = math.sqrt(self.operating.watts * self.rig.heater.resistance_ohm)
        volts = self.laboratory.mains * (
            self.actuators.volts if self.actuators and self.actuators.moves_heater else volts
        )
        if fault := self._has("overheat"):
            volts *= math.sqrt(fault.size)
        if fault := self._has("mains-wander"):
            waves = np.sin(2 * np.pi * self.now_s / np.array([9700, 3100, 430]) + self._phases)
            volts *= 1 + fault.size / 100 * float(waves @ [0.7, 0.25, 0.05])
        return volts

    def _signals(self, seconds: float) -> list[int]:
        heater, board_C = self.rig.heater, self.setup.room_C + 1
        self.laboratory.advance(seconds)
        room_C = self.laboratory.room_C
        if fault := self._has("room-drift"):
            room_C += fault.size * (self.now_s - fault.start_s) / 3600
        if isinstance(self.rig, BodyRig) and not heater.fitted:  # somebody warms it, and hangs it up to cool
            plan, body_C = self.rig.cooling, self.plant.hottest_C
            hot_C, cold_C = max(plan.start_C) + _PAST_K, plan.end_C - _PAST_K / 2
            self.switched_on = self.now_s > _BEFORE_DIP_S and body_C < (hot_C if self.switched_on else cold_C)
        if self.actuators:
            self._actuate(self.actuators, seconds)
        volts = self._heater_volts()
        amps = volts / heater.resistance_ohm
        self.power_W = volts * amps
        before_C, self.true_C = self.plant.hottest_C, self.plant.advance(seconds, self.power_W, room_C)
        if self.power_W and self.plant.hottest_C - before_C > _QUICK_K_s * seconds:
            self._quick_until_s = max(self._quick_until_s, self.now_s + _SHORT_STEP_S)
        self.hottest_C = max(self.hottest_C, self.plant.hottest_C)
        if self.bath_C is not None:
            self.true_C = np.full(len(self.true_C), 1.0) * self.bath_C
        emf = emf_mV(np.minimum(self.true_C, 1370)) - emf_mV(board_C)
        loops = [min(24.0, 4 + 16 * volts / heater.voltage_range_V), min(24.0, 4 + 16 * amps / heater.current_range_A)]
        thinned = (room_C + KELVIN) / (self.setup.room_C + KELVIN) if self._gas else 1.0
        manometer_Pa = self.stream.orifice_Pa * thinned * ATMOSPHERE_Pa / 96_600
        for fault in self._active or ():
            if fault.name == "reversed":
                emf[list(fault.targets)] *= -1
            elif fault.name == "detached":
                emf[list(fault.targets)] = emf_mV(room_C) - emf_mV(board_C)
            elif fault.name in faults.ON_LOOP:
                for loop in fault.targets:
                    loops[loop] = 0.0 if fault.name == "broken-loop" else 4.0
            elif fault.name == "over-range":
                manometer_Pa = 900.0
            elif fault.name.endswith("offsets"):
                manometer_Pa += 0.1
        signals = np.zeros(INPUTS + 4)
        signals[self._inputs] = emf[self._sensors] * 1e6
        signals[INPUTS:] = np.array([board_C, min(manometer_Pa, 1e5), *loops]) * 1000
        return list(signals.round().astype(int).tolist())

    def close(self) -> None:
        self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class EmulatedLine:
    """The bench's serial port inside this process. Reading it is what makes time pass, so runs repeat exactly."""

    name = "emulator"

    def __init__(self, emulator: Emulator, read_s: float = 0.0) -> None:
        self.emulator = emulator
        self.read_s = read_s or emulator.step_s

    def _check(self) -> None:
        if not self.emulator.plugged:
            raise OSError("the cable is unplugged")

    def open(self) -> None:
        self._check()
        self.emulator.host_attached = True

    def close(self) -> None:
        self.emulator.host_attached = False

    def read(self) -> bytes:
        self.emulator.run(self.read_s)
        self._check()
        data = bytes(self.emulator.to_host)
        self.emulator.to_host.clear()
        return data

    def write(self, data: bytes) -> None:
        self._check()
        self.emulator.to_board += data

    def now_s(self) -> float:
        return self.emulator.now_s

    def sleep(self, seconds: float) -> None:
        self.emulator.run(seconds)
