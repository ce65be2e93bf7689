"""Computes a run again from its record alone, and compares the outcome with what is stored."""

from contextlib import ExitStack

import pyarrow as pa

from quakeledger.catalog.environment import library_versions
from quakeledger.catalog.store import Store
from quakeledger.presentation.result import Result, Section
from quakeledger.provenance.tables_agree import CLOSE, DIFFERENT, IDENTICAL, agreement
from quakeledger.runs.driver import recomputed
from quakeledger.runs.kinds import kind_of
from quakeledger.schema.errors import InputError, NoResultError, QuakeledgerError
from quakeledger.schema.execution import Execution
from quakeledger.schema.run import Run
from quakeledger.schema.tables import TABLES

_BOOKKEEPING = ("inputs", "event_keys", "repeats")
_REPORT = pa.schema(
    [
        ("table", pa.string()),
        ("rows", pa.int64()),
        ("verdict", pa.string()),
        ("largest_difference", pa.float64()),
        ("detail", pa.string()),
    ]
)


def replay(store: Store, reference: str, execution: Execution, tolerance: float = 1e-6) -> Result:
    if not 0 <= tolerance < 1:
        raise InputError(f"The tolerance {tolerance} is not between 0 and 1. Try 1e-6.")
    snapshot = store.snapshot()
    run = snapshot.find(reference)
    if "waveforms" in run.files and run.revision <= store.bundled_revision():
        raise InputError(
            f"{run.reference} read whole waveform files, and this bundle holds only excerpts. "
            "Replay a label from `quakeledger log` instead."
        )
    with ExitStack() as stack:
        try:
            replayed, again = stack.enter_context(
                recomputed(kind_of(run), snapshot, run, execution)
            )
        except QuakeledgerError as error:
            raise NoResultError(f"{run.reference} cannot be replayed: {error}") from error
        # Later decisions may show its rows under other events.
        snapshot = snapshot.at(run.revision)
        rows = [
            _compare(snapshot.read(name, run), replayed.read(name, again), name, tolerance)
            for name in TABLES
            if name not in _BOOKKEEPING and (snapshot.has(run, name) or name in again.files)
        ]
        lost = _new_rejections(snapshot.read("rejections", run), replayed.read("rejections", again))
    return _report(run, pa.Table.from_pylist(rows, _REPORT), tolerance, lost)


def _compare(stored: pa.Table, again: pa.Table, name: str, tolerance: float) -> dict[str, object]:
    columns = [column.name for column in TABLES[name].own_columns]
    outcome = agreement(stored.select(columns), again.select(columns), tolerance)
    return {"table": name, "rows": len(stored), **vars(outcome)}


def _new_rejections(stored: pa.Table, again: pa.Table) -> list[str]:
    """What only the replay left out: usually the cause of a difference, such as a changed file."""
    known = {(row["event_id"], row["subject"], row["code"]) for row in stored.to_pylist()}
    return [
        f"{row['subject']}: {row['reason']}"
        for row in again.to_pylist()
        if (row["event_id"], row["subject"], row["code"]) not in known
    ]


def _software_changes(run: Run) -> dict[str, tuple[object, object]]:
    then = run.libraries | {"algorithm": str(run.algorithm)}
    now = library_versions() | {"algorithm": str(kind_of(run).algorithm)}
    return {name: (was, now.get(name)) for name, was in then.items() if was != now.get(name)}


def _report(run: Run, table: pa.Table, tolerance: float, lost: list[str]) -> Result:
    verdicts = set(table["verdict"].to_pylist())
    verdict = next((v for v in (DIFFERENT, CLOSE) if v in verdicts), IDENTICAL)
    changes = _software_changes(run)
    stated = "" if verdict == IDENTICAL else f" (relative tolerance {tolerance:g})"
    shown = table.select(["table", "rows", "verdict"]) if verdict == IDENTICAL else table
    sections = [Section(f"Replay of {run.reference}: {verdict}{stated}", shown, None)]
    if lost:
        more = [f"... and {len(lost) - 5} more"] if lost[5:] else []
        sections.append(Section("Left out by the replay only", "\n".join([*lost[:5], *more])))
    lines = [f"{name}: {was} then, {now or 'absent'} now" for name, (was, now) in changes.items()]
    title = "Software changed since the run" if changes else ""
    sections.append(Section(title, "\n".join(lines) or "The software is the same as in the run."))
    document = {
        "version": run.reference,
        "verdict": verdict,
        "tolerance": tolerance,
        "tables": table.to_pylist(),
        "software_changes": {name: {"then": a, "now": b} for name, (a, b) in changes.items()},
    }
    return Result(table, sections, document=document, run=run, ok=verdict != DIFFERENT)
