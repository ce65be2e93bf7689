"""`audit`: general rules applied to labels, as a recorded run."""

from dataclasses import replace

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.store import Store
from quakeledger.presentation.result import Result
from quakeledger.presentation.wording import counted
from quakeledger.runs.audit.display import audit_result
from quakeledger.runs.audit.outcome import Outcome, audit_version
from quakeledger.runs.driver import Stored, commit
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.schema.errors import InputError, StoreError
from quakeledger.schema.run import Run

_RESULTS = ("source_parameters", "moment_tensors", "cells")


def audit(store: Store, reference: str | None, strict: bool) -> Result:
    snapshot = store.snapshot()
    outcomes = [audit_version(snapshot, run) for run in _versions(snapshot, reference)]
    result = audit_result(outcomes, detailed=reference is not None, strict=strict)
    try:
        stored = _record(snapshot, outcomes)
    except StoreError as error:
        return replace(result, warnings=[f"These findings were not stored. {error}"])
    return replace(result, notes=[*result.notes, stored.note], run=stored.run)


def _prepare(request: Request) -> Work:
    snapshot = request.snapshot
    versions = [snapshot.runs[revision - 1] for revision in request.settings["revisions"]]
    return _work([audit_version(snapshot, version) for version in versions])


def _work(outcomes: list[Outcome]) -> Work:
    def fill(output: Output) -> str:
        for outcome in outcomes:
            outcome.write(output)
        names = [outcome.version.reference for outcome in outcomes]
        audited = ", ".join(names) if len(names) <= 3 else f"{len(names)} labels"
        return f"{counted(sum(len(each.findings) for each in outcomes), 'finding')} in {audited}"

    return Work(fill, [run.run_id for o in outcomes for run in (o.version, o.printed) if run])


KIND = Kind("audit", 3, _prepare, ("audits", "audit_findings", "audit_claims"))


def _versions(snapshot: Snapshot, reference: str | None) -> list[Run]:
    """The version named; or all current results, and catalogues ingested with no label."""
    if reference is not None:
        version = snapshot.version(reference)
        if not any(snapshot.has(version, table) for table in (*_RESULTS, "origins")):
            raise InputError(
                f"'{reference}' holds no source parameters, tensors or origins to audit. Choose "
                "another label from `quakeledger log`."
            )
        return [version]
    current = filter(snapshot.is_current, snapshot.runs)
    versions = [run for run in current if any(snapshot.has(run, table) for table in _RESULTS)]
    if not versions:
        raise InputError(
            "There are no results to audit yet. Add some with `quakeledger ingest TABLE --as "
            "LABEL` or `quakeledger studies add all`."
        )
    return sorted(versions, key=lambda run: run.reference)


def _record(snapshot: Snapshot, outcomes: list[Outcome]) -> Stored:
    """Commit the audits of versions that these rules have not seen before."""
    earlier = {
        revision: run
        for run in snapshot.in_force
        if (run.kind, run.algorithm) == (KIND.name, KIND.algorithm)
        for revision in run.settings["revisions"]
    }
    new = [outcome for outcome in outcomes if outcome.version.revision not in earlier]
    if not new:
        run = max((earlier[o.version.revision] for o in outcomes), key=lambda run: run.revision)
        return Stored(run)
    versions = [outcome.version for outcome in new]
    names = [version.reference for version in versions]
    settings = {"versions": names, "revisions": [version.revision for version in versions]}
    return commit(KIND, Request(snapshot, None, settings), _work(new))
