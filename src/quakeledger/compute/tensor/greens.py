"""Green's functions, computed or precomputed, behind one interface."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from quakeledger.compute.geodesy import FLATTENING, geodesic
from quakeledger.compute.tensor import qssp, wavenumber
from quakeledger.compute.tensor.cache import ArrayCache
from quakeledger.compute.tensor.geometry import convert_frame
from quakeledger.compute.tensor.parts import COMPONENTS, Site
from quakeledger.compute.tensor.prefilter import is_filtered_in
from quakeledger.compute.tensor.signals import (
    Filter,
    Grid,
    Passband,
    Series,
    cosine_taper,
    fade_out,
    integration,
    resample,
    roll_off,
    triangle_spectrum,
)
from quakeledger.compute.tensor.teleseismic import MAX_FLAT_EARTH_KM
from quakeledger.schema.errors import InputError
from quakeledger.schema.greens import FUNDAMENTALS, GreensPath, GreensSet, Quantity
from quakeledger.schema.recordings import Unusable
from quakeledger.schema.tensor_method import Band, Greens
from quakeledger.schema.velocity import Node, VelocityModel

DEPTH_TOLERANCE_KM = 0.01
# FK's first and last samples carry what wraps around its window.
TAPERED_SAMPLES = 3
_CACHE_VERSION = 1


class Route(NamedTuple):
    """From a trial epicentre to a site."""

    site: Site
    latitude: float
    longitude: float
    distance_km: float
    azimuth_deg: float
    back_azimuth_deg: float


class Response(NamedTuple):
    """The motion along one route after a step in moment, in m or m/s per N m.

    `mixing` turns the rows of `series` into the six kernels of each of the site's COMPONENTS.
    """

    series: Series
    mixing: np.ndarray
    is_velocity: bool
    rolled_off: bool = False
    prefilter: Filter | None = None

    def kernels(self, passband: Passband, half_duration_s: float, grid: Grid) -> np.ndarray:
        """Filtered displacement as analytic signals: (component, tensor element, time)."""

        def transfer(frequency_hz: np.ndarray) -> np.ndarray:
            gain = passband.remaining(frequency_hz, self.prefilter)
            gain *= triangle_spectrum(frequency_hz, half_duration_s)
            if not self.rolled_off:
                gain *= roll_off(frequency_hz, passband.band.cut_hz)
            return gain * integration(frequency_hz) if self.is_velocity else gain

        return self.mixing @ resample(self.series, transfer, passband.band, grid)


class GreensSource(Protocol):
    @property
    def depths_km(self) -> list[float] | None:
        """The source depths that it holds, or None for any."""

    def duration_s(self, route: Route) -> float:
        """Until when it describes a route. Raises Unusable if it does not."""

    def prefilter(self, band: Filter) -> Filter | None:
        """The filter that its functions have been through."""

    def responses(
        self, depth_km: float, routes: Sequence[Route], end_s: float, band: Filter
    ) -> list[Response | None]:
        """None for a route that it lacks. Raises Unusable for a depth that it lacks."""


def fundamental_mixing(azimuth_deg: float) -> np.ndarray:
    """Weights (component, tensor element, FUNDAMENTALS), after Minson and Dreger (2008)."""
    azimuth = np.radians(azimuth_deg)
    sin, cos, sin2, cos2 = (f(n * azimuth) for n in (1, 2) for f in (np.sin, np.cos))
    # Of the elements nn, ee, dd, ne, nd, ed.
    in_plane = {
        "DD": [-1 / 6, -1 / 6, 1 / 3, 0, 0, 0],
        "DS": [0, 0, 0, 0, cos, sin],
        "SS": [cos2 / 2, -cos2 / 2, 0, sin2, 0, 0],
        "EX": [1 / 3, 1 / 3, 1 / 3, 0, 0, 0],
    }
    transverse = {"DS": [0, 0, 0, 0, sin, -cos], "SS": [sin2 / 2, -sin2 / 2, 0, -cos2, 0, 0]}
    mixing = np.zeros((3, 6, len(FUNDAMENTALS)))
    for column, name in enumerate(FUNDAMENTALS):
        weights = (transverse if name[0] == "T" else in_plane)[name[1:]]
        mixing[COMPONENTS.index(name[0]), :, column] = weights
    return convert_frame(mixing.mT, "NED").mT


def _mixing(route: Route, axes: str | None) -> np.ndarray:
    """The site's R and T are those of the first origin, whichever epicentre is tried."""
    own = fundamental_mixing(route.azimuth_deg) if axes is None else np.eye(18).reshape(3, 6, 18)
    # North and east are the R and T of a wave from the south.
    arriving_from = 180.0 if axes == "ZNE" else route.back_azimuth_deg
    turn = np.radians(route.site.back_azimuth_deg - arriving_from)
    rotation = [[1, 0, 0], [0, np.cos(turn), np.sin(turn)], [0, -np.sin(turn), np.cos(turn)]]
    return np.tensordot(rotation, own, 1)


@dataclass(frozen=True)
class LayeredGreens:
    """Flat layers for near sites. Far ones need a model with a core: its own, or `whole_earth`."""

    model: VelocityModel
    cache: ArrayCache = field(default_factory=ArrayCache)
    threads: int = 1
    whole_earth: VelocityModel | None = None
    depths_km: None = None

    def duration_s(self, route: Route) -> float:
        if _is_far(route) and not self._nodes:
            raise Unusable(
                "no_greens",
                f"a flat layered model holds to {MAX_FLAT_EARTH_KM:.0f} km, not "
                f"{route.distance_km:.0f}; set greens.whole_earth=prem",
            )
        return np.inf

    def prefilter(self, band: Filter) -> None:
        return None

    def responses(
        self, depth_km: float, routes: Sequence[Route], end_s: float, band: Filter
    ) -> list[Response | None]:
        found: dict[Route, Series] = {}
        for is_far, compute in ((False, self._flat), (True, self._spherical)):
            if chosen := [route for route in routes if _is_far(route) == is_far]:
                found |= zip(chosen, compute(depth_km, chosen, end_s, band), strict=True)
        return [
            Response(found[route], _mixing(route, None), is_velocity=True, rolled_off=True)
            for route in routes
        ]

    @property
    def _nodes(self) -> tuple[Node, ...]:
        return self.model.nodes or (self.whole_earth or self.model).nodes

    def _spherical(
        self, depth_km: float, routes: Sequence[Route], end_s: float, band: Filter
    ) -> list[Series]:
        rounded = [round(_geocentric_deg(route), 3) for route in routes]
        arcs = sorted(set(rounded))
        series = qssp.velocity_responses(
            self._nodes, depth_km, arcs, end_s, band.cut_hz, self.cache
        )
        return [series._replace(samples=series.samples[arcs.index(arc)]) for arc in rounded]

    def _flat(
        self, depth_km: float, routes: Sequence[Route], end_s: float, band: Filter
    ) -> list[Series]:
        rounded = [max(round(route.distance_km, 2), 0.01) for route in routes]
        distances = sorted(set(rounded))
        # The key is the whole request, since the sum's step depends on the farthest distance.
        request = (depth_km, distances, float(np.ceil(end_s)), band.cut_hz)
        functions = self.cache.get(
            [_CACHE_VERSION, wavenumber.program_version(), self.model.layers, request],
            lambda: wavenumber.velocity_responses(self.model, *request, self.threads),
        )
        by_distance = dict(zip(distances, functions, strict=True))
        return [wavenumber.as_series(by_distance[km], band.cut_hz) for km in rounded]


def _is_far(route: Route) -> bool:
    """Judged from the first origin, so that all trial centroids are modelled alike."""
    return route.site.distance_km > MAX_FLAT_EARTH_KM


def _geocentric_deg(route: Route) -> float:
    """The angle at the Earth's centre, which is what a spherical model's distances mean."""
    geographic = np.radians([route.latitude, route.site.latitude])
    first, second = np.arctan((1 - FLATTENING) ** 2 * np.tan(geographic))
    turn = np.radians(route.site.longitude - route.longitude)
    cosine = np.sin(first) * np.sin(second) + np.cos(first) * np.cos(second) * np.cos(turn)
    return float(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


@dataclass(frozen=True)
class PrecomputedGreens:
    """It is read as `guess` if neither the settings nor the set state its quantity."""

    name: str
    functions: GreensSet
    settings: Greens = field(default_factory=Greens)
    guess: Quantity = "displacement"
    # Shared by both guesses, which must not differ in the filter that they assume.
    _detected: dict[Filter, bool | None] = field(default_factory=dict, repr=False, compare=False)

    @property
    def quantity(self) -> Quantity | None:
        return self.settings.quantity or self.functions.quantity

    @property
    def depths_km(self) -> list[float]:
        return self.functions.depths_km

    def duration_s(self, route: Route) -> float:
        found = [path for depth in self.depths_km if (path := self._find(depth, route))]
        if not found:
            raise Unusable(
                "no_greens",
                f"{self.name} holds nothing for this station and epicentre "
                f"({route.distance_km:.1f} km apart), within greens.tolerance_km",
            )
        return min(Series(path.start_s, path.step_s, path.samples).end_s for path in found)

    def prefilter(self, band: Filter) -> Filter | None:
        if band.fmax_hz > 0.4 / (step_s := max(path.step_s for path in self.functions.paths)):
            raise InputError(
                f"{self.name} is sampled every {step_s:g} s, too coarsely for {band}. "
                "Lower band.fmax_hz."
            )
        stated = self.settings.prefilter
        if isinstance(stated, Band):
            return replace(band, **stated.model_dump())
        if stated != "auto":
            return band if stated == "band" else None
        if band not in self._detected:
            self._detected[band] = is_filtered_in(self.functions, band, self.quantity == "velocity")
        if self._detected[band] is None:
            raise InputError(
                f"The Green's functions in {self.name} seem to be filtered already, but not from "
                f"{band} like the data. State their filter with greens.prefilter.fmin_hz, "
                ".fmax_hz and .corners, or set greens.prefilter=unfiltered."
            )
        return band if self._detected[band] else None

    def responses(
        self, depth_km: float, routes: Sequence[Route], end_s: float, band: Filter
    ) -> list[Response | None]:
        if all(abs(depth_km - held) > DEPTH_TOLERANCE_KM for held in self.depths_km):
            depths = ", ".join(f"{depth:g}" for depth in self.depths_km)
            raise Unusable("no_greens", f"{self.name} holds only the depths {depths} km")
        paths = [self._find(depth_km, route) for route in routes]
        return [
            self._response(path, route, band) if path else None
            for path, route in zip(paths, routes, strict=True)
        ]

    def _response(self, path: GreensPath, route: Route, band: Filter) -> Response:
        usual = 1.0 if self.functions.format == "six-kernel" else wavenumber.METRES_PER_NM
        samples = path.samples.astype(float) * (self.settings.metres_per_nm or usual)
        is_velocity = (self.quantity or self.guess) == "velocity"
        # Beyond its ends the ground stands still: a displacement is held, and a velocity is zero.
        if is_velocity:
            samples *= cosine_taper(samples.shape[-1], TAPERED_SAMPLES, TAPERED_SAMPLES)
        series = Series(path.start_s, path.step_s, samples)
        series = series if is_velocity else fade_out(series, 3 * band.ringing_s)
        mixing = _mixing(route, path.axes)
        return Response(series, mixing, is_velocity, prefilter=self.prefilter(band))

    def _find(self, depth_km: float, route: Route) -> GreensPath | None:
        """A path made for this station if there is one, else the nearest in distance."""
        site = route.site
        found: list[tuple[bool, float, int, GreensPath]] = []
        for path in self.functions.paths:
            named = path.station == site.station.upper() and path.network in (None, site.network)
            if abs(path.depth_km - depth_km) > DEPTH_TOLERANCE_KM or (path.axes and not named):
                continue
            if (error_km := _mismatch_km(path, route)) <= self.settings.tolerance_km:
                found.append((not named, error_km, len(found), path))
        return min(found)[-1] if found else None


def _mismatch_km(path: GreensPath, route: Route) -> float:
    if path.epicentre:
        return float(geodesic(*path.epicentre, route.latitude, route.longitude).distance_km)
    if path.axes:
        # Kernels that name no epicentre can only be those of the first origin.
        moved = abs(route.distance_km - route.site.distance_km)
        return 0.0 if moved + abs(route.azimuth_deg - route.site.azimuth_deg) < 1e-3 else np.inf
    return abs((path.distance_km or 0.0) - route.distance_km)
