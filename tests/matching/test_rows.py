"""Matching reports to events. All the reports here are made up."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from quakeledger.catalog.draft import Draft
from quakeledger.catalog.store import Store
from quakeledger.matching.rows import report_rows
from quakeledger.schema.reported import Priority, ReportedEvent
from quakeledger.schema.run import Plan

START = datetime(2020, 3, 1, 12, 0, 0, tzinfo=UTC)
DAY = 86400
MIDNIGHT = -DAY / 2


def at(seconds):
    return START + timedelta(seconds=seconds)


def report(file, name=None, seconds=None, place=(38.0, 22.0), size=None, source=None, **origin):
    rows = {}
    if seconds is not None or origin:
        where = dict(zip(("latitude", "longitude"), place or (), strict=False))
        rows["origins"] = [{"time": None if seconds is None else at(seconds)} | where | origin]
    if size is not None:
        rows["magnitudes"] = [{"magnitude": size}]
    return ReportedEvent(name, rows, file, file, id_source=source)


def picks(file, *arrivals, name=None):
    rows = [{"station": s, "phase": phase, "time": at(time)} for s, phase, time in arrivals]
    return ReportedEvent(name, {"picks": rows}, file, file)


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "quakes", "test")


@pytest.fixture
def add(store):
    def commit(*reports, label=None):
        for line, each in enumerate(reports, 1):
            each.line = each.line or line
        snapshot = store.snapshot(missing_ok=True)
        matched = report_rows(snapshot, reports, label=label)
        plan = Plan("ingest", label, {"after": snapshot.revision}, 1, snapshot.revision)
        with Draft(store, plan) as draft:
            for table, rows in matched.rows.items():
                draft.write(table, rows)
            draft.commit("test")
        return matched

    return commit


@pytest.fixture
def column(store):
    return lambda sql: store.snapshot().query(sql).column(0).to_pylist()


def test_two_agencies_report_one_event(add, column):
    add(report("a", "nc73225421", 0))
    matched = add(report("b", "us70004lr0", 1.2, (38.05, 22.05)))
    assert (matched.event_ids, matched.warnings) == (["nc73225421"], [])
    assert column("select matched_by from origins order by revision") == ["new", "time_and_place"]


def test_rows_of_one_file_are_never_merged(add):
    matched = add(report("a", "x100", 0), report("a", "x100", 0), report("a", None, 0))
    assert matched.event_ids == ["x100", "x100-2", "20200301T120000"]


@pytest.mark.parametrize("seconds", [14, 7])
def test_neighbours_in_separate_files_stay_two(add, seconds):
    assert add(report("a", None, 0), report("b", None, seconds)).n_new == 2


def test_one_source_with_two_ids_means_two_events(add):
    reports = [report(f"f{i}", f"sim-{i:05}", 1.5 * i, source="sim") for i in range(3)]
    matched = add(*reports)
    assert (matched.n_new, matched.warnings) == (3, [])


def test_the_nearest_of_competing_reports_takes_the_event(add):
    add(report("a", "first-1000", 0))
    matched = add(report("b", "b1000", 2.5, source="b"), report("c", "b1001", 0.1, source="b"))
    assert matched.event_ids == ["b1000", "first-1000"]


def test_a_doubtful_match_is_reported_and_recorded(add, column):
    add(report("a", "a1000", 0))
    matched = add(report("b", None, 5))
    assert matched.event_ids == ["a1000"]
    assert "b, line 1 was joined to a1000: they differ by 5.0 s" in matched.warnings[0]
    assert column("select count(match_doubt) from origins") == [1]


def test_large_events_get_more_room_but_their_aftershocks_do_not(add):
    add(report("a", "main2020", 0, size=7.0))
    assert add(report("b", None, 9, (38.5, 22.0), size=6.8)).event_ids == ["main2020"]
    assert add(report("c", None, 17, size=3.5)).n_new == 1


def test_a_lost_minus_sign_is_pointed_out(add):
    add(report("a", None, 0, (38.8, -7.9)))
    matched = add(report("b", None, 0, (38.8, 7.9)))
    assert matched.n_new == 1
    assert "sign of the longitude" in matched.warnings[0]


def test_the_date_line_is_no_distance(add):
    add(report("a", "fiji2020", 0, (-17, 179.99)))
    assert add(report("b", None, 0, (-17, -179.99))).event_ids == ["fiji2020"]


def test_one_id_on_different_days_is_two_events(add):
    add(report("a", "ev0001", 0))
    matched = add(report("b", "ev0001", DAY))
    assert matched.event_ids == ["ev0001-2"]
    assert "same ID" in matched.warnings[0]


def test_serial_numbers_do_not_join_unrelated_studies(add):
    add(*(report("a", str(n), n * DAY) for n in (1, 2, 3)), label="a")
    assert add(*(report("b", str(n), -n * DAY) for n in (1, 2, 3)), label="b").n_new == 3
    assert add(*(report("c", str(n)) for n in (1, 2, 3)), label="c").event_ids == ["1", "2", "3"]
    assert add(*(report("d", str(n)) for n in (1, 2)), label="d").event_ids == ["d-1", "d-2"]
    assert add(*(report("e", str(n)) for n in (1, 2)), label="c").n_new == 0


def dated(file, number, day):
    return report(file, str(number), day * DAY + MIDNIGHT, None, time_precision_s=DAY)


@pytest.mark.parametrize("dates_first", [False, True])
def test_tables_numbered_alike_join_by_number_and_date(add, dates_first):
    days = {1: 0, 2: 0, 3: 1, 4: 5}
    full = [report("t1", str(n), day * DAY + 14 * n) for n, day in days.items()]
    brief = [dated("t2", n, day) for n, day in days.items()]
    first, second = (brief, full) if dates_first else (full, brief)
    assert add(*first, label="one").event_ids == add(*second, label="two").event_ids


def test_another_numbering_of_the_same_swarm_does_not_join(add):
    add(*(report("t1", str(n), day * DAY + n) for n, day in enumerate([0, 0, 1, 2, 3])), label="a")
    other = [dated("t2", n, day) for n, day in enumerate([0, 1, 2, 3, 4])]
    assert add(*other, label="b").n_new == 5


def test_ids_alone_join_and_repeated_ones_pair_up(add):
    p = [report("p", "20150703_011312", size=size) for size in (4.0, 4.6)]
    s = [report("s", "20150703_011312", size=size) for size in (4.6, 4.0)]
    assert add(*p, label="p").event_ids == add(*s, label="s").event_ids[::-1]


def test_placeholders_and_times_cut_to_the_minute(add):
    add(report("a", "early2020", 5, size=3.0), report("a", "late2020", 48, size=5.1))
    cut = [report("g", "9999999", t, size=5.0, time_precision_s=60) for t in (0, 3600, 7200)]
    assert add(*cut, label="g").event_ids == ["late2020", "20200301T130000", "20200301T140000"]


def test_a_corrected_row_keeps_its_event(add):
    before = add(report("t", "1", 0, (38.8, 7.9)), label="t")
    assert add(report("t", "1", 3600, (38.8, -7.9)), label="t").event_ids == before.event_ids


def test_many_headers_of_one_event_give_one_origin(add, column):
    add(*(report(f"sac{i}", None, 0, size=2.4, priority=Priority.HEADER) for i in range(30)))
    add(report("one more", None, 0, size=2.4, priority=Priority.HEADER))
    assert column("select count(*) from origins union all select count(*) from magnitudes") == [
        1,
        1,
    ]


def test_headers_with_no_origin_time_join_by_place_and_recording(add):
    def header(file, start, place):
        return report(file, None, None, place, earliest_time=at(start), latest_time=at(start + 200))

    reports = header("a", 0, (38, 22)), header("b", 9, (38, 22)), header("c", 30, (38.1, 22))
    first, second, third = add(*reports).event_ids
    assert first == second != third


def test_picks_find_their_event_among_neighbours(add, column):
    add(report("a", "one2020", 0), report("a", "two2020", 14))
    assert add(picks("p", ("X", "P", 20), ("X", "S", 34.6))).event_ids == ["one2020"]
    assert add(picks("q", ("Y", "P", 17), ("Y", "S", 19.2))).event_ids == ["two2020"]
    assert column("select count(*) from origins") == [2]
    assert "nearly as well" in add(picks("r", ("Z", "P", 18))).warnings[0]


def test_an_origin_finds_picks_that_came_first(add, column):
    first = add(picks("p", ("X", "P", 3), ("X", "S", 5.2)))
    assert column("select time from events") == [None]
    assert add(report("a", "late2020", 0)).event_ids == first.event_ids
    assert column("select time from events") == [START]


def test_picks_before_the_origin_are_rejected(add, column):
    add(report("a", "one2020", 0))
    matched = add(picks("p", ("X", "P", -4), ("Y", "Pg", 3), name="one2020"))
    assert column("select station || wave from picks") == ["YP"]
    assert column("select code from rejections") == ["pick_before_origin"]
    assert "before the origin" in matched.warnings[0]


def test_an_update_changes_the_preferred_origin_and_repeats_nothing(add, column):
    def version(file, *depths):
        rows = {
            "origins": [
                {"time": START, "latitude": 1, "longitude": 2, "depth_km": d} for d in depths
            ],
            "picks": [{"station": "X", "phase": "P", "time": at(3)}],
        }
        return ReportedEvent("ev2020a", rows, file, file)

    for file, depths in (("v1", (5, 9)), ("v2", (9, 5)), ("v3", (5, 9))):
        add(version(file, *depths))
        assert column("select depth_km from events") == [depths[0]]
    assert column("select count(*) from origins union all select count(*) from picks") == [2, 1]


def test_a_study_does_not_displace_a_bulletin(add, column):
    add(report("a", "ev2020a", 0, size=3.0, depth_km=8))
    add(report("t", "7", 0.4, size=3.3, depth_km=11), label="paper")
    assert column("select [depth_km, magnitude] from events") == [[8, 3.0]]


def test_tensors_are_completed_and_printed_values_stay(add, store):
    thrust = {"mrr_nm": 1e17, "mtt_nm": -1e17, "mpp_nm": 0, "mrt_nm": 0, "mrp_nm": 0, "mtp_nm": 0}
    plane = {"strike1": 0, "dip1": 90, "rake1": 0, "dc_percent": 48}
    add(ReportedEvent("t2020", {"moment_tensors": [thrust, plane]}, "t", "t"), label="t")
    first, second = store.snapshot().query("from moment_tensors order by solution").to_pylist()
    assert [first[name] for name in ("dip1", "rake1", "m0_nm", "mw")] == pytest.approx(
        [45, 90, 1e17, (17 - 9.1) / 1.5]
    )
    assert (first["preferred"], second["preferred"]) == (True, False)
    assert (second["dc_percent"], second["mrr_nm"], second["strike2"] % 180) == (48, None, 90)


def test_thousands_of_events_match_whatever_the_order_of_files(store):
    rng = random.Random(1)
    times = [20 * n + rng.uniform(0, 15) for n in range(2000)]
    reports = [report(f"a{n}", f"a-{n:05}", t, source="a") for n, t in enumerate(times)]
    reports += [report("table", None, t + rng.uniform(-1, 1)) for t in times]
    order = rng.sample(range(len(reports)), len(reports))
    matched = report_rows(store.snapshot(missing_ok=True), [reports[i] for i in order])
    assert matched.event_ids == [f"a-{i % len(times):05}" for i in order]
