"""Runs that end at a random moment, with a switch that has failed: whether heatrig tells the truth about the heater."""

import random

from benchmarks import campaign, instruments
from heatrig.emulator import faults
from heatrig.rig_files import load_rig

_SWITCH_FAULTS = ("welded", "welded", "welded", "open-chain", "welded-relay:high", "welded-relay:low", "no-supply")
_BOARD_FAULTS = (*faults.ON_LOOP, *faults.BOARD_EVENTS, "nack", "hung-bus", "outage", "host-deaf", "power-loss", "flip")
_SUPPLY_FAULTS = (
    "welded",
    "welded",
    "open-chain",
    "power-loss",
    "stuck-output:heater",
    *(f"{n}:supply" for n in faults.ON_DEVICE),
)
_RUN_S = (40.0, 150.0)
_DISCHARGE_S = (0.3, 8.0)  # the time constant


def _timed(draw: random.Random, spec: str, end_s: float) -> str:
    """A third of the faults begin in the run's last five seconds. A third pass again."""
    start_s = draw.choice([draw.uniform(0, end_s), draw.uniform(15, end_s), end_s - draw.uniform(0, 5)])
    lasts = draw.choice(["", "", f"+{draw.uniform(2, 40):.1f}"])
    return f"{spec}@{start_s:.1f}{lasts}"


def _discharges(seed: int) -> bool:
    """One rig in four has a DC supply whose capacitors discharge through the heater."""
    return seed % 4 == 3


def _discharge(draw: random.Random, seed: int) -> list[str]:
    return [f"discharge:{draw.uniform(*_DISCHARGE_S):.1f}"] if _discharges(seed) else []


def board_case(seed: int) -> campaign.Case:
    """A fault of the contactor or its chain. Two in three also have a fault of a meter, the board or the link."""
    draw = random.Random(f"ending {seed}")
    preset = draw.choice(("inclined-tube", "calming-tube", "horizontal-tube"))
    end_s = draw.uniform(*_RUN_S)
    specs = [_timed(draw, draw.choice(_SWITCH_FAULTS), end_s), *_discharge(draw, seed)]
    if draw.random() < 2 / 3:
        spec = campaign.random_fault(draw, load_rig(preset), _BOARD_FAULTS, 0, None).partition("@")[0]
        specs.append(_timed(draw, spec, end_s))
    return campaign.Case(preset, 1200, round(draw.uniform(15, 300)), tuple(specs), end_s, seed)


def bench_case(seed: int) -> instruments.Case:
    """A fault of the supply or its link. Half also have a second one, or a fault of another device."""
    draw = random.Random(f"bench ending {seed}")
    end_s = draw.uniform(*_RUN_S)
    specs = [_timed(draw, draw.choice(_SUPPLY_FAULTS), end_s), *_discharge(draw, seed)]
    if draw.random() < 1 / 2:
        other = f"{draw.choice(faults.ON_DEVICE)}:{draw.choice(('scanner', 'controller'))}"
        specs.append(_timed(draw, draw.choice([other, draw.choice(_SUPPLY_FAULTS)]), end_s))
    return instruments.Case(tuple(specs), draw.uniform(10, 140), seconds=end_s, seed=seed)


def board_claims_W(seed: int) -> list[float]:
    return campaign.outcome(board_case(seed)).claimed_off_W


def bench_claims_W(seed: int) -> list[float]:
    return instruments.outcome(bench_case(seed)).claimed_off_W


def summary(by_seed: dict[int, list[float]]) -> dict[str, float]:
    """A discharge never reaches zero, so those cases have a figure of their own."""
    plain_W = [0.0]
    discharging_W = [0.0]
    for seed, true_W in by_seed.items():
        (discharging_W if _discharges(seed) else plain_W).extend(true_W)
    return {
        "most true W when called off": max(plain_W),
        "the same during a discharge": max(discharging_W),
        "share of cases that called it off": sum(map(bool, by_seed.values())) / len(by_seed),
    }
