"""Model-predictive control of the heater's power.

At each review, `trajectory.py` plans the power from the present estimate of the rig's state. Only the first level is
given, and then the plan is made again. When the wall would settle about as soon without a plan, the power is held.
"""

import math

from heatrig.control.controller import FLUX_BAND, ControlInputs, Move
from heatrig.control.process_state import ProcessState
from heatrig.control.trajectory import Bounds, PowerLevel, Trajectory, quickest


class Automatic:
    # The remaining drift that is accepted, as shares of the tolerance. They grow from each stage to the next, so that
    # a small error of the model does not undo a decision.
    new_share = 0.6  # for a new trajectory
    running_share = 0.78  # for a trajectory that is under way
    holding_share = 0.86  # for a power that is being held

    # The held power may differ from the target by these shares, which can shorten the wait.
    leeway = 0.025
    last_leeway = 0.035  # near the end, when little else can be changed

    # The weight of the control effort, as in `Bounds.effort`. A new model is less exact, so it is used more gently.
    first_effort = 0.001
    effort = 0.0003

    # The margin under the ceiling, for the model's errors.
    first_spare_K = 8.0
    spare_K = 4.0

    # The longest time between plans.
    first_replan_s = 150.0
    replan_s = 300.0

    open_loop_s = 110.0  # a trajectory that is no longer than this is followed to its end, with no new plan
    ended_s = 20.0  # a trajectory with no more than this left counts as ended
    review_s = 60.0  # between reviews of a held power
    cut_review_s = 30.0  # between reviews while the power is cut
    least_gain_s = 30.0  # a trajectory is begun only to save this much against holding at once
    saving_s = 180.0  # a hold is given up only to save this much, because its averaging then begins again


class AutomaticController:
    def __init__(self) -> None:
        self.begin()

    def begin(self) -> None:
        self._held_W = math.nan  # NaN unless a power is being held
        self._end_s = math.inf  # the time at which the trajectory ends. It is infinite if there is none
        self._open_loop: list[PowerLevel] = []  # the levels that are still to be given with no new plan

    def alert(self, time_s: float, state: ProcessState) -> bool:
        return False

    def cut(self, state: ProcessState) -> Move:
        self.begin()
        return Move(0.0, Automatic.cut_review_s, "cooling, with the power set to zero")

    def steer(self, now: ControlInputs) -> Move:
        if self._open_loop:
            level = self._open_loop.pop(0)
            return _give(now, level.power_W, level.seconds)

        on_target = abs(self._held_W / now.target_W - 1) <= FLUX_BAND
        if not now.response:
            return self._hold(self._held_W if on_target else now.target_W)

        # There are three choices, and each is judged by the time that it needs beyond the shortest hold.
        keep_holding_s = _extra_wait_s(now, self._held_W, Automatic.holding_share) if on_target else math.inf
        if keep_holding_s <= Automatic.saving_s:  # no other choice could save enough
            return self._hold(self._held_W)

        trajectory = self._plan(now)
        new_hold_W = trajectory.hold_W if trajectory else now.target_W
        new_hold_s = _extra_wait_s(now, new_hold_W, Automatic.running_share)
        trajectory_s = math.inf
        if trajectory and trajectory.seconds:
            trajectory_s = trajectory.settled_s + Automatic.least_gain_s

        if keep_holding_s <= min(new_hold_s, trajectory_s) + Automatic.saving_s:
            return self._hold(self._held_W)
        if not trajectory or new_hold_s <= trajectory_s:
            return self._hold(new_hold_W)
        return self._follow(now, trajectory)

    def _plan(self, now: ControlInputs) -> Trajectory | None:
        assert now.response
        planned_s = self._end_s - now.time_s
        if planned_s <= Automatic.ended_s:
            planned_s = 0.0
        near_end = planned_s < Automatic.open_loop_s or math.isfinite(self._held_W)
        spare_K = Automatic.spare_K if now.learnt else Automatic.first_spare_K
        bounds = Bounds(
            most_W=now.most_W,
            ceiling_C=now.ceiling_C - spare_K,
            leeway=Automatic.last_leeway if near_end else Automatic.leeway,
            hold_s=now.hold_s,
            target_K=Automatic.new_share * now.tolerance_K,
            within_K=Automatic.running_share * now.tolerance_K,
            effort=Automatic.effort if now.learnt else Automatic.first_effort,
        )
        return quickest(now.response(now.target_W), bounds, planned_s)

    def _follow(self, now: ControlInputs, trajectory: Trajectory) -> Move:
        """Gives the trajectory's first level."""
        first, *later = trajectory.levels
        self._held_W = math.nan
        self._end_s = now.time_s + trajectory.seconds
        self._open_loop = later if trajectory.seconds <= Automatic.open_loop_s else []
        replan_s = Automatic.replan_s if now.learnt else Automatic.first_replan_s
        return _give(now, first.power_W, min(first.seconds, replan_s))

    def _hold(self, power_W: float) -> Move:
        power_W = round(power_W, 2)
        if power_W != self._held_W:
            self._held_W = power_W
            self._end_s = math.inf
        return Move(power_W, Automatic.review_s, f"holding {power_W:.1f} W", holding=True)


def _extra_wait_s(now: ControlInputs, power_W: float, share: float) -> float:
    """The settling time at this power, to this share of the tolerance, less the time that any point is held."""
    assert now.response
    settling_s = now.response(power_W).wait_s(share * now.tolerance_K)
    return max(settling_s - now.hold_s, 0.0)


def _give(now: ControlInputs, power_W: float, seconds: float) -> Move:
    action = "overdriving" if power_W > now.target_W else "coasting"
    return Move(round(power_W, 1), seconds, f"{action} at {power_W:.0f} W")
