"""Two tensor labels: Shapley values for Mw, and the rotation that each change causes alone."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compare.diff.comparison import Comparison, Group
from quakeledger.compare.diff.quantities import MW, kagan_deg
from quakeledger.compare.explain.explanation import TOTAL, Change, Explanation, levels
from quakeledger.compare.explain.factors import (
    Mix,
    MixedSnapshot,
    all_changes,
    as_factors,
    decision_notes,
)
from quakeledger.compare.explain.recomputed import (
    Changed,
    Effort,
    Subject,
    Walk,
    attribute,
    keys_of,
)
from quakeledger.compare.explain.stations import Site, StationSets
from quakeledger.runs.tensor.models import stored_models
from quakeledger.runs.tensor.run import evaluate
from quakeledger.schema.errors import InputError
from quakeledger.schema.execution import Execution, no_progress
from quakeledger.schema.run import Run
from quakeledger.schema.settings import recorded_method
from quakeledger.schema.tensor_method import COUPLED_KEYS, TensorMethod

QUANTITIES = (MW,)
# Events times mixes, unless the user says how many events.
DEFAULT_INVERSIONS = 200
CHOOSING_STATIONS = (
    "data.stations",
    "data.exclude",
    "data.min_distance_km",
    "data.max_distance_km",
)
# These test a solution, and do not move it.
SEPARABLE = ("robustness.", "aftershocks.")


def explain_tensor(
    snapshot: Snapshot, comparison: Comparison, group: Group, effort: Effort, execution: Execution
) -> Explanation | None:
    if comparison.a.part or comparison.b.part or comparison.within_label:
        return None  # a method yields its preferred solution, so no mix reaches a chosen trial
    a, b = comparison.a.run, comparison.b.run
    changes = all_changes(snapshot, a, b, group.paired_a["event_id"].to_pylist())
    subject = Subject.of(group, effort, DEFAULT_INVERSIONS // len(_walk(changes, effort).mixes))
    used = StationSets.of(snapshot, a, b, "tensor_traces", "used").of_events(subject.event_ids)
    stations, changes = used.split(changes, CHOOSING_STATIONS)
    walk = _walk(changes, effort)
    factors = walk.factors
    mixer = Mixer(snapshot, a, b, subject, execution)

    def values(mixes: Sequence[Changed], shared_only: bool) -> np.ndarray:
        solved = mixer.solve(mixes, used.a & used.b if shared_only else None)
        return np.array([levels(rows, QUANTITIES) for rows in solved])

    found = attribute(subject, QUANTITIES, walk, stations, values)
    start, *moved = mixer.solve([frozenset(), *(keys_of([factor]) for factor in factors)], None)
    angles = {f.name: _median_angle(start, rows) for f, rows in zip(factors, moved, strict=True)}
    if stations is not None:
        angles[stations.name] = _median_angle(start, *mixer.solve([keys_of([stations])], used.b))
    angles[TOTAL] = _median_angle(subject.a, subject.b)
    notes = used.notes(snapshot, a, b) + decision_notes(snapshot, a, b, subject.event_ids)
    return replace(found, kagan_deg=angles, notes=notes + found.notes)


def _walk(changes: Sequence[Change], effort: Effort) -> Walk:
    factors = as_factors(changes, [*COUPLED_KEYS, ("origin", "origins"), ("models", "greens.")])
    return Walk(factors, lambda factor: factor.name.startswith(SEPARABLE), effort)


def _median_angle(first: pa.Table, second: pa.Table) -> float:
    angles = kagan_deg(first, second)
    return float(np.nanmedian(angles)) if np.isfinite(angles).any() else np.nan


class Mixer:
    """Inverts mixes of two runs, each once."""

    def __init__(
        self, snapshot: Snapshot, a: Run, b: Run, subject: Subject, execution: Execution
    ) -> None:
        self._snapshot, self._a, self._b = snapshot, a, b
        self._subject, self._execution = subject, execution
        self._solved: dict[tuple[Changed, frozenset[Site] | None], pa.Table] = {}

    def solve(self, mixes: Sequence[Changed], only: Iterable[Site] | None) -> list[pa.Table]:
        """For each mix a row per event, of NULLs if it is no valid method or has no solution."""
        allowed = None if only is None else frozenset(only)
        with self._execution.progress("Inverting mixed methods", len(mixes)) as advance:
            for changed in mixes:
                if (changed, allowed) not in self._solved:
                    rows = self._invert(Mix(self._a, self._b, changed), allowed)
                    self._solved[changed, allowed] = self._subject.aligned(rows)
                advance()
        return [self._solved[changed, allowed] for changed in mixes]

    def _invert(self, mix: Mix, allowed: frozenset[Site] | None) -> pa.Table:
        event_ids = self._subject.event_ids
        stations: dict[str, set[tuple[str, str]]] = {event_id: set() for event_id in event_ids}
        for event_id, network, station in allowed or ():
            stations[event_id].add((network, station))
        try:
            return evaluate(
                MixedSnapshot(self._snapshot, mix.revisions),
                recorded_method(TensorMethod, mix.settings),
                stored_models(self._snapshot, mix.settings),
                event_ids,
                replace(self._execution, progress=no_progress),
                None if allowed is None else stations,
            )
        except InputError:
            if not mix.changed:
                raise
            return self._subject.a.slice(0, 0)
