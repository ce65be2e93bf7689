"""Instrument responses in the frequency domain, by the conventions of SEED and evalresp."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from quakeledger.schema.recordings import Response, Stage, Unusable, ground_motion

# evalresp rescales a FIR filter whose coefficients' sum is further than this from 1.
_FIR_SUM_TOLERANCE = 0.02
# Beyond this factor between the stages and the sensitivity, neither can be believed.
WORST_CONFLICT = 2.0


def displacement_response(response: Response, frequency_hz: np.ndarray) -> np.ndarray:
    """Complex counts per metre of ground displacement, for numpy's sign of the transform.

    It is evaluated once per response and grid, so the array is shared and read-only. Raises
    Unusable (bad_response) for zero gain, or units that are not ground motion.
    """
    return _cached(response, np.asarray(frequency_hz, float).tobytes())


@lru_cache(maxsize=2048)
def _cached(response: Response, grid: bytes) -> np.ndarray:
    frequency_hz = np.frombuffer(grid)
    motion = ground_motion(response.input_units)
    if motion is None:
        raise _bad(f"its input units are '{response.input_units or ''}', not ground motion")
    metres_per_unit, derivatives = motion
    values = stated_response(response, frequency_hz)
    values *= (2j * np.pi * frequency_hz) ** derivatives / metres_per_unit
    values.flags.writeable = False
    return values


def stated_response(response: Response, frequency_hz: np.ndarray) -> np.ndarray:
    """Complex counts per unit of the response's own input: the product of its stages."""
    values = np.ones(len(frequency_hz), complex)
    with np.errstate(all="ignore"):
        for number, stage in enumerate(response.stages, 1):
            values *= _scale(response, number) * _shape(stage, frequency_hz)
    values[(frequency_hz == 0) & ~np.isfinite(values)] = 0
    if not np.isfinite(values).all() or (frequency_hz.any() and not values.any()):
        raise _bad("it is zero or infinite")
    return values


def gain_conflict(response: Response) -> float:
    """The product of the stages over the stated sensitivity; 1 if they cannot be compared."""
    if not (response.sensitivity and response.sensitivity_frequency_hz):
        return 1.0
    try:
        (gain,) = stated_response(response, np.array([response.sensitivity_frequency_hz]))
    except Unusable:
        return 1.0
    return float(abs(gain / response.sensitivity))


def describe_conflict(factor: float) -> str:
    size = f"{factor:,.0f}" if factor >= 100 else f"{factor:.3g}"
    return (
        f"its stages give {size} times its stated sensitivity"
        if factor > 0.1
        else (f"its stages give {1 / factor:,.0f} times less than its stated sensitivity")
    )


def check_listed(response: Response, low_hz: float, high_hz: float) -> None:
    first, last = response.listed_band_hz
    if first > 1.001 * low_hz or 1.001 * last < high_hz:
        raise _bad(f"it is listed from {first:g} to {last:g} Hz, not {low_hz:g} to {high_hz:g} Hz")


@lru_cache(maxsize=4096)
def _scale(response: Response, number: int) -> float:
    """A stage's gain, times what makes its shape 1 at the frequency where that gain holds."""
    stage = response.stages[number - 1]
    if stage.kind == "unsupported":
        raise _bad(f"stage {number} is not linear, or is incomplete")
    gain = stage.gain
    if gain is None and len(response.stages) == 1:
        gain = response.sensitivity
    if gain is None and stage.kind == "gain":
        raise _bad(f"stage {number} states no gain")
    if gain == 0:
        raise _bad(f"stage {number} has zero gain")
    factor = 1.0 if stage.normalization is None else stage.normalization
    if gain is not None and _needs_normalising(stage, _reference_frequency(response)):
        size = abs(_shape(stage, np.array([stage.gain_frequency_hz]))[0])
        if not size:
            raise _bad(f"stage {number} states its gain at a frequency that it does not pass")
        factor = np.copysign(1 / size, factor)
    return float(factor * (1.0 if gain is None else gain))


def _reference_frequency(response: Response) -> float:
    if response.sensitivity is not None:
        return response.sensitivity_frequency_hz or 0.0
    stated = [stage.gain_frequency_hz for stage in response.stages if stage.gain_frequency_hz]
    return stated[-1] if stated else 0.0


def _needs_normalising(stage: Stage, reference_hz: float) -> bool:
    """The stated factor is trusted only where all of the stage's frequencies agree."""
    if stage.gain_frequency_hz is None or stage.kind not in ("poles_zeros", "coefficients"):
        return False
    stated = {stage.gain_frequency_hz, stage.normalization_frequency_hz} - {None}
    return stated != {reference_hz}


def _shape(stage: Stage, frequency_hz: np.ndarray) -> np.ndarray:
    if stage.kind == "poles_zeros":
        variable = _variable(stage, frequency_hz)[:, None]
        zeros = np.array(stage.zeros_real or []) + 1j * np.array(stage.zeros_imag or [])
        poles = np.array(stage.poles_real or []) + 1j * np.array(stage.poles_imag or [])
        return (variable - zeros).prod(axis=1) / (variable - poles).prod(axis=1)
    if stage.kind == "coefficients" and stage.numerator:
        if stage.variable == "z" and not stage.denominator:
            return _fir(stage, frequency_hz)
        variable = _variable(stage, frequency_hz) ** (-1 if stage.variable == "z" else 1)
        return polyval(variable, stage.numerator) / polyval(variable, stage.denominator or [1.0])
    if stage.kind == "list":
        return _listed(stage, frequency_hz)
    return np.ones(len(frequency_hz))


def _variable(stage: Stage, frequency_hz: np.ndarray) -> np.ndarray:
    if stage.variable != "z":
        return 1j * frequency_hz * (2 * np.pi if stage.variable == "rad/s" else 1)
    if not stage.input_rate_hz:
        raise _bad("a digital stage states no sampling rate")
    return np.exp(2j * np.pi * frequency_hz / stage.input_rate_hz)


def _long_polynomial(variable: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """`polyval` takes a step in Python for each coefficient. This takes one for each block."""
    size = int(len(coefficients) ** 0.5) + 1
    blocks = np.append(coefficients, np.zeros(-len(coefficients) % size)).reshape(-1, size)
    powers = np.vander(variable, size + 1, increasing=True)
    return polyval(powers[:, -1], blocks @ powers[:, :-1].T, tensor=False)


def _fir(stage: Stage, frequency_hz: np.ndarray) -> np.ndarray:
    """A symmetric filter is taken as zero-phase; another keeps its delay, less the correction."""
    taps = np.array(stage.numerator)
    if stage.symmetry:
        taps = np.concatenate([taps, taps[::-1][1 if stage.symmetry == "odd" else 0 :]])
    elif abs(taps.sum() - 1) > _FIR_SUM_TOLERANCE and taps.sum():
        taps = taps / taps.sum()
    if len(taps) == 1:
        return np.full(len(frequency_hz), taps[0])
    values = _long_polynomial(1 / _variable(stage, frequency_hz), taps)
    if np.array_equal(taps, taps[::-1]):
        delay_s = (len(taps) - 1) / 2 / (stage.input_rate_hz or 1)
        return (values * np.exp(2j * np.pi * frequency_hz * delay_s)).real
    return values * np.exp(2j * np.pi * frequency_hz * (stage.correction_s or 0))


def _listed(stage: Stage, frequency_hz: np.ndarray) -> np.ndarray:
    from scipy.interpolate import make_interp_spline

    listed_hz, order = np.unique(stage.frequency_hz or [], return_index=True)
    if len(listed_hz) < 4:
        raise _bad("a listed stage has fewer than four frequencies")
    frequency_hz = np.clip(frequency_hz, listed_hz[0], listed_hz[-1])  # filters take out the rest
    amplitude = make_interp_spline(listed_hz, np.array(stage.amplitude)[order])(frequency_hz)
    phase_deg = np.unwrap(np.array(stage.phase_deg)[order], period=360)
    return amplitude * np.exp(
        1j * np.radians(make_interp_spline(listed_hz, phase_deg)(frequency_hz))
    )


def _bad(cause: str) -> Unusable:
    return Unusable("bad_response", f"the response cannot be used: {cause}")
