"""The USGS's GeoJSON: a feed of events, or the details of one."""

import json
import re
from datetime import UTC, datetime, timedelta
from typing import Any

from quakeledger.ingest.events.records import number, read_records
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.schema.reported import WITHDRAWN, Priority, ReportedEvent
from quakeledger.schema.rows import MagnitudeRow, OriginRow

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _number(value: Any) -> float | None:
    return None if value is None else number(str(value))


def _report(feature: dict[str, Any]) -> ReportedEvent:
    facts, place = (feature.get(name) or {} for name in ("properties", "geometry"))
    if not isinstance(facts.get("time"), int | float):
        raise ValueError(f"the feature {feature.get('id')} has no time in milliseconds")
    longitude, latitude, depth_km = map(_number, [*place.get("coordinates", ()), *[None] * 3][:3])
    agency, name = facts.get("net") and str(facts["net"]), feature.get("id")
    origin: OriginRow = {
        "time": _EPOCH + timedelta(milliseconds=facts["time"]),
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": depth_km,
        "agency": agency,
        "rms_s": _number(facts.get("rms")),
        "gap_deg": _number(facts.get("gap")),
        "event_type": facts.get("type") and str(facts["type"]),
    }
    if facts.get("status") == "deleted":
        origin |= {"event_type": WITHDRAWN, "priority": Priority.REJECTED}
    size: MagnitudeRow = {"magnitude": _number(facts.get("mag")), "agency": agency}
    size["magnitude_type"] = facts.get("magType") and str(facts["magType"])
    return ReportedEvent(
        name and str(name), {"origins": [origin], "magnitudes": [size]}, id_source=agency
    )


def read(source: InputFile) -> Reading:
    document = json.loads(source.text)
    return read_records(source, ((None, f) for f in document.get("features", [document])), _report)


FORMAT = Format(
    "usgs-geojson",
    "events",
    lambda s: bool(re.match(r'\s*\{(?=.*"Feature(Collection)?")(?=.*"mag")', s.head, re.DOTALL)),
    read,
)
