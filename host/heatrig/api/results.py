"""What the Python interface returns, beyond single results."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self, SupportsIndex, TypeVar, overload

import numpy as np

from heatrig.errors import HeatrigError, InputError
from heatrig.experiments.cooling.curve import Curve
from heatrig.experiments.duct.point import Result
from heatrig.report import tables
from heatrig.report.text import EMULATED
from heatrig.results import html_table
from heatrig.study import flat

Item = TypeVar("Item", bound=Result | Curve)
_FLAGS = ("emulated", "forecast")


def _pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise HeatrigError("a DataFrame needs pandas: pip install pandas") from None
    return pandas


class _Listing(list[Item], ABC):
    _WORD: ClassVar[str]

    @abstractmethod
    def _data(self) -> dict[str, flat.Data]: ...

    @abstractmethod
    def _shown(self) -> tables.DisplayTable: ...

    @overload
    def __getitem__(self, index: SupportsIndex) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: SupportsIndex | slice) -> Item | Self:
        kind: Any = type(self)
        return kind(super().__getitem__(index)) if isinstance(index, slice) else super().__getitem__(index)

    def to_dataframe(self, table: str | None = None) -> Any:
        """One of the report's tables; by default the one with a row for each."""
        if not self:
            return _pandas().DataFrame()
        if (table := table or self._WORD) not in (data := self._data()):
            raise InputError(f"the table must be one of {', '.join(data)}, not {table!r}")
        frame = _pandas().DataFrame(data[table][1:], columns=data[table][0])
        return frame.astype({flag: bool for flag in _FLAGS if flag in frame})

    def __repr__(self) -> str:
        if len(self) < 2:
            return super().__repr__()
        nusselts, emulated = [each["Nu"] for each in self], any(each.emulated for each in self)
        return f"<{len(self)} {self._WORD}, Nu {min(nusselts):.4g} to {max(nusselts):.4g}{', emulated' * emulated}>"

    def _repr_html_(self) -> str | None:
        if not self:
            return None
        shown, warned = self._shown(), sum(bool(each.warnings) for each in self)
        notes = [f"{EMULATED}."] * any(each.emulated for each in self) + [f"{warned} with warnings."] * bool(warned)
        return html_table(" ".join([*notes, *shown.notes]), shown.headings, shown.rows)


class Points(_Listing[Result]):
    _WORD = "points"

    def _data(self) -> dict[str, flat.Data]:
        return flat.point_data(self)

    def _shown(self) -> tables.DisplayTable:
        method = self[0].method
        return tables.points({name: [r for r in self if r.method == name] for name in {r.method for r in self}}, method)


class Curves(_Listing[Curve]):
    _WORD = "curves"

    def _data(self) -> dict[str, flat.Data]:
        return flat.curve_data(self)

    def _shown(self) -> tables.DisplayTable:
        return tables.curves(self)


@dataclass(frozen=True, repr=False)
class Scans:
    scan: np.ndarray
    time_s: np.ndarray
    temperature_C: dict[str, np.ndarray]
    voltage_V: np.ndarray
    current_A: np.ndarray
    manometer_Pa: np.ndarray
    emulated: bool

    def __repr__(self) -> str:
        return f"<{len(self.scan)} scans of {len(self.temperature_C)} sensors{', emulated' * self.emulated}>"

    def to_dataframe(self) -> Any:
        meters = {name: getattr(self, name) for name in ("voltage_V", "current_A", "manometer_Pa")}
        return _pandas().DataFrame(
            {"scan": self.scan, "time_s": self.time_s, **self.temperature_C, **meters, "emulated": int(self.emulated)}
        )
