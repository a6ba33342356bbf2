"""Measures groups of figures, and compares each figure with its record and with its target."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import platform
import tempfile
import time
import traceback
from dataclasses import dataclass, field
from pathlib import Path

import click

from benchmarks import manual
from benchmarks.groups import CAMPAIGNS, Figures, Trial
from benchmarks.record import Group, Record

Seeds = tuple[int, int] | None  # the first and the last


@dataclass
class Findings:
    """Each entry is a line for the summary."""

    missed: list[str] = field(default_factory=list)
    not_compared: list[str] = field(default_factory=list)
    regressions: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def show(self) -> None:
        sections = {
            "Missed targets": self.missed,
            "Not compared with a record": self.not_compared,
            "Regressions": self.regressions,
            "Groups that failed to run": self.failures,
        }
        for title, lines in sections.items():
            click.echo(f"\n{title}:")
            for line in lines or ["none"]:
                click.echo(f"  {line}")


def _seeds_to_run(group: Group, chosen: Seeds, full: bool) -> Seeds:
    if group.seeds is None:
        return None
    if chosen:
        return chosen
    if full and group.full_seeds:
        return group.full_seeds
    return group.seeds


def _measure(name: str, group: Group, seeds: Seeds, jobs: int) -> Figures:
    click.echo(f"\n{name}, seeds {seeds[0]} to {seeds[1]}" if seeds else f"\n{name}")
    seed_range = range(seeds[0], seeds[1] + 1) if seeds else range(0)
    begun_s = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        measured = CAMPAIGNS[name](Trial(seed_range, Path(folder), jobs))
    click.echo(f"  It took {time.monotonic() - begun_s:.0f} s.")
    unmatched = measured.keys() ^ group.figures.keys()
    if unmatched:
        raise ValueError(f"The campaign and the record must have the same figures. Only one has {sorted(unmatched)}.")
    return measured


def _judge(name: str, record: Record, measured: Figures, compare: bool, findings: Findings) -> None:
    """Prints each figure, and notes those that call for attention."""
    for key, figure in record.groups[name].figures.items():
        value = measured[key]
        line = f"{figure.label}: {manual.shown(value, figure)}"
        if compare and figure.recorded is not None:
            line += f", record {manual.shown(figure.recorded, figure)}"
        if manual.target_text(figure):
            line += f", target {manual.target_text(figure)}"
        click.echo(f"  {line}")

        if figure.misses_target(value):
            findings.missed.append(f"{name}: {line}")
        if compare and figure.recorded is None:
            findings.not_compared.append(f"{name}: {figure.label}")
        if compare and figure.has_regressed(value, record.allowances[figure.allowance]):
            findings.regressions.append(f"{name}: {line}")
    if not compare:
        findings.not_compared.append(f"{name}: the whole group")


def _record_afresh(name: str, measured: Figures, seeds: Seeds) -> None:
    """The file is read again, because another run may have recorded another group in the meantime."""
    record = Record.load()
    record.groups[name].take(measured, seeds)
    record.save()
    manual.update(record)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(CAMPAIGNS)), metavar="[GROUP]...")
@click.option("--full", is_flag=True, help="Run the large campaigns, against the targets alone.")
@click.option("--seeds", "chosen", type=click.IntRange(min=0), nargs=2, metavar="FIRST LAST", help="Run these seeds.")
@click.option("--record", "afresh", is_flag=True, help="Make the figures and their seeds the record, and the manual's.")
@click.option("--jobs", type=click.IntRange(min=1), default=os.cpu_count() or 1, help="How many processes to use.")
def main(names: tuple[str, ...], full: bool, chosen: Seeds, afresh: bool, jobs: int) -> None:
    """Measure each GROUP of docs/reference/performance.md, or else all of them, which takes hours.

    The exit status is 1 if a figure is worse than its record by more than its allowance, or if a group fails to run.
    A missed target is listed, but does not fail.
    """
    if chosen and chosen[0] > chosen[1]:
        raise click.UsageError("--seeds takes the first seed, and then the last.")
    click.echo(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    record = Record.load()
    findings = Findings()
    for name in names or CAMPAIGNS:
        group = record.groups[name]
        seeds = _seeds_to_run(group, chosen, full)
        try:
            measured = _measure(name, group, seeds, jobs)
            _judge(name, record, measured, seeds == group.seeds and not full, findings)
            if afresh:
                _record_afresh(name, measured, seeds)
        except Exception as error:  # one group's failure must not cost the hours of the others
            traceback.print_exc()
            findings.failures.append(f"{name}: {type(error).__name__}: {error}")
    findings.show()
    if findings.failures or (findings.regressions and not afresh):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
