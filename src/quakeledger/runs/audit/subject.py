"""One version of a label, laid out for the rules to read."""

from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa

from quakeledger.access.parameter_rows import own_rows
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.runs.audit.finding import Place
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.run import Run

AUDITED_VIEWS = ("source_parameters", "moment_tensors", "origins")


def is_id(cell: Row) -> bool:
    """Whether a cell holds an event's ID, and not just the study's own number for it."""
    return cell["column_name"] == "reported_id" and cell["field"] != "number"


def place_of(cell: Row) -> Place:
    return Place(cell["event_id"], cell["wave"], cell["file"], cell["line"])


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

    def read(self, table: str, condition: str = "true") -> list[Row]:
        relation = self.snapshot.relation(table, self.version)
        return self.snapshot.query(f"FROM {relation} WHERE {condition} ORDER BY ALL").to_pylist()

    @cached_property
    def rows(self) -> dict[str, list[Row]]:
        """Each audited view's rows; of our own trial tensors, only the preferred."""
        trials = {"moment_tensors": "preferred"} if self.computed else {}
        return {view: self.read(view, trials.get(view, "true")) for view in AUDITED_VIEWS}

    @cached_property
    def results(self) -> pa.Table:
        """The rows that claims are about."""
        return self.snapshot.query(f"FROM {own_rows(self.snapshot, self.version)}")

    @cached_property
    def cells(self) -> list[Row]:
        """The printed cells that were understood, in the order of the page."""
        cells = self.read("cells", "field IS NOT NULL OR unit_basis = 'inferred'")
        return sorted(cells, key=lambda cell: (cell["file"], cell["line"], cell["position"]))

    @cached_property
    def _stored_cells(self) -> dict[tuple[str, str], list[Row]]:
        stored = (cell for cell in self.cells if cell["stored"])
        return grouped(stored, lambda cell: (cell["event_id"], cell["column_name"]))

    def cell(self, row: Row, column: str) -> Row | None:
        """The cell that a row's value was read from."""
        for cell in self._stored_cells.get((row["event_id"], column), ()):
            if all(
                None in (cell[k], row.get(k)) or cell[k] == row[k] for k in ("wave", "solution")
            ):
                return cell
        return None

    def reported(self, row: Row, column: str) -> float | None:
        """A row's value, unless it was derived from the printed ones and so proves nothing."""
        return None if self.cells and not self.cell(row, column) else row.get(column)

    def precision(self, row: Row, column: str) -> float | None:
        """The worth of the value's last printed digit."""
        return (self.cell(row, column) or {}).get("precision")

    def place(self, row: Row, *columns: str) -> Place:
        """Where the first of these columns was printed."""
        cell = next(filter(None, (self.cell(row, column) for column in columns)), {})
        line = cell.get("line", row.get("line"))
        return Place(row["event_id"], row.get("wave"), cell.get("file"), line)
