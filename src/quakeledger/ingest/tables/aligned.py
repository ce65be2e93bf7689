"""Text whose columns are set apart by spaces alone, aligned or not."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from quakeledger.ingest.dates import is_date
from quakeledger.ingest.numbers import is_blank
from quakeledger.ingest.tables.fields import FIELDS
from quakeledger.ingest.tables.headers import recognise
from quakeledger.ingest.tables.lines import CAPTION, WAVE_SECTION, Line, is_rule, is_value

LONGEST_NAME_WORDS = 6
LONGEST_HEADER = 300
HEADER_REACH = 2
MAX_LINES_ABOVE_ROWS = 50
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WORD = re.compile(r'"[^"]*"|(?:\([^()]*\)|\[[^\[\]]*\]|\$[^$]*\$|\S)+')
# What single spaces do not split: 15 Jan 2018, 3.1 ± 0.2, 1.2 x 10^15, 3.1 (0.2), 38.5° N.
_PIECE = re.compile(
    rf"(?:\d{{4}} {_MONTH} \d\d?\b|\d\d? {_MONTH} \d{{4}}|{_MONTH} \d\d?,? \d{{4}}"
    rf"|(?:[<>≤≥~] )?(?:{_WORD.pattern}))"
    rf"(?: +(?:±|\+/-) *(?:{_WORD.pattern})| ?[x×·*] ?10\S+| [(\[][^()\[\]]*[)\]]"
    r"|(?<=[\d°'\"]) (?:°? ?[NSEW]|[AP]M|%)(?!\S))*"
)
_PHRASE = re.compile(r"\S+(?: \S+)*")
_ONE_NAME = re.compile(r"(?i)event (id|n)|origin t|moment mag|(lat|lon)\S* [NSEW]$")


class _Piece(NamedTuple):
    text: str
    start: int
    end: int


Pieces = list[_Piece]
Extents = list[tuple[int, int]]


def aligned_lines(text: str) -> list[Line]:
    texts = {n: t.expandtabs() for n, t in enumerate(text.split("\n"), 1) if not is_rule(t)}
    rows = _rows(texts)
    above = [n for n in texts if n < min(rows, default=0) and not CAPTION.match(texts[n])]
    heads = {n: _uncommented(texts[n]) for n in above[-MAX_LINES_ABOVE_ROWS:]}
    lines = {n: Line(n, [line.strip()]) for n, line in texts.items()}
    if not heads:
        return list((lines | {n: _line(n, pieces) for n, pieces in rows.items()}).values())
    header = max(heads, key=lambda n: (_line(n, _names(heads[n])).n_names, n))
    rows, names = _agreeing(rows, texts, _header_splittings(texts[header]))
    width = max(map(len, rows.values()))
    near = [n for n in heads if abs(n - header) <= HEADER_REACH]
    if len(names) < width and len(near) > 1:  # a header of groups, with its names on another line
        columns = _extents([pieces for pieces in rows.values() if len(pieces) == width])
        own = _spread(header, _pieces(_PHRASE, heads[header]), columns) or _line(header, names)
    else:
        width = len(names)
        columns = _extents([names, *(pieces for pieces in rows.values() if len(pieces) == width)])
        own = _line(header, names)
    for n in near:
        lines[n] = _header_line(n, heads[n], columns, width, n > header) or lines[n]
    lines[header] = own
    head = {" ".join(texts[n].split()): lines[n] for n in near}
    for n in texts.keys() - rows.keys():
        if n > min(rows):
            lines[n] = _among_rows(n, texts[n], head, width) or lines[n]
    return list((lines | {n: _placed(n, row, columns) for n, row in rows.items()}).values())


def _among_rows(number: int, text: str, head: dict[str, Line], width: int) -> Line | None:
    """A line of the header again, or of another header, which the grid must get to see."""
    if same := head.get(" ".join(text.split())):
        return Line(number, list(same.cells), same.spans)
    splittings = _header_splittings(text[:LONGEST_HEADER])
    line = _line(number, next((s for s in splittings if len(s) == width), splittings[1]))
    return line if line.n_names >= max(2, width - 1) or line.is_units else None


def _pieces(pattern: re.Pattern[str], text: str) -> Pieces:
    return [_Piece(_unquoted(m[0]), m.start(), m.end()) for m in pattern.finditer(text)]


def _unquoted(text: str) -> str:
    return text[1:-1] if text[0] == text[-1] == '"' else text


def _joined(pieces: Pieces) -> _Piece:
    rest = (" " * (right.start > left.end) + right.text for left, right in pairwise(pieces))
    return _Piece(pieces[0].text + "".join(rest), pieces[0].start, pieces[-1].end)


def _line(number: int, pieces: Pieces) -> Line:
    return Line(number, [piece.text for piece in pieces])


def _uncommented(text: str) -> str:
    return re.sub(r"^\s*[#%]+", lambda mark: " " * len(mark[0]), text)


def _rows(texts: dict[int, str]) -> dict[int, Pieces]:
    """The lines that are mostly values, or that begin or are as long as most such lines."""
    pieces = {n: _pieces(_PIECE, text) for n, text in texts.items()}
    lines = [_line(n, own) for n, own in pieces.items() if not CAPTION.match(texts[n])]
    lines = [line for line in lines if not line.is_comment]
    marks = {line.number: [is_value(c) or is_blank(c) for c in line.cells] for line in lines}
    shapes = Counter(tuple(own) for own in marks.values() if sum(own) > 1)
    usual = max(shapes, key=lambda shape: shapes[shape] * sum(shape), default=())
    opening = usual[: usual.index(True, usual.index(True) + 1) + 1] if usual else ()

    def is_row(line: Line) -> bool:
        own = tuple(marks[line.number])
        mostly_values = 2 * sum(own) >= len(own) or 4 * line.n_values >= 3 * sum(usual) > 0
        begins_alike = bool(usual) and own[: len(opening)] == opening
        as_long = len(own) == len(usual) and own[0] == usual[0]
        return begins_alike or (line.is_data and (mostly_values or as_long))

    rows = [line for line in lines if is_row(line) and not line.is_units]
    return {line.number: pieces[line.number] for line in rows}


def _names(text: str) -> Pieces:
    """A header's words, put together wherever they make a known name."""
    words, names = _pieces(_PIECE, text), []
    while words:
        lengths = range(min(LONGEST_NAME_WORDS, len(words)), 1, -1)
        count = next((n for n in lengths if _is_one_name(words[:n])), 1)
        names.append(_joined(words[:count]))
        words = words[count:]
    return names


def _is_one_name(words: Pieces) -> bool:
    """'Stress drop' is one name. 'Date Time' and 'Mw ML' may be two, and are left apart."""
    name = _joined(words)
    if name.end - name.start > len(name.text) or not recognise(name.text):
        return False
    return bool(_ONE_NAME.match(name.text)) or not any(
        recognise(_joined(words[:cut]).text) and recognise(_joined(words[cut:]).text)
        for cut in range(1, len(words))
    )


def _header_splittings(text: str) -> list[Pieces]:
    bare = _uncommented(text)
    splittings = [_pieces(_PHRASE, bare), _names(bare)]
    if mark := re.match(r"\s*(#) ", text):  # no comment, perhaps, but the rows' numbers
        splittings += [[_Piece("#", *mark.span(1)), *pieces] for pieces in splittings]
    return splittings


def _row_splittings(rows: dict[int, Pieces], texts: dict[int, str]) -> Iterator[dict[int, Pieces]]:
    yield rows
    yield {n: _pieces(_PHRASE, texts[n]) for n in rows}
    yield (whole := {n: _with_words_whole(pieces) for n, pieces in rows.items()})
    yield {n: _with_times_whole(pieces) for n, pieces in whole.items()}


def _with_words_whole(pieces: Pieces) -> Pieces:
    """A run of words among the values, such as a place's name, is one cell."""
    cells = pieces[:1]
    for piece in pieces[1:]:
        pair = [cells[-1], piece]
        words = not any(is_value(p.text) or is_blank(p.text) for p in pair)
        cells[-1:] = [_joined(pair)] if words and piece.start == cells[-1].end + 1 else pair
    return cells


def _with_times_whole(pieces: Pieces) -> Pieces:
    for i, (date, clock) in enumerate(pairwise(pieces)):
        if ":" in clock.text and is_date(date.text):
            return [*pieces[:i], _joined([date, clock]), *pieces[i + 2 :]]
    return pieces


def _agreeing(
    rows: dict[int, Pieces], texts: dict[int, str], headers: list[Pieces]
) -> tuple[dict[int, Pieces], Pieces]:
    """The splitting of the rows and of the header on which the most rows agree."""
    best, best_score = (rows, headers[1]), (0, 0)
    for splitting in _row_splittings(rows, texts):
        for header in filter(lambda pieces: len(pieces) > 1, headers):
            full = [pieces for pieces in splitting.values() if len(pieces) == len(header)]
            columns = _extents([header, *full])
            placed = (_placed(n, pieces, columns) for n, pieces in splitting.items())
            score = (sum(len(line.cells) == len(header) for line in placed), len(full))
            if score > best_score:
                best, best_score = (splitting, header), score
        if best_score[1] == len(rows):
            return best
    for header in headers:
        last = recognise(header[-1].text) if len(header) > 1 else None
        if len(header) > 1 and not (last and FIELDS[last.field].numeric):
            whole = {n: _with_rest_whole(pieces, len(header)) for n, pieces in rows.items()}
            if all(len(pieces) == len(header) for pieces in whole.values()):
                return whole, header
    return best


def _with_rest_whole(pieces: Pieces, width: int) -> Pieces:
    """A last column that begins with a word, such as a citation, takes the rest of the line."""
    if (
        len(pieces) <= width
        or is_value(pieces[width - 1].text)
        or not is_value(pieces[width - 2].text)
    ):
        return pieces
    return [*pieces[: width - 1], _joined(pieces[width - 1 :])]


def _extents(rows: list[Pieces]) -> Extents:
    """Where each column starts and ends; nothing, if the columns are not aligned."""
    extents = [
        (min(piece.start for piece in column), max(piece.end for piece in column))
        for column in zip(*rows, strict=True)
    ]
    return extents if all(left[1] <= right[0] for left, right in pairwise(extents)) else []


def _under(piece: _Piece, columns: Extents) -> list[int]:
    return [i for i, (start, end) in enumerate(columns) if piece.start < end and start < piece.end]


def _placed(number: int, pieces: Pieces, columns: Extents) -> Line:
    """A row with gaps is read by position, if each piece lies under a column of its own."""
    spaced = any(right.start - left.end > 1 for left, right in pairwise(pieces))
    if len(pieces) < len(columns) and (spaced or pieces[0].start > 1):
        line = _spread(number, pieces, columns)
        if line and set(line.spans.values()) <= {1}:
            return Line(number, line.cells)
    return _line(number, pieces)


def _spread(number: int, pieces: Pieces, columns: Extents) -> Line | None:
    """Each piece over the columns that it overlaps, unless one has none or two share one."""
    places = [_under(piece, columns) for piece in pieces]
    taken = [column for place in places for column in place]
    if not all(places) or len(set(taken)) < len(taken):
        return None
    line = Line(number, [""] * len(columns))
    for piece, place in zip(pieces, places, strict=True):
        line.cells[place[0]], line.spans[place[0]] = piece.text, len(place)
    flush_left = all(p.start == columns[at[0]][0] for p, at in zip(pieces, places, strict=True))
    if flush_left and len(taken) == len(pieces):
        line.spans.clear()  # such groups run on to the right, as in a spreadsheet
    return line


def _header_line(number: int, text: str, columns: Extents, width: int, below: bool) -> Line | None:
    """A line of units, names or groups next to the header; None for prose."""
    phrases, words = _pieces(_PHRASE, text), _pieces(_WORD, text)
    if WAVE_SECTION.fullmatch(text) or not words:
        return None
    units = _line(number, words).is_units
    if len(phrases) == 1 and not (units or (below and text.startswith("  "))):
        return None
    for pieces in (phrases, words) if below else (phrases,):
        line = _line(number, pieces) if len(pieces) == width else _spread(number, pieces, columns)
        if line and (not below or set(line.spans.values()) <= {1}):
            return line
    # What may hold a unit or a wave must not be dropped. Left split, it is refused.
    return _line(number, words) if below else None
