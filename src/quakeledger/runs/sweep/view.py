"""A stored sweep as a person reads it."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compare.diff.quantities import Quantity
from quakeledger.compare.diff.records import setting_text
from quakeledger.presentation.phrases import phrase
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.tree import Node
from quakeledger.presentation.wording import counted, listed
from quakeledger.runs.sweep.spreads import STATION_SCATTER
from quakeledger.schema.run import Run

EVENTS_SHOWN = 10
_OWN = "* EXCLUDE (label, run_id, revision)"


def spreads(snapshot: Snapshot, version: str | Run) -> pa.Table:
    """The rows of sweep_spreads, in order."""
    source = snapshot.relation("sweep_spreads", version)
    return snapshot.query(f"SELECT {_OWN} FROM {source} ORDER BY event_id, parameter")


def effects(snapshot: Snapshot, version: str | Run) -> pa.Table:
    """By parameter and setting: the median over events of its spread, and how often it leads."""
    return snapshot.query(
        f"""
        SELECT parameter, setting, median(sd) AS median_sd,
               count(*) FILTER (top_setting = setting) AS n_events_led
        FROM {snapshot.relation("sweep_effects", version)}
        JOIN {snapshot.relation("sweep_spreads", version)} USING (event_id, parameter)
        GROUP BY ALL ORDER BY parameter, median_sd DESC NULLS LAST, n_events_led DESC, setting
        """
    )


def _spread(quantity: Quantity, sd: float | None) -> str:
    if sd is None:
        return "-"
    return f"x{10**sd:.2f}" if quantity.is_ratio else f"{sd:.3f}"


def describe(snapshot: Snapshot, run: Run) -> Result:
    table, by_setting = spreads(snapshot, run), effects(snapshot, run).to_pylist()
    overall = _overall(snapshot, run, table, by_setting)
    sections = [overall, Section("", _leaders(by_setting)), _per_event(table)]
    return Result(table, sections, warnings=gaps(run, table))


def evidence(snapshot: Snapshot, run: Run, event_id: str) -> list[Node]:
    rows = snapshot.read("sweep_spreads", run, event_ids=[event_id]).to_pylist()
    parts = "{parameter} over {n_points} methods", "{top_setting} matters most"
    return [Node("result", phrase(row, *parts), row) for row in rows]


def _overall(
    snapshot: Snapshot, run: Run, table: pa.Table, by_setting: list[dict[str, Any]]
) -> Section:
    def row(name: str, values: str, sds: dict[str, float | None]) -> dict[str, str]:
        cells = {q.short_title: _spread(q, sds.get(q.column)) for q in STATION_SCATTER}
        return {"spread due to": name, "values": values} | cells

    def medians(column: str) -> dict[str, float | None]:
        sql = f"SELECT parameter, median({column}) AS sd FROM found GROUP BY parameter"
        return {r["parameter"]: r["sd"] for r in snapshot.query(sql, found=table).to_pylist()}

    rows = [
        row(
            axis["key"],
            listed([setting_text(value) for value in axis["values"]], most=4),
            {r["parameter"]: r["median_sd"] for r in by_setting if r["setting"] == axis["key"]},
        )
        for axis in run.settings["vary"]
    ]
    rows.append(row("METHOD", counted(len(run.settings["points"]), "point"), medians("method_sd")))
    rows.append(row("STATIONS", "", medians("station_sd")))
    events = counted(len(table["event_id"].unique()), "event")
    title = f"One standard deviation (x: as a factor), median over {events}"
    return Section(title, pa.Table.from_pylist(rows), None)


def _leaders(by_setting: list[dict[str, Any]]) -> str:
    lines = []
    for quantity in STATION_SCATTER:
        rows = [row for row in by_setting if row["parameter"] == quantity.column]
        top = max(rows, key=lambda row: row["n_events_led"])
        if top["n_events_led"]:
            verdict = f"{top['setting']} matters most, in {counted(top['n_events_led'], 'event')}"
        elif top["median_sd"] is None:
            verdict = "too few points give a value"
        else:
            verdict = "no setting has an effect"
        lines.append(f"{quantity.short_title}: {verdict}.")
    return "\n".join(lines)


def _per_event(table: pa.Table) -> Section:
    quantities = {quantity.column: quantity for quantity in STATION_SCATTER}
    found = {(row["event_id"], row["parameter"]): row for row in table.to_pylist()}
    rows = []
    for event_id in table["event_id"].unique().to_pylist():
        cells = {"event": event_id}
        for column, quantity in quantities.items():
            row = found[event_id, column]
            pair = (_spread(quantity, row[name]) for name in ("method_sd", "station_sd"))
            cells[quantity.short_title] = "/".join(pair).replace("/x", "/")
        rows.append(cells | {"led by": row["top_setting"] or "-"})
    title = "Each event: method/stations, and the setting that leads in stress drop"
    return Section(title, pa.Table.from_pylist(rows), EVENTS_SHOWN)


def gaps(run: Run, table: pa.Table) -> list[str]:
    """A spread over only some points is likely to be too small."""
    short = table.filter(pc.field("n_points") < len(run.settings["points"]))[
        "parameter"
    ].to_pylist()
    counts = [
        f"{quantity.short_title} in {counted(short.count(quantity.column), 'event')}"
        for quantity in STATION_SCATTER
        if quantity.column in short
    ]
    if not counts:
        return []
    return [
        f"Some points give no value (see n_points and `rejections`), so these spreads cover only "
        f"the others: {', '.join(counts)}."
    ]
