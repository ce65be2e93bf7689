"""What a run is asked to do: typed just now, or read back from the log for a replay."""

import io
import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from quakeledger.access.hypocentres import choose_origins
from quakeledger.access.lookup import events_of
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.ingest.methods import Overrides, load_method
from quakeledger.schema.errors import InputError, NoResultError
from quakeledger.schema.execution import Execution
from quakeledger.schema.run import Input, Run, check_label
from quakeledger.schema.settings import SettingsT, recorded_method

SELECTION = "selection"
_CHOSEN = "the events that --where chose"


@dataclass
class Request:
    """Whatever a user's SQL took from outside the catalogue is added to `inputs`."""

    snapshot: Snapshot
    label: str | None
    settings: dict[str, Any]
    execution: Execution = field(default_factory=Execution)
    inputs: list[Input] = field(default_factory=list)
    replayed: Run | None = None
    _questions: int = 0

    def __post_init__(self) -> None:
        if self.label is not None:
            check_label(self.label)

    @classmethod
    def of_run(cls, snapshot: Snapshot, run: Run, execution: Execution) -> "Request":
        """On the catalogue as the run saw it."""
        then, label = snapshot.at(run.read_revision), snapshot.log[run.revision - 1].label
        return cls(then, label, run.settings, execution, snapshot.inputs_of(run), run)

    @classmethod
    def to_renew(cls, snapshot: Snapshot, run: Run, execution: Execution) -> "Request":
        """The same method on the same events, but on the catalogue as it is now."""
        inputs = [
            replace(each, copy_from=snapshot.store.stored_input(each.sha256))
            for each in snapshot.inputs_of(run)
            if each.role != "waveform"
        ]
        return cls(snapshot, run.label, run.settings, execution, inputs, run)

    def load_method(
        self, model: type[SettingsT], name: str | Path, changes: Overrides
    ) -> SettingsT:
        """Adds a method's settings and files to the request."""
        method = load_method(model, name, changes)
        self.settings = method.settings.model_dump(mode="json") | self.settings
        self.inputs += method.inputs
        return method.settings

    def method(self, model: type[SettingsT]) -> SettingsT:
        return recorded_method(model, self.settings)

    def content(self, source: Input) -> bytes:
        if isinstance(source.copy_from, bytes):
            return source.copy_from
        return self.snapshot.store.stored_input(source.sha256)

    def events(self, origin: str | None = None) -> pa.Table:
        """The rows of `choose_origins` for the events that the setting `where` chooses."""
        events, where = (
            choose_origins(self.snapshot, self.event_ids, origin),
            self.settings["where"],
        )
        if not len(events):
            raise NoResultError(
                f"No event meets --where {where!r}. See `quakeledger sql 'from events'`."
                if where
                else "The catalogue holds no events. Ingest a bulletin, such as QuakeML, first."
            )
        return events

    @cached_property
    def event_ids(self) -> list[str] | None:
        """None for all. A replay never runs the condition again."""
        if (where := self.settings["where"]) is None:
            return None
        if self.replayed is None:
            chosen: list[str] = self.snapshot.select_events(where)["event_id"].to_pylist()
            self._record(_CHOSEN, json.dumps(sorted(chosen)).encode(), "json")
            return chosen
        if recorded := self._recorded(_CHOSEN):
            return list(json.loads(recorded))
        # A run with no such record has a result or a rejection for each event that it chose.
        return events_of(self.snapshot.at(self.replayed.revision), self.replayed)

    def ask(self, sql: str, **arrow: pa.Table) -> pa.Table:
        """Run a user's SQL. An answer that needed their files is kept for the replay."""
        self._questions += 1
        name = f"answer {self._questions} of SQL that read files"
        if self.replayed and (recorded := self._recorded(name)):
            return pq.ParquetFile(io.BytesIO(recorded)).read()
        try:
            return self.snapshot.confined.user_query(sql, **arrow)
        except InputError:
            if self.replayed:
                raise
        answer, content = self.snapshot.user_query(sql, **arrow), io.BytesIO()
        pq.write_table(answer, content)
        self._record(name, content.getvalue(), "parquet")
        return answer

    def _record(self, name: str, content: bytes, format: str) -> None:
        self.inputs.append(Input.of_content(SELECTION, name, content, format))

    def _recorded(self, name: str) -> bytes | None:
        return next((self.content(each) for each in self.inputs if each.path == name), None)
