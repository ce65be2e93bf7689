"""Local magnitude from simulated Wood-Anderson records (Richter 1935)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quakeledger.compute.response import check_listed, displacement_response
from quakeledger.schema.magnitude_method import Law, MagnitudeMethod, Seismograph
from quakeledger.schema.recordings import Response, Unusable, Window

NOISE_S = 10.0
MIN_NOISE_S = 2.0
RAMP_S = 5.0
LEAST_BAND_HZ = (0.5, 10.0)
MIN_RATE_HZ = 8.0
# A peak between samples is found on a record resampled this much finer.
OVERSAMPLING = 4
_HIGH_CUT = (0.75, 0.9)  # shares of the Nyquist frequency
_MEDIAN_TO_MEAN_ERROR = 1.2533


class Peak(NamedTuple):
    amplitude_mm: float
    time: float
    snr: float | None


def wood_anderson(frequency_hz: np.ndarray, seismograph: Seismograph) -> np.ndarray:
    """Deflection of the trace per ground displacement."""
    s = 1j * frequency_hz * seismograph.period_s
    return seismograph.gain * s**2 / (s**2 + 2 * seismograph.damping * s + 1)


def distance_correction(distance_km: float, law: Law) -> float:
    """-log10 A0, for an amplitude in mm (Hutton and Boore 1987)."""
    if law.table:
        return float(np.interp(distance_km, *np.transpose(law.table)))
    spreading = law.spreading * np.log10(distance_km / law.reference_km)
    return float(spreading + law.attenuation_per_km * (distance_km - law.reference_km) + law.anchor)


def network_magnitude(values: Sequence[float], statistic: str) -> tuple[float, float | None]:
    """The stations' median or mean, and its standard error."""
    if len(values) == 1:
        return values[0], None
    error = float(np.std(values, ddof=1) / np.sqrt(len(values)))
    if statistic == "median" and len(values) > 2:
        return float(np.median(values)), _MEDIAN_TO_MEAN_ERROR * error
    return float(np.mean(values)), error


def measure_peak(window: Window, response: Response, method: MagnitudeMethod) -> Peak:
    """The peak within the window's core; the padding before it gives the noise."""
    if window.rate_hz < MIN_RATE_HZ:
        raise Unusable(
            "low_sampling_rate",
            f"{window.rate_hz:g} Hz is below the {MIN_RATE_HZ:g} Hz that ML needs",
        )
    check_listed(response, LEAST_BAND_HZ[0], min(LEAST_BAND_HZ[1], 0.4 * window.rate_hz))
    taper = _taper(window)
    record = _wood_anderson_record_mm(window, taper, response, method)
    rate_hz = OVERSAMPLING * window.rate_hz
    first, last = OVERSAMPLING * window.core.start, OVERSAMPLING * window.core.stop
    measure = _largest_swing if method.amplitude.measure == "half-peak-to-peak" else _largest
    amplitude_mm, index = measure(record[first:last])

    untapered = OVERSAMPLING * int(np.argmax(taper == 1))
    noise = record[max(untapered, first - int(NOISE_S * rate_hz)) : first]
    noise_mm = measure(noise)[0] if len(noise) >= MIN_NOISE_S * rate_hz else 0.0
    time = window.start + (first + index) / rate_hz
    return Peak(amplitude_mm, time, amplitude_mm / noise_mm if noise_mm else None)


def _rise(values: np.ndarray, start: float, end: float) -> np.ndarray:
    """Half a cosine, from 0 at `start` to 1 at `end`."""
    return 0.5 - 0.5 * np.cos(np.pi * np.clip((values - start) / (end - start), 0, 1))


def _taper(window: Window) -> np.ndarray:
    """Ramps lie in the padding, or take half a second where there is none."""
    count, rate_hz = len(window.samples), window.rate_hz
    room = np.array([window.core.start / 3, count - window.core.stop])
    before, after = np.clip(room, 0.5 * rate_hz, RAMP_S * rate_hz)
    index = np.arange(count)
    return _rise(index, 0, before) * _rise(index[::-1], 0, after)


def _wood_anderson_record_mm(
    window: Window, taper: np.ndarray, response: Response, method: MagnitudeMethod
) -> np.ndarray:
    count, fmin_hz = len(window.samples), method.amplitude.fmin_hz
    centred = np.arange(count) - (count - 1) / 2
    level = window.samples - window.samples.mean()
    level -= centred * (centred @ level) / (centred @ centred)
    # Few distinct lengths, so that a response is seldom evaluated twice.
    length = 2 ** int(np.ceil(np.log2(count + 2 * window.rate_hz / fmin_hz)))
    frequency = np.fft.rfftfreq(length, 1 / window.rate_hz)
    band = _rise(frequency, fmin_hz / 2, fmin_hz) * (
        1 - _rise(frequency / frequency[-1], *_HIGH_CUT)
    )
    counts_per_m = displacement_response(response, frequency)
    wanted = 1e3 * band * wood_anderson(frequency, method.seismograph)
    transfer = np.divide(wanted, counts_per_m, out=np.zeros_like(wanted), where=counts_per_m != 0)
    spectrum = np.fft.rfft(level * taper, length) * transfer
    return OVERSAMPLING * np.fft.irfft(spectrum, OVERSAMPLING * length)[: OVERSAMPLING * count]


def _largest(record: np.ndarray) -> tuple[float, int]:
    index = int(np.abs(record).argmax())
    return float(abs(record[index])), index


def _largest_swing(record: np.ndarray) -> tuple[float, int]:
    """Half the largest range between a peak and the trough beyond the next zero crossing."""
    starts = np.r_[0, np.flatnonzero(np.diff(np.signbit(record))) + 1]
    lobes = np.maximum.reduceat(np.abs(record), starts)
    swings = lobes + np.r_[lobes[1:], 0.0]
    lobe = int(swings.argmax())
    first, last = starts[lobe], np.r_[starts, len(record), len(record)][lobe + 2]
    return float(swings[lobe] / 2), int(first) + _largest(record[first:last])[1]
