"""What a method leaves out, chosen from the event's magnitude and the stations' distances."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quakeledger.compute.tensor.parts import NoSolution, Origin
from quakeledger.compute.tensor.signals import Filter
from quakeledger.schema.conventions import seismic_moment_nm
from quakeledger.schema.tensor_method import Band, Centroid, Data, Screening

ASSUMED_MAGNITUDE = 4.5
ASSUMED_DEPTH_KM = 10.0
MAGNITUDE_TOLERANCE = 0.5
SHEAR_SPEED_KM_S = 3.5
# A 1-D model keeps the phase of surface waves for about this many wavelengths.
MAX_WAVELENGTHS = 7
NEAREST_KEPT = 5
MAX_REGIONAL_KM = 1500.0
SHALLOW_DEPTHS_KM = (2.0, 5.0, 8.0, 11.0, 14.0, 18.0, 23.0, 30.0)
SHALLOWEST_KM = 0.5
USUAL_DEPTH_PRIOR = 0.2
USUAL_MIN_SNR = 2.0
MAX_TIME_STEPS = 2000


class SizeClass(NamedTuple):
    """Small events rise above the noise only at short periods and near by. Large ones are points
    only at long periods and far away."""

    below_magnitude: float
    fmin_hz: float
    fmax_hz: float
    min_distance_km: float
    max_distance_km: float


SIZE_CLASSES = (
    SizeClass(3.8, 0.04, 0.1, 5, 150),
    SizeClass(4.2, 0.03, 0.08, 5, 250),
    SizeClass(5.6, 0.02, 0.05, 10, 500),
    SizeClass(6.0, 0.015, 0.04, 30, 700),
    SizeClass(6.5, 0.01, 0.03, 60, 900),
    # Teleseismic bands still change with size, so these are classes of their own.
    SizeClass(7.5, 0.005, 0.015, 200, 1400),
    SizeClass(8.5, 0.005, 0.015, 200, 1400),
    SizeClass(np.inf, 0.005, 0.015, 200, 1400),
)


def size_class(magnitude: float) -> SizeClass:
    return next(size for size in SIZE_CLASSES if magnitude < size.below_magnitude)


def outsizes(magnitude: float, other: float) -> bool:
    """Whether it is so much the larger of the two that they need different settings."""
    return magnitude - other > MAGNITUDE_TOLERANCE and size_class(magnitude) != size_class(other)


def distance_range_km(
    data: Data, magnitude: float, distances_km: Sequence[float]
) -> tuple[float, float]:
    """Stations named in the method are at no wrong distance; a sparse network is taken whole."""
    size = size_class(magnitude)
    near, far = data.min_distance_km, data.max_distance_km
    if data.stations is not None:
        return near or 0.0, far or np.inf
    if near is None:
        near = size.min_distance_km if size.min_distance_km < (far or np.inf) else 0.0
    if far is None:
        nearest = sorted(km for km in distances_km if near <= km <= MAX_REGIONAL_KM)
        far = max([size.max_distance_km, *nearest[:NEAREST_KEPT]]) if nearest else np.inf
    return near, far


def choose_band(band: Band, magnitude: float, distances_km: Sequence[float]) -> Filter:
    size = size_class(magnitude)
    coherent_hz = MAX_WAVELENGTHS * SHEAR_SPEED_KM_S / max(float(np.median(distances_km)), 1.0)
    lowering = float(np.clip(coherent_hz / size.fmax_hz, 0.5, 1.0))
    fmin_hz = band.fmin_hz or float(f"{size.fmin_hz * lowering**0.5:.2g}")
    fmax_hz = band.fmax_hz or float(f"{size.fmax_hz * lowering:.2g}")
    if band.fmax_hz is None:
        fmax_hz = max(fmax_hz, 1.5 * fmin_hz)
    elif band.fmin_hz is None:
        fmin_hz = min(fmin_hz, fmax_hz / 1.5)
    return Filter(fmin_hz, fmax_hz, band.corners, band.zero_phase)


def arrivals_end_s(distance_km: float, depth_km: float, band: Filter) -> float:
    """When the main surface waves have passed. A record must last at least this long."""
    return float(np.hypot(distance_km, depth_km)) / 2.9 + 0.5 / band.fmax_hz


def window_length_s(distance_km: float, depth_km: float, band: Filter) -> float:
    """From the origin time, past the slowest waves and the filter's ringing."""
    return float(np.hypot(distance_km, depth_km)) / 2.5 + max(1.2 * band.ringing_s, 10.0)


def half_duration_s(magnitude: float) -> float:
    """The Global CMT project's scaling: 1.05e-8 M0^(1/3), with M0 in dyne cm."""
    return round(1.05e-8 * (seismic_moment_nm(min(magnitude, 9.5)) * 1e7) ** (1 / 3), 2)


def time_step_s(bands: Sequence[Filter], envelopes: bool) -> float:
    """A round number, and a small one: a twentieth of a period can tilt a shallow mechanism."""
    rates_hz = [16 * (b.fmax_hz - b.fmin_hz) if envelopes else 32 * b.fmax_hz for b in bands]
    decade = 10.0 ** np.floor(np.log10(1 / max(rates_hz)))
    return float(max(n * decade for n in (1, 2, 2.5, 5) if n * decade * max(rates_hz) <= 1 + 1e-9))


def time_reach_s(period_s: float, distances_km: Sequence[float], model_error: float) -> float:
    """How far from the origin time a centroid is sought. On long regional paths, a layered model
    makes all waves early or late. Half a period away, the opposite tensor would fit."""
    distance_km = float(np.median(distances_km))
    delay_s = model_error * distance_km / SHEAR_SPEED_KM_S if distance_km <= MAX_REGIONAL_KM else 0
    return min(max(delay_s, period_s / 4), 0.4 * period_s)


def time_shifts_s(centroid: Centroid, half_s: float, reach_s: float, step_s: float) -> np.ndarray:
    """Trial centroid times. They are whole steps from the origin time if the range allows."""
    earliest, latest = centroid.time_shift_min_s, centroid.time_shift_max_s
    if earliest is None:
        earliest = min(-reach_s, np.inf if latest is None else latest)
    if latest is None:
        latest = max(reach_s + 2 * half_s, earliest)
    first, last = np.ceil(earliest / step_s - 1e-9), np.floor(latest / step_s + 1e-9)
    if last - first > MAX_TIME_STEPS:
        raise NoSolution(
            "too_large",
            f"{last - first:.0f} trial times exceed the limit of {MAX_TIME_STEPS}; raise "
            "centroid.time_step_s",
        )
    if first > last:
        return np.array([(earliest + latest) / 2])
    return np.round(np.arange(first, last + 1) * step_s, 9)


def station_shift_s(data: Data, band: Filter, farthest_km: float, envelopes: bool) -> float:
    """Waveforms may not shift so far that a reversed station would fit."""
    if data.station_shift_max_s is not None:
        return data.station_shift_max_s
    return max(0.2 / band.fmax_hz, 0.15 * farthest_km / SHEAR_SPEED_KM_S if envelopes else 0)


def min_snr(selection: Screening, data: Data) -> float:
    if selection.min_snr is not None:
        return selection.min_snr
    return USUAL_MIN_SNR if data.stations is None else 0.0


def depth_penalty(centroid: Centroid, depth_km: float, origin: Origin) -> float:
    """The share by which a trial's misfit is raised for lying far from the origin's depth.

    Long periods resolve depth weakly, and a shallow source can fit noise with its dip-slip
    elements, which hardly radiate.
    """
    if not origin.has_depth:
        return 0.0
    strength = centroid.depth_prior
    if strength is None:
        strength = USUAL_DEPTH_PRIOR if centroid.depths_km is None else 0.0
    return strength * min(abs(depth_km - origin.depth_km) / max(origin.depth_km / 2, 5.0), 2.0)


def trial_depths_km(origin_depth_km: float) -> list[float]:
    """The whole crust for a shallow origin, whose depth is often fixed or poorly known."""
    if origin_depth_km <= 20:
        own_km = max(round(origin_depth_km, 0), SHALLOWEST_KM)
        near_surface = (SHALLOWEST_KM, 1.0) if own_km <= SHALLOW_DEPTHS_KM[0] else ()
        return sorted({*near_surface, *SHALLOW_DEPTHS_KM, own_km})
    shares = (0.15, 0.3, 0.45) if origin_depth_km < 70 else ()
    depths = np.round(origin_depth_km * np.array([*shares, 0.6, 0.8, 0.9, 1, 1.1, 1.25, 1.5]))
    return sorted(set(np.minimum(depths, 700.0).tolist()))
