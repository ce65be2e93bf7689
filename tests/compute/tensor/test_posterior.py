"""The posterior's arithmetic, against brute force and SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.transform import Rotation

from quakeledger.compute.tensor import choices, geometry, posterior, solvers
from quakeledger.compute.tensor.prior import IN_NORM, Prior
from quakeledger.compute.tensor.source_types import LUNE, lune_fit

THRUST = geometry.double_couple([30, 40, 80])


def likelihood(kernels, data):
    """Of a trial for each set of kernels, with errors of 1."""
    trials = np.arange(len(kernels))
    return posterior.Likelihood(trials, trials, kernels @ kernels.mT, kernels @ data, 0.0 * trials)


def test_trials_are_drawn_as_often_as_their_evidence_says():
    random = np.random.default_rng(1)
    kernels = random.normal(size=(6, 30)) + 0.15 * random.normal(size=(3, 6, 30))
    data = THRUST @ kernels.mean(axis=0) + random.normal(size=30)
    evidence = np.array(
        [
            sum(
                stats.multivariate_normal(cov=np.eye(30) + size**2 * (g.T / IN_NORM) @ g).pdf(data)
                for size in posterior.PRIOR_SIZES
            )
            for g in kernels
        ]
    )
    chosen, _ = posterior.sample(likelihood(kernels, data), "full", random)
    assert np.ptp(evidence) > 0.15 * evidence.sum()
    assert np.bincount(chosen) / len(chosen) == pytest.approx(evidence / evidence.sum(), abs=0.05)


def test_a_combination_that_no_station_sees_stays_uncertain():
    random, unseen = np.random.default_rng(0), np.array([3, 1, 1, 0, 0, 0]) / 11**0.5
    kernels = (np.eye(6) - np.outer(unseen, unseen)) @ (10 * random.normal(size=(1, 6, 100)))
    _, tensors = posterior.sample(likelihood(kernels, THRUST @ kernels[0]), "full", random)
    assert 0.3 < np.std(tensors @ unseen) < 1.5
    expected = np.sqrt(np.diagonal(np.linalg.pinv(kernels[0] @ kernels[0].T, 1e-9)))
    assert tensors[:, 3:].std(axis=0) == pytest.approx(expected[3:], rel=0.1)


def test_the_tests_of_source_type_keep_their_promise_and_have_power():
    random = np.random.default_rng(0)
    kernels = 3 * random.normal(size=(1, 6, 40))

    def p_values(tensor):
        data = tensor @ kernels[0] + random.normal(size=40)
        return posterior.source_type_tests(likelihood(kernels, data), 1.0, 10**6)

    for chances in np.transpose([p_values(THRUST) for _ in range(150)]):
        assert stats.kstest(chances, "uniform").pvalue > 0.001
    assert max(p_values(THRUST + np.array([0.3, 0.3, 0.3, 0, 0, 0]))) < 1e-4
    kernels[:, :3] -= kernels[:, :3].mean(axis=1)
    assert np.isnan(p_values(THRUST)[0])


def test_the_lune_holds_the_least_misfit_that_scipy_finds():
    random = np.random.default_rng(2)
    kernels = random.normal(size=(6, 40)) * [[1], [1], [1], [0.3], [0.3], [1]]
    data = geometry.from_lune(12, 30, [10, 60, -70]) @ kernels
    data /= np.linalg.norm(data)
    misfits = lune_fit(kernels @ kernels.T, kernels @ data)
    assert LUNE[misfits.argmin()].tolist() == [12, 30] and misfits.min() < 1e-6
    for index in (0, 60, 137, 170, 230, 274):
        matrix = geometry.to_matrix(geometry.from_lune(*LUNE[index], [0, 45, 90]))

        def misfit(turn, matrix=matrix):
            axes = Rotation.from_rotvec(turn).as_matrix()
            synthetic = geometry.from_matrix(axes @ matrix @ axes.T) @ kernels
            return 1 - max(synthetic @ data, 0) ** 2 / (synthetic @ synthetic)

        least = min(optimize.minimize(misfit, start).fun for start in random.normal(size=(6, 3)))
        assert misfits[index] == pytest.approx(least, abs=0.01)


def solve_shallow(tensor, error, weak_radiation=0.2):
    """Mrt and Mrp radiate a twentieth, and a part of the error looks like their waves."""
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(40, 7)))[0].T
    kernels = axes[:6] * (IN_NORM**0.5 * [1, 1, 1, 0.05, 0.05, 1])[:, None]
    data = tensor @ kernels
    data += error * np.linalg.norm(data) * (0.4 * axes[3] + axes[6])
    gram, projection, prior = kernels @ kernels.T, kernels @ data, Prior(weak_radiation)
    damped = prior.damped(gram, projection, data @ data, 8, "full")
    return solvers.solve(damped, projection, "full"), prior.named(gram, damped, "full")


def test_the_prior_damps_only_what_hardly_radiates_and_the_data_do_not_demand():
    explosion, dip_slip = np.array([1.0, 1, 1, 0, 0, 0]), np.eye(6)[3]
    assert solve_shallow(explosion, 0.3, weak_radiation=0)[0][3] > 2
    tensor, named = solve_shallow(explosion, 0.3)
    assert tensor == pytest.approx(explosion, abs=0.3) and list(named) == ["Mrt", "Mrp"]
    assert tensor[:3] == pytest.approx(1)
    assert solve_shallow(dip_slip, 0.3)[0] == pytest.approx(dip_slip, abs=0.15)


@pytest.mark.parametrize(("origin_km", "least_km"), [(-1.2, 0.5), (0, 0.5), (1, 0.5), (10, 2)])
def test_default_depths_reach_a_shallow_origin(origin_km, least_km):
    assert choices.trial_depths_km(origin_km)[0] == least_km
