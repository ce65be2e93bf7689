"""The origin and the picks that a run uses for each event."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from functools import cached_property
from itertools import accumulate, islice, pairwise, starmap
from operator import attrgetter
from typing import NamedTuple

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot, listing
from quakeledger.schema.errors import InputError
from quakeledger.schema.reported import COARSEST_TIME_S, Priority
from quakeledger.schema.rows import EventRow, from_columns, grouped

_ORIGIN_COLUMNS = (
    "origin_id",
    "time",
    "latitude",
    "longitude",
    "depth_km",
    "run_id",
    "time_precision_s",
)


# A pick that the analyst made after excluding the others stands.
_NOT_EXCLUDED = f"""
    ANTI JOIN (
        SELECT event_id AS only_event, network AS networks, station AS stations, wave AS only_wave,
               start_time AS since, end_time AS until, revision AS decided, action
        FROM decisions
        WHERE action = 'exclude_pick' OR (action = 'exclude' AND location = '*' AND channel = '*')
    ) ON coalesce(only_event = event_id, true) AND upper(station) GLOB stations
        AND (coalesce(network, '') = '' OR upper(network) GLOB networks)
        AND coalesce(only_wave = wave, true) AND coalesce(time >= since, true)
        AND coalesce(time < until, true)
        AND NOT (action = 'exclude_pick' AND priority = {Priority.DECIDED.value}
                 AND revision > decided)
"""


def choose_origins(
    snapshot: Snapshot, event_ids: Collection[str] | None = None, origin: str | None = None
) -> pa.Table:
    """The rows of `events`, or of some, in order of time, with the origin of choice.

    That is the preferred one, or the one stored under the label (or label@REV) `origin`. An
    event that the label lacks keeps its row, with a NULL origin: see `origin_problem`. `run_id`
    is the run that wrote the origin.
    """
    if event_ids is None:
        events = snapshot.select_events()
    else:
        sql = "FROM events SEMI JOIN wanted USING (event_id) ORDER BY time, event_id"
        events = snapshot.query(sql, wanted=listing("event_id", event_ids))
    if origin is None:
        return events
    if not snapshot.has(origin, "origins"):
        holders = [label for label in snapshot.labels if snapshot.has(label, "origins")]
        remedy = f"Choose from: {', '.join(holders)}." if holders else "Run `locate` first."
        raise InputError(f"The label '{origin}' holds no origins. {remedy}")
    replaced = ", ".join(f"chosen.{name} AS {name}" for name in _ORIGIN_COLUMNS)
    return snapshot.query(
        f"""
        SELECT selected.* REPLACE ({replaced})
        FROM selected LEFT JOIN (
            FROM {snapshot.relation("origins", origin)} QUALIFY row_number() OVER (
                PARTITION BY event_id ORDER BY priority DESC NULLS LAST, origin_id) = 1
        ) AS chosen USING (event_id)
        ORDER BY selected.time, selected.event_id
        """,
        selected=events,
    )


def origin_problem(event: EventRow, origin: str | None = None) -> str | None:
    """Why a row of `choose_origins` cannot be used, if it cannot. The code is `no_origin`."""
    if origin is not None and event["origin_id"] is None:
        return f"'{origin}' holds no origin for this event"
    needed = ("time", "latitude", "longitude", "depth_km")
    if missing := [name for name in needed if event.get(name) is None]:
        return f"its origin has no {', '.join(missing)}; `locate` can find one from picks"
    if (step_s := event.get("time_precision_s") or 0) > COARSEST_TIME_S:
        return f"its origin time is known only to {step_s:g} s; `locate` can find one from picks"
    return None


class Pick(NamedTuple):
    """`network` is empty where the bulletin gives none. `time_us` counts from 1970, in UTC."""

    pick_id: str
    network: str
    station: str
    wave: str
    time_us: int
    weight: float | None
    uncertainty_s: float | None
    polarity: int | None
    run_id: str
    location: str | None
    channel: str | None

    def names(self, location: str | None, channel: str | None) -> int:
        """How well it names a sensor: most by the location code, then by the instrument's."""
        same_kind = bool(channel and self.channel and self.channel[:2] == channel[:2])
        return 2 * (self.location is not None and self.location == location) + same_kind


class EventPicks:
    """One event's picks, best first."""

    def __init__(self, picks: list[Pick]) -> None:
        self.all = picks
        self._candidates = grouped(picks, attrgetter("station", "wave"))

    def find(
        self, network: str | None, station: str, wave: str, sensor: tuple[str, ...] = ()
    ) -> Pick | None:
        """The best "P" or "S" pick at a station. An empty network code matches any.

        Of equally good ones, that made on the `sensor` (its location and instrument) comes first.
        """
        found = self._candidates.get((station, wave), [])
        if len(found) != 1 or found[0].network != network:
            found = [p for p in found if p.network == network or not (p.network and network)]
        if len(found) > 1 and sensor:
            equals = (pick for pick in found if pick.network == found[0].network)
            return max(equals, key=lambda pick: pick.names(*sensor))
        return found[0] if found else None


def picks_by_event(rows: pa.Table) -> dict[str, EventPicks]:
    """From `BestPicks.rows_of`. Any other event has none."""
    picks = iter(from_columns(Pick, *(rows[name].to_pylist() for name in Pick._fields)))
    counts = Counter(rows["event_id"].to_pylist())
    found = {name: EventPicks(list(islice(picks, count))) for name, count in counts.items()}
    return defaultdict(lambda: EventPicks([]), found)


class BestPicks:
    """The best P and S pick of each event at each sensor, held in columns until asked for.

    Best is the highest priority, then the newest run, a weight above zero, and the earliest time.
    A pick of weight zero is kept if it is the only one. One that its source withdrew is not, nor
    one that an analyst excluded, alone or with its whole station.
    """

    def __init__(self, snapshot: Snapshot, event_ids: Collection[str]) -> None:
        standing = "priority DESC NULLS LAST, revision DESC, coalesce(weight = 0, false)"
        is_decided = not snapshot.is_empty("decisions")
        site = "event_id, coalesce(network, ''), station, wave"
        self._fetched = snapshot.begin_query(
            f"""
            SELECT event_id, pick_id, coalesce(network, '') AS network, station, wave,
                   epoch_us(time) AS time_us, weight, uncertainty_s, polarity, run_id,
                   location, channel
            FROM picks SEMI JOIN wanted USING (event_id) {_NOT_EXCLUDED * is_decided}
            WHERE wave IN ('P', 'S') AND time IS NOT NULL AND station IS NOT NULL
              AND priority IS DISTINCT FROM {Priority.REJECTED.value}
            QUALIFY rank() OVER (PARTITION BY {site} ORDER BY {standing}) = 1
                AND row_number() OVER (
                    PARTITION BY {site}, coalesce(location, '')
                    ORDER BY {standing}, time, pick_id) = 1
            ORDER BY event_id, {standing}, time, pick_id
            """,
            wanted=listing("event_id", event_ids),
        )

    @cached_property
    def table(self) -> pa.Table:
        return self._fetched().combine_chunks()

    @cached_property
    def _spans(self) -> dict[str, range]:
        counts = Counter(self.table["event_id"].to_pylist())
        edges = pairwise(accumulate(counts.values(), initial=0))
        return dict(zip(counts, starmap(range, edges), strict=True))

    def rows_of(self, event_ids: Iterable[str]) -> pa.Table:
        """Far cheaper to send to a worker than the picks themselves."""
        rows = [row for name in event_ids for row in self._spans.get(name, ())]
        return self.table.take(pa.array(rows, pa.int64()))

    def of_event(self, event_id: str) -> EventPicks:
        return picks_by_event(self.rows_of([event_id]))[event_id]

    @property
    def run_ids(self) -> list[str]:
        """The runs that wrote these picks."""
        return sorted(self.table["run_id"].unique().to_pylist())
