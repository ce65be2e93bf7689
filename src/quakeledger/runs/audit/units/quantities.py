"""The quantities that have units, and the ways in which a printed number may be meant."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quakeledger.compute.statistics.lines import Array
from quakeledger.ingest.tables.units import Unit, parse_unit

TENSOR = "tensor"  # the six elements together, judged by their scalar moment
# How unlikely each kind of mistake is, as a squared standard score.
USUAL, WRONG_WAY_TEN, WRONG_CONVERSION, RARE_UNIT, LOST_POWER = 0.0, 1.0, 3.2, 4.0, 8.0


@dataclass(frozen=True)
class Reading:
    """A unit of `size` view units. A mistake with it is as unlikely as its `rarity`."""

    name: str
    size: float
    logarithmic: bool = False
    rarity: float = USUAL

    def value(self, printed: Array) -> Array:
        with np.errstate(over="ignore"):
            return (10.0**printed if self.logarithmic else printed) * self.size

    def printed(self, value: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.log10(value / self.size) if self.logarithmic else value / self.size

    @property
    def logarithm(self) -> "Reading":
        return replace(self, name=f"log10 {self.name}", logarithmic=True)

    @property
    def is_wrong_conversion(self) -> bool:
        return self.rarity in (WRONG_WAY_TEN, WRONG_CONVERSION)

    def same_as(self, other: "Reading") -> bool:
        return self.logarithmic == other.logarithmic and math.isclose(self.size, other.size)


@dataclass(frozen=True)
class Quantity:
    """`typical` bounds the median of a study and `limits` any one value, in the first unit.

    `conversions` are the powers of ten between its usual units.
    """

    words: str
    units: tuple[Reading, ...]
    typical: tuple[float, float]
    limits: tuple[float, float]
    powers_of_ten: range = range(0)
    has_logarithm: bool = True
    conversions: tuple[int, ...] = ()

    def readings(self, read_as: Reading) -> list[Reading]:
        """What else a column may be in, each once.

        These are its units, their logarithms, the factor of a conversion that was made twice or
        the wrong way round, and a multiplier that a header may have lost.
        """
        logarithms = [unit.logarithm for unit in self.units]
        own = round(math.log10(read_as.size))
        converted = [
            self._multiple(own + sign * power, WRONG_WAY_TEN if power == 1 else WRONG_CONVERSION)
            for power in self.conversions
            for sign in (1, -1)
        ]
        candidates = [
            *self.units,
            *(logarithms if self.has_logarithm else ()),
            *(reading.logarithm if read_as.logarithmic else reading for reading in converted),
            *(self._multiple(power, LOST_POWER) for power in self.powers_of_ten),
        ]
        found = [read_as]
        for reading in sorted(candidates, key=lambda reading: reading.rarity):
            if not any(map(reading.same_as, found)):
                found.append(reading)
        return found[1:]

    def _multiple(self, power: int, rarity: float) -> Reading:
        names = (unit.name for unit in self.units if math.isclose(unit.size, 10.0**power))
        return Reading(next(names, f"1e{power} {self.units[0].name}"), 10.0**power, rarity=rarity)


def reading_of(text: str, view_unit: str, rarity: float = USUAL) -> Reading:
    """A unit as `cells` names it."""
    unit = parse_unit(text, view_unit) or Unit(view_unit)
    return Reading(text, unit.factor(view_unit), unit.log, rarity)


def _units(usual: tuple[str, ...], rare: tuple[str, ...] = ()) -> tuple[Reading, ...]:
    rarities = dict.fromkeys(usual, USUAL) | dict.fromkeys(rare, RARE_UNIT)
    return tuple(reading_of(name, usual[0], rarity) for name, rarity in rarities.items())


_MOMENT = Quantity(
    "moment",
    _units(("N m", "dyne cm")),
    (1e4, 1e22),
    (1e-9, 1e24),
    range(-14, 25),
    conversions=(7,),
)
QUANTITIES = {
    "m0_nm": _MOMENT,
    TENSOR: replace(_MOMENT, words="tensor", has_logarithm=False),
    "fc_hz": Quantity(
        "corner frequency", _units(("Hz", "rad/s"), ("kHz",)), (0.005, 2000), (1e-4, 1e7)
    ),
    "radius_m": Quantity(
        "radius", _units(("m", "km", "cm"), ("mm",)), (1, 1e5), (1e-5, 1e6), conversions=(2, 3)
    ),
    "stress_drop_mpa": Quantity(
        "stress drop",
        _units(("MPa", "bar", "kPa", "Pa"), ("dyne/cm2", "kbar", "GPa")),
        (0.01, 100),
        (1e-6, 5000),
        conversions=(1, 3, 6),
    ),
    "depth_km": Quantity("depth", _units(("km", "m")), (1e-3, 700), (0, 800), has_logarithm=False),
}
