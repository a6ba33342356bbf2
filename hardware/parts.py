"""The parts list."""

import csv
import io
from collections import defaultdict
from collections.abc import Sequence

from hardware.design import BESIDE_THE_BOARD, Part


def parts_csv(parts: Sequence[Part]) -> str:
    alike = defaultdict(list)
    for part in parts:
        alike[part.part_number].append(part)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["count", "references", "value", "part number", "maker", "footprint"])
    for number, group in alike.items():
        first = group[0]
        value = f"{len(first.pins)}-way terminal block" if first.prefix == "J" else first.value
        writer.writerow([len(group), " ".join(part.ref for part in group), value, number, first.maker, first.footprint])
    writer.writerows(
        [count, "off the board", what, number, maker, ""] for count, what, number, maker in BESIDE_THE_BOARD
    )
    return text.getvalue()
