"""The probability of every tensor, centroid and time, given the data and their errors.

At one centroid and time, and for one size of the prior, the problem is linear and its posterior
Gaussian. The whole is a mixture of these, each weighted by its evidence (Vackář et al. 2017). The
prior favours no orientation, source type or order of magnitude.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quakeledger.compute.tensor import choices, solvers
from quakeledger.compute.tensor.covariance import Fitted, Whitening, whitening
from quakeledger.compute.tensor.equations import Trials, shifted_kernels
from quakeledger.compute.tensor.forward import Forward
from quakeledger.compute.tensor.geometry import scalar_moment
from quakeledger.compute.tensor.parts import WAVE_OF, Draws
from quakeledger.compute.tensor.prior import IN_NORM
from quakeledger.schema.tensor_method import TensorMethod

N_DRAWS = 1000
# Only the best fitting are weighed, since each centroid's kernels must be formed again.
MAX_CENTROIDS, MAX_TIMES = 100, 41
# Standard deviations of the prior, as multiples of the solution's M0.
PRIOR_SIZES = np.geomspace(0.1, 30, 15)
# Errors of the moment, and of the moduli at the source, in units of `model_error`. No residual
# shows them, so they were set on simulated sources (benchmarks/tensor_coverage.py).
MOMENT_ERROR, MODULUS_ERROR = 5.0, 3.0
# The standard deviation of a depth that is uniform over one step between trial depths.
DEPTH_SHARE = 0.3
# The least factor on the errors of stations that agree better than expected.
LEAST_VARIANCE = 0.5
_EXPLOSION = np.array([1, 1, 1, 0, 0, 0])


class Likelihood(NamedTuple):
    """Whitened normal equations by trial, for tensors in units of the solution's M0."""

    centroids: np.ndarray
    times: np.ndarray
    gram: np.ndarray
    projection: np.ndarray
    log_prior: np.ndarray


def draw_posterior(
    forward: Forward, trials: Trials, used: np.ndarray, method: TensorMethod
) -> Draws:
    """`used` says which traces count, by record and component."""
    error, rows = method.posterior.model_error, np.flatnonzero(used.any(axis=1))
    fits = _fits(forward, trials, used, error)
    weighed = _Weighed(forward, trials, rows, whitening([fits[row] for row in rows], error))
    # Stations may agree by chance, so agreement is trusted less than disagreement, and a test of
    # significance does not trust it at all.
    excess = weighed.disagreement(method.constraint)
    variance = max(excess, excess**0.5, LEAST_VARIANCE)
    likelihood = replace(weighed, whiten=weighed.whiten.scaled(variance)).likelihood()
    random = np.random.default_rng(method.search.seed)
    chosen, tensors = sample(likelihood, method.constraint, random)
    n_waves = sum(len(set(WAVE_OF[traces])) for traces in used)
    gains = np.exp(MOMENT_ERROR * error * random.normal(size=(N_DRAWS, 1)))
    return Draws(
        tensors * gains * weighed.moment_nm,
        likelihood.centroids[chosen],
        likelihood.times[chosen],
        *source_type_tests(likelihood, min(variance, 1.0), n_waves),
    )


def _fits(forward: Forward, trials: Trials, used: np.ndarray, model_error: float) -> list[Fitted]:
    """The best trial, and what may be wrong at its source: a depth between those tried, and the
    moduli, which set how Mrt and Mrp radiate and how Mrr trades off against an explosion."""
    best = trials.best()
    tensor, lags, centroid = trials.tensor[best], trials.lags[best], forward.centroids[best[0]]
    changes = (
        MODULUS_ERROR
        * model_error
        * np.array([tensor * [0, 0, 0, 1, 1, 0], tensor[0] * _EXPLOSION])
    )
    kernels = shifted_kernels(forward, centroid, lags)
    synthetics = [tensor @ own for own in kernels]
    errors = [[change @ own for own in kernels] for change in changes]
    column = [
        other
        for other in forward.centroids
        if other.shares_grid(centroid)
        and (other.north_km, other.east_km) == (centroid.north_km, centroid.east_km)
    ]
    level = column.index(centroid)
    for neighbour in column[:level][-1:] + column[level + 1 :][:1]:
        moved = zip(shifted_kernels(forward, neighbour, lags), synthetics, strict=True)
        errors.append([DEPTH_SHARE * (tensor @ own - synthetic) for own, synthetic in moved])
    of_records = (np.real(own) for own in zip(*errors, strict=True))
    return list(map(Fitted, forward.records, used, synthetics, of_records))


@dataclass
class _Weighed:
    """The records in `rows`, and their kernels, after whitening."""

    forward: Forward
    trials: Trials
    rows: np.ndarray
    whiten: Whitening

    def __post_init__(self) -> None:
        self.moment_nm = float(scalar_moment(self.trials.tensor[self.trials.best()]))
        traces = [self.forward.records[row].analytic.real for row in self.rows]
        self.data = self.whiten([t[at] for t, at in zip(traces, self.whiten.samples, strict=True)])

    def likelihood(self) -> Likelihood:
        trials, parts = self.trials, []
        ranked = np.argsort(trials.misfit.min(axis=1) * (1 + trials.penalties), kind="stable")
        for centroid in ranked[:MAX_CENTROIDS]:
            times = np.argsort(trials.misfit[centroid], kind="stable")[:MAX_TIMES]
            design = self._design(centroid, times)
            gram, projection = design @ design.mT, design @ self.data
            parts.append((np.full(len(times), centroid), times, gram, projection))
        centroids, times, gram, projection = map(np.concatenate, zip(*parts, strict=True))
        log_prior = -trials.penalties[centroids] / choices.USUAL_DEPTH_PRIOR
        return Likelihood(centroids, times, gram, projection, log_prior)

    def _design(self, centroid: int, times: np.ndarray) -> np.ndarray:
        """By time, tensor element and sample."""
        kernels, picked = list(self.forward.kernels(self.forward.centroids[centroid])), []
        for row, (components, samples) in zip(self.rows, self.whiten.samples, strict=True):
            lags = self.trials.lags[centroid, times, row][:, components]
            delayed = samples + self.forward.n_lags - 1 - lags
            picked.append(kernels[row].real[components, :, delayed].mT)
        return self.moment_nm * self.whiten(picked)

    def disagreement(self, constraint: str) -> float:
        """How far each record pulls the tensor from that of the others, in units of the variance
        expected. Above 1, the errors are larger than the covariance says."""
        centroid, time = self.trials.best()
        design = solvers.basis_of(constraint).T @ self._design(centroid, np.array([time]))[0]
        cuts = np.cumsum([len(components) for components, _ in self.whiten.samples])[:-1]
        own = list(zip(np.split(design, cuts, -1), np.split(self.data, cuts), strict=True))
        grams = np.array([kernels @ kernels.T for kernels, _ in own])
        projections = np.array([kernels @ data for kernels, data in own])
        total = grams.sum(axis=0) + np.eye(len(design))
        pulls = projections - grams @ np.linalg.solve(total, projections.sum(axis=0))
        moves = np.linalg.solve(total - grams, pulls[..., None])[..., 0]
        return float((moves * pulls).sum() / len(design))


def sample(
    likelihood: Likelihood, constraint: str, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each draw's trial and tensor.

    A draw is the best tensor for data and a prior mean that were perturbed by their own errors.
    That is exact if the constraint is linear, and nearly so for a double couple.
    """
    gram, projection = likelihood.gram, likelihood.projection
    precision = gram[:, None] + np.diag(IN_NORM) / PRIOR_SIZES[:, None, None] ** 2
    basis = solvers.basis_of(constraint)
    linear = "full" if constraint == "full" else "deviatoric"
    means = solvers.solve(precision, projection[:, None], linear)
    log_evidence = (
        np.vecdot(means, projection[:, None]) / 2
        - np.linalg.slogdet(basis.T @ precision @ basis)[1] / 2
        - basis.shape[1] * np.log(PRIOR_SIZES)
        + likelihood.log_prior[:, None]
    )
    if constraint != linear:
        lost = _explained(likelihood, linear) - _explained(likelihood, constraint)
        log_evidence -= lost[:, None] / 2
    weights = np.exp(log_evidence - log_evidence.max()).ravel()
    places = np.searchsorted(weights.cumsum() / weights.sum(), random.random(N_DRAWS))
    trial, size = np.unravel_index(np.minimum(places, len(weights) - 1), log_evidence.shape)
    errors = np.linalg.cholesky(precision[trial, size]) @ random.normal(size=(N_DRAWS, 6, 1))
    return trial, solvers.solve(
        precision[trial, size], projection[trial] + errors[..., 0], constraint
    )


def source_type_tests(likelihood: Likelihood, trust: float, n_waves: int) -> tuple[float, float]:
    """The chances that errors alone would favour an isotropic part, and any part that is not
    double couple, as much as the data do. The first is NaN if no explosion can be modelled.

    Each source type has its own best centroid and time. `trust` multiplies chi-squared. The errors
    were judged from few waves, so the tails are those of an F test rather than Gaussian ones.
    """

    def gain(constraint: str) -> float:
        return (trust * _explained(likelihood, constraint) + 2 * likelihood.log_prior).max()

    def chance(chi_squared: float, extra_parameters: int) -> float:
        half = n_waves / 2 * math.log1p(max(chi_squared, 0) / n_waves)
        return math.erfc(half**0.5) if extra_parameters == 1 else math.exp(-half)

    deviatoric, couple = gain("deviatoric"), gain("double-couple")
    if not solvers.has_explosion(likelihood.gram):
        return np.nan, chance(deviatoric - couple, 1)
    full = gain("full")
    return chance(full - deviatoric, 1), chance(full - couple, 2)


def _explained(likelihood: Likelihood, constraint: str) -> np.ndarray:
    """The fall in chi-squared at each trial."""
    gram, projection = likelihood.gram, likelihood.projection
    return solvers.explained(gram, projection, solvers.solve(gram, projection, constraint))
