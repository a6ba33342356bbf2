"""The files that are made from the design with no tool but Python."""

from hardware.design import Parts
from hardware.drawings.schematic import schematic
from hardware.drawings.wiring import rig_wiring, starter_wiring
from hardware.netlist import kicad_netlist
from hardware.parts import parts_csv


def tables(parts: Parts) -> dict[str, bytes]:
    listed = list(parts.values())
    return {"heatrig.net": kicad_netlist(listed).encode(), "parts.csv": parts_csv(listed).encode()}


def drawings(parts: Parts) -> dict[str, bytes]:
    return {
        "schematic.svg": schematic(parts).svg(),
        "wiring-variac.svg": rig_wiring(parts, driven=False),
        "wiring-supply.svg": rig_wiring(parts, driven=True),
        "starter.svg": starter_wiring(parts),
    }
