"""What `magnitude` shows."""

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.wording import listed
from quakeledger.runs.event_batches import unknown_stations
from quakeledger.schema.run import Run

# Richter's scale and its usual laws were made for shallow events, and saturate.
CRUSTAL_DEPTH_KM = 60
SATURATION_ML = 6.5
_NEARBY_DEG = 0.5
_MEASURED = """
    SELECT label, event_id, measured.origin_id, measured.magnitude AS ml, uncertainty, n_stations,
           reported.magnitude AS reported
    FROM {magnitudes} AS measured JOIN events USING (event_id) LEFT JOIN (
        FROM events SEMI JOIN (FROM magnitudes WHERE agency IS DISTINCT FROM 'quakeledger')
        USING (event_id, magnitude)
    ) AS reported USING (event_id)
    ORDER BY events.time, event_id
"""
_PEAK_AFTER_NEXT_EVENT = f"""
    SELECT DISTINCT peak.event_id
    FROM {{peaks}} AS peak JOIN events AS own USING (event_id)
    JOIN events AS later ON later.time > own.time AND later.time < peak.peak_time
    WHERE used AND abs(later.latitude - own.latitude) < {_NEARBY_DEG}
      AND cos(radians(later.longitude - own.longitude)) > cos(radians({2 * _NEARBY_DEG}))
    ORDER BY 1
"""
_DEEP = f"""
    SELECT DISTINCT event_id FROM {{peaks}}
    WHERE used AND distance_km ** 2 - epicentral_km ** 2 > {CRUSTAL_DEPTH_KM**2} ORDER BY 1
"""
_SATURATED = f"SELECT event_id FROM {{magnitudes}} WHERE magnitude > {SATURATION_ML} ORDER BY 1"
_DOUBTS = {
    _PEAK_AFTER_NEXT_EVENT: "a peak comes after another event nearby, and may be that one's",
    _DEEP: f"the source is deeper than {CRUSTAL_DEPTH_KM} km, where a crustal law may not hold",
    _SATURATED: f"ML is above {SATURATION_ML}, where it saturates",
}


def describe(snapshot: Snapshot, run: Run) -> Result:
    table = snapshot.query(_MEASURED.format(magnitudes=snapshot.relation("magnitudes", run)))
    shown = table.drop_columns(["label", "origin_id"])
    sections = [Section("Local magnitudes", shown)]
    warnings = _doubts(snapshot, run)
    warnings += unknown_stations(snapshot, "law.corrections", run.settings["law"]["corrections"])
    return Result(table, sections, [], warnings)


def _doubts(snapshot: Snapshot, run: Run) -> list[str]:
    relations = {
        "peaks": snapshot.relation("station_magnitudes", run),
        "magnitudes": snapshot.relation("magnitudes", run),
    }
    warnings = []
    for query, doubt in _DOUBTS.items():
        if events := snapshot.query(query.format(**relations))["event_id"].to_pylist():
            warnings.append(f"For {listed(events, most=1)}, {doubt}.")
    return warnings
