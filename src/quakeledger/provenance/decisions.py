"""The decisions and retractions that bear on one result."""

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.schema.decisions import RETRACT
from quakeledger.schema.rows import Row
from quakeledger.schema.run import Run

_OF_EVENT = """
    SELECT d.* EXCLUDE (label) FROM decisions_history AS d
    LEFT JOIN (SELECT time FROM events WHERE event_id = $1) ON true
    WHERE CASE WHEN action IN ('rename', 'hide') THEN $2 IN (other, target)
               WHEN event_id IS NULL
               THEN coalesce(start_time <= time, true) AND coalesce(time < end_time, true)
               ELSE $1 IN (event_id, other) END
"""


def decisions_on(snapshot: Snapshot, event_id: str, run: Run) -> list[Row]:
    """Those in force when the run was made, or now. `is_later` marks those it did not see."""
    rows = snapshot.query(_OF_EVENT, [event_id, run.label]).to_pylist()
    for each in (each for each in snapshot.runs if each.kind == RETRACT):
        target = snapshot.runs[each.settings["revision"] - 1]
        if target.revision == run.revision or _bears_on(snapshot, target, event_id):
            named = {"action": RETRACT, "summary": f"retract {target.reference}"}
            rows.append(each.settings | named | {"revision": each.revision})
    by = snapshot.standing.retracted_by
    return [
        row
        | {"is_later": row["revision"] > run.read_revision, "retracted_by": by.get(row["revision"])}
        for row in sorted(rows, key=lambda row: row["revision"])
        if row["revision"] not in by or row["revision"] <= run.read_revision < by[row["revision"]]
    ]


def _bears_on(snapshot: Snapshot, run: Run, event_id: str) -> bool:
    if run.revision in snapshot.omitted:
        return False
    return bool({"stations", "waveforms"} & run.files.keys()) or any(
        len(snapshot.read(table, run, columns=["event_id"], event_ids=[event_id]))
        for table in run.files.keys() & {"origins", "picks", "decisions"}
    )
