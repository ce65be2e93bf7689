"""Rules about single values and cells."""

from collections.abc import Iterator
from statistics import median

from quakeledger.ingest.tables.fields import FIELDS
from quakeledger.ingest.tables.headers import recognise
from quakeledger.ingest.tables.ranges import LIMITS
from quakeledger.ingest.tables.units import Unit
from quakeledger.runs.audit.finding import Finding, Place, figure
from quakeledger.runs.audit.subject import Subject
from quakeledger.runs.audit.units.quantities import QUANTITIES

_POSSIBLE = {str(FIELDS[name].column): limits for name, limits in LIMITS.items()}
_POSSIBLE["variance_reduction"] = (-float("inf"), 1)
_USUAL_RELATIVE_ERROR = (0.01, 3)
_ABSURD_RELATIVE_ERROR = (1e-3, 30)


def check_ranges(subject: Subject) -> Iterator[Finding]:
    for rows in subject.rows.values():
        for column, (low, high) in _POSSIBLE.items():
            for row in rows:
                value = row.get(column)
                if value is not None and not low - 1e-6 <= value <= high + 1e-6:
                    bound = f"below {low:g}" if value < low else f"above {high:g}"
                    message = f"{column} is {figure(value, 6)}, and cannot be {bound}."
                    place = subject.place(row, column)
                    yield Finding("impossible_value", "error", column, message, place)


def check_inferred_units(subject: Subject) -> Iterator[Finding]:
    """What the reader had to put right is a fault of the table too."""
    for column in subject.columns:
        if (cell := next((c for c in column if c.unit_basis == "inferred"), None)) is None:
            continue
        place = Place(wave=cell.wave, file=cell.file)
        header, unit = cell.header, cell.unit
        message = f"'{header}' was read as {unit}: {(cell.evidence or '').rstrip('.')}."
        stated = heading.unit if (heading := recognise(header)) else Unit()
        hid_logarithm = stated.base and not stated.log and (unit or "").startswith("log")
        code = "unit_mismatch" if hid_logarithm else "unit_inferred"
        yield Finding(code, "info", cell.column_name, message, place, unit, header)


def check_uncertainties(subject: Subject) -> Iterator[Finding]:
    """A column of errors that is absurdly small or large beside its values."""
    for column in (own for own in subject.columns if own[0].field.endswith("_error")):
        first, field = column[0], column[0].field.removesuffix("_error")
        beside = [
            own for own in subject.columns if (own[0].file, own[0].field) == (first.file, field)
        ]
        values = {(cell.line, cell.wave): cell.value for own in beside for cell in own}
        pairs = ((cell.value, values.get((cell.line, cell.wave))) for cell in column)
        shares = [abs(error / value) for error, value in pairs if error and value]
        if not shares or (name := beside[0][0].column_name or "") not in QUANTITIES:
            continue
        share, place = median(shares), Place(wave=first.wave, file=first.file)
        sizes = {unit.name: unit.size for unit in QUANTITIES[name].units if not unit.rarity}
        read_as, (low, high) = first.unit or "", _ABSURD_RELATIVE_ERROR
        if low < share < high or read_as not in sizes:
            continue
        for unit, size in sizes.items():
            mended = share * size / sizes[read_as]
            if _USUAL_RELATIVE_ERROR[0] <= mended <= _USUAL_RELATIVE_ERROR[1]:
                message = (
                    f"'{first.header}' looks to be in {unit}, not {read_as}: the median "
                    f"error is {figure(100 * share, 2)}% of its value, and {100 * mended:.0f}% "
                    f"in {unit}."
                )
                yield Finding("uncertainty_unit", "warning", name, message, place, unit)
                break


def check_repeated_values(subject: Subject) -> Iterator[Finding]:
    """A value that two tables of a study both print should be the same in each."""
    for cell in subject.cells:
        if cell.stored or cell.value is None or not cell.column_name:
            continue
        kept = subject.cell(cell._asdict(), cell.column_name)
        if kept is None or kept.value is None or kept.file == cell.file:
            continue
        rounding = ((cell.precision or 0) + (kept.precision or 0)) / 2
        if abs(cell.value - kept.value) >= rounding * (1 - 1e-6) + 1e-9 * abs(kept.value):
            message = (
                f"'{cell.header}' is {cell.printed} here, and {kept.printed} in "
                f"{kept.file}, line {kept.line}, which is the value stored."
            )
            yield Finding("tables_disagree", "warning", cell.column_name, message, cell.place)
