"""A decomposition as rows."""

import numpy as np

from quakeledger.compute.sequence.amplitudes import mean_of
from quakeledger.compute.sequence.decomposition import Decomposition, decompose
from quakeledger.compute.sequence.terms import well_tied
from quakeledger.compute.spectral.observations import CODES
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.spectral.sequence import StoredSequence, summary_line
from quakeledger.schema.arrow import series
from quakeledger.schema.rejected import Rejected
from quakeledger.schema.sequence_methods import DecomposeMethod


def fill(request: Request, output: Output) -> str:
    method, sequence = request.method(DecomposeMethod), StoredSequence.of(request)
    amplitudes, given = sequence.amplitudes, sequence.given_moments(method.moments)
    known = well_tied(amplitudes, method.records)
    events = np.unique(amplitudes.event[known.any(axis=1)])
    found = decompose(
        amplitudes, known, events, sequence.places_km[events], sequence.shapes(), method
    )
    level = found.sources.level
    if given is not None:
        shifts = (given[events] - level)[np.isfinite(given[events])]
        found = found.shifted(float(np.median(shifts)) if len(shifts) else 0.0)
        level = found.sources.level + (0.0 if len(shifts) else np.nan)
    sequence.write_sources(output, events, found.sources._replace(level=level))
    _write_spectra(output, sequence, events, found)
    _write_terms(output, sequence, found)
    rejected, least = Rejected("decompose"), method.records
    for event_id in np.delete(sequence.event_ids, events).tolist():
        rejected.event(
            event_id,
            "few_stations",
            f"it has no frequency at {least.min_stations} stations of the main network that each "
            f"recorded {least.min_events} events; decompose a separate network with --where",
        )
    output.write("rejections", rejected.table())
    return summary_line(output, found.sources, sequence.source)


def _write_spectra(
    output: Output, sequence: StoredSequence, events: np.ndarray, found: Decomposition
) -> None:
    known = np.isfinite(found.spectra)
    spectra = {
        "event_term": found.terms.event[events],
        "moment_spectrum": found.spectra,
        "model": found.models,
    }
    columns = {
        "event_id": sequence.event_ids[events],
        "near_source_t_star_s": found.t_star_s,
        "misfit": np.sqrt(mean_of((found.spectra - found.models) ** 2, known)),
        "band_lo_hz": 10.0**found.sources.band.low,
        "band_hi_hz": 10.0**found.sources.band.high,
    }
    output.write(
        "source_spectra",
        columns | series(known, frequency_hz=sequence.amplitudes.frequency_hz, **spectra),
    )


def _write_terms(output: Output, sequence: StoredSequence, found: Decomposition) -> None:
    amplitudes, terms = sequence.amplitudes, found.terms
    frequency_hz, heard = amplitudes.frequency_hz, np.isfinite(found.common)
    sites = np.flatnonzero(np.isfinite(found.sites).any(axis=1))
    counts = np.bincount(amplitudes.site, terms.weights.any(axis=1), len(amplitudes.sites))
    output.write(
        "site_terms",
        {name: [amplitudes.sites[site][n] for site in sites] for n, name in enumerate(CODES)}
        | series(
            np.isfinite(found.sites[sites]), frequency_hz=frequency_hz, term=found.sites[sites]
        )
        | {"n_events": counts[sites].astype(int)},
    )
    paths = series(np.isfinite(found.paths), frequency_hz=frequency_hz, term=found.paths)
    output.write("path_terms", {"travel_time_s": terms.knots_s} | paths)
    by_frequency = {"frequency_hz": frequency_hz[heard]}
    ends = {"q": 0, "q_lo": 1, "q_hi": -1}
    output.write(
        "path_q",
        by_frequency | {n: terms.quality_factor(frequency_hz, s)[heard] for n, s in ends.items()},
    )
    errors = {
        "error": found.common_error[heard],
        "corner_error": np.full(heard.sum(), found.shared_corner_error),
    }
    output.write("correction_spectra", by_frequency | {"correction": found.common[heard]} | errors)
