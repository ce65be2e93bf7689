"""Hypocentres from arrival times (Geiger 1912), by damped least squares in a layered model."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quakeledger.compute.geodesy import azimuthal_gap_deg, displace, geodesic
from quakeledger.compute.statistics.lines import MAD_TO_SIGMA
from quakeledger.compute.travel_times import first_arrivals
from quakeledger.schema.locate_method import LocateMethod
from quakeledger.schema.velocity import VelocityModel

# The stated pick errors count as much as this many residuals (Jordan and Sverdrup 1981).
PRIOR_DEGREES_OF_FREEDOM = 2
_START_DEPTHS_KM = (3.0, 12.0, 40.0, 150.0)
_START_RINGS = (0.15, 0.5, 1.5, 4.0, 12.0)  # in radii of the network
_TRIAL_DEPTHS_KM = np.geomspace(0.5, 700, 48)
_AT_LIMIT_KM = 0.01
_NARROW = 0.3  # a network's width over its length


@dataclass(frozen=True)
class Observations:
    """One element a pick. `time_s` counts from any instant near the event."""

    time_s: np.ndarray
    error_s: np.ndarray
    usable: np.ndarray
    is_s: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray
    elevation_km: np.ndarray
    delay_s: np.ndarray


class Hypocentre(NamedTuple):
    time_s: float
    latitude: float
    longitude: float
    depth_km: float


class Rays(NamedTuple):
    """[..., pick]. `gradient` adds an axis: by origin time, north, east and depth."""

    travel_time_s: np.ndarray
    gradient: np.ndarray
    epicentral_km: np.ndarray
    azimuth_deg: np.ndarray
    takeoff_deg: np.ndarray


@dataclass(frozen=True)
class Location:
    """Errors are one standard deviation, and enormous where the picks settle nothing.

    `depth_error_km` is None for a depth that is fixed, or held at a limit.
    """

    hypocentre: Hypocentre
    rays: Rays
    residual_s: np.ndarray
    error_s: np.ndarray
    used: np.ndarray
    time_error_s: float
    horizontal_error_km: float
    depth_error_km: float | None

    @property
    def rms_s(self) -> float:
        """Weighted as in the fit."""
        weights = self.used / self.error_s**2
        return float(np.sqrt(np.average(self.residual_s**2, weights=weights)))

    @property
    def gap_deg(self) -> float:
        return azimuthal_gap_deg(self.rays.azimuth_deg[self.used])


def locate(observations: Observations, model: VelocityModel, method: LocateMethod) -> Location:
    """Needs four usable picks or more, and no starting point."""
    problem = _Problem(observations, model, method, observations.error_s, observations.usable)
    start = problem.best_node()
    problem = problem.with_model_error(start)
    robust = problem.solve_over_depths(start, loss="soft_l1")
    problem = problem.with_model_error(robust).without_outliers(robust)
    solutions = [problem.solve_over_depths(robust, loss="linear")]
    if mirrored := problem.mirror_image(solutions[0]):
        solutions = problem.best_first([*solutions, problem.solve(mirrored, "linear")])
    return problem.location(solutions[0], [*solutions[1:], *problem.other_depths(solutions[0])])


@dataclass(frozen=True)
class _Problem:
    picks: Observations
    model: VelocityModel
    method: LocateMethod
    error_s: np.ndarray
    used: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        return self.used / self.error_s

    @property
    def depth_range_km(self) -> tuple[float, float]:
        depth = self.method.depth
        if depth.fixed_km is None:
            return depth.min_km, depth.max_km
        return depth.fixed_km, depth.fixed_km

    @property
    def unknowns(self) -> int:
        return 4 if self.method.depth.fixed_km is None else 3

    def rays(self, latitude: ArrayLike, longitude: ArrayLike, depth_km: ArrayLike) -> Rays:
        picks = self.picks
        path = geodesic(latitude, longitude, picks.latitude, picks.longitude)
        geometry = np.broadcast_arrays(path.distance_km, depth_km, picks.elevation_km)
        columns = np.empty((4, *geometry[0].shape))
        for wave, chosen in (("P", ~picks.is_s), ("S", picks.is_s)):
            arrivals = first_arrivals(self.model, wave, *(part[..., chosen] for part in geometry))
            columns[..., chosen] = arrivals[:4]
        time, slowness, by_depth, takeoff = columns
        azimuth = np.radians(path.azimuth_deg)
        by_place = -slowness * np.cos(azimuth), -slowness * np.sin(azimuth)
        gradient = np.stack([np.ones_like(time), *by_place, by_depth], axis=-1)
        return Rays(time + picks.delay_s, gradient, path.distance_km, path.azimuth_deg, takeoff)

    def residuals_s(self, hypocentre: Hypocentre, rays: Rays) -> np.ndarray:
        return self.picks.time_s - hypocentre.time_s - rays.travel_time_s

    def best_node(self) -> Hypocentre:
        """The least absolute misfit on rings around a station that the waves reached early."""
        picks, usable = self.picks, np.flatnonzero(self.used)
        # Not the very first pick, which may be a blunder.
        early = usable[np.argsort(picks.time_s[usable], kind="stable")[1]]
        centre = picks.latitude[early], picks.longitude[early]
        radius_km = np.median(
            geodesic(*centre, picks.latitude, picks.longitude).distance_km[usable]
        )
        offsets = (
            radius_km * np.outer(_START_RINGS, np.exp(2j * np.pi * np.arange(10) / 10)).ravel()
        )
        latitudes, longitudes = displace(*centre, offsets.real, offsets.imag)
        depths = np.unique(np.clip(_START_DEPTHS_KM, *self.depth_range_km))
        rays = self.rays(latitudes[:, None], longitudes[:, None], depths[:, None, None])
        origin_times = (picks.time_s - rays.travel_time_s)[..., usable]
        medians = np.median(origin_times, axis=-1)
        misfits = np.abs(origin_times - medians[..., None]).sum(axis=-1)
        level, node = np.unravel_index(misfits.argmin(), misfits.shape)
        best = medians[level, node], latitudes[node], longitudes[node], depths[level]
        return Hypocentre(*map(float, best))

    def costs(self, trials: list[Hypocentre], loss: str = "linear") -> np.ndarray:
        """Chi-squared, or its robust form, which grows only linearly with a large residual."""
        time_s, *place = np.array(trials).T[..., None]
        misfits = self.weights * (self.picks.time_s - time_s - self.rays(*place).travel_time_s)
        return (2 * (np.hypot(1, misfits) - 1) if loss == "soft_l1" else misfits**2).sum(axis=1)

    def best_first(self, trials: list[Hypocentre], loss: str = "linear") -> list[Hypocentre]:
        return [trials[n] for n in np.argsort(self.costs(trials, loss), kind="stable")]

    def solve_over_depths(self, start: Hypocentre, loss: str) -> Hypocentre:
        """Layers make several minima in depth, so a better one is looked for."""
        solution = self.solve(start, loss)
        best = self.best_first([solution, *self.other_depths(solution, loss)], loss)[0]
        return solution if best is solution else self.solve(best, loss)

    def solve(self, start: Hypocentre, loss: str) -> Hypocentre:
        """A trust region sets the damping of each step, and keeps the depth within its limits."""
        count, weights = self.unknowns, self.weights
        latest: dict[bytes, tuple[Hypocentre, Rays]] = {}

        def trial(step: np.ndarray) -> tuple[Hypocentre, Rays]:
            if step.tobytes() not in latest:
                moved = _moved(start, step)
                latest[step.tobytes()] = moved, self.rays(*moved[1:])
            return latest[step.tobytes()]

        bounds = np.full((2, count), np.inf) * [[-1], [1]]
        bounds[:, 3:] = np.array(self.depth_range_km)[:, None] - start.depth_km
        from scipy.optimize import least_squares  # slow to import

        fit = least_squares(
            lambda step: -weights * self.residuals_s(*trial(step)),
            np.clip(np.full(count, 0.01), *bounds),  # from zero, the first region would be tiny
            lambda step: weights[:, None] * trial(step)[1].gradient[:, :count],
            bounds=bounds,
            loss=loss,
            x_scale=np.array([0.02, 0.1, 0.1, 0.1])[:count],
            ftol=1e-4 if loss == "soft_l1" else 1e-9,
            max_nfev=100,
        )
        return trial(fit.x)[0]

    def other_depths(self, solution: Hypocentre, loss: str = "linear") -> list[Hypocentre]:
        """At each of many depths, the time and place after one linear step."""
        depths = np.unique(np.clip(_TRIAL_DEPTHS_KM, *self.depth_range_km))
        rays = self.rays(solution.latitude, solution.longitude, depths[:, None])
        misfits = self.weights * self.residuals_s(solution, rays)
        design = self.weights[:, None] * rays.gradient[..., :3]
        now = self.weights * self.residuals_s(solution, self.rays(*solution[1:]))
        trust = (1 + now**2) ** -0.25 if loss == "soft_l1" else np.ones_like(now)
        steps = np.linalg.pinv(trust[:, None] * design) @ (trust * misfits)[..., None]
        return [
            _moved(solution._replace(depth_km=depth), step)
            for depth, step in zip(depths, steps[..., 0], strict=True)
        ]

    def mirror_image(self, solution: Hypocentre) -> Hypocentre | None:
        """Stations near one line cannot tell its two sides apart. None if they are spread out."""
        rays = self.rays(*solution[1:])
        azimuth = np.radians(rays.azimuth_deg)
        offsets = (rays.epicentral_km * [np.cos(azimuth), np.sin(azimuth)]).T[self.used]
        centre = offsets.mean(axis=0)
        _, (length, width), (_, across) = np.linalg.svd(offsets - centre, full_matrices=False)
        if width > _NARROW * length:
            return None
        return _moved(solution, np.r_[0.0, 2 * (centre @ across) * across])

    def with_model_error(self, hypocentre: Hypocentre) -> "_Problem":
        share_s = self.method.picks.model_error * self.rays(*hypocentre[1:]).travel_time_s
        return replace(self, error_s=np.hypot(self.picks.error_s, share_s))

    def without_outliers(self, robust: Hypocentre) -> "_Problem":
        """The worst go first, and enough stay to leave a residual."""
        if (factor := self.method.picks.outlier_factor) is None:
            return self
        misfits = np.abs(self.weights * self.residuals_s(robust, self.rays(*robust[1:])))
        scale = max(1.0, MAD_TO_SIGMA * float(np.median(misfits[self.used])))
        spare = max(0, int(self.used.sum()) - self.unknowns - 1)
        worst = np.argsort(-misfits, kind="stable")[:spare]
        used = self.used.copy()
        used[worst[misfits[worst] > factor * scale]] = False
        return replace(self, used=used)

    def location(self, solution: Hypocentre, rivals: list[Hypocentre]) -> Location:
        """Linear errors, widened so that twice them reaches any rival that fits as well."""
        rays = self.rays(*solution[1:])
        limit = min(self.depth_range_km, key=lambda depth: abs(depth - solution.depth_km))
        held = abs(limit - solution.depth_km) < _AT_LIMIT_KM
        costs, prior = self.costs([solution, *rivals]), PRIOR_DEGREES_OF_FREEDOM
        variance = (prior + costs[0]) / (prior + self.used.sum() - self.unknowns)
        design = self.weights[:, None] * rays.gradient[:, : 3 if held else 4]
        errors = np.sqrt(variance * _inverse_diagonal(design))
        time_s, *place, depth_km = np.array([solution, *rivals])[costs <= costs[0] + 4 * variance].T
        apart_km = geodesic(solution.latitude, solution.longitude, *place).distance_km
        return Location(
            solution._replace(depth_km=limit) if held else solution,
            rays,
            self.residuals_s(solution, rays),
            self.error_s,
            self.used,
            time_error_s=_widened(errors[0], time_s - solution.time_s),
            horizontal_error_km=_widened(np.hypot(*errors[1:3]), apart_km),
            depth_error_km=None if held else _widened(errors[3], depth_km - solution.depth_km),
        )


def _widened(error: float, offsets: np.ndarray) -> float:
    return float(max(error, np.abs(offsets).max() / 2))


def _moved(start: Hypocentre, step: np.ndarray) -> Hypocentre:
    """`step` is in s and km: later, north, east and perhaps down."""
    latitude, longitude = displace(start.latitude, start.longitude, step[1], step[2])
    depth_km = start.depth_km + step[3:].sum()
    return Hypocentre(*map(float, (start.time_s + step[0], latitude, longitude, depth_km)))


def _inverse_diagonal(design: np.ndarray) -> np.ndarray:
    """Of the undamped normal equations; a singular direction gives an enormous value."""
    _, singular_values, axes = np.linalg.svd(design, full_matrices=False)
    floor = singular_values[0] * 1e-12
    return ((axes / np.maximum(singular_values, floor)[:, None]) ** 2).sum(axis=0)
