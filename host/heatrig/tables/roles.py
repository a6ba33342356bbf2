"""What the words of a temperature's heading say about the place of its sensor."""

import re
import unicodedata

from heatrig.physics import units
from heatrig.tables.columns import Column

# In English, German, French, Spanish and Portuguese, without accents; and in Japanese and Chinese.
_WORDS = {
    "wall": "wall surface surf skin wand oberflache paroi pared superficie parede 壁 表面",
    "inlet": "in inlet entry entrance ein eintritt einlass entree entrada 入 进口 進口",
    "outlet": "out outlet exit aus austritt auslass sortie salida saida 出",
    "ambient": "ambient amb room inf infinity freestream surroundings raum umgebung ambiant ambiante ambiente "
    "室温 室溫 気温 气温 外気 環境 环境 周囲",
    "mean": "avg ave average mean bulk film mittel mittelwert moyenne promedio media 平均",
    "difference": "delta diff difference rise differenz diferencia diferenca 温差 温度差",
}
_FLUIDS = ("air", "water", "oil", "fluid", "gas")
_SYMBOL = re.compile(rf"(temperature|temp|tc|t)?({'|'.join(_FLUIDS)})?(\w+?)(temperature|temp)?")
_WORD = re.compile(r"[A-Z]{2,}(?![a-z])|[A-Z]?[a-z]+")
_DIFFERENCE = re.compile(r"^[Δ∆]|^d_?T\b|^dT[\d_a-z]|^T\w*\s*[-−]\s*T\w*$")
_NUMBERED = re.compile(r"(t|tc|tw|ts|temp|temperature|ch|channel|col|sensor|probe|thermocouple|温度)?\d+[a-z]?|tw|ts")


def _meanings(column: Column) -> set[str]:
    """Of its name, and of any remark in brackets."""
    text = f"{column.name} {column.unit * units.is_remark(column.unit)}".replace("∞", " inf")
    text = "".join(each for each in unicodedata.normalize("NFKD", text) if not "\u0300" <= each <= "\u036f")
    words = {word.casefold() for word in _WORD.findall(text)}
    words |= {glued[3] for word in words if (glued := _SYMBOL.fullmatch(word))}
    return {
        meaning
        for meaning, spellings in _WORDS.items()
        if any(word in (words if word.isascii() else text) for word in spellings.split())
    }


def named_role(column: Column) -> str | None:
    """A sensor that is called "wall, at the inlet" is on the wall, and one that is called "in the room" is not."""
    meanings = _meanings(column)
    if places := [role for role in ("wall", "ambient") if role in meanings]:
        return places[0] if len(places) == 1 else None
    ends = meanings & {"inlet", "outlet"}
    return ends.pop() if len(ends) == 1 else None


def is_numbered(column: Column) -> bool:
    """As T1, TC 2 and Ts3 are."""
    return any(_NUMBERED.fullmatch(units.key(name)) for name in (column.name, *column.aliases))


def names_a_mean(column: Column) -> bool:
    return "mean" in _meanings(column)


def names_a_difference(column: Column) -> bool:
    return "difference" in _meanings(column) or bool(_DIFFERENCE.match(column.name))
