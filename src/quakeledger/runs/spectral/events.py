"""The events of a run, each with a digest of all that the catalogue says about it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from quakeledger.access.decisions import Decisions
from quakeledger.access.hypocentres import BestPicks, origin_problem
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.geodesy import KM_PER_DEGREE, unit_vectors
from quakeledger.compute.spectral.transform import RUN_IN_CYCLES
from quakeledger.compute.spectral.windows import LARGE, Sizing, window_length_s
from quakeledger.runs.spectral.setups import SpectraSetup
from quakeledger.schema.arrow import floats
from quakeledger.schema.conventions import VP_OVER_VS
from quakeledger.schema.decisions import Decision
from quakeledger.schema.run import digest

# No crustal S wave is slower than this on its way to a distant station.
SLOWEST_KM_S = 2.5
SLACK_S = 2.0
# An event with a time but no place has waveforms if any lie within this of it.
UNPLACED_S = 60.0
NO_WAVEFORMS = "no_waveforms", "no ingested waveform covers its time"

_LAST_PICKS = f"""
    SELECT event_id, max((time_us / 1e6 - origin_s) * if(wave = 'P', {VP_OVER_VS}, 1)) AS last_s
    FROM best JOIN chosen USING (event_id) GROUP BY event_id
"""
_PICKS = """
    SELECT event_id, sum(md5_number_lower(pick_id))::VARCHAR AS picks,
           bool_or(weight IS DISTINCT FROM 0 AND station IN (SELECT station FROM waveforms))
               AS usable
    FROM best GROUP BY event_id
"""
# Sums of hashes, so that order does not matter and equal rows do not cancel.
_RECORDED = """
    WITH files AS (
        SELECT sha256, epoch(min(start_time)) AS first, epoch(max(end_time)) AS last, run_id,
               list_distinct(list(network || '.' || station)) AS sites,
               sum(md5_number_lower(concat_ws('|', sha256, network, station, location, channel,
                   recorded_id, epoch_us(start_time), 'u', units, sensitivity,
                   'h', header_epoch_id))) AS hash
        FROM waveforms SEMI JOIN (
            SELECT sha256 FROM waveforms GROUP BY sha256
            HAVING epoch(max(end_time)) >= (SELECT min(start) FROM spans)
               AND epoch(min(start_time)) <= (SELECT max(stop) FROM spans)
        ) USING (sha256) GROUP BY sha256, run_id
    ), epochs AS (
        SELECT network || '.' || station AS site, run_id,
               coalesce(epoch(start_time), '-inf') AS first,
               coalesce(epoch(end_time), 'inf') AS last,
               sum(md5_number_lower(epoch_id)) AS hash
        FROM stations WHERE NOT coalesce(from_header, false) GROUP BY ALL
    ), read AS (
        SELECT event_id, origin_s, sites, hash, run_id
        FROM spans JOIN files ON first <= spans.stop AND last >= spans.start
    ), described AS (
        SELECT event_id, hash, run_id
        FROM (SELECT DISTINCT event_id, origin_s, unnest(sites) AS site FROM read)
        JOIN epochs USING (site) WHERE first <= origin_s AND origin_s < last
    )
    SELECT event_id, sum(hash)::VARCHAR AS recorded, list_distinct(list(run_id)) AS run_ids,
           {sites} AS sites
    FROM (SELECT event_id, hash, run_id, sites FROM read UNION ALL BY NAME FROM described)
    GROUP BY event_id
"""


class Event(NamedTuple):
    """`time`, and the span in which its windows must lie, are POSIX seconds.

    `problem` is the code and the reason, if it has no waveforms or no origin to use.
    """

    event_id: str
    origin_id: str | None
    time: float
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float
    start: float
    stop: float
    problem: tuple[str, str] | None
    spectra_key: str
    has_picks: bool
    decisions: tuple[Decision, ...]


class ChosenEvents:
    """`origins` are rows of `choose_origins`, from the label `origin` if there is one."""

    def __init__(self, snapshot: Snapshot, origins: pa.Table, origin: str | None = None) -> None:
        self.snapshot = snapshot
        self._origins = origins
        self._origin = origin
        self.event_ids: list[str] = origins["event_id"].to_pylist()
        self.picks = BestPicks(snapshot, self.event_ids)
        self._decisions = Decisions(snapshot)
        self._run_ids = {*origins["run_id"].drop_null().to_pylist()}
        self._time_s = floats(origins, "time") / 1e6
        self._numbers = {
            name: floats(origins, name)
            for name in ("latitude", "longitude", "depth_km", "magnitude")
        }

    @property
    def parents(self) -> set[str]:
        return self._run_ids.union(self.picks.run_ids)

    def events(self, setup: SpectraSetup) -> list[Event]:
        """In order of time. It adds the runs behind their recordings to `parents`."""
        start, stop = self._spans(setup)
        start = np.where(np.isnan(stop), self._time_s - UNPLACED_S, start)
        stop = np.where(np.isnan(stop), self._time_s + UNPLACED_S, stop)
        decided = list(map(self._decisions.of, self.event_ids, self._time_s.tolist()))
        for row, own in enumerate(decided):
            for window in (each for each in own if each.action == "window"):
                if window.start and window.end:  # its noise window is as long
                    start[row] -= 2 * (window.end - window.start)
                    stop[row] = max(stop[row], window.end + SLACK_S)
        spans = {"event_id": self._origins["event_id"], "origin_s": self._time_s}
        spans_table = pa.table(spans | {"start": start, "stop": stop}).filter(np.isfinite(stop))
        sites = "list_distinct(flatten(list(sites)))" if self._decisions else "NULL"
        coming = self.snapshot.begin_query(_RECORDED.format(sites=sites), spans=spans_table)
        picks, usable = (_by_event(self._pick_summary, name) for name in ("picks", "usable"))
        identities, found = self._identities, coming()
        self._run_ids.update(*found["run_ids"].to_pylist())
        recorded, sites_of = _by_event(found, "recorded"), _by_event(found, "sites")
        setup_keys = [setup.key(has_picks) for has_picks in (False, True)]
        sized = setup.method.window.length_per_magnitude_s > 0 or setup.method.suit_size
        numbers = np.column_stack([self._time_s, *self._numbers.values(), start, stop]).tolist()
        events = []
        for (event_id, origin_id, flaw), values, own in zip(
            identities, numbers, decided, strict=True
        ):
            origin = values[: 5 if sized or values[4] >= LARGE else 4]
            problem = ("no_origin", flaw) if flaw else None
            # Picks, or a label of origins, show that a result is expected of an event with no time.
            is_expected = math.isnan(origin[0]) and (event_id in picks or self._origin)
            if event_id not in recorded and not is_expected:
                problem = NO_WAVEFORMS
            facts = [origin_id, origin, problem, picks.get(event_id), recorded.get(event_id)]
            has_picks = bool(usable.get(event_id))
            own = own and _bearing_on(sites_of.get(event_id, ()), own)
            key = digest([setup_keys[has_picks], event_id, facts, *own])[:32]
            events.append(Event._make([event_id, origin_id, *values, problem, key, has_picks, own]))
        return events

    @cached_property
    def _identities(self) -> list[tuple[str, str | None, str | None]]:
        columns = self._origins.select(
            ["event_id", "origin_id", "latitude", "longitude", "depth_km", "time_precision_s"]
        )
        rows = columns.append_column("time", self._origins["time"].cast(pa.int64())).to_pylist()
        return [
            (row["event_id"], row["origin_id"], origin_problem(row, self._origin)) for row in rows
        ]

    @cached_property
    def _pick_summary(self) -> pa.Table:
        return self.snapshot.query(_PICKS, best=self.picks.table)

    @cached_property
    def _last_picks_s(self) -> np.ndarray:
        chosen = pa.table({"event_id": self._origins["event_id"], "origin_s": self._time_s})
        found = self.snapshot.query(_LAST_PICKS, best=self.picks.table, chosen=chosen)
        return np.array(list(map(_by_event(found, "last_s").get, self.event_ids)), float)

    def _spans(self, setup: SpectraSetup) -> tuple[np.ndarray, np.ndarray]:
        method, window = setup.method, setup.method.window
        epicentral_km = self._farthest_station_km(method.stations.max_distance_km)
        reach_km = np.hypot(epicentral_km, self._numbers["depth_km"])
        slowest = min(SLOWEST_KM_S, method.arrivals.s_velocity_km_s or SLOWEST_KM_S)
        picked_s = self._last_picks_s
        top_speed = np.where(np.isnan(picked_s), setup.unpicked_model.layers[0].vs_km_s, slowest)
        last_s = np.fmax(reach_km / np.minimum(slowest, top_speed), picked_s)
        last_s *= window.coda_lapse or 1.0
        length_s = window_length_s(method, reach_km, self._numbers["magnitude"])
        run_in_s = RUN_IN_CYCLES * np.minimum(
            1 / Sizing.of(method, self._numbers["magnitude"]).fmin_hz, length_s
        )
        before_s = length_s + run_in_s + window.noise_gap_s + window.before_s
        return self._time_s - before_s - SLACK_S, self._time_s + last_s + length_s + SLACK_S

    def _farthest_station_km(self, limit_km: float) -> np.ndarray:
        """On a sphere; a station beyond the limit does not count."""
        sites = self.snapshot.query(
            "SELECT DISTINCT latitude, longitude FROM stations WHERE latitude IS NOT NULL"
        )
        epicentres = unit_vectors(self._numbers["latitude"], self._numbers["longitude"])
        farthest = np.zeros(len(self.event_ids))
        for site in unit_vectors(floats(sites, "latitude"), floats(sites, "longitude")):
            km = KM_PER_DEGREE * np.degrees(np.arccos(np.clip(epicentres @ site, -1, 1)))
            farthest = np.where(km <= 1.01 * limit_km, np.maximum(km, farthest), farthest)
        return farthest


def _bearing_on(sites: Sequence[str], decisions: Sequence[Decision]) -> tuple[Decision, ...]:
    return tuple(d for d in decisions if any(d.pattern.matches(*s.split(".", 1)) for s in sites))


def _by_event(table: pa.Table, column: str) -> dict[str, Any]:
    return dict(zip(table["event_id"].to_pylist(), table[column].to_pylist(), strict=True))
