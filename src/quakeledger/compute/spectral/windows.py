"""When the waves arrive, and where the signal and noise windows lie.

Times are seconds after the origin, one element per path. NaN stands for no pick.
"""

from typing import NamedTuple

import numpy as np

from quakeledger.compute.spectral.groups import Groups
from quakeledger.schema.conventions import VP_OVER_VS
from quakeledger.schema.spectral_method import Arrivals, SpectralMethod, Window

# A P window ends this share of the S-P time before S.
S_GUARD = 0.1
# A predicted P may come this share of its travel time early.
PREDICTION_ERROR = 0.05
# How far an event's picks may rescale the times of the default model.
SCALE_LIMITS = (0.5, 2.0)
CORNER_AT_MW_3_HZ = 5.0
# From this catalogue magnitude on, a band may miss the plateau without a fit showing it.
LARGE = 4.5
# To suit an event, the band reaches this factor beyond its usual corner, and the window holds so
# many of that corner's periods. Above this corner (below Mw 1) the window shrinks with it.
BAND_REACH, CORNER_PERIODS, SHRINKS_ABOVE_HZ = 4.0, 5.0, 50.0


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


def usual_corner_hz(magnitude: np.ndarray) -> np.ndarray:
    """Brune's S corner for a stress drop of 1 MPa."""
    return CORNER_AT_MW_3_HZ * 10.0 ** ((3 - magnitude) / 2)


def plateau_below_hz(magnitude: np.ndarray) -> np.ndarray:
    """What a band must reach to hold a large event's plateau; NaN for a smaller event.

    Near 5 a catalogue's ML may overstate Mw. Beyond 6 spectra sag well below the usual corner.
    """
    share = np.interp(magnitude, (5.5, 6.5), (1.5, 0.5))
    return np.where(magnitude >= LARGE, share * usual_corner_hz(magnitude), np.nan)


class Sizing(NamedTuple):
    """What `suit_size` makes of a method for each magnitude. `scale` shrinks the window's times."""

    scale: np.ndarray
    fmin_hz: np.ndarray
    fmax_hz: np.ndarray

    @classmethod
    def of(cls, method: SpectralMethod, magnitude: np.ndarray) -> "Sizing":
        def corner_hz(key: str) -> np.ndarray:
            return usual_corner_hz(magnitude) * (1.0 if key in method.suit_size else np.nan)

        return cls(
            np.fmin(1.0, SHRINKS_ABOVE_HZ / corner_hz("window.length_s")),
            np.fmin(method.spectrum.fmin_hz, corner_hz("spectrum.fmin_hz") / BAND_REACH),
            np.fmax(method.spectrum.fmax_hz, corner_hz("spectrum.fmax_hz") * BAND_REACH),
        )


def window_length_s(
    method: SpectralMethod, distance_km: np.ndarray, magnitude: np.ndarray
) -> np.ndarray:
    """An event with no magnitude gets no growth from it."""
    settings, scale = method.window, Sizing.of(method, magnitude).scale
    excess = np.fmax(magnitude - settings.reference_magnitude, 0.0)
    growth = settings.length_per_km_s * distance_km + settings.length_per_magnitude_s * excess
    length_s = scale * settings.length_s + growth
    if "window.length_s" in method.suit_size:
        length_s = np.fmax(length_s, CORNER_PERIODS / usual_corner_hz(magnitude))
    return np.clip(length_s, scale * settings.min_length_s, settings.max_length_s)


def place_windows(
    wave: str,
    times: Times,
    p_picked: np.ndarray,
    length_s: np.ndarray,
    settings: Window,
    scale: np.ndarray | float = 1.0,
) -> Windows:
    """An S window starts no earlier than midway between P and S."""
    if settings.coda_lapse:
        arrival, start = times.s, settings.coda_lapse * times.s
    elif wave == "S":
        arrival = times.s
        start = np.maximum(arrival - scale * settings.before_s, (times.p + times.s) / 2)
    else:
        arrival = times.p
        start = arrival - scale * settings.before_s
    end = start + length_s
    if wave == "P" and settings.end_before_next_phase:
        end = np.minimum(end, times.s - S_GUARD * (times.s - times.p))
    earliest_p = times.p * np.where(p_picked, 1.0, 1 - PREDICTION_ERROR)
    return Windows(arrival, start, end, earliest_p - scale * settings.noise_gap_s)
