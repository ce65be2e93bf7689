"""Source types on the lune of Tape and Tape (2012), in Hammer's equal-area projection."""

from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from quakeledger.presentation.wording import counted
from quakeledger.report.figures.axes import dots, symbol
from quakeledger.report.figures.paper import GREY, INK, Legend, Paper, look
from quakeledger.report.figures.request import Request
from quakeledger.report.figures.tensors import ensemble, solutions
from quakeledger.schema.arrow import floats
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row

# Longitude, latitude, and the side on which the name stands.
_LANDMARKS = {
    "Explosion": (0, 90, (0, 1)),
    "Implosion": (0, -90, (0, -1)),
    "+CLVD": (-30, 0, (-1, 0)),
    "−CLVD": (30, 0, (1, 0)),
    "Opening\ncrack": (-30, 60.5, (-1, 0)),
    "Closing\ncrack": (30, -60.5, (1, 0)),
}
_GRID: dict[str, Any] = {"c": "#DDDDDD", "lw": 0.5, "zorder": 1}


def hammer(longitude: ArrayLike, latitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    gamma, delta = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    scale = np.sqrt(2 / (1 + np.cos(delta) * np.cos(gamma / 2)))
    return 2 * scale * np.cos(delta) * np.sin(gamma / 2), scale * np.sin(delta)


def draw_lune(request: Request) -> Paper:
    """Of one event, its ensemble and every source type's fit; else each preferred tensor."""
    groups = {
        request.name(run): request.selected(
            request.snapshot.relation("moment_tensors", run), "preferred IS NOT false"
        )
        for run in request.runs
    }
    event_ids = {name for rows in groups.values() for name in rows["event_id"].to_pylist()}
    best, subject, solution = None, request.names, None
    if request.options.event or (
        len(groups) == 1 and len(event_ids) == 1 and not request.options.where
    ):
        if len(groups) > 1 or request.options.where:
            raise InputError("With --event, `plot lune` takes one label and no --where.")
        event_ids, subject = {request.event()}, f"{request.event()}, {subject}"
        solution = solutions(request)[0]
        best = _places(request, "Preferred", pa.Table.from_pylist([solution]))
        groups = {name: pa.Table.from_pylist(rows) for name, rows in ensemble(request).items()}
    else:
        groups = {f"{name} ({len(rows):,})": rows for name, rows in groups.items()}
    places = {name: _places(request, name, rows) for name, rows in groups.items()}
    every = np.concatenate([*places.values(), *([] if best is None else [best])])
    if not len(every):
        raise InputError(
            f"No tensor of {request.names} that was selected has a source type. Try `plot map`."
        )

    key: Legend = {} if best is None else {"Preferred": symbol(INK, "*", ms=9, mew=0)}
    key |= {name: symbol(*look(n)) for n, name in enumerate(places)}
    paper = request.paper(f"Source type: {subject}", event_ids, (6.4, 3.9), key)
    whole, detail = paper.subplots(1, 2, width_ratios=(1, 1.15))
    _outline(whole)
    if solution and solution["lune_grid_misfits"]:
        _fit(paper, whole, solution)
    for n, own in enumerate(places.values()):
        colour, marker = look(n)
        whole.plot(*hammer(*own.T), c=colour, **dots(len(every), marker, 0.6, mew=0))
        detail.plot(*own.T, c=colour, clip_on=False, gid="values", **dots(len(every), marker))
    if best is not None:
        whole.plot(*hammer(*best.T), "*", c=INK, ms=9, mec="white", mew=0.5)
        detail.plot(
            *best.T, "*", c=INK, clip_on=False, gid="preferred", ms=12, mec="white", mew=0.5
        )
    _detail(detail, every)
    if solution and solution["non_dc_p_value"] is not None:
        detail.set_title(_verdicts(solution), color=INK, size=7.5)
    return paper


def _fit(paper: Paper, axes: Axes, solution: Row) -> None:
    """The best variance reduction of every source type, darkest where it is greatest."""
    longitudes, latitudes, misfits = (
        np.array(solution[f"lune_grid_{name}"]) for name in ("longitudes", "latitudes", "misfits")
    )
    shape = -1, len(set(longitudes))
    x, y = (values.reshape(shape) for values in hammer(longitudes, latitudes))
    fit = 1 - misfits.reshape(shape)
    # Only the best part of the range can tell source types apart.
    least = max(fit.min(), fit.max() - max(2 * misfits.min(), 0.1))
    levels = MaxNLocator(7).tick_values(min(least, fit.max() - 0.01), fit.max())
    greys = colormaps["Greys"](np.linspace(0, 0.6, len(levels)))
    filled = axes.contourf(x, y, fit, levels, colors=greys, extend="min", zorder=0.5)
    filled.set_gid("fit")
    bar = paper.colorbar(filled, ax=axes, location="left", shrink=0.6, aspect=25, pad=0.02)
    bar.set_label("Best variance reduction of each source type")


def _verdicts(solution: Row) -> str:
    parts = {"Departure from a double couple": "non_dc", "Isotropic part": "iso"}
    return "\n".join(
        f"{name}: {'' if significant else 'not '}significant"
        for name, stem in parts.items()
        if (significant := solution[f"{stem}_significant"]) is not None
    )


def _places(request: Request, name: str, rows: pa.Table) -> np.ndarray:
    places = np.stack([floats(rows, "lune_longitude"), floats(rows, "lune_latitude")], axis=1)
    known = np.isfinite(places).all(axis=1)
    if not known.all():
        request.notes.append(
            f"{name}: no source type for {counted(int((~known).sum()), 'tensor')}."
        )
    return places[known]


def _outline(axes: Axes) -> None:
    axes.set(aspect=1, xlim=(-0.9, 0.9), ylim=(-1.58, 1.58))
    axes.set_axis_off()
    latitudes, longitudes = np.linspace(-90, 90, 91), np.linspace(-30, 30, 31)
    for meridian in range(-20, 21, 10):
        axes.plot(*hammer(meridian, latitudes), **_GRID)
    for parallel in range(-80, 81, 10):
        axes.plot(*hammer(longitudes, parallel), **_GRID)
    for edge in (-30, 30):
        axes.plot(*hammer(edge, latitudes), c=INK, lw=0.8)
    for name, (longitude, latitude, (right, up)) in _LANDMARKS.items():
        place = hammer(longitude, latitude)
        axes.plot(*place, "o", c=INK, ms=2.5)
        axes.annotate(
            name,
            place,
            (5 * right, 4 * up),
            textcoords="offset points",
            ha=("center", "left", "right")[right],
            va=("center", "bottom", "top")[up],
            size=7,
        )
    axes.plot(0, 0, "+", c=GREY, ms=6, mew=0.7, zorder=1.5)


def _detail(axes: Axes, places: np.ndarray) -> None:
    """The same points closer up, always with the double couple in view."""
    across, up = np.minimum(np.maximum(1.25 * np.abs(places).max(axis=0), 5), (30, 90))
    axes.set(xlim=(-across, across), ylim=(-up, up), box_aspect=1)
    axes.set(xlabel="Lune longitude, γ (°)", ylabel="Lune latitude, δ (°)")
    axes.set_title("The double couple is at 0°, 0°", color=GREY, size=7.5)
    axes.axhline(0, c=GREY, lw=0.5, zorder=1)
    axes.axvline(0, c=GREY, lw=0.5, zorder=1)
