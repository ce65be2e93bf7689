"""Unit mistakes planted in simulated tables: the column at fault is named, and no other."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from quakeledger.runs.audit.finding import Place
from quakeledger.runs.audit.units import check_sheet
from quakeledger.runs.audit.units.quantities import QUANTITIES, reading_of
from quakeledger.runs.audit.units.sheet import Sheet

# What one of each unit is worth in the view's unit.
SIZES = {
    "m0_nm": {"N m": 1, "dyne cm": 1e-7},
    "radius_m": {"m": 1, "km": 1e3, "cm": 1e-2},
    "stress_drop_mpa": {"MPa": 1, "bar": 0.1, "kPa": 1e-3, "Pa": 1e-6},
    "fc_hz": {"Hz": 1, "rad/s": 1 / (2 * np.pi)},
}
MISTAKES = [
    (column, header, true)
    for column, units in SIZES.items()
    for header in units
    for true in units
    if header != true
]
OPTIONAL = ("fc_hz", "radius_m", "mw")
LAYOUTS = [left_out for n in range(3) for left_out in combinations(OPTIONAL, n)]
LAYOUTS.remove(("fc_hz", "radius_m"))


def simulated(seed, n=40, scatter=0.0):
    """Arithmetic means over five stations, whose corners scatter by `scatter` log units."""
    random = np.random.default_rng(seed)
    mw = random.uniform(1, 4.5) + random.uniform(0, 2, (n, 1))
    m0 = 10 ** (1.5 * mw + 9.1)
    stress = 10 ** (random.uniform(-0.7, 1) + random.normal(0, 0.4, (n, 1)))
    kv = random.choice([0.21, 0.3724]) * 3500
    fc = kv / np.cbrt(7 * m0 / 16 / stress / 1e6) * 10 ** random.normal(0, scatter, (n, 5))
    m0 = m0 * 10 ** random.normal(0, scatter, (n, 5))
    stations = {
        "m0_nm": m0,
        "fc_hz": fc,
        "radius_m": kv / fc,
        "stress_drop_mpa": 7 * m0 / 16 / (kv / fc) ** 3 / 1e6,
    }
    table = {name: values.mean(axis=1) for name, values in stations.items()}
    table = {name: np.array([float(f"{v:.3g}") for v in values]) for name, values in table.items()}
    return table | {"mw": ((np.log10(m0) - 9.1) / 1.5).mean(axis=1).round(1)}, kv / 3500


def audited(table, left_out=(), headers=None, k=None):
    values = {name: column for name, column in table.items() if name not in left_out}
    n = len(table["m0_nm"])
    row = {"wave": "S", "k": k, "k_velocity": "vs", "vs_km_s": k and 3.5}
    view_units = {name: QUANTITIES[name].units[0].name for name in values if name in QUANTITIES}
    sheet = Sheet(
        [row] * n,
        [Place(str(i)) for i in range(n)],
        values,
        {name: np.full(n, 0.05) if name == "mw" else 0.005 * abs(v) for name, v in values.items()},
        {name: reading_of((headers or {}).get(name, u), u) for name, u in view_units.items()},
    )
    return list(check_sheet(sheet, computed=False))


def named(findings):
    return [(f.column_name, f.place.event_id) for f in findings if f.code == "unit_mismatch"]


seeds, layouts = st.integers(0, 10**6), st.sampled_from(LAYOUTS)
any_layouts = layouts | st.sampled_from([("m0_nm",), ("m0_nm", "fc_hz"), ("m0_nm", "radius_m")])
scatters = st.sampled_from([0, 0.1, 0.17])


@settings(max_examples=60)
@given(seeds, any_layouts, scatters, st.sampled_from([1, 2, 5, 40, 300]), st.booleans())
def test_a_clean_table_raises_no_unit_finding(seed, left_out, scatter, n, states_k):
    table, k = simulated(seed, n, scatter)
    assert named(audited(table, left_out, k=k if states_k else None)) == []


@settings(max_examples=80)
@given(seeds, layouts, scatters, st.sampled_from(MISTAKES), st.booleans())
def test_a_wrong_column_is_named_and_no_other(seed, left_out, scatter, mistake, states_k):
    column, header, true = mistake
    assume(column not in left_out)
    table, k = simulated(seed, scatter=scatter)
    factor = SIZES[column][header] / SIZES[column][true]
    table[column] *= factor
    findings = audited(table, left_out, {column: header}, k if states_k else None)
    # With neither radius nor k, a factor of ten or 2 pi may hide in the unknown k v.
    may_hide = not states_k and abs(np.log10(factor)) <= 3 and "radius_m" in left_out
    if named(findings) == [(None, None)]:
        assert QUANTITIES[column].words in findings[0].message
        assert left_out
    elif named(findings) or not may_hide:
        assert named(findings) == [(column, None)]
        assert true in findings[0].message


@settings(max_examples=80)
@given(seeds, layouts, st.sampled_from([0, 0.03]), st.sampled_from(MISTAKES), st.integers(0, 39))
def test_a_wrong_row_is_named_and_no_other(seed, left_out, scatter, mistake, row):
    column, header, true = mistake
    assume(column not in left_out)
    table, _ = simulated(seed, scatter=scatter)
    table[column][row] *= SIZES[column][header] / SIZES[column][true]
    (finding,) = audited(table, left_out, {column: header})
    assert (finding.code, finding.place.event_id) == ("unit_mismatch", str(row))
    if finding.column_name is None:
        assert QUANTITIES[column].words in finding.message
        assert left_out
    else:
        assert (finding.column_name, finding.likely_unit) == (column, true)


@pytest.mark.parametrize("left_out", LAYOUTS)
@pytest.mark.parametrize("column", SIZES)
def test_logarithms_under_a_plain_header_are_named(column, left_out):
    table, k = simulated(7, scatter=0.1)
    table[column] = np.log10(table[column])
    expected = [] if column in left_out else [(column, None)]
    assert named(audited(table, left_out, k=k)) == expected


def test_plain_values_under_a_logarithmic_header_are_named():
    table, _ = simulated(3)
    table["stress_drop_mpa"] = 10 ** table["stress_drop_mpa"]
    (finding,) = audited(table, headers={"stress_drop_mpa": "log10 MPa"})
    assert (finding.column_name, finding.likely_unit) == ("stress_drop_mpa", "MPa")


def test_two_wrong_columns_and_a_wrong_row_are_all_named():
    table, _ = simulated(1, scatter=0.1)
    table["m0_nm"] *= 1e7
    table["stress_drop_mpa"] *= 10
    table["radius_m"][5] /= 1000
    assert set(named(audited(table))) == {
        ("m0_nm", None),
        ("stress_drop_mpa", None),
        ("radius_m", "5"),
    }


def test_a_lost_multiplier_is_named():
    table, _ = simulated(1)
    table["m0_nm"] /= 1e13
    (finding,) = audited(table)
    assert (finding.column_name, finding.likely_unit) == ("m0_nm", "1e13 N m")


def test_where_either_column_would_do_it_says_so():
    """With no radius, Mw or k, a stress drop 200 times too low looks much like an fc in rad/s."""
    table, _ = simulated(1)
    table = {name: table[name] for name in ("m0_nm", "fc_hz", "stress_drop_mpa")}
    table["stress_drop_mpa"] /= 200
    (finding,) = audited(table, headers={"stress_drop_mpa": "kPa"})
    assert (finding.code, finding.column_name) == ("unit_mismatch", None)
    assert "cannot tell which" in finding.message
    assert "rad/s" in finding.message and "not kPa" in finding.message


@pytest.mark.filterwarnings("error")
@given(
    st.lists(st.sampled_from([0, -3, 1e-300, 1e300, 2.5, 1e13, np.nan]), min_size=4, max_size=20)
)
def test_absurd_numbers_give_findings_and_no_failure(numbers):
    columns = np.reshape(numbers[: len(numbers) // 4 * 4], (4, -1)).astype(float)
    table = dict(zip(SIZES, columns, strict=True))
    assume(np.isfinite(columns).any(axis=1).all())
    findings = audited(table | {"mw": np.full(columns.shape[1], 3.0)})
    assert findings or (columns > 0).sum() == np.isfinite(columns).sum()
    assert not any("nan" in finding.message.split() for finding in findings)


def test_a_factor_that_is_no_unit_is_a_mismatch():
    table, _ = simulated(1)
    table["stress_drop_mpa"][3] *= 3
    table["mw"][8] += 0.5
    found = {(f.code, f.place.event_id) for f in audited(table)}
    assert found == {("stress_drop_mismatch", "3"), ("mw_mismatch", "8")}
    table, _ = simulated(1)
    table["mw"] += 0.5
    assert [(f.code, f.place.event_id) for f in audited(table)] == [("mw_mismatch", None)]


@pytest.mark.parametrize("rows", [slice(None), 7])
@pytest.mark.parametrize("left_out", [(), ("fc_hz", "mw")])
@pytest.mark.parametrize(
    ("column", "factor"), [("stress_drop_mpa", 0.1), ("m0_nm", 1e-7), ("radius_m", 1e3)]
)
def test_a_conversion_made_the_wrong_way_round_is_named(column, factor, left_out, rows):
    table, _ = simulated(2)
    table[column][rows] *= factor
    (finding,) = audited(table, left_out)
    assert named([finding]) == [(column, "7" if rows == 7 else None)]
    assert f"times too {'small' if factor < 1 else 'large'}" in finding.message


@pytest.mark.parametrize("rows", [slice(None), 7])
@pytest.mark.parametrize(("column", "factor"), [("stress_drop_mpa", 10), ("radius_m", 1e-3)])
def test_mw_stands_in_for_a_missing_moment(column, factor, rows):
    table, _ = simulated(2)
    assert audited(table, ("m0_nm", "fc_hz")) == []
    table[column][rows] *= factor
    assert named(audited(table, ("m0_nm", "fc_hz"))) == [(column, "7" if rows == 7 else None)]


def test_a_misprinted_exponent_of_the_moment_is_not_blamed_on_the_stress_drop():
    table, _ = simulated(2)
    table["m0_nm"][7] /= 10
    assert {f.code for f in audited(table)} == {"mw_mismatch", "stress_drop_mismatch"}
