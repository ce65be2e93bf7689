"""The stations behind each of two results."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compare.explain.explanation import Change, Factor
from quakeledger.presentation.wording import listed
from quakeledger.schema.decisions import BY_DECISION
from quakeledger.schema.run import Run

# Event, network and station.
Site = tuple[str, str, str]


def sites(snapshot: Snapshot, run: Run, table: str, condition: str = "true") -> set[Site]:
    rows = snapshot.query(
        f"SELECT DISTINCT event_id, network, station FROM {snapshot.relation(table, run)} "
        f"WHERE {condition}"
    )
    return set(zip(*rows.to_pydict().values(), strict=True))


@dataclass(frozen=True)
class StationSets:
    a: set[Site]
    b: set[Site]

    @classmethod
    def of(
        cls, snapshot: Snapshot, a: Run, b: Run, table: str, condition: str = "true"
    ) -> "StationSets":
        """A station that a decision took from one side counts on both, so that its effect is put
        on the decision.
        """
        first, second = (sites(snapshot, run, table, condition) for run in (a, b))
        lost = [sites(snapshot, run, "rejections", f"code = '{BY_DECISION}'") for run in (a, b)]
        return cls(first | (lost[0] & second), second | (lost[1] & first))

    def of_events(self, event_ids: Collection[str]) -> "StationSets":
        wanted = set(event_ids)
        return StationSets(*({s for s in side if s[0] in wanted} for side in (self.a, self.b)))

    def split(
        self, changes: Sequence[Change], choosing: tuple[str, ...]
    ) -> tuple[Factor | None, list[Change]]:
        """The station set as a factor, if it differs, and the changes that are no part of it.

        Its values are stations per event. Settings whose keys start as in `choosing` act only by
        choosing stations.
        """
        # Where only decisions differ, a station that came or went did so through them.
        if self.a == self.b or [change.name for change in changes] == ["decisions"]:
            return None, list(changes)
        n_events = len({event_id for event_id, _, _ in self.a | self.b})
        counts = Change(
            "station set", *(f"{len(side) / n_events:.3g}" for side in (self.a, self.b))
        )
        own = [change for change in changes if change.name.startswith(choosing)]
        return Factor("stations", (counts, *own)), [c for c in changes if c not in own]

    def notes(self, snapshot: Snapshot, a: Run, b: Run) -> list[str]:
        """Which stations only one side has, and why the other left them out."""
        cases = (("A", self.a - self.b, "B", b), ("B", self.b - self.a, "A", a))
        named = [
            f"Only in {letter}: {listed(_names(own), most=4)} "
            f"({other}: {_reasons(snapshot, run, own)})."
            for letter, own, other, run in cases
            if own
        ]
        return [" ".join(["Other factors are judged on shared stations.", *named])] if named else []


def _names(chosen: set[Site]) -> list[str]:
    counts = Counter(station for _, _, station in sorted(chosen))
    return [name for name, _ in counts.most_common()]


def _reasons(snapshot: Snapshot, run: Run, missing: set[Site]) -> str:
    rows = snapshot.read("rejections", run, columns=["event_id", "network", "station", "code"])
    codes = {
        row[:3]: row[3] for row in sorted(zip(*rows.to_pydict().values(), strict=True), key=str)
    }
    counts = Counter(codes.get(site, "not read") for site in sorted(missing))
    return listed([code for code, _ in counts.most_common()])
