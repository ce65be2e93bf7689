"""Delimited text with a header, in any encoding, separator and letter case."""

import csv
import html
import io
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import islice

from quakeledger.ingest.dates import Instant, read_instants
from quakeledger.ingest.numbers import (
    SPREADSHEET_ERROR,
    CellError,
    decimal_marks,
    is_blank,
    read_numbers,
)
from quakeledger.ingest.text import decode, is_garbled, without_controls
from quakeledger.schema.errors import InputError

SEPARATORS = ("\t", ";", ",", "|", " ")
MAX_LINES_ABOVE_HEADER = 50
_FULL_WIDTH = {0xFEE0 + code: code for code in range(0x21, 0x7F)}
_MARKUP = re.compile(r"</?(?:b|i|em|strong|span|a)\b[^<>]*>|^\*\*(?=\w.*\*\*$)|(?<=\w)\*\*$")
_NO_ROW = re.compile(r"(?i)```\w*|totals?:?")
_REMEDIES = {
    "decimal": "Write numbers with a decimal point and no thousands separator.",
    "date_order": "Write dates as YYYY-MM-DD.",
}

# Each column's name, with its other spellings.
Columns = Mapping[str, Collection[str]]
MAX_RECORD_LINES = 6


def split_records(text: str, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's first line number and trimmed cells. A space stands for any run of them."""
    if separator == " ":
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))
    lines = list(io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(
                lines[line - 1 : reader.line_num], cells, separator
            ):
                raise csv.Error("a quotation mark is not closed")
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}. Mend that line.") from None


def _swallows_rows(lines: list[str], cells: list[str], separator: str) -> bool:
    """Whether a record of several lines is the work of a stray quotation mark."""
    unclosed = sum(line.count('"') for line in lines) % 2 == 1
    whole_rows = all(line.count(separator) >= len(cells) - 1 > 0 for line in lines)
    return unclosed or whole_rows or len(lines) > MAX_RECORD_LINES


def _tidied(cell: str) -> str:
    if cell.startswith(("<", "**")):
        cell = html.unescape(_MARKUP.sub("", cell))
    return " ".join(unicodedata.normalize("NFC", cell).split())


def _key(header: str) -> str:
    return re.sub(r"[\W_]+", "", header).casefold()


@dataclass(frozen=True)
class Delimited:
    """Columns by their names. A column that the file lacks is all None."""

    name: str
    header: list[str]
    positions: dict[str, int]
    lines: list[int]
    rows: list[list[str]]

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    @property
    def unknown(self) -> list[str]:
        """The headers that name none of the columns asked for."""
        return [h for i, h in enumerate(self.header) if h and i not in self.positions.values()]

    def texts(self, column: str) -> list[str | None]:
        """Codes and IDs, which must match others letter for letter."""
        cells = self._cells(column)
        tidy = {cell: _tidied(cell) or None for cell in set(cells)}
        if garbled := set(filter(is_garbled, tidy)):
            line = next(n for n, cell in zip(self.lines, cells, strict=True) if cell in garbled)
            raise InputError(
                f"{self.name}, line {line} has letters that cannot be read. Save it as UTF-8."
            )
        return [tidy[cell] for cell in cells]

    def numbers(self, column: str) -> list[float | None]:
        cells = self._cells(column)
        with self._naming(column):
            numbers = read_numbers(cells, self._marks if "," in "".join(cells) else set())
            for index, number in enumerate(numbers):
                if number and (number.suffix or number.bound):
                    raise CellError(index, f"'{cells[index][:40]}' is not a plain number")
        return [number.value if number else None for number in numbers]

    def times(self, column: str) -> list[datetime | None]:
        return [at.time if at else None for at in self.instants(column)]

    def instants(self, column: str) -> list[Instant | None]:
        with self._naming(column):
            return read_instants(self._cells(column))

    def with_whole_times(self) -> "Delimited":
        """With the column `date`, if there is one, put before each `time` of day."""
        if "date" in self:
            date, time = self.positions["date"], self.positions["time"]
            for row in self.rows:
                if row[time] and len(row[time]) <= len("23:59:59.999999 PM"):
                    row[time] = f"{row[date]} {row[time]}"
        return self

    def _cells(self, column: str) -> list[str]:
        position = self.positions.get(column)
        return ["" if position is None else row[position] for row in self.rows]

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(cell for row in self.rows for cell in row)

    @contextmanager
    def _naming(self, column: str) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise InputError(
                f"{self.name}, line {self.lines[error.index]}, column "
                f"'{self.header[self.positions[column]]}': {error}. "
                + _REMEDIES.get(error.setting, "Correct it, or leave it empty.")
            ) from None


def _find_header(
    text: str, columns: Columns, required: Collection[str]
) -> tuple[int, str, list[str], list[str | None]] | None:
    """The header's line, separator and cells, and the column that each cell names."""
    names = {_key(other): name for name, others in columns.items() for other in others}
    names |= {_key(name): name for name in columns}
    for number, line in enumerate(islice(io.StringIO(text), MAX_LINES_ABOVE_HEADER), 1):
        for separator in SEPARATORS:
            try:
                _, cells = next(split_records(line.lstrip("#%"), separator, ""), (0, []))
            except InputError:
                continue
            found = [names.get(_key(cell)) for cell in cells]
            if any(found) and set(required) <= set(found):
                return number, separator, cells, found
    return None


def has_header(head: bytes, columns: Columns, required: Collection[str]) -> bool:
    """Whether the start of a file holds a header with the required columns."""
    return _find_header(decode(head), columns, required) is not None


def read_delimited(
    content: bytes, name: str, columns: Columns, required: Collection[str]
) -> Delimited:
    """Read the rows under the header. Empty rows, comments and repeated headers are skipped."""
    text = without_controls(decode(content))
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    if (found := _find_header(text, columns, required)) is None:
        raise InputError(
            f"{name} has no header with the columns {', '.join(required)}. "
            "Put a line that names them above the values."
        )
    header_line, separator, header, names = found
    if twice := [n for n in names if n and names.count(n) > 1]:
        raise InputError(f"{name}, line {header_line}: two columns give {twice[0]}. Remove one.")
    body = "\n" * header_line + "".join(islice(io.StringIO(text), header_line, None))
    lines, rows = [], []
    comment = rf"(?m)^[ \t]*(?!{SPREADSHEET_ERROR}[ \t]*[{separator}][ \t]*[^\s#])#.*"
    for line, cells in split_records(re.sub(comment, "", body), separator, name):
        if all(map(is_blank, cells)) or cells == header or _NO_ROW.fullmatch(cells[0]):
            continue
        if any(cells[len(header) :]) or (separator == " " and len(cells) != len(header)):
            raise InputError(
                f"{name}, line {line}: {len(cells)} values under {len(header)} headers. "
                "Give one value for each header, and quote any that holds the separator."
            )
        if re.fullmatch(SPREADSHEET_ERROR, cells[0]) and not is_blank(cells[0]):
            raise InputError(f"{name}, line {line}: {cells[0]} is a spreadsheet's error. Mend it.")
        lines.append(line)
        rows.append(cells + [""] * (len(header) - len(cells)))
    positions = {column: position for position, column in enumerate(names) if column}
    return Delimited(name, header, positions, lines, rows)
