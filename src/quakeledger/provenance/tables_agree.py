"""How closely two tables of the same columns agree, whatever the order of their rows."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

IDENTICAL, CLOSE, DIFFERENT = "identical", "within tolerance", "different"


@dataclass(frozen=True)
class Agreement:
    verdict: str
    largest_difference: float | None = None
    detail: str | None = None


def agreement(stored: pa.Table, replayed: pa.Table, tolerance: float) -> Agreement:
    if len(stored) != len(replayed):
        return Agreement(DIFFERENT, None, f"{len(stored)} rows stored, {len(replayed)} replayed")
    stored, replayed = _sorted(stored), _sorted(replayed)
    largest, detail = 0.0, None
    for name in stored.column_names:
        old, new = stored[name].combine_chunks(), replayed[name].combine_chunks()
        if old.equals(new):
            continue
        differences = _differences(old, new)
        row = int(differences.argmax())
        if differences[row] > largest:
            largest, detail = float(differences[row]), _describe(stored, name, row, new)
    if largest == 0:
        return Agreement(IDENTICAL, 0.0)
    verdict = CLOSE if largest <= tolerance else DIFFERENT
    return Agreement(verdict, largest if np.isfinite(largest) else None, detail)


def _sorted(table: pa.Table) -> pa.Table:
    """Exact columns decide first, so that rounding cannot reorder rows that they tell apart."""
    scalars = [field for field in table.schema if not pa.types.is_list(field.type)]
    order = sorted(scalars, key=lambda f: (pa.types.is_floating(f.type), f.type != pa.string()))
    return table.sort_by([(field.name, "ascending") for field in order])


def _differences(old: pa.Array, new: pa.Array) -> np.ndarray:
    """Each row's relative difference; infinite where exact values differ."""
    if pa.types.is_floating(old.type):
        return _relative(_numbers(old), _numbers(new))
    if pa.types.is_list(old.type) and pa.types.is_floating(old.type.value_type):
        return np.array(
            [_series_difference(a.values, b.values) for a, b in zip(old, new, strict=True)]
        )
    same = [a == b for a, b in zip(old.to_pylist(), new.to_pylist(), strict=True)]
    return np.where(same, 0.0, np.inf)


def _numbers(values: pa.Array | None) -> np.ndarray:
    if values is None:
        return np.empty(0)
    return np.asarray(pc.cast(values, pa.float64()).to_numpy(zero_copy_only=False))


def _relative(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    # A value near zero, such as a residual, is judged against its column's typical size.
    known = np.abs(old[np.isfinite(old)])
    scale = np.maximum(np.abs(old), np.abs(new))
    scale = np.maximum(scale, 1e-3 * np.median(known) if known.size else 0.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        relative = np.nan_to_num(np.abs(new - old) / scale, nan=np.inf, posinf=np.inf)
    return np.where((old == new) | (np.isnan(old) & np.isnan(new)), 0.0, relative)


def _series_difference(old: pa.Array | None, new: pa.Array | None) -> float:
    first, second = _numbers(old), _numbers(new)
    if first.shape != second.shape:
        return np.inf
    return float(_relative(first, second).max(initial=0.0))


def _describe(stored: pa.Table, name: str, row: int, new: pa.Array) -> str:
    keys = [key for key in ("event_id", "station") if key in stored.column_names]
    where = " ".join(filter(None, (stored[key][row].as_py() for key in keys))) or f"row {row + 1}"
    if pa.types.is_list(new.type):
        return f"{name} of {where}"
    return f"{name} of {where}: {stored[name][row].as_py()} became {new[row].as_py()}"
