"""A point's readings with no error, and then with a hundredth of each independent error in turn.

Every array has one row for each of those cases. The same reduction then gives a result and its sensitivities.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from heatrig.channels.point import Point
from heatrig.errors import InputError
from heatrig.experiments.external import correlations
from heatrig.experiments.external.result import ExternalResult
from heatrig.experiments.external.rig import ExternalRig
from heatrig.experiments.reading_errors import DRIFT, RANDOM, SCATTER, uncertainty_of
from heatrig.physics.fluid import ATMOSPHERE_Pa, Properties, fluid_of
from heatrig.physics.forced_convection import regime
from heatrig.physics.uncertainty import budget_of
from heatrig.rig.sections import BANKS

_STEP = 0.01
_SOURCES = {
    "voltage": "voltmeter", "current": "ammeter", "wattmeter": "wattmeter", "speed": "anemometer",
    "barometer": "barometer", "length scale": "geometry", "emissivity": "emissivity", "fluid_k": "{} properties",
    "fluid_mu": "{} properties", "drift": DRIFT,
}  # fmt: skip
_UNKNOWN_EMISSIVITY = 0.25  # the standard uncertainty of one that the rig file does not give
_FAR_FROM_EXPECTED = 2.0  # a factor between Nu and the correlation's
_RESOLVED = 5.0  # standard uncertainties, by which the surface should be warmer than the fluid
_NEAR_BOILING_K = 10.0
_RADIATION_MATTERS = 0.02  # of Nu
T = TypeVar("T", bound=ExternalResult)


class Cases:
    def __init__(self, point: Point, rig: ExternalRig, own: Mapping[str, str]) -> None:
        """`own` gives the source of each further error, by its name."""
        self.point, self.rig, stated = point, rig, uncertainty_of(point, rig, "speed")
        self._sources = _SOURCES | dict(own) | {f"bank {n}": "cold junction" for n in range(BANKS)}
        self._sources |= {f"sensor {name}": "sensor calibration" for name in rig.names}
        self._sources |= {f"scatter {name}": SCATTER for name in rig.names}
        self._errors = dict(zip(self._sources, _STEP * np.eye(len(self._sources) + 1)[1:], strict=True))
        banks = self.errors(f"bank {(sensor.input or 0) % BANKS}" for sensor in rig.sensors.values())
        self.celsius = (
            point.mean.temperature_C
            + point.to_go_K
            + self.errors(["drift"]) * stated.drift_K
            + self.errors(f"sensor {name}" for name in rig.names) * stated.sensor_K
            + self.errors(f"scatter {name}" for name in rig.names) * stated.reading_K
            + banks * stated.bank_K
        )
        if not (air := self.read("inlet") or self.read("ambient")):
            raise self.refusal("there is no ambient temperature", "inlet", "ambient")
        self.ambient_C = self.celsius[:, air].mean(axis=1)
        self.room_C = self.celsius[:, self.read("ambient") or air].mean(axis=1)
        self._pressure_Pa = point.labels.get("pressure_Pa", ATMOSPHERE_Pa)
        try:
            self.fluid = fluid_of(rig, float(self.ambient_C[0]), self._pressure_Pa, point.labels.get("fluid", ""))
        except InputError as error:
            raise self.refusal(str(error)) from error
        shares = stated.voltage_share, stated.current_share, stated.wattmeter_share
        self.power_W = point.power_W * (1 + self.errors(("voltage", "current", "wattmeter")) @ shares)
        self.speed_m_s = np.nan_to_num(point.mean.of("speed")) * self.scaled("speed", 100 * stated.flow_share)
        if self.speed_m_s[0] < 0:
            raise self.refusal(f"the speed of the stream is negative ({self.speed_m_s[0]:g} m/s).")
        self.length_m = (rig.length_scale_mm + self.error("length scale") * rig.uncertainty.diameter_mm) / 1000
        doubt = rig.uncertainty.emissivity if rig.surface.has_emissivity else _UNKNOWN_EMISSIVITY
        self.emissivity = (rig.surface.emissivity + self.error("emissivity") * doubt) * (not self.fluid.liquid)

    def error(self, name: str) -> np.ndarray:
        return np.asarray(self._errors[name])

    def errors(self, names: Iterable[str]) -> np.ndarray:
        return np.column_stack([self._errors[name] for name in names])

    def scaled(self, name: str, percent: float) -> np.ndarray:
        return 1 + self.error(name) * percent / 100

    @staticmethod
    def effects(values: np.ndarray) -> np.ndarray:
        """The change for one standard uncertainty of each error."""
        return np.asarray((values[1:] - values[0]) / _STEP)

    def u(self, values: np.ndarray) -> float:
        return float(np.linalg.norm(self.effects(values)))

    def read(self, role: str) -> list[int]:
        return [i for i in self.rig.indices(role) if np.isfinite(self.celsius[0, i])]

    def refusal(self, reason: str, *roles: str) -> InputError:
        """It names the sensors with these roles that have no reading."""
        names = [self.rig.names[i] for role in roles for i in self.rig.indices(role) if i not in self.read(role)]
        why = ", ".join(f"{name}: {self.point.mean.missing.get(name, 'no reading')}" for name in names[:4])
        return InputError(f"{self.point.label}: {reason}" + f" ({why})" * bool(why))

    def _properties(self, celsius: np.ndarray) -> Properties:
        stated = self.rig.uncertainty
        exact = self.fluid.at(celsius, self._pressure_Pa + self.error("barometer") * stated.pressure_Pa)
        k, mu = (
            self.scaled(name, math.hypot(stated.air_percent, 100 * added))
            for name, added in zip(("fluid_k", "fluid_mu"), self.fluid.added_errors, strict=True)
        )
        return replace(exact, conductivity=exact.conductivity * k, viscosity=exact.viscosity * mu)

    def _groups(self, wall_C: np.ndarray, h_convective: np.ndarray) -> dict[str, np.ndarray]:
        """With the properties at the film temperature. Re_inlet has those of the free stream."""
        film_C, speed_m_s = (wall_C + self.ambient_C) / 2, self.speed_m_s if self.speed_m_s[0] else math.nan
        try:
            self.fluid.require_known(float(film_C[0]))
        except InputError as error:
            raise self.refusal(str(error)) from error
        film, free = self._properties(film_C), self._properties(self.ambient_C)
        gr = correlations.grashof(film, wall_C - self.ambient_C, self.length_m)
        re = speed_m_s * self.length_m / film.kinematic_viscosity
        return {
            "Nu": h_convective * self.length_m / film.conductivity,
            "Re": re,
            "Re_inlet": speed_m_s * self.length_m / free.kinematic_viscosity,
            "Pr": film.prandtl,
            "Gr": gr,
            "Ra": gr * film.prandtl,
            "Ri": gr / re**2,
        }

    def result(self, kind: type[T], found: dict[str, np.ndarray], warnings: Iterable[str]) -> T:
        """`found` has h, h_convective and mean_wall_C at least."""
        point, rig, wall_C = self.point, self.rig, found["mean_wall_C"]
        cases = found | self._groups(wall_C, found["h_convective"])
        cases |= {"ambient_C": self.ambient_C, "air_speed_m_s": self.speed_m_s, "power_W": self.power_W}
        cases |= {"heat_flux_W_m2": self.power_W / rig.area_m2}
        values = {key: float(each[0]) for key, each in cases.items()}
        state = values["mean_wall_C"], values["ambient_C"], values["air_speed_m_s"], self._pressure_Pa
        law = None if rig.shape == "other" else correlations.expected(rig, self.fluid, *state)
        values["Nu_expected"] = law.h * values["Nu"] / values["h_convective"] if law else math.nan
        sources, of_nu = [name.format(self.fluid.word) for name in self._sources.values()], self.effects(cases["Nu"])
        shares = zip(self._sources, sources, (of_nu / values["Nu"]).tolist(), strict=True)
        budget = budget_of(sources, of_nu)
        notes = point.calibration.warnings(rig, point.mean.temperature_C, point.trusted, point.emulated)
        own = self._warnings(values, budget, self.u(wall_C - self.ambient_C))
        return kind(
            label=point.label,
            configuration=point.labels.get("configuration", ""),
            surface=f"{rig.surface.orientation} {rig.shape} of {rig.length_scale_mm:g} mm",
            fluid=self.fluid.name,
            values=values,
            u={key: self.u(each) for key, each in cases.items()},
            budget=budget,
            effects={"Nu": {name: share for name, source, share in shares if source not in RANDOM}},
            correlation=law.name if law else None,
            regime=regime(values["Ri"]),
            warnings=(*point.mean.notes, *notes, *rig.warnings(), *warnings, *own, *(law.warnings if law else ())),
            missing=point.mean.missing,
            time_s=point.time_s,
            forecast=point.forecast,
            judged=f"The point {point.criterion}." if point.criterion else None,
            precision_percent=point.precision_percent,
            emulated=point.emulated or point.calibration.emulated,
        )

    def _warnings(self, values: dict[str, float], budget: dict[str, float], u_excess_K: float) -> Iterator[str]:
        rig, fluid, excess_K = self.rig, self.fluid, values["mean_wall_C"] - values["ambient_C"]
        if missing := {name: why for name, why in self.point.mean.missing.items() if name in rig.sensors}:
            yield "reduced without " + ", ".join(f"{name} ({why})" for name, why in missing.items())
        if excess_K < _RESOLVED * u_excess_K:
            yield f"The surface is only {excess_K:.1f} ± {u_excess_K:.1f} K above the {fluid.word}. Use more power."
        if not rig.surface.has_emissivity and budget.get("emissivity", 0) > _RADIATION_MATTERS * values["Nu"]:
            yield (
                f"The rig file gives no {rig.section}.emissivity, so {rig.surface.emissivity:g} ± "
                f"{_UNKNOWN_EMISSIVITY:g} was taken. Polished metal has about 0.05, and paint about 0.9."
            )
        if (hottest_C := float(np.nanmax(self.celsius[0, self.read("wall")]))) > fluid.boiling_C - _NEAR_BOILING_K:
            yield (
                f"The surface reaches {hottest_C:.0f} °C, and the {fluid.word} boils at {fluid.boiling_C:.0f} °C. Near "
                "boiling, bubbles can raise h far above its single-phase value. Use less power."
            )
        if abs(math.log(ratio := values["Nu"] / values["Nu_expected"])) > math.log(_FAR_FROM_EXPECTED):
            still = ", and that the fluid was still. Give a stream as velocity_m_s" * (not values["air_speed_m_s"])
            yield f"Nu is {ratio:.2g} times the correlation's. Check the sizes, the emissivity and the losses{still}."
