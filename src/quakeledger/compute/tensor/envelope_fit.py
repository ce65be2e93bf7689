"""Double couples from the envelopes of waveforms (Zahradník and Sokos 2018; Imana et al. 2025).

An envelope is blind to the tensor's sign, so first motions must settle that.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quakeledger.compute.tensor import robustness, screening, solvers
from quakeledger.compute.tensor.equations import DECIMALS, Agreement
from quakeledger.compute.tensor.forward import Forward
from quakeledger.compute.tensor.geometry import double_couple, kagan_angle
from quakeledger.compute.tensor.parts import (
    GroupFit,
    Inversion,
    Member,
    NoSolution,
    Record,
    Rejection,
    Solution,
)
from quakeledger.compute.tensor.polarities import FirstMotions
from quakeledger.compute.tensor.weights import invertible, require_stations, station_weights
from quakeledger.schema.tensor_method import TensorMethod

MAX_FAMILY = 500
# Centroids times mechanisms times records. Each takes about 100 bytes.
MAX_GRID = 10_000_000
_BLOCK_SAMPLES = 2**18
_REFERENCE_NM = 1e15  # keeps single precision in range


class Surface(NamedTuple):
    """Over the centroids in `rows`, and mechanism. `scales` holds each record's own moment."""

    rows: range
    misfit: np.ndarray
    moment_nm: np.ndarray
    scales: np.ndarray


def match_envelopes(
    record: Record, kernels: np.ndarray, mechanisms: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each mechanism: the lag of greatest cross-correlation, and there the sums of observed
    times synthetic envelope and of the synthetic's square, by component."""
    size, length = record.grid.size, kernels.shape[-1]
    n_lags = length - size + 1
    observed = np.zeros((3, length, n_lags), np.float32)
    inside = np.zeros((3, length, n_lags), np.float32)
    for lag in range(n_lags):
        window = slice(n_lags - 1 - lag, length - lag)
        observed[:, window, lag] = np.abs(record.analytic)
        inside[record.usable, window, lag] = 1
    observed *= inside
    parts = [(part * _REFERENCE_NM).astype(np.float32) for part in (kernels.real, kernels.imag)]
    overlaps, energies = [], []
    for block in np.array_split(mechanisms, 1 + 3 * length * len(mechanisms) // _BLOCK_SAMPLES):
        real, imaginary = (block.astype(np.float32) @ part for part in parts)
        power = real * real + imaginary * imaginary
        energies.append(power @ inside)
        overlaps.append(np.sqrt(power) @ observed)
    overlap = np.concatenate(overlaps, axis=1).astype(float) / _REFERENCE_NM
    energy = np.concatenate(energies, axis=1).astype(float) / _REFERENCE_NM**2
    lags = (overlap.sum(axis=0) / np.sqrt(energy.sum(axis=0) + 1e-300)).argmax(axis=1)
    chosen = slice(None), np.arange(len(lags)), lags
    return lags, overlap[chosen].T, energy[chosen].T


@dataclass
class EnvelopeInversion:
    """It appends to `rejections` as it goes, so that they outlive a NoSolution."""

    forward: Forward
    method: TensorMethod
    first_motions: FirstMotions
    rejections: list[Rejection]

    def __post_init__(self) -> None:
        self.records, self.centroids = self.forward.records, self.forward.centroids
        self.mechanisms = double_couple(solvers.mechanism_grid(self.method.search.grid_step_deg))
        shape = len(self.centroids), len(self.mechanisms), len(self.records)
        if np.prod(shape) > MAX_GRID:
            raise NoSolution(
                "too_large",
                f"centroids x mechanisms x stations come to {np.prod(shape):,}, over the limit of "
                f"{MAX_GRID:,}; raise search.grid_step_deg",
            )
        self.lags = np.empty(shape, int)
        overlap, synthetic = np.empty((*shape, 3)), np.empty((*shape, 3))
        for row, centroid in enumerate(self.centroids):
            for column, kernels in enumerate(self.forward.kernels(centroid)):
                at = row, slice(None), column
                self.lags[at], overlap[at], synthetic[at] = match_envelopes(
                    self.records[column], kernels, self.mechanisms
                )
        self.energy = np.array([(np.abs(r.analytic) ** 2).sum(axis=1) for r in self.records])
        self.overlap, self.synthetic = overlap, synthetic
        # First motions that each mechanism, and then its negative, gets wrong.
        self.wrong = np.array(
            [self.first_motions.count_wrong(c, self.mechanisms) for c in self.centroids]
        )
        self.each_scaled = self.method.data.weight == "equal"

    def run(self) -> Inversion:
        used = self._select()
        surface = self._surface(used, self.each_scaled)
        family = self._family(surface)
        row, column = family[0]
        best = self._solution(surface, row, column)
        trials = [best if n == row else self._best_at(n, used, best) for n in surface.rows]
        members = robustness.rival_members(trials, best, self.method.search.near_best)
        members += [
            Member("family", f"rank {rank}", self._solution(surface, n, k, best))
            for rank, (n, k) in enumerate(family[:MAX_FAMILY], 1)
        ]
        if self.method.robustness.leave_one_out:
            members += [
                Member(test, name, self._best_at(row, remaining, best))
                for test, name, remaining in robustness.leave_one_out(self.records, used)
            ]
        lags = self.lags[row, column]
        synthetics = [np.abs(s) for s in self.forward.synthetics(best.centroid, best.tensor, lags)]
        if self.each_scaled:
            gains = surface.scales[row, column] / surface.moment_nm[row, column]
            synthetics = [
                s * np.nan_to_num(g, nan=1) for s, g in zip(synthetics, gains, strict=True)
            ]
        weights = station_weights(self.records, self.energy, used)
        return Inversion(
            trials,
            best,
            weights / (weights * self.energy).sum(),
            np.outer(lags - self.forward.margin, np.full(3, self.records[0].grid.step_s)),
            synthetics,
            {self.records[0].group.name: GroupFit(1 - best.variance_reduction)},
            members,
            self.first_motions.check(best),
            of_envelopes=True,
        )

    def _select(self) -> np.ndarray:
        """Gains are judged by the mechanism that fits best whatever the gains are."""
        limits, used = self.method.selection, invertible(self.records)
        if limits.screen and used.any(axis=1).sum() >= screening.MIN_STATIONS:
            surface = self._surface(used, each_scaled=True)
            best = np.unravel_index(surface.misfit.argmin(), surface.misfit.shape)
            for _, row, code, reason in screening.gain_faults(surface.scales[best], limits):
                self.rejections.append(screening.rejection_of(self.records[row], code, reason))
                used[row] = False
        used, found = screening.thin_by_azimuth(self.records, used, limits.azimuth_bin_deg)
        self.rejections += found
        require_stations(self.records, used, limits.min_stations)
        return used

    def _surface(self, used: np.ndarray, each_scaled: bool, rows: range | None = None) -> Surface:
        rows = rows or range(len(self.centroids))
        sums = (
            np.einsum("nkrc,rc->nkr", part[rows.start : rows.stop], used * 1.0)
            for part in (self.overlap, self.synthetic)
        )
        records = Agreement((self.energy * used).sum(axis=1), *sums)
        active = used.any(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            scales = records.overlap / records.synthetic
            if each_scaled:
                fit = (np.nan_to_num(records.correlation[..., active]) ** 2).mean(axis=-1)
                moment_nm = np.median(scales[..., active], axis=-1)
            else:
                whole = records.summed(station_weights(self.records, self.energy, used).max(axis=1))
                fit, moment_nm = whole.correlation**2, whole.overlap / whole.synthetic
        return Surface(rows, (1 - np.nan_to_num(fit)).round(DECIMALS), moment_nm, scales)

    def _family(self, surface: Surface) -> list[list[int]]:
        """The near-best places on a surface that break the fewest first motions, best first.

        A first motion may be wrong, so it never forces a poor fit.
        """
        penalties = np.array([[self.centroids[row].depth_penalty] for row in surface.rows])
        misfit, wrong = surface.misfit * (1 + penalties), self.wrong[surface.rows].min(axis=1)
        near = misfit <= misfit.min() * (1 + self.method.search.near_best) + 10.0**-DECIMALS
        places = np.argwhere(near & (wrong == wrong[near].min()))
        return places[np.argsort(misfit[*places.T], kind="stable")].tolist()

    def _solution(
        self, surface: Surface, row: int, column: int, like: Solution | None = None
    ) -> Solution:
        """Where first motions do not give the sign, it is that nearest to `like`."""
        as_is, negated = self.wrong[surface.rows[row], :, column]
        tensor = self.mechanisms[column] * surface.moment_nm[row, column]
        if as_is == negated and like is not None:
            as_is, negated = kagan_angle([tensor, -tensor], like.tensor)
        misfit = float(surface.misfit[row, column])
        centroid, time_s = self.centroids[surface.rows[row]], float(self.forward.times_s[0])
        signed = -tensor if negated < as_is else tensor
        return Solution(centroid, time_s, signed, misfit * (1 + centroid.depth_penalty), 1 - misfit)

    def _best_at(self, centroid: int, used: np.ndarray, like: Solution) -> Solution:
        surface = self._surface(used, self.each_scaled, range(centroid, centroid + 1))
        row, column = self._family(surface)[0]
        return self._solution(surface, row, column, like)
