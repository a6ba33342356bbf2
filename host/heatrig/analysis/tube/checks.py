"""What makes a tube point unusable, and what makes it doubtful, in plain words."""

from typing import Any

import numpy as np

from heatrig.analysis.tube.point import Point
from heatrig.errors import InputError
from heatrig.rig.model import TubeRig
from heatrig.rig.sections import Role

_LAMINAR_RE = 2300
_BALANCE = (0.9, 1.1)
_FLOWING_Pa = 0.01


def _read(point: Point, rig: TubeRig, role: Role) -> np.ndarray:
    return ~np.isnan(point.temperature_C[rig.indices(role)])


def require_essentials(point: Point, rig: TubeRig, needs_outlet: bool, needs_flow: bool = True) -> None:
    def lacking(what: str, *roles: Role) -> InputError:
        names = [rig.names[i] for role in roles for i in rig.indices(role) if np.isnan(point.temperature_C[i])]
        reasons = ", ".join(f"{name}: {point.missing.get(name, 'no reading')}" for name in names[:4])
        return InputError(f"{point.label}: {what} ({reasons}{', ...' if len(names) > 4 else ''})")

    walls, needed = int(_read(point, rig, "wall").sum()), max(3, rig.min_walls)
    if walls < needed:
        raise lacking(f"only {walls} wall sensors were read, and {needed} are needed", "wall")
    if not _read(point, rig, "inlet").any():
        raise lacking("no inlet temperature", "inlet")
    if needs_outlet and not _read(point, rig, "outlet").any():
        raise lacking("no outlet temperature", "outlet")
    if not (_read(point, rig, "lag_in") & _read(point, rig, "lag_out")).any():
        raise lacking("no whole pair of lagging sensors, so the loss is unknown", "lag_in", "lag_out")
    for name, value in (("voltage", point.voltage_V), ("current", point.current_A)):
        if not value > 0:
            reason = point.missing.get(name, "no reading" if np.isnan(value) else f"it reads {value:.3g}")
            raise InputError(f"{point.label}: no heater {name} ({reason})")
    flow = point.flow_m3h if point.manometer_Pa is None else point.manometer_Pa - _FLOWING_Pa
    if needs_flow and not (flow or 0) > 0:
        raise InputError(f"{point.label}: no air flow ({point.missing.get('manometer', 'the meter shows none')})")
    if needs_flow and point.manometer_Pa is not None and rig.flow.orifice_mm is None:
        raise InputError(f"{point.label}: a manometer reading needs flow.orifice_mm in the rig file")


def require_heat(point: Point, power_W: float, net_W: float) -> None:
    if not net_W > 0:
        raise InputError(
            f"{point.label}: the losses, {power_W - net_W:.3g} W, leave nothing of the heater's {power_W:.3g} W; "
            "check the lagging's conductivity and sensors"
        )


def require_warm_wall(point: Point, names: list[str], wall_C: np.ndarray, bulk_C: np.ndarray) -> None:
    cold = np.flatnonzero(~(wall_C > bulk_C))
    if len(cold):
        i, others = cold[0], f" and {len(cold) - 1} more" if len(cold) > 1 else ""
        raise InputError(
            f"{point.label}: the wall is no warmer than the air at {names[i]} ({wall_C[i]:.1f} against "
            f"{bulk_C[i]:.1f} °C){others}, so it has no Nusselt number; check the sensor, or use --exclude"
        )


def regime(ri: float) -> str:
    return "forced convection" if ri < 0.1 else "mixed convection" if ri <= 10 else "natural convection"


def balance_warning(balance: float) -> list[str]:
    if np.isnan(balance) or _BALANCE[0] <= balance <= _BALANCE[1]:
        return []
    return [
        f"the energy balance is {balance:.2f}, outside 0.9 to 1.1: the air carries off {100 * balance:.0f} % of the "
        "heat said to go into it. Check the flow, the outlet sensors and the lagging's conductivity"
    ]


def doubts(point: Point, rig: TubeRig, names: list[str], values: dict[str, Any], u_drop_K: np.ndarray) -> list[str]:
    """`values` are for the wall sensors in `names`; `u_drop_K` is the uncertainty of wall minus bulk."""
    found = [*point.notes, *balance_warning(values["energy_balance"])]
    if point.missing:
        found.append("reduced without " + ", ".join(f"{name} ({why})" for name, why in point.missing.items()))
    if any(rig.sensors[name].role.startswith("end_") for name in point.missing if name in rig.sensors):
        found.append("an end piece's loss is unknown and was taken as zero, so Nu reads a little high")
    if (re := max(values["Re"], values["Re_inlet"])) > _LAMINAR_RE:
        found.append(f"Re reaches {re:.0f}, past the laminar limit of {_LAMINAR_RE}")
    if point.manometer_Pa is not None and point.manometer_Pa < 50 * point.scatter.manometer_zero_Pa:
        found.append(
            f"the manometer reads {point.manometer_Pa:.2g} Pa, near its zero error of "
            f"{point.scatter.manometer_zero_Pa:.2g} Pa; use a smaller orifice"
        )
    drop_K = values["wall_C"] - values["bulk_C"]
    if len(faint := np.flatnonzero(drop_K < 5 * u_drop_K)):
        i = faint[np.argmin(drop_K[faint] / u_drop_K[faint])]
        found.append(
            f"the wall is only {drop_K[i]:.1f} ± {u_drop_K[i]:.1f} K above the air at {names[i]}, "
            f"too little to resolve Nu at {len(faint)} of the stations"
        )
    own_K = np.hypot(np.median(point.scatter.sensor_K), point.scatter.bank_K)
    for i, off_K in out_of_line(np.array([rig.sensors[name].x_mm for name in names], float), values["wall_C"], own_K):
        found.append(f"{names[i]} is {off_K:+.1f} K out of line with its neighbours; --exclude leaves it out")
    return found


def out_of_line(x: np.ndarray, values: np.ndarray, own_K: float) -> list[tuple[int, float]]:
    """Sensors far from a smooth curve through the others, worst first."""
    found: list[tuple[int, float]] = []
    kept = np.arange(len(x))
    while len(kept) >= 8 and len(found) < 3:
        design = np.polynomial.legendre.legvander(2 * np.sqrt(x[kept] / x.max()) - 1, min(6, len(kept) // 3))
        hat = design @ np.linalg.pinv(design)
        residual, free = values[kept] - hat @ values[kept], np.maximum(1 - np.diag(hat), 1e-6)
        score = np.abs(residual) / np.sqrt(free)
        worst = int(np.argmax(score))
        others_K = np.sqrt(max(residual @ residual - score[worst] ** 2, 0) / (len(kept) - design.shape[1] - 1))
        if score[worst] < max(4 * own_K, 3.5 * others_K, 0.02 * np.ptp(values[kept])):
            break
        found.append((int(kept[worst]), float(residual[worst] / free[worst])))
        kept = np.delete(kept, worst)
    return found
