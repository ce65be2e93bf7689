"""What a user asks a column to be read as: field[(qualifiers)][:unit]."""

import re

from quakeledger.ingest.tables.fields import (
    ALIASES,
    FIELDS,
    KEEP,
    OF_A_WAVE,
    TIME_FIELDS,
    Field,
)
from quakeledger.ingest.tables.headers import MAGNITUDE_TYPES
from quakeledger.ingest.tables.table import Column
from quakeledger.ingest.tables.times import parse_layout
from quakeledger.ingest.tables.units import Unit, parse_unit, units_like
from quakeledger.schema.errors import InputError, suggest

UNKNOWN_UNIT = "?"
DATED = (*TIME_FIELDS, "id_and_time")


def find_field(name: str) -> tuple[Field, str] | None:
    """A field by its name, or by its view column, which implies the unit too."""
    key = ALIASES.get(name.lower(), name.lower())
    if key in FIELDS:
        return FIELDS[key], ""
    return next(((field, field.unit) for field in FIELDS.values() if field.column == key), None)


def parse_target(header: str, text: str, source: str) -> Column:
    """`source` names the option or setting, for an error."""
    match = re.fullmatch(r"\s*([^():]*?)\s*(?:\(([^()]*)\))?\s*(?::(.*))?", text, re.S)
    if match and match[1].lower() in (KEEP, "ignore", "skip"):
        return Column(header, basis="given")
    if match is None or (found := find_field(match[1])) is None:
        name = match[1] if match else text
        raise InputError(f"{source}: '{name}' is not a field. {suggest(name, [*FIELDS, KEEP])}")
    field, implied = found
    column = Column(header, field.name, basis="given")
    if (unit := (match[3] or implied).strip()) not in ("", UNKNOWN_UNIT):
        column.unit = check_unit(field, unit, source, whole=False)
    for qualifier in filter(None, map(str.strip, (match[2] or "").split(","))):
        _qualify(column, qualifier, source)
    return column


def _qualify(column: Column, qualifier: str, source: str) -> None:
    name = column.definition.name
    if qualifier.upper() in ("P", "S", "SV", "SH") and name.startswith(OF_A_WAVE):
        column.wave = qualifier.upper()
    elif name == "mw" and qualifier in MAGNITUDE_TYPES and qualifier.startswith("Mw"):
        column.kind = qualifier
    elif name not in ("ml", "magnitude"):
        raise InputError(f"{source}: {name} cannot be qualified by '{qualifier}'. Leave it out.")
    elif qualifier in MAGNITUDE_TYPES:
        column.kind = qualifier
    else:
        column.agency = qualifier


def check_unit(field: Field, text: str, source: str, *, whole: bool = True) -> str:
    """The unit's proper name; unless `whole`, it may be only 'log10' or a power of ten.

    For a time, the 'unit' is its order and zone.
    """
    if field.name in DATED:
        if parse_layout(text) is None:
            raise InputError(
                f"{source}: '{text}' is not the layout of a time. Give an order (ymd, dmy or mdy), "
                "a zone (UTC+05:30), or both."
            )
        return text
    unit = parse_unit(text, field.unit) if field.numeric else None
    if unit is None or (whole and field.unit and not unit.base):
        known = units_like(field.unit)
        choice = f"Choose from: {', '.join(known)}; 'log10' or '1e15' may go before it."
        raise InputError(
            f"{source}: '{text}' is not a unit of {field.name}. "
            f"{choice if known else 'It takes none.'}"
        )
    return str(unit)


def unit_of(column: Column) -> Unit:
    return parse_unit(column.unit, column.definition.unit) or Unit()
