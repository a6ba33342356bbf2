"""Power laws through the points of a body or a fin."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatrig.errors import InputError
from heatrig.experiments.external.result import ExternalResult
from heatrig.experiments.power_law import PowerLaw, power_law
from heatrig.results import Keyed

# By regime: the variable, the symbols, the exponent of Pr, and the formula.
FORMS = {
    "forced convection": ("Re", "Cm", 1 / 3, "Nu = C Re^m Pr^(1/3)"),
    "natural convection": ("Ra", "Cm", 0.0, "Nu = C Ra^m"),
}


@dataclass(frozen=True)
class Law:
    name: str  # what tells its points from the study's others
    regime: str
    fit: PowerLaw


@dataclass(frozen=True, repr=False)
class Fits(Keyed):
    laws: list[Law]
    messages: list[str]
    emulated: bool

    def _summary_line(self) -> str:
        return f"{len(self.laws)} fitted laws"

    def as_json(self) -> dict[str, Any]:
        laws = [
            {"name": law.name or None, "regime": law.regime, "formula": FORMS[law.regime][3], **law.fit.as_json()}
            for law in self.laws
        ]
        return {"method": ExternalResult.method, "laws": laws, "messages": self.messages, "emulated": self.emulated}


def series_of(results: Sequence[ExternalResult]) -> dict[str, list[ExternalResult]]:
    """Configurations, fluids and surfaces are never pooled."""
    varied = [key for key in ("fluid", "surface") if len({getattr(each, key) for each in results}) > 1]
    found = defaultdict(list)
    for each in results:
        found[", ".join(filter(None, (getattr(each, key) for key in ("configuration", *varied))))].append(each)
    return dict(found)


def fit_study(results: Sequence[ExternalResult]) -> Fits:
    laws, messages = [], []
    for name, members in series_of(results).items():
        for regime, (variable, symbols, prandtl_exponent, _) in FORMS.items():
            if chosen := [each for each in members if each.regime == regime]:
                values = {variable: np.array([each[variable] for each in chosen])}
                try:
                    laws.append(Law(name, regime, power_law(chosen, values, symbols, prandtl_exponent, "Nu")))
                except InputError as error:
                    messages.append(f"There is no fit for {regime}{f' of {name}' * bool(name)}: {error}")
    if mixed := [each.label for each in results if each.regime not in FORMS]:
        messages.append(f"These points are in mixed convection, and are in no fit: {', '.join(mixed)}.")
    return Fits(laws, messages, any(each.emulated for each in results))
