import shutil

import numpy as np
import obspy
import pytest

from quakeledger import Catalog
from quakeledger.schema.errors import NoResultError
from quakeledger.simulation import write_sequence

WOOD_ANDERSON = {
    "poles": [-5.49779 + 5.60886j, -5.49779 - 5.60886j],
    "zeros": [0j, 0j],
    "gain": 1.0,
    "sensitivity": 2080.0,
}


@pytest.fixture
def sequence(tmp_path, catalog):
    written = write_sequence(tmp_path / "simulated", events=2, stations=4)
    catalog.ingest(written.raw)
    return written


def by_channel(catalog, label):
    rows = catalog.table("station_magnitudes", label).to_pylist()
    return {(row["event_id"], row["station"], row["channel"]): row for row in rows}


def rejection_codes(catalog):
    return set(catalog.table("rejections", "ml")["code"].to_pylist())


def test_real_amplitudes_equal_obspy_s(field_data, catalog):
    raw = field_data / "byron-2019" / "raw"
    catalog.ingest(raw)
    (event,) = catalog.magnitude(set={"amplitude.fmin_hz": 0.05}).to_pylist()
    ratios = []
    for row in by_channel(catalog, "ml").values():
        # Five other stations list their FIR filters backwards, which ObsPy takes literally.
        if row["station"] not in ("CMB", "CVS", "FARB", "MCCM", "MNRC", "SAO", "SCZ"):
            continue
        name = f"BK.{row['station']}"
        (trace,) = obspy.read(next(raw.glob(f"waveforms/{name}.*{row['channel']}*")))
        nyquist = trace.stats.sampling_rate / 2
        band = (0.025, 0.05, 0.75 * nyquist, 0.9 * nyquist)
        inventory = obspy.read_inventory(raw / "stations" / f"{name}.xml")
        trace.detrend().remove_response(inventory, "DISP", water_level=None, pre_filt=band)
        trace.simulate(paz_simulate=WOOD_ANDERSON).interpolate(8 * nyquist, "lanczos", a=20)
        ratios.append(row["amplitude_mm"] / (1e3 * np.abs(trace.data).max()))
    print(f"{len(ratios)} channels, {min(ratios):.4f} to {max(ratios):.4f} of ObsPy's:", event)
    assert len(ratios) == 14
    assert ratios == pytest.approx([1] * len(ratios), abs=0.01)
    assert event["ml"] == pytest.approx(4.31, abs=0.4)  # its Mw


def test_the_instrument_and_microseisms_do_not_change_ml(tmp_path):
    magnitudes = []
    for name, options in {
        "geophone": {},
        "broadband": {"natural_hz": 1 / 120, "microseism_m_s": 1e-6, "offset_counts": 10**6},
        "day files": {"continuous": True, "start": "2024-01-01T23:59:33"},
    }.items():
        written = write_sequence(tmp_path / name, events=1, stations=3, mw_min=3.4, **options)
        catalog = Catalog(written.folder / "quakes")
        catalog.ingest(written.raw)
        magnitudes.append(catalog.magnitude()["ml"][0].as_py())
    assert np.ptp(magnitudes) < 0.01


def test_the_law_and_corrections_are_applied(sequence, catalog):
    before = catalog.table("events")
    catalog.magnitude(
        set=["law.table=[[0, 1], [100, 3]]", "law.distance=epicentral", "law.corrections.S02=0.25"]
    )
    rows = by_channel(catalog, "ml")
    assert len(rows) == 2 * 4 * 2
    for (_, station, _), row in rows.items():
        correction = 1 + row["epicentral_km"] / 50 + 0.25 * (station == "S02")
        assert row["ml"] == pytest.approx(np.log10(row["amplitude_mm"]) + correction)
    medians = catalog.sql(
        "SELECT median(ml) AS ml FROM (SELECT event_id, station, avg(ml) AS ml "
        "FROM station_magnitudes GROUP BY ALL) GROUP BY event_id ORDER BY event_id"
    )
    stored = catalog.table("magnitudes", "ml").sort_by("event_id")
    assert stored["magnitude"].to_pylist() == pytest.approx(medians["ml"].to_pylist())
    assert catalog.table("events") == before


def test_chosen_origins_are_used_with_no_fallback(sequence, catalog):
    located = catalog.locate(sequence.model, where="event_id like '%1'")
    measured = catalog.magnitude(origin="located")
    assert measured["origin_id"] == located["origin_id"]
    assert located.run.run_id in measured.run.parents
    assert rejection_codes(catalog) == {"no_origin"}
    catalog.locate(sequence.model, set={"depth.fixed_km": 30})
    assert catalog.replay("ml").document["verdict"] == "identical"


def test_a_repeat_adds_nothing_and_lost_files_spare_the_label(sequence, catalog):
    first = catalog.magnitude()
    assert catalog.magnitude().run == first.run
    shutil.rmtree(sequence.raw / "waveforms")
    with pytest.raises(NoResultError, match="16 x file_missing"):
        catalog.magnitude(set={"law.anchor": 3.1})
    assert len(catalog.table("magnitudes", "ml")) == 2


def test_noise_and_distance_leave_channels_out(sequence, catalog):
    catalog.magnitude(label="all")
    snr = np.median([row["snr"] for row in by_channel(catalog, "all").values()])
    catalog.magnitude(set={"amplitude.min_snr": snr, "law.max_distance_km": 40})
    assert rejection_codes(catalog) >= {"low_snr", "distance"}
    assert len(by_channel(catalog, "ml")) <= 8


def test_an_accelerometer_beside_a_seismometer_is_not_counted(sequence, catalog, tmp_path):
    alone = catalog.magnitude(label="alone")
    stream = obspy.read(sequence.raw / "waveforms" / "sim0-00001.mseed").select(station="S01")
    for trace in stream:
        trace.stats.channel = "HN" + trace.stats.channel[-1]
    stream.write(tmp_path / "strong.mseed")
    catalog.ingest(tmp_path / "strong.mseed", units="m/s2", sensitivity=1e3)
    assert catalog.magnitude()["ml"] == alone["ml"]
    unused = [key for key, row in by_channel(catalog, "ml").items() if not row["used"]]
    assert sorted(unused) == [("sim0-00001", "S01", "HNE"), ("sim0-00001", "S01", "HNN")]


def test_a_peak_after_the_next_event_is_doubted(sequence, catalog, tmp_path, cli):
    later = write_sequence(tmp_path / "later", events=1, seed=1, stations=1, before_s=27)
    catalog.ingest(later.raw / "events")
    outcome = cli("magnitude", "--where", "event_id like 'sim0%'")
    assert outcome.status == 0
    assert "For sim0-00001, a peak comes after another event" in outcome.stderr


@pytest.mark.parametrize(("seconds", "measured"), [((18, 45), 8), ((0, 23), 0)])
def test_a_short_record_counts_only_if_it_holds_the_s_wave(tmp_path, catalog, seconds, measured):
    written = write_sequence(tmp_path / "simulated", events=1, stations=4, mw_min=3)
    (path,) = written.raw.glob("waveforms/*")
    stream = obspy.read(path)
    stream.trim(*(stream[0].stats.starttime + second for second in seconds)).write(path)
    catalog.ingest(written.raw)
    if measured:
        catalog.magnitude()
        assert len(by_channel(catalog, "ml")) == measured
    else:
        with pytest.raises(NoResultError, match=r"(?s)6 x no_data.*2 x gap"):
            catalog.magnitude()
