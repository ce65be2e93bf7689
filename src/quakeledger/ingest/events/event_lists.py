"""Lists of events from web services: FDSN text, and the USGS's CSV."""

from collections.abc import Iterator
from typing import cast

from quakeledger.ingest.delimited import Columns, Delimited, has_header, read_delimited
from quakeledger.ingest.events.records import count, read_records
from quakeledger.ingest.reader import HEAD_BYTES, Format, InputFile, Reading
from quakeledger.schema.reported import ReportedEvent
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
}
# Enough that a study's own table of events is not taken for one of these.
_REQUIRED = ("id", "time", "latitude", "longitude", "depth_km", "magnitude_type", "id_source")
_PLACE = ("latitude", "longitude", "depth_km")
_QUALITY = ("gap_deg", "rms_s", "horizontal_error_km", "depth_error_km")
_NUMBERS = (*_PLACE, *_QUALITY, "magnitude", "uncertainty", "n_stations")
_TEXTS = ("id", "id_source", "agency", "magnitude_type", "magnitude_agency")


def _records(table: Delimited) -> Iterator[tuple[int, Row]]:
    columns = {
        "time": table.times("time"),
        **{name: table.numbers(name) for name in _NUMBERS},
        **{name: table.texts(name) for name in _TEXTS},
    }
    for line, values in zip(table.lines, zip(*columns.values(), strict=True), strict=True):
        yield line, dict(zip(columns, values, strict=True))


def _report(record: Row) -> ReportedEvent:
    if record["time"] is None:
        raise ValueError("the event has no time")
    origin = {name: record[name] for name in ("time", "agency", *_PLACE, *_QUALITY)}
    magnitude = {name: record[name] for name in ("magnitude", "magnitude_type", "uncertainty")}
    magnitude |= {"n_stations": count(record["n_stations"]), "agency": record["magnitude_agency"]}
    rows = cast(EventRows, {"origins": [origin], "magnitudes": [magnitude]})
    return ReportedEvent(record["id"], rows, id_source=record["id_source"])


def _format(name: str, columns: Columns) -> Format:
    def recognises(source: InputFile) -> bool:
        return has_header(source.content[:HEAD_BYTES], columns, _REQUIRED)

    def read(source: InputFile) -> Reading:
        table = read_delimited(source.content, source.path, columns, _REQUIRED)
        return read_records(source, _records(table), _report)

    return Format(name, "events", recognises, read)


FDSN_TEXT = _format("fdsn-text", _FDSN)
USGS_CSV = _format("usgs-csv", _USGS)
