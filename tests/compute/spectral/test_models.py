import numpy as np
import pytest
from scipy import integrate, stats

from quakeledger.compute.spectral import models
from quakeledger.compute.spectral.groups import Groups, student_68


@pytest.mark.parametrize(("name", "at_corner"), [("brune", 1 / 2), ("boatwright", 1 / np.sqrt(2))])
def test_shapes_have_their_papers_value_at_the_corner_and_fall_as_the_square(name, at_corner):
    amplitude = 10 ** -models.SHAPES[name].log_drop(np.array([1e-3, 5.0, 5e3]), 5.0, 2.0)
    assert amplitude == pytest.approx([1, at_corner, 1e-6], rel=1e-4)


@pytest.mark.parametrize("name", models.SHAPES)
@pytest.mark.parametrize("falloff", [2.0, 2.7])
def test_the_energy_integral_matches_quadrature(name, falloff):
    shape = models.SHAPES[name]
    numeric, _ = integrate.quad(lambda x: x**2 * 100 ** -shape.log_drop(x, 1.0, falloff), 0, np.inf)
    assert shape.energy_integral(falloff) == pytest.approx(numeric, rel=1e-6)
    assert shape.energy_integral(1.5) == np.inf


def test_spreading_turns_cylindrical_for_shallow_sources_only():
    distance_km, depth_km = np.array([50.0, 400, 400]), np.array([10.0, 10, 150])
    found = models.body_to_surface_spreading(distance_km, depth_km, 100.0)
    assert found == pytest.approx([1 / 50e3, 1 / 200e3, 1 / 400e3])
    assert models.power_law_spreading(100.0, 1.5) == pytest.approx(1e-6)


def test_student_interval_matches_scipy():
    freedom = np.array([1, 2, 5, 14, 100])
    assert student_68(freedom) == pytest.approx(stats.t.ppf(stats.norm.cdf(1), freedom), rel=0.015)


def test_group_statistics_match_numpy():
    values, chosen = np.random.default_rng(0).normal(size=12), np.arange(12) % 4 > 0
    groups = Groups.of_sorted(np.repeat([7, 8, 9], [8, 1, 3])).where(chosen)
    first, last = values[:8][chosen[:8]], values[9:]
    for ours, numpys in (
        (groups.quantile(values, 0.25), lambda x: np.quantile(x, 0.25)),
        (groups.deviation(values), lambda x: np.std(x, ddof=1)),
    ):
        assert ours == pytest.approx([numpys(first), np.nan, numpys(last)], nan_ok=True)


@pytest.mark.parametrize(("wave", "speed_m_s"), [("P", 6000.0), ("S", 3500.0)])
def test_radiated_energy_is_the_flux_through_a_sphere(wave, speed_m_s):
    """A Gaussian moment rate, with Aki and Richards's far field summed over all directions."""
    density, width_s, time_s = 2700.0, 0.1, np.linspace(-1, 1, 20001)
    rate = np.exp(-((time_s / width_s) ** 2) / 2) / (width_s * np.sqrt(2 * np.pi))
    theta, phi = np.meshgrid(np.linspace(0, np.pi, 721), np.linspace(0, 2 * np.pi, 720, False))
    squared = {
        "P": (np.sin(2 * theta) * np.cos(phi)) ** 2,
        "S": (np.cos(2 * theta) * np.cos(phi)) ** 2 + (np.cos(theta) * np.sin(phi)) ** 2,
    }[wave]
    pattern = 4 * np.pi * np.average(squared, weights=np.sin(theta))
    velocity = np.gradient(rate, time_s) / (4 * np.pi * density * speed_m_s**3)
    own_j = density * speed_m_s * pattern * np.trapezoid(velocity**2, time_s)
    f = np.linspace(0, 30, 3001)
    integral = np.trapezoid((f * np.exp(-2 * (np.pi * f * width_s) ** 2)) ** 2, f)
    share = {"P": 1 / 16.6, "S": 15.6 / 16.6}[wave]
    whole_j = models.radiated_energy_j(integral, wave, density, speed_m_s / 1e3)
    assert whole_j * share / own_j == pytest.approx(1, rel=1e-3)
