"""DuckDB connections, each to an empty database of its own.

Starting one costs more than most queries, so that of a discarded snapshot serves the next.
"""

import glob
import os
import weakref
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

import duckdb

from quakeledger.catalog.background import begin
from quakeledger.catalog.views import sql_text

MOST_IDLE = 4
# By process, since a fork can neither use nor close its parent's. Each comes with its views.
_idle: dict[int, list[tuple[duckdb.DuckDBPyConnection, Collection[str]]]] = defaultdict(list)
_coming: dict[int, Callable[[], duckdb.DuckDBPyConnection]] = {}


def connect(only_folders: Sequence[str] | None = None) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(
        config={"autoinstall_known_extensions": False, "python_enable_replacements": False}
    )
    connection.execute("SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false")
    if only_folders is not None:
        allowed = ", ".join(map(sql_text, [*only_folders, *map(glob.escape, only_folders)]))
        connection.execute(
            f"SET allowed_directories = [{allowed}]; SET enable_external_access = false"
        )
    connection.execute("SET lock_configuration = true")
    return connection


def expect() -> None:
    """Starts a connection in the background, for work that has yet to be imported."""
    if not _idle[os.getpid()] and os.getpid() not in _coming:
        _coming[os.getpid()] = begin(connect)


def lend(
    owner: object, views: Collection[str]
) -> tuple[duckdb.DuckDBPyConnection, Callable[[], object]]:
    """Until `owner` is gone, or calls the function given. It lists in `views` all it defines."""
    idle = _idle[os.getpid()]
    connection = _emptied(idle) or _coming.pop(os.getpid(), connect)()

    def take_back() -> None:
        if len(idle) < MOST_IDLE:
            idle.append((connection, views))

    return connection, weakref.finalize(owner, take_back)


def _emptied(
    idle: list[tuple[duckdb.DuckDBPyConnection, Collection[str]]],
) -> duckdb.DuckDBPyConnection | None:
    with suppress(IndexError, duckdb.Error):
        connection, views = idle.pop()
        for name in views:
            connection.execute(f'DROP VIEW "{name}"')
        return connection
    return None
