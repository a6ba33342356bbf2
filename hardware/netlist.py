"""The netlist, in KiCad's format. SKiDL could write it, but would add the date and this folder's path."""

import uuid
from collections import defaultdict
from collections.abc import Sequence

from hardware.model import Part


def kicad_netlist(parts: Sequence[Part]) -> str:
    lines = ['(export (version "D")', '  (design (source "design.py") (tool "heatrig"))', "  (components"]
    nodes = defaultdict(list)
    for part in parts:
        stamp = uuid.uuid5(uuid.NAMESPACE_OID, part.ref)  # lets KiCad match footprints when the netlist is read again
        lines += [
            f'    (comp (ref "{part.ref}") (value "{part.value}") (footprint "{part.item.footprint}")',
            f'      (fields (field (name "MPN") "{part.item.part_number}"))',
            f'      (sheetpath (names "/") (tstamps "/")) (tstamps "{stamp}"))',
        ]
        for pin in part.pins:
            if pin.net:
                nodes[pin.net].append(
                    f'      (node (ref "{part.ref}") (pin "{pin.number}") (pinfunction "{pin.name}"))'
                )
    lines += ["  )", "  (nets"]
    for code, name in enumerate(sorted(nodes), 1):
        lines += [f'    (net (code "{code}") (name "{name}")', *nodes[name], "    )"]
    return "\n".join([*lines, "  )", ")", ""])
