"""The rules of an audit. A new one is a function from a subject to findings, added to this list."""

from collections.abc import Callable, Iterable

from quakeledger.runs.audit import claims, corners, identifiers, mechanisms, units, values
from quakeledger.runs.audit.finding import Finding
from quakeledger.runs.audit.subject import Subject

RULES: list[Callable[[Subject], Iterable[Finding]]] = [
    units.check_units_and_relations,
    values.check_ranges,
    values.check_inferred_units,
    values.check_uncertainties,
    values.check_repeated_values,
    mechanisms.check_auxiliary_planes,
    mechanisms.check_planes_against_tensor,
    identifiers.check_duplicates,
    identifiers.check_forms,
    identifiers.check_partners,
    corners.check_against_ratios,
    corners.check_saturation,
    claims.check_text,
]


def findings_of(subject: Subject) -> list[Finding]:
    """Ranked, and each fault once, though its value may stand in several views."""
    found = {finding.fault: finding for rule in RULES for finding in rule(subject)}
    return sorted(found.values(), key=lambda finding: finding.rank)
