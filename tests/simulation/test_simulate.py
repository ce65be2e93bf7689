from datetime import timedelta

import numpy as np
import obspy
import pytest
from obspy.geodetics import gps2dist_azimuth
from obspy.io.quakeml.core import _validate as is_valid_quakeml
from obspy.io.stationxml.core import validate_stationxml

from quakeledger.simulation import write_sequence

QUIET = {"noise_m_s": 0, "offset_counts": 0, "amplitude_scatter": 0, "mw_min": 3.5}


def files(sequence):
    paths = filter(lambda path: path.is_file(), sequence.raw.rglob("*"))
    return {path.name: path.read_bytes() for path in paths}


def traces(sequence):
    paths = sorted(path for path in (sequence.raw / "waveforms").rglob("*") if path.is_file())
    return sum((obspy.read(path) for path in paths), obspy.Stream())


def response(sequence, frequency_hz, output):
    """As evalresp reads it from the StationXML."""
    channel = obspy.read_inventory(sequence.raw / "stations.xml")[0][0][0]
    return channel.response.get_evalresp_response_for_frequencies(frequency_hz, output)


@pytest.mark.parametrize(("shape", "sharpness"), [("brune", 1), ("boatwright", 2)])
@pytest.mark.parametrize(("wave", "speed", "radiation"), [("P", 6e3, 0.52), ("S", 3.5e3, 0.62)])
def test_obspy_finds_the_stated_spectrum(tmp_path, shape, sharpness, wave, speed, radiation):
    settings = {"stations": 2, "distance_min_km": 45, "site_scatter": 0.2, "shape": shape}
    sequence = write_sequence(tmp_path, events=1, pick_error_s=0, **settings, **QUIET)
    source, site = sequence.truth.to_pylist()[0], sequence.sites.to_pylist()[0]
    places = source["latitude"], source["longitude"], site["latitude"], site["longitude"]
    distance = np.hypot(gps2dist_azimuth(*places)[0], 1e3 * source["depth_km"])
    arrival = obspy.UTCDateTime(source["time"]) + distance / speed
    picks = obspy.read_events(next(sequence.raw.glob("events/*")))[0].picks
    assert abs(next(pick.time for pick in picks if pick.phase_hint == wave) - arrival) < 0.001

    window = traces(sequence).select(station="S01").slice(arrival - 1, arrival + 2.99)
    frequency = np.fft.rfftfreq(400, 0.01)[4:80]
    counts = np.linalg.norm([np.fft.rfft(trace.data, 400)[4:80] for trace in window], axis=0)
    measured = 0.01 * counts / np.abs(response(sequence, frequency, "DISP"))

    corner = 0.3724 * speed * (16e6 * source["stress_drop_mpa"] / 7 / source["m0_nm"]) ** (1 / 3)
    assert source["fc_hz" if wave == "S" else "p_corner_hz"] == pytest.approx(corner)
    level = 10 ** (1.5 * source["mw"] + 9.1) * radiation * 2 / (4 * np.pi * 2700 * speed**3)
    falloff = (1 + (frequency / corner) ** (2 * sharpness)) ** (-1 / sharpness)
    loss = np.exp(-np.pi * frequency * (distance / speed / 400 + site["kappa_s"]))
    expected = level / distance * falloff * loss * 10 ** site["log10_gain"]
    assert measured == pytest.approx(expected, rel=0.01)


def test_p_starts_at_its_pick_along_the_ray_with_the_picked_polarity(tmp_path):
    sequence = write_sequence(tmp_path, events=1, stations=4, pick_error_s=0, **QUIET)
    source, stream = sequence.truth.to_pylist()[0], traces(sequence)
    picks = obspy.read_events(next(sequence.raw.glob("events/*")))[0].picks
    for pick, site in zip(picks, sequence.sites.to_pylist(), strict=False):
        station = stream.select(station=site["station"])
        z, north, east = (trace.data for trace in station.slice(pick.time, pick.time + 0.5))
        first = np.argmax(np.abs(z) > 0.2 * np.abs(z).max())
        assert first < 8
        assert np.abs(station.slice(None, pick.time - 0.01)[0].data).max() < 0.01 * np.abs(z).max()
        assert (z[first] > 0) == (pick.polarity == "positive")
        places = source["latitude"], source["longitude"], site["latitude"], site["longitude"]
        motion = np.degrees(np.arctan2(east @ z.astype(float), north @ z.astype(float)))
        assert motion + 180 == pytest.approx(gps2dist_azimuth(*places)[2], abs=0.5)


@pytest.mark.parametrize("continuous", [False, True])
def test_noise_and_microseisms_have_the_stated_rms(tmp_path, continuous):
    levels = {"noise_m_s": 1e-6, "microseism_m_s": 1e-4, "mw_min": -3, "mw_max": -3}
    sequence = write_sequence(tmp_path, events=1, stations=8, continuous=continuous, **levels)
    frequency, taper = np.fft.rfftfreq(6000, 0.01)[3:], np.hanning(6000)
    spectra = [np.fft.rfft((t.data - t.data.mean()) * taper)[3:] for t in traces(sequence)]
    velocity = np.abs(spectra / response(sequence, frequency, "VEL"))
    power = (velocity**2).mean(axis=0) / (taper @ taper)
    assert np.sqrt(power[(frequency > 2) & (frequency < 40)].mean()) == pytest.approx(
        1e-6, rel=0.02
    )
    assert np.sqrt(power[frequency < 1].sum() / 3000) == pytest.approx(1e-4, rel=0.15)


def test_an_event_depends_only_on_the_seed_and_its_number(tmp_path):
    whole = files(write_sequence(tmp_path / "a", events=3, stations=2, seed=5))
    part = files(write_sequence(tmp_path / "b", events=1, first_event=2, stations=2, seed=5))
    assert len(part) == 3
    assert part.items() <= whole.items()
    other = files(write_sequence(tmp_path / "c", events=1, first_event=2, stations=2, seed=6))
    assert not set(other.values()) & set(whole.values())


def test_day_files_across_midnight_hold_the_same_signal(tmp_path):
    settings = {"events": 2, "stations": 1, "start": "2023-12-31T23:59:36", **QUIET}
    days = write_sequence(tmp_path / "days", continuous=True, **settings)
    assert (days.raw / "waveforms/2023/SY/S01/EHZ.D/SY.S01..EHZ.D.2023.365").exists()
    joined = traces(days).merge()
    assert len(joined) == 3
    for trace in traces(write_sequence(tmp_path / "cut", **settings)):
        same = joined.select(id=trace.id).slice(trace.stats.starttime, trace.stats.endtime)[0]
        assert np.array_equal(same.data, trace.data)


def test_continuous_noise_does_not_depend_on_the_span_written(tmp_path):
    settings = {"stations": 1, "continuous": True, "microseism_m_s": 1e-5}
    both = traces(write_sequence(tmp_path / "a", events=2, **settings))[0]
    second = traces(write_sequence(tmp_path / "b", events=1, first_event=2, **settings))[0]
    assert np.array_equal(both.data[-6000:], second.data)


@pytest.mark.parametrize("left_out", [{}, {"picks": False}, {"origins": False}])
def test_the_xml_is_valid_and_says_that_it_is_simulated(tmp_path, catalog, left_out):
    sequence = write_sequence(tmp_path / "s", events=1, stations=2, **left_out)
    assert is_valid_quakeml(str(next(sequence.raw.glob("events/*"))))
    assert validate_stationxml(str(sequence.raw / "stations.xml"))[0]
    catalog.ingest(sequence.raw)
    (event,) = catalog.table("events").to_pylist()
    assert (event["event_id"], event["simulated"]) == ("sim0-00001", True)
    assert len(catalog.table("picks")) == (0 if "picks" in left_out else 4)
    if "origins" not in left_out:
        assert abs(event["time"] - sequence.truth["time"][0].as_py()) < timedelta(microseconds=2)


def test_the_command_writes_no_catalogue_and_spares_a_full_folder(tmp_path, cli, catalog):
    arguments = ("simulate", tmp_path / "s", "--events", 2, "--seed", 3, "--set", "stations=1")
    rows = cli(*arguments, "--format", "json").json
    assert [row["event_id"] for row in rows] == ["sim3-00001", "sim3-00002"]
    assert not catalog.path.exists()
    again = cli(*arguments)
    assert (again.status, "is not empty" in again.stderr) == (2, True)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("site_scater=1", "Did you mean 'site_scatter'"),
        ("mw_min=5", "mw_min = 5 must be below mw_max"),
        ("distance_max_km=300", "Set duration_s=118"),
        ("interval_s=10", "records would overlap"),
    ],
)
def test_a_bad_setting_is_named_and_nothing_is_written(tmp_path, cli, setting, message):
    outcome = cli("simulate", tmp_path / "s", "--set", setting)
    assert outcome.status == 2
    assert message in " ".join(outcome.stderr.split())
    assert not (tmp_path / "s").exists()


def test_an_interrupted_simulation_can_be_run_again(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("quakeledger.simulation.formats.write_stationxml", interrupt)
        write_sequence(tmp_path, events=1, stations=1)
    assert len(write_sequence(tmp_path, events=1, stations=1).truth) == 1
