"""The work of a spectral run.

Each event has two keys. Where an earlier run holds its fit key, all its rows are borrowed; where
one holds its spectra key, the spectra are borrowed and fitted anew; else its waveforms are read.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.spectral.observations import FIT_INPUTS, FitSetup
from quakeledger.presentation.wording import counted
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.kind import Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.spectral import reuse, stages
from quakeledger.runs.spectral.events import ChosenEvents
from quakeledger.runs.spectral.measuring import measure
from quakeledger.runs.spectral.paths import is_named
from quakeledger.runs.spectral.setups import ALGORITHM, Setup, stored_models
from quakeledger.schema.errors import suggest
from quakeledger.schema.run import Run, digest
from quakeledger.schema.spectral_method import SpectralMethod

_RESULT_TABLES = ("spectra", "fits", "source_parameters", "rejections")


def prepare(request: Request) -> Work:
    snapshot, method = request.snapshot, request.method(SpectralMethod)
    setup = Setup.of(snapshot, method, stored_models(snapshot, [request.settings], request.inputs))
    work = _Division(request, setup)
    seed = method.fit.seed if method.fit.solver == "genetic" else None
    warnings = [*setup.warnings, *_idle_patterns(snapshot, method.stations.exclude)]
    return Work(work.fill, work.parents, digest(work.fit_keys), seed, warnings)


def _idle_patterns(snapshot: Snapshot, patterns: Sequence[str]) -> Iterator[str]:
    sql = "SELECT DISTINCT network, station, location, channel[:-2] FROM waveforms"
    recorded = snapshot.query(sql).to_pylist() if patterns else []
    for pattern in patterns:
        if not any(is_named(pattern, *row.values()) for row in recorded):
            yield (
                f"stations.exclude has '{pattern}', which matches no recording. "
                f"{suggest(pattern, {row['station'] for row in recorded})} To leave a station "
                "out of one event, use `exclude --event`."
            )


class _Division:
    """What a run has to do for each of its events."""

    def __init__(self, request: Request, setup: Setup) -> None:
        self.snapshot, self.setup, self.execution = request.snapshot, setup, request.execution
        origin = request.settings["origin"]
        origins, known, self._inherited = request.events(origin), {}, set[str]()
        previous = self.snapshot.labels.get(request.label or "")
        is_update = previous and (previous.settings, previous.algorithm) == (
            request.settings,
            ALGORITHM,
        )
        if previous and is_update and self.execution.use_cache:
            known = reuse.unchanged_keys(self.snapshot, previous)
            self._inherited.update(previous.parents if known else ())
        event_ids = origins["event_id"].to_pylist()
        new = origins.filter([name not in known for name in event_ids]) if known else origins
        self._selection = ChosenEvents(self.snapshot, new, origin)
        self._digested = self._selection.events(setup.spectra)
        known |= {event.event_id: event.spectra_key for event in self._digested}
        self._divide({event_id: known[event_id] for event_id in event_ids})

    def _divide(self, spectra_keys: dict[str, str]) -> None:
        """Sorts the events into finished ones, those to fit again and those to measure."""
        setup = self.setup
        # A measured kappa ties each event's fits to every other event.
        shared = digest([setup.fit_key, setup.measures_kappa and spectra_keys])
        self.fit_keys = {name: digest([key, shared])[:32] for name, key in spectra_keys.items()}

        self._finished = self._lenders("fit_key", self.fit_keys)
        if setup.measures_kappa and len(_event_ids(self._finished)) < len(spectra_keys):
            self._finished = {}
        done = _event_ids(self._finished)
        rest = {name: key for name, key in spectra_keys.items() if name not in done}
        self._to_refit = self._lenders("spectra_key", rest)
        done |= _event_ids(self._to_refit)
        self._to_measure = [event for event in self._digested if event.event_id not in done]

    def _lenders(self, column: str, keys: dict[str, str]) -> reuse.Lent:
        return reuse.lenders(self.snapshot, column, keys) if self.execution.use_cache else {}

    def _run(self, revision: int) -> Run:
        return self.snapshot.runs[revision - 1]

    @property
    def parents(self) -> list[str]:
        lenders = [self._run(revision) for revision in (*self._finished, *self._to_refit)]
        runs = filter(None, [*lenders, self.setup.terms_run])
        return sorted(self._selection.parents | self._inherited | {run.run_id for run in runs})

    def fill(self, output: Output) -> str:
        for lent, tables, what in (
            (self._finished, _RESULT_TABLES, "results"),
            (self._to_refit, ["spectra"], "spectra"),
        ):
            for (revision, event_ids), table in product(lent.items(), tables):
                output.borrow(table, self._run(revision), event_ids)
            if lent:
                count = counted(len(_event_ids(lent)), "event")
                output.notes.append(f"Reused the stored {what} of {count}.")
        output.write_all(map(self._with_fit_keys, self._new_rows(output)))
        events, unrecorded = output.count("source_parameters"), output.codes["no_waveforms"]
        tried = len(self.fit_keys) - unrecorded
        return (
            f"{f'{events:,} of ' * (events != tried)}{counted(tried, 'event')}, "
            f"{counted(output.count('fits'), 'fit')}, "
            f"{counted(output.codes.total() - unrecorded, 'rejection')}"
        )

    def _new_rows(self, output: Output) -> Iterator[Tables]:
        snapshot, setup = self.snapshot, self.setup
        for lent in (self._finished, self._to_refit):
            yield from ({"spectral_keys": rows} for rows in reuse.lent_keys(snapshot, lent))
        for rows in reuse.lent_spectrum_rejections(snapshot, self._to_refit):
            yield {"rejections": rows}
        stored = reuse.StoredSpectra(snapshot, self._to_refit)
        names = [digest(event_ids) for _, event_ids in stored.batches]
        if not setup.measures_kappa:
            yield from self._measure(setup.fit, output)
            yield from _fit(stored, names, setup.fit, output)
            return
        spectra = list(stored)
        for tables in self._measure(None, output):
            spectra.append(tables["spectra"].select(FIT_INPUTS))
            names.append(digest(tables["spectral_keys"]["event_id"].to_pylist()))
            yield tables
        fit = stages.with_measured_kappas(setup.fit, spectra, self.execution)
        yield from _fit(
            spectra, [digest([n, list(fit.kappas_s.items())]) for n in names], fit, output
        )

    def _measure(self, fit: FitSetup | None, output: Output) -> Iterator[Tables]:
        work = stages.measure_batches(self._to_measure)
        task = stages.measure_tasks(self._selection, work, self.setup.spectra, fit)
        names = [digest([event.spectra_key for event in batch]) for batch in work]
        return output.map(measure, names, task, "Measuring spectra")

    def _with_fit_keys(self, tables: Tables) -> Tables:
        if (keys := tables.get("spectral_keys")) is None:
            return tables
        fit_keys = pa.array([self.fit_keys[e] for e in keys["event_id"].to_pylist()], pa.string())
        keys = keys.drop_columns("fit_key").append_column("fit_key", fit_keys)
        return tables | {"spectral_keys": keys}


def _fit(
    spectra: reuse.StoredSpectra | list[pa.Table],
    names: Sequence[str],
    setup: FitSetup,
    output: Output,
) -> Iterator[Tables]:
    def task(number: int) -> stages.FitTask:
        return stages.FitTask(spectra[number], setup)

    return output.map(stages.fit_task, names, task, "Fitting spectra")


def _event_ids(lent: reuse.Lent) -> set[str]:
    return set().union(*lent.values())
