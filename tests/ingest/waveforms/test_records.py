"""The quick ways to a window give the samples that ObsPy wrote. The counts are simulated."""

import numpy as np
import pytest
from recording_files import T0, counts, instruments, trace, write_miniseed

from quakeledger.ingest.waveforms.records import Record
from quakeledger.ingest.waveforms.samples import WaveformReader
from quakeledger.schema.recordings import Unusable


@pytest.mark.parametrize("is_split", [False, True])
def test_channels_are_cut_together_wherever_they_start_and_however_they_are_filed(
    catalog, tmp_path, is_split
):
    data = [counts(seed=seed) for seed in range(3)]
    east, north = trace(data[0], name="XX.AAA.00.HHE"), trace(data[1], 1.0, "XX.AAA.00.HHN")
    files = [[east, north, trace(data[2])]]
    if is_split:
        files = [[east, north, trace(data[2][:600])], [trace(data[2][600:], 6.0)]]
    for number, traces in enumerate(files):
        write_miniseed(tmp_path / f"raw/{number}", *traces)
    catalog.ingest(tmp_path / "raw", sensitivity=1e9)
    asked = set()
    record = Record(WaveformReader(), instruments(catalog)[0].channels, asked)
    cut = record.cut(T0 + 5, T0 + 8, lead_s=4.5)
    assert (cut.start, cut.end, cut.length, len(record.used)) == (T0 + 5, T0 + 8, 300, len(files))
    assert asked == record.used
    for found, written in zip(
        cut.samples, [data[0][50:800], data[1][:700], data[2][50:800]], strict=True
    ):
        assert np.array_equal(found, written)
    with pytest.raises(Unusable, match="are missing") as caught:
        record.cut(T0 + 0.5, T0 + 3, lead_s=0)
    assert caught.value.channel == "HHN"


@pytest.mark.parametrize("until_s", [3.0, 12.34, 29.99])
def test_records_after_the_last_window_are_not_decoded(catalog, tmp_path, until_s):
    catalog.ingest(write_miniseed(tmp_path / "a"), sensitivity=1e9)
    (channel,) = instruments(catalog)[0].channels
    reader = WaveformReader({channel.segments[0].file.sha256: T0 + until_s})
    held = reader.whole([channel])[0].samples
    assert 100 * until_s <= len(held) < 100 * until_s + 250  # a record holds fewer than that
    assert np.array_equal(held, counts()[: len(held)])
