"""`decompose`: a sequence's spectra as event, site and path terms, and the sources in them."""

from functools import partial
from pathlib import Path

from quakeledger.compare.explainer import Explainer
from quakeledger.ingest.methods import Overrides
from quakeledger.presentation.result import Result
from quakeledger.runs.decompose.summary import describe, evidence, sentences
from quakeledger.runs.driver import drive
from quakeledger.runs.kind import Kind
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.runs.spectral.sequence import source_labels, start_from, work_on
from quakeledger.schema.sequence_methods import DecomposeMethod


def _fill(request: Request, output: Output) -> str:
    from quakeledger.runs.decompose.rows import fill  # loads SciPy

    return fill(request, output)


KIND = Kind(
    "decompose",
    1,
    lambda request: work_on(request, partial(_fill, request)),
    (
        "source_parameters",
        "source_spectra",
        "site_terms",
        "path_terms",
        "path_q",
        "correction_spectra",
    ),
    outcome="a source spectrum",
    method=DecomposeMethod,
    source_labels=source_labels,
    next_steps=(("plot m0-fc {}", "corner against moment"), ("report", "every figure")),
    describe=describe,
    evidence=evidence,
    traces_sources=True,
    explainer=Explainer(by_parts=True),
    sentences=sentences,
)


def run_decompose(request: Request, source: str, method: str | Path, changes: Overrides) -> Result:
    request.load_method(DecomposeMethod, method, changes)
    start_from(request, source)
    return drive(KIND, request)
