"""What a command gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from typing import Any

import pyarrow as pa

from quakeledger.presentation.text import table_html, table_text, wrap_text
from quakeledger.schema.run import Run


@dataclass(frozen=True)
class Section:
    """One part of what a person reads: a table, or text whose lines keep their indentation."""

    title: str
    body: pa.Table | str
    max_rows: int | None = 20


@dataclass(frozen=True, repr=False)
class Result:
    """An Arrow table with an account of it. It answers to the table's attributes too.

    `table` is what `--format csv|json` prints, unless there is a `document` for JSON. People are
    shown `sections`, or the table if there are none. `notes` and `warnings` go to stderr, and
    `ok=False` is exit status 1.
    """

    table: pa.Table
    sections: list[Section] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    document: Any = None
    run: Run | None = None
    ok: bool = True

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "table":
            raise AttributeError(name)
        return getattr(self.table, name)

    def __getitem__(self, key: Any) -> Any:
        return self.table[key]

    def __len__(self) -> int:
        return len(self.table)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.table.__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        return "\n".join([result_text(self), *self.notes, *self.warnings])

    def _repr_html_(self) -> str:
        return result_html(self)


def _sections(result: Result) -> list[Section]:
    return result.sections or [Section("", result.table)]


def result_text(result: Result, width: int = 80, emphasise: Callable[[str], str] = str) -> str:
    parts = []
    for section in _sections(result):
        title = emphasise(wrap_text(section.title, width)) if section.title else ""
        if isinstance(section.body, str):
            body = wrap_text(section.body, width)
        else:
            body = table_text(section.body, width, section.max_rows)
        parts.append("\n".join(filter(None, [title, body])))
    return "\n\n".join(parts)


def section_html(section: Section) -> str:
    """Its body, without the title."""
    if not isinstance(section.body, str):
        return table_html(section.body, section.max_rows)
    if "\n" in section.body:
        return f"<pre>{escape(wrap_text(section.body, 120))}</pre>"
    return f"<p>{escape(section.body)}</p>"


def result_html(result: Result) -> str:
    parts = [
        (f"<h4>{escape(section.title)}</h4>" if section.title else "") + section_html(section)
        for section in _sections(result)
    ]
    parts += [f"<p>{escape(note)}</p>" for note in result.notes]
    parts += [f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in result.warnings]
    return "".join(parts)
