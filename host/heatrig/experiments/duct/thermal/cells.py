"""A tube cut into cells along its length. Positions and widths are in heated lengths."""

import numpy as np

from heatrig.experiments.duct.rig import TubeRig


class Meshing:
    heated_cells = 10
    crowding = 1.3  # the exponent by which they are narrower near the inlet, where h changes fastest
    unheated_edges = np.array([0, 0.25, 1])  # in an unheated length, from the heater outward
    entrance = 0.15  # the length over which the entrance's effect decays
    basis_scales = np.array([1, 1, 2, 3, 5])  # that give the basis functions about the same size
    highest_degree = 3  # of the polynomial through the first readings


class Cells:
    def __init__(self, rig: TubeRig) -> None:
        edges = _edges(rig)
        self.x = (edges[1:] + edges[:-1]) / 2
        self.width = np.diff(edges)
        self.count = len(self.x)
        heated = (self.x > 0) & (self.x < 1)
        self.share = self.width * heated  # of the heater's power
        differences = np.diff(np.eye(self.count), axis=0)
        gradients = differences / np.diff(self.x)[:, None]
        self.conduction = differences.T @ gradients  # the matrix of −d²/dx², times the widths

        # The functions in which h and the model's errors may vary along the tube. They are a constant, the entrance's
        # effect, and three Legendre polynomials. Each but the first has a mean of 0.
        entrance = np.exp(-(self.x - edges[0]) / Meshing.entrance)
        self.entrance = entrance - entrance @ self.share
        s = np.clip(self.x, 0, 1) - 0.5
        self.basis = np.array([np.ones(self.count), self.entrance, s, s**2 - 1 / 12, s**3 - 3 / 20 * s])

        self._sensor_x = np.array([(sensor.x_mm or 0) / rig.tube.length_mm for sensor in rig.sensors.values()])
        roles = [sensor.role for sensor in rig.sensors.values()]
        weights = [self._weights(role, x) for role, x in zip(roles, self._sensor_x, strict=True)]
        self.weights = np.column_stack(weights)  # (cell, sensor)

    def _weights(self, role: str, x: float) -> np.ndarray:
        """The share of each cell in what one sensor reads."""
        if role == "other":
            return np.asarray(self.share)
        index = np.arange(self.count)
        place = float(np.interp(x, self.x, index))
        if role.startswith("end"):
            place = 0 if "inlet" in role else self.count - 1
        return np.asarray(np.maximum(0.0, 1 - np.abs(index - place)))

    def profile(self, values: np.ndarray, read: np.ndarray) -> np.ndarray:
        """By cell, a smooth curve through the sensors that are `read`. It is level beyond the outermost."""
        x = self._sensor_x[read]
        stations = len(set(x))
        degree = min(Meshing.highest_degree, (stations + 1) // 2, stations - 1)
        polynomial = np.polyfit(x, values[read], degree)
        return np.asarray(np.polyval(polynomial, np.clip(self.x, x.min(), x.max())))


def _edges(rig: TubeRig) -> np.ndarray:
    tube = rig.tube
    before = -tube.unheated_before_mm / tube.length_mm * Meshing.unheated_edges
    heated = np.linspace(0, 1, Meshing.heated_cells + 1) ** Meshing.crowding
    after = 1 + tube.unheated_after_mm / tube.length_mm * Meshing.unheated_edges
    return np.unique(np.concatenate([before, heated, after]))
