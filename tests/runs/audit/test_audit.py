"""The audit of the five papers, against the figures computed independently from their tables."""

import pytest

from quakeledger import Catalog
from quakeledger.schema.errors import InputError


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    catalog = Catalog(tmp_path_factory.mktemp("studies"))
    catalog.add_studies("all")
    catalog.audit()
    return catalog


def findings(catalog, label, condition="true"):
    return catalog.sql(f"FROM findings WHERE label = '{label}' AND {condition}").to_pylist()


def messages(catalog, label, code):
    return " ".join(row["message"] for row in findings(catalog, label, f"code = '{code}'"))


def test_himalaya_unit_mistakes_are_shown_as_corrected(studies):
    found = findings(studies, "thakur2025", "code = 'unit_mismatch'")
    assert [(f["column_name"], f["wave"], f["event_id"], f["likely_unit"]) for f in found] == [
        ("stress_drop_mpa", "P", None, "MPa"),
        ("radius_m", "S", "20190204_061225", "m"),
    ]
    assert all(f["corrected"] and f["severity"] == "info" for f in found)


def test_himalaya_faults_of_single_rows(studies):
    def events(code):
        return sorted(f["event_id"] for f in findings(studies, "thakur2025", f"code = '{code}'"))

    assert events("mw_mismatch") == ["20180106_195512"]
    assert events("impossible_value") == ["20191230_171636", "20191230_172017"]
    assert events("duplicate_id") == ["20150703_011312"] * 2 + ["20150714_143532"] * 2
    assert "'2014 12 18_121416'" in messages(studies, "thakur2025", "malformed_id")
    assert "'20141207_114752'" in messages(studies, "thakur2025", "id_mismatch")
    assert "read as cm" in messages(studies, "thakur2025", "unit_inferred")


@pytest.mark.parametrize(
    ("label", "code", "phrases"),
    [
        ("thakur2025", "claim_mismatch", ["125 events", "124 P rows with 122", "136", "278.6"]),
        ("wachilala2025", "claim_mismatch", ["26.7", "give 0.8", "give 10.2", "give 10.4"]),
        ("wachilala2025", "claim_mismatch", ["is r squared", "intercept 16.16"]),
        ("wachilala2025", "unit_mismatch", ["log10 N m"]),
        ("wachilala2025", "uncertainty_unit", ["in km, not m"]),
        ("jimenez2015", "claim_mismatch", ["31 rows with n_stations >= 2: slope 0.812"]),
        ("frietsch2018", "unit_inferred", ["not in degrees"]),
        ("frietsch2018", "other_correction", ["2013-04-30"]),
    ],
)
def test_known_faults_are_told(studies, label, code, phrases):
    told = messages(studies, label, code)
    assert [phrase for phrase in phrases if phrase not in told] == []


@pytest.mark.parametrize(
    ("label", "statistic", "claimed", "found", "verdict"),
    [
        ("wachilala2025", "slope", 0.71, "0.707", "holds"),
        ("wachilala2025", "intercept", 0.55, "0.550", "holds"),
        ("wachilala2025", "r", 0.94, "0.968", "fails"),
        ("wachilala2025", "mean", 7.3, "7.29", "holds"),
        ("wachilala2025", "slope", 0.056, "0.056", "holds"),
        ("wachilala2025", "intercept", 1.041, "1.041", "holds"),
        ("wachilala2025", "slope", 0.48, "0.490", "near"),
        ("wachilala2025", "intercept", -4.837, "-4.945", "near"),
        ("wachilala2025", "slope", -3.2, "-3.14", "near"),
        ("wachilala2025", "intercept", 12.4, "16.16", "fails"),
        ("thakur2025", "median", 3.2, "3.2", "holds"),
        ("thakur2025", "ratio", 1.13, "1.13", "holds"),
        ("thakur2025", "ratio", 1.23, "1.24", "near"),
        ("thakur2025", "slope", 0.9461, "0.939", "near"),
        ("thakur2025", "intercept", 0.144, "0.176", "near"),
        ("thakur2025", "slope", 0.9277, "0.938", "near"),
        ("thakur2025", "intercept", 0.1786, "0.131", "near"),
        ("jimenez2015", "mean", 1.076, "1.076", "holds"),
        ("jimenez2015", "share", 0.96, "0.96", "holds"),
        ("jimenez2015", "slope", 0.66, "0.658", "holds"),
        ("jimenez2015", "intercept", -5.9, "-5.89", "holds"),
        ("jimenez2015", "r", 0.88, "0.884", "holds"),
        ("jimenez2015", "slope", 0.81, "0.856", "fails"),
    ],
)
def test_claims(studies, label, statistic, claimed, found, verdict):
    where = f"label = '{label}' AND statistic = '{statistic}' AND claimed = {claimed}"
    (check,) = studies.sql(f"FROM claim_checks WHERE {where}").to_pylist()
    assert f"{check['found']:.{len(found.split('.')[1])}f}" == found
    assert check["verdict"] == verdict


def test_the_only_other_wrong_unit_is_the_logarithm_of_arraiolos(studies):
    (found,) = studies.sql(
        "FROM findings WHERE code = 'unit_mismatch' AND label != 'thakur2025'"
    ).to_pylist()
    assert (found["label"], found["column_name"]) == ("wachilala2025", "m0_nm")
    assert (found["likely_unit"], found["corrected"]) == ("log10 N m", True)


def test_an_audit_is_no_version_and_a_repeat_adds_nothing(studies):
    before = len(studies.log()), len(studies.sql("FROM findings"))
    assert "Nothing new" in studies.audit("jimenez2015").notes[-1]
    assert (len(studies.log()), len(studies.sql("FROM findings"))) == before
    assert studies.log("jimenez2015")["kind"].to_pylist() == ["table"]


def test_an_old_version_is_audited_apart(studies):
    printed = studies.log("thakur2025")["revision"][0].as_py()
    before = findings(studies, "thakur2025")
    result = studies.audit(f"thakur2025@{printed}", strict=True)
    first = result.to_pylist()[0]
    assert (first["column_name"], first["severity"]) == ("stress_drop_mpa", "error")
    assert not result.ok
    assert findings(studies, "thakur2025") == before
    assert len(studies.sql(f"FROM audit_findings WHERE audited_revision = {printed}")) == len(
        result
    )


def test_a_harmonized_study_raises_no_unit_finding(studies):
    studies.harmonize("thakur2025", label="restated", k=0.21)
    assert "unit_mismatch" not in studies.audit("restated")["code"].to_pylist()


def test_geonet_has_only_its_placeholder_id(catalog, field_data):
    catalog.ingest(field_data / "geonet-cmt" / "GeoNet_CMT_solutions.csv", label="geonet")
    (finding,) = catalog.audit("geonet").to_pylist()
    assert "9999999 stands 4 times" in finding["message"]


def test_an_unknown_label_is_an_error(studies):
    with pytest.raises(InputError, match="Did you mean 'thakur2025'"):
        studies.audit("thakur")
