import os
import shutil

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recording_files import OBSPY, T0, channel, counts, trace, window, write_miniseed, write_sac

from quakeledger.access.recordings import Recordings
from quakeledger.catalog.draft import Draft
from quakeledger.catalog.store import Store
from quakeledger.ingest.waveforms import miniseed, samples
from quakeledger.ingest.waveforms.excerpts import cut_excerpts, watch_reads
from quakeledger.ingest.waveforms.pieces import Piece, join
from quakeledger.ingest.waveforms.samples import WaveformReader
from quakeledger.schema.recordings import Unusable
from quakeledger.schema.run import Input, Plan


def code_of(catalog, start, end):
    with pytest.raises(Unusable) as caught:
        window(catalog, start, end)
    assert caught.value.channel == "HHZ"
    return caught.value.code


@pytest.mark.parametrize("write", [write_miniseed, write_sac])
def test_a_window_holds_the_samples_written(catalog, tmp_path, write):
    catalog.ingest(write(tmp_path / "a"))
    read = window(catalog, 1.0, 3.0, pad_s=2.0)
    assert np.array_equal(read.samples, counts()[:500])
    assert np.array_equal(read.samples[read.core], counts()[100:300])
    assert (read.start, read.end) == (T0, T0 + 5)


@pytest.mark.filterwarnings("ignore:Sample spacing")
def test_field_recordings_read_as_obspy_reads_them(catalog, field_data):
    files = [field_data / "antilles-2010/raw/waveforms.mseed"]
    files += sorted((field_data / "corinth-2010/raw/sac").iterdir())[::7]
    catalog.ingest(files)
    recordings, reader = Recordings(Store(catalog.path).snapshot()), WaveformReader()
    for expected in (one for file in files for one in obspy.read(str(file))):
        start = expected.stats.starttime.timestamp
        end = start + expected.stats.npts / expected.stats.sampling_rate
        [found] = [
            part
            for instrument in recordings.instruments(start, end)
            for part in instrument.channels
            if part.segments[0].recorded_id == expected.id
        ]
        read = reader.read(found, start, end)
        assert np.array_equal(read.samples, expected.data)
        assert read.start == pytest.approx(start, abs=1e-5)


def test_files_that_meet_or_overlap_are_joined(catalog, tmp_path):
    data = counts()
    write_miniseed(tmp_path / "raw/a", trace(data[:1000]))
    write_miniseed(tmp_path / "raw/b", trace(data[1000:2000], 10))
    write_sac(tmp_path / "raw/c", trace(data[1500:], 15))
    catalog.ingest(tmp_path / "raw")
    read = window(catalog, 5, 25)
    assert np.array_equal(read.samples, data[500:2500])
    assert len(read.sha256s) == 3
    assert channel(catalog).coverage(T0 + 1) == pytest.approx((T0, T0 + 30), abs=1e-5)


@pytest.mark.parametrize(
    ("second", "code"),
    [
        (trace(counts(1000), 10.5), "gap"),
        (trace(counts(1000, seed=1), 9.0), "overlap"),
        (trace(counts(1000), 10.0, rate=50.0), "mixed_sampling_rates"),
        (trace(np.array([np.nan, np.inf] + [1.5] * 998, np.float32), 10.0), "non_finite"),
    ],
)
def test_a_flaw_rejects_its_window_but_only_shortens_padding(catalog, tmp_path, second, code):
    first = write_miniseed(tmp_path / "a", trace(counts(1000)))
    catalog.ingest(first, write_miniseed(tmp_path / "b", second))
    assert code_of(catalog, 8, 12) == code
    before = window(catalog, 6, 8, pad_s=5)
    assert before.end == pytest.approx(T0 + (9 if code == "overlap" else 10), abs=1e-5)
    assert np.array_equal(before.samples[before.core], counts(1000)[600:800])


@given(st.lists(st.tuples(st.integers(0, 90), st.integers(1, 60)), min_size=1), st.integers(0, 80))
def test_any_cutting_of_a_record_gives_its_samples_or_a_rejection(cuts, first):
    record = counts(200)
    pieces = [Piece(at * 10**7, 100.0, record[at : at + n]) for at, n in cuts]
    covered = {index for at, n in cuts for index in range(at, at + n)}
    if covered >= set(range(first, first + 20)):
        piece, core = join(pieces, first * 10**7, (first + 20) * 10**7, 0.1)
        assert np.array_equal(piece.samples[core], record[first : first + 20])
        assert np.array_equal(
            piece.samples, record[piece.start_ns // 10**7 :][: len(piece.samples)]
        )
    else:
        with pytest.raises(Unusable):
            join(pieces, first * 10**7, (first + 20) * 10**7, 0.1)


@pytest.mark.parametrize("whole_file_bytes", [0, samples.WHOLE_FILE_BYTES])
def test_a_changed_file_is_never_used(catalog, tmp_path, monkeypatch, whole_file_bytes):
    monkeypatch.setattr(samples, "WHOLE_FILE_BYTES", whole_file_bytes)
    path = write_miniseed(tmp_path / "a")
    catalog.ingest(path)
    window(catalog, 1, 2)
    content, before = bytearray(path.read_bytes()), path.stat()
    content[-1] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert code_of(catalog, 1, 2) == "file_changed"
    path.unlink()
    assert code_of(catalog, 1, 2) == "file_missing"


def test_a_file_that_grew_is_read_in_its_new_state(catalog, tmp_path):
    catalog.ingest(write_miniseed(tmp_path / "day", trace(counts()[:1000])))
    catalog.ingest(write_miniseed(tmp_path / "day"))
    assert np.array_equal(window(catalog, 5, 15).samples, counts()[500:1500])


def test_a_damaged_record_is_a_gap_and_spares_the_rest(catalog, tmp_path):
    path = write_miniseed(tmp_path / "a")
    content = bytearray(path.read_bytes())
    content[512 * 5 + 201] ^= 0x10
    path.write_bytes(content)
    catalog.ingest(path)
    assert code_of(catalog, 0, 30) == "gap"
    assert np.array_equal(window(catalog, 20, 30).samples, counts()[2000:])


def test_a_long_file_is_hashed_once_and_decoded_by_the_block(catalog, tmp_path, monkeypatch):
    data = counts(1_200_000)
    path = write_miniseed(tmp_path / "day", trace(data))
    assert path.stat().st_size > samples.WHOLE_FILE_BYTES
    catalog.ingest(path)
    decoded, hashed = [], []
    decode, verified = miniseed.decode, samples._verified_content
    monkeypatch.setattr(miniseed, "decode", lambda b: decoded.append(len(b)) or decode(b))
    monkeypatch.setattr(samples, "_verified_content", lambda c: hashed.append(c) or verified(c))
    for start in (100, 5000, 11_500):
        read = window(catalog, start, start + 400)
        assert np.array_equal(read.samples, data[start * 100 :][:40_000])
    assert len(hashed) == 1
    assert sum(decoded) < path.stat().st_size / 4


@pytest.mark.parametrize("write", [write_miniseed, write_sac])
def test_an_excerpt_stands_in_for_a_deleted_file(catalog, tmp_path, write):
    path = write(tmp_path / "raw/a", trace(counts(30_000), 0.1234, "XX.A  00..HHZ", 125.0))
    catalog.ingest(path)
    spans = [(3.004, 8.0, 1.0), (100.5, 103.0, 0.0)]
    with watch_reads() as reads:
        originals = [window(catalog, *span) for span in spans]
    [(sha256, content)] = cut_excerpts(reads).items()
    assert len(content) < path.stat().st_size / 10
    excerpt = Input.of_content("excerpt", "excerpt", content)
    with Draft(Store(catalog.path), Plan("bundle", None, {}, 1, 1, [excerpt])) as draft:
        draft.write("excerpts", [{"sha256": sha256, "excerpt_sha256": excerpt.sha256}])
        draft.commit("excerpts")
    shutil.rmtree(tmp_path / "raw")
    for span, original in zip(spans, originals, strict=True):
        again = window(catalog, *span)
        assert np.array_equal(again.samples, original.samples)
        assert again[2:] == original[2:]
    assert code_of(catalog, 50, 60) == "no_data"


@pytest.mark.filterwarnings("ignore:.*fractional second")
@pytest.mark.parametrize("name", ["mseed_no_blkt_1000", "microsecond_wrap"])
def test_records_that_libmseed_refuses_are_read_as_obspy_reads_them(catalog, name):
    path = next(OBSPY.glob(f"io/mseed/tests/data/**/{name}.mseed"))
    [expected] = obspy.read(path)
    catalog.ingest(path)
    start = expected.stats.starttime.timestamp - T0
    assert np.array_equal(window(catalog, start, start + 5).samples[:100], expected.data[:100])
