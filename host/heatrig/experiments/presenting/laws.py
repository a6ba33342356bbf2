"""A fitted power law as the cells of a table."""

from heatrig.display.text import rounded
from heatrig.experiments.power_law import PowerLaw

LAWS_NOTE = "Brackets hold 95 % intervals. Use the coefficients unrounded."


def law_cells(law: PowerLaw) -> list[str]:
    """Each coefficient, the number of points, and their scatter."""
    cells: list[str] = []
    for symbol, value in law.coefficients.items():
        low, high = law.intervals[symbol]
        u = min(value - low, high - value) / 2
        # The coefficients' errors cancel one another, so rounding each to its own would spoil the law.
        best = f"{value:.4f}" if cells else f"{value:.4g}"
        cells.append(f"{best} ({rounded(low, u)} to {rounded(high, u)})")
    return [*cells, str(law.n), f"{law.scatter_percent:.1f}"]


def law_span(law: PowerLaw, variable: str) -> str:
    return "–".join(f"{float(f'{end:.3g}'):.0f}" if end > 100 else f"{end:.3g}" for end in law.ranges[variable])
