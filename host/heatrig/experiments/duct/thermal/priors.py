"""How uncertain a tube's coefficients are, beyond what the solid's physical parameters explain."""

import numpy as np

from heatrig.experiments.duct.thermal.solid import Solid


class TubePriors:
    """Standard deviations, unless a line says otherwise."""

    power_share = (0.01, 5e-5)  # of the share of the power that reaches the wall, and of its change for each kelvin
    heater_delay_s = 2.0
    conductance_share = 0.02  # of a conductance
    ends_share = 0.5  # of that of the ends
    stream_share = 0.01
    storage_share = 0.04  # of the heat capacity, in one lag
    fittings_share = 0.006  # likewise, at one end
    surface_share = 0.04  # of a lag, as it shows on the outside of the insulation
    slow_lag = 0.15  # in time constants: a lag beyond this grows less likely
    per_K = (3e-4, 7e-4, 2e-4, 7e-4)  # of the four changes with temperature

    # Of ln h: a row for each basis function along the tube; a constant, then by flow, rise, flow², both, and rise².
    log_h = np.outer([1, 1.5, 1.5, 2, 3], [0.35, 0.12, 0.08, 0.04, 0.03, 0.02])
    local_exponent = 0.15  # by which h follows the local temperature difference

    surface_per_K = 5e-4  # of the curvature of the outside's temperature, whose h grows with it
    sensor_lags = 3  # the number of the quickest lags that stand for a sensor's own
    wall_sensor_lag_s = 4.0  # in each of those
    outlet_lag_s = 20.0  # likewise, with the time that the fluid takes to reach the sensor

    # A sensor under the insulation may lie on the heater.
    contact_factor = 2.0  # times the heater's resistance, for what it shows of the power
    contact_by_power = 0.5  # likewise, for each lag of the power
    contact_by_wall = 0.2  # for each lag of the wall


def lag_likelihood(solid: Solid) -> np.ndarray:
    """By lag, a factor for its standard deviations, which is small for the slowest."""
    return np.asarray(1 / (1 + solid.lags_s / (TubePriors.slow_lag * solid.time_constant_s)))


def misfit_sds(solid: Solid) -> dict[str, np.ndarray]:
    """For each of the solid's coefficients, in their order."""
    priors = TubePriors
    handbook_means = np.array([[mean for mean, _ in solid.handbook.values()]])
    usual = {name: cases[0] for name, cases in solid.coefficients(handbook_means).items()}
    likelihood = lag_likelihood(solid)
    capacity_J_K = solid.wall_J_K + np.abs(usual["storage_J_K"]).sum()
    sds = {
        "power_share": priors.power_share,
        "heater_delay_s": priors.heater_delay_s,
        "insulation_W_K": priors.conductance_share * usual["insulation_W_K"],
        "room_W_K": priors.conductance_share * usual["insulation_W_K"],
        "storage_J_K": priors.storage_share * likelihood * capacity_J_K,
        "per_K": priors.per_K,
        "axial_W_K": priors.conductance_share * solid.axial_W_K,
        "ends_W_K": priors.ends_share * usual["ends_W_K"],
        "fittings_J_K": priors.fittings_share * solid.wall_J_K,
        "stream_share": priors.stream_share,
        "surface_by_wall": priors.surface_share * likelihood,
        "surface_by_power_K_W": priors.surface_share * likelihood * solid.heater_sd_K_W,
        "surface_by_room": priors.surface_share * likelihood,
    }
    return {name: np.broadcast_to(sds[name], values.shape) for name, values in usual.items()}


def other_sds(solid: Solid) -> dict[str, np.ndarray]:
    """For the parameters that the solid says nothing of. Their means are 0."""
    priors = TubePriors
    likelihood = lag_likelihood(solid)
    quickest_s = solid.lags_s[: priors.sensor_lags]
    contact_factors = np.append(priors.contact_factor, priors.contact_by_power * likelihood)
    return {
        "log_h": priors.log_h.ravel(),
        "local_exponent": np.array([priors.local_exponent]),
        "surface_per_K": np.array([priors.surface_per_K]),
        "wall_sensor_lags_s": np.minimum(priors.wall_sensor_lag_s, quickest_s),
        "outlet_lags_s": np.minimum(priors.outlet_lag_s, quickest_s),
        "contact_by_power_K_W": solid.heater_sd_K_W * contact_factors,
        "contact_by_wall": priors.contact_by_wall * likelihood,
    }
