"""Wall sensors that share a distance along the tube make one station."""

from dataclasses import dataclass

import numpy as np

from heatrig.experiments.duct.rig import TubeRig

_LEAST_SPAN = 0.99  # in the cosine of the angle from the top, as from the top to the side


@dataclass(frozen=True)
class Stations:
    """Those that were read, from inlet to outlet. The matrices have a row for each and a column for each sensor."""

    x_m: np.ndarray
    names: tuple[str, ...]
    heated: np.ndarray
    members: np.ndarray
    mean: np.ndarray  # round the tube
    across: np.ndarray  # top minus bottom; NaN where the angles do not give it
    height: np.ndarray  # by sensor: 1 at the top, -1 at the bottom, NaN if not given

    @property
    def heated_names(self) -> list[str]:
        return [name for name, heated in zip(self.names, self.heated, strict=True) if heated]


def heated_stations_m(rig: TubeRig) -> np.ndarray:
    x_m = np.unique(rig.x_m("wall"))
    return np.asarray(x_m[(x_m >= 0) & (x_m <= rig.tube.length_mm / 1000)])


def stations(rig: TubeRig, read: np.ndarray) -> Stations:
    """Buoyancy makes the wall go with the cosine of the angle from the top, so a ring is fitted with that.

    Its mean is then right however its sensors are spaced. A station with too few to show the cosine, as when the top
    one has failed, takes its neighbours'.
    """
    sensors = list(rig.sensors.values())
    place_m = np.array([(s.x_mm or 0) / 1000 if s.role == "wall" else np.nan for s in sensors])
    height = np.cos(np.radians([np.nan if s.around_deg is None else s.around_deg for s in sensors]))
    x_m = np.unique(place_m[read & np.isfinite(place_m)])
    members = (place_m == x_m[:, None]) & read
    mean = members / members.sum(axis=1, keepdims=True)
    across = np.full(mean.shape, np.nan)
    for row, ring in zip(across, members, strict=True):
        if np.ptp(height[ring]) >= _LEAST_SPAN:
            centred = np.where(ring, height - height[ring].mean(), 0)
            row[:] = 2 * centred / (centred @ centred)
    if (known := np.isfinite(across[:, 0])).any():
        nearby = np.column_stack([np.interp(x_m, x_m[known], column) for column in across[known].T])
        mean = mean - (mean @ np.nan_to_num(height))[:, None] * nearby / 2
    names = tuple("/".join(np.array(rig.names)[ring]) for ring in members)
    return Stations(x_m, names, np.isin(x_m, heated_stations_m(rig)), members, mean, across, height)
