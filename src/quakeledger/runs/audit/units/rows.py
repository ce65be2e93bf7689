"""Single rows, each judged against its column's scatter and its own printed digits."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quakeledger.compute.statistics.lines import Array
from quakeledger.runs.audit.finding import Finding, figure
from quakeledger.runs.audit.units.quantities import QUANTITIES, RARE_UNIT, TENSOR
from quakeledger.runs.audit.units.relations import FEWEST_FOR_SCATTER, Relation, relations_of
from quakeledger.runs.audit.units.sheet import Sheet
from quakeledger.runs.audit.units.verdict import (
    TOO_CLOSE,
    Evidence,
    Suspicion,
    suspicions,
    unit_findings,
    view_columns,
)
from quakeledger.schema.conventions import stress_drop_mpa

_HIGHEST_GROUND_KM = 9.0
_EXACT = 0.09  # a column that holds this closely shows no sign of averaging
_LEAST_SCATTER = 0.015
_LEAST_SPREAD = 0.3  # of one column's own values


@dataclass(frozen=True, eq=False)
class _Norm:
    """How a relation goes in most rows of a sheet."""

    relation: Relation
    centre: float
    scatter: float

    @classmethod
    def of(cls, relation: Relation, sheet: Sheet) -> "_Norm":
        residuals = relation.residuals(sheet.values)
        # Rows of one station hold exactly, and would hide the scatter that averaging brings.
        averaged = residuals[(sheet.column("n_stations") != 1) & np.isfinite(residuals)]
        scatter = relation.scatter(averaged if len(averaged) >= FEWEST_FOR_SCATTER else residuals)
        # A few rows may agree by chance.
        count = max(np.isfinite(residuals).sum(), 1)
        scatter *= 1 + 5 / count if count >= FEWEST_FOR_SCATTER else 1
        least = _LEAST_SPREAD if relation.is_range else _LEAST_SCATTER
        least = max(least, relation.usual_scatter / count)
        return cls(relation, relation.centre(residuals), max(scatter, least))

    def deviations(self, sheet: Sheet) -> Array:
        """From the centre, less what rounding explains."""
        deviation = self.relation.residuals(sheet.values) - self.centre
        return np.sign(deviation) * np.maximum(np.abs(deviation) - self.relation.rounding(sheet), 0)

    def strays(self, sheet: Sheet) -> np.ndarray:
        relation, deviation = self.relation, self.deviations(sheet)
        below, above = (max(relation.row_floor, n * self.scatter) for n in relation.row_scatters)
        strays = (deviation < -below) | (deviation > above)
        return strays | _beyond_limits(sheet, *relation.terms) if relation.is_range else strays

    def needs_a_unit(self, sheet: Sheet) -> np.ndarray:
        deviation, averaged = self.deviations(sheet), max(self.centre, self.scatter) > _EXACT
        lifted = averaged & (deviation > 0) & (deviation < self.relation.averaging_reach)
        return self.strays(sheet) & ~lifted

    def accepts(self, before: Sheet, after: Sheet, usual: bool) -> np.ndarray:
        """A larger factor may leave more behind, since chance is less likely to mimic it.

        Only a `usual` mistake may also hide in a wide scatter.
        """
        if self.relation.is_range:
            return ~self.strays(after) & np.isfinite(self.deviations(after))
        start, end = self.deviations(before), self.deviations(after)
        leeway = np.minimum(12 * self.scatter, 0.2 * np.nan_to_num(np.abs(start - end), nan=np.inf))
        return ~(np.abs(end) > np.maximum(2.5 * self.scatter * usual, leeway))


def _beyond_limits(sheet: Sheet, name: str) -> np.ndarray:
    values, (low, high) = sheet.values[name], QUANTITIES[name].limits
    return (values > 0) & ((values < low) | (values > high))


def _norms(sheet: Sheet) -> list[_Norm]:
    return [_Norm.of(relation, sheet) for relation in relations_of(sheet)]


def check_units(sheet: Sheet) -> tuple[list[Finding], Sheet]:
    """The findings, and the sheet with those rows in their likely units."""
    norms = _norms(sheet)
    judged = {n for norm in norms if norm.needs_a_unit(sheet).any() for n in norm.relation.terms}
    candidates = [
        s for s in suspicions(sheet) if s.reading.rarity < RARE_UNIT and s.column in judged
    ]
    if not candidates:
        return [], sheet
    costs = np.array([_costs(sheet, norms, suspicion) for suspicion in candidates])
    explained, choice = np.isfinite(costs).any(axis=0), costs.argmin(axis=0)
    mended = sheet
    for index in np.unique(choice[explained]):
        suspicion = candidates[index]
        mended = mended.reread(suspicion.column, suspicion.reading, explained & (choice == index))
    before, after = ([n.relation.residuals(s.values) for n in norms] for s in (sheet, mended))
    strays = [norm.strays(sheet) for norm in norms]
    findings: list[Finding] = []
    for row in np.flatnonzero(explained):
        close = np.flatnonzero(costs[:, row] < costs[:, row].min() + TOO_CLOSE)
        best = candidates[choice[row]]
        rivals = [candidates[index] for index in close if index != choice[row]]
        evidence = [
            Evidence(norm.relation, before[i][row], after[i][row])
            for i, norm in enumerate(norms)
            if strays[i][row] and best.column in norm.relation.terms
        ]
        findings += unit_findings(sheet, best, rivals, evidence, sheet.places[row])
    return findings, mended


def _costs(sheet: Sheet, norms: list[_Norm], suspicion: Suspicion) -> Array:
    """For each row, how unusual it would be in that unit; infinite if that explains nothing."""
    after = sheet.reread(suspicion.column, suspicion.reading)
    touched = [norm for norm in norms if suspicion.column in norm.relation.terms]
    needed = np.any([norm.needs_a_unit(sheet) for norm in touched], axis=0)
    rarity = suspicion.reading.rarity
    mended = np.all([norm.accepts(sheet, after, not rarity) for norm in touched], axis=0)
    # A formula that stays broken, and shares a column with one that is mended, blames that column.
    for other in (norm for norm in norms if norm.relation.code and norm not in touched):
        for norm in touched:
            if other.relation.terms.keys() & norm.relation.terms.keys():
                mended &= ~(other.needs_a_unit(sheet) & norm.strays(sheet))
    # Near 1 a number and its logarithm are alike, and such a small change would fit by chance.
    (own_range,) = (norm.relation for norm in touched if norm.relation.is_range)
    far = np.abs(own_range.residuals(after.values) - own_range.residuals(sheet.values)) > 0.7
    scores = np.array([norm.deviations(after) / norm.scatter for norm in norms])
    # Heavy tails (Student's t), as averages over stations have.
    cost = rarity + np.nansum(5 * np.log1p(scores**2 / 4), axis=0)
    return np.where(needed & mended & far, cost, np.inf)


def check_relations(sheet: Sheet) -> Iterator[Finding]:
    """Rows that stray from a relation, though no unit explains it."""
    for norm in _norms(sheet):
        relation = norm.relation
        if relation.code is None:
            continue
        residuals = relation.residuals(sheet.values)
        usual = f"In the median row, {relation.words(norm.centre)}."
        for row in np.flatnonzero(norm.strays(sheet)):
            if relation.code == "mw_mismatch":
                mw = sheet.values["mw"][row]
                message = f"Mw is {mw:.3g}, but the moment gives {mw + residuals[row] / 1.5:.2f}."
            else:
                message = f"Here {relation.words(residuals[row])}. {usual}"
            yield Finding(relation.code, "warning", relation.column, message, sheet.places[row])


def check_limits(sheet: Sheet) -> Iterator[Finding]:
    """Values that no earthquake has."""
    for name in sheet.values.keys() & QUANTITIES.keys():
        quantity, values, column = QUANTITIES[name], sheet.values[name], view_columns(name)[0]
        is_depth = name == "depth_km"
        impossible = (values < -_HIGHEST_GROUND_KM) if is_depth else (values <= 0)
        for row in np.flatnonzero(impossible | _beyond_limits(sheet, name)).tolist():
            value, place = values[row], sheet.places[row]
            text = f"The {quantity.words} is {figure(value)} {quantity.units[0].name}"
            if value == 0 and name != TENSOR:
                message = f"The {quantity.words} is given as 0{_expected_stress_drop(sheet, row)}."
                yield Finding("impossible_value", "warning", column, message, place)
            elif impossible[row] or is_depth:
                message = f"{text}, which no earthquake can have."
                yield Finding("impossible_value", "error", column, message, place)
            else:
                message = f"{text}, far outside what has been measured."
                yield Finding("implausible_value", "warning", column, message, place)


def _expected_stress_drop(sheet: Sheet, row: int) -> str:
    m0_nm, radius_m = (
        sheet.values[name][row] if name in sheet.values else np.nan
        for name in ("m0_nm", "radius_m")
    )
    if not (m0_nm > 0 and radius_m > 0 and sheet.rows[row].get("stress_drop_mpa") == 0):
        return ""
    return f"; its moment and radius give {figure(stress_drop_mpa(m0_nm, radius_m), 2)} MPa"
