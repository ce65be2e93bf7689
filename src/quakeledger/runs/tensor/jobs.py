"""Gathers all that one event's inversion needs, so that a worker needs no store."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from quakeledger.access.decisions import Decisions, with_exclusions
from quakeledger.access.hypocentres import BestPicks, choose_origins, origin_problem
from quakeledger.access.recordings import Recordings
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.tensor.choices import ASSUMED_DEPTH_KM, MAX_REGIONAL_KM
from quakeledger.compute.tensor.gathering import is_listed, is_regional, is_wanted
from quakeledger.compute.tensor.parts import Origin
from quakeledger.compute.tensor.polarities import FirstMotion
from quakeledger.schema.recordings import Instrument
from quakeledger.schema.rows import EventRow, Row
from quakeledger.schema.run import digest
from quakeledger.schema.tensor_method import Group, TensorMethod

LONGEST_NOISE_S = 4000.0
SLOWEST_KM_S = 2.5
HALF_CIRCUMFERENCE_KM = 20_040.0
# Later events are gathered generously, since the Mw that sets their radius is not yet known.
USUAL_REACH_DEG = 5.0

Stations = Mapping[str, Collection[tuple[str, str]]]


class Polarity(NamedTuple):
    network: str
    station: str
    pick_id: str | None
    motion: FirstMotion


class Job(NamedTuple):
    """`problem` is why the event has no origin to start from, if it has none."""

    event_id: str
    problem: str | None
    origins: list[Origin]
    magnitude: float | None
    instruments: list[Instrument]
    polarities: list[Polarity]
    later_events: list[Row]


class Jobs:
    """`stations` limits some events to those networks and stations."""

    def __init__(
        self,
        snapshot: Snapshot,
        method: TensorMethod,
        events: pa.Table,
        stations: Stations | None = None,
    ) -> None:
        self._snapshot, self._method, self._stations = snapshot, method, stations or {}
        self.events: list[EventRow] = events.to_pylist()
        self.recordings, self._decisions = Recordings(snapshot), Decisions(snapshot)
        self.parents: set[str] = set()
        self.stations_seen: set[tuple[str, str]] = set()

    def __getitem__(self, index: int) -> Job:
        event = self.events[index]
        # The depth is searched, so an origin may lack one.
        if problem := origin_problem(event | {"depth_km": ASSUMED_DEPTH_KM}, self._method.origin):
            return Job(event["event_id"], problem, [], None, [], [], [])
        origins = self._origins(event)
        time = origins[0].time_us / 1e6
        decided = self._decisions.of(event["event_id"], time)
        recorded = with_exclusions(self._instruments(time), decided)
        self.stations_seen |= {(i.network, i.station) for i in recorded}
        choosers = [group.data for group in self._method.data_groups.values()]
        allowed = self._stations.get(event["event_id"])
        instruments = [
            instrument
            for instrument in recorded
            if any(is_wanted(instrument.network, instrument.station, data) for data in choosers)
            and (allowed is None or instrument[:2] in allowed)
        ]
        if not instruments:
            return Job(event["event_id"], None, origins, None, [], [], [])
        polarities = list(self._polarities(event, recorded))
        later = self._later_events(origins[0], event["event_id"])
        return Job(
            event["event_id"], None, origins, event["magnitude"], instruments, polarities, later
        )

    def key(self, job: Job) -> str:
        """A digest of all that the job's result depends on, but the method and the models."""
        files = {p.file for i in job.instruments for c in i.channels for p in c.segments}
        epoch_ids = [name for instrument in job.instruments for name in instrument.epoch_ids]
        if files:
            self.parents.update(self.recordings.parents([f.sha256 for f in files], epoch_ids))
        return digest([job._replace(instruments=[]), [i.determinants for i in job.instruments]])

    def _origins(self, event: EventRow) -> list[Origin]:
        """Of reports that agree to the second and to 100 m, the first stands for all."""
        distinct: dict[tuple[float, ...], Origin] = {}
        for row in [event, *self._other_origins.get(event["event_id"], ())]:
            origin = _origin(row)
            key = origin.time_us // 10**6, round(origin.latitude, 3), round(origin.longitude, 3)
            if distinct.setdefault(key, origin) is origin:
                self.parents.add(row["run_id"])
        return list(distinct.values())

    @cached_property
    def _other_origins(self) -> dict[str, list[EventRow]]:
        by_event = defaultdict(list)
        if self._method.robustness.other_origins:
            rows = self._snapshot.query(
                "FROM origins WHERE time IS NOT NULL AND latitude + longitude IS NOT NULL "
                "ORDER BY origin_id"
            )
            for row in rows.to_pylist():
                by_event[row["event_id"]].append(row)
        return by_event

    def _instruments(self, time: float) -> list[Instrument]:
        end = time + max(map(_duration_s, self._method.data_groups.values()))
        recording = {i.name for i in self.recordings.instruments(time, end, at=time)}
        found = self.recordings.instruments(time - LONGEST_NOISE_S, end, at=time)
        return [instrument for instrument in found if instrument.name in recording]

    @cached_property
    def _picks(self) -> BestPicks:
        return BestPicks(self._snapshot, [event["event_id"] for event in self.events])

    @cached_property
    def _known_stations(self) -> list[tuple[str, str]]:
        rows = self._snapshot.query("SELECT DISTINCT network, station FROM stations ORDER BY ALL")
        return [(row["network"] or "", row["station"]) for row in rows.to_pylist()]

    def _polarities(self, event: EventRow, recorded: list[Instrument]) -> Iterator[Polarity]:
        """A first motion needs a station's position, but not its waveforms."""
        given = self._method.polarities
        if self._snapshot.is_empty("picks") and not (given.up or given.down):
            return
        picks = self._picks.of_event(event["event_id"])
        places = {i[:2]: (i.latitude, i.longitude) for i in recorded}
        for network, station in sorted({*places, *self._known_stations}):
            pick = picks.find(network, station, "P")
            sign = is_listed(network, station, given.up) - is_listed(network, station, given.down)
            if not (polarity := sign or (pick and pick.polarity)):
                continue
            epoch = self.recordings.epochs.at((network, station, "", ""), event["time"].timestamp())
            latitude, longitude = places.get((network, station), epoch[:2])
            if latitude is not None and longitude is not None:
                self.stations_seen.add((network, station))
                if pick and not sign:
                    self.parents.add(pick.run_id)
                pick_id = pick.pick_id if pick and not sign else None
                yield Polarity(
                    network, station, pick_id, FirstMotion(latitude, longitude, polarity)
                )

    @cached_property
    def _hypocentres(self) -> tuple[list[Row], np.ndarray, np.ndarray]:
        label = self._method.aftershocks.origin or self._method.origin
        located = self._snapshot.query(
            "SELECT event_id, epoch_us(time) AS time_us, latitude, longitude, depth_km, run_id "
            "FROM chosen WHERE time IS NOT NULL AND latitude + longitude + depth_km IS NOT NULL "
            "ORDER BY time, event_id",
            chosen=choose_origins(self._snapshot, None, label),
        )
        return located.to_pylist(), np.asarray(located["time_us"]), np.asarray(located["latitude"])

    def _later_events(self, origin: Origin, event_id: str) -> list[Row]:
        settings = self._method.aftershocks
        if not settings.days:
            return []
        located, times_us, latitudes = self._hypocentres
        reach_deg = settings.radius_km / 100 if settings.radius_km else USUAL_REACH_DEG
        after_days = (times_us - origin.time_us) / 86400e6
        near = np.abs(latitudes - origin.latitude) <= reach_deg
        later = np.flatnonzero(near & (after_days > 0) & (after_days <= settings.days))
        rows = [dict(located[row]) for row in later]
        self.parents.update([row.pop("run_id") for row in rows])
        return [row for row in rows if row["event_id"] != event_id]


def _origin(row: EventRow) -> Origin:
    time_us = round(row["time"].timestamp() * 1e6)
    has_depth = row["depth_km"] is not None
    depth_km = row["depth_km"] if has_depth else ASSUMED_DEPTH_KM
    return Origin(
        str(row["origin_id"]), time_us, row["latitude"], row["longitude"], depth_km, has_depth
    )


def _duration_s(group: Group) -> float:
    """No window of the group ends later than this after the origin, its padding included."""
    regional = is_regional(group)
    farthest_km = group.data.max_distance_km or (MAX_REGIONAL_KM if regional else np.inf)
    travel_s = min(farthest_km, HALF_CIRCUMFERENCE_KM) / SLOWEST_KM_S
    ringing_s = 1 / (group.band.fmin_hz or (0.005 if regional else 0.002))
    return (
        travel_s + max(group.window.start_s or 0, 0) + (group.window.length_s or 0) + 5 * ringing_s
    )
