"""What a simulated sequence is made of."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from quakeledger.schema.settings import Settings, spelling

MAX_RECORD_SAMPLES = 1_000_000
_AFTER_S_WAVE_S = 10.0
# The defaults of earth = "rough".
ROUGH_EARTH = {
    "mw_min": 1.6,
    "mw_max": 4.2,
    "b_value": 0.4,
    "spread_km": 5.0,
    "depth_min_km": 3.0,
    "clusters": 8,
    "location_error_km": 0.3,
    "directivity": 0.4,
    "q": 150.0,
    "q_exponent": 0.5,
    "shallow_t_star_s": 0.015,
    "coda_share": 0.6,
    "amplitude_scatter": 0.15,
    "kappa_max_s": 0.04,
    "site_scatter": 0.2,
    "site_resonance": 3.0,
    "noise_m_s": 2e-8,
    "noise_exponent": 1.0,
    "microseism_m_s": 3e-7,
}


class Simulation(Settings):
    """An event depends on the seed and on its own number, never on how many others there are."""

    earth: Literal["smooth", "rough"] = Field(
        default="smooth", description="rough changes the defaults to those of an awkward Earth"
    )
    seed: int = Field(default=0, ge=0, lt=2**32, description="Random seed")
    events: int = Field(default=30, ge=1, le=1_000_000, description="Number of events")
    first_event: int = Field(
        default=1, ge=1, le=1_000_000, description="Number of the first one written"
    )
    start: datetime = Field(
        default=datetime(2024, 1, 1, tzinfo=UTC), description="Start of event 1's record"
    )
    interval_s: int = Field(
        default=300, gt=0, le=31_000_000, description="Time from one event to the next"
    )
    latitude: float = Field(default=42.0, ge=-90, le=90, description="Centre of the sequence")
    longitude: float = Field(default=13.0, ge=-180, le=180, description="Centre of the sequence")
    spread_km: float = Field(
        default=2.0, ge=0, description="Epicentres lie within this of the centre"
    )
    depth_min_km: float = Field(default=5.0, gt=0, description="Shallowest source")
    depth_max_km: float = Field(default=12.0, gt=0, le=700, description="Deepest source")

    clusters: int = Field(default=0, ge=0, description="Events gather at this many places; 0: none")
    cluster_km: float = Field(
        default=0.3, ge=0, description="Standard deviation about such a place"
    )
    location_error_km: float = Field(
        default=0.0, ge=0, le=100, description="Standard error of the reported origin, on each axis"
    )
    b_value: float = Field(default=0.0, ge=0, le=3, description="Of the sizes; 0 is uniform")
    mw_min: float = Field(default=2.2, ge=-3, description="Smallest Mw")
    mw_max: float = Field(default=3.6, le=7, description="Largest Mw")
    stress_drop_min_mpa: float = Field(
        default=0.5, ge=1e-4, description="Lowest stress drop; log-uniform"
    )
    stress_drop_max_mpa: float = Field(default=5.0, gt=0, le=1e6, description="Highest stress drop")
    scaling: float = Field(
        default=0.0,
        ge=-1,
        le=1,
        description="Slope of log stress drop on log M0, about the middle Mw",
    )
    directivity: float = Field(
        default=0.0, ge=0, le=0.9, description="Highest net rupture speed, as a share of vs"
    )
    shape: Literal["brune", "boatwright"] = Field(default="brune", description="Source spectrum")
    k: float = Field(
        default=0.3724, ge=0.01, le=10, description="fc = k v / radius, with each wave's own v"
    )

    vp_km_s: float = Field(default=6.0, gt=0, le=15, description="P speed of the half-space")
    vs_km_s: float = Field(default=3.5, ge=0.1, description="S speed")
    density_kg_m3: float = Field(default=2700.0, ge=800, le=7000, description="Density")
    q: float = Field(
        default=400.0, ge=1, description="Q of both waves; t* = travel time / Q + kappa"
    )
    q_exponent: float = Field(default=0.0, ge=0, le=0.9, description="Q(f) = q f^q_exponent")
    shallow_t_star_s: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="More t* for the shallowest source; it falls by e in 3 km",
    )
    coda_share: float = Field(default=0.0, ge=0, le=1, description="Of each wave's energy")
    coda_coherence: float = Field(
        default=0.6,
        ge=0,
        le=1,
        description="Share of the coda's energy that a cluster has in common",
    )
    amplitude_scatter: float = Field(
        default=0.1,
        ge=0,
        le=2,
        description="Standard deviation of log10 amplitude, per record and wave",
    )

    stations: int = Field(
        default=15, ge=1, le=999, description="Number of three-component stations"
    )
    distance_min_km: float = Field(
        default=10.0, ge=0, description="Nearest station, from the centre"
    )
    distance_max_km: float = Field(default=45.0, gt=0, le=1000, description="Farthest station")
    kappa_min_s: float = Field(default=0.005, ge=0, description="Lowest station kappa")
    kappa_max_s: float = Field(default=0.015, ge=0, le=1, description="Highest station kappa")
    site_scatter: float = Field(
        default=0.0,
        ge=0,
        le=2,
        description="Standard deviation of log10 site gain; the mean is zero",
    )
    site_resonance: float = Field(
        default=1.0,
        ge=1,
        le=100,
        description="Height of each site's resonance at 2 to 12 Hz; 1 is none",
    )

    sampling_hz: int = Field(default=100, ge=1, le=4000, description="Samples per second")
    natural_hz: float = Field(
        default=1.0, ge=1e-3, le=100, description="The sensor's natural frequency"
    )
    duration_s: int = Field(default=60, gt=0, description="Length of an event's record")
    before_s: float = Field(
        default=20.0, ge=0, description="How much of it precedes the origin time"
    )
    noise_m_s: float = Field(
        default=5e-8, ge=0, le=1, description="Rms of noise in ground velocity"
    )
    noise_exponent: float = Field(
        default=0.0, ge=-2, le=2, description="That noise's power falls as f to this; 0 is white"
    )
    microseism_m_s: float = Field(default=0.0, ge=0, le=1, description="Rms of noise around 0.2 Hz")
    offset_counts: int = Field(
        default=500, ge=0, le=2**27, description="Largest offset of a channel"
    )
    clip_counts: int = Field(
        default=2**28, gt=0, le=2**28, description="The digitiser's full scale"
    )
    continuous: bool = Field(
        default=False, description="Write day files in an SDS tree, not one per event"
    )

    origins: bool = Field(default=True, description="Whether the QuakeML gives the true origin")
    picks: bool = Field(default=True, description="Whether it gives P and S picks")
    pick_error_s: float = Field(
        default=0.02, ge=0, le=10, description="Standard deviation of pick times"
    )

    @model_validator(mode="before")
    @classmethod
    def _rough_defaults(cls, values: Any) -> Any:
        is_rough = isinstance(values, Mapping) and spelling(values.get("earth")) == "ROUGH"
        return ROUGH_EARTH | dict(values) if is_rough else values

    @field_validator("start")
    @classmethod
    def _in_utc(cls, start: datetime) -> datetime:
        if start.microsecond or not 1970 <= start.year < 2200:
            raise ValueError("give a whole second from 1970 to 2199")
        return start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC)

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for low in (name for name in type(self).model_fields if "_min" in name):
            self.check_order(low, low.replace("_min", "_max"))
        if self.vp_km_s <= self.vs_km_s * math.sqrt(4 / 3):
            raise ValueError("no solid has so low a vp_km_s for its vs_km_s. Set both")
        if not (self.origins or self.picks):
            raise ValueError("with neither origins nor picks, events have no time. Keep one")
        return self

    @model_validator(mode="after")
    def _check_records(self) -> Self:
        last_s_wave_s = self.before_s + 1 + self.longest_path_km / self.vs_km_s
        needed_s = math.ceil(last_s_wave_s + _AFTER_S_WAVE_S)
        if self.duration_s < needed_s:
            raise ValueError(f"the last S wave falls off the record. Set duration_s={needed_s}")
        if self.interval_s < self.duration_s:
            raise ValueError(f"records would overlap. Set interval_s={self.duration_s} or more")
        if self.record_samples > MAX_RECORD_SAMPLES:
            raise ValueError(
                f"a record is limited to {MAX_RECORD_SAMPLES:,} samples. Lower duration_s or "
                "sampling_hz"
            )
        if self.record_start_s(self.numbers[-1]) > datetime(2200, 1, 1, tzinfo=UTC).timestamp():
            raise ValueError("the sequence runs past the year 2199. Lower interval_s")
        return self

    @property
    def numbers(self) -> range:
        return range(self.first_event, self.first_event + self.events)

    @property
    def longest_path_km(self) -> float:
        return math.hypot(self.distance_max_km + self.spread_km, self.depth_max_km)

    @property
    def record_samples(self) -> int:
        return self.duration_s * self.sampling_hz

    def record_start_s(self, number: int) -> int:
        """When an event's record starts, in seconds from 1970."""
        return int(self.start.timestamp()) + (number - 1) * self.interval_s
