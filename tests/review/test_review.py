"""`review`, served on loopback and driven in headless Chromium."""

import http.client
import json
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlencode, urlsplit

import pytest
import simulated_tensors as sim

from quakeledger import Catalog
from quakeledger.compute.tensor.geometry import double_couple
from quakeledger.simulation import write_sequence

MARKUP = "<img src=x onerror=alert(1)> & 'b'"


@contextmanager
def served(catalog, *flags):
    command = [sys.executable, "-m", "quakeledger", "-C", catalog.path, "review", "--no-browser"]
    with subprocess.Popen([*command, *flags], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def sequence(tmp_path_factory):
    """Simulated, with a made-up event whose ID is markup."""
    folder = tmp_path_factory.mktemp("review")
    written = write_sequence(folder / "simulated", events=4, stations=4, mw_min=2.5)
    catalog = Catalog(folder / "quakes")
    catalog.ingest(written.raw)
    last = catalog.sql("select max(event_id) from events")[0][0].as_py()
    catalog.exclude("S0?", event=last, reason=MARKUP)
    catalog.spectral(written.method, "brune")
    (folder / "table.csv").write_text(f'id,Mw\n"{MARKUP}",2.5\n')
    catalog.ingest(folder / "table.csv", label=MARKUP)
    return catalog


@pytest.fixture(scope="module")
def address(sequence):
    with served(sequence, "--read-only") as address:
        yield address


def ask(address, path, body=None, **headers):
    url = urlsplit(address)
    connection = http.client.HTTPConnection(url.netloc)
    path = path if path.startswith("/") else url.path + path
    headers = {"Content-Type": "application/json"} | headers
    connection.request("POST" if body else "GET", path, body and json.dumps(body), headers)
    answer = connection.getresponse()
    return answer.status, answer.read().decode()


def shown_mw(page):
    page.wait_for_selector("#bench[aria-busy=false]")
    return float(page.get_attribute("#now", "data-mw"))


def test_dropping_a_station_of_corinth(catalog, field_data, page):
    folder = field_data / "corinth-2010"
    catalog.ingest(folder / "raw", aliases=folder / "aliases.csv")
    (stored,) = catalog.spectral("brune-s", "brune").to_pylist()
    with served(catalog) as address:
        page.goto(address)
        page.click("#events tbody a")
        assert shown_mw(page) == pytest.approx(stored["mw"])
        record = page.locator(".record:has(.spectrum .model)").first
        station = record.get_attribute("data-station")
        record.get_by_role("button", name="Drop").click()
        previewed = shown_mw(page)
        assert abs(previewed - stored["mw"]) > 1e-3 and len(catalog.log()) == 2
        page.fill("[name=reason]", MARKUP)
        page.get_by_role("button", name="Commit").click()
        page.wait_for_selector("#decisions")
        assert MARKUP in page.inner_text("#decisions") and MARKUP in page.inner_text("#message")
    assert catalog.show("brune")["mw"].to_pylist() == [pytest.approx(previewed)]
    assert re.search(f"exclude {station} of .*{re.escape(MARKUP[:8])}", repr(catalog.why("brune")))
    shares = catalog.diff("brune@2", "brune", explain=True).to_pylist()
    assert [(row["factor"], row["share"]) for row in shares if row["parameter"] == "mw"] == [
        ("decisions", pytest.approx(previewed - stored["mw"]))
    ]
    assert catalog.replay("brune").ok


def test_moving_a_pick_and_stepping_through_events(sequence, catalog, page):
    shutil.copytree(sequence.path, catalog.path)
    with served(catalog) as address:
        page.goto(address + "?sort=event_id&where=mw>0")
        page.click("#events tbody a")
        first, before = page.get_attribute("#bench", "data-event"), shown_mw(page)
        page.keyboard.press("s")
        traces = page.locator(".traces svg").first
        width = traces.bounding_box()["width"]
        traces.click(position={"x": 0.55 * width, "y": 20})
        moved = shown_mw(page)
        assert moved != before
        assert float(traces.locator("line.S").get_attribute("x1")) == pytest.approx(550, abs=3)
        with page.expect_navigation():
            page.keyboard.press("j")
        shown_mw(page)
        assert page.get_attribute("#bench", "data-event") > first
        page.fill("[name=reason]", "a later onset")
        page.get_by_role("button", name="Commit").click()
        page.wait_for_selector("#message:has-text('Stored')")
    sql = f"select mw from source_parameters where event_id = '{first}'"
    assert catalog.sql(sql)[0].to_pylist() == [pytest.approx(moved)]


def test_the_list_puts_doubts_first_and_keeps_text_as_text(address, page):
    page.goto(address)
    assert "no result" in page.inner_text("#events tbody tr")
    page.select_option("select", MARKUP)
    page.wait_for_url("**label=*")
    page.fill("[name=find]", "onerror")
    page.keyboard.press("Enter")
    page.wait_for_url("**find=onerror*")
    page.click("#events tbody a")
    assert page.inner_text("h1") == MARKUP


def test_a_tensor_is_previewed(catalog, tmp_path):
    sim.write_model(tmp_path / "crust.csv", sim.CRUST)
    stations = sim.network("L", (60, 80, 100, 120))
    stations = sim.record_layered(stations, double_couple((40, 60, -50), 7e15), end_s=200)
    sim.write_recordings(tmp_path / "raw", stations)
    sim.write_quakes(tmp_path / "raw" / "events.xml", sim.quake("main", 4.5))
    catalog.ingest(tmp_path / "raw")
    depth = {"centroid.depths_km": sim.DEPTH_KM}
    catalog.tensor("regional", "mt", model=tmp_path / "crust.csv", set=depth)
    asked = {"event": "main", "pending": [{"event": "main", "station": "L1"}], "reason": "noisy"}
    with served(catalog) as address:
        _, html = ask(address, "preview", asked)
        assert re.search(r'id="now".*stations: 3<', html) and "Mechanism" in html
        assert ask(address, "commit", asked)[0] == 200
    assert catalog.show("mt")["n_stations"].to_pylist() == [3]


def test_only_its_own_pages_are_answered(address):
    assert urlsplit(address).hostname == "127.0.0.1" and ask(address, "")[0] == 200
    assert ask(address, "/")[0] == ask(address, "/wrong/")[0] == 403
    assert ask(address, "", Host="example.org")[0] == 403
    assert ask(address, "commit", {"reason": "x"}, Origin="http://example.org")[0] == 403
    assert ask(address, "commit", {"reason": "x"}) == (400, "This review is read-only.")
    assert ask(address, "preview", {"pending": "x" * 300_000})[0] == 400
    assert ask(address, "event?id=nothing")[0] == 400


def test_sql_sees_only_the_catalogue(address, tmp_path):
    def answer(page, **query):
        return ask(address, f"{page}?{urlencode(query)}")[1]

    (tmp_path / "own.csv").write_text("secret\n12345\n")
    own = f"(select max(secret) from '{tmp_path / 'own.csv'}')"
    assert "sees only the catalogue, and this" in answer("sql", q=f"from {own}")
    assert "sees only the catalogue, and this" in answer("", where=f"mw < {own}")
    assert "read-only to SQL" in answer("sql", q="drop view events")
    assert "The first 1,000 rows" in answer("sql", q="from range(10000000000)")
    assert "&lt;img" in answer("sql", q="select reason from decisions")
