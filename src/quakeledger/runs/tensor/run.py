"""The work of a tensor run."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

import pyarrow as pa

from quakeledger.access.hypocentres import choose_origins
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.kind import Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.tensor import ALGORITHM
from quakeledger.runs.tensor.jobs import Jobs, Stations
from quakeledger.runs.tensor.models import Model, check_models, setup_warnings, stored_models
from quakeledger.runs.tensor.work import Task, solve_event
from quakeledger.runs.updates import reuse_unchanged
from quakeledger.schema.execution import Execution
from quakeledger.schema.run import Run, digest
from quakeledger.schema.settings import recorded_method
from quakeledger.schema.tables.tensors import MOMENT_TENSORS
from quakeledger.schema.tensor_method import TensorMethod
from quakeledger.workers import local_cores, map_tasks


class _Tasks:
    """The events of a run, and the task for each."""

    def __init__(
        self,
        snapshot: Snapshot,
        method: TensorMethod,
        models: Sequence[Model],
        events: pa.Table,
        execution: Execution,
        stations: Stations | None = None,
    ) -> None:
        check_models(method, models)
        self.jobs = Jobs(snapshot, method, events, stations)
        self._method, self._models = method, {model.name: model.content for model in models}
        self._cache = snapshot.store.cache_folder / "greens" if execution.use_cache else None
        # Cores that no event takes go to the Green's functions.
        cores = 1 if execution.scheduler else execution.jobs or local_cores()
        self.keys, recorded = [], 0
        for index in range(len(events)):
            self.keys.append(self.jobs.key(job := self.jobs[index]))
            recorded += bool(job.instruments)
        self._threads = max(1, cores // max(recorded, 1))

    def task(self, index: int) -> Task:
        return Task(self.jobs[index], self._method, self._models, self._cache, self._threads)

    def fill(self, request: Request, output: Output) -> str:
        event_ids = [event["event_id"] for event in self.jobs.events]
        keys = dict(zip(event_ids, self.keys, strict=True))
        done = reuse_unchanged(request, output, ALGORITHM, keys)
        rest = [index for index, event_id in enumerate(event_ids) if event_id not in done]
        names = [self.keys[index] for index in rest]
        solved, tried = 0, len(keys)
        if done:
            kept = request.snapshot.read("moment_tensors", request.label, event_ids=done)
            solved = len(kept["event_id"].unique())
        for tables in output.map(solve_event, names, lambda n: self.task(rest[n]), "Inverting"):
            output.write_all([tables])
            solved += "moment_tensors" in tables
        events = "1 event" if tried == 1 else f"{solved} of {tried} events"
        return f"moment tensor{'s' * (solved > 1)} of {events}; {output.codes.total()} left out"


def prepare(request: Request, models: Sequence[Model] = ()) -> Work:
    method = request.method(TensorMethod)
    models = models or stored_models(request.snapshot, request.settings)
    tasks = _Tasks(
        request.snapshot, method, models, request.events(method.origin), request.execution
    )
    warnings = setup_warnings(method, models, tasks.jobs.stations_seen)
    parents = sorted(tasks.jobs.parents)
    return Work(
        partial(tasks.fill, request), parents, digest(tasks.keys), method.search.seed, warnings
    )


def previewer(trial: Snapshot, run: Run, event_id: str) -> Callable[[], Tables]:
    method, models = recorded_method(TensorMethod, run.settings), stored_models(trial, run.settings)
    events = choose_origins(trial, [event_id], method.origin)
    return lambda: solve_event(_Tasks(trial, method, models, events, Execution()).task(0))


def evaluate(
    snapshot: Snapshot,
    method: TensorMethod,
    models: Sequence[Model],
    event_ids: Collection[str],
    execution: Execution,
    stations: Stations | None = None,
) -> pa.Table:
    """The preferred row of `moment_tensors` for each event that gives one. Nothing is committed.

    `stations` limits an event to some (network, station) pairs.
    """
    events = choose_origins(snapshot, event_ids, method.origin)
    work = _Tasks(snapshot, method, models, events, execution, stations)
    tasks = map(work.task, range(len(events)))
    outcomes = map_tasks(solve_event, tasks, execution, "Inverting", len(events))
    trials = [tables["moment_tensors"] for tables in outcomes if "moment_tensors" in tables]
    empty = MOMENT_TENSORS.own_schema.empty_table()
    return pa.concat_tables([empty, *(each.filter(each["preferred"]) for each in trials)])
