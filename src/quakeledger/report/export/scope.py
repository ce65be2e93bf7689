"""What is exported: one version of a label or the whole catalogue, for some of its events."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter

import pyarrow as pa

from quakeledger.access.parameter_rows import PLACE
from quakeledger.catalog.snapshot import Snapshot, listing
from quakeledger.report.overview import HEADLINES
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.run import Run
from quakeledger.schema.tables import RELATIONS, TABLES


@dataclass
class Scope:
    """Writers add to `warnings`."""

    snapshot: Snapshot
    run: Run | None
    where: str | None = None
    view: str | None = None
    sql: str | None = None
    columns: Sequence[str] = ()
    warnings: list[str] = field(default_factory=list)

    @property
    def version(self) -> Run:
        """For a format that describes a run."""
        if self.run is None:
            raise InputError("This format describes a label. Name one: export LABEL --format ...")
        return self.run

    def source(self, view: str) -> str:
        """The view's rows that belong to the selection's label, for a FROM clause."""
        if self.run is None:
            return view
        if view not in TABLES:
            raise InputError(f"'{view}' is not stored by label. Leave out the label, or use --sql.")
        return self.snapshot.relation(view, self.run)

    @cached_property
    def main_view(self) -> str:
        if self.view is not None:
            if self.view not in RELATIONS:
                raise InputError(f"There is no view '{self.view}'. {suggest(self.view, RELATIONS)}")
            return self.view
        if self.run is None:
            return "events"
        others = (name for name in self.run.files if name in TABLES and name != "inputs")
        held = (name for name in (*HEADLINES, *others) if self.snapshot.has(self.run, name))
        return next(held, "inputs")

    @cached_property
    def events(self) -> list[Row]:
        """In order of time. Those of an old version may have left the `events` view."""
        events = self.snapshot.select_events(self.where).to_pylist()
        if self.run is None:
            return events
        tables = [name for name in HEADLINES if self.snapshot.has(self.run, name)]
        held = {
            event_id
            for name in tables
            for event_id in self.snapshot.read(name, self.run, columns=["event_id"])[0].to_pylist()
        }
        events = [event for event in events if event["event_id"] in held]
        gone = held - {event["event_id"] for event in events} if self.where is None else set()
        return events + [{"event_id": event_id} for event_id in sorted(gone)]

    def by_event(
        self, table: str, event_ids: Collection[str], condition: str = "true", whole: bool = False
    ) -> dict[str, list[Row]]:
        """With `whole`, the rows of every other label and of none come too."""
        source = self.source(table)
        if whole and self.run is not None:
            others = f"FROM {table} WHERE label IS DISTINCT FROM ?"
            source = f"(FROM {source} UNION ALL {others})"
        rows = self.snapshot.query(
            f"FROM {source} SEMI JOIN wanted USING (event_id) WHERE {condition} ORDER BY ALL",
            [self.run.label] if whole and self.run is not None else [],
            wanted=listing("event_id", event_ids),
        )
        return grouped(rows.to_pylist(), itemgetter("event_id"))

    @cached_property
    def table(self) -> pa.Table:
        """The rows for a format that holds one table."""
        table = self._view_table() if self.sql is None else self.snapshot.user_query(self.sql)
        for name in self.columns:
            if name not in table.column_names:
                raise InputError(
                    f"There is no column '{name}'. {suggest(name, table.column_names)}"
                )
        return table.select(list(self.columns)) if self.columns else table

    def _view_table(self) -> pa.Table:
        view = self.main_view
        names = [column.name for column in RELATIONS[view].columns]
        if "event_id" not in names:
            if self.where is not None:
                raise InputError(f"--where picks events, and '{view}' has none. Use --sql.")
            return self.snapshot.query(f"FROM {self.source(view)}")
        # Results get their event's time and place beside its ID.
        added = [] if set(names) & set(PLACE) else list(PLACE)
        after = names.index("event_id") + 1
        shown = [f'r."{name}"' for name in names]
        shown[after:after] = [f'e."{name}"' for name in added]
        keys = [n for n in ("label", "wave", "network", "station", "solution") if n in names]
        trials_too = view != "moment_tensors" or self.view is not None or self._is_published
        return self.snapshot.query(
            f"SELECT {', '.join(shown)} FROM {self.source(view)} r "
            f"{'LEFT' if self.where is None else ''} JOIN chosen e USING (event_id) "
            f"WHERE {'true' if trials_too else 'r.preferred'} "
            f"ORDER BY {', '.join(['e.time', 'r.event_id', *(f'r.{key}' for key in keys)])}",
            chosen=self.snapshot.select_events(self.where),
        )

    @property
    def _is_published(self) -> bool:
        return self.run is not None and not self.snapshot.has(self.run, "tensor_traces")
