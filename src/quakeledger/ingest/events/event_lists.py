"""Lists of events: FDSN text, the USGS's CSV, and a plain one."""

import re
from collections.abc import Iterator
from typing import cast

from quakeledger.ingest.delimited import Columns, Delimited, has_header, read_delimited
from quakeledger.ingest.events.records import count, read_records
from quakeledger.ingest.reader import HEAD_BYTES, Format, InputFile, Reading
from quakeledger.schema.errors import InputError
from quakeledger.schema.reported import COARSEST_TIME_S, WITHDRAWN, Priority, ReportedEvent
from quakeledger.schema.rows import EventRows, Row

_FDSN = {
    "id": ("EventID",),
    "time": (),
    "latitude": (),
    "longitude": (),
    "depth_km": ("Depth/km", "Depth"),
    "agency": ("Author",),
    "id_source": ("Catalog",),
    "magnitude_type": ("MagType",),
    "magnitude": (),
    "magnitude_agency": ("MagAuthor",),
    "event_type": (),
}
_USGS = {
    "id": (),
    "time": (),
    "latitude": (),
    "longitude": (),
    "depth_km": ("depth",),
    "magnitude": ("mag",),
    "magnitude_type": ("magType",),
    "id_source": ("net",),
    "agency": ("locationSource",),
    "magnitude_agency": ("magSource",),
    "gap_deg": ("gap",),
    "rms_s": ("rms",),
    "horizontal_error_km": ("horizontalError",),
    "depth_error_km": ("depthError",),
    "uncertainty": ("magError",),
    "n_stations": ("magNst",),
    "event_type": ("type",),
}
_PLAIN = _USGS | {
    "id": ("event_id", "evid", "event"),
    "date": (),
    "time": ("origin_time", "datetime", "time_utc", "origin"),
    "latitude": ("lat",),
    "longitude": ("lon", "long"),
    "depth_km": ("depth", "dep"),
    "magnitude": ("mag", "m"),
    "magnitude_type": ("mag_type",),
    "ml": (),
}
_PLAIN_REQUIRED = ("time", "latitude", "longitude")
# Headers of a table that holds more than a bulletin does, and needs a label.
_RESULTS = re.compile(
    r"(?i)\b(mw|m0|mo|fc|sta|year|sec)|corner|stress|moment|radius|strike|mrr|dep"
)
# Enough that a study's own table of events is not taken for one of these.
_REQUIRED = ("id", "time", "latitude", "longitude", "depth_km", "magnitude_type", "id_source")
_PLACE = ("latitude", "longitude", "depth_km")
_QUALITY = ("gap_deg", "rms_s", "horizontal_error_km", "depth_error_km")
_NUMBERS = (*_PLACE, *_QUALITY, "magnitude", "uncertainty", "n_stations", "ml")
_TEXTS = ("id", "id_source", "agency", "magnitude_type", "magnitude_agency", "event_type")


def _records(table: Delimited) -> Iterator[tuple[int, Row]]:
    columns = {
        "time": table.with_whole_times().instants("time"),
        **{name: table.numbers(name) for name in _NUMBERS},
        **{name: table.texts(name) for name in _TEXTS},
    }
    for line, values in zip(table.lines, zip(*columns.values(), strict=True), strict=True):
        yield line, dict(zip(columns, values, strict=True))


def _report(record: Row) -> ReportedEvent:
    if record["time"] is None:
        raise ValueError("the event has no time")
    origin = {name: record[name] for name in ("agency", "event_type", *_PLACE, *_QUALITY)}
    origin["time"], step_s = record["time"].time, record["time"].precision_s
    origin["time_precision_s"] = step_s if step_s > COARSEST_TIME_S else None
    if (kind := origin["event_type"] and origin["event_type"].lower()) == WITHDRAWN:
        origin["priority"] = Priority.REJECTED
    origin["event_type"] = "earthquake" if kind in ("eq", "ke") else kind
    magnitude = {name: record[name] for name in ("magnitude", "magnitude_type", "uncertainty")}
    magnitude |= {"n_stations": count(record["n_stations"]), "agency": record["magnitude_agency"]}
    local = {"magnitude": record["ml"], "magnitude_type": "ML"}
    rows = cast(EventRows, {"origins": [origin], "magnitudes": [magnitude, local]})
    return ReportedEvent(record["id"], rows, id_source=record["id_source"])


def _format(name: str, columns: Columns) -> Format:
    def recognises(source: InputFile) -> bool:
        return has_header(source.content[:HEAD_BYTES], columns, _REQUIRED)

    def read(source: InputFile) -> Reading:
        table = read_delimited(source.content, source.path, columns, _REQUIRED)
        return read_records(source, _records(table), _report)

    return Format(name, "events", recognises, read)


def _is_plain(source: InputFile) -> bool:
    head = source.head.rpartition("\n")[0].encode() or source.content
    if b"lat" not in head.lower() or FDSN_TEXT.recognises(source) or USGS_CSV.recognises(source):
        return False
    try:
        table = read_delimited(head, source.path, _PLAIN, _PLAIN_REQUIRED)
    except InputError:
        return False
    return not any(map(_RESULTS.search, table.unknown))


def _read_plain(source: InputFile) -> Reading:
    table = read_delimited(source.content, source.path, _PLAIN, _PLAIN_REQUIRED)
    reading = read_records(source, _records(table), _report)
    if table.unknown:
        reading.warnings.append(
            f"{source.path} was read as a list of events, without its columns "
            f"{', '.join(table.unknown)}. If it is a table of results, ingest it with --as LABEL."
        )
    return reading


PLAIN = Format("event-list", "events", _is_plain, _read_plain)
FDSN_TEXT = _format("fdsn-text", _FDSN)
USGS_CSV = _format("usgs-csv", _USGS)
