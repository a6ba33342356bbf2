"""Which of a rig's channels each instrument gives."""

from dataclasses import dataclass
from itertools import compress

from heatrig.channels.channel import METERS, Channels, Fault
from heatrig.devices.board.conversion import board_channels
from heatrig.devices.instruments.instrument import Key
from heatrig.devices.scaling import meter_scaling, scaling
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


def channel_map(rig: Rig, board_rig: Rig | None) -> tuple[Channels, list[Tap]]:
    """The instruments' meters come first, and then those of any board."""
    taps = [
        Tap(sensor.device, sensor.channel, "temperature", place, *scaling(rig, sensor, sensor.unit or "C"))
        for place, sensor in enumerate(rig.sensors.values())
        if sensor.device and sensor.channel is not None
    ]
    meters = []
    for place, (name, meter) in enumerate(rig.device_meters.items(), len(rig.sensors)):
        (role, scaled), device = meter_scaling(rig, name, meter), meter.device or ""
        key = name if rig.devices[device].kind in (*SUPPLIES, *CONTROLLERS) or meter.channel is None else meter.channel
        taps.append(Tap(device, key, meter.measures, place, *scaled))
        meters.append(METERS[role])
    if board_rig:
        fitted = [board_rig.heater.metered] * 2 + [board_rig.flow.meter == "sdp810"] + [True] * len(rig.board_meters)
        meters += compress(board_channels(board_rig)[len(rig.sensors) :], fitted)
    return Channels.of(rig, meters), taps
