"""A tube cut into cells along its length. Positions and widths are in heated lengths."""

import numpy as np

from heatrig.experiments.duct.rig import TubeRig

_HEATED_CELLS = 10
_CROWDING = 1.3  # the exponent by which they are narrower near the inlet, where h changes fastest
_ENTRANCE = 0.15  # the length over which the entrance's effect decays


class Cells:
    def __init__(self, rig: TubeRig) -> None:
        tube, beyond = rig.tube, np.array([0, 0.25, 1])
        before, after = tube.unheated_before_mm / tube.length_mm, tube.unheated_after_mm / tube.length_mm
        heated = np.linspace(0, 1, _HEATED_CELLS + 1) ** _CROWDING
        edges = np.unique(np.concatenate([-before * beyond, heated, 1 + after * beyond]))
        self.x, self.width, self.count = (edges[1:] + edges[:-1]) / 2, np.diff(edges), len(edges) - 1
        self.share = self.width * ((self.x > 0) & (self.x < 1))  # of the heater's power
        steps = np.diff(np.eye(self.count), axis=0)
        self.conduction = steps.T @ (steps / np.diff(self.x)[:, None])  # the matrix of −d²/dx², times the widths

        # The functions in which h, and the model's errors, may vary along the tube. Each but the first has a mean of 0.
        along, entrance = np.clip(self.x, 0, 1) - 0.5, np.exp(-(self.x - edges[0]) / _ENTRANCE)
        self.basis = np.array(
            [1 + 0 * along, entrance - entrance @ self.share, along, along**2 - 1 / 12, along**3 - 0.15 * along]
        )
        self.basis_scales = np.array([1, 1, 2, 3, 5])  # that give them about the same size

        self.sensor_x = np.array([(sensor.x_mm or 0) / tube.length_mm for sensor in rig.sensors.values()])
        index = np.arange(self.count)
        self.weights = np.maximum(0, 1 - np.abs(index[:, None] - np.interp(self.sensor_x, self.x, index)))
        for column, sensor in zip(self.weights.T, rig.sensors.values(), strict=True):  # (cell, sensor)
            if sensor.role.startswith("end"):
                column[:] = index == (0 if "inlet" in sensor.role else index[-1])
            elif sensor.role == "other":
                column[:] = self.share

    def profile(self, values: np.ndarray, read: np.ndarray) -> np.ndarray:
        """By cell, a smooth curve through the sensors that are `read`."""
        x = self.sensor_x[read]
        curve = np.polyfit(x, values[read], min(3, (len(set(x)) + 1) // 2, len(set(x)) - 1))
        return np.asarray(np.polyval(curve, np.clip(self.x, x.min(), x.max())))
