"""`retract`: takes a run out of force. It writes no rows; the snapshot reads it off the log."""

from collections.abc import Iterator

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.store import Store
from quakeledger.runs.decisions import grounds
from quakeledger.runs.driver import Stored, commit
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.request import Request
from quakeledger.schema.decisions import RETRACT
from quakeledger.schema.run import Run
from quakeledger.schema.tables.decisions import INHERITED

# From this version of its algorithm on, an ingest records the rows that it found stored.
RECORDS_REPEATS = 2


def retract(store: Store, reference: str, reason: str, author: str | None) -> Stored:
    stated = grounds(reason, author)
    store.description()  # before the lock, which would make a catalogue
    with store.writing():
        snapshot = store.snapshot()
        run = snapshot.find(reference)
        if by := snapshot.standing.retracted_by.get(run.revision):
            return Stored(snapshot.runs[by - 1])
        stored = commit(KIND, Request(snapshot, None, {"revision": run.revision} | stated))
    stored.warnings.extend(_entanglements(snapshot, run))
    if back := run.label and snapshot.is_current(run) and store.snapshot().labels.get(run.label):
        stored.remarks.append(f"'{run.label}' is back at its version {back.reference}.")
    return stored


def _entanglements(snapshot: Snapshot, run: Run) -> Iterator[str]:
    if run.kind != "ingest" or run.label:
        return
    for later in snapshot.in_force:
        if later.revision <= run.revision or later.kind != run.kind or later.label:
            continue
        drew_on = snapshot.query(
            f"SELECT 1 FROM {snapshot.relation('repeats', later)} WHERE table_name = ? "
            f"AND item_id IN (SELECT epoch_id FROM {snapshot.relation('stations', run)}) LIMIT 1",
            [INHERITED],
        )
        if len(drew_on) or later.algorithm < RECORDS_REPEATS:
            did = "took positions or responses from it" if len(drew_on) else "may rest on its rows"
            yield (
                f"The ingest at revision {later.revision} {did}. To be rid of that, retract "
                f"{later.revision} too, and ingest its files again."
            )


def _prepare(request: Request) -> Work:
    settings = request.settings
    run = request.snapshot.runs[settings["revision"] - 1]
    return Work(
        lambda _: f"retract {run.reference} ({settings['author']}): {settings['reason']}",
        determinants=run.run_id,
    )


KIND = Kind(RETRACT, 1, _prepare, ())
