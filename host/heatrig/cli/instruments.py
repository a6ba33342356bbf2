"""check, for a rig that has instruments."""

import math
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any

import click

from heatrig.channels.calibration import Calibration
from heatrig.channels.channel import Fault
from heatrig.channels.samples import Samples
from heatrig.cli import options
from heatrig.cli.emulation import Emulation
from heatrig.devices.board.ports import SerialLine
from heatrig.devices.device import Notice, RawSamples
from heatrig.devices.instruments.bench import NO_INTERLOCK, Bench
from heatrig.devices.instruments.instrument import InstrumentError
from heatrig.devices.instruments.limits import supply_limits
from heatrig.devices.instruments.supply import Supply
from heatrig.devices.instruments.surroundings import Surroundings
from heatrig.emulator.simulated import emulated_rig
from heatrig.errors import HeatrigError, counted
from heatrig.physics.wall_limit import wall_limit
from heatrig.records import Settings
from heatrig.report.tables import DisplayTable
from heatrig.report.terminal import say, show
from heatrig.report.text import EMULATED, printable
from heatrig.rig.model import Rig

_PLAUSIBLE_C = (0.0, 400.0)


def _one_scan(bench: Bench, warnings: list[str]) -> Samples:
    """It waits for any device that streams, until that has been heard or has been given up."""
    while True:
        events = bench.read()
        warnings += [event.text for event in events if isinstance(event, Notice) and event.kind == "safety"]
        for samples in (event.samples for event in events if isinstance(event, RawSamples)):
            if all(source.problem or source.last for source in bench.instruments.values()):
                return samples


def _of_the_supply(rig: Rig, bench: Bench, hints: list[str]) -> list[str]:
    if not (rig.supply and isinstance(supply := bench.instruments[rig.supply].instrument, Supply)):
        return [NO_INTERLOCK] * (rig.heater.fitted and not rig.switches_heater)
    with suppress(InstrumentError):
        hints += [f"The output of {rig.supply} is on. A run switches it off first."] * supply.is_on()
    limits = supply_limits(rig, Settings(), bool(supply.watchdog), bench.period_s)
    return [*limits.cautions, limits.if_host_dies]


def _findings(rig: Rig, bench: Bench, calibration: Calibration) -> tuple[dict[str, Any], Samples]:
    hints, warnings = list[str](), list[str]()
    try:
        bench.connect_board(False, Settings(), calibration)
    except HeatrigError as error:
        hints.append(str(error))
    samples = calibration.apply(_one_scan(bench, warnings))
    names, count, sources = bench.channels.names, len(rig.sensors), bench.instruments
    values = dict(zip(names, samples.values[0].tolist(), strict=True))
    faults = {
        name: Fault(code).text
        for name, code in zip(names, samples.faults[0], strict=True)
        if code not in (0, Fault.NOT_WIRED)
    }
    hints += [
        f"{name} does not answer: {each.problem}. {each.instrument.advice}"
        for name, each in sources.items()
        if each.problem
    ]
    if odd := [name for name in rig.names if values[name] < _PLAUSIBLE_C[0] or values[name] > _PLAUSIBLE_C[1]]:
        hints.append(f"{odd[0]} reads {values[odd[0]]:.4g} °C. Check its unit, and its device's scale and sign.")
    devices = {
        name: {
            "kind": each.kind,
            "address": each.address,
            "identity": sources[name].identity or None,
            "problem": sources[name].problem or None,
        }
        for name, each in rig.devices.items()
    }
    found = {
        "devices": devices,
        "board": bench.identities.get("board"),
        "temperature_C": {name: values[name] for name in rig.names},
    }
    meters = {
        key: samples.column(role)[0]
        for key, role in (("voltage_V", "voltage"), ("current_A", "current"), ("manometer_Pa", "manometer"))
    }
    meters |= {name: values[name] for name in names[count:] if name not in ("voltage", "current", "manometer")}
    safety = {"wall_limit_C": wall_limit(rig).celsius, "warnings": warnings + _of_the_supply(rig, bench, hints)}
    return found | meters | safety | {"faults": faults, "hints": hints}, samples


def _show(rig: Rig, found: dict[str, Any], samples: Samples) -> None:
    click.echo(f"{EMULATED}\n" * found["emulated"], nl=False)
    for name, device in found["devices"].items():
        click.echo(
            printable(f"{name} ({device['address']}): {'no answer' if device['problem'] else device['identity']}")
        )
    click.echo(f"{found['board']}\n" if found["board"] else "")
    sources = [*rig.sensors.values(), *rig.device_meters.values()]
    places = [(s.device or "board", getattr(s, "input", None) if s.channel is None else s.channel) for s in sources]
    rows = [
        [
            channel.name,
            device,
            "" if number is None else str(number),
            found["faults"].get(channel.name, f"{value:.5g} {channel.unit}"),
        ]
        for channel, value, (device, number) in zip(
            samples.channels, samples.values[0], [*places, *[("board", None)] * 5], strict=False
        )
        if math.isfinite(value) or channel.name in found["faults"]
    ]
    show(DisplayTable("", ["", "device", "channel", "reading"], rows))
    for hint in found["hints"]:
        click.echo(f"hint: {printable(hint)}")


def check_instruments(
    rig: Rig, calibration: Calibration, as_json: bool, port: str | None, emulation: Emulation | None
) -> None:
    """It only reads, and sets no output."""
    with ExitStack() as stack:
        if emulation:
            twins = stack.enter_context(emulated_rig(rig, emulation.operating(rig)[0], emulation.setup("unix"))).twins
            bench = Bench(rig, twins, twins.board_line)
        else:
            bench = Bench(rig, Surroundings(options.rig_folder()), partial(SerialLine, port))
        found, samples = _findings(rig, stack.enter_context(closing(bench)), calibration)
    found["emulated"] = bool(emulation)
    if as_json:
        options.print_json(found)
    else:
        _show(rig, found, samples)
    for warning in found["warnings"]:
        say(f"safety: {warning}")
    fail_on_findings(len(found["faults"]), len(found["hints"]))


def fail_on_findings(faults: int, hints: int) -> None:
    if faults or hints:
        raise HeatrigError(f"The check found {counted(faults, 'fault')}, and gave {counted(hints, 'hint')}.")
