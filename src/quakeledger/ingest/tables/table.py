"""A printed table, with how each of its columns is read."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from shlex import quote

import numpy as np
from numpy.typing import NDArray

from quakeledger.ingest.numbers import CellError, Number, decimal_marks, is_blank, read_numbers
from quakeledger.ingest.tables.fields import (
    COORDINATE_PARTS,
    ELEMENTS,
    FIELDS,
    KEEP,
    Field,
    name_key,
)
from quakeledger.ingest.tables.grid import Grid
from quakeledger.ingest.tables.headers import bare_name
from quakeledger.ingest.tables.markup import plain
from quakeledger.ingest.tables.ranges import placeholders
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.table_spec import TableOptions

Array = NDArray[np.float64]
UNKNOWN_REMARK = "is not a unit that is known for it"
TIME_ELSEWHERE = "the time is read from other columns"
LARGEST_MANTISSA = 1e4
POWER_OF_TEN = re.compile(r"(?:[x×] ?)?(?:(?:1(?:\.0*)?)?[eE]|10\^)?\+?([0-9]{1,2})")
MOMENTS = ("m0", "m0_lo", "m0_hi", "m0_error")
# Here neither a comma nor a point can be grouping thousands.
_BELOW_A_THOUSAND = ("latitude", "longitude", "mw", "ml", "magnitude")
_SEXAGESIMAL = re.compile(
    r"([-−–+]?)(\d{1,3})(?:° ?|[ :]|(?<=\d)-|(?=[NSEW] ?\d))(?:([NSEW]) ?)?([0-5]?\d(?:[.,]\d+)?)"
    r"(?:(?:['’] ?|[ :])([0-5]?\d(?:[.,]\d+)?))?['’\"”]* ?([NSEW]?)"
)


@dataclass
class Column:
    """How a column is read. A run records these, so that a replay needs no rule of ours.

    A column with no `field` is only kept. `kind` is a magnitude's type. One that is
    `per_station` fills `fits`.
    """

    header: str
    field: str | None = None
    unit: str = ""
    basis: str | None = None
    evidence: str | None = None
    wave: str | None = None
    kind: str | None = None
    agency: str | None = None
    per_station: bool = False

    @property
    def definition(self) -> Field:
        return FIELDS[self.field] if self.field else Field(KEEP, numeric=False)

    @property
    def doubt(self) -> bool:
        """Whether the header has something in the place of a unit that was not understood."""
        return (self.evidence or "").endswith(UNKNOWN_REMARK)

    @property
    def target(self) -> str:
        """The field with its qualifiers, as --column takes it: mw(S), magnitude(Mw, GCMT)."""
        qualifiers = ", ".join(filter(None, [self.wave, self.kind, self.agency]))
        return f"{self.field}({qualifiers})" if self.field and qualifiers else self.field or KEEP


@dataclass
class PrintedTable:
    """`texts` holds each column's cells without markup, and empty where there is no value."""

    grid: Grid
    sha256: str
    options: TableOptions
    columns: list[Column] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.grid.name

    @cached_property
    def texts(self) -> list[list[str]]:
        missing = [set(self.options.missing.get("*", ())) for _ in self.grid.headers]
        for header, marks in self.options.missing.items():
            if header != "*":
                missing[self.position(header)].update(marks)
        return [
            ["" if text in marks or is_blank(text) else text for text in self.grid.column(i)]
            for i, marks in enumerate(missing)
        ]

    def selected(self) -> "PrintedTable":
        """A copy with only the rows that the options ask for."""
        rows = self.grid.rows
        for header, wanted in self.options.only.items():
            index = self.position(header)
            rows = [row for row in rows if plain(row.cells[index]) == wanted]
            if not rows:
                raise InputError(f"{self.name} has no row with '{wanted}' under '{header}'.")
        return replace(self, grid=replace(self.grid, rows=rows), warnings=list(self.warnings))

    def find(self, *fields: str) -> list[int]:
        return [i for i, column in enumerate(self.columns) if column.field in fields]

    def was_chosen(self, index: int) -> bool:
        """Whether the user or a spec said what the column is."""
        return any(self.position(header) == index for header in self.options.columns)

    def leave_unread(self, index: int, why: str = "") -> None:
        self.columns[index] = Column(self.columns[index].header, evidence=why or None)

    def position(self, header: str) -> int:
        """The column that a user means by its header, or by its number as in '#3'."""
        headers = [str(header) for header in self.grid.headers]
        numbered = re.fullmatch(r"#([0-9]{1,3})", header)
        if numbered and 1 <= int(numbered[1]) <= len(headers):
            return int(numbered[1]) - 1
        for form in (str.strip, plain, _key, lambda text: name_key(bare_name(text))):
            same = [i for i, other in enumerate(headers) if form(other) == form(header) != ""]
            if len(same) == 1:
                return same[0]
            if same:
                raise InputError(
                    f"{self.name} has {len(same)} columns headed '{header}'. Name one by its "
                    f"number: {' or '.join(f'#{i + 1}' for i in same)}."
                )
        raise InputError(
            f"{self.name} has no column '{header}'. {suggest(header, map(plain, headers))}"
        )

    def handle(self, index: int) -> str:
        """The shortest name by which `position` finds a column."""
        headers = [plain(str(header)) for header in self.grid.headers]
        unique = headers.count(headers[index]) == 1 and not re.fullmatch(
            r"#\d+|\*|", headers[index]
        )
        return headers[index] if unique else f"#{index + 1}"

    def flag(self, index: int, target: str) -> str:
        """The option that reads a column as `target`, ready to paste into a shell."""
        return f"--column {quote(f'{self.handle(index)}={target}')}"

    def numbers(self, index: int) -> list[Number | None]:
        """A column's numbers in their printed unit."""
        absent = self.placeholders(index)
        texts = ["" if text in absent else text for text in self.texts[index]]
        mark: str | None = self.options.decimal
        if self.columns[index].field in _BELOW_A_THOUSAND:
            texts, mark = [re.sub(r"(?<=\d),(?=\d)", ".", text) for text in texts], "."
        if self.columns[index].field in ("latitude", "longitude"):
            texts = [_decimal_degrees(text) for text in self._coordinates(index, texts)]
        with self.naming(index):
            numbers = read_numbers(texts, self._decimal_marks, mark)
        exponent = self.exponent_of(index)
        return numbers if exponent is None else self._times_exponent(numbers, exponent)

    def printed(self, index: int) -> Array:
        """The same as an array, with NaN for what is missing or only a limit."""
        column = self.columns[index]
        key = (index, column.field, "log" in column.unit, self.exponent_of(index))
        if key not in self._printed:
            values = [n.value if n and not n.bound else np.nan for n in self.numbers(index)]
            self._printed[key] = np.array(values)
        return self._printed[key]

    @cached_property
    def _printed(self) -> dict[object, Array]:
        return {}

    def placeholders(self, index: int) -> set[str]:
        column = self.columns[index]
        return placeholders(column.definition.name, self.texts[index], "log" in column.unit)

    def exponent_of(self, index: int) -> int | None:
        """The column with each row's power of ten. Of two, M0 and the tensor take one in order."""
        field, exponents = self.columns[index].field, self.find("exponent")
        if field not in (*MOMENTS, *ELEMENTS) or not exponents:
            return None
        first = self.columns[self.find(*MOMENTS, *ELEMENTS)[0]].field
        return exponents[:2][0 if (field in MOMENTS) == (first in MOMENTS) else -1]

    def _coordinates(self, index: int, texts: list[str]) -> list[str]:
        """Degrees with the minutes and hemisphere that stand in the next columns."""
        parts = [texts]
        while index + len(parts) in self.find(*COORDINATE_PARTS):
            parts.append(self.texts[index + len(parts)])
        return [" ".join(row).strip() if row[0] else "" for row in zip(*parts, strict=True)]

    def _times_exponent(self, numbers: list[Number | None], index: int) -> list[Number | None]:
        if any(number and abs(number.value) > LARGEST_MANTISSA for number in numbers):
            return numbers
        scaled = []
        with self.naming(index):
            for row, (number, text) in enumerate(zip(numbers, self.texts[index], strict=True)):
                power = POWER_OF_TEN.fullmatch(text)
                if number and not power:
                    raise CellError(row, f"'{text}' is not a power of ten, such as 17 or 1e17")
                scaled.append(number and power and number.times(10.0 ** int(power[1])))
        return scaled

    @cached_property
    def _decimal_marks(self) -> set[str]:
        numeric = [t for t, c in zip(self.texts, self.columns, strict=True) if c.definition.numeric]
        if not any("," in text for texts in numeric for text in texts):
            return {"."}
        return decimal_marks(text for texts in numeric for text in texts)

    @contextmanager
    def naming(self, index: int) -> Iterator[None]:
        """Turn a cell's error into one that names the file, line and column, and a remedy."""
        try:
            yield
        except CellError as error:
            column = self.columns[index]
            remedy = {
                "decimal": 'Put decimal = "," or "." under [[tables]] in a spec; --write-spec FILE '
                "starts one.",
                "date_order": f"Give the order, as in {self.flag(index, f'{column.field}:dmy')} "
                "(or mdy, ymd).",
            }.get(
                error.setting,
                f"Correct the cell, list its text under `missing` in a spec, or leave the column "
                f"unread with {self.flag(index, KEEP)}.",
            )
            raise InputError(
                f"{self.name}, line {self.grid.rows[error.index].line}, column "
                f"'{plain(column.header)}': {error}. {remedy}"
            ) from None


def _key(header: str) -> str:
    return name_key(plain(header))


def _decimal_degrees(text: str) -> str:
    """38°47.0'N and N38.78 as a number followed by its hemisphere."""
    text = re.sub(r"^([NSEW]) ?(\d.*)", r"\2\1", text)
    if (match := _SEXAGESIMAL.fullmatch(text)) is None:
        return text
    sign, degrees, inner, minutes, seconds, outer = match.groups("")
    minute, second = (float(part.replace(",", ".") or 0) for part in (minutes, seconds))
    return f"{sign}{int(degrees) + minute / 60 + second / 3600:.6f}{inner or outer}"
