"""Results in full as flat tables, each a heading and its rows, for spreadsheets and DataFrames."""

from collections.abc import Sequence

from heatrig.experiments.cooling.curve import Curve
from heatrig.experiments.duct.fits import Fits
from heatrig.experiments.duct.point import Result

Data = list[Sequence[object]]


def point_data(results: Sequence[Result]) -> dict[str, Data]:
    means = [key for key, value in results[0].values.items() if isinstance(value, float)]
    local = [key for key in results[0].values if key not in means]
    head = ["point", "method", "angle_deg", "calming_m", *_paired(means), "regime", "forecast", "emulated", "warnings"]
    head += ["fluid", "heat_from"]
    table: Data = [head]
    along: Data = [["point", "method", "x_m", *_paired(local), "emulated"]]
    for r in results:
        numbers = [number for key in means for number in (r[key], r.u[key])]
        flags = [r.regime, int(r.forecast), int(r.emulated), "; ".join(r.warnings), r.fluid, r.heat_from]
        table.append([r.label, r.method, r.angle_deg, r.calming_m, *numbers, *flags])
        for i, x in enumerate(r.x_m.tolist()):
            along.append(
                [r.label, r.method, x, *(float(a[key][i]) for key in local for a in (r.values, r.u)), int(r.emulated)]
            )
    return {"points": table, "stations": along}


def _paired(keys: Sequence[str]) -> list[str]:
    return [name for key in keys for name in (key, f"u_{key}")]


def fit_data(found: Fits) -> dict[str, Data]:
    table: Data = [
        ["law", "calming_m", "coefficient", "value", "low_95", "high_95", "n", "scatter_percent", "method", "emulated"]
    ]
    for name, calming_m, law in found.named():
        common = [law.n, law.scatter_percent, found.method, int(found.emulated)]
        table += [
            [name, calming_m, symbol, value, *law.intervals[symbol], *common]
            for symbol, value in law.coefficients.items()
        ]
    return {"fits": table} if len(table) > 1 else {}


def curve_data(found: Sequence[Curve]) -> dict[str, Data]:
    plain = (
        "position_cm",
        "start_C",
        "end_C",
        "ambient_C",
        "duration_s",
        "radiation_share",
        "Re",
        "Nu_churchill_bernstein",
    )
    table: Data = [["curve", *plain, *_paired(list(found[0].u)), "emulated", "warnings"]]
    steps: Data = [["curve", *found[0].steps, "emulated"]]
    sensors: Data = [["curve", "sensor", "h", "Nu", "tau_s", "emulated"]]
    for curve in found:
        numbers, mark = (
            [number for key, u in curve.u.items() for number in (getattr(curve, key), u)],
            int(curve.emulated),
        )
        table.append([curve.label, *(getattr(curve, key) for key in plain), *numbers, mark, "; ".join(curve.warnings)])
        steps += [[curve.label, *step, mark] for step in zip(*curve.steps.values(), strict=True)]
        sensors += [[curve.label, name, *own.values(), mark] for name, own in curve.sensors.items()]
    return {"curves": table, "steps": steps, "sensors": sensors}
