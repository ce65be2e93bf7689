"""Whether two estimates are of one earthquake."""

import math
from enum import IntEnum
from typing import NamedTuple

from quakeledger.matching.identifiers import is_generic
from quakeledger.matching.origins import NARROW_WINDOW_S, OriginEstimate

# Sources agree this well on a small event. Up to twice as far apart, a match is doubtful.
SURE_S = 3.0
SURE_KM = 25.0
MAX_WIDENING = 4.0
NEAR_MISS = 4.0
# Beyond this, one ID on two reports is taken for a coincidence.
ID_SLACK_S = 120.0
# The same for magnitudes, where no time confirms the ID: for one such as E1, and for any other.
COMMON_ID_MAGNITUDES, ID_MAGNITUDES = 1.0, 2.0
TELESEISMIC_S = 1200.0
PROMPT_PICK_S = 30.0
SAME_PLACE_KM = 0.2
EARTH_RADIUS_KM = 6371.0


class Strength(IntEnum):
    SAME_ROW = 0  # this row of this file, read before
    SAME_ID = 1
    CLOSE = 2
    PLAUSIBLE = 3
    SAME_ROW_CORRECTED = 4
    KEPT_APART = 5


class Verdict(NamedTuple):
    strength: Strength
    cost: float
    doubt: str | None = None


class Separation(NamedTuple):
    """Each is None where either estimate lacks the value."""

    seconds: float | None
    km: float | None
    magnitude: float | None
    widening: float
    cost: float

    def within(self, factor: float) -> bool:
        limit = factor * self.widening
        return (self.seconds or 0) <= SURE_S * limit and (self.km or 0) <= SURE_KM * limit

    def __str__(self) -> str:
        parts = ((self.seconds, "s"), (self.km, "km"), (self.magnitude, "in magnitude"))
        return ", ".join(f"{value:.1f} {unit}" for value, unit in parts if value is not None)


def _difference(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else abs(first - second)


def time_gap_s(a: OriginEstimate, b: OriginEstimate) -> float | None:
    """Zero where the two ranges of origin time overlap."""
    if a.early is None or a.late is None or b.early is None or b.late is None:
        return None
    return max(a.early - b.late, b.early - a.late, 0.0)


def _distance_km(a: OriginEstimate, b: OriginEstimate) -> float | None:
    # One pair at a time, where the array code of compute.geodesy is far slower.
    if a.latitude is None or a.longitude is None or b.latitude is None or b.longitude is None:
        return None
    north_a, north_b, east = map(math.radians, (a.latitude, b.latitude, a.longitude - b.longitude))
    haversine = (
        math.sin((north_a - north_b) / 2) ** 2
        + math.cos(north_a) * math.cos(north_b) * math.sin(east / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(abs(haversine), 1)))


def _widening(magnitude: float | None) -> float:
    """Agencies differ more on large events."""
    return min(max(2 ** (min(magnitude or 0, 10) - 4), 1), MAX_WIDENING)


def reach_s(estimate: OriginEstimate) -> float:
    """How far in time another estimate can be and still be worth comparing."""
    return NEAR_MISS * SURE_S * _widening(estimate.magnitude)


def separation(a: OriginEstimate, b: OriginEstimate) -> Separation:
    km, magnitude = _distance_km(a, b), _difference(a.magnitude, b.magnitude)
    # The smaller event counts, so that a main shock does not swallow an early aftershock.
    widening = _widening(min(a.magnitude or 0, b.magnitude or 0))
    vagueness_s = min(max(a.span_s, b.span_s), 1e9) / 2
    cost = (
        (_difference(a.likely_time, b.likely_time) or 0) / (SURE_S + vagueness_s)
        + (km or 0) / SURE_KM
        + (magnitude or 0)
        + (_difference(a.depth_km, b.depth_km) or 0) / 100
    )
    return Separation(time_gap_s(a, b), km, magnitude, widening, cost)


def by_id(new: OriginEstimate, old: OriginEstimate) -> Verdict:
    """For two estimates with one ID that is more than a serial number."""
    apart = separation(new, old)
    key = new.key or ""
    slack_s = ID_SLACK_S if new.time is not None and old.time is not None else TELESEISMIC_S
    is_word = not any(letter.isdigit() for letter in key)  # perhaps only the name of a region
    common = is_word or is_generic(key)
    timed = apart.seconds is not None and not (new.date_only or old.date_only)
    far = not apart.within(2 if common else 2 * MAX_WIDENING)
    unlike = (apart.magnitude or 0) > (COMMON_ID_MAGNITUDES if common else ID_MAGNITUDES)
    if (apart.seconds or 0) > (SURE_S if is_word else slack_s) or (not timed and (far or unlike)):
        return Verdict(Strength.KEPT_APART, apart.cost, f"it has the same ID, but is {apart} away")
    doubt = None
    if not apart.within(2 * MAX_WIDENING) and new.time is not None:
        doubt = f"it has the same ID, but is {apart} away"
    elif common and apart.seconds is None and apart.km is None:
        doubt = "only a short ID says so, with no time or place to confirm it"
    return Verdict(Strength.SAME_ID, apart.cost, doubt)


def by_time_and_place(new: OriginEstimate, old: OriginEstimate) -> Verdict | None:
    apart = separation(new, old)
    if apart.seconds is None:
        return None
    if new.time is None or old.time is None:
        return _with_unknown_time(new, old, apart)
    if new.date_only or old.date_only:
        return _with_date_only(apart)
    if not apart.within(2):
        return _near_miss(new, old, apart)
    if (apart.magnitude or 0) > 1:
        tight = max(new.span_s, old.span_s) < SURE_S and apart.within(0.5)
        strength = Strength.PLAUSIBLE if tight else Strength.KEPT_APART
        return Verdict(strength, apart.cost, f"they differ by {apart}")
    if apart.km is None:
        return _with_time_only(new, old, apart)
    if apart.within(1):
        return Verdict(Strength.CLOSE, apart.cost)
    return Verdict(Strength.PLAUSIBLE, apart.cost, f"they differ by {apart}")


def despite_two_ids(new: OriginEstimate, old: OriginEstimate) -> Verdict | None:
    """For two estimates that one source calls different events. It is believed."""
    if (time_gap_s(new, old) or 0) > SURE_S / 5 or not (apart := separation(new, old)).within(0.2):
        return None
    doubt = "they all but coincide, yet one source gives them two IDs"
    return Verdict(Strength.KEPT_APART, apart.cost, doubt)


def _near_miss(new: OriginEstimate, old: OriginEstimate, apart: Separation) -> Verdict | None:
    if new.longitude and separation(new._replace(longitude=-new.longitude), old).within(1):
        return Verdict(Strength.KEPT_APART, apart.cost, "only the sign of the longitude differs")
    if apart.km is not None and apart.within(NEAR_MISS):
        return Verdict(Strength.KEPT_APART, apart.cost, f"they differ by {apart}")
    return None


def _with_time_only(new: OriginEstimate, old: OriginEstimate, apart: Separation) -> Verdict:
    if not apart.seconds and max(new.span_s, old.span_s) < SURE_S:
        return Verdict(Strength.CLOSE, apart.cost)
    strength = Strength.PLAUSIBLE if apart.within(1) else Strength.KEPT_APART
    return Verdict(strength, apart.cost, f"they differ by {apart}, with no place to compare")


def _with_date_only(apart: Separation) -> Verdict | None:
    if apart.seconds or apart.km is None or apart.magnitude is None:
        return None
    if apart.km > SURE_KM or apart.magnitude > 0.3:
        return None
    return Verdict(
        Strength.PLAUSIBLE, apart.cost, "date, place and size agree, but no time is given"
    )


def _with_unknown_time(
    new: OriginEstimate, old: OriginEstimate, apart: Separation
) -> Verdict | None:
    """At least one has only the bounds that its picks or recordings set."""
    if (apart.seconds or 0) > 1 or new.date_only or old.date_only:
        return None
    both = new.time is None and old.time is None
    if apart.km is not None:
        close = apart.km <= (SAME_PLACE_KM if both else SURE_KM)
        return Verdict(Strength.CLOSE, apart.cost) if close else None
    lag_s = _difference(new.likely_time, old.likely_time) or 0
    narrow = max(new.span_s, old.span_s) <= NARROW_WINDOW_S
    if narrow or (lag_s <= PROMPT_PICK_S and not both):
        return Verdict(Strength.CLOSE, apart.cost)
    if both and lag_s > PROMPT_PICK_S:
        return None
    doubt = f"only picks say so, and they are {lag_s:.0f} s away"
    return Verdict(Strength.PLAUSIBLE, apart.cost, doubt)
