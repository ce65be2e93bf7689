"""Where a run's work goes: its draft, its checkpoints, and the count of what it left out."""

from collections import Counter
from collections.abc import Collection, Iterable

import pyarrow as pa

from quakeledger.catalog.draft import Draft
from quakeledger.presentation.wording import counted
from quakeledger.runs.checkpoints import Checkpoints, Tables, lost_recordings
from quakeledger.schema.arrow import Rows
from quakeledger.schema.recordings import UNREADABLE
from quakeledger.schema.run import Run

REASONS_SHOWN = 4


class Output:
    """`waveforms` takes the hashes of the files read, and `notes` are for the user."""

    def __init__(self, draft: Draft, checkpoints: Checkpoints) -> None:
        self._draft = draft
        self.count, self.map = draft.count, checkpoints.map
        self.waveforms: set[str] = set()
        self.notes: list[str] = []
        self.codes: Counter[str] = Counter()
        self.lost: set[tuple[str, str]] = set()
        self._examples: dict[str, str] = {}

    def write(self, table: str, rows: Rows) -> None:
        written = self._draft.write(table, rows)
        if table == "rejections":
            self._tally(written)

    def write_all(self, outcomes: Iterable[Tables]) -> None:
        for tables in outcomes:
            for table, rows in tables.items():
                self.write(table, rows)
                if "waveform_sha256s" in rows.column_names:
                    self.waveforms.update(*filter(None, rows["waveform_sha256s"].to_pylist()))

    def borrow(self, table: str, lender: Run, event_ids: Collection[str]) -> None:
        self._draft.borrow(table, lender, event_ids)
        if table == "rejections":
            self._tally(self._draft.snapshot.read(table, lender, event_ids=event_ids))

    def _tally(self, rejections: pa.Table) -> None:
        codes = rejections["code"].to_pylist()
        self.codes.update(codes)
        self.lost |= lost_recordings(rejections)
        for code in set(codes) - self._examples.keys():
            row = codes.index(code)
            self._examples[code] = f"{rejections['subject'][row]}: {rejections['reason'][row]}"

    @property
    def warnings(self) -> list[str]:
        return [
            f"{counted(self.codes[code], 'recording')} could not be read, such as {example}."
            for code, example in self._examples.items()
            if code in UNREADABLE
        ]

    @property
    def commonest_reasons(self) -> list[str]:
        return [
            f"  {count:,} x {code}, such as {self._examples[code]}"
            for code, count in self.codes.most_common(REASONS_SHOWN)
        ]
