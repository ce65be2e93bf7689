"""Simulated departures of stations' ratios from their model."""

from types import SimpleNamespace

import numpy as np

from quakeledger.compute.sequence.ratios import Stacked


def is_simple(by_station):
    stacked = SimpleNamespace(_by_station=by_station, departure=np.nanmean(by_station, axis=0))
    return Stacked.is_simple.func(stacked)


def test_a_bump_counts_only_if_the_stations_share_it():
    noise = np.random.default_rng(0).normal(0, 0.15, (100, 6, 35))
    noise[:, 1:, :3] = np.nan  # one station alone reaches the lowest frequencies
    bump = 0.35 * np.exp(-(((np.arange(35) - 20) / 3) ** 2))
    assert sum(map(is_simple, noise)) >= 95
    assert sum(map(is_simple, noise + bump)) <= 5
