"""The pages, each made when it is asked for."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import pyarrow as pa
import pyarrow.compute as pc
from jinja2 import Environment, FileSystemLoader

from quakeledger.access.lookup import catalogued_event
from quakeledger.presentation.phrases import phrase
from quakeledger.presentation.text import format_value
from quakeledger.report.html_tables import TableWriter, heading
from quakeledger.review.listing import COLUMNS, PAGE_ROWS
from quakeledger.review.session import Session
from quakeledger.schema.errors import InputError, QuakeledgerError
from quakeledger.schema.rows import Row

SQL_ROWS, SQL_SECONDS = 1000, 30
# The choices that lead from page to page.
_STATE = ("label", "sort", "find", "where")
_OF_EVENT = {
    "source_parameters": "ORDER BY label, wave",
    "moment_tensors": "AND preferred ORDER BY label",
    "magnitudes": "AND label IS NOT NULL ORDER BY label",
    "origins": "ORDER BY priority DESC, revision DESC",
    "doubts": "ORDER BY ALL",
    "decisions": "ORDER BY revision",
}


class Pages:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._templates = Environment(
            loader=FileSystemLoader(Path(__file__).parent / "templates"),
            autoescape=True,
            trim_blocks=True,
            auto_reload=False,
        )
        self._templates.globals |= {
            "catalogue": session.store.path.name,
            "read_only": session.read_only,
            "table": TableWriter("", (), ()),
            "heading": heading,
            "shown": format_value,
            "phrase": phrase,
        }

    def render(self, template: str, query: Mapping[str, str], **content: Any) -> str:
        state = {name: query[name] for name in _STATE if query.get(name)}

        def link(page: str, **changes: Any) -> str:
            return f"{page}?{urlencode(state | changes)}"

        return self._templates.get_template(template).render(content, state=state, link=link)

    def _arranged(self, query: Mapping[str, str]) -> tuple[str | None, pa.Table]:
        label = self._session.label(query.get("label"))
        given = query.get("sort") or "-doubt", query.get("find", ""), query.get("where", "")
        return label, self._session.listing(label).arranged(*given)

    def events(self, query: Mapping[str, str]) -> str:
        error = None
        try:
            label, rows = self._arranged(query)
        except QuakeledgerError as problem:
            label, rows = self._arranged({})
            error, rows = str(problem), rows.slice(0, 0)
        typed = query.get("from", "")
        first = int(typed) if typed.isdecimal() and len(typed) < 10 else 0
        return self.render(
            "events.html",
            query,
            error=error,
            label=label,
            labels=self._session.labels,
            columns=COLUMNS,
            rows=rows.slice(first, PAGE_ROWS).to_pylist(),
            first=first,
            step=PAGE_ROWS,
            total=len(rows),
        )

    def event(self, query: Mapping[str, str]) -> str:
        snapshot, (label, listed) = self._session.snapshot, self._arranged(query)
        event_id, names = query.get("id", ""), listed["event_id"]
        if (place := pc.index(names, event_id).as_py()) < 0:
            event_id = catalogued_event(snapshot, event_id)
            place = pc.index(names, event_id).as_py()
        rows = {
            view: snapshot.query(f"FROM {view} WHERE event_id = ? {rest}", [event_id]).to_pylist()
            for view, rest in (_OF_EVENT | {"events": ""}).items()
        }
        if not rows["events"]:
            raise InputError(f"{event_id} has been withdrawn by its source.")
        run = self._session.measuring(label)
        return self.render(
            "event.html",
            query,
            event=rows["events"][0],
            rows=rows,
            label=label,
            labels=self._session.labels,
            measured=run and run.label,
            place=place,
            total=len(names),
            previous=names[place - 1].as_py() if place > 0 else None,
            following=names[place + 1].as_py() if place + 1 < len(names) else None,
        )

    def preview(self, asked: Row) -> str:
        session, event_id, pending = self._session, asked.get("event"), asked.get("pending")
        run = session.measuring(session.label(str(asked.get("label") or "")))
        if run is None or not isinstance(event_id, str) or not isinstance(pending, list):
            raise InputError("Only a label that was computed from recordings has records to show.")
        bench = session.bench(run.run_id, event_id)
        view = bench.view(
            [e for e in pending if isinstance(e, dict) and e.get("event") == event_id]
        )
        return self.render("bench.html", {}, label=run.label, stored=bench.stored, **view)

    def sql(self, query: Mapping[str, str]) -> str:
        text, found, error = query.get("q", ""), pa.table({}), None
        try:
            if text.strip():
                snapshot = self._session.store.snapshot().confined.quick()
                found = snapshot.preview_query(text, SQL_ROWS, SQL_SECONDS)
        except QuakeledgerError as problem:
            error = str(problem)
        cells = zip(*(column.to_pylist() for column in found.columns), strict=True)
        content = {"columns": found.column_names, "rows": list(cells), "most": SQL_ROWS}
        return self.render("sql.html", query, text=text, error=error, **content)
