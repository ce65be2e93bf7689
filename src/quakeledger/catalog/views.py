"""The SQL that turns runs' Parquet files into views."""

import glob
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from quakeledger.catalog.log import revision_name
from quakeledger.catalog.standing import Stored
from quakeledger.schema.columns import Table
from quakeledger.schema.tables.decisions import REPEATED_BY

BORROWED = "borrowed"


def sql_text(value: str | None) -> str:
    """A SQL literal that stays text whatever it holds."""
    return "NULL" if value is None else "'" + value.replace("'", "''") + "'"


def parquet_list(paths: Iterable[Path | str]) -> str:
    return "[" + ", ".join(sql_text(glob.escape(str(path))) for path in paths) + "]"


@dataclass(frozen=True)
class Part:
    """One run's file as it appears in a view.

    A file borrowed from another run takes the borrower's `label`. With a `selection`, only the
    events listed in that file are shown. With a `pack`, the rows are read from there. Of a
    retracted run, only the rows that are listed in the files `repeated_in` are shown.
    """

    revision: int
    layout: int
    label: str | None = None
    selection: Path | None = None
    pack: Path | None = None
    repeated_in: tuple[Path, ...] = ()


def table_sql(
    table: Table, parts: Sequence[Part], log_folder: Path, moved: Mapping[Stored, str]
) -> str:
    groups = defaultdict(list)
    for part in parts:
        same_layout = part.layout == table.layout
        groups[part.label, part.selection, part.repeated_in, same_layout, bool(part.pack)].append(
            part
        )
    scans = [
        _as_shown(table, _packed(group) if packed else _files(table, group, log_folder), group[0])
        for (*_, packed), group in groups.items()
    ]
    union = " UNION ALL ".join(scans) or _no_rows(table)
    revisions = {part.revision for part in parts}
    if own := [(*key, event_id) for key, event_id in moved.items() if key[0] in revisions]:
        union = _with_moves(table, union, own)
    if not table.qualify or (len(revisions) < 2 and table.qualify.startswith("revision =")):
        return union
    return f"SELECT * FROM ({union}) QUALIFY {table.qualify}"


def _with_moves(table: Table, rows: str, moves: list[tuple[int, str, str | None, str]]) -> str:
    values = ", ".join(f"({move[0]}, {', '.join(map(sql_text, move[1:]))})" for move in moves)
    item = item_column(table)
    return f"""
        WITH moves(revision, event_id, item, new_id) AS (VALUES {values})
        SELECT r.* REPLACE (coalesce(part.new_id, whole.new_id, r.event_id) AS event_id)
        FROM ({rows}) AS r
        LEFT JOIN (FROM moves WHERE item IS NULL) AS whole
            ON whole.revision = r.revision AND whole.event_id = r.event_id
        LEFT JOIN moves AS part ON part.revision = r.revision AND part.event_id = r.event_id
            AND part.item::VARCHAR = {f"r.{item}" if item else "NULL"}"""


def item_column(table: Table) -> str | None:
    """What tells apart the rows that one run has from several reports of an event."""
    return next((n for n in ("sha256", "origin_id") if n in table.arrow_schema.names), None)


def read_parquet(paths: Iterable[Path | str], options: str = "") -> str:
    # A folder named like a=b above the catalogue must not become a column.
    return f"read_parquet({parquet_list(paths)}, hive_partitioning = false{options})"


def _no_rows(table: Table) -> str:
    columns = ", ".join(f'NULL::{c.sql_type} AS "{c.name}"' for c in table.columns)
    return f"SELECT {columns} WHERE false"


def _files(table: Table, parts: list[Part], log_folder: Path) -> str:
    paths = [f"{log_folder}/{revision_name(part.revision)}/{table.name}.parquet" for part in parts]
    # The revision is the name of the folder that holds the file.
    columns = "*, parse_path(filename)[-2]::BIGINT AS revision"
    if parts[0].layout == table.layout:
        return f"SELECT {columns} FROM {read_parquet(paths)}"
    files = read_parquet(paths, ", union_by_name = true")
    return f"SELECT {columns} FROM {files} UNION ALL BY NAME {_no_rows(table)}"


def _packed(parts: list[Part]) -> str:
    packs = dict.fromkeys(part.pack for part in parts if part.pack)
    revisions = sql_text(str([part.revision for part in parts]))
    return f"FROM {read_parquet(packs)} WHERE revision IN (SELECT unnest({revisions}::BIGINT[]))"


def _as_shown(table: Table, scan: str, part: Part) -> str:
    names = [f'"{column.name}"' for column in table.columns]
    if part.label is not None:
        names[0] = f"{sql_text(part.label)} AS label"
    query = f"SELECT {', '.join(names)} FROM ({scan})"
    if part.repeated_in:
        item, size = REPEATED_BY[table.name]
        return f"""{query} AS r WHERE EXISTS (
            FROM {read_parquet(part.repeated_in)} AS again WHERE table_name = '{table.name}'
            AND item_id = r.{item} AND again.size IS NOT DISTINCT FROM {size or "NULL"})"""
    if part.selection is None:
        return query
    listed = f"FROM {read_parquet([part.selection])} WHERE table_name = '{table.name}'"
    return f"{query} SEMI JOIN ({listed}) USING (revision, event_id)"
