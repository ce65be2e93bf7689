"""The wording of a unit finding."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from quakeledger.runs.audit.finding import Finding, Place, Severity, figure
from quakeledger.runs.audit.units.quantities import QUANTITIES, TENSOR, Reading
from quakeledger.runs.audit.units.relations import Relation
from quakeledger.runs.audit.units.sheet import Sheet
from quakeledger.schema.tables.tensors import ELEMENTS

# Costs are squared standard scores. Explanations closer than this cannot be told apart.
TOO_CLOSE = 3.0


@dataclass(frozen=True)
class Suspicion:
    """That a column's printed numbers are meant as `reading`."""

    column: str
    reading: Reading


@dataclass(frozen=True)
class Evidence:
    """A relation's residual as printed, and with the suspected unit."""

    relation: Relation
    before: float
    after: float

    @property
    def fault(self) -> str:
        if math.isnan(self.before):
            return "the value is not a positive number"
        return self.relation.words(self.before) + self.relation.expectation


def suspicions(sheet: Sheet) -> list[Suspicion]:
    return [
        Suspicion(name, reading)
        for name in sorted(sheet.read_as)
        for reading in QUANTITIES[name].readings(sheet.read_as[name])
    ]


def view_columns(column: str) -> Sequence[str]:
    return ELEMENTS if column == TENSOR else (column,)


def unit_findings(
    sheet: Sheet, best: Suspicion, rivals: list[Suspicion], evidence: list[Evidence], place: Place
) -> Iterator[Finding]:
    """`rivals` explain the same evidence as well. If they blame other columns, none is named."""
    whole = place.event_id is None
    told = [item for item in evidence if item.relation.code][:2] or evidence[:2]
    facts = ", and ".join(dict.fromkeys(item.fault for item in told))
    facts = f"{'In the median row' if whole and len(sheet.rows) > 1 else 'As read'}, {facts}"
    severity: Severity = "error" if _proves(evidence) else "warning"
    if any(rival.column != best.column for rival in rivals):
        by_column = {suspicion.column: suspicion for suspicion in reversed([best, *rivals])}
        options = ", or ".join(_statement(sheet, s, []) for _, s in sorted(by_column.items()))
        message = f"A unit is wrong, but the table cannot tell which: either {options}. {facts}."
        yield Finding("unit_mismatch", severity, None, message, place, topic=best.column)
        return
    mended = next((e.relation.words(e.after) for e in told if not math.isnan(e.after)), "all fits")
    scope = "In the whole column" if whole else "In this row"
    message = (
        f"{scope}, {_statement(sheet, best, rivals)}. {facts}. "
        f"Read as {best.reading.name}, {mended}."
    )
    for column in view_columns(best.column):
        yield Finding("unit_mismatch", severity, column, message, place, best.reading.name)


def _proves(evidence: list[Evidence]) -> bool:
    """Other columns prove a fault, and so does an impossible value. An unusual one does not."""
    for item in evidence:
        if not item.relation.is_range:
            return True
        (column,) = item.relation.terms
        low, high = QUANTITIES[column].limits
        if not low <= 10.0 ** min(item.before, 300) <= high:
            return True
    return False


def _statement(sheet: Sheet, suspicion: Suspicion, rivals: list[Suspicion]) -> str:
    others = " or ".join(dict.fromkeys(rival.reading.name for rival in rivals[:2]))
    words, reading = QUANTITIES[suspicion.column].words, suspicion.reading
    read_as = sheet.read_as[suspicion.column]
    if reading.is_wrong_conversion:
        ratio = reading.size / read_as.size
        return (
            f"the {words} looks {figure(max(ratio, 1 / ratio))} times too "
            f"{'small' if ratio > 1 else 'large'} for {read_as.name}, as after a conversion made "
            "twice or the wrong way round"
        )
    alternatives = f" (or {others})" if others else ""
    return f"the {words} looks to be in {reading.name}{alternatives}, not {read_as.name}"
