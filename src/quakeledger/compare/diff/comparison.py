"""Two sets of results, paired event by event, and the statistics of their differences."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from quakeledger.compare.diff.quantities import (
    OF_MOMENT,
    QUANTITIES,
    SEPARATION,
    Quantity,
    nullable,
)
from quakeledger.compare.diff.sides import TENSORS, Side, row_keys
from quakeledger.compute.statistics.lines import MAD_TO_SIGMA
from quakeledger.schema.arrow import floats

OUTLIERS_PER_PARAMETER = 5
# On the additive scale, less than this is rounding in the arithmetic.
NOISE = 1e-9


def schema(texts: str, counts: str, floats: str) -> pa.Schema:
    """Text, integer and float columns, each group as names between spaces."""
    groups = ((texts, pa.string()), (counts, pa.int64()), (floats, pa.float64()))
    return pa.schema([(name, kind) for names, kind in groups for name in names.split()])


SUMMARY = schema(
    "part parameter measure",
    "n_pairs n_changed",
    "median_a median_b median mean geometric_mean scatter minimum maximum",
)
OUTLIERS = schema("part parameter measure event_id", "rank", "a b change")
DISTRIBUTIONS = schema(
    "part parameter measure",
    "n_a n_b",
    "p16_a median_a p84_a p16_b median_b p84_b change_of_median ks_distance ks_p_value",
)


@dataclass(frozen=True)
class Group:
    """Both sides' rows of one wave, say. Row n of `paired_a` goes with that of `paired_b`."""

    part: str | None
    all_a: pa.Table
    all_b: pa.Table
    paired_a: pa.Table
    paired_b: pa.Table


@dataclass(frozen=True)
class Comparison:
    a: Side
    b: Side

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return QUANTITIES[self.a.table] if self.a.table == self.b.table else OF_MOMENT

    @property
    def within_label(self) -> bool:
        """Whether the sides are different waves or solutions of one version."""
        return self.a.run == self.b.run and row_keys(self.a.rows) != row_keys(self.b.rows)

    @cached_property
    def groups(self) -> list[Group]:
        """Like goes with like. Only sides with no wave in common are compared across waves."""
        first, second = _by_part(self.a), _by_part(self.b)
        combinations = [(part, part) for part in first if part in second]
        if not combinations:
            combinations = [(one, other) for one in first for other in second]
        return [
            _pair("/".join(dict.fromkeys(filter(None, [other, one]))), first[one], second[other])
            for one, other in combinations
        ]

    @cached_property
    def pairs(self) -> pa.Table:
        """One row per pair: both values of each quantity, and the change from A to B."""
        a = pa.concat_tables(group.paired_a for group in self.groups)
        b = pa.concat_tables(group.paired_b for group in self.groups)
        columns = {"event_id": a["event_id"]}
        for side, rows, suffix in ((self.a, a, "a"), (self.b, b, "b")):
            if side.part_column:
                columns[f"{side.part_column}_{suffix}"] = rows["part"]
        for quantity in self.quantities:
            if quantity.measure != SEPARATION:
                columns[f"{quantity.column}_a"] = a[quantity.column]
                columns[f"{quantity.column}_b"] = b[quantity.column]
            columns[quantity.change_column] = nullable(quantity.change(a, b))
        return pa.table(columns)

    @cached_property
    def matched(self) -> list[str]:
        return sorted(set(self.pairs["event_id"].to_pylist()))

    def unmatched(self, side: Side) -> list[str]:
        return sorted(side.event_ids.difference(self.matched))

    @cached_property
    def summary(self) -> pa.Table:
        """One row per parameter. For a ratio, `scatter` is a factor; else it is in its unit."""
        rows = [row for case in self._cases() for row in _summarise(*case)]
        return pa.Table.from_pylist(rows, SUMMARY)

    @cached_property
    def outliers(self) -> pa.Table:
        """For each parameter, the pairs that lie farthest from the median change."""
        rows = [row for case in self._cases() for row in _outliers(*case)]
        return pa.Table.from_pylist(rows, OUTLIERS)

    @cached_property
    def distributions(self) -> pa.Table:
        """All of A's values against all of B's, whether or not their events are the same."""
        rows = [row for case in self._cases() for row in _distributions(*case)]
        return pa.Table.from_pylist(rows, DISTRIBUTIONS)

    def _cases(self) -> list[tuple[Group, Quantity]]:
        return [(group, quantity) for group in self.groups for quantity in self.quantities]


def _by_part(side: Side) -> dict[str | None, pa.Table]:
    if side.table == TENSORS:  # solutions' names are their authors' own, and do not correspond
        return {None: side.rows}
    parts = side.rows["part"].to_pylist()
    return {part: side.rows.filter(pa.array([p == part for p in parts])) for part in side.parts}


def _pair(part: str, a: pa.Table, b: pa.Table) -> Group:
    in_b = defaultdict(list)
    for index, event_id in enumerate(b["event_id"].to_pylist()):
        in_b[event_id].append(index)
    found = [(n, m) for n, event_id in enumerate(a["event_id"].to_pylist()) for m in in_b[event_id]]
    from_a, from_b = np.array(found, np.int64).reshape(-1, 2).T
    return Group(part or None, a, b, a.take(from_a), b.take(from_b))


def _heading(group: Group, quantity: Quantity) -> dict[str, Any]:
    return {"part": group.part, "parameter": quantity.column, "measure": quantity.measure}


def _median(quantity: Quantity, values: np.ndarray) -> float | None:
    """Taken on the additive scale, so that swapping A and B gives the exact inverse."""
    middle = quantity.from_additive(np.median(quantity.to_additive(values)))
    return float(middle) if np.isfinite(middle) else None


def _summarise(group: Group, quantity: Quantity) -> Iterator[dict[str, Any]]:
    changes = quantity.change(group.paired_a, group.paired_b)
    known = np.isfinite(changes)
    if not known.any():
        return
    changes = changes[known]
    steps = quantity.to_additive(changes)
    spread = MAD_TO_SIGMA * np.median(np.abs(steps - np.median(steps)))
    yield _heading(group, quantity) | {
        "n_pairs": len(changes),
        "n_changed": int((np.abs(steps) > NOISE).sum()),
        "median_a": _median(quantity, floats(group.paired_a, quantity.column)[known]),
        "median_b": _median(quantity, floats(group.paired_b, quantity.column)[known]),
        "median": _median(quantity, changes),
        "mean": changes.mean(),
        "geometric_mean": 10 ** steps.mean() if quantity.is_ratio else None,
        "scatter": quantity.from_additive(spread) if len(changes) > 1 else None,
        "minimum": changes.min(),
        "maximum": changes.max(),
    }


def _outliers(group: Group, quantity: Quantity) -> Iterator[dict[str, Any]]:
    changes = quantity.change(group.paired_a, group.paired_b)
    steps = quantity.to_additive(changes)
    if np.isfinite(steps).sum() < 2:
        return
    centre = 0.0 if quantity.measure == SEPARATION else np.nanmedian(steps)
    distances = np.nan_to_num(np.abs(steps - centre))
    first, second = (nullable(floats(r, quantity.column)) for r in (group.paired_a, group.paired_b))
    farthest = np.argsort(-distances.round(9), kind="stable")[:OUTLIERS_PER_PARAMETER]
    for rank, index in enumerate(farthest[distances[farthest] > NOISE].tolist(), start=1):
        yield _heading(group, quantity) | {
            "event_id": group.paired_a["event_id"][index].as_py(),
            "rank": rank,
            "a": first[index].as_py(),
            "b": second[index].as_py(),
            "change": changes[index],
        }


def _distributions(group: Group, quantity: Quantity) -> Iterator[dict[str, Any]]:
    from scipy.stats import ks_2samp

    a, b = (x[np.isfinite(x)] for x in map(quantity.levels, (group.all_a, group.all_b)))
    if not (len(a) and len(b)):
        return
    row = _heading(group, quantity) | {"n_a": len(a), "n_b": len(b)}
    for levels, suffix in ((a, "a"), (b, "b")):
        values = quantity.from_additive(np.percentile(levels, [16, 50, 84]))
        row |= zip((f"p16_{suffix}", f"median_{suffix}", f"p84_{suffix}"), values, strict=True)
    row["change_of_median"] = quantity.from_additive(np.median(b) - np.median(a))
    if min(len(a), len(b)) > 1:
        test = ks_2samp(a, b)
        row |= {"ks_distance": test.statistic, "ks_p_value": test.pvalue}
    yield row
