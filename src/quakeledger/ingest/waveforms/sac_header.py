"""The header of a binary SAC file, versions 6 and 7, in either byte order."""

import calendar
import math
import struct
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

HEADER_BYTES = 632
_UNDEFINED = -12345.0
_MARKERS = {f"t{number}": 10 + number for number in range(10)}
_FLOATS = {"delta": 0, "b": 5, "o": 7, "a": 8, **_MARKERS, "stla": 31, "stlo": 32, "stel": 33}
_FLOATS |= {"stdp": 34, "evla": 35, "evlo": 36, "evdp": 38, "mag": 39, "cmpaz": 57, "cmpinc": 58}
_FLOATS |= {"dist": 50, "az": 51, "baz": 52}
GAINS = {"scale": 3, **{f"user{number}": 40 + number for number in range(10)}}
_FLOATS |= GAINS
TIMING = {name: _FLOATS[name] for name in ("delta", "b")}
_REFERENCE = ("nzyear", "nzjday", "nzhour", "nzmin", "nzsec", "nzmsec")
_INTEGERS = {name: place for place, name in enumerate(_REFERENCE)}
_INTEGERS |= {"nvhdr": 6, "npts": 9, "iftype": 15, "idep": 16, "iztype": 17, "imagtyp": 25}
_INTEGERS |= {"leven": 35}
_TEXTS = {"kstnm": (0, 8), "khole": (24, 32), "ka": (40, 48)}
_TEXTS |= {f"kt{number}": (48 + 8 * number, 56 + 8 * number) for number in range(10)}
_TEXTS |= {"kuser1": (144, 152), "kcmpnm": (160, 168), "knetwk": (168, 176), "kinst": (184, 192)}
# Version 7 repeats these in double precision after the samples.
_FOOTER = ("delta", "b", "e", "o", "a", *_MARKERS)
_FOOTER_BYTES = 22 * 8

Header = dict[str, Any]


def byte_order(content: bytes) -> str | None:
    """< or >, or None if this is no SAC file."""
    if len(content) < HEADER_BYTES:
        return None
    for order in "<>":
        version, _, _, count = struct.unpack_from(f"{order}4i", content, 304)
        if version in (6, 7) and count >= 0:
            return order
    return None


def read_header(content: bytes, numbers: Mapping[str, int] = _FLOATS) -> Header:
    """Values by their SAC names. Those that are undefined are left out, as are other `numbers`."""
    order = byte_order(content)
    floats = struct.unpack_from(f"{order}70f", content)
    header: Header = {
        name: _decimal(value)
        for name, place in numbers.items()
        if (value := floats[place]) != _UNDEFINED and math.isfinite(value)
    }
    # A writer that starts from zeros, and not from SAC's mark, leaves them in all it does not set.
    if not any(floats[10:20]):
        header = {name: value for name, value in header.items() if value or name == "b"}
    for first, second in (("stla", "stlo"), ("evla", "evlo")):
        if not (header.get(first) or header.get(second)):
            header.pop(first, None)
            header.pop(second, None)
    header |= _integers(content[280:440], order)
    # All but the event's name is the same in a channel's every file.
    header |= _texts(content[440:448] + bytes(16) + content[464:HEADER_BYTES])
    if name := _text(content[448:464]):
        header["kevnm"] = name
    footer = HEADER_BYTES + 4 * header["npts"]
    if header["nvhdr"] == 7 and len(content) >= footer + _FOOTER_BYTES:
        doubles = struct.unpack_from(f"{order}{len(_FOOTER)}d", content, footer)
        for name, precise in zip(_FOOTER, doubles, strict=True):
            if math.isclose(precise, header.get(name, math.nan), rel_tol=1e-6):
                header[name] = precise
    return header


@lru_cache(maxsize=4096)
def _decimal(value: float) -> float:
    """Through text, so that single-precision 0.01 is read as the 0.01 that was meant."""
    return float(str(np.float32(value))) + 0.0


@lru_cache(maxsize=256)
def _integers(block: bytes, order: str) -> Header:
    """With the `sample_type`, and the parts of the `reference` time."""
    values = struct.unpack(f"{order}40i", block)
    header: Header = {
        n: values[place] for n, place in _INTEGERS.items() if values[place] != _UNDEFINED
    }
    return header | {
        "sample_type": np.dtype(f"{order}f4"),
        "reference": tuple(map(header.get, _REFERENCE)),
    }


@lru_cache(maxsize=4096)
def _texts(block: bytes) -> Header:
    return {name: text for name, (a, b) in _TEXTS.items() if (text := _text(block[a:b]))}


def _text(field: bytes) -> str:
    text = field.partition(b"\0")[0].decode("latin-1").strip()
    return "" if text.startswith("-12345") else text


def time_ns(header: Header, offset_s: float) -> int:
    """A time given relative to the reference time. Raises ValueError if that is not set."""
    return _reference_ns(*header["reference"]) + round(offset_s * 1e6) * 1000


@lru_cache(maxsize=256)
def _reference_ns(year: int | None, day: int | None, *clock: int | None) -> int:
    if year is None or day is None or not 1 <= day <= 366:
        raise ValueError("its reference time (nzyear, nzjday) is not set")
    hour, minute, second, millisecond = (part or 0 for part in clock)
    seconds = calendar.timegm((year + 1900 * (0 <= year < 100), 1, day, hour, minute, second))
    return seconds * 10**9 + millisecond * 10**6
