"""What was asked to be drawn, and the runs and rows that a figure has drawn on."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import pyarrow as pa

from quakeledger.access.lookup import find_event
from quakeledger.access.parameter_rows import selected_rows
from quakeledger.catalog.snapshot import Snapshot, listing
from quakeledger.presentation.result import Result
from quakeledger.presentation.wording import listed
from quakeledger.report.figures.paper import (
    SIMULATED,
    TITLE_LINE,
    Legend,
    Paper,
    key_height,
    shorten,
    title_lines,
)
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.rows import Row
from quakeledger.schema.run import Run
from quakeledger.schema.statistics import ResultQuery

Item = TypeVar("Item")


@dataclass(frozen=True)
class Options:
    """`explained` is the result of `diff --explain`, for a caller that has it already."""

    event: str | None = None
    where: str | None = None
    wave: str | None = None
    stations: str | Sequence[str] | None = None
    show_stations: bool = True
    title: bool = True
    explained: Result | None = None


@dataclass
class Request:
    """A kind adds to `notes` and `used` as it goes, and then calls `paper`."""

    snapshot: Snapshot
    kind: str
    tables: Sequence[str]
    labels: Sequence[str | Run]
    options: Options
    notes: list[str] = field(default_factory=list)
    used: list[Run] = field(default_factory=list)
    event_id: str | None = None

    @cached_property
    def runs(self) -> list[Run]:
        """The versions named, each of which has a table that the kind draws."""
        found = [r if isinstance(r, Run) else self.snapshot.find(r) for r in self.labels]
        runs = list({run.revision: run for run in found}.values())
        for run in runs:
            if not self.suits(run):
                suited = [name for name, r in self.snapshot.labels.items() if self.suits(r)]
                remedy = f"Choose from: {listed(suited, 8)}." if suited else "Nor has any label."
                raise InputError(
                    f"`plot {self.kind}` draws {' or '.join(self.tables)}, and {run.reference} "
                    f"(a {run.kind} run) has none. {remedy}"
                )
        self.used += runs
        return runs

    @property
    def run(self) -> Run:
        return self.runs[0]

    def suits(self, run: Run) -> bool:
        return any(self.snapshot.has(run, table) for table in self.tables)

    def name(self, run: Run) -> str:
        """A label's latest version goes by the label alone."""
        return shorten(run.label if run.label and self.snapshot.is_current(run) else run.reference)

    @property
    def names(self) -> str:
        return ", ".join(map(self.name, self.runs))

    def event(self) -> str:
        """The event that was named, or the first label's only one."""
        if self.event_id is None:
            try:
                self.event_id = find_event(self.snapshot, self.run, self.options.event)
            except InputError as error:
                raise InputError(str(error).replace("Name one", "Give --event one")) from None
        return self.event_id

    def event_rows(self, table: str) -> list[Row]:
        return self.snapshot.read(table, self.run, event_ids=[self.event()]).to_pylist()

    def nothing_for_event(self, what: str) -> InputError:
        return InputError(
            f"{self.run.reference} has no {what} for {self.event()}. "
            f"`quakeledger why {self.run.reference} {self.event()}` says what was left out."
        )

    @cached_property
    def selection(self) -> pa.Table | None:
        """The IDs of the events that meet --where, if it was given."""
        if self.options.where is None:
            return None
        chosen = self.snapshot.select_events(self.options.where).select(["event_id"])
        if not len(chosen):
            raise InputError("No event meets the --where condition. Loosen it.")
        return chosen

    def selected(self, source: str, condition: str = "true") -> pa.Table:
        """The rows of a subquery that belong to the selected events, in a repeatable order."""
        if self.selection is None:
            return self.snapshot.query(f"FROM {source} WHERE {condition} ORDER BY ALL")
        return self.snapshot.query(
            f"FROM {source} SEMI JOIN chosen USING (event_id) WHERE {condition} ORDER BY ALL",
            chosen=self.selection,
        )

    def results(self, run: Run) -> str:
        """A subquery over a version's results, with each event's time, place and magnitude."""
        return selected_rows(self.snapshot, ResultQuery.model_validate({"labels": [run.reference]}))

    def at_stations(self, rows: list[Row]) -> list[Row]:
        """Those of the stations that were named, as STA or NET.STA, if any were."""
        if not self.options.stations:
            return rows
        codes = [{r["station"].upper(), f"{r['network']}.{r['station']}".upper()} for r in rows]
        typed = self.options.stations
        names = (typed if isinstance(typed, str) else ",".join(typed)).split(",")
        wanted = {name.strip().upper() for name in names}
        for name in sorted(wanted.difference(*codes)):
            known = {row["station"] for row in rows}
            raise InputError(f"This figure has no station '{name}'. {suggest(name, known)}")
        return [row for row, own in zip(rows, codes, strict=True) if own & wanted]

    def nearest(self, items: list[Item], most: int) -> list[Item]:
        """As many instruments as stay legible, from a list in order of distance."""
        if len(items) > most:
            self.notes.append(
                f"The nearest {most} of {len(items)} instruments are drawn. --station picks others."
            )
        return items[:most]

    def paper(
        self,
        subject: str,
        event_ids: Collection[str | None],
        size: tuple[float, float],
        key: Legend | None = None,
        margins: tuple[float, float, float, float] | None = None,
    ) -> Paper:
        """A figure whose `size` in inches grows by its title and its key.

        With `margins` (left, right, bottom, top, in inches), the layout is fixed, which is quick.
        """
        simulated = self._any_simulated(event_ids)
        heading = [SIMULATED] * simulated + [subject] * self.options.title
        width, lines = size[0], title_lines(" · ".join(heading), size[0])
        above, below = TITLE_LINE * len(lines) + 0.08, key_height(key or {}, width)
        height = size[1] + above + below
        paper = Paper(figsize=(width, height), layout="none" if margins else "constrained")
        paper.subject, paper.simulated, paper.event_id = subject, simulated, self.event_id
        paper.runs, paper.notes = list({r.revision: r for r in self.used}.values()), self.notes
        if margins:
            left, right, bottom, top = margins
            paper.subplots_adjust(
                left / width,
                (bottom + below) / height,
                1 - right / width,
                1 - (top + above) / height,
            )
        if lines:
            place: dict[str, Any] = {"y": 1 - 0.06 / height} if margins else {}
            paper.suptitle("\n".join(lines), x=0.06 / width, ha="left", size=9, **place)
        if key:
            paper.key(key)
        return paper

    def _any_simulated(self, event_ids: Collection[str | None]) -> bool:
        drawn = listing("event_id", event_ids)
        sql = (
            f"SELECT 1 FROM {self.snapshot.history('origins')} SEMI JOIN drawn USING (event_id) "
            "WHERE simulated LIMIT 1"
        )
        return len(self.snapshot.query(sql, drawn=drawn)) > 0


def instrument_name(row: Row, among: Sequence[Row]) -> str:
    """NET.STA, with the location and the instrument where a station has several."""
    twins = {
        (other["location"], other["instrument"])
        for other in among
        if (other["network"], other["station"]) == (row["network"], row["station"])
    }
    codes = ["network", "station", *(("location", "instrument") if len(twins) > 1 else ())]
    return ".".join(filter(None, (row[code] for code in codes)))
