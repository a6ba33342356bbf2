"""Turns a recorded point's scans into the readings that a reduction takes."""

from collections.abc import Sequence

import numpy as np

from heatrig.channels.average import average
from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import Other, Samples
from heatrig.channels.uncertainty import FlowMeter, reading_uncertainty
from heatrig.experiments.duct.point import DuctPoint
from heatrig.records import RecordedPoint, Settings
from heatrig.rig.model import TubeRig
from heatrig.run.file import RunFile


def flow_reading(settings: Settings, manometer_Pa: float, others: np.ndarray) -> tuple[FlowMeter, float]:
    """What was typed, else what was read. With neither, there is no flow."""
    ways: list[tuple[FlowMeter, float | None]] = [
        ("manometer", settings.manometer_Pa),
        ("volume", settings.flow_m3h),
        ("manometer", manometer_Pa),
        ("volume", others[Other.VOLUME_m3h]),
        ("velocity", others[Other.VELOCITY_m3h]),
        ("mass", others[Other.MASS_kg_s]),
    ]
    return next(
        ((meter, float(value)) for meter, value in ways if value is not None and np.isfinite(value)), ("volume", 0.0)
    )


def logged_point(
    window: Samples,
    record: RecordedPoint,
    rig: TubeRig,
    calibration: Calibration,
    *,
    label: str,
    trusted: bool,
    emulated: bool,
    exclude: tuple[str, ...] = (),
) -> DuctPoint:
    mean, settings = average(window, rig), record.settings
    to_go_K, drift_K = np.array(record.to_go_K, float), np.array(record.u_final_K, float)
    missing = mean.missing | dict.fromkeys(
        (name for name in (*settings.exclude, *exclude) if name in rig.sensors), "excluded"
    )
    carried = record.forecast or record.power_ratio is not None
    if record.forecast:
        unforecast = (name for name, value in zip(rig.names, to_go_K, strict=True) if np.isnan(value))
        missing = dict.fromkeys(unforecast, "too few readings to forecast") | missing
    to_go_K, drift_K = np.nan_to_num(to_go_K), np.nan_to_num(drift_K, nan=np.nanmax(drift_K))
    celsius = np.where(np.isin(rig.names, list(missing)), np.nan, mean.temperature_C)
    meter, flow = flow_reading(settings, mean.manometer_Pa, mean.others)
    by_meters = settings.power_W is None and np.isnan(mean.others[Other.WATTS])
    scatter = reading_uncertainty(
        rig,
        calibration,
        logged=not window.from_logger.any(),
        trusted=trusted,
        volts_and_amps=(mean.voltage_V, mean.current_A) if by_meters else None,
        flow=meter,
        reading_K=np.nan_to_num(mean.u_temperature_K),
        drift_K=drift_K,
    )
    return DuctPoint(
        label=label,
        temperature_C=celsius + to_go_K if carried else celsius,
        to_go_K=0 * to_go_K if carried else to_go_K,
        power_W=(mean.power_W if settings.power_W is None else settings.power_W) * (record.power_ratio or 1),
        scatter=scatter,
        manometer_Pa=flow if meter == "manometer" else None,
        flow_m3h=flow if meter in ("volume", "velocity") else None,
        mass_flow_kg_s=flow if meter == "mass" else None,
        flow_gain=calibration.flow_gain,
        losses=calibration.losses,
        angle_deg=settings.angle_deg,
        calming_m=rig.tube.calming_m if settings.calming_m is None else settings.calming_m,
        pressure_Pa=settings.pressure_Pa,
        missing=missing,
        notes=(*mean.notes, *calibration.warnings(rig, celsius, trusted, emulated)),
        forecast=record.forecast,
        time_s=record.time_s,
        emulated=emulated or calibration.emulated,
    )


def run_points(
    run: RunFile,
    rig: TubeRig,
    records: Sequence[RecordedPoint],
    calibration: Calibration | None = None,
    exclude: tuple[str, ...] = (),
) -> list[tuple[DuctPoint, RecordedPoint]]:
    calibration = calibration or run.calibration
    points = []
    for record in records:
        window = run.window(record.first_scan, record.last_scan, calibration)
        point = logged_point(
            window,
            record,
            rig,
            calibration,
            label=f"{run.path.name} point {record.number}",
            trusted=run.trusted,
            emulated=run.emulated,
            exclude=exclude,
        )
        points.append((point, record))
    return points
