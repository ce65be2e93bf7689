"""The tables of an HTML, Word or PDF document. Their rows are numbered through the document."""

import re
from dataclasses import replace
from functools import lru_cache
from itertools import count

from quakeledger.ingest.tables.documents.found import FoundTable
from quakeledger.ingest.tables.lines import Line
from quakeledger.ingest.text import decode
from quakeledger.schema.errors import InputError

TABLES_SHOWN = 12


def format_of(content: bytes) -> str:
    """Empty for what is no document."""
    if b"%PDF-" in content[:1024]:
        return "PDF"
    if content.startswith(b"PK\x03\x04"):
        return "Word" * (b"word/" in content)
    start = decode(content[:4096])
    return "HTML" * bool(re.search(r"(?im)^\s*<(!doctype html|html|table|body|div|h\d|p)\b", start))


@lru_cache(maxsize=1)
def _found(content: bytes, name: str) -> list[FoundTable]:
    from quakeledger.ingest.tables.documents import html, pdf, word

    read = {"PDF": pdf.tables, "Word": word.tables, "HTML": html.tables}[format_of(content)]
    tables = [table for table in read(content, name) if table.n_rows]
    numbers = count(1)
    for table in tables:
        for line in table.lines:
            line.number = next(numbers)
    return tables


def tables_of(content: bytes, name: str) -> list[FoundTable]:
    if not (tables := _found(content, name)):
        raise InputError(
            f"{name} holds no table of numbers that can be found. If it shows one as a picture, "
            "type it out; otherwise copy it into a text file or a spreadsheet."
        )
    return tables


def chosen_lines(content: bytes, name: str, number: int | None) -> list[Line]:
    tables = tables_of(content, name)
    if number is None and len(tables) == 1:
        number = 1
    if number is None or number > len(tables):
        listing = "".join(
            f"\n  --table {n}  {(table.caption or table.header)[:70]}"
            for n, table in enumerate(tables[:TABLES_SHOWN], 1)
        )
        raise InputError(
            f"{name} holds {len(tables)} table{'s' * (len(tables) > 1)}, which --list-tables "
            f"describes. Choose with:{listing}"
        )
    return [replace(line, cells=list(line.cells)) for line in tables[number - 1].lines]
