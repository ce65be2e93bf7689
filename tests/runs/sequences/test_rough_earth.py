"""Decomposition, ratios and single fits on simulated sequences with awkward sites and paths."""

import numpy as np
import pytest

from quakeledger import Catalog
from quakeledger.schema.errors import InputError, NoResultError
from quakeledger.simulation import write_sequence

_BESIDE_TRUTH = """
    SELECT s.fc_resolved AS resolved, t.fc_hz, t.mw, log(t.m0_nm) AS size, t.depth_km,
           log(s.stress_drop_mpa / t.stress_drop_mpa) AS error, log(s.fc_hz / t.fc_hz) AS fc_error,
           t.stress_drop_mpa BETWEEN s.stress_drop_lo_mpa AND s.stress_drop_hi_mpa AS held
    FROM read_csv('{}') t LEFT JOIN source_parameters s ON s.event_id = t.event_id AND label = '{}'
"""


class Trial:
    def __init__(self, folder, **settings):
        self.written = write_sequence(folder, **{"earth": "rough"} | settings)
        self.catalog = Catalog(folder / "quakes")
        self.catalog.ingest(self.written.raw)
        self.catalog.spectral(self.written.method, "single")

    def scores(self, label):
        rows = self.catalog.sql(_BESIDE_TRUTH.format(self.written.folder / "truth.csv", label))
        found = {name: np.array(values, float) for name, values in rows.to_pydict().items()}
        return found | {"resolved": found["resolved"] == 1}

    def codes(self, label):
        return {row["code"] for row in self.catalog.audit(label).to_pylist()}


def rms(values):
    return np.sqrt(np.nanmean(values**2))


@pytest.fixture(scope="module", params=[(11, 0.0), (12, 0.2)], ids=["constant", "scaling"])
def rough(request, tmp_path_factory):
    seed, scaling = request.param
    trial = Trial(tmp_path_factory.mktemp("rough"), events=400, seed=seed, scaling=scaling)
    trial.catalog.decompose("single", "decomposed")
    trial.catalog.ratio("single", "ratios")
    return trial


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    return Trial(folder, events=70, stations=8, clusters=2, mw_min=2.0, directivity=0.0)


def test_a_decomposition_finds_the_sources(rough):
    found = rough.scores("decomposed")
    kept = found["resolved"]
    scaling, by_depth = (
        np.polyfit(found[x][kept], found["error"][kept], 1)[0] for x in ("size", "depth_km")
    )
    held = found["held"][kept].mean()
    print(f"rms {rms(found['error']):.3f}, by M0 {scaling:+.3f}, km {by_depth:+.3f}, in {held:.2f}")
    assert kept[found["fc_hz"] < 20].mean() >= 0.8
    assert rms(found["error"]) <= 0.15
    assert abs(scaling) <= 0.07
    assert abs(by_depth) <= 0.02
    assert 0.58 <= held <= 0.85


def test_a_decomposition_finds_q(rough):
    rows = rough.catalog.sql(
        "SELECT q / (150 * sqrt(frequency_hz)) FROM path_q WHERE frequency_hz > 5"
    )
    assert np.nanmedian(np.array(rows[0].to_pylist(), float)) == pytest.approx(1, abs=0.3)


def test_ratios_find_the_larger_sources(rough):
    found = rough.scores("ratios")
    large = found["mw"] > 3
    print(f"resolved {found['resolved'][large].mean():.2f}, rms {rms(found['error'][large]):.3f}")
    assert found["resolved"][large].mean() >= 0.8
    assert rms(found["error"][large]) <= 0.2


def test_no_method_passes_corners_at_the_top_of_the_band(rough):
    rough.catalog.station_terms("single", "sites")
    rough.catalog.spectral(rough.written.method, "terms", set={"path.station_terms": "sites"})
    for label in ("single", "terms", "decomposed", "ratios"):
        found = rough.scores(label)
        high = found["fc_hz"] > 30
        # One in a handful is chance.
        assert found["resolved"][high].sum() <= max(0.15 * high.sum(), 1), label
    assert not (rough.scores("terms")["resolved"] & ~rough.scores("single")["resolved"]).any()


def test_the_audit_doubts_single_fits_and_not_the_decomposition(rough):
    assert "ratio_mismatch" in rough.codes("single")
    assert "ratio_mismatch" not in rough.codes("decomposed")


def test_the_audit_lets_single_fits_of_a_smooth_earth_pass(tmp_path):
    trial = Trial(tmp_path, earth="smooth", events=80, stations=6, mw_max=4.2, spread_km=1.5)
    assert len(trial.catalog.ratio("single", "ratios")) > 20
    assert not trial.codes("single")


def test_directivity_is_flagged_where_there_is_some(rough, small):
    small.catalog.ratio("single", "ratios")
    share = "SELECT avg(varies_with_azimuth::INT) FROM ratios WHERE label = 'ratios'"
    with_some, without = (each.catalog.sql(share)[0][0].as_py() for each in (rough, small))
    assert with_some > 0.25
    assert without < 0.1


def test_coda_gives_corners_and_borrows_moments(small):
    coda = {"window.coda_lapse": 2.0, "window.length_s": 5.0}
    assert not any(small.catalog.spectral(small.written.method, "coda", set=coda)["mw"].to_pylist())
    alone = small.catalog.ratio("coda", "coda-alone")
    assert alone["mw"].null_count == len(alone) and "moments=LABEL" in " ".join(alone.notes)
    small.catalog.ratio("coda", "coda-ratios", set={"moments": "single"})
    found = small.scores("coda-ratios")
    assert np.isfinite(found["error"]).sum() >= 15
    assert rms(found["fc_error"]) < 0.07


def test_a_fixed_corner_is_that_of_the_smallest_events(small):
    changes = {"correction.small_corner_hz": 8}
    rows = small.catalog.decompose("single", "fixed", set=changes).table.sort_by("m0_nm")
    assert 10 ** np.log10(rows["fc_hz"][:7].to_pylist()).mean() == pytest.approx(8, rel=0.15)


def test_reference_stations_are_flat_on_average(small):
    changes = {"correction.reference_stations": ["S01", "SY.S02"]}
    small.catalog.decompose("single", "tied", set=changes)
    means = small.catalog.sql(
        """SELECT avg(t) FROM (SELECT unnest(frequency_hz) f, unnest(term) t FROM site_terms
           WHERE label = 'tied' AND station IN ('S01', 'S02')) GROUP BY f HAVING count(*) = 2"""
    )
    assert np.abs(means[0].to_pylist()).max() < 0.02
    with pytest.raises(InputError, match="S99"):
        small.catalog.decompose("single", "tied", set={"correction.reference_stations": ["S99"]})


@pytest.mark.parametrize(
    ("where", "message"),
    [("event_id < 'sim0-00010'", "Only 9 events"), ("magnitude < 2.7", "span only")],
)
def test_too_few_or_too_like_events_are_refused(small, where, message):
    with pytest.raises(NoResultError, match=message):
        small.catalog.decompose("single", "few", where=where)


def test_given_pairs_are_the_only_ones(small, tmp_path):
    names = small.written.truth.sort_by("mw")["event_id"].to_pylist()
    file = tmp_path / "pairs.csv"
    file.write_text(f"My pairs\n\nTarget;EGF\n{names[-1]};{names[5]}\n{names[-1]};{names[9]}\n")
    assert small.catalog.ratio("single", "given", pairs=file)["event_id"].to_pylist() == names[-1:]
    assert set(small.catalog.table("ratio_pairs", "given")["small_event_id"].to_pylist()) == {
        names[5],
        names[9],
    }
    assert small.catalog.replay("given").document["verdict"] == "identical"
    file.write_text(f"target,small\n{names[-1]},nobody\n")
    with pytest.raises(InputError, match=r"line 2.*nobody"):
        small.catalog.ratio("single", "given", pairs=file)


def test_a_difference_is_shared_among_conventions_moment_and_corner(small):
    catalog = small.catalog
    catalog.decompose("single", "decomposed")
    catalog.spectral(small.written.method, "k21", set={"source.k": 0.21})
    text = str(catalog.diff("k21", "decomposed", explain=True))
    assert f"x{(0.21 / 0.3724) ** 3:.3f}" in text
    assert "moment" in text and "corner" in text


@pytest.mark.parametrize(
    ("command", "method", "key", "values"),
    [
        ("decompose", "decomposition", "correction.small_corner_hz", [8, 16]),
        ("ratio", "ratios", "pairs.max_small_events", [2, 6]),
    ],
)
def test_a_sweeps_points_are_the_runs_themselves(small, command, method, key, values):
    catalog = small.catalog
    catalog.sweep(method, label="grid", of="single", vary={key: values})
    alone = getattr(catalog, command)("single", f"one-{command}", set={key: values[1]})
    swept = catalog.sql("SELECT fc_hz FROM sweep_results WHERE point = 2 ORDER BY event_id")
    assert swept[0].to_pylist() == alone["fc_hz"].to_pylist()
    assert catalog.replay("grid").document["verdict"] == "identical"
    with pytest.raises(InputError, match="--of"):
        catalog.sweep(method, label="grid", vary={key: values})
