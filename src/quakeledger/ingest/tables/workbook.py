"""xlsx workbooks, through calamine."""

import io
import re
import zipfile
import zlib
from datetime import datetime, timedelta
from typing import Any

from quakeledger.ingest.tables.lines import MAX_CELLS, Line
from quakeledger.schema.errors import InputError, import_extra, suggest

MAX_UNPACKED_BYTES = 200 * 2**20


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and (b"xl/work" in content or b"xl/_rels" in content)


def sheets_of(content: bytes, name: str) -> dict[str, Any]:
    """The sheets that hold anything, by their titles."""
    calamine = import_extra("python_calamine", "xlsx", f"Reading {name}")
    try:
        _check_size(content, name)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {title: book.get_sheet_by_name(title) for title in book.sheet_names}
    except (
        calamine.CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        ValueError,
        RuntimeError,
    ) as error:
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again.") from None
    return {title: sheet for title, sheet in sheets.items() if sheet.height}


def workbook_lines(content: bytes, name: str, wanted: str | int | None) -> list[Line]:
    sheet = _choose(sheets_of(content, name), name, wanted)
    lines = [
        Line(number, [_text(value) for value in row])
        for number, row in enumerate(sheet.to_python(skip_empty_area=False), 1)
    ]
    for (row, first), (_, last) in sheet.merged_cell_ranges or ():
        if row < len(lines):
            lines[row].spans[first] = last - first + 1
    return lines


def _check_size(content: bytes, name: str) -> None:
    """calamine lays a sheet out densely, so one far-off cell could take all the memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB. "
                "Save the table in a workbook of its own."
            )
        for member in archive.namelist():
            rows = columns = 0
            for cell in re.finditer(rb"c\s[^<>]*?\br=.([A-Z]+)(\d{1,9})", archive.read(member)):
                rows = max(rows, int(cell[2]))
                columns = max(columns, sum(26**i * (c - 64) for i, c in enumerate(cell[1][:-5:-1])))
            if rows * columns > 4 * MAX_CELLS:
                raise InputError(
                    f"{name} has a sheet of {rows:,} rows and {columns:,} columns, which is too "
                    "large. Delete the cells far from the table."
                )


def _choose(sheets: dict[str, Any], name: str, wanted: str | int | None) -> Any:
    if isinstance(wanted, int):
        wanted = dict(enumerate(sheets, 1)).get(wanted, str(wanted))
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(f"{name} has no sheet '{wanted}'. {suggest(wanted, sheets)}")
        return sheets[wanted]
    tables = {title: s for title, s in sheets.items() if s.height > 1 and s.width > 1}
    if not tables:
        raise InputError(f"{name} has no sheet that holds a table. Check the file.")
    if len(tables) > 1:
        raise InputError(
            f"{name} has several sheets ({', '.join(tables)}). Choose one with --table N, as "
            f'--list-tables numbers them; or in a spec, put sheet = "{next(iter(tables))}".'
        )
    return next(iter(tables.values()))


def _text(value: Any) -> str:
    """A workbook holds no printed text, so a number gets the fewest digits that keep it."""
    if isinstance(value, float):
        stamp = re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})", f"{value:.15g}")
        if abs(value) >= 1e10 and not stamp:
            return re.sub(r"\.?0*e", "e", f"{value:.14e}")
        return f"{value:.15g}"
    if isinstance(value, timedelta):
        return str(value)
    if isinstance(value, datetime):
        return re.sub(r"(\.\d*?)0+$", r"\1", value.isoformat(" "))
    return " ".join(str(value).split())
