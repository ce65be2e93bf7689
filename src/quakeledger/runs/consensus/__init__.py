"""`consensus`: any number of studies compared at once, after Abercrombie and Baltay (2025)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from quakeledger.presentation.prose import listed
from quakeledger.presentation.result import Result
from quakeledger.presentation.wording import counted
from quakeledger.runs.consensus.studies import common_convention, load, pinned, restate
from quakeledger.runs.consensus.summary import describe, evidence
from quakeledger.runs.driver import drive
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.schema.conventions import NAMED_K
from quakeledger.schema.errors import InputError, NoResultError, suggest
from quakeledger.schema.run import digest


def run_consensus(request: Request, labels: Sequence[str], model: str | None) -> Result:
    snapshot, model = request.snapshot, model and model.lower()
    if model and model not in NAMED_K:
        raise InputError(f"There is no source model '{model}'. {suggest(model, NAMED_K)}")
    named = request.settings["studies"] = [pinned(snapshot, label) for label in labels]
    if request.label in {snapshot.version(each["version"]).label for each in named}:
        raise InputError(f"--as '{request.label}' is one of the studies. Give a new label.")
    request.settings["convention"] = common_convention(
        load(snapshot, named, request.event_ids), model
    )
    return drive(KIND, request)


def _prepare(request: Request) -> Work:
    snapshot, target = request.snapshot, request.settings["convention"]
    studies = load(snapshot, request.settings["studies"], request.event_ids)
    everywhere = [event_id for study in studies for event_id in study.rows]
    shared = {e for e, count in Counter(everywhere).items() if count > 1}
    alone = [study.name for study in studies if shared.isdisjoint(study.rows)]

    def fill(output: Output) -> str:
        from quakeledger.runs.consensus.solving import write_consensus

        for study in studies:
            restate(study, target)
        write_consensus(snapshot, studies, target, output)
        if not output.count("study_pairs"):
            raise NoResultError(
                "No two of these studies give one parameter for the same event, so nothing was "
                "stored. `merge` joins events that were not matched."
            )
        return f"{counted(len(set(everywhere)), 'event')} of {len(studies) - len(alone)} studies"

    # The catalogue's depths and magnitudes enter the trends.
    events = snapshot.read(
        "events", columns=["event_id", "depth_km", "magnitude"], event_ids=shared
    )
    parents = [study.run.run_id for study in studies]
    read = digest([parents, sorted(everywhere), events.sort_by("event_id").to_pylist()])
    warnings = [f"{listed(alone)}: no event is in another study, so left out."] * bool(alone)
    return Work(fill, parents, read, warnings=warnings)


def _sentences(settings: Any) -> Iterator[str]:
    yield f"We compared {listed(study.version for study in settings.studies)}."
    yield (
        "Where a study states its conventions, its values were restated to the source model "
        f"'{settings.convention.model}', the studies' median medium, and the IASPEI formula for Mw."
    )
    yield (
        "Each event's value, and each study's offset and linear trends with magnitude and depth, "
        "were found together by robust weighted least squares, with the terms summing to zero "
        "over the studies. Each study's own scatter came from the variances of the differences "
        "between studies, and standard errors from a jackknife over events."
    )


KIND = Kind(
    "consensus",
    1,
    _prepare,
    ("source_parameters", "study_terms", "study_pairs", "consensus_events"),
    source_labels=lambda settings: [each["version"] for each in settings["studies"]],
    describe=describe,
    evidence=evidence,
    sentences=_sentences,
)
