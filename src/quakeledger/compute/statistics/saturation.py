"""Corners that stop rising as events shrink, as a band limit or attenuation makes them."""

import numpy as np

from quakeledger.compute.statistics.lines import Array, ordinary

FEWEST_TO_JUDGE = 20
SLOW_RISE = -0.25


def slow_rise(size: Array, corner: Array) -> str | None:
    """A sentence, if log10 fc rises clearly more slowly than log10 M0 falls to the third."""
    known = np.isfinite(size + corner)
    if known.sum() < FEWEST_TO_JUDGE:
        return None
    small = known & (size <= np.median(size[known]))
    for words, rows in (("the smaller half of the events", small), ("these events", known)):
        line = ordinary(size[rows], corner[rows])
        if not line.slope > SLOW_RISE:
            continue
        scatter = np.std(corner[rows] - line(size[rows]), ddof=2)
        if line.slope + 1 / 3 > 2 * scatter / (size[rows].std() * np.sqrt(rows.sum())):
            return (
                f"Among {words} fc goes as M0^{line.slope:.2f}, where self-similarity gives "
                "M0^-0.33."
            )
    return None
