"""Labels, and SQL that reads a user's files. All data are simulated or made up."""

import json
import shutil

import pytest

from quakeledger import Catalog
from quakeledger.catalog.log import encode_entry
from quakeledger.schema.errors import InputError, NoResultError, StoreError
from quakeledger.simulation import write_sequence

TABLE = "id,time,Mw\nabc1,2020-01-01T00:00:00,3.1\nabc2,2020-01-02T00:00:00,3.4\n"
PICKED = "event_id in (select id from 'picked.csv')"


@pytest.fixture(scope="module")
def sequence(tmp_path_factory):
    return write_sequence(tmp_path_factory.mktemp("driver") / "data", events=5, stations=4)


@pytest.fixture
def catalog(tmp_path, sequence, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ids = sequence.truth["event_id"].to_pylist()[:4]
    (tmp_path / "picked.csv").write_text("\n".join(["id", *ids]))
    (tmp_path / "t.csv").write_text(TABLE)
    catalog = Catalog(tmp_path / "quakes [a]")
    catalog.ingest(sequence.raw)
    return catalog


def rewrite_last_entry(catalog, change):
    path = sorted(catalog.path.glob("log/*/run.json"))[-1]
    entry = json.loads(path.read_bytes())["run"]
    change(entry)
    path.write_bytes(encode_entry(entry))


def test_what_sql_took_from_a_file_replays_without_it(catalog, tmp_path):
    assert len(catalog.spectral("brune-s", "picked", where=PICKED)) == 4
    catalog.spectral("brune-s", "all")
    line = catalog.scaling("all", x="mw", y="fc_hz", where=PICKED, bootstrap=0, label="line")
    assert line["n"].to_pylist() == [4]
    (tmp_path / "picked.csv").unlink()
    catalog.export("picked", "line", format="bundle", output="bundle")
    for holder in (catalog, Catalog("bundle")):
        assert [holder.replay(label).ok for label in ("picked", "line")] == [True, True]


def test_a_run_with_no_record_of_its_events_replays_those_that_it_has_rows_of(catalog, tmp_path):
    catalog.magnitude(where=PICKED)
    rewrite_last_entry(catalog, lambda entry: entry["files"].pop("inputs"))
    (tmp_path / "picked.csv").unlink()
    assert catalog.replay("ml").document["verdict"] == "identical"


def test_recorded_sql_cannot_read_the_readers_files(catalog):
    catalog.spectral("brune-s", "all")
    catalog.scaling("all", x="mw", y="fc_hz", bootstrap=0, label="line")
    where = "event_id in (select id from read_csv('picked.csv'))"
    rewrite_last_entry(catalog, lambda entry: entry["settings"].update(where=where))
    with pytest.raises(NoResultError, match="sees only the catalogue"):
        catalog.replay("line")


@pytest.mark.parametrize("path", ["note.txt", "{log}/../../note.txt"])
def test_a_specs_claim_sees_only_the_catalogue(catalog, tmp_path, path):
    (tmp_path / "note.txt").write_text("MARKER")
    subset = f"(SELECT content FROM read_text('{path.format(log=catalog.path / 'log')}'))::INT > 0"
    claims = [f'[[claims]]\ncount = 2\nsubset = "{each}"' for each in (subset, "mw > 3")]
    (tmp_path / "spec.toml").write_text("\n".join(claims))
    catalog.ingest("t.csv", label="paper", spec="spec.toml")
    (finding,) = catalog.audit("paper").to_pylist()
    assert "sees only the catalogue" in finding["message"] and "MARKER" not in finding["message"]


def test_hiding_another_kinds_label_warns_and_the_way_back_works(catalog):
    catalog.magnitude(label="x")
    (warning,) = catalog.spectral("brune-s", "x").warnings
    assert "`magnitude`" in warning and "x@2" in warning
    assert "x@3" in catalog.ingest("t.csv", label="x").warnings[-1]
    with pytest.raises(InputError, match="`locate` would replace"):
        catalog.locate(label="x")
    assert "x@4" in catalog.magnitude(label="x").warnings[0]
    assert len(catalog.sql("from magnitudes where label = 'x'")) == 5


def test_a_hidden_study_can_be_added_again(catalog):
    catalog.add_studies("imana2025")
    assert "imana2025@" in catalog.spectral("brune-s", "imana2025").warnings[0]
    assert "`spectral`" in catalog.add_studies("imana2025").warnings[0]
    assert len(catalog.sql("from cells where label = 'imana2025'"))


def test_a_table_named_like_a_path_is_refused(catalog, tmp_path):
    catalog.ingest("t.csv", label="paper")
    shutil.copy(catalog.path / "log/00000002/cells.parquet", tmp_path / "stray.parquet")
    stray = "../../../stray"
    rewrite_last_entry(catalog, lambda e: e["files"].update({stray: e["files"]["cells"]}))
    reopened = Catalog(catalog.path)
    assert not reopened.verify().ok
    with pytest.raises(StoreError, match="not a plain name"):
        reopened.export("paper", format="bundle", output="a/b/new")
    assert list(tmp_path.rglob("stray*")) == [tmp_path / "stray.parquet"]
