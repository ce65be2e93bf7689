"""The Global CMT project's NDK files: five lines an event."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from quakeledger.ingest.events.obspy_events import bulletin_of
from quakeledger.ingest.events.records import numbered_lines, read_records
from quakeledger.ingest.obspy_errors import obspy_errors
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.schema.reported import ReportedEvent

_START = re.compile(r"(?m)^.{4} \d{4}/\d\d/\d\d .*\n+.*\n+CENTROID:")
_FIRST_LINE = re.compile(r".{4} \d+/\d+/\d+ ")


def _blocks(source: InputFile) -> Iterator[tuple[int, list[str]]]:
    """Split at each first line, so that one lost line spoils one event and not all after it."""
    block: list[str] = []
    start = 0
    for number, line in numbered_lines(source):
        if _FIRST_LINE.match(line):
            if start:
                yield start, block
            start, block = number, []
        if line.strip() and not line.startswith("#"):
            block.append(line)
    if start:
        yield start, block


def _events_by_name(blocks: list[list[str]]) -> dict[str, list[Any]]:
    """One call for all, since each loads ObsPy's table of regions. It skips what is faulty."""
    from obspy import read_events

    text = "\n".join(line for block in blocks if len(block) == 5 for line in block)
    events: dict[str, list[Any]] = {}
    with suppress(ValueError), obspy_errors("NDK"):
        for event in read_events(io.BytesIO(text.encode("ascii", "replace")), "NDK"):
            events.setdefault(event.event_descriptions[1].text, []).append(event)
    return events


def _report(block: list[str], events: dict[str, list[Any]]) -> ReportedEvent:
    if len(block) != 5:
        raise ValueError(f"an NDK event has 5 lines, and this one has {len(block)}")
    name = block[1][:16].strip()
    if not events.get(name):
        raise ValueError(f"a time or number of {name} is not as NDK prescribes")
    bulletin = bulletin_of(events[name].pop(0))
    # The hypocentre, not the centroid, is where the waves start.
    bulletin.preferred -= set(bulletin.origins)
    report = bulletin.report()
    report.reported_id, report.id_source = name, "GCMT"
    report.rows["origins"][0]["agency"] = block[0][:4].strip()
    moment_magnitude, *others = report.rows["magnitudes"]
    report.rows["magnitudes"] = [moment_magnitude, *(row for row in others if row["magnitude"])]
    return report


def read(source: InputFile) -> Reading:
    blocks = list(_blocks(source))
    events = _events_by_name([block for _, block in blocks])
    return read_records(source, blocks, lambda block: _report(block, events))


FORMAT = Format("ndk", "events", lambda source: bool(_START.search(source.head)), read)
