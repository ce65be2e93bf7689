"""Reports and stored origins, reduced to what matching compares."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from statistics import median
from typing import NamedTuple

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.matching.identifiers import id_key, series_of
from quakeledger.schema.conventions import VP_OVER_VS
from quakeledger.schema.reported import ReportedEvent, wave_of
from quakeledger.schema.rows import Row

LONGEST_TRAVEL_S = 180.0
NARROW_WINDOW_S = 60.0
COARSE_S = 3600.0


class OriginEstimate(NamedTuple):
    """The origin time lies from `early` to `late`, in seconds since 1970.

    With no reported `time`, those bounds come from the picks or the recordings, if there are any.
    """

    key: str | None
    series: str | None
    time: float | None
    early: float | None
    late: float | None
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    magnitude: float | None

    @property
    def span_s(self) -> float:
        return float("inf") if self.early is None or self.late is None else self.late - self.early

    @property
    def placed(self) -> bool:
        return self.latitude is not None and self.longitude is not None

    @property
    def date_only(self) -> bool:
        return self.time is not None and self.span_s > COARSE_S

    @property
    def likely_time(self) -> float | None:
        if self.time is not None or self.early is None or self.late is None:
            return self.time
        return (self.early + self.late) / 2 if self.span_s <= NARROW_WINDOW_S else self.late


class OriginRecord(NamedTuple):
    """Where a estimate came from. `run_id` is None within the run being made."""

    sha256: str | None
    line: int | None
    label: str | None
    run_id: str | None


def _estimate(
    reported_id: str | None,
    id_source: str | None,
    time: float | None,
    precision_s: float | None,
    early: float | None,
    late: float | None,
    *place_and_size: float | None,
) -> OriginEstimate:
    if time is not None:
        # A time may have been cut or rounded, but a date is never rounded up.
        step = precision_s or 0.0
        early, late = time - (step / 2 if step < COARSE_S else 0), time + step
    key = id_key(reported_id)
    return OriginEstimate(key, series_of(key, id_source), time, early, late, *place_and_size)


def _epoch(time: datetime | None) -> float | None:
    return None if time is None else time.timestamp()


def origins_of(report: ReportedEvent) -> list[Row]:
    """At least one row. Those with no time get the bounds that the report's picks imply."""
    origins = report.tables.get("origins") or [{}]
    if any(origin.get("time") for origin in origins):
        return origins
    return [origin | _bounds_from_picks(report.tables.get("picks", [])) for origin in origins]


def _bounds_from_picks(picks: list[Row]) -> Row:
    if not picks:
        return {}
    picks = sorted(picks, key=lambda pick: pick["time"], reverse=True)
    first = picks[-1]["time"]
    arrivals = {(p.get("station"), p.get("wave") or wave_of(p.get("phase"))): p for p in picks}
    # Wadati: S minus P gives the travel time of P, and so each station's origin time.
    leads_s = [
        (s["time"] - p["time"]).total_seconds() / (VP_OVER_VS - 1)
        - (p["time"] - first).total_seconds()
        for (station, wave), p in arrivals.items()
        if wave == "P" and (s := arrivals.get((station, "S"))) and s["time"] > p["time"]
    ]
    most, least = LONGEST_TRAVEL_S, 0.0
    if leads_s and (lead := median(leads_s)) > 0:
        most, least = 1.25 * lead + 2, max(0.75 * lead - 2, 0)
    return {
        "earliest_time": first - timedelta(seconds=most),
        "latest_time": first - timedelta(seconds=least),
    }


def reported_origins(report: ReportedEvent) -> list[OriginEstimate]:
    sizes = [row.get("magnitude") for row in report.tables.get("magnitudes", [])] + [
        row.get("mw")
        for table in ("source_parameters", "moment_tensors")
        for row in report.tables.get(table, [])
    ]
    magnitude = next((size for size in sizes if size is not None), None)
    return [
        _estimate(
            report.reported_id,
            report.id_source,
            _epoch(origin.get("time")),
            origin.get("time_precision_s"),
            _epoch(origin.get("earliest_time")),
            _epoch(origin.get("latest_time")),
            origin.get("latitude"),
            origin.get("longitude"),
            origin.get("depth_km"),
            magnitude,
        )
        for origin in origins_of(report)
    ]


def stored_origins(snapshot: Snapshot) -> Iterator[tuple[str, OriginEstimate, OriginRecord]]:
    """Superseded origins count too: a label's next version must find the same events."""
    table = snapshot.query(
        f"""
        SELECT event_id, sha256, line, label, run_id, reported_id, id_source,
               epoch(time), time_precision_s, epoch(earliest_time), epoch(latest_time),
               latitude, longitude, depth_km, size
        FROM {snapshot.history("origins", retracted=False)} LEFT JOIN (
            SELECT event_id, run_id, first(magnitude ORDER BY priority DESC, magnitude) AS size
            FROM {snapshot.history("magnitudes", retracted=False)} GROUP BY ALL
        ) USING (event_id, run_id)
        ORDER BY revision, line, event_id, origin_id
        """
    )
    for row in zip(*(column.to_pylist() for column in table.columns), strict=True):
        yield row[0], _estimate(*row[5:]), OriginRecord(*row[1:5])
