"""Whether a solution can be trusted, and if not, why."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quakeledger.compute.geodesy import azimuthal_gap_deg
from quakeledger.compute.tensor import choices, screening
from quakeledger.compute.tensor.intervals import Intervals
from quakeledger.compute.tensor.parts import WAVE_OF, Inversion, Record, Rejection, Solution
from quakeledger.compute.tensor.signals import correlate
from quakeledger.presentation.prose import listed
from quakeledger.presentation.wording import counted

GRADES = ("good", "fair", "poor")


class Limits(NamedTuple):
    """The values beyond which a solution is only fair, and poor."""

    fair: float
    poor: float

    def grade(self, value: float) -> int:
        sign = np.sign(self.poor - self.fair)
        return int(sign * value > sign * self.fair) + int(sign * value > sign * self.poor)


WAVEFORM_FIT = Limits(0.6, 0.4)
ENVELOPE_FIT = Limits(0.8, 0.65)  # any two envelopes are somewhat alike
STATIONS = Limits(5, 3)
GAP_DEG = Limits(270, 330)
CONDITION_NUMBER = Limits(10, 30)
KAGAN_DEG = Limits(25, 45)
ENVELOPE_KAGAN_DEG = Limits(30, 70)  # they barely tell a mechanism from its turn by 180 degrees
SHARE_REJECTED = Limits(0.34, 0.5)
SHARE_STRAINED = Limits(0.25, 0.5)
SHARE_CONTRADICTING = Limits(0.25, 0.5)
OPPOSITE_FIT = Limits(1.0, 1.05)  # in a narrow band, a right solution comes near 1
MAGNITUDE_DIFFERENCE = Limits(1.0, 1.5)
SHARE_UNTESTED = Limits(0.5, np.inf)
POSTERIOR_KAGAN_DEG = Limits(30, 60)
MW_INTERVAL = Limits(0.25, 0.5)
ISO_INTERVAL_PERCENT = Limits(30, np.inf)
SHARE_OF_PRIOR = Limits(0.5, np.inf)
_TIME_REMEDY = "check the origin time, or widen centroid.time_shift_min_s and time_shift_max_s"
_MOVERS = {
    "station": "leaving out one station turns the mechanism by up to",
    "model": "another model turns the mechanism by up to",
    "origin": "another origin turns the mechanism by up to",
    "centroid": "centroids that fit almost as well turn the mechanism by up to",
    "family": "mechanisms that fit almost as well differ by up to",
}


class Quality(NamedTuple):
    """The fields are columns of `moment_tensors`."""

    quality: str
    caveats: list[str]


def coverage(records: Sequence[Record], used: np.ndarray) -> tuple[int, float]:
    """The number of stations used, and their azimuthal gap."""
    azimuths = {
        r.site.name: r.site.azimuth_deg for r, u in zip(records, used, strict=True) if u.any()
    }
    return len(azimuths), azimuthal_gap_deg(list(azimuths.values()))


def assess(
    inversion: Inversion,
    records: Sequence[Record],
    rejections: Sequence[Rejection],
    spreads: dict[str, dict[str, float]],
    magnitude: float | None,
    intervals: Intervals | None,
) -> Quality:
    """The grade is that of the worst finding. Caveats come worst first."""
    turning = ENVELOPE_KAGAN_DEG if inversion.of_envelopes else KAGAN_DEG
    findings = [
        *_of_fit(inversion, magnitude),
        *_of_data(inversion, records, rejections),
        *(_of_posterior(inversion, intervals) if intervals else []),
        *([] if inversion.of_envelopes else _of_shifts(inversion, records)),
        *([] if inversion.of_envelopes else _of_timing(inversion, records)),
        *(
            (
                turning.grade(angle := spreads[test]["kagan_max_deg"]),
                f"{text} {angle:.0f} degrees",
            )
            for test, text in _MOVERS.items()
            if test in spreads
        ),
    ]
    # These are told even when they cost no grade.
    remarks = [*_of_noise(inversion, records), *_of_prior(inversion)]
    told = sorted([*(f for f in findings if f[0]), *remarks], key=lambda finding: -finding[0])
    grade = told[0][0] if told else 0
    caveats = [text for _, text in told] + list(_edges(inversion))
    if grade:
        caveats += _band_advice(inversion, records)
    return Quality(GRADES[grade], caveats)


def _of_posterior(inversion: Inversion, intervals: Intervals) -> Iterator[tuple[int, str]]:
    # An explosion or a collapse is worth having, whatever its planes.
    worst = 1 if intervals.iso_significant and np.isfinite(intervals.iso_lo_percent) else 2
    yield (
        min(POSTERIOR_KAGAN_DEG.grade(intervals.kagan_95_deg), worst),
        f"the data allow mechanisms up to {intervals.kagan_95_deg:.0f} degrees away (95%)",
    )
    yield (
        MW_INTERVAL.grade(intervals.mw_hi - intervals.mw_lo),
        f"Mw may be from {intervals.mw_lo:.2f} to {intervals.mw_hi:.2f} (68%)",
    )
    low, high = intervals.iso_lo_percent, intervals.iso_hi_percent
    yield (
        ISO_INTERVAL_PERCENT.grade(high - low),
        f"the isotropic share may be from {low:+.0f} to {high:+.0f}% (68%)",
    )
    yield (
        int(bool(intervals.iso_significant) and np.isnan(low)),
        "the data need an isotropic part, which the method forbids; set constraint=full",
    )


def _of_prior(inversion: Inversion) -> Iterator[tuple[int, str]]:
    if damped := inversion.damped:
        names = [f"a combination of {listed(n.split('+'))}" if "+" in n else n for n in damped]
        most = max(damped.values())
        yield (
            SHARE_OF_PRIOR.grade(most),
            f"the prior damps what hardly radiates, by up to {most:.0%}: {listed(names)}",
        )


def _of_noise(inversion: Inversion, records: Sequence[Record]) -> Iterator[tuple[int, str]]:
    untested = np.isnan([record.snr for record in records])[inversion.weights > 0]
    if untested.any():
        yield (
            SHARE_UNTESTED.grade(untested.mean()),
            f"{untested.sum()} of {untested.size} traces could not be tested for noise, which "
            "needs one longest period of record before P",
        )


def _of_fit(inversion: Inversion, magnitude: float | None) -> Iterator[tuple[int, str]]:
    best, polarities = inversion.best, inversion.polarities
    limits = ENVELOPE_FIT if inversion.of_envelopes else WAVEFORM_FIT
    reduction, condition = best.variance_reduction, best.condition_number
    yield limits.grade(reduction), f"the variance reduction is only {reduction:.2f}"
    yield CONDITION_NUMBER.grade(condition), f"the condition number is {condition:.0f}"
    if magnitude is not None:
        difference = best.mw - magnitude
        yield (
            MAGNITUDE_DIFFERENCE.grade(abs(difference)),
            f"Mw is {difference:+.1f} from the catalogue's magnitude; check gains and units",
        )
    if choices.outsizes(round(best.mw, 1), inversion.sized_for):
        yield (
            2,
            f"its settings suit magnitude {inversion.sized_for:.1f}, and the data did not allow "
            f"those for Mw {best.mw:.1f}; give the band, distances and centroid times",
        )
    if not inversion.sign_settled:
        cause = "the first motions fit both signs" if polarities.given else "no polarity is given"
        yield 2, f"the sign is unsettled ({cause}): the P and T axes may be swapped"
    if polarities.wrong:
        yield (
            SHARE_CONTRADICTING.grade(polarities.wrong / polarities.given),
            f"{polarities.wrong} of {polarities.given} first motions contradict it",
        )


def _of_data(
    inversion: Inversion, records: Sequence[Record], rejections: Sequence[Rejection]
) -> Iterator[tuple[int, str]]:
    used = inversion.weights > 0
    count, gap_deg = coverage(records, used)
    yield STATIONS.grade(count), f"it rests on {counted(count, 'station')}"
    yield GAP_DEG.grade(gap_deg), f"the azimuthal gap is {gap_deg:.0f} degrees"
    usable = {(record.site, record.group.name): record.usable.sum() for record in records}
    unfit = sum(
        1 if rejection.component else usable[rejection.site, rejection.group]
        for rejection in rejections
        if rejection.code in screening.CODES and rejection.site and rejection.group
    )
    total = unfit + used.sum()
    yield (
        SHARE_REJECTED.grade(unfit / total),
        f"{unfit} of {total} traces did not fit, and were left out",
    )


def _of_shifts(inversion: Inversion, records: Sequence[Record]) -> Iterator[tuple[int, str]]:
    """Shifts that want to go further are the mark of a wrong model, which can skip half a cycle."""
    strained = [
        0 < record.group.max_shift <= round(abs(shift_s) / record.grid.step_s)
        for record, shifts_s, weights in zip(
            records, inversion.shifts_s, inversion.weights, strict=True
        )
        for shift_s in dict(zip(WAVE_OF[weights > 0], shifts_s[weights > 0], strict=True)).values()
    ]
    yield (
        SHARE_STRAINED.grade(float(np.mean(strained))),
        f"{sum(strained)} of {len(strained)} station shifts are at their bound; the model or the "
        "origin may be wrong",
    )


def _of_timing(inversion: Inversion, records: Sequence[Record]) -> Iterator[tuple[int, str]]:
    """If the true centroid time is not among those tried, the opposite tensor can fit well half a
    cycle from it. The synthetics then match the data better upside down, at some other lag."""
    reach = max(record.grid.size for record in records)
    overlap = np.zeros(2 * reach - 1)
    for record, synthetic, weights in zip(
        records, inversion.synthetics, inversion.weights, strict=True
    ):
        size = record.grid.size
        for row in np.flatnonzero(weights):
            of_trace = correlate(record.analytic[row].real, synthetic[row])
            overlap[reach - size : reach + size - 1] += weights[row] * of_trace
    lag_s = (overlap.argmin() - reach + 1) * records[0].grid.step_s
    yield (
        OPPOSITE_FIT.grade(-overlap.min() / overlap[reach - 1]),
        f"the opposite tensor fits better at {inversion.best.time_shift_s + lag_s:+.0f} s; "
        f"{_TIME_REMEDY}",
    )
    yield (
        int(_is_at_edge(inversion, lambda solution: solution.time_shift_s)),
        f"the best centroid time is at the edge of those tried; {_TIME_REMEDY}",
    )


def _band_advice(inversion: Inversion, records: Sequence[Record]) -> Iterator[str]:
    """The commonest cause of a doubtful solution is a band too high for the distances."""
    wavelengths = np.median(
        [
            record.site.distance_km * record.group.passband.band.fmax_hz / choices.SHEAR_SPEED_KM_S
            for record, weights in zip(records, inversion.weights, strict=True)
            if weights.any()
        ]
    )
    regional = all(record.site.distance_km <= choices.MAX_REGIONAL_KM for record in records)
    if regional and wavelengths > 1.5 * choices.MAX_WAVELENGTHS:
        method = "regional-envelope" if inversion.of_envelopes else "regional"
        yield (
            f"its paths are {wavelengths:.0f} wavelengths long, more than a layered model usually "
            f"fits: lower band.fmin_hz and band.fmax_hz, or use --method {method}"
        )


def _edges(inversion: Inversion) -> Iterator[str]:
    """A best value at the end of its range may not be the best of all."""
    axes = {
        "depth": lambda solution: solution.centroid.depth_km,
        "northing": lambda solution: solution.centroid.north_km,
        "easting": lambda solution: solution.centroid.east_km,
    }
    for name, value_of in axes.items():
        if _is_at_edge(inversion, value_of):
            yield f"the best centroid {name} is at the edge of those tried"


def _is_at_edge(inversion: Inversion, value_of: Callable[[Solution], float]) -> bool:
    best = inversion.best
    tried = sorted({value_of(s) for s in inversion.trials if s.centroid.shares_grid(best.centroid)})
    return len(tried) > 2 and value_of(best) in (tried[0], tried[-1])
