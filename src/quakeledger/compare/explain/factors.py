"""What differs between two runs of one kind: their settings, and the catalogue that each saw."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.views import Part
from quakeledger.compare.diff.records import differing_settings, setting_text
from quakeledger.compare.explain.explanation import Change, Factor
from quakeledger.schema.decisions import DECIDE
from quakeledger.schema.rows import grouped
from quakeledger.schema.run import Run
from quakeledger.schema.settings import flatten, nest
from quakeledger.schema.tables import TABLES

MOST_NOTES = 5
# The tables that a computation reads, by the factor that they belong to.
INPUTS = {
    "origins": ("origins", "magnitudes"),
    "picks": ("picks",),
    "responses": ("stations", "responses"),
    "waveforms": ("waveforms",),
    "station terms": ("station_terms",),
    "decisions": ("decisions",),
}


class MixedSnapshot(Snapshot):
    """The whole catalogue, with its stored spectra, but each input as it was at some revision."""

    def __init__(self, latest: Snapshot, revisions: Iterable[tuple[str, int]]) -> None:
        super().__init__(latest.store, latest.log, latest.omitted)
        self._earlier = {
            table: Snapshot(latest.store, latest.log[:revision], latest.omitted)
            for name, revision in revisions
            for table in INPUTS[name]
        }

    def current_parts(self, table: str) -> list[Part]:
        """An analyst's picks come and go with the decisions."""
        if table not in self._earlier:
            return super().current_parts(table)
        return [
            part
            for is_decision, source in ((False, table), (True, "decisions"))
            for part in self._earlier[source].current_parts(table)
            if (self.runs[part.revision - 1].kind == DECIDE) == is_decision
        ]

    def version(self, reference: str | Run) -> Run:
        """A label of origins or of station terms, as it was."""
        for table in ("origins", "station_terms") if isinstance(reference, str) else ():
            run = self._earlier[table].labels.get(str(reference))
            if run and self.has(run, table):
                return run
        return super().version(reference)


@dataclass(frozen=True)
class Mix:
    """Run A, but with B's settings and inputs under the `changed` keys."""

    a: Run
    b: Run
    changed: frozenset[str]

    def source(self, key: str) -> Run:
        return self.b if key in self.changed else self.a

    @property
    def settings(self) -> dict[str, Any]:
        first, second = flatten(self.a.settings), flatten(self.b.settings)
        # A subsection that only one run has comes or goes whole, with the keys left unset in it.
        sections = tuple(key.partition(".")[0] + "." for key in self.changed)
        moved = self.changed | {k for k in first.keys() ^ second.keys() if k.startswith(sections)}
        kept = {key: value for key, value in first.items() if key not in moved}
        return nest(kept | {key: value for key, value in second.items() if key in moved})

    @property
    def revisions(self) -> tuple[tuple[str, int], ...]:
        return tuple((name, self.source(name).read_revision) for name in INPUTS)


def all_changes(snapshot: Snapshot, a: Run, b: Run, event_ids: Collection[str]) -> list[Change]:
    """The settings that differ, and the inputs that changed in ways that may touch these events."""
    settings = [
        Change(key, *map(setting_text, values))
        for key, values in differing_settings(a, b).items()
        if key != "where"  # it chooses the events, and is no part of a method
    ]
    first = snapshot.at(a.read_revision)
    between = first.differing_runs(snapshot.at(b.read_revision))
    changes = []
    for name, tables in INPUTS.items():
        runs = [run for run in between if (run.kind == DECIDE) == (name == "decisions")]
        runs = [run for run in runs if any(_touches(snapshot, run, t, event_ids) for t in tables)]
        sides = [f"rev {side.read_revision}" for side in (a, b)]
        if name == "decisions":
            held = grouped(runs, first.is_current)
            sides = [
                ", ".join(f"rev {r.revision}" for r in held[n]) or "none" for n in (True, False)
            ]
        changes += [Change(name, *sides)] * bool(runs)
    return settings + changes


def decision_notes(snapshot: Snapshot, a: Run, b: Run, event_ids: Collection[str]) -> list[str]:
    first = snapshot.at(a.read_revision)
    lines = [
        f"Only {'A' if first.is_current(run) else 'B'} has revision {run.revision}: {run.summary}"
        for run in first.differing_runs(snapshot.at(b.read_revision))
        if run.kind == DECIDE and _touches(snapshot, run, "decisions", event_ids)
    ]
    return lines[:MOST_NOTES] + ["See `log` for more decisions."] * (len(lines) > MOST_NOTES)


def as_factors(changes: Sequence[Change], coupled: Iterable[Collection[str]]) -> list[Factor]:
    """One for each change, or each set of them that `coupled` ties together.

    An entry of `coupled` that ends in a dot stands for every key under it.
    """
    groups = [[change] for change in changes]
    for keys in coupled:
        prefixes = tuple(key for key in keys if key.endswith("."))
        tied = [g for g in groups if any(c.name in keys or c.name.startswith(prefixes) for c in g)]
        groups = [group for group in groups if group not in tied]
        groups += [[change for group in tied for change in group]] if tied else []
    return [
        Factor("input" if group[0].name in INPUTS else "setting", tuple(group))
        for group in sorted(groups, key=lambda group: group[0].name)
    ]


def _touches(snapshot: Snapshot, run: Run, table: str, event_ids: Collection[str]) -> bool:
    if table not in run.files:
        return False
    if "event_id" not in TABLES[table].arrow_schema.names:
        return True
    named = snapshot.read(table, run, columns=["event_id"])[0].unique().to_pylist()
    if table == "decisions" and all("revisions" in each for each in run.settings["decisions"]):
        return False  # they are on labels
    return not {None, *event_ids}.isdisjoint(named)
