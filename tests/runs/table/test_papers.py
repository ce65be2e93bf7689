"""Real tables, against figures that were computed from them with NumPy alone."""

import csv
import io
from contextlib import suppress

import pytest
import xlsxwriter

from quakeledger import Catalog
from quakeledger.ingest.tables.entries import Values, entries_of
from quakeledger.runs.table.ingest import TableFiles, read_publication

FILES = {
    "wachilala2025": {"arraiolos-table1.tsv": "P", "arraiolos-table2.tsv": "P"},
    "thakur2025": {
        "himalaya-table1-p.tsv": "P",
        "himalaya-table2-s.tsv": "S",
        "himalaya-table3.tsv": None,
    },
    "jimenez2015": {"itoiz-table1.tsv": "P"},
    "frietsch2018": {"azores-table2.tsv": None},
}


def one(catalog, query):
    (row,) = catalog.sql(query).to_pylist()
    return tuple(row.values())


@pytest.fixture(scope="module")
def printed(paper_tables, tmp_path_factory):
    """Each file under its own name, with no flag but --as and --wave."""
    catalog = Catalog(tmp_path_factory.mktemp("printed"))
    for name, wave in (item for files in FILES.values() for item in files.items()):
        catalog.ingest(paper_tables / name, label=name.removesuffix(".tsv"), wave=wave)
    return catalog


@pytest.fixture(scope="module")
def shipped(tmp_path_factory):
    catalog = Catalog(tmp_path_factory.mktemp("shipped"))
    return catalog, {row["name"]: row for row in catalog.add_studies("all").to_pylist()}


def test_itoiz(printed):
    assert one(
        printed,
        """SELECT count(*), avg(m0_nm), avg(radius_m), avg(stress_drop_mpa),
                  regr_slope(ml, log10(m0_nm)), count(stress_drop_error_factor)
           FROM source_parameters WHERE label = 'itoiz-table1'""",
    ) == pytest.approx((45, 8.51e13, 318, 1.076, 0.658, 31), rel=2e-3)


def test_himalaya_is_stored_with_its_mistakes(printed):
    assert one(
        printed,
        """SELECT count(*), count(DISTINCT event_id), median(stress_drop_mpa) FILTER (wave = 'P'),
                  min(radius_m), max(radius_m) FILTER (wave = 'S')
           FROM source_parameters WHERE label SIMILAR TO 'himalaya-table[12].*'""",
    ) == pytest.approx((248, 125, 0.32, 7.618132, 3092.589))


def test_himalaya_is_one_label_in_one_command(catalog, paper_tables):
    catalog.ingest([paper_tables / name for name in FILES["thakur2025"]], label="himalaya")
    assert one(
        catalog,
        """SELECT count(DISTINCT reported_id), count(*) FROM origins
           JOIN source_parameters p USING (event_id) JOIN source_parameters s USING (event_id)
           WHERE p.wave = 'P' AND s.wave = 'S'""",
    ) == (121, 123)


def test_arraiolos_tables_meet_in_the_same_events(printed):
    assert one(
        printed,
        """SELECT count(*), regr_slope(mw, magnitudes.magnitude), 10 * avg(stress_drop_mpa),
                  log10(min(m0_nm)), max(longitude)
           FROM source_parameters p JOIN magnitudes USING (event_id) JOIN events USING (event_id)
           WHERE p.label = 'arraiolos-table2' AND magnitudes.magnitude_type = 'ML'""",
    ) == pytest.approx((82, 0.707, 7.29, 10.2, -7.704), rel=1e-3)


def test_azores_is_one_event_whose_utm_is_no_latitude(printed):
    assert one(
        printed,
        """SELECT count(*), count(DISTINCT event_id), count(latitude),
                  any_value((solution, rake1, m0_nm)::VARCHAR) FILTER (preferred)
           FROM moment_tensors""",
    ) == (5, 1, 0, "(Joint, -67.4, 7.98e+17)")


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def as_aligned(rows):
    table = [row for row in rows if len(row) > 1]
    widths = [max(map(len, column)) + 2 for column in zip(*table, strict=True)]
    return "\n".join("".join(map(str.ljust, row, widths)) for row in rows).encode()


def as_markdown(rows):
    return "\n".join(f"| {' | '.join(row)} |" if row[1:] else row[0] for row in rows).encode()


def as_latex(rows):
    cells = (" & ".join(cell.replace("&", r"\&").replace("%", r"\%") for cell in r) for r in rows)
    return ("\\begin{tabular}{ll}\n" + " \\\\\n".join(cells) + "\n\\end{tabular}").encode()


def as_workbook(rows):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            for position, cell in enumerate(row):
                with suppress(ValueError):
                    cell = cell if "_" in cell else float(cell)
                sheet.write(number, position, cell)
    return content.getvalue()


def reading(path):
    (table,) = read_publication(TableFiles([path])).tables
    values = Values.of(table, None)
    names = [(e.id, e.number, e.instant and e.instant.time, e.solution) for e in entries_of(values)]
    columns = zip(table.columns, values.cells, strict=True)
    return names, [(c.target, [cell.value for cell in cells]) for c, cells in columns if c.field]


@pytest.mark.parametrize("name", [name for files in FILES.values() for name in files])
def test_every_format_reads_like_the_original(paper_tables, tmp_path, name):
    lines = (paper_tables / name).read_text(encoding="utf-8").splitlines()
    expected = reading(paper_tables / name)
    for save in (as_csv, as_aligned, as_markdown, as_latex, as_workbook):
        (tmp_path / save.__name__).write_bytes(save([line.split("\t") for line in lines]))
        assert reading(tmp_path / save.__name__) == expected, save.__name__


@pytest.mark.parametrize("study", FILES)
def test_shipped_numbers_are_the_printed_ones(printed, shipped, study):
    def numbers(cells):
        return [(c["field"], c["value"]) for c in cells.to_pylist() if c["value"] is not None]

    catalog, added = shipped
    cut = [printed.table("cells", name.removesuffix(".tsv")) for name in FILES[study]]
    ours = numbers(catalog.table("cells", added[study]["as_printed"]))
    assert sorted(ours) == sorted(pair for cells in cut for pair in numbers(cells))


def test_shipped_studies_are_corrected_once(shipped):
    catalog, added = shipped
    assert len(added) == 5
    assert not any(catalog.add_studies("all")["new"].to_pylist())
    assert len(catalog.log()) == 8
    assert all(catalog.studies()["added"].to_pylist())
    assert one(
        catalog,
        """SELECT median(stress_drop_mpa) FILTER (wave = 'P'), min(radius_m),
                  regr_slope(mw, ml) FILTER (wave = 'P'), regr_slope(mw, ml) FILTER (wave = 'S')
           FROM source_parameters WHERE label = 'thakur2025'""",
    ) == pytest.approx((3.2, 388.38, 0.939, 0.938), rel=1e-3)
    assert one(
        catalog, "SELECT event_id, time::DATE::VARCHAR FROM origins WHERE label = 'frietsch2018'"
    ) == ("Povoacao", "2013-04-30")


@pytest.mark.parametrize("version", ["thakur2025@5", "thakur2025", "frietsch2018", "imana2025"])
def test_shipped_studies_replay(shipped, version):
    assert shipped[0].replay(version).ok


def test_a_study_never_replaces_the_users_label(cli, write):
    cli("ingest", write("id,Mw\na1,3.0\n"), "--as", "imana2025")
    assert "already holds other results" in cli("studies", "add", "all").stderr
    assert "Did you mean 'thakur2025'" in cli("studies", "add", "thakur").stderr


def test_geonet_is_known_by_its_header(catalog, field_data):
    catalog.ingest(field_data / "geonet-cmt" / "GeoNet_CMT_solutions.csv", label="geonet")
    assert one(
        catalog,
        """SELECT count(DISTINCT event_id), min(n_stations) >= 0, max(variance_reduction),
                  median(sqrt((mrr_nm^2 + mtt_nm^2 + mpp_nm^2) / 2
                              + mrt_nm^2 + mrp_nm^2 + mtp_nm^2) / m0_nm)
           FROM moment_tensors""",
    ) == pytest.approx((3691, True, 0.97, 1), abs=0.02)
    # North-east-down: Mrr = Mzz, Mrt = Mxz, Mrp = -Myz, Mtp = -Mxy.
    assert one(
        catalog,
        """SELECT mrr_nm, mrt_nm, mrp_nm, mtp_nm, m0_nm, depth_km FROM moment_tensors
           WHERE event_id = '2103645'""",
    ) == (4985869.50e13, -1425430.75e13, -1486940.25e13, -2369692.25e13, 5.61e19, 22)
