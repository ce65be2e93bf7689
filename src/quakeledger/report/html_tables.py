"""Rows as HTML tables, and users' names as safe file names."""

import hashlib
import re
from collections.abc import Collection, Sequence
from datetime import datetime
from html import escape
from typing import Any

from markupsafe import Markup

from quakeledger.presentation.text import format_value
from quakeledger.schema.rows import Row

HEADINGS = {
    "event_id": "Event",
    "mw": "Mw",
    "mw_lo": "68% from",
    "mw_hi": "to",
    "m0_nm": "M₀ (N m)",
    "fc_hz": "fc (Hz)",
    "fc_lo_hz": "68% from",
    "fc_hi_hz": "to",
    "fc_resolved": "fc resolved",
    "radius_m": "Radius (m)",
    "stress_drop_mpa": "Stress drop (MPa)",
    "stress_drop_lo_mpa": "68% from",
    "stress_drop_hi_mpa": "to",
    "t_star_s": "t* (s)",
    "depth_km": "Depth (km)",
    "distance_km": "Distance (km)",
    "dc_percent": "DC (%)",
    "k": "k",
    "run_id": "Run ID",
    "reported_id": "ID in its source",
    "column_name": "Column",
}


def heading(column: str) -> str:
    plain = re.sub(r"(\d)$", r" \1", column.removeprefix("n_").replace("_", " "))
    return HEADINGS.get(column, plain.capitalize())


def file_stem(name: str) -> str:
    """Readable, and distinct for distinct names even where the file system ignores case."""
    readable = re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-")[:60]
    return f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:10]}".lstrip("-")


def event_page(event_id: str) -> str:
    return f"events/{file_stem(event_id)}.html"


def label_page(label: str) -> str:
    return f"labels/{file_stem(label)}.html"


class TableWriter:
    """Labels and events that have a page become links. A column that is all unknown is dropped."""

    def __init__(self, root: str, labels: Collection[str], events: Collection[str]) -> None:
        self._root = root
        self._pages = {"label": (labels, label_page), "event_id": (events, event_page)}

    def __call__(self, rows: Sequence[Row], columns: str) -> Markup:
        classes = {
            name: _css_class(known)
            for name in columns.split()
            if (known := next((r[name] for r in rows if r.get(name) is not None), None)) is not None
        }
        head = "".join(f"<th{css}>{escape(heading(name))}</th>" for name, css in classes.items())
        cells = ([self._cell(n, row.get(n), css) for n, css in classes.items()] for row in rows)
        body = "\n".join(f"<tr>{''.join(line)}</tr>" for line in cells)
        return Markup(
            f'<div class="scroll"><table class="sortable"><thead><tr>{head}</tr></thead>'
            f"<tbody>{body}</tbody></table></div>"
        )

    def _cell(self, column: str, value: Any, css: str) -> str:
        text = escape(format_value(value, column))
        if value is None:
            return f"<td{css}>{text}</td>"
        if column in self._pages and value in self._pages[column][0]:
            text = f'<a href="{self._root}{self._pages[column][1](value)}">{text}</a>'
        return f'<td{css} data-value="{escape(str(value)[:60])}">{text}</td>'


def _css_class(value: Any) -> str:
    if isinstance(value, datetime):
        return ' class="time"'
    return ' class="number"' if type(value) in (int, float) else ""
