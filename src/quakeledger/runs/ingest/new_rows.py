"""The rows that a set of parsed files adds to the catalogue."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.matching.rows import report_rows
from quakeledger.presentation.wording import counted
from quakeledger.runs.ingest.headers import joined_headers
from quakeledger.runs.ingest.hemispheres import settle_hemispheres
from quakeledger.runs.ingest.metadata import metadata_rows
from quakeledger.runs.ingest.options import Options
from quakeledger.runs.ingest.origin_times import estimated_origins
from quakeledger.runs.ingest.parsing import Parsed, waveforms_of
from quakeledger.runs.ingest.picks import aliased_picks
from quakeledger.runs.output import Output
from quakeledger.schema.rows import Row

ROWS_PER_WRITE = 50_000


@dataclass
class NewRows:
    rows: dict[str, list[Row]]
    waveforms: pa.Table | None
    event_ids: set[str]
    n_new_events: int
    parents: list[str]
    warnings: list[str]

    def count(self, table: str) -> int:
        return len(self.waveforms or ()) if table == "waveforms" else len(self.rows.get(table, ()))

    def write(self, output: Output) -> None:
        if self.waveforms is not None:
            output.write("waveforms", self.waveforms)
        for table, rows in self.rows.items():
            for first in range(0, len(rows), ROWS_PER_WRITE):
                output.write(table, rows[first : first + ROWS_PER_WRITE])


def new_rows_of(
    snapshot: Snapshot, files: Sequence[Parsed], options: Options, label: str | None
) -> NewRows:
    readings = [file.reading for file in files if file.reading]
    rows: dict[str, list[Row]] = defaultdict(list)
    in_headers: set[str] = set()
    for file in files:
        for table, added in file.reading.rows.items() if file.reading else ():
            rows[table] += (
                _unrepeated(added, file.sha256, in_headers) if table == "stations" else added
            )
    waveforms = waveforms_of(files)

    settle_hemispheres(snapshot, readings, rows["stations"])
    metadata, doubts = metadata_rows(snapshot, rows.pop("stations", []), rows.pop("responses", []))
    reports = joined_headers([report for each in readings for report in each.reports])
    matched = report_rows(snapshot, reports, label=label)
    for table, added in [*metadata.items(), *matched.rows.items()]:
        rows[table] += added
    rows["picks"], unsure = aliased_picks(snapshot, rows["picks"], waveforms, options.codes, label)

    warnings = [warning for reading in readings for warning in reading.warnings]
    if label is None and (estimated := estimated_origins(snapshot, rows)):
        rows["origins"] += estimated
        warnings.append(
            f"{counted(len(estimated), 'event')} had no origin time, so one was estimated from "
            "the picks; see `agency` and `time_error_s` in `origins`."
        )
    return NewRows(
        {table: added for table, added in rows.items() if added},
        waveforms,
        set(matched.event_ids),
        matched.n_new,
        matched.parents,
        list(dict.fromkeys(warnings)) + doubts + matched.warnings + unsure,
    )


def _unrepeated(epochs: list[Row], sha256: str, seen: set[str]) -> Iterator[Row]:
    """Every file cut at a station repeats its header, and the first stands for all."""
    for epoch in epochs:
        if not epoch["from_header"]:
            yield epoch
        elif epoch["epoch_id"] not in seen:
            seen.add(epoch["epoch_id"])
            yield epoch | {"sha256": sha256}
