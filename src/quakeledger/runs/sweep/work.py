"""A sweep's events and methods, cut into tasks that can be resumed."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import pyarrow as pa

from quakeledger.presentation.wording import counted, listed
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.kind import Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.spectral.evaluate import Evaluator, Fitting, fit_each, per_task
from quakeledger.runs.spectral.setups import Models, stored_models
from quakeledger.runs.sweep.grid import points
from quakeledger.runs.sweep.spreads import STATION_SCATTER, spread_tables
from quakeledger.schema.execution import no_progress
from quakeledger.schema.run import digest
from quakeledger.schema.settings import flatten, nest, validate
from quakeledger.schema.spectral_method import SpectralMethod
from quakeledger.schema.tables.sweeps import SWEEP_RESULTS
from quakeledger.workers import batches

EVENTS_PER_BLOCK = 1000


class Task(NamedTuple):
    """Points that share their spectra. A resumed run learns `sha256s` from the saved outcome."""

    points: Sequence[int]
    fittings: list[Fitting]
    sha256s: list[str]


def do_task(task: Task) -> Tables:
    outcomes = fit_each(task.fittings)
    results = [
        rows.append_column("point", pa.repeat(point + 1, len(rows)))
        for point, (rows, _, _) in zip(task.points, outcomes, strict=True)
    ]
    return {
        "results": pa.concat_tables(results),
        "rejections": _distinct([outcome.rejections for outcome in outcomes]),
        "read": pa.table({"sha256": pa.array(task.sha256s, pa.string())}),
    }


def _distinct(tables: Sequence[pa.Table]) -> pa.Table:
    rows = pa.concat_tables(tables)
    return rows.group_by(rows.column_names, use_threads=False).aggregate([])


def prepare(request: Request) -> Work:
    sweep = _Sweep(request, stored_models(request.snapshot, [request.settings], request.inputs))
    determinants = digest([each.determinants(sweep.methods) for each in sweep.evaluators])
    terms = [sweep.evaluators[0].setup(method).terms_run for method in sweep.methods]
    parents = [parent for each in sweep.evaluators for parent in each.parents]
    seed = next((each.fit.seed for each in sweep.methods if each.fit.solver == "genetic"), None)
    return Work(sweep.fill, [*parents, *(run.run_id for run in terms if run)], determinants, seed)


class _Sweep:
    """Events are taken in blocks, so that memory does not grow with their number."""

    def __init__(self, request: Request, models: Models) -> None:
        snapshot, settings, execution = request.snapshot, request.settings, request.execution
        self.grid = {axis["key"]: axis["values"] for axis in settings["vary"]}
        base = flatten(
            {key: settings[key] for key in settings.keys() & SpectralMethod.model_fields}
        )
        self.methods = [
            validate(SpectralMethod, nest(base | point), "the sweep")
            for point in settings["points"]
        ]
        origin = settings["origin"]
        event_ids = request.events(origin)["event_id"].to_pylist()
        # A measured kappa ties each event's fits to every other event.
        together = any(method.path.kappa_s == "measured" for method in self.methods)
        self._blocks = batches(event_ids, len(event_ids) if together else EVENTS_PER_BLOCK)
        quiet = replace(execution, progress=no_progress)
        self.evaluators = [
            Evaluator(snapshot, b, quiet, origin, models=models) for b in self._blocks
        ]

    def fill(self, output: Output) -> str:
        """It can be called once."""
        for number, event_ids in enumerate(self._blocks):
            # Dropping each evaluator lets its spectra go.
            outcomes = list(self._outcomes(self.evaluators.pop(0), number, output))
            output.write("rejections", _distinct([tables["rejections"] for tables in outcomes]))
            output.waveforms.update(*(tables["read"]["sha256"].to_pylist() for tables in outcomes))
            self._write(output, event_ids, pa.concat_tables(t["results"] for t in outcomes))
        events = counted(output.count("sweep_spreads") // len(STATION_SCATTER), "event")
        return f"{len(self.methods)} methods on {events}, varying {listed(list(self.grid))}"

    def _outcomes(self, evaluator: Evaluator, block: int, output: Output) -> Iterator[Tables]:
        spectra_keys = [evaluator.spectra_key(method) for method in self.methods]
        by_spectra = sorted(range(len(self.methods)), key=spectra_keys.__getitem__)
        size = per_task(len(self._blocks[block]))
        groups = [
            group
            for _, sharing in groupby(by_spectra, spectra_keys.__getitem__)
            for group in batches(list(sharing), size)
        ]

        def task(index: int) -> Task:
            methods = [self.methods[point] for point in groups[index]]
            spectra = evaluator.spectra(methods[0])
            fittings = [Fitting(spectra, evaluator.setup(method).fit) for method in methods]
            return Task(groups[index], fittings, sorted(evaluator.waveform_sha256s))

        name = "Sweeping" + (f" ({block + 1} of {len(self._blocks)})" if self._blocks[1:] else "")
        return output.map(do_task, [str([block, group]) for group in groups], task, name)

    def _write(self, output: Output, event_ids: Sequence[str], results: pa.Table) -> None:
        if not len(results):
            return
        results = results.sort_by([("point", "ascending"), ("event_id", "ascending")])
        texts = pa.array(["", *map(json.dumps, points(self.grid))])
        results = results.append_column("settings", texts.take(results["point"]))
        output.write("sweep_results", results.select([c.name for c in SWEEP_RESULTS.own_columns]))
        found = set(results["event_id"].to_pylist())
        for table, rows in spread_tables(self.grid, [e for e in event_ids if e in found], results):
            output.write(table, rows)
