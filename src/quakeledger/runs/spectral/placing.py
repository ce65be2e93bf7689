"""Which channels, band and span of time each of an instrument's windows needs. Reads no samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quakeledger.compute.spectral.estimators import estimator_of
from quakeledger.compute.spectral.transform import Band
from quakeledger.compute.traces import rotation
from quakeledger.runs.spectral.paths import Path, check_path
from quakeledger.schema.recordings import Channel, Instrument, Response, Unusable
from quakeledger.schema.spectral_method import SpectralMethod

MIN_NODES = 3
# A record that starts late may shorten the noise window to this share of the signal's.
MIN_NOISE_SHARE = 0.1
MIN_SAMPLES = 24
# One that ends early must hold this share of the window after the arrival.
MIN_RECORDED_SHARE = 0.3


@dataclass(slots=True)
class Rig:
    """Which of an instrument's channels are needed, and what turns their counts into components.

    With no `rotation`, each component is one channel.
    """

    needed: list[int]
    codes: list[str]
    rotation: np.ndarray | None
    responses: tuple[Response, ...]
    epoch_ids: list[str]


@dataclass(slots=True)
class Placed:
    """A signal window's start and end in POSIX seconds, with the channels that it needs."""

    path: Path
    rig: Rig
    channels: Sequence[Channel]
    band: Band
    lead_s: float
    signal: tuple[float, float]


class Placer:
    """For one batch, whose events share most rigs and bands."""

    def __init__(self, method: SpectralMethod) -> None:
        self._method = method
        self._cycles = estimator_of(method).min_cycles
        self._components = "ZR" if method.spectrum.remove_free_surface else method.components
        self._is_along_path = not set("RT").isdisjoint(self._components)
        self._rigs: dict[object, tuple[Rig, Instrument]] = {}
        self._bands: dict[object, Band] = {}

    def place(self, path: Path) -> Placed:
        """Raises Unusable."""
        check_path(path, self._method)
        rig, channels = self._rig(path), path.instrument.channels
        if len(rig.needed) < len(channels):
            channels = tuple(channels[index] for index in rig.needed)
        path = _within_record(path, channels)
        rate_hz = min([channel.segments[0].rate_hz for channel in channels])
        band, origin = self.band(path, rate_hz, rig), path.event.time
        signal = _whole_samples(origin + path.start, origin + path.end, rate_hz)
        return Placed(path, rig, channels, band, band.run_in_s, signal)

    def _rig(self, path: Path) -> Rig:
        instrument = path.instrument
        back_azimuth_deg = path.back_azimuth_deg if self._is_along_path else 0.0
        # Events share their epochs. The instrument is kept, so that no ID is used again.
        key = back_azimuth_deg, *[(c.code, id(c.epoch), c.excluded) for c in instrument.channels]
        if (known := self._rigs.get(key)) is None:
            rig = _rig(instrument.channels, self._components, back_azimuth_deg)
            known = self._rigs[key] = rig, instrument
        return known[0]

    def band(self, path: Path, rate_hz: float, rig: Rig) -> Band:
        length_s = path.end - path.start
        key = id(rig), rate_hz, length_s, path.fmin_hz, path.fmax_hz
        if known := self._bands.get(key):
            return known
        band = Band.of(rate_hz, max(length_s, 1e-6), self._cycles, path.fmin_hz, path.fmax_hz)
        band = band.passed_by(rig.responses)
        if len(band.nodes) < MIN_NODES or length_s * rate_hz < MIN_SAMPLES:
            raise Unusable(
                "narrow_band",
                f"a window of {length_s:.3g} s at {rate_hz:g} samples a second measures too little "
                f"of {path.fmin_hz:g} to {path.fmax_hz:g} Hz",
            )
        return self._bands.setdefault(key, band)


def _whole_samples(start: float, end: float, rate_hz: float) -> tuple[float, float]:
    """With the end moved, so that equal windows have as many samples and share a transform."""
    return start, start + round((end - start) * rate_hz) / rate_hz


def _rig(channels: Sequence[Channel], components: str, back_azimuth_deg: float) -> Rig:
    needed, matrix = _mix(channels, components, back_azimuth_deg)
    used = [channels[index] for index in needed]
    epoch_ids = sorted({name for channel in used for name in channel.epoch.epoch_ids})
    responses = tuple(channel.response for channel in used)
    return Rig(needed, [channel.code for channel in used], matrix, responses, epoch_ids)


def _mix(
    channels: Sequence[Channel], components: str, back_azimuth_deg: float
) -> tuple[list[int], np.ndarray | None]:
    """A sum over all directions, or all level ones, is the same however the channels point."""
    try:
        matrix = rotation(channels, components, back_azimuth_deg)
    except Unusable:
        every = list(range(len(channels)))
        level = [
            n for n, c in enumerate(channels) if c.code[-1:] in "NE12RT" and not c.epoch.dip_deg
        ]
        summed = {"ZNE": every, "ZRT": every, "NE": level, "RT": level}.get(components, [])
        if len(summed) != len(components):
            raise
        return summed, None
    needed = np.flatnonzero(matrix.any(axis=0)).tolist()
    matrix = matrix[:, needed]
    is_whole = components in ("ZNE", "ZRT", "NE", "RT") and len(needed) == len(components)
    if is_whole and np.abs(matrix @ matrix.T - np.eye(len(components))).max() < 1e-6:
        return needed, None
    return needed, matrix


def _within_record(path: Path, channels: Sequence[Channel]) -> Path:
    """With its window cut to a record that ends in it. A gap is another matter."""
    origin, end = path.event.time, path.end
    for channel in channels:
        if channel.segments[-1].end < origin + end or len(channel.segments) > 1:
            ends = (part.end for part in channel.segments if part.start < origin + path.end)
            end = min(end, max(ends, default=np.inf) - origin - 1 / channel.rate_hz)
    if end == path.end or end <= path.start:
        return path
    if end - max(path.arrival, path.start) < MIN_RECORDED_SHARE * (path.end - path.start):
        raise Unusable(
            "short_record",
            f"the record ends {path.end - end:.1f} s before the window does; lower window.length_s",
        )
    return path._replace(end=end)


def noise_span(path: Path, channels: Sequence[Channel], rate_hz: float) -> tuple[float, float]:
    """As long as the signal window, or as much of that as the record holds."""
    end, length_s = path.event.time + path.noise_end, path.end - path.start
    began = max([(channel.coverage(end) or (end, end))[0] for channel in channels])
    held_s = end - began - 1 / rate_hz
    if held_s >= length_s:
        return _whole_samples(end - length_s, end, rate_hz)
    least_s = min(length_s, max(MIN_NOISE_SHARE * length_s, MIN_SAMPLES / rate_hz))
    if held_s < least_s:
        raise Unusable(
            "no_noise_window",
            f"only {max(held_s, 0):.2f} s of unbroken record precede P and window.noise_gap_s; "
            f"{least_s:.2f} s are needed",
        )
    return _whole_samples(end - held_s, end, rate_hz)
