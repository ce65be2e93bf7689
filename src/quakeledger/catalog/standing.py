"""What retractions and decisions make of the log: which runs count, and under which names."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from quakeledger.schema.decisions import DECIDE, RETRACT
from quakeledger.schema.run import Run

# The revision and event_id of stored rows, and perhaps the file or origin that singles some out.
Stored = tuple[int, str, str | None]


class Standing:
    """`runs` bear their present labels. `moved` gives, by table, the event that rows now show."""

    def __init__(self, log: Sequence[Run]) -> None:
        self.runs = list(log)
        self.retracted_by: dict[int, int] = {}
        self.hidden: set[int] = set()
        self.former_labels: dict[int, list[str | None]] = defaultdict(list)
        self.moved: dict[str, dict[Stored, str]] = defaultdict(dict)
        for run in reversed(log):
            if run.kind == RETRACT and run.revision not in self.retracted_by:
                self.retracted_by[run.settings["revision"]] = run.revision
        for run in log:
            if run.kind == DECIDE and run.revision not in self.retracted_by:
                for decision in run.settings["decisions"]:
                    self._apply(decision)

    def _apply(self, decision: dict[str, Any]) -> None:
        for revision in decision.get("revisions", ()):
            if decision["action"] == "hide":
                self.hidden.add(revision)
            else:
                run = self.runs[revision - 1]
                self.former_labels[revision].append(run.label)
                self.runs[revision - 1] = replace(run, label=decision["target"])
        for move in decision.get("moves", ()):
            for table in move["tables"]:
                _move(self.moved[table], move, decision["other"], decision["event_id"])


def _move(moved: dict[Stored, str], move: dict[str, Any], old: str, new: str) -> None:
    """Rows that an earlier decision brought to `old` go along."""
    revision, items = move["revision"], move["items"]
    brought = [key for key, event_id in moved.items() if event_id == old and key[0] == revision]
    for key in [*brought, *({(revision, old, None)} - moved.keys())]:
        if items is None or key[2] in items:
            moved[key] = new
        elif key[2] is None:
            for item in items:
                moved.setdefault((revision, key[1], item), new)
