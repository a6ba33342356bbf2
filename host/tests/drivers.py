"""A driver on its own, connected to a twin or to a mock on loopback."""

import socketserver
import threading
from contextlib import closing, contextmanager

from heatrig.devices.instruments.gas_flow import GasFlow
from heatrig.devices.instruments.instrument import TIMEOUT_S, Wiring
from heatrig.devices.instruments.models import model_of
from heatrig.devices.instruments.surroundings import Surroundings
from heatrig.emulator.apparatus import Setup
from heatrig.emulator.simulated import emulated_rig
from heatrig.experiments.plant import OperatingPoint
from heatrig.rig.devices import DeviceSection


class Unhurried(Surroundings):
    """For a mock that needs no pauses."""

    def pause(self, device, seconds):
        pass

    def patience_s(self, device, seconds):
        """A busy machine must not look like a silent device, where a test does not ask for a short wait."""
        return seconds if seconds < TIMEOUT_S else 30


def model(kind, address, functions=None, gas_flow=None, name="a", **keys):
    section = DeviceSection(kind=kind, address=address, **keys)
    return closing(model_of(kind)(Wiring(name, section, functions or {}, "K", Unhurried(), gas_flow or GasFlow())))


@contextmanager
def twinned(rig, device, functions=None, gas_flow=None, faults=()):
    """Gives the driver, its twin and the emulated rig."""
    section = rig.devices[device]
    with emulated_rig(rig, OperatingPoint(800, 0), Setup(faults=faults)) as apparatus:
        wiring = Wiring(device, section, functions or {}, "K", apparatus.twins, gas_flow or GasFlow())
        with closing(model_of(section.kind)(wiring)) as driver:
            yield driver, apparatus.twins.ports[device].twin, apparatus


@contextmanager
def listening(talk):
    """`talk(connection)` serves each client. It gives the VISA address."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            talk(self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        finally:
            server.shutdown()


def serving(handle, ending="\n"):
    """Any simulator that answers `handle(command)` with a line, a list of lines or None."""

    def talk(connection):
        rest = ""
        while data := connection.recv(4096):
            *commands, rest = (rest + data.decode()).split(ending)
            for reply in filter(None, map(handle, commands)):
                lines = [reply] if isinstance(reply, str) else reply
                connection.sendall("".join(line + ending for line in lines).encode())

    return listening(talk)
