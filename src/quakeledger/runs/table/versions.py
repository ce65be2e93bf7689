"""Committing a study, and reading it back from the catalogue's own record."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.store import Store
from quakeledger.ingest.tables.grid import read_grid
from quakeledger.ingest.tables.table import Column, PrintedTable
from quakeledger.presentation.prose import listed
from quakeledger.runs.driver import Stored, commit
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.table.rows import Version
from quakeledger.schema.errors import InputError
from quakeledger.schema.reported import EVENT_TABLES
from quakeledger.schema.run import Input, Run
from quakeledger.schema.table_spec import Correction, TableSpec


@dataclass(frozen=True)
class Publication:
    """A study's tables with the way that each is read, and the files behind them."""

    spec: TableSpec
    tables: Sequence[PrintedTable]
    inputs: Sequence[Input]

    def with_corrections(self, corrections: Sequence[Correction]) -> "Publication":
        return replace(self, spec=self.spec.model_copy(update={"corrections": tuple(corrections)}))

    @property
    def settings(self) -> dict[str, Any]:
        tables = [
            table.options.model_dump(exclude={"columns"})
            | {"file": table.name, "sha256": table.sha256}
            | {"reading": [asdict(column) for column in table.columns]}
            for table in self.tables
        ]
        return json.loads(json.dumps(self.spec.model_dump() | {"tables": tables}))

    def version(self, snapshot: Snapshot, label: str) -> Version:
        # Corrections change a table's texts, so each version works on its own copy.
        tables = [table.selected() for table in self.tables]
        return Version(snapshot, label, self.spec, tables)


def recorded(
    snapshot: Snapshot, settings: dict[str, Any], inputs: Sequence[Input] = ()
) -> Publication:
    """A run's study, from its settings and the store's copies of its tables."""
    entries = settings["tables"]
    options = [{k: v for k, v in e.items() if k not in ("sha256", "reading")} for e in entries]
    spec = TableSpec.model_validate(settings | {"tables": options})
    tables = []
    for entry, own in zip(entries, spec.tables, strict=True):
        content = snapshot.store.stored_input(entry["sha256"])
        grid = read_grid(content, entry["file"], own)
        columns = [Column(**column) for column in entry["reading"]]
        if len(columns) != len(grid.headers):
            raise InputError(f"{grid.name} is now split into other columns. Ingest it again.")
        tables.append(PrintedTable(grid, entry["sha256"], own, columns))
    return Publication(spec, tables, inputs)


def commit_study(
    store: Store, label: str, publication: Publication, checked: Version
) -> list[Stored]:
    """Commit a study as printed, and then, if its spec has corrections, as corrected.

    `checked` is its last version, built beforehand so that a mistake in it stores nothing.
    """
    with store.writing():  # matching must see every event
        current = store.snapshot().labels.get(label)
        held = _corrections_held(current, publication.settings)
        wanted = publication.settings["corrections"]
        if current and held is not None and held[: len(wanted)] == wanted:
            return [Stored(current)]
        printed = [publication.with_corrections(())] if wanted and held is None else []
        return [_commit(store, label, stage, checked) for stage in (*printed, publication)]


def _commit(store: Store, label: str, publication: Publication, built: Version) -> Stored:
    snapshot = store.snapshot()
    usable = built.spec is publication.spec and built.read_revision == snapshot.revision
    version = built if usable else publication.version(snapshot, label)
    corrected = bool(publication.spec.corrections)
    request = Request(snapshot, label, publication.settings, inputs=[*publication.inputs])
    return commit(CORRECT if corrected else TABLE, request, _work(request, version))


def _corrections_held(run: Run | None, settings: dict[str, Any]) -> list[Any] | None:
    """None unless the run is of these very tables, read in this very way."""
    if run is None or not is_published(run) or run.algorithm != TABLE.algorithm:
        return None
    same = run.settings | {"corrections": None} == settings | {"corrections": None}
    return run.settings["corrections"] if same else None


def _work(request: Request, version: Version) -> Work:
    def fill(output: Output) -> str:
        for table, rows in version.batches():
            output.write(table, rows)
        return version.summary

    corrected = [request.snapshot.labels[str(request.label)]] if version.spec.corrections else []
    return Work(fill, version.matched.parents + [run.run_id for run in corrected])


def _prepare(request: Request) -> Work:
    publication = recorded(request.snapshot, request.settings)
    return _work(request, publication.version(request.snapshot, request.label or ""))


def _sentences(settings: Any) -> Iterator[str]:
    study, tables = settings.study, listed(table.file for table in settings.tables)
    doi = f" (doi:{study.doi})" if study.doi else ""
    yield f"Values were taken from {(study.citation or tables).rstrip('.')}{doi}."
    if reasons := dict.fromkeys(item.reason.rstrip(".") for item in settings.corrections):
        yield f"They were corrected, for these reasons. {'. '.join(reasons)}."
    else:
        yield "They are as printed."


_TABLES = (*EVENT_TABLES, "cells", "studies", "claims", "corrections")
TABLE = Kind(
    "table", 3, _prepare, _TABLES, takes_labels=True, continues="correct", sentences=_sentences
)
CORRECT = replace(TABLE, name="correct", continues="table")


def is_published(run: Run) -> bool:
    return run.kind in (TABLE.name, CORRECT.name)
