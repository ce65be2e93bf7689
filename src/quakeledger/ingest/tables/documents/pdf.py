"""Which of a PDF's rows of text make tables, and the column that each cell stands in."""

import re
from dataclasses import dataclass, field

from quakeledger.ingest.tables.documents.found import FoundTable
from quakeledger.ingest.tables.documents.pdf_text import Phrase, TextRow, text_rows
from quakeledger.ingest.tables.lines import CAPTION, Line, is_value
from quakeledger.presentation.wording import listed
from quakeledger.schema.errors import InputError

# Distances between rows, in units of the font's size.
ROW_GAP, HEADER_GAP, CAPTION_GAP = 2.2, 3.5, 4.5
PROSE_WORDS = 8
HEADER_ROWS = 5
NOTE_ROWS = 8
_TITLE = re.compile(
    r"(?i:(?:supplementary )?tab(?:le|la|ela|elle|leau|\.)) ?([A-Z]?\.?[\dIVX]+)(.*)"
)
_CONTINUED = re.compile(r"(?i)\bcont(inued|inuation|'?d|\.)")
Extent = tuple[float, float]


@dataclass
class _Part:
    """A run of rows on one page, with what stands above and below it."""

    body: list[TextRow]
    header: list[TextRow] = field(default_factory=list)
    caption: list[TextRow] = field(default_factory=list)
    notes: list[TextRow] = field(default_factory=list)
    columns: list[Extent] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [cell.text for row in self.header if len(row.cells) > 1 for cell in row.cells]


def tables(content: bytes, name: str) -> list[FoundTable]:
    rows, scanned = text_rows(content, name)
    chains: list[list[_Part]] = []
    for part in _parts(rows):
        if chains and _continues(chains[-1], part):
            chains[-1].append(part)
        elif _stands_alone(part):
            chains.append([part])
    cut_short = any(
        chain[-1].body[-1] is rows[-1] and rows[-1].page + 1 in scanned for chain in chains
    )
    if scanned and (cut_short or not chains):
        raise InputError(
            f"{name} is scanned (page {listed(list(map(str, scanned)))}): it holds pictures of "
            "text, whose digits cannot be trusted. Type the table out, or ask for it as a file."
        )
    return [FoundTable(_lines(chain)) for chain in chains]


def _stands_alone(part: _Part) -> bool:
    if part.names:
        return bool(part.caption) or len(part.body) > 1 or _is_named(part)
    return len(part.body) > 2 and len(part.body[0].cells) > 2


def _is_named(part: _Part) -> bool:
    return sum(row.line.n_names for row in part.header) >= 2


def _title(row: TextRow) -> str | None:
    """The table's number, if this begins a caption and not a sentence such as 'Table 2 shows'."""
    match = _TITLE.match(row.line.text)
    is_sentence = match and re.match(r"[,)]| (?!cont)[a-z]", match[2])
    return match[1] if match and not is_sentence else None


def _is_prose(row: TextRow) -> bool:
    if len(row.cells) > 2:
        return False
    return len(row.line.text.split()) > PROSE_WORDS or bool(_CONTINUED.search(row.line.text))


def _is_body(row: TextRow) -> bool:
    return row.line.is_data and not row.line.is_units and not _title(row)


def _parts(rows: list[TextRow]) -> list[_Part]:
    spans: list[list[int]] = []
    for i, row in enumerate(rows):
        if not _is_body(row):
            continue
        between = range(spans[-1][1], i) if spans else None
        if between and all(_joins(rows[j], rows[j + 1]) for j in between):
            spans[-1][1] = i
        else:
            spans.append([i, i])
    spans = [
        [first, last] for first, last in spans if first < last or not _is_furniture(rows[first])
    ]
    parts, free = [], 0
    for (first, last), following in zip(spans, [*spans[1:], [len(rows)]], strict=False):
        part = _Part(rows[first : last + 1])
        _take_above(part, rows[free:first])
        free = last + 1 + _take_below(part, rows[last + 1 : following[0]])
        part.columns = _columns(part)
        parts.append(part)
    return parts


def _is_furniture(row: TextRow) -> bool:
    """A running head with its page number, or an equation with its own."""
    texts = [cell.text for cell in row.cells]
    if re.fullmatch(r"\(\d{1,3}[a-z]?\)", texts[-1]):
        return True
    whole = (re.fullmatch(r"\d+( ?(of|/) ?\d+)?", text) for text in texts if is_value(text))
    return len(texts) <= 3 and all(whole)


def _joins(row: TextRow, below: TextRow) -> bool:
    another_header = not _is_body(below) and below.line.n_names >= 2
    breaks = _title(below) or another_header or (_is_prose(below) and not _is_body(below))
    return row.gap_to(below) < ROW_GAP and not breaks


def _take_above(part: _Part, rows: list[TextRow]) -> None:
    near: list[TextRow] = []
    for row in reversed(rows[-HEADER_ROWS - NOTE_ROWS :]):
        if row.gap_to((near or part.body)[0]) > CAPTION_GAP:
            break
        near.insert(0, row)
        if _title(row):
            break
    start = len(near)
    while start > max(0, len(near) - HEADER_ROWS):
        row, below = near[start - 1], [*near, part.body[0]][start]
        if _title(row) or _is_prose(row) or _is_body(row) or row.gap_to(below) > HEADER_GAP:
            break
        start -= 1
    # A line that is alone above the names is a group's only if a rule closes the table over it.
    while start < len(near) - 1 and len(near[start].cells) == 1 and not _is_ruled(near[start]):
        start += 1
    part.header = near[start:]
    part.caption = near[:start] if near and _title(near[0]) else []


def _is_ruled(row: TextRow) -> bool:
    cell = row.cells[0]
    return any(
        0 < cell.y - r.y < 1.6 * cell.size and cell.overlaps(r.left, r.right) for r in row.rules
    )


def _take_below(part: _Part, rows: list[TextRow]) -> int:
    """Rows with no number, footnotes, and the caption if there was none above. Returns how many."""
    taken = 0
    for before, row in zip([part.body[-1], *rows], rows[:NOTE_ROWS], strict=False):
        titled = _title(row) and not part.caption and (part.names or len(part.body) > 2)
        reach = CAPTION_GAP if titled else ROW_GAP
        if before.gap_to(row) > reach or (_title(row) and not titled):
            break
        if len(row.cells) > 2 and not titled:
            if row.line.n_names >= 2 or part.notes:
                break
            part.body.append(row)
        elif titled or (part.caption and part.caption[-1] is before):
            part.caption.append(row)
        else:
            part.notes.append(row)
        taken += 1
    return taken


def _continues(chain: list[_Part], part: _Part) -> bool:
    """Whether a table goes on here, after a break of the page or a wide space."""
    first, last = chain[0], chain[-1]
    if part.body[0].page > last.body[0].page + 1:
        return False
    if part.caption and not (first.caption and _title(part.caption[0]) == _title(first.caption[0])):
        below = part.caption[0].bottom > part.body[0].bottom
        if first.caption or not (below or _CONTINUED.search(part.caption[0].line.text)):
            return False
    if part.names == first.names and part.names:
        return True
    # With no header of its own, what stands above is a running head.
    widest = max(len(row.cells) for row in part.body)
    has_names = _is_named(part) or len(part.names) > max(2, widest / 2)
    if has_names or 2 * widest <= len(last.columns):
        return bool(part.caption and first.caption)
    part.header = [row for row in part.header if len(row.cells) == 1]
    if len(part.columns) < len(last.columns):
        places = [_under(cell, last.columns) for row in part.body for cell in row.cells]
        if all(len(place) == 1 for place in places):
            part.columns = last.columns
    return True


def _under(cell: Phrase, columns: list[Extent]) -> list[int]:
    return [i for i, column in enumerate(columns) if cell.overlaps(*column)]


def _columns(part: _Part) -> list[Extent]:
    """The fullest rows come first, so that a cell which spans columns cannot merge them."""
    columns: list[Extent] = []
    rows = sorted(part.body + part.header, key=lambda row: (-len(row.cells), not _is_body(row)))
    for row in (row for row in rows if len(row.cells) > 1):
        in_order = len(row.cells) == len(columns) and not _is_body(row)
        for position, cell in enumerate(row.cells):
            under = [position] if in_order else _under(cell, columns)
            if len(under) == 1:
                left, right = columns[under[0]]
                columns[under[0]] = min(left, cell.left), max(right, cell.right)
            elif not under and (_is_body(row) or 2 * len(row.cells) > len(columns)):
                columns = sorted([*columns, (cell.left, cell.right)])
    return columns


def _placed(row: TextRow, columns: list[Extent], in_header: bool) -> Line:
    if len(row.cells) == len(columns):
        return Line(0, list(row.line.cells), page=row.page)
    if len(row.cells) == 1 and not (in_header and row.cells[0].left > columns[0][1]):
        return row.line
    line = Line(0, [""] * len(columns), page=row.page)
    for cell in row.cells:
        under = (in_header and _ruled_columns(cell, row, columns)) or _under(cell, columns)
        middle = (cell.left + cell.right) / 2
        under = under or [min(range(len(columns)), key=lambda i: abs(sum(columns[i]) / 2 - middle))]
        line.cells[under[0]] = f"{line.cells[under[0]]} {cell.text}".strip()
        line.spans[under[0]] = len(under)
    return line


def _ruled_columns(cell: Phrase, row: TextRow, columns: list[Extent]) -> list[int]:
    """The columns of a group, by the short rule under its name."""
    for rule in row.rules:
        named = [other for other in row.cells if other.overlaps(rule.left, rule.right)]
        if 0 < rule.y - cell.y < cell.size and named == [cell] and rule.left > columns[0][1]:
            return [i for i, own in enumerate(columns) if rule.left < sum(own) / 2 < rule.right]
    return []


def _is_rest_of(line: Line, row: Line) -> bool:
    """Whether a break of the page fell inside a row of wrapped cells."""
    if line.page == row.page or line.cells[0] or len(line.cells) != len(row.cells):
        return False
    numbers = any(re.fullmatch(r"[-−\d.,]+", cell) for cell in line.filled)
    return 2 * len(line.filled) <= len(line.cells) and not numbers


def _lines(chain: list[_Part]) -> list[Line]:
    lines: list[Line] = []
    last: Line | None = None
    for part in chain:
        body = [_placed(row, part.columns, False) for row in part.body]
        if last and _is_rest_of(body[0], last):
            rest = body.pop(0).cells
            last.cells[:] = [f"{a} {b}".strip() for a, b in zip(last.cells, rest, strict=True)]
        last = body[-1] if body else last
        if part.caption:
            text = " ".join(row.line.text for row in part.caption)
            caption = text if CAPTION.match(text) else f"Note: {text}"
            lines.append(Line(0, [caption], page=part.caption[0].page))
        lines += [_placed(row, part.columns, True) for row in part.header]
        lines += body
        lines += [Line(0, [row.line.text], page=row.page) for row in part.notes]
    return lines
