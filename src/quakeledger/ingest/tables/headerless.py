"""Files with no header, whose columns are named by position, a layout or a numbered list."""

import re
from collections import Counter
from collections.abc import Sequence

from quakeledger.ingest.dates import is_date
from quakeledger.ingest.delimited import split_records
from quakeledger.ingest.numbers import is_blank
from quakeledger.ingest.tables.fields import ELEMENTS, TIME_FIELDS
from quakeledger.ingest.tables.headers import recognise
from quakeledger.ingest.tables.lines import Line, is_rule
from quakeledger.schema.errors import InputError

SAMPLE_LINES = 200
TRAILING_NAME = "label"  # as a layout's last name: the last column, if it holds words
_FIGURE = re.compile(r"[-+]?[.,]?\d[\d.,:/-]*(?:[eET][-+]?[\d:.]+Z?)?")
_LEGEND = re.compile(
    r"(?i)\s*(?:[#%]+\s*(?:col\w*\.? ?)?|col\w*\.? ?)(\d+)\s*[.:)=-]?\s+([^\W\d].*)"
)
_PLACED = ("latitude", "longitude", "depth", "strike1", "dip1", "rake1", *ELEMENTS)


def legend_names(text: str) -> tuple[str, ...] | None:
    """The columns, if comments such as '# 2. Origin time' list them just above the rows."""
    names: list[str] = []
    for line in text.split("\n", SAMPLE_LINES)[:SAMPLE_LINES]:
        if (item := _LEGEND.fullmatch(line)) and int(item[1]) == len(names) + 1:
            names.append(item[2].strip())
        elif names and not is_rule(line):
            return tuple(names) if len(names) > 1 and _is_row(Line(0, line.split())) else None
    return None


def may_have_header(text: str) -> bool:
    """Whether a line near the top is mostly names of quantities. A workbook may have one too."""
    lines = (
        Line(0, re.split(r"[\s,;|]+", t)) for t in text.split("\n", SAMPLE_LINES)[:SAMPLE_LINES]
    )
    return "\0" in text or any(2 * line.n_names > len(line.filled) > 1 for line in lines)


def bare_lines(text: str, name: str) -> tuple[str, list[Line]]:
    """Split by the separator that every row has equally often, or else at every run of spaces."""
    sample = [t for t in text.split("\n", SAMPLE_LINES)[:SAMPLE_LINES] if re.match(r"[^#%]*\d", t)]
    for separator in "\t;|,":
        counts = Counter(line.count(separator) for line in sample)
        usual = max(counts, key=counts.__getitem__, default=0)
        cells = (c for t in sample if t.count(separator) == usual for c in t.split(separator))
        figures = (sum(map(_is_figure, c.split())) for c in cells if not is_date(c))
        packed = re.search(r"\d +[-+]?\d+,\d", sample[-1]) if usual and separator == "," else None
        if usual and not packed and max(figures, default=0) <= 2:
            records = split_records(text, separator, name)
            return "TSV" if separator == "\t" else "CSV", [Line(*record) for record in records]
    return "aligned text", [Line(n, line.split()) for n, line in enumerate(text.split("\n"), 1)]


def _is_row(line: Line) -> bool:
    figures = sum(bool(_FIGURE.fullmatch(cell)) for cell in line.filled)
    return not line.is_comment and (
        line.is_data if figures < 2 else 3 * figures >= len(line.filled)
    )


def named_rows(
    lines: list[Line], names: Sequence[str], name: str, by_spaces: bool
) -> tuple[list[str], list[Line], list[Line]]:
    """The columns' names, the rows and the other lines. Only words may be left off a row's end."""
    marks = list(map(_is_row, lines))
    if not any(marks):
        raise InputError(f"{name} holds no table: no line has two or more columns with a value.")
    width = Counter(len(t.cells) for t, m in zip(lines, marks, strict=True) if m).most_common(1)[0][
        0
    ]
    first = marks.index(True)
    rows: list[Line] = []
    notes: list[Line] = []
    for position, (line, mark) in enumerate(zip(lines, marks, strict=True)):
        alike = position > first and len(line.cells) == width and line.n_values
        (rows if mark or (alike and not line.is_comment) else notes).append(line)
    full = [row.cells for row in rows if len(row.cells) == width]
    figures = [i + 1 for i in range(width) if 2 * sum(_is_figure(c[i]) for c in full) > len(full)]
    core = max(figures, default=width)
    ragged = len(full) < len(rows)
    for row in rows if ragged else ():
        rest = row.cells[core:]
        slipped = len(row.cells) < core or not (
            _is_figure(row.cells[core - 1]) or is_blank(row.cells[core - 1])
        )
        if len(row.cells) != width and (slipped or not by_spaces or any(map(_is_figure, rest[:1]))):
            raise InputError(
                f"{name}, line {row.number}: {len(row.cells)} cells where most rows have {width}. "
                "Write - for a missing value, or put # before a line that is no part of the table."
            )
        row.cells[core:] = [" ".join(rest)]
    core -= _join_times(rows, names)
    if names and core > len(names):
        raise InputError(
            f"{name} has {core} columns of numbers, but its layout names only {len(names)}. "
            "Check the layout."
        )
    _check_order(notes, names, name)
    return _headers(rows[0].cells, names), rows, notes


def _is_figure(cell: str) -> bool:
    return bool(_FIGURE.fullmatch(cell))


def _field(text: str) -> str | None:
    return heading.field if (heading := recognise(text)) else None


def _join_times(rows: list[Line], names: Sequence[str]) -> int:
    """One name, such as 'Origin time', may be for a date and the time of day after it."""
    cells, fields = rows[0].cells, [*map(_field, names), None]
    for i in range(min(len(names), len(cells) - 1)):
        if fields[i + 1] not in TIME_FIELDS and is_date(cells[i]) and ":" in cells[i + 1]:
            for row in rows:
                row.cells[i : i + 2] = [" ".join(row.cells[i : i + 2])]
            return 1
    return 0


def _check_order(notes: list[Line], names: Sequence[str], name: str) -> None:
    """A header that someone added to such a file must not say otherwise than the layout."""
    for note in notes:
        words = [cell for cell in note.cells if cell.strip("#%")]
        if 2 * note.n_names < len(words):
            continue
        for word, expected in zip(words, names, strict=False):
            if _field(expected) in _PLACED and _field(word) not in (None, _field(expected)):
                raise InputError(
                    f"{name}, line {note.number}: this header has '{word}' where the layout has "
                    f"'{expected}'. Read the file by its header, without the layout."
                )


def _headers(cells: list[str], names: Sequence[str]) -> list[str]:
    trailing = bool(names) and names[-1] == TRAILING_NAME
    given = [*names[: len(names) - trailing], *[""] * len(cells)][: len(cells)]
    if trailing and not _is_figure(cells[-1]):
        given[-1] = TRAILING_NAME
    return [text or f"#{position}" for position, text in enumerate(given, 1)]
