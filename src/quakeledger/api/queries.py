"""Reading the catalogue."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pyarrow as pa

from quakeledger.api.base import CatalogBase
from quakeledger.presentation.result import Result
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.tables import RELATIONS, TABLES


class Queries(CatalogBase):
    def sql(
        self,
        query: str,
        parameters: Sequence[Any] | Mapping[str, Any] = (),
        *,
        tables: Mapping[str, Any] | None = None,
        at: int | None = None,
    ) -> pa.Table:
        """Run a read-only query, on the catalogue as of revision `at` if given.

        `parameters` fill its `?` or `$name`. `tables` names pandas, Polars or Arrow tables to join.
        """
        own = {}
        for name, frame in (tables or {}).items():
            from quakeledger.ingest.objects import arrow_table

            if name.lower().removesuffix("_history") in RELATIONS:
                raise InputError(
                    f"'{name}' is a view of the catalogue. Give your table another name."
                )
            own[name] = arrow_table(frame)
        if isinstance(parameters, str):
            raise InputError(f"Give the parameters as a list or a dict, such as [{parameters!r}].")
        return self._store.snapshot(at).quick().user_query(query, parameters, **own)

    def table(self, view: str, label: str | None = None) -> pa.Table:
        """A whole view, or the rows of one `label` or `label@REV`."""
        _check_view(view, RELATIONS if label is None else TABLES)
        return self._store.snapshot().read(view, label)

    def schema(self, view: str | None = None) -> pa.Table:
        """Every view's columns, with their types, units and meanings."""
        if view is not None:
            _check_view(view, RELATIONS)
        return pa.Table.from_pylist(
            [
                {
                    "view": name,
                    "column": column.name,
                    "type": column.sql_type,
                    "unit": column.unit or None,
                    "description": column.description,
                }
                for name in ([view] if view else sorted(RELATIONS))
                for column in RELATIONS[name].columns
            ]
        )

    def log(self, label: str | None = None) -> pa.Table:
        """The runs, oldest first; with `label`, its versions."""
        snapshot = self._store.snapshot()
        if label is None:
            return snapshot.query("FROM runs ORDER BY revision")
        run = snapshot.find(label)
        sql = "FROM runs WHERE label = ? OR revision = ? ORDER BY revision"
        return snapshot.query(sql, [run.label, run.revision])

    def show(self, label: str) -> Result:
        """A label's results, with the run, settings and inputs behind them."""
        from quakeledger.report.overview import show_version

        return show_version(self._store.snapshot(), label)

    def why_empty(self, query: str, *, at: int | None = None) -> str:
        """A likely reason that a query gave no rows, and what to try."""
        from quakeledger.report.overview import why_empty

        return why_empty(self._store.snapshot(at).quick(), query)


def _check_view(view: str, known: Collection[str]) -> None:
    if view not in known:
        raise InputError(f"There is no view '{view}'. {suggest(view, known)}")
