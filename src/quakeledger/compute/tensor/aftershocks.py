"""Which nodal plane slipped, from the plane on which the aftershocks lie."""

from typing import NamedTuple

import numpy as np

from quakeledger.compute.statistics.lines import MAD_TO_SIGMA
from quakeledger.compute.tensor import geometry
from quakeledger.presentation.wording import counted

BOOTSTRAPS = 500
CONFIDENCE = 0.95
MAX_ANGLE_DEG = 30.0
MAX_UNCERTAINTY_DEG = 25.0
# Thickness over width. A thicker cloud is a blob or a line, and has no plane.
MAX_FLATNESS = 0.5
MAX_SHARE_AT_ONE_DEPTH = 0.5
OUTLIER_SIGMAS = 3.0
START_TRIPLES = 200
ROUND_CLOUDS = 200


class FaultPlane(NamedTuple):
    """The fields are columns of `fault_planes`."""

    n_aftershocks: int
    verdict: str
    favoured_plane: int | None = None
    strike: float = np.nan
    dip: float = np.nan
    uncertainty_deg: float = np.nan
    flatness: float = np.nan
    angle1_deg: float = np.nan
    angle2_deg: float = np.nan
    support: float = np.nan


def search_radius_km(mw: float) -> float:
    """The subsurface rupture length (Wells and Coppersmith 1994), with room for mislocation."""
    return 10 ** (0.59 * mw - 2.44) + 5.0


def favoured_plane(
    positions_km: np.ndarray, tensor: np.ndarray, min_events: int, seed: int
) -> FaultPlane:
    """`positions_km` has a row per aftershock: north, east, down."""
    count = len(positions_km)
    if count < min_events:
        few = counted(count, "aftershock")
        return FaultPlane(count, f"cannot tell: {few}, fewer than {min_events}")
    if np.unique(positions_km[:, 2], return_counts=True)[1].max() > MAX_SHARE_AT_ONE_DEPTH * count:
        return FaultPlane(count, "cannot tell: most aftershocks have one fixed depth")
    random = np.random.default_rng(seed)
    points = _without_outliers(positions_km, random)
    normal, flatness = _fit(points)
    resampled = np.array([_fit(random.choice(points, len(points)))[0] for _ in range(BOOTSTRAPS)])
    uncertainty_deg = float(np.quantile(_angle_deg(resampled, normal), CONFIDENCE))
    nodal = geometry.fault_vectors(geometry.nodal_planes(tensor))[0]
    angles_deg = _angle_deg(nodal, normal)
    nearer = int(angles_deg.argmin())
    support = float((np.abs(resampled @ nodal.T).argmax(axis=1) == nearer).mean())
    doubts = {
        "the aftershocks form a cloud or a line, not a plane": flatness
        > min(MAX_FLATNESS, _chance_flatness(count, random)),
        f"their plane is uncertain by {uncertainty_deg:.0f} degrees": (
            uncertainty_deg > MAX_UNCERTAINTY_DEG
        ),
        f"their plane is {angles_deg[nearer]:.0f} degrees from the nearer nodal plane": (
            angles_deg[nearer] > MAX_ANGLE_DEG
        ),
        "resampling favours now one nodal plane, now the other": support < CONFIDENCE,
    }
    doubt = next((text for text, holds in doubts.items() if holds), None)
    verdict = f"{count} aftershocks favour plane {nearer + 1}, {angles_deg[nearer]:.0f} degrees off"
    strike, dip, _ = geometry.plane_from_vectors(normal, np.zeros(3))
    return FaultPlane(
        count,
        f"cannot tell: {doubt}" if doubt else verdict,
        None if doubt else nearer + 1,
        strike,
        dip,
        uncertainty_deg,
        flatness,
        angles_deg[0],
        angles_deg[1],
        support,
    )


def _fit(points: np.ndarray) -> tuple[np.ndarray, float]:
    """The unit normal of the orthogonal least-squares plane, and the cloud's flatness."""
    variances, axes = np.linalg.eigh(np.cov(points.T))
    has_width = variances[1] > 1e-6 * variances[2]
    return axes[:, 0], float(np.sqrt(max(variances[0], 0) / variances[1])) if has_width else 1.0


def _chance_flatness(count: int, random: np.random.Generator) -> float:
    """One round cloud in a hundred comes out flatter than this, if it has so few events."""
    clouds = random.normal(size=(ROUND_CLOUDS, min(count, 100), 3))
    return float(np.quantile([_fit(_without_outliers(c, random))[1] for c in clouds], 0.01))


def _without_outliers(points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Start from the plane through three events with the least median distance, then trim."""
    a, b, c = points[random.integers(len(points), size=(3, START_TRIPLES))]
    normals = np.cross(b - a, c - a)
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    if not (spanning := lengths[:, 0] > 0).any():
        return points
    normals = normals[spanning] / lengths[spanning]
    distances = np.abs(normals @ points.T - np.vecdot(normals, a[spanning])[:, None])
    distance = distances[np.median(distances, axis=1).argmin()]
    # Few events leave the least median too small (Rousseeuw and Leroy 1987).
    sigmas = OUTLIER_SIGMAS * MAD_TO_SIGMA * (1 + 5 / (len(points) - 3))
    for _ in range(3):
        kept = points[distance <= sigmas * np.median(distance) + 1e-9]
        distance = np.abs((points - kept.mean(axis=0)) @ _fit(kept)[0])
    return kept


def _angle_deg(normals: np.ndarray, normal: np.ndarray) -> np.ndarray:
    return np.degrees(np.arccos(np.minimum(np.abs(normals @ normal), 1)))
