"""The time-domain inversion, of one data group or of several jointly."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quakeledger.compute.tensor import robustness, screening, solvers
from quakeledger.compute.tensor.equations import DECIMALS, Equations, Trials, shifted_kernels
from quakeledger.compute.tensor.forward import Forward
from quakeledger.compute.tensor.parts import GroupFit, Inversion, Member, Rejection, Solution
from quakeledger.compute.tensor.polarities import FirstMotions
from quakeledger.compute.tensor.posterior import draw_posterior
from quakeledger.compute.tensor.powell import powell_ensemble
from quakeledger.compute.tensor.prior import Prior
from quakeledger.compute.tensor.source_types import lune_fit
from quakeledger.compute.tensor.weights import invertible, require_stations, station_weights
from quakeledger.schema.tensor_method import TensorMethod

MAX_CLEANING_ROUNDS = 3
# The times around the best that leave-one-out tries.
NEARBY_STEPS = np.arange(-3, 4)
CONVERGED = 1e-5
# Keeps a group that fits perfectly, as simulated data may, from taking all the weight.
LEAST_SINGLE_MISFIT = 1e-3


class Fit(NamedTuple):
    """`weights` make the data's energy 1; `scale` turns a share of it into the misfit."""

    weights: np.ndarray
    scale: float
    trials: Trials
    singles: dict[str, Solution]


@dataclass
class WaveformInversion:
    """It appends to `rejections` as it goes, so that they outlive a NoSolution."""

    forward: Forward
    method: TensorMethod
    first_motions: FirstMotions
    rejections: list[Rejection]

    def __post_init__(self) -> None:
        self.records, self.centroids = self.forward.records, self.forward.centroids
        self.equations = Equations.build(self.forward, Prior(self.method.posterior.weak_radiation))

    def run(self) -> Inversion:
        fit = self._fit_until_clean(self._select())
        trials = self._solutions(fit.trials, fit.scale)
        centroid, time = fit.trials.best()
        members = [Member("group", name, single) for name, single in fit.singles.items()]
        if self.method.search.algorithm == "powell":
            trials[centroid][time], ensemble = self._powell(fit, trials[centroid][time])
            members += ensemble
        best, lags = trials[centroid][time], fit.trials.lags[centroid, time]
        by_centroid = [row[n] for row, n in zip(trials, fit.trials.best_times(), strict=True)]
        members += robustness.rival_members(by_centroid, best, self.method.search.near_best)
        if self.method.robustness.leave_one_out:
            members += self._leave_one_out(fit, trials)
        gram = fit.trials.gram[centroid, time]
        return Inversion(
            [solution for row in trials for solution in row],
            best,
            fit.weights,
            self.equations.shifts[time, lags] * self.records[0].grid.step_s,
            [best.tensor @ own.real for own in shifted_kernels(self.forward, best.centroid, lags)],
            self._group_fits(fit, best.tensor),
            members,
            self.first_motions.check(best),
            draws=draw_posterior(self.forward, fit.trials, fit.weights > 0, self.method),
            damped=self.equations.prior.named(
                gram, fit.trials.damped[centroid, time], self.method.constraint
            ),
            lune=lune_fit(gram, fit.trials.projection[centroid, time]),
        )

    def _select(self) -> np.ndarray:
        limits, used = self.method.selection, invertible(self.records)
        if limits.screen:
            offsets = [np.hypot(c.north_km, c.east_km) for c in self.centroids]
            central = self.equations.coarse(np.flatnonzero(offsets == np.min(offsets)).tolist())
            used, found = screening.screen_waveforms(
                self.records, central, used, self.method.constraint, limits
            )
            self.rejections += found
        used, found = screening.thin_by_azimuth(self.records, used, limits.azimuth_bin_deg)
        self.rejections += found
        return used

    def _fit_until_clean(self, used: np.ndarray) -> Fit:
        """Drop the traces that the solution fits no better than silence would, and solve again."""
        limits = self.method.selection
        for remaining in reversed(range(MAX_CLEANING_ROUNDS if limits.screen else 1)):
            require_stations(self.records, used, limits.min_stations)
            fit = self._fit(used)
            best = fit.trials.best()
            agreement = self.equations.agreement(
                best[0], fit.trials.tensor[best], fit.trials.lags[best]
            )
            used, found = screening.reject_traces(self.records, agreement, used, limits)
            if not (found and remaining):
                break
            self.rejections += found
        return fit

    def _fit(self, used: np.ndarray) -> Fit:
        """Several groups are weighted as in equation 4 of Frietsch et al. (2018):
        m = (1/N) sum of beta_k m_k / m_single,k."""
        energy, constraint = self.equations.energy, self.method.constraint
        base = station_weights(self.records, energy, used)
        shares = {}
        for group in dict.fromkeys(record.group for record in self.records):
            if (own := base * screening.of_group(self.records, group.name)).any():
                shares[group] = own / (own * energy).sum()
        if len(shares) == 1:
            (weights,) = shares.values()
            return Fit(weights, 1.0, self.equations.search(weights, constraint), {})
        singles, total = {}, np.zeros(used.shape)
        for group, own in shares.items():
            trials = self.equations.search(own, constraint)
            centroid, time = trials.best()
            singles[group.name] = self._solutions(trials, 1.0)[centroid][time]
            total += (
                own
                * group.settings.weight
                / max(trials.misfit[centroid, time], LEAST_SINGLE_MISFIT)
            )
        size = float((total * energy).sum())
        weights = total / size
        return Fit(weights, size / len(shares), self.equations.search(weights, constraint), singles)

    def _solutions(self, trials: Trials, scale: float) -> list[list[Solution]]:
        conditions = solvers.condition_number(trials.gram, self.method.constraint)
        return [
            [
                Solution(
                    centroid,
                    time_s,
                    trials.tensor[row, column],
                    scale * trials.misfit[row, column] * (1 + centroid.depth_penalty),
                    1 - trials.misfit[row, column],
                    conditions[row, column],
                )
                for column, time_s in enumerate(self.forward.times_s.tolist())
            ]
            for row, centroid in enumerate(self.centroids)
        ]

    def _powell(self, fit: Fit, linear: Solution) -> tuple[Solution, list[Member]]:
        """The best of the starts, and the ensemble: each start's end and its near-best steps."""
        search, best = self.method.search, fit.trials.best()
        gram, projection = fit.trials.gram[best], fit.trials.projection[best]
        damped = fit.trials.damped[best]
        paths = powell_ensemble(
            damped, projection, self.method.constraint, search.starts, search.seed
        )
        members = []
        for start, tensors in enumerate(paths, 1):
            misfits = (1 - solvers.explained(gram, projection, tensors)).round(DECIMALS)
            for step, (tensor, misfit) in enumerate(zip(tensors, misfits, strict=True), 1):
                solution = _changed(linear, tensor, misfit, fit.scale)
                last = step == len(tensors)
                name = f"start {start}" if last else f"start {start}, step {step}"
                if (
                    solution.misfit
                    <= linear.misfit * (1 + search.near_best) + CONVERGED * fit.scale
                ):
                    members.append(Member("powell", name, solution))
                elif last:
                    members.append(Member("powell_stalled", name, solution))
        gains = solvers.explained(
            damped, projection, np.array([m.solution.tensor for m in members])
        )
        return members[gains.round(DECIMALS).argmax()].solution, members

    def _leave_one_out(self, fit: Fit, solutions: list[list[Solution]]) -> list[Member]:
        """The centroid and its time are searched again, in the best model. The shifts are held."""
        cases = list(robustness.leave_one_out(self.records, fit.weights > 0))
        if not cases:
            return []
        first = self.centroids[fit.trials.best()[0]]
        rows = [row for row, centroid in enumerate(self.centroids) if centroid.shares_grid(first)]
        times = fit.trials.best_times()[rows, None] + NEARBY_STEPS
        times = times.clip(0, len(self.forward.times_s) - 1)
        weights = np.array([remaining for *_, remaining in cases]) * fit.weights
        energy = (weights * self.equations.energy).sum(axis=(1, 2))
        n_stations = (weights > 0).any(axis=2).sum(axis=1)[:, None]
        tensors = np.empty((len(cases), *times.shape, 6))
        misfits = np.empty(tensors.shape[:-1])
        for n, row in enumerate(rows):
            gram, projection = (
                np.tensordot(weights, part, ([1, 2], [1, 2]))
                for part in self.equations.of_traces(row, fit.trials.lags[row, times[n]])
            )
            damped = self.equations.prior.damped(
                gram, projection, energy[:, None], n_stations, self.method.constraint
            )
            tensors[:, n] = solvers.solve(damped, projection, self.method.constraint)
            misfits[:, n] = 1 - solvers.explained(gram, projection, tensors[:, n]) / energy[:, None]
        members = []
        for (test, name, _), tensor, misfit in zip(cases, tensors, misfits, strict=True):
            n = int((misfit.min(axis=1) * (1 + self.equations.penalties[rows])).argmin())
            best = n, misfit[n].argmin()
            solution = solutions[rows[n]][times[best]]
            members.append(
                Member(test, name, _changed(solution, tensor[best], misfit[best], fit.scale))
            )
        return members

    def _group_fits(self, fit: Fit, tensor: np.ndarray) -> dict[str, GroupFit]:
        best = fit.trials.best()
        agreement = self.equations.agreement(best[0], tensor, fit.trials.lags[best])
        held_out = np.array([r.usable & (not r.group.is_inverted) for r in self.records])
        # A held-out station that was rejected in another group would swamp its own.
        faulty = {r.site for r in self.rejections if r.code in screening.CODES and not r.component}
        held_out &= np.array([[record.site not in faulty] for record in self.records])
        weights = fit.weights + station_weights(self.records, self.equations.energy, held_out)
        return {
            name: GroupFit(
                float(
                    agreement.summed(weights * screening.of_group(self.records, name), None).misfit
                ),
                1 - fit.singles[name].variance_reduction if name in fit.singles else np.nan,
            )
            for name in dict.fromkeys(record.group.name for record in self.records)
        }


def _changed(solution: Solution, tensor: np.ndarray, misfit: float, scale: float) -> Solution:
    penalised = scale * misfit * (1 + solution.centroid.depth_penalty)
    return replace(solution, tensor=tensor, misfit=penalised, variance_reduction=1 - misfit)
