"""Units as headers print them: dyne-cm, x10^15 N·m, log10 Pa, °W."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache

# For each dimension: a unit's name, its size, and its spellings without case, spaces or dots.
_DIMENSIONS: dict[str, dict[str, tuple[float, str]]] = {
    "length": {
        "m": (1, "m|met(er|re)s?"),
        "km": (1e3, "kms?|kilomet(er|re)s?"),
        "cm": (1e-2, "cm"),
        "mm": (1e-3, "mm"),
    },
    "moment": {
        "N m": (1, "nx?m|ntm|newtonm(eters?|etres?)?"),
        "dyne cm": (1e-7, "dyn?(es?)?x?cm"),
        "GN m": (1e9, "gnm"),
        "TN m": (1e12, "tnm"),
        "PN m": (1e15, "pnm"),
    },
    "stress": {
        "MPa": (1e6, "mpa|megapascals?"),
        "bar": (1e5, "bars?"),
        "Pa": (1, "pa|pascals?|n/m2|nm2"),
        "kPa": (1e3, "kpa"),
        "GPa": (1e9, "gpa"),
        "kbar": (1e8, "kb|kbars?"),
        "dyne/cm2": (0.1, "dyn(es?)?/?cm2"),
    },
    "frequency": {
        "Hz": (1, "hz|hertz|cps|1/s|s1"),
        "kHz": (1e3, "khz"),
        "rad/s": (1 / math.tau, "rad/s|rads1"),
    },
    "energy": {
        "J": (1, "j|joules?|nm"),
        "erg": (1e-7, "ergs?|dyne?cm"),
        "kJ": (1e3, "kj"),
        "MJ": (1e6, "mj"),
        "GJ": (1e9, "gj"),
    },
    "duration": {"s": (1, "s|secs?|seconds?"), "ms": (1e-3, "ms|msec")},
    "plateau": {"m s": (1, "ms|m/hz"), "cm s": (1e-2, "cms(ec)?"), "nm s": (1e-9, "nms|nm/hz")},
    "angle": {"deg": (1, "°|o|deg|degrees?"), "rad": (180 / math.pi, "rad|radians?")},
    "latitude": {
        "deg N": (1, "(°|o|deg|degrees?|dd)(n|north)?|(n|north)°?"),
        "deg S": (-1, "(°|o|deg|degrees?)?(s|south)°?"),
    },
    "longitude": {
        "deg E": (1, "(°|o|deg|degrees?|dd)(e|east)?|(e|east)°?"),
        "deg W": (-1, "(°|o|deg|degrees?)?(w|west)°?"),
    },
    "share": {"%": (0.01, "%|percent|pct"), "fraction": (1, "fraction|01")},
    "number": {},
}
_DIMENSION_OF = {name: dimension for dimension, units in _DIMENSIONS.items() for name in units}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻−–", "0123456789+---")
_LOG = re.compile(r"(?:log|lg)(?:[ _]*10)?[ _:]*")
_SCALE = re.compile(
    r"[x×*·]? ?(?:10 ?(?:\^|\*\*) ?([+-]?\d\d?)|(?:1(?:\.0)?)?e([+-]?\d\d?)|10([+-]\d\d?|[1-3]\d))"
    r"(?!\d)"
)


@dataclass(frozen=True)
class Unit:
    """`base` is empty when only a power of ten or a logarithm is known."""

    base: str = ""
    power: int = 0
    log: bool = False

    def __str__(self) -> str:
        parts = ["log10" * self.log, f"1e{self.power}" * bool(self.power), self.base]
        return " ".join(filter(None, parts))

    def factor(self, target: str) -> float:
        """What a number in this unit is multiplied by, after any logarithm is undone."""
        return _factor(self.base, self.power, target)


@cache
def _factor(base: str, power: int, target: str) -> float:
    sizes = _DIMENSIONS[dimension_of(target)]
    ratio = sizes[base][0] / sizes[target][0] if target else 1.0
    return float(f"{ratio * 10.0**power:.15g}")


def dimension_of(unit_name: str) -> str:
    return _DIMENSION_OF.get(unit_name, "number")


def units_like(unit_name: str) -> list[str]:
    return list(_DIMENSIONS[dimension_of(unit_name)])


def names_unit(text: str) -> bool:
    found = (parse_unit(text, next(iter(units), "")) for units in _DIMENSIONS.values())
    return any(unit not in (None, Unit()) for unit in found)


@lru_cache(maxsize=4096)
def parse_unit(text: str, like: str) -> Unit | None:
    """The unit that `text` names, if it is of the same dimension as the unit `like`."""
    text = re.sub("(?<=10)(?=[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", "^", text).translate(_SUPERSCRIPTS).lower()
    text = re.sub(r"^[ ,/_]*(in )?(units of )?", "", re.sub(r"[()\[\]]", "", text)).strip()
    if log := _LOG.match(text):
        text = text[log.end() :]
    power = 0
    if scale := _SCALE.search(text):
        power = int(next(filter(None, scale.groups())))
        text = text[: scale.start()] + text[scale.end() :]
    key = re.sub(r"[\s.,·⋅∙*×_^-]", "", text)
    for name, (_, spellings) in _DIMENSIONS[dimension_of(like)].items():
        if re.fullmatch(spellings, key):
            return Unit(name, power, bool(log))
    return None if key else Unit("", power, bool(log))
