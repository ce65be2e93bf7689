"""The column that holds each row's power of ten, whatever it is called."""

import re

import numpy as np

from quakeledger.ingest.tables.fields import ELEMENTS, MAGNITUDE_FIELDS, name_key
from quakeledger.ingest.tables.headers import bare_name
from quakeledger.ingest.tables.table import (
    LARGEST_MANTISSA,
    POWER_OF_TEN,
    Array,
    Column,
    PrintedTable,
)
from quakeledger.schema.conventions import seismic_moment_nm

POWERS = range(5, 36)
DYNE_CM = 7
NEARLY_ALL = 0.9
_LIKELY_NAME = re.compile(r"(m[0o]|mt|moment|tensor)?(ex|i?expo?(nent)?|fac(tor)?|units?|pow(er)?)")


def find_exponents(table: PrintedTable) -> None:
    """Small moments beside a column of powers are mantissas, if its name or Mw bears that out."""
    for index in table.find("exponent"):
        powered = any(map(POWER_OF_TEN.fullmatch, table.texts[index]))
        if not (table.was_chosen(index) or (powered and table.find("m0", *ELEMENTS))):
            table.leave_unread(index, "it holds no power of ten of a moment")
    if table.find("exponent") or (mantissas := _mantissas(table)) is None:
        return
    for index, column in enumerate(table.columns):
        if column.field or table.was_chosen(index) or (powers := _powers(table, index)) is None:
            continue
        if _LIKELY_NAME.fullmatch(name_key(bare_name(column.header))):
            why = "it holds powers of ten, and the moments have none"
        elif not table.find("exponent") and _gives_the_moments(table, mantissas, powers):
            why = "as powers of ten, it makes each row's moment agree with its magnitude"
        else:
            continue
        table.columns[index] = Column(column.header, "exponent", evidence=why)


def _mantissas(table: PrintedTable) -> Array | None:
    """The size of each row's moment or largest element, where it is too small to be whole."""
    for indexes in (table.find("m0")[:1], table.find(*ELEMENTS)):
        if indexes and not re.search("log|1e", table.columns[indexes[0]].unit):
            sizes = np.max([np.abs(table.printed(index)) for index in indexes], axis=0)
            if 0 < np.nanmax(sizes, initial=0) <= LARGEST_MANTISSA:
                return sizes
    return None


def _powers(table: PrintedTable, index: int) -> Array | None:
    powers = {}
    for text in set(table.texts[index]) - {""}:
        if (match := POWER_OF_TEN.fullmatch(text)) is None:
            return None
        powers[text] = int(match[1])
    if not any(power in POWERS for power in powers.values()):
        return None
    return np.array([powers.get(text, np.nan) for text in table.texts[index]])


def _gives_the_moments(table: PrintedTable, mantissas: Array, powers: Array) -> bool:
    """The powers must vary, or any constant column that happened to fit would do."""
    for index in table.find(*MAGNITUDE_FIELDS):
        with np.errstate(all="ignore"):
            misses = np.log10(mantissas / seismic_moment_nm(table.printed(index))) + powers
        known = np.isfinite(misses)
        if known.sum() >= 3 and np.ptp(powers[known]) > 0:
            for offset in (0, DYNE_CM):
                if np.mean(np.abs(misses[known] - offset) < 0.4) >= NEARLY_ALL:
                    return True
    return False
