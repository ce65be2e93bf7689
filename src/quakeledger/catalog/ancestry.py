"""The runs that a version was made from."""

from collections.abc import Iterable

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.schema.run import Run
from quakeledger.schema.tables import TABLES


def sources_of(snapshot: Snapshot, run: Run) -> list[Run]:
    """Its parents, and the runs whose rows it borrows."""
    revisions = {part.revision for table in TABLES for part in snapshot.parts(table, [run])}
    revisions |= {snapshot.run(parent).revision for parent in run.parents}
    return [snapshot.runs[revision - 1] for revision in sorted(revisions - {run.revision})]


def with_ancestors(snapshot: Snapshot, runs: Iterable[Run]) -> list[Run]:
    found: dict[int, Run] = {}
    unvisited = list(runs)
    while unvisited:
        run = unvisited.pop()
        if run.revision not in found:
            found[run.revision] = run
            unvisited += sources_of(snapshot, run)
    return [found[revision] for revision in sorted(found)]
