"""A paper's paragraph of methods, worded from the settings that a run recorded."""

import json
from collections.abc import Iterable, Iterator
from types import SimpleNamespace
from typing import Any, BinaryIO

from quakeledger.presentation.prose import listed
from quakeledger.presentation.wording import counted
from quakeledger.report.export.scope import Scope
from quakeledger.runs.kinds import KINDS
from quakeledger.schema.run import Input, Run
from quakeledger.schema.settings import flatten


def method_sentences(kind: str, settings: dict[str, Any]) -> Iterable[str]:
    """From the settings as recorded, which today's classes of settings may no longer accept."""
    method = json.loads(json.dumps(settings), object_hook=lambda keys: SimpleNamespace(**keys))
    sentences = KINDS[kind].sentences if kind in KINDS else None
    return sentences(method) if sentences else ()


def write_methods(scope: Scope, file: BinaryIO) -> int:
    run = scope.version
    # The sentences of a label that is made from another may draw on that one's settings.
    source = (
        {"source": scope.snapshot.version(run.settings["of"]).settings}
        if "of" in run.settings
        else {}
    )
    sentences = [*method_sentences(run.kind, source | run.settings)]
    sentences = sentences or [*_catalogue_sentences(scope.snapshot.inputs_of(run))]
    file.write((" ".join([*(sentences or _plain_sentences(run)), *_closing(run)]) + "\n").encode())
    return 1


def _catalogue_sentences(inputs: list[Input]) -> Iterator[str]:
    if any(source.role == "events" for source in inputs):
        formats = listed(sorted({str(source.format) for source in inputs}))
        yield f"Values were read from {counted(len(inputs), 'file')} ({formats})."


def _plain_sentences(run: Run) -> Iterator[str]:
    stated = [
        f"{key} = {json.dumps(value)}"
        for key, value in flatten(run.settings).items()
        if value not in (None, [], {}, False)
    ]
    yield f"The results are those of `{run.kind}`{', with ' if stated else ''}{', '.join(stated)}."


def _closing(run: Run) -> Iterator[str]:
    if where := run.settings.get("where"):
        yield f"Only events with {' '.join(where.split())} were analysed."
    if origin := run.settings.get("origin"):
        yield f"Hypocentres were those of '{origin}'."
    yield (
        f"The work was done with quakeledger {run.libraries.get('quakeledger', '')}".rstrip()
        + f"; run {run.run_id} records every setting and the hash of every input."
    )
