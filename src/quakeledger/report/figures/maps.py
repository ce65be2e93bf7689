"""Events, stations and beachballs on a map."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize, to_rgba

from quakeledger.compute.geodesy import unit_vectors
from quakeledger.report.figures import coasts, map_rows
from quakeledger.report.figures.axes import HALO, MANY_POINTS, TITLES, log_range, log_scale, symbol
from quakeledger.report.figures.beachballs import add_beachballs
from quakeledger.report.figures.chart import Chart
from quakeledger.report.figures.map_rows import Layer
from quakeledger.report.figures.paper import COLOURS, GREY, INK, Legend, Paper
from quakeledger.report.figures.request import Request
from quakeledger.schema.arrow import floats
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row

MOST_BALLS, MOST_MOVED_BALLS, MOST_NAMED_STATIONS = 300, 40, 80
_LEFT, _BOTTOM, _BAR, _PANEL = 0.7, 0.3, 0.85, 2.45
_AROUND = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1.4, 0), (-1.4, 0), (0, 1.4), (0, -1.4)])


class _Sizes:
    """Diameters in points, which grow with magnitude and shrink in a crowd."""

    def __init__(self, magnitudes: np.ndarray, alone: float, crowded: float) -> None:
        known = magnitudes[np.isfinite(magnitudes)]
        self.low, self.high = float(min(known, default=np.nan)), float(max(known, default=np.nan))
        crowd = np.log10(max(len(magnitudes), 1))
        self.smallest = float(np.interp(crowd, [0, 3.5], [alone, crowded]))
        self.per_unit = min(3.0, 10 / max(np.nan_to_num(self.high - self.low), 1))

    def __call__(self, magnitudes: Any) -> np.ndarray:
        above = np.nan_to_num(np.asarray(magnitudes, float) - self.low)
        return np.maximum(self.smallest + self.per_unit * above, 1)

    def key(self, name: str) -> Legend:
        if np.isnan(self.low):
            return {}
        whole = np.arange(np.ceil(self.low), np.floor(self.high) + 1)
        ends = np.round([self.low, self.high], 1)
        shown = whole[:: 1 + len(whole) // 5] if len(whole) > 1 else ends
        style = {"mfc": "white", "mew": 0.5}
        return {f"{name} {m + 0.0:g}": symbol(INK, ms=float(self(m)), **style) for m in shown}


def draw_map(request: Request) -> Paper:
    layers = map_rows.layers(request)
    event_ids = [name for layer in layers for name in layer.event_ids]
    stations = map_rows.stations(request, event_ids)
    panels = _panels(request, layers, stations)
    magnitudes = np.concatenate([layer.magnitude for layer in layers])
    with_tensor = np.concatenate([layer.with_tensor for layer in layers])
    sizes, ball_sizes = (
        _Sizes(magnitudes[~with_tensor], 7, 1),
        _Sizes(magnitudes[with_tensor], 17, 5),
    )
    depths = _depth_colours(layers)
    key = sizes.key("M") | ball_sizes.key("Tensor, M")
    if len(layers) > 1:
        key |= {layer.name: symbol(COLOURS[n]) for n, layer in enumerate(layers)}
    for used in sorted({row["used"] for row in stations}, reverse=True):
        key["Station" if used else "Station, not used"] = symbol(
            INK, "^", ms=6, mew=0.7, mfc=INK if used else "white"
        )
    right = _BAR if depths else 0.3
    subject = ", ".join(filter(None, (request.event_id, request.names))) or "the catalogue"
    columns = min(len(panels), 2)
    width, height = panels[0][0].size
    size = columns * (width + _LEFT) + right, -(-len(panels) // columns) * (height + _BOTTOM) + 0.05
    if coasts.folder() is None:
        request.notes.append("For coasts and borders, install the 'maps' extra.")
    paper = request.paper(f"Map: {subject}", event_ids, size, key, (_LEFT, right, _BOTTOM, 0.05))
    spacing = {"wspace": _LEFT / width, "hspace": _BOTTOM / height}
    grid = paper.panels(len(panels), columns, gridspec_kw=spacing)
    for axes, (chart, own_layers, own_stations) in zip(grid, panels, strict=True):
        chart.frame(axes)
        colours = [
            depths.to_rgba(layer.depth_km)
            if depths
            else np.tile(to_rgba(COLOURS[n]), (len(layer.event_ids), 1))
            for n, layer in enumerate(own_layers)
        ]
        spots = _stations(axes, chart, own_stations)
        for layer, own in zip(own_layers, colours, strict=True):
            _epicentres(axes, chart, layer, sizes, own)
        _beachballs(request, axes, chart, own_layers, ball_sizes, np.concatenate(colours))
        _name_stations(request, axes, chart, own_stations, spots)
    if depths:
        bar = _colour_bar(grid[columns - 1], panels[0][0])
        known = layers[0].depth_km[np.isfinite(layers[0].depth_km)]
        beyond = "max" if known.max() > depths.norm.vmax else "neither"
        paper.colorbar(depths, bar, label=TITLES["depth_km"], extend=beyond)
        bar.invert_yaxis()
    return paper


def _panels(
    request: Request, layers: list[Layer], stations: list[Row]
) -> list[tuple[Chart, list[Layer], list[Row]]]:
    events = np.hstack([[layer.latitude, layer.longitude] for layer in layers])
    sites = np.array([[s[name] for s in stations] for name in ("latitude", "longitude")], float)
    region = map_rows.regions(*events)
    if not region.any():
        latitude, longitude = np.hstack([events, sites])
        return [(Chart.around(latitude, longitude, 5.4, 5.6), layers, stations)]
    by_layer = np.split(region, np.cumsum([len(layer.event_ids) for layer in layers[:-1]]))
    panels, shown = [], np.zeros(len(stations), bool)
    for number in np.argsort(-np.bincount(region), kind="stable"):
        own = events[:, region == number]
        cosines = unit_vectors(*sites) @ unit_vectors(*own[:, :: 1 + own.shape[1] // 500]).T
        near = cosines.max(axis=1) > np.cos(np.radians(map_rows.APART_DEG / 2))
        shown |= near
        latitude, longitude = np.hstack([own, sites[:, near]])
        chart = Chart.around(latitude, longitude, _PANEL, _PANEL, fill=True)
        parts = [layer.only(r == number) for layer, r in zip(layers, by_layer, strict=True)]
        panels.append((chart, parts, [s for s, keep in zip(stations, near, strict=True) if keep]))
    if not shown.all():
        request.notes.append(f"{(~shown).sum()} stations lie beyond the panels.")
    return panels


def draw_stress_map(request: Request) -> Paper:
    rows = request.selected(
        request.results(request.run),
        "stress_drop_mpa > 0 AND latitude NOTNULL AND longitude NOTNULL",
    )
    if not len(rows):
        raise InputError(f"{request.run.reference} has no stress drop with an epicentre to draw.")
    latitude, longitude, magnitudes, values = (
        floats(rows, name) for name in ("latitude", "longitude", "mw", "stress_drop_mpa")
    )
    chart, sizes = Chart.around(latitude, longitude, 5.4, 5.6), _Sizes(magnitudes, 7, 2)
    size = chart.size[0] + _LEFT + _BAR, chart.size[1] + _BOTTOM + 0.05
    subject, margins = f"Stress drop: {request.names}", (_LEFT, _BAR, _BOTTOM, 0.05)
    paper = request.paper(subject, rows["event_id"].to_pylist(), size, sizes.key("M"), margins)
    axes = paper.subplots()
    chart.frame(axes)
    limits = log_range(np.percentile(values, [2, 98]), least=0.7, margin=0)
    colours = ScalarMappable(LogNorm(*limits), "plasma")
    layer = Layer(
        "",
        rows["event_id"].to_pylist(),
        latitude,
        longitude,
        floats(rows, "depth_km"),
        magnitudes,
        np.full((len(rows), 1), np.nan),
    )
    _epicentres(axes, chart, layer, sizes, colours.to_rgba(values))
    bar = _colour_bar(axes, chart)
    paper.colorbar(colours, bar, label=TITLES["stress_drop_mpa"], extend="both")
    log_scale(bar, "y", limits)
    return paper


def _colour_bar(axes: Axes, chart: Chart) -> Axes:
    return axes.inset_axes((1 + 0.12 / chart.size[0], 0.2, 0.11 / chart.size[0], 0.6))


def _depth_colours(layers: list[Layer]) -> ScalarMappable | None:
    """One label is coloured by depth; several, by label."""
    depths = layers[0].depth_km[np.isfinite(layers[0].depth_km)]
    if len(layers) > 1 or len(np.unique(depths)) < 2:
        return None
    deepest = np.percentile(depths, 98) if len(depths) > 200 else depths.max()
    # Without its palest end, which a white beachball would swallow.
    colours = ListedColormap(colormaps["viridis"](np.linspace(0.9, 0, 128))).with_extremes(bad=GREY)
    return ScalarMappable(Normalize(depths.min(), max(deepest, depths.min() + 0.1)), colours)


def _epicentres(axes: Axes, chart: Chart, layer: Layer, sizes: _Sizes, colours: np.ndarray) -> None:
    places, count = chart.places(layer.latitude, layer.longitude), len(layer.event_ids)
    axes.scatter(
        places[:, 0],
        places[:, 1],
        np.where(layer.with_tensor, 2.5, sizes(layer.magnitude)) ** 2,
        colours,
        edgecolors=INK,
        linewidths=0.3 if count < 1000 else 0,
        alpha=0.85,
        zorder=2,
        rasterized=count > MANY_POINTS,
        gid="events",
    )


def _stations(axes: Axes, chart: Chart, stations: list[Row]) -> np.ndarray:
    places = chart.places([s["latitude"] for s in stations], [s["longitude"] for s in stations])
    faces = [INK if row["used"] else "white" for row in stations]
    area = 40 if len(stations) <= MOST_NAMED_STATIONS else 12
    axes.scatter(
        places[:, 0],
        places[:, 1],
        area,
        faces,
        marker="^",
        edgecolors=INK,
        linewidths=0.7,
        zorder=5,
        gid="stations",
    )
    for place in places[:MOST_NAMED_STATIONS]:
        chart.take(place, 7, 7)
    return places


def _name_stations(
    request: Request, axes: Axes, chart: Chart, stations: list[Row], places: np.ndarray
) -> None:
    unnamed = 0
    for row, place in zip(stations, places, strict=True):
        width = 4.9 * len(row["station"]) + 1
        beside = width / 2 + 4.5
        offsets = [(0, 8.5), (0, -8.5), (beside, 0), (-beside, 0), *(_AROUND[:4] * (beside, 7))]
        spot = (
            chart.room(place, width, 8, offsets) if len(stations) <= MOST_NAMED_STATIONS else None
        )
        if spot is None:
            unnamed += 1
        else:
            axes.text(
                spot[0],
                spot[1],
                row["station"],
                ha="center",
                va="center_baseline",
                size=6.5,
                zorder=6,
                path_effects=HALO,
            )
    if unnamed:
        request.notes.append(f"{unnamed} of {len(stations)} stations have no room for their names.")


def _beachballs(
    request: Request,
    axes: Axes,
    chart: Chart,
    layers: list[Layer],
    sizes: _Sizes,
    colours: np.ndarray,
) -> None:
    """The largest first. A few are moved apart on leader lines; of many, those that fit."""
    tensors, magnitudes, latitude, longitude = (
        np.concatenate([getattr(layer, name) for layer in layers])
        for name in ("tensors", "magnitude", "latitude", "longitude")
    )
    order = np.argsort(-np.nan_to_num(magnitudes, nan=-9), kind="stable")
    order = order[np.isfinite(tensors[order]).all(axis=1)]
    few, places = len(order) <= MOST_MOVED_BALLS, chart.places(latitude, longitude)
    diameters = sizes(magnitudes)
    offsets = np.vstack([(0, 0), *(_AROUND * ring for ring in (1.05, 2.1, 3.15) if few)])
    spots: dict[int, np.ndarray] = {}
    for index in order:
        if len(spots) == MOST_BALLS:
            break
        width = diameters[index] * (1 if few else 0.8)
        apart = np.hypot(*(places - places[index]).T) / chart.degrees_per_point
        hides_others = few and (apart < width / 2).sum() > 1
        choices = offsets[int(hides_others) :] * width
        if (spot := chart.room(places[index], width, width, choices)) is not None:
            spots[index] = spot
            if (spot != places[index]).any():
                axes.plot(*np.transpose([places[index], spot]), c=INK, lw=0.5, zorder=3)
    if drawn := list(spots)[::-1]:
        add_beachballs(
            axes, tensors[drawn], [spots[n] for n in drawn], diameters[drawn], colours[drawn]
        )
    if len(drawn) < len(order):
        request.notes.append(
            f"{len(drawn)} of {len(order):,} tensors have room for a beachball, the largest first; "
            "the others are dots. --where narrows the map."
        )
