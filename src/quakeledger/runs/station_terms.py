"""The `station-terms` run: each station's mean departure from the sources of a sequence."""

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.spectral.sites import Residuals, source_residuals, station_terms
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.wording import counted
from quakeledger.runs.driver import drive
from quakeledger.runs.kind import Kind, Work, label_of
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.spectral.reuse import StoredSpectra
from quakeledger.runs.spectral.setups import method_of
from quakeledger.runs.spectral.stages import FitTask
from quakeledger.runs.spectral.stored import stored_setup
from quakeledger.schema.errors import InputError, NoResultError
from quakeledger.schema.execution import Execution
from quakeledger.schema.run import Run
from quakeledger.workers import map_tasks


def run_station_terms(request: Request, source: str, min_events: int) -> Result:
    if min_events < 2:
        raise InputError(
            f"--min-events is {min_events}, but one event cannot tell a station from its path. "
            "Give 2 or more."
        )
    fitted, label = request.snapshot.version(source), request.label
    if label == fitted.label:
        raise InputError(f"--as '{label}' would replace the results themselves. Give a new label.")
    method = method_of(fitted)
    request.settings = {"of": fitted.reference, "min_events": min_events}
    request.settings |= {"wave": method.wave, "components": method.components}
    return drive(KIND, request)


def _prepare(request: Request) -> Work:
    fitted, least = request.snapshot.version(request.settings["of"]), request.settings["min_events"]

    def fill(output: Output) -> str:
        terms = _estimate(request.snapshot, fitted, least, request.execution)
        if not len(terms):
            raise NoResultError(
                f"No station of '{fitted.label}' shares {least} fitted events with other stations, "
                "so nothing was stored. Use a longer sequence, or lower --min-events."
            )
        output.write("station_terms", terms)
        return f"terms of {counted(len(terms), 'instrument')} from {fitted.reference}"

    return Work(fill, [fitted.run_id])


def _residuals(task: FitTask) -> Residuals:
    return source_residuals(*task)


def _estimate(snapshot: Snapshot, fitted: Run, min_events: int, execution: Execution) -> pa.Table:
    setup = stored_setup(snapshot, fitted)
    event_ids = snapshot.read("source_parameters", fitted, columns=["event_id"])[0].to_pylist()
    spectra = StoredSpectra(snapshot, {fitted.revision: sorted(event_ids)})
    tasks = (FitTask(batch, setup) for batch in spectra)
    parts = map_tasks(_residuals, tasks, execution, "Fitting events", len(spectra.batches))
    return station_terms(list(parts), setup, min_events)


def _describe(snapshot: Snapshot, run: Run) -> Result:
    terms = snapshot.query(f"FROM {snapshot.relation('station_terms', run)} ORDER BY ALL")
    shown = snapshot.query(
        """SELECT concat_ws('.', network, station, location, instrument) AS instrument, n_events,
                  round(mw_term, 3) AS mw_term, round(mw_term_error, 3) AS "+-",
                  round(10 ** list_max(term), 2) AS peak_gain,
                  round(frequency_hz[list_position(term, list_max(term))]::DOUBLE, 2) AS at_hz
           FROM terms""",
        terms=terms,
    )
    hint = f"To apply them, run `spectral` with --set path.station_terms={run.label}"
    return Result(terms, [Section(run.reference, shown, 40)], [hint])


KIND = Kind(
    "station_terms",
    1,
    _prepare,
    ("station_terms",),
    source_labels=label_of,
    takes_labels=True,
    describe=_describe,
)
