"""Whole columns: the fewest and likeliest changes of unit under which all relations hold."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from quakeledger.runs.audit.finding import Finding
from quakeledger.runs.audit.units.relations import Relation, relations_of, stated_corner
from quakeledger.runs.audit.units.sheet import MAGNITUDES, Sheet
from quakeledger.runs.audit.units.verdict import (
    TOO_CLOSE,
    Evidence,
    Suspicion,
    suspicions,
    unit_findings,
)

Explanation = tuple[Suspicion, ...]

BROKEN = 9.0  # a median three standard scores outside its band
_HOLDS = 4.0
_WORST = 40.0  # so that one hopeless relation cannot outweigh all the others
_COST_OF_A_FAULT = 5.0


class _Trial:
    """The cost of each relation under each explanation, worked out once."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.relations = relations_of(sheet)
        self.values = {s: s.reading.value(sheet.printed(s.column)) for s in suspicions(sheet)}
        self._costs: dict[tuple[int, Explanation], float] = {}

    def costs(self, explanation: Explanation) -> np.ndarray:
        return np.array([self._cost(i, explanation) for i in range(len(self.relations))])

    def _cost(self, index: int, explanation: Explanation) -> float:
        relation = self.relations[index]
        key = (index, tuple(s for s in explanation if s.column in relation.terms))
        if key not in self._costs:
            values = self.sheet.values | {s.column: self.values[s] for s in key[1]}
            self._costs[key] = _misfit(relation, values, self.sheet)
        return self._costs[key]

    def total(self, explanation: Explanation) -> float:
        faults = sum(_COST_OF_A_FAULT + s.reading.rarity for s in explanation)
        return faults + self.costs(explanation).sum()

    def touched(self, *explanation: Suspicion) -> np.ndarray:
        return np.array([any(s.column in r.terms for s in explanation) for r in self.relations])

    def is_sound(self, explanation: Explanation) -> bool:
        """Each change must mend a broken relation, and leave all that it touches holding."""
        broken = self.costs(()) >= BROKEN
        return all((self.touched(s) & broken).any() for s in explanation) and bool(
            (self.costs(explanation)[self.touched(*explanation)] <= _HOLDS).all()
        )

    def explanations(self) -> list[Explanation]:
        """The sound ones with one or two faults, the likeliest first."""
        plausible = [s for s in self.values if self._is_plausible(s)]
        found: list[Explanation] = [(s,) for s in plausible if self.is_sound((s,))]
        if not any((self.costs(single) < BROKEN).all() for single in found):
            pairs = (p for p in combinations(plausible, 2) if p[0].column != p[1].column)
            found += filter(self.is_sound, pairs)
        return sorted(found, key=self.total)

    def _is_plausible(self, suspicion: Suspicion) -> bool:
        """It must give plausible values, and no more scatter, as a wrong logarithm would."""
        values = self.sheet.values | {suspicion.column: self.values[suspicion]}
        touched = np.flatnonzero(self.touched(suspicion)).tolist()
        if any(self._cost(i, (suspicion,)) > _HOLDS for i in touched if self.relations[i].is_range):
            return False
        return all(
            r.scatter(r.residuals(values)) <= r.scatter(r.residuals(self.sheet.values)) + 0.02
            for r in (self.relations[i] for i in touched)
            if not r.is_range and not _mostly_impossible(r, self.sheet.values)
        )

    def evidence(self, suspicion: Suspicion, mended: Sheet) -> list[Evidence]:
        telling = self.touched(suspicion) & (self.costs(()) >= BROKEN)
        return [
            Evidence(relation, _centre(relation, self.sheet), _centre(relation, mended))
            for relation, tells in zip(self.relations, telling, strict=True)
            if tells
        ]


def _centre(relation: Relation, sheet: Sheet) -> float:
    return relation.centre(relation.residuals(sheet.values))


def _misfit(relation: Relation, values: dict[str, np.ndarray], sheet: Sheet) -> float:
    """The squared standard score of a relation's median, and of a scatter beyond all averaging."""
    residuals = relation.residuals(values)
    count = np.isfinite(residuals).sum()
    if _mostly_impossible(relation, values):
        return _WORST
    if not count:
        return 0.0
    if relation.is_range:
        return min((relation.outside(relation.centre(residuals)) / relation.softness) ** 2, _WORST)
    scatter = relation.scatter(residuals)
    doubt = relation.softness**2 + min(scatter, relation.usual_scatter) ** 2 / count
    doubt += np.median(relation.rounding(sheet)) ** 2 / (3 * count)
    excess = max(scatter / relation.usual_scatter - 3, 0)
    return min(relation.outside(relation.centre(residuals)) ** 2 / doubt + 9 * excess**2, _WORST)


def _mostly_impossible(relation: Relation, values: dict[str, np.ndarray]) -> bool:
    """Many negative or infinite values mean that a logarithm was, or was not, taken."""
    for name in relation.terms.keys() - {*MAGNITUDES, "depth_km"}:
        known = values[name][~np.isnan(values[name])]
        if np.isinf(known).sum() > len(known) / 4 or np.sum(known < 0) > max(len(known) / 4, 1):
            return True
    return False


def check_units(sheet: Sheet) -> tuple[list[Finding], Sheet]:
    """The findings, and the sheet with its columns in their likely units."""
    trial = _Trial(sheet)
    if not (trial.costs(()) >= BROKEN).any() or not (ranked := trial.explanations()):
        return [], sheet
    best = ranked[0]
    close = [other for other in ranked[1:] if trial.total(other) < trial.total(best) + TOO_CLOSE]
    mended = sheet
    for suspicion in best:
        mended = mended.reread(suspicion.column, suspicion.reading)
    findings: list[Finding] = []
    for suspicion in best:
        rivals = [
            s for other in close if suspicion not in other for s in _instead(suspicion, other)
        ]
        evidence = trial.evidence(suspicion, mended)
        findings += unit_findings(sheet, suspicion, rivals, evidence, sheet.place)
    return findings, mended


def _instead(suspicion: Suspicion, other: Explanation) -> Explanation:
    """What another explanation puts in a suspicion's place."""
    return tuple(s for s in other if s.column == suspicion.column) or other


def check_relations(sheet: Sheet) -> Iterator[Finding]:
    """Relations that fail for a whole column, though no unit explains it."""
    for relation in relations_of(sheet) + stated_corner(sheet):
        centre = _centre(relation, sheet)
        if not relation.code or np.isnan(centre) or _misfit(relation, sheet.values, sheet) < BROKEN:
            continue
        if relation.outside(centre):
            fault = f"In the median row, {relation.words(centre)}{relation.expectation}"
        else:
            factor = 10 ** relation.scatter(relation.residuals(sheet.values))
            fault = f"Rows scatter by a factor of {factor:.1f} about the relation of these columns"
        message = f"{fault}. No unit, rounding or averaging over stations explains that."
        yield Finding(relation.code, "warning", relation.column, message, sheet.place)
