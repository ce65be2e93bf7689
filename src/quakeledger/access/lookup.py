"""The events that a version holds or left out, and the one that a user means."""

import shlex
from collections.abc import Callable

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.rows import Row
from quakeledger.schema.run import Run
from quakeledger.schema.tables.doubts import doubts_sql

RESULT_TABLES = ("source_parameters", "moment_tensors", "sweep_spreads", "origins", "magnitudes")


def events_of(snapshot: Snapshot, run: Run) -> list[str]:
    """The events that a version has a result for, or left out."""
    tables = (*RESULT_TABLES, "rejections")
    union = " UNION ".join(f"SELECT event_id FROM {snapshot.relation(t, run)}" for t in tables)
    found = snapshot.query(f"FROM ({union}) WHERE event_id IS NOT NULL ORDER BY 1")
    return list(found["event_id"].to_pylist())


def find_event(snapshot: Snapshot, run: Run, wanted: str | None) -> str:
    """By its ID, its ID in a source, the start of its time, or a part of its ID."""
    events = events_of(snapshot, run)
    if not events:
        raise InputError(
            f"{run.reference} has no values of single events to trace. "
            f"`quakeledger show {shlex.quote(run.reference)}` gives its settings and inputs."
        )
    return _one_of(snapshot, events, wanted, run.reference, snapshot.relation("origins", run))


def catalogued_event(snapshot: Snapshot, wanted: str) -> str:
    """Like `find_event`, among all events."""
    events = snapshot.query("SELECT DISTINCT event_id FROM origins ORDER BY 1")[0].to_pylist()
    return _one_of(snapshot, events, wanted, "The catalogue", "origins")


def _one_of(
    snapshot: Snapshot, events: list[str], wanted: str | None, holder: str, origins: str
) -> str:
    if wanted in events:
        return str(wanted)
    matches = events if wanted is None else _matches(snapshot, origins, set(events), wanted)
    if len(matches) == 1:
        return matches[0]
    if not matches:
        raise InputError(f"{holder} has no event '{wanted or ''}'. {suggest(wanted or '', events)}")
    listed = ", ".join(matches[:8]) + (", ..." if matches[8:] else "")
    what = (
        f"'{wanted}' fits {len(matches)} events of" if wanted else f"{len(matches)} events are in"
    )
    raise InputError(f"{what} {holder.replace('The c', 'the c')}. Name one of: {listed}")


def _matches(snapshot: Snapshot, origins: str, events: set[str], wanted: str) -> list[str]:
    searches = (
        "FROM decisions WHERE action = 'merge' AND other = $1",
        f"FROM {origins} WHERE reported_id = $1",
        "FROM origins WHERE reported_id = $1",
        "FROM events WHERE starts_with(strftime(time, '%Y-%m-%d %H:%M:%S'), replace($1, 'T', ' '))",
    )
    for search in searches:
        found = snapshot.query(f"SELECT event_id {search}", [wanted])["event_id"].to_pylist()
        if matches := sorted(events.intersection(found)):
            return matches
    return sorted(event for event in events if wanted in event)


def begin_doubts(
    snapshot: Snapshot, run: Run, event_id: str | None = None, before: Snapshot | None = None
) -> Callable[[], list[Row]]:
    """A superseded version is judged by what the catalogue knew when it was made.

    `before` is the snapshot that a new run started from, whose events are at hand.
    """
    seen = snapshot if snapshot.is_current(run) else snapshot.at(run.revision)

    def own(table: str) -> str | None:
        return seen.relation(table, run) if seen.has(run, table) else None

    if not (run.label and (rows := doubts_sql(own, "known", run.kind))):
        return list
    sql = f"{rows} WHERE label = ? AND coalesce(event_id = ?, true) ORDER BY ALL"
    known = (before or seen).select_events()
    found = seen.begin_query(sql, [run.label, event_id], known=known)
    return lambda: list(found().to_pylist())


def rejection_counts(snapshot: Snapshot, run: Run) -> pa.Table:
    """Each code with its count and an example, the commonest first."""
    return snapshot.query(
        "SELECT code, count(*) AS count, min(subject || ': ' || reason) AS example "
        f"FROM {snapshot.relation('rejections', run)} GROUP BY code ORDER BY count DESC, code"
    )
