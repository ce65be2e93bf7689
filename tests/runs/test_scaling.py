"""Regressions on the papers' tables, against figures computed with NumPy and SciPy."""

import numpy as np
import pytest

from quakeledger import Catalog
from quakeledger.runs.scaling.relations import corner_warnings
from quakeledger.schema.errors import InputError, NoResultError
from quakeledger.simulation import write_sequence

IN_BAR = {"x": "log10(m0_nm)", "y": "log10(stress_drop_mpa * 10)"}
IN_PA = {"x": "log10(m0_nm)", "y": "log10(stress_drop_mpa * 1e6)"}


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    catalog = Catalog(tmp_path_factory.mktemp("studies"))
    catalog.add_studies("wachilala2025", "thakur2025", "jimenez2015")
    return catalog


@pytest.mark.parametrize(
    ("label", "options", "expected"),
    [
        ("wachilala2025", {"relation": "mw-ml"}, ["0.707 0.550 0.968"]),
        ("wachilala2025", {"relation": "m0-fc"}, ["-3.14 16.16"]),
        ("wachilala2025", IN_BAR | {"break_x": 12.5}, ["0.490 -4.945", "0.056 1.041"]),
        ("thakur2025", {"relation": "mw-ml"}, ["0.939 0.176", "0.938 0.131"]),
        ("jimenez2015", {"relation": "ml-m0"}, ["0.658 -5.89 0.884"]),
        ("jimenez2015", IN_PA | {"where": "n_stations >= 2"}, ["0.812 -5.34"]),
        ("jimenez2015", IN_PA | {"where": "n_stations > 2"}, ["0.856"]),
    ],
)
def test_the_papers_regressions(studies, label, options, expected):
    lines = studies.scaling(label, bootstrap=0, **options).to_pylist()
    for line, figures in zip(lines, expected, strict=True):
        for name, figure in zip(("slope", "intercept", "r"), figures.split(), strict=False):
            assert f"{line[name]:.{len(figure.split('.')[1])}f}" == figure


def test_all_that_apply_are_fitted_stored_once_and_replayed(studies):
    result = studies.scaling("wachilala2025", bootstrap=50, label="fits")
    by_name = {line["relation"]: line for line in result.to_pylist()}
    assert set(by_name) == {"mw-ml", "ml-m0", "m0-fc", "stress-drop-m0", "stress-drop-depth"}
    similarity = by_name["m0-fc"]
    assert similarity["epsilon_lo"] < similarity["epsilon"] < similarity["epsilon_hi"]
    assert similarity["epsilon"] == pytest.approx(0.14, abs=0.005)
    assert len(studies.table("regression_points", "fits")) == 5 * 82
    assert "Nothing new" in studies.scaling("wachilala2025", bootstrap=50, label="fits").notes[-1]
    assert studies.replay("fits").ok


def test_a_query_gives_the_rows(studies):
    query = "SELECT i AS a, 2 * i + 1 AS b FROM range(10) t(i); "
    (line,) = studies.scaling(sql=query, x="a", y="b", method="robust", bootstrap=5).to_pylist()
    assert (line["slope"], line["intercept"], line["n"]) == (2, 1, 10)


def test_values_without_a_logarithm_are_counted(studies):
    result = studies.scaling("thakur2025", relation="stress-drop-m0", wave="p", bootstrap=0)
    assert result["n"].to_pylist() == [122]
    assert "2 of 124 rows lack a usable value" in result.notes[1]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"x": "ml"}, InputError, "both --x and --y"),
        ({"x": "ml", "y": "stres_drop_mpa"}, InputError, "Did you mean 'stress_drop_mpa'"),
        ({"relation": "mwml"}, InputError, "Did you mean 'mw-ml'"),
        ({"method": "robust", "break_x": 3}, InputError, "--break goes with"),
        ({"label": "thakur2025"}, InputError, "would replace"),
        ({"relation": "m0-fc"}, NoResultError, r"log10\(fc_hz\) is not a number"),
        ({"where": "true)); DROP VIEW events; SELECT ((1"}, InputError, "SQL"),
    ],
)
def test_bad_requests_store_nothing(studies, options, error, message):
    before = len(studies.log())
    with pytest.raises(error, match=message):
        studies.scaling("jimenez2015", **options)
    assert len(studies.log()) == before


def test_warnings_about_corners():
    """Simulated: self-similar events, seen through a band that ends at 10 Hz."""
    size = np.linspace(10, 16, 60)
    true = 1 - (size - 13) / 3 + np.random.default_rng(0).normal(0, 0.05, 60)
    seen, resolved, unknown = np.minimum(true, 1), (true < 1) * 1.0, np.full(60, np.nan)
    assert corner_warnings(size, true, unknown, size, true) == []
    assert "smaller half" in corner_warnings(size, seen, unknown, size, seen)[0]
    assert "Without them" in corner_warnings(size, seen, resolved, size, seen)[0]
    kept = np.where(resolved, seen, np.nan)
    assert "left out" in corner_warnings(size, kept, resolved, size, kept)[0]


def test_q_against_distance_recovers_a_simulated_constant(catalog, tmp_path):
    options = {"events": 4, "q": 200, "kappa_min_s": 0, "kappa_max_s": 0}
    sequence = write_sequence(tmp_path / "simulated", seed=0, **options)
    catalog.ingest(sequence.raw)
    catalog.spectral(sequence.method, label="ours", jobs=1)
    (line,) = catalog.scaling(
        "ours", relation="q-distance", method="robust", bootstrap=0
    ).to_pylist()
    assert line["slope"] * 30 + line["intercept"] == pytest.approx(200, rel=0.15)


def test_itoiz_clusters_by_size_and_not_by_time(studies):
    result = studies.cluster("jimenez2015", label="som")
    nodes = studies.table("som_nodes", "som").sort_by("node").to_pylist()
    assert sum(node["n"] for node in nodes) == len(result) == 45
    assert abs(np.sign(np.diff([node["position"][0] for node in nodes])).sum()) == 3
    shares = dict(zip(*result.sections[1].body.to_pydict().values(), strict=True))
    assert shares["ml"] > 40 > 10 > shares["time"]
    assert studies.replay("som").ok


def test_clustering_needs_rows_that_differ(studies):
    with pytest.raises(NoResultError, match="same in every row"):
        studies.cluster("jimenez2015", features=["k"])
    with pytest.raises(InputError, match="ROWSxCOLUMNS"):
        studies.cluster("jimenez2015", grid="big")
