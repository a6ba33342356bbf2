"""The firmware's interlock and power regulator, run on the host for a bench supply."""

import math
from collections.abc import Mapping
from types import SimpleNamespace

from heatrig.channels.calibration import Calibration
from heatrig.channels.channel import Fault
from heatrig.devices.board.config import board_config
from heatrig.devices.board.firmware import firmware_module
from heatrig.devices.board.frames import PROTOCOL, Trip
from heatrig.devices.board.interlock import trip_text
from heatrig.errors import InputError
from heatrig.experiments.registry import envelope_of
from heatrig.records import Settings
from heatrig.rig.declaration import FLOW_RATE
from heatrig.rig.model import Rig
from heatrig.rig.sections import INPUTS
from heatrig.rig.wall_limit import wall_limit

_ROOM_C = 25.0  # in place of the board's cold junction, if no sensor shows the room
_FLOWING = 1000  # the interlock compares a flow with its limit, in any unit. Here the limit is always this number
_NEVER_TRIPPED = [0, 255, 0, 0]  # no trip, no input, no earlier trips, and no ceiling on the wall
_OWN_TEXTS = {
    Trip.FLOW_LOST: "the flow was lost. Check the fan, the pump or the gas supply.",
    Trip.FLOW_UNKNOWN: "the flow meter gives no reading.",
    Trip.HOST_SILENT: "heatrig itself was stopped for too long.",
    Trip.UNPERMITTED_POWER: "the meters showed power after the supply had been told to switch off. Isolate the rig. "
    "Check the supply, and that the heater is on the output that the rig file names.",
    Trip.POWER_LOST: "the heater lost its power. Check the emergency stop, the thermal cut-out, the heater's leads "
    "and the supply's own protection.",
    Trip.NOT_FOLLOWING: "the supply does not follow its set-point. Check the heater and heater.resistance_ohm.",
}


def _ignore(*_: object) -> None:
    """The host reads the permit from the interlock, and keeps its trips in the run file."""


def _with_inputs(rig: Rig) -> Rig:
    """The interlock knows sensors by their inputs, so those that it watches are given one each."""
    read = {name: sensor for name, sensor in rig.sensors.items() if sensor.device or sensor.input is not None}
    watched = [name for name, sensor in read.items() if rig.guards(sensor)]
    watched += [name for name, sensor in read.items() if sensor.role == "inlet"][:1]
    if len(watched) > INPUTS:
        raise InputError(f"Rig {rig.name}: the interlock can watch at most {INPUTS - 1} wall sensors.")
    inputs = {name: watched.index(name) if name in watched else None for name in rig.sensors}
    sensors = {name: sensor.model_copy(update={"input": inputs[name]}) for name, sensor in rig.sensors.items()}
    return rig.model_copy(update={"sensors": sensors})


class Guard:
    def __init__(self, rig: Rig, calibration: Calibration, settings: Settings, most_V: float, most_A: float) -> None:
        self._rig, self._own_rig, self._calibration = rig, _with_inputs(rig), calibration
        self._inputs = {i: s.input for i, s in enumerate(self._own_rig.sensors.values()) if s.input is not None}
        self._most_V, self._most_A, self._room_C = most_V, most_A, math.nan
        self._uptime, self._power = SimpleNamespace(seconds=0), firmware_module("regulators").PowerRegulator()
        unset = firmware_module("config").Config(firmware_module("config").UNSET)
        self.interlock = firmware_module("interlock").Interlock(
            switch=_ignore, uptime=self._uptime, config=unset, remembered=_NEVER_TRIPPED, save=_ignore
        )
        self._begun_s: float | None = None  # the interlock counts its time from its first check, as from a boot
        self._fresh: set[int] = set()  # the inputs that have had a valid reading since the last check
        self._read_s: dict[int, float] = {}  # when each last had one
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        rig, flow_m3h = self._rig, settings.flow_m3h or settings.set_flow_m3h
        flow_m3h = flow_m3h or (settings.set_point.flow_m3h if settings.set_point else None)
        extremes = envelope_of(rig, flow_m3h, settings.manometer_Pa, settings.exclude)
        numbers = board_config(self._own_rig, None, not settings.no_flow, settings.exclude, extremes).numbers[PROTOCOL]
        config, self._pressure_Pa = firmware_module("config").Config([1, *numbers]), settings.pressure_Pa
        limit_C = wall_limit(rig, settings.pressure_Pa).celsius
        config.limit_quarters = 4 * min(self._calibration.uncorrected_C(rig.names[i], limit_C) for i in self._inputs)
        config.metered = True
        config.contactor = True  # the supply's output takes its place
        config.zero_asked = False
        config.full_scale_W = self._most_V * self._most_A
        config.supply_W = self._most_V**2 / rig.heater.resistance_ohm
        config.min_flow_mPa = _FLOWING * bool(
            rig.declared.has(FLOW_RATE) and rig.measures_flow and not settings.no_flow
        )
        self.interlock.configure(config)

    def take(self, values: Mapping[int, float | Fault]) -> None:
        """Fresh readings, by their places among the rig's channels."""
        rooms = (values.get(i, Fault.NO_READING) for i in self._rig.indices("ambient"))
        if math.isnan(self._room_C) and (read := [each for each in rooms if not isinstance(each, Fault)]):
            self._room_C = min(max(read[0], 5.0), 40.0)
        room_C = _ROOM_C if math.isnan(self._room_C) else self._room_C
        for place in self._inputs.keys() & values.keys():
            quarters = None if isinstance(celsius := values[place], Fault) else 4 * float(celsius)
            self.interlock.reading(self._inputs[place], quarters, 4 * room_C)
            if quarters is not None:
                self._fresh.add(self._inputs[place])

    def _note_age_of_readings(self, now_s: float) -> None:
        """The wall warms unseen while a device is late. Once no reading is valid, the bound climbs by itself."""
        self._read_s |= dict.fromkeys(self._fresh, now_s)
        self._fresh.clear()
        sensors = self.interlock.wall.sensors
        ages_s = [now_s - self._read_s[n] for n, sensor in sensors.items() if sensor.valid]
        if ages_s:
            self.interlock.reading_age_s = max(ages_s)

    def check(
        self, now_s: float, seconds: float, power_W: float | None, flow_share: float | None, was_on: bool
    ) -> None:
        """`flow_share` is the flow over the least that counts. None is no reading."""
        interlock = self.interlock
        self._begun_s = now_s if self._begun_s is None else self._begun_s
        self._uptime.seconds = int(now_s - self._begun_s)
        self._note_age_of_readings(now_s)
        full_scale_W = interlock.config.full_scale_W
        share = None if power_W is None else math.sqrt(max(power_W, 0) / full_scale_W)
        power_due = was_on and firmware_module("zero_power").is_clear_of_zero(self._power.wanted_W, full_scale_W)
        interlock.meters_read(share, share, power_due)
        if was_on and not self._power.follows(interlock.config, seconds, power_W):
            interlock.trip_for(Trip.NOT_FOLLOWING)
        interlock.end_scan(seconds, share, share, None if flow_share is None else _FLOWING * flow_share)
        interlock.host_heard(self._uptime.seconds)

    def volts_for(self, power_W: float) -> float:
        self._power.aim(self.interlock.config, power_W)
        return float(self._power.share * self._most_V)

    def why(self, reason: int, input_number: int = 255) -> str:
        own = next((text for trip, text in _OWN_TEXTS.items() if trip == reason), None)
        return own or trip_text(self._own_rig, reason, input_number, PROTOCOL, self._pressure_Pa)
