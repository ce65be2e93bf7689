"""Corner frequencies that may be the path's, or the band's, and not the source's."""

from collections.abc import Iterator

import numpy as np

from quakeledger.compute.statistics.saturation import slow_rise
from quakeledger.runs.audit.finding import Finding, Place
from quakeledger.runs.audit.subject import Subject
from quakeledger.schema.errors import QuakeledgerError
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.run import Run

MOST_EVENTS, FEWEST_TARGETS = 1500, 10
# What counts: a median gap in log10 fc this far beyond so many of the ratios' own errors.
MISMATCH, SIGMAS = 0.03, 1.5
# Or a bias surely above this, which is a factor of 1.6 in stress drop.
BIAS, MEDIAN_OVER_MEAN_ERROR = 0.07, 1.25


def check_saturation(subject: Subject) -> Iterator[Finding]:
    for wave, rows in grouped(subject.rows["source_parameters"], lambda row: row["wave"]).items():
        with np.errstate(all="ignore"):
            size, corner = np.log10(np.array([_size_and_corner(row) for row in rows], float)).T
        if found := slow_rise(size, corner):
            message = (
                f"{found} That may be the earthquakes, but a band limit or attenuation would give "
                "it too, and with it a stress drop that grows with size."
            )
            yield Finding("corner_saturation", "info", "fc_hz", message, Place(wave=wave))


def _size_and_corner(row: Row) -> tuple[float | None, float | None]:
    """Each up to a constant factor."""
    m0_nm = row["m0_nm"] or (row["mw"] and 10 ** min(1.5 * row["mw"] + 9.1, 99))
    return m0_nm, row["fc_hz"] or (1 / row["radius_m"] if row["radius_m"] else None)


def check_against_ratios(subject: Subject) -> Iterator[Finding]:
    rows = [row for row in subject.rows["source_parameters"] if row["fc_resolved"]]
    if len(rows) < FEWEST_TARGETS or not (source := _spectra_behind(subject)):
        return
    from quakeledger.runs.ratio.quick_corners import quick_corners  # loads SciPy

    own = {row["event_id"]: row["fc_hz"] for row in rows}
    everyone = [row["event_id"] for row in subject.rows["source_parameters"]]
    try:
        found = quick_corners(
            subject.snapshot, source, everyone[:: 1 + len(everyone) // MOST_EVENTS], own
        )
    except QuakeledgerError:  # such as a free fall-off, which no ratio can test
        return
    corners, errors = np.reshape(list(found.values()), (-1, 2)).T
    gaps = np.log10([own[event_id] for event_id in found]) - corners
    if len(gaps) >= FEWEST_TARGETS and _disagree(gaps, errors):
        small, large = (10 ** np.median(half) for half in np.array_split(gaps, 2))
        bias, reference = 10 ** np.median(gaps), source.label or source.reference
        command = "ratio" if subject.version.kind == "decompose" else "decompose"
        message = (
            f"For {len(gaps)} events, corners are {bias:.2f} times those of the ratios to their "
            f"small neighbours, in which site and path cancel: {small:.2f} for the smaller half, "
            f"{large:.2f} for the larger. A typical stress drop is off by a factor of "
            f"{1000 ** np.median(np.abs(gaps)):.1f}. Try `quakeledger "
            f"{command} {reference} --as NEW`."
        )
        yield Finding("ratio_mismatch", "warning", "fc_hz", message, Place(wave=rows[0]["wave"]))


def _disagree(gaps: np.ndarray, errors: np.ndarray) -> bool:
    """Event by event, or by a bias that only many events together can show."""
    bias_error = MEDIAN_OVER_MEAN_ERROR * np.std(gaps, ddof=1) / np.sqrt(len(gaps))
    is_biased = abs(np.median(gaps)) - 2 * bias_error > BIAS
    return bool(is_biased or np.median(np.abs(gaps) - SIGMAS * errors) > MISMATCH)


def _spectra_behind(subject: Subject) -> Run | None:
    """None for a label from ratios, which would only agree with itself."""
    run = subject.version
    while "of" in run.settings and run.kind != "ratio":
        run = subject.snapshot.version(run.settings["of"])
    return run if subject.snapshot.has(run, "spectra") else None
