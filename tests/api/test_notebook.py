"""Objects in and out, on ObsPy's own examples and made-up tables."""

from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from quakeledger import QuakeledgerError
from quakeledger.access.recordings import Recordings
from quakeledger.catalog.store import Store
from quakeledger.ingest.waveforms.samples import WaveformReader

TABLE = {"id": ["made1", "=made2"], "Mw": [3.0, 2.125], "fc (Hz)": [4.5, None]}
OBSPY = Path(obspy.__file__).parent


def test_obspy_objects_are_stored_like_files(catalog):
    stream, inventory, events = obspy.read(), obspy.read_inventory(), obspy.read_events()
    catalog.ingest(stream, [inventory, events])
    assert catalog.ingest(stream, inventory, events).run is None
    assert len(catalog.table("events")) == 3 and catalog.verify().ok and catalog.replay(1).ok
    start = stream[0].stats.starttime.timestamp
    (instrument,) = Recordings(Store(catalog.path).snapshot()).instruments(start, start + 30)
    window = WaveformReader().read(instrument.channels[-1], start, start + 30)
    assert np.array_equal(window.samples, stream.select(component="Z")[0].data)


def test_gaps_and_sac_headers_survive(catalog):
    whole = obspy.read()[0]
    start = whole.stats.starttime
    catalog.ingest(whole.slice(start, start + 5) + whole.slice(start + 10))
    assert sorted(catalog.table("waveforms")["n_samples"].to_pylist()) == [501, 2000]
    whole.stats.sac = {"evla": 47.0, "evlo": 12.0, "evdp": 5.0, "a": 4.0}
    catalog.ingest(whole)
    assert catalog.table("events")["latitude"].to_pylist() == [47.0]


@pytest.mark.parametrize(
    "frame", [pd.DataFrame(TABLE).set_index("id"), pl.DataFrame(TABLE), pa.table(TABLE)]
)
def test_a_frame_is_a_published_table_and_can_be_joined(catalog, frame):
    catalog.ingest(frame, label="mine", wave="S")
    joined = catalog.sql(
        "select s.mw, fc_hz from source_parameters s join own on id = event_id "
        "where label = $label order by 1",
        {"label": "mine"},
        tables={"own": frame},
    )
    assert joined.to_pydict() == {"mw": [2.125, 3.0], "fc_hz": [None, 4.5]}
    assert catalog.replay("mine").ok and "printed '2.125'" in repr(catalog.why("mine", "made2"))
    assert catalog.sql("select ? as text", ["'; drop"])[0].to_pylist() == ["'; drop"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.ingest(3), "int cannot be ingested"),
        (lambda c: c.ingest(TABLE, label="x"), "dict cannot be ingested"),
        (lambda c: c.ingest(pa.table({"mw": [[1.0]]}), label="x"), "holds lists"),
        (lambda c: c.sql("from events", tables={"Events": pa.table(TABLE)}), "is a view"),
    ],
)
def test_what_cannot_be_taken_is_named(catalog, call, message):
    with pytest.raises(QuakeledgerError, match=message):
        call(catalog)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["core/data/BW_GR_misc.xml", "core/tests/data/IU_ANMO_BH.xml"])
def test_an_inventory_comes_out_with_the_responses_that_went_in(catalog, tmp_path, name):
    original = obspy.read_inventory(OBSPY / name)
    catalog.ingest(original)
    catalog.obspy_inventory().write(tmp_path / "out.xml", "STATIONXML", validate=True)
    again, frequencies = obspy.read_inventory(tmp_path / "out.xml"), [0.02, 0.5, 4.0]
    for network, station, channel in ((n, s, c) for n in original for s in n for c in s):
        code = f"{network.code}.{station.code}.{channel.location_code}.{channel.code}"
        responses = channel.response, again.get_response(code, channel.start_date + 1)
        band = [f for f in frequencies if f < channel.sample_rate / 3]
        theirs, ours = (r.get_evalresp_response_for_frequencies(band) for r in responses)
        assert ours == pytest.approx(theirs, rel=1e-6)
