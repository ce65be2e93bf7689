"""Rows from any producer, as an Arrow table of a declared table's own columns."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from quakeledger.schema.columns import Table

Rows: TypeAlias = pa.Table | Sequence[Mapping[str, Any]] | Mapping[str, Any]


def as_rows(table: Table, rows: Rows) -> pa.Table:
    """Missing columns, numbers that are not finite and NumPy's empty texts become NULL."""
    if isinstance(rows, pa.Table):
        rows = {name: rows[name] for name in rows.column_names}
    names = set(rows) if isinstance(rows, Mapping) else set().union(*rows)
    if undeclared := names - {column.name for column in table.columns}:
        raise ValueError(f"{table.name} has no column {sorted(undeclared)}")
    columns = rows if isinstance(rows, Mapping) else _columns_of(rows, table.own_schema)
    count, schema = len(next(iter(columns.values()), [])), table.own_schema
    arrays = [_array(columns.get(field.name), field.type, count) for field in schema]
    return pa.Table.from_arrays(arrays, schema=schema)


def _columns_of(rows: Sequence[Mapping[str, Any]], schema: pa.Schema) -> dict[str, pa.Array]:
    """Arrow visits each dict once, and not once for each column."""
    return dict(zip(schema.names, pa.array(rows, pa.struct(schema)).flatten(), strict=True))


def _array(values: Any, arrow_type: pa.DataType, count: int) -> pa.Array | pa.ChunkedArray:
    if values is None:
        return pa.nulls(count, arrow_type)
    if isinstance(values, np.ndarray) and values.dtype.kind == "U":
        return pa.array(values, arrow_type, mask=values == "")
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, arrow_type)
    if values.type != arrow_type:
        values = values.cast(arrow_type)
    if pa.types.is_floating(arrow_type):
        numbers = np.asarray(values)
        return pa.array(numbers, arrow_type, mask=~np.isfinite(numbers))
    return values


def ragged(rows: list[np.ndarray]) -> pa.Array:
    """A list column in single precision, without a pass through Python numbers."""
    offsets = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    values = np.concatenate([np.empty(0), *rows], dtype=np.float32)
    return pa.ListArray.from_arrays(offsets, values)


def floats(rows: pa.Table, column: str) -> np.ndarray:
    """A column as floats, times in microseconds, and NaN for NULL or for no such column."""
    if column not in rows.column_names:
        return np.full(len(rows), np.nan)
    values = (
        rows[column].cast(pa.int64()) if pa.types.is_timestamp(rows[column].type) else rows[column]
    )
    return np.array(values.cast(pa.float64(), safe=False))


def series(known: np.ndarray, **columns: np.ndarray) -> dict[str, pa.Array]:
    """List columns from arrays of [row, frequency], each row cut to what is `known`."""
    offsets = np.concatenate([[0], np.cumsum(known.sum(axis=1))]).astype(np.int32)
    cut = {name: np.broadcast_to(values, known.shape)[known] for name, values in columns.items()}
    return {n: pa.ListArray.from_arrays(offsets, v.astype(np.float32)) for n, v in cut.items()}
