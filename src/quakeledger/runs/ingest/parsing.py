"""Files into readings, in worker processes."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from quakeledger.ingest import formats
from quakeledger.ingest.gathering import Found, Stray, stray
from quakeledger.ingest.reader import InputFile, Reading
from quakeledger.ingest.text import read_limited, read_start
from quakeledger.runs.ingest.options import Options
from quakeledger.schema.errors import InputError
from quakeledger.schema.execution import Execution
from quakeledger.schema.rows import Row
from quakeledger.schema.tables.recordings import WAVEFORMS
from quakeledger.workers import map_tasks

MAX_FILE_BYTES = 2 * 2**30
# A file larger than this is recognised from its start, before it is read whole.
GLANCE_BYTES = 8 * 2**20
BATCH_FILES = 64
# Many files go in larger batches, whose rows share more and so travel more cheaply.
USUAL_BATCHES, MOST_BATCH_FILES = 32, 512
BATCH_BYTES = 32 * 2**20

# A file, and the hash at which it needs no parsing.
Task = list[tuple[Found, str | None]]


class Traces(NamedTuple):
    """One file's rows in a table of `waveforms` that it shares with others."""

    table: pa.Table
    first: int
    stop: int


@dataclass(slots=True)
class Parsed:
    """`reading` is None, and the format unknown, for a file that the catalogue already holds."""

    found: Found
    sha256: str
    format: str = ""
    role: str = ""
    reading: Reading | None = None
    traces: Traces | None = None

    def __reduce__(self) -> tuple[type["Parsed"], tuple[object, ...]]:
        """Pickle's own way with slots is several times slower."""
        return Parsed, (self.found, self.sha256, self.format, self.role, self.reading, self.traces)


def waveforms_of(files: Iterable[Parsed]) -> pa.Table | None:
    runs: list[Traces] = []
    for traces in (file.traces for file in files if file.traces):
        if runs and runs[-1].table is traces.table and runs[-1].stop == traces.first:
            traces = Traces(traces.table, runs.pop().first, traces.stop)
        runs.append(traces)
    tables = [table[first:stop] for table, first, stop in runs]
    return pa.concat_tables(tables).combine_chunks() if tables else None


@dataclass
class Batch:
    """The files' rows of `waveforms` travel as one table, which is far smaller than their dicts."""

    files: list[Parsed] = field(default_factory=list)
    strays: list[Stray] = field(default_factory=list)
    waveforms: list[Row] | pa.Table = field(default_factory=list)
    counts: list[int] = field(default_factory=list)


def parse_files(
    files: Sequence[Found],
    held: Mapping[str, str],
    options: Options,
    execution: Execution,
    known: Iterable[Parsed] = (),
    keep: Callable[[Sequence[Parsed]], None] | None = None,
) -> tuple[list[Parsed], list[Stray]]:
    """In the order given. `held` has the hash already stored for a path.

    The `known` files are not opened, and `keep` is shown each batch of the others.
    """
    parsed = {file.found.path: file for file in known}
    strays = []
    tasks = list(_tasks([found for found in files if found.path not in parsed], held))
    for batch in map_tasks(partial(_parse_batch, options), tasks, execution, "Reading files"):
        offset = 0
        for file, count in zip(batch.files, batch.counts, strict=True):
            file.traces = Traces(batch.waveforms, offset, offset + count) if count else None
            offset += count
        if keep:
            keep(batch.files)
        parsed |= {file.found.path: file for file in batch.files}
        strays += batch.strays
    return [parsed[found.path] for found in files if found.path in parsed], strays


def _tasks(files: Sequence[Found], held: Mapping[str, str]) -> Iterator[Task]:
    task: Task = []
    size_bytes, most = 0, min(max(BATCH_FILES, len(files) // USUAL_BATCHES), MOST_BATCH_FILES)
    for found in files:
        task.append((found, held.get(found.path)))
        size_bytes += found.size_bytes
        if len(task) == most or size_bytes >= BATCH_BYTES:
            yield task
            task, size_bytes = [], 0
    if task:
        yield task


def _parse_batch(options: Options, task: Task) -> Batch:
    batch = Batch()
    traces: list[Row] = []
    for found, held_sha256 in task:
        try:
            file = _parse(found, held_sha256, options)
        except InputError as error:
            if found.named:
                raise
            batch.strays.append(stray(found.path, "unreadable", error))
            continue
        if file is None:
            batch.strays.append(_unrecognised(found))
            continue
        rows = file.reading.rows.pop("waveforms", []) if file.reading else []
        traces += rows
        batch.files.append(file)
        batch.counts.append(len(rows))
    batch.waveforms = pa.Table.from_pylist(traces, WAVEFORMS.own_schema)
    return batch


def glance(found: Found) -> InputFile:
    """The start of a file: enough to recognise it, and the whole of a small one."""
    try:
        content = read_start(found.local, min(GLANCE_BYTES, found.size_bytes + 1))
    except OSError as error:
        raise InputError(f"{found.path} cannot be read: {error.strerror}. Check it.") from None
    return InputFile(found.path, content)


def _parse(found: Found, held_sha256: str | None, options: Options) -> Parsed | None:
    source = glance(found)
    if len(source.content) == min(GLANCE_BYTES, found.size_bytes + 1):
        if formats.recognise(source) is None:
            return None
        source = InputFile(found.path, read_limited(Path(found.local), MAX_FILE_BYTES))
    if held_sha256 and source.sha256 == held_sha256:
        return Parsed(found, source.sha256)
    if (format := formats.recognise(source)) is None:
        return None
    reading = formats.read(
        format, replace(source, markers=options.markers) if options.markers else source
    )
    options.apply(reading)
    if found.size_bytes != len(source.content):
        found = found._replace(size_bytes=len(source.content))
    return Parsed(found, source.sha256, format.name, format.role, reading)


def _unrecognised(found: Found) -> Stray:
    from quakeledger.ingest.tables import looks_like_table

    if not found.size_bytes:
        reason = "is empty"
    elif cause := formats.known_but_unread(glance(found)):
        reason = cause
    elif looks_like_table(glance(found).content):
        reason = "looks like a table; to ingest it, name it alone and add --as LABEL"
    else:
        reason = "is not waveforms, station metadata or events in a known format"
    if found.named:
        known = ", ".join(format.name for format in formats.FORMATS)
        remedy = f" The formats are: {known}." if reason.endswith("format") else ""
        raise InputError(f"{found.path} {reason}. Nothing was stored.{remedy}")
    return Stray(found.path, "unrecognised", reason)
