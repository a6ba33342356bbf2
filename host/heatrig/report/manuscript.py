"""A paper's methods paragraph and uncertainty table, from what the reduction used.

What heatrig cannot know is left in square brackets for the author.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from heatrig import __version__
from heatrig.experiments.cooling.curve import Curve
from heatrig.experiments.duct.point import DuctPoint, Result
from heatrig.report.tables import DisplayTable
from heatrig.report.text import rounded
from heatrig.rig.model import BodyRig, TubeRig
from heatrig.study.sources import LoadedFile

_TUBE = {
    "wall_C": "wall temperature, °C", "bulk_C": "bulk temperature, °C", "power_W": "power, W",
    "heat_flux_W_m2": "heat flux, W/m²", "Re_inlet": "inlet Re", "Re": "Re", "Ra": "Ra",
    "h_local_W_m2K": "local h, W/m² K", "Nu_local": "local Nu", "Nu": "mean Nu",
}  # fmt: skip
_BODY = {"tau_s": "time constant, s", "h": "h, W/m² K", "Nu": "Nu", "Bi": "Bi"}
_RECORDED = {
    False: "was recorded when a model fitted to the logged temperatures showed the wall steady within [tolerance] K",
    True: "is a model's forecast of the steady state from the logged transient",
}
_LEAST_PERCENT = 0.05
_UNCERTAINTY = (
    "Uncertainties are standard uncertainties (k = 1), propagated to first order as in the GUM (JCGM 100:2008) "
    "[confirm the rig file's input uncertainties]."
)


def _listed(words: Iterable[str]) -> str:
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} and {last}" if others else last


def _span(values: Iterable[float], form: str = "") -> str:
    ordered = sorted(values)
    low, high = (format(end, form) if form else f"{float(f'{end:.3g}'):.10g}" for end in (ordered[0], ordered[-1]))
    return low if low == high else f"{low} to {high}"


def _row(name: str, values: np.ndarray, u: np.ndarray) -> list[str]:
    known = np.isfinite(values) & np.isfinite(u)
    values, u = values[known], u[known]
    ends = dict.fromkeys(rounded(values[i], u[i]) for i in (values.argmin(), values.argmax()))
    spread, unit = (u, "K") if name.endswith("°C") else (100 * u / np.maximum(np.abs(values), 1e-12), "%")
    return [name, " to ".join(ends), *(f"{rounded(each, each)} {unit}" for each in (np.median(spread), spread.max()))]


def uncertainty_table(found: Sequence[Result] | Sequence[Curve]) -> DisplayTable:
    names = _TUBE if isinstance(found[0], Result) else _BODY
    rows = [
        _row(name, np.hstack([each[key] for each in found]), np.hstack([each.u[key] for each in found]))
        for key, name in names.items()
    ]
    results = [each for each in found if isinstance(each, Result)]
    shares = {
        source: [100 * result.budget.get(source, 0) / result["Nu"] for result in results]
        for source in dict.fromkeys(source for result in results for source in result.budget)
    }
    for source, share in sorted(shares.items(), key=lambda item: -np.median(item[1])):
        if max(share) >= _LEAST_PERCENT:
            rows.append([f"  from {source}", "", f"{np.median(share):.2f} %", f"{max(share):.2f} %"])
    notes = ["u is one standard uncertainty."]
    notes += ["The rows under the mean Nu are its sources, which add in quadrature at each point."] * bool(results)
    return DisplayTable("", ["quantity", "range", "median u", "largest u"], rows, notes)


def _calibrated(sources: Sequence[LoadedFile]) -> str:
    fitted = [
        fit.range_C if (fit := source.calibration and source.calibration.sensors.get(name)) else None
        for source in sources
        for name in source.rig.names
    ]
    if not (ranges := [each for each in fitted if each]):
        return "No fixed-point calibration of the sensors was applied in the reduction."
    which = "The sensors" if all(fitted) else "Some of the sensors [say which]"
    return (
        f"{which} were calibrated at fixed points from {max(r[0] for r in ranges):.0f} to "
        f"{min(r[1] for r in ranges):.0f} °C."
    )


def _opening(emulated: bool, sources: Sequence[LoadedFile]) -> list[str]:
    rigs = {source.rig.model_dump_json() for source in sources}
    said = ["[These data are emulated: no real rig was measured.]"] * emulated
    return said + ["[The inputs' rig files differ; this describes the first.]"] * (len(rigs) > 1)


def _flow_meter(point: DuctPoint, rig: TubeRig) -> str:
    if point.manometer_Pa is not None:
        return f"an orifice of {rig.flow.orifice_mm:g} mm (discharge coefficient {rig.flow.discharge_coefficient:g})"
    return "[the flow meter]"


def _steadiness(points: Sequence[DuctPoint]) -> str:
    logged = [point for point in points if point.time_s is not None]
    said = ["[Say how the steady state of the typed points was judged.]"] * (len(logged) < len(points))
    for forecast, how in _RECORDED.items():
        if count := sum(point.forecast == forecast for point in logged):
            said.append(f"Each {'point' if count == len(points) else f'of {count} points'} {how}.")
    return " ".join(said)


def _reduction(rig: TubeRig, method: str) -> str:
    if method == "corrected":
        return (
            "The local heat transfer coefficient was found by fitting a model of the wall, with axial and radial "
            "conduction and local losses, "
            "and of the fluid's warming to the wall temperatures. The mean Nusselt number is the integral mean over "
            "the heated length."
        )
    rules = rig.published
    mean = (
        "the length average of the local values" if rules.mean_Nu == "of-local" else "formed from the mean temperatures"
    )
    return (
        f"The heat flux was taken as uniform over the tube's {'inner' if rules.flux_diameter == 'bore' else 'outer'} "
        "surface and the bulk temperature as linear along it; "
        "axial conduction in the wall was neglected, and the bias from that is not in the stated uncertainty. The "
        f"mean Nusselt number is {mean}."
    )


def tube_methods(sources: Sequence[LoadedFile[TubeRig]], results: Sequence[Result]) -> str:
    rig, points = sources[0].rig, [point for source in sources for point in source.points]
    tube, insulation, first = rig.tube, rig.lagging, results[0]
    entries = (
        f"a {m:g} m calming section" if m else "no calming section" for m in sorted({r.calming_m for r in results})
    )
    outlets = len(rig.indices("outlet"))
    percent = [100 * result.u["Nu"] / result["Nu"] for result in results]
    return " ".join([
        *_opening(any(result.emulated for result in results), sources),
        f"The test section was a [material] tube of {tube.bore_mm:g} mm bore and {tube.outside_mm:g} mm "
        "outside diameter "
        f"(wall conductivity {tube.conductivity_W_mK:g} W/m K), heated over {tube.length_mm:g} mm, with "
        f"{_listed(entries)}"
        + (f" and {insulation.thickness_mm:g} mm of insulation." if insulation else "."),
        f"The wall temperature was measured by {len(rig.indices('wall'))} sensors at {len(first.x_m)} heated stations, "
        f"and that of the {first.fluid} by {len(rig.indices('inlet'))} at the inlet"
        + (f" and {outlets} at the {'mixed' if tube.outlet_mixed else 'unmixed'} outlet." if outlets else "."),
        _calibrated(sources),
        f"The flow was measured with {_listed(_flow_meter(point, rig) for point in points)}.",
        _steadiness([point for point in points if any(result.label.endswith(point.label) for result in results)]),
        f"The heat taken up was {_listed(result.heat_from for result in results)}.",
        _reduction(rig, first.method),
        "Nu, Re and Ra are based on the bore, with properties from CoolProp (Bell et al., 2014) at the film "
        "temperature.",
        f"The points cover Re {_span(r['Re'] for r in results)} (at the inlet, "
        f"{_span(r['Re_inlet'] for r in results)}), "
        f"Ra {_span(r['Ra'] for r in results)}, heat fluxes of {_span(r['heat_flux_W_m2'] for r in results)} W/m², "
        f"and an inclination of {_span(r.angle_deg for r in results)}°, positive for upward flow.",
        "The energy balance was "
        f"{_span((r['energy_balance'] for r in results if np.isfinite(r['energy_balance'])), '.2f')}."
        if any(np.isfinite(r["energy_balance"]) for r in results) else "No energy balance could be made.",
        _UNCERTAINTY,
        f"That of the mean Nusselt number is {_span(percent, '.1f')} %.",
        f"The data were reduced with heatrig {__version__} ({first.method} method).",
    ])  # fmt: skip


def cooling_methods(sources: Sequence[LoadedFile[BodyRig]], curves: Sequence[Curve]) -> str:
    body = sources[0].rig.body
    return " ".join([
        *_opening(any(curve.emulated for curve in curves), sources),
        f"A [material and shape] body of {body.mass_kg:g} kg, specific heat {body.heat_capacity_J_kgK:g} J/kg K and "
        f"area {body.area_m2:.4g} m² was logged from {_span((c.start_C for c in curves), '.0f')} °C in "
        f"{curves[0].fluid} at "
        f"{_span((c.ambient_C for c in curves), '.1f')} °C.",
        f"Its temperature was read by {_span(len(c.sensors) for c in curves)} sensors.",
        _calibrated(sources),
        "The body was taken to be at one temperature, so that the logarithm of its excess over the ambient falls with "
        f"slope hA/(mc); the Biot number was at most {max(c.Bi for c in curves):.2g}.",
        "Each sensor was fitted by weighted least squares, and h is their mean.",
        f"It includes radiation, estimated at {_span((100 * c.radiation_share for c in curves), '.1f')} %.",
        f"Nu is based on a length of {body.length_scale_mm:g} mm and the fluid's conductivity at the ambient "
        "temperature, from CoolProp (Bell et al., 2014).",
        _UNCERTAINTY,
        f"That of h is {_span((100 * c.u['h'] / c.h for c in curves), '.1f')} %.",
        f"The data were reduced with heatrig {__version__}.",
    ])  # fmt: skip
