"""A sweep: each event's range over the methods, and the spread that each setting causes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from quakeledger.compare.diff.quantities import Quantity
from quakeledger.presentation.wording import counted
from quakeledger.report.figures.axes import (
    MANY_POINTS,
    TITLES,
    corner_text,
    dots,
    log_range,
    log_scale,
    stroke,
    symbol,
)
from quakeledger.report.figures.paper import BLUE, GREY, INK, PAGE, SKY, VERMILION, Paper, shorten
from quakeledger.report.figures.request import Request
from quakeledger.runs.sweep.spreads import STATION_SCATTER
from quakeledger.runs.sweep.view import gaps
from quakeledger.schema.arrow import floats
from quakeledger.schema.errors import InputError


def draw_sweep(request: Request) -> Paper:
    run = request.run
    spreads, effects = (
        request.selected(request.snapshot.relation(t, run))
        for t in ("sweep_spreads", "sweep_effects")
    )
    if spreads["median"].null_count == len(spreads):
        raise InputError(f"{run.reference} has no value for the selected events. Loosen --where.")
    if short := gaps(run, spreads):
        request.notes += [*short, "The bars are over the events for which most methods gave one."]
    settings = [axis["key"] for axis in run.settings["vary"]]
    key = {
        "Median and range over the methods": (stroke(SKY, lw=2), symbol(BLUE, ms=3.5)),
        "Median over events": Patch(fc=SKY),
        "16th to 84th percentile": stroke(INK, lw=0.8),
    }
    lower = 0.24 * (len(settings) + 2) + 0.2
    subject = f"Spread over {len(run.settings['points'])} methods: {request.names}"
    paper = request.paper(subject, spreads["event_id"].to_pylist(), (PAGE, 3.4 + lower), key)
    grid = paper.subplots(2, len(STATION_SCATTER), height_ratios=(2.1, lower))
    for (above, below), quantity in zip(grid.T, STATION_SCATTER, strict=True):
        own = pc.field("parameter") == quantity.column
        rows = spreads.filter(own)
        _ranges(above, quantity, rows)
        # Bars over different events, or different parts of the grid, would not compare.
        fullest = rows.filter(pc.field("n_points") == pc.max(rows["n_points"]))
        shares = effects.filter(own & pc.field("event_id").isin(fullest["event_id"]))
        causes = [floats(shares.filter(pc.field("setting") == name), "sd") for name in settings]
        totals = [floats(fullest, name) for name in ("method_sd", "station_sd")]
        _causes(below, quantity, [*causes, *totals])
        below.set_title(f"Over {counted(len(fullest), 'event')}", size=7, color=GREY)
    names = [*(shorten(name, 26) for name in settings), "All settings", "Among stations"]
    grid[1, 0].set_yticks(range(len(names)), names)
    return paper


def _ranges(axes: Axes, quantity: Quantity, rows: pa.Table) -> None:
    rows = rows.filter(pc.field("median").is_valid()).sort_by("median")
    axes.set(title=TITLES[quantity.column], xlabel="Events, in order of value")
    if not len(rows):
        axes.set(xticks=[], yticks=[])
        corner_text(axes, "No method resolves it", color=GREY)
        return
    rank = np.arange(1, len(rows) + 1)
    low, middle, high = (floats(rows, name) for name in ("minimum", "median", "maximum"))
    width = float(np.clip(70 / len(rows), 0.3, 2.5))
    axes.vlines(rank, low, high, color=SKY, lw=width, rasterized=len(rows) > MANY_POINTS)
    axes.plot(rank, middle, c=BLUE, gid="medians", **dots(len(rows), scale=0.6, mew=0))
    axes.set_xlim(0.5 - 0.02 * len(rows), 0.5 + 1.02 * len(rows))
    axes.locator_params(axis="x", nbins=4, integer=True, min_n_ticks=1)
    if quantity.is_ratio:
        log_scale(axes, "y", log_range(low, high, least=0.6))


def _causes(axes: Axes, quantity: Quantity, spreads: list[np.ndarray]) -> None:
    colours = [SKY] * (len(spreads) - 2) + [VERMILION, "#B4B4B4"]
    for place, (values, colour) in enumerate(zip(spreads, colours, strict=True)):
        if np.isfinite(values).any():
            low, middle, high = np.nanpercentile(values, [16, 50, 84])
            axes.barh(place, middle, 0.65, color=colour, lw=0)
            axes.plot([low, high], [place] * 2, c=INK, lw=0.8)
    unit = "log₁₀" if quantity.is_ratio else "Mw"
    axes.set(xlabel=f"Standard deviation ({unit})", ylim=(len(spreads) - 0.4, -0.6), yticks=[])
    axes.set_xlim(0, None)
    axes.locator_params(axis="x", nbins=4)
    axes.spines[["top", "right"]].set_visible(False)
