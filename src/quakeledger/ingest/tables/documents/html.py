"""HTML tables, through lxml."""

import re
from collections.abc import Iterator
from typing import Any

from quakeledger.ingest.tables.documents.found import FoundTable, Spanning, laid_out, notes
from quakeledger.ingest.tables.lines import CAPTION
from quakeledger.ingest.text import decode
from quakeledger.schema.errors import InputError

LEVELS_TO_A_CAPTION = 4
_UNSEEN = ("script", "style", "annotation", "annotation-xml")
_BLOCKS = ("br", "p", "div", "li")
_MARKS = {"sup": "^", "sub": "_", "msup": "^", "msub": "_"}


def tables(content: bytes, name: str) -> Iterator[FoundTable]:
    from lxml import etree

    parser = etree.HTMLParser(encoding="utf-8", no_network=True, remove_comments=True)
    root = etree.fromstring(decode(content).encode(), parser)
    if fatal := parser.error_log.filter_from_fatals():
        raise InputError(f"{name} cannot be read to its end ({fatal[0].message}). Save it again.")
    for table in () if root is None else root.xpath("//table[not(.//table)]"):
        rows = ([_cell(cell) for cell in row.xpath("td|th")] for row in table.iter("tr"))
        yield FoundTable(notes([_caption(table)]) + laid_out(rows, name))


def _cell(cell: Any) -> Spanning:
    spans = (re.match(r"\d{1,6}", cell.get(key, "").strip()) for key in ("colspan", "rowspan"))
    return Spanning(_text(cell), *(int(span[0]) if span else 1 for span in spans))


def _text(element: Any) -> str:
    """What a browser shows, with ^ and _ before what is raised or lowered."""
    tag = element.tag if isinstance(element.tag, str) else "script"
    hidden = "hidden" in element.attrib or re.search(r"display: ?none", element.get("style") or "")
    if tag in _UNSEEN or hidden:
        return ""
    parts = [_text(child) + (child.tail or "") for child in element]
    if tag in ("msup", "msub"):
        return _MARKS[tag].join(part.strip() for part in parts)
    text = (element.text or "") + "".join(parts)
    if tag in _MARKS:
        return _MARKS[tag] + text.strip() if text.strip() else text
    return f" {text} " if tag in _BLOCKS else text


def _caption(table: Any) -> str:
    """Its own, or the words 'Table 2...' just before it or before what wraps it."""
    for caption in table.xpath("caption|ancestor::figure[1]/figcaption"):
        return _text(caption)
    for element in [table, *table.iterancestors()][:LEVELS_TO_A_CAPTION]:
        for before in element.xpath("preceding-sibling::*[normalize-space()][1]"):
            is_table = before.xpath("descendant-or-self::table")
            return text if not is_table and CAPTION.match(text := _text(before).strip()) else ""
    return ""
