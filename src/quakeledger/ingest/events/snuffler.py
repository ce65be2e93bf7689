"""Marker files of Pyrocko's Snuffler."""

import shlex
from collections import defaultdict
from datetime import UTC, datetime

from quakeledger.ingest.events.pick_lists import split_at_pauses
from quakeledger.ingest.events.records import (
    POLARITIES,
    leave_out,
    number,
    numbered_lines,
    read_records,
)
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.rows import OriginRow, PickRow


def _marker(line: str) -> tuple[datetime, float | None, list[str]]:
    """Its time, half its length if it is a span, and the fields after its kind."""
    words = ["" if word == "None" else word for word in shlex.split(line)[1:]]
    if len(words) < 10:
        raise ValueError("the marker has too few fields")
    time = datetime.fromisoformat(" ".join(words[:2])).replace(tzinfo=UTC)
    if ":" not in words[3] or "-" not in words[2]:
        return time, None, words[3:]
    half = (datetime.fromisoformat(" ".join(words[2:4])).replace(tzinfo=UTC) - time) / 2
    return time + half, half.total_seconds(), words[6:]


def _event(time: datetime, fields: list[str]) -> ReportedEvent:
    latitude, longitude, depth_m, magnitude = map(number, fields[1:5])
    origin: OriginRow = {"time": time, "latitude": latitude, "longitude": longitude}
    origin["depth_km"] = depth_m and depth_m / 1000
    # Snuffler calls each new event 'Event'.
    name = fields[6] if any(map(str.isdigit, fields[6])) else None
    return ReportedEvent(
        name, {"origins": [origin], "magnitudes": [{"magnitude": magnitude}], "picks": []}
    )


def _pick(time: datetime, error_s: float | None, fields: list[str]) -> PickRow:
    network, station, location, channel = fields[0].split(",")[0].split(".")
    return {
        "network": network or None,
        "station": station,
        "location": location,
        "channel": channel.strip("*") or None,
        "phase": fields[-3] or None,
        "time": time,
        "uncertainty_s": error_s,
        "polarity": POLARITIES.get(fields[-2]),
    }


def read(source: InputFile) -> Reading:
    reading, events = Reading(), {}
    picks: dict[str, list[tuple[int, PickRow]]] = defaultdict(list)
    for line_number, line in numbered_lines(source):
        try:
            if line.startswith("event:"):
                time, _, fields = _marker(line)
                events[fields[0] or str(line_number)] = line_number, _event(time, fields)
            elif line.startswith("phase:"):
                marker = _marker(line)
                picks[marker[2][1]].append((line_number, _pick(*marker)))
        except (ValueError, IndexError) as error:
            leave_out(reading, source, line_number, f"it is no Snuffler marker ({error})")
    reports = list(events.values())
    for name, own in picks.items():
        if name in events:
            events[name][1].rows["picks"] += [pick for _, pick in own]
        else:
            groups = split_at_pauses(own, at_repeats=True)
            reports += [(first, ReportedEvent(None, {"picks": group})) for first, group in groups]
    return read_records(source, reports, lambda report: report, reading)


FORMAT = Format("snuffler", "events", lambda s: s.head.lstrip().startswith("# Snuffler Mark"), read)
