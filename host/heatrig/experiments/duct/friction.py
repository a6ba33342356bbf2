"""Darcy's friction factor from the pressure drop between two taps. docs/methods.md gives the method."""

from collections.abc import Iterator

import numpy as np

from heatrig.experiments.duct.groups import Values
from heatrig.experiments.duct.inputs import ErrorModel, Inputs
from heatrig.experiments.duct.validation import smooth_friction
from heatrig.physics.fluid import GRAVITY_m_s2
from heatrig.physics.forced_convection import LAMINAR_RE


class FrictionRules:
    matters = 0.02  # of the friction: a smaller correction is made without a word
    entrance_share = 0.25  # the standard uncertainty of the entrance's loss, which depends on the inlet's profile
    turbulent_entrance = 10.0  # diameters, within which a turbulent flow still develops
    least_of_smooth = 0.8  # no duct has less friction than this share of a smooth one's
    compressible = 0.05  # of the pressure: a larger drop changes the density of a gas


def entrance_loss(z: np.ndarray) -> np.ndarray:
    """The pressure that a laminar flow loses beyond the developed value, in dynamic pressures, from a flat profile to
    z = x / (D Re). It is 4 z (f_app Re − 16), with Shah's (1978) apparent Fanning factor

        f_app Re = 3.44 / √z + (1.25 / (4 z) + 16 − 3.44 / √z) / (1 + 0.00021 / z²).
    """
    near = 3.44 / np.sqrt(z := np.maximum(z, 1e-12))
    return np.asarray(4 * z * (near + (1.25 / (4 * z) + 16 - near) / (1 + 0.00021 / z**2) - 16))


class Friction:
    """f = 2 Δp_f D / (ρ u² L), where Δp_f is the reading less the acceleration, the head and the entrance's loss.

    The fluid warms linearly to `outlet_C`. Every array has a row for each of the error model's unit errors.
    """

    def __init__(self, model: ErrorModel, given: Inputs, outlet_C: np.ndarray) -> None:
        rig, point, z = model.rig, model.point, given.errors
        assert rig.pressure_drop and point.drop_Pa is not None
        self._model, self._taps, stated = model, (taps := rig.pressure_drop), rig.uncertainty
        start_mm = (rig.tube.length_mm - taps.length_mm) / 2 if taps.start_mm is None else taps.start_mm
        places_mm = np.array([start_mm, start_mm + taps.length_mm])
        length_m = (taps.length_mm + z["taps"] * stated.length_mm) / 1000
        taps_C = given.inlet_C + (outlet_C - given.inlet_C) * np.clip(places_mm / rig.tube.length_mm, 0, 1)
        between, mass_flux = (
            given.fluid(taps_C.mean(axis=1, keepdims=True)),
            given.mass_flow_kg_s / given.section.area_m2,
        )
        re, dynamic_Pa = (
            given.section.reynolds(given.mass_flow_kg_s, between.viscosity),
            mass_flux**2 / between.density / 2,
        )
        self._laminar = bool(re[0, 0] <= LAMINAR_RE)

        read_Pa = point.drop_Pa * (1 + z["drop"] * stated.pressure_drop_percent / 100)
        read_Pa += z["drop zero"] * stated.pressure_drop_zero_Pa + z["drop scatter"] * point.drop_scatter_Pa
        # A parabolic profile carries 4/3 of the momentum of a flat one.
        acceleration_Pa = (4 / 3 if self._laminar else 1) * mass_flux**2 * np.diff(1 / given.fluid(taps_C).density)
        from_entry_m = np.maximum(point.calming_m + (rig.tube.unheated_before_mm + places_mm) / 1000, 0)
        self._diameters = float(from_entry_m[0] / given.bore_m[0, 0])
        entrance_Pa = self._laminar * dynamic_Pa * np.diff(entrance_loss(from_entry_m / (given.bore_m * re)))
        self._unknown_entrance_Pa = 0.0 if point.has_calming else float(entrance_Pa[0, 0])
        entrance_Pa *= point.has_calming * (1 + z["entrance"] * FrictionRules.entrance_share)
        lift = GRAVITY_m_s2 * length_m * np.sin(np.radians(point.angle_deg + z["angle"] * stated.angle_deg))
        lines_Pa, per_f_Pa = given.fluid(given.room_C).density * lift, dynamic_Pa * length_m / given.bore_m
        head_Pa = between.density * lift - lines_Pa
        self._lines_Pa, smooth_Pa = float(lines_Pa[0, 0]), smooth_friction(rig.tube, float(re[0, 0])) * per_f_Pa[0, 0]
        rest_Pa = float((read_Pa - acceleration_Pa - entrance_Pa - head_Pa)[0, 0])
        self._guesses = taps.includes_head is None and taps.gauge == "transducer" and model.fluid.liquid
        self._includes = self._guess(rest_Pa, smooth_Pa) if self._guesses else bool(taps.includes_head)
        corrections = {
            f"the acceleration of the {model.fluid.word}": acceleration_Pa,
            "the head of the tilted tube": head_Pa + self._includes * lines_Pa,
            "the entrance length": entrance_Pa,
        }
        friction_Pa = read_Pa - sum(corrections.values())
        self._corrections_Pa = {name: float(each[0, 0]) for name, each in corrections.items()}
        self._friction_Pa = float(friction_Pa[0, 0])
        self.values: Values = {"pressure_drop_Pa": read_Pa} | ({"f": friction_Pa / per_f_Pa} if self.positive else {})

    @property
    def positive(self) -> bool:
        return self._friction_Pa > 0

    def _guess(self, rest_Pa: float, smooth_Pa: float) -> bool:
        """Whether the reading includes the head. It does if that gives the lesser of the possible frictions."""
        least_Pa, without_Pa = FrictionRules.least_of_smooth * smooth_Pa, rest_Pa - self._lines_Pa
        return bool(self._lines_Pa) and without_Pa > least_Pa and not least_Pa < rest_Pa <= without_Pa

    def warnings(self) -> Iterator[str]:
        point, matters_Pa = self._model.point, FrictionRules.matters * self._friction_Pa
        if not self.positive:
            yield (
                f"The pressure drop of {point.drop_Pa:.3g} Pa leaves no friction, so there is no f. Check the gauge's "
                "zero, and which way it is connected."
            )
            return
        for name, size_Pa in self._corrections_Pa.items():
            if abs(size_Pa) > matters_Pa:
                percent = 100 * size_Pa / self._friction_Pa
                yield f"The pressure drop was corrected for {name}, which is {percent:+.0f} % of the friction."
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
        if point.has_calming and not self._laminar and self._diameters < FrictionRules.turbulent_entrance:
            yield (
                f"The first tap is only {self._diameters:.0f} diameters from the entry, where the flow still develops, "
                "so f is higher than its developed value."
            )
        if not self._model.fluid.liquid and (point.drop_Pa or 0) > FrictionRules.compressible * point.pressure_Pa:
            yield "The pressure drop changes the gas's density. Give the mean pressure between the taps as pressure_Pa."
