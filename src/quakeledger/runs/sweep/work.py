"""A sweep's events and methods, cut into tasks that can be resumed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import pyarrow as pa

from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.kind import Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.spectral.evaluate import Evaluator, Fitting, fit_each, per_task
from quakeledger.runs.spectral.setups import Models, stored_models
from quakeledger.runs.sweep.grid import grid_of, methods_of
from quakeledger.runs.sweep.results import distinct, summary_line, write_results
from quakeledger.schema.execution import no_progress
from quakeledger.schema.run import digest
from quakeledger.schema.spectral_method import SpectralMethod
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
        "rejections": distinct([outcome.rejections for outcome in outcomes]),
        "read": pa.table({"sha256": pa.array(task.sha256s, pa.string())}),
    }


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
        self.grid = grid_of(settings)
        self.methods = methods_of(SpectralMethod, settings)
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
        for number in range(len(self._blocks)):
            # Dropping each evaluator lets its spectra go.
            outcomes = list(self._outcomes(self.evaluators.pop(0), number, output))
            output.write("rejections", distinct([tables["rejections"] for tables in outcomes]))
            output.waveforms.update(*(tables["read"]["sha256"].to_pylist() for tables in outcomes))
            write_results(output, self.grid, pa.concat_tables(t["results"] for t in outcomes))
        return summary_line(output, self.grid)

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
