"""Writes the tables of docs/reference/performance.md from the record, so that each figure is stated in one place.

A table stands between two comments. The first names its groups, and each of those gets a column.
The list of missed targets is written in the same way.
"""

import re
from collections import defaultdict
from pathlib import Path

from benchmarks.record import Figure, Group, Record

PATH = Path(__file__).parents[1] / "docs" / "reference" / "performance.md"
_TABLE = re.compile(r"(<!-- figures of (?P<groups>[^>]+?) -->\n).*?(<!-- end -->)", re.DOTALL)
_MISSED = re.compile(r"(<!-- missed targets -->\n).*?(<!-- end -->)", re.DOTALL)
_HEADING = re.compile(r"^#+ (.+)$", re.MULTILINE)


def shown(value: float, figure: Figure) -> str:
    """To three significant digits, with its unit."""
    if figure.unit == "share":
        return f"{100 * value:.3g} %"
    rounded = float(f"{value:.3g}")
    return f"{rounded:g} {figure.unit}".strip()


def target_text(figure: Figure) -> str:
    if figure.at_least is not None and figure.at_most is not None:
        return f"{shown(figure.at_least, figure)} to {shown(figure.at_most, figure)}"
    if figure.at_least is not None:
        return f"≥ {shown(figure.at_least, figure)}"
    if figure.at_most is not None:
        return f"≤ {shown(figure.at_most, figure)}"
    return ""


def _recorded_text(figure: Figure | None) -> str:
    if figure is None:
        return ""
    if figure.recorded is None:
        return "No record"
    text = shown(figure.recorded, figure)
    return f"**{text}**" if figure.misses_target(figure.recorded) else text


def _seeds_text(group: Group) -> str:
    if group.seeds:
        return f"{group.seeds[0]} to {group.seeds[1]}"
    return ""


def _row(cells: list[str]) -> str:
    return "| " + " | ".join(cells) + " |\n"


def _figure_row(label: str, groups: list[Group]) -> str:
    """Where the groups' targets differ, they are listed in the order of the columns."""
    figures = [next((each for each in group.figures.values() if each.label == label), None) for group in groups]
    targets = [target_text(figure) for figure in figures if figure]
    targets = [target for target in targets if target]
    if len(set(targets)) == 1:
        targets = targets[:1]
    return _row([label, *map(_recorded_text, figures), "; ".join(targets)])


def table(names: list[str], record: Record) -> str:
    groups = [record.groups[name] for name in names]
    text = _row(["Figure", *(f"`{name}`" for name in names), "Target"])
    text += "|---" * (len(names) + 2) + "|\n"
    seeds = [_seeds_text(group) for group in groups]
    if any(seeds):
        text += _row(["Seeds", *seeds, ""])
    labels = dict.fromkeys(figure.label for group in groups for figure in group.figures.values())
    return text + "".join(_figure_row(label, groups) for label in labels)


def groups_in(page: str) -> list[str]:
    return [name for found in _TABLE.finditer(page) for name in found["groups"].split(", ")]


def _link_to_section(page: str, position: int) -> str:
    heading = _HEADING.findall(page, 0, position)[-1]
    anchor = re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
    return f"[{heading}](#{anchor})"


def _missed_targets(page: str, record: Record) -> str:
    """It names the figures without their values, which stand in their own tables."""
    text = _row(["Section", "Figure", "Groups"]) + "|---|---|---|\n"
    for found in _TABLE.finditer(page):
        groups_by_label = defaultdict(list)
        for name in found["groups"].split(", "):
            for figure in record.groups[name].figures.values():
                if figure.recorded is not None and figure.misses_target(figure.recorded):
                    groups_by_label[figure.label].append(f"`{name}`")
        for label, groups in groups_by_label.items():
            text += _row([_link_to_section(page, found.start()), label, ", ".join(groups)])
    return text


def with_tables(page: str, record: Record) -> str:
    def filled(found: re.Match[str]) -> str:
        return f"{found[1]}\n{table(found['groups'].split(', '), record)}\n{found[3]}"

    def listed(found: re.Match[str]) -> str:
        return f"{found[1]}\n{_missed_targets(page, record)}\n{found[2]}"

    return _MISSED.sub(listed, _TABLE.sub(filled, page))


def update(record: Record) -> None:
    page = PATH.read_text(encoding="utf-8")
    PATH.write_text(with_tables(page, record), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    update(Record.load())
