"""Retractions and decisions, on simulated and made-up data."""

import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quakeledger import Catalog, QuakeledgerError
from quakeledger.schema.tables import RELATIONS
from quakeledger.simulation import write_sequence

WHY = {"reason": "a test"}
HEADER = "id,time,latitude,longitude,depth,Mw\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three events with a spectral label, and files that say wrong or further things of them."""
    folder = tmp_path_factory.mktemp("decisions") / "data"
    write_sequence(folder, events=3, stations=5, mw_min=2.5, mw_max=3.5)
    catalog = Catalog(folder / "quakes")
    catalog.ingest(folder / "raw")
    catalog.spectral(folder / "method.toml", "brune")
    for name, sql in {
        "deep": "select event_id as EventID, time, latitude, longitude, 60 as Depth, "
        "'Mw' as MagType, 'other' as Catalog from events",
        "moved": "select network, station, location, channel, start_time, longitude, "
        "latitude + 1 as latitude from stations",
        "late": "select event_id, network, station, phase, time + interval 200 millisecond as time "
        "from picks",
        "study": "select 'Z9' || event_id as id, time + interval 20 second as time, latitude, "
        "longitude, depth_km, 3.0 as Mw from events",
    }.items():
        catalog.export(sql=sql, output=folder / f"{name}.csv")
    return folder


@pytest.fixture
def measured(folder, catalog):
    shutil.copytree(folder / "quakes", catalog.path)
    return catalog


def column(catalog, sql):
    return catalog.sql(sql)[0].to_pylist()


def event_ids(catalog):
    return column(catalog, "select event_id from events")


def views(catalog, at=None):
    names = RELATIONS.keys() - {"runs"}
    return {n: sorted(map(str, catalog.sql(f"from {n}", at=at).to_pylist())) for n in names}


def stale(catalog):
    return {row["labels"][0] for row in catalog.verify().to_pylist()}


def mw(result):
    return result["mw"].to_pylist()


def test_a_wrong_ingest_is_announced_and_retracted(measured, folder, cli):
    wrong = measured.ingest(folder / "deep.csv", folder / "moved.csv")
    assert "to 60 km deep" in wrong.warnings[0] and "by 111.2 km" in wrong.warnings[1]
    assert "retract 3" in measured.ingest(folder / "raw").warnings[0]
    measured.spectral(folder / "method.toml", "wrong")
    measured.harmonize("wrong", label="restated", k=0.21)

    outcome = cli(
        "retract", 3, "--reason", "another region", "--author", "A. N.", "--format", "json"
    )
    assert [row["label"] for row in outcome.json] == ["wrong", "restated"]
    assert stale(measured) == {"wrong", "restated"} and measured.verify().ok
    assert "retract ingest@3 (A. N., revision 6, made after" in repr(
        measured.why("wrong", event_ids(measured)[0])
    )
    assert measured.replay("wrong").ok
    assert column(measured, "select retracted_by from runs where revision = 3") == [6]
    assert mw(measured.spectral(folder / "method.toml", "wrong")) == mw(measured.show("brune"))

    measured.retract(6, **WHY)
    assert column(measured, "select distinct depth_km from events") == [60]
    assert measured.sql("select max(depth_km) from events", at=6)[0][0].as_py() < 60


def test_a_changed_gain_is_announced(measured, folder, tmp_path):
    sql = "select network, station, location, channel, start_time, 10 * sensitivity as sensitivity"
    measured.export(sql=f"{sql}, input_units as units from stations", output=tmp_path / "gains.csv")
    text = (folder / "raw" / "stations.xml").read_text()
    gain = column(measured, "select sensitivity from stations")[0]
    (tmp_path / "wrong.xml").write_text(text.replace(f">{gain}<", f">{1.5 * gain}<"))
    assert "by a factor of 1.5" in " ".join(measured.ingest(tmp_path / "wrong.xml").warnings)


def test_what_a_later_file_repeats_outlives_a_retraction(catalog, folder, tmp_path):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        for path in [folder / "raw" / "stations.xml", *(folder / "raw" / "events").iterdir()]:
            (tmp_path / name / path.name).write_text(path.read_text() + "\n" * len(name))
    catalog.ingest(tmp_path / "first", folder / "deep.csv")
    catalog.ingest(tmp_path / "second")
    catalog.retract(1, **WHY)
    alone = Catalog(tmp_path / "alone")
    alone.ingest(tmp_path / "second")
    for sql in (
        "select event_id, time, depth_km, magnitude from events",
        "select pick_id from picks",
        "select epoch_id from stations",
        "select response_id, stage from responses",
    ):
        assert catalog.sql(f"{sql} order by all") == alone.sql(f"{sql} order by all")


def test_a_retraction_names_the_ingest_that_drew_on_it(measured, folder):
    measured.ingest(folder / "moved.csv")
    retracted = measured.retract(1, **WHY)
    assert "revision 3 took positions or responses" in retracted.warnings[0]
    assert retracted["label"].to_pylist() == ["brune"]


@pytest.mark.parametrize(
    ("decide", "sql", "expected"),
    [
        (lambda c, e: c.exclude("s02", event=e, **WHY), "count(*)", 0),
        (lambda c, e: c.exclude("SY.S02..EHZ", event=e, **WHY), "count(*)", 0),
        (lambda c, e: c.exclude("S02", event=e, pick="s", **WHY), "max(picked)", False),
        (lambda c, e: c.pick(e, "S02", "S", 12.5, **WHY), "round(max(travel_time_s), 4)", 12.5),
        (
            lambda c, e: c.window(e, "S02", "S", start=3, end=15, **WHY),
            "round(max(epoch(window_end - window_start)), 1)",
            12,
        ),
        (
            lambda c, e: c.window(e, "S02", "S", fmax_hz=11, **WHY),
            "round(max(frequency_hz[-1]))",
            11,
        ),
    ],
)
def test_a_decision_recomputes_only_its_event(measured, folder, tmp_path, decide, sql, expected):
    first, *others = event_ids(measured)
    made = decide(measured, first)
    assert (made.warnings, made["events"].to_pylist()) == ([], [1])
    again = measured.spectral(folder / "method.toml", "brune")
    assert "Reused the stored results of 2 events." in again.notes and not stale(measured)
    own = f"from spectra where station = 'S02' and event_id = '{first}'"
    assert column(measured, f"select {sql} {own}") == [expected]
    assert "revision 3): a test" in str(measured.why("brune", first).document)
    assert "a test" not in repr(measured.why("brune", others[0]))
    explained = measured.diff("brune@2", "brune", explain=True)
    (share,) = (row for row in explained.to_pylist() if row["parameter"] == "mw")
    assert (share["factor"], share["share"]) == ("decisions", pytest.approx(share["total"]))
    assert "a test" in " ".join(repr(explained).split())

    measured.export("brune", format="bundle", output=tmp_path / "bundle")
    assert column(Catalog(tmp_path / "bundle"), "select reason from decisions") == ["a test"]


def test_every_kind_obeys_an_exclusion_for_a_span_of_time(measured, folder):
    def run():
        return measured.magnitude(), measured.locate(folder / "model.csv")

    run()
    start, end = column(measured, "select time from events")[1:]
    assert len(measured.exclude("S0?", start=start, end=end, pick="S", **WHY)) == 2
    measured.exclude("S03", start=start, end=end, **WHY)
    assert all("Reused the stored results of 2 events." in result.notes for result in run())
    for view in ("station_magnitudes", "pick_residuals"):
        held = column(measured, f"select distinct event_id from {view} where station = 'S03'")
        assert sorted(held) == event_ids(measured)[::2]
    assert measured.replay("ml").ok and measured.replay("located").ok


def test_a_pick_made_after_an_exclusion_stands(measured, folder):
    first = event_ids(measured)[0]
    measured.exclude("S02", event=first, pick="S", **WHY)
    for seconds in (12, 13, 12):
        measured.pick(first, "S02", "S", seconds, **WHY)
    measured.spectral(folder / "method.toml", "brune")
    own = f"from spectra where station = 'S02' and event_id = '{first}'"
    assert column(measured, f"select round(travel_time_s, 3) {own}") == [12]


def test_a_pattern_that_matches_nothing_is_warned_of(measured, folder):
    assert "Did you mean 'S02'" in measured.exclude("SO2", **WHY).warnings[0]
    assert "matches no" in measured.exclude("S02", end="1999-01-01", **WHY).warnings[0]
    patterns = {"stations.exclude": ["SO2", "S0[1]", "x:S02"]}
    warnings = measured.spectral(folder / "method.toml", "typo", set=patterns).warnings
    assert [text.split("'")[1] for text in warnings if "matches no" in text] == ["SO2", "x:S02"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("retract 9", "no revision 9"),
        ("exclude A.B.C.D.E", "is not STA"),
        ("exclude S01 --event nowhere", "no event 'nowhere'"),
        ("exclude S01 --start 2024-02-01 --end 2024-01-01", "must come before"),
        ("pick {event} S0? P 3", "fits 5 stations"),
        ("pick {event} S01 P 1999-01-01", "from the origin time"),
        ("pick {event} S01 P nan", "no time"),
        ("window {event} S01 S --start 3", "needs both"),
        ("window {event} S01 S --fmin-hz 9 --fmax-hz 2", "in that order"),
        ("merge {event} {event}", "Name other events"),
        ("split {event} 1", "with no origin"),
        ("prefer {event} nobody", "Name one by"),
        ("rename brune brune", "already"),
        ("hide nothing", "no label"),
    ],
)
def test_a_mistake_commits_nothing(measured, cli, line, message):
    outcome = cli(*line.format(event=event_ids(measured)[0]).split(), "--reason", "a test")
    assert (outcome.status, message in outcome.stderr, len(measured.log())) == (2, True, 2)


def test_merging_and_splitting(measured, folder):
    measured.ingest(folder / "study.csv", label="study")
    first, twin = event_ids(measured)[:2]
    measured.merge(first, twin, **WHY)
    assert len(event_ids(measured)) == 5 and len(measured.diff("brune", "study")) > 0
    assert measured.why("brune", twin).document["facts"]["event_id"] == first
    measured.correct("study", column="mw", value=3.1, event=twin, **WHY)
    assert measured.why("study", first).document["children"][0]["facts"]["mw"] == 3.1

    origin_time = column(measured, "select time from events")[0]
    assert measured.prefer(twin, "study", **WHY)["label"].to_pylist() == ["brune"]
    assert (column(measured, "select time from events")[0] - origin_time).seconds == 20

    measured.split(first, "study", name="apart1", **WHY)
    assert event_ids(measured)[:2] == [first, "apart1"] and not stale(measured)
    measured.correct("study", column="mw", value=3.2, event=twin, **WHY)
    assert column(measured, "select mw from source_parameters where event_id = 'apart1'") == [3.2]
    assert all(measured.replay(revision).ok for revision in range(2, 9))


def test_a_computed_result_of_a_merged_event_is_stale(measured, folder):
    measured.magnitude()
    first, second, third = event_ids(measured)
    merged = measured.merge(first, second, **WHY)
    assert merged["label"].to_pylist() == ["brune", "ml"] and "s apart" in merged.warnings[0]
    for result in (measured.magnitude(), measured.spectral(folder / "method.toml", "brune")):
        assert sorted(result["event_id"].to_pylist()) in ([first, third], [third])


def test_one_file_of_an_ingest_is_split_off_with_its_picks(catalog, folder):
    catalog.ingest(folder / "raw" / "events", folder / "deep.csv")
    first = event_ids(catalog)[0]
    (own,) = column(
        catalog, f"select origin_id from origins where event_id = '{first}' and depth_km < 60"
    )
    catalog.split(first, own, name="shallow1", **WHY)
    assert column(catalog, f"select depth_km from events where event_id = '{first}'") == [60]
    picked = column(catalog, "select distinct event_id from picks")
    assert "shallow1" in picked and first not in picked


def test_a_corrected_time_is_matched_again(catalog, tmp_path):
    (tmp_path / "a.csv").write_text(HEADER + "A101,2020-02-01T00:00:00.0,10,20,5,3.0\n")
    (tmp_path / "b.csv").write_text(HEADER + "Z901,2020-02-01T00:00:20.0,10,20,5,3.0\n")
    for name in "ab":
        catalog.ingest(tmp_path / f"{name}.csv", label=name)
    for seconds, events in (("00.0", ["A101"]), ("40.0", ["A101", "Z901"])):
        time = f"2020-02-01T00:00:{seconds}"
        corrected = catalog.correct("b", column="time", value=time, event="Z901", **WHY)
        assert event_ids(catalog) == events and "by its correction" in corrected.warnings[0]


def test_renaming_and_hiding(measured, folder, tmp_path):
    measured.harmonize("brune", label="restated", k=0.21)
    measured.audit("brune")
    assert len(measured.rename("brune", "final")) == 0
    assert column(measured, "select distinct label from fits") == ["final"]
    assert measured.show("brune").run.reference == "final@2"
    assert measured.replay("final").ok and measured.replay("restated").ok
    measured.export("final", format="bundle", output=tmp_path / "bundle")
    assert Catalog(tmp_path / "bundle").replay("final").ok

    hidden = measured.hide("final")
    assert column(measured, "select distinct label from source_parameters") == ["restated"]
    with pytest.raises(QuakeledgerError, match="has been hidden"):
        measured.show("final")
    assert measured.spectral(folder / "method.toml", "brune").run.label == "brune"
    measured.retract(hidden.run.revision, **WHY)
    assert column(measured, "select distinct label from fits order by 1") == ["brune", "final"]


def test_the_cache_is_shown_and_cleared(measured):
    (cached := measured.path / "cache" / "greens" / "a").parent.mkdir(parents=True)
    cached.write_bytes(bytes(12345))
    assert {
        "part": "cache",
        "name": "Green's functions",
        "bytes": 12345,
    } in measured.disk().to_pylist()
    assert "cache" not in measured.disk(clear_cache=True)["part"].to_pylist()
    assert not cached.exists() and measured.verify().ok


def test_the_format_rises_only_with_a_decision(measured):
    marker = measured.path / "quakeledger.json"
    assert marker.read_text() == '{"format": 1}'
    measured.hide("brune")
    assert marker.read_text() == '{"format": 2}'


STEPS = {
    "deep": lambda c, f, e, n: c.ingest(f / "deep.csv"),
    "moved": lambda c, f, e, n: c.ingest(f / "moved.csv", f / "late.csv"),
    "study": lambda c, f, e, n: c.ingest(f / "study.csv", label="study"),
    "run": lambda c, f, e, n: c.spectral(f / "method.toml", "brune"),
    "exclude": lambda c, f, e, n: c.exclude(f"S0{1 + n % 5}", event=e[n % len(e)], **WHY),
    "pick": lambda c, f, e, n: c.pick(e[n % len(e)], "S01", "S", 8 + n, **WHY),
    "merge": lambda c, f, e, n: c.merge(e[0], e[n % len(e)], **WHY),
    "split": lambda c, f, e, n: c.split(e[0], "study", **WHY),
    "rename": lambda c, f, e, n: c.rename("brune", f"brune{n}"),
    "retract": lambda c, f, e, n: c.retract(3 + n % max(len(c.log()) - 2, 1), **WHY),
}


@settings(max_examples=3)
@given(st.lists(st.tuples(st.sampled_from(list(STEPS)), st.integers(0, 9)), min_size=5, max_size=6))
def test_any_history_replays_and_can_be_undone(folder, steps):
    with tempfile.TemporaryDirectory() as scratch:
        catalog = Catalog(shutil.copytree(folder / "quakes", Path(scratch) / "quakes"))
        for name, number in [*steps, ("run", 0)]:
            before = len(catalog.log())
            try:
                STEPS[name](catalog, folder, event_ids(catalog), number)
            except QuakeledgerError:
                assert len(catalog.log()) == before
        for label in column(catalog, "select label from runs where \"current\" and label <> ''"):
            assert catalog.replay(label).ok, label
        # Latest first, since undoing a retraction brings back what it took.
        for revision in range(len(catalog.log()), 2, -1):
            catalog.retract(revision, **WHY)
        assert views(catalog) == views(catalog, at=2) and catalog.verify().ok
