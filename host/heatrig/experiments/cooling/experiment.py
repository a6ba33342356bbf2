"""A lumped body that cools or warms, as an experiment."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.point import Point, Series
from heatrig.errors import InputError
from heatrig.experiments.checking.expected import Expectation
from heatrig.experiments.cooling.cleaning import cleaned, with_left_out
from heatrig.experiments.cooling.cooling_log import CoolingLog, find_stretches
from heatrig.experiments.cooling.curve import RESULT_KEYS, Conditions, reduce_curve
from heatrig.experiments.cooling.decay import usual_ambient_C
from heatrig.experiments.cooling.expectations import curve_expectation
from heatrig.experiments.cooling.procedure import CoolingCycle
from heatrig.experiments.cooling.speed import curve_speed, stream_point
from heatrig.experiments.heated_body.experiment import HeatedBody
from heatrig.experiments.heated_body.rig import BodyRig
from heatrig.experiments.procedure import Done, Procedure
from heatrig.records import Settings
from heatrig.results import Result, advice_in, warnings_in
from heatrig.rig.wall_limit import wall_limit

_CONDITIONS = ("position_cm", "air_speed_m_s", "pressure_Pa")


class CoolingBody(HeatedBody):
    rig_type = BodyRig
    noun = "a cooling body"
    command = "cooling"
    results_key = "curves"
    result_keys = RESULT_KEYS

    @classmethod
    def suits(cls, rig: BodyRig) -> bool:
        return bool(rig.cooling)

    def thermal_model(self) -> None:
        return None

    def procedure(self, settings: Settings, done: Done) -> Procedure:
        return CoolingCycle(self.rig, settings, done.count)

    def reduce_series(self, series: Series, calibration: Calibration, given: Mapping[str, Any]) -> list[Result]:
        """`given` may have `exclude`, `ambient_C`, and any of the curve's conditions."""
        rig, samples, ambient_C = self.rig, series.samples, given.get("ambient_C")
        if ambient_C is None and np.isnan(series.air_C).all():
            raise InputError(
                f"{series.path}: it has no reading of the ambient temperature. Give that with "
                f"'heatrig cooling {series.path} --ambient C'."
            )
        excluded = (*given.get("exclude", ()), *(series.changes[-1][1].exclude if series.changes else ()))
        used = series.judged & ~np.isin(series.names, excluded)
        sensor_K, bank_K = calibration.sensor_uncertainty(rig, series.trusted)
        log = CoolingLog(
            names=tuple(compress(series.names, used)),
            time_s=samples.time_s[:, None] + samples.offset_s[:, used],
            wall_C=samples.temperature_C[:, used],
            ambient_C=series.air_C if ambient_C is None else np.full(len(samples), ambient_C),
            heating=series.heating,
            sensor_K=float(np.median(sensor_K)),
            shared_K=bank_K,
        )
        curves: list[Result] = []
        log, left_out = cleaned(log, series)
        stretches = find_stretches(log)
        for number, stretch in enumerate(stretches):
            start_s = max(samples.time_s[stretch.rows[0]], 0)
            settings = next((new for time_s, new in reversed(series.changes) if time_s <= start_s), Settings())
            settings = replace(settings, **{key: given[key] for key in _CONDITIONS if key in given})
            label = f"{series.path.name} curve {len(curves) + 1}"
            meters = stream_point(samples[stretch.rows], settings, calibration, rig, label)
            speed, of_the_stream = curve_speed(meters, rig, usual_ambient_C(log, stretch.rows))
            conditions = Conditions(settings.position_cm, speed, settings.pressure_Pa)
            curve = reduce_curve(log, stretch, rig, conditions, label)
            if curve:
                curve = with_left_out(curve, log, stretches, number, left_out)
                warnings = calibration.warnings(
                    rig, np.full(len(rig.names), curve.start_C), series.trusted, series.emulated
                )
                emulated = series.emulated or calibration.emulated
                remarks = (*curve.warnings, *of_the_stream, *warnings)
                advice = (*curve.advice, *advice_in(remarks))
                curves.append(replace(curve, warnings=warnings_in(remarks), advice=advice, emulated=emulated))
        return curves

    def expectations(self, result: Any, point: Point) -> list[Expectation]:
        return [curve_expectation(result, self.rig)]

    def safety_warnings(self, pressure_Pa: float) -> list[str]:
        text = (
            "cooling.start_C reaches the wall's limit, so the heater will trip. Lower it, or set safety.wall_limit_C."
        )
        return [text] * (max(self.rig.curves.start_C) >= wall_limit(self.rig, pressure_Pa).celsius)
