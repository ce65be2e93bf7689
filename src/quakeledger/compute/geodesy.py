"""Distances and directions on the WGS84 ellipsoid. Arguments are in degrees, and broadcast."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

EQUATORIAL_RADIUS_KM = 6378.137
FLATTENING = 1 / 298.257223563
POLAR_RADIUS_KM = EQUATORIAL_RADIUS_KM * (1 - FLATTENING)
KM_PER_DEGREE = 111.19492664455873  # on the sphere of 6371 km that travel-time tables use
_MAX_ITERATIONS = 50


class Geodesic(NamedTuple):
    """The azimuth is seen from the first point and the back azimuth from the second."""

    distance_km: np.ndarray
    azimuth_deg: np.ndarray
    back_azimuth_deg: np.ndarray


def wrap_longitude(longitude: ArrayLike) -> np.ndarray:
    """The same meridian, from -180 up to 180."""
    return (np.asarray(longitude, float) + 180.0) % 360.0 - 180.0


def geodesic(
    latitude1: ArrayLike, longitude1: ArrayLike, latitude2: ArrayLike, longitude2: ArrayLike
) -> Geodesic:
    """The shortest path between two points (Vincenty 1975). NaN in gives NaN out.

    Within a degree of the antipode the iteration does not settle: the distance is then good to
    1%, and the azimuths mean little.
    """
    sin1, cos1 = _reduced_latitude(latitude1)
    sin2, cos2 = _reduced_latitude(latitude2)
    separation = np.radians(wrap_longitude(np.subtract(longitude2, longitude1)))
    on_sphere = separation
    for _ in range(_MAX_ITERATIONS):
        sin_l, cos_l = np.sin(on_sphere), np.cos(on_sphere)
        east, north = cos2 * sin_l, cos1 * sin2 - sin1 * cos2 * cos_l
        sin_arc, cos_arc = np.hypot(east, north), sin1 * sin2 + cos1 * cos2 * cos_l
        arc = np.arctan2(sin_arc, cos_arc)
        sin_alpha = cos1 * east / np.maximum(sin_arc, 1e-300)
        cos2_alpha = 1 - sin_alpha**2
        cos_mid = cos_arc - 2 * sin1 * sin2 / np.maximum(cos2_alpha, 1e-12)
        c = FLATTENING / 16 * cos2_alpha * (4 + FLATTENING * (4 - 3 * cos2_alpha))
        series = arc + c * sin_arc * (cos_mid + c * cos_arc * (2 * cos_mid**2 - 1))
        improved = separation + (1 - c) * FLATTENING * sin_alpha * series
        # Each pair stops on its own, so that its answer does not depend on the others.
        moving = np.abs(improved - on_sphere) > 1e-13
        if not moving.any():
            break
        on_sphere = np.where(moving, improved, on_sphere)
    back = np.arctan2(-cos1 * sin_l, sin1 * cos2 - cos1 * sin2 * cos_l)
    return Geodesic(
        _length_km(arc, cos_mid, cos2_alpha),
        np.degrees(np.arctan2(east, north)) % 360.0,
        np.degrees(back) % 360.0,
    )


def _reduced_latitude(latitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    reduced = np.arctan((1 - FLATTENING) * np.tan(np.radians(np.asarray(latitude, float))))
    return np.sin(reduced), np.cos(reduced)


def _length_km(arc: np.ndarray, cos_mid: np.ndarray, cos2_alpha: np.ndarray) -> np.ndarray:
    u2 = cos2_alpha * ((EQUATORIAL_RADIUS_KM / POLAR_RADIUS_KM) ** 2 - 1)
    a = 1 + u2 / 16384 * (4096 + u2 * (-768 + u2 * (320 - 175 * u2)))
    b = u2 / 1024 * (256 + u2 * (-128 + u2 * (74 - 47 * u2)))
    third = b / 6 * cos_mid * (4 * np.sin(arc) ** 2 - 3) * (4 * cos_mid**2 - 3)
    second = b / 4 * (np.cos(arc) * (2 * cos_mid**2 - 1) - third)
    return POLAR_RADIUS_KM * a * (arc - b * np.sin(arc) * (cos_mid + second))


def hypocentral_distance_km(
    epicentral_km: ArrayLike, depth_km: ArrayLike, elevation_km: ArrayLike = 0.0
) -> np.ndarray:
    """The straight line from a source below sea level to a station above it, on a flat Earth."""
    return np.hypot(epicentral_km, np.add(depth_km, elevation_km))


def displace(
    latitude: ArrayLike, longitude: ArrayLike, north_km: ArrayLike, east_km: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """The point at this offset, good to 10 m in 100 km, over the poles and the date line too."""
    sin_lat, cos_lat = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    eccentricity2 = FLATTENING * (2 - FLATTENING)
    normal_radius = EQUATORIAL_RADIUS_KM / np.sqrt(1 - eccentricity2 * sin_lat**2)
    meridian_radius = normal_radius * (1 - eccentricity2) / (1 - eccentricity2 * sin_lat**2)
    north, east = np.divide(north_km, meridian_radius), np.divide(east_km, normal_radius)
    arc = np.hypot(north, east)
    shrink = np.sinc(arc / np.pi)
    x = cos_lat * np.cos(arc) - sin_lat * north * shrink
    y = east * shrink
    z = sin_lat * np.cos(arc) + cos_lat * north * shrink
    return (
        np.degrees(np.arctan2(z, np.hypot(x, y))),
        wrap_longitude(np.add(longitude, np.degrees(np.arctan2(y, x)))),
    )


def azimuthal_gap_deg(azimuths_deg: ArrayLike) -> float:
    """The widest sector with no station in it."""
    ordered = np.sort(np.asarray(azimuths_deg, float) % 360.0)
    return float(np.diff(ordered, append=ordered[0] + 360.0).max()) if ordered.size else 360.0


def unit_vectors(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    north, east = np.radians(latitude), np.radians(longitude)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
