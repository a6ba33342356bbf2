"""The local h at each station of a body, and its mean over the area."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from heatrig.channels.point import Point
from heatrig.errors import InputError
from heatrig.experiments.external.assembly import assembled
from heatrig.experiments.external.result import ExternalResult
from heatrig.experiments.heated_body.axis import Axis
from heatrig.experiments.heated_body.balance import BodyInputs, balance, even_balance
from heatrig.experiments.heated_body.local_correlations import LocalLaw, local_expected
from heatrig.experiments.heated_body.profile import FittedWall, Wall, fit_wall
from heatrig.experiments.heated_body.rig import BodyRig
from heatrig.experiments.readings import GEOMETRY
from heatrig.physics.uncertainty import Cases, propagate
from heatrig.results import Advice, advice_in, warnings_in

_UNSEEN = "profile between the sensors"  # its row of a budget
_NO_CONDUCTION = (
    "The rig file gives no body.wall_mm, so the local h and its uncertainty leave out conduction along the wall. In a "
    "metal wall, that makes h(x) look more even than it is. Give body.wall_mm and body.conductivity_W_mK."
)


class LocalRules:
    least_excess_K = 0.5  # a station that is nearer to the fluid's temperature has no h
    uneven = 0.2  # of a station's excess temperature, between its warmest and its coolest sensor
    scatter = 0.015  # of the mean excess temperature. A smaller scatter about the fit is usual for mounted sensors
    end_share = 0.5  # of the loss, by which the heat through one end is uncertain
    thinnest_measured_mm = 0.5  # a thinner foil is known to the same share of itself, and not to a calliper's error
    least_scatter_K = 0.5  # likewise, on a wall that is only a little warm
    least_covered = 0.55  # of the area, between the first station and the last
    clear_rise = 1.1  # the ratio of h at the last station to h at the first
    fewest_for_a_trend = 3  # stations
    undecided = 0.25  # a relative standard uncertainty of a local h


class ProfileInputs(BodyInputs):
    """Arrays by station have those that were read, in the order of x."""

    def __init__(self, point: Point, rig: BodyRig, axis: Axis, cases: Cases) -> None:
        super().__init__(point, rig, cases)
        self.stations = axis.stations(rig.names[place] for place in self.read("wall"))
        if not self.stations:
            raise self.refusal("no wall sensor that has an x_mm was read", "wall")
        labels = [f"{1000 * x_m:g} mm" for x_m in self.stations]
        places = [[rig.names.index(name) for name in names] for names in self.stations.values()]
        means_C = [self.mean_C(each, f"uneven at {label}") for each, label in zip(places, labels, strict=True)]
        self.station_C = np.column_stack(means_C)
        self.require_warm(self.station_C[0].mean())
        stated = rig.uncertainty
        ends_W_m2K, u_ends_W_m2K = self._ends_W_m2K(axis)
        self.wall = Wall(
            axis=axis,
            x_m=np.array(list(self.stations)),
            misplaced_m=cases.errors_of([f"position {each}" for each in labels], "position", stated.position_mm / 1000),
            read_K=self.station_C - self.ambient_C[:, None],
            flux_W_m2=self.heater_W / self.area_m2,
            wall_W_K=self._wall_W_K(axis),
            loss_W_m2K=self.loss_W_K / self.area_m2,
            room_K=self.room_C - self.ambient_C,
            ends_W_m2K=ends_W_m2K,
            u_ends_W_m2K=u_ends_W_m2K,
            unseen=cases.errors_of([f"profile, {each}" for each in ("mean", *labels)], _UNSEEN),
        )

    def _wall_W_K(self, axis: Axis) -> np.ndarray:
        wall_mm = self.rig.body.wall_mm
        if not wall_mm:
            return np.zeros(len(self.cases))
        stated = self.rig.uncertainty
        u_percent = 100 * stated.diameter_mm / max(wall_mm, LocalRules.thinnest_measured_mm)
        thickness = self.cases.factor("wall's thickness", GEOMETRY, u_percent)
        conductivity = self.cases.factor("conductivity", "wall conductivity", stated.wall_conductivity_percent)
        return np.asarray(axis.wall_W_K * thickness * conductivity)

    def _ends_W_m2K(self, axis: Axis) -> tuple[np.ndarray, np.ndarray]:
        """By end, the expected loss and its uncertainty. A plate's loss is expected to pass through its back.

        Only a wall that conducts can carry heat to an end, and a jet's stagnation point is no end.
        """
        body = self.rig.body
        is_an_end = np.array([not body.jet, True]) & bool(axis.wall_W_K)
        expected_W_K = (body.loss_W_K or 0) / 2 if body.shape == "cylinder" else 0.0
        u_W_K = LocalRules.end_share * (body.loss_W_K or self.u_unknown_loss_W_K)
        return is_an_end * expected_W_K / body.area_m2, is_an_end * u_W_K / body.area_m2


def reduce_profile(point: Point, rig: BodyRig, axis: Axis) -> ExternalResult:
    cases, given = propagate(partial(ProfileInputs, point, rig, axis), point.label)
    even_balance(given)  # which refuses losses that leave no heat for the fit
    wall = given.wall
    fit = fit_wall(wall)
    if not fit.is_settled:
        raise given.refusal("no profile along the body fits the readings. Check the sensors and their x_mm.")
    means = balance(given, given.ambient_C[:, None] + fit.cells_K, axis.shares)

    local = _local(given, fit)
    found = cases.estimates(local)
    result = assembled(ExternalResult, given, means, _remarks(given, fit, local["h_local_W_m2K"]))
    law = local_expected(rig, axis, given.fluid, wall.x_m, given.station_C[0], result.values, point.pressure_Pa)
    arrays = {
        "x_m": wall.x_m,
        "wall_C": given.station_C[0],
        "h_local_W_m2K": found.values["h_local_W_m2K"],
        "Nu_local": found.values["Nu_local"],
        "Nu_local_expected": law.h * found.values["Nu per h"],
    }
    remarks = list(_of_the_comparison(rig, axis, arrays, law))
    return replace(
        result,
        warnings=(*result.warnings, *warnings_in(remarks)),
        advice=(*result.advice, *advice_in(remarks)),
        arrays=arrays,
        u=result.u | {key: found.u(key) for key in ("wall_C", "h_local_W_m2K", "Nu_local")},
        local_correlation=law.name,
        local_length="x" if axis.from_an_edge else f"{rig.length_scale_mm:g} mm",
        residual_K=_residuals_K(given, fit) if axis.wall_W_K else {},
        misfits=_misfits(given, fit),
    )


def _of_the_comparison(rig: BodyRig, axis: Axis, arrays: dict[str, np.ndarray], law: LocalLaw) -> Iterator[str]:
    if rig.body.jet:
        yield Advice(
            "The mean h is the heat flux over the mean temperature difference. A jet's correlation is the mean of the "
            "local h over the area, which is larger. So compare the local values, and not the means."
        )
    h = arrays["h_local_W_m2K"]
    known = np.isfinite(h * law.h)
    if not axis.from_an_edge or known.sum() < LocalRules.fewest_for_a_trend:
        return
    measured_rise, expected_rise = (each[known][-1] / each[known][0] for each in (h, law.h))
    if measured_rise > LocalRules.clear_rise and expected_rise < 1 / LocalRules.clear_rise:
        yield (
            "The local h rises with x, although the correlation falls. Check that x_mm runs from the edge at which "
            "the boundary layer begins. In still air, that is the lower end."
        )


def _local(given: ProfileInputs, fit: FittedWall) -> dict[str, np.ndarray]:
    """By (case, station). Without conduction, h = (q − loss) / θ at each station by itself."""
    wall = given.wall
    is_resolved = fit.read_K[0] > LocalRules.least_excess_K
    excess_K = np.where(is_resolved, fit.read_K, np.nan)
    wall_C = given.ambient_C[:, None] + fit.read_K
    if wall.axis.wall_W_K:
        h = np.where(is_resolved, fit.h, np.nan)
    else:
        lost_W_m2 = wall.loss_W_m2K[:, None] * (excess_K - wall.room_K[:, None])
        h = (wall.flux_W_m2[:, None] - lost_W_m2) / excess_K
    h_convective = h - given.radiation_W_m2(wall_C) / excess_K
    film_C = (wall_C + given.ambient_C[:, None]) / 2
    try:
        given.fluid.require_known(float(film_C[0].max()))
    except InputError as error:
        raise given.refusal(str(error)) from error
    length_m = wall.x_m if wall.axis.from_an_edge else given.length_m[:, None]
    nu_per_h = length_m / given.properties(film_C).conductivity
    return {"wall_C": given.station_C, "h_local_W_m2K": h, "Nu_local": h_convective * nu_per_h, "Nu per h": nu_per_h}


def _residuals_K(given: ProfileInputs, fit: FittedWall) -> dict[str, float]:
    fitted_C = given.ambient_C[0] + fit.fitted_K
    stations = zip(given.stations.values(), fitted_C, strict=True)
    return {name: float(given.sensor_C(name)[0] - celsius) for names, celsius in stations for name in names}


def _misfits(given: ProfileInputs, fit: FittedWall) -> bool:
    """Without conduction any profile is possible, so nothing checks the readings."""
    axis = given.wall.axis
    usual_K = max(LocalRules.scatter * (fit.cells_K[0] @ axis.shares), LocalRules.least_scatter_K)
    return bool(axis.wall_W_K and fit.scatter_K > usual_K)


def _remarks(given: ProfileInputs, fit: FittedWall, h: np.ndarray) -> Iterator[str]:
    axis = given.wall.axis
    for (x_m, names), excess_K in zip(given.stations.items(), fit.read_K[0], strict=True):
        spread_K = np.ptp([given.sensor_C(name)[0] for name in names])
        if not excess_K > LocalRules.least_excess_K:
            yield f"The wall at {1000 * x_m:g} mm is hardly warmer than the {given.fluid.word}, so it has no local h."
        elif spread_K > LocalRules.uneven * excess_K:
            yield f"The sensors at {1000 * x_m:g} mm differ by {spread_K:.1f} K. The local h is for their mean."
    first_m, last_m = given.wall.x_m[[0, -1]]
    [covered] = axis.area_shares(np.array([first_m, last_m]))
    if covered < LocalRules.least_covered:
        yield (
            f"The sensors, from {1000 * first_m:g} to {1000 * last_m:g} mm, span {100 * covered:.0f} % of the area, "
            "so the mean h depends on an extrapolation. If the heater covers only a part of the body, give the area "
            "and the length of that part, and measure x_mm from where it begins."
        )
    if _misfits(given, fit):
        yield (
            f"The readings are about {fit.scatter_K:.1f} K from any profile that this wall can have, so the "
            "uncertainty was increased. Check the sensors, their x_mm, body.wall_mm and body.conductivity_W_mK."
        )
    shares = [given.cases.u(by_case) / abs(by_case[0]) for by_case in h.T if np.isfinite(by_case[0])]
    if not axis.wall_W_K:
        yield Advice(_NO_CONDUCTION)
    elif shares and np.median(shares) > LocalRules.undecided:
        yield Advice(
            "Conduction along the wall hides much of h(x), so the local values are uncertain. A thinner wall, a poorer "
            "conductor or a known body.loss_W_K would improve them."
        )
