"""What instruments recorded, described so that a worker with no store can read it.

Times are POSIX seconds. `access/recordings.py` shows how these types are used.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from quakeledger.schema.decisions import BY_DECISION
from quakeledger.schema.rows import Row

if TYPE_CHECKING:
    import numpy as np

_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_TIME_POWERS = {"": 0, "/S": 1, "/S2": 2, "/S/S": 2, "/SS": 2, "S-1": 1, "S-2": 2}
STANDARD_GRAVITY = 9.80665
# What SEED's instrument code, the middle letter of a channel, says that a sensor measures.
UNITS_BY_CODE = {"H": "m/s", "P": "m/s", "N": "m/s2", "G": "m/s2"}
# No sensor lies deeper, or further from sea level.
DEEPEST_SENSOR_M = 12_500
# The codes of `Unusable` for a waveform file that may yet come back.
UNREADABLE = ("file_missing", "file_changed")


class Unusable(Exception):
    """A recording that cannot be used: `code` and `reason` go into `rejections`."""

    def __init__(self, code: str, reason: str, channel: str | None = None) -> None:
        super().__init__(code, reason, channel)
        self.code, self.reason, self.channel = code, reason, channel

    def __str__(self) -> str:
        return self.reason


def ground_motion(units: str | None) -> tuple[float, int] | None:
    """Metres per unit of length, and derivatives from displacement: nm/s gives (1e-9, 1)."""
    plain = (units or "").replace("µ", "u").replace("μ", "u").replace("²", "2").upper()
    plain = re.sub(r"[\s*^().]", "", plain.partition(" - ")[0])
    for pattern, short in (("MET(ER|RE)S?", "M"), ("SEC(OND)?S?", "S"), ("PER", "/")):
        plain = re.sub(pattern, short, plain)
    if plain in ("G", "GAL"):
        return (STANDARD_GRAVITY if plain == "G" else 1e-2), 2
    match = re.fullmatch(r"([CMUN]?M)(.*)", plain)
    if not match or match[2] not in _TIME_POWERS:
        return None
    return _METRES[match[1]], _TIME_POWERS[match[2]]


def sensor_elevation_m(epoch: Row) -> float | None:
    """StationXML and SEED give the sensor's elevation, but some networks put the ground's there.

    Headers and plain lists, which have no response, give the ground's.
    """
    elevation, depth = (
        value if value is not None and abs(value) < DEEPEST_SENSOR_M else None
        for value in (epoch.get("elevation_m"), epoch.get("depth_m"))
    )
    if not depth or elevation is None:
        return -depth if depth else elevation
    if (ground := epoch.get("ground_elevation_m")) is None:
        return elevation if epoch["response_id"] else elevation - depth
    return elevation - depth if abs(elevation - ground) < abs(depth) / 2 else elevation


class Stage(NamedTuple):
    """A row of `responses`, whose columns say what each field means."""

    kind: str
    variable: str | None = None
    gain: float | None = None
    gain_frequency_hz: float | None = None
    normalization: float | None = None
    normalization_frequency_hz: float | None = None
    zeros_real: list[float] | None = None
    zeros_imag: list[float] | None = None
    poles_real: list[float] | None = None
    poles_imag: list[float] | None = None
    numerator: list[float] | None = None
    denominator: list[float] | None = None
    symmetry: str | None = None
    input_rate_hz: float | None = None
    correction_s: float | None = None
    frequency_hz: list[float] | None = None
    amplitude: list[float] | None = None
    phase_deg: list[float] | None = None


@dataclass(frozen=True)
class Response:
    """From ground motion in `input_units` to counts. Equal IDs mean equal responses."""

    response_id: str
    input_units: str | None = field(compare=False)
    stages: tuple[Stage, ...] = field(compare=False, repr=False)
    sensitivity: float | None = field(default=None, compare=False)
    sensitivity_frequency_hz: float | None = field(default=None, compare=False)

    @classmethod
    def flat(cls, units: str, counts_per_unit: float) -> "Response":
        stage = Stage("sensitivity", gain=counts_per_unit)
        return cls(f"{counts_per_unit!r} per {units}", units, (stage,), counts_per_unit)

    @property
    def listed_band_hz(self) -> tuple[float, float]:
        """A stage that is a list says nothing beyond its ends."""
        lists = [stage.frequency_hz for stage in self.stages if stage.frequency_hz]
        return max(map(min, lists), default=0.0), min(map(max, lists), default=float("inf"))

    @cached_property
    def is_identity(self) -> bool:
        """Whether the samples are said to be ground motion in SI units already."""
        return self.sensitivity == 1 and self.response_id.startswith("1.0 per m")


class Copy(NamedTuple):
    """A place where a file's samples may be, and the hash that must be found there."""

    path: str
    sha256: str
    format: str


class WaveformFile(NamedTuple):
    sha256: str
    copies: tuple[Copy, ...]


class Segment(NamedTuple):
    """`end` is one sampling interval after the last sample."""

    start: float
    end: float
    rate_hz: float
    recorded_id: str
    file: WaveformFile


class Epoch(NamedTuple):
    """What is known of a channel at one time, and the rows of `stations` that say so.

    The elevation is the sensor's own.
    """

    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    response: Response | None = None
    epoch_ids: tuple[str, ...] = ()
    response_rate_hz: float | None = None
    conflict: str | None = None  # why the response cannot be believed


class Channel(NamedTuple):
    """`segments` are in order of time. `excluded` gives an analyst's grounds for that."""

    code: str
    epoch: Epoch
    segments: tuple[Segment, ...]
    excluded: str | None = None

    @property
    def rate_hz(self) -> float:
        return self.segments[0].rate_hz

    @property
    def response(self) -> Response:
        """Raises Unusable where there is none to believe."""
        if self.excluded:
            raise Unusable(BY_DECISION, self.excluded, self.code)
        if self.epoch.response is None:
            raise Unusable(
                "no_response",
                "no response covers this time; ingest the station's metadata, or the waveforms "
                "again with --aliases, --units or --sensitivity",
                self.code,
            )
        if self.epoch.conflict:
            remedy = "mend the metadata, or ingest a table with the true gain"
            raise Unusable("bad_response", f"{self.epoch.conflict}; {remedy}", self.code)
        return self.epoch.response

    def coverage(self, time: float) -> tuple[float, float] | None:
        """The start and end of the unbroken record around a time."""
        start, end, _, _, _ = self.segments[0]
        for segment in self.segments[1:]:
            if segment.start <= end + 0.5 / segment.rate_hz:
                end = max(end, segment.end)
            elif end < time:
                start, end = segment[:2]
        return (start, end) if start <= time <= end else None


class Instrument(NamedTuple):
    """One sensor's channels, in order of code. A station may have several instruments.

    The position is None where no metadata or header gives it.
    """

    network: str
    station: str
    location: str
    code: str
    channels: tuple[Channel, ...]
    latitude: float | None
    longitude: float | None
    elevation_m: float | None

    @property
    def name(self) -> str:
        return f"{self.network}.{self.station}.{self.location}.{self.code}"

    @property
    def is_accelerometer(self) -> bool:
        for channel in self.channels:
            response = channel.epoch.response
            if response and (motion := ground_motion(response.input_units)):
                return motion[1] == 2
        return self.code[1:2] in ("N", "G")

    @property
    def epoch_ids(self) -> list[str]:
        return sorted({name for channel in self.channels for name in channel.epoch.epoch_ids})

    @property
    def sha256s(self) -> list[str]:
        return sorted({part.file.sha256 for channel in self.channels for part in channel.segments})

    @property
    def determinants(self) -> list[object]:
        """All that decides its samples and their meaning, wherever the files are; for `digest`."""
        return [self.name] + [
            (
                channel.code,
                channel.epoch.epoch_ids,
                channel.epoch.response and channel.epoch.response.response_id,
                [(part.file.sha256, part.recorded_id) for part in channel.segments],
                *filter(None, [channel.excluded]),
            )
            for channel in self.channels
        ]


class Window(NamedTuple):
    """Counts of one channel, finite and evenly spaced. `samples[core]` leaves out the padding."""

    channel: str
    samples: "np.ndarray"
    start: float
    rate_hz: float
    core: slice
    sha256s: tuple[str, ...]

    @property
    def end(self) -> float:
        return self.start + len(self.samples) / self.rate_hz
