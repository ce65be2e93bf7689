"""A self-contained catalogue for a paper's supplement.

It keeps the whole log, so the hash chain and every revision number hold, but only the tables that
the chosen versions need. Excerpts of the waveforms stand in for the files.
"""

import json
import shlex
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from quakeledger.catalog.ancestry import with_ancestors
from quakeledger.catalog.log import ENTRY_FILE
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.store import Store
from quakeledger.presentation.result import Result, Section
from quakeledger.provenance.replay import replay
from quakeledger.provenance.verify import verify
from quakeledger.runs import excerpts
from quakeledger.runs.driver import commit
from quakeledger.runs.kinds import KINDS, kind_of
from quakeledger.runs.request import Request
from quakeledger.schema.decisions import DECIDE, RETRACT
from quakeledger.schema.errors import InputError, NoResultError
from quakeledger.schema.execution import Execution
from quakeledger.schema.run import Run

# Any of these can decide which origin, pick or response a run chooses.
CONTEXT_TABLES = {
    "origins",
    "magnitudes",
    "picks",
    "stations",
    "responses",
    "waveforms",
    "excerpts",
    "decisions",
    "repeats",
}
README = """\
This folder is a quakeledger catalogue that holds {labels}, with the
inputs and waveform windows behind them. In this folder:

    quakeledger -C . verify
    quakeledger -C . show {first}
    quakeledger -C . replay {first}

The tables are plain Parquet files under log/, and open without quakeledger.
"""


def write_bundle(snapshot: Snapshot, runs: Sequence[Run], path: Path) -> Result:
    """Write a folder, or a zip of one, and prove that it verifies and replays on its own."""
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise InputError(f"{path} exists already. Name a new folder or .zip file for the bundle.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".bundle-", dir=path.parent) as scratch:
        bundle = Store(Path(scratch) / path.stem, snapshot.store.command)
        _copy_store(snapshot, runs, bundle)
        _add_excerpts(snapshot, runs, bundle)
        table = _prove(bundle, runs)
        _finish(bundle, runs, path)
    title = f"Wrote {path}. On its own it verifies, and replays as follows."
    return Result(table, [Section(title, table, None)])


def _copy_store(snapshot: Snapshot, runs: Sequence[Run], bundle: Store) -> None:
    store, last = snapshot.store, max(run.revision for run in runs)
    # Later decisions come along, since they may rename its labels and events, or doubt them.
    last = max([last, *(run.revision for run in snapshot.runs if run.kind in (DECIDE, RETRACT))])
    context = [r for r in snapshot.held if r.revision <= last and CONTEXT_TABLES & r.files.keys()]
    needed = {run.revision: run for run in with_ancestors(snapshot, [*runs, *context])}
    for revision in range(1, last + 1):
        source, target = store.run_folder(revision), bundle.run_folder(revision)
        target.mkdir(parents=True)
        tables = needed[revision].files if revision in needed else ()
        for name in [ENTRY_FILE, *(f"{table}.parquet" for table in tables)]:
            shutil.copyfile(source / name, target / name)
    for run in needed.values():
        for row in snapshot.read("inputs", run).to_pylist():
            if row["stored"] and row["role"] != "waveform":
                target = bundle.object_path(row["sha256"])
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(store.stored_input(row["sha256"]))
    omitted = [revision for revision in range(1, last + 1) if revision not in needed]
    description = store.description() | {"bundled_revision": last, "omitted": omitted}
    bundle.marker.write_text(json.dumps(description))


def _add_excerpts(snapshot: Snapshot, runs: Sequence[Run], bundle: Store) -> None:
    request = Request(bundle.snapshot(), None, {"versions": [run.reference for run in runs]})
    commit(KINDS["bundle"], request, excerpts.prepare(kind_of, snapshot, request))


def _prove(bundle: Store, runs: Sequence[Run]) -> pa.Table:
    outcomes = [replay(bundle, run.reference, Execution()) for run in runs]
    if failed := next((r for r in [verify(bundle, Execution()), *outcomes] if not r.ok), None):
        raise NoResultError(
            f"No bundle was written, since it would not stand on its own. "
            f"{failed.sections[0].title}. "
            "Run `quakeledger verify` and `quakeledger replay` here to see why."
        )
    rows = [{key: outcome.document[key] for key in ("version", "verdict")} for outcome in outcomes]
    return pa.Table.from_pylist(rows)


def _finish(bundle: Store, runs: Sequence[Run], path: Path) -> None:
    names = [run.reference for run in runs]
    readme = README.format(labels=", ".join(names), first=shlex.quote(names[0]))
    (bundle.path / "README.txt").write_text(readme, encoding="utf-8")
    for folder in (bundle.cache_folder, bundle.staging_folder):
        shutil.rmtree(folder, ignore_errors=True)
    if path.suffix.lower() == ".zip":
        parent = bundle.path.parent
        Path(shutil.make_archive(str(bundle.path), "zip", parent, bundle.path.name)).replace(path)
    else:
        bundle.path.replace(path)
