"""Finished tasks, kept in the cache so that an interrupted run resumes where it stopped."""

import shutil
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

import pyarrow as pa

from quakeledger.catalog.environment import library_versions
from quakeledger.catalog.folder import Folder
from quakeledger.schema.execution import Execution
from quakeledger.schema.recordings import UNREADABLE
from quakeledger.schema.run import Plan, digest
from quakeledger.workers import map_tasks

Task = TypeVar("Task")
Tables = dict[str, pa.Table]
# In Arrow's own format, which is far quicker to send between processes than a pickled table.
Streams = dict[str, bytes]


class Checkpoints:
    """One run's progress. Call `clear` once the run is committed."""

    def __init__(self, store: Folder, plan: Plan, execution: Execution) -> None:
        key = digest([plan.fingerprint, library_versions()])[:24]
        self._folder = store.cache_folder / "resume" / key
        self._execution = execution
        self.resumed = 0

    def map(
        self,
        function: Callable[[Task], Tables],
        keys: Sequence[str],
        make_task: Callable[[int], Task],
        description: str,
    ) -> Iterator[Tables]:
        """Like `map_tasks`, for tasks that give named Arrow tables.

        `keys` tell the run's tasks apart. `make_task(index)` is called only for those to be done.
        """
        paths = [self._folder / digest([description, key])[:24] for key in keys]
        caching = self._execution.use_cache and len(keys) > 1
        todo = {n: None for n, path in enumerate(paths) if not (caching and path.exists())}
        work = partial(_streams_of, function)
        fresh = map_tasks(work, map(make_task, todo), self._execution, description, len(todo))
        for index, path in enumerate(paths):
            if index in todo:
                tables = _opened(streams := next(fresh))
                if caching and not lost_recordings(tables.get("rejections")):
                    _save(path, streams)
            elif (saved := load_tables(path)) is not None:
                tables = saved
                self.resumed += 1
            else:
                tables = function(make_task(index))
            yield tables
        next(fresh, None)

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def lost_recordings(rejections: pa.Table | None) -> set[tuple[str, str]]:
    """The event and the subject of each rejection that a missing or changed file caused."""
    if rejections is None or set(UNREADABLE).isdisjoint(rejections["code"].to_pylist()):
        return set()
    rows = rejections.to_pylist()
    return {(row["event_id"], row["subject"]) for row in rows if row["code"] in UNREADABLE}


def _serialise(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def _streams(tables: Tables) -> Streams:
    return {name: _serialise(table) for name, table in tables.items()}


def _streams_of(function: Callable[[Task], Tables], task: Task) -> Streams:
    return _streams(function(task))


def _opened(streams: Streams) -> Tables:
    return {name: pa.ipc.open_stream(stream).read_all() for name, stream in streams.items()}


def save_tables(path: Path, tables: Tables) -> None:
    _save(path, _streams(tables))


def _save(path: Path, streams: Streams) -> None:
    # Arrow, not pickle: a catalogue from someone else must not be able to run code.
    names, contents = pa.array(streams, pa.string()), pa.array(streams.values(), pa.large_binary())
    body = _serialise(pa.table({"name": names, "stream": contents}))
    with suppress(OSError):  # a cache that cannot be written only costs the resumption
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{uuid.uuid4().hex}")
        with unfinished.open("wb") as file:
            file.writelines([body, zlib.crc32(body).to_bytes(4)])
        unfinished.replace(path)


def load_tables(path: Path) -> Tables | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    if not content[:-4] or zlib.crc32(content[:-4]).to_bytes(4) != content[-4:]:
        return None
    rows = pa.ipc.open_stream(content[:-4]).read_all().to_pylist()
    return _opened({row["name"]: row["stream"] for row in rows})
