"""Whether studies agree on which events are high or low for their size, as [event, study]."""

import numpy as np

FEWEST = 10
FEWEST_IN_PART = 25
# Studies agree if they correlate by this much, and by so many standard errors.
AGREEING, SIGMAS = 0.3, 3.0


def anomalies(y: np.ndarray, magnitude: np.ndarray) -> np.ndarray:
    """What each study leaves about its own curve against magnitude."""
    left = np.full_like(y, np.nan)
    for column, own in enumerate((np.isfinite(y) & np.isfinite(magnitude)[:, None]).T):
        if own.sum() >= FEWEST:
            # Corners saturate at small sizes, and a bend that two studies share is still size.
            design = np.vander(magnitude[own] - magnitude[own].mean(), 3)
            weights, values = np.ones(own.sum()), y[own, column]
            for _ in range(4):
                curve = design @ np.linalg.lstsq(design * weights[:, None], values * weights)[0]
                reach = 3 * np.median(np.abs(values - curve)) + 1e-9
                weights = np.maximum(np.abs(values - curve) / reach, 1.0) ** -0.5
            left[own, column] = values - curve
    return left


def correlation(a: np.ndarray, b: np.ndarray) -> tuple[float, int]:
    """With outliers drawn in, over the events that both have; and their number."""
    both = np.isfinite(a) & np.isfinite(b)
    if both.sum() < FEWEST:
        return np.nan, int(both.sum())
    clipped = [np.clip(v, *np.percentile(v, [2.5, 97.5])) for v in (a[both], b[both])]
    is_flat = min(map(np.ptp, clipped)) < 1e-9
    return 0.0 if is_flat else float(np.corrcoef(clipped)[0, 1]), int(both.sum())


def pairwise(left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    size = left.shape[1]
    r, n = np.full((size, size), np.nan), np.zeros((size, size), int)
    for a, b in zip(*np.triu_indices(size, 1), strict=True):
        r[a, b], n[a, b] = r[b, a], n[b, a] = correlation(left[:, a], left[:, b])
    return r, n


def of_the_others(left: np.ndarray, study: int, among: np.ndarray) -> np.ndarray:
    others = left[:, among & (np.arange(len(among)) != study)]
    count = np.isfinite(others).sum(axis=1)
    return np.nansum(others, axis=1) / np.where(count > 0, count, np.nan)


def noise(left: np.ndarray, r: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Marks studies that clearly follow the others less than those follow one another."""
    agree = (r >= AGREEING) & (_sigmas(r, n) >= SIGMAS)
    core, found = np.asarray(agree.any(axis=1)), np.zeros(len(r), bool)
    for study in np.flatnonzero(~core).tolist() if core.any() else ():
        own, count = correlation(left[:, study], of_the_others(left, study, core))
        short = _sigmas(np.median(r[agree]), count) - _sigmas(own, count)
        found[study] = own < AGREEING and _sigmas(own, count) < SIGMAS and short >= SIGMAS
    return found


def agreement_ends(own: np.ndarray, others: np.ndarray, magnitude: np.ndarray) -> float:
    """The magnitude that best parts small events without agreement from larger ones with it."""
    both = np.flatnonzero(np.isfinite(own + others + magnitude))
    order, best, where = both[np.argsort(magnitude[both], kind="stable")], SIGMAS, np.nan
    cuts = np.linspace(FEWEST_IN_PART, len(order) - FEWEST_IN_PART, 30).astype(int)
    for cut in np.unique(cuts) if len(order) >= 2 * FEWEST_IN_PART else ():
        (low, few), (high, many) = (correlation(own[p], others[p]) for p in np.split(order, [cut]))
        contrast = (_sigmas(high, 4) - _sigmas(low, 4)) / (1 / (few - 3) + 1 / (many - 3)) ** 0.5
        if contrast > best:
            best, where = (
                contrast,
                float(magnitude[order[cut]]) if low < AGREEING <= high else np.nan,
            )
    return where


def _sigmas(r: np.ndarray | float, n: np.ndarray | int) -> np.ndarray:
    """Fisher's z, over its standard error."""
    return np.arctanh(np.clip(r, -0.999, 0.999)) * np.sqrt(np.maximum(np.subtract(n, 3), 0))
