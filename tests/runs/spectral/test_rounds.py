"""Events are cut in rounds, which bound the memory and change no result. The data are simulated."""

import shutil

import obspy
import pytest

from quakeledger import Catalog
from quakeledger.runs.spectral import cutting, measuring
from quakeledger.simulation import write_sequence

SAMPLE_BYTES = 4


@pytest.fixture(scope="module")
def sequence(tmp_path_factory):
    """The third event has a dead channel, and the fifth two at another station."""
    sequence = write_sequence(tmp_path_factory.mktemp("rounds") / "s", events=6, stations=4)
    files = sorted((sequence.raw / "waveforms").iterdir())
    for path, dead in ((files[2], "*.S02..??N"), (files[4], "*.S04..??[EZ]")):
        stream = obspy.read(path)
        for trace in stream.select(id=dead):
            trace.data[:] = 7
        stream.write(path, format="MSEED")
    Catalog(sequence.folder / "ingested").ingest(sequence.raw)
    return sequence


def measured(sequence, folder):
    catalog = Catalog(shutil.copytree(sequence.folder / "ingested", folder))
    catalog.spectral(sequence.method, "brune", jobs=1)
    views = ("spectra", "spectral_keys", "rejections")
    return {view: catalog.sql(f"from {view} order by all").to_pylist() for view in views}


def test_a_flaw_falls_on_its_own_record_wherever_rounds_and_screens_end(
    sequence, tmp_path, monkeypatch
):
    together = measured(sequence, tmp_path / "together")
    found = [(r["event_id"][-1], r["station"], r["channel"][-1]) for r in together["rejections"]]
    assert found == [("3", "S02", "N"), ("5", "S04", "E")]
    assert len(together["spectra"]) == 6 * 4 - 2
    assert [len(row["waveform_sha256s"]) for row in together["spectral_keys"]] == [1] * 6
    monkeypatch.setattr(cutting, "ROUND_EVENTS", 4)
    monkeypatch.setattr(cutting, "SIGNALS_PER_SCREEN", 3)
    assert measured(sequence, tmp_path / "apart") == together


@pytest.mark.parametrize(("events_that_fit", "rounds"), [(0.5, 6), (2.5, 3), (10, 1)])
def test_a_round_takes_no_more_events_than_fit(
    sequence, tmp_path, monkeypatch, events_that_fit, rounds
):
    decoded = []

    class Reader(measuring.WaveformReader):
        def forget_before(self, time):
            decoded.append(self.bytes_decoded)
            super().forget_before(time)

    monkeypatch.setattr(measuring, "WaveformReader", Reader)
    monkeypatch.setattr(measuring, "_last_needed", lambda *_: {})  # whole files, all of one size
    stream = obspy.read(min((sequence.raw / "waveforms").iterdir()))
    event_bytes = SAMPLE_BYTES * sum(map(len, stream))
    monkeypatch.setattr(cutting, "ROUND_BYTES", events_that_fit * event_bytes)
    measured(sequence, tmp_path / "quakes")
    assert decoded == [n * 6 // rounds * event_bytes for n in range(rounds)]
