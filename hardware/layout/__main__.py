"""Checks and plots the board. With --afresh, it first lays it out again, which undoes any change made in KiCad."""

import sys
from pathlib import Path

from hardware.layout.build import build
from hardware.layout.fabricate import fabricate

board = Path(__file__).resolve().parents[1] / "heatrig.kicad_pcb"
if "--afresh" in sys.argv or not board.exists():
    build(board)
findings, order = fabricate(board, board.with_name("order")), board.with_name("order") / "heatrig-gerbers.zip"
print("\n".join(findings) or "KiCad's rule check found nothing, and nothing is unrouted")
sys.exit(0 if order.exists() else "the board has errors, so no Gerbers were written")
