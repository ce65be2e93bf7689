"""Evaluates methods in memory, committing nothing: for explained differences and sweeps."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from quakeledger.access.hypocentres import choose_origins
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.spectral.observations import FIT_INPUTS, FitSetup
from quakeledger.runs.spectral import reuse, stages
from quakeledger.runs.spectral.events import ChosenEvents, Event
from quakeledger.runs.spectral.measuring import measure
from quakeledger.runs.spectral.setups import Models, Setup, SpectraSetup, stored_models
from quakeledger.schema.arrow import as_rows
from quakeledger.schema.execution import Execution
from quakeledger.schema.rejected import Rejected
from quakeledger.schema.run import digest
from quakeledger.schema.spectral_method import SpectralMethod
from quakeledger.schema.tables.spectral import SPECTRA
from quakeledger.workers import map_tasks

StationSet = Collection[tuple[str, str, str]]
KEPT_BYTES = 512 * 2**20
EVENT_FITS_PER_TASK = 200
MAX_METHODS_PER_TASK = 16


class Evaluation(NamedTuple):
    """Rows with the columns of the views, but for label, run_id and revision."""

    source_parameters: pa.Table
    fits: pa.Table
    rejections: pa.Table


class Spectra(NamedTuple):
    """Batches of whole events with the columns that a fit reads, and what was left out."""

    batches: list[pa.Table]
    rejections: pa.Table

    def only(self, stations: StationSet) -> "Spectra":
        """`stations` holds (event_id, network, station)."""

        def kept(batch: pa.Table) -> np.ndarray:
            names = zip(*batch.select(FIT_INPUTS[:3]).to_pydict().values(), strict=True)
            return np.array([name in stations for name in names], bool)

        return self._replace(batches=[batch.filter(kept(batch)) for batch in self.batches])


def fit_batches(spectra: Spectra, setup: FitSetup, execution: Execution) -> Evaluation:
    """Needs no store, and its arguments can be pickled."""
    setup = stages.with_measured_kappas(setup, spectra.batches, execution)
    tasks = [stages.FitTask(batch, setup) for batch in spectra.batches]
    parts = list(map_tasks(stages.fit_task, tasks, execution, "Fitting"))
    events, fits, rejections = ([part[name] for part in parts] for name in Evaluation._fields)
    return Evaluation(*map(pa.concat_tables, (events, fits, [spectra.rejections, *rejections])))


class Evaluator:
    """Any method's results for some events, exactly as a run would store them.

    Spectra come from the store where it has them, and else from the waveforms; recent ones are
    kept. `origin` is a label of origins.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        event_ids: Collection[str],
        execution: Execution,
        origin: str | None = None,
        models: Models | None = None,
    ) -> None:
        self._snapshot, self._execution = snapshot, execution
        self._selection = ChosenEvents(
            snapshot, choose_origins(snapshot, event_ids, origin), origin
        )
        self._models = models or stored_models(snapshot, [])
        self._events: dict[tuple[str, str], list[Event]] = {}
        self._kept: dict[str, Spectra] = {}
        self.waveform_sha256s: set[str] = set()

    def setup(self, method: SpectralMethod) -> Setup:
        return Setup.of(self._snapshot, method, self._models)

    def spectra_key(self, method: SpectralMethod) -> str:
        """Equal for methods that share their spectra for these events."""
        return digest([event.spectra_key for event in self._events_for(self.setup(method).spectra)])

    def spectra(self, method: SpectralMethod) -> Spectra:
        key = self.spectra_key(method)
        spectra = self._kept.pop(key, None) or self._gather(self.setup(method).spectra)
        while sum(b.nbytes for kept in self._kept.values() for b in kept.batches) > KEPT_BYTES:
            del self._kept[next(iter(self._kept))]
        self._kept[key] = spectra
        return spectra

    def determinants(self, methods: Iterable[SpectralMethod]) -> str:
        """A digest of all that these methods' results depend on."""
        return digest([[self.spectra_key(each), self.setup(each).fit_key] for each in methods])

    @property
    def parents(self) -> list[str]:
        """The runs behind the origins, picks and recordings of the methods seen so far."""
        return sorted(self._selection.parents)

    def _events_for(self, setup: SpectraSetup) -> list[Event]:
        key = setup.key(True), setup.key(False)
        if key not in self._events:
            self._events[key] = self._selection.events(setup)
        return self._events[key]

    def _gather(self, setup: SpectraSetup) -> Spectra:
        snapshot, events = self._snapshot, self._events_for(setup)
        keys = {event.event_id: event.spectra_key for event in events if self._execution.use_cache}
        lent = reuse.lenders(snapshot, "spectra_key", keys)
        batches = list(reuse.StoredSpectra(snapshot, lent))
        rejections = [Rejected("spectrum").table(), *reuse.lent_spectrum_rejections(snapshot, lent)]
        read = list(reuse.lent_keys(snapshot, lent))

        stored = {event_id for event_ids in lent.values() for event_id in event_ids}
        missing = [event for event in events if event.event_id not in stored]
        work = stages.measure_batches(missing)
        tasks = map(stages.measure_tasks(self._selection, work, setup, None), range(len(work)))
        for tables in map_tasks(measure, tasks, self._execution, "Measuring spectra", len(work)):
            batches.append(tables["spectra"].select(FIT_INPUTS))
            rejections.append(tables["rejections"])
            read.append(tables["spectral_keys"])
        for table in read:
            self.waveform_sha256s.update(*table["waveform_sha256s"].to_pylist())
        return Spectra(batches or [as_rows(SPECTRA, {})], pa.concat_tables(rejections))


class Fitting(NamedTuple):
    spectra: Spectra
    setup: FitSetup


def per_task(n_events: int) -> int:
    """How many methods make a task worth sending to a worker."""
    return max(1, min(MAX_METHODS_PER_TASK, EVENT_FITS_PER_TASK // n_events))


def fit_each(task: list[Fitting]) -> list[Evaluation]:
    """Without the stations' fits, which would be most of what a worker sends back."""
    results = (fit_batches(*fitting, Execution(jobs=1)) for fitting in task)
    return [result._replace(fits=result.fits.schema.empty_table()) for result in results]
