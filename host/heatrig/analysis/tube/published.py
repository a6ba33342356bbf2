"""The papers' reduction of a tube point, step for step. docs/methods.md numbers the steps."""

import numpy as np

from heatrig.analysis.tube.groups import Values, air_heat_W, dimensionless, radiation_share
from heatrig.analysis.tube.inputs import Inputs
from heatrig.rig.sections import Published


def published(given: Inputs, rules: Published, emissivity: float) -> Values:
    lagging_W = given.lagging_W_K * given.lag_drop_K.mean(axis=1, keepdims=True)
    end_W = given.end_loss_W.sum(axis=1, keepdims=True)
    net_W = given.power_W - lagging_W - end_W
    diameter_m = given.outside_m if rules.flux_diameter == "outside" else given.bore_m
    flux = net_W / (np.pi * diameter_m * given.length_m)

    bulk_C = given.inlet_C + (given.outlet_C - given.inlet_C) * given.x_m / given.length_m
    mean_wall_C, mean_bulk_C = given.mean(given.wall_C), (given.inlet_C + given.outlet_C) / 2
    film = given.air((mean_wall_C + mean_bulk_C) / 2)
    local_film = given.air((given.wall_C + bulk_C) / 2) if rules.conductivity_at == "local" else film
    h_local = flux / (given.wall_C - bulk_C)
    nu_local = h_local * given.bore_m / local_film.conductivity
    if rules.mean_Nu == "of-local":
        nu = given.mean(nu_local)
    else:
        nu = flux * given.bore_m / (film.conductivity * (mean_wall_C - mean_bulk_C))

    re = 4 * given.volume_flow_m3_s / (np.pi * given.bore_m * film.kinematic_viscosity)
    return {
        "power_W": given.power_W,
        "lagging_loss_W": lagging_W,
        "end_loss_W": end_W,
        "heat_flux_W_m2": flux,
        "Nu": nu,
        "energy_balance": air_heat_W(given) / net_W,
        **dimensionless(given, re, mean_wall_C, mean_bulk_C),
        "Nu_local": nu_local,
        "h_local_W_m2K": h_local,
        "bulk_C": bulk_C,
        "radiation_share": radiation_share(given, emissivity, flux),
    }
