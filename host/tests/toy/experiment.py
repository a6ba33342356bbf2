"""A whole experiment in one file: the heat that passes between two streams of water."""

from functools import cached_property
from typing import ClassVar

from heatrig.channels.point import Point
from heatrig.errors import InputError
from heatrig.experiments.experiment import Experiment
from heatrig.experiments.model_inputs import MeasuredInputs, meter_input, sensor_input
from heatrig.results import Numbers
from heatrig.rig.declaration import Declaration, Measurand
from heatrig.rig.model import Rig
from heatrig.rig.sections import NO_HEATER, HeaterSection
from heatrig.schema import Positive, Section, Spread
from heatrig.steady_state.inputs import InputKind

WATER_kg_m3 = 1000.0
WATER_J_kgK = 4180.0
STREAMS = ("hot", "cold")


class StreamsSection(Section):
    area_m2: Positive
    flow_percent: Spread = 1.0  # the standard uncertainty of each flow meter


class StreamsRig(Rig):
    section: ClassVar[str] = "streams"
    required_roles = ("hot_in", "hot_out", "cold_in", "cold_out")
    roles = (*required_roles, "other")
    streams: StreamsSection
    heater: HeaterSection = NO_HEATER

    @property
    def declared(self) -> Declaration:
        return Declaration(required=tuple(self._flow(stream) for stream in STREAMS))

    def _flow(self, stream: str) -> Measurand:
        quantities = {f"{stream}_flow_m3h": "flow", f"{stream}_mass_flow_kg_s": "mass flow"}
        return Measurand.of(f"{stream}_flow", quantities, u_percent=self.streams.flow_percent)


class TwoStreams(Experiment[StreamsRig]):
    rig_type = StreamsRig
    noun = "a pair of streams"
    settling_roles = ("hot_out", "cold_out")

    @cached_property
    def inputs(self) -> MeasuredInputs:
        flows = [meter_input(flow, InputKind.FLOW) for flow in self.rig.declared.required]
        inlets = [sensor_input(self.rig, f"{stream}_in") for stream in STREAMS]
        return MeasuredInputs([*flows, *inlets])

    def reduce(self, point: Point, method: str) -> Numbers:
        values = {}
        for stream in STREAMS:
            mass_kg_s = point.mean.of(f"{stream}_mass_flow_kg_s")
            if not mass_kg_s > 0:
                mass_kg_s = point.mean.of(f"{stream}_flow_m3h") * WATER_kg_m3 / 3600
            if not mass_kg_s > 0:
                raise InputError(f"{point.label}: there is no {stream} flow.")
            change_K = point.mean.of(f"{stream}_out") - point.mean.of(f"{stream}_in")
            values[f"{stream}_heat_W"] = mass_kg_s * WATER_J_kgK * abs(change_K)
        return Numbers(point.label, values, dict.fromkeys(values, 0.0), point.time_s, emulated=point.emulated)
