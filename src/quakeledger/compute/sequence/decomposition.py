"""From a sequence's amplitudes to each event's moment and corner, with their errors."""

from dataclasses import dataclass, replace

import numpy as np

from quakeledger.compute.sequence.amplitudes import (
    Amplitudes,
    lowest,
    mean_of,
    network_mean,
    plateau,
    ragged_loss,
    sum_by,
)
from quakeledger.compute.sequence.corners import Fits, SourceShapes, corner_flags
from quakeledger.compute.sequence.correction import Field, Inversion, rough_sizes, with_field
from quakeledger.compute.sequence.sources import Sources
from quakeledger.compute.sequence.terms import Terms, separate
from quakeledger.compute.spectral.models import log_attenuation
from quakeledger.schema.errors import InputError, NoResultError
from quakeledger.schema.sequence_methods import Correction, DecomposeMethod

MIN_EVENTS = 20
# In log10 M0, between the smallest and the largest few events: one unit of magnitude.
MIN_SIZE_RANGE = 1.5
# How far real sources depart from a smooth shape (log10), so that no event outweighs all others.
SOURCE_ROUGHNESS = 0.03
# An event's own scatter among stations counts for as much as that of this many typical stations.
POOLED_STATIONS = 4
# What directivity and smoothing do to every corner alike, in log10. It leaves M0 fc^2 as it is.
SHAPE_ERROR = 0.012


@dataclass(frozen=True)
class Decomposition:
    """In log10, with frequency last. `spectra` are in N m, and `sites` hold all that is common."""

    sources: Sources
    terms: Terms
    spectra: np.ndarray
    models: np.ndarray
    sites: np.ndarray
    paths: np.ndarray
    common: np.ndarray
    common_error: np.ndarray
    t_star_s: np.ndarray
    shared_corner_error: float

    def shifted(self, by: float) -> "Decomposition":
        """With every moment raised, and the sites lowered to match."""
        sources = self.sources._replace(level=self.sources.level + by)
        return replace(
            self,
            sources=sources,
            sites=self.sites - by,
            common=self.common - by,
            spectra=self.spectra + by,
            models=self.models + by,
        )


def decompose(
    amplitudes: Amplitudes,
    known: np.ndarray,
    events: np.ndarray,
    places_km: np.ndarray,
    shapes: SourceShapes,
    method: DecomposeMethod,
) -> Decomposition:
    """`known` marks the values to use, which are those of `events`."""
    settings, n_events = method.correction, len(amplitudes.event_ids)
    if len(events) < MIN_EVENTS:
        raise NoResultError(
            f"Only {len(events)} events share enough stations, and a decomposition needs "
            f"{MIN_EVENTS}. For a few events with small neighbours, use `ratio`."
        )
    terms = separate(amplitudes, known)
    support = sum_by(amplitudes.event, n_events, terms.weights)[events]
    weights = support / (terms.scatter**2 + support * SOURCE_ROUGHNESS**2)
    reference = _reference_sites(amplitudes, terms, settings)
    inversion, unknowns = _correct(
        amplitudes, terms, events, weights, places_km, shapes, settings, reference
    )
    fits = inversion.fits(unknowns)

    shares = terms.weights * terms.residuals
    row = np.searchsorted(events, amplitudes.event[used := known.sum(axis=1) > 0])
    shares = shares[used] / np.maximum(support[row], 1e-9)
    covariance = _covariance(inversion, fits, shares, row, amplitudes.site[used])
    size = len(shapes.frequency_hz)
    if reference is not None:
        covariance[:size, :size] += np.outer(*[_reference_error(amplitudes, terms, reference)] * 2)

    apparent = _apparent_sites(amplitudes, terms, used) + unknowns[:size]
    levels, lost = plateau(shapes.frequency_hz, apparent)
    tie, tie_error = network_mean(levels) if reference is None else (0.0, 0.0)
    tie += ragged_loss(_tie_gain(apparent) @ terms.scatter)
    tie_error = np.hypot(tie_error, np.nanmean(lost) / 2)

    n_stations = np.bincount(row)
    offsets = terms.offsets[used] / n_stations[row]

    def error(gain: np.ndarray, with_level: bool, floor: float) -> tuple[np.ndarray, np.ndarray]:
        """Among stations, and in all."""
        parts = (gain[row] * shares).sum(axis=1) + with_level * offsets
        typical = (gain**2 / np.where(weights > 0, weights, np.inf)).sum(axis=1)
        own = _pooled_variance(
            parts, row, typical + with_level * np.mean(terms.offsets[used] ** 2) / n_stations
        )
        pulled = inversion.pulled_back(gain - with_level * _tie_gain(apparent))
        shared = np.einsum("ij,ij->i", pulled @ covariance, pulled)
        return np.sqrt(own * n_stations), np.sqrt(own + shared + floor**2)

    # Beyond the band a corner has no say in the level.
    band = shapes.band(weights)
    level_gain = np.where(
        (fits.corner > band.high)[:, None],
        weights / weights.sum(axis=1, keepdims=True),
        fits.level_gain,
    )
    corner = error(fits.corner_gain, False, SHAPE_ERROR)
    level = error(level_gain, True, tie_error)
    stress = error(level_gain + 3 * fits.corner_gain, True, np.hypot(tie_error, SHAPE_ERROR))
    flags = corner_flags(fits.corner, corner[1], band, method.resolution)
    scatters, errors = zip(level, corner, stress, strict=True)
    sources = Sources(
        fits.level + tie, fits.corner, np.array(errors), np.array(scatters), flags, band, n_stations
    )
    typical = inversion.pulled_back(fits.corner_gain)[flags == ""].sum(axis=0) / max(
        (flags == "").sum(), 1
    )
    heard = np.where(weights.any(axis=0), 1.0, np.nan)
    centre = np.eye(size) - weights.sum(axis=0) / weights.sum()
    return Decomposition(
        sources,
        terms,
        inversion.corrected(unknowns) + tie,
        (fits.level + tie)[:, None] - shapes.drop(fits.corner),
        terms.site + _at_source(terms) + unknowns[:size] - tie,
        terms.path - _at_source(terms),
        heard * (unknowns[:size] - tie),
        heard * np.sqrt(np.diag(centre @ covariance[:size, :size] @ centre.T)),
        inversion.t_star_s(unknowns),
        float(np.sqrt(typical @ covariance @ typical)),
    )


def _correct(
    amplitudes: Amplitudes,
    terms: Terms,
    events: np.ndarray,
    weights: np.ndarray,
    places_km: np.ndarray,
    shapes: SourceShapes,
    settings: Correction,
    reference: np.ndarray | None,
) -> tuple[Inversion, np.ndarray]:
    own, size = terms.event[events], len(shapes.frequency_hz)
    ranked = np.sort(sizes := rough_sizes(own, weights))
    spanned = ranked[-3:].mean() - ranked[:3].mean()
    if spanned < MIN_SIZE_RANGE and reference is None and settings.small_corner_hz is None:
        raise NoResultError(
            f"These events span only {spanned / 1.5:.1f} in magnitude, and it takes "
            f"{MIN_SIZE_RANGE / 1.5:g} to tell their sources from what they share. Add other "
            "events, or set correction.small_corner_hz or correction.reference_stations."
        )
    field = Field.of(places_km, settings.varies_with)
    stiffness = np.concatenate([np.full(size, 1e-3), field.stiffness(0.0, 0.0)])
    small = sizes <= ranked[max(len(ranked) // 10, 5)]
    fixed = None if settings.small_corner_hz is None else np.log10(settings.small_corner_hz)
    inversion = Inversion(
        shapes, own, weights, field.functions, stiffness, 0 * stiffness, small, fixed
    )
    if reference is None:
        unknowns = inversion.start()
    else:
        common = -np.nanmean(terms.site[reference], axis=0) - _at_source(terms)
        common -= log_attenuation(shapes.frequency_hz, settings.reference_kappa_s)
        weights *= np.isfinite(common)
        stiffness[:size] = 1e12
        unknowns = inversion.anchor + np.pad(np.nan_to_num(common), (0, len(stiffness) - size))
    inversion = replace(inversion, anchor=unknowns)
    unknowns = inversion.solve(unknowns)
    # A complex or doubled event must not bend the correction of all the others.
    misfit = inversion.fits(unknowns).costs / (weights > 0).sum(axis=1)
    trust = np.minimum(3 * np.median(misfit) / np.maximum(misfit, 1e-12), 1.0)
    inversion = with_field(replace(inversion, weights=weights * trust[:, None]), field, unknowns)
    return inversion, inversion.solve(unknowns)


def _reference_sites(
    amplitudes: Amplitudes, terms: Terms, settings: Correction
) -> np.ndarray | None:
    names = [{site[1].upper(), f"{site[0]}.{site[1]}".upper()} for site in amplitudes.sites]
    heard = np.isfinite(terms.site).any(axis=1)
    for code in settings.reference_stations:
        if not any(code in own for own, has_term in zip(names, heard, strict=True) if has_term):
            raise InputError(
                f"correction.reference_stations names {code}, which recorded too few of these "
                "events. Choose another from the view `spectra`."
            )
    chosen = heard & np.array([not own.isdisjoint(settings.reference_stations) for own in names])
    return chosen if chosen.any() else None


def _at_source(terms: Terms) -> np.ndarray:
    """The path term, carried back along its slope to no travel time."""
    return (terms.path - np.outer(terms.knots_s, terms.slope_per_s)).mean(axis=0)


def _reference_error(amplitudes: Amplitudes, terms: Terms, reference: np.ndarray) -> np.ndarray:
    """What the path's slope leaves unknown of the attenuation on the way to those stations."""
    travel_s = amplitudes.travel_time_s[reference[amplitudes.site]].mean()
    return np.nan_to_num(travel_s * terms.slope_error * np.linspace(0, 1, len(terms.slope_error)))


def _apparent_sites(amplitudes: Amplitudes, terms: Terms, used: np.ndarray) -> np.ndarray:
    """Each site with its usual path, which unlike either alone is well known."""
    site, count = amplitudes.site[used], len(amplitudes.sites)
    total_s = np.bincount(site, amplitudes.travel_time_s[used], count)
    return terms.site + terms.path_at(total_s / np.maximum(np.bincount(site, minlength=count), 1))


def _tie_gain(apparent: np.ndarray) -> np.ndarray:
    """The frequencies at which absolute moment is tied down, as weights."""
    counts = lowest(np.isfinite(apparent)).sum(axis=0)
    return counts / counts.sum()


def _covariance(
    inversion: Inversion, fits: Fits, shares: np.ndarray, row: np.ndarray, site: np.ndarray
) -> np.ndarray:
    """Of the unknowns, from how events disagree on them, and how stations do."""
    weights = inversion.weights
    by_site = []
    for number in np.unique(site):
        own, events = shares[site == number], row[site == number]
        own = own - mean_of(own, weights[events])[:, None]
        own = own - fits.bend[events] * (fits.corner_gain[events] * own).sum(axis=1, keepdims=True)
        by_site.append(inversion.pulled_back(weights[events] * own, events).sum(axis=0))
    inverse = np.linalg.inv(inversion.constrained(fits)[0])
    pulls = np.vstack([inversion.scores(fits), *by_site]) @ inverse
    # What the prior holds back of t* is an error too.
    held_back = inversion.dispersion * inversion.stiffness
    held_back[: weights.shape[1]] = 0.0
    return pulls.T @ pulls + (inverse * held_back) @ inverse


def _pooled_variance(parts: np.ndarray, row: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """Of the sum of each event's parts. `typical` is in proportion to what is expected."""
    freedom = np.bincount(row) - 1
    own = np.bincount(row, parts**2) * (freedom + 1) / np.maximum(freedom, 1)
    # An event heard at one frequency only has no say in its corner, so nothing is expected of it.
    telling = (freedom > 0) & (typical > 0)
    pooled = typical * np.median(own[telling] / typical[telling]) if telling.any() else typical
    return (freedom * own + POOLED_STATIONS * pooled) / (freedom + POOLED_STATIONS)
