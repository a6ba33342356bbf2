"""A table as LaTeX that needs no package. Users' text stays text."""

import re

from heatrig.display.tables import DisplayTable
from heatrig.display.text import printable

_ROWS = 40
_SIGNS = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$",
    "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "±": r"$\pm$", "°": r"$^\circ$", "²": "$^2$", "³": "$^3$",
    "τ": r"$\tau$", "→": r"$\to$", "–": "--", "−": "$-$", "\n": " ", "₀": "$_0$", "é": r"\'e", "ê": r"\^e",
    **{sign: "\\" + sign for sign in "&%$#_{}"},
}  # fmt: skip


def _escaped(text: str) -> str:
    plain = "".join(_SIGNS.get(each, each) for each in printable(text))
    return re.sub(r"(?:^|(?<= ))-(?=\d)", "$-$", plain).replace(_SIGNS["^"] + "(1/3)", "$^{1/3}$")


def latex(shown: DisplayTable, caption: str) -> str:
    """A tabular cannot break across pages, so a long table comes as several floats."""
    depth = max(heading.count("\n") for heading in shown.headings) + 1
    heads = zip(*([*heading.split("\n"), *[""] * depth][:depth] for heading in shown.headings), strict=True)
    head, body = ([" & ".join(map(_escaped, row)) + r" \\" for row in rows] for rows in (heads, shown.rows))
    lines = []
    for start in range(0, len(body), _ROWS):
        title = f"{caption} Continued." if start else " ".join([caption, *shown.notes])
        lines += [
            r"\begin{table*}",
            r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
            rf"\caption{{{_escaped(title)}}}",
        ]
        lines += [rf"\begin{{tabular}}{{l{'r' * (len(shown.headings) - 1)}}}", r"\hline", *head, r"\hline"]
        lines += [*body[start : start + _ROWS], r"\hline", r"\end{tabular}", r"\end{table*}", ""]
    return "\n".join(lines)
