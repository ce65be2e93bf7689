import json
import shutil
from dataclasses import replace

import duckdb
import pyarrow.parquet as pq
import pytest

from quakeledger.catalog.draft import Draft
from quakeledger.catalog.store import Store
from quakeledger.schema.errors import InputError, StoreError
from quakeledger.schema.run import Input, Plan
from quakeledger.schema.tables import RELATIONS, TABLES


@pytest.fixture
def store(catalog):
    return Store(catalog.path)


def commit(store, label, magnitudes, borrow=None, inputs=()):
    """Commit made-up magnitudes, given by event."""
    settings = {"mw": magnitudes, "borrow": repr(borrow)}
    with Draft(store, Plan("test", label, settings, 1, 0, inputs)) as draft:
        if borrow:
            draft.borrow("source_parameters", *borrow)
        draft.write("source_parameters", [{"event_id": e, "mw": m} for e, m in magnitudes.items()])
        return draft.commit("made-up values")


def shown(catalog, at=None):
    table = catalog.sql("select label, event_id, mw from source_parameters order by all", at=at)
    return [tuple(row.values()) for row in table.to_pylist()]


def test_views_show_the_latest_version_and_old_ones_stay(store, catalog):
    commit(store, "a", {"x": 1.0})
    commit(store, "b", {"x": 2.0})
    commit(store, "a", {"x": 3.0})
    assert shown(catalog) == [("a", "x", 3.0), ("b", "x", 2.0)]
    assert shown(catalog, at=2) == [("a", "x", 1.0), ("b", "x", 2.0)]
    assert catalog.table("source_parameters", "a@1")["mw"].to_pylist() == [1.0]
    assert catalog.log()["current"].to_pylist() == [False, True, True]
    assert json.loads(catalog.log()["settings"][0].as_py())["mw"] == {"x": 1.0}


def test_a_repeated_run_adds_nothing_but_a_return_to_old_settings_does(store, catalog):
    first = commit(store, "a", {"x": 1.0})
    assert not commit(store, "a", {"x": 1.0}).new
    commit(store, "a", {"x": 2.0})
    back = commit(store, "a", {"x": 1.0})
    assert back.new and back.run.run_id != first.run.run_id
    assert not commit(store, "a", {"x": 1.0}).new
    assert shown(catalog) == [("a", "x", 1.0)]


def test_borrowed_rows_take_the_label_and_keep_their_run(store, catalog):
    first = commit(store, "a", {"x": 1.0, "y": 2.0}).run
    second = commit(store, "b", {"y": 5.0}, borrow=(first, ["x"])).run
    commit(store, "c", {"z": 7.0}, borrow=(second, None))
    assert shown(catalog)[2:] == [
        ("b", "x", 1.0),
        ("b", "y", 5.0),
        ("c", "x", 1.0),
        ("c", "y", 5.0),
        ("c", "z", 7.0),
    ]
    origin = catalog.sql("select distinct run_id, revision from source_parameters where mw = 1")
    assert origin.to_pylist() == [{"run_id": first.run_id, "revision": 1}]


def test_an_abandoned_draft_leaves_nothing(store, catalog):
    with Draft(store, Plan("test", "a", {}, 1, 0)) as draft:
        draft.write("source_parameters", [{"event_id": "x"}])
    assert shown(catalog) == []
    assert list(store.staging_folder.iterdir()) == []


def test_unknown_is_null(store, catalog):
    with Draft(store, Plan("test", "a", {}, 1, 0)) as draft:
        draft.write("source_parameters", {"event_id": ["x"], "mw": [float("nan")]})
        draft.commit("")
    assert shown(catalog) == [("a", "x", None)]


def test_parquet_opens_without_us_and_carries_units(store):
    run = commit(store, "a", {"x": 1.5}).run
    pattern = f"{store.path}/log/*/source_parameters.parquet"
    assert duckdb.sql(f"select label, mw from '{pattern}'").fetchall() == [("a", 1.5)]
    schema = pq.read_schema(store.table_path(run, "source_parameters"))
    assert schema.field("m0_nm").metadata[b"unit"] == b"N m"


def test_inputs_are_copied(store):
    source = Input.of_content("table", "/gone/table.csv", b"mw\n3\n")
    commit(store, "a", {"x": 3.0}, inputs=[source])
    assert store.stored_input(source.sha256) == b"mw\n3\n"
    assert store.snapshot().locations([source.sha256])[source.sha256] == [
        str(store.object_path(source.sha256))
    ]


def test_a_newer_format_is_refused(store, catalog):
    commit(store, "a", {"x": 1.0})
    store.marker.write_text('{"format": 99}')
    for action in (lambda: shown(catalog), lambda: commit(store, "b", {})):
        with pytest.raises(StoreError, match=r"version 99.*Upgrade"):
            action()


@pytest.mark.parametrize("name", sorted(RELATIONS))
def test_each_view_has_its_declared_columns(store, catalog, name):
    commit(store, "a", {"x": 1.0})
    assert catalog.table(name).column_names == [column.name for column in RELATIONS[name].columns]


def test_a_label_is_only_ever_text(store, catalog):
    label = "x'); DROP VIEW fits; -- ../é"
    first = commit(store, "a", {"x": 1.0}).run
    commit(store, label, {}, borrow=(first, None))
    assert shown(catalog)[1] == (label, "x", 1.0)
    assert catalog.log(label)["label"].to_pylist() == [label]


@pytest.mark.parametrize(
    "query",
    [
        "delete from source_parameters",
        "create table t as select 1",
        "copy (select 1) to '{target}'",
        "select 1; copy (select 1) to '{target}'",
        "explain analyze copy (select 1) to '{target}'",
        "explain (analyze) copy (select 1) to '{target}'",
        "with a as (copy (select 1) to '{target}') select * from a",
        "with a as (/* é */ COPY (select 'é') to '{target}') select * from a",
        "from query('with a as (copy (select 1) to ''{target}'') from a')",
        "from \"enable_logging\"(storage='file', storage_path='{target}')",
        "attach '{target}'",
        "export database '{target}'",
        "set lock_configuration = false",
    ],
)
def test_sql_cannot_write(store, catalog, query):
    commit(store, "a", {"x": 1.0})
    target = store.path / "written.csv"
    with pytest.raises(InputError, match="read-only"):
        catalog.sql(query.format(target=target))
    assert not target.exists()


@pytest.mark.parametrize(
    "query",
    [
        "select 'copy (' as \"delete\", count(*) from source_parameters -- drop",
        "pivot source_parameters on label using avg(mw) group by event_id",
        "describe events",
        "show tables",
        "summarize source_parameters;",
        "FROM Source_Parameters JOIN runs USING (run_id)",
    ],
)
def test_sql_can_read(store, catalog, query):
    commit(store, "a", {"x": 1.0})
    assert len(catalog.sql(query)) > 0


def test_many_small_commits_read_the_same_whatever_the_cache_holds(store, catalog):
    latest = {}
    for number in range(70):
        label = f"label {number % 50}"
        latest[label] = (label, f"event {number}", float(number))
        commit(store, label, {f"event {number}": float(number)})
    packs = sorted(store.cache_folder.glob("packs/*.parquet"))
    assert len(packs) == 2
    assert "packs" in store.snapshot().history("source_parameters")
    assert shown(catalog) == sorted(latest.values())
    assert len(shown(catalog, at=40)) == 40
    assert len(catalog.sql("from source_parameters_history where revision = mw + 1")) == 70
    packs[0].write_bytes(packs[1].read_bytes())
    assert shown(catalog) == sorted(latest.values())
    shutil.rmtree(store.cache_folder)
    assert shown(catalog) == sorted(latest.values())
    assert catalog.verify().ok


def test_a_column_added_later_is_null_in_older_runs(store, catalog, monkeypatch):
    today = TABLES["source_parameters"]
    with monkeypatch.context() as earlier:
        earlier.setitem(TABLES, today.name, replace(today, own_columns=today.own_columns[:3]))
        commit(store, "old", {"x": 1.0})
    assert catalog.sql("select mw, fc_hz from source_parameters").to_pylist() == [
        {"mw": 1.0, "fc_hz": None}
    ]
    commit(store, "new", {"x": 2.0})
    assert shown(catalog) == [("new", "x", 2.0), ("old", "x", 1.0)]


def test_a_catalogue_made_anew_at_one_path_shows_nothing_of_the_old(store, catalog):
    for value in (1.0, 2.0, 3.0):
        commit(store, "a", {"x": value})
        assert catalog.sql("select mw from source_parameters")["mw"].to_pylist() == [value]
        shutil.rmtree(store.path)


def test_a_snapshot_that_gave_up_its_connection_still_shows_its_own_revision(store):
    commit(store, "a", {"x": 1.0})
    old = store.snapshot()
    assert old.read("source_parameters")["mw"].to_pylist() == [1.0]
    commit(store, "a", {"x": 2.0})
    old.release()
    new = store.snapshot()
    assert [s.read("source_parameters")["mw"].to_pylist() for s in (new, old)] == [[2.0], [1.0]]
