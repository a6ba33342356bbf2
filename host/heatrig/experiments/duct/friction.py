"""Darcy's friction factor from the pressure drop between two taps. docs/explanations/ducts.md gives the method."""

from collections.abc import Iterator

import numpy as np

from heatrig.experiments.duct.entrance import entrance_loss
from heatrig.experiments.duct.groups import Values
from heatrig.experiments.duct.inputs import MeasurementModel
from heatrig.experiments.duct.validation import smooth_friction
from heatrig.physics.fluid import GRAVITY_m_s2
from heatrig.physics.forced_convection import LAMINAR_RE
from heatrig.results import Advice


class FrictionRules:
    matters = 0.02  # of the friction: a smaller correction is made without a word
    turbulent_entrance = 10.0  # diameters, within which a turbulent flow still develops
    least_of_smooth = 0.8  # no duct has less friction than this share of a smooth one's
    compressible = 0.05  # of the pressure: a larger drop changes the density of a gas


class Friction:
    """f = 2 Δp_f D / (ρ u² L), where Δp_f is the reading less the acceleration, the head and the entrance's loss.

    The fluid warms linearly to `outlet_C`. Every array has a row for each case of the propagation.
    """

    def __init__(self, model: MeasurementModel, outlet_C: np.ndarray) -> None:
        rig = model.rig
        given = model.given
        gauge = rig.pressure_drop
        taps = given.taps
        assert gauge and taps
        self._model = model
        self._read_Pa = float(taps.drop_Pa[0, 0])

        start_mm = (rig.tube.length_mm - gauge.length_mm) / 2 if gauge.start_mm is None else gauge.start_mm
        places_mm = np.array([start_mm, start_mm + gauge.length_mm])
        taps_C = given.inlet_C + (outlet_C - given.inlet_C) * np.clip(places_mm / rig.tube.length_mm, 0, 1)
        between = given.fluid(taps_C.mean(axis=1, keepdims=True))
        mass_flux = given.mass_flow_kg_s / given.section.area_m2
        re = given.section.reynolds(given.mass_flow_kg_s, between.viscosity)
        dynamic_Pa = mass_flux**2 / between.density / 2
        per_f_Pa = dynamic_Pa * taps.length_m / given.bore_m
        self._laminar = bool(re[0, 0] <= LAMINAR_RE)

        # A parabolic profile carries 4/3 of the momentum of a flat one.
        momentum_factor = 4 / 3 if self._laminar else 1
        acceleration_Pa = momentum_factor * mass_flux**2 * np.diff(1 / given.fluid(taps_C).density)

        from_entry_m = np.maximum(model.calming_m + (rig.tube.unheated_before_mm + places_mm) / 1000, 0)
        self._diameters = float(from_entry_m[0] / given.bore_m[0, 0])
        entrance_Pa = np.zeros_like(dynamic_Pa)
        self._unknown_entrance_Pa = 0.0
        if self._laminar:
            developing_Pa = dynamic_Pa * np.diff(entrance_loss(rig.tube, from_entry_m / (given.bore_m * re)))
            if model.has_calming:
                entrance_Pa = developing_Pa * taps.entrance_factor
            else:
                self._unknown_entrance_Pa = float(developing_Pa[0, 0])

        lift_m2_s2 = GRAVITY_m_s2 * taps.length_m * np.sin(np.radians(taps.angle_deg))
        lines_Pa = given.fluid(given.room_C).density * lift_m2_s2  # the weight of the fluid in the gauge's lines
        head_Pa = between.density * lift_m2_s2 - lines_Pa
        self._lines_Pa = float(lines_Pa[0, 0])
        self._guesses = gauge.includes_head is None and gauge.gauge == "transducer" and model.fluid.liquid
        self._includes = bool(gauge.includes_head)
        if self._guesses:
            rest_Pa = float((taps.drop_Pa - acceleration_Pa - entrance_Pa - head_Pa)[0, 0])
            smooth_Pa = smooth_friction(rig.tube, float(re[0, 0])) * per_f_Pa[0, 0]
            self._includes = self._guess(rest_Pa, smooth_Pa)
        if self._includes:
            head_Pa = head_Pa + lines_Pa

        corrections = {
            f"the acceleration of the {model.fluid.word}": acceleration_Pa,
            "the head of the tilted tube": head_Pa,
            "the entrance length": entrance_Pa,
        }
        friction_Pa = taps.drop_Pa - sum(corrections.values())
        self._corrections_Pa = {name: float(each[0, 0]) for name, each in corrections.items()}
        self._friction_Pa = float(friction_Pa[0, 0])
        self.values: Values = {"pressure_drop_Pa": taps.drop_Pa}
        if self.positive:
            self.values["f"] = friction_Pa / per_f_Pa

    @property
    def positive(self) -> bool:
        return self._friction_Pa > 0

    def _guess(self, rest_Pa: float, smooth_Pa: float) -> bool:
        """Whether the reading includes the head. It does if that gives the lesser of the possible frictions."""
        least_Pa = FrictionRules.least_of_smooth * smooth_Pa
        without_Pa = rest_Pa - self._lines_Pa
        return bool(self._lines_Pa) and without_Pa > least_Pa and not least_Pa < rest_Pa <= without_Pa

    def warnings(self) -> Iterator[str]:
        model = self._model
        matters_Pa = FrictionRules.matters * self._friction_Pa
        if not self.positive:
            yield (
                f"The pressure drop of {self._read_Pa:.3g} Pa leaves nothing for friction after its corrections, so "
                "there is no f. Check the gauge's zero, and which way it is connected."
            )
            return
        for name, size_Pa in self._corrections_Pa.items():
            if abs(size_Pa) > matters_Pa:
                percent = 100 * size_Pa / self._friction_Pa
                yield Advice(f"The pressure drop was corrected for {name}, which is {percent:+.0f} % of the friction.")
        if self._guesses and abs(self._lines_Pa) > matters_Pa:
            yield (
                f"The rig file does not say whether the gauge shows the head of {abs(self._lines_Pa):.0f} Pa between "
                f"its taps. From the size of the reading, it is taken {'to' if self._includes else 'not to'} show it. "
                "Give pressure_drop.includes_head."
            )
        if self._unknown_entrance_Pa > matters_Pa:
            yield (
                "The flow is taken as developed. If the tube has no calming section, its entrance length adds "
                f"{100 * self._unknown_entrance_Pa / self._friction_Pa:.0f} % to f. Give tube.calming_m, or 0 for none."
            )
        if model.has_calming and not self._laminar and self._diameters < FrictionRules.turbulent_entrance:
            yield (
                f"The first tap is only {self._diameters:.0f} diameters from the entry, where the flow still develops, "
                "so f is higher than its developed value."
            )
        if not model.fluid.liquid and self._read_Pa > FrictionRules.compressible * model.point.pressure_Pa:
            yield "The pressure drop changes the gas's density. Give the mean pressure between the taps as pressure_Pa."
