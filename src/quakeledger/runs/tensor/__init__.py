"""The `tensor` run: waveforms and Green's functions to tested moment tensors.

Its work is imported when called for, since it loads SciPy and ObsPy.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compare.explainer import Explainer
from quakeledger.ingest.methods import Overrides, parse_overrides
from quakeledger.presentation.result import Result
from quakeledger.runs.driver import drive
from quakeledger.runs.kind import RECORDINGS, Kind, deferred
from quakeledger.runs.request import Request
from quakeledger.runs.tensor.paragraph import sentences
from quakeledger.runs.tensor.summary import describe
from quakeledger.schema.greens import GUESSED_QUANTITY
from quakeledger.schema.run import Run
from quakeledger.schema.tensor_method import TensorMethod

_prepare = deferred(f"{__name__}.run", "prepare")


def _describe(snapshot: Snapshot, run: Run) -> Result:
    result = describe(snapshot, run)
    guesses = snapshot.query(
        f"SELECT subject, min(reason) AS reason, count(*) AS n "
        f"FROM {snapshot.relation('rejections', run)} WHERE code = ? GROUP BY 1 ORDER BY 1",
        [GUESSED_QUANTITY],
    )
    warnings = [
        f"{subject.rpartition(' as ')[0]} does not say whether it holds displacement or velocity, "
        f"so the better fit was taken{f' for each of {n} events. For one' * (n > 1)}: {reason}. "
        "Set greens.quantity."
        for subject, reason, n in map(dict.values, guesses.to_pylist())
    ]
    return replace(result, warnings=[*result.warnings, *warnings])


ALGORITHM = 2
_TESTS = ("tensor_groups", "tensor_ensemble", "tensor_spreads", "fault_planes")
KIND = Kind(
    "tensor",
    ALGORITHM,
    _prepare,
    ("moment_tensors", "tensor_reads", "tensor_traces", *_TESTS),
    outcome="a moment tensor",
    method=TensorMethod,
    reads=RECORDINGS,
    takes_labels=True,
    describe=_describe,
    explainer=Explainer(deferred(f"{__name__}.explaining", "explain_tensor"), is_slow=True),
    sentences=sentences,
    previewer=deferred(f"{__name__}.run", "previewer"),
)


def run_tensor(
    request: Request,
    method: str | Path,
    model_names: Sequence[str | Path],
    changes: Overrides,
    weights: str | Path | None = None,
) -> Result:
    from quakeledger.ingest.cap_weights import load_weights
    from quakeledger.ingest.velocity_models import load_model
    from quakeledger.runs.tensor.models import load_models

    if weights is not None:
        stated, source = load_weights(weights)
        changes = stated | parse_overrides(changes)
        request.inputs.append(source)
    if whole_earth := request.load_method(TensorMethod, method, changes).greens.whole_earth:
        request.inputs.append(load_model(whole_earth, whole_earth=True)[1])
    models = load_models(model_names)
    request.settings["models"] = [model.record for model in models]
    request.inputs += [source for model in models for source in model.inputs]
    return drive(KIND, request, _prepare(request, models))
