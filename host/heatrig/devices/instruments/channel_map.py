"""Which of a rig's channels each instrument gives."""

from dataclasses import dataclass
from itertools import compress

from heatrig.channels.channel import Channels, Fault
from heatrig.devices.board.conversion import board_channels
from heatrig.devices.instruments.instrument import Key
from heatrig.devices.scaling import meter_scaling, scaling
from heatrig.errors import InputError
from heatrig.rig.devices import CONTROLLERS, SUPPLIES
from heatrig.rig.model import Rig

_POSSIBLE_C = (-200.0, 1820.0)


@dataclass(frozen=True)
class Tap:
    """One channel of one instrument."""

    device: str
    key: Key
    function: str
    place: int  # among the rig's channels
    factor: float
    offset: float

    def converted(self, raw: float | Fault) -> float | Fault:
        if isinstance(raw, Fault):
            return raw
        value = raw * self.factor + self.offset
        return (
            value if self.function != "temperature" or _POSSIBLE_C[0] < value < _POSSIBLE_C[1] else Fault.OUT_OF_RANGE
        )


def require_separate_registers(rig: Rig, taps: list[Tap]) -> None:
    """A Modbus module may be written as several devices, so a forgotten unit_id would repeat another's readings."""
    readers: dict[tuple[object, ...], str] = {}
    for tap in taps:
        device = rig.devices[tap.device]
        if device.kind != "modbus":
            continue
        unit_id = 1 if device.unit_id is None else device.unit_id
        other = readers.setdefault((device.address, unit_id, device.registers, tap.key), tap.device)
        if other != tap.device:
            raise InputError(
                f"The devices {other} and {tap.device} both read register {tap.key} of one module. Give each module "
                "its own unit_id."
            )


def temperature_units(rig: Rig, device: str) -> dict[Key, str]:
    """That a device's readings must be in, by channel. A reading that the rig file rescales may be in any."""
    section = rig.devices[device]
    if section.scale != 1 or section.offset != 0:
        return {}
    return {
        sensor.channel: sensor.unit or "C"
        for sensor in rig.sensors.values()
        if sensor.device == device and sensor.channel and sensor.scale is None and sensor.offset is None
    }


def channel_map(rig: Rig, board_rig: Rig | None) -> tuple[Channels, list[Tap]]:
    """The instruments' meters come first, and then those of any board."""
    taps = [
        Tap(sensor.device, sensor.channel, "temperature", place, *scaling(rig, sensor, sensor.unit or "C"))
        for place, sensor in enumerate(rig.sensors.values())
        if sensor.device and sensor.channel is not None
    ]
    meters = []
    for place, (name, meter) in enumerate(rig.device_meters.items(), len(rig.sensors)):
        channel, scaled = meter_scaling(rig, name, meter)
        device = meter.device or ""
        key = name if rig.devices[device].kind in (*SUPPLIES, *CONTROLLERS) or meter.channel is None else meter.channel
        taps.append(Tap(device, key, meter.measures, place, *scaled))
        meters.append(channel)
    if board_rig:
        fitted = [board_rig.heater.metered] * 2 + [board_rig.flow.meter == "sdp810"] + [True] * len(rig.board_meters)
        meters += compress(board_channels(board_rig)[len(rig.sensors) :], fitted)
    return Channels.of(rig, meters), taps
