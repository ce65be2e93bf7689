"""Files already read, kept in the cache so that an interrupted `ingest` resumes."""

import json
import shutil
import time
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from quakeledger.catalog.environment import library_versions
from quakeledger.catalog.store import Store
from quakeledger.ingest.events import quakeml
from quakeledger.ingest.gathering import Found
from quakeledger.ingest.reader import Reading
from quakeledger.runs.checkpoints import load_tables, save_tables
from quakeledger.runs.ingest.parsing import Parsed, Traces, waveforms_of
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.run import digest

# What is read in the first moments is not worth keeping, so a short ingest pays nothing.
GRACE_S = 2.0
# Of the time since. From a slow disk all is kept, and from a fast one little is worth keeping.
MOST_SHARE = 0.03
_TIME = "$time"


class Progress:
    """Of one command, told from others by `key`. Call `clear` once it is committed."""

    def __init__(self, store: Store, key: object) -> None:
        self._folder = store.cache_folder / "resume" / digest([key, library_versions()])[:24]
        self._started, self._spent_s = time.monotonic(), 0.0

    def keep(self, files: Sequence[Parsed]) -> None:
        # QuakeML is parsed about as fast as its rows could be saved and loaded.
        files = [
            f for f in files if f.reading and f.found.stamp and f.format != quakeml.FORMAT.name
        ]
        now = time.monotonic()
        if not files or self._spent_s > MOST_SHARE * (now - self._started - GRACE_S):
            return
        tables = {
            "files": pa.table({"json": [json.dumps(list(map(_record, files)), default=_plain)]})
        }
        if (waveforms := waveforms_of(files)) is not None:
            tables["waveforms"] = waveforms
        save_tables(self._folder / digest(files[0].found)[:24], tables)
        self._spent_s += time.monotonic() - now

    def recall(self, files: Sequence[Found]) -> list[Parsed]:
        """Those of the files that were kept, and have not been touched since."""
        now = {(found.path, found.stamp): found for found in files}
        kept = (file for path in self._folder.glob("*") for file in _load(path, now))
        return list({file.found: file for file in kept}.values())

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def _record(file: Parsed) -> list[Any]:
    about = [file.sha256, file.format, file.role]
    count = file.traces.stop - file.traces.first if file.traces else 0
    return [file.found.path, file.found.stamp, about, file.reading, count]


def _plain(value: datetime | Reading | ReportedEvent) -> dict[str, Any]:
    return {_TIME: value.isoformat()} if isinstance(value, datetime) else vars(value)


def _revived(fields: dict[str, Any]) -> Any:
    return datetime.fromisoformat(fields[_TIME]) if _TIME in fields else fields


def _load(path: Path, now: dict[tuple[str, str], Found]) -> Iterator[Parsed]:
    if (tables := load_tables(path)) is None:
        return
    offset = 0
    records = json.loads(tables["files"]["json"][0].as_py(), object_hook=_revived)
    for name, stamp, (sha256, format, role), fields, count in records:
        if found := now.get((name, stamp)):
            reading = Reading(
                **fields | {"reports": [ReportedEvent(**r) for r in fields["reports"]]}
            )
            traces = Traces(tables["waveforms"], offset, offset + count) if count else None
            yield Parsed(found, sha256, format, role, reading, traces)
        offset += count
