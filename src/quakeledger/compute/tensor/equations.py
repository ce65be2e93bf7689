"""Each trace's normal equations, formed once. Every later solution is a weighted sum of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from quakeledger.compute.tensor import solvers
from quakeledger.compute.tensor.forward import Forward, lagged
from quakeledger.compute.tensor.parts import WAVE_OF, Centroid
from quakeledger.compute.tensor.prior import Prior

MAX_ROUNDS = 8
# Small shifts mimic the dip-slip elements, and would tilt the mechanism for a trifling gain in fit.
# So a wave is shifted only if that divides its residual by this much.
SHIFT_COST = 2.0
# And it must gain this share of its energy, so that of equal fits the one with fewest shifts wins.
LEAST_GAIN = 0.002
# Misfits are compared to this many decimals, so that rounding errors choose nothing.
DECIMALS = 7
_IN_WAVE = np.eye(2)[WAVE_OF]


class Trials(NamedTuple):
    """Arrays over centroid and centroid time. `misfit` is a share of the weighted data's energy.

    `lags` run on over record and component, and `damped` is `gram` with the prior.
    """

    tensor: np.ndarray
    lags: np.ndarray
    misfit: np.ndarray
    gram: np.ndarray
    damped: np.ndarray
    projection: np.ndarray
    penalties: np.ndarray

    def best_times(self) -> np.ndarray:
        return self.misfit.argmin(axis=1)

    def best(self) -> tuple[int, int]:
        centroid = int((self.misfit.min(axis=1) * (1 + self.penalties)).argmin())
        return centroid, int(self.misfit[centroid].argmin())


class Agreement(NamedTuple):
    """Sums over time of d*d, d*s and s*s, for data d and synthetics s."""

    observed: np.ndarray
    overlap: np.ndarray
    synthetic: np.ndarray

    @classmethod
    def of(cls, observed: np.ndarray, synthetic: np.ndarray) -> "Agreement":
        pairs = ((observed, observed), (observed, synthetic), (synthetic, synthetic))
        return cls(*(np.vecdot(first, second) for first, second in pairs))

    def summed(self, weights: np.ndarray, axis: int | None = -1) -> "Agreement":
        return Agreement(*((part * weights).sum(axis=axis) for part in self))

    @property
    def misfit(self) -> np.ndarray:
        return _ratio(self.observed - 2 * self.overlap + self.synthetic, self.observed)

    @property
    def correlation(self) -> np.ndarray:
        return _ratio(self.overlap, np.sqrt(self.observed * np.abs(self.synthetic)))

    @property
    def amplitude_ratio(self) -> np.ndarray:
        return np.sqrt(_ratio(self.observed, np.abs(self.synthetic)))


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return above / below


def shifted_kernels(forward: Forward, centroid: Centroid, lags: np.ndarray) -> list[np.ndarray]:
    """For each record: (component, element, time) on its own grid, with a lag for each trace."""
    return [
        lagged(kernels, record.grid.size)[np.arange(3), :, own]
        for record, kernels, own in zip(
            forward.records, forward.kernels(centroid), lags, strict=True
        )
    ]


class _WaveSums(NamedTuple):
    """Weighted over the components of each record's Rayleigh wave, and then of its Love wave.

    Only `active` waves make a solution.
    """

    gram: np.ndarray
    projection: np.ndarray
    energy: np.ndarray
    active: np.ndarray

    def at(self, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The normal equations for lags given by centroid, time and wave."""
        centroids = np.arange(len(lags))[:, None, None]
        chosen = centroids, np.flatnonzero(self.active), lags[..., self.active]
        return self.gram[chosen].sum(axis=2), self.projection[chosen].sum(axis=2)

    def residuals(self, tensor: np.ndarray) -> np.ndarray:
        """By centroid, time, wave and lag, for tensors given by centroid and time."""
        n_centroids, n_waves, n_lags = self.gram.shape[:3]
        change = solvers.products(tensor) @ self.gram.reshape(n_centroids, -1, 36).mT
        change -= 2 * tensor @ self.projection.reshape(n_centroids, -1, 6).mT
        return self.energy[:, None] + change.reshape(n_centroids, -1, n_waves, n_lags)


@dataclass(frozen=True)
class Equations:
    """`gram` and `projection` run over centroid, record, component and lag; `energy` over record
    and component. `shifts` holds each lag's distance from each centroid time."""

    gram: np.ndarray
    projection: np.ndarray
    energy: np.ndarray
    shifts: np.ndarray
    max_shifts: np.ndarray
    penalties: np.ndarray
    prior: Prior

    @classmethod
    def build(cls, forward: Forward, prior: Prior) -> Self:
        records, centroids = forward.records, forward.centroids
        shape = (len(centroids), len(records), 3, forward.n_lags, 6)
        gram, projection = np.empty((*shape, 6)), np.empty(shape)
        for row, centroid in enumerate(centroids):
            for column, kernels in enumerate(forward.kernels(centroid)):
                data = records[column].analytic.real
                windows = lagged(np.ascontiguousarray(kernels.real), data.shape[-1]).swapaxes(1, 2)
                gram[row, column] = windows @ windows.mT
                projection[row, column] = (windows @ data[:, None, :, None])[..., 0]
        energy = np.array([(record.analytic.real**2).sum(axis=1) for record in records])
        shifts = (
            np.arange(forward.n_lags) - forward.margin - np.arange(len(forward.times_s))[:, None]
        )
        max_shifts = np.array([record.group.max_shift for record in records])
        return cls(
            gram,
            projection,
            energy,
            shifts,
            max_shifts,
            np.array([c.depth_penalty for c in centroids]),
            prior,
        )

    def coarse(self, centroids: Sequence[int]) -> Self:
        """With only these centroids, and every other centroid time."""
        return replace(
            self,
            gram=self.gram[centroids],
            projection=self.projection[centroids],
            shifts=self.shifts[::2],
            penalties=self.penalties[centroids],
        )

    def search(self, weights: np.ndarray, constraint: str) -> Trials:
        """Each centroid gets one set of shifts, with which all its times are solved.

        A wave of weight zero is shifted to fit the others' solution.
        """
        active = weights @ _IN_WAVE > 0
        counted = np.where(active[:, WAVE_OF], weights, self.energy > 0)
        of_waves = (counted[..., None] * _IN_WAVE).mT
        n_centroids, n_records, _, n_lags = self.gram.shape[:4]
        gram, projection = (
            (of_waves @ part.reshape(n_centroids, n_records, 3, -1)).reshape(
                n_centroids, -1, n_lags, *part.shape[4:]
            )
            for part in (self.gram, self.projection)
        )
        energies = (counted * self.energy) @ _IN_WAVE
        sums = _WaveSums(gram, projection, energies.ravel(), active.ravel())
        energy = energies[active].sum()
        damp = partial(
            self.prior.damped,
            energy=energy,
            n_stations=int(active.any(axis=1).sum()),
            constraint=constraint,
        )

        def solve(gram: np.ndarray, projection: np.ndarray) -> np.ndarray:
            return solvers.solve(damp(gram, projection), projection, constraint)

        unshifted = np.abs(self.shifts).argmin(axis=1)[:, None]
        lags = unshifted + self._wave_shifts(sums, unshifted, solve)[:, None, :]
        gram, projection = sums.at(lags)
        damped = damp(gram, projection)
        tensor = solvers.solve(damped, projection, constraint)
        misfit = (1 - solvers.explained(gram, projection, tensor) / energy).round(DECIMALS)
        lags = lags.reshape(*lags.shape[:2], n_records, 2)[..., WAVE_OF]
        return Trials(tensor, lags, misfit, gram, damped, projection, self.penalties)

    def _wave_shifts(
        self,
        sums: _WaveSums,
        unshifted: np.ndarray,
        solve: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """From each centroid time, alternate between the tensor and the shifts; keep the best."""
        n_centroids, n_waves = sums.gram.shape[:2]
        if not self.max_shifts.any():
            return np.zeros((n_centroids, n_waves), int)
        distance = np.abs(self.shifts)[:, None, :]
        reach = self.max_shifts.repeat(2) * (sums.energy > 0)
        tolls = LEAST_GAIN * sums.energy[:, None] * (distance > 0)
        tolls[distance > reach[:, None]] = np.inf
        lags = np.broadcast_to(unshifted, (n_centroids, len(unshifted), n_waves))
        for _ in range(MAX_ROUNDS):
            costs = sums.residuals(solve(*sums.at(lags))) * np.where(distance > 0, SHIFT_COST, 1.0)
            costs += tolls
            lags, before = costs.argmin(axis=-1), lags
            if (lags == before)[..., sums.active].all():
                break
        times = costs.min(axis=-1)[..., sums.active].sum(axis=-1).argmin(axis=1)
        return lags[np.arange(n_centroids), times] - unshifted[times]

    def agreement(self, centroid: int, tensor: np.ndarray, lags: np.ndarray) -> Agreement:
        """Of each record and component with one solution."""
        gram, projection = self.of_traces(centroid, lags)
        return Agreement(self.energy, projection @ tensor, solvers.synthetic_energy(gram, tensor))

    def of_traces(self, centroid: int, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For lags whose last two axes are record and component."""
        at = np.arange(len(self.energy))[:, None], np.arange(3), lags
        return self.gram[centroid][at], self.projection[centroid][at]
