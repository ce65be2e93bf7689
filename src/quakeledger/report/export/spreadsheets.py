"""One table as CSV, xlsx or Parquet."""

import io
import json
from datetime import datetime
from typing import Any, BinaryIO

import pyarrow as pa

from quakeledger.report import formats
from quakeledger.report.export.scope import Scope
from quakeledger.schema.columns import Column
from quakeledger.schema.errors import InputError
from quakeledger.schema.settings import flatten
from quakeledger.schema.tables import RELATIONS

SHEET_ROWS = 1_048_576
CELL_LENGTH = 32_767
FIRST_SHEET_YEAR = 1901  # spreadsheets have no dates before 1900, and miscount that year


def known_columns(scope: Scope) -> dict[str, Column]:
    """What is declared of the table's columns. A query may give any name to any value."""
    if scope.sql is not None:
        return {}
    declared = (*RELATIONS["events"].columns, *RELATIONS[scope.main_view].columns)
    return {c.name: c for c in declared if c.name in scope.table.column_names}


def write_csv(scope: Scope, file: BinaryIO) -> int:
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    formats.write_csv(scope.table, text)
    text.detach()
    return len(scope.table)


def write_parquet(scope: Scope, file: BinaryIO) -> int:
    import pyarrow.parquet as pq

    table, known = scope.table, known_columns(scope)
    fields = [
        field.with_metadata(known[field.name].field.metadata) if field.name in known else field
        for field in table.schema
    ]
    schema = pa.schema(fields, {key: str(value) for key, value in _provenance(scope)})
    pq.write_table(pa.Table.from_arrays(table.columns, schema=schema), file, compression="zstd")
    return len(table)


def _provenance(scope: Scope) -> list[tuple[str, Any]]:
    facts: dict[str, Any] = {"revision": scope.snapshot.revision}
    facts |= {"where": scope.where, "sql": scope.sql}
    if run := scope.run:
        facts |= {"label": run.reference, "run_id": run.run_id}
        facts |= {f"settings.{key}": value for key, value in flatten(run.settings).items()}
    return [(key, value) for key, value in facts.items() if value is not None]


def write_xlsx(scope: Scope, file: BinaryIO) -> int:
    import xlsxwriter

    table = scope.table
    if len(table) >= SHEET_ROWS:
        raise InputError(
            f"A sheet holds {SHEET_ROWS - 1:,} rows, and this has {len(table):,}. "
            "Export Parquet or CSV, or narrow it with --where."
        )
    columns = [(c.name, c.unit, c.description) for c in known_columns(scope).values()]
    rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
    built = io.BytesIO()  # so that a full disk is our own write's error
    with xlsxwriter.Workbook(built, {"in_memory": True, "remove_timezone": True}) as book:
        name = "query" if scope.sql is not None else scope.main_view
        _add_sheet(book, name, table.column_names, rows)
        if columns:
            _add_sheet(book, "columns", ["column", "unit", "description"], columns)
        _add_sheet(book, "provenance", ["key", "value"], _provenance(scope))
    file.write(built.getbuffer())
    return len(table)


def _add_sheet(book: Any, name: str, header: list[str], rows: Any) -> None:
    sheet = book.add_worksheet(name)
    bold = book.add_format({"bold": True})
    clock = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss.000"})
    sheet.freeze_panes(1, 0)
    for column, title in enumerate(header):
        sheet.write_string(0, column, title, bold)
        sheet.set_column(column, column, 24 if "time" in title else max(len(title), 14) + 2)
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values):
            if isinstance(value, datetime) and value.year >= FIRST_SHEET_YEAR:
                sheet.write_datetime(row, column, value, clock)
            else:
                _write_cell(sheet, row, column, formats.plain(value))


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    """Each type by its own call: the general one would take text for a formula or a link."""
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float):
        sheet.write_number(row, column, value)
    elif value is not None:
        text = value if isinstance(value, str) else json.dumps(value)
        if len(text) > CELL_LENGTH:
            raise InputError(
                f"Row {row} holds a value longer than a cell's {CELL_LENGTH:,} characters. "
                "Export Parquet, or leave that column out with --columns."
            )
        sheet.write_string(row, column, text)
