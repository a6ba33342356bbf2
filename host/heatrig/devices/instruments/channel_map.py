"""Which of a rig's channels each instrument gives, and the conversion of its numbers to heatrig's units."""

from dataclasses import dataclass

from heatrig.channels import units
from heatrig.channels.channel import METERS, Channels, Fault
from heatrig.devices.board.conversion import board_channels
from heatrig.devices.instruments.instrument import Key
from heatrig.devices.instruments.models import alicat
from heatrig.errors import InputError
from heatrig.physics.fluid import ATMOSPHERE_Pa, fluid_of
from heatrig.rig.devices import CONTROLLERS, QUANTITIES, SUPPLIES
from heatrig.rig.model import Rig
from heatrig.rig.sections import Source

_POSSIBLE_C = (-200.0, 1820.0)
_FLOW_ROLES = {"flow": "volume", "standard flow": "mass", "mass flow": "mass", "pressure": "manometer"}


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


def _flow_role(rig: Rig, unit: str, quantity: str, is_alicat: bool) -> tuple[str, float]:
    """The role, and a further factor."""
    if quantity == "velocity":
        return ("velocity", 3600 * rig.flow_area_m2) if rig.size_mm else ("speed", 1.0)
    if not rig.size_mm or (quantity == "pressure" and not rig.flow.orifice_mm):
        raise InputError(f"Rig {rig.name}: a flow in {unit} needs {'flow.orifice_mm' if rig.size_mm else 'a tube'}.")
    if quantity != "standard flow":
        return _FLOW_ROLES[quantity], 1.0
    standard_C = 0.0 if units.usual_standard_C(unit) is None else rig.flow.standard_C
    if (standard_C := alicat.STANDARD_C if standard_C is None and is_alicat else standard_C) is None:
        raise InputError(
            f"Rig {rig.name}: give flow.standard_C, the temperature at which the meter's {unit} is counted."
        )
    if (gas := fluid_of(rig, max(standard_C, 1.0))).liquid:
        raise InputError(f"Rig {rig.name}: {unit} is a gas's flow, and {rig.fluid} is a liquid.")
    return "mass", float(gas.at(standard_C, ATMOSPHERE_Pa).density) / 3600


def _tap(rig: Rig, source: Source, key: Key, function: str, place: int, unit: str, more: float = 1.0) -> Tap:
    found = units.lookup(unit)
    assert source.device and found
    device, scale = rig.devices[source.device], 1.0 if source.scale is None else source.scale
    offset = (device.offset * scale + (source.offset or 0)) * found[1] + found[2]
    return Tap(source.device, key, function, place, device.scale * scale * found[1] * more, offset * more)


def channel_map(rig: Rig, board_rig: Rig | None) -> tuple[Channels, list[Tap]]:
    """The instruments' meters come first, and then those of any board."""
    taps = [
        _tap(rig, sensor, sensor.channel, "temperature", place, sensor.unit or "C")
        for place, sensor in enumerate(rig.sensors.values())
        if sensor.device and sensor.channel is not None
    ]
    meters = []
    for place, (name, meter) in enumerate(rig.device_meters.items(), len(rig.sensors)):
        kind, role, more = rig.devices[meter.device].kind, name.replace("_", " "), 1.0
        unit = meter.unit or (alicat.UNIT if kind in CONTROLLERS else QUANTITIES[name][1])
        if name == "flow":
            role, more = _flow_role(rig, unit, (units.lookup(unit) or ("",))[0], kind in CONTROLLERS)
        key = name if kind in (*SUPPLIES, *CONTROLLERS) or meter.channel is None else meter.channel
        taps.append(_tap(rig, meter, key, meter.measures, place, unit, more))
        meters.append(METERS[role])
    if board_rig:
        fitted = ["voltage", "current"] * board_rig.heater.metered + ["manometer"] * (board_rig.flow.meter == "sdp810")
        meters += [each for each in board_channels(board_rig) if each.role in fitted]
    return Channels.of(rig, meters), taps
