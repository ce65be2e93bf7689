"""Tells whether precomputed Green's functions have been band-passed already.

Filtering them twice, or not at all, would bias the moment with no other sign.
"""

import numpy as np

from quakeledger.compute.tensor.signals import Filter, cosine_taper
from quakeledger.schema.greens import GreensSet

EDGE_GAIN = 0.05
MAX_PATHS = 50
# An unfiltered spectrum of displacement stays this close, in log10, to a power law of such a slope.
MAX_DEPARTURE = 0.2
SLOPES = (-2.0, 3.0)


def is_filtered_in(functions: GreensSet, band: Filter, is_velocity: bool) -> bool | None:
    """True if they went through this band, False if through none near it, else None."""
    nyquist_hz = 0.5 / max(path.step_s for path in functions.paths)
    # Below the band, what leaks from the traces' ends hides any filter.
    high_hz = min(band.edges_hz(EDGE_GAIN)[1], 2 * band.fmax_hz, 0.9 * nyquist_hz)
    frequency_hz = np.geomspace(band.fmin_hz, high_hz, 25)
    spectrum = _mean_spectrum(functions, frequency_hz, is_velocity)
    as_found = _departure(frequency_hz, spectrum)
    unfiltered = _departure(frequency_hz, spectrum / np.abs(band.response(frequency_hz)))
    if min(as_found, unfiltered) > MAX_DEPARTURE:
        return None
    return unfiltered < as_found


def _mean_spectrum(functions: GreensSet, frequency_hz: np.ndarray, is_velocity: bool) -> np.ndarray:
    """Of displacement, with each function counting equally."""
    power, transforms = np.zeros(len(frequency_hz)), {}
    for path in functions.paths[:: 1 + len(functions.paths) // MAX_PATHS]:
        samples = path.samples.astype(float)
        velocity = samples if is_velocity else np.diff(samples)
        size, step_s = sampling = velocity.shape[-1], path.step_s
        if sampling not in transforms:
            phase = 2 * np.pi * np.outer(step_s * np.arange(size), frequency_hz)
            taper = cosine_taper(size, 0, size // 10)[:, None]
            transforms[sampling] = taper * np.array([np.cos(phase), np.sin(phase)])
        parts = velocity[velocity.any(axis=1)] @ transforms[sampling]
        powers = (parts**2).sum(axis=0) / frequency_hz**2
        power += (powers / powers.sum(axis=1, keepdims=True)).sum(axis=0)
    return np.sqrt(power)


def _departure(frequency_hz: np.ndarray, spectrum: np.ndarray) -> float:
    """The largest distance in log10 from the nearest plausible power law."""
    x, y = np.log10(frequency_hz), np.log10(spectrum)
    residual = y - np.clip(np.polyfit(x, y, 1)[0], *SLOPES) * x
    return float(np.ptp(residual) / 2)
