"""Events are cut in rounds, which bound the memory and change no result. The data are simulated."""

import shutil

import obspy
import pytest

from quakeledger import Catalog
from quakeledger.ingest.waveforms import samples
from quakeledger.runs.spectral import cutting
from quakeledger.simulation import write_sequence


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


@pytest.mark.parametrize("continuous", [False, True])
def test_rounds_decode_nothing_more_than_single_events_do(tmp_path, monkeypatch, continuous):
    """The reader holds about four events' samples, or a few of each day file's blocks."""
    simulated = write_sequence(tmp_path / "s", events=12, stations=2, continuous=continuous)
    Catalog(simulated.folder / "ingested").ingest(simulated.raw)
    cache_bytes = 4_000_000 if continuous else 500_000
    monkeypatch.setattr(samples, "CACHE_BYTES", cache_bytes)
    monkeypatch.setattr(cutting, "ROUND_BYTES", cache_bytes * 3 // 4)
    monkeypatch.setattr(samples, "WHOLE_FILE_BYTES", 200_000)
    keep, held = samples.WaveformReader._keep, []

    def spy(reader, *arguments):
        keep(reader, *arguments)
        held.append(reader.held_bytes)

    monkeypatch.setattr(samples.WaveformReader, "_keep", spy)
    measured(simulated, tmp_path / "rounds")
    in_rounds, held[:] = held.copy(), []
    monkeypatch.setattr(cutting, "ROUND_EVENTS", 1)
    measured(simulated, tmp_path / "singly")
    assert len(in_rounds) == len(held) >= 12
    if not continuous:
        assert 2 * max(held) < max(in_rounds) < cache_bytes
