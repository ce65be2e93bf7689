"""ObsPy's objects and data frames as files, so that they have the provenance of any other."""

import hashlib
import io
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from quakeledger.schema.errors import InputError

MAX_NESTING = 8


def as_paths(things: Iterable[Any], folder: Path, depth: int = 0) -> list[Path]:
    """Paths stay as they are. An object is saved in `folder`, under the hash of its content."""
    paths = []
    for thing in things:
        if isinstance(thing, str | os.PathLike):
            if not os.fspath(thing):
                raise InputError(
                    "One of the paths is empty. To ingest this folder, write a full stop."
                )
            paths.append(Path(thing))
        elif contents := list(_contents(thing)):
            paths += [
                _saved(content, folder, type(thing).__name__, end) for content, end in contents
            ]
        elif (
            isinstance(thing, Iterable)
            and not isinstance(thing, bytes | dict)
            and depth < MAX_NESTING
        ):
            paths += as_paths(thing, folder, depth + 1)
        else:
            raise InputError(
                f"A {type(thing).__name__} cannot be ingested. Give paths; ObsPy's Stream, "
                "Inventory or Catalog; or a pandas, Polars or Arrow table."
            )
    return paths


def arrow_table(frame: Any) -> pa.Table:
    """From anything that speaks Arrow. A pandas index is kept only if it has a name."""
    try:
        table = pa.table(frame)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(
            f"This {type(frame).__name__} is no table that Arrow can hold: {error}"
        ) from None
    return table.drop_columns([n for n in table.column_names if n.startswith("__index_level_")])


def _saved(content: bytes, folder: Path, name: str, ending: str) -> Path:
    path = folder / f"{name}-{hashlib.sha256(content).hexdigest()[:16]}.{ending}"
    if not (path.exists() and path.read_bytes() == content):
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return path


def _contents(thing: Any) -> Iterator[tuple[bytes, str]]:
    if hasattr(thing, "__arrow_c_stream__"):
        yield _csv(arrow_table(thing)), "csv"
    elif any(kind.__module__.startswith("obspy.") for kind in type(thing).__mro__):
        from obspy import Catalog, Inventory, Stream, Trace
        from obspy.core.event import Event

        if isinstance(thing, Stream | Trace):
            yield from _waveforms(Stream(thing) if isinstance(thing, Trace) else thing)
        elif isinstance(thing, Inventory):
            yield _written(thing, "STATIONXML"), "xml"
        elif isinstance(thing, Catalog | Event):
            events = (
                Catalog([thing], resource_id="smi:local/one") if isinstance(thing, Event) else thing
            )
            yield _written(events, "QUAKEML"), "xml"


def _written(thing: Any, format: str) -> bytes:
    thing.write(content := io.BytesIO(), format=format)
    return content.getvalue()


def _csv(table: pa.Table) -> bytes:
    from pyarrow import csv

    if nested := [field.name for field in table.schema if pa.types.is_nested(field.type)]:
        raise InputError(f"The column '{nested[0]}' holds lists or records. Leave it out.")
    # Polars gives text as views, which Arrow's writer does not take.
    fields = [f.with_type(pa.string()) if f.type == pa.string_view() else f for f in table.schema]
    csv.write_csv(table.cast(pa.schema(fields)), content := io.BytesIO())
    return content.getvalue()


def _waveforms(stream: Any) -> Iterator[tuple[bytes, str]]:
    """SAC's headers hold events and picks, so a trace that has them stays SAC."""
    from quakeledger.ingest.waveforms.miniseed import encode
    from quakeledger.ingest.waveforms.pieces import Piece

    pieces = []
    for whole in (trace for trace in stream if len(trace)):
        for trace in whole.copy().split() if np.ma.is_masked(whole.data) else [whole]:
            samples = np.asarray(trace.data)
            if "sac" in trace.stats:
                yield _written(trace.copy(), "SAC"), "sac"
                continue
            if samples.dtype not in (np.float32, np.int32):
                samples = samples.astype(
                    np.int32 if np.can_cast(samples.dtype, np.int32) else float
                )
            pieces.append(
                (trace.id, Piece(trace.stats.starttime.ns, trace.stats.sampling_rate, samples))
            )
    if pieces:
        yield encode(pieces), "mseed"
