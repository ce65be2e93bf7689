"""A table's rows with their values, and which rows are of one earthquake."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

from quakeledger.ingest.dates import DAY_S, Instant
from quakeledger.ingest.numbers import SPREADSHEET_ERROR
from quakeledger.ingest.tables.cells import Cell, evaluate
from quakeledger.ingest.tables.table import PrintedTable
from quakeledger.ingest.tables.times import row_times

MINUTE_S = 60


@dataclass
class Values:
    """A table's cells, column by column, as corrections leave them."""

    table: PrintedTable
    wave: str | None
    cells: list[list[Cell]]
    dropped: set[int] = field(default_factory=set)

    @classmethod
    def of(cls, table: PrintedTable, study_wave: str | None) -> "Values":
        cells = [[Cell() for _ in table.grid.rows] for _ in table.columns]
        for index, own in enumerate(cells):
            evaluate(table, index, own)
        return cls(table, table.options.wave or study_wave, cells)

    def words(self, *fields: str) -> list[str]:
        """The text in each row of the first column that is one of these fields."""
        found = self.table.find(*fields)
        return self.table.texts[found[0]] if found else [""] * len(self.table.grid.rows)

    def word(self, row: int, field: str) -> str | None:
        return next((self.table.texts[i][row] or None for i in self.table.find(field)), None)

    def names(self, *fields: str) -> list[str]:
        """The same without footnote marks, or the .0 that a data frame puts after a number."""
        words = ["" if re.fullmatch(SPREADSHEET_ERROR, w) else w for w in self.words(*fields)]
        whole = all(word.endswith(".0") for word in words if word)
        return [re.sub(r"\.0$" if whole else r" ?(\^[a-h]|[*†‡§]+)$", "", word) for word in words]

    def row_waves(self) -> list[str | None]:
        rows = zip(self.words("wave"), self.table.grid.rows, strict=True)
        both = self.table.find("station") and {"SV", "SH"} <= set(
            map(str.upper, self.words("wave"))
        )
        return [
            word[: 2 if both else 1].upper().strip(" -") or row.wave or self.wave
            for word, row in rows
        ]

    def solutions(self) -> list[str]:
        """Each row's solution. Where the spec says so, they are an ID's rows, counted."""
        if self.table.find("solution") or self.table.options.repeated_id != "solutions":
            return self.words("solution")
        names, seen = self.names("id", "id_and_time", "number"), Counter[str]()
        counts, solutions = Counter(names), []
        for name in names:
            seen[name] += 1
            solutions.append(str(seen[name]) if name and counts[name] > 1 else "")
        return solutions


@dataclass(frozen=True)
class Entry:
    """One row of one table."""

    values: Values
    row: int
    id: str
    number: str
    instant: Instant | None
    wave: str | None
    solution: str
    station: tuple[str, str]

    @property
    def line(self) -> int:
        return self.values.table.grid.rows[self.row].line


Event = list[Entry]


def entries_of(values: Values) -> list[Entry]:
    columns = zip(
        values.names("id", "id_and_time"),
        values.names("number"),
        row_times(values.table),
        values.row_waves(),
        values.solutions(),
        zip(values.words("network"), values.words("station"), strict=True),
        strict=True,
    )
    return [
        Entry(values, row, *own) for row, own in enumerate(columns) if row not in values.dropped
    ]


def _identity(entry: Entry) -> Hashable:
    timed = entry.instant and entry.instant.precision_s < DAY_S
    return entry.id or (entry.instant if timed else entry.number or entry.instant)


def _events_of(entries: Sequence[Entry]) -> list[Event]:
    """Rows are one earthquake only if they name it alike and differ in wave, solution or station.

    A row that names none goes on from the row above, as under a cell that spans several rows.
    """
    events: dict[Hashable, Event] = {}
    seen: Counter[Hashable] = Counter()
    identity: Hashable = None
    for entry in entries:
        identity = _identity(entry) or identity
        variant = (identity, entry.wave, entry.solution)
        events.setdefault((identity, 0 if entry.station[1] else seen[variant]), []).append(entry)
        seen[variant] += 1
    return list(events.values())


def _keys(event: Event) -> Iterator[Hashable]:
    first = event[0]
    yield from filter(None, (first.id, first.number))
    if first.instant and first.instant.precision_s <= MINUTE_S:
        minute = first.instant.time.timestamp() // MINUTE_S
        yield from (minute, minute - 1, minute + 1)


def _agree(event: Event, entry: Entry, by_name: bool) -> bool:
    for other in event:
        if other.values is entry.values or (other.id and entry.id and other.id != entry.id):
            return False
        if other.instant and entry.instant:
            apart_s = abs((other.instant.time - entry.instant.time).total_seconds())
            precision_s = max(other.instant.precision_s, entry.instant.precision_s)
            if apart_s >= max(precision_s, MINUTE_S if by_name else 1):
                return False
    return True


def join_tables(tables: Sequence[Values]) -> list[Event]:
    """Join rows across tables by ID or number, in order where one repeats, or else by time."""
    events: list[Event] = []
    by_key: dict[Hashable, list[Event]] = defaultdict(list)
    for values in tables:
        own = _events_of(entries_of(values))
        new = []
        for rows in own:
            if partner := _partner(rows, by_key):
                partner += rows
            else:
                new.append(rows)
        events += new
        for event in new if values is not tables[-1] else ():
            for key in _keys(event):
                by_key[key].append(event)
    return events


def _partner(rows: Event, by_key: dict[Hashable, list[Event]]) -> Event | None:
    for key in _keys(rows):
        by_name = isinstance(key, str)
        fitting = [event for event in by_key.get(key, ()) if _agree(event, rows[0], by_name)]
        if fitting:
            return fitting[0] if by_name or len(fitting) == 1 else None
    return None
