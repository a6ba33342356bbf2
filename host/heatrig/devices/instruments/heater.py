"""Drives a heater from a bench supply, under the interlock."""

from contextlib import suppress

from heatrig.channels.calibration import Calibration
from heatrig.channels.channel import Fault
from heatrig.devices.device import DeviceEvent, Notice
from heatrig.devices.instruments.guard import Guard
from heatrig.devices.instruments.instrument import InstrumentError
from heatrig.devices.instruments.limits import supply_limits
from heatrig.devices.instruments.sources import InstrumentSource
from heatrig.devices.instruments.supply import Supply
from heatrig.records import Settings
from heatrig.rig.model import Rig

_FALL_S = 6.0  # for an output that was switched off to show no power
_SPARE_S = 3.0  # of silence beyond the watchdog's time, so that it surely acts
_LEAST_CHANGE = 0.0005  # of the voltage, that is worth a command
_TRIES = 3  # to switch off at the end


class SupplyHeater:
    """Any message feeds a supply's watchdog, so it is spoken to only in the cycle that checks the temperatures."""

    def __init__(
        self,
        source: InstrumentSource,
        rig: Rig,
        calibration: Calibration,
        settings: Settings,
        period_s: float,
        events: list[DeviceEvent],
    ) -> None:
        assert isinstance(source.instrument, Supply)
        self._source, self._supply, self._events, self._live_W = (
            source,
            source.instrument,
            events,
            rig.safety.min_power_W,
        )
        self.limits = limits = supply_limits(rig, settings, bool(self._supply.watchdog), period_s)
        self.guard = Guard(rig, calibration, settings, limits.most_V, limits.most_A)
        self.is_on, self.trip, self.pause = False, "", ""
        self._volts = self._off_s = 0.0
        self._checked_s: float | None = None
        source.retry_s = max(source.retry_s, limits.watchdog_s + _SPARE_S)

    def make_safe(self) -> None:
        self._supply.make_safe(self.limits.most_V, self.limits.most_A, self.limits.watchdog_s)

    def clear_trip(self) -> None:
        self.trip = ""
        self.guard.interlock.clear(self.guard.interlock.trips)

    def cycle(self, now_s: float, wanted: bool, power_W: float, flow_share: float | None) -> None:
        """Call it straight after the wall has been read."""
        interlock, source, watchdog_s = self.guard.interlock, self._source, self.limits.watchdog_s
        seconds, self._checked_s = 0.0 if self._checked_s is None else now_s - self._checked_s, now_s
        if lapsed := self.is_on and 0 < watchdog_s <= seconds + 1:
            self._events.append(
                Notice("pause", f"The supply was not reached for {seconds:.0f} s, so its watchdog acted.")
            )
        source.poll()
        read = source.last.values["power"] if source.last else Fault.NO_DEVICE
        measured_W = None if isinstance(read, Fault) else read
        interlock.arm(wanted and source.is_open and not (self.trip or lapsed))
        self.guard.check(now_s, min(seconds, watchdog_s or seconds), measured_W, flow_share, self.is_on and not lapsed)
        self._report()
        try:
            if source.is_open:
                self._obey(now_s, power_W if interlock.permitted else None, measured_W or 0.0)
        except InstrumentError as error:
            self._supply.abandon()
            source.drop(error)
        if self.is_on and not source.is_open:
            self.is_on, self._off_s = False, now_s
            then = f"Its watchdog switches it off within {watchdog_s} s." if watchdog_s else "SWITCH IT OFF BY HAND."
            self._events.append(Notice("alarm", f"The supply may still be on. {then}"))

    def _obey(self, now_s: float, power_W: float | None, measured_W: float) -> None:
        """With no `power_W`, the output must be off."""
        volts = self.guard.volts_for(min(power_W or 0.0, self.limits.most_W))
        if power_W is None and self.is_on:
            self._supply.switch_off()
            self.is_on, self._off_s = False, now_s
        elif power_W is None and measured_W > self._live_W and now_s - self._off_s > _FALL_S:
            raise InstrumentError(f"it gives {measured_W:.3g} W, although it should be off")
        elif power_W is not None and not self.is_on:
            self.make_safe()
            self.is_on, self._volts = True, volts
            self._supply.set_voltage(volts, switch_on=True)
        elif power_W is not None and abs(volts - self._volts) > _LEAST_CHANGE * volts:
            self._volts = volts
            self._supply.set_voltage(volts, switch_on=False)

    def _report(self) -> None:
        interlock, why = self.guard.interlock, self.guard.why
        if interlock.trip and not self.trip:
            self.trip = f"The heater tripped off, because {why(interlock.trip, interlock.trip_input)}"
            self._events.append(Notice("trip", self.trip))
        before, self.pause = (
            self.pause,
            f"The heater is paused, because {why(interlock.pause)}" if interlock.pause else "",
        )
        if self.pause != before and not self.trip:
            self._events.append(Notice("pause", self.pause) if self.pause else Notice("unpaused", "The pause is over."))

    def switch_off(self) -> bool:
        """True once the supply has said that its output is off."""
        self.guard.interlock.arm(False)
        for _ in range(_TRIES):
            with suppress(InstrumentError):
                if not self._source.is_open:
                    self._source.open()
                self._supply.switch_off()
                self.is_on = False
                return True
            self._source.close()
        return False

    def release(self) -> None:
        if self._source.is_open and not self.is_on:
            with suppress(InstrumentError):
                self._supply.switch_off()
                self._supply.release()
