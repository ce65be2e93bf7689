import shutil

import numpy as np
import pytest

from quakeledger import Catalog
from quakeledger.compute.geodesy import geodesic
from quakeledger.schema.errors import InputError, NoResultError
from quakeledger.simulation import write_sequence

SMALL = {"stations": 6, "sampling_hz": 2}
# An assumed crust for the Gulf of Corinth, not a published one, with vp / vs = 1.8.
CORINTH = ((0, 4.8), (4, 5.2), (7.2, 5.8), (8.2, 6.1), (10.4, 6.3), (15, 6.5), (30, 7.0))


def misses_km(table, truth):
    places = (
        np.asarray(rows[name]) for rows in (table, truth) for name in ("latitude", "longitude")
    )
    return geodesic(*places).distance_km


@pytest.fixture
def sequence(tmp_path, catalog):
    written = write_sequence(tmp_path / "simulated", events=2, **SMALL)
    catalog.ingest(written.raw)
    return written


def test_corinth_lands_within_3_km_of_hypo71(field_data, catalog, tmp_path):
    folder, model = field_data / "corinth-2010", tmp_path / "crust.csv"
    model.write_text("top_km,vp,vs\n" + "".join(f"{z},{vp},{vp / 1.8}\n" for z, vp in CORINTH))
    catalog.ingest(folder / "raw", aliases=folder / "aliases.csv")
    (found,) = catalog.locate(model).to_pylist()
    hypo71 = 38 + 24.21 / 60, 21 + 58.25 / 60
    miss_km = geodesic(*hypo71, found["latitude"], found["longitude"]).distance_km
    print(f"{miss_km:.2f} km from HYPO71:", found)
    assert miss_km < 3
    assert found["shift_km"] == pytest.approx(miss_km, abs=0.01)
    assert found["depth_km"] == pytest.approx(7.11, abs=4)
    assert found["rms_s"] < 0.25
    left_out = catalog.table("rejections", "located")
    assert found["n_picks"] + len(left_out) == len(catalog.table("picks"))


def test_events_with_picks_alone_are_located_with_honest_errors(tmp_path, catalog):
    sequence = write_sequence(tmp_path / "s", events=100, origins=False, longitude=180, **SMALL)
    catalog.ingest(sequence.raw / "events", sequence.raw / "stations.xml")
    assert catalog.table("events")["time"].null_count == 100
    options = {"set": {"picks.model_error": 0}, "jobs": 1}
    found, truth = catalog.locate(sequence.model, **options), sequence.truth
    assert found["event_id"] == truth["event_id"]

    def miss(name):
        return np.asarray(found[name]) - np.asarray(truth[name])

    for name, misses in {
        "horizontal_error_km": misses_km(found, truth),
        "depth_error_km": miss("depth_km"),
        "time_error_s": miss("time") / np.timedelta64(1, "s"),
    }.items():
        ratio = np.linalg.norm(misses) / np.linalg.norm(np.asarray(found[name]))
        print(f"{name}: rms miss {np.sqrt(np.mean(misses**2)):.3f}, {ratio:.2f} of that stated")
        assert 0.8 < ratio < 1.2
    assert catalog.table("events")["origin_id"] == found["origin_id"]
    assert all(catalog.table("events")["simulated"].to_pylist())
    assert "Nothing new" in catalog.locate(sequence.model, **options).notes[0]


def test_a_located_origin_displaces_no_reported_one(sequence, catalog):
    before = catalog.table("events")
    located = catalog.locate(sequence.model, set=["depth.fixed_km=3"])
    assert located["depth_km"].to_pylist() == [3, 3]
    assert catalog.table("events") == before


def test_it_replays_once_the_model_is_gone(sequence, catalog):
    catalog.locate(sequence.model, where="event_id like '%2'", set={"picks.waves": "P"})
    assert set(catalog.table("pick_residuals")["wave"].to_pylist()) == {"P"}
    shutil.rmtree(sequence.folder)
    assert catalog.replay("located").document["verdict"] == "identical"


def test_a_changed_model_makes_a_new_version_with_new_origins(sequence, catalog):
    first = catalog.locate(sequence.model)
    sequence.model.write_text("top_km,vp_km_s,vs_km_s\n0,6.1,3.5\n")
    second = catalog.locate(sequence.model)
    assert second.run.revision == first.run.revision + 1
    assert not set(first["origin_id"].to_pylist()) & set(second["origin_id"].to_pylist())


def test_a_run_with_no_result_says_why_and_keeps_the_label(sequence, catalog):
    good = catalog.locate(sequence.model)
    with pytest.raises(NoResultError, match=r"2 x too_few_picks.*12 usable picks at 6 stations"):
        catalog.locate(sequence.model, set={"limits.min_stations": 7})
    with pytest.raises(NoResultError, match="poor_fit"):
        catalog.locate(sequence.model, set={"limits.max_rms_s": 1e-4})
    with pytest.raises(NoResultError, match="No event meets"):
        catalog.locate(sequence.model, where="false")
    assert catalog.log()["revision"][-1].as_py() == good.run.revision


def test_a_label_of_another_kind_is_not_replaced(sequence, catalog):
    catalog.locate(sequence.model, label="mine")
    with pytest.raises(InputError, match="holds the results of `locate`"):
        catalog.magnitude(label="mine")


def test_a_station_code_in_two_networks_is_not_guessed(tmp_path):
    here = write_sequence(tmp_path / "here", events=1, **SMALL)
    there = write_sequence(tmp_path / "there", events=1, latitude=10, stations=1, sampling_hz=2)
    event, other = next(here.raw.glob("events/*")), there.raw / "stations.xml"
    event.write_text(event.read_text().replace('networkCode="SY"', 'networkCode=""'))
    other.write_text(other.read_text().replace('code="SY"', 'code="XX"'))
    catalog = Catalog(tmp_path / "quakes")
    catalog.ingest(event, here.raw / "stations.xml", other)
    assert misses_km(catalog.locate(here.model), here.truth) < 0.5
    left_out = catalog.sql("SELECT DISTINCT station, code FROM rejections").to_pylist()
    assert left_out == [{"station": "S01", "code": "ambiguous_station"}]


def test_the_command_fits_a_terminal_and_warns_of_a_misspelt_station(sequence, cli):
    outcome = cli("locate", "--model", sequence.model, "--set", "stations.p_delays_s.S1=0.1")
    assert outcome.status == 0
    assert "sim0-00002" in outcome.stdout
    assert max(map(len, outcome.stdout.splitlines())) <= 80
    assert "names S1" in outcome.stderr
