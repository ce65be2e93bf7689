"""A Mercator chart with coasts, borders, a graticule and a scale bar."""

from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from numpy.typing import ArrayLike

from quakeledger.compute.geodesy import geodesic, wrap_longitude
from quakeledger.report.figures import coasts
from quakeledger.report.figures.axes import padded
from quakeledger.report.figures.paper import INK

_FARTHEST_LATITUDE = 89.9
_STEPS_DEG = (*(m * 10.0**e for e in range(-3, 1) for m in (1, 2, 5)), 10, 20, 30, 60)
_LEAST_SPAN_DEG, _LEAST_PANEL_DEG = 0.02, 1.5
_SEA, _LAND = "#E6F0F7", "#FBFAF6"


def mercator_y(latitude: ArrayLike) -> np.ndarray:
    """In degrees of longitude. The projection keeps angles, so beachballs' strikes are true."""
    held = np.clip(latitude, -_FARTHEST_LATITUDE, _FARTHEST_LATITUDE)
    return np.degrees(np.arcsinh(np.tan(np.radians(held))))


def latitude_at(y: ArrayLike) -> np.ndarray:
    return np.degrees(np.arctan(np.sinh(np.radians(y))))


def western_edge(longitudes: ArrayLike) -> float:
    """The map is cut in the widest gap between the points, wherever the date line is."""
    ordered = np.unique(wrap_longitude(longitudes))
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    return float(ordered[gaps.argmax()] - gaps.max() / 2)


@dataclass
class Chart:
    """`size` is in inches. `taken` are the boxes, in points, that later marks keep clear of."""

    west: float
    x: tuple[float, float]
    y: tuple[float, float]
    size: tuple[float, float]
    taken: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))

    @classmethod
    def around(
        cls,
        latitudes: np.ndarray,
        longitudes: np.ndarray,
        widest: float,
        tallest: float,
        fill: bool = False,
    ) -> "Chart":
        """With `fill` it is one of several panels: of just that size, and wide enough to place."""
        least = _LEAST_PANEL_DEG if fill else _LEAST_SPAN_DEG
        west = western_edge(longitudes)
        x = np.array(padded(west + (longitudes - west) % 360, least, 0.1))
        y = np.array(padded(mercator_y(latitudes), least, 0.1))
        per_inch = max(np.ptp(x) / widest, np.ptp(y) / tallest)
        width, height = (
            max(np.ptp(x) / per_inch, (1 if fill else 0.8) * widest),
            max(np.ptp(y) / per_inch, (1 if fill else 0.55) * tallest),
        )
        half_x, half_y = width * per_inch / 2, height * per_inch / 2
        return cls(
            west,
            (x.mean() - half_x, x.mean() + half_x),
            (y.mean() - half_y, y.mean() + half_y),
            (width, height),
        )

    @property
    def degrees_per_point(self) -> float:
        return (self.x[1] - self.x[0]) / self.size[0] / 72

    def places(self, latitudes: ArrayLike, longitudes: ArrayLike) -> np.ndarray:
        x = self.west + (np.asarray(longitudes, float) - self.west) % 360
        return np.stack([x, mercator_y(latitudes)], axis=-1)

    def take(self, place: np.ndarray, width: float, height: float) -> None:
        self.taken = np.vstack([self.taken, self._box(place, width, height)])

    def room(
        self, place: np.ndarray, width: float, height: float, offsets: ArrayLike
    ) -> np.ndarray | None:
        """Takes the first free spot among offsets in points, and gives its middle."""
        for offset in np.asarray(offsets, float):
            middle = place + offset * self.degrees_per_point
            box = self._box(middle, width, height)
            inside = (box[:2] > 0).all() and (box[2:] < 72 * np.array(self.size)).all()
            if (
                inside
                and not ((box[:2] < self.taken[:, 2:]) & (box[2:] > self.taken[:, :2]))
                .all(axis=1)
                .any()
            ):
                self.take(middle, width, height)
                return middle
        return None

    def _box(self, place: np.ndarray, width: float, height: float) -> np.ndarray:
        middle = (place - (self.x[0], self.y[0])) / self.degrees_per_point
        half = np.array([width, height]) / 2
        return np.concatenate([middle - half, middle + half])

    def frame(self, axes: Axes) -> None:
        south, north = latitude_at(self.y)
        meridians, parallels = (
            _graticule(*self.x, self.size[0] / 0.62),
            _graticule(south, north, self.size[1] / 0.5),
        )
        axes.set_xticks(meridians, _degrees(wrap_longitude(meridians), "WE"))
        axes.set_yticks(mercator_y(parallels), _degrees(parallels, "SN"))
        axes.set(xlim=self.x, ylim=self.y, aspect=1)
        axes.grid(color="#DADADA", lw=0.4)
        self._geography(axes)
        self._scale_bar(axes)

    def _geography(self, axes: Axes) -> None:
        def projected(name: str) -> list[tuple[int, np.ndarray]]:
            found = coasts.within(name, self.x, latitude_at(self.y))
            return [(n, np.column_stack([p[:, 0], mercator_y(p[:, 1])])) for n, p in found]

        if coasts.folder() is None or self.x[1] - self.x[0] < coasts.NARROWEST_DEG:
            return
        shores = sorted(projected("gshhs"), key=lambda shore: shore[0])
        axes.set_facecolor(_SEA)
        outlines = [self._cropped(points) for _, points in shores]
        fills = [_LAND if level % 2 else _SEA for level, _ in shores]
        axes.add_collection(PolyCollection(outlines, fc=fills, lw=0, zorder=0.1), autolim=False)
        # Continents are cut in two at the date line, which is no coast.
        lines = [np.where(p[:, :1] % 360 == 180, np.nan, p) for p in outlines]
        borders = [self._cropped(points) for _, points in projected("countries")]
        for gid, own, colour in (("coasts", lines, "#7F93A3"), ("borders", borders, "#B0A79B")):
            drawn = LineCollection(own, color=colour, lw=0.5, zorder=0.2, gid=gid)
            axes.add_collection(drawn, autolim=False)

    def _cropped(self, points: np.ndarray) -> np.ndarray:
        """A continent is held to a margin about the map, so that files stay small."""
        low, high = np.transpose([self.x, self.y])
        held = np.clip(points, 2 * low - high, 2 * high - low)
        held = held[np.append(True, (held[1:] != held[:-1]).any(axis=1))]
        along_an_edge = (held == np.roll(held, 1, 0)) & (held == np.roll(held, -1, 0))
        return held[~along_an_edge.any(axis=1)]

    def _scale_bar(self, axes: Axes) -> None:
        """True at the middle latitude, which it names where the scale varies over the map."""
        latitude = round(float(latitude_at(np.mean(self.y))), 2)
        km_per_degree = 100 * float(geodesic(latitude, 0, latitude, 0.01).distance_km)
        most = km_per_degree * (self.x[1] - self.x[0]) / 4.5
        decade = 10.0 ** np.floor(np.log10(most))
        km = max(step * decade for step in (1, 2, 5) if step * decade <= most)
        unit, length = self.degrees_per_point, km / km_per_degree
        left, y = self.x[0] + 14 * unit, self.y[0] + 10 * unit
        scales = np.cos(np.radians(latitude_at(self.y))) / np.cos(np.radians(latitude))
        where = (
            f" at {_degrees(np.round([latitude]), 'SN')[0]}"
            if np.abs(scales - 1).max() > 0.05
            else ""
        )
        text = f"{km:g} km{where}"
        axes.plot(
            [left, left + length], [y, y], c=INK, lw=2, solid_capstyle="butt", zorder=6, gid="scale"
        )
        axes.text(left, y + 3 * unit, text, va="bottom", size=7, zorder=6)
        width = max(length / unit, 4.5 * len(text))
        self.take(np.array([left + width * unit / 2, y + 5 * unit]), width + 4, 18)


def _graticule(low: float, high: float, most: float) -> np.ndarray:
    step = next((step for step in _STEPS_DEG if (high - low) / step <= most), 90)
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


def _degrees(values: np.ndarray, sides: str) -> list[str]:
    values = np.round(values, 6)
    decimals = next(
        n for n in range(7) if np.allclose(values, np.round(values, n), rtol=0, atol=1e-7)
    )
    return [
        f"{abs(v):.{decimals}f}°{'' if abs(v) in (0, 180) else sides[int(v > 0)]}" for v in values
    ]
