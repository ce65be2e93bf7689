"""Checks everything that a catalogue holds or refers to, and names what depends on each fault."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from quakeledger.catalog.folder import DamagedMarkerError
from quakeledger.catalog.integrity import Fault, check_log, check_tables, file_status
from quakeledger.catalog.standing import Standing
from quakeledger.catalog.store import Store
from quakeledger.catalog.views import BORROWED
from quakeledger.presentation.result import Result, Section
from quakeledger.provenance.staleness import by_label, stale_results
from quakeledger.runs.kinds import kind_of
from quakeledger.schema.execution import Execution
from quakeledger.schema.run import Run

HASHING_THREADS = 4
MOST_SHOWN = 20
_FINDINGS = pa.schema(
    [
        ("status", pa.string()),
        ("path", pa.string()),
        ("detail", pa.string()),
        ("labels", pa.list_(pa.string())),
        ("event_id", pa.string()),
    ]
)


@dataclass
class _InputFile:
    """`places` holds the recorded paths, oldest first."""

    role: str
    stored: bool = False
    places: list[Path] = field(default_factory=list)
    readers: set[int] = field(default_factory=set)


class _Ledger:
    """What the undamaged part of the store says. Nothing here reads a file that failed its hash."""

    def __init__(self, store: Store) -> None:
        self.store = store
        omitted = set(store.description().get("omitted", ()))
        self.runs, self.faults = check_log(store)
        self.held = [run for run in self.runs.values() if run.revision not in omitted]
        self.faults += [fault for run in self.held for fault in check_tables(store, run)]
        self._faulty = {fault.path for fault in self.faults}
        self.inputs = self._read_inputs()
        self._waveforms_behind = cache(self._read_waveforms_behind)

    def _rows(self, run: Run, table: str, *columns: str) -> list[dict[str, Any]]:
        path = self.store.table_path(run, table)
        if table not in run.files or path in self._faulty:
            return []
        return list(pq.ParquetFile(path).read(list(columns) or None).to_pylist())

    def _read_inputs(self) -> dict[str, _InputFile]:
        files: dict[str, _InputFile] = {}
        # A bundle holds excerpts in place of the files that its runs referred to.
        bundled_up_to = self.store.bundled_revision()
        for run in self.held:
            for row in self._rows(run, "inputs"):
                if row["role"] == "waveform" and run.revision <= bundled_up_to:
                    continue
                file = files.setdefault(row["sha256"], _InputFile(row["role"]))
                file.readers.add(run.revision)
                file.stored |= row["stored"]
                if row["relative_path"] and not row["stored"]:
                    file.places += [self.store.path / row["relative_path"], Path(row["path"])]
        # A file that was only listed, such as a skipped stray, is no input to any result.
        # Nor need a wrong waveform file be kept once it is retracted.
        retracted = (
            Standing([*self.runs.values()]).retracted_by.keys() if not self.faults else set()
        )
        return {
            sha256: file
            for sha256, file in files.items()
            if file.stored or (file.role == "waveform" and file.readers - retracted)
        }

    def check_input(self, sha256: str) -> Fault | None:
        file = self.inputs[sha256]
        if file.stored:
            path = self.store.object_path(sha256)
            status = file_status(path, sha256)
            return (
                Fault(status, path, f"the copy of a {file.role} file", None, sha256)
                if status
                else None
            )
        statuses = {}
        for place in dict.fromkeys(reversed(file.places)):
            statuses[place] = file_status(place, sha256)
            if statuses[place] is None:
                return None
        place = next((p for p in statuses if statuses[p] != "missing"), next(iter(statuses)))
        if statuses[place] == "damaged":
            return Fault("changed", place, "a waveform file; restore the original", None, sha256)
        detail = "a waveform file; if it has moved, ingest it again"
        return Fault(str(statuses[place]), place, detail, None, sha256)

    def dependants(self, faults: list[Fault]) -> Iterator[list[str]]:
        """For each fault, the versions that read it, or that were made from one that did."""
        children: dict[int, set[int]] = defaultdict(set)
        by_id = {run.run_id: run.revision for run in self.runs.values()}
        for run in self.held if faults else ():
            lenders = {row["revision"] for row in self._rows(run, BORROWED, "revision")}
            for parent in lenders | {by_id[name] for name in run.parents if name in by_id}:
                children[parent].add(run.revision)
        for fault in faults:
            if fault.sha256 is None:
                roots = {fault.revision} if fault.revision else set()
            else:
                roots = self._users(self.inputs[fault.sha256])
            if fault.revision and fault.revision not in self.runs:
                # Its run_id is lost with its entry; whoever names an unknown parent may mean it.
                roots |= {r.revision for r in self.held if set(r.parents) - by_id.keys()}
            yield self._names(self._descendants(roots, children, fault.sha256))

    def _descendants(
        self, roots: set[int], children: dict[int, set[int]], sha256: str | None
    ) -> set[int]:
        found, unvisited = set(roots), list(roots)
        while unvisited:
            parent = unvisited.pop()
            new = {c for c in children[parent] - found if self._inherits(parent, c, sha256)}
            found |= new
            unvisited += new
        return found

    def _inherits(self, parent: int, child: int, sha256: str | None) -> bool:
        """A spectral run that borrows some events' spectra depends on those events' files alone."""
        if sha256 is None or self.inputs[sha256].role != "waveform" or self.faults:
            return True
        both_spectral = all("spectral_keys" in self.runs[each].files for each in (parent, child))
        return not both_spectral or sha256 in self._waveforms_behind(child)

    def _read_waveforms_behind(self, revision: int) -> set[str]:
        snapshot = self.store.snapshot(revision)
        keys = snapshot.relation("spectral_keys", self.runs[revision])
        hashes = snapshot.query(f"SELECT unnest(waveform_sha256s) FROM {keys}")
        return set(hashes[0].to_pylist())

    def _users(self, file: _InputFile) -> set[int]:
        """An ingest names all its waveforms, but only the runs that read one depend on it."""
        if file.role == "waveform":
            return {each for each in file.readers if "waveform" in kind_of(self.runs[each]).reads}
        return file.readers

    def _names(self, revisions: Iterable[int]) -> list[str]:
        latest = {run.label: run.revision for run in self.held}
        runs = [self.runs[revision] for revision in sorted(revisions) if revision in self.runs]
        return [
            run.label if latest[run.label] == run.revision else run.reference
            for run in runs
            if run.label is not None
        ]


def verify(store: Store, execution: Execution) -> Result:
    try:
        ledger = _Ledger(store)
    except DamagedMarkerError as error:
        row = {"status": "damaged", "path": str(store.marker), "detail": str(error)}
        section = Section("Not verified.", str(error))
        return Result(pa.Table.from_pylist([row], _FINDINGS), [section], ok=False)
    faults = list(ledger.faults)
    with (
        ThreadPoolExecutor(HASHING_THREADS) as pool,
        execution.progress("Checking inputs", len(ledger.inputs)) as advance,
    ):
        for fault in pool.map(ledger.check_input, ledger.inputs):
            advance()
            faults += [fault] if fault else []
    rows = [
        {"status": fault.status, "path": str(fault.path), "detail": fault.detail, "labels": labels}
        for fault, labels in zip(faults, ledger.dependants(faults), strict=True)
    ]
    stale = [] if ledger.faults else list(stale_results(store.snapshot()))
    sections = [_verdict(ledger, rows), *stale_sections(by_label(stale))]
    notes = ["Staleness is checked only in an undamaged store."] if ledger.faults else []
    return Result(
        pa.Table.from_pylist(rows + _stale_rows(stale), _FINDINGS), sections, notes, ok=not rows
    )


def _stale_rows(stale: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [
        {
            "status": "stale",
            "detail": f"newer {row['subject']}",
            "labels": [row["label"]],
            "event_id": row["event_id"],
        }
        for row in stale
    ]


def _verdict(ledger: _Ledger, rows: list[dict[str, Any]]) -> Section:
    if not rows:
        tables = sum(len(run.files) for run in ledger.held)
        stored = sum(file.stored for file in ledger.inputs.values())
        return Section(
            "Verified: everything matches its hash.",
            f"Checked: {len(ledger.runs):,} log entries and their chain, {tables:,} Parquet files, "
            f"{stored:,} copied inputs, {len(ledger.inputs) - stored:,} referenced waveform files.",
        )
    lines = [
        f"{row['status']}: {row['path']}\n  {row['detail']}\n"
        f"  labels that depend on it: {', '.join(row['labels']) or 'none'}"
        for row in rows[:MOST_SHOWN]
    ]
    if rest := rows[MOST_SHOWN:]:
        lines.append(f"... and {len(rest):,} more; --format csv lists all.")
    return Section(f"Not verified. Faults: {len(rows):,}", "\n".join(lines))


def stale_sections(rows: list[dict[str, Any]]) -> list[Section]:
    title = "These results are stale; running their command again renews them"
    return [Section(title, pa.Table.from_pylist(rows), None)] if rows else []
