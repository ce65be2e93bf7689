"""How far each event's values move over a grid, and along each of its axes."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from quakeledger.compare.diff.comparison import NOISE
from quakeledger.compare.diff.quantities import FC, MW, STRESS_DROP, Quantity, log10
from quakeledger.runs.sweep.grid import Grid
from quakeledger.schema.arrow import floats

# The scatter among stations is stored as a standard deviation of Mw, or as a factor.
STATION_SCATTER = {MW: "mw_sd", FC: "fc_error_factor", STRESS_DROP: "stress_drop_error_factor"}


def spread_tables(
    grid: Grid, event_ids: Sequence[str], results: pa.Table
) -> Iterator[tuple[str, dict[str, object]]]:
    """Rows for sweep_spreads and sweep_effects, from those of sweep_results."""
    column_of = {event_id: n for n, event_id in enumerate(event_ids)}
    cells = (
        np.asarray(results["point"]) - 1,
        [column_of[e] for e in results["event_id"].to_pylist()],
    )
    shape = [len(values) for values in grid.values()]

    def by_point_and_event(values: np.ndarray) -> np.ndarray:
        filled = np.full((np.prod(shape), len(event_ids)), np.nan)
        filled[cells] = values
        return filled

    for quantity, column in STATION_SCATTER.items():
        scatter = floats(results, column)
        levels = by_point_and_event(quantity.levels(results))
        among_stations = by_point_and_event(log10(scatter) if quantity.is_ratio else scatter)
        keys = {"event_id": list(event_ids), "parameter": [quantity.column] * len(event_ids)}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # an event with no value gives NaN
            effects = axis_spreads(levels.reshape(*shape, -1))
            spreads = _spreads(quantity, levels, among_stations)
        largest = np.nan_to_num(effects)
        top = [
            list(grid)[axis] if size > 0 else None
            for axis, size in zip(largest.argmax(axis=0), largest.max(axis=0), strict=True)
        ]
        yield "sweep_spreads", keys | spreads | {"top_setting": top}
        for key, effect in zip(grid, effects, strict=True):
            yield "sweep_effects", keys | {"setting": [key] * len(event_ids), "sd": effect}


def axis_spreads(levels: np.ndarray) -> np.ndarray:
    """By axis and event: the root mean variance along that axis, with the others held fixed.

    Its square over the whole variance is Sobol's total-effect index. The last axis is the events.
    """
    variances = [_variance(levels, axis) for axis in range(levels.ndim - 1)]
    return _root([np.nanmean(v.reshape(-1, levels.shape[-1]), axis=0) for v in variances])


def _variance(levels: np.ndarray, axis: int) -> np.ndarray:
    """A grid is a whole population. One value alone has an unknown spread, not a zero one."""
    return np.where(np.isfinite(levels).sum(axis) > 1, np.nanvar(levels, axis), np.nan)


def _root(variance: np.ndarray | list[np.ndarray]) -> np.ndarray:
    spread = np.sqrt(variance)
    return np.where(spread < NOISE, 0.0, spread)


def _spreads(
    quantity: Quantity, levels: np.ndarray, among_stations: np.ndarray
) -> dict[str, object]:
    return {
        "n_points": np.isfinite(levels).sum(axis=0),
        "median": quantity.from_additive(np.nanmedian(levels, axis=0)),
        "minimum": quantity.from_additive(np.nanmin(levels, axis=0)),
        "maximum": quantity.from_additive(np.nanmax(levels, axis=0)),
        "method_sd": _root(_variance(levels, 0)),
        "station_sd": np.nanmedian(among_stations, axis=0),
    }
