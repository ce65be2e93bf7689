"""What a label holds, and why a query found nothing."""

import json
import re

from quakeledger.access.lookup import rejection_counts
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.result import Result, Section
from quakeledger.schema.errors import suggest
from quakeledger.schema.run import Run
from quakeledger.schema.tables import RELATIONS, TABLES

# A label's main table is the first of these that it has: the columns shown, and the rows.
HEADLINES = {
    "source_parameters": ("event_id, wave, mw, fc_hz, radius_m, stress_drop_mpa, n_stations", ""),
    "moment_tensors": (
        "event_id, mw, depth_km, strike1, dip1, rake1, dc_percent, variance_reduction",
        "WHERE preferred",
    ),
    "origins": ("event_id, time, latitude, longitude, depth_km, rms_s", ""),
    "magnitudes": ("event_id, magnitude, magnitude_type, uncertainty, n_stations", ""),
}
FILLED_BY = {
    "ingest PATH": ("events", "origins", "picks", "stations", "waveforms", "magnitudes"),
    "spectral --method brune-s --as LABEL": ("spectra", "fits", "source_parameters"),
    "tensor --method regional --model ak135 --as LABEL": ("moment_tensors",),
    "audit": ("findings",),
}


def show_version(snapshot: Snapshot, reference: str) -> Result:
    from quakeledger.schema.settings import flatten

    run = snapshot.find(reference)
    counts = {
        table: snapshot.query(f"SELECT count(*) FROM {snapshot.relation(table, run)}")[0][0].as_py()
        for table in TABLES
        if snapshot.has(run, table)
    }
    own = [table for table in counts if table not in ("inputs", "rejections")]
    main = next((table for table in [*HEADLINES, *own] if table in counts), "rejections")
    columns, condition = HEADLINES.get(main, ("* EXCLUDE (label, run_id, revision)", ""))
    source = f"{snapshot.relation(main, run)} {condition}"
    source += " ORDER BY event_id" if main in HEADLINES else ""
    settings = [f"{key} = {json.dumps(value)}" for key, value in flatten(run.settings).items()]
    sections = [
        Section(run.reference, _describe(snapshot, run, counts)),
        Section("Settings", "\n".join(settings) or "None."),
    ]
    if "inputs" in counts:
        inputs = f"SELECT role, path, sha256[:12] AS sha256 FROM {snapshot.relation('inputs', run)}"
        sections.append(Section("Inputs", snapshot.query(inputs), max_rows=8))
    if "rejections" in counts:
        sections.append(Section("Left out", rejection_counts(snapshot, run)))
    sections.append(Section(main, snapshot.query(f"SELECT {columns} FROM {source}")))
    table = snapshot.query(f"FROM {source}")
    document = vars(run) | {"rows": counts, "results": table.to_pylist()}
    return Result(table, sections, document=document, run=run)


def _describe(snapshot: Snapshot, run: Run, counts: dict[str, int]) -> str:
    facts = {
        "run": f"{run.run_id} ({run.kind}, algorithm {run.algorithm}), {run.time}",
        "summary": run.summary,
        "command": run.command,
        "retracted by revision": snapshot.standing.retracted_by.get(run.revision),
        "versions": ", ".join(other.reference for other in snapshot.versions(run.label or "")),
        "parents": ", ".join(snapshot.run(parent).reference for parent in run.parents),
        "rows": ", ".join(f"{table} {count:,}" for table, count in counts.items()),
        "software": ", ".join(f"{name} {version}" for name, version in run.libraries.items()),
    }
    return "\n".join(f"{name}: {value}" for name, value in facts.items() if value)


def why_empty(snapshot: Snapshot, query: str) -> str:
    for view in dict.fromkeys(re.findall(r"\w+", query.lower())):
        if view in RELATIONS and not len(snapshot.query(f'SELECT 1 FROM "{view}" LIMIT 1')):
            fillers = [command for command, views in FILLED_BY.items() if view in views]
            remedy = f" Fill it with `quakeledger {fillers[0]}`." if fillers else ""
            return f"No rows: '{view}' is empty at revision {snapshot.revision}.{remedy}"
    for label in re.findall(r"label\s*=\s*'([^']*)'", query, re.IGNORECASE):
        if label not in snapshot.labels:
            return (
                f"No rows: there is no label '{label}'. {suggest(label, snapshot.labels)} "
                "For an old version, use --at REV."
            )
    return "No rows meet the query's conditions. Loosen them; a comparison with NULL is never true."
