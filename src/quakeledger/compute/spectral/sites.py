"""What a station does to every spectrum: its kappa, and its term over a sequence."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from quakeledger.compute.spectral.fitting import fittable, solve
from quakeledger.compute.spectral.frequencies import frequencies_hz
from quakeledger.compute.spectral.groups import Groups
from quakeledger.compute.spectral.misfit import Bounds
from quakeledger.compute.spectral.observations import CODES, FitSetup, Observations
from quakeledger.schema.arrow import as_rows, ragged
from quakeledger.schema.rejected import Rejected
from quakeledger.schema.tables.spectral import STATION_TERMS

Codes = tuple[str, ...]

MAX_KAPPA_S = 0.25
MIN_KAPPA_NODES = 5
MIN_STATIONS_PER_EVENT = 2
MAX_ROUNDS = 200
CONVERGED = 1e-5


def record_kappas(spectra: pa.Table, setup: FitSetup) -> list[tuple[Codes, float]]:
    """Each spectrum's (network, station) and kappa, from its slope below the corner.

    After Havskov and Ottemöller (2010). A first fit with free attenuation places the corner, and
    the source's own bend is taken out before the straight line is fitted.
    """
    observations = fittable(Observations(spectra, setup), Rejected("fit"))
    if not len(observations):
        return []
    zeros = np.zeros(len(observations))
    problem = replace(observations.problem, t_star_bounds=Bounds(zeros, zeros + MAX_KAPPA_S))
    first = solve(observations, problem).solution
    below = problem.frequency_hz < 10.0 ** first.corner[:, None]
    enough = (below & observations.usable).sum(axis=1) >= MIN_KAPPA_NODES
    weights = problem.weights * (below | ~enough[:, None])
    line = replace(problem, weights=weights / weights.sum(axis=1, keepdims=True))
    kappa_s = line.solve_at(first.corner, first.falloff).t_star_s
    return [(observations.codes[row][:2], kappa_s[row]) for row in np.flatnonzero(enough)]


def station_kappas(records: Iterable[tuple[Codes, float]]) -> dict[Codes, float]:
    """The median of each station's records."""
    by_station = defaultdict(list)
    for station, kappa_s in records:
        by_station[station].append(kappa_s)
    return {station: float(np.median(values)) for station, values in by_station.items()}


class Residuals(NamedTuple):
    """Spectra over their event's source, in log10, as [spectrum, frequency]; NaN off the band."""

    event_ids: np.ndarray
    codes: list[Codes]
    values: np.ndarray


def source_residuals(spectra: pa.Table, setup: FitSetup) -> Residuals:
    """An event's source has one corner, and the mean level of its stations."""
    shared = setup.method.fit.model_copy(update={"shared_corner": True, "solver": "scan"})
    setup = replace(setup, method=setup.method.model_copy(update={"fit": shared}), terms={})
    observations = fittable(Observations(spectra, setup), Rejected("fit"))
    if not len(observations):
        return Residuals(np.empty(0, object), [], np.empty((0, len(setup.nodes)), np.float32))
    solution = solve(observations, observations.problem).solution
    stations = observations.events.where(observations.speaks_for_station)
    source = solution._replace(level=stations.mean(solution.level)[stations.index])
    values = np.where(observations.usable, observations.problem.residuals(source), np.nan)
    rows = np.flatnonzero(stations.count[stations.index] >= MIN_STATIONS_PER_EVENT)
    codes = [observations.codes[row] for row in rows]
    return Residuals(observations.event_ids[rows], codes, values[rows].astype(np.float32))


def station_terms(parts: list[Residuals], setup: FitSetup, min_events: int) -> pa.Table:
    """Rows of `station_terms`, by alternating least squares for event and station terms.

    Solving for both keeps a station that records only some events from inheriting their bias.
    The stations' mean is zero: what they all share cannot be told from the source.
    """
    codes = [each for part in parts for each in part.codes]
    if not codes:
        return as_rows(STATION_TERMS, {})
    values = np.concatenate([part.values for part in parts])
    events = Groups.of_sorted(np.concatenate([part.event_ids for part in parts]))
    names = sorted(set(codes))
    numbers = {name: number for number, name in enumerate(names)}
    stations = Groups(np.array([numbers[each] for each in codes]), len(names), events.chosen)

    record_level = np.nanmean(values, axis=1, dtype=float)
    level, event_level = _separate(record_level, stations, events)
    corrected = record_level - event_level[events.index]
    by_frequency = [
        _mean_of_enough(stations, column - event_level[events.index], min_events)
        for column in values.T
    ]
    terms = np.column_stack(by_frequency)
    kept = np.flatnonzero(np.isfinite(terms).any(axis=1))
    if not len(kept):
        return as_rows(STATION_TERMS, {})
    terms = _relative_to_network(terms[kept], level[kept])
    known, frequency_hz = np.isfinite(terms), frequencies_hz(setup.nodes)
    columns = {name: [names[row][n] for row in kept] for n, name in enumerate(CODES)} | {
        "wave": [setup.method.wave] * len(kept),
        "frequency_hz": ragged([frequency_hz[row] for row in known]),
        "term": ragged([term[row] for term, row in zip(terms, known, strict=True)]),
        "mw_term": np.nanmean(terms, axis=1) / 1.5,
        "mw_term_error": (stations.deviation(corrected) / np.sqrt(stations.count))[kept] / 1.5,
        "n_events": stations.count[kept],
    }
    return as_rows(STATION_TERMS, columns)


def _separate(
    values: np.ndarray, stations: Groups, events: Groups
) -> tuple[np.ndarray, np.ndarray]:
    station_part, event_part = np.zeros(stations.size), np.zeros(events.size)
    for _ in range(MAX_ROUNDS):
        previous, station_part = station_part, stations.mean(values - event_part[events.index])
        event_part = events.mean(values - station_part[stations.index])
        if np.abs(station_part - previous).max() < CONVERGED:
            break
    return station_part, event_part


def _mean_of_enough(stations: Groups, values: np.ndarray, min_events: int) -> np.ndarray:
    measured = stations.where(np.isfinite(values))
    return np.where(measured.count >= min_events, measured.mean(values), np.nan)


def _relative_to_network(terms: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Levels and shapes are centred apart, since few stations reach the band's ends."""
    shapes = np.ma.masked_invalid(terms - level[:, None])
    return terms - shapes.mean(axis=0).filled(0.0) - level.mean()
