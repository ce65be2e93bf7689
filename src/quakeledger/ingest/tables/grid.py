"""A table's header and rows, picked out from its captions, footnotes and page breaks."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

from quakeledger.ingest.numbers import is_blank
from quakeledger.ingest.tables.fields import name_key
from quakeledger.ingest.tables.headerless import named_rows
from quakeledger.ingest.tables.headers import recognise
from quakeledger.ingest.tables.layouts import ALIGNED, split_lines
from quakeledger.ingest.tables.lines import CAPTION, WAVE_SECTION, Line, is_value
from quakeledger.ingest.tables.markup import plain
from quakeledger.ingest.tables.units import names_unit
from quakeledger.schema.errors import InputError
from quakeledger.schema.table_spec import TableOptions

_SUMMARY = re.compile(
    r"(?i)((log|geometric|arithmetic|overall) )?(mean|average|avg|median|total|sum|min(imum)?"
    r"|max(imum)?|range|s\.?d|std|st(andar)?d\.? dev(iation)?)\.?( values?| ?(±|\().*)?:?"
)
_PLANE = re.compile(
    r"(?i)(?:str\w*|φ) ?/ ?(?:dip|δ) ?/ ?(?:rake|slip|λ)|^(?:np|(?:nodal )?plane) ?[12]$"
)


class NoHeader(InputError):
    """The file has rows, but nothing above them that could name the columns."""


@dataclass(frozen=True)
class Header:
    """`group` stands above `own`, and may span other columns too."""

    own: str
    group: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, [self.group, self.own]))


@dataclass(frozen=True)
class Row:
    """`wave` is that of a heading such as 'P waves' among the rows."""

    line: int
    cells: list[str]
    wave: str | None = None
    page: int | None = None


@dataclass
class Grid:
    """`notes` are the captions and other prose; `summaries`, rows such as 'Mean'."""

    name: str
    layout: str
    headers: list[Header]
    rows: list[Row] = field(default_factory=list)
    notes: list[Line] = field(default_factory=list)
    summaries: list[Line] = field(default_factory=list)

    def column(self, index: int) -> list[str]:
        return [plain(row.cells[index]) for row in self.rows]


def read_grid(content: bytes, name: str, options: TableOptions | None = None) -> Grid:
    options = options or TableOptions()
    layout, lines = split_lines(content, name, options)
    if options.names is None:
        return _under_header(lines, name, layout)
    headers, rows, notes = named_rows(lines, options.names, name, layout == ALIGNED)
    own = [Row(row.number, row.cells, page=row.page) for row in rows]
    return Grid(name, layout, list(map(Header, headers)), own, notes)


def _under_header(lines: list[Line], name: str, layout: str) -> Grid:
    start, end = _header_lines(lines, name)
    first_row = next(line for line in lines[end:] if line.is_data)
    head = [_uncommented(line, first_row) for line in lines[start:end]]
    grid = Grid(name, layout, _headers(head, name), notes=lines[:start])
    wave = None
    for line in lines[end:]:
        if len(line.filled) == 1 and (section := WAVE_SECTION.fullmatch(plain(line.text))):
            wave = section[1].upper()
        elif line.is_data and _SUMMARY.fullmatch(plain(line.filled[0])):
            grid.summaries.append(line)
        elif (line.is_units or not line.is_data) and _repeats(
            _uncommented(line, first_row), head, name
        ):
            continue
        elif _is_row(line, len(grid.headers)):
            grid.rows.append(Row(line.number, list(line.cells), wave, line.page))
        else:
            grid.notes.append(line)
    if not grid.rows:
        raise InputError(f"{name} has a header and summaries, but no earthquake. Check the file.")
    _check_widths(grid)
    _check_upright(grid)
    return _with_pairs_split(_with_planes_split(_unfolded(_without_empty_columns(grid))))


def _header_lines(lines: list[Line], name: str) -> tuple[int, int]:
    """The slice of lines that make the header: the best named, with its neighbours."""
    data = [i for i, line in enumerate(lines) if line.is_data and line.n_values]
    if not data:
        raise InputError(
            f"{name} holds no table: no line has two or more columns with a value. Give a header "
            "and rows, with the columns set apart by commas, tabs or spaces."
        )
    fullest = max(lines[i].n_values for i in data)
    first = next(i for i in data if 2 * lines[i].n_values > fullest)
    wordy = [i for i in range(first) if _may_be_header(lines[i])]
    if not wordy:
        raise NoHeader(
            f"{name}, line {lines[first].number}: no header stands above this first row, with its "
            "columns set apart in the same way. Name the columns by position, as in "
            "--column '#1=year', or give a layout such as --spec growclust or --spec hypodd."
        )
    best = max(wordy, key=lambda i: (lines[i].n_names, len(lines[i].filled), i))
    start, end = best, best + 1
    while start > max(0, best - 2) and _is_group_line(lines[start - 1], lines[start]):
        start -= 1
    while end < min(first, best + 3) and _is_under_header(lines[end], lines[best]):
        end += 1
    return start, end


def _may_be_header(line: Line) -> bool:
    return len(line.filled) > 1 and not line.is_data and not CAPTION.match(line.text)


def _is_group_line(line: Line, below: Line) -> bool:
    if line.is_data or CAPTION.match(line.text) or below.number - line.number > 3:
        return False
    if len(line.filled) == 1:
        return not line.cells[0] and not is_value(line.text)
    last = max(i for i, cell in enumerate(line.cells) if cell)
    return not all(line.cells[:last]) or len(line.cells) == len(below.cells)


def _is_under_header(line: Line, header: Line) -> bool:
    if line.is_comment and not header.is_comment and len(line.cells) != len(header.cells):
        return False
    if not any(line.cells[1:]) or line.cells == header.cells:
        return False
    return line.is_units or not line.is_data or (is_blank(line.cells[0]) and not line.n_values)


def _uncommented(line: Line, first_row: Line) -> Line:
    """Drop a comment mark, unless it is the header of the rows' numbers."""
    first, *others = line.cells
    if first not in ("#", "%") or not others:
        return Line(line.number, [re.sub(r"^(#+|%+|//)\s*", "", first), *others], line.spans)
    following = recognise(others[0])
    numbers_rows = re.fullmatch(r"\d{1,3}", first_row.cells[0]) and not (
        following and following.field in ("id", "number")
    )
    is_mark = len(line.cells) == len(first_row.cells) + 1 and not numbers_rows
    return Line(line.number, others) if is_mark else line


def _headers(head: list[Line], name: str) -> list[Header]:
    width = max(len(line.cells) for line in head)
    for line in head:
        if len(line.cells) < width and all(line.cells) and line is not head[0]:
            raise InputError(
                f"{name}, line {line.number}: this line of the header has {len(line.cells)} cells "
                f"for {width} columns, so they cannot be placed. Join it to the line above."
            )
    tiers = [line.cells + [""] * (width - len(line.cells)) for line in head]
    groups = [""] * width
    for line, below in pairwise(head):
        if below.is_units or _finishes(tiers[1], tiers[0]):
            break
        spread = _spread_groups(line, tiers.pop(0), tiers[0])
        groups = [f"{outer} {inner}".strip() for outer, inner in zip(groups, spread, strict=True)]
    names = [
        " ".join(cell for cell in column if not is_blank(cell))
        for column in zip(*tiers, strict=True)
    ]
    return [
        Header(own, group) if own else Header(group)
        for own, group in zip(names, groups, strict=True)
    ]


def _finishes(lower: list[str], upper: list[str]) -> bool:
    """Whether the lower line only finishes the names above it, none of which spans columns."""
    return all(above or not below for above, below in zip(upper, lower, strict=True))


def _spread_groups(line: Line, upper: list[str], lower: list[str]) -> list[str]:
    """A group runs on over the empty cells to its right, as far as its span if that is known."""
    groups = list(upper)
    for start, group in enumerate(upper):
        if group and lower[start] and not lower[start].startswith(("(", "[")):
            end = min(len(upper), start + line.spans.get(start, 1 if line.spans else len(upper)))
            for i in range(start + 1, end):
                if upper[i] or not lower[i]:
                    break
                groups[i] = group
    return groups


def _is_row(line: Line, width: int) -> bool:
    """A row of few values must not be lost, nor a sentence with a comma taken for a row."""
    if len(line.cells) < width or any(line.cells[width:]):
        return line.is_data and (len(line.filled[0].split()) < 3 or 2 * line.n_values >= width)
    if line.is_comment or CAPTION.match(line.text):
        return False
    return line.is_data or line.n_values > 0 or 2 * len(line.filled) > width


def _check_widths(grid: Grid) -> None:
    """A row with a cell too few or too many may have slipped, so it is never padded blindly.

    Only remarks at its end may be left off, and only if other rows show that they belong there.
    """
    named = max((i for i, header in enumerate(grid.headers, 1) if header.own), default=1)
    width = least = len(grid.headers)
    if grid.layout != ALIGNED and any(len(row.cells) >= named for row in grid.rows):
        known = [i for i, h in enumerate(grid.headers) if recognise(str(h)) or recognise(h.own)]
        least = max(known, default=named - 1) + 1
    for row in grid.rows:
        if any(row.cells[width:]) or len(row.cells) < least:
            raise InputError(
                f"{grid.name}, line {row.line}: {len(row.cells)} cells under {width} headers, read "
                f"as {grid.layout}. Give each column one header and one cell, with - for no value "
                "and two spaces or a tab between columns. If the line is no part of the table, "
                "put # before it, or list it under skip_lines in a spec."
            )
        row.cells[:] = (row.cells + [""] * width)[:width]


def _check_upright(grid: Grid) -> None:
    def named(texts: list[str]) -> int:
        return sum(len(text) > 1 and recognise(text) is not None for text in texts)

    if named([str(header) for header in grid.headers]) < 2 < named(grid.column(0)[:50]):
        raise InputError(
            f"{grid.name} has its quantities down the first column. Transpose it, so that each "
            "earthquake is a row."
        )


def _meaning(cell: str) -> object:
    return recognise(cell) or name_key(plain(cell))


def _repeats(line: Line, head: list[Line], name: str) -> bool:
    """Whether a line repeats the header. Another header would change the columns' meaning."""
    meanings = [_meaning(cell) for cell in line.filled]
    if any(meanings == [_meaning(cell) for cell in own.filled] for own in head):
        return True
    names = line.n_names >= 2 and 2 * line.n_names >= len(line.filled)
    units = line.is_units and any(names_unit(plain(cell)) for cell in line.filled if len(cell) > 1)
    if (names or units) and not line.is_comment:
        raise InputError(
            f"{name}, line {line.number}: this header differs from that on line {head[0].number}. "
            "Put each table in a file of its own, and ingest them together under one label."
        )
    return False


def _without_empty_columns(grid: Grid) -> Grid:
    used = [
        i
        for i, header in enumerate(grid.headers)
        if header.own or any(row.cells[i] for row in grid.rows)
    ]
    if len(used) < len(grid.headers):
        grid.headers = [grid.headers[i] for i in used]
        grid.rows = [replace(row, cells=[row.cells[i] for i in used]) for row in grid.rows]
    return grid


def _unfolded(grid: Grid) -> Grid:
    """A long table that was printed in blocks side by side, each with the same header."""
    heading = recognise(str(grid.headers[0]))
    if not heading or heading.field not in ("id", "number", "time"):
        return grid
    total = len(grid.headers)
    for width in range(2, total // 2 + 1):
        if grid.headers == grid.headers[:width] * (total // width):
            grid.headers = grid.headers[:width]
            grid.rows = [
                replace(row, cells=row.cells[start : start + width])
                for start in range(0, total, width)
                for row in grid.rows
                if any(row.cells[start : start + width])
            ]
            break
    return grid


def _with_planes_split(grid: Grid) -> Grid:
    """A column of planes such as 130/60/90 becomes three."""
    for index in reversed(range(len(grid.headers))):
        if not _PLANE.search(plain(grid.headers[index].own)):
            continue
        cells = [row.cells[index] for row in grid.rows]
        angles = [[""] * 3 if is_blank(cell) else cell.split("/") for cell in cells]
        if all(len(three) == 3 for three in angles):
            grid.headers[index : index + 1] = map(Header, ("strike", "dip", "rake"))
            for row, three in zip(grid.rows, angles, strict=True):
                row.cells[index : index + 1] = map(str.strip, three)
    return grid


def _with_pairs_split(grid: Grid) -> Grid:
    """Strike, dip and rake that each hold both planes, as in 22;200, become six columns."""
    fields = [heading and heading.field for heading in map(recognise, map(str, grid.headers))]
    for start in range(len(fields)):
        three = slice(start, start + 3)
        if fields[three] != ["strike1", "dip1", "rake1"]:
            continue
        pairs = [
            [
                ["", ""] if is_blank(cell) else re.split(" ?[;/] ?", cell)
                for cell in row.cells[three]
            ]
            for row in grid.rows
        ]
        if {len(pair) for row in pairs for pair in row} == {2} and any(grid.column(start)):
            grid.headers[three] = [
                Header(f"{angle}{plane}") for plane in "12" for angle in ("strike", "dip", "rake")
            ]
            for row, own in zip(grid.rows, pairs, strict=True):
                row.cells[three] = [pair[plane] for plane in (0, 1) for pair in own]
            break
    return grid
