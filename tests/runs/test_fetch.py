"""`fetch`, against a loopback server that follows the FDSN specification on simulated data."""

from datetime import timedelta

import pytest
from fdsn_server import written

from quakeledger.ingest.fdsn import Provider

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


def test_an_answer_that_the_server_broke_off_is_asked_for_again(fetch, server, catalog):
    broken = iter([(200, b"0" * 512 + b"#STREAMERROR##STREAMERROR#".ljust(256))])
    server.trouble = lambda service, _: service == "dataselect" and next(broken, None)
    assert "broke off" in fetch(*DAY).stderr
    assert counts(catalog, "waveforms") == [18]
    fetch(*DAY)
    assert counts(catalog, "waveforms") == [27]


def test_an_id_that_was_unknown_or_recent_is_asked_for_again(fetch, server, monkeypatch):
    name = server.archive.events[0].resource_id.id.rpartition("/")[2]
    server.trouble = lambda *_: (204, b"")
    assert fetch("--event-id", name, "--events-only").status == 1
    server.trouble = lambda *_: None
    assert [fetch("--event-id", name, "--events-only").status for _ in "12"] == [0, 0]
    assert len(server.asked) == 2
    monkeypatch.setattr("quakeledger.ingest.fdsn.SETTLING_TIME", timedelta(days=100 * 365))
    fetch("--event-id", name, "--events-only")
    assert len(server.asked) == 3


def test_the_usgs_says_too_large_with_400(fetch, server, catalog):
    refusals = iter([(400, b"Error 400: 20001 matching events exceeds search limit of 20000.")])
    server.trouble = lambda *_: next(refusals, None)
    assert fetch(*DAY, "--events-only").status == 0
    assert counts(catalog, "events") == [3]
    server.trouble = lambda *_: (501, b"not implemented")
    assert "without --picks" in fetch("--event-id", "x", "--picks").stderr


def test_a_span_of_withdrawn_events_is_empty(fetch, server):
    events = server.archive.events.copy()
    for event in events:
        event.event_type = "not existing"
    server.trouble = lambda *_: written(events, "QUAKEML")
    assert "No event meets the request" in fetch(*DAY).stderr


def test_restricted_channels_are_called_so(fetch, server, catalog):
    inventory = server.archive.inventory.copy()
    for station in inventory[0]:
        station.restricted_status = "closed"
    server.trouble = lambda service, _: {
        "station": written(inventory, "STATIONXML"),
        "dataselect": (204, b""),
    }.get(service)
    fetch(*DAY)
    assert counts(catalog, "rejections where code = 'restricted'") == [27]


def test_a_permanent_redirect_is_followed(fetch, server):
    moved = iter([(308, b"")])
    server.trouble = lambda *_: next(moved, None)
    assert fetch(*DAY, "--events-only", "--event-type", "earthquake").status == 0
    assert server.asked == ["event", "event"]


def test_a_host_may_be_called_fdsnws(tmp_path):
    provider = Provider("https://fdsnws.example.org/fdsnws/event/1/", tmp_path)
    assert provider._client.base_url == "https://fdsnws.example.org"
