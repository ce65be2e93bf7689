"""Rules about single values and cells."""

from collections.abc import Iterator
from statistics import median

from quakeledger.ingest.tables.headers import recognise
from quakeledger.ingest.tables.units import Unit
from quakeledger.runs.audit.finding import Finding, Place, figure
from quakeledger.runs.audit.subject import Subject, place_of
from quakeledger.runs.audit.units.quantities import QUANTITIES
from quakeledger.schema.rows import Row, grouped

# Longitudes and rakes are also written from 0 to 360.
_POSSIBLE = {
    "latitude": (-90, 90),
    "longitude": (-360, 360),
    "mw": (-12, 10),
    "ml": (-12, 10),
    "n_stations": (0, 1e6),
    "dc_percent": (0, 100),
    "iso_percent": (-100, 100),
    "clvd_percent": (-100, 100),
    "variance_reduction": (-float("inf"), 1),
    **dict.fromkeys(("strike1", "strike2", "rake1", "rake2"), (-360, 360)),
    **dict.fromkeys(("dip1", "dip2"), (0, 90)),
}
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


def _printed_columns(cells: list[Row]) -> Iterator[tuple[Place, list[Row]]]:
    for column in grouped(cells, lambda cell: (cell["file"], cell["position"])).values():
        yield Place(wave=column[0]["wave"], file=column[0]["file"]), column


def check_inferred_units(subject: Subject) -> Iterator[Finding]:
    """What the reader had to put right is a fault of the table too."""
    inferred = [cell for cell in subject.cells if cell["unit_basis"] == "inferred"]
    for place, (cell, *_) in _printed_columns(inferred):
        header, unit = cell["header"], cell["unit"]
        message = f"'{header}' was read as {unit}: {(cell['evidence'] or '').rstrip('.')}."
        stated = heading.unit if (heading := recognise(header)) else Unit()
        hid_logarithm = stated.base and not stated.log and (unit or "").startswith("log")
        code = "unit_mismatch" if hid_logarithm else "unit_inferred"
        yield Finding(code, "info", cell["column_name"], message, place, unit, header)


def check_uncertainties(subject: Subject) -> Iterator[Finding]:
    """A column of errors that is absurdly small or large beside its values."""
    errors = [cell for cell in subject.cells if (cell["field"] or "").endswith("_error")]
    values = {(c["file"], c["line"], c["wave"], c["field"]): c for c in subject.cells}
    for place, column in _printed_columns(errors):
        field = column[0]["field"].removesuffix("_error")
        pairs = [(c, values.get((c["file"], c["line"], c["wave"], field), {})) for c in column]
        pairs = [(error, of) for error, of in pairs if error["value"] and of.get("value")]
        if not pairs or (name := pairs[0][1]["column_name"]) not in QUANTITIES:
            continue
        share = median(abs(error["value"] / of["value"]) for error, of in pairs)
        sizes = {unit.name: unit.size for unit in QUANTITIES[name].units if not unit.rarity}
        read_as, (low, high) = column[0]["unit"], _ABSURD_RELATIVE_ERROR
        if low < share < high or read_as not in sizes:
            continue
        for unit, size in sizes.items():
            mended = share * size / sizes[read_as]
            if _USUAL_RELATIVE_ERROR[0] <= mended <= _USUAL_RELATIVE_ERROR[1]:
                message = (
                    f"'{column[0]['header']}' looks to be in {unit}, not {read_as}: the median "
                    f"error is {figure(100 * share, 2)}% of its value, and {100 * mended:.0f}% "
                    f"in {unit}."
                )
                yield Finding("uncertainty_unit", "warning", name, message, place, unit)
                break


def check_repeated_values(subject: Subject) -> Iterator[Finding]:
    """A value that two tables of a study both print should be the same in each."""
    for cell in subject.cells:
        if cell["stored"] or cell["value"] is None or not cell["column_name"]:
            continue
        kept = subject.cell(cell, cell["column_name"])
        if kept is None or kept["value"] is None or kept["file"] == cell["file"]:
            continue
        rounding = ((cell["precision"] or 0) + (kept["precision"] or 0)) / 2
        if abs(cell["value"] - kept["value"]) >= rounding * (1 - 1e-6) + 1e-9 * abs(kept["value"]):
            message = (
                f"'{cell['header']}' is {cell['printed']} here, and {kept['printed']} in "
                f"{kept['file']}, line {kept['line']}, which is the value stored."
            )
            yield Finding(
                "tables_disagree", "warning", cell["column_name"], message, place_of(cell)
            )
