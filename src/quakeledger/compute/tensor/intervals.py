"""What the draws from the posterior say about the preferred solution."""

from typing import NamedTuple

import numpy as np

from quakeledger.compute.tensor import geometry
from quakeledger.compute.tensor.forward import Forward
from quakeledger.compute.tensor.parts import Inversion
from quakeledger.schema.conventions import moment_magnitude

PERCENTILES = (16, 84)
SIGNIFICANCE = 0.005


class Intervals(NamedTuple):
    """The fields are columns of `moment_tensors`."""

    mw_lo: float
    mw_hi: float
    strike1_lo: float
    strike1_hi: float
    dip1_lo: float
    dip1_hi: float
    rake1_lo: float
    rake1_hi: float
    iso_lo_percent: float
    iso_hi_percent: float
    clvd_lo_percent: float
    clvd_hi_percent: float
    depth_lo_km: float
    depth_hi_km: float
    time_shift_lo_s: float
    time_shift_hi_s: float
    kagan_68_deg: float
    kagan_95_deg: float
    iso_p_value: float
    non_dc_p_value: float
    iso_significant: bool | None
    non_dc_significant: bool


def _described(tensors: np.ndarray) -> dict[str, np.ndarray]:
    """Planes are matched, and angles measured, to the first tensor."""
    strike, dip, rake = geometry.nearest_plane(tensors, geometry.nodal_planes(tensors[0])[0]).T
    iso, clvd, _ = geometry.decompose(tensors)
    return {
        "mw": moment_magnitude(geometry.scalar_moment(tensors)),
        "strike": strike,
        "dip": dip,
        "rake": rake,
        "iso_percent": iso,
        "clvd_percent": clvd,
        "kagan_deg": geometry.kagan_angle(tensors, tensors[0]),
    }


def intervals_of(inversion: Inversion, forward: Forward, constraint: str) -> Intervals | None:
    """The method weights the data in its own way, so the preferred solution need not lie in the
    middle of the posterior. An interval is stretched, if need be, to hold it."""
    if not (draws := inversion.draws):
        return None
    best, centroids = inversion.best, forward.centroids
    values = _described(np.vstack([best.tensor, draws.tensors]))
    depths_km = np.array([centroid.depth_km for centroid in centroids])[draws.centroids]
    # Times are counted from the preferred solution's origin.
    delays_s = np.array([c.delay_s - best.centroid.delay_s for c in centroids])[draws.centroids]
    values["depth"] = np.append(best.centroid.depth_km, depths_km)
    values["time"] = np.append(best.time_shift_s, forward.times_s[draws.times] + delays_s)
    fixed = {"deviatoric": ["iso_percent"], "double-couple": ["iso_percent", "clvd_percent"]}
    ends: list[float] = []
    for name in ("mw", "strike", "dip", "rake", "iso_percent", "clvd_percent", "depth", "time"):
        own, low, high = (
            values[name][0],
            *np.percentile(values[name][1:], PERCENTILES, method="nearest"),
        )
        is_fixed = name in fixed.get(constraint, ())
        ends += [np.nan, np.nan] if is_fixed else [min(low, own), max(high, own)]
    ends += [*np.percentile(values["kagan_deg"][1:], (68, 95))]
    ends += [draws.iso_p_value, draws.non_dc_p_value]
    isotropic = None if np.isnan(draws.iso_p_value) else draws.iso_p_value < SIGNIFICANCE
    return Intervals._make([*ends, isotropic, draws.non_dc_p_value < SIGNIFICANCE])
