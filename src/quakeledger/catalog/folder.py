"""A catalogue's folder: where things are, which runs it holds, and who may write."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quakeledger.catalog import log
from quakeledger.catalog.files import replace_synced
from quakeledger.schema.errors import InputError, StoreError
from quakeledger.schema.run import Run

if TYPE_CHECKING:
    from filelock import BaseFileLock

# A catalogue stays in the first format, which older releases read, until it takes a decision.
FIRST_FORMAT, FORMAT_VERSION = 1, 2
LOCK_TIMEOUT_S = 600


class DamagedMarkerError(StoreError):
    """Without its format version, nothing else in a catalogue can be read."""


class Folder:
    def __init__(self, path: Path | str, command: str = "Python API") -> None:
        self.path = Path(path).expanduser().resolve()
        self.command = command
        self.marker = self.path / "quakeledger.json"
        self.head_file = self.path / "HEAD"
        self.log_folder = self.path / "log"
        self.objects_folder = self.path / "objects"
        self.staging_folder = self.path / "staging"
        self.cache_folder = self.path / "cache"
        self._runs_read: list[Run] = []

    def exists(self) -> bool:
        return self.marker.exists() or bool(self.path.is_dir() and self.revisions())

    def revisions(self) -> list[int]:
        return log.list_revisions(self.log_folder)

    def run_folder(self, revision: int) -> Path:
        return self.log_folder / log.revision_name(revision)

    def object_path(self, sha256: str) -> Path:
        """Where the store's copy of an input is, if it has one."""
        return Path(self.object_name(sha256))

    def object_name(self, sha256: str) -> str:
        """The same as text. A `Path` costs as much as copying a small file."""
        if not re.fullmatch("[0-9a-f]{64}", sha256):
            raise StoreError(
                f"{self.path} is damaged: it gives {sha256!r} as a hash. {log.RESTORE}"
            )
        return f"{self.objects_folder}{os.sep}{sha256[:2]}{os.sep}{sha256}"

    def description(self) -> dict[str, Any]:
        """The catalogue's own record of itself, once its format is known to be readable."""
        if not self.exists():
            raise StoreError(
                f"There is no catalogue at {self.path}. Start one with `quakeledger ingest PATH`, "
                "or name another with -C DIR."
            )
        try:
            description: dict[str, Any] = json.loads(self.marker.read_bytes())
            version = int(description["format"])
        except (OSError, ValueError, KeyError, TypeError):
            raise DamagedMarkerError(
                f"{self.marker} is missing or damaged. Restore it from a backup; except in a "
                f'bundle, it holds only {{"format": {FORMAT_VERSION}}}.'
            ) from None
        if version > FORMAT_VERSION:
            raise StoreError(
                f"The catalogue at {self.path} has format version {version}, which is newer than "
                f"this quakeledger reads ({FORMAT_VERSION}). Upgrade quakeledger."
            )
        return description

    def bundled_revision(self) -> int:
        """Up to here, excerpts stand in for the waveform files. 0 if this is no bundle."""
        return int(self.description().get("bundled_revision", 0))

    def runs(self, at: int | None = None) -> list[Run]:
        """The log up to revision `at`, else all of it."""
        # HEAD is read first: a commit made meanwhile can then only lengthen the log.
        head = log.read_head(self.head_file) or 0
        latest = max(self.revisions(), default=0)
        if at is None and head > latest:
            raise StoreError(
                f"{self.log_folder} ends at revision {latest}, but {head} were committed. Restore "
                f"the rest from a backup; to go on without them, delete {self.head_file}."
            )
        if at is not None and not 0 <= at <= latest:
            raise InputError(
                f"There is no revision {at}: the latest is {latest}. See `quakeledger log`."
            )
        last = latest if at is None else at
        runs = self._runs_read[:last]
        # An entry's hash vouches for all before it, should the folder have been replaced.
        if runs and log.read_entry(self.log_folder, len(runs)).sha256 != runs[-1].sha256:
            runs = self._runs_read = []
        runs = runs + [log.read_entry(self.log_folder, n + 1) for n in range(len(runs), last)]
        self._runs_read = max(self._runs_read, runs, key=len)
        return runs

    @cached_property
    def _lock(self) -> "BaseFileLock":
        from filelock import FileLock

        # The system drops this lock when its process dies, so it cannot go stale.
        return FileLock(self.path / "write.lock", timeout=LOCK_TIMEOUT_S)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Hold off other writers, and create the catalogue if need be. It may be nested."""
        from filelock import Timeout

        with self.write_errors():
            if self.exists():
                self.description()
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                self._lock.acquire()
            except Timeout:
                raise StoreError(
                    f"Another process has been writing to {self.path} for {LOCK_TIMEOUT_S} s. "
                    "Let it finish, then try again."
                ) from None
        try:
            with self.write_errors():
                if not self.marker.exists():
                    replace_synced(self.marker, json.dumps({"format": FIRST_FORMAT}).encode())
                for folder in (self.log_folder, self.staging_folder):
                    folder.mkdir(exist_ok=True)
            yield
        finally:
            self._lock.release()

    def admit_decisions(self) -> None:
        """An older release would show what they take away. The caller holds the write lock."""
        if (description := self.description())["format"] != FORMAT_VERSION:
            description["format"] = FORMAT_VERSION
            replace_synced(self.marker, json.dumps(description).encode())

    @contextmanager
    def write_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(
                f"Cannot write to the catalogue at {self.path}: {error.strerror or error}. Nothing "
                "was committed. Free some space or check the permissions, then try again."
            ) from error

    def stored_input(self, sha256: str) -> bytes:
        """The content of a copied input, checked against its hash."""
        path = self.object_path(sha256)
        content = path.read_bytes() if path.exists() else None
        if content is None or hashlib.sha256(content).hexdigest() != sha256:
            raise StoreError(f"{path} is missing or damaged. {log.RESTORE}")
        return content

    def table_path(self, run: Run, table: str) -> Path:
        return self.run_folder(run.revision) / f"{table}.parquet"
