"""The `spectral` run: waveforms to spectra, spectra to fits, fits to source parameters."""

from pathlib import Path

from quakeledger.compare.explainer import Explainer
from quakeledger.ingest.methods import Overrides
from quakeledger.presentation.result import Result
from quakeledger.runs.driver import drive
from quakeledger.runs.kind import RECORDINGS, Kind, deferred
from quakeledger.runs.request import Request
from quakeledger.runs.spectral.paragraph import sentences
from quakeledger.runs.spectral.run import prepare
from quakeledger.runs.spectral.setups import ALGORITHM, add_models
from quakeledger.runs.spectral.stored import previewer
from quakeledger.runs.spectral.summary import describe
from quakeledger.schema.spectral_method import SpectralMethod

_EXPLAINING = f"{__name__}.explaining"
KIND = Kind(
    "spectral",
    ALGORITHM,
    prepare,
    ("source_parameters", "spectra", "fits", "spectral_keys"),
    outcome="a result",
    method=SpectralMethod,
    reads=RECORDINGS,
    takes_labels=True,
    describe=describe,
    next_steps=(
        ("decompose {} --as NEW", "corners for small events too"),
        ("review {}", "look at the doubtful ones"),
    ),
    explainer=Explainer(
        deferred(_EXPLAINING, "explain_spectral"), deferred(_EXPLAINING, "effect_of_averaging")
    ),
    sentences=sentences,
    previewer=previewer,
)


def run_spectral(request: Request, method: str | Path, changes: Overrides) -> Result:
    add_models(request, [request.load_method(SpectralMethod, method, changes)])
    return drive(KIND, request)
