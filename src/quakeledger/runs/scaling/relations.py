"""The ready-made relations, and what can make a trend other than the earthquakes."""

import re
from dataclasses import dataclass

import numpy as np

from quakeledger.compute.statistics.lines import Array, ordinary
from quakeledger.compute.statistics.saturation import slow_rise
from quakeledger.schema.errors import InputError, suggest

LOG_M0, LOG_FC, LOG_STRESS_DROP = "log10(m0_nm)", "log10(fc_hz)", "log10(stress_drop_mpa)"
_FROM_THE_CORNER = re.compile(r"fc|corner|radius|stress", re.IGNORECASE)


@dataclass(frozen=True)
class Relation:
    """y against x, as SQL. `per_station` takes the rows of `fits`, not of events."""

    name: str | None
    x: str
    y: str
    per_station: bool = False

    @property
    def rests_on_corners(self) -> bool:
        return bool(_FROM_THE_CORNER.search(f"{self.x} {self.y}"))

    @property
    def rests_on_mw(self) -> bool:
        return bool(re.search(r"(?i)\bmw\b", f"{self.x} {self.y}"))

    @property
    def rests_on_m0(self) -> bool:
        return "m0_nm" in f"{self.x} {self.y}".lower()

    @property
    def tests_self_similarity(self) -> bool:
        return [re.sub(r"\s", "", axis.lower()) for axis in (self.x, self.y)] == [LOG_FC, LOG_M0]


READY_MADE = (
    Relation("mw-ml", "ml", "mw"),
    Relation("ml-m0", LOG_M0, "ml"),
    Relation("m0-fc", LOG_FC, LOG_M0),
    Relation("stress-drop-m0", LOG_M0, LOG_STRESS_DROP),
    Relation("stress-drop-depth", "depth_km", LOG_STRESS_DROP),
    Relation("q-distance", "distance_km", "q", per_station=True),
)


def choose(name: str | None, x: str | None, y: str | None, per_station: bool) -> list[Relation]:
    """The one asked for, or else all the ready-made ones."""
    if (x is None) != (y is None) or (name and x) or (per_station and not x):
        raise InputError(
            "Give both --x and --y (with --per-station if need be), or --relation, or none of "
            "them. For example: --x ml --y mw"
        )
    if x is not None and y is not None:
        return [Relation(None, x, y, per_station)]
    if name is None:
        return list(READY_MADE)
    by_name = {str(relation.name): relation for relation in READY_MADE}
    if (key := name.lower().replace("_", "-")) not in by_name:
        raise InputError(f"There is no relation '{name}'. {suggest(name, by_name)}")
    return [by_name[key]]


def corner_warnings(x: Array, y: Array, resolved: Array, size: Array, corner: Array) -> list[str]:
    """How unresolved corners could be making the trend of y on x.

    `resolved` is 1, 0 or NaN. `size` and `corner` are log10 M0 and log10 fc, the latter up to a
    constant. Rows without x or y are those that the fit left out.
    """
    fitted, unresolved = np.isfinite(x + y), resolved == 0
    warnings = []
    if inside := np.count_nonzero(fitted & unresolved):
        sound = fitted & ~unresolved
        before, after = (ordinary(x[rows], y[rows]).slope for rows in (fitted, sound))
        change = f" Without them the ordinary slope is {after:.3g}, not {before:.3g}."
        warnings.append(
            f"{inside} of the {fitted.sum()} points have unresolved corners, which could be making "
            f"the trend.{change if np.isfinite(after) else ''} --where fc_resolved leaves them out."
        )
    if outside := np.count_nonzero(~fitted & unresolved):
        warnings.append(
            f"{outside} of {len(x)} rows are left out because their corners are unresolved. Those "
            "that remain have their corners inside the usable band, and that selection could be "
            "making the trend."
        )
    if np.isnan(resolved).all() and (found := slow_rise(size, corner)):
        warnings.append(
            f"{found} Unresolved corners at the top of the usable band look like this, and could "
            "be making the trend; the rows do not say which were resolved."
        )
    return warnings
