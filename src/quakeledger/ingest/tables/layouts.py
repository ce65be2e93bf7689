"""Which format a file is in, and its lines."""

import re
from collections import Counter

from quakeledger.ingest.delimited import split_records
from quakeledger.ingest.tables import documents
from quakeledger.ingest.tables.aligned import aligned_lines
from quakeledger.ingest.tables.headerless import bare_lines
from quakeledger.ingest.tables.latex import is_latex, latex_lines
from quakeledger.ingest.tables.lines import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_LINE_LENGTH,
    MAX_OTHER_LINES,
    MAX_ROWS,
    Line,
    is_rule,
)
from quakeledger.ingest.tables.packed import unpacked
from quakeledger.ingest.tables.workbook import is_workbook, workbook_lines
from quakeledger.ingest.text import decode
from quakeledger.schema.errors import InputError
from quakeledger.schema.table_spec import TableOptions

ALIGNED = "aligned text"
SAMPLE_LINES = 120
_VALUES = re.compile(r"\d +[-+]?\d+[.,]\d|\d  +\S|\d +\d+ +\d")
_SEPARATORS = {"\t": "TSV", "|": "Markdown", ";": "CSV", ",": "CSV"}


def split_lines(content: bytes, name: str, options: TableOptions) -> tuple[str, list[Line]]:
    """The format's name, and every line that holds something."""
    content, skip = unpacked(content, name), set(options.skip_lines)
    if is_workbook(content):
        layout, lines = "xlsx", workbook_lines(content, name, options.sheet or options.table)
    elif layout := documents.format_of(content):
        lines = documents.chosen_lines(content, name, options.table)
    elif options.table not in (None, 1):
        raise InputError(f"{name} is text, and holds one table. Leave out --table.")
    else:
        split = _text_lines if options.names is None else bare_lines
        layout, lines = split(_checked_text(content, name, skip), name)
    lines = [line for line in lines if line.number not in skip and not is_rule(line.text)]
    for line in lines:
        if any(line.cells[MAX_COLUMNS:]):
            raise _too_large(f"{name}, line {line.number},", f"{MAX_COLUMNS} columns")
        del line.cells[MAX_COLUMNS:]
    if sum(len(line.cells) for line in lines) > MAX_CELLS:
        raise _too_large(name, f"{MAX_CELLS:,} cells")
    return layout, lines


def _too_large(what: str, limit: str) -> InputError:
    return InputError(f"{what} has more than {limit}, the limit for a table. Split or trim it.")


def _checked_text(content: bytes, name: str, skip: set[int]) -> str:
    text = re.sub(r"\x1b\[[\d;]*m", "", decode(content))  # a terminal's colours
    if "\0" in text:
        raise InputError(
            f"{name} is in no format that tables are read from. Save it as CSV, TSV, plain text, "
            "Markdown, LaTeX, HTML, xlsx, docx or PDF."
        )
    if text.count("\n") > MAX_ROWS + MAX_OTHER_LINES:
        raise _too_large(name, f"{MAX_ROWS:,} rows")
    if max(map(text.count, "\t|;,&")) > MAX_CELLS:
        raise _too_large(name, f"{MAX_CELLS:,} cells")
    lines = text.replace("\f", " ").split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_LENGTH:
            raise _too_large(f"{name}, line {number},", f"{MAX_LINE_LENGTH:,} characters")
    return "\n".join("" if n in skip else line for n, line in enumerate(lines, 1))


def _text_lines(text: str, name: str) -> tuple[str, list[Line]]:
    if is_latex(text):
        return "LaTeX", latex_lines(text)
    text = re.sub(r"(?i)\Asep=.(?=\n)", "", text)  # a hint that spreadsheets write
    sample = "\n".join(re.findall(r"(?m)^.*\S.*$", text[: 2**18])[:SAMPLE_LINES])
    separator = max(_SEPARATORS, key=lambda s: _values_split_by(sample, s))
    if not _values_split_by(sample, separator):
        return ALIGNED, aligned_lines(text)
    lines = _delimited_lines(text, separator, name)
    return _SEPARATORS[separator], _without_padding(lines) if separator == "\t" else lines


def _values_split_by(sample: str, separator: str) -> int:
    """How many values the separator lays bare, under a line of words that it splits too."""
    try:
        lines = _delimited_lines(sample, separator, "")
    except InputError:  # an open quotation mark, to be reported once the separator is known
        lines = _delimited_lines(sample.replace('"', ""), separator, "")
    widths = Counter(len(line.cells) for line in lines if line.is_data)
    if not widths:
        return 0
    width = widths.most_common(1)[0][0]
    rows = [line for line in lines if line.is_data and len(line.cells) == width]
    above = [line for line in lines if line.number < rows[0].number and not line.is_data]
    matched = any(len(line.filled) > 1 and len(line.cells) == width for line in above)
    named = any(len(line.filled) > 1 and line.n_names for line in above)
    # Aligned text may have a tab here and there, or commas for decimal marks.
    spaced = any(re.search(r"\d  +\S", cell) for row in rows for cell in row.cells)
    if separator == "\t":
        split = matched or named or not any(_VALUES.search(cell) for cell in rows[0].cells)
    else:
        split = (matched or named or " " not in sample) and not (spaced and separator == ",")
        split |= matched and any(line.n_names and len(line.cells) == width for line in above)
    return sum(row.n_values for row in rows) if split else 0


def _delimited_lines(text: str, separator: str, name: str) -> list[Line]:
    if separator != "|":
        return [Line(number, cells) for number, cells in split_records(text, separator, name)]
    lines = []
    for number, row in enumerate(text.split("\n"), 1):
        inner = re.sub(r"^\s*\|(.*?)(?:(?<!\\)\|\s*)?$", r"\1", row)
        lines.append(Line(number, [cell.strip() for cell in re.split(r"(?<!\\)\|", inner)]))
    return lines


def _without_padding(lines: list[Line]) -> list[Line]:
    """Undo runs of tabs that only line the columns up on a screen."""
    wide = [line for line in lines if len(line.filled) > 1]
    ragged = len({len(line.cells) for line in wide}) > 1
    if ragged and len({len(line.filled) for line in wide}) == 1:
        return [Line(line.number, line.filled) for line in lines]
    return lines
