"""A whole experiment in one file: the conductance of a heated block to the room."""

import math
from typing import ClassVar

from heatrig.channels.point import Point
from heatrig.experiments.experiment import Experiment
from heatrig.results import Numbers
from heatrig.rig.model import Rig
from heatrig.schema import Positive, Section


class BlockSection(Section):
    area_m2: Positive


class BlockRig(Rig):
    section: ClassVar[str] = "block"
    block: BlockSection


class HeatedBlock(Experiment[BlockRig]):
    rig_type = BlockRig
    needs = ("power",)

    def reduce(self, point: Point, method: str) -> Numbers:
        """h = P / (A (T_wall − T_ambient))."""
        rise_K = point["wall"] - point["ambient"]
        h = point.power_W / (self.rig.block.area_m2 * rise_K)
        u_h = h * math.hypot(point.u("wall"), point.u("ambient")) / rise_K
        return Numbers(point.label, {"h": h}, {"h": u_h}, point.time_s, emulated=point.emulated)
