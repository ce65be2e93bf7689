"""Event, site and path terms at each frequency (Shearer et al. 2006).

    log amplitude = event(f) + site(f) + path(travel time, f) + a constant for each record

The constant holds the radiation pattern. Without it, an event's spectrum would step wherever one
of its records sinks into the noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtr

from quakeledger.compute.sequence.amplitudes import (
    Amplitudes,
    huber_weights,
    mean_of,
    robust_scale,
    sum_by,
)
from quakeledger.compute.spectral.models import log_attenuation
from quakeledger.schema.sequence_methods import Records

ROUNDS = 5
PATH_KNOTS = 8
# In records: how much evidence moves a site's term, the path's slope, and a bend in the path.
SITE_DAMPING, SLOPE_DAMPING, BEND_DAMPING = 1e-3, 1e-2, 20.0


@dataclass(frozen=True)
class Terms:
    """Arrays end in frequency. `weights` and `residuals` are by record, `path` by knot.

    What all events share, such as the mean site, is still in `event`.
    """

    event: np.ndarray
    site: np.ndarray
    path: np.ndarray
    knots_s: np.ndarray
    slope_per_s: np.ndarray
    slope_error: np.ndarray
    weights: np.ndarray
    residuals: np.ndarray
    scatter: np.ndarray
    offsets: np.ndarray

    def path_at(self, travel_time_s: np.ndarray) -> np.ndarray:
        return hats(travel_time_s, self.knots_s) @ self.path

    def quality_factor(self, frequency_hz: np.ndarray, sigmas: float = 0.0) -> np.ndarray:
        """Q from the fall of amplitude with travel time; NaN where it does not fall."""
        fall = -self.slope_per_s + sigmas * self.slope_error
        return log_attenuation(frequency_hz, 1.0) / np.where(fall > 0, fall, np.nan)


def hats(values: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Weights of linear interpolation, as [value, knot]."""
    return np.column_stack([np.interp(values, knots, row) for row in np.eye(len(knots))])


def well_tied(amplitudes: Amplitudes, least: Records) -> np.ndarray:
    """Marks the values whose event and site both have enough others, in the largest network."""
    event, site = amplitudes.event, amplitudes.site
    n_events, n_sites = len(amplitudes.event_ids), len(amplitudes.sites)
    known, count = np.isfinite(amplitudes.values) & amplitudes.is_main[:, None], -1
    while count != (count := known.sum()):
        known &= (sum_by(site, n_sites, known) >= least.min_events)[site]
        known &= (sum_by(event, n_events, known) >= least.min_stations)[event]
    if (used := known.any(axis=1)).any():
        links = (np.ones(used.sum()), (event[used], n_events + site[used]))
        _, network = connected_components(sparse.coo_array(links, shape=(n_events + n_sites,) * 2))
        known &= (network[event] == np.bincount(network[event[used]]).argmax())[:, None]
    return known


def separate(amplitudes: Amplitudes, known: np.ndarray) -> Terms:
    """By least squares, reweighted against outliers."""
    event, time_s, n_sites = amplitudes.event, amplitudes.travel_time_s, len(amplitudes.sites)
    used_s = time_s[known.any(axis=1)]
    knots_s = np.unique(np.quantile(used_s, np.linspace(0, 1, PATH_KNOTS)))
    # The path is a straight line, with damped bends.
    to_path = np.column_stack([knots_s - used_s.mean(), np.eye(len(knots_s))])
    shares = hats(time_s, knots_s)
    sites = sparse.eye_array(n_sites, format="csr")[amplitudes.site]
    design = sparse.hstack([sites, sparse.csr_array(shares @ to_path)], format="csr")
    damping = np.repeat([SITE_DAMPING, SLOPE_DAMPING, BEND_DAMPING], [n_sites, 1, len(knots_s)])
    lag_s = used_s - used_s.mean()
    to_slope = lag_s @ shares[known.any(axis=1)] @ to_path / max(lag_s @ lag_s, 1e-9)
    to_slope = np.concatenate([np.zeros(n_sites), to_slope])

    size = len(amplitudes.frequency_hz)
    events = np.full((len(amplitudes.event_ids), size), np.nan)
    shared, variance = np.full((len(damping), size), np.nan), np.full(size, np.nan)
    weights, residuals = known.astype(np.float32), np.zeros(known.shape, np.float32)
    offsets, scatter = np.zeros(len(event)), np.ones(size)
    columns = [(n, np.flatnonzero(known[:, n])) for n in np.flatnonzero(known.any(axis=0))]
    lift = np.zeros(known.shape, np.float32)
    for _ in range(ROUNDS):
        for n, rows in columns:
            values = amplitudes.values[rows, n] - offsets[rows] - lift[rows, n]
            fit = _Fit(design[rows], event[rows], len(events), weights[rows, n], damping)
            events[:, n], shared[:, n], residuals[rows, n] = fit.solve(values)
            variance[n] = to_slope @ np.linalg.solve(fit.normal, to_slope)
        step = np.nan_to_num(mean_of(residuals, weights))
        offsets += step
        residuals -= known * step[:, None]
        scatter = np.array([robust_scale(residuals[known[:, n], n]) for n in range(size)])
        weights = (known * huber_weights(residuals, scatter)).astype(np.float32)
        lift = known * _lift(amplitudes.margins - residuals - lift, scatter.astype(np.float32))

    records = amplitudes.events.where(known.sum(axis=1) > 0)
    apart = offsets - records.median(offsets)[event]
    scale = robust_scale(apart[records.chosen])
    trust = huber_weights(apart, 2 * scale)
    with np.errstate(invalid="ignore"):
        level = records.sum(trust * offsets) / records.sum(trust)
    heard = sum_by(amplitudes.site, n_sites, known) > 0
    return Terms(
        events + level[:, None],
        np.where(heard, shared[:n_sites], np.nan),
        to_path @ shared[n_sites:],
        knots_s,
        to_slope @ shared,
        np.hypot(np.sqrt(variance) * np.hypot(scatter, scale), _roughness(to_slope @ shared)),
        weights,
        residuals,
        scatter,
        offsets - level[event],
    )


def _roughness(slope: np.ndarray) -> float:
    """Q is smooth in frequency. What a cluster's events share is not, and counts only once."""
    nodes = np.flatnonzero(np.isfinite(slope))
    if len(nodes) < 8:
        return 0.0
    return float(
        np.std(slope[nodes] - np.polynomial.Polynomial.fit(nodes, slope[nodes], 3)(nodes), ddof=4)
    )


def _lift(expected_margin: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    """Near the noise only values that happen to be high are kept: this is their mean excess.

    It is that of a truncated normal distribution. Left in, it raises small events' corners.
    """
    z = np.clip(expected_margin / scatter, -1.0, 6.0)
    return scatter * np.exp(-(z**2) / 2) / ((2 * np.pi) ** 0.5 * ndtr(z))


class _Fit:
    """One frequency's normal equations, with the event terms eliminated."""

    def __init__(
        self,
        design: sparse.csr_array,
        event: np.ndarray,
        n_events: int,
        weights: np.ndarray,
        damping: np.ndarray,
    ) -> None:
        self._design, self._event, self._weights = design, event, weights
        self._total = np.bincount(event, weights, n_events)
        starts = np.searchsorted(event, np.arange(n_events + 1))
        shares = (weights / self._total[event], np.arange(len(event)), starts)
        self._mean = sparse.csr_array(shares, shape=(n_events, len(event)))
        means = self._mean @ design
        normal = design.T @ (design * weights[:, None]) - means.T @ (means * self._total[:, None])
        self.normal = normal.toarray() + np.diag(damping)

    def solve(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The event terms, the others, and the residuals."""
        centred = values - (self._mean @ values)[self._event]
        shared = np.linalg.solve(self.normal, self._design.T @ (self._weights * centred))
        rest = values - self._design @ shared
        events = np.where(self._total > 0, self._mean @ rest, np.nan)
        return events, shared, rest - events[self._event]
