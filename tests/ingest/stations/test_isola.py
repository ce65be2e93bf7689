"""Invented files in ISOLA's layouts."""

from datetime import UTC, datetime

import numpy as np
import pytest
from obspy.signal.invsim import paz_to_freq_resp
from recording_files import column, instruments, write_sac

from quakeledger.compute.response import displacement_response
from quakeledger.schema.errors import InputError

POLES = [-0.037 + 0.037j, -0.037 - 0.037j, -250 + 0j]
EVENT = "21.9877  38.4045\n6\n4.5\n20120425\n10\n34\n11.59\nXYZ\n"


def pole_zero(unit="m/sec", zeros=2):
    lines = ["A0", "2.5e+02", f"count-->{unit}", "1.6e-09", "zeroes", zeros, *["0.0  0.0"] * zeros]
    lines += ["poles", 3, *(f"{pole.real:e}    {pole.imag:e}" for pole in POLES), "Info:  AAA"]
    return "\r\n".join(map(str, lines))


@pytest.mark.parametrize(
    ("name", "unit", "zeros", "derivatives"),
    [("AAABHZ.pz", "m/sec", 2, 1), ("aaaHHZ.pz", "m/sec2", 2, 1), ("AAAHHZ.pz", "m/sec2", 0, 2)],
)
def test_a_response_and_a_position_reach_the_trace(
    catalog, tmp_path, name, unit, zeros, derivatives
):
    write_sac(tmp_path / "raw/trace")
    (tmp_path / "raw" / name).write_text(pole_zero(unit, zeros))
    (tmp_path / "raw/net.stn").write_text("BBB 1 2\nAAA   38.25\t-22.5  soft\n")
    assert not catalog.ingest(tmp_path / "raw").warnings
    [instrument] = instruments(catalog)
    assert (instrument.latitude, instrument.longitude) == (38.25, -22.5)
    theirs, hz = paz_to_freq_resp(POLES, [0j] * zeros, 250 / 1.6e-9, 1.0, 256, freq=True)
    ours = displacement_response(instrument.channels[0].epoch.response, hz[1:])
    assert ours == pytest.approx(theirs[1:] * (2j * np.pi * hz[1:]) ** derivatives)


def test_stations_may_name_their_network(catalog, tmp_path):
    (path := tmp_path / "net.stn").write_text("XX:AAA::HH  47.25  9.5\nYY.BBB  47,5  9,25\n")
    catalog.ingest(path)
    found = "select concat_ws(' ', network, station, latitude) from stations order by 1"
    assert column(catalog, found) == ["XX AAA 47.25", "YY BBB 47.5"]


def test_the_event_has_its_longitude_first(catalog, tmp_path):
    (path := tmp_path / "event.isl").write_text(EVENT)
    catalog.ingest(path)
    (event,) = catalog.table("events").to_pylist()
    assert event["time"] == datetime(2012, 4, 25, 10, 34, 11, 590000, UTC)
    names = "latitude", "longitude", "depth_km", "magnitude"
    assert [event[name] for name in names] == [38.4045, 21.9877, 6, 4.5]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.pz", pole_zero(), "which channel"),
        ("AAABHZ.pz", pole_zero().replace("\n3", "\n2"), "more poles"),
        ("AAABHZ.pz", pole_zero().replace("\n3", "\n4"), "line 14"),
        ("AAABHZ.pz", pole_zero().replace("1.6e-09", "0"), "must not be zero"),
        ("net.stn", "AAA 38 22\nBBB 38\n", "line 2"),
        ("net.stn", "AAA 38N 22\nBBB 38 21\n", "line 1"),
        ("net.stn", "AAA 138 22\n", "not on Earth"),
        ("event.isl", EVENT.replace("0425", "1325"), "no date"),
    ],
)
def test_a_faulty_file_is_refused(catalog, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        catalog.ingest(tmp_path / name)
