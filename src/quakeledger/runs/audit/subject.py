"""One version of a label, laid out for the rules to read."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import pyarrow as pa

from quakeledger.access.parameter_rows import own_rows, with_mw
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.runs.audit.finding import Place
from quakeledger.schema.rows import Row
from quakeledger.schema.run import Run

_RESULT_COLUMNS = "* EXCLUDE (label, origin_id, run_id, revision)"
_ORIGIN_COLUMNS = "event_id, line, reported_id, latitude, longitude, depth_km"


class Cell(NamedTuple):
    """A row of `cells`. A table may have a million, which as dictionaries would fill the memory."""

    event_id: str
    wave: str | None
    solution: str | None
    file: str
    line: int
    position: int
    header: str
    printed: str
    field: str
    column_name: str | None
    value: float | None
    precision: float | None
    unit: str | None
    unit_basis: str | None
    evidence: str | None
    stored: bool

    @property
    def is_id(self) -> bool:
        """Whether it holds an event's ID, and not just the study's own number for it."""
        return self.column_name == "reported_id" and self.field != "number"

    @property
    def place(self) -> Place:
        return Place(self.event_id, self.wave, self.file, self.line)


class _SparseRow(dict[str, Any]):
    """A row without the columns that are NULL throughout."""

    __slots__ = ()

    def __missing__(self, name: str) -> None:
        return None


def _values(column: pa.ChunkedArray) -> list[Any]:
    """With one object for each distinct value."""
    if pa.types.is_nested(column.type):
        return column.to_pylist()
    encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    distinct = encoded.dictionary.to_pylist()
    return [distinct[index] for index in encoded.indices.to_numpy().tolist()]


@dataclass(frozen=True, eq=False)
class Subject:
    snapshot: Snapshot
    version: Run

    @cached_property
    def computed(self) -> bool:
        """Whether quakeledger computed the values, so that none was typed or misread."""
        run = self.version
        while "of" in run.settings:
            run = self.snapshot.version(run.settings["of"])
        roles = {source.role for source in self.snapshot.inputs_of(run)}
        return roles.isdisjoint({"table", "events"})

    def read(self, table: str, condition: str = "true", columns: str = "*") -> list[Row]:
        relation = self.snapshot.relation(table, self.version)
        rows = self.snapshot.query(
            f"SELECT {columns} FROM {relation} WHERE {condition} ORDER BY ALL"
        )
        names = [name for name in rows.column_names if rows[name].null_count < len(rows)]
        values = (_values(rows[name]) for name in names)
        return [_SparseRow(zip(names, row, strict=True)) for row in zip(*values, strict=True)]

    @cached_property
    def rows(self) -> dict[str, list[Row]]:
        """Each audited view's rows; of our own trial tensors, only the preferred."""
        return {
            "source_parameters": self.read("source_parameters", columns=_RESULT_COLUMNS),
            "moment_tensors": self.read(
                "moment_tensors", "preferred" if self.computed else "true", _RESULT_COLUMNS
            ),
            "origins": self.read("origins", columns=_ORIGIN_COLUMNS),
        }

    @cached_property
    def results(self) -> pa.Table:
        """The rows that claims are about."""
        return self.snapshot.query(f"FROM {with_mw(own_rows(self.snapshot, self.version))}")

    @cached_property
    def columns(self) -> list[list[Cell]]:
        """Each printed column that was understood, from the top down."""
        cells = f"{self.snapshot.relation('cells', self.version)} WHERE field IS NOT NULL"
        places = self.snapshot.query(f"SELECT DISTINCT file, position FROM {cells} ORDER BY ALL")
        own = f"SELECT {', '.join(Cell._fields)} FROM {cells} AND file = ? AND position = ?"
        columns = []
        for place in places.to_pylist():
            table = self.snapshot.query(f"{own} ORDER BY line, event_id", list(place.values()))
            columns.append(list(map(Cell._make, zip(*map(_values, table.columns), strict=True))))
        return columns

    @cached_property
    def cells(self) -> list[Cell]:
        """The same cells in the order of the page."""
        cells = sorted((cell for own in self.columns for cell in own), key=attrgetter("line"))
        return sorted(cells, key=attrgetter("file"))

    @cached_property
    def _stored_cells(self) -> dict[str | None, dict[str, tuple[Cell, ...]]]:
        stored: dict[str | None, dict[str, tuple[Cell, ...]]] = defaultdict(dict)
        for cell in filter(attrgetter("stored"), self.cells):
            by_event = stored[cell.column_name]
            by_event[cell.event_id] = (*by_event.get(cell.event_id, ()), cell)
        return stored

    def cell(self, row: Row, column: str) -> Cell | None:
        """The cell that a row's value was read from."""
        for cell in self._stored_cells[column].get(row["event_id"], ()):
            pairs = (cell.wave, row.get("wave")), (cell.solution, row.get("solution"))
            if all(own is None or other is None or own == other for own, other in pairs):
                return cell
        return None

    def reported(self, row: Row, column: str) -> float | None:
        """A row's value, unless it was derived from the printed ones and so proves nothing."""
        return None if self.cells and not self.cell(row, column) else row.get(column)

    def precision(self, row: Row, column: str) -> float | None:
        """The worth of the value's last printed digit."""
        return cell.precision if (cell := self.cell(row, column)) else None

    def place(self, row: Row, *columns: str) -> Place:
        """Where the first of these columns was printed."""
        cell = next(filter(None, (self.cell(row, column) for column in columns)), None)
        file, line = (cell.file, cell.line) if cell else (None, row.get("line"))
        return Place(row["event_id"], row.get("wave"), file, line)
