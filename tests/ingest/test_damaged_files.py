"""Damaged anywhere, a file gives rows that can be stored and used, or a message."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from recording_files import OBSPY, counts, trace, write_miniseed, write_sac, write_stations

from quakeledger.access.epochs import response_of
from quakeledger.compute.response import displacement_response
from quakeledger.ingest import formats
from quakeledger.ingest.aliases import Aliases, read_aliases
from quakeledger.ingest.reader import InputFile
from quakeledger.ingest.waveforms.pieces import join
from quakeledger.ingest.waveforms.samples import DECODERS
from quakeledger.schema.arrow import as_rows
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import Unusable
from quakeledger.schema.tables import TABLES

DAMAGE = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.one_of(
            st.binary(min_size=1, max_size=4),
            st.sampled_from([b"\xff\xff\xff\x7f", b"\0\0\0\0", b"nan", b"e999", b"-", b"\n", b"."]),
        ),
    ),
    min_size=1,
    max_size=5,
)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    header = {"o": 0.0, "a": 1.0, "evla": 1.0, "evlo": 2.0, "evdp": 3.0, "stla": 1.0, "stlo": 2.0}
    paths = {
        "miniseed": write_miniseed(folder / "m", trace(counts(150)), reclen=256),
        "sac": write_sac(folder / "s", trace(counts(20)), **header),
        "stationxml": write_stations(folder / "x"),
        "sacpz": OBSPY / "io/sac/tests/data/IU_ANMO_00_BHZ.sacpz",
    }
    return {name: path.read_bytes() for name, path in paths.items()}


def damaged(content, damage):
    changed = bytearray(content)
    for share, patch in damage:
        place = int(share * (len(content) - 1))
        changed[place : place + len(patch)] = patch
    return bytes(changed)


def use(format, source):
    reading = format.read(source)
    for trace_row in reading.rows.get("waveforms", ()):
        del trace_row["look"]
        trace_row.pop("gains", None)
    for table, rows in reading.rows.items():
        as_rows(TABLES[table], rows).to_pylist()
    for row in reading.rows.get("stations", ()):
        if row["response_id"]:
            response = response_of(row, reading.rows["responses"])
            assert np.isfinite(displacement_response(response, np.arange(5.0))).all()
    if format.role == "waveform":
        for pieces in DECODERS[reading.rows["waveforms"][0]["format"]](source.content).values():
            start_ns = pieces[0].start_ns
            assert np.isfinite(join(pieces, start_ns, pieces[0].time_ns(10), 0)[0].samples).all()


@pytest.mark.parametrize("name", ["miniseed", "sac", "stationxml", "sacpz"])
@settings(max_examples=100)
@example(damage=[(0.53125, b"\x80")], kept=1)
@example(damage=[(0.53125, b".")], kept=1)
@given(damage=DAMAGE, kept=st.sampled_from([1, 1, 1, 0.9, 0.4]))
def test_damaged_files(originals, name, damage, kept):
    content = damaged(originals[name], damage)
    source = InputFile("damaged", content[: int(kept * len(content))])
    if format := formats.recognise(source):
        with suppress(InputError, Unusable):
            use(format, source)


@given(DAMAGE)
def test_damaged_aliases(damage):
    content = damaged(b"recorded,true\n.KALI..HHE,HA.KALE.00.HHE\nXX.*,YY.*\nA,B\n", damage)
    with suppress(InputError):
        assert Aliases(read_aliases(content, "aliases")).true_id("XX.A..Z").count(".") == 3
