"""A target's corner from the ratios of its spectra to those of small neighbours.

    log ratio = log moment ratio - drop(f / the target's fc) + drop(f / the small event's fc)

Site and path cancel, station by station (Abercrombie 2015; for coda, Mayeda et al. 2007).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quakeledger.compute.sequence.amplitudes import (
    Amplitudes,
    huber_weights,
    mean_of,
    network_mean,
    plateau,
    ragged_loss,
    robust_scale,
)
from quakeledger.compute.sequence.corners import Fits, SourceShapes
from quakeledger.compute.spectral.frequencies import NODES_PER_DECADE
from quakeledger.compute.spectral.groups import Groups
from quakeledger.compute.spectral.misfit import Bounds
from quakeledger.compute.spectral.solvers.scan import lowest_point
from quakeledger.compute.statistics.lines import MAD_TO_SIGMA
from quakeledger.schema.sequence_methods import Quality

CORNER_STEP = 0.04
# Beyond so many stations, what they share limits a ratio more than their number does.
ENOUGH_STATIONS = 15
# Smoothing leaves one independent value to so many frequencies.
NODES_PER_VALUE = 6
# However many targets agree on a small event's corner, it differs by this along their paths.
LEAST_DISAGREEMENT = 0.03
# Errors of a log10 corner that no scatter shows: of any stack, and of one with one small event.
SHARED_ERROR, LONE_ERROR = 0.015, 0.06
# A swing of the corner with azimuth, or a bump in the stack, counts from this size (log10)...
LEAST_SWING, LEAST_BUMP = 0.08, 0.12
# ...if it is also this many standard errors.
SIGMAS = 3.5
MIN_AZIMUTHS = 6


class PairFits(NamedTuple):
    """Each pair alone. Corners and the step are in log10."""

    corner: np.ndarray
    step: np.ndarray
    misfit: np.ndarray
    band: Bounds
    dropped: np.ndarray


class Ratios:
    """One target over each of some small events. Arrays are [small event, station, frequency].

    `agreed` has every event's corner as its targets see it, and how well; see `agreed_corners`.
    """

    def __init__(
        self,
        amplitudes: Amplitudes,
        target: int,
        small: np.ndarray,
        shapes: SourceShapes,
        rule: Quality,
        agreed: np.ndarray | None = None,
    ) -> None:
        self.shapes, self.rule = shapes, rule
        rows = amplitudes.records_of(target)
        self.own = amplitudes.take(np.arange(rows.start, rows.stop))
        slots = np.full(len(amplitudes.sites), -1)
        slots[self.own.site] = np.arange(len(self.own.site))
        values = np.full((len(small), *self.own.values.shape), np.nan)
        for ratio, rows in zip(values, map(amplitudes.records_of, small), strict=True):
            shared = slots[amplitudes.site[rows]]
            ratio[shared[shared >= 0]] = -amplitudes.values[rows][shared >= 0]
        values += self.own.values
        known = np.isfinite(values) & _one_a_station(self.own, np.isfinite(values))[:, None]
        self.known = known & (known.sum(axis=1, keepdims=True) >= rule.min_stations)
        self._stack(np.where(self.known, values, 0.0))
        corner, precision = (
            np.zeros((2, len(small), 1)) if agreed is None else agreed[:, small, None]
        )
        variance = NODES_PER_VALUE * self.scatter**2 / ENOUGH_STATIONS
        self._penalty = variance * precision * (shapes.corners - corner) ** 2

    def _stack(self, values: np.ndarray) -> None:
        """Each station has a level of its own, so that no step arises where its band ends."""
        trust, offsets = self.known.astype(float), np.zeros(values.shape[:2])
        for _ in range(3):
            stack = np.nan_to_num(mean_of(values - offsets[..., None], trust, axis=1))
            offsets = np.nan_to_num(mean_of(values - stack[:, None], trust))
            self.residuals = self.known * (values - stack[:, None] - offsets[..., None])
            self.scatter = robust_scale(self.residuals[self.known])
            trust = self.known * huber_weights(self.residuals, self.scatter)
        self.stack = stack + np.nan_to_num(mean_of(offsets, self.known.any(axis=2)))[:, None]
        self.trust, count = trust, trust.sum(axis=1)
        self.weights = count / (count + ENOUGH_STATIONS)

    @cached_property
    def _trials(self) -> np.ndarray:
        """The target's corners to try. One far above the band leaves a ratio flat."""
        corners = self.shapes.corners
        return corners[corners < np.log10(self.shapes.frequency_hz[-1]) + 0.2]

    @cached_property
    def _profiles(self) -> np.ndarray:
        """The least cost as [small event, target's corner], over the small one's higher corners."""
        shapes, count = self.shapes, len(self._trials)
        inverse = -self.stack[:, None] - shapes.drops[:count]
        weights = np.repeat(self.weights, count, axis=0)
        costs = shapes.costs(inverse.reshape(len(weights), -1), weights).reshape(
            len(inverse), count, -1
        )
        costs += self._penalty[:, None]
        return np.where(shapes.corners >= self._trials[:, None], costs, np.inf).min(axis=2)

    def _best(self, profiles: np.ndarray) -> np.ndarray:
        ends = Bounds(*(np.full(len(profiles), end) for end in self._trials[[0, -1]]))
        return lowest_point(self._trials, profiles, ends)[1]

    def small_fits(self, corner: np.ndarray, chosen: np.ndarray) -> Fits:
        """The small events' corners, given the target's. A level is minus the log moment ratio."""
        return self.shapes.fit(
            -self.stack[chosen] - self.shapes.drop(corner),
            self.weights[chosen],
            self._penalty[chosen],
        )

    @cached_property
    def pairs(self) -> PairFits:
        rule, corner, band = self.rule, self._best(self._profiles), self.shapes.band(self.weights)
        fits = self.small_fits(corner, np.arange(len(corner)))
        model = np.where(self.weights > 0, self.stack + fits.residuals, np.nan)
        step = np.fmax.reduce(model, axis=1) - np.fmin.reduce(model, axis=1)
        misfit, width = (
            np.sqrt(mean_of(fits.residuals**2, self.weights)),
            (self.weights > 0).sum(axis=1),
        )
        reasons = {
            "few_stations": width == 0,
            "narrow_band": width <= rule.min_band_decades * NODES_PER_DECADE,
            "no_step": (step < np.log10(rule.min_step)) | (fits.corner <= corner),
            "poor_fit": misfit > rule.max_misfit,
        }
        dropped = np.select(list(reasons.values()), list(reasons), "").astype(object)
        return PairFits(corner, step, misfit, band, dropped)

    def corner_of(self, chosen: np.ndarray) -> float:
        """The one corner that suits these pairs together."""
        return float(self._best(self._profiles[chosen].sum(axis=0, keepdims=True))[0])


def agreed_corners(small: np.ndarray, corners: np.ndarray, n_events: int) -> np.ndarray:
    """Each event's corner from all pairs in which it is the small one, and one over its variance.

    A ratio's two corners trade off, but a small event has one corner whichever target it serves.
    """
    pairs = Groups(small, n_events, np.ones(len(small), bool))
    median = pairs.median(corners)
    spread = MAD_TO_SIGMA * pairs.median(np.abs(corners - median[small]))
    variance = LEAST_DISAGREEMENT**2 + spread**2 / np.maximum(pairs.count, 1)
    return np.where(pairs.count > 2, [median, 1 / variance], 0.0)


def _one_a_station(own: Amplitudes, known: np.ndarray) -> np.ndarray:
    """Marks, of each station's instruments, the one with most ratios."""
    best: dict[tuple[str, ...], int] = {}
    for slot in np.argsort(known.sum(axis=(0, 2)), kind="stable"):
        best[own.sites[own.site[slot]][:2]] = slot
    return np.isin(np.arange(len(own.site)), list(best.values()))


@dataclass(frozen=True)
class Stacked:
    """The `chosen` pairs of a target, fitted together. All is in log10."""

    ratios: Ratios
    chosen: np.ndarray

    @cached_property
    def corner(self) -> float:
        return self.ratios.corner_of(self.chosen)

    @cached_property
    def small(self) -> Fits:
        return self.ratios.small_fits(np.array([self.corner]), self.chosen)

    @cached_property
    def band(self) -> Bounds:
        return self.ratios.shapes.band(self.small.weights.sum(axis=0, keepdims=True))

    @cached_property
    def drop(self) -> np.ndarray:
        return self.ratios.shapes.drop(np.array(self.corner))

    @cached_property
    def departure(self) -> np.ndarray:
        """Of the stack from its model, by frequency; NaN off the band."""
        return -mean_of(self.small.residuals, self.small.weights, axis=0)

    @cached_property
    def _trust(self) -> np.ndarray:
        return self.ratios.trust[self.chosen]

    @cached_property
    def stations(self) -> np.ndarray:
        """Which of the target's records take part."""
        return np.flatnonzero(self._trust.any(axis=(0, 2)))

    @cached_property
    def corner_errors(self) -> tuple[float, float]:
        """The scatter among stations; and the standard error, from that and the small events'."""
        small, shapes = self.small, self.ratios.shapes
        corner = np.full(len(small.level), self.corner)
        bend = Fits(shapes, small.weights, small.level, corner, small.residuals).bend
        taken = small.is_free * (small.corner_gain * bend).sum(axis=1)
        bend = bend - taken[:, None] * small.bend
        gain = small.weights * bend / max((small.weights * bend**2).sum(), 1e-12)
        shares = self._trust / np.maximum(self._trust.sum(axis=1, keepdims=True), 1e-9)
        by_station = np.einsum("kf,ksf->s", gain, shares * self.ratios.residuals[self.chosen])
        n, k = len(self.stations), len(corner)
        of_stations = (by_station**2).sum() * n / (n - 1) if n > 1 else 4 * LONE_ERROR**2
        of_events = ((gain * small.residuals).sum(axis=1) ** 2).sum() * k / max(k - 1, 1)
        floor = SHARED_ERROR**2 + LONE_ERROR**2 / k**2
        return float(np.sqrt(of_stations * n)), float(np.sqrt(of_stations + of_events + floor))

    @cached_property
    def _by_station(self) -> np.ndarray:
        """Each station's departure from the model, over all small events."""
        departures = self.ratios.residuals[self.chosen] - self.small.residuals[:, None]
        return mean_of(departures, self._trust, axis=0)[self.stations]

    @cached_property
    def station_fits(self) -> Fits:
        """The target's corner as each station sees it, with the small events' corners held."""
        weights = self._trust.sum(axis=0)[self.stations]
        return self.ratios.shapes.fit(np.nan_to_num(self._by_station) - self.drop, weights)

    @cached_property
    def swing(self) -> tuple[float, float, bool]:
        """The size of a cosine in azimuth through those, its peak's azimuth, and if it counts."""
        fits, band = self.station_fits, self.ratios.shapes.band(self.station_fits.weights)
        seen = (band.low < fits.corner) & (fits.corner < band.high)
        angle = np.radians(self.ratios.own.azimuth_deg[self.stations][seen])
        design = np.column_stack([np.cos(angle), np.sin(angle), np.ones(len(angle))])
        if len(angle) < MIN_AZIMUTHS or np.linalg.cond(design) > 10:
            return np.nan, np.nan, False
        (north, east, _), (left,), *_ = np.linalg.lstsq(design, fits.corner[seen])
        explained = len(angle) * fits.corner[seen].var() - left
        size = float(np.hypot(north, east))
        counts = size > LEAST_SWING and explained > SIGMAS**2 * left / (len(angle) - 3)
        return size, float(np.degrees(np.arctan2(east, north)) % 360), bool(counts)

    @cached_property
    def is_simple(self) -> bool:
        """False where the stations agree on a bump or a notch, as a double event gives."""
        known = np.isfinite(self._by_station)
        spread = np.sqrt(mean_of((self._by_station - self.departure) ** 2, known, axis=0))
        # A few stations can agree by chance, so no frequency counts as surer than is usual.
        if not (shared := known.sum(axis=0) >= 3).any():
            return True
        spread = np.maximum(spread[shared], np.sqrt(np.mean(spread[shared] ** 2)))
        error = spread / np.sqrt(known.sum(axis=0)[shared] - 1)
        return not (np.abs(self.departure[shared]) > np.maximum(LEAST_BUMP, SIGMAS * error)).any()

    @cached_property
    def moment(self) -> tuple[float, float, float]:
        """From the target's own low frequencies: its log10, standard error and scatter."""
        own = self.ratios.own
        levels, lost = plateau(own.frequency_hz, own.values[own.is_main] + self.drop)
        level, error = network_mean(levels)
        # A ratio is as ragged as two spectra.
        level += ragged_loss(self.ratios.scatter / np.sqrt(2))
        return level, float(np.hypot(error, lost.mean() / 2)), error * len(levels) ** 0.5
