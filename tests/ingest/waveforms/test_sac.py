import struct

import numpy as np
import pytest
from obspy.io.sac import SACTrace
from recording_files import T0, column, counts, instruments, trace, window, write_sac

from quakeledger.schema.errors import InputError

EVENT = {"evla": 38.4, "evlo": 21.9, "evdp": 7.5}


@pytest.mark.parametrize("byteorder", ["little", "big"])
def test_header_gives_event_picks_and_station(catalog, tmp_path, byteorder):
    header = EVENT | {"b": -10.0, "o": 1.5, "a": 4.0, "ka": "IPD1", "t0": 6.25, "mag": 2.4}
    header |= {"stla": 38.2, "stlo": 22.1, "stel": 50.0, "cmpaz": 0.0, "cmpinc": 180.0}
    catalog.ingest(write_sac(tmp_path / "a", byteorder=byteorder, **header))
    assert column(catalog, "select epoch(time) from events") == [T0 + 1.5]
    place = "select [latitude, longitude, depth_km, magnitude] from events"
    assert column(catalog, place) == [[38.4, 21.9, 7.5, 2.4]]
    picks = f"select wave, epoch(time) - {T0} as t, polarity, weight from picks order by time"
    assert [tuple(row.values()) for row in catalog.sql(picks).to_pylist()] == [
        ("P", 4.0, -1, 0.75),
        ("S", 6.25, None, None),
    ]
    [instrument] = instruments(catalog)
    assert (instrument.latitude, instrument.channels[0].epoch.dip_deg) == (38.2, 90.0)
    assert np.array_equal(window(catalog, -10, -9).samples, counts()[:100])


@pytest.mark.parametrize(
    ("header", "depth_km"),
    [
        ({"evdp": 7500.0}, 7.5),
        ({"evdp": 138.0, "a": 22.0}, 138.0),
        ({"evdp": 500.0, "a": 2.0}, 0.5),
        ({"evdp": 600.0}, 0.6),
        ({"evdp": -1.2}, -1.2),
    ],
)
def test_depth_in_kilometres_or_metres(catalog, tmp_path, header, depth_km):
    result = catalog.ingest(write_sac(tmp_path / "a", o=0.0, **EVENT | header))
    assert column(catalog, "select depth_km from events") == [depth_km]
    assert any("metres" in warning for warning in result.warnings) == (depth_km != header["evdp"])


@pytest.mark.parametrize("has_picks", [True, False])
def test_files_with_no_clue_to_the_origin_time_make_one_event(catalog, tmp_path, has_picks):
    for number in range(3):
        picks = {"a": 5.0 + number} if has_picks else {}
        write_sac(tmp_path / f"raw/{number}", kstnm=f"S{number}", **EVENT | picks)
    catalog.ingest(tmp_path / "raw")
    assert column(catalog, "select time from events") == [None]
    assert column(catalog, "select count(*) from picks") == [3 * has_picks]


@pytest.mark.parametrize("s_picks", [True, False])
def test_a_missing_origin_time_is_estimated_until_a_bulletin_gives_one(catalog, tmp_path, s_picks):
    for km in (10, 20, 40):
        travel_s = np.hypot(km, 7.5) / 5.8
        header = {"stla": 38.4 + km / 111.0, "stlo": 21.9, "a": 3 + travel_s}
        header |= {"t0": 3 + 1.75 * travel_s} if s_picks else {}
        write_sac(tmp_path / f"raw/{km}", kstnm=f"S{km}", **EVENT | header)
    assert "estimated from the picks" in catalog.ingest(tmp_path / "raw").warnings[0]
    assert column(catalog, "select epoch(time) from events") == [pytest.approx(T0 + 3, abs=0.2)]
    catalog.ingest(write_sac(tmp_path / "timed", o=3.0, **EVENT))
    assert column(catalog, "select epoch(time) from events") == [T0 + 3]


def test_a_region_name_does_not_join_two_earthquakes(catalog, tmp_path):
    for day in (63, 64):
        write_sac(tmp_path / f"raw/{day}", o=0.0, nzjday=day, kevnm="GREECE", **EVENT)
    catalog.ingest(tmp_path / "raw")
    assert column(catalog, "select count(*) from events") == [2]


def test_version_7_takes_times_from_its_footer(catalog, tmp_path):
    path = write_sac(tmp_path / "a", b=80000.001)
    content = bytearray(path.read_bytes())
    struct.pack_into("<i", content, 304, 7)
    path.write_bytes(content + struct.pack("<22d", 0.01, 80000.001, *[-12345.0] * 20))
    catalog.ingest(path)
    [start] = column(catalog, "select epoch(start_time) from waveforms")
    assert start == pytest.approx(T0 + 80000.001, abs=1e-6)


def test_a_truncated_file_is_refused(catalog, tmp_path):
    path = write_sac(tmp_path / "a")
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="truncated: 342 of its 3000 samples"):
        catalog.ingest(path)


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_alphanumeric_files_read_like_binary_ones(catalog, tmp_path, line_end):
    path = write_sac(tmp_path / "a", o=1.5, a=4.0, ka="IPD1", **EVENT)
    SACTrace.read(str(path)).write(str(path), ascii=True)
    path.write_bytes(path.read_bytes().replace(b"\n", line_end))
    catalog.ingest(path)
    assert column(catalog, "select epoch(time) from events") == [T0 + 1.5]
    assert column(catalog, "select [station, channel, wave] from picks") == [["AAA", "HHZ", "P"]]
    assert np.array_equal(window(catalog, 0, 30).samples, counts())


def test_traces_cut_around_the_reference_time_take_it_as_the_origin(catalog, tmp_path):
    result = catalog.ingest(write_sac(tmp_path / "a", b=-10.0, **EVENT))
    assert column(catalog, "select epoch(time) from events") == [T0]
    assert "negative b" in result.warnings[0]


def test_a_lone_unlabelled_marker_is_not_taken_for_s(catalog, tmp_path):
    result = catalog.ingest(write_sac(tmp_path / "a", o=0.0, t0=3.0, t1=5.0, **EVENT))
    assert len(catalog.table("picks")) == 0
    assert "no label" in result.warnings[0]


def test_a_short_trace_does_not_turn_a_deep_event_shallow(catalog, tmp_path):
    header = EVENT | {"o": 0.0, "evdp": 500.0}
    write_sac(tmp_path / "raw/short", **header)
    write_sac(tmp_path / "raw/long", trace(counts(9000), name="XX.BBB.00.HHZ"), **header)
    catalog.ingest(tmp_path / "raw")
    assert column(catalog, "select depth_km from events") == [500]


PATH = EVENT | {"stla": 40.0, "stlo": 25.0, "dist": 321.0, "az": 55.5, "baz": 237.5}


@pytest.mark.parametrize(
    ("name", "header", "expected"),
    [
        ("a.r", {"cmpaz": 57.5, "cmpinc": 90.0}, ("R", 57.5, 0)),
        ("a.T", {"cmpaz": None, "cmpinc": None}, ("T", 147.5, 0)),
        ("a", {"cmpaz": 147.5, "cmpinc": 90.0}, ("T", 147.5, 0)),
        ("a", {"cmpaz": 90.0, "cmpinc": 90.0}, ("E", 90, 0)),
        ("a", {"cmpaz": 110.0, "cmpinc": 90.0}, ("2", 110, 0)),
        ("a", {"cmpaz": 0.0, "cmpinc": 0.0}, ("Z", 0, -90)),
        ("a", {"kcmpnm": "BHR", "cmpaz": 55.5, "cmpinc": 0.0}, ("BHR", 57.5, 0)),
        ("a", {"kcmpnm": "BHT", "cmpaz": 145.5, "cmpinc": 0.0}, ("BHT", 147.5, 0)),
        ("a", {"kcmpnm": "BHT", "cmpaz": 327.5, "cmpinc": 90.0}, ("BHT", 327.5, 0)),
        ("a", {"kcmpnm": "BH1", "cmpaz": 55.5, "cmpinc": 90.0}, ("BH1", 55.5, 0)),
    ],
)
def test_nameless_and_rotated_channels_get_their_direction(
    catalog, tmp_path, name, header, expected
):
    result = catalog.ingest(write_sac(tmp_path / name, o=0.0, **PATH | {"kcmpnm": None} | header))
    [[channel]] = [instrument.channels for instrument in instruments(catalog)]
    assert (channel.code, channel.epoch.azimuth_deg, channel.epoch.dip_deg) == expected
    assert np.array_equal(window(catalog, 0, 1).samples, counts()[:100])
    assert not result.warnings


def test_a_channel_with_no_name_or_direction_is_warned_of(catalog, tmp_path):
    result = catalog.ingest(write_sac(tmp_path / "a", kcmpnm=None, cmpaz=None, cmpinc=None))
    assert "name no channel" in result.warnings[0]


def test_pysep_gives_an_origin_time_and_an_elevation_but_no_picks(catalog, tmp_path):
    header = PATH | {"b": -10.0, "a": 45.0, "ka": "P", "t6": 46.0, "kt6": "sP", "stel": 0.625}
    result = catalog.ingest(write_sac(tmp_path / "a", kuser1="p_IncAng", **header))
    assert column(catalog, "select epoch(time) from events") == [T0]
    assert column(catalog, "select elevation_m from stations") == [625]
    assert not len(catalog.table("picks")) and not result.warnings


@pytest.mark.parametrize(("pick_s", "time"), [(45.0, T0), (0.0, None), (80.0, None)])
def test_a_distant_pick_bears_out_the_reference_time_or_not(catalog, tmp_path, pick_s, time):
    catalog.ingest(write_sac(tmp_path / "a", b=-10.0, a=pick_s, **PATH))
    assert column(catalog, "select epoch(time) from events") == [time]
