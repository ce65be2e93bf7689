"""`ingest TABLE --as LABEL`: read the tables, say how, and store them."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from shlex import quote

from quakeledger.catalog.store import Store
from quakeledger.ingest.tables.documents import format_of
from quakeledger.ingest.tables.grid import Grid, NoHeader, read_grid
from quakeledger.ingest.tables.headerless import legend_names, may_have_header
from quakeledger.ingest.tables.identify import identify_columns, settle_wave
from quakeledger.ingest.tables.inference import infer_units, require_units
from quakeledger.ingest.tables.lines import MAX_TABLE_BYTES
from quakeledger.ingest.tables.packed import unpacked
from quakeledger.ingest.tables.specs import SpecFile, fitted, load_spec, spec_for_header, spec_text
from quakeledger.ingest.tables.table import PrintedTable
from quakeledger.ingest.text import decode, read_limited
from quakeledger.presentation.result import Result
from quakeledger.runs.table import compilation
from quakeledger.runs.table.frames import settle_frame
from quakeledger.runs.table.rows import Version
from quakeledger.runs.table.summary import reading_sections, reading_table
from quakeledger.runs.table.versions import Publication, commit_study, is_published
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import Input, Run, check_label
from quakeledger.schema.table_spec import TableOptions, TableSpec


@dataclass(frozen=True)
class TableFiles:
    """The files, and what the user said about them."""

    paths: Sequence[Path] = ()
    spec: SpecFile | None = None
    wave: str | None = None
    columns: Sequence[tuple[str, str]] = ()
    numbers: Sequence[int] = ()


def ingest_tables(
    store: Store,
    paths: Sequence[Path],
    *,
    label: str | None,
    wave: str | None = None,
    columns: Sequence[str] | Mapping[str, str] = (),
    spec: str | Path | None = None,
    dry_run: bool = False,
    write_spec: Path | None = None,
    numbers: Sequence[int] = (),
    split_by: str | None = None,
) -> Result:
    dry_run = dry_run or (label is None and write_spec is not None)
    if label is None and not dry_run:
        raise InputError("A table is stored under a label. Add --as LABEL, or --dry-run to look.")
    name = check_label("dry run" if label is None else label)
    if wave is not None and wave.upper() not in ("P", "S"):
        raise InputError(f"--wave is '{wave}'. Give P or S.")
    spec_file = None if spec is None else load_spec(spec)
    request = TableFiles(
        [Path(p) for p in paths], spec_file, wave and wave.upper(), _pairs(columns), numbers
    )
    publication = read_publication(request, write_spec and Path(write_spec))
    snapshot = store.snapshot(missing_ok=True)
    parts = {name: publication}
    if split_by is not None:
        parts = compilation.split(publication, split_by, name)
    # All are built before any is stored, so that a mistake in one stores nothing.
    versions = {own: part.version(snapshot, own) for own, part in parts.items()}
    notes = [f"Wrote {write_spec}. Edit it, then give it with --spec."] * bool(write_spec)
    warnings, run = [], None
    for own, version in versions.items():
        if dry_run:
            where = f" as '{own}'" * (split_by is not None)
            notes.append(f"Dry run: nothing was stored. It would hold {version.summary}{where}.")
            warnings += version.warnings()
            continue
        if run is not None:  # its events must be matched to those of the studies before it
            version = parts[own].version(store.snapshot(), own)
        commits = commit_study(store, own, parts[own], version)
        notes += [commit.note for commit in commits]
        run = commits[-1].run
        warnings += version.warnings() + commits[0].warnings
        if commits[0].new and own in snapshot.labels and is_published(snapshot.labels[own]):
            warnings += _replaced(snapshot.labels[own], publication)
    if not dry_run:
        notes += _next_steps(own, version)
    if split_by is None and version.repeats_events:
        for column in filter(None, map(compilation.study_column, publication.tables)):
            warnings.append(f"If it gathers several studies, add --split-by {quote(column)}.")
    table, sections = reading_table(publication.tables), reading_sections(publication.tables)
    return Result(table, sections, notes, list(dict.fromkeys(warnings)), run=run)


def _next_steps(label: str, version: Version) -> list[str]:
    notes = [f"To check its units and formulas: quakeledger audit {quote(label)}"]
    if version.lacks_mw:
        notes.append(
            "No Mw is printed, so `mw` is NULL. To store the Mw of each moment: quakeledger "
            f"harmonize {quote(label)} --mw-formula iaspei --as {quote(f'{label}-mw')}"
        )
    return notes


def _pairs(columns: Sequence[str] | Mapping[str, str]) -> list[tuple[str, str]]:
    if isinstance(columns, Mapping):
        return list(columns.items())
    pairs = []
    for item in [columns] if isinstance(columns, str) else columns:
        header, _, target = item.rpartition("=")
        if not (header.strip() and target.strip()):
            raise InputError(
                f"--column '{item}' is not HEADER=field[:unit]. "
                "For example: --column 'stressdrop=stress_drop:MPa'"
            )
        pairs.append((header.strip(), target.strip()))
    return pairs


def read_publication(request: TableFiles, write_spec: Path | None = None) -> Publication:
    """Read every table. The spec is written even if a question remains, as the place to answer."""
    spec_file, tables, inputs = request.spec, [], []
    files = _numbered(_files(request), request.numbers)
    for path, options in files:
        content = read_limited(path, MAX_TABLE_BYTES)
        twice = options.table and sum(other == path for other, _ in files) > 1
        name = f"{path.name}, table {options.table}" if twice else path.name
        grid, options = _grid(content, name, options, request)
        if request.spec is None and len(files) == 1 and (spec_file := spec_for_header(grid)):
            own = options.model_dump(include={"table", "names"})
            options = spec_file.spec.tables[0].model_copy(update=own)
        table = PrintedTable(grid, "", fitted(options, grid))
        inputs.append(Input.of_content("table", str(path.resolve()), content, grid.layout))
        table.sha256 = inputs[-1].sha256
        tables.append(table)
    _check_distinct(tables)
    _add_flags(tables, request)
    spec = spec_file.spec if spec_file else TableSpec()
    try:
        for table in tables:
            identify_columns(table)
            settle_wave(table, spec.study.wave)
            infer_units(table)
    finally:
        if write_spec and all(table.columns for table in tables):
            _write_spec(write_spec, spec, tables, [path for path, _ in files])
    for table in tables:
        _require_values(table)
        require_units(table)
        settle_frame(table)
    return Publication(spec, tables, inputs + ([spec_file.source] if spec_file else []))


def _grid(
    content: bytes, name: str, options: TableOptions, request: TableFiles
) -> tuple[Grid, TableOptions]:
    """The table, and the options that say whether it was read with a header."""
    headers = [*options.columns, *(header for header, _ in request.columns)]
    positions = [int(header[1:]) for header in headers if re.fullmatch(r"#[0-9]{1,3}", header)]
    start = decode(unpacked(content, name)[: 2**16])
    if options.names is None and (names := legend_names(start)):
        names = names if max(positions, default=0) <= len(names) else ()
        options = options.model_copy(update={"names": names})
    try:
        return read_grid(content, name, options), options
    except InputError as error:
        bare = isinstance(error, NoHeader) or not (may_have_header(start) or format_of(content))
        if options.names is not None or not (positions and bare):
            raise
    options = options.model_copy(update={"names": ()})
    return read_grid(content, name, options), options


def _numbered(
    files: list[tuple[Path, TableOptions]], numbers: Sequence[int]
) -> list[tuple[Path, TableOptions]]:
    if numbers and (len(files) > 1 or min(numbers) < 1):
        raise InputError("--table counts the tables of one file, from 1. For more, write a spec.")
    path, options = files[0]
    return [(path, options.model_copy(update={"table": n})) for n in numbers] or files


def _files(request: TableFiles) -> list[tuple[Path, TableOptions]]:
    """Pair each file with its part of the spec: by name, or else by order."""
    described = request.spec.spec.tables if request.spec else ()
    if not request.paths:
        if not (request.spec and described and all(options.file for options in described)):
            raise InputError("Name the table's file, or give a spec whose [[tables]] name theirs.")
        return [(request.spec.folder / str(options.file), options) for options in described]
    if folders := [path for path in request.paths if path.is_dir()]:
        raise InputError(f"{folders[0]} is a folder. Name each of the study's tables instead.")
    by_name = {Path(options.file).name: options for options in described if options.file}
    if len(by_name) == len(described) and all(path.name in by_name for path in request.paths):
        return [(path, by_name[path.name]) for path in request.paths]
    if len(described) <= 1:
        return [(path, described[0] if described else TableOptions()) for path in request.paths]
    if len(request.paths) == 1 and len(by_name) == 1:  # several sheets of one workbook
        return [(request.paths[0], options) for options in described]
    if len(described) != len(request.paths) or any(p.name in by_name for p in request.paths):
        raise InputError(
            f"The spec describes {len(described)} tables ({', '.join(by_name)}), which are not "
            "the files given. Give those, or give the spec alone."
        )
    return list(zip(request.paths, described, strict=True))


def _check_distinct(tables: Sequence[PrintedTable]) -> None:
    seen: dict[tuple[object, ...], str] = {}
    for table in tables:
        key = (table.sha256, table.options.sheet, table.options.table, table.options.skip_lines)
        if key in seen:
            raise InputError(f"{seen[key]} and {table.name} are the same table. Give it once.")
        seen[key] = table.name


def _add_flags(tables: Sequence[PrintedTable], request: TableFiles) -> None:
    """A --column holds for each table that has its header, and overrides the spec."""
    for header, target in request.columns:
        errors = []
        for table in tables:
            try:
                index = table.position(header)
            except InputError as error:
                errors.append(error)
                continue
            others = {h: t for h, t in table.options.columns.items() if table.position(h) != index}
            table.options = table.options.model_copy(update={"columns": others | {header: target}})
        if len(errors) == len(tables):
            raise errors[0]
    for table in tables if request.wave else ():
        table.options = table.options.model_copy(update={"wave": request.wave})


def _require_values(table: PrintedTable) -> None:
    if not any(c.definition.numeric or c.definition.column == "time" for c in table.columns):
        headers = ", ".join(f"'{table.handle(index)}'" for index in range(len(table.columns))[:8])
        raise InputError(
            f"{table.name}: none of its headers ({headers}) names a known quantity. Say what they "
            f"are, as in {table.flag(len(table.columns) - 1, 'stress_drop:MPa')}."
        )


def _write_spec(
    path: Path, spec: TableSpec, tables: Sequence[PrintedTable], files: Sequence[Path]
) -> None:
    names = [Path(os.path.relpath(f.resolve(), path.resolve().parent)).as_posix() for f in files]
    text = spec_text(spec, tables, names)
    if path.exists() and path.read_bytes() != text.encode():
        raise InputError(
            f"{path} exists, and may hold your edits. Remove it, or name another file."
        )
    path.write_text(text, encoding="utf-8", newline="\n")


def _replaced(previous: Run, publication: Publication) -> list[str]:
    names = {table.name for table in publication.tables}
    earlier = {table["file"] for table in previous.settings["tables"]}
    if earlier - names:
        return [
            f"This version replaces {previous.reference}, and does not add to it. For a study "
            "of several tables, name them all in one command."
        ]
    if previous.settings["corrections"] and not publication.spec.corrections:
        return [f"The corrections of {previous.reference} are not carried over to this version."]
    return []
