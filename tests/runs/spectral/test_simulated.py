"""Simulated sequences, against their known sources."""

import numpy as np
import pytest

from quakeledger import Catalog
from quakeledger.schema.errors import InputError, NoResultError
from quakeledger.simulation import write_sequence


def simulated(folder, **options):
    sequence = write_sequence(folder / "simulated", **options)
    catalog = Catalog(folder / "quakes")
    catalog.ingest(sequence.raw, jobs=1)
    return sequence, catalog


def errors(result, truth):
    """In Mw and in log10 stress drop."""
    assert result["event_id"].to_pylist() == truth["event_id"].to_pylist()
    ratio = np.divide(result["stress_drop_mpa"], truth["stress_drop_mpa"])
    return np.subtract(result["mw"], truth["mw"]), np.log10(ratio)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.fixture(scope="module")
def two_hundred(tmp_path_factory):
    sequence, catalog = simulated(tmp_path_factory.mktemp("sequence"), events=200)
    return catalog.spectral(sequence.method, "brune", jobs=1), sequence.truth


def test_thirty_events_are_recovered(two_hundred):
    mw, stress_drop = errors(*two_hundred)
    assert rms(mw[:30]) <= 0.04
    assert rms(stress_drop[:30]) <= 0.08


# Smooth pulses fix the corner so well that its interval is mostly the allowance for binning.
@pytest.mark.parametrize(
    ("name", "most"), [("mw{}", 0.78), ("stress_drop{}_mpa", 0.78), ("fc{}_hz", 0.9)]
)
def test_the_intervals_hold_the_truth_about_68_times_in_100(two_hundred, name, most):
    result, truth = two_hundred
    low, high = (np.asarray(result[name.format(end)]) for end in ("_lo", "_hi"))
    true = np.asarray(truth[name.format("")])
    assert 0.60 <= np.mean((low <= true) & (true <= high)) <= most


def test_clean_recordings_raise_no_alarm(two_hundred):
    assert two_hundred[0].warnings == []


def test_corners_above_the_band_are_flagged(tmp_path):
    options = {"mw_min": 1.2, "mw_max": 1.8, "stress_drop_min_mpa": 10, "stress_drop_max_mpa": 100}
    sequence, catalog = simulated(tmp_path, events=20, **options)
    assert min(sequence.truth["fc_hz"].to_pylist()) > 38
    result = catalog.spectral(sequence.method, "small", jobs=1)
    fits = catalog.table("fits", "small")
    assert len(fits) > 200
    assert np.mean(fits["fc_resolved"].to_pylist()) <= 0.1
    assert result["stress_drop_mpa"].null_count >= 18
    assert "is unresolved" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "changes"),
    [
        ({"picks": False}, {}),
        ({"picks": False, "vp_km_s": 4.5, "vs_km_s": 2.4}, {}),
        ({"longitude": 180}, {}),
        ({"natural_hz": 0.0083, "microseism_m_s": 2e-6}, {"spectrum.fmin_hz": 0.8}),
        ({"continuous": True, "start": "2024-01-01T23:59:35"}, {}),
        ({}, {"wave": "P", "source.radiation": 0.52, "source.k_velocity": "vp"}),
        ({}, {"spectrum.estimator": "multitaper"}),
    ],
)
def test_awkward_sequences_are_recovered(tmp_path, options, changes):
    quiet = {"events": 2, "stations": 5, "amplitude_scatter": 0, "mw_min": 2.6, "mw_max": 2.9}
    sequence, catalog = simulated(tmp_path, **quiet, **options)
    mw, stress_drop = errors(catalog.spectral(sequence.method, "a", set=changes), sequence.truth)
    assert np.abs(mw).max() < 0.03
    assert np.abs(stress_drop).max() < 0.15


@pytest.fixture(scope="module")
def with_sites(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    sequence, catalog = simulated(folder, events=20, site_scatter=0.3, site_resonance=3)
    before = catalog.spectral(sequence.method, "plain", jobs=1)
    catalog.station_terms("plain", "sites")
    return sequence, catalog, before


def test_station_terms_halve_the_scatter_among_stations(with_sites):
    sequence, catalog, before = with_sites
    after = catalog.spectral(sequence.method, "corrected", set={"path.station_terms": "sites"})
    assert rms(after["mw_sd"]) <= rms(before["mw_sd"]) / 2
    assert np.mean(after["mw"]) == pytest.approx(np.mean(before["mw"]), abs=0.02)
    assert np.mean(after["fc_error_factor"]) < np.mean(before["fc_error_factor"])
    terms = catalog.table("station_terms", "sites").sort_by("station")
    assert np.corrcoef(terms["mw_term"], sequence.sites["log10_gain"])[0, 1] > 0.95


def test_station_terms_refuse_what_would_mislead(with_sites):
    sequence, catalog, _ = with_sites
    with pytest.raises(InputError, match="are for wave = 'S'"):
        catalog.spectral(sequence.method, "p", set={"path.station_terms": "sites", "wave": "P"})
    with pytest.raises(InputError, match="holds no station terms"):
        catalog.spectral(sequence.method, "p", set={"path.station_terms": "plain"})
    with pytest.raises(InputError, match="would replace the results"):
        catalog.station_terms("plain", "plain")
    with pytest.raises(NoResultError, match="lower --min-events"):
        catalog.station_terms("plain", "sites", min_events=21)


def test_station_terms_and_their_use_replay(with_sites):
    sequence, catalog, _ = with_sites
    changes = {"path.station_terms": "sites"}
    catalog.spectral(sequence.method, "few", set=changes, where="event_id < 'sim0-00003'")
    assert catalog.replay("sites").ok
    assert catalog.replay("few").ok
