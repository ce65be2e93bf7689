"""`ratio`: corners from the ratios of events' spectra to those of small neighbours."""

from functools import partial
from pathlib import Path

from quakeledger.compare.explainer import Explainer
from quakeledger.ingest.methods import Overrides
from quakeledger.ingest.pairs import pairs_input
from quakeledger.presentation.result import Result
from quakeledger.runs.driver import drive
from quakeledger.runs.kind import Kind
from quakeledger.runs.output import Output
from quakeledger.runs.ratio.summary import describe, evidence, sentences
from quakeledger.runs.request import Request
from quakeledger.runs.spectral.sequence import source_labels, start_from, work_on
from quakeledger.schema.sequence_methods import RatioMethod


def _fill(request: Request, output: Output) -> str:
    from quakeledger.runs.ratio.work import fill  # loads SciPy

    return fill(request, output)


KIND = Kind(
    "ratio",
    1,
    lambda request: work_on(request, partial(_fill, request)),
    ("source_parameters", "ratios", "ratio_pairs", "ratio_stations"),
    outcome="a usable ratio",
    method=RatioMethod,
    reads=("waveform",),
    source_labels=source_labels,
    next_steps=(("plot m0-fc {}", "corner against moment"), ("report", "every figure")),
    describe=describe,
    evidence=evidence,
    traces_sources=True,
    explainer=Explainer(by_parts=True),
    sentences=sentences,
)


def run_ratio(
    request: Request, source: str, method: str | Path, changes: Overrides, pairs: Path | None
) -> Result:
    request.load_method(RatioMethod, method, changes)
    start_from(request, source)
    request.settings["pairs_given"] = pairs is not None
    request.inputs += [pairs_input(pairs)] if pairs else []
    return drive(KIND, request)
