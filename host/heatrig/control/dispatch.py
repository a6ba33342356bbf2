"""Puts a move into effect: into the run's settings, and so to the board, or into words for the operator."""

import math
from dataclasses import replace

from heatrig.control.controller import LONGEST_NOTICE_S, Move, Request
from heatrig.control.process_state import ProcessState
from heatrig.records import SetPoint
from heatrig.run.recorder import Recorder


class Dispatching:
    repeat_s = 150.0  # before an instruction about the heater is repeated
    arrived_s = 40.0  # after a move, by when the readings show its power
    trimming_scans = 10  # the board's regulator halves the power's error once a scan, and starts 12 % low
    # The dead time of a set-point. It waits for the end of the scan that is under way, and then for the supply.
    dead_scans = 1.5
    shortest_scan_s = 1.6  # the period that is assumed for a board that is set to scan faster
    supply_s = 2.0


class SetPointDispatch:
    def __init__(self, recorder: Recorder, automatic: bool) -> None:
        self._recorder = recorder
        self.automatic = automatic
        # These three are those of the last move.
        self.request: Request | None = None
        self.doing = ""
        self.holding = False

        self._said_s = -math.inf  # when a request was last put into words
        self._moved_s = -math.inf  # when the power's set-point last changed
        self._scan_s = max(recorder.rig.board.scan_period_s, Dispatching.shortest_scan_s)
        self.dead_time_s = 0.0
        if automatic:
            self.dead_time_s = Dispatching.dead_scans * self._scan_s + Dispatching.supply_s

    @property
    def power_W(self) -> float:
        """The power's set-point."""
        set_point = self._recorder.settings.set_point
        return set_point.power_W if set_point else 0.0

    @property
    def since_move_s(self) -> float:
        return self._recorder.last_s - self._moved_s

    @property
    def settled(self) -> bool:
        """Whether the readings show the last move by now."""
        return self.since_move_s > Dispatching.arrived_s

    @property
    def trimmed(self) -> bool:
        """Whether the board's regulator has had enough scans to bring the power to its set-point."""
        return self.settled and self.since_move_s > Dispatching.trimming_scans * self._scan_s

    def given_W(self, state: ProcessState) -> float:
        """The heater's power until the next move."""
        if self.automatic and not self.settled:
            return self.power_W
        return state.power_W

    def send(self, set_point: SetPoint, typed: bool = False) -> None:
        """With `typed`, the flow's set-point is also recorded as the flow. That is for a flow that nothing measures."""
        settings = self._recorder.settings
        changed = replace(settings, set_point=set_point)
        if typed:
            changed = replace(changed, flow_m3h=set_point.flow_m3h, manometer_Pa=None)
        if settings.set_point is None or set_point.test_point != settings.set_point.test_point:
            self.holding = False
        if changed != settings:
            self._recorder.change(changed)

    def restart_model(self) -> None:
        """The thermal model begins again from the rig file. The settings record that, so a replay does the same."""
        set_point = self._recorder.settings.set_point
        assert set_point
        self.send(replace(set_point, model_restarts=set_point.model_restarts + 1))

    def follow(
        self, move: Move, ready: bool = False, flux_W_m2: float = 0.0, heat: bool = True, final: bool = False
    ) -> None:
        """With `ready`, the next steady state is the point, if its heat flux is near enough to `flux_W_m2`.

        In an automatic run, the contactor opens without `heat`. In a run by hand, it opens only if the move is `final`.
        """
        recorder = self._recorder
        set_point = recorder.settings.set_point
        assert set_point
        time_s = recorder.last_s
        if self.automatic:
            recorder.procedure.wants_heat = heat and bool(set_point.test_point)
        else:
            recorder.procedure.wants_heat = not final

        # By hand, a held power wanders with the mains. That is no new set-point.
        if self.automatic or not move.holding:
            if move.power_W != set_point.power_W:
                self._moved_s = time_s
            set_point = replace(set_point, power_W=round(float(move.power_W), 2))
        # Insulation that is still warming, or a swing of the room, shows in the heat flux more than in the wall.
        band = move.flux_band if ready and math.isfinite(move.flux_band) else 0.0
        self.send(replace(set_point, holding=move.holding, ready=bool(ready), flux_W_m2=flux_W_m2, flux_band=band))

        request = move.request
        if request and self._is_news(request, time_s):
            kind = "ask" if request.settings or request.re else "advice"
            recorder.say(kind, request.words(time_s))
            self._said_s = time_s
        self.request = request
        self.doing = move.doing
        self.holding = move.holding

    def _is_news(self, request: Request, time_s: float) -> bool:
        """A coming adjustment is announced at first, and again shortly before it. One that is due is repeated."""
        before = self.request
        if request.due_s is None:
            about_heater = request.volts is not None or request.switch is not None
            overdue = about_heater and time_s - self._said_s >= Dispatching.repeat_s
            return request != before or overdue
        if not before or before.due_s is None:
            return True
        is_near = request.due_s - time_s <= LONGEST_NOTICE_S
        was_far = before.due_s - self._said_s > LONGEST_NOTICE_S
        return is_near and was_far
