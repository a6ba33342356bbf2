"""Checks the board as it stands in its file, and writes what a board house needs."""

import csv
import re
import shutil
from pathlib import Path
from typing import Any

import pcbnew

_GERBERS = (
    "F_Cu",
    "In1_Cu",
    "In2_Cu",
    "B_Cu",
    "F_Paste",
    "B_Paste",
    "F_SilkS",
    "B_SilkS",
    "F_Mask",
    "B_Mask",
    "Edge_Cuts",
)


def rule_check(board: Any, report: Path) -> list[str]:
    """KiCad's errors and warnings, among which is whatever is unrouted."""
    if not pcbnew.WriteDRCReport(board, str(report), pcbnew.EDA_UNITS_MILLIMETRES, True):
        return ["KiCad's rule check did not run"]
    return [
        " ".join(found.split()) for found in re.findall(r"^\[.*(?:\n {4}.*)*", report.read_text("utf-8"), re.MULTILINE)
    ]


def _plot(board: Any, folder: Path, kind: int, layers: tuple[str, ...]) -> None:
    plotter = pcbnew.PLOT_CONTROLLER(board)
    options = plotter.GetPlotOptions()
    options.SetOutputDirectory(str(folder))
    options.SetPlotFrameRef(False)
    options.SetUseAuxOrigin(True)
    options.SetExcludeEdgeLayer(kind == pcbnew.PLOT_FORMAT_GERBER)
    options.SetSubtractMaskFromSilk(True)
    options.SetDrillMarksType(pcbnew.PCB_PLOT_PARAMS.NO_DRILL_SHAPE)
    for name in layers:
        plotter.SetLayer(getattr(pcbnew, name))
        plotter.OpenPlotfile(name, kind, name)
        plotter.PlotLayer()
    plotter.ClosePlot()


def _middle(footprint: Any) -> Any:
    at = [pad.GetPosition() for pad in footprint.Pads() if pad.GetNumber()]
    return pcbnew.wxPoint(sum(each.x for each in at) // len(at), sum(each.y for each in at) // len(at))


def _placement(board: Any, path: Path) -> None:
    origin = board.GetDesignSettings().GetAuxOrigin()
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["Designator", "Value", "Package", "Mid X", "Mid Y", "Rotation", "Layer", "Mounting"])
        for each in sorted(board.GetFootprints(), key=lambda each: each.GetReference()):
            if not re.match(r"(H|FID|TP)\d", each.GetReference()):
                through = each.GetAttributes() & pcbnew.FP_THROUGH_HOLE  # its origin is at pin 1
                x, y = pcbnew.ToMM(_middle(each) - origin if through else each.GetPosition() - origin)
                names = each.GetReference(), each.GetValue(), each.GetFPID().GetLibItemName()
                writer.writerow(
                    [
                        *names,
                        f"{x:.3f}",
                        f"{-y:.3f}",
                        each.GetOrientationDegrees() % 360,
                        "bottom" if each.IsFlipped() else "top",
                        "through-hole" if through else "SMD",
                    ]
                )


def fabricate(path: Path, folder: Path) -> list[str]:
    """Returns the rule check's findings. With any error, there is nothing to order."""
    shutil.rmtree(folder, ignore_errors=True)
    (gerbers := folder / "gerbers").mkdir(parents=True)
    board = pcbnew.LoadBoard(str(path))
    findings = rule_check(board, folder / "rule-check.txt")
    if any("Severity: warning" not in finding for finding in findings):
        return findings
    _plot(board, gerbers, pcbnew.PLOT_FORMAT_GERBER, _GERBERS)
    _plot(board, folder, pcbnew.PLOT_FORMAT_PDF, ("F_Fab", "B_Fab"))
    drills = pcbnew.EXCELLON_WRITER(board)
    drills.SetFormat(True)
    drills.SetOptions(False, False, board.GetDesignSettings().GetAuxOrigin(), False)
    drills.CreateDrillandMapFilesSet(str(gerbers), True, False)
    shutil.make_archive(str(folder / "heatrig-gerbers"), "zip", gerbers)
    _placement(board, folder / "placement.csv")
    return findings
