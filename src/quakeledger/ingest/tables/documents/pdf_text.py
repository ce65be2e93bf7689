"""A PDF's letters, through pdfplumber, put together into rows of cells.

Letters are taken in the order in which they were typeset, which runs cell by cell through a table
and keeps the columns of a page apart.
"""

import io
import logging
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from quakeledger.ingest.tables.lines import Line
from quakeledger.schema.errors import InputError, import_extra

MAX_PAGES = 300
# Distances are in units of the font's size.
SPACE, GAP_BETWEEN_NUMBERS, GAP_BETWEEN_CELLS = 0.15, 0.42, 0.62
SAME_LINE, NEXT_LINE = 0.3, 1.45
SCANNED_SHARE = 0.8
_TEX_GLYPHS = {21: ("–", 1), 22: ("—", 2), 27: ("ff", 0), 28: ("fi", 0), 29: ("fl", 0)}
_JOINS = "±×·"


class Rule(NamedTuple):
    left: float
    right: float
    y: float


@dataclass
class Phrase:
    """A letter, or letters on one line. `y` is the baseline's distance down the page."""

    text: str
    left: float
    right: float
    y: float
    size: float

    def overlaps(self, left: float, right: float) -> bool:
        return self.left < right and left < self.right


@dataclass
class TextRow:
    page: int
    rules: list[Rule]
    cells: list[Phrase] = field(default_factory=list)
    bottom: float = 0.0

    @cached_property
    def line(self) -> Line:
        return Line(0, [cell.text for cell in self.cells], page=self.page)

    def gap_to(self, below: "TextRow") -> float:
        """Infinite unless the other row is under this one."""
        top = min(cell.y for cell in below.cells)
        gap = (top - self.bottom) / max(self.cells[0].size, below.cells[0].size)
        return gap if below.page == self.page and gap > -NEXT_LINE else float("inf")


def text_rows(content: bytes, name: str) -> tuple[list[TextRow], list[int]]:
    """The rows, and the numbers of the pages that are pictures."""
    pdfplumber = import_extra("pdfplumber", "documents", f"Reading {name}")
    logging.getLogger("pdfminer").setLevel(logging.ERROR)
    rows: list[TextRow] = []
    scanned = []
    try:
        with pdfplumber.open(io.BytesIO(content)) as document:
            if len(document.pages) > MAX_PAGES:
                raise ValueError(f"it has more than {MAX_PAGES} pages, the limit")
            for page in document.pages:
                if _is_scanned(page):
                    scanned.append(page.page_number)
                else:
                    rows += _page_rows(page)
                page.close()
    except Exception as error:  # a damaged file fails in every possible way
        raise InputError(
            f"{name} cannot be read as a PDF ({str(error) or 'it may have a password'}). Save the "
            "pages with the table as a new PDF."
        ) from None
    return rows, scanned


def _is_scanned(page: Any) -> bool:
    """Text laid over a scan was guessed from the picture, so its digits cannot be trusted."""
    covered = sum(image["width"] * image["height"] for image in page.images)
    return covered > SCANNED_SHARE * page.width * page.height or bool(covered and not page.chars)


def _direction(letter: dict[str, Any]) -> int:
    """0 for upright text, 1 for text that runs up the page, and -1 for text that runs down it."""
    across, up = letter["matrix"][:2]
    return 0 if abs(across) >= abs(up) else 1 if up > 0 else -1


def _page_rows(page: Any) -> Iterator[TextRow]:
    rules = {turn: _rules(page, turn) for turn in set(map(_direction, page.chars))}
    _name_glyphs(page.chars)
    for turn, letters in groupby(page.chars, _direction):
        placed = [_placed(letter, turn) for letter in letters if letter["text"].strip()]
        yield from _rows(_phrases(placed, rules[turn]), page.page_number, rules[turn])


def _name_glyphs(letters: list[dict[str, Any]]) -> None:
    """TeX's bitmap fonts name no glyph. Its dashes show by being one or two digits wide."""
    digits = {round(letter["adv"], 1) for letter in letters if letter["text"].isdigit()}
    for letter in letters:
        if code := re.fullmatch(r"\(cid:(\d+)\)", letter["text"]):
            text, width = _TEX_GLYPHS.get(int(code[1]), ("\ufffd", 0))
            fits = not width or round(letter["adv"] / width, 1) in digits
            letter["text"] = text if fits and letter["fontname"] == "unknown" else "\ufffd"


def _placed(letter: dict[str, Any], turn: int) -> Phrase:
    x, y = letter["matrix"][4:]
    text = re.sub("[ﬀ-ﬆ]", lambda m: unicodedata.normalize("NFKC", m[0]), letter["text"])
    text = unicodedata.normalize("NFC", text).replace("◦", "°")
    if not turn:
        return Phrase(text, letter["x0"], letter["x1"], -y, letter["height"] or 1)
    left, right = sorted((turn * letter["y0"], turn * letter["y1"]))
    return Phrase(text, left, right, turn * x, letter["width"] or 1)


def _rules(page: Any, turn: int) -> list[Rule]:
    rules = []
    for shape in (*page.lines, *page.rects):
        if not turn and shape["height"] < 2:
            rules.append(Rule(shape["x0"], shape["x1"], -shape["y0"]))
        elif turn and shape["width"] < 2:
            left, right = sorted((turn * shape["y0"], turn * shape["y1"]))
            rules.append(Rule(left, right, turn * shape["x0"]))
    return rules


def _phrases(letters: list[Phrase], rules: list[Rule]) -> list[Phrase]:
    phrases: list[Phrase] = []
    script = ""
    short = [rule for rule in rules if rule.right - rule.left < 8]
    for letter in letters:
        last = phrases[-1] if phrases else None
        if last is None or (between := _between(last, letter, short)) is None:
            phrases.append(letter)
            script = ""
            continue
        rise = (last.y - letter.y) / last.size if letter.size <= last.size else 0
        own = "^" if rise > 0.15 else "_" if rise < -0.08 else ""
        last.text += between + own * (own != script and letter.text != "°") + letter.text
        last.right, script = max(last.right, letter.right), own
        if letter.size > last.size:
            last.y, last.size = letter.y, letter.size
    return phrases


def _between(last: Phrase, letter: Phrase, short_rules: list[Rule]) -> str | None:
    """What stands between a phrase and the next letter; None if that begins another."""
    size = max(last.size, letter.size)
    gap = (letter.left - last.right) / size
    scripted = gap < 2 * SPACE or min(last.size, letter.size) < 0.9 * size
    if abs(letter.y - last.y) > (0.7 if scripted else SAME_LINE) * size or gap < -1.2:
        return None
    if gap < SPACE * (2 if last.y - letter.y > SPACE * size else 1):
        return ""
    for rule in short_rules if gap < 1 else ():  # TeX draws an underscore
        if last.right <= rule.left < letter.left and abs(rule.y - last.y) < SAME_LINE * size:
            return "_"
    numbers = last.text[-1].isdigit() and letter.text in "0123456789−-"
    joined = last.text[-1].isdigit() and letter.text in _JOINS and letter.text != "±"
    joined |= bool(re.search(rf"\d ?[{_JOINS}]$", last.text)) and letter.text.isdigit()
    widest = 2.5 if joined else GAP_BETWEEN_NUMBERS if numbers else GAP_BETWEEN_CELLS
    return " " if gap < widest else None


def _rows(phrases: list[Phrase], page: int, rules: list[Rule]) -> list[TextRow]:
    rows: list[TextRow] = []
    for position, phrase in enumerate(phrases):
        row = rows[-1] if rows else None
        following = phrases[position + 1] if position + 1 < len(phrases) else None
        slack = SAME_LINE * phrase.size
        if row and _wraps(row, phrases[position - 1], phrase, following):
            _extend(row.cells[-1], phrase)
        elif (
            row
            and phrase.left > row.cells[-1].right - slack
            and row.cells[0].y - 4 * phrase.size < phrase.y < row.bottom + slack
        ):
            # Back up to an earlier line: the lines since then were all of this row's first cell.
            while len(rows) > 1 and len(row.cells) == len(rows[-2].cells) == 1:
                before = rows[-2]
                level = phrase.y < row.cells[0].y - slack and before.cells[0].right < phrase.left
                if not level or before.gap_to(row) > NEXT_LINE:
                    break
                _extend(before.cells[0], row.cells[0])
                before.bottom, row = rows.pop().bottom, before
            row.cells.append(phrase)
        else:
            row = TextRow(page, rules, [phrase], phrase.y)
            rows.append(row)
        row.bottom = max(row.bottom, phrase.y)
    return rows


def _extend(cell: Phrase, more: Phrase) -> None:
    cell.text += more.text if re.search(r"\d[-/]$", cell.text) else f" {more.text}"
    cell.left, cell.right = min(cell.left, more.left), max(cell.right, more.right)


def _wraps(row: TextRow, before: Phrase, phrase: Phrase, following: Phrase | None) -> bool:
    """Whether a phrase is a further line of the row's last cell, and not the start of a new row."""
    if len(row.cells) < 2 or not phrase.overlaps(row.cells[-1].left, row.cells[-1].right):
        return False
    drop = (phrase.y - before.y) / phrase.size
    ruled = any(before.y < r.y < phrase.y and phrase.overlaps(r.left, r.right) for r in row.rules)
    if ruled or not SAME_LINE < drop < NEXT_LINE or phrase.left < row.cells[-2].right:
        return False
    slack = SAME_LINE * phrase.size
    goes_on = following and following.left > phrase.right and abs(following.y - phrase.y) < slack
    return not goes_on or phrase.y < row.bottom + slack
