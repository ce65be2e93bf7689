"""ObsPy's own sample files, in the formats that we take from it, against what it reads."""

import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import obspy
import pytest

from quakeledger.ingest import formats
from quakeledger.ingest.reader import InputFile
from quakeledger.ingest.waveforms.samples import DECODERS
from quakeledger.schema.errors import InputError

SAMPLES = Path(obspy.__file__).parent / "io"
WAVEFORMS = ["ah", "dmx", "gcf", "gse2", "kinemetrics", "nied", "pdas", "reftek", "rg16", "seg2"]
WAVEFORMS += ["segy", "seisan", "win", "y", "ascii", "sh"]
EVENTS = ["seiscomp", "iaspei", "gse2", "hypodd", "zmap", "nordic"]


def readable(folders, read):
    """Each file that ObsPy reads, with what it makes of it."""
    for path in sorted(p for name in folders for p in (SAMPLES / name / "tests/data").rglob("*")):
        try:
            with warnings.catch_warnings(action="ignore"):
                theirs = read(str(path)) if path.suffix not in (".gz", ".bz2", ".zip") else None
        except Exception:
            continue
        if theirs:
            yield InputFile(str(path), path.read_bytes()), theirs


def check(folders, read, agrees, refused):
    counts, others = Counter(), []
    for source, theirs in readable(folders, read):
        if (format := formats.recognise(source)) is None:
            others.append(Path(source.path).name)
            continue
        try:
            reading = formats.read(format, source)
        except InputError as error:
            others.append(f"{Path(source.path).name}: {str(error)[len(source.path) :][:90]}")
            continue
        assert agrees(format, source, reading, theirs), source.path
        counts[format.name] += 1
    print(sum(counts.values()), dict(counts), others)
    assert counts and len(others) <= refused


def test_waveforms():
    def agrees(format, source, reading, stream):
        pieces = [p for own in DECODERS[format.name](source.content).values() for p in own]
        ours = sorted((p.start_ns // 1000, float(np.sum(p.samples, dtype=float))) for p in pieces)
        theirs = [
            (t.stats.starttime.ns // 1000, float(np.sum(t.data, dtype=float)))
            for t in stream
            if len(t)
        ]
        return len(reading.rows["waveforms"]) == len(ours) and np.allclose(
            ours, sorted(theirs), rtol=1e-12
        )

    check(WAVEFORMS, obspy.read, agrees, refused=5)


def test_bulletins():
    def agrees(format, source, reading, events):
        ours = [row for report in reading.reports for row in report.rows.get("origins", ())]
        places = {origin.latitude for event in events for origin in event.origins} - {None}
        weights = {pick.get("weight") for r in reading.reports for pick in r.rows.get("picks", ())}
        stated = {
            min(a.time_weight, 1)
            for e in events
            for a in (e.preferred_origin() or {}).get("arrivals", ())
            if a.time_weight is not None
        }
        again = formats.read(format, source).reports
        names = [[(r.reported_id, r.id_source) for r in each] for each in (reading.reports, again)]
        return (
            (places == {row.get("latitude") for row in ours} - {None} or reading.warnings)
            and (format.name == "nordic" or stated <= weights or not weights)
            and names[0] == names[1]
        )

    check(EVENTS, obspy.read_events, agrees, refused=5)


def test_inventories():
    def agrees(format, source, reading, inventory):
        gains = {row["sensitivity"] for row in reading.rows["stations"]}
        responses = [c.response for n in inventory for s in n for c in s if c.response]
        return {
            r.instrument_sensitivity.value for r in responses if r.instrument_sensitivity
        } <= gains

    check(["seiscomp", "arclink"], obspy.read_inventory, agrees, refused=0)


def test_a_seisan_file_is_stored(catalog):
    path = SAMPLES / "seisan/tests/data/2001-01-13-1742-24S.KONO__004"
    if not path.exists():
        pytest.skip("this ObsPy ships no samples")
    catalog.ingest(path)
    assert catalog.sql("SELECT DISTINCT format, station FROM waveforms").to_pylist() == [
        {"format": "seisan", "station": "KONO"}
    ]
