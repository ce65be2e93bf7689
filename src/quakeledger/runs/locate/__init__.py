"""`locate`: new origins from picks, stored under a label."""

from functools import partial
from pathlib import Path

from quakeledger.ingest.methods import Overrides
from quakeledger.ingest.velocity_models import load_model, parse_model
from quakeledger.presentation.result import Result
from quakeledger.runs.driver import drive
from quakeledger.runs.event_batches import fill_batches, summary_line
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.locate.events import locate_batch
from quakeledger.runs.locate.paragraph import sentences
from quakeledger.runs.locate.readings import Readings
from quakeledger.runs.locate.summary import describe
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.updates import reuse_unchanged
from quakeledger.schema.locate_method import LocateMethod


def _prepare(request: Request) -> Work:
    method = request.method(LocateMethod)
    file = next(source for source in request.inputs if source.role == "model")
    work = partial(locate_batch, parse_model(request.content(file), file.path), method)
    # In order of ID: locating an event may give it a time, which must not reorder a repeat.
    events = request.events().select(["event_id", "simulated"]).sort_by("event_id").to_pylist()
    readings = Readings(request.snapshot, events)

    def fill(output: Output) -> str:
        inputs = {each.event_id: each for each in readings.of_events(events)}
        done = reuse_unchanged(request, output, KIND.algorithm, inputs)
        rest = [event for event in events if event["event_id"] not in done]
        fill_batches(output, work, readings.of_events, rest, "Locating")
        return summary_line(output, "origins", KIND.outcome)

    return Work(fill, readings.parents, readings.digest)


KIND = Kind(
    "locate",
    2,
    _prepare,
    ("origins", "pick_residuals"),
    outcome="a hypocentre",
    method=LocateMethod,
    reads=("pick", "station"),
    describe=describe,
    sentences=sentences,
)


def run_locate(
    request: Request, model: str | Path, method: str | Path, changes: Overrides
) -> Result:
    request.load_method(LocateMethod, method, changes)
    layers, file = load_model(model)
    request.settings["model"] = layers.name
    request.inputs.append(file)
    return drive(KIND, request)
