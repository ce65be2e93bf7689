"""From windows of counts to displacement spectra on the shared grid.

Each window, with a short run-in, is turned into ground velocity and high-passed below the band
before it is tapered. Offsets and microseisms therefore cannot leak into the band, and a
seismometer and an accelerometer are tapered as the same quantity.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from typing import Final, NamedTuple

import numpy as np

from quakeledger.compute.response import displacement_response, stated_response
from quakeledger.compute.spectral.estimators import Estimator, rise
from quakeledger.compute.spectral.frequencies import NODES_PER_DECADE, frequencies_hz, nodes_between
from quakeledger.compute.spectral.smoothing import smoothers
from quakeledger.schema.recordings import Response

NYQUIST_SHARE = 0.8
HIGH_PASS_SHARE = 0.7  # of the band's lowest frequency
HIGH_PASS_ORDER = 8
RUN_IN_CYCLES = 4.0  # of that frequency
RUN_OUT_SAMPLES = 64
# Of the run-in, left empty at the end, lest the filter's ringing wrap round into the window.
RING_OUT_SHARE = 0.75
SLOPE_DECADES = 0.4
NODES_PER_BLOCK = 16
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


@dataclass(slots=True)
class Cut:
    """One instrument's window: the last `length` of each channel's counts, and a run-in before.

    `rotation` is [component, channel], or None for none. `quiet` counts the samples of the window
    that precede the wave, which is all of them for noise and coda.
    """

    band: Band
    counts: Sequence[np.ndarray]
    length: int
    responses: tuple[Response, ...]
    rotation: np.ndarray | None
    quiet: int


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


@np.errstate()
def displacement_powers(cuts: Sequence[Cut], estimator: Estimator) -> list[np.ndarray]:
    """Each cut's squared displacement spectrum in (m*s)^2, as [component, node]."""
    # NumPy copies rows that are shorter than its buffer, at thrice the cost. errstate restores it.
    np.setbufsize(256)
    alike = defaultdict(list)
    for index, cut in enumerate(cuts):
        shape = len(cut.counts) if cut.rotation is None else cut.rotation.shape
        alike[cut.band, cut.length, shape].append(index)
    powers: dict[int, np.ndarray] = {}
    for (band, length, *_), indices in alike.items():
        group = [cuts[index] for index in indices]
        tapers = np.array([estimator.tapers(length, cut.quiet) for cut in group])
        velocity = _ground_velocity(group, band, length)
        power = _power(velocity, tapers, band, estimator.restores_energy)
        powers.update(zip(indices, power, strict=True))
    return [powers[index] for index in range(len(cuts))]


def _ground_velocity(cuts: Sequence[Cut], band: Band, length: int) -> np.ndarray:
    """High-passed and rotated, in m/s, as [cut, component, sample]."""
    run_in, size = _layout(band, length)
    counts = _faded_counts(cuts, run_in, length, size).reshape(len(cuts), -1, size)
    spectra = np.fft.rfft(counts.reshape(-1, size), norm=_NORM)
    by_cut, first = spectra.reshape(*counts.shape[:2], -1), 0
    for responses, alike in groupby(cuts, attrgetter("responses")):
        last = first + len(list(alike))
        by_cut[first:last] *= _inverse_filters(responses, band, size)
        first = last
    np.fft.irfft(spectra, norm=_NORM, out=counts.reshape(-1, size))
    velocity = counts[..., run_in : run_in + length]
    if cuts[0].rotation is None:
        return velocity
    return np.array([cut.rotation for cut in cuts], np.float32) @ velocity


def _faded_counts(cuts: Sequence[Cut], run_in: int, length: int, size: int) -> np.ndarray:
    """The windows with no offset, fading in before and out after, so that no step is filtered."""
    end = run_in + length
    rows = [
        samples[-end:] if len(samples) >= end else _extended_back(samples, end, length - cut.quiet)
        for cut in cuts
        for samples in cut.counts
    ]
    raw, counts = np.concatenate(rows).reshape(-1, end), np.empty((len(rows), size), np.float32)
    # Single precision holds the counts of a 32-bit digitiser only once their offset is gone.
    if raw.dtype.kind == "u" or (raw.dtype.kind == "i" and _overflows(raw)):
        raw = raw.astype(float)
    raw -= raw[:, :1].copy()
    counts[:, :end] = raw
    counts[:, :end] -= counts[:, :run_in].mean(axis=1, keepdims=True)
    # What follows a noise window is P, so the run-out is a mirror image and not the record.
    run_out = min(RUN_OUT_SAMPLES, end - 1)
    mirrored = 2 * counts[:, end - 1 : end] - counts[:, end - 2 :: -1][:, :run_out]
    counts[:, end : end + run_out] = mirrored * rise(run_out)[::-1]
    counts[:, end + run_out :] = 0
    counts[:, :run_in] *= rise(run_in)
    return counts


def _overflows(counts: np.ndarray) -> bool:
    """Whether the difference of two may be too large for their type."""
    return int(counts.max()) - int(counts.min()) >= 2 ** (8 * counts.itemsize - 1)


def _extended_back(samples: np.ndarray, size: int, loud: int) -> np.ndarray:
    """Stands in for a run-in that the record lacks. The last `loud` samples are not mirrored,
    since a mirrored wave would ring into the window."""
    samples, missing = samples.astype(float), size - len(samples)
    mirrored = 2 * samples[0] - samples[1 : min(len(samples) - loud, missing + 1)][::-1]
    samples = np.concatenate([mirrored, samples])
    return np.concatenate([np.full(size - len(samples), samples[0]), samples])


def _power(velocity: np.ndarray, tapers: np.ndarray, band: Band, restore: bool) -> np.ndarray:
    cuts, components, length = velocity.shape
    size = _fft_size(2 * length)
    tapered = np.zeros((cuts, components, tapers.shape[1], size), np.float32)
    np.multiply(velocity[:, :, None], tapers[:, None], out=tapered[..., :length])
    binning = _binning(band, size)
    spectra = np.fft.rfft(tapered.reshape(-1, size), norm=_NORM)[:, : binning.blocks[-1][0].stop]
    power = np.square(np.abs(spectra), dtype=float).reshape(*tapered.shape[:3], -1)
    power = power.sum(axis=2) if tapers.shape[1] > 1 else power[:, :, 0]
    if restore:
        before = (velocity.astype(float) ** 2).sum(axis=(1, 2))
        after = (tapered.astype(float) ** 2).sum(axis=(1, 2, 3))
        power *= (before / np.maximum(after, 1e-300))[:, None, None]
    return binning.apply(power)


def _fft_size(samples: int) -> int:
    return 1 << (samples - 1).bit_length()


def _high_pass(frequency_hz: np.ndarray, band: Band) -> np.ndarray:
    """A causal Butterworth filter, which moves no energy ahead of its arrival."""
    s = 1j * frequency_hz[:, None] / (HIGH_PASS_SHARE * frequencies_hz(band.nodes.start))
    angles = (2 * np.arange(HIGH_PASS_ORDER) + HIGH_PASS_ORDER + 1) / (2 * HIGH_PASS_ORDER)
    return (s / (s - np.exp(1j * np.pi * angles))).prod(axis=1)


@lru_cache(maxsize=1024)
def _inverse_filters(responses: tuple[Response, ...], band: Band, size: int) -> np.ndarray:
    """From counts to high-passed m/s, as [channel, bin]."""
    frequency_hz = np.fft.rfftfreq(size, 1 / band.rate_hz)
    counts_per_metre = np.array([displacement_response(each, frequency_hz) for each in responses])
    top_hz = frequencies_hz(band.nodes.stop)
    fade = np.clip((frequency_hz / top_hz - 1) / (LOW_PASS_FACTOR - 1), 0, 1)
    wanted = 2j * np.pi * frequency_hz * _high_pass(frequency_hz, band) * (1 + np.cos(np.pi * fade))
    usable = (counts_per_metre != 0) & (fade < 1)
    inverse = np.divide(
        wanted / 2, counts_per_metre, out=np.zeros(usable.shape, complex), where=usable
    )
    # An anti-alias filter's stop band would otherwise come back as loud noise, and leak.
    ceiling = np.abs(inverse[:, fade == 0][:, -1:])
    inverse[:, fade > 0] /= np.maximum(np.abs(inverse[:, fade > 0]) / ceiling, 1.0)
    return inverse.astype(np.complex64)


class _Binning(NamedTuple):
    """Weights from the transform's velocity power to displacement power, as [bin, node].

    Most are zero, so they are held in blocks of nodes, each with the bins that it draws on.
    """

    blocks: list[tuple[slice, np.ndarray]]
    gains: np.ndarray
    variances: np.ndarray  # of f / node frequency, under each node's weights

    def apply(self, power: np.ndarray) -> np.ndarray:
        """`power` is [cut, component, bin]."""
        rows = power.reshape(-1, power.shape[2])
        parts = [rows[:, bins] @ weights for bins, weights in self.blocks]
        binned = np.concatenate(parts, axis=1).reshape(*power.shape[:2], -1)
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
    blocks = []
    for first in range(0, len(node_hz), NODES_PER_BLOCK):
        block = weights[:, first : first + NODES_PER_BLOCK]
        used = np.flatnonzero(block.any(axis=1))
        bins = slice(used[0], used[-1] + 1)
        blocks.append((bins, block[bins].copy()))
    return _Binning(blocks, gains, (weights * (bin_hz / node_hz - 1) ** 2).sum(axis=0))
