"""A table's lines split into cells, whatever its format, and what each line seems to be."""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from quakeledger.ingest.numbers import SPREADSHEET_ERROR, is_blank
from quakeledger.ingest.tables.headers import recognise
from quakeledger.ingest.tables.markup import plain
from quakeledger.ingest.tables.units import names_unit

MAX_TABLE_BYTES = 50 * 2**20
MAX_ROWS = 100_000
MAX_OTHER_LINES = 1000
MAX_COLUMNS = 200
MAX_CELLS = 1_000_000
MAX_LINE_LENGTH = 10_000

_VALUE = re.compile(r"[(<>≤≥~≈]? ?[-+−–]? ?[.,]?\d(?!.*[^\W\d_]{3})(?!.*\d \d+(?: |$))")
_MONTH_DATE = re.compile(r"(\d+[ -]?[^\W\d_]{3,9}\.?[ -]?|[^\W\d_]{3,9}\.? \d\d?,? )\d{2,4}\b")
_UNIT = re.compile(r"(?i)([mk]pa|bars?|dyne?.?cm|deg|sec|utc|gmt)$")
_RULE = re.compile(r"[\s\-–—=_+|:*#─━═│┼┬┴├┤┌┐└┘]*")
WAVE_SECTION = re.compile(r"(?i)\W*(?:\w\) )?([ps])h?[ -]waves?(?: \w+)?\W*")
CAPTION = re.compile(
    r"(?i)[\W_]*(?:(?:supplementary )?tab(?:le|la|ela|elle|leau|\.) ?[a-z]?\.?[\divx]+\b"
    r"|(?:notes?|sources?):)"
)


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Whether a cell holds a number or a date, rather than words."""
    text = re.sub(r"(?<=\d) (?=\d{3}(?!\d))", "", plain(cell))
    return bool(_VALUE.match(_UNIT.sub("", text)) or _MONTH_DATE.match(text))


def _is_unit(text: str) -> bool:
    return text.startswith(("(", "[")) or (
        names_unit(text) and not re.fullmatch(r"[\deE.+-]+", text)
    )


def is_rule(text: str) -> bool:
    """Whether a line is empty, or only draws a border."""
    return bool(_RULE.fullmatch(text))


@dataclass
class Line:
    """`spans` gives, for a cell that covers several columns, how many."""

    number: int
    cells: list[str]
    spans: dict[int, int] = field(default_factory=dict)
    page: int | None = None

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def text(self) -> str:
        return " ".join(self.filled)

    @cached_property
    def n_values(self) -> int:
        return sum(map(is_value, self.filled))

    @cached_property
    def n_names(self) -> int:
        """Cells that name a known quantity. Beside numbers, a lone letter is rather a value."""
        words = (cell for cell in self.filled if len(cell) > bool(self.n_values))
        return sum(not is_value(word) and recognise(word) is not None for word in words)

    @property
    def is_comment(self) -> bool:
        text = self.text
        if not text.startswith(("#", "%", "//")) or re.match(r"#\d", text):
            return False
        return not (re.fullmatch(SPREADSHEET_ERROR, self.filled[0]) and self.n_values)

    @property
    def is_units(self) -> bool:
        return all(is_blank(cell) or _is_unit(plain(cell)) for cell in self.filled)

    @property
    def is_data(self) -> bool:
        if len(self.filled) < 2 or self.is_comment or CAPTION.match(self.text):
            return False
        if not self.n_values:  # a named event with no value at all
            return not self.n_names and all(map(is_blank, self.filled[1:]))
        return 2 * self.n_values > len(self.filled) or self.n_values > self.n_names
