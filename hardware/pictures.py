"""Pictures of the board, drawn by gerbv from the very files that a board house gets."""

import subprocess
from pathlib import Path

_COPPER = ("F_Cu", "In1_Cu", "In2_Cu", "B_Cu")


def _draw(gerbers: Path, out: Path, background: str, layers: dict[str, str]) -> None:
    """`layers` has the end of each file's name and its colour, from the top down."""
    files = [str(next(gerbers.glob(f"*-{name}.*"))) for name in layers]
    colours = [f"--foreground={colour}" for colour in layers.values()]
    command = ["gerbv", "--export=png", "--dpi=220", "--antialias", "--border=2", f"--background={background}"]
    subprocess.run([*command, *colours, f"--output={out}", *files], check=True, capture_output=True)


def draw_pictures(order: Path, top: Path) -> None:
    edge = {"PTH": "#000000ff", "NPTH": "#000000ff", "Edge_Cuts": "#ffffffff"}
    seen = {"F_SilkS": "#ffffffff", "F_Mask": "#d8b862ff", "F_Cu": "#2f7d46ff"}
    _draw(order / "gerbers", top, "#123c20", edge | seen)
    for name in (*_COPPER, "F_Mask", "B_Mask", "F_Paste", "B_Paste", "B_SilkS"):
        _draw(order / "gerbers", order / f"{name}.png", "#101010", edge | {name: "#d08040ff"})
