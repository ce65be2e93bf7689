"""`fetch`, against a loopback server that follows the FDSN specification on simulated data."""

import pytest

DAY = ("--start", "2024-01-01", "--end", "2024-01-02")


@pytest.fixture
def fetch(cli, server):
    window = ("--before-s", 10, "--after-s", 30)
    return lambda *options: cli("fetch", "--provider", server.url, *window, *options)


def counts(catalog, *views):
    return [catalog.sql(f"select count(*) from {view}")[0][0].as_py() for view in views]


def test_fetches_ingests_and_records_its_queries(fetch, server, catalog):
    assert fetch(*DAY).status == 0
    stored = "events", "stations where response_id is not null", "waveforms", "fetch_queries"
    assert counts(catalog, *stored) == [3, 9, 27, len(server.asked)]
    linked = "fetch_queries semi join inputs using (sha256) where body like 'SY S01 -- EH%'"
    assert counts(catalog, linked) == [3]
    assert catalog.verify().ok
    assert catalog.replay("fetch@2").ok

    asked, revisions = len(server.asked), len(catalog.log())
    assert fetch(*DAY).status == 0
    assert (len(server.asked), len(catalog.log())) == (asked, revisions)
    fetch(*DAY, "--refresh", "--events-only")
    assert len(server.asked) == asked + 1


def test_what_is_too_large_is_split(fetch, server, catalog):
    server.max_events, server.max_lines = 2, 5
    assert fetch("--start", "2024-01-01", "--end", "2024-01-01T02:00").status == 0
    assert counts(catalog, "events", "waveforms", "rejections") == [3, 27, 0]
    assert counts(catalog, "fetch_queries where status = 413 and service = 'dataselect'") == [3]


def test_waits_as_long_as_a_busy_server_asks(fetch, server):
    refusals = iter([(429, b"slow down"), (503, b"down"), (503, b"down")])
    server.trouble = lambda service, query: next(refusals, None)
    assert fetch(*DAY, "--events-only").status == 0
    assert server.waits == [7, 2, 4]


def test_resumes_after_an_outage(fetch, server, catalog):
    server.trouble = lambda service, _: server.asked.count("dataselect") > 2 and (503, b"down")
    outcome = fetch(*DAY)
    assert (outcome.status, "resumes" in outcome.stderr, len(catalog.log())) == (1, True, 0)
    server.trouble = lambda service, query: None
    server.asked.clear()
    assert fetch(*DAY).status == 0
    assert server.asked == ["dataselect", "station", "station", "station"]
    assert counts(catalog, "waveforms") == [27]


@pytest.mark.parametrize(
    ("answer", "code", "asked_again"),
    [
        ((204, b""), "no_data", 0),
        ((403, b"restricted"), "request_failed", 1),
        ((200, b"<html>Please log in</html>"), "request_failed", 1),
    ],
)
def test_one_bad_answer_does_not_stop_the_rest(fetch, server, catalog, answer, code, asked_again):
    server.trouble = lambda s, _: s == "dataselect" and server.asked.count(s) == 1 and answer
    assert fetch(*DAY).status == 0
    assert counts(catalog, "waveforms", f"rejections where code = '{code}'") == [18, 9]
    fetch(*DAY)
    assert server.asked.count("dataselect") == 3 + asked_again


def test_recordings_of_events_already_held(fetch, server, catalog):
    fetch("--event-id", "sim0-00002", "--events-only")
    assert fetch("--where", "true", "--channel", "EHZ").status == 0
    assert counts(catalog, "events", "waveforms") == [1, 3]
    assert server.asked.count("event") == 1


def test_no_events_or_no_stations_is_no_result(fetch):
    outcome = fetch("--start", "2001-01-01", "--end", "2001-01-02")
    assert (outcome.status, "No event" in outcome.stderr) == (1, True)
    outcome = fetch(*DAY, "--max-distance-km", 1)
    assert (outcome.status, "within 1 km" in outcome.stderr) == (1, True)


def test_a_server_that_refuses_everything_is_not_asked_without_end(fetch, server):
    server.max_events = -1
    assert "too large" in fetch(*DAY).stderr
    assert len(server.asked) < 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "Choose the events"),
        (("--start", "1/2/2024", "--end", "2024-03-01"), "is not a time"),
        (("--start", "2024-03-01", "--end", "2024-01-01"), "before --end"),
        ((*DAY, "--latitude", 10), "together"),
        ((*DAY, "--max-distance-km", "nan"), "--max-distance-km"),
    ],
)
def test_bad_usage_asks_nothing(fetch, server, options, message):
    outcome = fetch(*options)
    assert (outcome.status, message in outcome.stderr, server.asked) == (2, True, [])
