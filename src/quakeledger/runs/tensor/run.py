"""The work of a tensor run."""

from collections.abc import Collection, Sequence

import pyarrow as pa

from quakeledger.access.hypocentres import choose_origins
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.runs.kind import Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.tensor.jobs import Jobs, Stations
from quakeledger.runs.tensor.models import Model, check_models, setup_warnings, stored_models
from quakeledger.runs.tensor.work import Task, solve_event
from quakeledger.schema.execution import Execution
from quakeledger.schema.run import digest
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

    def fill(self, output: Output) -> str:
        solved, tried = 0, len(self.keys)
        for tables in output.map(solve_event, self.keys, self.task, "Inverting"):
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
    return Work(tasks.fill, parents, digest(tasks.keys), method.search.seed, warnings)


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
