"""`ingest`: any mix of waveforms, station metadata and events, stored as one run."""

import gc
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

from quakeledger.catalog.files import file_sha256
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.store import Store
from quakeledger.ingest import aliases as alias_files
from quakeledger.ingest import formats
from quakeledger.ingest.archives import is_archive
from quakeledger.ingest.events import event_lists
from quakeledger.ingest.gathering import Found, Stray, absolute, gather
from quakeledger.ingest.stations import station_list
from quakeledger.ingest.text import read_limited
from quakeledger.presentation.result import Result
from quakeledger.presentation.wording import counted, listed
from quakeledger.runs.driver import commit
from quakeledger.runs.ingest.changes import large_changes, superseded
from quakeledger.runs.ingest.hash_cache import HashCache
from quakeledger.runs.ingest.known_files import (
    INGEST,
    ROLES,
    Entry,
    KnownFiles,
    Status,
    unlabelled_ingests,
)
from quakeledger.runs.ingest.new_rows import NewRows, new_rows_of
from quakeledger.runs.ingest.options import Options
from quakeledger.runs.ingest.parsing import Parsed, glance, parse_files
from quakeledger.runs.ingest.progress import Progress
from quakeledger.runs.ingest.summary import describe, summary
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.schema.errors import InputError
from quakeledger.schema.execution import Execution
from quakeledger.schema.reported import EVENT_TABLES
from quakeledger.schema.rows import Row
from quakeledger.schema.run import Input, check_label

_STRAY_CODES = ("unrecognised", "unreadable")


@contextmanager
def _rare_collection() -> Iterator[None]:
    """Rows pile up and hold no cycles, so looking through them for garbage only costs time."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000, 50, 100)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_rare_collection()
def ingest(
    store: Store,
    paths: Sequence[Path],
    execution: Execution,
    *,
    aliases: Path | None = None,
    units: str | None = None,
    sensitivity: float | str | None = None,
    markers: str | Mapping[str, str] = "",
    copy: bool = False,
    label: str | None = None,
    dry_run: bool = False,
) -> Result:
    if label is not None:
        check_label(label)
    rules, alias_inputs = _read_aliases(aliases)
    options = Options.checked(rules, units, sensitivity, markers)
    with tempfile.TemporaryDirectory(prefix="quakeledger-ingest-") as scratch:
        gathered = gather(paths, Path(scratch), ignored=[aliases] if aliases else [])
        held = KnownFiles(store.snapshot(missing_ok=True), options, label).hashes_by_path()
        hashes = HashCache(store)
        progress = Progress(store, [KIND.algorithm, sorted(map(absolute, paths)), options.settings])
        resumed = progress.recall(gathered.files)
        known = hashes.untouched(gathered.files, held) + resumed
        keep = None if dry_run else progress.keep
        files, strays = parse_files(gathered.files, held, options, execution, known, keep)
        strays = sorted(gathered.strays + strays)
        _check_something_to_store(paths, files, strays, label)

        with nullcontext() if dry_run else store.writing():
            snapshot = store.snapshot(missing_ok=True)
            entries = KnownFiles(snapshot, options, label).entries(files, copy)
            new_rows = new_rows_of(
                snapshot, [e.file for e in entries if e.adds_rows], options, label
            )
            skipped = _unrecorded(snapshot, strays, label)
            inputs = [_input(entry, copy) for entry in entries if entry.status != Status.KNOWN]
            stored = None
            if not dry_run and (inputs or skipped or new_rows.rows.keys() - {"repeats"}):
                settings = options.settings | {"copy": copy}
                request = Request(snapshot, label, settings, execution, inputs + alias_inputs)
                stored = commit(KIND, request, _work(request, entries, new_rows, skipped))
    if not dry_run:
        hashes.remember(files)
        progress.clear()
    result = describe(store, entries, strays, new_rows, options, stored, dry_run)
    if stored and stored.new and label is None:
        joined = new_rows.event_ids if len(new_rows.event_ids) > new_rows.n_new_events else ()
        result.warnings.extend(large_changes(snapshot, stored.run, joined))
    known = [e.file for e in entries if e.status == Status.KNOWN and e.file.role != "waveform"]
    result.warnings.extend(superseded(snapshot, {file.sha256 for file in known}))
    if resumed:
        result.notes.append(f"Resumed: {counted(len(resumed), 'file')} had been read already.")
    return result


def _prepare(request: Request) -> Work:
    """For a replay. Skipped files are no inputs, so what was noted of them is carried over."""
    snapshot, label, options = request.snapshot, request.label, Options.of_run(request.settings)
    sources = [source for source in request.inputs if source.role in ROLES]
    places = snapshot.locations([source.sha256 for source in sources])
    found = [_find_again(source, places[source.sha256]) for source in sources]
    files, _ = parse_files(found, {}, options, request.execution)
    entries = KnownFiles(snapshot, options, label).entries(files, request.settings["copy"])
    new_rows = new_rows_of(snapshot, [e.file for e in entries if e.adds_rows], options, label)
    rejections = snapshot.latest().read("rejections", request.replayed).to_pylist()
    return _work(request, entries, new_rows, [r for r in rejections if r["code"] in _STRAY_CODES])


KIND = Kind(
    INGEST,
    2,
    _prepare,
    (*EVENT_TABLES, "stations", "responses", "waveforms", "repeats"),
    takes_labels=True,
)


def is_recognised(path: Path, label: str | None) -> bool:
    """Whether this is for `ingest` rather than for the reader of published tables."""
    path = absolute(path)
    if not path.is_file():
        return True
    source = glance(Found(str(path), str(path), path.stat().st_size))
    format = formats.recognise(source)
    # Under a label, a plain list is one of a study's tables.
    if format in (station_list.FORMAT, event_lists.PLAIN):
        return label is None
    return format is not None or is_archive(path, source.content)


def _read_aliases(path: Path | None) -> tuple[dict[str, str], list[Input]]:
    if path is None:
        return {}, []
    path = absolute(path)
    content = read_limited(path, alias_files.MAX_BYTES)
    source = Input.of_content("aliases", str(path), content, "csv")
    return alias_files.read_aliases(content, str(path)), [source]


def _check_something_to_store(
    paths: Sequence[Path], files: Sequence[Parsed], strays: Sequence[Stray], label: str | None
) -> None:
    if not files:
        names = listed(list(map(str, paths)))
        first = min(strays, key=lambda stray: stray.code, default=None)
        cause = f" Skipped {len(strays)}, such as {first.path}: {first.reason}" if first else ""
        raise InputError(
            f"No waveforms, station metadata or events were found in {names}.{cause.rstrip('.')}"
            + ("." if first else " Check the path.")
        )
    if label is not None and (other := next((f for f in files if f.role != "events"), None)):
        raise InputError(
            f"{other.found.path} is {other.format}, which belongs to no label. Ingest waveforms "
            "and station metadata without --as, and name only tables or event catalogues with it."
        )


def _unrecorded(snapshot: Snapshot, strays: Sequence[Stray], label: str | None) -> list[Row]:
    recorded = set()
    if strays and label is None:
        sql = "SELECT subject, reason FROM rejections WHERE stage = 'ingest' AND label IS NULL"
        recorded = {(row["subject"], row["reason"]) for row in snapshot.query(sql).to_pylist()}
    return [
        {"stage": "ingest", "subject": path, "code": code, "reason": reason}
        for path, code, reason in strays
        if (path, reason) not in recorded
    ]


def _input(entry: Entry, copy: bool) -> Input:
    """A member of an archive cannot be referred to in place, so it is always copied."""
    file, found = entry.file, entry.file.found
    must_copy = found.unpacked or file.role != "waveform" or entry.status == Status.COPIED
    copy_from = Path(found.local) if copy or must_copy else None
    return Input(file.role, found.path, file.sha256, found.size_bytes, file.format, copy_from)


def _work(
    request: Request, entries: Sequence[Entry], new_rows: NewRows, skipped: list[Row]
) -> Work:
    def fill(output: Output) -> str:
        new_rows.write(output)
        output.write("rejections", skipped)
        return summary(entries, new_rows, skipped)

    # Without a label, what is new depends on all that was ingested before; a label's version
    # depends on its files alone.
    earlier = [] if request.label else unlabelled_ingests(request.snapshot)
    return Work(fill, new_rows.parents, earlier[-1] if earlier else "files")


def _find_again(source: Input, places: Sequence[str]) -> Found:
    for place in map(Path, places):
        if place.is_file() and file_sha256(place) == source.sha256:
            return Found(source.path, str(place), source.size_bytes or 0, named=True)
    raise InputError(
        f"{source.path} is missing or has changed. Restore it; if it has moved, ingest it again."
    )
