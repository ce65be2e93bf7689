"""The global optimum with no starting guess: a scan over corners, then a refinement."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from quakeledger.compute.spectral.misfit import Bounds, Problem, Solution

CORNER_STEP = 0.02  # log10 Hz
FALLOFF_STEP = 0.05
_GOLDEN = (math.sqrt(5) - 1) / 2
_GOLDEN_STEPS = 20  # narrows two scan steps to 3e-6


class Profile(NamedTuple):
    """For [spectrum, corner]: the least mean square, and the fall-off that gives it."""

    corners: np.ndarray
    mean_square: np.ndarray
    falloff: np.ndarray


def evenly(low: float, high: float, step: float) -> np.ndarray:
    return np.linspace(low, high, math.ceil((high - low) / step - 1e-9) + 1)


def scan(problem: Problem, corners: np.ndarray, falloffs: Sequence[float]) -> Profile:
    least = problem.profile(corners, float(falloffs[0]))
    best = np.full_like(least, falloffs[0])
    for falloff in falloffs[1:]:
        trial = problem.profile(corners, float(falloff))
        best[trial < least] = falloff
        least = np.minimum(trial, least)
    return Profile(corners, least, best)


def lowest_point(
    corners: np.ndarray, curves: np.ndarray, bounds: Bounds
) -> tuple[np.ndarray, np.ndarray]:
    """The index of each curve's lowest dip within its bounds, and the corner at its bottom.

    Dips are ranked by the parabola through their nodes, since the nodes straddle the bottom.
    """
    step = corners[1] - corners[0]
    inside = (corners > bounds.low[:, None] - step / 2) & (
        corners < bounds.high[:, None] + step / 2
    )
    slope, bend = np.zeros_like(curves), np.zeros_like(curves)
    slope[:, 1:-1] = (curves[:, 2:] - curves[:, :-2]) / 2
    bend[:, 1:-1] = curves[:, 2:] + curves[:, :-2] - 2 * curves[:, 1:-1]
    shift = np.divide(-slope, bend, out=np.zeros_like(bend), where=bend > 2 * np.abs(slope))
    index = np.where(inside, curves + slope * shift / 2, np.inf).argmin(axis=1)
    bottom = corners[index] + step * shift[np.arange(len(index)), index]
    return index, np.clip(bottom, *bounds)


def refine(
    cost: Callable[[np.ndarray], np.ndarray], start: np.ndarray, bounds: Bounds
) -> np.ndarray:
    """Golden-section search within a scan step of `start`, which can end exactly on a bound."""
    first, last = (np.clip(start + side * CORNER_STEP, *bounds) for side in (-1, 1))
    outer, far = first, last
    best = outer + _GOLDEN * (far - outer)
    least = cost(best)
    for _ in range(_GOLDEN_STEPS):
        trial = best + (1 - _GOLDEN) * (outer - best)
        value = cost(trial)
        better = value < least
        outer, far = np.where(better, outer, far), np.where(better, best, trial)
        best, least = np.where(better, trial, best), np.minimum(value, least)
    for edge in (first, last):
        value = cost(edge)
        best, least = np.where(value <= least, edge, best), np.minimum(value, least)
    return best


def solve(problem: Problem, profile: Profile) -> Solution:
    index, start = lowest_point(profile.corners, profile.mean_square, problem.corner_bounds)
    falloff = profile.falloff[np.arange(len(index)), index]
    alike = falloff if np.ptp(falloff) else float(falloff[0])
    corner = refine(
        lambda trial: problem.profile(trial[:, None], alike)[:, 0], start, problem.corner_bounds
    )
    return problem.solve_at(corner, falloff)
