"""Finds the stations and traces that disagree with the rest, before least squares trusts them.

One station with a wrong gain can outweigh all the others, so its own residual proves nothing.
Each is judged instead against a consensus: of the solutions that leave out one station, with no
station allowed much weight, the one that most stations agree with.
"""

from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from quakeledger.compute.tensor.equations import Agreement, Equations
from quakeledger.compute.tensor.parts import COMPONENTS, Record, Rejection
from quakeledger.schema.tensor_method import Screening

# Two stations that disagree cannot tell which of them is wrong.
MIN_STATIONS = 3
REVERSED_CORRELATION = -0.5
# A trace near a node of the radiation pattern has a large misfit even when it is sound, and its
# quietness constrains the tensor. It is judged only if its residual is this share of its station's
# energy.
MIN_RESIDUAL_SHARE = 0.25
# What it costs, in units of one station's misfit, to explain a station by a wrong gain or sign.
FAULT_COST = 0.3
# For each so many stations, one more is rejected in a round.
BATCH_STATIONS = 20
# A network this sparse needs all its stations, however they are grouped.
MIN_THINNED_STATIONS = 6
CODES = ("amplitude_ratio", "reversed_polarity", "misfit")

# A centroid's index, a tensor, and each trace's lag.
Candidate = tuple[int, np.ndarray, np.ndarray]


def station_names(records: Sequence[Record], used: np.ndarray) -> list[str]:
    return sorted({r.site.name for r, row in zip(records, used, strict=True) if row.any()})


def of_station(records: Sequence[Record], name: str) -> np.ndarray:
    """A column that is true for its records."""
    return np.array([[record.site.name == name] for record in records])


def of_group(records: Sequence[Record], name: str) -> np.ndarray:
    return np.array([[record.group.name == name] for record in records])


class Fault(NamedTuple):
    """`severity` is 1 at the limit of what is allowed."""

    severity: float
    row: int
    code: str
    reason: str


def screen_waveforms(
    records: Sequence[Record],
    equations: Equations,
    used: np.ndarray,
    constraint: str,
    limits: Screening,
) -> tuple[np.ndarray, list[Rejection]]:
    """The traces that remain of those `used`.

    The worst station goes first, and the rest are judged again as if it had never been there.
    """
    used, rejections = used.copy(), list[Rejection]()
    while len(names := station_names(records, used)) >= MIN_STATIONS:
        consensus = _consensus(records, equations, used, constraint, limits)
        faults = _station_faults(equations, used, consensus, limits)
        if not faults:
            kept, of_traces = reject_traces(records, equations.agreement(*consensus), used, limits)
            return kept, rejections + of_traces
        for _, row, code, reason in sorted(faults, reverse=True)[
            : 1 + len(names) // BATCH_STATIONS
        ]:
            used[row] = False
            rejections.append(rejection_of(records[row], code, reason))
    return used, rejections


def _consensus(
    records: Sequence[Record],
    equations: Equations,
    used: np.ndarray,
    constraint: str,
    limits: Screening,
) -> Candidate:
    weights = _levelling_weights(records, equations.energy, used)

    def fit(subset: np.ndarray) -> tuple[float, Candidate]:
        trials = equations.search(
            weights * subset, "full" if constraint == "full" else "deviatoric"
        )
        best = trials.best()
        candidate = best[0], trials.tensor[best], trials.lags[best]
        agreement = equations.agreement(*candidate).summed(used)
        # Left out, a station counts as unexplained, unless a wrong gain or sign would explain it.
        dissent = np.where(subset.any(axis=1), agreement.misfit, 1.0)
        likeness = -_least_correlation(equations, used, candidate)
        for fault in gain_faults(agreement.amplitude_ratio, limits):
            likeness[fault.row] = max(likeness[fault.row], agreement.correlation[fault.row])
        dissent = np.fmin(dissent, FAULT_COST + 1 - np.maximum(likeness, 0) ** 2)
        return np.minimum(dissent, 1)[used.any(axis=1)].sum(), candidate

    without_one = (~of_station(records, name) for name in station_names(records, used))
    return min(map(fit, [used, *without_one]), key=itemgetter(0))[1]


def _levelling_weights(
    records: Sequence[Record], energy: np.ndarray, used: np.ndarray
) -> np.ndarray:
    """One over a record's energy, or over what is usual at its distance if that is more."""
    total = (energy * used).sum(axis=1)
    distances_km = np.array([max(record.site.distance_km, 1.0) for record in records])
    level = np.ones(len(records))
    for name in {record.group.name for record in records}:
        if (rows := of_group(records, name)[:, 0] & used.any(axis=1)).any():
            usual = np.median((total * distances_km)[rows]) / distances_km[rows]
            level[rows] = np.maximum(total[rows], usual)
    return used / level[:, None]


def _least_correlation(equations: Equations, used: np.ndarray, candidate: Candidate) -> np.ndarray:
    """Each record's most negative correlation near the centroid time."""
    centroid, tensor, lags = candidate
    middle = round(np.median(lags[used]))
    reach, last = equations.max_shifts, equations.shifts.shape[1] - 1
    shifts = np.arange(-reach.max(), reach.max() + 1)[:, None]
    tried = np.clip(middle + np.clip(shifts, -reach, reach), 0, last)
    return (
        equations.agreement(centroid, tensor, tried[..., None]).summed(used).correlation.min(axis=0)
    )


def _station_faults(
    equations: Equations, used: np.ndarray, consensus: Candidate, limits: Screening
) -> list[Fault]:
    agreement = equations.agreement(*consensus).summed(used)
    faults = gain_faults(agreement.amplitude_ratio, limits)
    least = _least_correlation(equations, used, consensus)
    for row in set(np.flatnonzero(used.any(axis=1)).tolist()) - {fault.row for fault in faults}:
        opposed, misfit = least[row], agreement.misfit[row]
        if opposed < REVERSED_CORRELATION and -opposed > agreement.correlation[row] + 0.2:
            reason = (
                f"it correlates at {opposed:.2f} with what the other stations predict: its "
                "polarity is reversed, or its waves are half a cycle out"
            )
            faults.append(Fault(opposed / REVERSED_CORRELATION, row, "reversed_polarity", reason))
        elif misfit >= limits.max_misfit:
            severity = (misfit / limits.max_misfit) ** 0.5
            faults.append(Fault(severity, row, "misfit", _misfit_reason(misfit, limits)))
    return faults


def gain_faults(ratios: np.ndarray, limits: Screening) -> list[Fault]:
    """From each record's observed over predicted amplitude, which is NaN or 0 if it is unused."""
    known = np.flatnonzero(ratios > 0)
    relative = ratios[known] / np.median(ratios[known])
    return [
        Fault(severity, row, "amplitude_ratio", f"{_ratio_reason(ratio, limits)}; check its gain")
        for row, ratio in zip(known.tolist(), relative, strict=True)
        if (severity := max(ratio, 1 / ratio) / limits.max_amplitude_ratio) > 1
    ]


def reject_traces(
    records: Sequence[Record], agreement: Agreement, used: np.ndarray, limits: Screening
) -> tuple[np.ndarray, list[Rejection]]:
    misfit, ratio = agreement.misfit, agreement.amplitude_ratio
    whole = agreement.summed(used)
    residual = agreement.observed - 2 * agreement.overlap + agreement.synthetic
    judged = used & (residual > MIN_RESIDUAL_SHARE * whole.observed[:, None])
    too_large = judged & (ratio > limits.max_amplitude_ratio * np.fmax(1, _usual(whole)))
    unfit = judged & ~too_large & (misfit >= limits.max_misfit)
    rejections = [
        rejection_of(records[row], code, reason(values[row, column], limits), COMPONENTS[column])
        for code, rejected, reason, values in (
            ("amplitude_ratio", too_large, _ratio_reason, ratio),
            ("misfit", unfit, _misfit_reason, misfit),
        )
        for row, column in np.argwhere(rejected)
    ]
    return used & ~too_large & ~unfit, rejections


def _usual(whole: Agreement) -> float:
    ratios = whole.amplitude_ratio[whole.observed > 0]
    return float(np.median(ratios)) if ratios.size else 1.0


def thin_by_azimuth(
    records: Sequence[Record], used: np.ndarray, bin_deg: float
) -> tuple[np.ndarray, list[Rejection]]:
    """In each group and bin, keep the station with most components, then the clearest."""

    def merit(row: int) -> tuple[int, float, float]:
        snr = np.nan_to_num(records[row].snr[used[row]]).mean()
        return int(used[row].sum()), snr, -records[row].site.distance_km

    kept, rejections = used.copy(), []
    holders: dict[tuple[str, float], str] = {}
    for row in sorted(np.flatnonzero(used.any(axis=1)).tolist(), key=merit, reverse=True):
        site, group = records[row].site, records[row].group
        if not bin_deg or group.settings.data.stations is not None:
            continue
        start = site.azimuth_deg // bin_deg * bin_deg
        holder = holders.setdefault((group.name, start), site.name)
        left = (kept & of_group(records, group.name)).any(axis=1).sum()
        if holder != site.name and left > MIN_THINNED_STATIONS:
            kept[row] = False
            reason = f"{holder} is clearer in the azimuths {start:g} to {start + bin_deg:g}"
            rejections.append(rejection_of(records[row], "azimuth_bin", reason))
    return kept, rejections


def _ratio_reason(ratio: float, limits: Screening) -> str:
    return (
        f"its amplitude is {ratio:.3g} times what the other stations predict, beyond a factor of "
        f"{limits.max_amplitude_ratio:g}"
    )


def _misfit_reason(misfit: float, limits: Screening) -> str:
    return f"its misfit is {misfit:.2f}, and must be below {limits.max_misfit:g}"


def rejection_of(record: Record, code: str, reason: str, component: str | None = None) -> Rejection:
    return Rejection(code, reason, record.site, component, record.group.name)
