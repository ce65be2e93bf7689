"""The settings to vary, and every combination of their values."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from quakeledger.ingest.methods import parse_value
from quakeledger.schema.errors import InputError
from quakeledger.schema.settings import SettingsT, flatten, nest, validate

MAX_POINTS = 1000
EXAMPLE = "--vary source.k=0.21,0.3724"

Vary = Mapping[str, Any] | Iterable[str]
Grid = dict[str, list[Any]]


def parse_grid(vary: Vary) -> Grid:
    """From `key=a,b,c` strings, or a mapping from keys to lists."""
    if isinstance(vary, Mapping):
        axes = [(key, _as_list(values)) for key, values in flatten(vary).items()]
    else:
        axes = [_parse_axis(text) for text in ([vary] if isinstance(vary, str) else vary)]
    grid: Grid = {}
    for key, values in axes:
        if key in grid:
            raise InputError(f"'{key}' is varied twice. Give all its values at once: {EXAMPLE}")
        _check_size(len(values) * math.prod(map(len, grid.values())))
        if len(values) < 2:
            raise InputError(f"'{key}' needs two values or more to vary. For one value, use --set.")
        if repeated := [value for n, value in enumerate(values) if value in values[:n]]:
            raise InputError(
                f"'{key}' has the value {repeated[0]!r} twice. Give each once, with commas between "
                "values and a point in decimals."
            )
        grid[key] = values
    if not grid:
        raise InputError(f"There is nothing to vary. For example: {EXAMPLE}")
    return grid


def points(grid: Grid) -> list[dict[str, Any]]:
    """The last setting varies fastest."""
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def grid_of(settings: dict[str, Any]) -> Grid:
    return {axis["key"]: axis["values"] for axis in settings["vary"]}


def methods_of(model: type[SettingsT], settings: dict[str, Any]) -> list[SettingsT]:
    """The method at each point of a recorded sweep."""
    base = flatten({key: settings[key] for key in settings.keys() & model.model_fields})
    return [validate(model, nest(base | point), "the sweep") for point in settings["points"]]


def _check_size(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"The grid has more than {MAX_POINTS:,} points. Vary fewer settings or fewer values."
        )


def _as_list(values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return [value.item() if hasattr(value, "item") else value for value in values]


def _parse_axis(text: str) -> tuple[str, list[Any]]:
    key, _, listing = (part.strip() for part in text.partition("="))
    items = listing.removeprefix("[").removesuffix("]").split(",")
    if not (key and all(item.strip() for item in items)):
        raise InputError(f"--vary '{text}' is not key=value,value. For example: {EXAMPLE}")
    return key, [parse_value(item) for item in items]
