"""What a run over many events says first, in place of its first few rows."""

from dataclasses import replace
from shlex import quote

import numpy as np
import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.text import format_value
from quakeledger.runs.kind import Kind
from quakeledger.schema.arrow import floats
from quakeledger.schema.run import Run

MOST_LISTED = 20
_QUANTITIES = {
    "mw": "Mw",
    "magnitude": "magnitude",
    "fc_hz": "corner, Hz",
    "stress_drop_mpa": "stress drop, MPa",
    "depth_km": "depth, km",
    "rms_s": "rms residual, s",
    "variance_reduction": "variance reduction",
    "n_stations": "stations",
}


def described(kind: Kind, snapshot: Snapshot, run: Run) -> Result:
    result = kind.describe(snapshot, run) if kind.describe else Result(pa.table({}))
    lists_events = result.sections and "event_id" in getattr(
        result.sections[0].body, "column_names", ()
    )
    if not lists_events or len(result) <= MOST_LISTED:
        return result
    title = f"{result.sections[0].title or run.reference}. {len(result):,} events have a result"
    if "fc_resolved" in result.column_names:
        title += f", and {result['fc_resolved'].to_pylist().count(True):,} a corner"
    if "quality" in result.column_names:
        grades = result["quality"].to_pylist()
        title += ": " + ", ".join(f"{grades.count(g):,} {g}" for g in ("good", "fair", "poor"))
    ranges = Section(title, _ranges(result.table))
    return replace(result, sections=[ranges, *result.sections[1:]])


def next_steps(kind: Kind, run: Run, result: Result) -> list[Section]:
    if len(result) <= MOST_LISTED or "event_id" not in result.column_names:
        return []
    steps = [*kind.next_steps, ("export {} --output results.csv", "every event's values")]
    commands = [f"quakeledger {step.format(quote(run.label or ''))}" for step, _ in steps]
    width = max(map(len, commands))
    lines = [f"{line:{width}}  # {why}" for line, (_, why) in zip(commands, steps, strict=True)]
    return [Section("Next", "\n".join(lines))]


def _ranges(table: pa.Table) -> pa.Table:
    rows = []
    for column, name in _QUANTITIES.items():
        values = floats(table, column)
        if len(values := values[np.isfinite(values)]):
            levels = np.percentile(values, [0, 16, 50, 84, 100], method="nearest").tolist()
            shown = [format_value(level, column) for level in levels]
            heads = ("least", "16%", "median", "84%", "most")
            rows.append({"": name, "events": len(values), **dict(zip(heads, shown, strict=True))})
    return pa.Table.from_pylist(rows)
