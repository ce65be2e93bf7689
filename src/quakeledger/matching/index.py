"""The events known so far, found quickly by ID, by file and by time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from quakeledger.matching.evidence import reach_s
from quakeledger.matching.identifiers import can_name_event, id_key
from quakeledger.matching.origins import OriginEstimate, OriginRecord

MINUTE_S, DAY_S = 60, 86400
LONGEST_SEARCHED_S = 2 * DAY_S


@dataclass(eq=False)
class Event:
    """`files` holds those of the present run that have reported it."""

    event_id: str
    number: int
    estimates: set[OriginEstimate] = field(default_factory=set)
    labels: set[str | None] = field(default_factory=set)
    files: set[str] = field(default_factory=set)
    ids_by_series: dict[str, set[str | None]] = field(default_factory=dict)


class Entry(NamedTuple):
    event: Event
    estimate: OriginEstimate
    source: OriginRecord


class EventIndex:
    def __init__(self) -> None:
        self.events: dict[str, Event] = {}
        self.by_id: dict[str | None, list[Entry]] = defaultdict(list)
        self.by_row: dict[tuple[str | None, int | None, str | None], list[Entry]] = defaultdict(
            list
        )
        self._by_minute: dict[int, list[Entry]] = defaultdict(list)
        self._by_day: dict[int, list[Entry]] = defaultdict(list)

    def add(self, event_id: str, estimate: OriginEstimate, source: OriginRecord) -> Event:
        name = event_id.casefold()
        is_new = name not in self.events
        if is_new:
            self.events[name] = Event(event_id, len(self.events))
        event = self.events[name]
        entry = Entry(event, estimate, source)
        event.labels.add(source.label)
        if estimate.series:
            event.ids_by_series.setdefault(estimate.series, set()).add(estimate.key)
        self.by_row[source.sha256, source.line, estimate.key].append(entry)
        if is_new and (own := id_key(event_id)) != estimate.key and can_name_event(own):
            self.by_id[own].append(entry)
        repeated = estimate in event.estimates
        if estimate.key and (not repeated or source.label is not None):
            self.by_id[estimate.key].append(entry)
        if not repeated:
            event.estimates.add(estimate)
            coarse = estimate.span_s > 60 * MINUTE_S
            slots, width = (self._by_day, DAY_S) if coarse else (self._by_minute, MINUTE_S)
            for slot in _slots(estimate, width):
                slots[slot].append(entry)
        return event

    def near(self, estimate: OriginEstimate) -> Iterator[Entry]:
        """Entries whose time may agree; some come more than once."""
        if estimate.date_only and not estimate.placed:
            return
        margin_s = reach_s(estimate)
        early, late = (estimate.early or 0) - margin_s, (estimate.late or 0) + margin_s
        for slots, width in ((self._by_minute, MINUTE_S), (self._by_day, DAY_S)):
            for slot in _slots(estimate, width, margin_s):
                for entry in slots.get(slot, ()):
                    if (entry.estimate.late or 0) >= early and (entry.estimate.early or 0) <= late:
                        yield entry


def _slots(estimate: OriginEstimate, width_s: int, margin_s: float = 0) -> range:
    if estimate.early is None or estimate.late is None or estimate.span_s > LONGEST_SEARCHED_S:
        return range(0)
    return range(
        int((estimate.early - margin_s) // width_s), int((estimate.late + margin_s) // width_s) + 1
    )
