"""Makes a duct's result from any reduction's values and their errors, and adds the friction."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatrig.experiments.duct import point_warnings
from heatrig.experiments.duct.balance import BALANCE
from heatrig.experiments.duct.friction import Friction
from heatrig.experiments.duct.groups import Values
from heatrig.experiments.duct.inputs import ErrorModel, Inputs
from heatrig.experiments.duct.point import COMPARED, DuctResult, Method
from heatrig.experiments.duct.stations import heated_stations_m
from heatrig.experiments.reading_errors import RANDOM
from heatrig.physics.forced_convection import regime
from heatrig.physics.uncertainty import budget_of

_MEANS = (
    "power_W", "lagging_loss_W", "end_loss_W", "heat_flux_W_m2", "Nu", "energy_balance", "Re", "Re_inlet", "Pr", "Gr",
    "Ra", "Ri", "Pe", "mean_wall_C", "mean_bulk_C", "h", "heat_W", "mass_flow_kg_s", "pressure_drop_Pa", "f",
)  # fmt: skip
_BY_STATION = (
    "wall_C", "top_minus_bottom_K", "x_star", "Nu_local", "h_local_W_m2K", "bulk_C", "wall_drop_K", "radiation_share",
)  # fmt: skip


@dataclass(frozen=True)
class Propagated:
    best: Values
    effects: Values  # each source's standard contribution, a row for each. The error model's sources come first
    sources: list[str]
    given: Inputs  # for the unit errors, as is the next
    outlet_C: np.ndarray
    heat_from: str = ""

    @classmethod
    def of(cls, model: ErrorModel, given: Inputs, cases: Values, outlet_C: np.ndarray, heat_from: str) -> "Propagated":
        """From the results for the unit errors."""
        effects = {key: model.sensitivities(rows) for key, rows in cases.items()}
        return cls(cases, effects, model.sources, given, outlet_C, heat_from)


# From the values at the stations that were read, their effects, the budget of Nu, and what that rests on.
Warnings = Callable[[dict[str, Any], Values, dict[str, float], str | None], Iterable[str]]


def assembled(model: ErrorModel, method: Method, found: Propagated, warnings_of: Warnings) -> DuctResult:
    """u² = Σ (∂y/∂x_i u_i)², by the GUM's law of propagation (JCGM 100:2008, 5.1.2). What is not found is NaN."""
    point, rig, sources = model.point, model.rig, found.sources
    friction = None if point.drop_Pa is None else Friction(model, found.given, found.outlet_C)
    more = {"mass_flow_kg_s": found.given.mass_flow_kg_s} | (friction.values if friction else {})
    padding = ((0, len(sources) - len(model.sources)), (0, 0))
    effects = found.effects | {key: np.pad(model.sensitivities(rows), padding) for key, rows in more.items()}
    values = {key: rows[0] if key in _BY_STATION else float(rows[0, 0]) for key, rows in (found.best | more).items()}
    u = {key: np.sqrt(np.sum(effect**2, axis=0)) for key, effect in effects.items()}
    budget, friction_budget = (budget_of(sources, effects[key][:, 0]) if key in values else {} for key in ("Nu", "f"))
    shares = {key: effects[key][:, 0] / values[key] for key in COMPARED if key in values}
    shared = model.shared | ({BALANCE: len(sources) - 1} if len(sources) > len(model.sources) else {})
    random = np.isin(sources, RANDOM)
    rests_on = point_warnings.rests_on(model, budget, values["Nu"]) if budget else None
    x_m = heated_stations_m(rig)
    read = np.isin(x_m, model.stations.x_m)
    return DuctResult(
        label=point.label,
        method=method,
        angle_deg=point.angle_deg,
        calming_m=point.calming_m,
        configuration=point.configuration,
        tube=rig.tube,
        fluid=model.fluid.name,
        properties_at=rig.properties_at,
        x_m=x_m,
        values=_complete(values, read),
        u=_complete(u, read) | {"angle_deg": rig.uncertainty.angle_deg},
        budget=budget,
        friction_budget=friction_budget,
        effects={key: {name: float(share[i]) for name, i in shared.items()} for key, share in shares.items()},
        random={key: float(np.hypot.reduce(share[random])) for key, share in shares.items()},
        heat_covariance=float(shares["Nu"][random] @ shares["heat_W"][random]) if budget else 0.0,
        regime=regime(values["Ri"]) if budget else "unheated",
        heat_from=found.heat_from,
        rests_on=rests_on,
        warnings=(*warnings_of(values, effects, budget, rests_on), *(friction.warnings() if friction else ())),
        missing=point.missing,
        forecast=point.forecast,
        time_s=point.time_s,
        emulated=point.emulated,
    )


def _complete(found: dict[str, Any], read: np.ndarray) -> dict[str, Any]:
    complete: dict[str, Any] = {key: float(np.ravel(found.get(key, math.nan))[0]) for key in _MEANS}
    for key in _BY_STATION:
        complete[key] = np.full(len(read), np.nan)
        complete[key][read] = found.get(key, np.nan)
    return complete
