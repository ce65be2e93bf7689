"""An origin time, worked back from the picks, for an event reported with a place but no time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from operator import itemgetter
from statistics import median_low

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.geodesy import geodesic, hypocentral_distance_km
from quakeledger.schema.conventions import VP_OVER_VS
from quakeledger.schema.reported import Priority
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.run import digest

AGENCY = "quakeledger, from picks"
CRUSTAL_VP_KM_S = 6.0
CRUSTAL_RANGE_KM = 200
# Of the shortest travel time, for a velocity or ratio that is only typical.
RELATIVE_ERROR = 0.15
_KEPT = ("event_id", "latitude", "longitude", "depth_km", "origin_type", "matched_by", "sha256")

# An origin time, and the P wave's travel time in seconds that it assumes.
Estimate = tuple[datetime, float]


def estimated_origins(snapshot: Snapshot, rows: Mapping[str, list[Row]]) -> list[Row]:
    """They rank below every reported time, so a bulletin ingested later takes over."""
    origins = sorted(rows.get("origins", ()), key=lambda origin: origin["priority"])
    untimed = {o["event_id"]: o for o in origins if o.get("latitude") is not None}
    for origin in origins:
        if origin.get("time"):
            untimed.pop(origin["event_id"], None)
    if not untimed:
        return []
    stored = snapshot.read("origins", event_ids=untimed).to_pylist()
    timed = {origin["event_id"] for origin in stored if origin["time"]}
    picks = grouped(
        [*snapshot.read("picks", event_ids=untimed).to_pylist(), *rows.get("picks", ())],
        itemgetter("event_id"),
    )
    stations = [*snapshot.read("stations").to_pylist(), *rows.get("stations", ())]
    sites = {row["station"]: row for row in stations if row["latitude"] is not None}
    return [
        _origin(origin, estimates)
        for event_id, origin in untimed.items()
        if event_id not in timed and (estimates := _estimates(origin, picks[event_id], sites))
    ]


def _estimates(origin: Row, picks: list[Row], sites: Mapping[str, Row]) -> list[Estimate]:
    first: dict[str | None, dict[str, datetime]] = defaultdict(dict)
    for pick in sorted(picks, key=lambda pick: pick["time"]):
        first[pick["wave"]].setdefault(pick["station"], pick["time"])
    return list(_from_s_minus_p(first["P"], first["S"])) or list(
        _from_distance(origin, first["P"], sites)
    )


def _from_s_minus_p(p: Mapping[str, datetime], s: Mapping[str, datetime]) -> Iterator[Estimate]:
    """Wadati's relation: tP - t0 = (tS - tP) / (vp / vs - 1)."""
    for station in p.keys() & s.keys():
        if (travel := (s[station] - p[station]) / (VP_OVER_VS - 1)) > timedelta(0):
            yield p[station] - travel, travel.total_seconds()


def _from_distance(
    origin: Row, p: Mapping[str, datetime], sites: Mapping[str, Row]
) -> Iterator[Estimate]:
    for station in p.keys() & sites.keys():
        site = sites[station]
        path = geodesic(
            origin["latitude"], origin["longitude"], site["latitude"], site["longitude"]
        )
        distance_km = float(hypocentral_distance_km(path.distance_km, origin.get("depth_km") or 0))
        if distance_km <= CRUSTAL_RANGE_KM:
            travel_s = distance_km / CRUSTAL_VP_KM_S
            yield p[station] - timedelta(seconds=travel_s), travel_s


def _origin(reported: Row, estimates: list[Estimate]) -> Row:
    time = median_low(time for time, _ in estimates)
    return {name: reported.get(name) for name in _KEPT} | {
        "origin_id": digest([reported["origin_id"], time])[:16],
        "time": time,
        "time_error_s": RELATIVE_ERROR * min(travel_s for _, travel_s in estimates),
        "agency": AGENCY,
        "priority": Priority.REJECTED + 1,
    }
