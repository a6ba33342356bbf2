"""The parts list."""

import csv
import io
from collections import defaultdict
from collections.abc import Sequence

from hardware.catalogue import BESIDE_THE_BOARD
from hardware.model import Part

_UNCHECKED = "NOT CHECKED"


def parts_csv(parts: Sequence[Part]) -> str:
    alike = defaultdict(list)
    for part in parts:
        alike[part.item].append(part.ref)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["count", "references", "value", "part number", "maker", "footprint", "rating", "checked against"])
    for item, refs in alike.items():
        facts = item.value, item.part_number, item.maker, item.footprint, item.rating, item.checked or _UNCHECKED
        writer.writerow([len(refs), " ".join(refs), *facts])
    for count, what, number, maker, checked in BESIDE_THE_BOARD:
        writer.writerow([count, "off the board", what, number, maker, "", "", checked or _UNCHECKED])
    return text.getvalue()
