"""`consensus`, on simulated studies with known faults, and on a real sequence."""

import numpy as np
import pytest

from quakeledger import Catalog, QuakeledgerError
from quakeledger.compute.statistics.consensus import jackknife, solve, supported

# Offset, trend with magnitude, trend with depth, scatter. The first three each sum to zero.
FAULTS = np.array(
    [
        [0.3, 0.15, 0.0, 0.10],
        [-0.4, -0.10, 0.02, 0.15],
        [0.1, 0.0, -0.03, 0.20],
        [0.0, -0.05, 0.01, 0.12],
    ]
)


def simulated(seed, count=300):
    """Each study covers its own range of size, and one in thirty of its values is a blunder."""
    random = np.random.default_rng(seed)
    magnitude, depth = random.uniform(1, 4, count), random.uniform(2, 14, count)
    covariates = np.column_stack(
        [np.ones(count), magnitude - np.median(magnitude), depth - np.median(depth)]
    )
    truth = 0.2 * covariates[:, 1] + random.normal(0, 0.3, count)
    y = truth[:, None] + covariates @ FAULTS[:, :3].T + random.normal(0, FAULTS[:, 3], (count, 4))
    y += (random.random(y.shape) < 1 / 30) * random.choice([-2, 2], y.shape)
    covered = (magnitude[:, None] > [1, 1.6, 1, 1.3]) & (random.random(y.shape) < 0.85)
    return np.where(covered, y, np.nan), covariates, truth, magnitude, depth


def test_the_errors_of_terms_scatter_and_values_hold_the_truth_two_times_in_three():
    terms, scatters, values = [], [], []
    for seed in range(8):
        y, covariates, truth, *_ = simulated(seed)
        given = y, covariates, supported(y, covariates), np.ones(4, bool)
        found, (term_errors, scatter_errors) = solve(*given), jackknife(*given)
        terms += [*(abs(found.terms - FAULTS[:, :3]) / term_errors).ravel()]
        scatters += [*abs(found.scatter - FAULTS[:, 3]) / scatter_errors]
        values += [*(abs(found.values - truth) / found.errors)[np.isfinite(found.values)]]
    held = [np.mean(np.less(sigmas, 1)) for sigmas in (terms, scatters, values)]
    print(held, max(terms), max(scatters))
    assert all(0.55 <= share <= 0.85 for share in held) and max(terms + scatters) < 4


def ingest(catalog, folder, name, columns, spec=None):
    rows = [row for row in zip(*columns.values(), strict=True) if row[-1] == row[-1]]
    lines = [",".join(map(str, row)) for row in [columns, *rows]]
    (folder / f"{name}.csv").write_text("\n".join(lines))
    if spec:
        (folder / f"{name}.toml").write_text(f"[study]\n{spec}")
    catalog.ingest(folder / f"{name}.csv", label=name, spec=spec and folder / f"{name}.toml")


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("consensus")
    catalog, random = Catalog(folder / "quakes"), np.random.default_rng(5)
    y, _, truth, magnitude, depth = simulated(0)
    shuffled = random.permutation(truth)
    y = np.column_stack(
        [y, shuffled, np.where(magnitude > 2.5, truth, shuffled[::-1]) + random.normal(0, 0.1, 300)]
    )
    events = {"id": [f"simulated{n:04}" for n in range(300)], "depth (km)": depth, "Mw": magnitude}
    for name, values in zip(("a", "b", "c", "d", "noise", "large"), y.T, strict=True):
        ingest(catalog, folder, name, events | {"stress drop (MPa)": 10**values})
    return catalog, truth - 0.2 * (magnitude - np.median(magnitude))


def terms_of(catalog, label, parameter="stress_drop_mpa"):
    rows = catalog.table("study_terms", label).to_pylist()
    return {row["study"]: row for row in rows if row["parameter"] == parameter}


def test_the_studies_faults_are_found_and_the_noise_is_named(studies):
    catalog, truth = studies
    result = catalog.consensus(["a", "b", "c", "d", "noise"], "all")
    terms = terms_of(catalog, "all")
    assert [name for name, row in terms.items() if row["is_noise"]] == ["noise"]
    assert "noise follows none" in repr(result) and "not restated for" in result.warnings[0]
    for name, faults in zip("abcd", FAULTS, strict=True):
        found = ("offset_log10", "magnitude_trend", "depth_trend_per_km", "scatter_log10")
        errors = ("offset_error", "magnitude_trend_error", "depth_trend_error", "scatter_error")
        for value, error, true in zip(found, errors, faults, strict=True):
            assert abs(terms[name][value] - true) < 3 * terms[name][error] < 0.08
        assert terms[name]["agrees_above_magnitude"] is None
    high = catalog.sql("select event_id[10:]::int from consensus_events where verdict = 'high'")
    assert len(high) > 10 and truth[high[0].to_numpy()].min() > 0
    assert catalog.replay("all").ok and "noise" in repr(catalog.why("all", "simulated0007"))
    assert all(catalog.plot(kind, "all").axes for kind in ("studies", "agreement"))


def test_where_the_agreement_ends(studies):
    catalog, _ = studies
    catalog.consensus(["a", "b", "c", "large"], "sizes")
    assert terms_of(catalog, "sizes")["large"]["agrees_above_magnitude"] == pytest.approx(
        2.5, abs=0.2
    )


def test_stated_conventions_leave_no_offset(catalog, tmp_path):
    """One made-up set of corners under two values of k, and with no stress drop at all."""
    mw, fc = np.linspace(2, 4, 12), np.geomspace(20, 2, 12) * np.tile([1, 1.3, 0.8], 4)
    shared = {"id": [f"made{n:04}" for n in range(12)], "Mw": mw, "fc (Hz)": fc}
    for name, k in (("a", 0.21), ("b", 0.37), ("c", None)):
        drop = (
            {"stress drop (MPa)": 7 / 16e6 * 10 ** (1.5 * mw + 9.1) * (fc / (k * 3500)) ** 3}
            if k
            else {}
        )
        spec = 'wave = "S"\nvs_km_s = 3.5\nk_velocity = "vs"\n' + f"k = {k}" * bool(k)
        ingest(catalog, tmp_path, name, shared | drop, spec)
    catalog.harmonize("a", label="twin", k=0.26)
    result = catalog.consensus(["a", "b", "c", "twin"], "all")
    assert [row["offset_log10"] for row in terms_of(catalog, "all").values()] == pytest.approx(
        [0] * 4, abs=1e-6
    )
    assert result["stress_drop_mpa"].to_pylist() == pytest.approx(
        catalog.show("a")["stress_drop_mpa"].to_pylist()
    )
    assert "a, twin share their data" in result.warnings[-1]


def test_agencies_tensors(catalog, tmp_path):
    """Turning a vertical strike-slip fault about the vertical gives that Kagan angle."""
    for name, turn in (("a", 0), ("b", 10), ("c", 35)):
        own = {"id": ["made0001", "made0002"], "depth (km)": [10 + turn / 5, 20 + turn / 5]}
        own |= {"Mw": [5 + turn / 100, 6 + turn / 100], "strike": [turn, 90 + turn]}
        ingest(catalog, tmp_path, name, own | {"dip": [90, 90], "rake": [0, 0]})
    catalog.consensus(["a", "b", "c"], "all")
    angles = (
        "select kagan_deg from study_pairs where parameter = 'mechanism' and study < other_study"
    )
    assert sorted(catalog.sql(angles)[0].to_pylist()) == pytest.approx([10, 25, 35], abs=0.01)
    assert terms_of(catalog, "all", "mw")["c"]["offset_log10"] == pytest.approx(0.2)
    assert terms_of(catalog, "all", "depth_km")["a"]["offset_km"] == pytest.approx(-3)
    assert catalog.plot("agreement", "all").axes


def test_studies_with_nothing_in_common_are_refused(catalog, tmp_path):
    for name in "ab":
        ingest(catalog, tmp_path, name, {"id": [f"{name}0001x"], "Mw": [3.0]})
    for labels, message in ((["a"], "two studies or more"), (["a", "b"], "No two of these")):
        with pytest.raises(QuakeledgerError, match=message):
            catalog.consensus(labels, "all")
