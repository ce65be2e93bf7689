"""Rules about the IDs that a table gives its events."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import combinations

from quakeledger.runs.audit.finding import Finding, Place
from quakeledger.runs.audit.subject import Cell, Subject
from quakeledger.schema.rows import grouped

_NEARLY_ALL = 0.85


@dataclass(frozen=True, slots=True)
class _Entry:
    """A row of a table: its ID, and its numbers by field."""

    id: str
    place: Place
    cells: list[Cell]

    @property
    def values(self) -> dict[str, float]:
        numbers = (cell for cell in self.cells if cell.column_name != "reported_id")
        return {cell.field: cell.value for cell in numbers if cell.value is not None}

    @property
    def identity(self) -> tuple[str | None, ...]:
        """An event may have a row for each wave, solution and station."""
        codes = (
            cell.printed for cell in self.cells if cell.field in ("network", "station", "wave")
        )
        return (self.id, self.place.wave, *(cell.solution for cell in self.cells[:1]), *codes)


def _tables(subject: Subject) -> list[list[_Entry]]:
    """The rows of each file that have an ID, or else the study's own number."""
    if not subject.cells:
        reports = {(o["reported_id"], o["event_id"]): o for o in subject.rows["origins"]}
        return [[_Entry(i, subject.place(o), []) for (i, _), o in reports.items() if i]]
    tables = []
    for cells in grouped(subject.cells, lambda cell: cell.file).values():
        field = next((cell.field for cell in cells if cell.is_id), "number")
        lines = grouped(cells, lambda cell: cell.line).values()
        tables.append([entry for line in lines if (entry := _entry(line, field))])
    return tables


def _entry(line: list[Cell], field: str) -> _Entry | None:
    cell = next((cell for cell in line if cell.field == field and cell.printed), None)
    return cell and _Entry(cell.printed.strip(), cell.place, line)


def check_duplicates(subject: Subject) -> Iterator[Finding]:
    for table in _tables(subject):
        for same in grouped(table, lambda entry: entry.identity).values():
            if len(same) == 1:
                continue
            lines = ", ".join(str(entry.place.line) for entry in same[:6] if entry.place.line)
            alike = same[0].values and all(entry.values == same[0].values for entry in same)
            where = ", ".join(filter(None, [same[0].place.file, lines and f"lines {lines}"]))
            message = (
                f"{same[0].id} stands {len(same)} times{f' ({where})' if where else ''}, "
                f"with {'the same' if alike else 'different'} values."
            )
            yield Finding("duplicate_id", "warning", "event_id", message, same[0].place)


def _separators(identifier: str) -> str:
    return re.sub(r"[^\W_]+", "x", identifier)


def _layout(identifier: str) -> str:
    """Each character as a digit, a letter or itself."""
    return re.sub(r"\d", "9", re.sub(r"[^\W\d_]", "x", identifier))


def _is_a_time(identifier: str) -> bool:
    digits = re.sub(r"\D", "", identifier)
    try:
        return 1900 <= datetime.fromisoformat(f"{digits[:8]}T{digits[8:12]}").year <= 2100
    except ValueError:
        return False


def _odd_ones(table: list[_Entry], trait: Callable[[str], object]) -> list[_Entry]:
    """Those that differ in a trait which nearly all share."""
    traits = [trait(entry.id) for entry in table]
    usual, count = Counter(traits).most_common(1)[0]
    if count < _NEARLY_ALL * len(table) or not usual:
        return []
    return [entry for entry, own in zip(table, traits, strict=True) if own != usual]


def check_forms(subject: Subject) -> Iterator[Finding]:
    for table in filter(None, _tables(subject)):
        odd = _odd_ones(table, _separators)
        # Only times have a fixed layout; an agency's IDs and running numbers change theirs.
        if sum(_is_a_time(entry.id) for entry in table) >= _NEARLY_ALL * len(table):
            odd += _odd_ones(table, _layout) + _odd_ones(table, _is_a_time)
        odd_ids = {entry.id for entry in odd}
        example = next((entry.id for entry in table if entry.id not in odd_ids), "")
        for entry in odd:
            message = f"'{entry.id}' is not formed like the other IDs, such as '{example}'."
            yield Finding("malformed_id", "warning", "event_id", message, entry.place)


def check_partners(subject: Subject) -> Iterator[Finding]:
    """In two tables of the same events, rows that agree in everything shared but their IDs."""
    for first, second in combinations(_tables(subject), 2):
        by_id = {entry.id: entry for entry in second}
        pairs = [(entry, by_id[entry.id]) for entry in first if entry.id in by_id]
        if len(pairs) < max(len(first), len(second), 6) / 2:
            continue
        if len(fields := _shared_fields(pairs)) < 2:
            continue
        paired = {entry.id for entry, _ in pairs}
        ours, theirs = (
            grouped((e for e in table if e.id not in paired), _values_of(fields))
            for table in (first, second)
        )
        for values, (entry, *others) in ours.items():
            if not others and None not in values and len(theirs.get(values, ())) == 1:
                (partner,) = theirs[values]
                message = (
                    f"'{entry.id}' has the {', '.join(fields)} of '{partner.id}' in "
                    f"{partner.place.file}, line {partner.place.line}, and neither ID is in the "
                    "other table. They are probably one event."
                )
                yield Finding("id_mismatch", "warning", "event_id", message, entry.place)


def _shared_fields(pairs: list[tuple[_Entry, _Entry]]) -> list[str]:
    agreeing = Counter(
        field for a, b in pairs for field, value in a.values.items() if b.values.get(field) == value
    )
    return [field for field, count in agreeing.items() if count >= _NEARLY_ALL * len(pairs)]


def _values_of(fields: list[str]) -> Callable[[_Entry], tuple[float | None, ...]]:
    return lambda entry: tuple(entry.values.get(field) for field in fields)
