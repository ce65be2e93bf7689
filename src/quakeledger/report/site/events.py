"""The table of events, and a page for each."""

import json
import shlex
from collections import defaultdict

import pyarrow as pa

from quakeledger.presentation.phrases import phrase
from quakeledger.presentation.text import format_value
from quakeledger.provenance.why import Chain
from quakeledger.report.html_tables import event_page, heading
from quakeledger.report.site.pictures import Picture
from quakeledger.report.site.writer import SiteWriter
from quakeledger.schema.execution import Execution
from quakeledger.schema.rows import Row

EVENTS_PER_BATCH = 500
_TEXT_COLUMNS = ("event_id", "time", "label", "wave")
_RESULTS = """
    SELECT event_id, strftime(time, '%Y-%m-%d %H:%M:%S') AS time, latitude, longitude, depth_km,
           magnitude, label, wave, mw, fc_hz, stress_drop_mpa
    FROM events SEMI JOIN listed USING (event_id) LEFT JOIN (
        SELECT event_id, label, wave, mw, fc_hz, stress_drop_mpa FROM source_parameters
        UNION ALL BY NAME SELECT event_id, label, mw FROM moment_tensors WHERE preferred
    ) USING (event_id)
    ORDER BY time, event_id, label, wave
"""
# What an event's page shows: each view with its filter and order.
_VIEWS = {
    "source_parameters": "ORDER BY label, wave",
    "moment_tensors": "WHERE preferred OR line IS NOT NULL ORDER BY label, preferred DESC",
    "findings": "ORDER BY label, rank",
    "doubts": "ORDER BY ALL",
    "decisions": "ORDER BY revision",
    "fits": "ORDER BY distance_km, station, instrument, label",
    "rejections": "ORDER BY label, subject",
    "origins": "ORDER BY priority DESC, revision DESC",
    "magnitudes": "ORDER BY priority DESC, revision DESC",
    "cells": "ORDER BY label, file, line, position",
}


def write_event_table(site: SiteWriter, listed: pa.Table, selection: str) -> None:
    table = site.snapshot.query(_RESULTS, listed=listed)
    columns = [
        {"name": name, "heading": heading(name), "numeric": name not in _TEXT_COLUMNS}
        for name in table.column_names
    ]
    rows = [
        {
            "page": event_page(row["event_id"]) if row["event_id"] in site.event_ids else None,
            "values": list(row.values()),
            "shown": [format_value(value, name) for name, value in row.items()],
        }
        for row in table.to_pylist()
    ]
    data = json.dumps({"columns": columns, "rows": rows}, separators=(",", ":"))
    site.file("static/event-data.js", f"const EVENT_TABLE = {data};\n")
    labels = sorted(filter(None, table["label"].unique().to_pylist()))
    site.page("events.html", "events.html", columns=columns, labels=labels, selection=selection)


def write_event_pages(
    site: SiteWriter,
    listed: pa.Table,
    pictures: dict[str, list[Picture]],
    selection: str,
    execution: Execution,
) -> None:
    """Events with `pictures` also get their whole chains of provenance."""
    runs = {row["revision"]: row for row in site.snapshot.read("runs").to_pylist()}
    starts = range(0, len(listed), EVENTS_PER_BATCH)
    with execution.progress("Writing event pages", len(starts)) as advance:
        for start in starts:
            batch = listed.slice(start, EVENTS_PER_BATCH)
            by_event = _rows_by_event(site, batch)
            for event in batch.to_pylist():
                rows = by_event[event["event_id"]]
                _write_page(site, event, rows, runs, pictures.get(event["event_id"]), selection)
            advance()


def _rows_by_event(site: SiteWriter, batch: pa.Table) -> dict[str, dict[str, list[Row]]]:
    by_event: dict[str, dict[str, list[Row]]] = defaultdict(lambda: {view: [] for view in _VIEWS})
    for view, clauses in _VIEWS.items():
        sql = f"FROM {view} SEMI JOIN batch USING (event_id) {clauses}"
        for row in site.snapshot.query(sql, batch=batch.select(["event_id"])).to_pylist():
            by_event[row["event_id"]][view].append(row)
    return by_event


def _write_page(
    site: SiteWriter,
    event: Row,
    rows: dict[str, list[Row]],
    runs: dict[int, Row],
    pictures: list[Picture] | None,
    selection: str,
) -> None:
    snapshot, event_id = site.snapshot, event["event_id"]
    results = rows["source_parameters"] + rows["moment_tensors"]
    labels = [label for label in dict.fromkeys(row["label"] for row in results) if label]
    revisions = {snapshot.labels[label].revision for label in labels}
    revisions |= {row["revision"] for row in rows["origins"]}
    trees = {
        label: "\n".join(Chain(snapshot, snapshot.labels[label], event_id).tree().lines())
        for label in (labels if pictures is not None else ())
    }
    place = ("{time}", "{latitude}°, {longitude}°", "depth {depth_km} km")
    site.page(
        event_page(event_id),
        "event.html",
        event=event,
        headline=phrase(event, *place, "magnitude {magnitude}[ {magnitude_type}]"),
        rows=rows,
        runs=[runs[revision] for revision in sorted(revisions)],
        pictures=pictures,
        trees=trees,
        selection=selection,
        why=shlex.join(["quakeledger", "why", labels[0], event_id]) if labels and not trees else "",
    )
