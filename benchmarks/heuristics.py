"""Every heuristic around the Kalman filter, and the replacement that switches it off."""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import Enum
from typing import Any
from unittest import mock

import numpy as np

from heatrig.experiments.duct.thermal.model import TubeNoise
from heatrig.experiments.duct.thermal.priors import TubePriors
from heatrig.experiments.duct.thermal.stream import Convection
from heatrig.experiments.external.thermal import ChainPriors
from heatrig.steady_state import adaptive, criterion, forecast, gating, measurements, noise
from heatrig.steady_state.criterion import Criterion
from heatrig.steady_state.forecast import Forecasting
from heatrig.steady_state.lumped import Lumped
from heatrig.steady_state.measurements import Averaging
from heatrig.steady_state.noise import Adaptation, MeasurementNoise, ProcessNoise
from heatrig.steady_state.observer import Observing
from heatrig.steady_state.predictor import Predicting
from heatrig.steady_state.prior import PhysicalPrior, Relinearising
from heatrig.steady_state.tracker import Tracking


class Stage(Enum):
    """Where a heuristic acts, which says how much must be computed again without it."""

    FILTER = "filter"
    FORECAST = "forecast"
    VERDICT = "verdict"


@dataclass(frozen=True)
class Heuristic:
    stage: Stage
    owner: Any  # a settings class, or a module
    attribute: str
    off: Any

    @property
    def name(self) -> str:
        return f"{self.owner.__name__.rpartition('.')[2]}.{self.attribute}"

    def switched_off(self) -> AbstractContextManager[Any]:
        return mock.patch.object(self.owner, self.attribute, self.off)


# It changes nothing of substance, so it shows how far chance alone moves a closed loop's figures.
NULL = Heuristic(Stage.FILTER, Observing, "offset_sd_K", 1.01 * Observing.offset_sd_K)

_OF_FILTER: list[tuple[Any, str, Any]] = [
    (ProcessNoise, "change_share", 0.0),
    (ProcessNoise, "time_share", 0.0),
    (ProcessNoise, "offset_share", 0.0),
    (ProcessNoise, "least_rise_K", 0.0),
    (Lumped, "wall_noise", 0.0),
    (Lumped, "h_noise", 0.0),
    (Adaptation, "rate", 0.0),
    (Adaptation, "offset_rate", 0.0),
    (MeasurementNoise, "floor_K", 0.0),
    (MeasurementNoise, "timing_share", 0.0),
    (MeasurementNoise, "curvature_share", 0.0),
    (MeasurementNoise, "input_step_share", 0.0),
    (Averaging, "switching_share", 0.0),
    (measurements, "temperature_variance", lambda noise_K, weights: 0.0),
    (Observing, "air_mean_s", 0.0),
    (adaptive, "has_settled", lambda model, seconds: True),
    (gating, "sensor_jumps_K", lambda difference_K, nis: 0.0),
    (gating, "wall_has_jumped", lambda innovation, walls: False),
    (Relinearising, "damping", 1.0),
    (Relinearising, "longest_step", math.inf),
    (PhysicalPrior, "relinearised", lambda prior, z, P: (z.copy(), P.copy())),
    (Lumped, "warm_K", 1e-9),
    (TubeNoise, "flow_step", 0.0),
    (Lumped, "disturbance_noise", 0.0),
    (ChainPriors, "speed_step", 0.0),
    (Observing, "first_noise_K", 0.0),
    (TubePriors, "surface_per_K", 0.0),
    (TubePriors, "contact_by_wall", 0.0),
    (TubeNoise, "inner_s", 0.0),
    (TubeNoise, "inner_share", 0.0),
    (TubePriors, "local_exponent", 0.0),
    (TubePriors, "wall_sensor_lag_s", 0.0),
    (TubePriors, "outlet_lag_s", 0.0),
    (TubePriors, "contact_by_power", 0.0),
    (Convection, "gas_per_K", 0.0),
    (Convection, "entrance", 0.0),
    (TubePriors, "slow_lag", math.inf),
    (noise, "decoupled", lambda model, H, P: (H, np.zeros(len(H)))),
    (TubeNoise, "least_re", -math.inf),
    (TubeNoise, "rebuilt_share", 0.0),
]
_OF_FORECAST: list[tuple[Any, str, Any]] = [
    (forecast, "covariance_inflation", lambda noise_scale, time_constants: 1.0),
    (forecast, "significant_residual_K", lambda evidence: 0.0),
    (forecast, "common_slope_K_s", lambda *_: 0.0),
    (Forecasting, "trend_s", 0.0),
    (Forecasting, "remaining_share", 0.0),
    (Forecasting, "least_u_K", 0.0),
    (Predicting, "quick_length", 0),
    (Observing, "largest_noise_scale", math.inf),
    (Observing, "longest_gap_s", math.inf),
    (Relinearising, "plausible_sds", math.inf),
]
_OF_VERDICT: list[tuple[Any, str, Any]] = [
    (forecast, "input_drift_K", lambda steady, inputs: 0.0),
    (forecast, "largest_move_K", lambda moves_K, sds_K: (moves_K[-1], sds_K[-1])),
    (criterion, "revisions_K", lambda now_s, estimate, earlier: np.zeros((1, len(estimate.final)))),
    (Criterion, "bound_factor", math.inf),
    (Criterion, "remaining_factor", math.inf),
    (Criterion, "patience_s", math.inf),
    (criterion, "unexplained_K", lambda estimate, judged: 0.0),
    (Tracking, "overdue_s", math.inf),
    (Tracking, "far_factor", 1.0),
]
HEURISTICS = [
    *(Heuristic(Stage.FILTER, *each) for each in _OF_FILTER),
    *(Heuristic(Stage.FORECAST, *each) for each in _OF_FORECAST),
    *(Heuristic(Stage.VERDICT, *each) for each in _OF_VERDICT),
]
