"""Printed numbers that did not become values, which the user must be told of."""

import math
from collections.abc import Iterator

from quakeledger.ingest.tables.entries import Values
from quakeledger.ingest.tables.lines import CAPTION, is_value
from quakeledger.ingest.tables.markup import plain
from quakeledger.ingest.tables.ranges import LIMITS
from quakeledger.ingest.tables.table import TIME_ELSEWHERE, PrintedTable
from quakeledger.ingest.text import is_garbled
from quakeledger.presentation.wording import counted
from quakeledger.schema.rows import Row

NUMBERS_OF_A_ROW = 2


def omission_warnings(values: Values) -> list[str]:
    table = values.table
    return [*_kept_columns(table), *_notes_among_rows(table), *_null_cells(values), *_strays(table)]


def _strays(table: PrintedTable) -> Iterator[str]:
    if lines := [row.line for row in table.grid.rows if is_garbled(" ".join(row.cells))]:
        yield f"{table.name}, line {lines[0]} has letters that cannot be read. Save it as UTF-8."


def _kept_columns(table: PrintedTable) -> Iterator[str]:
    kept = [
        f"'{table.handle(index)}'"
        for index, column in enumerate(table.columns)
        if not (column.field or column.basis or column.evidence == TIME_ELSEWHERE)
        and any(map(is_value, table.texts[index]))
    ]
    if kept:
        yield (
            f"{table.name}: {', '.join(kept)} not read, and kept only in the view `cells`. "
            "To read one, add --column 'HEADER=field:unit'."
        )


def _notes_among_rows(table: PrintedTable) -> Iterator[str]:
    lines = [row.line for row in table.grid.rows]
    near_rows = range(min(lines), max(lines) + 2)
    doubtful = [
        note
        for note in table.grid.notes
        if note.number in near_rows
        and not (
            note.is_comment or note.text.startswith(("*", "†", "^")) or CAPTION.match(note.text)
        )
        and sum(map(is_value, note.text.split())) >= NUMBERS_OF_A_ROW
    ]
    if doubtful:
        yield (
            f"{table.name}: skipped {counted(len(doubtful), 'line')} with numbers as notes, "
            f"first line {doubtful[0].number}: {doubtful[0].text[:60]}"
        )


def _null_cells(values: Values) -> Iterator[str]:
    table = values.table
    for index, (column, cells) in enumerate(zip(table.columns, values.cells, strict=True)):
        if not column.definition.numeric:
            continue
        texts, absent = table.texts[index], table.placeholders(index)
        low, high = LIMITS.get(column.definition.name, (-math.inf, math.inf))
        if rows := [i for i, cell in enumerate(cells) if not low <= (cell.value or 0) <= high]:
            yield (
                f"{table.name}, column '{plain(column.header)}': {counted(len(rows), 'value')} "
                f"cannot be {column.field}, such as '{texts[rows[0]]}' (line "
                f"{table.grid.rows[rows[0]].line}). They are stored as printed; see `correct`."
            )
        if rows := [i for i, text in enumerate(texts) if cells[i].limit or text in absent]:
            yield (
                f"{table.name}, column '{plain(column.header)}': NULL for "
                f"{counted(len(rows), 'cell')} with no value, such as '{texts[rows[0]]}' "
                f"(line {table.grid.rows[rows[0]].line})."
            )


def rejection_rows(table: PrintedTable) -> Iterator[Row]:
    for code, lines in (("summary_row", table.grid.summaries), ("not_a_row", table.grid.notes)):
        for line in lines:
            if any(map(is_value, line.text.split())) and not CAPTION.match(line.text):
                yield {
                    "stage": "ingest",
                    "subject": f"{table.name}, line {line.number}",
                    "code": code,
                    "reason": f"Not read as an earthquake: {line.text[:200]}",
                }
