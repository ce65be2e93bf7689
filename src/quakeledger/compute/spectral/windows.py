"""When the waves arrive, and where the signal and noise windows lie.

Times are seconds after the origin, one element per path. NaN stands for no pick.
"""

from typing import NamedTuple

import numpy as np

from quakeledger.compute.spectral.groups import Groups
from quakeledger.schema.conventions import VP_OVER_VS
from quakeledger.schema.spectral_method import Arrivals, Window

# A P window ends this share of the S-P time before S.
S_GUARD = 0.1
# A predicted P may come this share of its travel time early.
PREDICTION_ERROR = 0.05
# How far an event's picks may rescale the times of the default model.
SCALE_LIMITS = (0.5, 2.0)


class Times(NamedTuple):
    p: np.ndarray
    s: np.ndarray


class Windows(NamedTuple):
    arrival: np.ndarray
    start: np.ndarray
    end: np.ndarray
    noise_end: np.ndarray


def arrival_times(
    picked: Times, modelled: Times, events: Groups, distance_km: np.ndarray, settings: Arrivals
) -> Times:
    """A pick; else the station's other pick, scaled by vp / vs; else the model's time."""
    scale, ratio = np.ones(len(distance_km)), np.full(len(distance_km), VP_OVER_VS)
    if settings.model is None:
        slowness = np.where(np.isnan(picked.p), picked.s / modelled.s, picked.p / modelled.p)
        typical = events.where(slowness > 0).median(slowness)
        scale = np.clip(np.nan_to_num(typical, nan=1.0), *SCALE_LIMITS)[events.index]
    else:
        ratio = modelled.s / modelled.p
    p = _first_known(picked.p, picked.s / ratio, modelled.p * scale)
    if settings.s_velocity_km_s is not None:
        return Times(p, _first_known(picked.s, distance_km / settings.s_velocity_km_s))
    return Times(p, _first_known(picked.s, picked.p * ratio, modelled.s * scale))


def _first_known(*choices: np.ndarray) -> np.ndarray:
    return np.select([~np.isnan(choice) for choice in choices], choices, np.nan)


def window_length_s(settings: Window, distance_km: np.ndarray, magnitude: np.ndarray) -> np.ndarray:
    """An event with no magnitude gets no growth from it."""
    excess = np.fmax(magnitude - settings.reference_magnitude, 0.0)
    growth = settings.length_per_km_s * distance_km + settings.length_per_magnitude_s * excess
    return np.clip(settings.length_s + growth, settings.min_length_s, settings.max_length_s)


def place_windows(
    wave: str, times: Times, p_picked: np.ndarray, length_s: np.ndarray, settings: Window
) -> Windows:
    """An S window starts no earlier than midway between P and S."""
    if settings.coda_lapse:
        arrival, start = times.s, settings.coda_lapse * times.s
    elif wave == "S":
        arrival = times.s
        start = np.maximum(arrival - settings.before_s, (times.p + times.s) / 2)
    else:
        arrival = times.p
        start = arrival - settings.before_s
    end = start + length_s
    if wave == "P" and settings.end_before_next_phase:
        end = np.minimum(end, times.s - S_GUARD * (times.s - times.p))
    earliest_p = times.p * np.where(p_picked, 1.0, 1 - PREDICTION_ERROR)
    return Windows(arrival, start, end, earliest_p - settings.noise_gap_s)
