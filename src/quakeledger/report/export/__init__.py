"""`export`: results in the formats that papers and other programs take."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.wording import counted
from quakeledger.provenance.bundle import write_bundle
from quakeledger.report.export import (
    latex,
    mechanisms,
    paragraphs,
    prov_json,
    quakeml,
    spreadsheets,
)
from quakeledger.report.export.scope import Scope
from quakeledger.report.files import write_whole
from quakeledger.schema.errors import InputError, NoResultError, suggest

# Writes the selection, and gives the number of things written.
Writer = Callable[[Scope, BinaryIO], int]


class Format(NamedTuple):
    """`unit` is what it counts. A bundle is no single file, and so has no writer."""

    write: Writer | None
    unit: str
    suffixes: tuple[str, ...]
    is_text: bool = True


FORMATS = {
    "quakeml": Format(quakeml.write_quakeml, "event", (".xml", ".qml", ".quakeml")),
    "csv": Format(spreadsheets.write_csv, "row", (".csv",)),
    "xlsx": Format(spreadsheets.write_xlsx, "row", (".xlsx",), is_text=False),
    "parquet": Format(spreadsheets.write_parquet, "row", (".parquet",), is_text=False),
    "latex": Format(latex.write_latex, "row", (".tex",)),
    "cmtsolution": Format(mechanisms.write_cmtsolution, "tensor", (".cmt", ".cmtsolution")),
    "meca": Format(mechanisms.write_meca, "tensor", (".meca",)),
    "methods": Format(paragraphs.write_methods, "paragraph", (".txt", ".md")),
    "prov": Format(prov_json.write_prov, "record", (".json",)),
    "bundle": Format(None, "label", (".zip",), is_text=False),
}
_NOTHING = {
    "event": "No event meets the selection. Try `quakeledger sql 'from events'`.",
    "row": "The selection has no rows. `quakeledger show LABEL` lists what a label holds.",
    "tensor": "The selection has no moment tensor with a place. Name a label that has one.",
}


def export(
    snapshot: Snapshot,
    labels: Sequence[str],
    format_name: str | None,
    output: Path | None,
    *,
    where: str | None = None,
    view: str | None = None,
    sql: str | None = None,
    columns: Sequence[str] = (),
) -> Result:
    """With no `output`, the text is the result's `document`."""
    name = _format_name(format_name, output)
    runs = [snapshot.version(label) for label in labels]
    scope = Scope(snapshot, runs[0] if runs else None, where, view, sql, columns)
    _check_usage(name, scope, len(runs), output)
    writer, unit = FORMATS[name][:2]
    if writer is None:
        return write_bundle(snapshot, runs or [scope.version], Path(str(output)))

    def write(file: BinaryIO) -> int:
        if not (count := writer(scope, file)):
            raise NoResultError(" ".join([_NOTHING[unit], *scope.warnings]))
        return count

    buffer = io.BytesIO()
    count = write(buffer) if output is None else write_whole(output, write)
    summary = pa.table({"format": [name], "path": [output and str(output)], "count": [count]})
    if output is None:
        text = buffer.getvalue().decode()
        return Result(summary, [Section("", text)], warnings=scope.warnings, document=text)
    line = f"Wrote {counted(count, unit)} to {output}"
    return Result(summary, [Section("", line)], warnings=scope.warnings)


def _format_name(name: str | None, output: Path | None) -> str:
    if name is not None:
        if name.lower() not in FORMATS:
            raise InputError(f"There is no format '{name}'. {suggest(name, FORMATS)}")
        return name.lower()
    if output is None:
        return "csv"
    suffix = output.suffix.lower() or f".{output.name.lower()}"
    for known, format in FORMATS.items():
        if suffix in format.suffixes:
            return known
    raise InputError(f"'{output}' does not tell the format. Add --format {'|'.join(FORMATS)}.")


def _check_usage(name: str, scope: Scope, n_labels: int, output: Path | None) -> None:
    whole_label = name in ("methods", "prov", "bundle")
    if n_labels > 1 and name != "bundle":
        raise InputError("Only a bundle takes several labels. Name one, or none, or use --sql.")
    if FORMATS[name].unit != "row" and (scope.view or scope.sql or scope.columns):
        raise InputError("--view, --sql and --columns are for csv, xlsx, parquet and latex.")
    if whole_label and scope.where:
        raise InputError(f"The format {name} describes a whole label. Drop --where.")
    if scope.sql is not None and (n_labels or scope.view or scope.where):
        raise InputError("--sql makes the whole table. Drop the label, --view and --where.")
    if output is None and not FORMATS[name].is_text:
        raise InputError(f"The format {name} is not text. Give --output FILE.")
    if output and output.resolve().is_relative_to(scope.snapshot.store.path.resolve()):
        raise InputError(f"{output} is inside the catalogue. Give an --output elsewhere.")
