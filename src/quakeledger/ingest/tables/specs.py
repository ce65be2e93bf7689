"""Spec files: the user's own, those that ship, and one written from a reading."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from quakeledger.ingest.methods import MAX_TOML_BYTES, parse_toml
from quakeledger.ingest.tables.fields import name_key
from quakeledger.ingest.tables.grid import Grid
from quakeledger.ingest.tables.table import PrintedTable
from quakeledger.ingest.tables.targets import UNKNOWN_UNIT, unit_of
from quakeledger.ingest.text import read_limited
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.run import Input
from quakeledger.schema.settings import validate
from quakeledger.schema.table_spec import TableOptions, TableSpec

DATA_FOLDER = Path(__file__).parents[2] / "data"
_STUDY_HINTS = """\
# citation = ""
# doi = ""
# k = 0.3724                 # radius = k v / fc
# k_velocity = "vs"
# vs_km_s = 3.5
# mw_formula = "iaspei"
# averaging = "log"
"""
_CLAIM_HINTS = """\
# What the text says, for `audit` to check:
# [[claims]]
# of = "stress_drop:bar"
# min = 0.4
# max = 97.0
# source = "abstract"
"""


@dataclass(frozen=True)
class SpecFile:
    spec: TableSpec
    folder: Path
    source: Input


def shipped_specs() -> dict[str, Path]:
    return {path.stem: path for path in sorted((DATA_FOLDER / "specs").glob("*.toml"))}


def load_spec(spec: str | Path, name: str | None = None) -> SpecFile:
    """Read a spec by its path, or a shipped one by its name."""
    shipped = shipped_specs()
    if str(spec) in shipped:
        path, name = shipped[str(spec)], f"shipped spec {spec}"
    elif Path(spec).exists():
        path = Path(spec).resolve()
    else:
        raise InputError(
            f"The spec '{spec}' is neither a file nor a shipped spec. "
            f"{suggest(str(spec), shipped)} To write a new one, use --write-spec FILE."
        )
    name = name or str(path)
    content = read_limited(path, MAX_TOML_BYTES)
    if not (values := parse_toml(content, name)):
        raise InputError(f"The spec {name} is empty. --write-spec FILE writes one to start from.")
    return SpecFile(
        validate(TableSpec, values, name),
        path.parent,
        Input.of_content("spec", name, content, "TOML"),
    )


def spec_for_header(grid: Grid) -> SpecFile | None:
    """The shipped spec whose marks, or else all of whose columns, this table has."""
    headers = {name_key(str(header)) for header in grid.headers}
    for name in shipped_specs():
        candidate = load_spec(name)
        options = candidate.spec.tables[0]
        marks = set(map(name_key, options.known_by or options.columns))
        if options.names is None and marks <= headers:
            return candidate
    return None


def fitted(options: TableOptions, grid: Grid) -> TableOptions:
    """A layout that comes in several editions, without the columns that this one lacks."""
    if not options.known_by:
        return options
    headers = {name_key(str(header)) for header in grid.headers}
    if absent := [mark for mark in options.known_by if name_key(mark) not in headers]:
        raise InputError(f"{grid.name} has no column '{absent[0]}', so it is not of this layout.")
    columns = {h: target for h, target in options.columns.items() if name_key(h) in headers}
    return options.model_copy(update={"columns": columns, "known_by": ()})


def spec_text(spec: TableSpec, tables: Sequence[PrintedTable], files: Sequence[str]) -> str:
    """The spec that gives this reading, to be edited."""
    study = tomli_w.dumps({"study": spec.study.model_dump(exclude_defaults=True)})
    parts = [study if spec.study.model_fields_set else study + _STUDY_HINTS]
    for table, file in zip(tables, files, strict=True):
        options = table.options.model_dump(exclude_defaults=True, exclude={"columns", "missing"})
        parts.append("[[tables]]\n" + tomli_w.dumps(options | {"file": file}))
        parts.append("[tables.columns]\n" + "".join(_column_lines(table)))
        if table.options.missing:
            parts.append("[tables.missing]\n" + tomli_w.dumps(table.options.missing))
    for name, items in (("claims", spec.claims), ("corrections", spec.corrections)):
        parts += [
            f"[[{name}]]\n{tomli_w.dumps(i.model_dump(exclude_defaults=True))}" for i in items
        ]
    return "\n".join(parts if spec.claims else [*parts, _CLAIM_HINTS])


def _column_lines(table: PrintedTable) -> Iterator[str]:
    for index, column in enumerate(table.columns):
        unit = column.unit
        if "local" in unit or (column.definition.unit and not unit_of(column).base):
            unit = UNKNOWN_UNIT
        line = tomli_w.dumps({table.handle(index): column.target + f":{unit}" * bool(unit)}).strip()
        remark = " ".join(": ".join(filter(None, [column.basis, column.evidence])).split())
        yield f"{line}  # {remark}\n" if column.evidence and remark.isprintable() else f"{line}\n"
