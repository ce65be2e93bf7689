"""The published studies that ship with the package."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from quakeledger.catalog.store import Store
from quakeledger.ingest.tables.specs import DATA_FOLDER, SpecFile, load_spec
from quakeledger.presentation.result import Result, Section
from quakeledger.runs.driver import label_warnings
from quakeledger.runs.table.ingest import TableFiles, read_publication
from quakeledger.runs.table.versions import TABLE, commit_study, is_published
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.run import Run


def _shipped() -> dict[str, SpecFile]:
    paths = sorted((DATA_FOLDER / "studies").glob("*.toml"))
    return {path.stem: load_spec(path, f"shipped study {path.name}") for path in paths}


def _is_version_of(run: Run | None, study: SpecFile) -> bool:
    if run is None or not is_published(run):
        return False
    return bool(run.settings["study"]["citation"] == study.spec.study.citation)


def list_studies(store: Store) -> Result:
    labels = store.snapshot(missing_ok=True).labels
    table = pa.Table.from_pylist(
        [
            {"name": name, "added": _is_version_of(labels.get(name), study)}
            | study.spec.study.model_dump(include={"description", "citation", "doi"})
            | {"claims": len(study.spec.claims), "corrections": len(study.spec.corrections)}
            for name, study in _shipped().items()
        ]
    )
    brief = table.select(["name", "added", "description"])
    notes = [] if all(table["added"].to_pylist()) else ["To load them: quakeledger studies add all"]
    return Result(table, [Section("", brief)], notes)


def add_studies(store: Store, names: Sequence[str]) -> Result:
    """Commit each study as printed and then as corrected, under its own name."""
    shipped = _shipped()
    if unknown := [name for name in names if name not in (*shipped, "all")]:
        raise InputError(f"No study '{unknown[0]}' ships. {suggest(unknown[0], [*shipped, 'all'])}")
    chosen = {name: study for name, study in shipped.items() if {name, "all"} & set(names)}
    snapshot = store.snapshot(missing_ok=True)
    for name, study in chosen.items():
        versions = snapshot.versions(name)
        if versions and not any(_is_version_of(run, study) for run in versions):
            raise InputError(
                f"The label '{name}' already holds other results, which the study would replace. "
                "Add the other studies by name, or use another catalogue with -C DIR."
            )
    hidden = [warning for name in chosen for warning in label_warnings(TABLE, snapshot, name)]
    rows = [_add(store, name, study) for name, study in chosen.items()]
    table = pa.Table.from_pylist(rows)
    added = sum(table["new"].to_pylist())
    notes = [f"Added {added} of {len(rows)}." if added else "Nothing new: all were here already."]
    notes.append(f"To see what is wrong with one: quakeledger audit {rows[-1]['as_printed']}")
    return Result(table, [Section("", table.drop_columns(["name", "new"]))], notes, hidden)


def _add(store: Store, name: str, study: SpecFile) -> dict[str, object]:
    publication = read_publication(TableFiles(spec=study))
    # Where the package is installed is no part of a study's provenance.
    inputs = [
        replace(source, path=f"shipped study {Path(source.path).name}")
        if source.role == "table"
        else source
        for source in publication.inputs
    ]
    publication = replace(publication, inputs=inputs)
    version = publication.version(store.snapshot(missing_ok=True), name)
    last = commit_study(store, name, publication, version)[-1]
    printed = [run for run in store.snapshot().versions(name) if run.kind == TABLE.name][-1]
    return {
        "name": name,
        "as_printed": printed.reference,
        "corrected": None if last.run.revision == printed.revision else last.run.reference,
        "events": len(version.events),
        "claims": len(study.spec.claims),
        "corrections": len(last.run.settings["corrections"]),
        "new": last.new,
    }
