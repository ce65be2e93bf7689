"""Faults planted in small tables, from `ingest` to the terminal."""

import errno
import shlex
from pathlib import Path

import obspy
import pytest

from quakeledger.simulation import write_sequence

# Simulated: Brune sources with k v = 1300 m/s.
HEADER = "id,depth (km),Mw,M0 (N m),fc (Hz),radius (m),stress drop (MPa)"
ROWS = [
    [f"ev{i}", 5 + i, mw, m0, 1300 / r, r, 7 * m0 / 16 / r**3 / 1e6]
    for i, (mw, r) in enumerate([(2, 70), (2.4, 150), (2.8, 160), (3, 300), (3.5, 420), (4, 900)])
    for m0 in [10 ** (1.5 * mw + 9.1)]
]
PLANES = "id,strike1,dip1,rake1,strike2,dip2,rake2"
ELEMENTS = ",".join(f"{name} (N m)" for name in ("Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp"))
THRUST = "1.000e15,0.000e15,-1.000e15,0.000e15,0.000e15,0.000e15"  # 0/45/90, Mw 3.93


@pytest.fixture
def audit_of(cli, tmp_path):
    def run(*lines):
        path = tmp_path / "table.csv"
        path.write_text("\n".join(lines) + "\n")
        outcome = cli("ingest", path, "--as", "mine", "--wave", "S")
        assert outcome.status == 0, outcome.stderr
        found = cli("audit", "mine", "--format", "json").json
        return [(f["code"], f["column_name"], f["event_id"]) for f in found]

    return run


def table(column=None, factor=1.0, row=None):
    rows = [list(values) for values in ROWS]
    for index, values in enumerate(rows):
        if column is not None and row in (None, index):
            values[column] *= factor
    return [HEADER, *(",".join([r[0], *(f"{v:.4g}" for v in r[1:])]) for r in rows)]


@pytest.mark.parametrize("row", [None, 2])
@pytest.mark.parametrize(
    ("column", "factor", "name"),
    [
        (1, 1e3, "depth_km"),
        (3, 1e7, "m0_nm"),
        (4, 6.283, "fc_hz"),
        (5, 1e-3, "radius_m"),
        (6, 10, "stress_drop_mpa"),
    ],
)
def test_a_planted_unit_is_the_only_finding(audit_of, column, factor, name, row):
    assert audit_of(*table(column, factor, row)) == [("unit_mismatch", name, row and f"ev{row}")]


@pytest.mark.parametrize(
    ("header", "column"),
    [
        (("(MPa)", "(bar)"), "stress_drop_mpa"),
        (("(MPa)", "(Pa)"), "stress_drop_mpa"),
        (("(km)", "(m)"), "radius_m"),
        (("(Nm)", "(dyne cm)"), "m0_nm"),
    ],
)
def test_a_wrong_header_on_itoiz(audit_of, paper_tables, header, column):
    text = (paper_tables / "itoiz-table1.tsv").read_text()
    found = audit_of(text.replace(*header))
    assert found == [("unit_mismatch", column, None), ("corner_saturation", "fc_hz", None)]


def test_the_offered_correction_mends_it_and_strict_then_passes(audit_of, cli):
    audit_of(*table(6, 10))
    outcome = cli("audit", "mine", "--strict")
    assert outcome.status == 1
    assert cli("audit", "mine").status == 0
    assert max(map(len, outcome.stdout.splitlines())) <= 80
    offer = next(line for line in outcome.stderr.splitlines() if "quakeledger correct" in line)
    assert cli(*shlex.split(offer.split("quakeledger ")[1])).status == 0
    outcome = cli("audit", "mine", "--strict")
    assert outcome.status == 0
    assert "Corrected since it was printed" in outcome.stdout
    revision = cli("log", "--format", "json").json[-1]["revision"]
    assert "identical" in cli("replay", revision).stdout


def test_a_clean_new_version_clears_the_findings(audit_of, catalog):
    assert audit_of(*table(6, 10))
    assert audit_of(*table()) == []
    assert len(catalog.sql("FROM findings")) == 0
    assert len(catalog.sql("FROM audit_findings")) == 1


def test_impossible_values(audit_of):
    assert ("impossible_value", "radius_m", "ev1") in audit_of(*table(5, -1, 1))
    assert ("impossible_value", "mw", "ev5") in audit_of(*table(2, 10, 5))


def test_planes_that_are_not_auxiliary(audit_of):
    rows = ["good,233,66,-6,325,85,-156", "vertical,0,90,0,90,90,180", "bad,233,66,-6,325,85,156"]
    assert audit_of(PLANES, *rows) == [("plane_mismatch", "strike2", "bad")]


def test_planes_that_disagree_with_the_tensor(audit_of, catalog):
    rows = [f"good,0,45,90,{THRUST}", f"bad,0,45,-90,{THRUST}"]
    found = audit_of(f"id,strike,dip,rake,{ELEMENTS}", *rows)
    assert found == [("tensor_mismatch", "strike1", "bad")]
    assert "opposite sign" in catalog.sql("FROM findings")["message"][0].as_py()


def test_elements_in_dyne_cm(audit_of):
    rows = [f"ev{i},3.9,1.0e15,{THRUST.replace('e15', 'e22')}" for i in range(3)]
    found = audit_of(f"id,Mw,M0 (N m),{ELEMENTS}", *rows)
    assert {code for code, _, _ in found} == {"unit_mismatch"}
    assert sorted(name[:3] for _, name, _ in found) == ["mpp", "mrp", "mrr", "mrt", "mtp", "mtt"]


def test_two_tables_that_disagree(cli, tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(table()))
    (tmp_path / "b.csv").write_text("id,Mw\nev1,2.4\nev2,3.1\n")
    cli("ingest", tmp_path / "a.csv", tmp_path / "b.csv", "--as", "mine", "--wave", "S")
    found = cli("audit", "--format", "json").json
    assert [(f["code"], f["event_id"]) for f in found] == [("tables_disagree", "ev2")]


def test_our_own_results_raise_nothing(catalog, tmp_path):
    sequence = write_sequence(tmp_path / "simulated", events=3, stations=5, seed=0)
    catalog.ingest(sequence.raw)
    catalog.spectral(sequence.method, label="ours", set=["average.statistic=arithmetic"], jobs=1)
    assert len(catalog.audit("ours", strict=True)) == 0


def test_a_read_only_catalogue_is_still_audited(cli, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    (tmp_path / "a.csv").write_text("\n".join(table(6, 10)))
    cli("ingest", tmp_path / "a.csv", "--as", "mine", "--wave", "S")
    monkeypatch.setattr(Path, "mkdir", refuse)
    outcome = cli("audit")
    assert outcome.status == 0
    assert "in bar, not MPa" in " ".join(outcome.stdout.split())
    assert "not stored" in outcome.stderr


@pytest.mark.parametrize("sample", ["ndk/multiple_events.ndk", "cmtsolution/CMTSOLUTION"])
def test_global_cmt_samples_raise_nothing(catalog, sample):
    folder, name = sample.split("/")
    catalog.ingest(Path(obspy.__file__).parent / "io" / folder / "tests" / "data" / name)
    assert len(catalog.audit()) == 0
    assert len(catalog.sql("FROM audits")) == 1
