"""What a method leaves out, for stations too far away for a flat Earth."""

from dataclasses import astuple

from quakeledger.compute.tensor.signals import Filter
from quakeledger.schema.tensor_method import Band, Group, TensorMethod

MAX_FLAT_EARTH_KM = 1500.0
# Below each magnitude, the bands in Hz of body waves and of surface waves. The source must be
# short beside the period, and a 1-D model keeps the phase of surface waves only beyond 100 s.
BANDS_HZ = (
    (6.5, (0.01, 0.025), (0.005, 0.01)),
    (7.5, (0.006, 0.016), (0.004, 0.008)),
    (8.5, (0.003, 0.01), (0.003, 0.006)),
    (float("inf"), (0.002, 0.005), (0.002, 0.004)),
)
# Each depth is costly, so all events draw on the same ones.
DEPTHS_KM = (6, 12, 18, 24, 32, 42, 55, 70, 85, *range(100, 701, 20))
TRIAL_DEPTHS = 5


class FarFilter(Filter):
    """The same band-pass, rolled off sooner above it: QSSP's time grows as the square of that."""

    @property
    def cut_hz(self) -> float:
        return min(super().cut_hz, 1.4 * self.fmax_hz)

    @classmethod
    def of(cls, band: Filter) -> "FarFilter":
        return cls(*astuple(band))


def is_teleseismic(group: Group) -> bool:
    return (group.data.min_distance_km or 0) >= MAX_FLAT_EARTH_KM


def is_all_teleseismic(method: TensorMethod) -> bool:
    groups = method.data_groups.values()
    return all(is_teleseismic(group) for group in groups if group.role == "invert")


def completed_band(group: Group, magnitude: float) -> Band:
    band = group.band
    body, surface = next(bands for below, *bands in BANDS_HZ if magnitude < below)
    low_hz, high_hz = body if group.window.anchor in ("P", "S") else surface
    fmax_hz = band.fmax_hz or max(high_hz, 1.5 * (band.fmin_hz or 0))
    fmin_hz = band.fmin_hz or min(low_hz, fmax_hz / 1.5)
    return band.model_copy(update={"fmin_hz": fmin_hz, "fmax_hz": fmax_hz})


def trial_depths_km(origin_depth_km: float) -> list[float]:
    nearest = sorted(DEPTHS_KM, key=lambda depth_km: abs(depth_km - origin_depth_km))
    return sorted(map(float, nearest[:TRIAL_DEPTHS]))
