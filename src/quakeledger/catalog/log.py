"""The append-only log: one folder per revision, whose entry is chained to the last by hash."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from quakeledger.schema.errors import StoreError
from quakeledger.schema.run import Run

ENTRY_FILE = "run.json"
RESTORE = "Restore it from a backup; `quakeledger verify` lists all that is affected."
_OPENING, _MIDDLE, _CLOSING = b'{"sha256": "', b'",\n"run": ', b"}\n"
_BODY_START = len(_OPENING) + 64 + len(_MIDDLE)


def revision_name(revision: int) -> str:
    return f"{revision:08d}"


def list_revisions(log_folder: Path) -> list[int]:
    try:
        with os.scandir(log_folder) as entries:
            return sorted(int(e.name) for e in entries if len(e.name) == 8 and e.name.isdecimal())
    except FileNotFoundError:
        return []


def read_head(path: Path) -> int | None:
    """The last revision that was committed, or None if the file that says so is garbled."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return 0
    return int(content) if len(content) <= 7 and content.removesuffix(b"\n").isdigit() else None


def encode_entry(fields: dict[str, Any]) -> bytes:
    """JSON that carries the hash of its own exact bytes."""
    return _with_checksum(json.dumps(fields, indent=1, allow_nan=False).encode())


def _with_checksum(body: bytes) -> bytes:
    return _OPENING + hashlib.sha256(body).hexdigest().encode() + _MIDDLE + body + _CLOSING


def read_entry(log_folder: Path, revision: int) -> Run:
    # Plain strings: with a thousand entries, making Paths would cost as much as reading them.
    path = f"{log_folder}/{revision_name(revision)}/{ENTRY_FILE}"
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            content = file.read()
    except OSError as error:
        raise StoreError(f"{path} cannot be read: {error.strerror}. {RESTORE}") from None
    if _with_checksum(content[_BODY_START : -len(_CLOSING)]) != content:
        raise StoreError(f"{path} is damaged: it does not match its own hash. {RESTORE}")
    entry = json.loads(content)
    run = Run(**entry["run"], sha256=entry["sha256"])
    # These become parts of paths and of SQL.
    if not all(name.isascii() and name.isidentifier() for name in run.files):
        raise StoreError(f"{path} is damaged: a table's name in it is not a plain name. {RESTORE}")
    return run
