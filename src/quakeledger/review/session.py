"""What a review holds between requests. It follows commits that other processes make."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.store import Store
from quakeledger.review.listing import Listing
from quakeledger.schema.errors import InputError, QuakeledgerError
from quakeledger.schema.execution import Execution
from quakeledger.schema.rows import Row
from quakeledger.schema.run import Run

if TYPE_CHECKING:
    from quakeledger.review.bench import Bench

_FROM_RECORDS = ("spectra", "tensor_traces")


class Session:
    """It serves one request at a time. The first page loads no numerical code."""

    def __init__(
        self, store: Store, label: str | None, read_only: bool, author: str | None
    ) -> None:
        self.store, self.read_only, self._author = store, read_only, author
        self._snapshot = store.snapshot().quick()
        self._first = label and self._snapshot.version(label).label
        self.listing = lru_cache(maxsize=4)(self._listing)
        self.bench = lru_cache(maxsize=8)(self._bench)

    @property
    def snapshot(self) -> Snapshot:
        if max(self.store.revisions(), default=0) != self._snapshot.revision:
            self._snapshot = self.store.snapshot().quick()
            self.listing.cache_clear()
            self.bench.cache_clear()
        return self._snapshot

    @property
    def labels(self) -> list[str]:
        return self._holding("source_parameters", "moment_tensors")

    def _holding(self, *tables: str) -> list[str]:
        snapshot = self.snapshot
        return [
            n for n, run in snapshot.labels.items() if any(snapshot.has(run, t) for t in tables)
        ]

    def label(self, asked: str | None) -> str | None:
        """By default the first that was computed from recordings."""
        if name := asked or self._first:
            return self.snapshot.version(name).label
        return next(iter(self._holding(*_FROM_RECORDS) + self.labels), None)

    def measuring(self, label: str | None) -> Run | None:
        """The label that read the recordings behind this one, if any did."""
        run = self.snapshot.labels.get(label or "")
        while run and not any(self.snapshot.has(run, table) for table in _FROM_RECORDS):
            source = run.settings.get("of")
            newest = source and self.snapshot.labels.get(self.snapshot.version(source).label or "")
            run = newest if newest and newest.label != run.label else None
        return run

    def _listing(self, label: str | None) -> Listing:
        return Listing(self._snapshot, label)

    def _bench(self, run_id: str, event_id: str) -> "Bench":
        from quakeledger.review.bench import Bench

        return Bench(self._snapshot, self._snapshot.run(run_id), event_id)

    def commit(self, label: str | None, pending: Sequence[Row], reason: str) -> list[str]:
        """Commit the decisions, and renew the label that they were tried on."""
        from quakeledger.review.bench import proposals
        from quakeledger.runs.decisions import decide
        from quakeledger.runs.driver import commit
        from quakeledger.runs.kinds import kind_of
        from quakeledger.runs.request import Request

        if not pending:
            raise InputError("There is no decision to commit.")
        stored = decide(self.store, partial(proposals, pending=pending), reason, self._author)
        notes = [stored.note, *stored.warnings]
        if run := self.measuring(label):
            try:
                request = Request.to_renew(self.store.snapshot(), run, Execution(jobs=1))
                notes.append(commit(kind_of(run), request).note)
            except QuakeledgerError as error:
                notes.append(f"'{run.label}' could not be renewed. {error}")
        return notes
