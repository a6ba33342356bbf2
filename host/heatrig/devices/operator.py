"""The operator as a device: what they type in place of a meter is a channel, and what they type next is an event."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from heatrig.channels.channel import FLOW_ROLES, METERS, POWER_ROLES, Channels
from heatrig.channels.samples import Samples
from heatrig.devices.device import Device, DeviceEvent
from heatrig.records import Settings

_TYPED = {"power": "power_W", "manometer": "manometer_Pa", "volume": "flow_m3h"}  # each role's field in Settings


class Operator(Device):
    channels = Channels(METERS[role] for role in _TYPED)

    def __init__(self, lines: Callable[[], Iterable[str]], understand: Callable[[str], Iterable[DeviceEvent]]) -> None:
        self._lines, self._understand = lines, understand

    def read(self) -> Iterator[DeviceEvent]:
        """Each line is understood only after those before it have taken effect."""
        return (event for line in self._lines() for event in self._understand(line))


def with_typed(samples: Samples, settings: Settings) -> Samples:
    """A typed power or flow takes the place of every channel that measures it."""
    typed = {role: value for role, name in _TYPED.items() if (value := getattr(settings, name)) is not None}
    if not typed:
        return samples
    kept, channels = _replaced(samples.channels, tuple(typed))
    constant = np.full((len(samples), len(typed)), list(typed.values()))
    values = np.hstack([samples.values[:, kept], constant])
    faults = np.hstack([samples.faults[:, kept], np.zeros(constant.shape, np.uint8)])
    return replace(samples, values=values, faults=faults, channels=channels)


@lru_cache(16)
def _replaced(channels: Channels, typed: tuple[str, ...]) -> tuple[list[int], Channels]:
    replaced = [role for group in (POWER_ROLES, FLOW_ROLES) if set(group) & set(typed) for role in group]
    kept = [i for i, channel in enumerate(channels) if channel.role not in replaced]
    return kept, Channels([*(channels[i] for i in kept), *(METERS[role] for role in typed)])
