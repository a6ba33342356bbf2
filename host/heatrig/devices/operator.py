"""The operator as a device: what they type in place of a meter is a channel, and what they type next is an event."""

from collections.abc import Callable, Iterable, Iterator

from heatrig.channels.channel import Channels
from heatrig.channels.samples import TYPED_ROLES
from heatrig.devices.device import Device, DeviceEvent
from heatrig.rig.channel import METERS


class Operator(Device):
    channels = Channels(METERS[role] for role in TYPED_ROLES)

    def __init__(self, lines: Callable[[], Iterable[str]], understand: Callable[[str], Iterable[DeviceEvent]]) -> None:
        self._lines, self._understand = lines, understand

    def read(self) -> Iterator[DeviceEvent]:
        """Each line is understood only after those before it have taken effect."""
        return (event for line in self._lines() for event in self._understand(line))
