"""Columns that should agree: which unit is wrong where they do not, and what else is left."""

from collections.abc import Iterator

from quakeledger.runs.audit.finding import Finding
from quakeledger.runs.audit.subject import Subject
from quakeledger.runs.audit.units import columns, rows
from quakeledger.runs.audit.units.sheet import Sheet, sheets_of


def check_units_and_relations(subject: Subject) -> Iterator[Finding]:
    for sheet in sheets_of(subject):
        yield from check_sheet(sheet, subject.computed)


def check_sheet(sheet: Sheet, computed: bool) -> Iterator[Finding]:
    """Each step reads the values as the step before mended them, so a fault is told once."""
    if not computed:
        findings, sheet = columns.check_units(sheet)
        yield from findings
        yield from columns.check_relations(sheet)
        findings, sheet = rows.check_units(sheet)
        yield from findings
        yield from rows.check_relations(sheet)
    yield from rows.check_limits(sheet)
