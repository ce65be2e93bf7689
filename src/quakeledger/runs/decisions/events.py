"""Decisions on which reports are one earthquake, and on which origin it has."""

from collections.abc import Iterator, Sequence

from quakeledger.access.lookup import catalogued_event
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.views import item_column
from quakeledger.matching.identifiers import can_name_event, id_key, name_from_time, unique_name
from quakeledger.presentation.phrases import phrase
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.run import Run
from quakeledger.schema.tables import TABLES

# These always follow their event. Results computed from its recordings are computed again.
_REPORTS = {"origins", "magnitudes", "picks", "decisions"}
_COMPUTED = {"spectral_keys", "event_keys", "spectra", "tensor_traces"}
FAR_APART_S = 120


def merge(
    snapshot: Snapshot, warnings: list[str], event: str, others: Sequence[str]
) -> Iterator[Row]:
    kept = catalogued_event(snapshot, event)
    names = list(dict.fromkeys(catalogued_event(snapshot, other) for other in others))
    if not names or kept in names:
        raise InputError(f"Name other events than {kept} to merge into it.")
    times = snapshot.read("events", event_ids=[kept, *names])["time"].drop_null().to_pylist()
    if times and (apart_s := (max(times) - min(times)).total_seconds()) > FAR_APART_S:
        warnings.append(f"Their origin times are {apart_s:,.0f} s apart. `prefer` chooses one.")
    taken = _tables_by_revision(snapshot, kept)
    for name in names:
        moves = []
        for revision, tables in _tables_by_revision(snapshot, name).items():
            run, results = snapshot.runs[revision - 1], tables - _REPORTS
            if _COMPUTED & run.files.keys():
                tables = tables - results
            elif results and taken.get(revision, set()) - _REPORTS:
                _refuse_twins(snapshot, run, kept, name, warnings)
                tables = tables - results
            taken[revision] = taken.get(revision, set()) | tables
            moves.append({"revision": revision, "tables": sorted(tables), "items": None})
        summary = f"merge {name} into {kept}"
        yield {
            "action": "merge",
            "event_id": kept,
            "other": name,
            "moves": moves,
            "summary": summary,
        }


def _refuse_twins(snapshot: Snapshot, run: Run, kept: str, name: str, warnings: list[str]) -> None:
    if snapshot.is_current(run) and "cells" in run.files:
        raise InputError(
            f"'{run.label}' has rows for both {kept} and {name}, and one event can have only one "
            f"of them. First drop the other: quakeledger correct {run.label} --event {name} --drop"
        )
    if snapshot.is_current(run):
        warnings.append(f"{run.reference} has results for both, so those of {name} keep that ID.")


def split(
    snapshot: Snapshot, _: list[str], event: str, origins: Sequence[str], name: str | None
) -> Iterator[Row]:
    """An origin takes along its file's picks, magnitudes and results, in every version."""
    event_id = catalogued_event(snapshot, event)
    chosen = [row for text in origins for row in _origins(snapshot, event_id, text)]
    reports = {(row["label"], row["sha256"]) for row in chosen}
    history = snapshot.query(
        f"FROM {snapshot.history('origins')} WHERE event_id = ?", [event_id]
    ).to_pylist()
    labels = {label for label, _ in reports} - {None}

    def goes(row: Row) -> bool:
        return row["label"] in labels or (row["label"], row["sha256"]) in reports

    if not chosen or all(map(goes, snapshot.read("origins", event_ids=[event_id]).to_pylist())):
        raise InputError(
            f"That would leave {event_id} with no origin: those of one file go together. "
            + _listing(snapshot, event_id)
        )
    tables, moves = _tables_by_revision(snapshot, event_id), []
    for revision, own in grouped(history, lambda row: row["revision"]).items():
        if going := [row for row in own if goes(row)]:
            items = sorted({row[c] for row in going for c in ("sha256", "origin_id") if row[c]})
            whole = len(going) == len(own)
            moved = (
                tables[revision] & _REPORTS
                if _COMPUTED & snapshot.runs[revision - 1].files.keys()
                else tables[revision]
            )
            moved = {table for table in moved if whole or item_column(TABLES[table])}
            moves.append(
                {"revision": revision, "tables": sorted(moved), "items": None if whole else items}
            )
    name = _new_name(snapshot, chosen[0], name)
    summary = f"split {name} from {event_id}"
    yield {
        "action": "split",
        "event_id": name,
        "other": event_id,
        "moves": moves,
        "summary": summary,
    }


def prefer(snapshot: Snapshot, _: list[str], event: str, origin: str) -> Iterator[Row]:
    event_id = catalogued_event(snapshot, event)
    found = _origins(snapshot, event_id, origin)
    if len({row["origin_id"] for row in found}) > 1:
        raise InputError(f"'{origin}' fits several origins. {_listing(snapshot, event_id)}")
    summary = f"prefer the origin {found[0]['origin_id'][:8]} of {event_id}"
    yield {
        "action": "prefer",
        "event_id": event_id,
        "target": found[0]["origin_id"],
        "summary": summary,
    }


def _origins(snapshot: Snapshot, event_id: str, text: str) -> list[Row]:
    """By label, revision, ID in its source, agency, or the start of origin_id."""
    rows = snapshot.read("origins", event_ids=[event_id]).to_pylist()
    for column in ("label", "revision", "reported_id", "agency"):
        if found := [row for row in rows if str(row[column] or "").lower() == text.lower() != ""]:
            return found
    if found := [row for row in rows if len(text) > 3 and row["origin_id"].startswith(text)]:
        return found
    raise InputError(f"{event_id} has no origin '{text}'. {_listing(snapshot, event_id)}")


def _listing(snapshot: Snapshot, event_id: str) -> str:
    rows = snapshot.read("origins", event_ids=[event_id]).sort_by("revision").to_pylist()
    facts = ("{time}", "depth {depth_km} km", "label {label}", "ID {reported_id}", "by {agency}")
    lines = [f"  {r['origin_id'][:8]}: {phrase(r, *facts, 'revision {revision}')}" for r in rows]
    return "\n".join(["Name one by any of these:", *lines[:20]])


def _new_name(snapshot: Snapshot, origin: Row, wanted: str | None) -> str:
    used = snapshot.query(
        "SELECT lower(event_id) FROM origins_history UNION SELECT lower(other) FROM decisions"
    )
    taken = set(used[0].to_pylist())
    if wanted is not None:
        if (
            not can_name_event(id_key(wanted))
            or wanted != wanted.strip()
            or wanted.lower() in taken
        ):
            raise InputError(f"'{wanted}' is taken, or cannot name an event. Give another --as.")
        return wanted
    if can_name_event(id_key(origin["reported_id"])) or origin["time"] is None:
        return unique_name((origin["reported_id"] or origin["event_id"]).strip(), taken)
    return unique_name(name_from_time(origin["time"].timestamp(), False), taken)


def _tables_by_revision(snapshot: Snapshot, event_id: str) -> dict[int, set[str]]:
    stored = {name for run in snapshot.held for name in run.files} & TABLES.keys()
    union = " UNION ".join(
        f"SELECT revision, '{name}' AS name FROM {snapshot.history(name)} WHERE event_id = $1"
        for name in sorted(stored)
        if "event_id" in TABLES[name].arrow_schema.names
    )
    rows = snapshot.query(
        f"SELECT revision, list(name) FROM ({union}) GROUP BY 1 ORDER BY 1", [event_id]
    )
    return dict(zip(rows[0].to_pylist(), map(set, rows[1].to_pylist()), strict=True))
