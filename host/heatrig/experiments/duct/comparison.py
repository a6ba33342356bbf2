"""Compares the configurations of a study with its baseline, at equal Re."""

import difflib
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from heatrig.display.summary import summarise
from heatrig.errors import InputError, counted
from heatrig.experiments import carried
from heatrig.experiments.duct.baseline import BaselineCurve, Ratio
from heatrig.experiments.duct.fits import by_configuration, fit_study
from heatrig.experiments.duct.mixed_validation import MIXED_CORRELATIONS, is_mixed
from heatrig.experiments.duct.pooled_balance import with_pooled_balance
from heatrig.experiments.duct.repeats import averaged
from heatrig.experiments.duct.result import DuctResult
from heatrig.experiments.duct.validation import Validation, validate
from heatrig.experiments.laws import Fits
from heatrig.experiments.references import OF_A_SETUP, Validated
from heatrig.frames import chosen_table, data_frame, single_values
from heatrig.physics.uncertainty import standard_uncertainty, weighted_sum
from heatrig.results import Keyed, Result, plain

RATIOS = ("Nu_ratio", "f_ratio", "performance_factor")


class Comparing:
    other_flux = 0.15  # a laminar point whose heat flux differs by more has another share of natural convection
    other_prandtl = 0.1  # within one fluid, a larger difference of Pr comes from another temperature
    unremarked = 0.01  # of Re: less beyond the baseline is marked, but needs no warning


@dataclass(frozen=True)
class ComparedPoint:
    setting: DuctResult  # the mean of its repeats
    ratios: dict[str, float]  # by RATIOS; NaN for one that is not known
    u: dict[str, float]
    extrapolated: bool = False
    warnings: tuple[str, ...] = ()  # of the comparison itself
    baseline_points: tuple[Result, ...] = ()  # that its ratios rest on, before any averaging

    @property
    def own_warned(self) -> list[Result]:
        return carried.warned(self.setting.averaged_from)

    @property
    def baseline_warned(self) -> list[Result]:
        return carried.warned(self.baseline_points)

    @property
    def all_warnings(self) -> list[str]:
        """With those of its repeats and of the baseline's points, which each begin with the point's label."""
        of_baseline = [f"baseline, {text}" for text in carried.labelled_remarks(self.baseline_points)]
        return [*self.warnings, *carried.labelled_remarks(self.setting.averaged_from), *of_baseline]

    def as_json(self) -> dict[str, Any]:
        setting = self.setting
        keys = ("Re", "Pr", "Nu", "h", "f", "heat_flux_W_m2")
        document = {key: setting[key] for key in keys} | self.ratios
        document |= {name: getattr(setting, name) for name in ("label", "repeats", "angle_deg", "calming_m")}
        document |= {"extrapolated": self.extrapolated, "u": {key: setting.u[key] for key in keys} | self.u}
        document |= {"budget": setting.budget or setting.friction_budget, "budget_f": setting.friction_budget}
        document |= {"warnings": self.all_warnings, "left_out": setting.left_out, "advice": setting.advice}
        document["warned_points"] = [
            *(carried.point_json(each) | {"baseline": False} for each in self.own_warned),
            *(carried.point_json(each) | {"baseline": True} for each in self.baseline_warned),
        ]
        return dict(plain(document))


@dataclass(frozen=True, repr=False)
class Comparison(Keyed):
    baseline: str
    configurations: dict[str, list[ComparedPoint]]  # the baseline first; each in the order of Re
    validation: list[Validation]
    fits: Fits
    results: Sequence[DuctResult]  # every point, before any averaging
    messages: tuple[str, ...]
    pooled: bool  # the heats were reconciled with the whole study's energy balance

    @cached_property
    def references(self) -> Validated:
        """Every setting against the rig file's references."""
        return Validated.of(self.settings)

    @cached_property
    def baseline_references(self) -> Validated:
        return Validated.of([point.setting for point in self.configurations[self.baseline]])

    @property
    def validation_rows(self) -> list[dict[str, Any]]:
        """The baseline against the standard correlations, and then against the rig file's references."""
        own = [{key: row[key] for key in row if key not in OF_A_SETUP} for row in self.baseline_references.rows]
        return [*(each.as_json() for each in self.validation), *own]

    def to_dataframe(self, table: str = "settings") -> Any:
        """A row for each setting; or the table "validation" or "references"."""
        settings = []
        for name, points in self.configurations.items():
            for row in (point.as_json() for point in points):
                u = {f"u_{key}": value for key, value in row["u"].items()}
                cells = {key: math.nan if value is None else value for key, value in (single_values(row) | u).items()}
                settings.append({"configuration": name, **cells, "warnings": "; ".join(row["warnings"])})
        tables = {"settings": settings, "validation": self.validation_rows, "references": self.references.rows}
        return data_frame([row | {"emulated": self.fits.emulated} for row in chosen_table(tables, table)])

    @property
    def settings(self) -> list[DuctResult]:
        return [point.setting for points in self.configurations.values() for point in points]

    @property
    def others(self) -> list[ComparedPoint]:
        """The settings that are not the baseline's."""
        return [point for name, points in self.configurations.items() if name != self.baseline for point in points]

    @property
    def ratio_warnings(self) -> list[str]:
        """Those that the single points do not have."""
        messages = [(point.setting.label, text) for point in self.others for text in point.warnings]
        return summarise(messages, len(self.others))

    @property
    def warnings(self) -> list[str]:
        return [*self.ratio_warnings, *self.fits.misfits, *carried.summarised_remarks(self.results)]

    def _summary_line(self) -> str:
        line = f"{counted(len(self.configurations) - 1, 'configuration')} against {self.baseline}"
        warnings = self.warnings
        return f"{line}, warnings: {len(warnings)}" if warnings else line

    def _rows(self) -> Iterator[Sequence[str]]:
        for name, points in list(self.configurations.items())[1:]:
            for point in points:
                known = (key for key in RATIOS if math.isfinite(point.ratios[key]))
                numbers = ", ".join(f"{key} {point.ratios[key]:.3f} ± {point.u[key]:.2g}" for key in known)
                yield f"{name}, Re {point.setting['Re']:.0f}", numbers
        yield from super()._rows()

    def as_json(self) -> dict[str, Any]:
        return {
            "baseline": self.baseline,
            "method": self.fits.method,
            "properties_at": self.results[0].properties_at,
            "validation": self.validation_rows,
            "references": self.references.rows,
            "configurations": [
                {"name": name, "fluid": points[0].setting.fluid, "points": [point.as_json() for point in points]}
                for name, points in self.configurations.items()
            ],
            "pooled_balance": self.pooled,
            "fits": self.fits.as_json(),
            "messages": [*self.messages, *self.references.messages],
            "warnings": self.warnings,
            "emulated": self.fits.emulated,
        }


def _kind(result: DuctResult) -> tuple[float, float, bool]:
    return result.angle_deg, result.calming_m, result.laminar


def _remarks(setting: DuctResult, found: dict[str, Ratio | None]) -> Iterator[str]:
    for key in (key for key, ratio in found.items() if not ratio):
        yield (
            f"The baseline has no {'laminar' if setting.laminar else 'turbulent'} {key} near Re {setting['Re']:.0f} at "
            "this angle and entry, so there is no ratio. Measure the baseline there."
        )
    beyond = max((ratio.beyond for ratio in found.values() if ratio), default=0)
    if beyond > Comparing.unremarked:
        yield f"The baseline was extrapolated by {100 * beyond:.0f} %, to Re {setting['Re']:.0f}."
    ratio = found.get("Nu")
    if not ratio:
        return
    flux = setting["heat_flux_W_m2"] / ratio.nearest["heat_flux_W_m2"] - 1
    prandtl = setting["Pr"] / ratio.nearest["Pr"] - 1
    if setting.laminar and abs(flux) > Comparing.other_flux and setting.tube.heated != "jacket":
        yield f"The heat flux is {100 * flux:+.0f} % from the baseline's. In laminar flow, that alone changes Nu."
    if setting.fluid == ratio.nearest.fluid and abs(prandtl) > Comparing.other_prandtl:
        yield f"Pr is {100 * prandtl:+.0f} % from the baseline's at this temperature. That alone changes Nu."


def _ratio(setting: DuctResult, key: str, curves: dict[Any, BaselineCurve] | None) -> Ratio | None:
    if curves is None:
        return Ratio(1.0, {}, 0.0, setting)
    curve = curves.get((key, _kind(setting)))
    return curve.ratio(setting) if curve else None


def _compared(setting: DuctResult, curves: dict[Any, BaselineCurve] | None) -> ComparedPoint:
    """The performance factor is (Nu / Nu₀) / (f / f₀)^(1/3). The baseline itself has no `curves`."""
    found: dict[str, Ratio | None] = {
        key: _ratio(setting, key, curves) for key in ("Nu", "f") if key in setting.effects
    }
    known = {key: ratio for key, ratio in found.items() if ratio}
    values = dict.fromkeys(RATIOS, math.nan)
    values |= {f"{key}_ratio": ratio.value for key, ratio in known.items()}
    effects = {f"{key}_ratio": ratio.effects for key, ratio in known.items()}
    if "Nu" in known and "f" in known:
        values["performance_factor"] = known["Nu"].value / known["f"].value ** (1 / 3)
        effects["performance_factor"] = weighted_sum([(1, known["Nu"].effects), (-1 / 3, known["f"].effects)])
    u = {key: value * standard_uncertainty(effects.get(key, {})) for key, value in values.items()}
    extrapolated = any(ratio.beyond > 0 for ratio in known.values())
    baseline_points = tuple(each for ratio in known.values() for node in ratio.nodes for each in node.averaged_from)
    return ComparedPoint(setting, values, u, extrapolated, tuple(_remarks(setting, found)), baseline_points)


def _baseline_name(names: Sequence[str], given: str | None) -> str:
    listed_names = ", ".join(f"'{name}'" if "," in name else name for name in names)
    if given is None and len(names) == 1:
        return names[0]
    if given is None:
        raise InputError(f"Give the baseline, which is one of {listed_names}.")
    stem = given.rpartition(".")[0]
    alike = [name for name in names if name.casefold() in (given.casefold(), stem.casefold())]
    if given in names:
        return given
    if alike:
        return alike[0]
    by_levels = [name for name in names if name.endswith(f", {given}")]
    if len(by_levels) == 1:
        return by_levels[0]
    close = difflib.get_close_matches(given, names, n=1)
    raise InputError(
        f"There is no configuration {given} for the baseline. The inputs hold {listed_names}."
        + (f" Did you mean {close[0]}?" if close else "")
    )


def _messages(settings: dict[str, list[DuctResult]], baseline: str) -> Iterator[str]:
    first = settings[baseline][0]
    mixed = [each for each in settings[baseline] if is_mixed(each)]
    unvalidated = [each for each in mixed if not any(law.applies(each) for law in MIXED_CORRELATIONS)]
    if unvalidated:
        yield (
            f"The Nu of {counted(len(unvalidated), 'setting')} is not validated, because buoyancy matters there, and "
            "heatrig has no correlation for that angle and range. Give your own under [references]."
        )
    if first.properties_at == "film":
        yield (
            "The properties are at the film temperature, but the correlations assume the bulk temperature. For a "
            'validation, put properties_at = "bulk" in the rig file.'
        )
    for name, (other, *_) in settings.items():
        if other.fluid != first.fluid:
            yield f"{name} has another fluid than {baseline}. At equal Re, their velocities and pumping powers differ."
        if other.tube_mm != first.tube_mm:
            yield f"{name} has another size of tube than {baseline}, so the errors of their sizes do not cancel."


def compare(results: Sequence[DuctResult], baseline: str | None) -> Comparison:
    if len({(result.properties_at, result.method) for result in results}) > 1:
        raise InputError(
            "The points of a comparison must all be reduced by the same method, with the same properties_at in their "
            "rig files."
        )
    if len({result.label for result in results}) < len(results):
        raise InputError("Some points have the same label, so a file was given twice. Give each file once.")
    pooled = with_pooled_balance(results) if len(by_configuration(results)) > 1 else results
    fits = fit_study(results)
    settings = {name: averaged(group) for name, group in by_configuration(pooled).items()}
    changed = any(a is not b for a, b in zip(pooled, results, strict=True))
    baseline = _baseline_name(list(settings), baseline)
    alike = defaultdict(list)
    for setting in settings[baseline]:
        for key in setting.effects.keys() & {"Nu", "f"}:
            alike[key, _kind(setting)].append(setting)
    curves = {kind: BaselineCurve(members, kind[0]) for kind, members in alike.items()}
    configurations = {
        name: [
            _compared(setting, None if name == baseline else curves)
            for setting in sorted(settings[name], key=lambda each: each["Re"])
        ]
        for name in dict.fromkeys([baseline, *settings])
    }
    return Comparison(
        baseline,
        configurations,
        validate(settings[baseline]),
        fits,
        results,
        tuple(_messages(settings, baseline)),
        changed,
    )
