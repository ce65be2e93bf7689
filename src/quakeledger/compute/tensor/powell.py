"""A multi-start Powell search in the uniform parameters of Tape and Tape (2015)."""

from math import acos, asin, cos, pi, sin, sqrt

import numpy as np

_COLATITUDES = np.linspace(0, pi, 2001)
# w = 3 pi / 8 - u(beta), which falls from 3 pi / 8 to its negative.
_W = 3 * pi / 8 - 0.75 * _COLATITUDES + np.sin(2 * _COLATITUDES) / 2 - np.sin(4 * _COLATITUDES) / 16
# Strike kappa, rake sigma, h = cos(dip), and the lune's v and w.
_LOWEST = np.array([0, -pi / 2, 0, -1 / 3, -3 * pi / 8])
_HIGHEST = np.array([2 * pi, pi / 2, 1, 1 / 3, 3 * pi / 8])
_FREE = {"double-couple": 3, "deviatoric": 4, "full": 5}


def _fold(value: float, bound: float) -> float:
    """Reflect into -bound to bound, so that the search needs no limits."""
    return abs((value - bound) % (4 * bound) - 2 * bound) - bound


def unit_tensor(kappa: float, sigma: float, h: float, v: float = 0.0, w: float = 0.0) -> np.ndarray:
    """Up-south-east, with M0 = 1. It is `geometry.from_lune` for one point, 30 times faster."""
    gamma = asin(3 * _fold(v, 1 / 3) * (1 - 1e-15)) / 3
    beta = float(np.interp(-_fold(w, 3 * pi / 8), -_W, _COLATITUDES)) if w else pi / 2
    dip = acos(_fold(h, 1.0))
    along = (0.0, -cos(kappa), sin(kappa))
    up_dip = (sin(dip), -cos(dip) * sin(kappa), -cos(dip) * cos(kappa))
    normal = (cos(dip), sin(dip) * sin(kappa), sin(dip) * cos(kappa))
    slip = [cos(sigma) * a + sin(sigma) * u for a, u in zip(along, up_dip, strict=True)]
    null = [cos(sigma) * u - sin(sigma) * a for a, u in zip(along, up_dip, strict=True)]
    couple, clvd = sin(beta) * cos(gamma), sin(beta) * sin(gamma) / sqrt(3)
    return np.array(
        [
            couple * (normal[i] * slip[j] + normal[j] * slip[i])
            + 3 * clvd * null[i] * null[j]
            + (i == j) * (sqrt(2 / 3) * cos(beta) - clvd)
            for i, j in ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
        ]
    )


def powell_ensemble(
    gram: np.ndarray, projection: np.ndarray, constraint: str, starts: int, seed: int
) -> list[np.ndarray]:
    """For each random start, the tensors after each iteration. The moment is solved for.

    The normal equations are weighted so that the data's energy is 1.
    """
    from scipy.optimize import minimize  # slow to import

    def scaled(parameters: np.ndarray) -> np.ndarray:
        unit = unit_tensor(*parameters.tolist())
        return unit * (projection @ unit) / ((unit @ gram @ unit) or np.inf)

    def misfit(parameters: np.ndarray) -> float:
        return 1 - projection @ scaled(parameters)

    def descend(start: np.ndarray) -> np.ndarray:
        options = {"xtol": 1e-3, "ftol": 1e-9, "maxiter": 40, "return_all": True}
        first = minimize(misfit, start, method="Powell", options=options)
        # Powell's directions can collapse into a subspace. A fresh start restores them.
        again = minimize(misfit, first.x, method="Powell", options=options)
        return np.array([scaled(point) for point in first.allvecs[1:] + again.allvecs[1:]])

    points = np.random.default_rng(seed).uniform(_LOWEST, _HIGHEST, (starts, 5))
    return [descend(point[: _FREE[constraint]]) for point in points]
