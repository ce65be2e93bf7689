"""What the data may be wrong by: their noise, and the errors of the model.

The noise is stationary, with the covariance measured before the event (Vackář et al. 2017). The
model's errors scale with the waves. Some change a whole wave's size or time, at one station or at
all of them. The rest are scattered waves in the band, as strong as the residuals show.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quakeledger.compute.tensor import choices
from quakeledger.compute.tensor.parts import WAVE_OF, Record
from quakeledger.compute.tensor.signals import highest_frequency_hz

MAX_SAMPLES = 400
# Standard deviations in units of `model_error`: at the least, of one wave's size and of the
# scattered waves; of all Love waves against all Rayleigh waves; and of one path's speed.
WAVE_SIZE, LEAST_SCATTER, LOVE_SIZE, PATH_SPEED = 1.0, 1.0, 3.0, 0.3
# Beyond this, in radians, a delay is no longer a small change of the wave.
MAX_PHASE = 2.0
# Keeps whitening from undoing the filter, outside whose band the model was never meant to hold.
# With much less, the stations of real earthquakes disagree by more than their errors.
WHITE_SHARE = 0.3


class Whitening(NamedTuple):
    """Turns the used traces of all records into one series whose errors are independent and 1.

    `samples` holds, for each record, the component and the time of each sample that counts.
    """

    samples: list[tuple[np.ndarray, np.ndarray]]
    matrices: list[np.ndarray]
    shared_axes: np.ndarray
    shared_sizes: np.ndarray

    def __call__(self, picked: Sequence[np.ndarray]) -> np.ndarray:
        """Of each record's values at its `samples`, which run along the last axis."""
        series = np.concatenate([p @ m.T for p, m in zip(picked, self.matrices, strict=True)], -1)
        shrinkage = 1 - (1 + self.shared_sizes**2) ** -0.5
        return series - (series @ self.shared_axes.T * shrinkage) @ self.shared_axes

    def scaled(self, variance: float) -> "Whitening":
        """With the errors that stations do not share multiplied by this."""
        matrices = [matrix / variance**0.5 for matrix in self.matrices]
        return self._replace(matrices=matrices, shared_sizes=self.shared_sizes / variance**0.5)


class Fitted(NamedTuple):
    """A record, which of its traces are used, and the analytic signals that a solution predicts.

    `source_errors` holds ways in which those may be wrong at all stations together, each by one
    standard deviation.
    """

    record: Record
    used: np.ndarray
    synthetic: np.ndarray
    source_errors: np.ndarray


class _Residual(NamedTuple):
    """`scattered` is what no change in the size and phase of each wave explains, and `share` its
    part of the record's energy, less the noise. `size_error` is the rms of the changes in size."""

    scattered: np.ndarray
    share: float
    size_error: float

    @classmethod
    def of(cls, fitted: Fitted) -> "_Residual":
        observed, synthetic = (
            a * fitted.used[:, None] for a in (fitted.record.analytic, fitted.synthetic)
        )
        same_wave = WAVE_OF[:, None] == WAVE_OF
        energy = np.vecdot(synthetic, synthetic).real
        gain = same_wave @ np.vecdot(synthetic, observed) / np.maximum(same_wave @ energy, 1e-300)
        # A wave that is half a cycle out is not explained by it.
        gain = np.where(gain.real > 0, gain, 1)
        scattered = observed - gain[:, None] * synthetic
        noise = 2 * observed.shape[1] * np.nansum(fitted.record.noise[fitted.used, 0])
        share = (np.vdot(scattered, scattered).real - noise) / np.vdot(observed, observed).real
        size_error = np.average((np.abs(gain) - 1) ** 2, weights=energy + 1e-300) ** 0.5
        return cls(scattered, share, size_error)


def whitening(fits: Sequence[Fitted], model_error: float) -> Whitening:
    residuals = [_Residual.of(fitted) for fitted in fits]
    samples, matrices, shared = [], [], []
    for fitted, residual in zip(fits, residuals, strict=True):
        record, synthetic = fitted.record, fitted.synthetic
        components, times = np.flatnonzero(fitted.used), _sample_times(record, synthetic)
        samples.append(at := (components.repeat(len(times)), np.tile(times, len(components))))
        # A residual may be small by chance, so none counts as much smaller than is usual.
        peers = [r for r, f in zip(residuals, fits, strict=True) if f.record.group is record.group]
        least = max(np.median([r.share for r in peers]) / 2, (LEAST_SCATTER * model_error) ** 2)
        covariance = _incoherent(fitted, residual.scattered, components, times, least)
        error = max(WAVE_SIZE * model_error, np.median([r.size_error for r in peers]))
        wave, is_love = synthetic[at], WAVE_OF[at[0]]
        delay = _delayed(record, synthetic, model_error)[at]
        own = np.array([error * wave.real, error * wave.imag, PATH_SPEED * delay])
        covariance += own.T @ own * (is_love[:, None] == is_love)
        matrices.append(np.linalg.inv(np.linalg.cholesky(covariance)))
        imbalance = LOVE_SIZE * model_error * wave.real * (is_love - 0.5)
        shared.append(np.array([delay, imbalance, *fitted.source_errors[:, *at]]) @ matrices[-1].T)
    _, sizes, axes = np.linalg.svd(np.concatenate(shared, axis=-1), full_matrices=False)
    return Whitening(samples, matrices, axes, sizes)


def _sample_times(record: Record, synthetic: np.ndarray) -> np.ndarray:
    """Indices of as few samples as the band needs. A long record keeps its strongest stretch."""
    times = np.arange(0, record.grid.size, record.stride)
    if len(times) <= MAX_SAMPLES:
        return times
    power = (np.abs(synthetic[:, times]) ** 2).sum(axis=0)
    first = np.convolve(power, np.ones(MAX_SAMPLES), "valid").argmax()
    return times[first : first + MAX_SAMPLES]


def _incoherent(
    fitted: Fitted, scattered: np.ndarray, components: np.ndarray, times: np.ndarray, least: float
) -> np.ndarray:
    """The covariance of noise and scattered waves, which no two traces share. The scattered waves
    are at least the share `least` of the signal's energy."""
    record, size, at = fitted.record, len(times), np.ix_(components, times)
    apart = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    in_band = _band_correlation(record, size)[apart]
    power = (np.abs(record.analytic[at]) ** 2 + np.abs(fitted.synthetic[at]) ** 2) / 4
    residual_power = (np.abs(scattered[at]) ** 2).mean(axis=1) / 2
    covariance = np.zeros((len(components), size, len(components), size))
    for n, component in enumerate(components):
        # Noise that could not be measured is left in the residual.
        measured = np.nan_to_num(record.noise[component, :size])
        noise = np.pad(measured, (0, size - len(measured)))[apart]
        # Waves are scattered from the station's other components too, and into the quiet times.
        shape = (power[n] + power.mean(axis=0)) / 2
        level = max(residual_power[n] - noise[0, 0], least * shape.mean())
        spread = np.sqrt(level * (0.8 * shape / shape.mean() + 0.2))
        own = noise + spread[:, None] * in_band * spread
        covariance[n, :, n] = own + WHITE_SHARE * np.diag(np.diagonal(own))
    return covariance.reshape(len(components) * size, -1)


def _band_correlation(record: Record, size: int) -> np.ndarray:
    """Of white noise after the group's filters, at lags of the record's stride."""
    passband = record.group.passband
    frequency_hz = np.linspace(0, highest_frequency_hz(passband.band.cut_hz), 2 * size + 64)
    power = np.abs(passband.remaining(frequency_hz)) ** 2
    lags_s = np.arange(size) * record.stride * record.grid.step_s
    return np.cos(2 * np.pi * np.outer(lags_s, frequency_hz)) @ power / power.sum()


def _delayed(record: Record, synthetic: np.ndarray, model_error: float) -> np.ndarray:
    """How the traces change if the waves are slower by `model_error`."""
    slope = np.gradient(synthetic.real, record.grid.step_s, axis=-1)
    delay_s = model_error * record.site.distance_km / choices.SHEAR_SPEED_KM_S
    band = record.group.passband.band
    return slope * min(delay_s, MAX_PHASE / (np.pi * (band.fmin_hz + band.fmax_hz)))
