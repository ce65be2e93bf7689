"""Source parameters as they can be drawn: values with their intervals, or only limits."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes

from quakeledger.report.figures.axes import arrow, dots, hollow, symbol
from quakeledger.report.figures.paper import GREY, Legend, look
from quakeledger.schema.arrow import floats
from quakeledger.schema.conventions import source_radius_m, stress_drop_mpa

_FROM_THE_CORNER = ("fc_hz", "radius_m", "stress_drop_mpa")
_MOST_WITH_BARS = 150


class Estimate(NamedTuple):
    """`beyond` is 1 where the truth is above the value, -1 below, and 0 otherwise.

    `firm` is false for limits, and for values that rest on an unresolved corner.
    """

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    beyond: np.ndarray
    firm: np.ndarray

    @classmethod
    def exact(cls, value: np.ndarray) -> "Estimate":
        return cls(value, value, value, np.zeros(len(value)), np.ones(len(value), bool))

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.value)

    def take(self, rows: np.ndarray) -> "Estimate":
        return Estimate(*(column[rows] for column in self))


Pair = tuple[Estimate, Estimate]


def corner_times_radius(rows: pa.Table) -> np.ndarray:
    """k v in m/s, as the rows' conventions state it or else as their values imply."""
    uses_vp = np.array([name == "vp" for name in rows["k_velocity"].to_pylist()], bool)
    velocity = np.where(uses_vp, floats(rows, "vp_km_s"), floats(rows, "vs_km_s"))
    stated = source_radius_m(1.0, floats(rows, "k"), velocity)
    implied = floats(rows, "fc_hz") * floats(rows, "radius_m")
    return np.where(np.isfinite(stated), stated, implied)


def estimate(rows: pa.Table, column: str, logarithmic: bool = True) -> Estimate:
    """One column of source parameters, or of any other table. NaN is what cannot be drawn."""
    stem, unit = column.rsplit("_", 1) if "_" in column else (column, "")
    value = floats(rows, column)
    low, high = (floats(rows, f"{stem}_{end}_{unit}".rstrip("_")) for end in ("lo", "hi"))
    beyond, firm = np.zeros(len(rows)), np.ones(len(rows), bool)
    if column in ("mw", "m0_nm"):
        firm = floats(rows, "m0_resolved") != 0
        beyond = np.where(firm, 0.0, 1.0)
    elif column in _FROM_THE_CORNER:
        firm = floats(rows, "fc_resolved") != 0
        limit, side = _limit(rows, column)
        limited = ~firm & np.isfinite(limit)
        value, beyond = np.where(limited, limit, value), np.where(limited, side, 0.0)
    return Estimate(
        np.where((value > 0) | (not logarithmic), value, np.nan), low, high, beyond, firm
    )


def _limit(rows: pa.Table, column: str) -> tuple[np.ndarray, np.ndarray]:
    """What the limit on the corner implies, and on which side of it the truth lies."""
    at_least, at_most = floats(rows, "fc_at_least_hz"), floats(rows, "fc_at_most_hz")
    fc_hz = np.where(np.isfinite(at_least), at_least, at_most)
    side = np.where(np.isfinite(at_least), 1.0, -1.0)
    if column == "fc_hz":
        return fc_hz, side
    radius_m = corner_times_radius(rows) / fc_hz
    if column == "radius_m":
        return radius_m, -side
    return stress_drop_mpa(floats(rows, "m0_nm"), radius_m), side


def _draw_points(
    axes: Axes, x: Estimate, y: Estimate, colour: str, marker: str, crowd: int
) -> None:
    """Filled with 68% bars where both are firm; else open, with an arrow for each limit."""
    both = x.known & y.known
    x, y = x.take(both), y.take(both)
    # A small series lies on top of a large one, and stays large enough to find.
    style = dots(min(crowd, 4 * len(x.value)), marker, c=colour, zorder=2 + 1 / (2 + len(x.value)))
    firm = x.firm & y.firm
    if crowd <= _MOST_WITH_BARS:
        bars: dict[str, Any] = {"color": colour, "lw": 0.6, "alpha": 0.5, "zorder": 1.5}
        axes.hlines(y.value[firm], x.low[firm], x.high[firm], **bars)
        axes.vlines(x.value[firm], y.low[firm], y.high[firm], **bars)
    axes.plot(x.value[firm], y.value[firm], gid="values", **style)
    style = hollow(style, colour)
    axes.plot(x.value[~firm], y.value[~firm], gid="unresolved", **style)
    for side in (-1, 1):
        for rows, way in ((x.beyond == side, (side, 0)), (y.beyond == side, (0, side))):
            pointer: dict[str, Any] = dict(style, marker=arrow(*way), ms=3.8 * style["ms"])
            axes.plot(x.value[rows], y.value[rows], gid=f"arrow{way}", **pointer)


def extent(pairs: list[Pair], *sides: int) -> np.ndarray:
    """What an axis must hold of x (0) or y (1): the points, and the bars that will be drawn."""
    drawn = [pair[side].take(pair[0].known & pair[1].known) for pair in pairs for side in sides]
    values = [one.value for one in drawn]
    if sum(map(len, values)) <= _MOST_WITH_BARS * len(sides):
        values += [end[one.firm] for one in drawn for end in (one.low, one.high)]
    return np.concatenate(values)


def draw_series(axes: Axes, pairs: list[Pair]) -> None:
    crowd = sum(int((x.known & y.known).sum()) for x, y in pairs)
    for n, (x, y) in enumerate(pairs):
        _draw_points(axes, x, y, *look(n), crowd)


def limit_key(*pairs: Pair) -> Legend:
    """Entries for the open symbols that `draw_series` will use."""
    key: Legend = {}
    for x, y in pairs:
        loose = x.known & y.known & ~(x.firm & y.firm)
        limited = (x.beyond != 0) | (y.beyond != 0)
        if (loose & limited).any():
            pointer = symbol(GREY, arrow(1, 0), ms=16, mfc="none", mew=0.8)
            key["Unresolved: a limit"] = (symbol(GREY, mfc="none", mew=0.8), pointer)
        if (loose & ~limited).any():
            key["Unresolved: best fit"] = (symbol(GREY, mfc="none", mew=0.8),)
    return key
