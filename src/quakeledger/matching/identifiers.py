"""What a source's ID says about an event, and what the event is called."""

import re
from collections.abc import Container
from datetime import UTC, datetime
from itertools import count

MAX_NAME_LENGTH = 64
_PLACEHOLDER = re.compile(r"9{6,}|0{6,}|-\d+|[-–—?.]*|n/?a|none|null|nan|unknown|undefined")
_SERIAL = re.compile(r"0|[1-9]\d{0,4}")
_GENERIC = re.compile(r"[^\W\d]*[ _#-]?\d{1,3}")
_RANDOM = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}")


def id_key(reported_id: str | None) -> str | None:
    """The form in which IDs are compared; None for a placeholder such as 9999999."""
    key = (reported_id or "").strip().casefold()
    if _PLACEHOLDER.fullmatch(key):
        return None
    return key.lstrip("0") or "0" if key.isdecimal() else key


def is_serial(key: str) -> bool:
    """1, 2, 3: a number that unrelated studies give to different events."""
    return bool(_SERIAL.fullmatch(key))


def is_generic(key: str) -> bool:
    """E1, ev002: more than a number, but two studies may still both choose it."""
    return bool(_GENERIC.fullmatch(key))


def series_of(key: str | None, id_source: str | None) -> str | None:
    """What IDs that one source numbers in a row have in common."""
    if not key or not id_source or _RANDOM.search(key):
        return None
    if key.isalpha():
        return f"{id_source} {len(key)} letters"
    # Letters before the first digit name the series, and those after it count, as in us7000abcd.
    return f"{id_source} {re.sub('[0-9][0-9a-z]*', '#', key)}"


def can_name_event(key: str | None) -> bool:
    return bool(
        key
        and len(key) <= MAX_NAME_LENGTH
        and key.isprintable()
        and not is_serial(key)
        and not _RANDOM.search(key)
    )


def name_from_time(epoch_s: float, date_only: bool) -> str:
    time = datetime.fromtimestamp(epoch_s, UTC)
    return f"{time.year:04}{time:%m%d}" + ("" if date_only else f"T{time:%H%M%S}")


def unique_name(name: str, taken: Container[str]) -> str:
    """`taken` is in lower case, since event IDs also name files."""
    options = (name if number == 1 else f"{name}-{number}" for number in count(1))
    return next(option for option in options if option.casefold() not in taken)
