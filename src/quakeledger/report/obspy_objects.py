"""Results as ObsPy's events and streams."""

import io
import warnings
from typing import Any

import numpy as np
import obspy

from quakeledger.access.lookup import find_event
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.report.arrays import version_with
from quakeledger.report.export.quakeml import write_quakeml
from quakeledger.report.export.scope import Scope
from quakeledger.report.windows import WindowReader, instrument_id
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.recordings import Unusable
from quakeledger.schema.rows import Row

# What a stream may hold, by table and name. The first of each table is its default.
_PARTS = {
    "tensor_traces": {"observed": "observed_m", "synthetic": "synthetic_m"},
    "spectra": {"signal": "window", "noise": "noise"},
}


def events(snapshot: Snapshot, label: str | None, where: str | None) -> obspy.Catalog:
    selection = Scope(snapshot, None if label is None else snapshot.version(label), where)
    document = io.BytesIO()
    write_quakeml(selection, document)
    for message in selection.warnings:
        warnings.warn(message, stacklevel=3)
    return obspy.read_events(io.BytesIO(document.getvalue()), format="QUAKEML")


def stream(snapshot: Snapshot, label: str, event: str | None, part: str | None) -> obspy.Stream:
    run = version_with(snapshot, label, *_PARTS)
    table = next(name for name in _PARTS if snapshot.has(run, name))
    parts, event_id = _PARTS[table], find_event(snapshot, run, event)
    part = part or next(iter(parts))
    if part not in parts:
        raise InputError(f"A {run.kind} run has no '{part}' traces. {suggest(part, parts)}")
    rows = snapshot.read(table, run, event_ids=[event_id]).to_pylist()
    if not rows:
        raise InputError(f"{run.reference} has no traces of {event_id}. `why` gives the reasons.")
    rows.sort(key=lambda row: (row["epicentral_km"], instrument_id(row), row.get("component")))
    if table == "spectra":
        return obspy.Stream(_windows(snapshot, rows, parts[part]))
    return obspy.Stream([_fitted(row, parts[part]) for row in rows])


def _trace(
    row: Row, channel: str, samples: Any, start: Any, step_s: float, **facts: Any
) -> obspy.Trace:
    kept = ("label", "run_id", "event_id", "azimuth_deg")
    header = {
        **{name: row[name] for name in ("network", "station", "location")},
        "channel": channel,
        "starttime": obspy.UTCDateTime(start),
        "delta": step_s,
        "distance": row["epicentral_km"] * 1e3,  # in metres, as ObsPy's record sections want it
        "quakeledger": {name: row[name] for name in kept} | facts,
    }
    return obspy.Trace(np.array(samples, float), header)


def _fitted(row: Row, column: str) -> obspy.Trace:
    facts = {name: row[name] for name in ("quantity", "group_name", "used", "variance_reduction")}
    channel = row["instrument"] + row["component"]
    return _trace(row, channel, row[column], row["start_time"], row["step_s"], units="m", **facts)


def _windows(snapshot: Snapshot, spectra: list[Row], which: str) -> list[obspy.Trace]:
    start = min(row["read_start"] for row in spectra).timestamp()
    reader = WindowReader(snapshot, start, max(row["read_end"] for row in spectra).timestamp())
    traces = []
    for row in (row for row in spectra if row[f"{which}_start"] is not None):
        for code in row["channels"]:
            try:
                window = reader.read(row, code, which)
            except Unusable as problem:
                raise InputError(
                    f"The records of {instrument_id(row)} cannot be read: {problem}. "
                    "`numpy_spectra` needs no waveform file."
                ) from None
            step_s = 1 / window.rate_hz
            traces.append(_trace(row, code, window.samples, window.start, step_s, units="counts"))
    return traces
