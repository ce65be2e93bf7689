"""The genetic algorithm of Jiménez et al. (2015, section 3)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quakeledger.compute.spectral.misfit import Bounds, Problem, Solution

BITS = (5, 6, 7)  # level, corner and attenuation
_LENGTH = sum(BITS)

Cost = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class GeneticAlgorithm:
    """Populations are [spectrum, individual] arrays of bit strings.

    All spectra share one stream of random numbers, so that a fit does not depend on its batch.
    The paper leaves the mutation rate and the patience before a restart unstated.
    """

    seed: int
    population: int = 20
    generations: int = 100
    runs: int = 3
    mutation_rate: float = 1 / _LENGTH
    patience: int = 15

    def solve(self, problem: Problem, scanned: Solution) -> Solution:
        limits = (problem.level_bounds(), problem.corner_bounds, problem.t_star_bounds)
        levels, corners, t_stars = map(_coded_values, limits, BITS)
        table = problem.sums(corners, scanned.falloff)
        rows = np.arange(len(levels))[:, None]

        def cost(genomes: np.ndarray) -> np.ndarray:
            level, corner, t_star = _genes(genomes)
            sums = table._replace(
                mean=table.mean[rows, corner],
                variance=table.variance[rows, corner],
                covariance=table.covariance[rows, corner],
            )
            return sums.mean_square(t_stars[rows, t_star], levels[rows, level])

        random = np.random.default_rng(self.seed)
        winners = np.hstack([self._evolve(cost, len(rows), random) for _ in range(self.runs)])
        level, corner, t_star = _genes(_ranked(winners, cost(winners))[0][:, :1])
        chosen = levels[rows, level], corners[rows, corner], t_stars[rows, t_star]
        return Solution(chosen[0][:, 0], chosen[1][:, 0], chosen[2][:, 0], scanned.falloff)

    def _evolve(self, cost: Cost, count: int, random: "np.random.Generator") -> np.ndarray:
        genomes = np.tile(self._newcomers(random), (count, 1))
        genomes, costs = _ranked(genomes, cost(genomes))
        stalled = np.zeros(count, int)
        for _ in range(self.generations):
            record = costs[:, 0]
            # On stagnation newcomers replace all but the best.
            restart = (stalled >= self.patience)[:, None]
            children = np.where(restart, self._newcomers(random), self._breed(genomes, random))
            costs[:, 1:][restart[:, 0]] = np.inf
            pool, pool_costs = _ranked(
                np.hstack([genomes, children]), np.hstack([costs, cost(children)])
            )
            survivors = np.where(restart, np.arange(self.population), self._survivors(random))
            genomes = np.take_along_axis(pool, survivors, axis=1)
            costs = np.take_along_axis(pool_costs, survivors, axis=1)
            stalled = np.where(restart[:, 0] | (costs[:, 0] < record), 0, stalled + 1)
        return genomes[:, :1]

    def _newcomers(self, random: "np.random.Generator") -> np.ndarray:
        return random.integers(2**_LENGTH, size=self.population)

    def _breed(self, ranked: np.ndarray, random: "np.random.Generator") -> np.ndarray:
        """Parents by rank wheel. The fitter of two gives the longer part of a one-point cross."""
        size = self.population
        fitter, other = np.sort(random.choice(size, (2, size), p=_rank_wheel(size)), axis=0)
        cut = random.integers(1, _LENGTH, size)
        low_bits = (1 << cut) - 1
        from_fitter = np.where(2 * cut >= _LENGTH, low_bits, ~low_bits)
        flips = (random.random((size, _LENGTH)) < self.mutation_rate) @ (1 << np.arange(_LENGTH))
        return ((ranked[:, fitter] & from_fitter) | (ranked[:, other] & ~from_fitter)) ^ flips

    def _survivors(self, random: "np.random.Generator") -> np.ndarray:
        """Ranks among parents and children: the best, and the rest by rank wheel."""
        others = 2 * self.population - 1
        drawn = random.choice(others, self.population - 1, replace=False, p=_rank_wheel(others))
        return np.r_[0, np.sort(drawn) + 1]


def _coded_values(bounds: Bounds, bits: int) -> np.ndarray:
    return bounds.low[:, None] + np.outer(bounds.high - bounds.low, np.linspace(0, 1, 2**bits))


def _genes(genomes: np.ndarray) -> list[np.ndarray]:
    shifts = np.cumsum((0, *BITS[:-1]))
    return [(genomes >> shift) % 2**bits for shift, bits in zip(shifts, BITS, strict=True)]


def _ranked(genomes: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = costs.argsort(axis=1, kind="stable")
    return np.take_along_axis(genomes, order, axis=1), np.take_along_axis(costs, order, axis=1)


def _rank_wheel(size: int) -> np.ndarray:
    """Chances that fall linearly from the best rank to the worst."""
    return np.arange(size, 0, -1) / (size * (size + 1) / 2)
