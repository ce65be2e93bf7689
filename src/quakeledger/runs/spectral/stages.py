"""A run's work as batches and tasks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from quakeledger.access.listings import Listing
from quakeledger.access.recordings import Recordings
from quakeledger.compute.spectral.fitting import fit_spectra
from quakeledger.compute.spectral.observations import FitSetup
from quakeledger.compute.spectral.sites import Codes, record_kappas, station_kappas
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.spectral.events import ChosenEvents, Event
from quakeledger.runs.spectral.measuring import MeasureTask
from quakeledger.runs.spectral.paths import Recorded
from quakeledger.runs.spectral.setups import SpectraSetup
from quakeledger.schema.execution import Execution
from quakeledger.workers import dwindling, map_tasks

EVENTS_PER_MEASURE = 50
EVENTS_PER_FIT = 100


class FitTask(NamedTuple):
    spectra: pa.Table
    setup: FitSetup


def fit_task(task: FitTask) -> Tables:
    return fit_spectra(*task)


def measure_batches(events: Sequence[Event]) -> list[Sequence[Event]]:
    """Events with nothing to read cost nothing, so they all join the first batch."""
    first, *rest = dwindling([e for e in events if not e.problem], EVENTS_PER_MEASURE) or [[]]
    return [[*first, *(event for event in events if event.problem)], *rest] if events else []


def measure_tasks(
    selection: ChosenEvents,
    work: Sequence[Sequence[Event]],
    setup: SpectraSetup,
    fit: FitSetup | None,
) -> Callable[[int], MeasureTask]:
    """Gives a function from a batch's number to its task."""
    located = [event for batch in work for event in batch if not event.problem]
    start = min((event.start for event in located), default=0.0)
    stop = max((event.stop for event in located), default=0.0)
    recordings = Recordings(selection.snapshot, between=(start, stop))

    return lambda number: MeasureTask(recorded(selection, recordings, work[number]), setup, fit)


def recorded(selection: ChosenEvents, recordings: Recordings, events: Sequence[Event]) -> Recorded:
    listings = [
        Listing(e.time) if e.problem else recordings.listing(e.start, e.stop, e.time)
        for e in events
    ]
    return Recorded(events, listings, selection.picks.rows_of(e.event_id for e in events))


def _kappa_task(task: FitTask) -> list[tuple[Codes, float]]:
    return record_kappas(*task)


def with_measured_kappas(
    setup: FitSetup, spectra: Sequence[pa.Table], execution: Execution
) -> FitSetup:
    """The setup with each station's kappa, if its method measures them."""
    if setup.method.path.kappa_s != "measured":
        return setup
    tasks = [FitTask(batch, setup) for batch in spectra]
    found = map_tasks(_kappa_task, tasks, execution, "Measuring kappa")
    return replace(setup, kappas_s=station_kappas(record for batch in found for record in batch))
