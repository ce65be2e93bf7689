"""What a tensor run tells its user."""

from collections.abc import Iterator

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.result import Result, Section
from quakeledger.schema.rows import Row
from quakeledger.schema.run import Run
from quakeledger.schema.settings import recorded_method
from quakeledger.schema.tensor_method import TensorMethod

MAX_WARNINGS = 10

_HEADLINE = """
    SELECT event_id, mw, depth_km AS depth,
           printf('%.0f/%.0f/%.0f', strike1, dip1, round(rake1) + 0) AS plane,
           round(iso_percent) + 0 AS "iso%", round(dc_percent) AS "dc%",
           round(variance_reduction, 2) AS vr, n_stations AS sta, quality
    FROM preferred
"""
# DuckDB takes longer to meet a wide table than to answer.
_SHOWN = (
    *("event_id", "mw", "depth_km", "strike1", "dip1", "rake1", "iso_percent", "dc_percent"),
    *("variance_reduction", "n_stations", "quality"),
)
# What each interval is of, its columns with {} for lo or hi, and its decimals.
_INTERVALS = (
    ("Mw", "mw{}", 2),
    ("strike", "strike1{}", 0),
    ("dip", "dip1{}", 0),
    ("rake", "rake1{}", 0),
    ("isotropic %", "iso{}_percent", 0),
    ("CLVD %", "clvd{}_percent", 0),
    ("depth km", "depth{}_km", 1),
)
_SOURCE_TYPE = ("iso_p_value", "iso_significant", "non_dc_p_value", "non_dc_significant")
_SPREADS = """
    SELECT test AS varying, n_solutions AS n, round(kagan_max_deg) AS kagan,
           round(max_strike - min_strike) AS strike, round(max_dip - min_dip) AS dip,
           round(max_rake - min_rake) AS rake, round(max_dc_percent - min_dc_percent) AS "dc%",
           max_depth_km - min_depth_km AS depth, max_mw - min_mw AS mw
    FROM {tensor_spreads} WHERE test NOT LIKE 'powell%' ORDER BY test
"""
_GROUPS = """
    SELECT group_name AS "group", fmin_hz, fmax_hz, n_traces AS traces, weight,
           round(misfit, 3) AS misfit, round(single_misfit, 3) AS alone, held_out
    FROM {tensor_groups} ORDER BY 1
"""
_MODELS = """
    SELECT member AS model, mw, depth_km AS depth, round(kagan_deg) AS kagan,
           round(dc_percent) AS "dc%", round(variance_reduction, 3) AS vr
    FROM {tensor_ensemble} WHERE test = 'model' ORDER BY misfit, member
"""
_FITTED = """
    SELECT DISTINCT group_name AS name, greens_prefiltered AS prefiltered
    FROM {tensor_groups} WHERE n_traces > 0
"""
_FAULTS = "SELECT event_id, verdict FROM {fault_planes} WHERE n_aftershocks > 0 ORDER BY 1"


def describe(snapshot: Snapshot, run: Run) -> Result:
    method = recorded_method(TensorMethod, run.settings)
    preferred = _query(snapshot, run, "FROM {moment_tensors} WHERE preferred")
    if len(preferred) > 1:  # Arrow sorts a table this wide faster than DuckDB does
        preferred = preferred.sort_by([("time", "ascending"), ("event_id", "ascending")])
    queries = {"Nodal planes": _FAULTS}
    if len(preferred) == 1:
        spreads = "Robustness: largest Kagan angle, and the ranges"
        rivals = {"Models": _MODELS} if len(run.settings["models"]) > 1 else {}
        queries = rivals | {"Data": _GROUPS, spreads: _SPREADS} | queries
    sections = [Section("", snapshot.query(_HEADLINE, preferred=preferred.select(_SHOWN)))]
    if len(preferred) == 1:
        sections += _uncertainty(preferred.to_pylist()[0])
    sections += [
        Section(title, table)
        for title, sql in queries.items()
        if len(table := _query(snapshot, run, sql))
    ]
    rows = preferred.select(["event_id", "quality", "caveats"]).to_pylist()
    remarks = {
        grade: [
            f"{row['event_id']} is {grade}: {'; '.join(row['caveats'])}."
            for row in rows
            if row["quality"] == grade and row["caveats"]
        ]
        for grade in ("good", "fair", "poor")
    }
    notes = [note.replace(" is good: ", ": ") for note in remarks["fair"] + remarks["good"]]
    types = preferred.select(["event_id", *_SOURCE_TYPE]).to_pylist()
    # Among many events, only those that are no double couple are worth a line.
    notes[:0] = [
        f"{row['event_id']}: {_source_type(row)}."
        for row in types
        if row["non_dc_p_value"] is not None
        and (len(types) == 1 or row["iso_significant"] or row["non_dc_significant"])
    ]
    groups = _query(snapshot, run, _FITTED).to_pydict()
    if any(groups["prefiltered"]):
        notes.insert(
            0, "The precomputed Green's functions came filtered, and were not filtered twice."
        )
    warnings = [*_shortened(remarks["poor"]), *_gaps(snapshot, run, method, groups["name"])]
    return Result(preferred, sections, _shortened(notes), warnings)


def _uncertainty(row: Row) -> list[Section]:
    rows = [
        {"of": name}
        | {
            heading: f"{round(row[columns.format(end)], decimals) + 0:.{decimals}f}"
            for heading, end in (("value", ""), ("from", "_lo"), ("to", "_hi"))
        }
        for name, columns, decimals in _INTERVALS
        if None not in [row[columns.format(end)] for end in ("", "_lo", "_hi")]
    ]
    if not rows or row["kagan_68_deg"] is None:
        return []
    title = f"68% intervals; the mechanism is within {row['kagan_68_deg']:.0f} degrees"
    return [Section(title, pa.Table.from_pylist(rows))]


def _source_type(row: Row) -> str:
    def verdict(part: str) -> str:
        word = "significant" if row[f"{part}_significant"] else "not significant"
        return f"{word} (p = {row[f'{part}_p_value']:.1g})"

    departure = f"its departure from a double couple is {verdict('non_dc')}"
    if row["iso_p_value"] is None:
        return departure
    return f"{departure}; an isotropic part is {verdict('iso')}"


def _query(snapshot: Snapshot, run: Run, sql: str) -> pa.Table:
    """The query names its table in braces."""
    table = sql.partition("{")[2].partition("}")[0]
    return snapshot.query(sql.format_map({table: snapshot.relation(table, run)}))


def _shortened(lines: list[str]) -> list[str]:
    more = f"And {len(lines) - MAX_WARNINGS} more: see quality and caveats in moment_tensors."
    return [*lines[:MAX_WARNINGS], more] if len(lines) > MAX_WARNINGS else lines


def _gaps(snapshot: Snapshot, run: Run, method: TensorMethod, fitted: list[str]) -> Iterator[str]:
    """What the method asked for, and the run had to do without."""
    skipped = _query(
        snapshot,
        run,
        "SELECT subject, min(reason) AS reason FROM {rejections} "
        "WHERE code = 'no_greens' AND subject LIKE 'depth %' GROUP BY 1 ORDER BY 1 LIMIT 3",
    )
    for row in skipped.to_pylist():
        yield f"Skipped the trial {row['subject']}: {row['reason']}."
    if empty := sorted(method.data_groups.keys() - set(fitted)):
        yield f"These groups had no usable data and played no part: {', '.join(empty)}."
