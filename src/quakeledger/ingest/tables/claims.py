"""A study's claims, as rows that an audit can check with SQL."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from quakeledger.ingest.numbers import Number, parse_number
from quakeledger.ingest.tables.fields import PARAMETERS
from quakeledger.ingest.tables.targets import parse_target, unit_of
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row
from quakeledger.schema.table_spec import Claim


def claim_rows(claims: Sequence[Claim]) -> Iterator[Row]:
    for number, claim in enumerate(claims, 1):
        source = f"Claim {number} of the spec"
        column, expression = _quantity(claim.of, source)
        shared = claim.model_dump(include={"against", "wave", "subset", "condition", "source"})
        shared |= {"claim": number, "quantity": claim.of, "column_name": column}
        shared |= {"expression": expression}
        shared |= {"against_expression": _quantity(claim.against, source)[1]}
        for statistic, figure in claim.figures.items():
            printed = _figure(figure, f"{source}, {statistic}")
            if statistic == "share" and not 0 <= printed.value <= 1:
                raise InputError(f"{source}: a share is from 0 to 1. Write 0.96, or '96%'.")
            yield shared | {
                "statistic": statistic,
                "value": printed.value,
                "precision": printed.step,
            }


def _quantity(text: str | None, source: str) -> tuple[str | None, str | None]:
    """The view column behind 'stress_drop:log10 bar', and the SQL that gives that quantity."""
    if text is None:
        return None, None
    column = parse_target("", text, source)
    field, unit = column.definition, unit_of(column)
    usable = field.view == PARAMETERS or field.name in ("depth", "latitude", "longitude")
    if not (usable and field.numeric) or column.wave:
        raise InputError(
            f"{source}: a claim cannot be about '{text}'. Name a field of source_parameters, or "
            "depth, and give any wave as wave = 'P'."
        )
    factor = 1 / replace(unit, base=unit.base or field.unit).factor(field.unit)
    expression = field.column if factor == 1 else f"{field.column} * {factor:.12g}"
    return field.column, f"log10({expression})" if unit.log else expression


def _figure(figure: int | float | str, source: str) -> Number:
    large = isinstance(figure, float) and abs(figure) >= 1e6
    try:
        number = parse_number(str(Decimal(str(figure)).normalize() if large else figure))
    except ValueError:
        number = None
    if number is None or number.bound or number.suffix not in ("", "%"):
        raise InputError(f"{source}: '{figure}' is not a number. Give it without a unit.")
    return number.times(0.01) if number.suffix else number
