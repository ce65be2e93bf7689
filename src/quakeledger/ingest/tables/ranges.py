"""What a quantity can be, and the numbers that programs write where they have none."""

import math
import re
from collections.abc import Iterable

from quakeledger.ingest.tables.fields import ELEMENTS, MAGNITUDE_FIELDS

# Only quantities whose printed number does not depend on a unit. Longitudes and rakes are also
# written from 0 to 360.
LIMITS: dict[str, tuple[float, float]] = {
    "latitude": (-90, 90),
    "longitude": (-360, 360),
    **dict.fromkeys(MAGNITUDE_FIELDS, (-12, 10)),
    "n_stations": (0, 1e6),
    "dc": (0, 100),
    **dict.fromkeys(("iso", "clvd"), (-100, 100)),
    **dict.fromkeys(("strike1", "strike2", "rake1", "rake2"), (-360, 360)),
    **dict.fromkeys(("dip1", "dip2"), (0, 90)),
}
_SIGNED = (*ELEMENTS, "depth", "centroid_depth", "time_shift", "variance_reduction")
_NEVER_A_VALUE = re.compile(r"-9{3,}(\.[09]*)?|-12345(\.0*)?")
_ROUND = re.compile(r"-(1|10|100|1000)(\.0*)?|-?9+(\.9*0*)?")
MAGNITUDE_GAP = 3.0
FAR_FACTOR = 10.0


def placeholders(field: str, texts: Iterable[str], is_logarithm: bool) -> set[str]:
    """Texts such as -1 and 99.9, where the quantity or the rest of the column rules them out."""
    distinct = {text: text.replace("−", "-").replace(",", ".") for text in set(texts) if text}
    found = {text for text, form in distinct.items() if _NEVER_A_VALUE.fullmatch(form)}
    suspects = {
        t: form for t, form in distinct.items() if _ROUND.fullmatch(form) and t not in found
    }
    if not suspects:
        return found
    leading = (
        re.match(r"-?\d*\.?\d+([eE][-+]?\d\d?)?", form)
        for text, form in distinct.items()
        if text not in suspects and text not in found
    )
    others = [float(number[0]) for number in leading if number]
    return found | {t for t, form in suspects.items() if _is_far(field, form, others, is_logarithm)}


def _is_far(field: str, text: str, others: list[float], is_logarithm: bool) -> bool:
    value = float(text)
    signed = is_logarithm or field in _SIGNED or field in ("easting", "northing")
    low, high = LIMITS.get(field, (-math.inf if signed else 0, math.inf))
    if not low <= value <= high:
        return True
    if abs(value) < 9 or field in ELEMENTS:
        return False
    if field in MAGNITUDE_FIELDS or is_logarithm:
        gap = min((abs(value - other) for other in others), default=math.inf)
        return gap > MAGNITUDE_GAP if value < 0 else value >= (99 if is_logarithm else 9.9)
    if field in LIMITS or not others:
        return False
    if value < 0:
        return "depth" in field and value < -9 and value < FAR_FACTOR * min(others)
    many_nines = text.count("9") >= 3 and value >= 99
    return many_nines and len(others) > 1 and value > FAR_FACTOR * max(map(abs, others))
