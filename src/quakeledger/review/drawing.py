"""Curves as SVG coordinates. A trace spans 0 to WIDTH, and a spectrum the box of SPECTRUM."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quakeledger.schema.rows import Row

WIDTH, TRACE_HEIGHT = 1000, 30
SPECTRUM = 200, 100
DECADES_SHOWN = 5


class Span(NamedTuple):
    """Seconds after the origin."""

    start: float
    end: float

    def x(self, seconds: ArrayLike) -> np.ndarray:
        return WIDTH * (np.asarray(seconds) - self.start) / (self.end - self.start)


def points(x: ArrayLike, y: ArrayLike) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in np.column_stack([x, y]).tolist())


def trace_points(x: np.ndarray, values: np.ndarray, peak: float) -> str:
    """Each pixel's least and greatest sample."""
    if len(x) > 2 * WIDTH:
        starts = np.arange(0, len(x), len(x) // WIDTH)
        ends = [extreme.reduceat(values, starts) for extreme in (np.minimum, np.maximum)]
        x, values = np.repeat(x[starts], 2), np.column_stack(ends).ravel()
    return points(x, TRACE_HEIGHT * (0.5 - 0.48 * values / (peak or 1)))


def spectrum(row: Row, fit: Row | None, model: np.ndarray | None) -> Row:
    frequency, (width, height) = np.log10(row["frequency_hz"]), SPECTRUM
    top = np.log10(max(row["signal"])) + 0.4

    def x(log_hz: ArrayLike) -> np.ndarray:
        return width * (np.asarray(log_hz) - frequency[0]) / (frequency[-1] - frequency[0])

    def curve(values: ArrayLike) -> str:
        below = top - np.log10(np.maximum(values, 1e-300))
        return points(x(frequency), height * np.minimum(below / DECADES_SHOWN, 1.1))

    decades = range(int(np.ceil(frequency[0])), int(np.floor(frequency[-1])) + 1)
    drawn: Row = {"signal": curve(row["signal"]), "noise": curve(row["noise"])}
    drawn["ticks"] = [(float(x(n)), f"{10.0**n:g} Hz") for n in decades]
    if fit and model is not None:
        drawn |= {
            "model": curve(model),
            "band": x(np.log10([fit["band_lo_hz"], fit["band_hi_hz"]])),
        }
        drawn["corner"] = float(x(np.log10(fit["fc_hz"]))) if fit["fc_resolved"] else None
    return drawn


def beachball(tensor: ArrayLike) -> str:
    """An SVG path within the unit circle."""
    from quakeledger.report.figures.beachballs import compression

    rings = compression(tensor).to_polygons()
    return " ".join(f"M{points(*(100 * np.asarray(ring) * [1, -1]).T)}Z" for ring in rings)
