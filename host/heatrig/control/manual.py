"""Controls the power by telling the operator what to set, in at most four adjustments a point.

The control is bang-bang, with switching times from the step-response model of `response.py`:

1. An overdrive, which is a pulse of high power, brings the tube a little past its steady state.
2. The variac is set near the test point's power. Nobody sets a variac exactly, so the power that comes is held.
3. The heater is switched off, for as long as it takes to lose the excess heat.
4. The heater is switched on, which brings back exactly the held power.

Each step is planned from the power that was really set, and is left out if it would not save time.
"""

import math
from dataclasses import replace

from heatrig.control.controller import FLUX_BAND, FLUX_LIMIT, LONGEST_NOTICE_S, NOTICE_S, ControlInputs, Move, Request
from heatrig.control.process_state import ProcessState
from heatrig.control.response import OperatorError, Response
from heatrig.control.variac import Variac

_PULSE_MOVES = 2  # the adjustments that a pulse takes: one begins it, and one ends it


class Operator:
    """What is assumed of the person, and how their adjustments are recognised."""

    moves = 4  # the most adjustments that they are asked to make for a point
    off_W = 0.5  # a heater with less power is off
    moved_share = 0.03  # a larger change of the power is an adjustment, and not the mains
    near_share = 0.1  # a power within this share of what was asked for shows that they have set it
    missed_share = 0.04  # of the power, by which they may miss: 2 % of the volts
    usual_delay_s = 30.0  # from an instruction to the adjustment, until it has been measured
    longest_delay_s = 60.0  # the longest delay that is allowed for
    detection_s = 10.0  # the part of a measured delay in which the readings become steady, and that is not theirs
    delay_memory = 8  # adjustments, over which the delay is averaged exponentially
    shortest_off_s = 45.0  # the shortest time with the heater off that they can keep
    shortest_notice_s = 4.0  # an adjustment that is due sooner is asked for now
    remind_s = 150.0  # before an instruction is repeated


class Manual:
    """The settings of the control law. τ is the time constant of the slowest mode."""

    overdrive_s = 360.0  # the shortest overdrive, so that the operator's delay matters little
    least_overdrive = 1.15  # times the target. A smaller overdrive is not worth an adjustment
    same_share = 2 * FLUX_BAND  # a power within this share of the overdrive's serves as the overdrive
    back_off = 0.9  # the factor by which a pulse is lowered or shortened, until the wall stays under its ceiling
    shortest_pulse_s = 1.0  # it is not shortened beyond this
    spare_share = 0.04  # of the temperature rise, by which the tube is overheated in case the variac is set too high
    aimed_share = 0.8  # of the tolerance, that a pulse may leave. The rest is for the model's errors
    saving_s = 180.0  # the least time that an adjustment must save

    wrong_share = 0.35  # a power that was set for the point is not held if it is further from the target
    accepted_share = 0.2  # with no adjustment left, a power within this share of the target is not set again
    patience = 0.005  # the heat flux's band then widens by this share for each (wait / τ)²

    learn_s = 150.0  # the least time at one power before a further adjustment, so that the model sees its effect
    sure_tolerances = 2.0  # while the prediction's margin is more tolerances than this, that time is up to τ
    model_wait_s = 120.0  # the longest wait for a first model. Then the target is set with no overdrive
    model_review_s = 20.0  # between reviews during that wait
    review_s = 90.0  # between reviews of a held power
    pulse_review_s = 180.0  # the longest time between reviews of a pulse


class ManualController:
    def __init__(self, ohms: float, typed_power: bool) -> None:
        self._variac = Variac(ohms)
        self._then_type = ", then type 'power' and the watts" if typed_power else ""
        self._delay_s = Operator.usual_delay_s
        self._last_power_W = math.nan
        self._moved_s = 0.0  # the time of the last adjustment
        self._switched_off = False  # True while the heater is off at its switch, with the variac still set
        self._no_model_since_s = math.inf
        self.begin()

    def begin(self) -> None:
        self._moves = 0
        self._held_W = math.nan  # the power that the point is to have, once the operator has set it
        self._awaited: Move | None = None  # what the operator has been told to do, and has not done yet
        self._awaited_is_pulse = False
        self._told_s = math.nan
        self._in_pulse = False  # True if the last adjustment began a pulse
        self._set_for_point = False  # True if the last adjustment was meant to give the point's power

    @property
    def _moves_left(self) -> int:
        return Operator.moves - self._moves

    def alert(self, time_s: float, state: ProcessState) -> bool:
        """Recognises an adjustment by a step in the measured power."""
        if math.isfinite(state.ohms):
            self._variac.measure(state.ohms)
        if not state.calm:
            return False
        before_W = self._last_power_W
        self._last_power_W = state.power_W
        least_step_W = Operator.moved_share * max(state.power_W, before_W) + Operator.off_W
        adjusted = abs(state.power_W - before_W) > least_step_W
        if not adjusted:
            return False

        if self._awaited:
            self._learn_habits(self._awaited, time_s, state.power_W)
        is_off = state.power_W <= Operator.off_W
        self._switched_off = is_off and (self._switched_off or math.isfinite(self._held_W))
        self._count_move(time_s)
        return True

    def _learn_habits(self, asked: Move, time_s: float, power_W: float) -> None:
        """Updates the operator's delay and the dial's bias from an adjustment that was asked for."""
        delay_s = max(time_s - self._told_s - Operator.detection_s, 0)
        delay_s = min(delay_s, Operator.longest_delay_s)
        self._delay_s += (delay_s - self._delay_s) / Operator.delay_memory
        if asked.request and asked.request.volts and power_W > Operator.off_W:
            self._variac.note(asked.request.volts, power_W)

    def _count_move(self, time_s: float) -> None:
        self._in_pulse = self._awaited is not None and self._awaited_is_pulse
        self._set_for_point = not self._in_pulse
        self._moves += 1
        self._moved_s = time_s
        self._awaited = None

    def cut(self, state: ProcessState) -> Move:
        self._held_W = math.nan
        self._in_pulse = False
        self._set_for_point = False
        if state.power_W <= Operator.off_W:
            return Move(0.0, Manual.review_s, "cooling, with the variac at zero")
        request = Request(f"set 0 V now{self._then_type}", volts=0.0)
        return Move(0.0, Operator.remind_s, "waiting for you", request=request)

    def steer(self, now: ControlInputs) -> Move:
        power_W = now.state.power_W
        allowed_W = now.most_W * (1 + FLUX_BAND)
        awaited = self._awaited
        if awaited:
            if awaited.power_W <= allowed_W and now.time_s - self._told_s < Operator.remind_s:
                return awaited
            if abs(power_W - awaited.power_W) <= Operator.near_share * power_W:  # the step was too small to be seen
                self._count_move(self._told_s)
            self._awaited = None

        if power_W > allowed_W:
            return self._ask(now, now.target_W)
        if self._switched_off and math.isfinite(self._held_W):
            return self._end_pulse(now, self._aimed_W(now))
        if self._in_pulse and now.response:
            return self._end_pulse(now, now.target_W)
        near_share = Manual.wrong_share if self._set_for_point else FLUX_BAND
        if abs(power_W / now.target_W - 1) <= near_share:
            self._held_W = power_W
            return self._hold_or_correct(now)
        if now.response:
            return self._begin_overdrive(now)
        return self._wait_for_model(now)

    def _wait_for_model(self, now: ControlInputs) -> Move:
        self._no_model_since_s = min(self._no_model_since_s, now.time_s)
        if now.time_s - self._no_model_since_s < Manual.model_wait_s:
            return Move(now.state.power_W, Manual.model_review_s, "reading the rig")
        return self._ask(now, now.target_W)

    def _begin_overdrive(self, now: ControlInputs) -> Move:
        """Asks for an overdrive, or for the target itself if an overdrive is of no use."""
        assert now.response
        response = now.response(now.target_W)
        level_W = _overdrive_W(now, response, response.heat_deficit_J + _spare_J(now, response))
        if not level_W or self._moves_left < _PULSE_MOVES:
            return self._ask(now, now.target_W)
        present_W = max(now.state.power_W, Operator.off_W)
        if abs(level_W / present_W - 1) < Manual.same_share:
            self._moves += 1
            self._in_pulse = True
            return self._end_pulse(now, now.target_W)
        return self._ask(now, level_W, pulse=True)

    def _end_pulse(self, now: ControlInputs, then_W: float) -> Move:
        """Tells the operator when to go from the present power to `then_W`. It is early by their usual delay."""
        seconds = self._rest_of_pulse_s(now, then_W) - self._delay_s
        if seconds < Operator.shortest_notice_s:
            return self._ask(now, then_W)
        review_s = seconds if seconds < LONGEST_NOTICE_S else min(seconds - NOTICE_S, Manual.pulse_review_s)
        request = Request(self._request(then_W, "{when}").text, due_s=now.time_s + seconds)
        doing = "overdriving" if now.state.power_W > then_W else "coasting"
        return Move(now.state.power_W, review_s, doing, request=request)

    def _rest_of_pulse_s(self, now: ControlInputs, then_W: float) -> float:
        """How much longer the present power should last."""
        if not now.response:
            return 0.0
        response = now.response(then_W)
        power_W = now.state.power_W
        overdriving = power_W > then_W
        if self._moves_left <= _PULSE_MOVES:  # no further pulse can correct this one
            error = self._operator_error(by_switch=then_W == self._held_W)
            seconds = response.best_pulse(power_W, Manual.aimed_share * now.tolerance_K, error).seconds
        elif overdriving:  # the switch can take heat out later, so too much is better than too little
            during_delay_J = Operator.usual_delay_s * (power_W - then_W)
            heat_J = response.heat_deficit_J + _spare_J(now, response) + during_delay_J
            seconds = response.pulse_length_s(heat_J, power_W)
        else:
            seconds = 0.0
        return _under_ceiling_s(now, response, seconds) if overdriving else seconds

    def _hold_or_correct(self, now: ControlInputs) -> Move:
        """With the power near the target: holds it, unless a further adjustment is needed or would save time."""
        if not now.response:
            return self._hold_if_on_target(now)
        response = now.response(self._aimed_W(now))
        held_s = now.time_s - self._moved_s
        unsure = now.margin_K > Manual.sure_tolerances * now.tolerance_K and held_s < response.time_constant_s
        if self._moves and (held_s < Manual.learn_s or unsure):
            return self._hold(now)

        # A heat flux that is a little further from the plan's is better than a fifth adjustment.
        off_share = abs(self._held_W / now.target_W - 1)
        if self._moves_left <= 0 and off_share <= Manual.accepted_share:
            band = max(off_share, FLUX_BAND) + Manual.patience * (held_s / response.time_constant_s) ** 2
            return replace(self._hold(now), on_target=True, flux_band=max(FLUX_LIMIT, band))
        if self._moves_left < _PULSE_MOVES:
            return self._hold_if_on_target(now)

        pulse_W = self._best_correction_W(now, response)
        if pulse_W is None:
            return self._hold_if_on_target(now)
        if pulse_W:  # the variac is moved, so the held power cannot be brought back
            self._held_W = math.nan
        return self._ask(now, pulse_W, pulse=True)

    def _best_correction_W(self, now: ControlInputs, response: Response) -> float | None:
        """The power of the pulse after which the wall is steady soonest. It is None if no pulse saves enough time."""
        within_K = Manual.aimed_share * now.tolerance_K
        error = self._operator_error(by_switch=self._on_target(now))
        settled_s: dict[float | None, float] = {None: response.wait_s(within_K, error.share) - Manual.saving_s}

        heater_off = response.best_pulse(0.0, within_K, error)
        if heater_off.seconds >= Operator.shortest_off_s:
            settled_s[0.0] = heater_off.settled_s

        can_switch_later = self._moves_left >= 2 * _PULSE_MOVES
        spare_J = _spare_J(now, response) if can_switch_later else 0.0
        level_W = _overdrive_W(now, response, response.heat_deficit_J + spare_J)
        if level_W:
            error = self._operator_error(by_switch=can_switch_later)
            settled_s[level_W] = response.best_pulse(level_W, within_K, error).settled_s
        return min(settled_s, key=lambda power_W: settled_s[power_W])

    def _on_target(self, now: ControlInputs) -> bool:
        return abs(self._held_W / now.target_W - 1) <= FLUX_BAND

    def _aimed_W(self, now: ControlInputs) -> float:
        return self._held_W if self._on_target(now) else now.target_W

    def _operator_error(self, by_switch: bool) -> OperatorError:
        """The switch brings back the very power that was set, and the variac does not."""
        share = 0.0 if by_switch else Operator.missed_share
        return OperatorError(seconds=Operator.longest_delay_s / 2, share=share, soonest_s=self._delay_s)

    def _hold(self, now: ControlInputs) -> Move:
        doing = f"holding {self._held_W:.1f} W"
        return Move(self._held_W, Manual.review_s, doing, holding=True, on_target=self._on_target(now))

    def _hold_if_on_target(self, now: ControlInputs) -> Move:
        return self._hold(now) if self._on_target(now) else self._ask(now, now.target_W)

    def _ask(self, now: ControlInputs, power_W: float, pulse: bool = False) -> Move:
        """Asks for this power now."""
        self._awaited = Move(power_W, Operator.remind_s, "waiting for you", request=self._request(power_W, "now"))
        self._awaited_is_pulse = pulse
        self._told_s = now.time_s
        return self._awaited

    def _request(self, power_W: float, when: str) -> Request:
        volts = self._variac.volts(power_W)
        text = f"set {volts:g} V {when}"
        switches_off = power_W == 0 and math.isfinite(self._held_W)
        switches_on = power_W == self._held_W and self._switched_off
        if switches_off or switches_on:
            text += ", with the heater's switch: leave the variac as it is"
            return Request(text + self._then_type, switch=bool(power_W))
        text += f" ({power_W:.3g} W)"
        if self._switched_off:
            text += ", and switch the heater on"
        return Request(text + self._then_type, volts=volts, switch=True)


def _spare_J(now: ControlInputs, response: Response) -> float:
    """The heat by which the tube is overheated on purpose, so that the switch can do the last correction."""
    return now.target_W * (Manual.spare_share * response.time_constant_s + Operator.shortest_off_s)


def _overdrive_W(now: ControlInputs, response: Response, heat_J: float) -> float:
    """The power of an overdrive that adds this heat. It is zero if none is worth an adjustment."""
    wanted_W = now.target_W + heat_J / Manual.overdrive_s
    level_W = min(wanted_W, now.most_W / (1 + FLUX_BAND))
    unattended_s = 2 * Operator.longest_delay_s  # the wall must bear the overdrive for this long
    while level_W > now.target_W and response.hottest_C(level_W, unattended_s) > now.ceiling_C:
        level_W *= Manual.back_off
    return level_W if level_W >= Manual.least_overdrive * now.target_W else 0.0


def _under_ceiling_s(now: ControlInputs, response: Response, seconds: float) -> float:
    """Shortens the present overdrive until the wall stays under its ceiling, even if the operator is late."""
    while seconds > Manual.shortest_pulse_s:
        too_hot = response.hottest_C(now.state.power_W, seconds + Operator.longest_delay_s) > now.ceiling_C
        if not too_hot:
            break
        seconds *= Manual.back_off
    return seconds
