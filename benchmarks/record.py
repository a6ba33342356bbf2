"""The recorded figures of the benchmarks, with their targets, and how a new measurement is judged against them."""

import math
import tomllib
from pathlib import Path
from typing import Literal, Self

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, model_validator

PATH = Path(__file__).with_name("record.toml")
_HEADING = "# benchmarks/record.py explains these keys. `python -m benchmarks --record GROUP` rewrites this file.\n\n"
_DIGITS = 4  # significant, of a recorded figure
_ROUNDING = 1e-9  # so that a change of exactly the allowance passes


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Allowance(_Table):
    """By how much a figure may be worse than its record: an amount, and a share of the record besides."""

    reason: str = Field(min_length=1)
    amount: float = Field(default=0.0, ge=0)
    share: float = Field(default=0.0, ge=0)


class Figure(_Table):
    label: str  # in the manual
    unit: str = ""  # "share" is a number from 0 to 1, which is shown in per cent
    recorded: float | None = None
    at_least: float | None = None  # with the next, its target
    at_most: float | None = None
    worse: Literal["higher", "lower", "further"]  # the last is from the middle of the target
    allowance: str  # its name

    @model_validator(mode="after")
    def _check_middle(self) -> Self:
        if self.worse == "further" and None in (self.at_least, self.at_most):
            raise ValueError('worse = "further" needs both at_least and at_most.')
        return self

    def misses_target(self, value: float) -> bool:
        too_low = self.at_least is not None and not value >= self.at_least
        too_high = self.at_most is not None and not value <= self.at_most
        return too_low or too_high

    def _badness(self, value: float) -> float:
        if self.worse == "higher":
            return value
        if self.worse == "lower":
            return -value
        assert self.at_least is not None and self.at_most is not None
        return abs(value - (self.at_least + self.at_most) / 2)

    def has_regressed(self, value: float, allowance: Allowance) -> bool:
        if self.recorded is None:
            return False
        if math.isnan(value):
            return True
        allowed = allowance.amount + allowance.share * abs(self.recorded)
        return self._badness(value) - self._badness(self.recorded) > allowed + _ROUNDING


class Group(_Table):
    """Figures that one campaign measures together. Seeds are given as the first and the last."""

    seeds: tuple[int, int] | None = None  # of the record, and of a run by default. None: its cases are fixed
    full_seeds: tuple[int, int] | None = None  # under --full, if there are more
    figures: dict[str, Figure]  # by the name under which the campaign returns each

    def take(self, measured: dict[str, float], seeds: tuple[int, int] | None) -> None:
        """Makes these figures the record."""
        not_finite = [name for name, value in measured.items() if not math.isfinite(value)]
        if not_finite:
            raise ValueError(f"The figure '{not_finite[0]}' is not finite, so it cannot be a record.")
        self.seeds = seeds
        for name, figure in self.figures.items():
            figure.recorded = float(f"{measured[name]:.{_DIGITS}g}")


class Record(_Table):
    allowances: dict[str, Allowance]
    groups: dict[str, Group]

    @model_validator(mode="after")
    def _check_allowances(self) -> Self:
        named = {figure.allowance for group in self.groups.values() for figure in group.figures.values()}
        unknown = named - self.allowances.keys()
        if unknown:
            raise ValueError(f"There is no allowance named {', '.join(sorted(unknown))}.")
        return self

    @classmethod
    def load(cls) -> Self:
        return cls.model_validate(tomllib.loads(PATH.read_text(encoding="utf-8")))

    def save(self) -> None:
        text = tomli_w.dumps(self.model_dump(exclude_defaults=True))
        PATH.write_text(_HEADING + text, encoding="utf-8", newline="\n")
