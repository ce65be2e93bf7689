"""The decisions that bear on an event's recordings."""

import math
from collections.abc import Sequence

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.schema.decisions import Decision, Pattern
from quakeledger.schema.recordings import Instrument
from quakeledger.schema.rows import Row, grouped

_OF_RECORDS = """
    SELECT event_id, revision, action, network, station, location, channel, wave, fmin_hz, fmax_hz,
           epoch(start_time) AS start, epoch(end_time) AS "end",
           format('{} ({}): {}', summary, author, reason) AS grounds
    FROM decisions WHERE action IN ('exclude', 'window') ORDER BY revision, summary
"""


class Decisions:
    def __init__(self, snapshot: Snapshot) -> None:
        rows = [] if snapshot.is_empty("decisions") else snapshot.query(_OF_RECORDS).to_pylist()
        self._rows = grouped(rows, lambda row: row["event_id"])

    def __bool__(self) -> bool:
        return any(self._rows.values())

    def of(self, event_id: str, time: float) -> tuple[Decision, ...]:
        """The event's own, oldest first, and those whose span holds its origin time."""
        spanning = [
            row
            for row in self._rows.get(None, ())
            if (row["start"] or -math.inf) <= time < (row["end"] or math.inf)
        ]
        return tuple(map(_decision, [*spanning, *self._rows.get(event_id, ())]))


def _decision(row: Row) -> Decision:
    pattern = Pattern._make(row[name] for name in Pattern._fields)
    return Decision(row["action"], pattern, *(row[name] for name in Decision._fields[2:]))


def with_exclusions(
    instruments: list[Instrument], decisions: Sequence[Decision]
) -> list[Instrument]:
    """Excluded channels stay, so that each run records why it left them out."""
    if not (exclusions := [each for each in decisions if each.action == "exclude"]):
        return instruments

    def grounds(*codes: str) -> str | None:
        return next((each.grounds for each in exclusions if each.pattern.matches(*codes)), None)

    return [
        each._replace(
            channels=tuple(c._replace(excluded=grounds(*each[:3], c.code)) for c in each.channels)
        )
        for each in instruments
    ]
