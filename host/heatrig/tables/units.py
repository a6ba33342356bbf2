"""Units in column headings, and their conversion to the ones that heatrig works in."""

import re
import unicodedata

MM_H2O_Pa = 9.80665

# Spelling to (quantity, factor, offset): value × factor + offset is in °C, s, Pa, V, A, m3/h, m, degrees or W.
_UNITS: dict[str, tuple[str, float, float]] = {
    spelling: (quantity, factor, offset)
    for quantity, factor, offset, spellings in [
        ("temperature", 1, 0, "c degc celsius oc degreesc"),
        ("temperature", 1, -273.15, "k degk kelvin"),
        ("temperature", 5 / 9, -160 / 9, "f degf fahrenheit of degreesf"),
        ("time", 1, 0, "s sec secs second seconds"),
        ("time", 1e-3, 0, "ms msec"),
        ("time", 60, 0, "min mins minute minutes"),
        ("time", 3600, 0, "h hr hrs hour hours"),
        ("pressure", 1, 0, "pa"),
        ("pressure", 100, 0, "hpa mbar"),
        ("pressure", 1000, 0, "kpa"),
        ("pressure", 1e5, 0, "bar"),
        ("pressure", 6894.757, 0, "psi"),
        ("pressure", 133.322, 0, "mmhg"),
        ("pressure", MM_H2O_Pa, 0, "mmh2o mmh20 mmwater mmwc mmwg mmws"),
        ("pressure", 10 * MM_H2O_Pa, 0, "cmh2o"),
        ("pressure", 25.4 * MM_H2O_Pa, 0, "inh2o inwc"),
        ("voltage", 1, 0, "v volt volts vrms"),
        ("voltage", 1e-3, 0, "mv"),
        ("current", 1, 0, "a amp amps arms"),
        ("current", 1e-3, 0, "ma"),
        ("power", 1, 0, "w watts"),
        ("flow", 1, 0, "m3h m3hr"),
        ("flow", 3600, 0, "m3s"),
        ("flow", 0.06, 0, "lmin lpm"),
        ("length", 1, 0, "m"),
        ("length", 0.01, 0, "cm"),
        ("length", 0.001, 0, "mm"),
        ("angle", 1, 0, "deg degree degrees"),
    ]
    for spelling in spellings.split()
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_SUFFIXED = re.compile(r"(.+?)(?:_|\s*/\s*|,\s*|\s+(?=[°º]))([^_/,]+)")


def key(text: str) -> str:
    """A name with case, spaces and separators taken out of it."""
    return re.sub(r"[\s_.-]+", "", unicodedata.normalize("NFKC", text).casefold())


def lookup(unit: str) -> tuple[str, float, float] | None:
    spelling = re.sub(r"[°º˚\ufffd/^]|Â", "", unit)
    return _UNITS.get(re.sub("°", "", key(spelling)) or ("deg" if unit.strip() in ("°", "º") else ""))


def split_heading(heading: str) -> tuple[str, str]:
    """Name and unit. Brackets always hold a unit; a suffix, as in time_s, only if it is a known one."""
    if (bracketed := _BRACKETED.fullmatch(heading)) and bracketed[1]:
        return bracketed[1], bracketed[2].strip()
    if (suffixed := _SUFFIXED.fullmatch(heading)) and lookup(suffixed[2]):
        return suffixed[1], suffixed[2].strip()
    return heading, ""
