"""The weight files of CAP, which MTUQ reads and PySEP writes too.

A line holds a station, its distance, and the weights of the body waves' Z and R and of the surface
waves' Z, R and T. The times and shifts after them are not used.
"""

import re
from pathlib import Path
from typing import Any

from quakeledger.ingest.free_format import typed_number, value_rows
from quakeledger.ingest.text import decode, read_limited
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import Input

MAX_BYTES = 2**20
_NAME = re.compile(r"([\w.-]+?)(?:/([-+]?\d+))?", re.ASCII)


def load_weights(path: str | Path) -> tuple[dict[str, Any], Input]:
    """The settings that the file stands for, under dotted keys."""
    path = Path(path).resolve()
    content = read_limited(path, MAX_BYTES)
    weights: dict[str, list[float]] = {}
    signs: dict[str, int] = {}
    for line, words in value_rows(decode(content)):
        try:
            code, sign, values = _entry(words)
            if weights.setdefault(code, values) != values:
                raise ValueError(f"{code} is listed above with other weights")
        except ValueError as error:
            raise InputError(
                f"{path}, line {line}: {error}. Give a station, its distance and five weights."
            ) from None
        signs[_station(code)] = sign or signs.get(_station(code), 0)
    stations = [_station(code) for code, values in weights.items() if any(values)]
    if not stations:
        raise InputError(f"{path} gives no station a weight. Check that it is CAP's weight file.")
    settings = {
        "data.stations": list(dict.fromkeys(stations)),
        "data.trace_weights": [[code, *values] for code, values in weights.items()],
    }
    if any(signs.values()):
        settings["polarities.up"] = [station for station, sign in signs.items() if sign > 0]
        settings["polarities.down"] = [station for station, sign in signs.items() if sign < 0]
    return settings, Input.of_content("weights", str(path), content, "CAP weights")


def _entry(words: list[str]) -> tuple[str, int, list[float]]:
    """The code, the first motion that may follow it, and the weights."""
    if len(words) < 7 or not (name := _NAME.fullmatch(words[0].upper())):
        raise ValueError(f"'{' '.join(words)[:40]}' is not a line of weights")
    values = [typed_number(word) for word in words[2:7]]
    if min(values) < 0:
        raise ValueError("a weight is negative")
    return _code(name[1]), int(name[2] or 0), values


def _code(name: str) -> str:
    """From EVENT.NET.STA.LOC.BH, NET_STA, STA_NET or STA."""
    parts = name.split(".")
    if len(parts) > 4 or (len(parts) > 2 and len(parts[0]) > 2):
        return ".".join(parts[1:][-4:])
    first, _, second = name.partition("_")
    if second:
        return f"{first}.{second}" if len(first) <= 2 else f"{second}.{first}"
    return name


def _station(code: str) -> str:
    return ".".join(code.split(".")[:2])
