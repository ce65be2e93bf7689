"""What `locate` shows."""

import numpy as np
import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.geodesy import geodesic
from quakeledger.presentation.result import Result, Section
from quakeledger.runs.event_batches import unknown_stations
from quakeledger.schema.locate_method import LocateMethod
from quakeledger.schema.run import Run
from quakeledger.schema.settings import recorded_method

WIDE_GAP_DEG = 180
FLAT_EARTH_LIMIT_KM = 1000
_LOCATED = """
    SELECT located.label, event_id, located.origin_id, located.time, located.latitude,
           located.longitude, located.depth_km, rms_s, gap_deg, time_error_s, horizontal_error_km,
           depth_error_km, n_picks, reported.latitude AS reported_latitude,
           reported.longitude AS reported_longitude
    FROM {origins} AS located LEFT JOIN (
        SELECT events.* FROM events ANTI JOIN (FROM origins WHERE agency = 'quakeledger')
        USING (event_id, origin_id)
    ) AS reported USING (event_id)
    ORDER BY located.time, event_id
"""
_FOR_PEOPLE = """
    SELECT event_id, latitude, longitude, round(depth_km, 1) AS depth_km, round(rms_s, 2) AS rms_s,
           round(gap_deg) AS gap, round(horizontal_error_km, 2) AS erh,
           round(depth_error_km, 2) AS erz
    FROM located
"""


def describe(snapshot: Snapshot, run: Run) -> Result:
    method = recorded_method(LocateMethod, run.settings)
    table = _with_shifts(snapshot.query(_LOCATED.format(origins=snapshot.relation("origins", run))))
    title = f"Hypocentres in {run.settings['model']} (erh, erz: standard errors in km)"
    sections = [Section(title, snapshot.query(_FOR_PEOPLE, located=table))]
    notes = []
    if len(shifts := np.asarray(table["shift_km"].drop_null())):
        notes.append(f"Median distance from the reported epicentres: {np.median(shifts):.2f} km.")
    notes.append(f"To use these origins, give `spectral` or `tensor` --origin {run.label}")
    delayed = [*method.stations.p_delays_s, *method.stations.s_delays_s]
    warnings = _doubts(snapshot, run, table, method)
    warnings += unknown_stations(snapshot, "[stations]", delayed)
    return Result(table, sections, notes, warnings)


def _with_shifts(table: pa.Table) -> pa.Table:
    """`shift_km` is the distance from the preferred epicentre that someone reported."""
    reported = ["reported_latitude", "reported_longitude"]
    places = (np.asarray(table[name]) for name in ("latitude", "longitude", *reported))
    shifts = geodesic(*places).distance_km
    return table.drop_columns(reported).append_column(
        "shift_km", pa.array(shifts, mask=np.isnan(shifts))
    )


def _doubts(snapshot: Snapshot, run: Run, table: pa.Table, method: LocateMethod) -> list[str]:
    far = snapshot.query(
        f"SELECT DISTINCT event_id FROM {snapshot.relation('pick_residuals', run)} "
        f"WHERE used AND epicentral_km > {FLAT_EARTH_LIMIT_KM}"
    )
    held = table["depth_error_km"].null_count if method.depth.fixed_km is None else 0
    counts = {
        f"the azimuthal gap is over {WIDE_GAP_DEG} degrees, so the errors may be understated": int(
            (np.asarray(table["gap_deg"]) > WIDE_GAP_DEG).sum()
        ),
        "the depth is held at depth.min_km or depth.max_km, and has no error": held,
        f"picks beyond {FLAT_EARTH_LIMIT_KM} km were used, where flat layers do not hold": len(far),
    }
    return [f"For {n:,} of {len(table):,} events, {doubt}." for doubt, n in counts.items() if n]
