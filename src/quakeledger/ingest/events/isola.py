"""ISOLA's event.isl: longitude and latitude, then depth, magnitude, date, hour, minute, second
and agency, each on a line."""

import re

from quakeledger.ingest.events.records import instant, read_records
from quakeledger.ingest.free_format import typed_number, typed_rows
from quakeledger.ingest.reader import Format, InputFile
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.rows import EventRows, OriginRow

MAX_BYTES = 2000
_DATE = re.compile(r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)")


def _rows(source: InputFile) -> list[list[str]]:
    return [words for _, words in typed_rows(source.head)]


def _recognises(source: InputFile) -> bool:
    if len(source.content) > MAX_BYTES:
        return False
    rows = _rows(source)
    counts = [len(words) for words in rows[:7]]
    return counts == [2, 1, 1, 1, 1, 1, 1] and len(rows) < 9 and bool(_DATE.fullmatch(rows[3][0]))


def _report(rows: list[list[str]]) -> ReportedEvent:
    longitude, latitude, depth_km, magnitude, hour, minute, seconds = (
        typed_number(word) for words in rows[:3] + rows[4:7] for word in words
    )
    year, month, day = map(int, _DATE.findall(rows[3][0])[0])
    origin: OriginRow = {
        "time": instant(year, month, day, int(hour), int(minute), seconds),
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": depth_km,
        "agency": " ".join(rows[7]) if rows[7:] else None,
    }
    found: EventRows = {"origins": [origin], "magnitudes": [{"magnitude": magnitude}]}
    return ReportedEvent(None, found)


FORMAT = Format(
    "isola-event",
    "events",
    _recognises,
    lambda source: read_records(source, [(1, _rows(source))], _report),
)
