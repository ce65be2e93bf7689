"""Which small events may stand for a target's path: those near it, and with like waveforms."""

import numpy as np
from scipy.spatial import KDTree

from quakeledger.compute.spectral.estimators import CosineRamps
from quakeledger.schema.sequence_methods import Pairs

SIZE_STEP = 0.25
# The smallest events are commonest, but lack low frequencies. So those within this (log10 M0) of
# the largest allowed are sought apart.
UPPER_POOL = 1.2
SKETCH_BINS = 96
# A sketch's transform is this much longer than its window, and half the excess may be lag.
PADDING = 1.5


def candidates(
    places_km: np.ndarray, errors_km: np.ndarray, sizes: np.ndarray, rule: Pairs
) -> dict[int, np.ndarray]:
    """Each event's nearest small ones, if it has any. `sizes` are log10 M0, or NaN for no part."""
    found: dict[int, list[int]] = {}
    gap, classes = np.log10(rule.min_moment_ratio), np.floor(sizes / SIZE_STEP)
    for number in np.unique(classes[np.isfinite(classes)]):
        targets, top = np.flatnonzero(classes == number), (number + 1) * SIZE_STEP - gap
        for low, high in ((top - UPPER_POOL, top), (-np.inf, top - UPPER_POOL)):
            if not len(pool := np.flatnonzero((sizes > low) & (sizes <= high))):
                continue
            ranks = np.arange(min(2 * rule.max_small_events, len(pool))) + 1
            apart_km, nearest = KDTree(places_km[pool]).query(places_km[targets], ranks)
            small = pool[nearest]
            allowed_km = rule.max_distance_km + np.hypot(errors_km[targets, None], errors_km[small])
            fit = (apart_km <= allowed_km) & (sizes[targets, None] - sizes[small] >= gap)
            for target, row, kept in zip(targets.tolist(), small, fit, strict=True):
                found.setdefault(target, []).extend(row[kept][: rule.max_small_events])
    return {target: np.array(small) for target, small in sorted(found.items()) if small}


def sketch(samples: np.ndarray, rate_hz: float, length_s: float) -> np.ndarray:
    """The lowest terms of a window's transform, which is all that a correlation needs."""
    samples = samples - samples.mean()
    (taper,) = CosineRamps(0.05, spare_arrival=False).tapers(len(samples), 0)
    spectrum = np.fft.rfft(samples * taper, round(PADDING * length_s * rate_hz))[:SKETCH_BINS]
    return np.pad(spectrum, (0, SKETCH_BINS - len(spectrum)))


def correlations(
    target: np.ndarray, small: np.ndarray, low_hz: np.ndarray, high_hz: np.ndarray, length_s: float
) -> np.ndarray:
    """The greatest size of the correlation, for rows of sketches as [pair, channel, term]."""
    frequency_hz = np.arange(SKETCH_BINS) / (PADDING * length_s)
    passed = (frequency_hz >= low_hz[:, None]) & (frequency_hz <= high_hz[:, None])
    first, second = target * passed[:, None], small * passed[:, None]
    size = 4 * SKETCH_BINS
    by_lag = np.fft.irfft((first * second.conj()).sum(axis=1), size) * size / 2
    reach = int(size * (PADDING - 1) / PADDING / 2)
    peak = np.abs(np.roll(by_lag, reach, axis=1)[:, : 2 * reach + 1]).max(axis=1)
    energy = np.prod(
        [(np.abs(each) ** 2).sum(axis=(1, 2), dtype=float) for each in (first, second)], axis=0
    )
    return peak / np.sqrt(np.where(energy > 0, energy, np.nan))
