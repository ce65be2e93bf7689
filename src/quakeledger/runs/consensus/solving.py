"""From the studies' values to the rows of a consensus."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
import pyarrow as pa
from scipy.sparse.csgraph import connected_components

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compare.diff.quantities import kagan_deg
from quakeledger.compute.statistics import agreement
from quakeledger.compute.statistics.consensus import jackknife, solve, supported
from quakeledger.runs.consensus.studies import MEDIUM, Study
from quakeledger.runs.output import Output
from quakeledger.schema.conventions import NAMED_K, seismic_moment_nm
from quakeledger.schema.rows import Row
from quakeledger.schema.tables.tensors import ELEMENTS

# Each with the pattern of its interval's columns, if it is stored by event.
PARAMETERS = {
    "mw": "mw{}",
    "fc_hz": "fc{}_hz",
    "stress_drop_mpa": "stress_drop{}_mpa",
    "depth_km": "",
}
_LINEAR = ("mw", "depth_km")
# An event stands out if it is this many of its errors, and of the events' spread, from the usual.
ERRORS, SPREADS = 2.0, 1.0


def write_consensus(snapshot: Snapshot, studies: list[Study], target: Row, output: Output) -> None:
    event_ids = sorted({event_id for study in studies for event_id in study.rows})
    known = {
        row["event_id"]: row for row in snapshot.read("events", event_ids=event_ids).to_pylist()
    }
    magnitude, depth_km = (
        np.array([known.get(name, {}).get(column) for name in event_ids], float)
        for column in ("magnitude", "depth_km")
    )
    columns: Row = {}
    for parameter, pattern in PARAMETERS.items():
        own, y = _linked(studies, event_ids, parameter)
        if not own:
            continue
        if parameter == "mw":
            first = np.ones((len(y), 1))
            plain = solve(y, first, supported(y, first), np.ones(len(own), bool)).values
            magnitude = np.where(np.isnan(plain), magnitude + _median(plain - magnitude), plain)
        comparison = _Comparison(parameter, own, y, magnitude, depth_km)
        output.write("study_terms", list(comparison.term_rows()))
        output.write("study_pairs", list(comparison.pair_rows()))
        output.write("consensus_events", list(comparison.event_rows(event_ids)))
        for end, sign in (("", 0), ("_lo", -1), ("_hi", 1)) if pattern else ():
            level = comparison.found.values + (sign and sign * comparison.absolute_errors)
            columns[pattern.format(end)] = level if parameter in _LINEAR else 10**level
    output.write("study_pairs", list(_mechanism_rows([s for s in studies if s.has_tensors])))
    if columns:
        held = np.isfinite([*columns.values()]).any(axis=0)
        columns = {name: values[held] for name, values in columns.items()}
        output.write(
            "source_parameters",
            _with_conventions(columns, studies, target)
            | {"event_id": np.array(event_ids, object)[held].tolist()},
        )


def _with_conventions(columns: Row, studies: Sequence[Study], target: Row) -> Row:
    count, waves = len(next(iter(columns.values()))), {s.wave for s in studies if not s.has_tensors}
    same: Row = {
        "wave": waves.pop() if len(waves) == 1 else None,
        "mw_formula": target["mw_formula"],
    }
    if not any(study.unstated for study in studies):
        same |= {name: target.get(name) for name in MEDIUM}
        same["k"], same["k_velocity"] = NAMED_K[target["model"]].get(same["wave"], (None, None))
    ends = [end for end in ("", "_lo", "_hi") if f"mw{end}" in columns]
    moments = {f"m0{end}_nm": seismic_moment_nm(columns[f"mw{end}"]) for end in ends}
    return columns | moments | {name: [value] * count for name, value in same.items()}


def _median(values: np.ndarray) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0


def _linked(
    studies: Sequence[Study], event_ids: Sequence[str], parameter: str
) -> tuple[list[Study], np.ndarray]:
    """The largest set of studies that common events tie together, and their values."""
    y = np.array(
        [[s.rows.get(name, {}).get(parameter) for s in studies] for name in event_ids], float
    )
    if parameter not in _LINEAR:
        y = np.log10(np.where(y > 0, y, np.nan))
    known = np.isfinite(y).astype(float)
    _, network = connected_components(known.T @ known)
    chosen = network == np.bincount(network).argmax()
    return [s for s, keep in zip(studies, chosen, strict=True) if keep and chosen.sum() > 1], y[
        :, chosen
    ]


class _Comparison:
    """One parameter, over the studies that give it."""

    def __init__(
        self,
        parameter: str,
        studies: list[Study],
        y: np.ndarray,
        magnitude: np.ndarray,
        depth_km: np.ndarray,
    ) -> None:
        self._parameter, self._studies, self._y, self._magnitude = parameter, studies, y, magnitude
        present = np.isfinite(y).any(axis=1)
        self._reference = [_median(values[present]) for values in (magnitude, depth_km)]
        centred = np.nan_to_num(np.column_stack([magnitude, depth_km]) - self._reference)
        if parameter == "depth_km":
            centred[:, 1] = 0  # the catalogue's depth is one of those compared
        covariates = np.column_stack([np.ones(len(y)), centred])
        self._left = agreement.anomalies(y, magnitude)
        self._pairs = agreement.pairwise(self._left)
        # All of Mw is size, and what is left of it is each study's error.
        self._has_say = ~agreement.noise(self._left, *self._pairs) | (parameter == "mw")
        self._free = supported(y, covariates)
        self.found = solve(y, covariates, self._free, self._has_say)
        self._errors = jackknife(y, covariates, self._free, self._has_say)
        # The studies' mean is itself uncertain, by as much as they differ.
        biases = covariates @ self.found.terms[self._has_say].T
        level = biases.std(axis=1, ddof=1) / self._has_say.sum() ** 0.5
        self.absolute_errors = np.hypot(np.nan_to_num(self.found.errors), level)

    def term_rows(self) -> Iterator[Row]:
        shared = np.isfinite(self._y) & (np.isfinite(self._y).sum(axis=1) > 1)[:, None]
        terms, errors = (
            np.where(self._free, v, np.nan) for v in (self.found.terms, self._errors[0])
        )
        unit = "km" if self._parameter == "depth_km" else "log10"
        for n, study in enumerate(self._studies):
            others = agreement.of_the_others(self._left, n, self._has_say)
            judged = {
                "correlation": agreement.correlation(self._left[:, n], others)[0],
                "agrees_above_magnitude": agreement.agreement_ends(
                    self._left[:, n], others, self._magnitude
                ),
            }
            yield (judged if self._parameter != "mw" else {}) | {
                "study": study.name,
                "parameter": self._parameter,
                "n_events": shared[:, n].sum(),
                f"offset_{unit}": terms[n, 0],
                f"scatter_{unit}": self.found.scatter[n] or None,  # 0 is only its bound
                "offset_error": errors[n, 0],
                "scatter_error": self._errors[1][n],
                "magnitude_trend": terms[n, 1],
                "magnitude_trend_error": errors[n, 1],
                "depth_trend_per_km": terms[n, 2],
                "depth_trend_error": errors[n, 2],
                "reference_magnitude": self._reference[0],
                "reference_depth_km": self._reference[1],
                "is_noise": not self._has_say[n],
                "unstated": study.unstated,
                "shares_data_with": study.shares_data_with,
            }

    def pair_rows(self) -> Iterator[Row]:
        known = np.isfinite(self._y).astype(int)
        counts = known.T @ known
        for (a, first), (b, second) in permutations(enumerate(self._studies), 2):
            r = np.nan if self._parameter == "mw" else self._pairs[0][a, b]
            names = {"study": first.name, "other_study": second.name, "parameter": self._parameter}
            yield names | {"n_events": counts[a, b], "correlation": r}

    def event_rows(self, event_ids: Sequence[str]) -> Iterator[Row]:
        values, errors = self.found.values, self.found.errors
        anomaly = agreement.anomalies(values[:, None], self._magnitude)[:, 0]
        anomaly += np.nan if self._parameter == "mw" else 0
        stands_out = np.abs(anomaly) > np.maximum(
            ERRORS * errors, SPREADS * 1.4826 * _median(np.abs(anomaly))
        )
        sides = np.sign(self._left[:, self._has_say]) * np.sign(anomaly)[:, None]
        stands_out &= ((sides > 0).sum(axis=1) > 1) & ~(sides < 0).any(axis=1)
        for n in np.flatnonzero(np.isfinite(values)).tolist():
            own = np.flatnonzero(np.isfinite(self._y[n]))
            yield {
                "event_id": event_ids[n],
                "parameter": self._parameter,
                "magnitude": self._magnitude[n],
                "value": values[n],
                "anomaly": anomaly[n],
                "error": errors[n],
                "verdict": ("high" if anomaly[n] > 0 else "low") if stands_out[n] else None,
                "studies": [self._studies[index].name for index in own],
                "departures": (self._y[n, own] - values[n]).tolist(),
            }


def _mechanism_rows(studies: Sequence[Study]) -> Iterator[Row]:
    schema = pa.schema(dict.fromkeys((*ELEMENTS, "strike1", "dip1", "rake1"), pa.float64()))
    for a, b in permutations(studies, 2):
        if shared := sorted(a.rows.keys() & b.rows.keys()):
            angles = kagan_deg(
                *(pa.Table.from_pylist([s.rows[e] for e in shared], schema) for s in (a, b))
            )
            if count := int(np.isfinite(angles).sum()):
                names = {"study": a.name, "other_study": b.name, "parameter": "mechanism"}
                yield names | {"n_events": count, "kagan_deg": _median(angles)}
