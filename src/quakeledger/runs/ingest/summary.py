"""What `ingest` tells the user: what was read, what was skipped, and what is still lacking."""

import os
from collections import Counter
from collections.abc import Sequence

import pyarrow as pa

from quakeledger.catalog.store import Store
from quakeledger.ingest.gathering import Stray
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.wording import counted
from quakeledger.runs.driver import Stored
from quakeledger.runs.ingest.known_files import Entry, Status
from quakeledger.runs.ingest.metadata_gaps import metadata_gaps, unmatched_picks
from quakeledger.runs.ingest.new_rows import NewRows
from quakeledger.runs.ingest.options import Options
from quakeledger.schema.rows import Row

STRAYS_SHOWN = 10
WARNINGS_SHOWN = 12
_FILES = pa.schema(
    [(name, pa.string()) for name in ("path", "format", "status", "sha256", "reason")]
)
_THINGS = {
    "picks": "pick",
    "moment_tensors": "moment tensor",
    "source_parameters": "source-parameter row",
    "stations": "channel epoch",
    "waveforms": "trace",
}


def summary(entries: Sequence[Entry], new_rows: NewRows, skipped: Sequence[Row]) -> str:
    """One line, for the log."""
    parts = []
    if new_rows.event_ids:
        joined = len(new_rows.event_ids) - new_rows.n_new_events
        known = f" ({joined:,} already known)" if joined else ""
        parts.append(counted(len(new_rows.event_ids), "event") + known)
    parts += [counted(n, noun) for table, noun in _THINGS.items() if (n := new_rows.count(table))]
    statuses = Counter(entry.status for entry in entries) + Counter({Status.SKIPPED: len(skipped)})
    parts += [
        f"{counted(statuses[status], 'file')} {status}"
        for status in (Status.READ_AGAIN, Status.RELINKED, Status.COPIED, Status.SKIPPED)
        if statuses[status]
    ]
    return ", ".join(parts) or f"{counted(statuses[Status.NEW], 'file')} with nothing new"


def describe(
    store: Store,
    entries: Sequence[Entry],
    strays: Sequence[Stray],
    new_rows: NewRows,
    options: Options,
    commit: Stored | None,
    dry_run: bool,
) -> Result:
    sections = [Section("Files", _by_format(entries), None)]
    if strays:
        sections.append(Section(f"Skipped {counted(len(strays), 'file')}", _listed(strays)))
    warnings = new_rows.warnings[:WARNINGS_SHOWN]
    if more := new_rows.warnings[WARNINGS_SHOWN:]:
        warnings.append(f"{len(more):,} more warnings are not shown; see the `rejections` view.")
    if dry_run:
        notes = [f"Dry run, nothing stored. It would store: {summary(entries, new_rows, [])}."]
    elif commit is None:
        notes = ["Nothing new: the catalogue already holds these files."]
    else:
        notes = [commit.note]
        warnings += commit.warnings
        if (
            new_rows.count("moment_tensors") + new_rows.count("source_parameters")
            and not commit.run.label
        ):
            name = commit.run.reference
            notes.append(f"With no --as, `diff`, `why` and `export` know these results as {name}.")
        now = store.snapshot()
        if new_rows.count("waveforms") or new_rows.count("stations") or options:
            hints, flaws = metadata_gaps(now, options)
            notes += hints
            warnings += flaws
        if new_rows.count("picks") or new_rows.count("stations"):
            notes += unmatched_picks(now)
    return Result(
        _files(entries, strays), sections, notes, warnings, run=commit.run if commit else None
    )


def _files(entries: Sequence[Entry], strays: Sequence[Stray]) -> pa.Table:
    rows = [
        *((e.file.found.path, e.file.format, str(e.status), e.file.sha256, None) for e in entries),
        *((s.path, None, Status.SKIPPED.value, None, s.reason) for s in strays),
    ]
    return pa.table(list(map(list, zip(*rows, strict=True))), schema=_FILES)


def _by_format(entries: Sequence[Entry]) -> pa.Table:
    counts = Counter((entry.file.format, entry.status) for entry in entries)
    names = sorted({name for name, _ in counts})
    statuses = [status for status in Status if any(counts[name, status] for name in names)]
    columns = {status.value: [counts[name, status] for name in names] for status in statuses}
    return pa.table({"format": names, **columns})


def _listed(strays: Sequence[Stray]) -> str:
    """Damaged files first: they matter more than a README."""
    shown = sorted(strays, key=lambda stray: stray.code)[:STRAYS_SHOWN]
    lines = [f"{_short(stray.path)}\n    {stray.reason}" for stray in shown]
    if len(strays) > len(shown):
        lines.append(f"... and {len(strays) - len(shown):,} more, listed in the `rejections` view")
    return "\n".join(lines)


def _short(path: str) -> str:
    return path.removeprefix(os.getcwd() + os.sep)  # noqa: PTH109
