"""How each column was read, for the user to check."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import pyarrow as pa

from quakeledger.ingest.tables.markup import plain
from quakeledger.ingest.tables.table import Column, PrintedTable
from quakeledger.presentation.result import Section
from quakeledger.presentation.wording import counted

LINES_LISTED = 8
_READING = pa.schema(
    [
        ("file", pa.string()),
        ("position", pa.int64()),
        *((name, pa.string()) for name in ("header", "field", "unit", "unit_basis", "evidence")),
    ]
)


def reading_table(tables: Sequence[PrintedTable]) -> pa.Table:
    rows = [
        {
            "file": table.name,
            "position": position,
            "header": column.header,
            "field": column.target,
            "unit": column.unit or None,
            "unit_basis": column.basis if column.unit else None,
            "evidence": column.evidence,
        }
        for table in tables
        for position, column in enumerate(table.columns, 1)
    ]
    return pa.Table.from_pylist(rows, _READING)


def reading_sections(tables: Sequence[PrintedTable]) -> list[Section]:
    sections = []
    for table in tables:
        grid = table.grid
        body = pa.table(
            {
                "header": [plain(column.header) for column in table.columns],
                "first value": [next(filter(None, texts), "")[:24] for texts in table.texts],
                "read as": [c.target if c.field else "(kept)" for c in table.columns],
                "unit": [_unit_words(column) for column in table.columns],
            }
        )
        title = f"{table.name} ({grid.layout}): {counted(len(grid.rows), 'row')}"
        sections.append(Section(title, body, None))
        if remarks := "\n".join(_remarks(table)):
            sections.append(Section("", remarks))
    return sections


def _unit_words(column: Column) -> str:
    unstated = column.unit and column.basis not in ("stated", None)
    return f"{column.unit} ({column.basis})" if unstated else column.unit


def _remarks(table: PrintedTable) -> Iterator[str]:
    explained = [c for c in table.columns if c.evidence and c.basis != "usual"]
    for evidence, columns in groupby(explained, key=lambda column: column.evidence):
        yield f"- {', '.join(plain(column.header) for column in columns)}: {evidence}."
    if any(column.basis == "usual" for column in table.columns):
        yield "- (usual): the table states no unit, and this is the one in common use."
    for lines, what in (
        (table.grid.summaries, "summaries"),
        (table.grid.notes, "captions or notes"),
    ):
        if lines:
            numbers = ", ".join(str(line.number) for line in lines[:LINES_LISTED])
            yield f"- Skipped as {what}: line {numbers}{' and more' * (len(lines) > LINES_LISTED)}."
