"""What `locate` and `magnitude` share: events done in resumable batches, under a label."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TypeVar

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.wording import counted
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.output import Output
from quakeledger.schema.arrow import as_rows
from quakeledger.schema.rejected import Rejected
from quakeledger.schema.rows import EventRow, Row
from quakeledger.schema.tables import TABLES
from quakeledger.workers import batches

Batch = TypeVar("Batch")

EVENTS_PER_BATCH = 20


class Collected:
    """A batch's rows, by table."""

    def __init__(self, stage: str) -> None:
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.rejected = Rejected(stage)

    def tables(self) -> Tables:
        tables = {name: as_rows(TABLES[name], rows) for name, rows in self.rows.items()}
        return tables | {"rejections": self.rejected.table()}


def fill_batches(
    output: Output,
    work: Callable[[Batch], Tables],
    make_batch: Callable[[Sequence[EventRow]], Batch],
    events: Sequence[EventRow],
    description: str,
) -> None:
    parts = batches(events, EVENTS_PER_BATCH)
    names = list(map(str, range(len(parts))))
    output.write_all(output.map(work, names, lambda n: make_batch(parts[n]), description))


def summary_line(output: Output, table: str, outcome: str) -> str:
    left_out = output.count("rejections")
    line = f"{outcome} for {counted(output.count(table), 'event')}"
    return line + f"; {left_out:,} in rejections" * bool(left_out)


def unknown_stations(snapshot: Snapshot, key: str, codes: Sequence[str]) -> list[str]:
    """A warning for corrections that can apply to no station."""
    known = set(snapshot.query("SELECT DISTINCT station FROM stations")["station"].to_pylist())
    if unknown := sorted(set(codes) - known):
        return [f"{key} names {', '.join(unknown)}, but no station has such a code."]
    return []
