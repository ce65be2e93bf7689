"""Walks from A's stored values to B's through recomputed mixes of the two runs.

    stored A -> A again -> on shared stations -> B's interacting factors, by Shapley values
             -> B's separable factors -> on all B's stations -> stored B

Each step goes to one share, so the shares sum to the stored difference.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from quakeledger.compare.diff.comparison import Group
from quakeledger.compare.diff.quantities import Quantity
from quakeledger.compare.explain.explanation import Explanation, Factor, Share, levels
from quakeledger.compare.explain.shapley import DEFAULT_ORDERS, MIN_ORDERS, Design
from quakeledger.presentation.wording import counted
from quakeledger.schema.errors import InputError

MIN_DEFAULT_EVENTS = 10
MAX_ORDERS = 10_000
# A recomputed value may differ from the stored one by this much through rounding alone.
REPRODUCED_WITHIN = 1e-6
NOT_REPRODUCED = Factor.single("remainder", "not reproduced")

Changed = frozenset[str]
# Values by mix, event and quantity; on the stations that A and B share, or else on all.
Evaluate = Callable[[Sequence[Changed], bool], np.ndarray]


@dataclass(frozen=True)
class Effort:
    orders: int = DEFAULT_ORDERS
    max_events: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if not MIN_ORDERS <= self.orders <= MAX_ORDERS:
            raise InputError(f"--samples is {self.orders}. Give {MIN_ORDERS} to {MAX_ORDERS:,}.")
        if self.max_events is not None and self.max_events < 1:
            raise InputError(f"--max-events is {self.max_events}. Give 1 or more.")
        if self.seed < 0:
            raise InputError(f"--seed is {self.seed}. Give 0 or more.")


@dataclass(frozen=True)
class Subject:
    """The pairs to explain, out of `n_paired`."""

    wave: str | None
    a: pa.Table
    b: pa.Table
    n_paired: int

    @classmethod
    def of(cls, group: Group, effort: Effort, affordable: int) -> "Subject":
        count, most = len(group.paired_a), effort.max_events or max(MIN_DEFAULT_EVENTS, affordable)
        chosen = np.sort(np.random.default_rng(effort.seed).permutation(count)[:most])
        return cls(group.part, group.paired_a.take(chosen), group.paired_b.take(chosen), count)

    @property
    def event_ids(self) -> list[str]:
        return list(self.a["event_id"].to_pylist())

    def stored(self, quantities: tuple[Quantity, ...]) -> np.ndarray:
        """By side, event and quantity."""
        return np.array([levels(rows, quantities) for rows in (self.a, self.b)])

    def aligned(self, rows: pa.Table) -> pa.Table:
        """One row for each of its events, of NULLs where `rows` has none."""
        index = {event_id: n for n, event_id in enumerate(rows["event_id"].to_pylist())}
        return rows.take(pa.array([index.get(event_id) for event_id in self.event_ids], pa.int64()))


def keys_of(factors: Iterable[Factor]) -> Changed:
    return frozenset(key for factor in factors for key in factor.keys)


class Walk:
    """A separable factor has the same effect in every order, so it needs one step only."""

    def __init__(
        self, factors: Sequence[Factor], is_separable: Callable[[Factor], bool], effort: Effort
    ) -> None:
        self.factors = factors
        self.separable = [factor for factor in factors if is_separable(factor)]
        self.interacting = [factor for factor in factors if not is_separable(factor)]
        self.design = Design(len(self.interacting), effort.orders, effort.seed)

    @property
    def mixes(self) -> list[Changed]:
        """From A to B."""
        game = [
            keys_of(factor for n, factor in enumerate(self.interacting) if mix >> n & 1)
            for mix in self.design.mixes
        ]
        return game + [
            game[-1] | keys_of(self.separable[: n + 1]) for n in range(len(self.separable))
        ]

    def shares(self, values: np.ndarray) -> list[Share]:
        """`values` is by mix, event and quantity."""
        played = len(self.design.mixes)
        found = self.design.shares(values[:played])
        replicates = [None if self.design.exact else r for r in found.replicates.swapaxes(0, 1)]
        steps = np.diff(values[played - 1 :], axis=0)
        return [
            *map(Share, self.interacting, found.values, replicates),
            *map(Share, self.separable, steps),
        ]

    def basis(self, subject: Subject) -> str:
        design, count = self.design, len(subject.a)
        how = "Exact Shapley values"
        if not design.exact:
            how = f"Shapley values from {design.n_orders // 2 * 2} orders (seed {design.seed})"
        events = f"means over {count:,} events" if count > 1 else f"event {subject.event_ids[0]}"
        if count < subject.n_paired:
            events += f" drawn from {subject.n_paired:,} (see --max-events)"
        return f"{how}, {counted(len(self.mixes), 'method')} recomputed; {events}."


def attribute(
    subject: Subject,
    quantities: tuple[Quantity, ...],
    walk: Walk,
    stations: Factor | None,
    evaluate: Evaluate,
    unresolved: tuple[Quantity, ...] = (),
) -> Explanation:
    """`unresolved` quantities have no stored values, so the recomputed ones stand in."""
    mixes = walk.mixes
    values = evaluate(mixes, stations is not None)
    shares, ends, notes = walk.shares(values), values[[0, -1]], []
    if stations is not None:
        ends = evaluate([mixes[0], mixes[-1] | keys_of([stations])], False)
        shares.append(Share(stations, (values[0] - ends[0]) + (ends[1] - values[-1])))
    stored = np.where([q in unresolved for q in quantities], ends, subject.stored(quantities))
    drift, total = stored - ends, stored[1] - stored[0]
    if (np.isfinite(total) & ~(np.abs(drift) <= REPRODUCED_WITHIN).all(axis=0)).any():
        shares.append(Share(NOT_REPRODUCED, drift[1] - drift[0]))
        notes.append("Recomputing does not give the stored values; `replay` shows why.")
    events, basis = subject.event_ids, walk.basis(subject)
    return Explanation(
        subject.wave, quantities, events, total, shares, basis, notes, unresolved=unresolved
    )
