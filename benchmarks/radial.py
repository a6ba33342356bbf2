"""Laminar flow solved across the radius and coupled to its wall: a truth that assumes no h(x).

Finite volumes in x and r. The velocity is parabolic, the fluid's properties are constant and it does not conduct
along the tube; the wall conducts both ways. It shares nothing with the analysis but the fluid's properties.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from heatrig.experiments.duct.rig import TubeRig
from heatrig.physics.fluid import fluid

_RINGS, _SHELLS, _SLICES = 36, 4, 360
_OUTSIDE_W_m2K = 9.0


@dataclass(frozen=True)
class Solved:
    celsius: dict[str, float]  # what perfect sensors read; the outlet's are mixed
    centreline_C: float  # at the outlet
    mass_flow_kg_s: float
    loss_W_K: float  # from the wall to the room, over the heated length
    truth: dict[str, np.ndarray | float]  # under the keys of a result


def _edges(rig: TubeRig) -> np.ndarray:
    length, before, after = (
        mm / 1000 for mm in (rig.tube.length_mm, rig.tube.unheated_before_mm, rig.tube.unheated_after_mm)
    )
    s = np.linspace(0, 1, _SLICES // 3 + 1)
    heated = length * np.linspace(0, 1, _SLICES + 1) ** 2.2
    return np.unique(np.concatenate([before * (s**2 * (3 - 2 * s) - 1), heated, length + after * s**2]))


def solve(rig: TubeRig, re: float, power_W: float, inlet_C: float = 25.0, room_C: float | None = None) -> Solved:
    """`re` is at the inlet. The heater lies on the wall's outside."""
    tube, stuff, room_K = rig.tube, fluid(rig.fluid, inlet_C), 0.0 if room_C is None else room_C - inlet_C
    inner, outer, length = tube.bore_mm / 2000, tube.outside_mm / 2000, tube.length_mm / 1000
    mass_flow = float(re * np.pi * inner * stuff.at(inlet_C).viscosity / 2)
    edges = _edges(rig)
    x, dx = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    share = dx / length * ((x > 0) & (x < length))
    faces = np.concatenate(
        [inner * (1 - np.linspace(1, 0, _RINGS + 1) ** 2), np.linspace(inner, outer, _SHELLS + 1)[1:]]
    )
    r, in_wall = (faces[1:] + faces[:-1]) / 2, np.arange(_RINGS + _SHELLS) >= _RINGS
    s = np.minimum(faces / inner, 1)
    flow = mass_flow * np.diff(2 * s**2 - s**4)

    # Resistances of a metre, in K m/W.
    skin = outer + (rig.lagging.thickness_mm / 1000 if rig.lagging else 0)
    insulation = np.log(skin / outer) / (2 * np.pi * rig.lagging.conductivity_W_mK) if rig.lagging else 0.0
    to_room = insulation + 1 / (2 * np.pi * skin * _OUTSIDE_W_m2K)

    def laplacian(conductance: np.ndarray) -> sparse.spmatrix:
        steps = sparse.diags([-1.0, 1.0], [0, 1], (len(conductance), len(conductance) + 1))
        return steps.T @ sparse.diags(conductance) @ steps

    film_C = bulk_C = inlet_C
    for _ in range(3):
        k = np.where(in_wall, tube.conductivity_W_mK, stuff.at(film_C).conductivity)
        outward, inward = np.log(faces[1:] / r) / (2 * np.pi * k), np.log(r[1:] / faces[1:-1]) / (2 * np.pi * k[1:])
        last = np.eye(len(r))[-1]
        heat_capacity = float(stuff.at(bulk_C).heat_capacity)
        matrix = (
            sparse.kron(sparse.diags(dx), laplacian(1 / (outward[:-1] + inward)) + sparse.diags(last / to_room))
            + sparse.kron(laplacian(1 / np.diff(x)), sparse.diags(k * in_wall * np.pi * np.diff(faces**2)))
            + sparse.kron(sparse.diags([1.0, -1.0], [0, -1], (len(x), len(x))), sparse.diags(flow * heat_capacity))
        )
        rise = spsolve(matrix.tocsc(), np.outer(power_W * share + room_K * dx / to_room, last).ravel()).reshape(
            len(x), -1
        )
        per_metre = (rise[:, _RINGS] - rise[:, _RINGS - 1]) / (outward[_RINGS - 1] + inward[_RINGS - 1])
        bore, bulk = rise[:, _RINGS] - per_metre * inward[_RINGS - 1], rise @ flow / mass_flow
        film_C, bulk_C = inlet_C + (bore + bulk) @ share / 2, inlet_C + bulk[-1] / 2
    outside = rise[:, -1] + (power_W * share / dx - (rise[:, -1] - room_K) / to_room) * outward[-1]

    def read(role: str, x_m: float) -> float:
        wall_K = float(np.interp(x_m, x, outside))
        lag_out_K = wall_K - (wall_K - room_K) * insulation / to_room
        by_role = {"wall": wall_K, "lag_in": wall_K, "lag_out": lag_out_K, "outlet": bulk[-1], "ambient": room_K}
        return inlet_C + float(by_role.get(role, 0.0))

    heated = share > 0
    h = per_metre[heated] / (2 * np.pi * inner * (bore - bulk)[heated])
    nu = h * 2 * inner / stuff.at(inlet_C + (bore + bulk)[heated] / 2).conductivity
    stations, film = [at for at in sorted(set(rig.x_m("wall"))) if 0 <= at <= length], stuff.at(film_C)
    gr = 9.80665 * film.expansion * ((bore - bulk) @ share) * (2 * inner) ** 3 / film.kinematic_viscosity**2
    truth = {
        "Nu": float(nu @ share[heated]),
        "Nu_local": np.interp(stations, x[heated], nu),
        "h_local_W_m2K": np.interp(stations, x[heated], h),
        "bulk_C": inlet_C + np.interp(stations, x, bulk),
        "mean_bulk_C": float(inlet_C + bulk @ share),
        "mean_wall_C": float(inlet_C + bore @ share),
        "heat_flux_W_m2": float(per_metre @ share / (2 * np.pi * inner)),
        "lagging_loss_W": float(power_W - mass_flow * heat_capacity * bulk[-1]),
        "Re": float(2 * mass_flow / (np.pi * inner * film.viscosity)),
        "Ra": float(gr * film.prandtl),
    }
    celsius = {name: read(sensor.role, (sensor.x_mm or 0) / 1000) for name, sensor in rig.sensors.items()}
    return Solved(celsius, inlet_C + float(rise[-1, 0]), mass_flow, length / to_room, truth)
