"""The analog parts in ngspice. Each circuit takes its passives from the design; the chips are idealised."""

import re
import subprocess
from dataclasses import dataclass

from hardware import catalogue
from hardware.design import Parts

_HIGHEST_V = 26.4  # a 24 V supply, 10 % high
_MODELS = """
.model clamp D(BV=39 RS=1.2)
.model lamp D(IS=1e-20 N=2.4)
.model pin D
.model relay SW(VT=0.5 RON=2.5 ROFF=1e8)
"""


@dataclass(frozen=True)
class Finding:
    what: str
    value: float
    least: float
    most: float

    @property
    def sound(self) -> bool:
        return self.least <= self.value <= self.most

    def __str__(self) -> str:
        return f"{self.what:<64}{self.value:>9.4g}   {self.least:g} to {self.most:g}{'' if self.sound else '   FAILS'}"


def _node(net: str) -> str:
    return "0" if net == "GND" else "n" + net.replace("+", "_p").replace("-", "_m")


def _cards(parts: Parts, *keys: str) -> str:
    lines = []
    for part in (parts[key] for key in keys):
        one, two = _node(part.net(1)), _node(part.net(2))
        if part.item == catalogue.LED:
            lines.append(f"{part.ref} {two} {one} lamp")
        elif part.item == catalogue.COIL_CLAMP:
            lines += [f"{part.ref}a mid{part.ref} {one} clamp", f"{part.ref}b mid{part.ref} {two} clamp"]
        else:
            value = re.sub(r"(\d)k(\d)", r"\1.\2k", part.value.split()[0])
            lines.append(f"{part.ref} {one} {two} {value}")
    return "\n".join(lines)


def _run(circuit: str, transient: str, **measures: str) -> dict[str, float]:
    lines = [f".meas tran {name} {how}" for name, how in measures.items()]
    deck = "\n".join(["heatrig", _MODELS, circuit, f".tran {transient}", *lines, ".end"])
    printed = subprocess.run(["ngspice", "-b"], input=deck, capture_output=True, text=True, check=True).stdout
    found = dict(re.findall(r"^(\w+)\s*=\s*(\S+)", printed, re.MULTILINE))
    return {name: float(found[name]) for name in measures}


def _coil(parts: Parts) -> list[Finding]:
    """A 2.4 W coil with no suppressor of its own. The worst case has one relay shorted, so the other takes it all."""
    keys = [f"{side}_{what}" for side in ("high", "low") for what in ("ballast", "lamp")]
    circuit = f"""{_cards(parts, "coil_clamp", *keys)}
V1 n24V 0 {_HIGHEST_V}
Vpermit permit 0 PWL(0 1 10m 1 10.1m 0)
Rshorted n24V nCOIL_p 0.01
Slow nCOIL_m 0 permit 0 relay
Cswitch nCOIL_m 0 200p
Rcoil nCOIL_p coil 240
Lcoil coil nCOIL_m 10"""
    found = _run(
        circuit, "20u 0.2", peak="MAX v(nCOIL_m)", drop="WHEN i(Lcoil)=0.01 FALL=1", left="FIND i(Lcoil) AT=0.19"
    )
    return [
        Finding("coil: volts on a relay at turn-off", found["peak"], 0, 100),
        Finding("coil: ms until its current is under a tenth", 1000 * found["drop"] - 10, 0, 100),
        Finding("coil: mA left, with one relay shorted", 1000 * found["left"], 0, 5),
    ]


def _loop(parts: Parts) -> list[Finding]:
    circuit = _cards(parts, *(f"volts_{what}" for what in ("series", "burden", "guard", "filter")))
    circuit += "\nDpin nVOLTS rail pin\nVrail rail 0 3.3\nRadc nVOLTS 0 6meg\n"
    at = {
        name: f"FIND {what} AT=9m"
        for name, what in (
            ("loop", "v(nVOLTS_LOOP)"),
            ("burden", "v(nVOLTS_BURDEN)"),
            ("pin", "v(nVOLTS)"),
            ("clamp", "i(Vrail)"),
            ("source", "i(V1)"),
        )
    }
    wrong = _run(f"{circuit}V1 nVOLTS_LOOP 0 {_HIGHEST_V}", "0.1m 10m", **at)
    right = _run(f"{circuit}I1 0 feed 20m\nV1 feed nVOLTS_LOOP 0", "0.1m 10m", **at)
    return [
        Finding(
            "loop with 26.4 V on it: W in the series resistor",
            -wrong["source"] * (wrong["loop"] - wrong["burden"]),
            0,
            2,
        ),
        Finding("loop with 26.4 V on it: W in the burden", -wrong["source"] * wrong["burden"], 0, 2.5),
        Finding("loop with 26.4 V on it: mA into the ADS1115", 1000 * wrong["clamp"], 0, 10),
        Finding("loop at 20 mA: volts at the ADS1115", right["pin"], 1.996, 2.004),
    ]


def _output(parts: Parts) -> list[Finding]:
    """The 24 V comes up first, and the gate's supply 20 ms later. The amplifier has 0.1 mV of offset."""
    keys = (f"heater_{what}" for what in ("idle", "r1", "c1", "r2", "c2", "feedback", "foot", "series"))
    circuit = f"""{_cards(parts, "pull_HEATER_PWM", "pull_PERMIT", *keys)}
V24 n24V 0 PWL(0 0 2m 24)
V3 n3V0 0 PWL(0 0 20m 0 21m 3)
Bgate gate 0 V=v(n3V0)*u(v(nHEATER_PWM)-1.5)*u(v(nPERMIT)-1.5)
Sgate gate nHEATER_CHOP n3V0 0 relay
Bamp nHEATER_AMP 0 V=v(n24V)*(1+tanh(1e4*(v(nHEATER_SET)-v(nHEATER_FB)+1e-4)))/2
Rload nHEATER_OUT 0 100k
"""
    half, full, permit = (
        "Vp nHEATER_PWM 0 PULSE(0 3.3 25m 1u 1u 499u 1m)\n",
        "Vp nHEATER_PWM 0 PWL(0 0 25m 0 26m 3.3)\n",
        "Vq nPERMIT 0 3.3",
    )
    out, late = "v(nHEATER_OUT)", "FROM=0.29 TO=0.3"
    leaking = "Ip 0 nHEATER_PWM 120u\nIq 0 nPERMIT 120u"  # as an RP2350's floating pin may
    return [
        Finding(
            "output: mV at power-up, with its pins floating",
            1000 * _run(circuit + leaking, "50u 0.1", top=f"MAX {out}")["top"],
            0,
            10,
        ),
        Finding(
            "output: mV with its pin stuck high and the permit off",
            1000 * _run(circuit + full, "50u 0.1", top=f"MAX {out}")["top"],
            0,
            10,
        ),
        Finding(
            "output: volts at full duty",
            _run(circuit + full + permit, "0.2m 0.3", top=f"AVG {out} {late}")["top"],
            9.95,
            10.05,
        ),
        Finding(
            "output: ripple at half duty, mV from peak to peak",
            1000 * _run(circuit + half + permit, "10u 0.3", swing=f"PP {out} {late}")["swing"],
            0,
            10,
        ),
    ]


def simulate(parts: Parts) -> list[Finding]:
    return [*_coil(parts), *_loop(parts), *_output(parts)]
