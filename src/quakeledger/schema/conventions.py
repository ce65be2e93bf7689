"""The relations among source parameters, and the conventions in which studies differ.

Each function takes numbers or arrays.
"""

from typing import Any

import numpy as np

# Mw = (log10 M0 - offset) / 1.5, with M0 in N m.
MW_OFFSETS = {
    "iaspei": 9.1,
    "hanks-kanamori": 9.05,  # 2/3 log10 M0 - 10.7, with M0 in dyne cm
    "kanamori-10.73": 9.095,  # 2/3 log10 M0 - 10.73, with M0 in dyne cm
    "seisan": 9.09,  # 2/3 log10 M0 - 6.06
}
DEFAULT_MW_FORMULA = "iaspei"

# Of a Poisson solid, where no model gives it.
VP_OVER_VS = 1.73

# k in radius = k v / fc, and the velocity v that it goes with, by model and wave. The dynamic
# models are for rupture at 0.9 vs; Brune's P value is the extension of Hanks and Wyss (1972).
NAMED_K = {
    "brune": {"P": (0.3724, "vp"), "S": (0.3724, "vs")},
    "madariaga": {"P": (0.32, "vs"), "S": (0.21, "vs")},
    "sato-hirasawa": {"P": (0.42, "vs"), "S": (0.29, "vs")},
    "kaneko-shearer": {"P": (0.38, "vs"), "S": (0.26, "vs")},
}


def moment_magnitude(m0_nm: Any, formula: str = DEFAULT_MW_FORMULA) -> Any:
    """Mw from the moment in N m (Hanks and Kanamori 1979; IASPEI 2013)."""
    return (np.log10(m0_nm) - MW_OFFSETS[formula]) / 1.5


def seismic_moment_nm(mw: Any, formula: str = DEFAULT_MW_FORMULA) -> Any:
    """The inverse of `moment_magnitude`."""
    return 10.0 ** (1.5 * mw + MW_OFFSETS[formula])


def source_radius_m(fc_hz: Any, k: Any, velocity_km_s: Any) -> Any:
    """Radius of a circular source, k v / fc (Brune 1970; Madariaga 1976)."""
    return k * velocity_km_s * 1e3 / fc_hz


def stress_drop_mpa(m0_nm: Any, radius_m: Any) -> Any:
    """Static stress drop of a circular crack, 7 M0 / (16 r^3) (Eshelby 1957)."""
    return 7.0 * m0_nm / (16.0 * radius_m**3) / 1e6
