"""Every kind of run."""

from quakeledger.compare.explainer import Explainer
from quakeledger.runs import (
    audit,
    cluster,
    consensus,
    decisions,
    decompose,
    excerpts,
    fetch,
    harmonize,
    ingest,
    locate,
    magnitude,
    ratio,
    scaling,
    spectral,
    station_terms,
    sweep,
    tensor,
)
from quakeledger.runs.decisions import retraction
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.request import Request
from quakeledger.runs.table.versions import CORRECT, TABLE
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import Run


def kind_of(run: Run) -> Kind:
    """A kind from a later release can be read, but not replayed."""
    return KINDS.get(run.kind) or Kind(run.kind, run.algorithm, _refuse, ())


def _refuse(request: Request) -> Work:
    raise InputError("this quakeledger does not know its kind of run. Upgrade quakeledger.")


def explainer_of(run: Run) -> Explainer | None:
    return kind_of(run).explainer


KINDS: dict[str, Kind] = {
    kind.name: kind
    for kind in (
        ingest.KIND,
        fetch.KIND,
        TABLE,
        CORRECT,
        spectral.KIND,
        station_terms.KIND,
        decompose.KIND,
        ratio.KIND,
        sweep.KIND,
        tensor.KIND,
        locate.KIND,
        magnitude.KIND,
        harmonize.KIND,
        consensus.KIND,
        scaling.KIND,
        cluster.KIND,
        audit.KIND,
        decisions.KIND,
        retraction.KIND,
        excerpts.declare(kind_of),
    )
}
