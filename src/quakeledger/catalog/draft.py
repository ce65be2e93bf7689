"""A run being written. It becomes visible, whole, when its folder is renamed into the log."""

import os
import shutil
import uuid
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import lru_cache
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from quakeledger.catalog import log
from quakeledger.catalog.environment import library_versions
from quakeledger.catalog.files import file_sha256, replace_synced, sync, write_synced
from quakeledger.catalog.folder import Folder
from quakeledger.catalog.objects import keep_copies
from quakeledger.catalog.packs import REVISIONS_PER_PACK, Packs
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.views import BORROWED
from quakeledger.schema.arrow import Rows, as_rows
from quakeledger.schema.decisions import DECIDE, RETRACT
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import Input, Plan, Run
from quakeledger.schema.tables import TABLES

ROW_GROUP_BYTES = 16 * 2**20
MANY_ROWS = 10_000
_BORROWED_SCHEMA = pa.schema(
    [("table_name", pa.string()), ("revision", pa.int64()), ("event_id", pa.string())]
)


class Commit(NamedTuple):
    """`new` is false when the catalogue already held this run, and nothing was added."""

    run: Run
    new: bool


class Draft:
    """Use it in a `with` block. Rows stream to disk, so memory does not grow with the run."""

    def __init__(self, store: Folder, plan: Plan) -> None:
        self.store = store
        self.plan = plan
        self.snapshot = Snapshot.of(store, missing_ok=True)
        self.run_id = self.snapshot.run_id_for(plan)
        self._folder = store.staging_folder / f"draft-{uuid.uuid4().hex}"
        self._alive = FileLock(f"{self._folder}.lock")
        self._pending: dict[str, list[pa.Table]] = defaultdict(list)
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._counts: dict[str, int] = defaultdict(int)
        self._borrowed: list[tuple[str, int, str | None]] = []
        self._lent: Counter[str] = Counter()
        self._inputs = list(plan.inputs)

    def __enter__(self) -> "Draft":
        with self.store.writing(), self.store.write_errors():
            remove_abandoned_drafts(self.store.staging_folder)
            self._alive.acquire()
            self._folder.mkdir()
        return self

    def __exit__(self, *_: object) -> None:
        for writer in self._writers.values():
            with suppress(OSError, pa.ArrowException):
                writer.close()
        shutil.rmtree(self._folder, ignore_errors=True)
        self._alive.release()
        Path(self._alive.lock_file).unlink(missing_ok=True)

    def write(self, table: str, rows: Rows) -> pa.Table:
        """Add rows: an Arrow table, a list of dicts, or a dict of columns. Gives their table."""
        # Small tables of the right shape are cleaned together, when they are flushed.
        is_shaped = isinstance(rows, pa.Table) and rows.schema == TABLES[table].own_schema
        own: pa.Table = rows if is_shaped else as_rows(TABLES[table], rows)
        if not len(own):
            return own
        self._counts[table] += len(own)
        pending = self._pending[table]
        pending.append(own)
        if sum(batch.get_total_buffer_size() for batch in pending) >= ROW_GROUP_BYTES:
            with self.store.write_errors():
                self._flush(table)
        return own

    def count(self, table: str) -> int:
        """Rows so far, borrowed ones too."""
        return self._counts.get(table, 0) + self._lent[table]

    def add_inputs(self, inputs: Iterable[Input]) -> None:
        """Record more files, which the plan's `determinants` already account for."""
        self._inputs.extend(inputs)

    def borrow(self, table: str, lender: Run, event_ids: Collection[str] | None = None) -> None:
        """Show another version's rows, or some events' rows, under this label, with no copy."""
        snapshot = self.snapshot
        held = self._events_by_revision(snapshot.relation(table, lender))
        partial = {part.revision for part in snapshot.parts(table, [lender]) if part.selection}
        wanted = None if event_ids is None else set(event_ids)
        for revision, counts in sorted(held.items()):
            events = set(counts)
            taken = events if wanted is None else events & wanted
            self._lent[table] += sum(counts[event] for event in taken)
            if taken == events and revision not in partial:
                self._borrowed.append((table, revision, None))
            else:
                self._borrowed += [
                    (table, revision, event) for event in sorted(filter(None, taken))
                ]

    def _events_by_revision(self, relation: str) -> dict[int, Counter[str]]:
        rows = self.snapshot.query(
            f"SELECT revision, list(event_id) AS ids FROM {relation} GROUP BY revision"
        )
        return {row["revision"]: Counter(row["ids"]) for row in rows.to_pylist()}

    def commit(self, summary: str) -> Commit:
        with self.store.write_errors():
            inputs = list(dict.fromkeys(self._inputs))
            self._record(inputs)
            with self._closing_files() as files:
                keep_copies(self.store, inputs, self._folder)
        with self.store.writing(), self.store.write_errors():
            head = Snapshot.of(self.store)
            if repeat := head.repeat_of(self.plan):
                return Commit(repeat, new=False)
            if any(run.run_id == self.run_id for run in head.runs):
                raise InputError(
                    f"'{self.plan.label}' was changed by another process during this run, and "
                    "nothing was committed. Run the command again."
                )
            revision = head.revision + 1
            previous = head.runs[-1].sha256 if head.runs else None
            entry = self._entry(revision, summary, files, previous)
            write_synced(self._folder / log.ENTRY_FILE, log.encode_entry(entry))
            sync(self._folder)
            if self.plan.kind in (DECIDE, RETRACT):
                self.store.admit_decisions()
            self._folder.rename(self.store.run_folder(revision))
            # The run is committed. HEAD only lets `verify` notice that the log's end is lost.
            with suppress(OSError):
                sync(self.store.log_folder)
                replace_synced(self.store.head_file, f"{revision}\n".encode())
            run = log.read_entry(self.store.log_folder, revision)
            if revision % REVISIONS_PER_PACK == 0:
                Packs(self.store, [*head.log, run]).make_missing()
        return Commit(run, new=True)

    def _entry(
        self, revision: int, summary: str, files: dict[str, Any], previous: str | None
    ) -> dict[str, Any]:
        plan = self.plan
        return {
            "revision": revision,
            "run_id": self.run_id,
            "fingerprint": plan.fingerprint,
            "kind": plan.kind,
            "label": plan.label,
            "summary": summary,
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            "command": self.store.command,
            "settings": plan.settings,
            "algorithm": plan.algorithm,
            "seed": plan.seed,
            "read_revision": plan.read_revision,
            "parents": sorted(set(plan.parents)),
            "libraries": library_versions(),
            "files": files,
            "previous_sha256": previous,
        }

    def _flush(self, table: str) -> None:
        schema = TABLES[table].arrow_schema
        if table not in self._writers:
            self._writers[table] = pq.ParquetWriter(
                self._folder / f"{table}.parquet",
                schema,
                compression="zstd",
                use_dictionary=_text_columns(schema),
                write_page_checksum=True,
            )
        if pending := self._pending.pop(table, None):
            own = as_rows(TABLES[table], pa.concat_tables(pending))
            label, run_id = (
                pa.repeat(pa.scalar(text, pa.string()), len(own))
                for text in (self.plan.label, self.run_id)
            )
            self._writers[table].write_table(pa.table([label, *own.columns, run_id], schema=schema))

    @contextmanager
    def _closing_files(self) -> Iterator[dict[str, dict[str, Any]]]:
        """Gives what the log says of each, which is complete at the end of the block."""
        files: dict[str, dict[str, Any]] = {
            table: {"rows": count, "layout": TABLES[table].layout}
            for table, count in sorted(self._counts.items())
        }
        if self._borrowed:
            tables, revisions, events = map(list, zip(*self._borrowed, strict=True))
            listing = pa.table([tables, revisions, events], schema=_BORROWED_SCHEMA)
            pq.write_table(listing, self._folder / f"{BORROWED}.parquet", compression="zstd")
            files[BORROWED] = {"rows": len(listing), "tables": sorted(set(tables))}

        def close(name: str) -> None:
            if name != BORROWED:
                self._flush(name)
                self._writers.pop(name).close()
            sync(path := self._folder / f"{name}.parquet")
            files[name]["sha256"] = file_sha256(path)

        with ThreadPoolExecutor() as pool:
            closing = (pool.map if sum(self._counts.values()) > MANY_ROWS else map)(close, files)
            yield files
            list(closing)

    def _record(self, inputs: Sequence[Input]) -> None:
        root, names = str(self.store.path), ("role", "format", "path", "sha256", "size_bytes")
        columns = {name: list(map(attrgetter(name), inputs)) for name in names}
        columns["relative_path"] = [_relative(path, root) for path in columns["path"]]
        self.write("inputs", columns | {"stored": [i.copy_from is not None for i in inputs]})


def _text_columns(schema: pa.Schema) -> list[str]:
    """Dictionaries pay for text; on measured numbers they only cost time."""
    return [
        f"{field.name}.list.element" if pa.types.is_list(field.type) else field.name
        for field in schema
        if field.type in (pa.string(), pa.list_(pa.string()))
    ]


def _relative(path: str, catalogue: str) -> str | None:
    """None for what is no file of this machine, such as a built-in method or a URL."""
    folder, _, name = path.rpartition(os.sep)
    relative = _relative_folder(folder or os.sep * path.startswith(os.sep), catalogue)
    return None if relative is None else f"{relative}/{name}"


@lru_cache(maxsize=1024)
def _relative_folder(folder: str, catalogue: str) -> str | None:
    if not Path(folder).is_absolute():
        return None
    try:
        return Path(os.path.relpath(folder, catalogue)).as_posix()
    except ValueError:  # another drive
        return folder


def remove_abandoned_drafts(staging_folder: Path) -> None:
    """Delete drafts whose process has died. The caller holds the write lock."""
    for name in {path.stem for path in staging_folder.glob("draft-*")}:
        lock = staging_folder / f"{name}.lock"
        with suppress(Timeout, PermissionError):
            with FileLock(lock, timeout=0):
                shutil.rmtree(staging_folder / name, ignore_errors=True)
            lock.unlink(missing_ok=True)
