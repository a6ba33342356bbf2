"""What all the test points of a run share, and what the run has learnt on the way."""

from dataclasses import dataclass

from heatrig.control.controller import Controller
from heatrig.control.dispatch import SetPointDispatch
from heatrig.control.flow_watch import FlowWatch
from heatrig.control.process_state import ProcessMonitor, ProcessState
from heatrig.experiments.planner import Flow
from heatrig.experiments.point_finder import PointFinder
from heatrig.records import SetPoint, TestPoint
from heatrig.rig.model import Rig
from heatrig.run.recorder import Recorder
from heatrig.steady_state.predictor import Predictor

_LEARNT_S = 900.0  # of heating, after which the thermal model has seen enough of the rig to be trusted


@dataclass
class SequenceContext:
    recorder: Recorder
    rig: Rig
    finder: PointFinder
    monitor: ProcessMonitor
    dispatch: SetPointDispatch
    controller: Controller
    flow_watch: FlowWatch
    most_W: float  # the highest power that the heater can be given
    checks_flow: bool  # True while the flow is only a set-point, which the energy balance has to confirm
    power_factor: float = 1.0  # the last point's power, over the rig file's estimate
    wall_factor: float = 1.0  # the last point's hottest wall, over the rig file's estimate
    heated_s: float = 0.0  # the time for which the heater has been on
    highest_W: float = 0.0  # the highest power that it has had

    def predictor(self) -> Predictor | None:
        """The thermal model in its present state, if there is one."""
        observer = self.finder.tracker.observer
        return observer.predictor() if observer else None

    @property
    def learnt(self) -> bool:
        return self.heated_s >= _LEARNT_S

    @property
    def precise(self) -> bool:
        """Whether points are judged by a precision of their result, and not by a tolerance of the temperatures."""
        return bool(self.finder.tracker.rule.precision_percent)

    @property
    def guarded(self) -> bool:
        """Whether an interlock can switch the heater off."""
        return bool(self.recorder.outputs) and self.rig.switches_heater

    def guess_W(self, test_point: TestPoint) -> float:
        """The rig file's estimate of the power, corrected by the last point."""
        return self.power_factor * self.monitor.estimate(test_point).power_W

    def flow_for(self, re: float, state: ProcessState) -> Flow:
        """The flow that gives this Reynolds number at the present inlet temperature."""
        return self.monitor.flow_for(re, state.inlet_C, self.recorder.settings.pressure_Pa)

    def send_flow(self, set_point: SetPoint) -> None:
        """Sends a set-point that has a new flow."""
        self.dispatch.send(set_point, typed=self.flow_watch.open_loop)
