"""From windows of counts to displacement spectra on the shared grid.

Each window, with a short run-in, is turned into ground velocity and high-passed below the band
before it is tapered. Offsets and microseisms therefore cannot leak into the band, and a
seismometer and an accelerometer are tapered as the same quantity.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Final, NamedTuple

import numpy as np

from quakeledger.compute.response import displacement_response, stated_response
from quakeledger.compute.spectral.estimators import Estimator, rise
from quakeledger.compute.spectral.frequencies import NODES_PER_DECADE, frequencies_hz, nodes_between
from quakeledger.compute.spectral.smoothing import smoothers
from quakeledger.schema.recordings import Response, Window

NYQUIST_SHARE = 0.8
HIGH_PASS_SHARE = 0.7  # of the band's lowest frequency
HIGH_PASS_ORDER = 8
RUN_IN_CYCLES = 4.0  # of that frequency
RUN_OUT_SAMPLES = 64
# Of the run-in, left empty at the end, lest the filter's ringing wrap round into the window.
RING_OUT_SHARE = 0.75
SLOPE_DECADES = 0.4
# Above the band the response may fall to nothing, so its inverse is faded out by this factor.
LOW_PASS_FACTOR = 1.2
# The band ends where an anti-alias filter leaves less than this of the gain. Beyond, the least
# error in the metadata is multiplied many times.
MIN_GAIN_SHARE = 0.5
# NumPy's default normalisation leaves single precision, at several times the cost.
_NORM: Final = "ortho"


class Band(NamedTuple):
    """The nodes that a sampling rate and a window's length can measure."""

    rate_hz: float
    nodes: range

    @classmethod
    def of(
        cls, rate_hz: float, length_s: float, cycles: float, fmin_hz: float, fmax_hz: float
    ) -> "Band":
        low_hz = max(fmin_hz, cycles / length_s)
        return cls(rate_hz, nodes_between(low_hz, min(fmax_hz, NYQUIST_SHARE * rate_hz / 2)))

    def passed_by(self, responses: Sequence[Response]) -> "Band":
        """Raises Unusable for a response that cannot be removed."""
        starts, stops = zip(
            *(_passband(response, self.nodes) for response in responses), strict=True
        )
        return Band(self.rate_hz, range(max(starts), min(stops)))

    @property
    def run_in_s(self) -> float:
        return RUN_IN_CYCLES / 10 ** (self.nodes.start / NODES_PER_DECADE)


class Cut(NamedTuple):
    """One instrument's window.

    `rotation` is [component, channel]. `arrival` counts samples, and is None for noise and coda.
    """

    band: Band
    channels: Sequence[Window]
    responses: Sequence[Response]
    rotation: np.ndarray
    arrival: int | None

    @property
    def length(self) -> int:
        return min([window.core.stop - window.core.start for window in self.channels])

    @property
    def quiet(self) -> int:
        """Samples of the window that precede the wave."""
        return self.length if self.arrival is None else self.arrival

    @property
    def span(self) -> tuple[float, float]:
        """Of the first channel's samples, in POSIX seconds."""
        window = self.channels[0]
        start = window.start + window.core.start / window.rate_hz
        return start, start + self.length / window.rate_hz


@lru_cache(maxsize=2048)
def _passband(response: Response, nodes: range) -> tuple[int, int]:
    """A sensor is flat either in velocity or in the units that its response states."""
    first_hz, last_hz = response.listed_band_hz
    listed = nodes_between(max(first_hz, 1e-9), min(max(last_hz, 1e-9), 1e9))
    if not (nodes := range(max(nodes.start, listed.start), min(nodes.stop, listed.stop))):
        return nodes.start, nodes.stop
    frequency_hz = frequencies_hz(nodes)
    to_velocity = displacement_response(response, frequency_hz) / frequency_hz
    gains = np.abs([to_velocity, stated_response(response, frequency_hz)])
    passed = (gains >= MIN_GAIN_SHARE * gains.max(axis=1, keepdims=True)).any(axis=0)
    return nodes.start, nodes[np.flatnonzero(passed)[-1]] + 1


def _layout(band: Band, length: int) -> tuple[int, int]:
    """Samples in the run-in, and in the transform that filters it with the window."""
    run_in = int(band.run_in_s * band.rate_hz)
    return run_in, _fft_size(int((1 + RING_OUT_SHARE) * run_in) + length + RUN_OUT_SAMPLES)


def displacement_powers(cuts: Sequence[Cut], estimator: Estimator) -> list[np.ndarray]:
    """Each cut's squared displacement spectrum in (m*s)^2, as [component, node]."""
    alike = defaultdict(list)
    for index, cut in enumerate(cuts):
        alike[cut.band, cut.length, cut.rotation.shape].append(index)
    powers: dict[int, np.ndarray] = {}
    for (band, length, _), indices in alike.items():
        group = [cuts[index] for index in indices]
        tapers = np.stack([estimator.tapers(length, cut.quiet) for cut in group])
        velocity = _ground_velocity(group, band, length)
        power = _power(velocity, tapers, band, estimator.restores_energy)
        powers |= dict(zip(indices, power, strict=True))
    return [powers[index] for index in range(len(cuts))]


def _ground_velocity(cuts: Sequence[Cut], band: Band, length: int) -> np.ndarray:
    """High-passed and rotated, in m/s, as [cut, component, sample]."""
    run_in, size = _layout(band, length)
    spectra = np.fft.rfft(_faded_counts(cuts, run_in, length, size), norm=_NORM)
    spectra *= [_inverse_filter(response, band, size) for cut in cuts for response in cut.responses]
    velocity = np.fft.irfft(spectra, norm=_NORM)[:, run_in : run_in + length].reshape(
        len(cuts), -1, length
    )
    rotations = np.array([cut.rotation for cut in cuts], np.float32)
    is_plain = (
        np.array_equal(rotations[0], np.eye(velocity.shape[1])) and not np.ptp(rotations, 0).any()
    )
    return velocity if is_plain else rotations @ velocity


def _faded_counts(cuts: Sequence[Cut], run_in: int, length: int, size: int) -> np.ndarray:
    """The windows with no offset, fading in before and out after, so that no step is filtered."""
    end = run_in + length
    raw = np.empty((sum(len(cut.channels) for cut in cuts), end))
    rows = iter(raw)
    for cut in cuts:
        for window in cut.channels:
            start = window.core.start
            samples = window.samples[max(start - run_in, 0) : start + length]
            if len(samples) < end:
                samples = _extended_back(
                    samples.astype(float), end - len(samples), start + cut.quiet
                )
            next(rows)[:] = samples
    counts = np.zeros((len(raw), size), np.float32)
    np.subtract(raw, raw[:, :1], out=counts[:, :end], casting="same_kind")
    counts[:, :end] -= counts[:, :run_in].mean(axis=1, keepdims=True)
    # What follows a noise window is P, so the run-out is a mirror image and not the record.
    run_out = min(RUN_OUT_SAMPLES, end - 1)
    mirrored = 2 * counts[:, end - 1 : end] - counts[:, end - 2 :: -1][:, :run_out]
    counts[:, end : end + run_out] = mirrored * rise(run_out)[::-1]
    counts[:, :run_in] *= rise(run_in)
    return counts


def _extended_back(samples: np.ndarray, missing: int, quiet: int) -> np.ndarray:
    """Stands in for a run-in that the record lacks. A mirrored wave would ring into the window."""
    mirrored = 2 * samples[0] - samples[1 : min(quiet, missing + 1)][::-1]
    return np.pad(np.concatenate([mirrored, samples]), (missing - len(mirrored), 0), "edge")


def _power(velocity: np.ndarray, tapers: np.ndarray, band: Band, restore: bool) -> np.ndarray:
    cuts, components, length = velocity.shape
    size = _fft_size(2 * length)
    tapered = np.zeros((cuts, components, tapers.shape[1], size), np.float32)
    np.multiply(velocity[:, :, None], tapers[:, None], out=tapered[..., :length])
    power = np.square(np.abs(np.fft.rfft(tapered, norm=_NORM)), dtype=float)
    power = power.sum(axis=2) if tapers.shape[1] > 1 else power[:, :, 0]
    if restore:
        before = (velocity.astype(float) ** 2).sum(axis=(1, 2))
        after = (tapered.astype(float) ** 2).sum(axis=(1, 2, 3))
        power *= (before / np.maximum(after, 1e-300))[:, None, None]
    return _binning(band, size).apply(power)


def _fft_size(samples: int) -> int:
    return 1 << (samples - 1).bit_length()


def _high_pass(frequency_hz: np.ndarray, band: Band) -> np.ndarray:
    """A causal Butterworth filter, which moves no energy ahead of its arrival."""
    s = 1j * frequency_hz[:, None] / (HIGH_PASS_SHARE * frequencies_hz(band.nodes.start))
    angles = (2 * np.arange(HIGH_PASS_ORDER) + HIGH_PASS_ORDER + 1) / (2 * HIGH_PASS_ORDER)
    return (s / (s - np.exp(1j * np.pi * angles))).prod(axis=1)


@lru_cache(maxsize=2048)
def _inverse_filter(response: Response, band: Band, size: int) -> np.ndarray:
    """From counts to high-passed m/s."""
    frequency_hz = np.fft.rfftfreq(size, 1 / band.rate_hz)
    counts_per_metre = displacement_response(response, frequency_hz)
    top_hz = frequencies_hz(band.nodes.stop)
    fade = np.clip((frequency_hz / top_hz - 1) / (LOW_PASS_FACTOR - 1), 0, 1)
    wanted = 2j * np.pi * frequency_hz * _high_pass(frequency_hz, band) * (1 + np.cos(np.pi * fade))
    usable = (counts_per_metre != 0) & (fade < 1)
    inverse = np.divide(wanted / 2, counts_per_metre, out=np.zeros_like(wanted), where=usable)
    # An anti-alias filter's stop band would otherwise come back as loud noise, and leak.
    ceiling = np.abs(inverse[fade == 0][-1])
    inverse[fade > 0] /= np.maximum(np.abs(inverse[fade > 0]) / ceiling, 1.0)
    return inverse.astype(np.complex64)


class _Binning(NamedTuple):
    """Weights from the transform's velocity power to displacement power, as [bin, node]."""

    weights: np.ndarray
    gains: np.ndarray
    variances: np.ndarray  # of f / node frequency, under each node's weights

    def apply(self, power: np.ndarray) -> np.ndarray:
        """`power` is [cut, component, bin]."""
        binned = power[..., : len(self.weights)] @ self.weights
        # The mean of f^p over a bin exceeds its central value, enough to move a corner by 2%.
        total = np.maximum(binned.sum(axis=1, keepdims=True), 1e-80)
        slope = np.log(total) @ smoothers(len(self.gains), SLOPE_DECADES).slope
        return binned * self.gains / (1 + self.variances * slope * (slope - 1) / 2)


@lru_cache(maxsize=64)
def _binning(band: Band, size: int) -> _Binning:
    """A triangle about each node averages where the transform is finer, and else interpolates."""
    node_hz, step_hz = frequencies_hz(band.nodes), band.rate_hz / size
    half_widths = np.maximum(node_hz * (10 ** (1 / NODES_PER_DECADE) - 1), step_hz)
    gains = size * (band.rate_hz * 2 * np.pi * node_hz * np.abs(_high_pass(node_hz, band))) ** -2.0
    bin_hz = np.arange(int((node_hz + half_widths)[-1] / step_hz) + 1)[:, None] * step_hz
    weights = np.maximum(1 - np.abs(bin_hz - node_hz) / half_widths, 0)
    weights /= weights.sum(axis=0)
    return _Binning(weights, gains, (weights * (bin_hz / node_hz - 1) ** 2).sum(axis=0))
