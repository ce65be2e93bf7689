"""The requests of a fetch: events, then the channels near them, their samples and responses."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from quakeledger.compute.geodesy import KM_PER_DEGREE, geodesic
from quakeledger.ingest.fdsn import TOO_LARGE, Answer, Provider
from quakeledger.ingest.reader import Reading
from quakeledger.schema.errors import InputError
from quakeledger.schema.fetch_request import FetchRequest
from quakeledger.schema.reported import WITHDRAWN
from quakeledger.schema.rows import Row, grouped

SHORTEST_SPLIT = timedelta(seconds=30)
# A server that refuses everything as too large must not be asked without end.
MAX_SPLITS = 12


class Target(NamedTuple):
    """An event, and the span of time wanted around it."""

    name: str
    latitude: float
    longitude: float
    start: datetime
    end: datetime


class Channel(NamedTuple):
    network: str
    station: str
    location: str
    channel: str


def _stamp(time: datetime) -> str:
    return time.replace(tzinfo=None).isoformat(timespec="microseconds")


def _required(answer: Answer, what: str) -> Answer:
    if answer.status == TOO_LARGE:
        raise InputError(f"The server refuses {what} as too large. Ask for less: {answer.url}")
    if answer.problem and "includearrivals" in answer.url and answer.status in (400, 501):
        raise InputError(f"The server refuses {what} ({answer.problem}). Try without --picks.")
    if answer.problem:
        raise InputError(
            f"The request for {what} failed ({answer.problem}). Check that the provider has this "
            f"service and takes this query: {answer.url}"
        )
    return answer


def event_origins(provider: Provider, request: FetchRequest) -> list[Row]:
    """Each event's preferred origin, with its `event_id`."""
    query = {
        "eventid": request.event_id,
        "minmagnitude": request.min_magnitude,
        "maxmagnitude": request.max_magnitude,
        "latitude": request.latitude,
        "longitude": request.longitude,
        "maxradius": request.radius_km and request.radius_km / KM_PER_DEGREE,
        "eventtype": request.event_type,
        "includearrivals": request.picks or None,
    }
    query = {name: value for name, value in query.items() if value is not None}
    if request.start and request.end:
        answers = list(_events_between(provider, query, request.start, request.end))
    else:
        answers = [_required(provider.ask("event", None, **query), "the event")]
    origins = {
        (report.reported_id, origin["time"]): origin | {"event_id": report.reported_id}
        for answer in answers
        for report in provider.read(answer).reports
        for origin in report.rows.get("origins", [])[:1]
        if origin.get("event_type") != WITHDRAWN
    }
    return list(origins.values())


def _events_between(
    provider: Provider, query: Row, start: datetime, end: datetime, splits: int = 0
) -> Iterator[Answer]:
    answer = provider.ask("event", end, starttime=_stamp(start), endtime=_stamp(end), **query)
    if answer.status == TOO_LARGE and splits < MAX_SPLITS:
        middle = start + (end - start) / 2
        yield from _events_between(provider, query, start, middle, splits + 1)
        yield from _events_between(provider, query, middle, end, splits + 1)
    else:
        yield _required(answer, "the list of events")


def _station_query(targets: Sequence[Target]) -> tuple[datetime, Row]:
    start, end = min(t.start for t in targets), max(t.end for t in targets)
    return end, {"starttime": _stamp(start), "endtime": _stamp(end)}


def channel_epochs(provider: Provider, request: FetchRequest, targets: list[Target]) -> Reading:
    """One list for all the events, from a circle that holds each one's surroundings."""
    centre = targets[len(targets) // 2]
    latitudes, longitudes = [t.latitude for t in targets], [t.longitude for t in targets]
    spread_km = geodesic(centre.latitude, centre.longitude, latitudes, longitudes).distance_km.max()
    # The server measures on a sphere, so leave it a margin.
    radius_deg = 1.01 * (spread_km + request.max_distance_km) / KM_PER_DEGREE
    until, query = _station_query(targets)
    query |= {name: getattr(request, name) for name in Channel._fields}
    query |= {"latitude": centre.latitude, "longitude": centre.longitude, "level": "channel"}
    answer = provider.ask("station", until, maxradius=min(round(radius_deg, 4), 180), **query)
    return provider.read(_required(answer, "the list of stations"))


def channels_near(target: Target, epochs: list[Row], max_distance_km: float) -> list[Channel]:
    open_epochs = [
        epoch
        for epoch in epochs
        if (epoch["start_time"] or target.start) < target.end
        and (epoch["end_time"] or target.end) > target.start
    ]
    places = np.array([(e["latitude"], e["longitude"]) for e in open_epochs], float).reshape(-1, 2)
    distances_km = geodesic(target.latitude, target.longitude, *places.T).distance_km
    return sorted(
        {
            Channel(*(epoch[name] for name in Channel._fields))
            for epoch, distance_km in zip(open_epochs, distances_km, strict=True)
            if distance_km <= max_distance_km
        }
    )


def waveforms(
    provider: Provider, channels: list[Channel], start: datetime, end: datetime
) -> Iterator[tuple[list[Channel], Answer]]:
    """What is refused as too large is halved: first the channels, then the time."""
    bulk = [(*channel, _stamp(start), _stamp(end)) for channel in channels]
    answer = provider.ask("dataselect", end, bulk=bulk)
    if answer.status != TOO_LARGE or (len(channels) == 1 and end - start < 2 * SHORTEST_SPLIT):
        yield channels, answer
    elif half := len(channels) // 2:
        yield from waveforms(provider, channels[:half], start, end)
        yield from waveforms(provider, channels[half:], start, end)
    else:
        middle = start + (end - start) / 2
        yield from waveforms(provider, channels, start, middle)
        yield from waveforms(provider, channels, middle, end)


def by_station(channels: set[Channel]) -> list[list[Channel]]:
    return list(grouped(sorted(channels), lambda channel: channel[:2]).values())


def responses(provider: Provider, channels: list[Channel], targets: list[Target]) -> Answer:
    """For channels of one station."""
    until, query = _station_query(targets)
    codes = {
        name: ",".join(sorted({code or "--" for code in column}))
        for name, column in zip(Channel._fields, zip(*channels, strict=True), strict=True)
    }
    return provider.ask("station", until, level="response", **codes, **query)
