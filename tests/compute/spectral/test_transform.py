import numpy as np
import pytest
from scipy import signal
from spectral_cases import RATE_HZ, TIME_S, TRANSFORM_HZ, brune, ground_velocity, measured

from quakeledger.compute.spectral import transform
from quakeledger.schema.recordings import Response, Stage

S = 2j * np.pi * TRANSFORM_HZ
T_STAR_S = 0.04
# Constant-Q attenuation with its dispersion, so that the pulse is causal.
LOSS = np.exp(
    T_STAR_S * TRANSFORM_HZ * (-np.pi + 2j * np.log(np.maximum(TRANSFORM_HZ, 0.01) / 100))
)
PULSE = brune(f=0.0) / (1 + 1j * TRANSFORM_HZ / 5) ** 2 * LOSS
VELOCITY = ground_velocity(PULSE, 20.5)


def worst_error(frequency_hz, amplitude):
    return np.abs(np.log10(amplitude / brune(t_star_s=T_STAR_S, f=frequency_hz))).max()


@pytest.mark.parametrize(
    ("changes", "tolerance"),
    [
        ({}, 0.02),
        ({"window.taper": "none"}, 0.02),
        ({"window.taper_fraction": 0.3}, 0.02),
        ({"window.taper": "hann"}, 0.06),
        ({"spectrum.estimator": "multitaper"}, 0.04),
        ({"spectrum.smoothing_decades": 0.6}, 0.05),
    ],
)
def test_every_estimator_gives_a_pulses_spectrum_in_metre_seconds(changes, tolerance):
    assert worst_error(*measured(VELOCITY, 20, changes)) < tolerance


def test_a_taper_that_does_not_spare_the_arrival_distorts_it():
    changes = {"window.taper": "hann", "window.spare_arrival": False}
    assert worst_error(*measured(VELOCITY, 20, changes)) > 0.3


def test_a_geophone_and_an_accelerometer_give_the_same_spectrum():
    poles = 2 * np.pi * 4.5 * np.array([-0.7 + 0.7j, -0.7 - 0.7j])
    stage = Stage(
        "poles_zeros",
        "rad/s",
        gain=1e8,
        zeros_real=[0, 0],
        zeros_imag=[0, 0],
        poles_real=list(poles.real),
        poles_imag=list(poles.imag),
    )
    geophone = 1e8 * S**2 / (S - poles[0]) / (S - poles[1])
    for gain, response in (
        (geophone, Response("geophone", "M/S", (stage,))),
        (4e5 * S, Response.flat("m/s2", 4e5)),
    ):
        counts = ground_velocity(PULSE * gain, 20.5)
        assert worst_error(*measured(counts, 20, response=response)) < 0.02


def test_an_offset_and_a_microseism_as_large_as_the_pulse_do_not_leak():
    peak = np.abs(VELOCITY).max()
    disturbed = VELOCITY + peak * (1e4 + np.sin(2 * np.pi * 0.2 * TIME_S + 1))
    frequency_hz, amplitude = measured(disturbed, 20, {"spectrum.fmin_hz": 1.0})
    assert worst_error(frequency_hz, amplitude) < 0.03

    window = signal.detrend(disturbed[2000:2500]) * signal.windows.tukey(500, 0.1)
    unfiltered = np.abs(np.fft.rfft(window))[5:10] / RATE_HZ / (2 * np.pi * np.arange(5, 10) / 5)
    assert worst_error(np.arange(5, 10) / 5, unfiltered) > 0.3


@pytest.mark.parametrize("kind", [np.int16, np.int32, np.uint32])
def test_whole_counts_may_swing_over_all_of_their_type(kind):
    limits = np.iinfo(kind)
    swell = np.cos(2 * np.pi * 0.05 * (TIME_S - 12))  # from one end of the range to the other
    share = 0.5 + 0.45 * swell + 0.04 * VELOCITY / np.abs(VELOCITY).max()
    counts = np.rint(limits.min + share * (limits.max - limits.min))
    assert measured(counts.astype(kind), 20)[1] == pytest.approx(measured(counts, 20)[1], rel=1e-3)


def test_white_noise_has_the_level_that_parseval_requires():
    noise = np.random.default_rng(0).normal(size=(200, len(TIME_S)))
    for changes in ({}, {"window.taper": "hann"}, {"spectrum.estimator": "multitaper"}):
        frequency_hz, amplitude = measured(noise, 20, changes)
        expected = np.sqrt(200 * 500) / RATE_HZ / (2 * np.pi * frequency_hz)
        assert np.median(amplitude / expected) == pytest.approx(1, abs=0.04)


def test_the_band_keeps_to_what_the_window_and_sampling_measure():
    changes = {"spectrum.fmin_hz": 0.01, "spectrum.fmax_hz": 500.0, "window.length_s": 2.0}
    frequency_hz, _ = measured(VELOCITY, 20, changes)
    assert frequency_hz[[0, -1]] == pytest.approx([1.0, 40.0], rel=0.01)


def test_a_swing_at_a_windows_end_does_not_wrap_round_to_its_start(monkeypatch):
    """4 s of run-in, the window and its run-out fill 1,024 samples almost exactly."""
    late = np.abs(VELOCITY).max() * np.exp(-(((TIME_S - 25.55) / 0.1) ** 2))
    changes = {"spectrum.fmin_hz": 1.0, "window.length_s": 5.5}

    def spectrum(share):
        monkeypatch.setattr(transform, "RING_OUT_SHARE", share)
        return np.log10(measured(VELOCITY + 3 * late, 20, changes)[1])

    usual, tight, ample = map(spectrum, (transform.RING_OUT_SHARE, 0, 20))
    assert np.abs(usual - ample).max() < 0.002 and np.abs(tight - ample).max() > 0.01
