"""A plan as a table."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from heatrig.display.tables import DisplayTable
from heatrig.errors import counted
from heatrig.experiments.design import Design
from heatrig.experiments.planner import Planned
from heatrig.physics.units import MM_H2O_Pa


def _cells(point: Planned) -> dict[str, str]:
    """By heading."""
    if point.air_speed_m_s is not None:
        setting, meter = {"Re": f"{point.re:g}"}, {"speed\nm/s": f"{point.air_speed_m_s:.3g}"}
    else:
        setting = {
            "calming\nm": f"{point.calming_m:g}",
            "angle\n°": f"{point.angle_deg:g}",
            "inlet\nRe": f"{point.re:g}",
        }
        meter = {"flow\nm³/h": f"{point.flow_m3h:.2f}"}
    if point.manometer_Pa is not None:
        meter = {
            "manometer\nPa": f"{point.manometer_Pa:.1f}",
            "manometer\nmm H2O": f"{point.manometer_Pa / MM_H2O_Pa:.2f}",
        }
    heating = {"heat\nW": f"{point.power_W:.0f}"}
    if math.isfinite(point.voltage_V):
        volts = f"{point.voltage_V:.{int(point.voltage_V < 30)}f}"
        heating = {"flux\nW/m²": f"{point.heat_flux_W_m2:g}", "heater\nV": volts}
    u = "–" if point.u_Nu_percent is None else f"{point.u_Nu_percent:.{int(point.u_Nu_percent < 10)}f}"
    state = {"status": point.covered_by or ("warning" if point.warnings else "")}
    if point.purpose:
        purpose = point.purpose.split()[0]
        state = {"for": f"{purpose}!" if point.warnings else purpose}
    return setting | heating | meter | {"wall\n°C": f"{point.wall_C:.0f}", "u(Nu)\n%": u} | state


def plan_table(planned: Sequence[Planned], estimates: str, basis: str) -> DisplayTable:
    rows = [[f"{n} {point.configuration}".strip(), *_cells(point).values()] for n, point in enumerate(planned, 1)]
    covered = sum(point.covered_by is not None for point in planned)
    opening = f"{covered} of {len(planned)} points are already measured."
    if planned[0].purpose:
        opening = (
            "A point marked 'fit' determines the correlation, and one marked 'test' checks its form. ! marks a warning."
        )
    notes = [f"{opening} {estimates}"]
    if planned[0].sweep:
        notes.append("The plan passes through the angles twice, because tilting is quicker than cooling.")
    sources = Counter(point.largest_source for point in planned if point.largest_source)
    largest = "; ".join(f"{source} at {count} of the points" for source, count in sources.most_common())
    notes += [f"u(Nu) is the standard uncertainty to expect{basis}. Its largest source is {largest}."] * bool(sources)
    return DisplayTable("", ["", *_cells(planned[0])], rows, notes)


def design_sentences(design: Design, hours: Mapping[str, float]) -> list[str]:
    """`hours` has the keys of the JSON."""
    said = []
    if design.out_of_reach:
        said.append(
            f"The rig cannot reach {counted(design.out_of_reach, 'point')} of the grid. "
            "The plan without --points says why."
        )
    if design.unfixed:
        said.append(f"These correlations will still have too few points: {'; '.join(design.unfixed)}.")
    if math.isfinite(design.band_percent):
        said.append(
            f"Over {design.grid_points} points of the grid, the correlations should be within ± "
            f"{design.band_percent:.2g} %, with 95 % confidence. Their standard uncertainty is "
            f"{design.random_percent:.2g} % from the scatter and the form, and {design.systematic_percent:.2g} % from "
            "the errors that the points share."
        )
    if hours:
        said.append(
            f"With --drive auto, the rig should need about {hours['auto_precision']:.1f} h at a precision of 1 %, or "
            f"{hours['auto_tolerance']:.1f} h at a tolerance of 0.5 K. With --drive hand, it should need "
            f"{hours['hand_precision']:.1f} h or {hours['hand_tolerance']:.1f} h."
        )
    return said
