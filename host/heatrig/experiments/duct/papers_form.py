"""Tests the papers' Nu = A (Ra/Re)^B against Nu = C Ra^a Re^b, of which it is the case b = −a."""

from collections.abc import Sequence

import numpy as np

from heatrig.errors import joined
from heatrig.experiments.laws import Fits, Law

_FORM = "The papers' form Nu = A (Ra/Re)^B"


def _angles(laws: Sequence[Law]) -> str:
    return joined(f"{law.series.about['angle_deg']:g}°" for law in laws)


def _span(laws: Sequence[Law], symbol: str) -> str:
    ends = np.percentile([law.fit.coefficients[symbol] for law in laws], [0, 100])
    return " to ".join(dict.fromkeys(f"{end:+.2f}" for end in ends))


def _is_contradicted(free: Law) -> bool:
    """Whether a + b differs from 0, at 95 %."""
    _, a, b = free.fit.coefficients.values()
    return abs(a + b) > free.fit.half_width(np.array([0, 1, 1]))


def _has_the_plans_sign(papers: Law, free: Law) -> bool:
    """If Nu goes the same way with Ra as with Re, one of the two makes it rise with Ra/Re, and the other fall.

    If a may be 0, B comes from Re alone.
    """
    _, a, b = free.fit.coefficients.values()
    may_be_zero = abs(a) < free.fit.half_width(np.array([0, 1, 0]))
    return may_be_zero or a * b > 0 or a * papers.fit.coefficients["B"] < 0


def _pairs(fits: Fits) -> list[tuple[Law, Law | None]]:
    free_laws = fits.of_kind("mixed")
    return [
        (papers, next((free for free in free_laws if free.series.about == papers.series.about), None))
        for papers in fits.of_kind("angles")
    ]


def form_warnings(fits: Fits) -> list[str]:
    contradicted = [(papers, free) for papers, free in _pairs(fits) if free and _is_contradicted(free)]
    if not contradicted:
        return []
    papers_laws, free_laws = zip(*contradicted, strict=True)
    scatters = [max(law.fit.scatter_percent for law in laws) for laws in (papers_laws, free_laws)]
    warnings = [
        f"{_FORM} does not fit the points at {_angles(free_laws)}. It needs b = −a, but a is {_span(free_laws, 'a')} "
        f"and b is {_span(free_laws, 'b')}. The points scatter about it by up to {scatters[0]:.1f} %, and about Nu = "
        f"C Ra^a Re^b by up to {scatters[1]:.1f} %. Publish the second form."
    ]
    by_plan = [free for papers, free in contradicted if _has_the_plans_sign(papers, free)]
    if by_plan:
        warnings.append(
            f"The sign of B at {_angles(by_plan)} comes from the test plan, and does not show what buoyancy does. "
            "Changing only Re would give B = −b, and changing only Ra would give B = a."
        )
    return warnings


def untested_notes(fits: Fits) -> list[str]:
    untested = [papers for papers, free in _pairs(fits) if not free]
    if not untested:
        return []
    return [
        f"At {_angles(untested)}, the points cannot separate Ra from Re, so the sign of B may come from the test plan. "
        "For Nu = C Ra^a Re^b, take at least two flows at each of two heat fluxes that are far apart."
    ]
