"""CMTSOLUTION, as the Global CMT project and SPECFEM write it.

People edit these files, and ObsPy reads them by position: a shifted header or two swapped lines
give it wrong numbers. So values are found here by their names.
"""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import cast

from quakeledger.ingest.events.records import instant, number, numbered_lines, read_records
from quakeledger.ingest.reader import Format, InputFile
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.rows import EventRows, MagnitudeRow, OriginRow
from quakeledger.schema.tables.tensors import ELEMENTS

NM_PER_DYNE_CM = 1e-7
_NAME = re.compile(r"(?im)^[ \t]*event name[ \t]*:")
_TENSOR = re.compile(r"(?im)^[ \t]*mrr[ \t]*:")
_HEADER = re.compile(
    r"\s*(?P<agency>[A-Za-z]\S{0,7}?)?\s*(?P<date>\d{4}(?:\s+\d\d?){4})\s+(?P<seconds>[\d.]+)"
    r"(?P<values>(?:\s*-?\d+(?:\.\d*)?){3,5})"
)
_SPELLINGS = {"latorutm": "latitude", "longorutm": "longitude"}


def _blocks(source: InputFile) -> Iterator[tuple[int, list[str]]]:
    lines = [(n, line) for n, line in numbered_lines(source) if line.strip() and line[0] != "#"]
    starts = [max(i - 1, 0) for i, (_, line) in enumerate(lines) if _NAME.match(line)]
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        yield lines[start][0], [line for _, line in lines[start : max(end, start + 1)]]


def _hypocentre(line: str) -> tuple[OriginRow, list[MagnitudeRow]]:
    if not (header := _HEADER.match(line[:120])):
        raise ValueError("the line above 'event name' must give the time and hypocentre")
    year, month, day, hour, minute = map(int, header["date"].split())
    latitude, longitude, depth_km, *sizes = map(float, re.findall(r"-?[\d.]+", header["values"]))
    origin: OriginRow = {
        "time": instant(year, month, day, hour, minute, float(header["seconds"])),
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": depth_km,
        "agency": header["agency"],
        "origin_type": "hypocentre",
    }
    magnitudes: list[MagnitudeRow] = [
        {"magnitude": size, "magnitude_type": kind}
        for kind, size in zip(("mb", "MS"), sizes, strict=False)
        if size
    ]
    return origin, magnitudes


def _report(block: list[str]) -> ReportedEvent:
    from quakeledger.schema.conventions import moment_magnitude

    hypocentre, magnitudes = _hypocentre(block[0])
    pairs = (line.partition(":") for line in block[1:])
    fields = {_SPELLINGS.get(k := key.strip().lower(), k): text.strip() for key, _, text in pairs}

    def value(name: str) -> float:
        found = number(re.sub(r"(?<=[\d.])[dD]", "e", fields.get(name, "")))  # Fortran's exponent
        if found is None:
            raise ValueError(f"the line '{name}:' is missing or has no number")
        return found

    centroid: OriginRow = {
        "time": cast(datetime, hypocentre["time"]) + timedelta(seconds=value("time shift")),
        "latitude": value("latitude"),
        "longitude": value("longitude"),
        "depth_km": value("depth"),
    }
    elements = [value(name[:3]) * NM_PER_DYNE_CM for name in ELEMENTS]
    m0_nm = math.hypot(*elements, *elements[3:]) / math.sqrt(2)
    if not m0_nm:
        raise ValueError("every element of the tensor is zero")
    mw = round(float(moment_magnitude(m0_nm)), 2)
    tensor = dict(zip(ELEMENTS, elements, strict=True)) | {"time_shift_s": value("time shift")}
    rows: EventRows = {
        "origins": [hypocentre, centroid | {"origin_type": "centroid", "origin_id": "centroid"}],
        "magnitudes": [
            {"magnitude": mw, "magnitude_type": "Mw", "origin_id": "centroid"},
            *magnitudes,
        ],
        "moment_tensors": [{**tensor, **centroid, "origin_id": "centroid"}],
    }
    return ReportedEvent(fields.get("event name") or None, rows)


FORMAT = Format(
    "cmtsolution",
    "events",
    lambda source: bool(_NAME.search(source.head) and _TENSOR.search(source.head)),
    lambda source: read_records(source, _blocks(source), _report),
)
