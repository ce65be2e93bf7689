"""Simulated spectra and pulses for the spectral tests, written out from the textbook formulas."""

import numpy as np
import pyarrow as pa

from quakeledger.compute.spectral.estimators import estimator_of
from quakeledger.compute.spectral.fitting import fit_spectra
from quakeledger.compute.spectral.frequencies import frequencies_hz, nodes_between
from quakeledger.compute.spectral.observations import FitSetup
from quakeledger.compute.spectral.smoothing import smoothed_amplitudes
from quakeledger.compute.spectral.transform import (
    Band,
    Cut,
    displacement_powers,
)
from quakeledger.schema.arrow import as_rows, ragged
from quakeledger.schema.recordings import Response
from quakeledger.schema.settings import nest, validate
from quakeledger.schema.spectral_method import SpectralMethod
from quakeledger.schema.tables.spectral import SPECTRA

FREQUENCY_HZ = frequencies_hz(nodes_between(0.5, 40))
RATE_HZ = 100.0
TIME_S = np.arange(4096) / RATE_HZ
TRANSFORM_HZ = np.fft.rfftfreq(len(TIME_S), 1 / RATE_HZ)


def method(changes=()):
    return validate(SpectralMethod, nest(dict(changes)), "test")


def brune(m0_nm=1e13, fc_hz=5.0, t_star_s=0.02, distance_km=20.0, falloff=2.0, f=FREQUENCY_HZ):
    """An S wave's displacement in m*s under the default method."""
    plateau = m0_nm * 0.63 * 2 / (4 * np.pi * 2700 * 3500.0**3 * distance_km * 1e3)
    return plateau / (1 + (f / fc_hz) ** falloff) * np.exp(-np.pi * f * t_star_s)


def spectra(signals, snr=1000.0, **columns):
    """By default, one event with a station for each signal."""
    count = len(signals)
    rows = {
        "event_id": "E",
        "network": "XX",
        "station": [f"S{n:04d}" for n in range(count)],
        "location": "",
        "instrument": "HH",
        "distance_km": 20.0,
        "depth_km": 5.0,
        "travel_time_s": 6.0,
    } | columns
    rows = {name: np.broadcast_to(values, count).tolist() for name, values in rows.items()}
    rows["frequency_hz"] = ragged([FREQUENCY_HZ] * count)
    rows["signal"], rows["noise"] = ragged(list(signals)), ragged(list(np.divide(signals, snr)))
    return as_rows(SPECTRA, rows)


def fit(table, changes=(), **setup):
    """Lists of the rows of fits, source_parameters and rejections."""
    table = table if isinstance(table, pa.Table) else spectra(table)
    tables = fit_spectra(table, FitSetup(method(changes), **setup))
    return [tables[name].to_pylist() for name in ("fits", "source_parameters", "rejections")]


def column(rows, name):
    return np.array([row[name] for row in rows], float)


def ground_velocity(displacement_spectrum, delay_s):
    """In m/s at TIME_S, from a complex spectrum in m*s at TRANSFORM_HZ."""
    s = 2j * np.pi * TRANSFORM_HZ
    return np.fft.irfft(displacement_spectrum * s * np.exp(-s * delay_s) * RATE_HZ)


def measured(counts, start_s, changes=(), response=None):
    """The smoothed displacement spectrum of one channel, or the sum of several."""
    settings = method(changes)
    estimator, length_s = estimator_of(settings), settings.window.length_s
    band = Band.of(
        RATE_HZ,
        length_s,
        estimator.min_cycles,
        settings.spectrum.fmin_hz,
        settings.spectrum.fmax_hz,
    )
    first, last = round(start_s * RATE_HZ), round((start_s + length_s) * RATE_HZ)
    traces = list(np.atleast_2d(counts)[:, :last])
    responses = (response or Response.flat("m/s", 1.0),) * len(traces)
    arrival = round(settings.window.before_s * RATE_HZ)
    cut = Cut(band, traces, last - first, responses, None, arrival)
    (power,) = displacement_powers([cut], estimator)
    return frequencies_hz(band.nodes), smoothed_amplitudes(
        power.sum(axis=0), settings.spectrum.smoothing_decades
    )


def scattered_wave(random, fc_hz, t_star_s, components=3):
    """Three seconds of noise from 20.5 s, shaped to Brune's spectrum on average (Boore 1983)."""
    lag = np.maximum(TIME_S - 20.8, 0.0)
    noise = np.fft.rfft(random.normal(size=(components, len(TIME_S))) * lag * np.exp(-lag / 0.7))
    noise /= np.sqrt((np.abs(noise) ** 2).mean(axis=1).sum())
    return ground_velocity(noise * brune(fc_hz=fc_hz, t_star_s=t_star_s, f=TRANSFORM_HZ), 0.0)
