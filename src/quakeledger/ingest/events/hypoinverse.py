"""Hypoinverse's Y2000 archive (Klein 2002): a summary line, then a line for each channel."""

import re
from collections.abc import Iterator
from typing import cast

from quakeledger.ingest.events.records import (
    POLARITIES,
    count,
    instant,
    number,
    numbered_lines,
    read_records,
    weight_of_code,
)
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.rows import EventRows, MagnitudeRow, OriginRow, PickRow

_MINUTE = r"(?:19|20)\d\d(?:[ \d]\d){4}"
_SUMMARY = re.compile(rf"{_MINUTE}[ \d]{{6}}[ NS][ \d]{{7}}[ EW][ \d]{{4}}[ \d-]{{5}}")
_STATION = re.compile(rf"(?m)^\w.{{16}}{_MINUTE}[ \d.-]{{5}}")


def _hundredths(field: str) -> float | None:
    value = number(field)
    return value if value is None or "." in field else value / 100


def _clock(text: str) -> tuple[int, int, int, int, int]:
    month, day, hour, minute = (int(text[n : n + 2]) for n in range(4, 12, 2))
    return int(text[:4]), month, day, hour, minute


def _degrees(whole: str, minutes: str) -> float:
    return round((number(whole) or 0) + (_hundredths(minutes) or 0) / 60, 6)


def _picks(line: str) -> Iterator[PickRow]:
    if not _STATION.match(line):
        raise ValueError(f"'{line[:34].strip()}' is no station line: its time is in columns 18-34")
    for wave, remark, seconds, code in (
        ("P", line[13:15], line[29:34], line[16]),
        ("S", line[46:48], line[41:46], line[49]),
    ):
        if remark.strip() and seconds.strip():
            yield {
                "network": line[5:7].strip() or None,
                "station": line[:5].strip(),
                "location": line[111:113].strip() or None,
                "channel": line[9:12].strip() or None,
                "phase": wave,
                "time": instant(*_clock(line[17:29]), _hundredths(seconds) or 0),
                "weight": weight_of_code(int(code) if code.isdecimal() else 0),
                "polarity": POLARITIES.get(line[15].lower()) if wave == "P" else None,
            }


def _report(lines: list[str]) -> ReportedEvent:
    head = lines[0]
    origin: OriginRow = {
        "time": instant(*_clock(head), _hundredths(head[12:16]) or 0),
        "latitude": _degrees(head[16:18], head[19:23]) * (-1 if head[18] == "S" else 1),
        "longitude": _degrees(head[23:26], head[27:31]) * (1 if head[26] == "E" else -1),
        "depth_km": _hundredths(head[31:36]),
        "n_picks": count(number(head[39:42])),
        "gap_deg": number(head[42:45]),
        "rms_s": _hundredths(head[48:52]),
        "horizontal_error_km": _hundredths(head[85:89]),
        "depth_error_km": _hundredths(head[89:93]),
    }
    preferred = {"D": "Md", "L": "ML", "W": "Mw"}.get(head[146])
    sizes: list[MagnitudeRow] = [
        {"magnitude": _hundredths(field) or None, "magnitude_type": kind}
        for field, kind in ((head[147:150], preferred), (head[36:39], None), (head[70:73], "Md"))
    ]
    picks = [pick for line in lines[1:] if line[:4].strip() for pick in _picks(line)]
    name = head[136:146].strip() or (lines[-1][62:72].strip() if lines[-1][:4].isspace() else "")
    rows = {"origins": [origin], "magnitudes": sizes, "picks": picks}
    return ReportedEvent(name or None, cast(EventRows, rows), id_source="Hypoinverse")


def read(source: InputFile) -> Reading:
    events: list[tuple[int, list[str]]] = []
    for line_number, line in numbered_lines(source):
        if _SUMMARY.match(line):
            events.append((line_number, []))
        if events and line.strip() and line[0] != "$":  # a shadow line
            events[-1][1].append(line.ljust(150))
    return read_records(source, events, _report)


FORMAT = Format("hypoinverse", "events", lambda s: bool(_SUMMARY.match(s.head.lstrip("\n"))), read)
