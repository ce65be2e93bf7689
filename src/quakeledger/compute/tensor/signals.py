"""The one filter that data and synthetics both go through.

Importing scipy.signal takes longer than an inversion, so the little that is needed of it is
written out here. The tests hold each part equal to SciPy's.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

# Above the frequency where the band-pass falls to this, a steep roll-off ends the spectrum, so
# that Green's functions need not be computed beyond it.
CUT_GAIN = 0.01
ROLL_OFF_WIDTH = 0.1

Transfer = Callable[[np.ndarray], np.ndarray]


class Grid(NamedTuple):
    """Sample times, in seconds from the origin time."""

    start_s: float
    step_s: float
    size: int

    @property
    def end_s(self) -> float:
        return self.start_s + self.step_s * (self.size - 1)

    def widened(self, before: int, after: int) -> "Grid":
        return Grid(self.start_s - before * self.step_s, self.step_s, self.size + before + after)


class Series(NamedTuple):
    """Evenly sampled traces, with time along the last axis."""

    start_s: float
    step_s: float
    samples: np.ndarray

    @property
    def end_s(self) -> float:
        return self.start_s + self.step_s * (self.samples.shape[-1] - 1)


@dataclass(frozen=True)
class Filter:
    """An analogue Butterworth band-pass, so that it is the same at every sampling rate."""

    fmin_hz: float
    fmax_hz: float
    corners: int
    zero_phase: bool

    def __str__(self) -> str:
        return f"{self.fmin_hz:.3g} to {self.fmax_hz:.3g} Hz"

    def response(self, frequency_hz: np.ndarray) -> np.ndarray:
        s = 1j * np.asarray(frequency_hz)[..., None]
        poles = 1j * np.exp(1j * np.pi * (np.arange(self.corners) + 0.5) / self.corners)
        width = s * (self.fmax_hz - self.fmin_hz)
        once = (width / (s**2 + self.fmin_hz * self.fmax_hz - poles * width)).prod(axis=-1)
        # Far below the band, a filter of low order falls more slowly than an instrument does.
        floor = -np.expm1(-((5 * frequency_hz / self.fmin_hz) ** 6))
        return floor * (np.abs(once) ** 2 if self.zero_phase else once)

    def edges_hz(self, gain: float) -> tuple[float, float]:
        """The two frequencies at which the amplitude has fallen to `gain`."""
        power = gain if self.zero_phase else gain**2
        half = (1 / power - 1) ** (0.5 / self.corners) * (self.fmax_hz - self.fmin_hz) / 2
        middle = (half**2 + self.fmin_hz * self.fmax_hz) ** 0.5
        return middle - half, middle + half

    @property
    def cut_hz(self) -> float:
        return min(max(self.edges_hz(CUT_GAIN)[1], 1.3 * self.fmax_hz), 2.5 * self.fmax_hz)

    @property
    def ringing_s(self) -> float:
        """About how long the filter's impulse response lasts."""
        return max(1 / self.fmin_hz, 1 / (self.fmax_hz - self.fmin_hz))


@dataclass(frozen=True)
class Passband:
    """All the filtering of one data group: its band, and any other `prefilter` that its
    precomputed Green's functions have been through."""

    band: Filter
    prefilter: Filter | None = None

    def remaining(self, frequency_hz: np.ndarray, applied: Filter | None = None) -> np.ndarray:
        """What is left to apply to a trace that has been through `applied`."""
        gain = np.ones(len(frequency_hz), complex)
        for stage in dict.fromkeys([self.band, self.prefilter]):
            if stage is not None and stage != applied:
                gain *= stage.response(frequency_hz)
        return gain


def roll_off(frequency_hz: np.ndarray, cut_hz: float) -> np.ndarray:
    """A zero-phase low-pass with Gaussian tails in time. It holds for complex frequency too."""
    beyond = (frequency_hz / cut_hz - 1) / ROLL_OFF_WIDTH
    if np.iscomplexobj(beyond):
        from scipy.special import erfc  # slow to import, and needed only for new Green's functions

        return erfc(beyond) / 2
    return np.vectorize(math.erfc, [float])(beyond) / 2


def highest_frequency_hz(cut_hz: float) -> float:
    """Where `roll_off` leaves 1e-5."""
    return cut_hz * (1 + 3 * ROLL_OFF_WIDTH)


def triangle_spectrum(frequency_hz: np.ndarray, half_duration_s: float) -> np.ndarray:
    """Of a triangular moment rate with unit area, centred on the centroid time."""
    return np.sinc(frequency_hz * half_duration_s) ** 2


def integration(frequency_hz: np.ndarray) -> np.ndarray:
    """From velocity to displacement."""
    return -1j / (2 * np.pi * np.where(frequency_hz > 0, frequency_hz, np.inf))


def cosine_taper(size: int, rising: int, falling: int) -> np.ndarray:
    index = np.arange(size) + 0.5
    share = np.minimum(index / max(rising, 0.5), index[::-1] / max(falling, 0.5))
    return np.sin(np.pi / 2 * share, out=np.ones(size), where=share < 1) ** 2


def fade_out(series: Series, duration_s: float) -> Series:
    """Extend both ends smoothly to zero, so that a static offset does not end in a step."""
    count = int(duration_s / series.step_s)
    widths = [(0, 0)] * (series.samples.ndim - 1) + [(count, count)]
    longer = np.pad(series.samples, widths, mode="edge")
    faded = longer * cosine_taper(longer.shape[-1], count, count)
    return Series(series.start_s - count * series.step_s, series.step_s, faded)


def resample(series: Series, transfer: Transfer, band: Filter, grid: Grid) -> np.ndarray:
    """The analytic signal of `series` after `transfer`, at the times of `grid`.

    Its real part is the filtered trace and its modulus the envelope. The series is taken to be
    zero outside its span, and nothing is kept above the band's roll-off.
    """
    span_s = max(series.end_s, grid.end_s) - min(series.start_s, grid.start_s)
    size = fast_length(int((span_s + 6 * band.ringing_s) / series.step_s) + 1)
    frequency_hz = np.fft.rfftfreq(size, series.step_s)
    frequency_hz = frequency_hz[frequency_hz <= highest_frequency_hz(band.cut_hz)]
    delay = np.exp(2j * np.pi * frequency_hz * (grid.start_s - series.start_s))
    gain = transfer(frequency_hz) * delay * np.where(frequency_hz > 0, 2, 1) / size
    spectrum = np.fft.rfft(series.samples, size)[..., : len(frequency_hz)] * gain
    return chirp_z(spectrum, grid.size, grid.step_s / (size * series.step_s))


def chirp_z(spectrum: np.ndarray, size: int, cycles: float) -> np.ndarray:
    """The sum over k of spectrum[k] exp(2 pi i cycles k n), for each n below `size` (Bluestein)."""
    count = spectrum.shape[-1]
    chirp, kernel = _chirps(count, size, cycles)
    convolved = np.fft.ifft(np.fft.fft(spectrum * chirp[:count], len(kernel)) * kernel)
    return convolved[..., count - 1 : count + size - 1] * chirp[:size]


@lru_cache(maxsize=64)
def _chirps(count: int, size: int, cycles: float) -> tuple[np.ndarray, np.ndarray]:
    chirp = np.exp(1j * np.pi * cycles * np.arange(max(count, size)) ** 2)
    both_ways = np.concatenate([chirp[count - 1 : 0 : -1], chirp[:size]]).conj()
    return chirp, np.fft.fft(both_ways, fast_length(count + size - 1))


@lru_cache(maxsize=1024)
def fast_length(least: int) -> int:
    """The first length from `least` on that has no prime factor above 5."""
    odd = (3**i * 5**j for i in range(least.bit_length()) for j in range(least.bit_length()))
    return min(factor << ((least - 1) // factor).bit_length() for factor in odd)


def detrend(samples: np.ndarray) -> np.ndarray:
    """Less the straight line of least squares."""
    centred = samples - samples.mean(dtype=float)
    ramp = np.arange(len(samples)) - (len(samples) - 1) / 2
    return centred - ramp * (ramp @ centred) / (ramp @ ramp or 1.0)


def correlate(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of two real series of one length n, at the lags 1 - n to n - 1."""
    size = fast_length(2 * len(first))
    product = np.fft.rfft(first, size) * np.fft.rfft(second[::-1], size)
    return np.fft.irfft(product, size)[: 2 * len(first) - 1]
