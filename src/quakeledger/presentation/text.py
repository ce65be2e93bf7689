"""Values and tables as text that a person reads."""

import math
import textwrap
from datetime import datetime
from decimal import Decimal
from html import escape
from typing import Any

import pyarrow as pa

from quakeledger.schema.errors import InputError

GAP = "  "
NULL = "-"
NARROWEST_TEXT = 24
LONGEST_LIST = 4
DECIMALS = {
    **dict.fromkeys(("mw", "mw_lo", "mw_hi", "ml", "magnitude", "variance_reduction"), 2),
    **dict.fromkeys(("latitude", "longitude"), 4),
    **dict.fromkeys(("strike1", "dip1", "rake1", "strike2", "dip2", "rake2", "dc_percent"), 0),
}


def printable(text: str) -> str:
    """Text from a user's file, unable to move the cursor or recolour the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else " " if c.isspace() else "�" for c in text)


def format_value(value: Any, column: str = "") -> str:
    """Four significant digits, or the decimals usual for the column."""
    match value:
        case None:
            return NULL
        case bool():
            return str(value).lower()
        case Decimal() if value == value.to_integral_value():
            return str(value)
        case float() | Decimal():
            return _format_number(float(value), DECIMALS.get(column))
        case datetime():
            return value.replace(tzinfo=None).isoformat(" ", "milliseconds").removesuffix(".000")
        case pa.MonthDayNano():
            return _format_interval(value)
        case dict():
            pairs = (f"{printable(key)}: {format_value(item, key)}" for key, item in value.items())
            return f"{{{', '.join(pairs)}}}"
        case tuple():  # an entry of a map
            return ": ".join(map(format_value, value))
        case list():
            shown = ", ".join(format_value(item) for item in value[:LONGEST_LIST])
            return f"[{shown}, ... {len(value)} in all]" if value[LONGEST_LIST:] else f"[{shown}]"
        case bytes():
            return f"<{len(value)} bytes>"
    return printable(str(value))


def seconds_text(nanoseconds: int) -> str:
    return f"{Decimal(nanoseconds).scaleb(-9).normalize():f}"


def _format_interval(span: pa.MonthDayNano) -> str:
    parts = [f"{count} {unit}" for count, unit in ((span.months, "mo"), (span.days, "d")) if count]
    if span.nanoseconds or not parts:
        parts.append(f"{seconds_text(span.nanoseconds)} s")
    return " ".join(parts)


def python_values(column: pa.Array | pa.ChunkedArray) -> list[Any]:
    """Times that Python cannot hold, too fine or too remote, come as text."""
    try:
        return list(column.to_pylist())
    except (ValueError, OverflowError):
        if pa.types.is_temporal(column.type):
            return list(column.cast(pa.string()).to_pylist())
        raise InputError(
            f"A column of type {column.type} holds a time that cannot be printed. "
            "Cast the column to VARCHAR."
        ) from None


def _format_number(value: float, decimals: int | None) -> str:
    if not math.isfinite(value):
        return str(value)
    if decimals is not None:
        return f"{value:.{decimals}f}"
    if 1e3 <= abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value:.4g}"


def _is_numeric(arrow_type: pa.DataType) -> bool:
    types = pa.types
    return bool(
        types.is_integer(arrow_type)
        or types.is_floating(arrow_type)
        or types.is_decimal(arrow_type)
    )


def _cells(table: pa.Table) -> list[list[str]]:
    """Each column as its heading followed by its values."""
    return [
        [printable(name), *(format_value(value, name) for value in python_values(column))]
        for name, column in zip(table.column_names, table.columns, strict=True)
    ]


def _fit_widths(natural: list[int], wrappable: list[bool], width: int) -> list[int]:
    """Narrow the widest text until all fits. If it cannot, columns keep a readable width."""
    widths = list(natural)
    while sum(widths) + len(GAP) * (len(widths) - 1) > width:
        candidates = [i for i, w in enumerate(widths) if wrappable[i] and w > NARROWEST_TEXT]
        if not candidates:
            return [min(w, width * 5 // 8) for w in natural]
        widths[max(candidates, key=widths.__getitem__)] -= 1
    return widths


def _blocks(widths: list[int], width: int, key_columns: int) -> list[list[int]]:
    """Columns dealt into blocks that fit; each block repeats the leading key columns."""
    keys = [i for i in range(key_columns) if sum(widths[: i + 1]) <= width // 3]
    blocks: list[list[int]] = [[]]
    for index, needed in enumerate(widths):
        if blocks[-1] and sum(widths[i] + len(GAP) for i in blocks[-1]) + needed > width:
            blocks.append(list(keys))
        blocks[-1].append(index)
    return blocks


def table_text(table: pa.Table, width: int = 80, max_rows: int | None = None) -> str:
    """A table within `width` columns. Long text wraps and spare columns follow; no value is cut."""
    shown = table if max_rows is None else table.slice(0, max_rows)
    cells = _cells(shown)
    numeric = [_is_numeric(field.type) for field in table.schema]
    natural = [max(map(len, column)) for column in cells]
    widths = _fit_widths(natural, [not is_number for is_number in numeric], width)

    def row_lines(block: list[int], row: int) -> list[str]:
        wrapped = [_wrap_cell(cells[i][row], widths[i]) for i in block]
        return [
            GAP.join(
                (str.rjust if numeric[i] else str.ljust)("".join(lines[n : n + 1]), widths[i])
                for i, lines in zip(block, wrapped, strict=True)
            ).rstrip()
            for n in range(max(map(len, wrapped), default=0))
        ]

    parts = []
    for block in _blocks(widths, width, min(2, [*numeric, True].index(True))):
        lines = [*row_lines(block, 0), GAP.join("-" * widths[i] for i in block)]
        lines += [line for row in range(len(shown)) for line in row_lines(block, row + 1)]
        parts.append("\n".join(lines))
    more = f"\n... and {len(table) - len(shown):,} more rows" if len(shown) < len(table) else ""
    return "\n\n".join(parts) + more


def _wrap_cell(cell: str, width: int) -> list[str]:
    if len(cell) <= width and "\n" not in cell:
        return [cell]
    return textwrap.wrap(cell, width, break_on_hyphens=False) or [""]


def wrap_text(text: str, width: int = 80) -> str:
    """Wrap each line under its own indentation; paths and hashes stay whole."""
    wrapped = []
    for line in printable(text).splitlines():
        lead = line[: len(line) - len(line.lstrip(" │├└─-"))]
        indent = "".join("│" if c in "│├" else " " for c in lead)
        wrapped.append(
            textwrap.fill(
                line,
                width,
                subsequent_indent=indent,
                break_long_words=False,
                break_on_hyphens=False,
            )
        )
    return "\n".join(wrapped)


def table_html(table: pa.Table, max_rows: int | None = None) -> str:
    shown = table if max_rows is None else table.slice(0, max_rows)
    classes = [' class="number"' if _is_numeric(field.type) else "" for field in table.schema]

    def row_html(tag: str, cells: tuple[str, ...]) -> str:
        pairs = zip(classes, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{css}>{escape(cell)}</{tag}>' for css, cell in pairs)}</tr>"

    head, *rows = list(zip(*_cells(shown), strict=True)) or [()]
    body = "".join(row_html("td", row) for row in rows)
    more = f"<p>{len(shown):,} of {len(table):,} rows</p>" if len(shown) < len(table) else ""
    return f"<table><thead>{row_html('th', head)}</thead><tbody>{body}</tbody></table>{more}"
