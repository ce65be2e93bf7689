"""The audit of real tables with a planted mistake, and of labels that are no printed table."""

from pathlib import Path

import pytest

SOURCESPEC = Path(__file__).parents[2] / "ingest" / "events" / "data" / "simulated.ssp.yaml"
ITOIZ_COLUMNS = {"m0_nm": 3, "radius_m": 4, "stress_drop_mpa": 5}


def wrong_units(catalog, label):
    found = catalog.audit(label).to_pylist()
    return [(f["column_name"], f["event_id"]) for f in found if f["code"] == "unit_mismatch"]


@pytest.mark.parametrize(
    ("column", "factor", "number"),
    [
        ("stress_drop_mpa", 10, None),
        ("stress_drop_mpa", 0.1, None),
        ("radius_m", 1000, None),
        ("m0_nm", 1e7, None),
        ("m0_nm", 1e-7, "2"),
    ],
)
def test_a_mistake_planted_in_itoiz_is_named(
    catalog, paper_tables, tmp_path, column, factor, number
):
    text = (paper_tables / "itoiz-table1.tsv").read_text(encoding="utf-8")
    lines, index = [line.split("\t") for line in text.splitlines()], ITOIZ_COLUMNS[column]
    for cells in lines:
        if len(cells) > index and cells[0].isdigit() and number in (None, cells[0]):
            cells[index] = f"{float(cells[index]) * factor:.4g}"
    path = tmp_path / "planted.tsv"
    path.write_text("\n".join(map("\t".join, lines)), encoding="utf-8")
    catalog.ingest(path, label="planted", wave="P")
    assert wrong_units(catalog, "planted") == [(column, number and "20040917T025856")]


def test_a_wrong_unit_is_still_named_after_harmonizing(catalog, paper_tables):
    catalog.ingest(paper_tables / "himalaya-table1-p.tsv", label="printed", wave="P")
    catalog.harmonize("printed", label="restated", k=0.21, original={"k": 0.3724})
    assert wrong_units(catalog, "restated") == [("stress_drop_mpa", None)]


def test_sourcespec_results_are_consistent_before_and_after_harmonizing(catalog):
    catalog.ingest(SOURCESPEC, label="sourcespec")
    catalog.harmonize("sourcespec", label="restated", k="madariaga")
    assert catalog.audit(strict=True).to_pylist() == []
    assert len(catalog.sql("FROM audits")) == 2
