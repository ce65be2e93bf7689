"""Which files the catalogue already holds, so that ingesting them again adds nothing."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path

from quakeledger.catalog.files import file_sha256
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.ingest.stations import pole_zero
from quakeledger.runs.ingest.options import Options
from quakeledger.runs.ingest.parsing import Parsed
from quakeledger.schema.rows import InputRow

INGEST = "ingest"
ROLES = ("waveform", "stations", "events")


class Status(StrEnum):
    NEW = "new"
    READ_AGAIN = "read again"  # with other aliases or units
    RELINKED = "relinked"
    COPIED = "copied"
    KNOWN = "known"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class Entry:
    file: Parsed
    status: Status

    @property
    def adds_rows(self) -> bool:
        return self.status in (Status.NEW, Status.READ_AGAIN)


def unlabelled_ingests(snapshot: Snapshot) -> list[str]:
    return [run.run_id for run in snapshot.in_force if run.kind == INGEST and run.label is None]


class KnownFiles:
    """A label's version stands alone, so for a labelled run nothing counts as held."""

    def __init__(self, snapshot: Snapshot, options: Options, label: str | None) -> None:
        self._snapshot = snapshot
        self._options = options
        runs = set(unlabelled_ingests(snapshot))
        self._records: dict[str, list[InputRow]] = defaultdict(list)
        if runs and label is None:
            for row in snapshot.query("FROM inputs ORDER BY revision DESC").to_pylist():
                if row["run_id"] in runs and row["role"] in ROLES:
                    self._records[row["sha256"]].append(row)

    def hashes_by_path(self) -> dict[str, str]:
        """The content that each path last had, where that content needs no parsing."""
        rows = [
            row
            for sha256, records in self._records.items()
            if not self._needs_reading(sha256)
            for row in records
        ]
        return {row["path"]: row["sha256"] for row in sorted(rows, key=lambda r: r["revision"])}

    def entries(self, files: Sequence[Parsed], copy: bool) -> list[Entry]:
        first: dict[tuple[str, str], Parsed] = {}
        entries = []
        for file in files:
            if records := self._records.get(file.sha256):
                file = replace(file, format=records[0]["format"], role=records[0]["role"])
            twin = first.setdefault(
                (file.sha256, _telling_name(file.found.path, file.format)), file
            )
            entries.append(Entry(file, self._status(file, copy) if twin is file else Status.KNOWN))
        return entries

    def _status(self, file: Parsed, copy: bool) -> Status:
        name = _telling_name(file.found.path, file.format)
        same_content = self._records.get(file.sha256, ())
        records = [row for row in same_content if _telling_name(row["path"], file.format) == name]
        if not records:
            return Status.NEW
        if file.reading is not None and self._needs_reading(file.sha256):
            return Status.READ_AGAIN
        if any(row["stored"] for row in records):
            is_there = self._snapshot.store.object_path(file.sha256).exists()
            return Status.KNOWN if is_there else Status.COPIED
        if copy:
            return Status.COPIED
        return Status.KNOWN if self._is_in_place(file, records) else Status.RELINKED

    def _needs_reading(self, sha256: str) -> bool:
        """With no option given, a file keeps those that it was last read with."""
        if not self._options or self._records[sha256][0]["role"] != "waveform":
            return False
        runs = (self._snapshot.run(row["run_id"]) for row in self._records[sha256])
        return self._options != next(filter(None, (Options.of_run(r.settings) for r in runs)), None)

    def _is_in_place(self, file: Parsed, records: list[InputRow]) -> bool:
        if any(row["path"] == file.found.path for row in records):
            return True
        return any(_holds(Path(row["path"]), file.sha256) for row in records)


def _telling_name(path: str, format: str) -> str:
    """Pole-zero files of like sensors are identical, and only their names give the channels."""
    return Path(path).name if format == pole_zero.FORMAT.name else ""


def _holds(path: Path, sha256: str) -> bool:
    try:
        return path.is_file() and file_sha256(path) == sha256
    except OSError:
        return False
