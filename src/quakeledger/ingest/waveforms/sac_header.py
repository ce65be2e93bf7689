"""The header of a binary SAC file, versions 6 and 7, in either byte order."""

import calendar
import math
import struct
from typing import Any

import numpy as np

HEADER_BYTES = 632
_UNDEFINED = -12345
_MARKERS = {f"t{number}": 10 + number for number in range(10)}
_FLOATS = {"delta": 0, "b": 5, "o": 7, "a": 8, **_MARKERS, "stla": 31, "stlo": 32, "stel": 33}
_FLOATS |= {"stdp": 34, "evla": 35, "evlo": 36, "evdp": 38, "mag": 39, "cmpaz": 57, "cmpinc": 58}
_FLOATS |= {"dist": 50, "az": 51, "baz": 52}
GAINS = {"scale": 3, **{f"user{number}": 40 + number for number in range(10)}}
_FLOATS |= GAINS
_INTEGERS = {"nzyear": 0, "nzjday": 1, "nzhour": 2, "nzmin": 3, "nzsec": 4, "nzmsec": 5}
_INTEGERS |= {"nvhdr": 6, "npts": 9, "iftype": 15, "idep": 16, "iztype": 17, "imagtyp": 25}
_INTEGERS |= {"leven": 35}
_TEXTS = {"kstnm": (0, 8), "kevnm": (8, 24), "khole": (24, 32), "ka": (40, 48)}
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


def read_header(content: bytes) -> Header:
    """Values by their SAC names. Those that are undefined are left out."""
    order = byte_order(content)
    floats = np.frombuffer(content, f"{order}f4", 70)
    integers = struct.unpack_from(f"{order}40i", content, 280)
    # Through text, so that single-precision 0.01 is read as the 0.01 that was meant.
    header: Header = {
        name: float(str(floats[place]))
        for name, place in _FLOATS.items()
        if floats[place] != _UNDEFINED and math.isfinite(floats[place])
    }
    # A writer that starts from zeros, and not from SAC's mark, leaves them in all it does not set.
    if not any(floats[place] for place in _MARKERS.values()):
        header = {name: value for name, value in header.items() if value or name == "b"}
    for pair in (("stla", "stlo"), ("evla", "evlo")):
        if not any(map(header.get, pair)):
            header = {name: value for name, value in header.items() if name not in pair}
    header |= {
        n: integers[place] for n, place in _INTEGERS.items() if integers[place] != _UNDEFINED
    }
    for name, (first, last) in _TEXTS.items():
        text = content[440 + first : 440 + last].partition(b"\0")[0].decode("latin-1").strip()
        if text and not text.startswith(str(_UNDEFINED)):
            header[name] = text
    footer = HEADER_BYTES + 4 * header["npts"]
    if header["nvhdr"] == 7 and len(content) >= footer + _FOOTER_BYTES:
        doubles = struct.unpack_from(f"{order}{len(_FOOTER)}d", content, footer)
        for name, precise in zip(_FOOTER, doubles, strict=True):
            if math.isclose(precise, header.get(name, math.nan), rel_tol=1e-6):
                header[name] = precise
    return header


def time_ns(header: Header, offset_s: float) -> int:
    """A time given relative to the reference time. Raises ValueError if that is not set."""
    year, day = header.get("nzyear"), header.get("nzjday")
    if year is None or day is None or not 1 <= day <= 366:
        raise ValueError("its reference time (nzyear, nzjday) is not set")
    if 0 <= year < 100:
        year += 1900
    seconds = calendar.timegm(
        (year, 1, day, header.get("nzhour", 0), header.get("nzmin", 0), header.get("nzsec", 0))
    )
    return seconds * 10**9 + header.get("nzmsec", 0) * 10**6 + round(offset_s * 1e6) * 1000
