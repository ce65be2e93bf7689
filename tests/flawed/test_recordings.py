"""Flawed recordings and metadata give the right value, or a doubt. All are simulated."""

from pathlib import Path

import numpy as np
import obspy
import pytest
from pytest import approx

from quakeledger.compute.traces import check_unclipped
from quakeledger.schema.errors import InputError, NoResultError
from quakeledger.schema.recordings import Unusable, Window
from quakeledger.simulation import write_sequence


def fit(catalog, **changes):
    method = "method.toml" if Path("method.toml").exists() else "brune-s"
    result = catalog.spectral(method, "s", set=changes)
    return result.to_pylist()[0] | {"warnings": " ".join(result.warnings)}


def ml(catalog):
    return catalog.magnitude(label="ml")["ml"][0].as_py()


@pytest.mark.parametrize(
    ("name", "mw", "said"),
    [
        ("borehole-depth-twice", 2.29, ""),
        ("dash-location", 3.42, ""),
        ("sensor-depth-123456", 3.0, ""),
        ("short-record", 3.0, ""),
        ("stage-units-conflict", 3.41, "stage 1 takes M/S**2"),
        ("unmatched-picks", 3.41, ""),
        ("vertical-dip-zero", 3.41, "said to be level"),
        ("zero-length-epoch", 3.42, "ends as it starts"),
        ("zero-weight-pick", 2.97, ""),
    ],
)
def test_the_moment_is_the_true_one(load, catalog, name, mw, said):
    assert said in load(name)
    assert fit(catalog)["mw"] == approx(mw, abs=0.04)


def test_a_buried_sensor_is_where_it_is(load, catalog):
    load("borehole-depth-twice")
    assert catalog.locate("model.csv")["depth_km"][0].as_py() == approx(1.5, abs=0.1)
    assert ml(catalog) == approx(2.21, abs=0.02)


@pytest.mark.parametrize("stated", ["-1000", "0"], ids=["the sensor's", "the ground's"])
def test_a_borehole_is_like_a_mine_whichever_elevation_is_stated(
    load, catalog, values, tmp_path, stated
):
    load("borehole-elevation", "event.xml", "waves.mseed")
    inventory = obspy.read_inventory("stations.xml")
    for channel in inventory.select(station="BORE")[0][0]:
        channel.elevation = float(stated)
    next(s for s in inventory[0] if s.code == "BORE").channels = inventory.select(station="BORE")[
        0
    ][0].channels
    inventory.write(tmp_path / "stations.xml", "STATIONXML")
    catalog.ingest(tmp_path / "stations.xml")
    fit(catalog)
    assert [km for (km,) in values("SELECT distance_km FROM fits")] == approx([2, 2], abs=0.01)


def test_a_pick_belongs_to_the_sensor_that_it_names(catalog, tmp_path):
    from quakeledger.access.hypocentres import BestPicks
    from quakeledger.catalog.store import Store

    (tmp_path / "p.csv").write_text(
        "event,station,phase,time\nev1a,XX.A.10.HHZ,P,2021-03-04T05:06:21.0\n"
        "ev1a,XX.A.00.HHZ,P,2021-03-04T05:06:21.4\n"
    )
    catalog.ingest(tmp_path / "p.csv")
    picks = BestPicks(Store(catalog.path).snapshot(), ["ev1a"]).of_event("ev1a")
    found = [picks.find("XX", "A", "P", (code, "HH")).time_us % 10**6 for code in ("00", "10")]
    assert found == [400_000, 0]


def test_doubts_from_ingest_reach_the_summary_why_and_the_view(load, catalog, values):
    load("stage-units-conflict")
    assert "M/S**2" in fit(catalog)["warnings"]
    assert "M/S**2" in str(catalog.why("s"))
    assert values("SELECT DISTINCT label, code FROM doubts") == [("s", "metadata")]


def test_a_level_vertical_is_not_averaged_with_the_horizontals(load, catalog):
    load("vertical-dip-zero")
    assert ml(catalog) == approx(3.63, abs=0.02)


def test_gains_that_conflict_are_refused_until_a_table_settles_them(
    load, catalog, values, tmp_path
):
    assert "400,000 times" in load("stage-gain-mismatch")
    for run in (fit, ml):
        with pytest.raises(NoResultError, match="400,000 times"):
            run(catalog)
    rows = values("SELECT DISTINCT station, sensitivity, input_units FROM stations")
    text = "station,gain,units\n" + "".join("{},{},{}\n".format(*row) for row in rows)
    (tmp_path / "gains.csv").write_text(text)
    catalog.ingest(tmp_path / "gains.csv")
    assert fit(catalog)["mw"] == approx(3.0, abs=0.05)


def test_a_listed_response_is_used_only_in_its_band(load, catalog, values):
    load("response-list")
    fit(catalog)
    ml(catalog)
    assert values("SELECT band_hi_hz <= 5 FROM fits WHERE station = 'LIST'") == [(True,)]
    assert values("SELECT DISTINCT station FROM station_magnitudes") == [("POLE",)]


def test_a_sound_accelerometer_is_preferred_to_a_clipped_seismometer(load, catalog, values):
    load("clip-single-flat-top")
    fit(catalog)
    assert values("SELECT fc_hz FROM fits") == [(approx(1.03, rel=0.05),)]
    assert ml(catalog) == approx(4.75, abs=0.02)
    assert values("SELECT DISTINCT instrument FROM fits") == [("HN",)]


@pytest.mark.parametrize("form", ["one sample at full scale", "overflow"])
def test_the_briefest_saturation_is_seen(form):
    time = np.arange(400) / 100
    wave = np.round(40_000 * np.sin(2 * np.pi * 3 * time) * np.exp(-(((time - 2.03) / 0.3) ** 2)))
    cut = wave.astype(int).astype(np.int16) if form == "overflow" else np.minimum(wave, 2**15 - 1)
    check_unclipped(Window("HHZ", wave, 0.0, 100.0, slice(0, 400), ()))
    with pytest.raises(Unusable, match="whole range"):
        check_unclipped(Window("HHZ", cut.astype(float), 0.0, 100.0, slice(0, 400), ()))


def test_a_record_that_ends_far_too_soon_names_the_setting(load, catalog):
    load("short-record")
    with pytest.raises(NoResultError, match=r"short_record.*window\.length_s"):
        fit(catalog, **{"window.length_s": 30})


def test_a_large_event_on_short_records_gets_a_lower_limit(load, catalog, values):
    load("large-event-saturates")
    assert fit(catalog)["m0_resolved"] is False
    assert values("SELECT max(band_lo_hz) < 0.05 FROM fits") == [(True,)]
    narrow = fit(catalog, **{"spectrum.fmin_hz": 0.3})
    assert (narrow["m0_resolved"], narrow["stress_drop_mpa"]) == (False, None)
    assert "lower limit" in narrow["warnings"] and "far from the catalogue" in narrow["warnings"]


def test_a_large_event_gets_a_band_that_holds_its_plateau(catalog, tmp_path):
    written = write_sequence(
        tmp_path / "large",
        events=2,
        stations=4,
        mw_min=6.8,
        mw_max=7,
        sampling_hz=20,
        natural_hz=0.0083,
        before_s=400,
        duration_s=800,
        interval_s=3600,
        distance_min_km=100,
        distance_max_km=200,
    )
    catalog.ingest(written.raw)
    found = catalog.spectral("brune-s", "s")
    assert found["mw"].to_pylist() == approx(written.truth["mw"].to_pylist(), abs=0.1)
    assert all(found["fc_resolved"].to_pylist())


def test_tiny_events_at_kilohertz_rates_get_a_band_of_their_own(catalog, tmp_path):
    written = write_sequence(
        tmp_path / "mine",
        events=3,
        stations=5,
        mw_min=-1,
        mw_max=-0.5,
        sampling_hz=4000,
        q=3000,
        distance_min_km=0.1,
        distance_max_km=0.2,
        depth_min_km=0.1,
        depth_max_km=0.15,
        spread_km=0.01,
        kappa_min_s=0,
        kappa_max_s=0,
        pick_error_s=0,
        natural_hz=10,
        noise_m_s=1e-9,
        duration_s=13,
        before_s=1,
    )
    catalog.ingest(written.raw)
    found = catalog.spectral("brune-s", "s")
    assert found["mw"].to_pylist() == approx(written.truth["mw"].to_pylist(), abs=0.15)
    assert found["fc_hz"].to_pylist() == approx(written.truth["fc_hz"].to_pylist(), rel=0.2)


def test_an_origin_to_the_minute_places_no_window(load, catalog):
    load("origin-to-the-minute")
    catalog.ingest("events.csv", label="cat")
    with pytest.raises(NoResultError, match="known only to 60 s"):
        fit(catalog)


def test_most_headers_outvote_one(load, values):
    assert "differ on origin times" in load("sac-origin-outvoted", units="m/s", sensitivity=1e9)
    assert values("SELECT strftime(time, '%S.%g') FROM events") == [("20.000",)]


def test_two_sensors_under_one_code_are_named_and_can_be_parted(load, catalog, tmp_path, values):
    assert "different sensors" in load("sac-two-sensors-one-code", units="m/s", sensitivity="user0")
    aliases = tmp_path / "aliases.csv"
    aliases.write_text("recorded,true\n" + "".join(f"*.AAA.*.{c},*.*.*.HN{c}\n" for c in "ZNE"))
    catalog.ingest(Path("raw").glob("acc*"), aliases=aliases, units="m/s2", sensitivity="user0")
    fit(catalog)
    assert [mw for (mw,) in values("SELECT mw FROM fits")] == approx([3.0, 3.0], abs=0.05)


def sac(path, **header):
    trace = obspy.Trace(
        np.arange(500, dtype="f4"), {"station": "A", "channel": "HHZ", "delta": 0.1}
    )
    trace.stats.starttime, trace.stats.sac = obspy.UTCDateTime(2021, 3, 4), header
    trace.write(str(path), "SAC")
    return path


def test_unlabelled_markers_are_what_the_user_says(catalog, values, tmp_path):
    file = sac(tmp_path / "a.sac", t1=5.0, t2=8.0)
    assert "--markers" in catalog.ingest(file).warnings[0]
    catalog.ingest(file, markers="t1=p, T2=S")
    assert values("SELECT phase, second(time) FROM picks ORDER BY 2") == [("P", 5), ("S", 8)]
    with pytest.raises(InputError, match="t1=P"):
        catalog.ingest(file, markers="first")


def test_zeros_that_were_never_set_are_no_places_or_picks(catalog, values, tmp_path):
    names = ["stla", "stlo", "evla", "evlo", "evdp", "mag", "a", *(f"t{n}" for n in range(10))]
    catalog.ingest(sac(tmp_path / "a.sac", **dict.fromkeys(names, 0.0)))
    assert values("FROM events") == values("FROM stations WHERE latitude IS NOT NULL") == []


def test_each_event_reads_the_files_that_were_cut_for_it(catalog, field_data):
    from quakeledger.access.recordings import Recordings
    from quakeledger.catalog.store import Store

    catalog.ingest(field_data / "dprk-2017" / name for name in ("explosion", "collapse"))
    recordings = Recordings(Store(catalog.path).snapshot())
    for event in catalog.table("events").to_pylist():
        time = event["time"].timestamp()
        own = [i for i in recordings.instruments(time, time + 600, time) if i.station == "MDJ"]
        is_own = [
            [f"{event['time']:%H%M%S}000." in part.file.copies[0].path for part in channel.segments]
            for instrument in own
            for channel in instrument.channels
        ]
        # A sensor that was cut for the other event alone has only that file to offer.
        assert is_own.count([True]) >= 3 and all(len(files) == 1 for files in is_own)
