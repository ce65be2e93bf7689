"""Reads and checks one instrument's signal and noise windows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quakeledger.compute.spectral.estimators import estimator_of
from quakeledger.compute.spectral.transform import Band, Cut
from quakeledger.compute.traces import (
    check_alive,
    check_same_rate,
    check_unclipped,
    check_unfilled,
    may_be_flawed,
    rotation,
)
from quakeledger.ingest.waveforms.samples import WaveformReader
from quakeledger.runs.spectral.paths import Path, check_path
from quakeledger.schema.recordings import Channel, Response, Unusable, Window
from quakeledger.schema.spectral_method import SpectralMethod

MIN_NODES = 3
# A record that starts late may shorten the noise window to this share of the signal's.
MIN_NOISE_SHARE = 0.1
MIN_SAMPLES = 24
# One that ends early must hold this share of the window after the arrival.
MIN_RECORDED_SHARE = 0.3


class Cuts(NamedTuple):
    """Unless `rotated`, each component is one channel."""

    path: Path
    signal: Cut
    noise: Cut
    epoch_ids: list[str]
    sha256s: list[str]
    rotated: bool


class _Mix(NamedTuple):
    """Which of an instrument's channels are needed, and the matrix from those to components."""

    needed: list[int]
    matrix: np.ndarray
    rotated: bool


class Cutter:
    """For one batch. `read` gathers the hashes of the files that it is asked for."""

    def __init__(self, method: SpectralMethod) -> None:
        self._method = method
        self._reader = WaveformReader()
        self._cycles = estimator_of(method).min_cycles
        self._components = "ZR" if method.spectrum.remove_free_surface else method.components
        self._mixes: dict[object, _Mix] = {}
        self._bands: dict[object, Band] = {}
        self.read: set[str] = set()

    def cut(self, paths: Sequence[Path]) -> tuple[list[Cuts], list[tuple[Path, Unusable]]]:
        """One event's records, and those that cannot be used. Their counts are checked together."""
        signals, cuts, problems = [], [], []
        for path in paths:
            try:
                check_path(path, self._method)
                signals.append(self._signal(path))
            except Unusable as problem:
                problems.append((path, problem))
        windows = [window for _, _, cut in signals for window in cut.channels]
        marks = iter(may_be_flawed(windows).tolist() if windows else ())
        for path, channels, signal in signals:
            try:
                for window in [window for window in signal.channels if next(marks)]:
                    self._check(window)
                cuts.append(self._with_noise(path, channels, signal))
            except Unusable as problem:
                problems.append((path, problem))
        return cuts, problems

    def _check(self, window: Window) -> None:
        window = window._replace(samples=window.samples.astype(float))
        check_alive(window)
        if self._method.spectrum.reject_clipped:
            check_unclipped(window)
        check_unfilled(window)

    def _signal(self, path: Path) -> tuple[Path, list[Channel], Cut]:
        needed, matrix, _ = self._mix(path)
        channels = [path.instrument.channels[index] for index in needed]
        responses = [channel.response for channel in channels]
        path = _within_record(path, channels)
        band = self._band(path, min([channel.rate_hz for channel in channels]), responses)
        origin = path.event.time
        signal = self._read(channels, origin + path.start, origin + path.end, band)
        return path, channels, Cut(band, signal, responses, matrix, None)

    def _with_noise(self, path: Path, channels: list[Channel], cut: Cut) -> Cuts:
        band, signal, responses, matrix, _ = cut
        noise = self._read(channels, *_noise_span(path, channels, band), band)
        check_same_rate([*signal, *noise])
        if abs(signal[0].rate_hz / band.rate_hz - 1) > 1e-6:  # the rate changed before the event
            band = self._band(path, signal[0].rate_hz, responses)
        arrival = round((path.arrival - path.start) * band.rate_hz)
        signal_cut = Cut(band, signal, responses, matrix, arrival if arrival >= 0 else None)
        epoch_ids = sorted({name for channel in channels for name in channel.epoch.epoch_ids})
        sha256s = sorted({sha256 for window in (*signal, *noise) for sha256 in window.sha256s})
        noise_cut = Cut(band, noise, responses, matrix, None)
        return Cuts(path, signal_cut, noise_cut, epoch_ids, sha256s, self._mix(path).rotated)

    def _mix(self, path: Path) -> _Mix:
        channels, components = path.instrument.channels, self._components
        back_azimuth_deg = path.back_azimuth_deg if {"R", "T"} & set(components) else 0.0
        key = back_azimuth_deg, *[(c.code, c.epoch.azimuth_deg, c.epoch.dip_deg) for c in channels]
        if key not in self._mixes:
            self._mixes[key] = _mix(channels, components, back_azimuth_deg)
        return self._mixes[key]

    def _band(self, path: Path, rate_hz: float, responses: Sequence[Response]) -> Band:
        length_s, ends = path.end - path.start, (path.fmin_hz, path.fmax_hz)
        band = Band.of(rate_hz, max(length_s, 1e-6), self._cycles, *ends)
        if (key := (band, *[each.response_id for each in responses])) not in self._bands:
            self._bands[key] = band.passed_by(responses)
        band = self._bands[key]
        if len(band.nodes) < MIN_NODES or length_s * rate_hz < MIN_SAMPLES:
            raise Unusable(
                "narrow_band",
                f"a window of {length_s:.3g} s at {rate_hz:g} samples a second measures too little "
                f"of {path.fmin_hz:g} to {path.fmax_hz:g} Hz",
            )
        return band

    def _read(
        self, channels: Sequence[Channel], start: float, end: float, band: Band
    ) -> list[Window]:
        # A whole number of samples, so that windows of one length are transformed together.
        end = start + round((end - start) * band.rate_hz) / band.rate_hz
        pad_s = band.run_in_s
        for channel in channels:
            for segment in channel.segments:
                if segment.start < end and segment.end > start - pad_s:
                    self.read.add(segment.file.sha256)
        return self._reader.views(channels, start, end, pad_s)


def _mix(channels: Sequence[Channel], components: str, back_azimuth_deg: float) -> _Mix:
    """A sum over all directions, or all level ones, is the same however the channels point."""
    unrotated = np.eye(len(components))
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
        return _Mix(summed, unrotated, rotated=False)
    needed = np.flatnonzero(matrix.any(axis=0)).tolist()
    matrix = matrix[:, needed]
    is_whole = components in ("ZNE", "ZRT", "NE", "RT") and len(needed) == len(components)
    if is_whole and np.abs(matrix @ matrix.T - unrotated).max() < 1e-6:
        return _Mix(needed, unrotated, rotated=False)
    return _Mix(needed, matrix, rotated=True)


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


def _noise_span(path: Path, channels: Sequence[Channel], band: Band) -> tuple[float, float]:
    """As long as the signal window, or as much of that as the record holds."""
    end, length_s = path.event.time + path.noise_end, path.end - path.start
    covered = [channel.coverage(end) or (end, end) for channel in channels]
    held_s = end - max(first for first, _ in covered) - 1 / band.rate_hz
    least_s = min(length_s, max(MIN_NOISE_SHARE * length_s, MIN_SAMPLES / band.rate_hz))
    if held_s < least_s:
        raise Unusable(
            "no_noise_window",
            f"only {max(held_s, 0):.2f} s of unbroken record precede P and window.noise_gap_s; "
            f"{least_s:.2f} s are needed",
        )
    return end - min(length_s, held_s), end
