"""What takes a catalogue's disk space."""

import os
import shutil
from collections import Counter
from pathlib import Path

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.result import Result, Section
from quakeledger.schema.rows import Row

_CACHES = {"greens": "Green's functions", "resume": "interrupted work", "packs": "joined files"}


def disk_usage(snapshot: Snapshot, clear_cache: bool) -> Result:
    store, notes = snapshot.store, []
    if clear_cache:
        with store.writing(), store.write_errors():
            freed = _size(store.cache_folder)
            if store.cache_folder.exists():
                shutil.rmtree(store.cache_folder)
        notes.append(f"Cleared the cache of {freed / 1e6:,.1f} MB. No result is lost.")
    sizes: Counter[tuple[str, str]] = Counter()
    for run in snapshot.runs:
        part = "results" if snapshot.is_current(run) else "history"
        sizes[part, run.label or run.kind] += _size(store.run_folder(run.revision))
    sizes["inputs", "copies of files"] = _size(store.objects_folder)
    sizes["inputs", "downloads"] = _size(store.path / "downloads")
    for path in store.cache_folder.glob("*"):
        sizes["cache", _CACHES.get(path.name, "other")] += _size(path)
    rows: list[Row] = [
        {"part": p, "name": name, "bytes": size} for (p, name), size in sizes.most_common() if size
    ]
    shown = [{"part": r["part"], "name": r["name"], "MB": round(r["bytes"] / 1e6, 2)} for r in rows]
    if any(row["part"] == "cache" for row in rows):
        notes.append("`disk --clear-cache` frees the cache. All else is the record, and stays.")
    title = f"{store.path}: {sizes.total() / 1e6:,.1f} MB, without waveforms that stay in place"
    return Result(pa.Table.from_pylist(rows), [Section(title, pa.Table.from_pylist(shown))], notes)


def _size(path: Path) -> int:
    files = [Path(folder, name) for folder, _, names in os.walk(path) for name in names]
    return sum(file.lstat().st_size for file in files or [path] if file.is_file())
