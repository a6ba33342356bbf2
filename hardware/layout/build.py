"""Makes heatrig.kicad_pcb from the design, with KiCad's own module."""

import os
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import pcbnew

from hardware.design import board as design
from hardware.layout import copper, floorplan
from hardware.layout.copper import Pad, Point, Track
from hardware.layout.floorplan import BOTTOM, GAP, LEFT, RIGHT, TAIL, TOP
from hardware.layout.wires import wires
from hardware.model import Part

_LIBRARIES = Path(os.environ.get("KICAD6_FOOTPRINT_DIR", "/usr/share/kicad/footprints"))
_ORIGIN = (40.0, 100.0)  # of the floor plan, on KiCad's page
_LAYERS = (pcbnew.F_Cu, pcbnew.In1_Cu, pcbnew.B_Cu)
_BRIDGE = (7.0, 10.0)  # the only ground across the gap, under the clock
_TEXT = 0.8
_SCREW_PAD = (1.6, 2.2)  # narrower than the library's, so that a pair can pass between two screws


def _at(point: Point) -> Any:
    return pcbnew.wxPointMM(point[0] + _ORIGIN[0], point[1] + _ORIGIN[1])


def _outline(parent: Any, kind: Any, layer: int, corners: list[Any], width: float) -> None:
    for start, end in pairwise([*corners, corners[0]]):
        line = kind(parent)
        line.SetLayer(layer)
        line.SetWidth(pcbnew.FromMM(width))
        line.SetStart(start)
        line.SetEnd(end)
        if kind is pcbnew.FP_SHAPE:
            line.SetLocalCoord()
        parent.Add(line)


def _pico(board: Any) -> Any:
    """Two rows of twenty, 0.7 inches apart, with the USB socket at the top. KiCad 6 has no such footprint."""
    footprint = pcbnew.FOOTPRINT(board)
    footprint.SetAttributes(pcbnew.FP_THROUGH_HOLE)
    for n in range(40):
        pad, at = pcbnew.PAD(footprint), pcbnew.wxPointMM(8.89 * (-1 if n < 20 else 1), 2.54 * (min(n, 39 - n) - 9.5))
        pad.SetNumber(str(n + 1))
        pad.SetAttribute(pcbnew.PAD_ATTRIB_PTH)
        pad.SetShape(pcbnew.PAD_SHAPE_CIRCLE if n else pcbnew.PAD_SHAPE_RECT)
        pad.SetLayerSet(pad.PTHMask())
        pad.SetSize(pcbnew.wxSizeMM(1.7, 1.7))
        pad.SetDrillSize(pcbnew.wxSizeMM(1.0, 1.0))
        pad.SetPos0(at)
        pad.SetPosition(at)
        footprint.Add(pad)
    for layer, (left, top, right, bottom) in (
        (pcbnew.F_SilkS, (-10.5, -25.5, 10.5, 25.5)),
        (pcbnew.F_SilkS, (-4, -25.3, 4, -20)),
        (pcbnew.F_CrtYd, (-10.75, -25.75, 10.75, 25.75)),
    ):
        corners = [pcbnew.wxPointMM(x, y) for x, y in ((left, top), (right, top), (right, bottom), (left, bottom))]
        _outline(footprint, pcbnew.FP_SHAPE, layer, corners, 0.12)
    return footprint


def _footprint(board: Any, name: str, ref: str, place: floorplan.Place, back: bool = False) -> Any:
    library, entry = name.split(":")
    footprint = (
        _pico(board) if library == "heatrig" else pcbnew.FootprintLoad(str(_LIBRARIES / f"{library}.pretty"), entry)
    )
    footprint.SetFPID(pcbnew.LIB_ID(library, entry))
    footprint.SetReference(ref)
    footprint.Reference().SetLayer(pcbnew.F_SilkS)
    footprint.Reference().SetTextSize(pcbnew.wxSizeMM(_TEXT, _TEXT))
    footprint.Reference().SetTextThickness(pcbnew.FromMM(0.15))
    footprint.Value().SetLayer(pcbnew.F_Fab)
    footprint.Value().SetVisible(False)
    board.Add(footprint)
    footprint.SetOrientationDegrees(place[2])
    footprint.SetPosition(_at(place[:2]))
    if back:
        footprint.Flip(footprint.GetPosition(), True)
    return footprint


def _pads(key: str, footprint: Any) -> list[Pad]:
    found = []
    for pad in (each for each in footprint.Pads() if each.IsOnCopperLayer() or each.GetDrillSize().x):
        box, (x, y) = pad.GetBoundingBox(), pcbnew.ToMM(pad.GetPosition())
        at = round(x - _ORIGIN[0], 4), round(y - _ORIGIN[1], 4)
        hole = pad.GetAttribute() == pcbnew.PAD_ATTRIB_NPTH  # which wants more room than copper
        size = pcbnew.ToMM(box.GetWidth()) + 0.3 * hole, pcbnew.ToMM(box.GetHeight()) + 0.3 * hole
        found.append(Pad(key, pad.GetNumber(), pad.GetNetname(), at, size, pad.GetDrillSize().x > 0))
    return found


def _place(board: Any, key: str, part: Part, place: floorplan.Place) -> list[Pad]:
    footprint = _footprint(board, part.item.footprint, part.ref, place, key not in floorplan.places())
    footprint.SetValue(part.value)
    # A terminal has its legend, and the middle of a bank has room only for that.
    footprint.Reference().SetVisible(part.item.prefix not in ("J", "TP") and place[0] > GAP[0])
    for pad in footprint.Pads():
        if part.item.prefix == "J" and place[0] < GAP[0]:
            pad.SetShape(pcbnew.PAD_SHAPE_RECT if pad.GetNumber() == "1" else pcbnew.PAD_SHAPE_OVAL)
            pad.SetSize(pcbnew.wxSizeMM(*_SCREW_PAD))
        if pad.GetNumber() and (net := part.net(int(pad.GetNumber()))):
            pad.SetNet(board.FindNet(net))
    return _pads(key, footprint)


def _pour(board: Any) -> None:
    def box(left: float, right: float, top: float, bottom: float) -> list[Point]:
        return [(left, top), (right, top), (right, bottom), (left, bottom)]

    tail, head = box(LEFT, GAP[0], -TAIL, TAIL), box(GAP[1], RIGHT, TOP, BOTTOM)
    bridge = box(*GAP, *_BRIDGE)
    plane = [*tail[:2], *bridge[:2], *head, *bridge[2:], *tail[2:]]
    pours = [("GND", pcbnew.In2_Cu, plane), *(("GND", layer, each) for layer in _LAYERS for each in (tail, head))]
    pours += [(net, pcbnew.F_Cu, box(x0, x1, y0, y1)) for net, (x0, y0, x1, y1) in floorplan.HEAT_SINKS.items()]
    for net, layer, corners in pours:
        zone = pcbnew.ZONE(board)
        zone.SetLayer(layer)
        zone.SetNet(board.FindNet(net))
        if net != "GND":
            zone.SetPriority(1)
            zone.SetPadConnection(pcbnew.ZONE_CONNECTION_FULL)
        zone.SetLocalClearance(pcbnew.FromMM(0.28))
        zone.SetMinThickness(pcbnew.FromMM(0.2))
        zone.SetThermalReliefGap(pcbnew.FromMM(0.3))
        zone.SetThermalReliefSpokeWidth(pcbnew.FromMM(0.35))
        zone.Outline().NewOutline()
        for corner in map(_at, corners):
            zone.Outline().Append(corner.x, corner.y)
        board.Add(zone)
    board.BuildConnectivity()
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())


def _rules(board: Any) -> None:
    board.SetCopperLayerCount(4)
    settings, mm = board.GetDesignSettings(), pcbnew.FromMM
    settings.m_MinClearance = settings.m_TrackMinWidth = mm(copper.CLEARANCE)
    settings.m_ViasMinSize, settings.m_MinThroughDrill = mm(copper.VIA), mm(copper.DRILL)
    settings.m_CopperEdgeClearance, settings.m_HoleClearance = mm(0.5), mm(0.25)
    settings.SetAuxOrigin(_at((LEFT, BOTTOM)))
    usual = settings.GetNetClasses().GetDefault()
    usual.SetClearance(mm(copper.CLEARANCE))
    usual.SetTrackWidth(mm(copper.TRACK))
    usual.SetViaDiameter(mm(copper.VIA))
    usual.SetViaDrill(mm(copper.DRILL))


def _lay(board: Any, each: copper.Copper) -> None:
    if isinstance(each, Track):
        item = pcbnew.PCB_TRACK(board)
        item.SetStart(_at(each.start))
        item.SetEnd(_at(each.end))
        item.SetLayer(_LAYERS[each.layer])
    else:
        item = pcbnew.PCB_VIA(board)
        item.SetPosition(_at(each.at))
        item.SetDrill(pcbnew.FromMM(copper.DRILL))
    item.SetWidth(pcbnew.FromMM(each.width if isinstance(each, Track) else copper.VIA))
    item.SetNet(board.FindNet(each.net))
    board.Add(item)


def build(path: Path) -> None:
    board, parts, places = pcbnew.NewBoard(str(path)), design(), floorplan.places() | floorplan.on_the_back()
    _rules(board)
    for net in sorted({pin.net for part in parts.values() for pin in part.pins if pin.net}):
        board.Add(pcbnew.NETINFO_ITEM(board, net))
    pads = [pad for key, part in parts.items() for pad in _place(board, key, part, places[key])]
    for n, at in enumerate(floorplan.HOLES, 1):
        hole = _footprint(board, "MountingHole:MountingHole_3.2mm_M3", f"H{n}", (*at, 0))
        hole.Reference().SetVisible(False)
        pads += [Pad("hole", "", "", at, (6.5, 6.5), True)]  # as wide as its screw's head
    for n, (back, at) in enumerate(product((False, True), floorplan.FIDUCIALS), 1):
        _footprint(board, "Fiducial:Fiducial_1mm_Mask2mm", f"FID{n}", (*at, 0), back).Reference().SetVisible(False)
        pads += [Pad("fiducial", "", "", at, (2.5, 2.5), True)]
    for each in wires(pads):
        _lay(board, each)
    _outline(board, pcbnew.PCB_SHAPE, pcbnew.Edge_Cuts, [_at(corner) for corner in floorplan.OUTLINE], 0.1)
    for words, at, height in floorplan.legends(parts):
        text = pcbnew.PCB_TEXT(board)
        text.SetText(words)
        text.SetLayer(pcbnew.F_SilkS)
        text.SetPosition(_at(at))
        text.SetTextSize(pcbnew.wxSizeMM(height, height))
        text.SetTextThickness(pcbnew.FromMM(0.15))
        board.Add(text)
    _pour(board)
    pcbnew.SaveBoard(str(path), board)
