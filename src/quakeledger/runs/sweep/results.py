"""A sweep's rows, whichever kind of method gave them."""

import json
from collections.abc import Sequence

import pyarrow as pa

from quakeledger.presentation.wording import counted, listed
from quakeledger.runs.output import Output
from quakeledger.runs.sweep.grid import Grid, points
from quakeledger.runs.sweep.spreads import STATION_SCATTER, spread_tables
from quakeledger.schema.tables.sweeps import SWEEP_RESULTS


def distinct(tables: Sequence[pa.Table]) -> pa.Table:
    rows = pa.concat_tables(tables)
    return rows.group_by(rows.column_names, use_threads=False).aggregate([])


def write_results(output: Output, grid: Grid, results: pa.Table) -> None:
    """`results` are source parameters, each with its `point`."""
    if not len(results):
        return
    results = results.sort_by([("point", "ascending"), ("event_id", "ascending")])
    texts = pa.array(["", *map(json.dumps, points(grid))])
    results = results.append_column("settings", texts.take(results["point"]))
    output.write("sweep_results", results.select([c.name for c in SWEEP_RESULTS.own_columns]))
    for table, rows in spread_tables(grid, sorted(set(results["event_id"].to_pylist())), results):
        output.write(table, rows)


def summary_line(output: Output, grid: Grid) -> str:
    events = counted(output.count("sweep_spreads") // len(STATION_SCATTER), "event")
    return f"{len(points(grid))} methods on {events}, varying {listed(list(grid))}"
