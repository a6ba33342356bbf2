"""Steady points of the emulator's plant, read by an imperfect rig, with the truth beside them."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from benchmarks.presets import tube_preset
from heatrig.channels.calibration import Calibration
from heatrig.emulator.blower import stream
from heatrig.emulator.tube import SHAPES, TubePhysics, TubePlant
from heatrig.emulator.unstated import Surroundings
from heatrig.experiments.duct.point import DuctPoint
from heatrig.experiments.duct.reduction import reduce_point
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.plant import OperatingPoint
from heatrig.experiments.reading_errors import reading_uncertainty
from heatrig.rig.sections import BANKS

ROOM_C = 25.0
Section = TypeVar("Section", bound=BaseModel)


def steady_point(
    rig: TubeRig, operating: OperatingPoint, physics: TubePhysics | None = None
) -> tuple[DuctPoint, dict[str, Any]]:
    """As perfect instruments would read it."""
    plant = TubePlant(rig, physics or TubePhysics(), ROOM_C)
    plant.set(operating)
    metered = stream(rig, operating.re, ROOM_C)
    celsius, volts = plant.settled_C(operating.watts, ROOM_C), (operating.watts * rig.heater.resistance_ohm) ** 0.5
    amps, orifice = operating.watts / volts, rig.flow.orifice_mm is not None
    scatter = reading_uncertainty(
        rig,
        Calibration(),
        logged=False,
        trusted=True,
        volts_and_amps=(volts, amps),
        flow="manometer" if orifice else "volume",
    )
    flow: dict[str, Any] = {"manometer_Pa": metered.orifice_Pa} if orifice else {"flow_m3h": metered.m3h}
    return DuctPoint(
        "point", celsius, 0 * celsius, operating.watts, scatter, angle_deg=operating.angle_deg, **flow
    ), plant.truth()


def _off_by(section: Section, draw: np.random.Generator, **u: float) -> Section:
    return section.model_copy(update={key: getattr(section, key) + draw.normal(0, size) for key, size in u.items()})


def as_built(rig: TubeRig, draw: np.random.Generator) -> TubeRig:
    """A rig that differs from its file by the file's own uncertainties."""
    assert rig.lagging and rig.ends
    u = rig.uncertainty
    sections = {
        "tube": _off_by(
            rig.tube,
            draw,
            bore_mm=u.diameter_mm,
            outside_mm=u.diameter_mm,
            length_mm=u.length_mm,
            conductivity_W_mK=rig.tube.conductivity_W_mK * u.wall_conductivity_percent / 100,
        ),
        "lagging": _off_by(
            rig.lagging, draw, conductivity_W_mK=rig.lagging.conductivity_W_mK * u.lagging_percent / 100
        ),
        "ends": _off_by(rig.ends, draw, conductivity_W_mK=rig.ends.conductivity_W_mK * u.ends_percent / 100),
        "sensors": {
            name: _off_by(sensor, draw, x_mm=u.position_mm) if sensor.role == "wall" else sensor
            for name, sensor in rig.sensors.items()
        },
    }
    return rig.model_copy(update=sections)


def misread(point: DuctPoint, rig: TubeRig, draw: np.random.Generator) -> DuctPoint:
    """With the instruments' errors drawn from the rig file's uncertainties."""
    u, celsius = rig.uncertainty, point.temperature_C.copy()
    outlets = rig.indices("outlet")
    celsius[outlets] += (celsius[outlets] - ROOM_C) * draw.normal(0, u.outlet_mixing_percent / 100)
    celsius += draw.normal(0, np.hypot(u.sensor_K, u.typed_reading_K), len(celsius))
    celsius += draw.normal(0, u.bank_K, BANKS)[[(sensor.input or 0) % BANKS for sensor in rig.sensors.values()]]

    def percent(*sizes: float) -> float:
        return float(np.prod(1 + draw.normal(0, sizes) / 100))

    orifice = percent(u.discharge_percent, 200 * u.orifice_mm / (rig.flow.orifice_mm or np.inf)) ** 2
    zero_Pa = draw.normal(0, u.typed_manometer_zero_Pa)
    return replace(
        point,
        temperature_C=celsius,
        power_W=point.power_W * percent(u.voltage_percent) * percent(u.current_percent),
        manometer_Pa=point.manometer_Pa and point.manometer_Pa * percent(u.manometer_percent) * orifice + zero_Pa,
        flow_m3h=point.flow_m3h and point.flow_m3h * percent(u.rotameter_percent),
        pressure_Pa=point.pressure_Pa + draw.normal(0, u.pressure_Pa),
    )


def interval_holds_truth(seed: int) -> bool:
    """Whether the corrected mean Nu's 95 % interval holds the truth, on one seeded rig."""
    draw = np.random.default_rng(seed)
    rig = tube_preset(("inclined-tube", "calming-tube", "horizontal-tube")[seed % 3])
    watts = draw.uniform(15, 60) if rig.name == "horizontal-tube" else draw.uniform(50, 200)
    operating = OperatingPoint(draw.uniform(450, 2000), watts, draw.uniform(-90, 90))
    built = as_built(rig, draw)
    physics = TubePhysics(str(draw.choice(list(SHAPES))), surroundings=Surroundings.of(seed))
    point, truth = steady_point(built, operating, physics)
    result = reduce_point(misread(point, rig, draw), rig, "corrected")
    true_nu = truth["Nu"] * (1 + draw.normal(0, rig.uncertainty.air_percent / 100))  # the air's true conductivity
    return bool(abs(result["Nu"] - true_nu) <= 1.96 * result.u["Nu"])
