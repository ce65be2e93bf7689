"""`magnitude`: Wood-Anderson ML from waveforms, stored under a label."""

from functools import partial
from pathlib import Path

from quakeledger.access.decisions import Decisions, with_exclusions
from quakeledger.access.hypocentres import origin_problem
from quakeledger.access.recordings import Recordings
from quakeledger.ingest.methods import Overrides
from quakeledger.presentation.result import Result
from quakeledger.runs.driver import drive
from quakeledger.runs.event_batches import fill_batches, summary_line
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.magnitude.events import (
    RecordedEvent,
    measure_batch,
    recorded_event,
    recorded_span,
)
from quakeledger.runs.magnitude.paragraph import sentences
from quakeledger.runs.magnitude.summary import describe
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.updates import reuse_unchanged
from quakeledger.schema.magnitude_method import MagnitudeMethod
from quakeledger.schema.rows import EventRow
from quakeledger.schema.run import digest


def _prepare(request: Request) -> Work:
    method, origin = request.method(MagnitudeMethod), request.settings["origin"]
    events: list[EventRow] = request.events(origin).to_pylist()
    recordings, decisions = Recordings(request.snapshot), Decisions(request.snapshot)

    def recorded(event: EventRow) -> RecordedEvent:
        if problem := origin_problem(event, origin):
            return RecordedEvent(event, [], problem)
        time = event["time"].timestamp()
        found = recordings.instruments(*recorded_span(event, method), at=time)
        decided = decisions.of(event["event_id"], time)
        return recorded_event(event, with_exclusions(found, decided), method)

    digests, hashes, epoch_ids = {}, set(), set()
    for event in events:
        instruments = [path.instrument for path in recorded(event).paths]
        read = [instrument.determinants for instrument in instruments]
        digests[event["event_id"]] = digest([event["origin_id"], read])
        for instrument in instruments:
            hashes.update(instrument.sha256s)
            epoch_ids.update(instrument.epoch_ids)

    def fill(output: Output) -> str:
        output.waveforms |= hashes
        work = partial(measure_batch, method)
        done = reuse_unchanged(request, output, KIND.algorithm, digests)
        rest = [event for event in events if event["event_id"] not in done]
        fill_batches(
            output, work, lambda some: [*map(recorded, some)], rest, "Measuring amplitudes"
        )
        return summary_line(output, "magnitudes", KIND.outcome)

    origin_runs = filter(None, (event["run_id"] for event in events))
    return Work(fill, [*origin_runs, *recordings.parents(hashes, epoch_ids)], digest(digests))


KIND = Kind(
    "magnitude",
    2,
    _prepare,
    ("magnitudes", "station_magnitudes"),
    outcome="a local magnitude",
    method=MagnitudeMethod,
    reads=("origin", "station", "waveform"),
    describe=describe,
    sentences=sentences,
)


def run_magnitude(request: Request, method: str | Path, changes: Overrides) -> Result:
    request.load_method(MagnitudeMethod, method, changes)
    return drive(KIND, request)
