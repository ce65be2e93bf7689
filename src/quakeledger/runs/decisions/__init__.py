"""An analyst's decisions: each is a commit with its reason and its author."""

import getpass
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.store import Store
from quakeledger.presentation.wording import listed
from quakeledger.runs.driver import Stored, commit
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.schema.decisions import DECIDE, decision_row
from quakeledger.schema.errors import InputError
from quakeledger.schema.reported import Priority
from quakeledger.schema.rows import Row
from quakeledger.schema.run import digest

MAX_REASON_LENGTH = 2000
# Gives decisions as the JSON that a run records. It may add to the list of warnings.
Propose = Callable[[Snapshot, list[str]], Iterable[Row]]


def grounds(reason: str, author: str | None) -> Row:
    author = author or os.environ.get("QUAKELEDGER_AUTHOR")
    with suppress(KeyError, OSError):
        author = author or getpass.getuser()
    stated = {"reason": " ".join(reason.split()), "author": " ".join((author or "unknown").split())}
    for name, text in stated.items():
        if not 0 < len(text) <= MAX_REASON_LENGTH or not text.isprintable():
            raise InputError(f"Give the {name} in 1 to {MAX_REASON_LENGTH:,} printable characters.")
    return stated


def decide(store: Store, propose: Propose, reason: str, author: str | None) -> Stored:
    stated, warnings = grounds(reason, author), list[str]()
    store.description()  # before the lock, which would make a catalogue
    with store.writing():
        snapshot = store.snapshot()
        settings = {"decisions": list(propose(snapshot, warnings))} | stated
        stored = commit(KIND, Request(snapshot, None, settings))
    stored.warnings.extend(warnings)
    return stored


def rows_of(decisions: Sequence[Row], stated: Row) -> dict[str, list[Row]]:
    rows = [decision_row(decision) | stated for decision in decisions]
    return {"decisions": rows, "picks": [_pick(row) for row in rows if row["action"] == "pick"]}


def _pick(decision: Row) -> Row:
    codes = {name: decision[name] for name in ("event_id", "network", "station", "wave")}
    pick = codes | {"phase": decision["wave"], "time": decision["start_time"], "weight": 1.0}
    pick["polarity"] = decision.pop("polarity", None)
    return pick | {"pick_id": digest(pick)[:16], "priority": Priority.DECIDED.value}


def _prepare(request: Request) -> Work:
    settings, decisions = request.settings, request.settings["decisions"]
    stated = {name: settings[name] for name in ("reason", "author")}

    def fill(output: Output) -> str:
        for table, rows in rows_of(decisions, stated).items():
            output.write(table, rows)
        what = listed([decision["summary"] for decision in decisions])
        return f"{what} ({stated['author']}): {stated['reason']}"

    # After another decision, the same one is no repeat: it may undo that.
    others = [r for r in request.snapshot.in_force if r.kind == DECIDE and r.settings != settings]
    return Work(fill, determinants=others[-1].run_id if others else "first")


KIND = Kind(DECIDE, 1, _prepare, ("decisions", "picks"))
