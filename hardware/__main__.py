"""Makes the netlist, the schematic and the parts list from design.py."""

import sys
from pathlib import Path

from hardware.design import board
from hardware.netlist import kicad_netlist
from hardware.parts import parts_csv
from hardware.rules import rule_check
from hardware.schematic import schematic_svg

folder, blocks = Path(__file__).resolve().parent, board()
parts = [part for block in blocks.values() for part in block]
if findings := rule_check(parts):
    sys.exit("\n".join(findings))
(folder / "heatrig.net").write_text(kicad_netlist(parts), encoding="utf-8")
(folder / "schematic.svg").write_bytes(schematic_svg(blocks))
(folder / "parts.csv").write_text(parts_csv(parts), encoding="utf-8")
print(f"{len(parts)} parts; the electrical rule check found nothing")
