"""All the rows of one version of a label."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.ingest.tables.cells import Cell
from quakeledger.ingest.tables.claims import claim_rows
from quakeledger.ingest.tables.corrections import Change, apply_corrections
from quakeledger.ingest.tables.entries import Event, Values, join_tables
from quakeledger.ingest.tables.fields import FITS, PARAMETERS, TENSORS
from quakeledger.ingest.tables.omissions import omission_warnings, rejection_rows
from quakeledger.ingest.tables.table import Column, PrintedTable
from quakeledger.matching.rows import report_rows
from quakeledger.presentation.wording import counted, listed
from quakeledger.runs.table.reports import Place, Reporter
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.rows import Row
from quakeledger.schema.table_spec import TableSpec


class Version:
    """A study's tables, corrected as its spec says and matched to the catalogue's events."""

    def __init__(
        self, snapshot: Snapshot, label: str, spec: TableSpec, tables: Sequence[PrintedTable]
    ) -> None:
        self.spec = spec
        self.read_revision = snapshot.revision
        self.claims = list(claim_rows(spec.claims))
        self.values = [Values.of(table, spec.study.wave) for table in tables]
        self.changes = apply_corrections(self.values, spec.corrections)
        self.events = join_tables(self.values)
        if not self.events:
            raise InputError("The corrections drop every row, which leaves nothing to store.")
        # One hash for all, since rows that were not joined here must not be merged by matching.
        self._reporter = Reporter(spec.study, tables[0].sha256)
        reports = [self._reporter.report(event) for event in self.events]
        self.matched = report_rows(snapshot, reports, label=label)
        self._event_ids = {
            (id(entry.values), entry.row): event_id
            for event, event_id in zip(self.events, self.matched.event_ids, strict=True)
            for entry in event
        }
        self._earlier_ids = self._dropped_event_ids(snapshot, label)
        for values in self.values:
            _check_preferred(values)

    def _dropped_event_ids(self, snapshot: Snapshot, label: str) -> dict[tuple[str, int], str]:
        if label not in snapshot.labels or not any(values.dropped for values in self.values):
            return {}
        rows = snapshot.query(
            f"SELECT sha256, line, arg_max(event_id, revision) AS event_id "
            f"FROM {snapshot.history('cells')} WHERE label = ? GROUP BY ALL",
            [label],
        )
        return {(row["sha256"], row["line"]): row["event_id"] for row in rows.to_pylist()}

    @property
    def n_rows(self) -> int:
        return sum(map(len, self.events))

    @property
    def lacks_mw(self) -> bool:
        printed = {name for row in self.matched.rows.get(PARAMETERS, ()) for name in row}
        return "m0_nm" in printed and "mw" not in printed

    @property
    def repeats_events(self) -> bool:
        names = [event[0].id or event[0].number or event[0].instant for event in self.events]
        return len(set(filter(None, names))) < len(list(filter(None, names)))

    @property
    def summary(self) -> str:
        counts = [(self.n_rows, "row"), (len(self.events), "event")]
        counts.append((len(self.matched.rows.get(FITS, ())), "station fit"))
        counts += [(len(self.spec.claims), "claim"), (len(self.spec.corrections), "correction")]
        return ", ".join(counted(n, word) for n, word in counts if n)

    def batches(self) -> Iterator[tuple[str, Any]]:
        """Each table's name with some of its rows."""
        yield from self.matched.rows.items()
        yield "claims", self.claims
        yield "corrections", [self._correction_row(change) for change in self.changes]
        yield "studies", [self._study_row()]
        for values in self.values:
            yield "rejections", list(rejection_rows(values.table))
            yield from (("cells", columns) for columns in self._cell_columns(values))

    def _study_row(self) -> Row:
        return self.spec.study.model_dump(include={"citation", "doi", "description"}) | {
            "n_tables": len(self.values),
            "n_rows": self.n_rows,
            "n_corrections": len(self.spec.corrections),
        }

    def _cell_columns(self, values: Values) -> Iterator[dict[str, list[Any]]]:
        table = values.table
        rows = [row for row in range(len(table.grid.rows)) if row not in values.dropped]
        waves, solutions = values.row_waves(), values.solutions()
        shared: dict[str, list[Any]] = {
            "event_id": [self._event_ids[id(values), row] for row in rows],
            "solution": [solutions[row] or None for row in rows],
            "line": [table.grid.rows[row].line for row in rows],
            "page": [table.grid.rows[row].page for row in rows],
        }
        for index, place in enumerate(self._reporter.places(table)):
            column, cells = table.columns[index], [values.cells[index][row] for row in rows]
            same = {
                "file": table.name,
                "sha256": table.sha256,
                "header": column.header,
                "position": index + 1,
                "field": column.field,
                "view": next(iter(place.views), None),
                "column_name": place.column,
            }
            yield (
                shared
                | {name: [value] * len(rows) for name, value in same.items()}
                | {"wave": [column.wave or waves[row] for row in rows]}
                | {"printed": [table.grid.rows[row].cells[index] for row in rows]}
                | _value_columns(column, place, cells, [table.texts[index][row] for row in rows])
            )

    def _correction_row(self, change: Change) -> Row:
        values, correction = change.values, change.correction
        table, printed = values.table, values.table.grid.rows[change.row]
        row = {
            "correction": change.number,
            "action": "drop"
            if correction.drop
            else "unit"
            if correction.value is None
            else "value",
            "event_id": self._event_ids.get((id(values), change.row))
            or self._earlier_ids.get((table.sha256, printed.line)),
            "wave": correction.wave or values.wave,
            "file": table.name,
            "sha256": table.sha256,
            "line": printed.line,
            "change": change.words,
            "reason": correction.reason,
        }
        if change.index is None:
            return row | {"printed": " | ".join(printed.cells)}
        column, place = table.columns[change.index], self._reporter.places(table)[change.index]
        return row | {
            "wave": column.wave or row["wave"],
            "solution": values.word(change.row, "solution"),
            "header": column.header,
            "printed": printed.cells[change.index],
            "column_name": place.column,
            "old_value": change.old_value and change.old_value * place.sign,
            "new_value": change.new_value and change.new_value * place.sign,
        }

    def warnings(self) -> list[str]:
        warnings = []
        for values in self.values:
            warnings += values.table.warnings + omission_warnings(values)
        if conflicts := list(dict.fromkeys(self._reporter.conflicts)):
            warnings.append(
                f"Tables or rows disagree on {counted(len(conflicts), 'value')}, first "
                f"{conflicts[0]}. The earlier one is stored, and `cells` has both."
            )
        parameters = [row for view in (PARAMETERS, FITS) for row in self.matched.rows.get(view, ())]
        if any(row["wave"] is None and row.keys() & {"fc_hz", "radius_m"} for row in parameters):
            warnings.append(
                "The wave is not known, and is NULL. Give it with --wave P or --wave S."
            )
        return [*warnings, *self._join_warnings(), *self.matched.warnings]

    def _join_warnings(self) -> Iterator[str]:
        names = Counter(event[0].id for event in self.events if event[0].id)
        if repeated := [name for name, count in names.items() if count > 1]:
            yield (
                f"Each row is an event of its own, though an ID stands more than once: "
                f"{listed(repeated)}."
            )
        nameless = [e[0] for e in self.events if not (e[0].id or e[0].number or e[0].instant)]
        if 0 < len(nameless) < len(self.events):
            yield (
                f"There is no ID or time in {counted(len(nameless), 'row')}, first line "
                f"{nameless[0].line}. Each is an event of its own."
            )
        alone = Counter(e[0].values.table.name for e in self.events if _is_of_one_table(e))
        if len(self.values) > 1 and alone:
            counts = ", ".join(f"{count} of {name}" for name, count in alone.items())
            yield f"Some events are in one table only: {counts}."
        solutions = Counter(row["event_id"] for row in self.matched.rows.get(TENSORS, ()))
        if len(self.events) == 1 and (count := solutions.total()) > 1:
            chosen = self.matched.rows[TENSORS][0]["solution"]
            yield f"The {count} rows are taken as solutions for one event; '{chosen}' is preferred."


def _is_of_one_table(event: Event) -> bool:
    return all(entry.values is event[0].values for entry in event)


def _check_preferred(values: Values) -> None:
    wanted, solutions = values.table.options.preferred, set(values.words("solution"))
    if wanted is not None and wanted not in solutions:
        raise InputError(
            f"{values.table.name} has no solution '{wanted}' to prefer. "
            f"{suggest(wanted, solutions - {''})}"
        )


def _value_columns(
    column: Column, place: Place, cells: list[Cell], texts: list[str]
) -> dict[str, list[Any]]:
    def basis(cell: Cell) -> str | None:
        own = "corrected" if cell.corrected_unit else "stated" if cell.unit else column.basis
        return own if cell.unit or column.unit else None

    words = bool(place.views) and not column.definition.numeric
    return {
        "value": [cell.value and cell.value * place.sign for cell in cells],
        "error": [cell.error for cell in cells],
        "precision": [cell.precision for cell in cells],
        "unit": [cell.unit or column.unit or None for cell in cells],
        "unit_basis": [basis(cell) for cell in cells],
        "evidence": [None if cell.unit else column.evidence for cell in cells],
        "stored": [bool(t) if words else c.stored for c, t in zip(cells, texts, strict=True)],
        "correction": [cell.correction for cell in cells],
    }
