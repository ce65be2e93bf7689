"""Picks, each with the place of its station."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from quakeledger.access.hypocentres import BestPicks, Pick
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.geodesy import geodesic
from quakeledger.schema.recordings import sensor_elevation_m
from quakeledger.schema.rows import EventRow
from quakeledger.schema.run import digest

SAME_SITE_KM = 1.0
_SITES = """
    SELECT station, network, latitude, longitude, location, channel,
           elevation_m, depth_m, ground_elevation_m, response_id,
           coalesce(epoch(start_time), '-inf') AS start, coalesce(epoch(end_time), 'inf') AS stop,
           epoch_id, run_id
    FROM stations WHERE latitude IS NOT NULL AND longitude IS NOT NULL
    ORDER BY from_header, revision DESC, start DESC, depth_m, location, channel, epoch_id
"""


class Site(NamedTuple):
    network: str
    latitude: float
    longitude: float
    elevation_km: float
    start: float
    stop: float
    epoch_id: str
    run_id: str
    location: str | None
    channel: str | None


class Reading(NamedTuple):
    """`sites` holds one site, or none if it is unknown, or several if the code is ambiguous."""

    pick: Pick
    sites: tuple[Site, ...]


class EventReadings(NamedTuple):
    event_id: str
    simulated: bool
    readings: list[Reading]


class Readings:
    def __init__(self, snapshot: Snapshot, events: list[EventRow]) -> None:
        self.events = events
        self._picks = BestPicks(snapshot, [event["event_id"] for event in events])
        picked = set(self._picks.table["station"].unique().to_pylist())
        self._sites: dict[str, list[Site]] = defaultdict(list)
        for row in snapshot.query(_SITES).to_pylist():
            if row["station"] in picked:
                row["elevation_km"] = (sensor_elevation_m(row) or 0) / 1e3
                self._sites[row["station"]].append(Site._make(map(row.get, Site._fields)))
        sites = [site for station in sorted(self._sites) for site in self._sites[station]]
        self.parents = sorted({*self._picks.run_ids, *(site.run_id for site in sites)})
        pick_ids = self._picks.table["pick_id"].to_pylist()
        self.digest = digest([events, pick_ids, [site.epoch_id for site in sites]])

    def of_events(self, events: Sequence[EventRow]) -> list[EventReadings]:
        return [
            EventReadings(event["event_id"], event["simulated"], self._readings(event["event_id"]))
            for event in events
        ]

    def _readings(self, event_id: str) -> list[Reading]:
        picks = self._picks.of_event(event_id)
        best = [p for p in picks.all if picks.find(p.network, p.station, p.wave) is p]
        best.sort(key=lambda pick: (pick.time_us, pick.pick_id))
        return [Reading(pick, self._sites_of(pick)) for pick in best]

    def _sites_of(self, pick: Pick) -> tuple[Site, ...]:
        by_network: dict[str, Site] = {}
        listed = self._sites.get(pick.station, ())
        for site in sorted(listed, key=lambda site: -pick.names(site.location, site.channel)):
            if site.start <= pick.time_us / 1e6 < site.stop:
                by_network.setdefault(site.network or "", site)
        if pick.network:
            found = by_network.get(pick.network) or by_network.get("")
            return (found,) if found else ()
        sites = list(by_network.values())
        elsewhere = [site for site in sites[1:] if _apart_km(site, sites[0]) > SAME_SITE_KM]
        return (*sites[:1], *elsewhere)


def _apart_km(one: Site, other: Site) -> float:
    return float(geodesic(one.latitude, one.longitude, other.latitude, other.longitude).distance_km)
