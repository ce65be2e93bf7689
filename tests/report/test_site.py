"""The HTML report, opened from its folder in headless Chromium."""

import re
from urllib.parse import unquote, urlsplit

import pytest

from quakeledger import Catalog, QuakeledgerError
from quakeledger.simulation import write_sequence

HOSTILE = "</script><img src=x onerror=alert(1)> ../$a$ & 'b'"
PRINTED_ROWS = 130


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    sequence = write_sequence(folder / "simulated", events=3, stations=4)
    catalog = Catalog(folder / "quakes")
    catalog.ingest(sequence.raw)
    catalog.spectral(sequence.method, "brune")
    catalog.spectral(sequence.method, "small k", set={"source.k": 0.21})
    rows = [f"made-up-{n},{1 + n / 12:.2f},{n}" for n in range(PRINTED_ROWS - 1)]
    (folder / "table.csv").write_text(
        "\n".join(["id,Mw,remark", *rows, f'"{HOSTILE}",0.5,"{HOSTILE}"'])
    )
    catalog.ingest(folder / "table.csv", label=HOSTILE)
    catalog.audit()
    return catalog


@pytest.fixture(scope="module")
def site(catalog):
    catalog.report(figures=1)
    return catalog.path.with_name("quakes-report")


def column(page, number):
    return page.locator(f"#events tbody td:nth-child({number})").all_inner_texts()


def test_the_event_table_sorts_numbers_as_numbers_across_pages(site, page):
    page.goto((site / "events.html").as_uri())
    assert page.inner_text("#count") == f"Rows 1 to 100 of {PRINTED_ROWS + 6}"
    page.get_by_role("button", name="Mw").click()
    values = column(page, 9)
    page.click("#next")
    values += column(page, 9)
    assert len(values) == PRINTED_ROWS + 6
    assert values == sorted(values, key=float) != sorted(values)
    page.get_by_role("button", name="Mw").click()
    assert column(page, 9)[0] == values[-1]


def test_the_event_table_filters(site, page):
    page.goto((site / "events.html").as_uri())
    page.fill("#filter", "MADE-UP mw >= 11.5")
    assert column(page, 9) == ["11.50", "11.58", "11.67"]
    page.fill("#filter", "size>3")
    assert "no column" in page.inner_text("#count")
    page.fill("#filter", "")
    page.select_option("#label", "small k")
    assert column(page, 7) == ["small k"] * 3


def test_an_event_page_shows_labels_side_by_side_with_figures_and_provenance(catalog, site, page):
    largest, *_, smallest = catalog.sql(
        "select event_id from source_parameters where label = 'brune' order by mw desc"
    )[0].to_pylist()
    page.goto((site / "events.html").as_uri())
    page.get_by_role("link", name=largest).first.click()
    table = page.locator("table").first
    assert table.locator("tbody td:first-child").all_inner_texts() == ["brune", "small k"]
    table.get_by_role("button", name="k", exact=True).click()
    assert table.locator("tbody td:first-child").all_inner_texts() == ["small k", "brune"]
    assert "simulated" in page.inner_text("h1")
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") >= 3
    assert "Waveforms: file" in page.locator("pre").first.text_content()
    page.go_back()
    page.get_by_role("link", name=smallest).first.click()
    assert "drawn for the largest 1 of the 3 events" in page.inner_text("main")


def test_users_text_stays_text(site, page):
    page.goto((site / "index.html").as_uri())
    page.get_by_role("link", name=HOSTILE).first.click()
    assert page.inner_text("h1") == HOSTILE
    page.get_by_role("link", name="List its events").click()
    assert page.inner_text("#count").endswith(f"of {PRINTED_ROWS}")
    page.fill("#filter", "mw<1")
    page.locator("#events tbody a").click()
    assert HOSTILE in page.text_content("main")
    assert page.locator("img[src=x]").count() == 0


def test_diffs_are_explained_and_findings_listed(site, page):
    page.goto((site / "diffs.html").as_uri())
    assert re.search(r"source\.k.*5\.577", page.inner_text("main"))
    page.get_by_role("link", name="Findings").click()
    assert "small k" in page.inner_text("main")


def test_every_link_leads_to_a_file_of_the_site(site):
    links = {
        (path.parent / unquote(urlsplit(address).path)).resolve()
        for path in site.rglob("*.html")
        for address in re.findall(
            r'<\w+ [^<>]*?(?:href|src)="(?!data:)([^"]+)"', path.read_text("utf-8")
        )
    }
    assert len(links) > 20
    assert all(link.is_file() and link.is_relative_to(site) for link in links)


def test_a_folder_of_other_things_is_left_alone(catalog, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(QuakeledgerError, match="not a report"):
        catalog.report(tmp_path)
    assert (tmp_path / "index.html").read_text() == "mine"


def test_a_large_report_has_pages_only_where_there_is_something_to_show(
    catalog, tmp_path, monkeypatch
):
    monkeypatch.setattr("quakeledger.report.site.MOST_PAGES", 20)
    monkeypatch.setattr("quakeledger.report.site.pictures.Pictures.of", lambda *_, **__: [])
    written = catalog.report(tmp_path / "few", figures=2, diffs=[("brune", "brune")])
    assert 2 <= len(list((tmp_path / "few" / "events").iterdir())) <= 20
    assert "quakeledger review" in written.notes[0]
    catalog.report(tmp_path / "named", where="not simulated", diffs=[("brune", "brune")])
    assert len(list((tmp_path / "named" / "events").iterdir())) == PRINTED_ROWS
