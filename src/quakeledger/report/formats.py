"""Tables as CSV and JSON, for programs and spreadsheets."""

import csv
import json
import math
import re
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TextIO

import pyarrow as pa

from quakeledger.presentation.text import python_values, seconds_text

_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{text}" if _FORMULA_START.match(text) and not _NUMBER.fullmatch(text) else text


def plain(value: Any) -> Any:
    """A value as JSON can hold it. Times and intervals are ISO 8601; NaN and infinity are null."""
    match value:
        case None | str() | int():
            return value
        case float():
            return value if math.isfinite(value) else None
        case Decimal():
            return int(value) if value.as_tuple().exponent == 0 else float(value)
        case datetime() | date():
            return value.isoformat().replace("+00:00", "Z")
        case pa.MonthDayNano():
            return f"P{value.months}M{value.days}DT{seconds_text(value.nanoseconds)}S"
        case dict():
            return {str(key): plain(item) for key, item in value.items()}
        case list() | tuple():
            return [plain(item) for item in value]
        case bytes():
            return value.hex()
    return str(value)


def _rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    for batch in table.to_batches(10_000):
        columns = (map(plain, python_values(column)) for column in batch.columns)
        yield from zip(*columns, strict=True)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return json.dumps(value) if isinstance(value, bool | list | dict) else value


def write_csv(table: pa.Table, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(spreadsheet_text, table.column_names))
    writer.writerows(map(_csv_cell, row) for row in _rows(table))


def write_json(table: pa.Table, stream: TextIO) -> None:
    """One array of objects. A repeated column name gets a suffix, so that no value is lost."""
    names: list[str] = []
    for name in table.column_names:
        unique, count = name, 0
        while unique in names:
            count += 1
            unique = f"{name}_{count}"
        names.append(unique)
    stream.write("[")
    for index, row in enumerate(_rows(table)):
        stream.write((",\n " if index else "") + json.dumps(dict(zip(names, row, strict=True))))
    stream.write("]\n")
