"""What `fetch` is asked for."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

from quakeledger.schema.errors import InputError

SLOWEST_WAVE_KM_S = 2.5
CODA_S = 60.0
_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "radius_km": (0.001, 20015),
    "min_magnitude": (-10, 10),
    "max_magnitude": (-10, 10),
    "max_distance_km": (0.001, 20015),
    "before_s": (0, 86400),
    "after_s": (1, 86400),
}


def utc_time(value: str | datetime | None, flag: str) -> datetime | None:
    if value is None:
        return None
    try:
        time = value if isinstance(value, datetime) else datetime.fromisoformat(value.strip())
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f"{flag} '{value}' is not a time. Write 2020-03-01 or 2020-03-01T12:00:00, in UTC."
        ) from None


@dataclass(frozen=True, kw_only=True)
class FetchRequest:
    provider: str
    data_provider: str
    start: datetime | None
    end: datetime | None
    event_id: str | None
    where: str | None
    min_magnitude: float | None
    max_magnitude: float | None
    latitude: float | None
    longitude: float | None
    radius_km: float | None
    event_type: str | None = None
    picks: bool
    network: str
    station: str
    location: str
    channel: str
    max_distance_km: float
    before_s: float
    after_s: float | None
    stations: bool
    waveforms: bool

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} is {value:g}. Give a value from {low} to {high}.")
        ways = [self.start or self.end, self.event_id, self.where]
        if sum(map(bool, ways)) != 1 or bool(self.start) != bool(self.end):
            raise InputError(
                "Choose the events in one way: --start and --end, or --event-id, or --where for "
                "events that the catalogue already holds."
            )
        if self.start and self.end and self.start >= self.end:
            raise InputError("--start must come before --end. Swap them.")
        circle = [self.latitude, self.longitude, self.radius_km]
        if circle.count(None) in (1, 2):
            raise InputError("Give --latitude, --longitude and --radius-km together, or none.")
        limits = [self.radius_km, self.min_magnitude, self.max_magnitude, self.event_type]
        if not self.start and any(limit is not None for limit in limits):
            raise InputError("Limits of place, magnitude and type need --start and --end.")
        if self.where and not self.stations:
            raise InputError("--where with --events-only leaves nothing to fetch. Drop one.")

    @property
    def length_after_s(self) -> float:
        return self.after_s or math.ceil(self.max_distance_km / SLOWEST_WAVE_KM_S + CODA_S)
