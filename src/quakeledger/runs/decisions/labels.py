"""Decisions on labels. They name each version, so that a later use of the name is not touched."""

from collections.abc import Iterator

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.rows import Row
from quakeledger.schema.run import check_label


def rename(snapshot: Snapshot, _: list[str], label: str, name: str) -> Iterator[Row]:
    if check_label(name) in snapshot.labels:
        raise InputError(f"There is a label '{name}' already. Hide it, or choose another name.")
    summary = f"rename '{label}' to '{name}'"
    yield _of_label(snapshot, label) | {"action": "rename", "target": name, "summary": summary}


def hide(snapshot: Snapshot, _: list[str], label: str) -> Iterator[Row]:
    yield _of_label(snapshot, label) | {"action": "hide", "summary": f"hide '{label}'"}


def _of_label(snapshot: Snapshot, label: str) -> Row:
    if label not in snapshot.labels:
        raise InputError(f"There is no label '{label}'. {suggest(label, snapshot.labels)}")
    own = [run.revision for run in snapshot.held if run.label == label]
    return {"other": label, "revisions": [n for n in own if n not in snapshot.standing.hidden]}
