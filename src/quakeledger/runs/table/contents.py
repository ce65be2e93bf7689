"""`ingest --list-tables`: what a document holds, to choose from."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from quakeledger.ingest.tables import documents
from quakeledger.ingest.tables.lines import MAX_TABLE_BYTES
from quakeledger.ingest.tables.packed import unpacked
from quakeledger.ingest.tables.workbook import is_workbook, sheets_of
from quakeledger.ingest.text import read_limited
from quakeledger.presentation.result import Result
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row

_COLUMNS = pa.schema(
    [
        ("file", pa.string()),
        ("table", pa.int64()),
        ("pages", pa.string()),
        ("rows", pa.int64()),
        ("caption", pa.string()),
        ("header", pa.string()),
    ]
)


def list_tables(paths: Sequence[Path]) -> Result:
    rows = [
        row | {"file": path.name, "table": number}
        for path in paths
        for number, row in enumerate(_tables(path), 1)
    ]
    note = "To read one: quakeledger ingest FILE --table N --as LABEL"
    return Result(pa.Table.from_pylist(rows, _COLUMNS), notes=[note])


def _tables(path: Path) -> Iterator[Row]:
    content = unpacked(read_limited(path, MAX_TABLE_BYTES), path.name)
    if is_workbook(content):
        for title, sheet in sheets_of(content, path.name).items():
            yield {"caption": title, "rows": sheet.height}
    elif documents.format_of(content):
        for table in documents.tables_of(content, path.name):
            words = {"caption": table.caption[:80], "header": table.header[:80]}
            yield words | {"pages": table.pages, "rows": table.n_rows}
    else:
        raise InputError(
            f"{path.name} is not a PDF, Word, HTML or xlsx file. To see how it is read as one "
            "table, give --dry-run."
        )
