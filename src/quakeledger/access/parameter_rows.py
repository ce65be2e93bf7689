"""A label's results with each event's time, place and magnitude, for users' SQL to range over."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.views import sql_text
from quakeledger.schema.conventions import DEFAULT_MW_FORMULA, MW_OFFSETS
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.run import Run
from quakeledger.schema.statistics import ResultQuery
from quakeledger.schema.tables.events import HYPOCENTRE

# Runs SQL that a user wrote, given Arrow tables by keyword.
Ask = Callable[..., pa.Table]

PLACE = tuple(column.name for column in HYPOCENTRE)
DERIVED_MW_NOTE = "gives a moment but no Mw, so Mw is computed from M0 here, and not stored"
DERIVED_M0_NOTE = "gives Mw but no moment, so M0 is computed from Mw here, and not stored"


def with_mw(rows: str) -> str:
    """A subquery in which a row with a moment or an Mw has both, by its formula or else IASPEI's.

    `mw_derived` and `m0_derived` mark the values that are not stored.
    """
    offsets = " ".join(f"WHEN '{name}' THEN {offset}" for name, offset in MW_OFFSETS.items())
    offset = f"CASE mw_formula {offsets} ELSE {MW_OFFSETS[DEFAULT_MW_FORMULA]} END"
    return f"""(
        SELECT * REPLACE (coalesce(mw, (TRY(log10(m0_nm)) - {offset}) / 1.5) AS mw,
                          coalesce(m0_nm, TRY(10 ** (1.5 * mw + {offset}))) AS m0_nm),
               coalesce(mw IS NULL AND m0_nm > 0, false) AS mw_derived,
               m0_nm IS NULL AND mw IS NOT NULL AS m0_derived
        FROM {rows}
    )"""


def own_rows(snapshot: Snapshot, version: Run) -> str:
    """A subquery over source parameters, else preferred tensors, else origins.

    It holds nothing that a later commit can change.
    """
    tables = ("source_parameters", "moment_tensors", "origins", "magnitudes")
    parameters, tensors, origins, magnitudes = (snapshot.relation(t, version) for t in tables)
    place = ", ".join(f'coalesce(r."{n}", used."{n}", own."{n}") AS "{n}"' for n in PLACE)
    return f"""(
        WITH p AS (FROM {parameters}),
        t AS (FROM {tensors} ANTI JOIN p USING (event_id) WHERE preferred IS NOT false),
        own AS (FROM {origins} QUALIFY row_number() OVER (
            PARTITION BY event_id ORDER BY priority DESC NULLS LAST, origin_id) = 1),
        used AS (FROM {snapshot.history("origins")} QUALIFY row_number() OVER (
            PARTITION BY origin_id ORDER BY revision) = 1),
        r AS (FROM p UNION ALL BY NAME FROM t UNION ALL BY NAME
              SELECT label, event_id, line FROM own WHERE NOT EXISTS (FROM p)
              AND NOT EXISTS (FROM t))
        SELECT r.* REPLACE ({place}, coalesce(r.ml, local.ml) AS ml)
        FROM r LEFT JOIN own ON own.event_id = r.event_id
        LEFT JOIN used ON used.origin_id = r.origin_id
        LEFT JOIN {_local_magnitudes(magnitudes)} AS local ON local.event_id = r.event_id
    )"""


def _local_magnitudes(magnitudes: str) -> str:
    return f"""(
        SELECT event_id, magnitude AS ml FROM {magnitudes} WHERE magnitude_type ILIKE 'ml%'
        QUALIFY row_number() OVER (
            PARTITION BY event_id ORDER BY priority DESC NULLS LAST, revision DESC, magnitude) = 1
    )"""


def _with_catalogue(rows: str) -> str:
    """The same, with the event's magnitude, and with what the label lacks filled in."""
    place = ", ".join(f'coalesce(r."{name}", e."{name}") AS "{name}"' for name in PLACE)
    return f"""
        SELECT r.* REPLACE ({place}, coalesce(r.ml, local.ml) AS ml), e.magnitude
        FROM {rows} AS r LEFT JOIN events AS e ON e.event_id = r.event_id
        LEFT JOIN {_local_magnitudes("magnitudes")} AS local ON local.event_id = r.event_id"""


def resolved(snapshot: Snapshot, selection: ResultQuery) -> ResultQuery:
    """The selection with each label pinned to its version."""
    if selection.sql is not None:
        # Checked alone first, so that a mistake is reported against the user's own text.
        snapshot.user_query(f"DESCRIBE {selection.sql}")
    versions = dict.fromkeys(snapshot.version(label).reference for label in selection.labels)
    return selection.model_copy(update={"labels": tuple(versions)})


def selected_rows(snapshot: Snapshot, selection: ResultQuery, per_station: bool = False) -> str:
    """A subquery over the selected events, or over the station fits that entered them."""
    if selection.sql is not None:
        source = re.sub(r";\s*$", "", selection.sql)
    else:
        source = " UNION ALL ".join(
            _station_rows(snapshot, version)
            if per_station
            else _with_catalogue(with_mw(own_rows(snapshot, version)))
            for version in map(snapshot.version, selection.labels)
        )
    wave = f"wave = {sql_text(selection.wave)}" if selection.wave else "true"
    return f"(FROM (\n{source}\n) WHERE {wave} AND (\n{selection.where or 'true'}\n))"


def _station_rows(snapshot: Snapshot, version: Run) -> str:
    return f"""
        SELECT f.*, e.time, e.latitude, e.longitude, e.depth_km, e.magnitude
        FROM {snapshot.relation("fits", version)} AS f
        LEFT JOIN events AS e ON e.event_id = f.event_id WHERE f.used IS NOT false"""


def read_runs(snapshot: Snapshot, selection: Mapping[str, Any]) -> list[str]:
    """The runs whose rows a selection may read."""
    named = [snapshot.version(label) for label in selection["labels"]]
    tables = {"origins", "magnitudes", *re.findall(r"\w+", (selection["sql"] or "").lower())}
    current = [r for r in snapshot.runs if snapshot.is_current(r) and tables & r.files.keys()]
    return [run.run_id for run in named + current]


def column_names(ask: Ask, rows: str, **arrow: pa.Table) -> list[str]:
    return ask(f"FROM {rows} LIMIT 0", **arrow).column_names


def evaluate(
    ask: Ask,
    rows: str,
    expressions: Mapping[str, str],
    carried: Mapping[str, str] = {},
    **arrow: pa.Table,
) -> pa.Table:
    """Users' numeric expressions, in a repeatable order. What cannot be computed is NULL.

    `carried` names columns to bring along, with the SQL type to give those that the rows lack.
    """
    known = column_names(ask, rows, **arrow) if carried else []
    for expression in expressions.values():
        if known and expression.isidentifier() and expression.lower() not in map(str.lower, known):
            with_unit = [name for name in known if name.rpartition("_")[0] == expression.lower()]
            hint = f"Did you mean '{with_unit[0]}'?" if with_unit else suggest(expression, known)
            raise InputError(f"There is no column '{expression}'. {hint}")
    columns = [f'TRY((\n{sql}\n)::DOUBLE) AS "{name}"' for name, sql in expressions.items()]
    columns += [
        f'TRY_CAST({name if name in known else "NULL"} AS {sql_type}) AS "{name}"'
        for name, sql_type in carried.items()
    ]
    return ask(f"FROM (SELECT {', '.join(columns)} FROM {rows}) ORDER BY ALL", **arrow)
