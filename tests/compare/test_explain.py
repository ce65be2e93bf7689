"""Explained differences between spectral labels, on simulated recordings unless said otherwise."""

import math
import shutil
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from quakeledger import Catalog
from quakeledger.catalog.draft import Draft
from quakeledger.catalog.store import Store
from quakeledger.compare.diff.quantities import MW
from quakeledger.compare.explain.explanation import Explanation, Factor, Share
from quakeledger.schema.run import Plan
from quakeledger.simulation import write_sequence

K_RATIO = (0.3724 / 0.21) ** 3
STRESS = "stress_drop_mpa"


@pytest.fixture(scope="module")
def sequence(tmp_path_factory):
    return write_sequence(
        tmp_path_factory.mktemp("simulated"), events=3, stations=5, seed=4, mw_min=3.0
    )


@pytest.fixture(scope="module")
def first_run(sequence, tmp_path_factory):
    catalog = Catalog(tmp_path_factory.mktemp("explained") / "quakes")
    catalog.ingest(sequence.raw)
    catalog.spectral(sequence.method, label="a")
    return catalog


@pytest.fixture
def run(first_run, sequence, catalog):
    """Adds a label to a catalogue that holds 'a'."""
    shutil.copytree(first_run.path, catalog.path)
    return lambda label, *changes, **more: catalog.spectral(
        sequence.method, label=label, set=changes, **more
    )


def shares(result, parameter):
    rows = result.table.to_pylist()
    return {row["factor"]: row["share"] for row in rows if row["parameter"] == parameter}


def acting(result, parameter):
    return {name for name, share in shares(result, parameter).items() if abs(share) > 1e-9}


def mean_log(catalog, label, column=STRESS):
    return np.log10(catalog.table("source_parameters", label)[column].to_numpy()).mean()


def assert_sums_to_stored_difference(catalog, result, a, b):
    sums = defaultdict(float)
    for row in result.document["events"]:
        sums[row["event_id"], row["parameter"]] += row["share"]
    stored = [
        {row["event_id"]: row for row in catalog.table("source_parameters", label).to_pylist()}
        for label in (a, b)
    ]
    assert sums
    for (event_id, parameter), total in sums.items():
        first, second = (side[event_id][parameter] for side in stored)
        expected = second - first if parameter == "mw" else math.log10(second / first)
        assert total == pytest.approx(expected, abs=1e-9)
    assert not {"not reproduced", "not attributed"} & set(result["factor"].to_pylist())


def test_k_alone_gives_the_cube_of_its_ratio(run, cli, catalog):
    run("b", "source.k=0.21")
    result = catalog.diff("a", "b", explain=True)
    assert shares(result, STRESS) == {"source.k": pytest.approx(math.log10(K_RATIO))}
    assert not acting(result, "mw") | acting(result, "fc_hz")
    lines = cli("diff", "a", "b", "--explain").stdout.splitlines()
    assert [line.split()[0] for line in lines if "x5.577" in line] == ["source.k", "TOTAL"]
    assert "x5.577" in cli("diff", "a", "b").stdout


def test_shares_equal_those_worked_out_from_stored_runs(run, catalog):
    shape, window = "source.shape=boatwright", "window.length_s=3"
    run("shape", shape)
    run("window", window)
    run("both", shape, window)
    run("b", shape, window, "source.k=0.21", "medium.density_kg_m3=2500")
    none, one, other, both = (mean_log(catalog, name) for name in ("a", "shape", "window", "both"))
    result = catalog.diff("a", "b", explain=True)
    assert shares(result, STRESS) == pytest.approx(
        {
            "source.shape": ((one - none) + (both - other)) / 2,
            "window.length_s": ((other - none) + (both - one)) / 2,
            "source.k": math.log10(K_RATIO),
            "medium.density_kg_m3": math.log10(2500 / 2700),
        },
        abs=1e-7,
    )
    assert_sums_to_stored_difference(catalog, result, "a", "b")
    backwards = shares(catalog.diff("b", "a", explain=True), STRESS)
    assert {name: -share for name, share in backwards.items()} == pytest.approx(
        shares(result, STRESS), abs=1e-7
    )


def test_a_switch_moves_with_the_settings_that_it_turns_on(run, catalog):
    run("b", "path.attenuation=q", "path.q0=350", "source.k=0.21")
    found = acting(catalog.diff("a", "b", explain=True), STRESS)
    assert found == {"path.attenuation + path.q0", "source.k"}


def test_many_factors_are_sampled_with_a_seed_and_an_error(run, catalog):
    run(
        "b",
        "source.shape=boatwright",
        "source.falloff=2.1",
        "fit.weighting=uniform",
        "fit.min_snr=4",
        "path.kappa_s=0.002",
        "path.spreading=r^-n",
        "path.t_star_max_s=0.2",
        "average.statistic=median",
        "average.min_stations=2",
        "source.k=0.21",
    )
    one, again, other = (
        catalog.diff("a", "b", explain=True, samples=8, seed=seed, jobs=jobs)
        for seed, jobs in ((0, 1), (0, 2), (1, 1))
    )
    assert one.table == again.table != other.table
    assert max(one["error"].to_pylist()) > 0
    assert "8 orders (seed 0)" in repr(one)
    assert shares(one, STRESS)["source.k"] == pytest.approx(math.log10(K_RATIO))
    assert_sums_to_stored_difference(catalog, one, "a", "b")


def test_a_station_that_arrives_later_is_the_station_set(sequence, catalog, tmp_path):
    from obspy import read_inventory

    inventory = read_inventory(sequence.raw / "stations.xml")
    inventory.remove(station="S01").write(tmp_path / "fewer.xml", "STATIONXML")
    catalog.ingest(sequence.raw / "events", sequence.raw / "waveforms", tmp_path / "fewer.xml")
    catalog.spectral(sequence.method, label="a")
    catalog.ingest(sequence.raw / "stations.xml")
    catalog.spectral(sequence.method, label="b", set=["source.k=0.21"])
    result = catalog.diff("a", "b", explain=True)
    assert acting(result, "mw") == {"station set"}
    assert shares(result, STRESS)["source.k"] == pytest.approx(math.log10(K_RATIO))
    assert "Only in B: S01" in repr(result)
    assert_sums_to_stored_difference(catalog, result, "a", "b")


def test_a_new_response_and_new_picks_are_factors_of_their_own(run, sequence, catalog, tmp_path):
    from obspy import read_events, read_inventory

    inventory = read_inventory(sequence.raw / "stations.xml")
    for channel in (channel for station in inventory[0] for channel in station):
        channel.response.response_stages[0].stage_gain *= 2
        channel.response.instrument_sensitivity.value *= 2
    inventory.write(tmp_path / "doubled.xml", "STATIONXML")
    events = read_events(sequence.raw / "events" / "*.xml")
    for pick in (pick for event in events for pick in event.picks):
        pick.time -= 0.2
    events.write(tmp_path / "earlier.xml", "QUAKEML")
    catalog.ingest(tmp_path / "doubled.xml", tmp_path / "earlier.xml")
    run("b")
    result = catalog.diff("a", "b", explain=True)
    assert acting(result, "mw") == {"responses", "picks"}
    assert shares(result, "mw")["responses"] == pytest.approx(-math.log10(2) / 1.5, abs=1e-5)
    assert_sums_to_stored_difference(catalog, result, "a", "b")


def test_other_origins_and_another_version_of_them(run, sequence, catalog):
    catalog.locate(sequence.model, label="located")
    run("b", origin="located")
    catalog.locate("iasp91", label="located")
    run("c", origin="located")
    for a, b, factor in (("a", "b", "origin + origins"), ("b", "c", "origins")):
        result = catalog.diff(a, b, explain=True)
        assert acting(result, "mw") == {factor}
        assert_sums_to_stored_difference(catalog, result, a, b)


def test_a_model_file_that_was_edited_between_the_runs(run, catalog, tmp_path):
    model = tmp_path / "crust.csv"
    for label, density in (("b", 2700), ("c", 2400)):
        model.write_text(f"top_km,vp_km_s,vs_km_s,density_kg_m3\n0,6.0,3.5,{density}\n")
        run(label, f"medium.model={model}")
    model.unlink()
    expected = {f"models.{model}": math.log10(2400 / 2700)}
    assert shares(catalog.diff("b", "c", explain=True), STRESS) == pytest.approx(expected)


def test_a_measured_kappa_depends_on_the_other_events(run, catalog):
    run("b", "path.kappa_s=measured")
    run("c", "path.kappa_s=measured", where="event_id < 'sim4-00003'")
    result = catalog.diff("b", "c", explain=True, max_events=1)
    assert set(result["factor"].to_pylist()) == {"events behind kappa"}
    assert "drawn from 2" in repr(catalog.diff("a", "c", explain=True, max_events=1))
    assert_sums_to_stored_difference(catalog, result, "b", "c")


def test_without_waveforms_the_stored_spectra_still_serve(sequence, catalog, tmp_path):
    raw = shutil.copytree(sequence.raw, tmp_path / "raw")
    catalog.ingest(raw)
    catalog.spectral(sequence.method, label="a")
    changes = ["window.length_s=3", "spectrum.smoothing_decades=0.1", "source.shape=boatwright"]
    catalog.spectral(sequence.method, label="b", set=changes)
    shutil.rmtree(raw)
    before = {path: path.stat().st_mtime_ns for path in catalog.path.rglob("*")}
    result = catalog.diff("a", "b", explain=True)
    assert acting(result, "mw") == {"spectrum.smoothing_decades + window.length_s", "source.shape"}
    assert "cannot be read" in repr(result)
    assert_sums_to_stored_difference(catalog, result, "a", "b")
    assert {path: path.stat().st_mtime_ns for path in catalog.path.rglob("*")} == before


def test_unresolved_corners_are_starred(run, catalog):
    run("b", "fit.fc_max_hz=0.8", "fit.fc_min_hz=0.1", "source.k=0.21")
    result = catalog.diff("a", "b", explain=True)
    flags = {row["parameter"]: row["from_unresolved_corners"] for row in result.table.to_pylist()}
    assert flags == {"mw": False, "fc_hz": True, STRESS: True}
    assert "fc*" in repr(result)
    assert "unresolved" in result.warnings[0]


def publish(catalog, label, rows):
    store = Store(catalog.path)
    with Draft(store, Plan("study", label, {}, 1, 0)) as draft:
        draft.write("source_parameters", rows)
        draft.commit("rows for a test")


def test_stated_conventions_are_separated_from_the_remainder(run, catalog):
    # The study is a real run under other conventions, with its stress drops misprinted tenfold.
    run(
        "theirs",
        "source.k=0.21",
        "source.k_velocity=vp",
        "medium.vs_km_s=3.2",
        "medium.density_kg_m3=2500",
        "source.mw_formula=seisan",
        "average.statistic=arithmetic",
    )
    rows = catalog.table("source_parameters", "theirs").drop_columns("revision").to_pylist()
    publish(catalog, "paper", [row | {STRESS: row[STRESS] * 10} for row in rows])
    for a, b, sign in (("a", "paper", 1), ("paper", "a", -1)):
        result = catalog.diff(a, b, explain=True)
        assert shares(result, STRESS)["remainder"] == pytest.approx(sign, abs=1e-6)
        assert shares(result, STRESS)["source.k"] == pytest.approx(sign * math.log10(K_RATIO))
        assert shares(result, "mw")["remainder"] == pytest.approx(0, abs=1e-6)
        assert acting(result, "fc_hz") == {"averaging"}
        assert_sums_to_stored_difference(catalog, result, a, b)


def test_studies_with_no_common_event_are_explained_by_their_means(catalog):
    publish(catalog, "a", [{"event_id": f"a{n}", STRESS: 10.0**n, "k": 0.3724} for n in (0, 2)])
    publish(catalog, "b", [{"event_id": "b", STRESS: 100.0, "k": 0.21, "density_kg_m3": 2.7e3}])
    result = catalog.diff("a", "b", explain=True)
    share = math.log10(K_RATIO)
    assert shares(result, STRESS) == pytest.approx({"source.k": share, "remainder": 1 - share})
    assert "density (not stated by A)" in " ".join(result.document["notes"])


def test_values_that_the_settings_do_not_give_are_not_blamed_on_them(run, catalog):
    run("b", "source.k=0.21")
    snapshot = Store(catalog.path).snapshot()
    stored = snapshot.version("b")
    rows = snapshot.read("source_parameters", stored).drop_columns("revision").to_pylist()
    plan = Plan("spectral", "old", stored.settings, 0, stored.read_revision)
    with Draft(snapshot.store, plan) as draft:
        draft.write("source_parameters", [row | {"mw": row["mw"] + 0.1} for row in rows])
        draft.borrow("fits", stored)
        draft.commit("as an older algorithm might have")
    found = shares(catalog.diff("a", "old", explain=True), "mw")
    assert found == pytest.approx({"source.k": 0, "not reproduced": 0.1}, abs=1e-7)


def test_an_event_without_shares_keeps_its_total_and_stays_out_of_the_means():
    total = np.array([[0.5], [2.0], [np.nan]])
    found = [Share(Factor.single("setting", "x"), np.array([[0.5], [np.nan], [1.0]]))]
    explanation = Explanation("S", (MW,), ["e0", "e1", "e2"], total, found, "")
    assert explanation.by_event.select(["event_id", "factor", "share"]) == pa.table(
        {
            "event_id": ["e0", "e0", "e1", "e1"],
            "factor": ["x", "not attributed"] * 2,
            "share": [0.5, 0.0, 0.0, 2.0],
        }
    )
    assert explanation.table["share"].to_pylist() == [0.5, 0]
    nothing = replace(explanation, found=[replace(found[0], values=np.full((3, 1), np.nan))])
    assert nothing.table["share"].to_pylist() == [0, 1.25]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--explain", "--samples", "2"], "--samples is 2"),
        (["--explain", "--max-events", "0"], "--max-events is 0"),
        (["--seed", "1"], "apply to --explain"),
    ],
)
def test_bad_limits_are_refused(run, cli, flags, message):
    outcome = cli("diff", "a", "a", *flags)
    assert outcome.status == 2
    assert message in outcome.stderr


def test_corinth_is_explained_setting_by_setting_on_one_screen(field_data, catalog, cli):
    folder = field_data / "corinth-2010"
    catalog.ingest(folder / "raw", aliases=folder / "aliases.csv")
    for method in ("brune-s", "thakur2025-s"):
        catalog.spectral(method, label=method)
    result = catalog.diff("brune-s", "thakur2025-s", explain=True)
    for parameter in ("mw", "fc_hz", STRESS):
        (total,) = {r["total"] for r in result.table.to_pylist() if r["parameter"] == parameter}
        assert sum(shares(result, parameter).values()) == pytest.approx(total, abs=1e-9)
    assert "remainder" not in result["kind"].to_pylist()
    screen = repr(result)
    for setting in catalog.diff("brune-s", "thakur2025-s").document["settings"]:
        assert setting["setting"] in screen
    assert len(screen.splitlines()) <= 40
    assert max(map(len, screen.splitlines())) <= 80


def test_a_setting_that_only_chooses_stations_is_named_with_them(run, catalog):
    run("b", "stations.exclude=S02")
    result = catalog.diff("a", "b", explain=True)
    assert set(shares(result, "mw")) == {"station set + stations.exclude"}
    assert_sums_to_stored_difference(catalog, result, "a", "b")
