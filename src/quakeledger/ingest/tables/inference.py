"""Units that a header leaves out. They are taken only on evidence, which is recorded."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quakeledger.ingest.tables.fields import ELEMENTS
from quakeledger.ingest.tables.headers import bare_name, bracketed
from quakeledger.ingest.tables.markup import plain
from quakeledger.ingest.tables.table import LARGEST_MANTISSA, Array, Column, PrintedTable
from quakeledger.ingest.tables.targets import unit_of
from quakeledger.ingest.tables.units import Unit, parse_unit, units_like
from quakeledger.presentation.wording import counted
from quakeledger.schema.conventions import seismic_moment_nm, stress_drop_mpa
from quakeledger.schema.errors import InputError

DEEPEST_KM = 800
USUAL_DEPTH_KM = 100
LOG_MOMENTS = (5, 30)
TYPICAL_KV_M_S = 1500  # k v runs from 0.21 x 2 km/s to 0.5 x 8 km/s
STRAY_DECADES = 0.8
MOST_STRAYS = 0.1
_USUAL = {"Hz", "deg", "deg N", "deg E", "s"}
_CANDIDATES = {
    "m0": ("N m", "dyne cm"),
    "radius": ("m", "km", "cm"),
    "stress_drop": ("MPa", "bar", "Pa", "kPa", "GPa", "dyne/cm2"),
}
_CAPTION_WORDS = {
    "m0": r"moments?(?! mag| tensor)|\bm_?[0o]\b",
    "radius": r"radi(?:us|i)\b",
    "stress_drop": r"stress drops?|δ_?σ",
    "depth": r"depths?",
    "latitude": r"latitudes?",
    "longitude": r"longitudes?",
    "tensor": r"tensor (?:elements|components)",
}


@dataclass(frozen=True)
class Relation:
    """What other columns say that a field should be, and how far off, in decades, it may lie."""

    field: str
    needs: tuple[str, ...]
    expected: Callable[..., Array]
    tolerance: float
    name: str


class _Contradicted(Exception):
    """No one unit holds for the whole column, so a looser relation must not be asked."""


def _radius_m(m0_nm: Array, drop_mpa: Array) -> Array:
    return np.cbrt(stress_drop_mpa(m0_nm, 1.0) / drop_mpa)


def _moment_nm(radius_m: Array, drop_mpa: Array) -> Array:
    return drop_mpa / stress_drop_mpa(1.0, radius_m)


# Averaging over stations moves a stress drop by up to a factor of two, or 0.3 decades.
RELATIONS = (
    Relation("m0", ("mw",), seismic_moment_nm, 0.35, "the moment that Mw gives"),
    Relation("m0", ("radius", "stress_drop"), _moment_nm, 1.5, "16/7 stress drop r^3"),
    Relation("m0", ("ml",), seismic_moment_nm, 2, "the moment that the magnitude suggests"),
    Relation("m0", ("magnitude",), seismic_moment_nm, 2, "the moment that the magnitude suggests"),
    Relation("radius", ("m0", "stress_drop"), _radius_m, 0.4, "what M0 and stress drop give"),
    Relation("radius", ("fc",), lambda fc: TYPICAL_KV_M_S / fc, 0.6, "k v / fc for usual k and v"),
    Relation("stress_drop", ("m0", "radius"), stress_drop_mpa, 0.4, "7 M0 / (16 r^3)"),
)


def infer_units(table: PrintedTable) -> None:
    """Give each column the unit that the table proves. `require_units` asks for the rest."""
    for index in _unknown(table):
        if not any(source(table, index) for source in (_from_cells, _from_exponent, _from_notes)):
            _from_convention(table, index)
    for index in table.find("m0"):
        _notice_logarithm(table, index)
        _notice_lost_power(table, index)
    while any(_from_relations(table, index) for index in _unknown(table)):
        pass
    _infer_elements(table)
    for index in _unknown(table):
        _from_value_column(table, index)
    for index in set(_unknown(table)) & set(table.find("plateau", "distance")):
        if not table.was_chosen(index):
            table.leave_unread(index, "it states no unit")
    for index in table.find("radius"):
        _doubt_distance(table, index)
        _doubt_correlation(table, index)
    for index in table.find("latitude", "longitude"):
        _notice_double_negative(table, index)


def require_units(table: PrintedTable) -> None:
    if not (unknown := _unknown(table)):
        return
    asks = []
    for index in unknown:
        column = table.columns[index]
        known = _CANDIDATES.get(column.definition.name) or units_like(column.definition.unit)
        example = replace(unit_of(column), base=known[0])
        asks.append(
            f"\n  {table.flag(index, f'{column.target}:{example}')}  (or {', '.join(known[1:4])})"
            + (f": {column.evidence}" if column.evidence else "")
        )
    raise InputError(
        f"{table.name} states no unit for {counted(len(unknown), 'column')}, and the other "
        f"columns do not prove one. Take it from the paper, and add:{''.join(asks)}"
    )


def _unknown(table: PrintedTable) -> list[int]:
    return [
        index
        for index, column in enumerate(table.columns)
        if column.definition.unit and not unit_of(column).base
    ]


def _take(column: Column, unit: Unit, basis: str, evidence: str) -> bool:
    column.unit, column.basis, column.evidence = str(unit), basis, evidence
    return True


def _in_view_unit(printed: Array, unit: Unit, view_unit: str) -> Array:
    with np.errstate(over="ignore"):
        return (10.0**printed if unit.log else printed) * unit.factor(view_unit)


def _from_cells(table: PrintedTable, index: int) -> bool:
    column = table.columns[index]
    like, known = column.definition.unit, unit_of(column)
    own = [parse_unit(number.suffix, like) or Unit() for number in table.numbers(index) if number]
    if not own:
        return _take(column, replace(known, base=like), "usual", "the column is empty")
    if not all(unit.base for unit in own):
        return False
    base = like if like.startswith("deg ") else own[0].base
    return _take(column, replace(known, base=base), "stated", "each cell has its unit")


def _from_exponent(table: PrintedTable, index: int) -> bool:
    """A header such as 'Unit (Nm)' over each row's power of ten."""
    if (exponent := table.exponent_of(index)) is None:
        return False
    header = table.columns[exponent].header
    unit = parse_unit(bracketed(header), "N m") or Unit()
    evidence = f"'{plain(header)}' says so"
    return bool(unit.base) and _take(table.columns[index], Unit(unit.base), "stated", evidence)


def _from_notes(table: PrintedTable, index: int) -> bool:
    """A unit that the caption or a footnote states."""
    column = table.columns[index]
    like, known = column.definition.unit, unit_of(column)
    words = _CAPTION_WORDS.get("tensor" if column.field in ELEMENTS else column.definition.name)
    others = "|".join(_CAPTION_WORDS.values())
    phrase = rf"(?:{words})(?:(?!{others})[^.;]){{0,40}}? in ((?:units of )?(?:[^\s,;)]+ ?){{1,4}})"
    for note in table.grid.notes if words else ():
        for match in re.finditer(phrase, plain(note.text).lower()):
            parts = match[1].split()
            for count in range(len(parts), 0, -1):
                if (unit := parse_unit(" ".join(parts[:count]), like)) and unit.base:
                    unit = Unit(unit.base, unit.power or known.power, known.log)
                    return _take(column, unit, "stated", f"line {note.number} says so")
    return False


def _from_convention(table: PrintedTable, index: int) -> bool:
    column = table.columns[index]
    like, known = column.definition.unit, unit_of(column)
    if column.doubt or (column.field or "").removeprefix("depth_").startswith("error"):
        return False
    sizes = np.abs(table.printed(index))
    largest, typical = np.nanmax(sizes, initial=0), np.median([0, *sizes[np.isfinite(sizes)]])
    if like in ("%", "fraction"):
        if largest > 1:
            return _take(column, Unit("%"), "inferred", f"a share of {largest:g} exceeds 1")
        return _take(column, Unit("fraction"), "usual", "no value exceeds 1")
    if column.field == "distance":
        return False
    if like == "km" and column.definition.view and typical > DEEPEST_KM:
        return _take(column, Unit("m"), "inferred", f"no earthquake is {typical:g} km deep")
    if like == "km" and (largest > DEEPEST_KM or typical > USUAL_DEPTH_KM):
        return False
    usual = like in (*_USUAL, "km") and not column.definition.name.endswith("_error")
    return usual and _take(column, replace(known, base=like), "usual", "no unit is stated")


def _known_values(table: PrintedTable, field: str, wave: str | None) -> Array | None:
    for index in table.find(field):
        column = table.columns[index]
        unit, like = unit_of(column), column.definition.unit
        if (wave is None or column.wave in (wave, None)) and (unit.base or not like):
            return _in_view_unit(table.printed(index), unit, like)
    if field == "m0" and not table.find("m0"):
        mw = _known_values(table, "mw", wave)
        return None if mw is None else seismic_moment_nm(mw)
    return None


def _predictions(
    table: PrintedTable, field: str, wave: str | None
) -> Iterator[tuple[Relation, Array]]:
    for relation in RELATIONS:
        if relation.field == field:
            known = [_known_values(table, name, wave) for name in relation.needs]
            if all(values is not None for values in known):
                with np.errstate(all="ignore"):
                    expected = relation.expected(*known)
                yield relation, expected


def _proven(
    printed: Array, like: str, candidates: Sequence[Unit], expected: Array, relation: Relation
) -> tuple[Unit, str] | None:
    """The one candidate that fits, if every other is clearly worse and the rows bear it out."""
    fits = []
    for unit in candidates:
        with np.errstate(all="ignore"):
            misses = np.log10(_in_view_unit(printed, unit, like) / expected)
        if len(misses := misses[np.isfinite(misses)]):
            fits.append((float(np.median(np.abs(misses))), misses, unit))
    fits.sort(key=lambda fit: fit[0])
    if not fits or fits[0][0] > relation.tolerance:
        return None
    if len(fits) > 1 and fits[1][0] <= 2 * fits[0][0] + 0.05:
        return None
    _, misses, unit = fits[0]
    offset = float(np.median(misses))
    strays = np.abs(misses - offset) > max(STRAY_DECADES, 1.5 * relation.tolerance)
    # Numbers that are all below 10 may each have had a power of their own.
    mantissas = unit.power and np.nanmax(np.abs(printed)) < 10
    if strays.mean() > (0 if mantissas else MOST_STRAYS):
        raise _Contradicted(
            f"{unit} fits the median row, but leaves {strays.sum()} of {misses.size} rows a decade "
            f"or more from {relation.name}"
        )
    ratio = f"{10**offset:.2f} (n = {misses.size})"
    return unit, f"so read, its median ratio to {relation.name} is {ratio}"


def _moment_units(printed: Array, known: Unit, relation: Relation) -> list[Unit]:
    units = [replace(known, base=base) for base in _CANDIDATES["m0"]]
    if known == Unit() and _could_be_logarithms(printed):
        units += [replace(unit, log=True) for unit in units]
    # Small numbers have lost their power of ten, which only an exact relation restores.
    if known == Unit() and relation.tolerance < 0.5 and np.nanmin(printed, initial=np.inf) < 1e5:
        units += [Unit("N m", power) for power in range(3, 24)]
    return units


def _could_be_logarithms(printed: Array) -> bool:
    values = printed[np.isfinite(printed)]
    return bool(values.size and LOG_MOMENTS[0] < values.min() and values.max() < LOG_MOMENTS[1])


def _proof(table: PrintedTable, index: int) -> tuple[Unit, str] | None:
    column = table.columns[index]
    field, known = column.definition, replace(unit_of(column), base="")
    for relation, expected in _predictions(table, field.name, column.wave):
        printed = table.printed(index)
        candidates = [replace(known, base=base) for base in _CANDIDATES[field.name]]
        if field.name == "m0":
            candidates = _moment_units(printed, known, relation)
        try:
            if proof := _proven(printed, field.unit, candidates, expected, relation):
                return proof
        except _Contradicted as reason:
            if not unit_of(column).base:
                column.evidence = str(reason)
            return None
    return None


def _from_relations(table: PrintedTable, index: int) -> bool:
    """A unit that is stated but unknown to us, such as miles, must not pass for a near one."""
    proof = None if table.columns[index].doubt else _proof(table, index)
    return proof is not None and _take(table.columns[index], proof[0], "inferred", proof[1])


def _notice_logarithm(table: PrintedTable, index: int) -> None:
    """'M0 (Nm)' may stand over log10 M0."""
    column = table.columns[index]
    unit = unit_of(column)
    if column.basis != "stated" or unit != Unit(unit.base):
        return
    if not _could_be_logarithms(table.printed(index)):
        return
    proof = _proof(table, index)
    if proof and proof[0] == replace(unit, log=True):
        _take(column, proof[0], "inferred", proof[1])
        message = f"holds logarithms, though its header does not say so: {proof[1]}"
    else:
        flag = table.flag(index, f"{column.target}:log10 {unit}")
        message = f"is stored as printed, but is tiny. If it holds logarithms, add {flag}"
    table.warnings.append(f"{table.name}: '{plain(column.header)}' {message}.")


def _notice_lost_power(table: PrintedTable, index: int) -> None:
    """Outside a laboratory, moments such as 3.98 N m have lost their power of ten."""
    column, printed = table.columns[index], table.printed(index)
    unit = unit_of(column)
    if column.basis != "stated" or unit != Unit(unit.base) or _could_be_logarithms(printed):
        return
    small = 0 < np.nanmax(printed, initial=0) < LARGEST_MANTISSA
    if small and (_proof(table, index) or [None])[0] != unit:
        flag = table.flag(index, f"{column.target}:1e13 {unit}")
        table.warnings.append(
            f"{table.name}: '{plain(column.header)}' is stored as printed, but is tiny. If it has "
            f"lost a power of ten, add it, as in {flag}."
        )


def _infer_elements(table: PrintedTable) -> None:
    indexes = table.find(*ELEMENTS)
    if len(indexes) != 6 or not set(indexes) <= set(_unknown(table)):
        return
    weights = [
        0.5 if name[1] == name[2] else 1 for i in indexes if (name := table.columns[i].field)
    ]
    with np.errstate(over="ignore"):
        norm = np.sqrt(
            sum(w * table.printed(i) ** 2 for w, i in zip(weights, indexes, strict=True))
        )
    moments = [*_predictions(table, "m0", None)]
    if table.find("m0") and (m0 := _known_values(table, "m0", None)) is not None:
        moments.insert(0, (replace(RELATIONS[0], name="the printed moment"), m0))
    known = unit_of(table.columns[indexes[0]])
    for relation, expected in moments:
        candidates = [replace(known, base=base) for base in _CANDIDATES["m0"]]
        if known == Unit() and relation.tolerance < 0.5:
            candidates += [Unit("N m", power) for power in range(3, 24)]
        try:
            proof = _proven(norm, "N m", candidates, expected, relation)
        except _Contradicted as reason:
            table.columns[indexes[0]].evidence = str(reason)
            return
        if proof:
            for index in indexes:
                evidence = proof[1].replace("its median", "the norm's median")
                _take(table.columns[index], proof[0], "inferred", evidence)
            return


def _from_value_column(table: PrintedTable, index: int) -> None:
    """An error or a limit is in the unit of its value; that of a logarithm is a factor."""
    column = table.columns[index]
    name = re.sub(r"_(error|lo|hi)$", "", column.definition.name)
    values = [table.columns[i] for i in table.find(name) if i != index]
    value = next((other for other in values if other.wave == column.wave), None)
    if value is None or not unit_of(value).base:
        return
    if unit_of(value).log and column.field == f"{name}_error" and name in (*_CANDIDATES, "fc"):
        column.field = f"{name}_error_factor"
        _take(column, Unit(log=True), "usual", "it is the error of a logarithm")
    else:
        _take(column, unit_of(value), "usual", "it is that of its value")


def _doubt_distance(table: PrintedTable, index: int) -> None:
    """'R (km)' is as often the distance as the radius."""
    column = table.columns[index]
    if bare_name(column.header) == "R" and column.unit == "km" and column.basis == "stated":
        proof = _proof(table, index)
        if not table.was_chosen(index) and (proof is None or proof[0] != Unit("km")):
            why = f"it may be a distance. If not, add {table.flag(index, 'radius:km')}"
            table.leave_unread(index, why)


def _doubt_correlation(table: PrintedTable, index: int) -> None:
    """A bare 'r' of at most 1 is a radius only if it rises and falls as the other columns say."""
    column = table.columns[index]
    is_bare = bare_name(column.header).lower() == "r" and not table.was_chosen(index)
    if column.basis != "inferred" or not is_bare:
        return
    printed = table.printed(index)
    _, expected = next(_predictions(table, "radius", column.wave))
    with np.errstate(all="ignore"):
        own, misses = np.log10(printed), np.log10(printed / expected)
    known = np.isfinite(misses)
    if known.sum() > 2 and own[known].max() <= 0 and misses[known].std() > own[known].std():
        why = f"it may be a correlation. If not, add {table.flag(index, f'radius:{column.unit}')}"
        table.leave_unread(index, why)


def _notice_double_negative(table: PrintedTable, index: int) -> None:
    column = table.columns[index]
    like, printed = column.definition.unit, table.printed(index)
    flipped = column.basis == "stated" and unit_of(column).factor(like) < 0
    if flipped and np.nanmax(printed, initial=-math.inf) < 0:
        table.warnings.append(
            f"{table.name}: '{plain(column.header)}' has only negative values, which are taken as "
            f"already signed. To turn them round, add "
            f"{table.flag(index, f'{column.field}:{column.unit}')}."
        )
        _take(column, Unit(like), "usual", f"every value is negative under {column.unit}")
