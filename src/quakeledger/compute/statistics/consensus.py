"""Each event's value and each study's bias, from studies that cover different events.

    y[event, study] = value[event] + covariates[event] . terms[study] + noise[study]

Arrays are [event, study], with NaN where a study lacks the event.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

ROUNDS = 5
HUBER_SIGMAS, OUTLIER_SIGMAS = 2.0, 4.0
FEWEST_FOR_SCATTER, FEWEST_FOR_TREND = 5, 10
JACKKNIFE_GROUPS = 20
# No study counts as more than this many times as precise as the median one. Two that share
# their errors would otherwise pass for exact.
MOST_PRECISE = 2.5


@dataclass(frozen=True)
class Consensus:
    """`terms` is [study, covariate], and sums to zero over the studies that have a say."""

    values: np.ndarray
    errors: np.ndarray
    terms: np.ndarray
    scatter: np.ndarray


def supported(y: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """Which terms the shared events can bear, as [study, covariate]. The first is the offset."""
    shared = np.isfinite(y) & (np.isfinite(y).sum(axis=1) > 1)[:, None]
    spread = np.array(
        [covariates[own].std(axis=0) if own.any() else 0 * covariates[0] for own in shared.T]
    )
    free = (shared.sum(axis=0) >= FEWEST_FOR_TREND)[:, None] & (
        spread > 0.2 * covariates.std(axis=0) + 1e-9
    )
    free[:, 0] = True
    return free


def solve(
    y: np.ndarray, covariates: np.ndarray, free: np.ndarray, has_say: np.ndarray
) -> Consensus:
    """By weighted least squares, with the weights and the outliers found in turn."""
    known = np.isfinite(y)
    filled, trust, sigma = np.where(known, y, 0.0), known.astype(float), np.ones(y.shape[1])
    for _ in range(ROUNDS):
        weights = trust / sigma**2 * np.where(has_say, 1.0, 1e-6)
        terms = _terms(filled, weights, covariates, free, has_say)
        corrected = np.where(known, filled - covariates @ terms.T, 0.0)
        apart = _from_the_others(corrected, weights, known)
        scale = np.array([_robust_sd(column) for column in apart.T])
        sigmas = np.abs(np.nan_to_num(apart)) / scale
        scatter = _own_scatter(corrected, known & (sigmas < OUTLIER_SIGMAS), covariates, has_say)
        usual = np.nanmedian(scatter[has_say]) if np.isfinite(scatter[has_say]).any() else np.nan
        sigma = np.nan_to_num(
            np.fmax(scatter, usual / np.where(np.isnan(scatter), 1, MOST_PRECISE)), nan=1.0
        )
        sigma = np.maximum(sigma, 1e-4)
        trust = known / np.maximum(sigmas / HUBER_SIGMAS, 1.0) ** 2
    weights = trust / sigma**2 * np.where(has_say, 1.0, 1e-6)
    total = np.where(known[:, has_say].any(axis=1), weights.sum(axis=1), np.nan)
    # Two studies that contradict each other lose weight alike, which widens the interval.
    errors = total**-0.5 + 0 * usual
    return Consensus((weights * corrected).sum(axis=1) / total, errors, terms, scatter)


def jackknife(
    y: np.ndarray, covariates: np.ndarray, free: np.ndarray, has_say: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Standard errors of the terms and of the scatter, by leaving out groups of events."""
    shared = np.flatnonzero(np.isfinite(y).sum(axis=1) > 1)
    if (count := min(JACKKNIFE_GROUPS, len(shared))) < FEWEST_FOR_SCATTER:
        return np.full(free.shape, np.nan), np.full(len(free), np.nan)
    group = np.arange(len(shared)) % count
    fits = [
        solve(y[rest], covariates[rest], free, has_say)
        for rest in (shared[group != n] for n in range(count))
    ]
    terms, scatter = np.array([f.terms for f in fits]), np.array([f.scatter for f in fits])
    return terms.std(axis=0) * (count - 1) ** 0.5, scatter.std(axis=0) * (count - 1) ** 0.5


def _terms(
    y: np.ndarray,
    weights: np.ndarray,
    covariates: np.ndarray,
    free: np.ndarray,
    has_say: np.ndarray,
) -> np.ndarray:
    """The normal equations, with each event's value eliminated."""
    total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    centred = y - (weights * y).sum(axis=1, keepdims=True) / total
    n_studies, size = free.shape
    normal = np.zeros((n_studies, size, n_studies, size))
    for a, b in np.ndindex(size, size):
        product = weights * (covariates[:, a] * covariates[:, b])[:, None]
        normal[:, a, :, b] = np.diag(product.sum(axis=0)) - product.T @ (weights / total)
    chosen = free.ravel()
    matrix = normal.reshape(free.size, -1)[np.ix_(chosen, chosen)]
    scale = np.sqrt(np.maximum(matrix.diagonal(), 1e-300))
    right = ((weights * centred).T @ covariates)[free]
    terms = np.zeros(free.shape)
    terms[free] = np.linalg.lstsq(matrix / np.outer(scale, scale), right / scale, 1e-9)[0] / scale
    # A trend that some study cannot bear is measured against that study's, which is taken as 0.
    return terms - terms[has_say].mean(axis=0) * free[has_say].all(axis=0)


def _from_the_others(values: np.ndarray, weights: np.ndarray, known: np.ndarray) -> np.ndarray:
    others = np.ones((values.shape[1],) * 2) - np.eye(values.shape[1])
    rest = weights @ others
    return np.where(
        known, values - (weights * values) @ others / np.where(rest > 0, rest, np.nan), np.nan
    )


def _robust_sd(values: np.ndarray) -> float:
    values = np.abs(values[np.isfinite(values)])
    if len(values) < FEWEST_FOR_SCATTER:
        return np.inf
    # The mean keeps it from vanishing where most values are printed alike.
    return max(1.4826 * float(np.median(values)), 0.5 * float(values.mean()), 1e-6)


def _own_scatter(
    values: np.ndarray, sound: np.ndarray, covariates: np.ndarray, has_say: np.ndarray
) -> np.ndarray:
    """The variance of a difference is the sum of two studies' own, and three pairs part them.

    Where there are only two, each is what the other does not share of its spread among events.
    """
    mask, size = sound.astype(float), values.shape[1]
    first, second = np.triu_indices(size, 1)
    counts, squares, cross = (
        mask.T @ mask,
        (mask * values**2).T @ mask,
        (mask * values).T @ (mask * values),
    )
    kept = (counts[first, second] >= FEWEST_FOR_SCATTER) & (has_say[first] | has_say[second])
    first, second = first[kept], second[kept]
    if not len(first):
        return np.full(size, np.nan)
    n = counts[first, second]
    fitted = np.where(n >= FEWEST_FOR_TREND, covariates.shape[1], 1)
    variance = np.maximum((squares + squares.T - 2 * cross)[first, second] / (n - fitted), 1e-10)
    design = np.zeros((len(first), size))
    design[np.arange(len(first)), first] = design[np.arange(len(first)), second] = 1
    weight = np.sqrt(n) / variance
    excess = np.zeros(len(first))
    if np.linalg.matrix_rank(design) < design.any(axis=0).sum():
        excess[:] = [
            _excess(values, sound, covariates, [*pair]) for pair in zip(first, second, strict=True)
        ]
    signed = design * np.where(np.arange(size) == first[:, None], 1, -1)
    weak = 0.02 * weight
    rows = np.vstack([design * weight[:, None], signed * weak[:, None]])
    wanted = np.concatenate(
        [variance * weight, np.clip(excess, -0.8 * variance, 0.8 * variance) * weak]
    )
    return np.where(design.any(axis=0), np.sqrt(nnls(rows, wanted)[0]), np.nan)


def _excess(
    values: np.ndarray, sound: np.ndarray, covariates: np.ndarray, pair: list[int]
) -> float:
    """By how much the first study's variance about the common trend exceeds the second's."""
    both = sound[:, pair].all(axis=1)
    own, design = values[both][:, pair], covariates[both]
    first, second = (own - design @ np.linalg.lstsq(design, own)[0]).var(axis=0)
    return float(first - second)
