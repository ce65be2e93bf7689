"""Rows as they pass between layers. A test holds each type's keys to its table's columns."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from datetime import datetime
from itertools import repeat
from typing import Any, TypeAlias, TypedDict, TypeVar

# For code that takes the rows of any table alike.
Row: TypeAlias = dict[str, Any]
Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")
Named = TypeVar("Named", bound=tuple[Any, ...])


class EventRow(TypedDict):
    """Until `origin_problem` has passed it, its time and place may be None."""

    event_id: str
    time: datetime
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float | None
    magnitude_type: str | None
    origin_id: str | None
    simulated: bool
    run_id: str
    event_type: str | None
    time_precision_s: float | None


class OriginRow(TypedDict, total=False):
    origin_id: str
    time: datetime | None
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    agency: str | None
    creation_time: datetime | None
    origin_type: str | None
    priority: int | None
    earliest_time: datetime
    latest_time: datetime
    rms_s: float | None
    gap_deg: float | None
    time_error_s: float | None
    horizontal_error_km: float | None
    depth_error_km: float | None
    n_picks: int | None
    event_type: str | None
    time_precision_s: float | None
    simulated: bool


class MagnitudeRow(TypedDict, total=False):
    origin_id: str | None
    magnitude: float | None
    magnitude_type: str | None
    uncertainty: float | None
    n_stations: int | None
    agency: str | None
    priority: int | None


class PickRow(TypedDict, total=False):
    network: str | None
    station: str
    location: str | None
    channel: str | None
    phase: str | None
    time: datetime
    uncertainty_s: float | None
    weight: float | None
    polarity: int | None
    priority: int | None


class InputRow(TypedDict):
    role: str
    format: str
    path: str
    relative_path: str | None
    sha256: str
    size_bytes: int | None
    stored: bool
    revision: int
    run_id: str


class EventRows(TypedDict, total=False):
    """What a source says of one event, by table."""

    origins: list[OriginRow]
    magnitudes: list[MagnitudeRow]
    picks: list[PickRow]
    moment_tensors: list[Row]


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """In order of first appearance. A key that never came gives an empty list."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def from_columns(kind: type[Named], *columns: Iterable[Any]) -> list[Named]:
    """Named tuples from a column for every field, for a third of what their constructor costs."""
    return list(map(tuple.__new__, repeat(kind), zip(*columns, strict=True)))
