"""What only a person can do before a point: tilt the tube, change the calming section, set the valve."""

import math

from heatrig.control.controller import Request
from heatrig.control.matrix import Build, build_of, stands
from heatrig.control.process_state import ProcessState
from heatrig.experiments.registry import experiment_of
from heatrig.physics.units import MM_H2O_Pa
from heatrig.records import SetPoint, Settings, TestPoint
from heatrig.rig.model import Rig

_OR_SKIP = ". Or type 'skip'."


class FlowSetting:
    reached_share = 0.016  # within which the flow has reached the test point's
    kept_share = 0.02  # within which it must then stay, because the room's drift moves it
    blower_s = 120.0  # that a blower needs to reach a new flow


def calming_of(rig: Rig, settings: Settings) -> float:
    return experiment_of(rig).planner().calming_m if settings.calming_m is None else settings.calming_m


def build_now(rig: Rig, settings: Settings) -> Build:
    return Build(settings.angle_deg, calming_of(rig, settings), settings.configuration)


def rig_change(rig: Rig, test_point: TestPoint, settings: Settings) -> Request | None:
    wanted, calming_m = build_of(test_point), test_point.calming_m
    words = {
        "configuration": f"stop any pump, change the configuration to {test_point.configuration or 'the plain one'}",
        "calming_m": f"fit the calming tube of {calming_m:g} m" if calming_m else "take off the calming tube",
        "angle_deg": f"tilt the tube to {test_point.angle_deg:g}°",
    }
    now = build_now(rig, settings)._asdict()
    changes = {key: getattr(wanted, key) for key in words if not stands(test_point, wanted._replace(**{key: now[key]}))}
    jobs = [words[key] for key in changes]
    return Request(f"Please {' and '.join(jobs)}, then type 'done'{_OR_SKIP}", changes) if jobs else None


def _valve_work(test_point: TestPoint, set_point: SetPoint, settings: Settings, measured: bool) -> Request:
    if measured:
        return Request(
            f"Set the valve for {set_point.flow_m3h:.3g} m³/h, an inlet Re of {test_point.re:g}{_OR_SKIP}",
            re=test_point.re,
        )
    if settings.manometer_Pa is not None:
        what, word = f"{set_point.manometer_Pa / MM_H2O_Pa:.3g} mm on the manometer", "manometer"
    else:
        what, word = f"{set_point.flow_m3h:.3g} m³/h", "flow"
    changes = {"manometer_Pa": set_point.manometer_Pa} if word == "manometer" else {"flow_m3h": set_point.flow_m3h}
    return Request(
        f"Set the valve for {what}, then type 'done', or '{word}' and its reading{_OR_SKIP}", changes, test_point.re
    )


def _speed_work(test_point: TestPoint, speed_m_s: float) -> Request:
    what = f"Set the air speed to {speed_m_s:.3g} m/s, then type 'done', or 'air-speed' and its reading"
    text = what if speed_m_s else "Stop the stream, then type 'done'"
    return Request(f"{text}{_OR_SKIP}", {"air_speed_m_s": round(speed_m_s, 4)}, test_point.re)


def _blower_work(test_point: TestPoint, set_point: SetPoint, too_much: bool) -> Request:
    way, limit = ("close", "slowest") if too_much else ("open", "fastest")
    text = f"The flow is at its {limit}, or does not follow its set-point. Please {way} the valve until it comes to"
    return Request(f"{text} {set_point.flow_m3h:.3g} m³/h{_OR_SKIP}", re=test_point.re)


def controller_work(balance: float) -> Request:
    text = f"The fluid takes up {balance:.2g} times the heat that it is given, so the flow may not be as set"
    return Request(f"{text}. Check the flow controller, then type 'done'{_OR_SKIP}", {"no_flow": False})


class FlowWatch:
    """Watches the flow reach that of each test point, and says when that needs a person."""

    def __init__(self, rig: Rig, board_sets_flow: bool) -> None:
        self.board_sets_flow, self.controlled = board_sets_flow, board_sets_flow and not rig.measures_flow
        self._least, self._most = 0.0, math.inf  # the Re that the blower has fallen short of, with the valve as it is
        self.begin(0.0)

    def begin(self, time_s: float) -> None:
        self._since_s, self._was_there = time_s, False
        self._asked: Request | None = None

    def reaches(self, re: float) -> bool:
        return self._least <= re <= self._most

    def work(
        self, test_point: TestPoint, state: ProcessState, wanted: float, settings: Settings, time_s: float
    ) -> Request | None:
        """The flow is held, although an oil's Re moves with the inlet."""
        assert settings.set_point
        share = state.flow_over(wanted)
        if abs(share - 1) <= (
            FlowSetting.kept_share if self._was_there and not self._asked else FlowSetting.reached_share
        ):
            if self._asked:
                self._least, self._most = 0.0, math.inf
            self._since_s, self._was_there, self._asked = time_s, True, None
        elif self.board_sets_flow and not self.controlled:
            if (
                math.isfinite(share)
                and not self._asked
                and (time_s - self._since_s > FlowSetting.blower_s or not self.reaches(test_point.re))
            ):
                self._asked, re = _blower_work(test_point, settings.set_point, share > 1), test_point.re * share
                self._least, self._most = (re, self._most) if share > 1 else (self._least, re)
        elif test_point.external:
            self._asked = _speed_work(test_point, wanted)
        elif not self._was_there or time_s - self._since_s > FlowSetting.blower_s / 4:
            typed = settings.flow_m3h is not None or settings.manometer_Pa is not None
            self._asked = _valve_work(test_point, settings.set_point, settings, not typed and math.isfinite(share))
        return self._asked
