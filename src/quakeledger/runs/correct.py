"""`correct`: a new version of a published label, with the reason for the change."""

from dataclasses import replace
from shlex import quote
from typing import Any

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.store import Store
from quakeledger.presentation.result import Result, Section
from quakeledger.runs.table.versions import commit_study, is_published, recorded
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import Input, Run
from quakeledger.schema.settings import validate
from quakeledger.schema.table_spec import Correction


def correct(store: Store, label: str, values: dict[str, Any]) -> Result:
    """Add one correction to those that the label's latest version has."""
    _published_version(store.snapshot(), label)  # before the lock, which would make a catalogue
    with store.writing():
        snapshot = store.snapshot()
        current = _published_version(snapshot, label)
        name = current.label or ""
        given = {key: value for key, value in values.items() if value is not None}
        correction = _by_printed_row(snapshot, current, validate(Correction, given, "correct"))
        publication = recorded(snapshot, current.settings, _inputs(snapshot, current))
        corrections = list(dict.fromkeys([*publication.spec.corrections, correction]))
        publication = publication.with_corrections(corrections)
        version = publication.version(snapshot, name)
        (commit,) = commit_study(store, name, publication, version)
    relation = store.snapshot().relation("corrections", commit.run)
    table = store.snapshot().query(
        f"FROM {relation} WHERE correction = ? ORDER BY file, line",
        [corrections.index(correction) + 1],
    )
    brief = table.select(["line", "column_name", "change", "old_value", "new_value"])
    notes = [commit.note]
    moved = [text for text in version.matched.warnings if "by its correction" in text]
    if commit.new:
        notes.append(
            f"To see its effect: quakeledger diff {quote(current.reference)} {quote(name)}"
        )
    return Result(table, [Section(correction.reason, brief, 10)], notes, moved, run=commit.run)


def _published_version(snapshot: Snapshot, label: str) -> Run:
    run = snapshot.version(label)
    if not snapshot.is_current(run):
        raise InputError(f"'{label}' is an old version. Correct the label itself: '{run.label}'.")
    if not is_published(run):
        raise InputError(
            f"'{label}' was made by `{run.kind}`, not read from a table, so it has no printed "
            "value to correct. Correct what it was made from, and run it again."
        )
    return run


def _inputs(snapshot: Snapshot, run: Run) -> list[Input]:
    inputs = sorted(snapshot.inputs_of(run), key=lambda source: source.path)
    return [replace(i, copy_from=snapshot.store.stored_input(i.sha256)) for i in inputs]


def _by_printed_row(snapshot: Snapshot, run: Run, correction: Correction) -> Correction:
    """An event may be named by its event_id, but a correction records what was printed."""
    if correction.event is None:
        return correction
    cells = snapshot.relation("cells", run)
    event = str(correction.event)
    printed = f"FROM {cells} WHERE column_name = 'reported_id' AND printed = ?"
    if len(snapshot.query(printed, [event])):
        return correction
    rows = snapshot.query(
        f"""
        SELECT DISTINCT file, line FROM {cells}
        WHERE event_id = $1 AND coalesce(wave = $2, true) AND coalesce(file = $3, true)
          AND coalesce(line = $4, true) AND coalesce($5 IN (field, column_name, header), $5 IS NULL)
        """,
        [event, correction.wave, correction.file, correction.line, correction.column],
    ).to_pylist()
    if len(rows) > 1:
        places = ", ".join(sorted(f"{row['file']} line {row['line']}" for row in rows))
        raise InputError(f"{event} has several rows: {places}. Narrow it by wave, file or line.")
    return correction.model_copy(update={"event": None, **rows[0]}) if rows else correction
