"""`diff --explain`: what each setting, input and convention adds to a difference. It only reads."""

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compare.diff import compare, header, wave_warnings
from quakeledger.compare.diff.comparison import Comparison
from quakeledger.compare.diff.quantities import MW
from quakeledger.compare.diff.view import heading
from quakeledger.compare.explain import view
from quakeledger.compare.explain.explanation import Explanation
from quakeledger.compare.explain.recomputed import Effort
from quakeledger.compare.explain.stated import explain_by_conventions
from quakeledger.compare.explainer import ExplainerOf
from quakeledger.presentation.result import Result
from quakeledger.schema.errors import InputError
from quakeledger.schema.execution import Execution

_DEFAULT_EFFORT, _DEFAULT_EXECUTION = Effort(), Execution()


def explain(
    snapshot: Snapshot,
    explainer_of: ExplainerOf,
    a: str,
    b: str | None = None,
    where: str | None = None,
    effort: Effort = _DEFAULT_EFFORT,
    execution: Execution = _DEFAULT_EXECUTION,
) -> Result:
    """One row per wave, parameter and factor; each parameter's shares sum to its `total`."""
    comparison = compare(snapshot, a, b, where)
    found = _explanations(snapshot, explainer_of, comparison, effort, execution)
    table = pa.concat_tables(each.table for each in found)
    document = header(comparison) | {
        "notes": [line for each in found for line in view.basis_lines(each)],
        "shares": table.to_pylist(),
        "kagan_deg": {name: angle for each in found for name, angle in each.kagan_deg.items()},
        "events": pa.concat_tables(each.by_event for each in found).to_pylist(),
    }
    sections = [heading(comparison), *(s for each in found for s in view.sections(each))]
    warnings = wave_warnings(comparison)
    if any(each.unresolved for each in found):
        warnings.append("The shares of fc and stress drop rest on unresolved corners.")
    return Result(table, sections, warnings=warnings, document=document)


def _explanations(
    snapshot: Snapshot,
    explainer_of: ExplainerOf,
    comparison: Comparison,
    effort: Effort,
    execution: Execution,
) -> list[Explanation]:
    a, b = comparison.a, comparison.b
    if MW not in comparison.quantities:
        raise InputError(
            f"--explain needs source parameters or moment tensors, and {a.name} is compared by "
            f"its {a.table}. Leave it out: the plain diff lists the settings that differ."
        )
    own = explainer_of(a.run) if a.run.kind == b.run.kind and comparison.matched else None
    return [
        (own and own.recompute(snapshot, comparison, group, effort, execution))
        or explain_by_conventions(snapshot, explainer_of, comparison, group, execution)
        for group in comparison.groups
    ]
