"""Arrivals and windows, against times worked out by hand."""

import numpy as np
import pytest

from quakeledger.compute.spectral.groups import Groups
from quakeledger.compute.spectral.windows import (
    Times,
    arrival_times,
    place_windows,
    window_length_s,
)
from quakeledger.schema.spectral_method import Arrivals, SpectralMethod, Window

NAN = np.nan


def windows(wave, p, s, picked=True, **settings):
    times = Times(np.array([p]), np.array([s]))
    placed = place_windows(wave, times, np.array([picked]), np.array([5.0]), Window(**settings))
    return pytest.approx(np.ravel(placed))


def test_an_s_window_starts_no_earlier_than_midway_from_p():
    assert windows("S", 4.0, 7.0) == [7.0, 6.5, 11.5, 3.5]
    assert windows("S", 1.0, 1.6) == [1.6, 1.3, 6.3, 0.5]


def test_a_p_window_stops_short_of_s_unless_told_otherwise():
    assert windows("P", 4.0, 7.0) == [4.0, 3.5, 6.7, 3.5]
    assert windows("P", 4.0, 7.0, end_before_next_phase=False) == [4.0, 3.5, 8.5, 3.5]
    assert windows("P", 20.0, 35.0) == [20.0, 19.5, 24.5, 19.5]


def test_noise_keeps_further_from_a_predicted_p():
    assert windows("S", 20.0, 35.0, picked=False) == [35.0, 34.5, 39.5, 18.5]


def test_windows_grow_with_distance_and_size_within_their_limits():
    settings = Window(
        length_per_km_s=0.1, length_per_magnitude_s=2, min_length_s=6, max_length_s=20
    )
    distance_km, magnitude = np.array([[0, 30, 30, 30, 200], [2, 2, NAN, 4.5, 3]])
    assert window_length_s(
        SpectralMethod(wave="S", window=settings), distance_km, magnitude
    ) == pytest.approx([6, 8, 8, 11, 20])


@pytest.mark.parametrize(
    ("settings", "p", "s"),
    [
        ({}, [2.4, 6.0, 7.2], [2.4 * 1.73, 10.38, 14.4]),
        ({"model": "own"}, [2.4, 10.38 * 4 / 8.65, 6.0], [4.8, 10.38, 12.0]),
        ({"s_velocity_km_s": 3.0}, [2.4, 6.0, 7.2], [4.0, 10.38, 12.0]),
    ],
)
def test_a_missing_pick_comes_from_the_other_pick_and_else_from_the_model(settings, p, s):
    """Both picks are a fifth later than the model's times."""
    picked = Times(np.array([2.4, NAN, NAN]), np.array([NAN, 10.38, NAN]))
    modelled = Times(np.array([2.0, 4.0, 6.0]), np.array([4.0, 8.65, 12.0]))
    event, distance_km = Groups.of_sorted(np.zeros(3)), np.array([12.0, 24.0, 36.0])
    found = arrival_times(picked, modelled, event, distance_km, Arrivals(**settings))
    assert np.array(found) == pytest.approx(np.array([p, s]))
