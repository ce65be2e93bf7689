"""Running a label again: events whose inputs are the same keep their rows."""

from collections.abc import Mapping

from quakeledger.presentation.wording import counted
from quakeledger.runs.checkpoints import lost_recordings
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.schema.run import digest
from quakeledger.schema.tables import TABLES

KEYS = "event_keys"


def reuse_unchanged(
    request: Request, output: Output, algorithm: int, inputs: Mapping[str, object]
) -> set[str]:
    """`inputs` has, for each event, all that decides its rows but the settings and their files.

    Gives the events that need no work.
    """
    files = sorted(each.sha256 for each in request.inputs if each.role == "model")
    shared = digest([request.settings | {"where": None}, algorithm, files])
    keys = {event_id: digest([shared, own])[:32] for event_id, own in inputs.items()}
    output.write(KEYS, {"event_id": list(keys), "key": list(keys.values())})
    snapshot, previous = request.snapshot, request.snapshot.labels.get(request.label or "")
    if not (previous and KEYS in previous.files and request.execution.use_cache):
        return set()
    if snapshot.at(previous.revision).standing.moved != snapshot.standing.moved:
        return set()
    stored = snapshot.read(KEYS, previous).to_pylist()
    same = {row["event_id"] for row in stored if keys.get(row["event_id"]) == row["key"]}
    same -= {event_id for event_id, _ in lost_recordings(snapshot.read("rejections", previous))}
    for table in sorted(TABLES.keys() - {KEYS, "inputs"}) if same else ():
        if snapshot.has(previous, table):
            output.borrow(table, previous, same)
            if "waveform_sha256s" in TABLES[table].arrow_schema.names:
                read = snapshot.read(table, previous, columns=["waveform_sha256s"], event_ids=same)
                output.waveforms.update(read[0].combine_chunks().flatten().to_pylist())
    if same:
        output.notes.append(f"Reused the stored results of {counted(len(same), 'event')}.")
    return same
