"""A table as a document holds it, and cells that span columns or rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from quakeledger.ingest.tables.lines import CAPTION, MAX_CELLS, MAX_COLUMNS, Line
from quakeledger.ingest.tables.markup import plain
from quakeledger.schema.errors import InputError


@dataclass
class FoundTable:
    """`lines` holds its caption and footnotes too, each as one cell."""

    lines: list[Line]

    @property
    def caption(self) -> str:
        return next((plain(line.text) for line in self.lines if CAPTION.match(line.text)), "")

    @property
    def header(self) -> str:
        return next((plain(" | ".join(t.filled)) for t in self.lines if len(t.filled) > 1), "")

    @property
    def n_rows(self) -> int:
        return sum(line.is_data and not line.is_units for line in self.lines)

    @property
    def pages(self) -> str | None:
        pages = sorted({line.page for line in self.lines if line.page})
        return "-".join(map(str, dict.fromkeys(pages[:1] + pages[-1:]))) or None


class Spanning(NamedTuple):
    text: str
    columns: int = 1
    rows: int = 1


def laid_out(rows: Iterable[list[Spanning]], name: str) -> list[Line]:
    """A value that spans rows holds for each of them. A header's name stands once."""
    lines: list[Line] = []
    held: dict[int, tuple[int, str]] = {}  # by column: the last row that is covered, and its text
    n_cells = 0
    for number, cells in enumerate(rows):
        line, starts = Line(0, []), []
        for cell in [*cells, None]:
            while held.get(len(line.cells), (-1, ""))[0] >= number:
                line.cells.append(held[len(line.cells)][1])
            if cell is None or len(line.cells) > MAX_COLUMNS:
                break
            starts.append((len(line.cells), cell))
            line.spans[len(line.cells)] = width = min(max(cell.columns, 1), MAX_COLUMNS)
            line.cells += [" ".join(cell.text.split()), *[""] * (width - 1)]
        for start, cell in starts:
            for column in range(start, start + line.spans[start]) if cell.rows > 1 else ():
                held[column] = number + cell.rows - 1, line.cells[column] * line.is_data
        lines.append(line)
        if (n_cells := n_cells + len(line.cells)) > MAX_CELLS:
            raise InputError(f"{name} has a table of more than {MAX_CELLS:,} cells. Split it.")
    return lines


def notes(texts: Iterable[str]) -> list[Line]:
    return [Line(0, [" ".join(text.split())]) for text in texts if text.strip()]
