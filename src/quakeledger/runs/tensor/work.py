"""What a worker does: one event's inversion, as rows of the catalogue's tables."""

from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from quakeledger.compute.tensor.cache import ArrayCache
from quakeledger.compute.tensor.greens import GreensSource, LayeredGreens, PrecomputedGreens
from quakeledger.compute.tensor.inversion import Event, invert_event
from quakeledger.compute.tensor.parts import Rejection
from quakeledger.compute.tensor.polarities import FirstMotions
from quakeledger.compute.tensor.quantity import Outcome, Readings
from quakeledger.ingest.velocity_models import load_model
from quakeledger.ingest.waveforms.samples import WaveformReader
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.tensor import rows
from quakeledger.runs.tensor.jobs import Job
from quakeledger.schema.arrow import as_rows
from quakeledger.schema.greens import GreensSet
from quakeledger.schema.recordings import Channel, Window
from quakeledger.schema.tables import TABLES
from quakeledger.schema.tensor_method import TensorMethod
from quakeledger.schema.velocity import VelocityModel

RAY_MODEL = "ak135"


class Task(NamedTuple):
    job: Job
    method: TensorMethod
    models: dict[str, VelocityModel | GreensSet]
    cache_folder: Path | None
    threads: int


@dataclass
class _RecordingReader:
    """Keeps the span and the files of every read, whether or not it gave a usable window."""

    spans: dict[int, list[tuple[float, float]]] = field(default_factory=dict)
    reader: WaveformReader = field(default_factory=WaveformReader)

    def __call__(self, channel: Channel, start: float, end: float, pad_s: float) -> Window:
        self.spans.setdefault(id(channel), []).append((start - pad_s, end + pad_s))
        return self.reader.read(channel, start, end, pad_s)

    def of(self, channel: Channel) -> list[tuple[float, float]]:
        return self.spans.get(id(channel), [])


def solve_event(task: Task) -> Tables:
    job, read = task.job, _RecordingReader()
    (solved, rejections), doubts = _invert(task, read)
    reads = rows.read_rows(job, read.of)
    found = rows.solution_rows(job, task.method, *solved, rejections, reads) if solved else {}
    for row in found.get("moment_tensors", ()):
        if doubts and row["preferred"]:
            row["caveats"] = [*doubts, *row["caveats"]]
            row["quality"] = "fair" if row["quality"] == "good" else row["quality"]
    found["tensor_reads"] = reads
    found["rejections"] = rows.rejection_rows(job, rejections, bool(task.method.groups))
    named = {"event_id": job.event_id}
    return {
        name: as_rows(TABLES[name], [row | named for row in found[name]])
        for name in found
        if found[name]
    }


def _invert(task: Task, read: _RecordingReader) -> tuple[Outcome, list[str]]:
    job = task.job
    if job.problem:
        return Outcome(None, [Rejection("no_origin", job.problem)]), []
    if not job.instruments:
        reason = "no chosen station has waveforms at its time"
        return Outcome(None, [Rejection("no_waveforms", reason)]), []
    event = Event(job.origins, job.magnitude, job.instruments, _first_motions(task))
    # Groups and models share QSSP's spectra even where nothing may be kept.
    kept = task.cache_folder
    with nullcontext(kept) if kept else TemporaryDirectory(prefix="quakeledger-") as folder:
        readings = Readings(
            task.method,
            _sources(task, ArrayCache(Path(folder))),
            lambda method, sources, found: invert_event(event, method, sources, read, found),
        )
        return readings.best(), readings.doubts


def _sources(task: Task, cache: ArrayCache) -> dict[str, GreensSource]:
    layered = [model for model in task.models.values() if isinstance(model, VelocityModel)]
    whole_earth = next((model for model in layered if model.nodes), None)
    if layered and not whole_earth and task.method.greens.whole_earth:
        whole_earth = load_model(task.method.greens.whole_earth, whole_earth=True)[0]
    return {
        name: LayeredGreens(content, cache, task.threads, whole_earth)
        if isinstance(content, VelocityModel)
        else PrecomputedGreens(name, content, task.method.greens)
        for name, content in task.models.items()
    }


def _first_motions(task: Task) -> FirstMotions:
    """A precomputed set has no layers, so its rays go through another model's."""
    motions = [polarity.motion for polarity in task.job.polarities]
    if not motions:
        return FirstMotions([], {})
    layered = {n: model for n, model in task.models.items() if isinstance(model, VelocityModel)}
    usual = next(iter(layered.values()), None) or load_model(RAY_MODEL)[0]
    return FirstMotions(motions, dict.fromkeys(task.models, usual) | layered)
