"""How a kind of run declares itself. `kinds.py` lists the kinds, and `driver.py` runs them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compare.explainer import Explainer
from quakeledger.presentation.result import Result
from quakeledger.presentation.tree import Node
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.schema.run import Run
from quakeledger.schema.settings import Settings

Read = Literal["origin", "pick", "station", "waveform"]
RECORDINGS: tuple[Read, ...] = ("origin", "pick", "station", "waveform")


@dataclass(frozen=True)
class Work:
    """What a request comes to. `fill` writes the rows, and gives the log's one-line summary.

    `parents`, `determinants` and `seed` are those of the `Plan`.
    """

    fill: Callable[[Output], str]
    parents: Sequence[str] = ()
    determinants: str | None = None
    seed: int | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Kind:
    name: str
    # Raised whenever a change alters the results, so that stored ones are not reused.
    algorithm: int
    # From recorded settings and inputs alone, since it serves replays too.
    prepare: Callable[[Request], Work]
    # Beside `inputs`, `rejections` and `event_keys`.
    # The first with a station column lists the stations read.
    tables: tuple[str, ...]
    # What a row of the first table is, if a run without one has failed: "a hypocentre".
    outcome: str = ""
    method: type[Settings] | None = None
    # What a newer one of makes the results stale. So does a newer version of a source label.
    reads: tuple[Read, ...] = ()
    source_labels: Callable[[dict[str, Any]], Iterable[str]] = lambda settings: ()
    # Whether it may hide another kind's label, with a warning; and whose labels it carries on.
    takes_labels: bool = False
    continues: str = ""
    # What its command prints; the report shows the warnings of that.
    describe: Callable[[Snapshot, Run], Result] | None = None
    # Commands to suggest after a run over many events, with {} for its label, and what for.
    next_steps: tuple[tuple[str, str], ...] = ()
    # For `why`: more branches for an event, and whether the source labels' chains follow.
    evidence: Callable[[Snapshot, Run, str], list[Node]] = lambda snapshot, run, event_id: []
    traces_sources: bool = False
    # For `diff --explain` between two of its labels.
    explainer: Explainer | None = None
    # The methods paragraph, from the recorded settings as attributes.
    sentences: Callable[[Any], Iterable[str]] | None = None
    # For `review`: gives a function that computes one event's rows anew, on a `Trial`.
    previewer: Callable[[Snapshot, Run, str], Callable[[], Tables]] | None = None


def label_of(settings: dict[str, Any]) -> list[str]:
    """The `source_labels` of a kind that starts from one label."""
    return [settings["of"]]


def deferred(module: str, name: str) -> Callable[..., Any]:
    """A hook that is imported when called, so that a run loads only what it needs."""
    return lambda *arguments: getattr(import_module(module), name)(*arguments)
