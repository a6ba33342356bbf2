"""How the module rig's tube is built. The places of its sensors are the preset's own."""

from hardware.drawings.canvas import BLUE, BROWN, GREEN, GREY, ORANGE, RED, Canvas, Point
from heatrig.experiments.duct.rig import TubeRig
from heatrig.rig_files import load_rig

_MM_PER_UNIT = 36  # along the tube
_TURNS_DRAWN = 32
# These distances from the tube's axis are not to scale.
_BORE = 0.9
_WALL = 1.2
_WINDING = 1.5
_INSULATION = 3.2


def _titled(title: str, width: float) -> Canvas:
    canvas = Canvas()
    canvas.line((-1, 6.9), (width, 6.9), colour=GREY, width=0.5)
    canvas.text((0, 8.5), title, "left", 14)
    canvas.text((0, 7.5), "Not built or tested. Not to scale.", "left", 9, GREY)
    return canvas


def _label(canvas: Canvas, target: Point, height: float, words: str, colour: str = "black") -> None:
    """The words stand straight above or below their target."""
    x, y = target
    gap = 0.5 if height > y else -0.5
    canvas.line(target, (x, height - gap), colour=GREY, width=0.5)
    canvas.text((x, height), words, size=10, colour=colour)


def _draw_flow_path(canvas: Canvas, start: float, end: float) -> None:
    """`start` and `end` are those of the heated length."""
    canvas.box(0, _BORE, start, 2 * _BORE)
    canvas.text((start / 2, 0), "air →", size=10)
    _label(canvas, (start / 3, -_BORE), -4.6, "plastic calming tube")
    canvas.box(start, _WALL, end - start, 2 * _WALL)
    canvas.box(end, _BORE, 5, 2 * _BORE)
    canvas.line((end + 0.6, _BORE), (end + 2.4, -_BORE))
    canvas.line((end + 0.6, -_BORE), (end + 2.4, _BORE))
    _label(canvas, (end + 1.5, -_BORE), -4.6, "plastic mixer")


def _draw_heater(canvas: Canvas, start: float, end: float) -> None:
    pitch = (end - start) / _TURNS_DRAWN
    for turn in range(_TURNS_DRAWN):
        x = start + turn * pitch
        canvas.line((x, -_WINDING), (x + pitch, _WINDING), colour=ORANGE)
    _label(canvas, (start + 4 * pitch, -_WINDING), -4.6, "heater E1", ORANGE)
    canvas.box(end - 4, -_WINDING, 1.5, 0.7, RED)
    _label(canvas, (end - 3.25, -_WINDING - 0.7), -4.6, "cut-out S2", RED)
    canvas.box(start, _INSULATION, end - start, 2 * _INSULATION, BROWN)
    _label(canvas, ((start + end) / 2, -_INSULATION), -4.6, "mineral wool", BROWN)


def tube_layout() -> bytes:
    rig = load_rig("module-tube")
    assert isinstance(rig, TubeRig)
    canvas = _titled("The heated tube and its thermocouples", width=38)
    start = 7.0
    end = start + rig.tube.length_mm / _MM_PER_UNIT
    _draw_flow_path(canvas, start, end)
    _draw_heater(canvas, start, end)

    places = {name: start + (sensor.x_mm or 0) / _MM_PER_UNIT for name, sensor in rig.sensors.items()}
    walls = [rig.names[index] for index in rig.indices("wall")]
    for name in walls:
        canvas.dot((places[name], _WALL), BLUE)
    for name in (walls[0], walls[-1]):
        _label(canvas, (places[name], _WALL), 5.6, f"{name}, at {rig.sensors[name].x_mm:g} mm", BLUE)
    for pair in (1, 2):
        x = places[f"lag_in_{pair}"]
        canvas.dot((x, _WINDING + 0.4), GREEN)
        canvas.dot((x, _INSULATION - 0.3), GREEN)
        _label(canvas, (x, _INSULATION - 0.3), 4.4, f"lag_in_{pair} and lag_out_{pair}", GREEN)
    for name, x in (("inlet", start - 1.5), ("outlet", end + 4)):
        canvas.dot((x, 0), BLUE)
        _label(canvas, (x, 0), 2.6, name, BLUE)
    return canvas.svg()


def junction_section() -> bytes:
    canvas = _titled("A section through the wall, at one thermocouple", width=27)
    width, hole_x, metal_top = 16, 6, 2.5
    hole = [(hole_x - 1, metal_top), (hole_x - 1, 0.6), (hole_x + 1, 0.6), (hole_x + 1, metal_top)]
    canvas.line((0, metal_top), *hole, (width, metal_top), width=2)
    canvas.line((0, -1), (width, -1), width=2)
    canvas.text((12, 0.75), "the tube's metal", size=10)
    canvas.text((width / 2, -1.8), "air →", size=10)

    bead = (hole_x, 1.5)
    wire_y = metal_top + 0.35
    for step in range(1, 10):
        y = 0.6 + 0.2 * step
        canvas.line((hole_x - 0.9, y), (hole_x + 0.9, y), colour=GREY, width=0.5)
    canvas.line(bead, (hole_x, wire_y), colour=BLUE, width=2)
    canvas.ring(bead, 0.2, BLUE)
    canvas.dot((hole_x, wire_y), BLUE)
    canvas.line((hole_x, wire_y), (width, wire_y), colour=GREY, width=0.5)
    canvas.text((width + 0.4, wire_y - 0.2), "the wires, which go around the tube", "left", 10, BLUE)
    canvas.line((hole_x - 0.5, 1.5), (3.4, 0.9), colour=GREY, width=0.5)
    canvas.text((3.2, 0.75), "epoxy, all\naround the bead", "right", 10)

    tape_y = metal_top + 1.1
    for y in (tape_y - 0.15, tape_y + 0.15):
        canvas.line((0, y), (width, y), colour=BROWN)
    canvas.text((width + 0.4, tape_y + 0.1), "two layers of polyimide tape", "left", 10, BROWN)
    turn_y = tape_y + 0.7
    for x in (3, 9, 15):
        canvas.ring((x, turn_y), 0.45, ORANGE)
    canvas.text((width + 0.4, turn_y + 0.3), "the heater's turns", "left", 10, ORANGE)
    canvas.line((hole_x, 5.3), (hole_x, 5.6), (9, 5.6), (9, 5.3), colour=GREY)
    canvas.text((7.5, 6.2), "at least 3 mm", size=10)
    return canvas.svg()
