"""One event's part of a snapshot, held in memory, on which decisions can be tried."""

from collections.abc import Mapping
from functools import cached_property

import duckdb

from quakeledger.catalog import connections
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.catalog.views import sql_text
from quakeledger.schema.arrow import Rows, as_rows
from quakeledger.schema.tables import TABLES

# No window of an event lies further than this from its origin.
REACH_S = 4 * 3600


class Trial(Snapshot):
    def __init__(self, base: Snapshot, event_id: str, time: float) -> None:
        super().__init__(base.store, base.log, base.omitted)
        own = f"event_id = {sql_text(event_id)}"
        self._kept = {
            **dict.fromkeys(("origins", "magnitudes", "picks"), own),
            "decisions": f"coalesce({own}, true)",
            "waveforms": f"epoch(end_time) > {time - REACH_S} "
            f"AND epoch(start_time) < {time + REACH_S}",
            "stations": "true",
        }

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        """It holds tables, so no other snapshot may have it afterwards."""
        return connections.connect()

    def is_empty(self, table: str) -> bool:
        return False

    def suppose(self, rows: Mapping[str, Rows]) -> None:
        """Show these rows as if they were the next commit, in place of any supposed before."""
        for table, added in rows.items():
            self._define_views(table)
            self._connection.execute(f"DELETE FROM {table} WHERE revision > {self.revision}")
            self._connection.register("supposed", as_rows(TABLES[table], added))
            self._connection.execute(
                f"INSERT INTO {table} BY NAME "
                f"SELECT *, '' AS run_id, {self.revision + 1} AS revision FROM supposed"
            )

    def _define(self, name: str) -> None:
        if name not in self._kept:
            return super()._define(name)
        rows = f"FROM ({self._definition(name)}) WHERE {self._kept[name]}"
        self._connection.execute(f"CREATE TABLE {name} AS {rows}")
        return None
