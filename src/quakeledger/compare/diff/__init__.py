"""`diff`: how two labels, versions, waves or solutions differ. It only reads."""

import pyarrow as pa
import pyarrow.compute as pc

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compare.diff import records, view
from quakeledger.compare.diff.comparison import Comparison
from quakeledger.compare.diff.conventions import conventions_table
from quakeledger.compare.diff.sides import PARAMETERS, TENSORS, choose_sides
from quakeledger.presentation.result import Result, Section


def compare(
    snapshot: Snapshot, a: str, b: str | None = None, where: str | None = None
) -> Comparison:
    """Its `pairs`, `summary`, `outliers` and `distributions` are Arrow tables."""
    return Comparison(*choose_sides(snapshot, a, b, where))


def diff(snapshot: Snapshot, a: str, b: str | None = None, where: str | None = None) -> Result:
    comparison = compare(snapshot, a, b, where)
    runs = comparison.a.run, comparison.b.run
    settings = records.settings_table(snapshot, *runs)
    corrections = records.corrections_table(snapshot, *runs)
    conventions = conventions_table(comparison)
    parts = {
        "settings": settings,
        "conventions": conventions,
        "corrections": corrections,
        "summary": comparison.summary,
        "outliers": comparison.outliers,
        "distributions": comparison.distributions if _few_in_common(comparison) else pa.table({}),
        "pairs": comparison.pairs,
    }
    sections = [view.heading(comparison), *_measured(comparison)]
    if len(settings):
        sections.append(view.settings(settings))
    elif len(conventions):
        sections.append(view.conventions(conventions))
    if len(corrections):
        sections.append(view.corrections(corrections))
    return Result(
        comparison.pairs,
        sections,
        notes=_notes(comparison, explained=len(settings) + len(corrections) > 0),
        warnings=[*wave_warnings(comparison), *_convention_warnings(comparison, conventions)],
        document=header(comparison) | {name: table.to_pylist() for name, table in parts.items()},
    )


def header(comparison: Comparison) -> dict[str, object]:
    """What every JSON account of a comparison starts with."""
    a, b = comparison.a, comparison.b
    return {
        "a": a.name,
        "b": b.name,
        "run_id_a": a.run.run_id,
        "run_id_b": b.run.run_id,
        "direction": "ratios are B/A and differences are B-A",
        "n_matched": len(comparison.matched),
        "only_in_a": comparison.unmatched(a),
        "only_in_b": comparison.unmatched(b),
    }


def _few_in_common(comparison: Comparison) -> bool:
    smaller = min(len(side.event_ids) for side in (comparison.a, comparison.b))
    return 2 * len(comparison.matched) < smaller


def _measured(comparison: Comparison) -> list[Section]:
    if comparison.within_label and comparison.a.table == TENSORS and comparison.matched:
        return [view.solutions(comparison), *view.summary(comparison)]
    sections = [*view.summary(comparison), *view.outliers(comparison)]
    return sections + (view.distributions(comparison) if _few_in_common(comparison) else [])


def _notes(comparison: Comparison, explained: bool) -> list[str]:
    a, b = comparison.a.run, comparison.b.run
    notes = view.caveats(comparison)
    if not comparison.matched:
        notes.append(
            "No event is in both, so there are no pairs. The distributions (also in --format json) "
            "are of different earthquakes: size and selection move them too."
        )
    elif not len(comparison.summary):
        notes.append("No parameter has a value on both sides. `quakeledger show` lists each's.")
    if changes := records.software_changes(a, b):
        notes.append(f"The software differs: {'; '.join(changes)}.")
    if a != b and a.settings == b.settings and not explained:
        notes.append("The settings are the same, so any difference comes from the inputs.")
    return notes


def wave_warnings(comparison: Comparison) -> list[str]:
    a, b = comparison.a, comparison.b
    crossed = [group.part for group in comparison.groups if "/" in (group.part or "")]
    if not crossed or comparison.within_label:
        return []
    of_b, of_a = str(crossed[0]).split("/", 1)
    physics = (
        " Their corner frequencies differ by nature." if a.table == b.table == PARAMETERS else ""
    )
    return [f"A gives {of_a} and B gives {of_b}.{physics}"]


def _convention_warnings(comparison: Comparison, conventions: pa.Table) -> list[str]:
    differing = conventions.filter(pc.field("differs")).to_pylist()
    if not differing or comparison.within_label:
        return []
    facts = dict.fromkeys(
        f"{row['convention']} is {row['a']} in A, {row['b']} in B" for row in differing
    )
    return [
        f"The conventions differ: {'; '.join(facts)}. --explain shows how much that matters, and "
        "`harmonize` restates a label under another's."
    ]
