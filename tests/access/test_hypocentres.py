import pickle
from datetime import UTC, datetime

import pytest

from quakeledger.access.hypocentres import BestPicks, choose_origins, origin_problem
from quakeledger.catalog.draft import Draft
from quakeledger.catalog.store import Store
from quakeledger.schema.errors import InputError
from quakeledger.schema.reported import Priority
from quakeledger.schema.run import Plan


def at(second):
    return datetime(2020, 1, 1, 0, 0, second, tzinfo=UTC)


def commit(store, table, rows, label=None):
    with Draft(store, Plan("test", label, {"rows": repr(rows)}, 1, 0)) as draft:
        draft.write(table, rows)
        return draft.commit("rows").run


def origin(event_id, depth_km, priority, second=0):
    place = {"time": at(second), "latitude": 1.0, "longitude": 2.0, "depth_km": depth_km}
    return place | {
        "event_id": event_id,
        "origin_id": f"{event_id}{depth_km}",
        "priority": priority,
    }


def pick(pick_id, second, priority=Priority.PREFERRED, **others):
    row = {"event_id": "a", "network": "XX", "station": "ONE", "wave": "P", "time": at(second)}
    return row | {"pick_id": pick_id, "priority": priority} | others


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "quakes")


def test_a_label_s_origins_are_used_only_when_chosen(store):
    commit(store, "origins", [origin("a", 5, 40, 9), origin("b", None, 40)])
    old = commit(store, "origins", [origin("a", 7, Priority.COMPUTED)], "new")
    commit(store, "origins", [origin("a", 8, Priority.COMPUTED)], "new")
    snapshot = store.snapshot()
    b, a = choose_origins(snapshot).to_pylist()
    assert (a["depth_km"], origin_problem(a)) == (5, None)
    assert "has no depth_km" in origin_problem(b)
    b, a = choose_origins(snapshot, None, "new").to_pylist()
    assert a["depth_km"] == 8
    assert "'new' holds no origin" in origin_problem(b, "new")
    (a,) = choose_origins(snapshot, [a["event_id"]], old.reference).to_pylist()
    assert (a["depth_km"], a["run_id"]) == (7, old.run_id)


def test_a_label_without_origins_is_refused(store):
    commit(store, "origins", [origin("a", 5, 40)], "located")
    commit(store, "picks", [pick("p", 1)], "other")
    with pytest.raises(InputError, match="Choose from: located"):
        choose_origins(store.snapshot(), None, "other")


def test_the_best_pick_is_by_priority_then_run_then_weight_then_time(store):
    commit(store, "picks", [pick("older", 1), pick("other event", 1, event_id="b")])
    rows = [
        pick("header", 1, Priority.HEADER),
        pick("weightless", 2, weight=0.0),
        pick("best", 3),
        pick("later", 4),
        pick("only", 5, wave="S", weight=0.0, network=None),
        pick("withdrawn", 5, Priority.REJECTED, station="TWO"),
    ]
    commit(store, "picks", rows)
    best = BestPicks(store.snapshot(), ["a", "b", "c"])
    picks = pickle.loads(pickle.dumps(best.of_event("a")))
    assert picks.find("XX", "ONE", "P").pick_id == "best"
    assert picks.find("XX", "ONE", "P").time_us == at(3).timestamp() * 1e6
    assert picks.find("YY", "ONE", "P") is None
    assert picks.find("YY", "ONE", "S").pick_id == "only"
    assert picks.find("XX", "TWO", "P") is None
    assert [one.pick_id for one in best.of_event("b").all] == ["other event"]
    assert best.of_event("c").all == []
