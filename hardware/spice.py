"""Runs ngspice on parts of the design."""

import re
import subprocess
from dataclasses import dataclass

from hardware import catalogue
from hardware.design import Parts

HIGHEST_V = 26.4  # a 24 V supply, 10 % high
_MODELS = """
.model clamp D(BV=39 RS=1.2)
.model lamp D(IS=1e-20 N=2.4)
.model pin D
.model lowleak D(IS=1e-15 N=1.3 RS=1.2 CJO=2p)
.model booster PNP(IS=1e-13 BF=100 RE=0.2)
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


def cards(parts: Parts, *keys: str) -> str:
    lines = []
    for part in (parts[key] for key in keys):
        one, two = _node(part.net(1)), _node(part.net(2))
        if part.item == catalogue.LED:
            lines.append(f"{part.ref} {two} {one} lamp")
        elif part.item == catalogue.COIL_CLAMP:
            lines += [f"{part.ref}a mid{part.ref} {one} clamp", f"{part.ref}b mid{part.ref} {two} clamp"]
        elif part.item == catalogue.INPUT_CLAMP:
            pairs = ((1, 3), (3, 2), (4, 6), (6, 5))
            lines += [f"{part.ref}_{a} {_node(part.net(a))} {_node(part.net(b))} lowleak" for a, b in pairs]
        elif part.item == catalogue.INPUT_FUSE:
            lines.append(f"R{part.ref} {one} {two} {{ptc}}")
        else:
            value = re.sub(r"(\d)k(\d)", r"\1.\2k", part.value.split()[0]).replace("M", "meg")
            lines.append(f"{part.ref} {one} {two} {value}")
    return "\n".join(lines)


def run(circuit: str, transient: str, **measures: str) -> dict[str, float]:
    lines = [f".meas tran {name} {how}" for name, how in measures.items()]
    deck = "\n".join(["heatrig", _MODELS, circuit, f".tran {transient}", *lines, ".end"])
    printed = subprocess.run(["ngspice", "-b"], input=deck, capture_output=True, text=True, check=True).stdout
    found = dict(re.findall(r"^(\w+)\s*=\s*(\S+)", printed, re.MULTILINE))
    return {name: float(found[name]) for name in measures}
