import csv
import io
import math

import pytest

from quakeledger.catalog.draft import Draft
from quakeledger.catalog.store import Store
from quakeledger.compare.diff import compare
from quakeledger.schema.run import Plan


@pytest.fixture
def store(catalog):
    """Stores rows under a label, as any run would."""

    def commit(label, settings=None, kind="test", **tables):
        target = Store(catalog.path)
        plan = Plan(kind, label, settings or {}, 1, 0, determinants=repr(tables))
        with Draft(target, plan) as draft:
            for name, rows in tables.items():
                draft.write(name, rows)
            draft.commit("rows for a test")

    return commit


def events(wave="S", first=0, **columns):
    count = max(len(value) for value in columns.values() if isinstance(value, list))
    rows = {name: v if isinstance(v, list) else [v] * count for name, v in columns.items()}
    ids = [f"e{first + n}" for n in range(count)]
    return [
        {"event_id": event, "wave": wave} | {name: values[n] for name, values in rows.items()}
        for n, event in enumerate(ids)
    ]


def by_parameter(rows):
    return {row["parameter"]: row for row in rows}


@pytest.fixture
def two_labels(store):
    a = events(mw=[2.0] * 6, fc_hz=1.0)
    b = events(first=1, mw=[2.1, 2.2, 2.3, 2.4, 3.5, 9.0], fc_hz=[1.0, 2.0, 4.0, 8.0, 1e3, 1.0])
    store("a", {"source": {"shape": "brune", "k": 0.3}}, source_parameters=a)
    store("b", {"source": {"shape": "boatwright", "k": 0.3}}, source_parameters=b)


def test_medians_scatter_outliers_and_settings(two_labels, cli):
    found = cli("diff", "a", "b", "--format", "json").json
    assert (found["n_matched"], found["only_in_a"], found["only_in_b"]) == (5, ["e0"], ["e6"])
    summary = by_parameter(found["summary"])
    assert summary["mw"]["median"] == pytest.approx(0.3)
    assert summary["mw"]["scatter"] == pytest.approx(0.14826)
    assert summary["fc_hz"]["median"] == pytest.approx(4)
    assert summary["fc_hz"]["scatter"] == pytest.approx(2**1.4826)
    assert {row["event_id"] for row in found["outliers"] if row["rank"] == 1} == {"e5"}
    assert found["settings"] == [{"setting": "source.shape", "a": "brune", "b": "boatwright"}]


def test_the_screen_names_the_direction_and_fits_80_columns(two_labels, cli):
    shown = cli("diff", "a", "b").stdout
    assert "A = a@1, B = b@2" in shown
    assert "1 only in A: e0" in shown
    assert any("B/A" in line and "x4.000" in line for line in shown.splitlines())
    assert max(map(len, shown.splitlines())) <= 80


def test_csv_has_every_pair(two_labels, cli):
    pairs = list(csv.DictReader(io.StringIO(cli("diff", "a", "b", "--format", "csv").stdout)))
    assert [float(pair["fc_ratio_b_over_a"]) for pair in pairs] == [1, 2, 4, 8, 1000]
    assert pairs[0]["stress_drop_ratio_b_over_a"] == ""


def test_swapping_the_labels_inverts_the_median(store, catalog):
    store("a", source_parameters=events(fc_hz=[1.0, 1.0]))
    store("b", source_parameters=events(fc_hz=[2.0, 8.0]))
    snapshot = Store(catalog.path).snapshot()
    assert compare(snapshot, "a", "b").summary["median"].to_pylist() == pytest.approx([4])
    assert compare(snapshot, "b", "a").summary["median"].to_pylist() == pytest.approx([1 / 4])


def test_zeros_and_gaps_are_counted_and_give_no_ratio(store, catalog):
    store("a", source_parameters=events(stress_drop_mpa=[0.0, 1.0, 1.0, 1.0]))
    store("b", source_parameters=events(stress_drop_mpa=[1.0, 0.0, None, 3.0]))
    result = catalog.diff("a", "b")
    assert result["stress_drop_ratio_b_over_a"].to_pylist() == [None, None, None, 3]
    assert any("stress drop in 3" in note for note in result.notes)


def test_versions_and_labels_with_odd_characters(store, catalog):
    store("it's: a@b", source_parameters=events(mw=[1.0]))
    store("it's: a@b", source_parameters=events(mw=[1.5]))
    assert catalog.diff("it's: a@b@1:s", "it's: a@b")["mw_difference_b_minus_a"][0].as_py() == 0.5


def test_one_label_gives_p_over_s(store, catalog):
    rows = events("P", fc_hz=[6.0, 9.0], k=0.32) + events("S", fc_hz=[4.0, 6.0, 1.0], k=0.21)
    store("both", source_parameters=rows)
    for references in (["both"], ["both", "both"], ["both:S", "both:P"]):
        result = catalog.diff(*references)
        assert result["fc_ratio_b_over_a"].to_pylist() == [1.5, 1.5]
        assert result.document["only_in_a"] == ["e2"]
        assert not result.warnings


def test_waves_are_matched_and_never_mixed_silently(store, catalog):
    store("both", source_parameters=events("P", fc_hz=[6.0]) + events("S", fc_hz=[4.0]))
    store("s", source_parameters=events("S", fc_hz=[2.0]))
    store("p", source_parameters=events("P", fc_hz=[3.0]))
    like = catalog.diff("s", "both")
    assert like["fc_ratio_b_over_a"].to_pylist() == [2]
    assert any("P results have no counterpart" in note for note in like.notes)
    assert "A gives S and B gives P" in catalog.diff("s", "p").warnings[0]


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"k": 0.21}, "source.k is 0.3724 in A, 0.21 in B"),
        ({"k_velocity": "vp"}, "vs 3.5 km/s in A, vp 6 km/s in B"),
        ({"mw_formula": "seisan"}, "iaspei in A, seisan in B"),
        ({"averaging": "arithmetic"}, "log in A, arithmetic in B"),
        ({"k": 0.372}, None),
        ({"k": None}, None),
    ],
)
def test_a_warning_when_conventions_differ(store, catalog, change, warning):
    usual = {"mw": [3.0], "k": 0.3724, "k_velocity": "vs", "vs_km_s": 3.5, "vp_km_s": 6.0}
    usual |= {"mw_formula": "iaspei", "averaging": "log"}
    store("a", source_parameters=events(**usual))
    store("b", source_parameters=events(**usual | change))
    warnings = catalog.diff("a", "b").warnings
    assert warning in warnings[0] if warning else not warnings


def test_studies_with_no_common_event_are_compared_as_distributions(store, cli):
    store("a", source_parameters=events(stress_drop_mpa=[1.0, 2.0, 4.0]))
    store("b", source_parameters=events(first=10, stress_drop_mpa=[10.0, 20.0, 40.0]))
    outcome = cli("diff", "a", "b", "--format", "json")
    (row,) = outcome.json["distributions"]
    assert row["change_of_median"] == pytest.approx(10)
    # Two of the equally likely ways to interleave three and three values keep them apart.
    assert (row["ks_distance"], row["ks_p_value"]) == pytest.approx((1, 2 / math.comb(6, 3)))
    assert "No event is in both" in outcome.stderr
    assert "x10.000" in cli("diff", "a", "b").stdout


def strike_slip(solution, strike, preferred=False, **more):
    plane = {"strike1": strike, "dip1": 90.0, "rake1": 0.0}
    return {"event_id": "e0", "solution": solution, "preferred": preferred} | plane | more


def test_kagan_angles_between_preferred_solutions_and_within_a_label(store, catalog):
    store("a", moment_tensors=[strike_slip("deep", 50.0), strike_slip("shallow", 10.0, True)])
    store("b", moment_tensors=[strike_slip("only", 35.0, True)])
    assert catalog.diff("a", "b")["kagan_deg"].to_pylist() == pytest.approx([25])
    assert catalog.diff("a:Deep", "b")["kagan_deg"].to_pylist() == pytest.approx([15])
    within = catalog.diff("a").select(["solution_a", "solution_b", "kagan_deg"]).to_pylist()
    assert within == [{"solution_a": "shallow", "solution_b": "deep", "kagan_deg": 40}]


def test_a_tensor_and_a_spectral_label_share_their_magnitude(store, catalog):
    store("tensor", moment_tensors=[strike_slip("x", 0.0, True, mw=4.25)])
    store("spectral", source_parameters=events(mw=[4.0]))
    assert catalog.diff("tensor", "spectral")["mw_difference_b_minus_a"].to_pylist() == [-0.25]


def test_origins_and_where(store, catalog):
    def origins(longitude):
        place = {"latitude": 0.0, "longitude": longitude}
        return [{"event_id": f"e{n}", "depth_km": 10.0 * n} | place for n in range(2)]

    store("a", origins=origins(179.5))
    store("b", origins=origins(-179.5))
    result = catalog.diff("a", "b", where="depth_km > 5")
    assert result["epicentre_shift_km"].to_pylist() == pytest.approx([111.319], abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a", "bb"], "Did you mean 'b'?"),
        (["a@9", "b"], "no version 'a@9'"),
        (["a:P", "b"], "has no wave 'P'"),
        (["a"], "Name a second label"),
        (["a", "b", "--where", "false"], "No event of a@1"),
        (["a", "empty"], "no source parameters"),
    ],
)
def test_mistakes_get_one_clear_message(two_labels, store, cli, arguments, message):
    store("empty")
    outcome = cli("diff", *arguments)
    assert outcome.status == 2
    assert message in outcome.stderr


def test_diff_writes_nothing(two_labels, catalog):
    def files():
        return {path: path.stat().st_mtime_ns for path in catalog.path.rglob("*")}

    before = files()
    assert len(catalog.diff("a", "b")) == 5
    assert files() == before
