"""Word tables, through python-docx."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any

from quakeledger.ingest.tables.documents.found import FoundTable, Spanning, laid_out, notes
from quakeledger.ingest.tables.lines import CAPTION
from quakeledger.schema.errors import InputError, import_extra

MAX_UNPACKED_BYTES = 200 * 2**20
_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_MATH = "{http://schemas.openxmlformats.org/officeDocument/2006/math}"
_SHOWN_AS = {f"{_W}noBreakHyphen": "-", f"{_W}br": " ", f"{_W}tab": " ", f"{_W}p": " "}
_SHOWN_AS |= {f"{_MATH}sup": "^", f"{_MATH}sub": "_"}
_UNSEEN = (f"{_W}del", f"{_W}moveFrom", f"{_W}pPr", f"{_W}drawing")
_SCRIPTS = {"superscript": "^", "subscript": "_"}
# The Symbol font draws these in the places of other letters.
_SYMBOL_FONT = str.maketrans("DdsftlWmkq\xb4\xa3\xb3\xd7", "ΔδσφτλΩμκθ×≤≥·")


def tables(content: bytes, name: str) -> Iterator[FoundTable]:
    docx = import_extra("docx", "documents", f"Reading {name}")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB")
        body = docx.Document(io.BytesIO(content)).element.body
    except Exception as error:  # a damaged file fails in every possible way
        raise InputError(
            f"{name} cannot be read as a Word document ({error}). Save its table again, as docx."
        ) from None
    for table in body.iter(f"{_W}tbl"):
        if table.find(f".//{_W}tbl") is None:
            above = (_text(p) for p in table.itersiblings(preceding=True))
            caption = next((text.strip() for text in above if text.strip()), "")
            own = notes([caption] if CAPTION.match(caption) else [])
            yield FoundTable(own + laid_out(_rows(table), name))


def _rows(table: Any) -> list[list[Spanning]]:
    """Word repeats a cell that is merged with the one above. Here the first one spans them."""
    rows: list[list[Spanning]] = []
    above: dict[int, tuple[list[Spanning], int]] = {}
    for row in table.iter(f"{_W}tr"):
        if row.find(f"{_W}trPr/{_W}del") is not None:
            continue
        column = row.grid_before
        cells = [Spanning("", column)] * bool(column)
        for cell in row.iter(f"{_W}tc"):
            if cell.vMerge == "continue" and column in above:
                owner, index = above[column]
                owner[index] = owner[index]._replace(rows=owner[index].rows + 1)
            else:
                above[column] = cells, len(cells)
                cells.append(Spanning(_text(cell), cell.grid_span))
            column += cell.grid_span
        rows.append(cells)
    return rows


def _text(element: Any) -> str:
    """What Word shows, with ^ and _ before what is raised or lowered."""
    text, script = "", ""
    for child in element:
        if child.tag in _UNSEEN or child.find(f"{_W}rPr/{_W}vanish") is not None:
            continue
        own = _own_text(child)
        if child.tag == f"{_W}r" and own:
            mark = _SCRIPTS.get(_setting(child, "vertAlign", "val"), "") * bool(own.strip())
            own, script = mark * (mark != script) + own, mark
        text += own
    return text


def _own_text(element: Any) -> str:
    if element.tag in (f"{_W}t", f"{_MATH}t"):
        symbols = _setting(element.getparent(), "rFonts", "ascii") == "Symbol"
        return _from_symbols(element.text or "") if symbols else element.text or ""
    if element.tag == f"{_W}sym":
        known = element.get(f"{_W}font") == "Symbol"
        return _from_symbols(chr(int(element.get(f"{_W}char"), 16))) if known else "\ufffd"
    return _SHOWN_AS.get(element.tag, "") + _text(element)


def _from_symbols(text: str) -> str:
    own = (chr(ord(c) - 0xF000) if "\uf020" <= c <= "\uf0ff" else c for c in text)
    return "".join(own).translate(_SYMBOL_FONT)


def _setting(run: Any, name: str, key: str) -> str:
    found = run.find(f"{_W}rPr/{_W}{name}")
    return "" if found is None else found.get(f"{_W}{key}", "")
