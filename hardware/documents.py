"""The files that are made from the design with no tool but Python."""

from hardware.design import BANKS, Parts, with_plain_inputs
from hardware.drawings.kicad import kicad_schematic
from hardware.drawings.modules import module_wiring
from hardware.drawings.schematic import schematic
from hardware.drawings.starter import starter_wiring
from hardware.drawings.tube import junction_section, tube_layout
from hardware.drawings.wiring import VARIANTS, rig_wiring
from hardware.netlist import kicad_netlist
from hardware.parts import bill_of_materials, parts_csv


def tables(parts: Parts) -> dict[str, bytes]:
    listed = list(parts.values())
    texts = {"heatrig.net": kicad_netlist(listed), "parts.csv": parts_csv(listed), "bom.csv": bill_of_materials(listed)}
    texts["bom-plain.csv"] = bill_of_materials(list(with_plain_inputs(parts).values()))
    return {name: text.encode() for name, text in (texts | kicad_schematic(schematic(parts, BANKS))).items()}


def drawings(parts: Parts) -> dict[str, bytes]:
    return {
        "schematic.svg": schematic(parts).svg(),
        **{f"wiring-{variant}.svg": rig_wiring(parts, variant) for variant in VARIANTS},
        "modules.svg": module_wiring(parts),
        "module-tube.svg": tube_layout(),
        "module-junction.svg": junction_section(),
        "starter.svg": starter_wiring(parts),
    }
