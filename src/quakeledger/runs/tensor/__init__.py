"""The `tensor` run: waveforms and Green's functions to tested moment tensors.

Its work is imported when called for, since it loads SciPy and ObsPy.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from quakeledger.compare.explain.explanation import Explanation
from quakeledger.compare.explain.recomputed import Explainer
from quakeledger.ingest.methods import Overrides
from quakeledger.presentation.result import Result
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.driver import drive
from quakeledger.runs.kind import RECORDINGS, Kind, Work
from quakeledger.runs.request import Request
from quakeledger.runs.tensor.paragraph import sentences
from quakeledger.runs.tensor.summary import describe
from quakeledger.schema.tensor_method import TensorMethod


def _prepare(*arguments: Any) -> Work:
    from quakeledger.runs.tensor.run import prepare

    return prepare(*arguments)


def _explain(*arguments: Any) -> Explanation | None:
    from quakeledger.runs.tensor.explaining import explain_tensor

    return explain_tensor(*arguments)


def _previewer(*arguments: Any) -> Callable[[], Tables]:
    from quakeledger.runs.tensor.run import previewer

    return previewer(*arguments)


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
    describe=describe,
    explainer=Explainer(_explain, is_slow=True),
    sentences=sentences,
    previewer=_previewer,
)


def run_tensor(
    request: Request, method: str | Path, model_names: Sequence[str | Path], changes: Overrides
) -> Result:
    from quakeledger.runs.tensor.models import load_models

    request.load_method(TensorMethod, method, changes)
    models = load_models(model_names)
    request.settings["models"] = [model.record for model in models]
    request.inputs += [source for model in models for source in model.inputs]
    return drive(KIND, request, _prepare(request, models))
