import pytest

from quakeledger import Catalog
from quakeledger.schema.errors import InputError
from quakeledger.simulation import write_sequence

UNDER_2_MPA = "SELECT round(100 * avg((stress_drop_mpa < 2)::INT)) FROM source_parameters"


def percent_under_2_mpa(catalog, label):
    return catalog.sql(f"{UNDER_2_MPA} WHERE label = '{label}'")[0][0].as_py()


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    """A simulated sequence, measured with vs = 3.5 km/s and Brune's k."""
    folder = tmp_path_factory.mktemp("harmonize")
    sequence = write_sequence(folder / "simulated", events=2, stations=5, seed=0)
    catalog = Catalog(folder / "quakes")
    catalog.ingest(sequence.raw)
    catalog.spectral(sequence.method, label="ours", jobs=1)
    return catalog, sequence.method


def test_itoiz_under_madariagas_k(catalog):
    catalog.add_studies("jimenez2015")
    catalog.harmonize("jimenez2015", label="k21", k=0.21)
    assert percent_under_2_mpa(catalog, "jimenez2015") == 96
    assert percent_under_2_mpa(catalog, "k21") == 80
    assert catalog.replay("k21").ok
    with pytest.raises(InputError, match=r"records k = 0\.372"):
        catalog.harmonize("jimenez2015", label="other", k=0.21, original={"k": 0.32})


def test_a_pasted_table_needs_its_original_k(cli, catalog, paper_tables):
    cli("ingest", paper_tables / "itoiz-table1.tsv", "--as", "itoiz", "--wave", "P")
    refused = cli("harmonize", "itoiz", "--k", 0.21, "--as", "k21")
    assert refused.status == 2
    assert "original k is unknown; state it with --from-k" in refused.stderr
    assert cli("harmonize", "itoiz", "--k", 0.21, "--from-k", 0.372, "--as", "k21").status == 0
    assert percent_under_2_mpa(catalog, "k21") == 80


def test_what_cannot_be_converted_is_null_and_said(catalog, paper_tables):
    catalog.ingest(paper_tables / "itoiz-table1.tsv", label="itoiz", wave="P")
    result = catalog.harmonize("itoiz", label="new", k=0.21, mw_formula="iaspei")
    assert result["stress_drop_mpa"].null_count == result["radius_m"].null_count == 45
    assert max(result["mw"].to_pylist()) == pytest.approx(4.215, abs=0.001)
    assert "original k is unknown" in result.warnings[0]
    assert len(catalog.table("rejections", "new")) == 45


@pytest.mark.parametrize(
    "changes",
    [
        ["source.k=madariaga", "source.mw_formula=hanks-kanamori"],
        ["source.k=0.3", "source.k_velocity=vp"],
        ["medium.vs_km_s=3.2", "medium.density_kg_m3=2500"],
    ],
)
def test_restating_equals_computing_again(computed, changes):
    catalog, method = computed
    restated = catalog.harmonize("ours", label="restated", set=changes)
    catalog.spectral(method, label="again", set=changes, jobs=1)
    again = catalog.table("source_parameters", "again").sort_by("event_id")
    for name in ("mw", "mw_lo", "m0_nm", "fc_hz", "radius_m", "stress_drop_hi_mpa", "k"):
        assert restated[name].to_pylist() == pytest.approx(again[name].to_pylist(), rel=1e-4)


def test_tensors_change_only_their_mw(catalog):
    catalog.add_studies("frietsch2018")
    result = catalog.harmonize("frietsch2018", label="new", mw_formula="iaspei")
    joint = next(row for row in result.to_pylist() if row["solution"] == "Joint")
    assert (joint["mw"], joint["strike1"]) == pytest.approx((5.868, 324.1), abs=0.001)
    with pytest.raises(InputError, match="only Mw"):
        catalog.harmonize("frietsch2018", label="new", k=0.21)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say which conventions"),
        ({"k": -1}, "above 0"),
        ({"vs_km_s": 3500}, "vs_km_s"),
        ({"mw_formula": "hanks"}, "no such formula"),
        ({"set": ["source.shape=boatwright"]}, "unknown key"),
        ({"k": 0.21, "label": "ours"}, "would replace"),
    ],
)
def test_bad_requests(computed, options, message):
    with pytest.raises(InputError, match=message):
        computed[0].harmonize("ours", **{"label": "new"} | options)
