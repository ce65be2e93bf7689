"""Takes any kind of run from its request to its commit, and replays it."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from operator import itemgetter

import pyarrow as pa

from quakeledger.access.lookup import begin_doubts, rejection_counts
from quakeledger.access.recordings import waveform_inputs
from quakeledger.catalog.draft import Draft
from quakeledger.catalog.folder import Folder
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.wording import counted
from quakeledger.runs.checkpoints import Checkpoints, lost_recordings
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.output import Output
from quakeledger.runs.overview import described, next_steps
from quakeledger.runs.request import Request
from quakeledger.schema.errors import InputError, NoResultError
from quakeledger.schema.execution import Execution
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.run import Plan, Run


@dataclass(frozen=True)
class Stored:
    """`new` is false when the catalogue already held this run, and nothing was added."""

    run: Run
    new: bool = False
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def note(self) -> str:
        run = self.run
        if not self.new:
            return f"Nothing new: revision {run.revision} already holds this run."
        name = f" as '{run.label}'" if run.label else ""
        return f"Stored{name} in revision {run.revision}: {run.summary}"

    def shown_as(self, result: Result) -> Result:
        notes = [self.note, *self.remarks, *result.notes]
        return replace(result, run=self.run, notes=notes, warnings=self.warnings + result.warnings)


def drive(kind: Kind, request: Request, work: Work | None = None) -> Result:
    """`commit`, for a kind that describes its results from the catalogue."""
    stored = commit(kind, request, work)
    now = request.snapshot.latest()
    doubts = begin_doubts(now, stored.run, before=request.snapshot)
    result, left_out = described(kind, now, stored.run), []
    for row in rejection_counts(now, stored.run).to_pylist():
        if row["code"] == "no_waveforms":
            result.notes.append(f"Passed over {counted(row['count'], 'event')} with no waveforms.")
        else:
            left_out.append(row)
    if left_out:
        title = "Left out (see the view `rejections`)"
        result.sections.append(Section(title, pa.Table.from_pylist(left_out)))
    result.sections.extend(next_steps(kind, stored.run, result))
    result.warnings.extend(_doubt_warnings(doubts()))
    return stored.shown_as(result)


def _doubt_warnings(doubts: list[Row]) -> Iterator[str]:
    """One for each kind of doubt."""
    for first, *rest in grouped(doubts, itemgetter("code")).values():
        where = ", ".join(filter(None, (first["event_id"], first["subject"])))
        more = f" The view `doubts` has {len(rest):,} more like it." if rest else ""
        yield f"{where}: {first['message']}.{more}"


def commit(kind: Kind, request: Request, work: Work | None = None) -> Stored:
    """Do the work and store it, unless the catalogue holds it. Pass `work` if it is at hand."""
    snapshot, hidden = request.snapshot, label_warnings(kind, request.snapshot, request.label)
    work = work or kind.prepare(request)
    plan = Plan(
        kind.name,
        request.label,
        request.settings,
        kind.algorithm,
        snapshot.revision,
        request.inputs,
        work.parents,
        work.seed,
        work.determinants,
    )
    held, lacked = snapshot.repeat_of(plan), set()
    if held and "waveform" in kind.reads:
        lacked = lost_recordings(snapshot.read("rejections", held))
    if held and not lacked:
        return Stored(held, warnings=work.warnings)
    # Only doing the work again shows whether a file that it lacked is back.
    checkpoints = Checkpoints(snapshot.store, plan, request.execution)
    with Draft(snapshot.store, replace(plan, supersedes=held.run_id if held else None)) as draft:
        output = Output(draft, checkpoints)
        summary = work.fill(output)
        if held and lacked <= output.lost:
            run, new = held, False
        elif kind.outcome and not output.count(kind.tables[0]):
            checkpoints.clear()
            failure = f"No event gave {kind.outcome}, so nothing was stored. What was left out:"
            raise NoResultError("\n".join([failure, *output.commonest_reasons, *work.warnings]))
        else:
            draft.add_inputs(waveform_inputs(snapshot, output.waveforms))
            run, new = draft.commit(summary)
    checkpoints.clear()
    snapshot.release()
    if resumed := checkpoints.resumed:
        output.notes.append(f"Resumed an interrupted run, with {counted(resumed, 'task')} done.")
    return Stored(run, new, output.notes if new else [], hidden + work.warnings + output.warnings)


def label_warnings(kind: Kind, snapshot: Snapshot, label: str | None) -> list[str]:
    """For hiding another kind's results. A kind may always take back a label that it had."""
    own, held = (kind.name, kind.continues), snapshot.labels.get(label or "")
    if held is None or held.kind in own:
        return []
    if not kind.takes_labels and not any(run.kind in own for run in snapshot.versions(str(label))):
        raise InputError(
            f"'{label}' holds the results of `{held.kind}`, which `{kind.name}` would replace. "
            "Give --as a new name."
        )
    return [
        f"'{label}' held the results of `{held.kind}`, which no longer show in the views. They are "
        f"kept as {held.reference}; see `sql --at {held.revision}`. To bring them back, "
        f"`retract {snapshot.revision + 1}` or repeat their run ({held.command}), and give this "
        "one another --as."
    ]


@contextmanager
def in_scratch(kind: Kind, request: Request) -> Iterator[tuple[Snapshot, Run, Output]]:
    """A request's work, in a catalogue that is then thrown away. The real one may be read-only."""
    plan = Plan(kind.name, request.label, request.settings, kind.algorithm, 0)
    with tempfile.TemporaryDirectory(prefix="quakeledger-scratch-") as path:
        scratch = Folder(path)
        with Draft(scratch, plan) as draft:
            output = Output(draft, Checkpoints(scratch, plan, request.execution))
            kind.prepare(request).fill(output)
            run, _ = draft.commit("scratch")
        yield Snapshot.of(scratch), run, output


@contextmanager
def recomputed(
    kind: Kind, snapshot: Snapshot, run: Run, execution: Execution
) -> Iterator[tuple[Snapshot, Run]]:
    """A run done again from its record."""
    request = Request.of_run(snapshot, run, replace(execution, use_cache=False))
    with in_scratch(kind, request) as (scratch, again, _):
        yield scratch, again
