"""Where a side cannot be recomputed: what the stated conventions explain, and the remainder."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compare.diff.comparison import NOISE, Comparison, Group
from quakeledger.compare.diff.conventions import AVERAGING, Stated, stated_conventions
from quakeledger.compare.diff.quantities import FC, MW, STRESS_DROP, Quantity
from quakeledger.compare.diff.records import corrections_table, settings_table
from quakeledger.compare.explain.explanation import Explanation, Factor, Share, levels
from quakeledger.compare.explainer import ExplainerOf
from quakeledger.presentation.wording import counted
from quakeledger.schema.execution import Execution

REMAINDER = Factor.single("remainder", "remainder")
# What a change of Mw, and one of log fc, does to Mw, log fc and log stress drop.
_PARTS = (
    (Factor.single("part", "moment"), (1, 0, 1.5)),
    (Factor.single("part", "corner"), (0, 1, 3)),
)
CORRECTIONS = Factor.single("input", "corrections")


@dataclass(frozen=True)
class Rows:
    """Two sides' rows: in pairs or, if no event is in both, to be compared by their means."""

    a: pa.Table
    b: pa.Table
    paired: bool
    quantities: tuple[Quantity, ...]

    def change(self, of_a: np.ndarray, of_b: np.ndarray) -> np.ndarray:
        """Of values by row and quantity."""
        return of_b - of_a if self.paired else self._mean(self.b, of_b) - self._mean(self.a, of_a)

    def _mean(self, rows: pa.Table, values: np.ndarray) -> np.ndarray:
        known = np.isfinite(levels(rows, self.quantities)) & np.isfinite(values)
        with np.errstate(invalid="ignore"):
            return np.where(known, values, 0.0).sum(axis=0, keepdims=True) / known.sum(axis=0)


def explain_by_conventions(
    snapshot: Snapshot,
    explainer_of: ExplainerOf,
    comparison: Comparison,
    group: Group,
    execution: Execution,
) -> Explanation:
    quantities = tuple(q for q in (MW, FC, STRESS_DROP) if q in comparison.quantities)
    paired = len(group.paired_a) > 0
    a, b = (group.paired_a, group.paired_b) if paired else (group.all_a, group.all_b)
    rows = Rows(a, b, paired, quantities)
    total = rows.change(levels(a, quantities), levels(b, quantities))
    events = a["event_id"].to_pylist() if paired else [None]
    runs = comparison.a.run, comparison.b.run
    if len(corrections_table(snapshot, *runs)) and not len(settings_table(snapshot, *runs)):
        basis = "The versions differ only by corrections, which the plain diff lists with reasons."
        return Explanation(
            group.part, quantities, events, total, [Share(CORRECTIONS, total)], basis
        )
    shares = []
    unknown: dict[str, list[str]] = defaultdict(list)
    for stated in stated_conventions(comparison, group):
        if stated.convention is AVERAGING:
            effect = _reaveraged(snapshot, explainer_of, comparison, rows, stated, execution)
        else:
            effect = _power_law(rows, stated)
        if effect is None:
            unknown[_why_unknown(stated)].append(stated.convention.name)
        elif np.abs(values := np.nan_to_num(effect)).max() > NOISE:
            names = stated.convention.name, stated.a or "", stated.b or ""
            shares.append(Share(Factor.single("convention", *names), values))
    rest, basis = total - sum(share.values for share in shares), _basis(rows, unknown)
    if len(quantities) == 3 and paired and any(e and e.by_parts for e in map(explainer_of, runs)):
        parts = [
            Share(factor, np.outer(np.nan_to_num(rest[:, n]), powers))
            for n, (factor, powers) in enumerate(_PARTS)
        ]
        shares += parts
        rest = rest - sum(share.values for share in parts)
        basis = (
            f"Means over {counted(len(a), 'event')}. Stress drop goes as M0 fc^3, so what the "
            "conventions leave is shared between those two."
        )
    shares.append(Share(REMAINDER, rest))
    return Explanation(group.part, quantities, events, total, shares, basis)


def _power_law(rows: Rows, stated: Stated) -> np.ndarray | None:
    """Such a share is the same in any order of the changes."""
    first, second = map(stated.convention.levels, (rows.a, rows.b))
    if not (np.isfinite(first).any() and np.isfinite(second).any()):
        return None
    powers = [stated.convention.powers.get(quantity, 0.0) for quantity in rows.quantities]
    return rows.change(np.outer(first, powers), np.outer(second, powers))


def _reaveraged(
    snapshot: Snapshot,
    explainer_of: ExplainerOf,
    comparison: Comparison,
    rows: Rows,
    stated: Stated,
    execution: Execution,
) -> np.ndarray | None:
    """Only a side that has its stations' fits can be averaged in the other's way."""
    if stated.a and stated.a == stated.b:
        return np.zeros(1)
    moves = [np.zeros((len(side), len(rows.quantities))) for side in (rows.a, rows.b)]
    cases = (comparison.a.run, rows.a, stated.b), (comparison.b.run, rows.b, stated.a)
    for index, (run, own, other_way) in enumerate(cases):
        explainer = explainer_of(run)
        if explainer and explainer.reaverage and other_way in ("log", "arithmetic", "median"):
            moves[index] = -explainer.reaverage(snapshot, run, own, other_way, execution)
            return rows.change(*moves)
    return None


def _why_unknown(stated: Stated) -> str:
    silent = " or ".join(name for name, value in (("A", stated.a), ("B", stated.b)) if not value)
    if silent:
        return f"not stated by {silent}"
    return "its value is not stated" if stated.convention.unit else f"{stated.a} -> {stated.b}"


def _basis(rows: Rows, unknown: dict[str, list[str]]) -> str:
    holds = "the data, the processing and any mistake"
    if rows.paired:
        start = f"Means over {counted(len(rows.a), 'event')}."
    else:
        start = f"No event is in both: B's mean of {len(rows.b):,} against A's of {len(rows.a):,}."
        holds = f"the difference between the earthquakes, {holds}"
    also = "".join(f"; also {', '.join(names)} ({why})" for why, names in unknown.items())
    return f"{start} Only stated conventions are separated. The remainder holds {holds}{also}."
