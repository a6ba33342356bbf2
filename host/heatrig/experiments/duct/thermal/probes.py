"""Where each of a tube's sensors sits in its network, and how far it can be taken to read that place."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatrig.experiments.duct.rig import TubeRig
from heatrig.rig.sections import Sensor
from heatrig.steady_state.estimate import INLET
from heatrig.steady_state.history import Binning

# The wall's sensors err together, so they are fitted as a few means, parted at these shares of their number. The ends
# have their own, since that is where the fittings show.
_ZONES = np.array([0.08, 0.36, 0.64, 0.92])
_FLOOR_K = 0.01
_BEND = 0.4  # how much a sensor's gain may change over its range, as a share of the gain's uncertainty
# By role: the share of its place's rise that a sensor shows, that share's standard deviation, and its noise scale.
_ROLES = {
    "wall": (1, 0.03, 1),
    "lag_in": (1, 0.15, 2),
    "lag_out": (1, 0.25, 3),
    "outlet": (1, 0.04, 2),
    "end": (0.7, 0.5, 6),
}
_OTHER, _UNMIXED = (0.0, 1.0, 6), 0.15


@dataclass(frozen=True)
class SensorGroup:
    """The mean of some sensors, to be fitted."""

    weights: np.ndarray  # on the network's places
    rise_K: np.ndarray
    noise_scale: float
    white: np.ndarray  # variance by bin
    offset_K: float
    gain_sd: float

    def errors(self, modelled_K: np.ndarray) -> np.ndarray:
        """The covariance of its bins, from the sensors alone."""
        bent_K = _BEND * modelled_K**2 / max(np.abs(modelled_K).max(), 1.0)
        gains = np.outer(modelled_K, modelled_K) + np.outer(bent_K, bent_K)
        return np.asarray(np.diag(self.white) + self.offset_K**2 + self.gain_sd**2 * gains)


class Probes:
    def __init__(self, rig: TubeRig, sensors: Sequence[Sensor], cells_x: np.ndarray) -> None:
        cells = len(cells_x)
        self.roles = np.array(
            [sensor.role.split("_")[0] if sensor.role.startswith("end") else sensor.role for sensor in sensors]
        )
        self._x, self._cells_x = np.array([(sensor.x_mm or 0) / rig.tube.length_mm for sensor in sensors]), cells_x
        self.weights = np.zeros((2 * cells + 1, len(sensors)))  # (place, sensor)
        for column, sensor, x in zip(self.weights.T, sensors, self._x, strict=True):
            along = np.maximum(0, 1 - np.abs(np.arange(cells) - np.interp(x, cells_x, np.arange(cells))))
            if sensor.role in ("wall", "lag_in"):
                column[:cells] = along
            elif sensor.role == "lag_out":
                column[cells:-1] = along
            elif sensor.role == "outlet":
                column[-1] = 1
            elif sensor.role.startswith("end"):
                column[0 if "inlet" in sensor.role else cells - 1] = 1
            elif sensor.role == "other":
                column[:cells] = 1 / cells
        self.gain, self.gain_sd, self.noise_scale = np.array([_ROLES.get(role, _OTHER) for role in self.roles], float).T
        self.at_end = (self.roles == "wall") * np.exp(-np.clip(np.minimum(self._x, 1 - self._x), 0, 1) / 0.1)
        if not rig.tube.outlet_mixed:
            self.gain_sd[self.roles == "outlet"] = _UNMIXED

    def follows(self, which: int) -> np.ndarray:
        """The sensors that read an input, and not the network."""
        return np.asarray(self.roles == ("inlet" if which == INLET else "ambient"))

    def wall_profile(self, rise_K: np.ndarray) -> np.ndarray:
        """A smooth curve through the wall's readings, by cell."""
        read = (self.roles == "wall") & np.isfinite(rise_K)
        x = self._x[read]
        curve = np.polyfit(x, rise_K[read], min(3, (len(set(x)) + 1) // 2, len(set(x)) - 1))
        return np.asarray(np.polyval(curve, np.clip(self._cells_x, x.min(), x.max())))

    def channels(
        self, rise_K: np.ndarray, count: np.ndarray, noise_K: np.ndarray, offset_K: float
    ) -> list[SensorGroup]:
        whole = np.isfinite(rise_K[-1]) & ((count > 0).mean(axis=0) > Binning.present_share)
        walls = [i for i in np.argsort(self._x) if self.roles[i] == "wall" and whole[i]]
        others = [np.flatnonzero(whole & (self.roles == role)) for role in ("lag_out", "outlet")]
        found = []
        for group in (*np.split(np.array(walls, int), np.round(_ZONES * len(walls)).astype(int)), *others):
            if len(group):
                # A bin that a sensor missed holds only a straight line between its neighbours.
                white = np.where(count[:, group] > 0, noise_K[group] ** 2 / np.maximum(count[:, group], 1), 1.0)
                mean = self.weights[:, group].mean(axis=1), rise_K[:, group].mean(axis=1)
                variance, first = white.mean(axis=1) / len(group) + _FLOOR_K**2, group[0]
                found.append(
                    SensorGroup(*mean, self.noise_scale[first] ** 2, variance, offset_K + 0.2, self.gain_sd[first])
                )
        return found

    def gains(self, rise_K: np.ndarray, modelled_K: np.ndarray) -> np.ndarray:
        """Each sensor's change over its place's, held toward what its role leads one to expect."""
        read, placed = rise_K - rise_K.mean(axis=0), modelled_K - modelled_K.mean(axis=0)
        information = (0.3 * self.noise_scale / self.gain_sd) ** 2 / 10
        return np.nan_to_num(
            (np.mean(read * placed, axis=0) + information * self.gain) / (np.mean(placed**2, axis=0) + information)
        )
