"""A level and a corner for each of many source spectra, and how they answer to the data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quakeledger.compute.sequence.amplitudes import mean_of
from quakeledger.compute.spectral.misfit import Bounds
from quakeledger.compute.spectral.models import Shape
from quakeledger.compute.spectral.observations import REACH_ABOVE, REACH_BELOW
from quakeledger.compute.spectral.solvers.scan import CORNER_STEP, evenly, lowest_point
from quakeledger.schema.sequence_methods import Resolution


@dataclass(frozen=True)
class SourceShapes:
    """One shape and fall-off at any corner. Corners are log10 Hz throughout."""

    frequency_hz: np.ndarray
    shape: Shape
    falloff: float
    step: float = CORNER_STEP

    @cached_property
    def corners(self) -> np.ndarray:
        low, high = np.log10(self.frequency_hz[[0, -1]])
        return evenly(low - REACH_BELOW, high + REACH_ABOVE, self.step)

    @cached_property
    def drops(self) -> np.ndarray:
        return self.drop(self.corners)

    def drop(self, corner: np.ndarray) -> np.ndarray:
        """With frequency as a further axis."""
        return self.shape.log_drop(self.frequency_hz, 10.0 ** corner[..., None], self.falloff)

    def costs(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Weighted squares at each trial corner, with the best level, as [spectrum, corner]."""
        centred = np.where(weights > 0, values - mean_of(values, weights)[:, None], 0.0)
        drops, total = self.drops.T, np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
        own = (weights * centred**2).sum(axis=1, keepdims=True) + 2 * (weights * centred) @ drops
        return own + weights @ drops**2 - (weights @ drops) ** 2 / total

    def best(self, costs: np.ndarray) -> np.ndarray:
        ends = Bounds(*(np.full(len(costs), end) for end in self.corners[[0, -1]]))
        return lowest_point(self.corners, costs, ends)[1]

    def fit(
        self, values: np.ndarray, weights: np.ndarray, penalty: np.ndarray | float = 0.0
    ) -> "Fits":
        corner = self.best(self.costs(values, weights) + penalty)
        flat = values + self.drop(corner)
        level = mean_of(flat, weights)
        return Fits(self, weights, level, corner, np.where(weights > 0, flat - level[:, None], 0.0))

    def band(self, weights: np.ndarray) -> Bounds:
        logs = np.log10(self.frequency_hz)
        return Bounds(
            logs[(weights > 0).argmax(axis=1)], logs[::-1][(weights > 0)[:, ::-1].argmax(axis=1)]
        )


@dataclass(frozen=True)
class Fits:
    """The gains are [spectrum, frequency]: how far a parameter moves with each value."""

    shapes: SourceShapes
    weights: np.ndarray
    level: np.ndarray
    corner: np.ndarray
    residuals: np.ndarray

    @cached_property
    def costs(self) -> np.ndarray:
        return (self.weights * self.residuals**2).sum(axis=1)

    @cached_property
    def _rise(self) -> np.ndarray:
        """Of the model, with the corner."""
        return (self.shapes.drop(self.corner - 1e-3) - self.shapes.drop(self.corner + 1e-3)) / 2e-3

    @cached_property
    def bend(self) -> np.ndarray:
        """The part of that which the level cannot take up."""
        return self._rise - mean_of(self._rise, self.weights)[:, None]

    @cached_property
    def corner_gain(self) -> np.ndarray:
        pull = self.weights * self.bend
        return pull / np.maximum((pull * self.bend).sum(axis=1, keepdims=True), 1e-12)

    @cached_property
    def level_gain(self) -> np.ndarray:
        share = self.weights / self.weights.sum(axis=1, keepdims=True)
        return share - mean_of(self._rise, self.weights)[:, None] * self.corner_gain

    @cached_property
    def is_free(self) -> np.ndarray:
        first, last = self.shapes.corners[[0, -1]]
        return (first + CORNER_STEP < self.corner) & (self.corner < last - CORNER_STEP)


def corner_flags(
    corner: np.ndarray, error: np.ndarray, band: Bounds, rule: Resolution
) -> np.ndarray:
    """Why each corner is unresolved; empty where it is resolved."""
    margin = np.log10(rule.corner_margin) + np.fmin(error, rule.max_corner_error)
    reasons = {
        "above_band": corner + margin > band.high,
        "below_band": corner - margin < band.low,
        "uncertain": ~(error <= rule.max_corner_error),
    }
    return np.select(list(reasons.values()), list(reasons), "")
