"""A decomposition in words: for its user, for `why`, and for a paper."""

from collections.abc import Iterator
from typing import Any

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.phrases import phrase
from quakeledger.presentation.prose import listed
from quakeledger.presentation.result import Result
from quakeledger.presentation.tree import Node
from quakeledger.runs.spectral.paragraph import SHAPES, measurement
from quakeledger.runs.spectral.sequence import describe_sources, shared_sentences
from quakeledger.schema.run import Run

# Of all corners alike, in log10: a factor of 1.5 in stress drop.
LOOSE_CORRECTION = 0.06


def describe(snapshot: Snapshot, run: Run) -> Result:
    result = describe_sources(snapshot, run, "decomposition")
    error = snapshot.read("correction_spectra", run)["corner_error"][0].as_py()
    sentence = f"The correction leaves all stress drops uncertain by a factor of {1000**error:.2f}"
    if error > LOOSE_CORRECTION:
        result.warnings.append(
            f"{sentence}. Add larger events, or set correction.reference_stations."
        )
    elif error and run.settings["correction"]["small_corner_hz"] is None:
        result.notes.append(f"{sentence}, which their intervals include.")
    return result


def evidence(snapshot: Snapshot, run: Run, event_id: str) -> list[Node]:
    columns = ["band_lo_hz", "band_hi_hz", "misfit", "near_source_t_star_s"]
    parts = "fitted from {band_lo_hz} to {band_hi_hz} Hz", "misfit {misfit}"
    return [
        Node(
            "spectrum",
            "Source spectrum: "
            + phrase(row, *parts, "t* near the source {near_source_t_star_s} s"),
            row,
        )
        for row in snapshot.read(
            "source_spectra", run, columns=columns, event_ids=[event_id]
        ).to_pylist()
    ]


def sentences(method: Any) -> Iterator[str]:
    correction, source = method.correction, method.source.source
    yield from measurement(method.source)
    yield (
        f"Where signal over noise exceeded {method.source.fit.min_snr:g}, log spectra were "
        "separated into event, station and travel-time terms by robust least squares "
        f"(Shearer et al. 2006), from {method.records.min_stations} or more stations each."
    )
    yield (
        f"Event terms were fitted with the model of {SHAPES[source.shape]}, a fall-off of "
        f"{source.falloff:g} and one correction spectrum, with no scaling law assumed."
    )
    if correction.small_corner_hz:
        yield f"The smallest tenth were given a mean corner of {correction.small_corner_hz:g} Hz."
    if correction.reference_stations:
        yield (
            f"The correction was such that {listed(correction.reference_stations)} did not amplify "
            f"on average, but for a kappa of {correction.reference_kappa_s:g} s."
        )
    elif not method.moments:
        yield "The mean site was taken not to amplify the lowest frequencies."
    if correction.varies_with != "nothing":
        yield (
            "Attenuation near the source was free to vary with "
            f"{correction.varies_with.replace('-', ' ')}, "
            "as far as that raised the marginal likelihood."
        )
    yield from shared_sentences(method)
