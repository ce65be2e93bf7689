"""A row of `waveforms`, as every waveform format gives it."""

from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from quakeledger.ingest.reader import InputFile
from quakeledger.ingest.waveforms.pieces import Piece
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row

MIN_RATE_HZ, MAX_RATE_HZ = 1e-8, 1e9
SMALLEST_COUNTS = 0.5
_LATEST_NS = 2**63 - 1


class Look(Enum):
    """What samples seem to be: counts, or ground motion with the response removed."""

    COUNTS = auto()
    MOTION = auto()
    EITHER = auto()


class Span(NamedTuple):
    """One channel's unbroken samples. `end_ns` is the time of the last."""

    recorded_id: str
    start_ns: int
    end_ns: int
    rate_hz: float
    n_samples: int

    @classmethod
    def of(cls, recorded_id: str, piece: Piece) -> "Span":
        count = len(piece.samples)
        return cls(recorded_id, piece.start_ns, piece.time_ns(count - 1), piece.rate_hz, count)


@lru_cache(maxsize=4096)
def codes(channel_id: str) -> dict[str, str]:
    """The four columns that NET.STA.LOC.CHA stands for. The dict is shared."""
    network, station, location, channel = channel_id.split(".")
    location = "" if location == "--" else location
    return {"network": network, "station": station, "location": location, "channel": channel}


def look_of(samples: np.ndarray) -> Look:
    if samples.dtype.kind == "f" and not ((len(samples) and samples[0]) or samples.any()):
        return Look.EITHER
    if samples.dtype.kind != "f" or (samples == np.rint(samples)).all():
        return Look.COUNTS
    finite = samples[np.isfinite(samples)]
    if np.array_equal(finite, np.round(finite)):
        return Look.COUNTS
    return Look.MOTION if np.abs(finite).max() < SMALLEST_COUNTS else Look.EITHER


def waveform_row(source: InputFile, format: str, span: Span, look: Look) -> Row:
    """Times are in microseconds, which Arrow takes as they are. `look` is not stored."""
    recorded_id, start_ns, end_ns, rate_hz, n_samples = span
    if not (MIN_RATE_HZ < rate_hz < MAX_RATE_HZ and -_LATEST_NS < start_ns <= end_ns < _LATEST_NS):
        raise InputError(
            f"{source.path}: {recorded_id} has an impossible time or sampling rate "
            f"({rate_hz:g} Hz). Mend its header."
        )
    return {
        **codes(recorded_id),
        "start_time": start_ns // 1000,
        "end_time": end_ns // 1000,
        "sampling_rate_hz": rate_hz,
        "n_samples": n_samples,
        "recorded_id": recorded_id,
        "format": format,
        "sha256": source.sha256,
        "look": look,
    }
