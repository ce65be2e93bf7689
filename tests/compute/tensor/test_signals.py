"""What is written out to spare SciPy's import, against SciPy."""

import numpy as np
import pytest
from scipy import fft, signal, special

from quakeledger.compute.tensor import signals

RANDOM = np.random.default_rng(0).normal(size=(2, 3, 211))


@pytest.mark.parametrize("corners", [1, 2, 3, 8])
def test_the_band_pass_is_butterworths(corners):
    frequency_hz = np.geomspace(0.01, 1, 50)
    design = signal.butter(corners, [0.02, 0.05], "bandpass", analog=True, output="zpk")
    ours = signals.Filter(0.02, 0.05, corners, False).response
    assert ours(frequency_hz) == pytest.approx(signal.freqs_zpk(*design, frequency_hz)[1], 1e-9, 0)
    assert ours(np.zeros(1)) == 0


@pytest.mark.parametrize("size", [1, 50, 700])
def test_the_chirp_z_transform(size):
    spectrum = RANDOM[0] + 1j * RANDOM[1]
    expected = signal.czt(spectrum, size, np.exp(2j * np.pi * 0.0013))
    assert signals.chirp_z(spectrum, size, 0.0013) == pytest.approx(expected, abs=1e-8)


def test_lengths_trends_correlations_and_the_roll_off():
    for least in [*range(1, 200), 14_401, 1_000_001]:
        assert signals.fast_length(least) == fft.next_fast_len(least, real=True)
    first, second = RANDOM[:, 0]
    counts = (1e6 * first.cumsum()).astype(np.int32)
    assert signals.detrend(counts) == pytest.approx(signal.detrend(counts), abs=1e-6)
    assert signals.correlate(first, second) == pytest.approx(signal.correlate(first, second))
    expected = special.erfc((first - 1) / signals.ROLL_OFF_WIDTH) / 2
    assert signals.roll_off(2 * first, 2) == pytest.approx(expected)
