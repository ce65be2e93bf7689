"""`sweep`: a grid of methods as one run."""

from pathlib import Path
from typing import Any

from quakeledger.ingest.methods import Overrides, load_method, parse_overrides, read_method
from quakeledger.presentation.result import Result
from quakeledger.runs.driver import drive
from quakeledger.runs.kind import RECORDINGS, Kind
from quakeledger.runs.request import Request
from quakeledger.runs.spectral.sequence import source_labels, start_from
from quakeledger.runs.spectral.setups import add_models
from quakeledger.runs.sweep import sequences, work
from quakeledger.runs.sweep.grid import Grid, Vary, parse_grid, points
from quakeledger.runs.sweep.view import describe, evidence
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import Input
from quakeledger.schema.settings import Settings, flatten
from quakeledger.schema.spectral_method import SpectralMethod


def run_sweep(
    request: Request, method: str | Path, vary: Vary, changes: Overrides, of: str | None = None
) -> Result:
    grid, fixed = parse_grid(vary), parse_overrides(changes)
    kind = sequences.SEQUENCE_KINDS.get(str(read_method(method)[0].get("kind")))
    if (kind is None) != (of is None) or (of and request.settings["origin"]):
        raise InputError(
            "A method of `decompose` or `ratio`, and no other, needs --of to name a spectral "
            "label, whose origins it takes. For example: --method ratios --of brune"
        )
    if "moments" in grid:
        raise InputError("'moments' cannot be varied. Compare those labels with `diff`.")
    methods, files = _load(kind.method if kind else SpectralMethod, method, grid, fixed)
    request.settings = _settings(grid, methods) | request.settings
    request.inputs += files
    if of is None:
        add_models(request, methods)
    else:
        start_from(request, of)
    return drive(KIND, request)


def _load(
    model: Any, method: str | Path, grid: Grid, fixed: dict[str, Any]
) -> tuple[list[Any], tuple[Input, ...]]:
    """Each point is resolved by itself, so that a default which follows the wave still does."""
    if both := sorted(grid.keys() & fixed.keys()):
        raise InputError(f"'{both[0]}' is given to both --set and --vary. Keep one of them.")
    loaded = []
    for point in points(grid):
        try:
            loaded.append(load_method(model, method, fixed | point))
        except InputError as error:
            raise InputError(
                str(error).replace(" with --set:", " with --vary and --set:")
            ) from None
    return [each.settings for each in loaded], loaded[0].inputs


def _settings(grid: Grid, methods: list[Settings]) -> dict[str, Any]:
    """The first point's method, and under `points` every resolved value that moves."""
    dumps = [flatten(method.model_dump(mode="json")) for method in methods]
    moving = [key for key in dumps[0] if any(dump[key] != dumps[0][key] for dump in dumps)]
    # A typed `none` is the word for a setting that has such a choice, and else no value.
    worded = {key for key in grid if any(dump.get(key) == "none" for dump in dumps)}
    return methods[0].model_dump(mode="json") | {
        "vary": [
            {"key": key, "values": [(v or "none") if key in worded else v for v in values]}
            for key, values in grid.items()
        ],
        "points": [{key: dump[key] for key in moving} for dump in dumps],
    }


KIND = Kind(
    "sweep",
    1,
    lambda request: (sequences if "of" in request.settings else work).prepare(request),
    ("sweep_results", "sweep_spreads", "sweep_effects"),
    outcome="a result at any point of the grid",
    reads=RECORDINGS,
    source_labels=source_labels,
    describe=describe,
    evidence=evidence,
)
