"""Tests of a proposed reading against the table itself. A column that fails is left unread."""

import re
from collections.abc import Sequence

import numpy as np

from quakeledger.ingest.tables.fields import MAGNITUDE_FIELDS, TENSORS
from quakeledger.ingest.tables.headers import Heading
from quakeledger.ingest.tables.ranges import LIMITS
from quakeledger.ingest.tables.table import PrintedTable
from quakeledger.ingest.tables.targets import unit_of
from quakeledger.schema.errors import InputError

ANGLES = ("strike", "dip", "rake")
# Two scales may differ by a unit or so. A count or an error differs by more.
MAGNITUDES_APART = 1.5


def check_glued_waves(table: PrintedTable, headings: Sequence[Heading | None]) -> None:
    """The s of 'fcs' may be a plural, and Mwp is a type of magnitude unless waves are about."""
    named = [(index, heading) for index, heading in enumerate(headings) if heading]
    plain = {heading.wave[0] for _, heading in named if heading.wave and not heading.glued}
    for index, heading in named:
        column = table.columns[index]
        like = {(h.wave or "-")[0] for _, h in named if h.field == heading.field}
        if heading.kind == "Mwp":
            waves_of_mw = {(h.wave or "-")[0] for _, h in named if h.field == "mw"}
            if "S" in waves_of_mw or ("P" in plain and not waves_of_mw):
                column.field, column.wave, column.kind = "mw", "P", None
        elif heading.glued and column.field:
            paired = {"P", "S"} <= like or any(h.kind == "Mwp" for _, h in named)
            if not (paired or plain or heading.wave == table.options.wave):
                table.leave_unread(index, "its last letter may or may not name a wave")


def check_planes(table: PrintedTable) -> None:
    """A strike is of a nodal plane only beside a dip and a rake. An error ellipse has one too."""
    found = {angle: table.find(f"{angle}1", f"{angle}2") for angle in ANGLES}
    scarcest = min(found.values(), key=len)
    for angle, indexes in found.items():
        ranked = sorted(indexes, key=lambda i: min((abs(i - j) for j in scarcest), default=0))
        for index in ranked[len(scarcest) :]:
            if not table.was_chosen(index):
                others = " and ".join(other for other in ANGLES if other != angle)
                table.leave_unread(index, f"with no {others} of its own, it is of no nodal plane")
        first = table.find(f"{angle}1")
        if len(first) == 2 and not table.find(f"{angle}2"):
            table.columns[first[1]].field = f"{angle}2"


def check_ranges(table: PrintedTable) -> None:
    """A few impossible values are mistakes. If most are, the column is something else."""
    for index in table.find(*LIMITS):
        column = table.columns[index]
        if column.field is None or unit_of(column).power or unit_of(column).log:
            continue
        values, (low, high) = table.printed(index), LIMITS[column.field]
        outside = values[(values < low) | (values > high)]
        if len(outside) < 2 or 2 * len(outside) <= np.isfinite(values).sum():
            continue
        why = f"most of its values, such as {outside[0]:g}, cannot be {column.field}"
        if table.was_chosen(index) or column.field in ("latitude", "longitude"):
            raise InputError(
                f"{table.name}, column '{table.handle(index)}': {why}. Check the order of the "
                f"columns, and say what it is, or add {table.flag(index, 'keep')}."
            )
        table.leave_unread(index, why)
        if column.field[:-1] in ANGLES:
            check_planes(table)


def check_magnitudes(table: PrintedTable, headings: Sequence[Heading | None]) -> None:
    """A magnitude with a word after it must be near one that is plainly named, if there is any."""

    def is_plain(index: int) -> bool:
        heading = headings[index]
        if heading is None or table.was_chosen(index):
            return True
        return not (heading.agency or heading.remark or heading.symbol in ("m", "mc", "mn", "mr"))

    indexes = table.find(*MAGNITUDE_FIELDS)
    plain = list(filter(is_plain, indexes))
    for index in sorted(set(indexes) - set(plain)):
        gaps = [np.abs(table.printed(index) - table.printed(other)) for other in plain]
        medians = [np.nanmedian(gap) for gap in gaps if np.isfinite(gap).any()]
        if min(medians, default=0) > MAGNITUDES_APART:
            table.leave_unread(index, f"it is {min(medians):.1f} away from the other magnitudes")


def check_companions(table: PrintedTable) -> None:
    """An error needs its value, and the name of a solution needs a mechanism."""
    fields = [column.definition for column in table.columns]
    for index, field in enumerate(fields):
        of = re.fullmatch(r"(?!depth|horizontal)(\w+)_error", field.name)
        if of and not (table.find(of[1]) or table.was_chosen(index)):
            table.leave_unread(index, f"it is an error, and no column is read as {of[1]}")
    if not any(field.view == TENSORS and field.numeric for field in fields):
        for index in table.find("solution"):
            table.leave_unread(index)
