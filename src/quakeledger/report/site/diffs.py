"""The diffs that the report shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compare.diff import diff
from quakeledger.compare.explain import explain
from quakeledger.presentation.result import Result
from quakeledger.report.site.pictures import Picture, Pictures
from quakeledger.runs.kinds import explainer_of
from quakeledger.schema.errors import QuakeledgerError
from quakeledger.schema.execution import Execution

MOST_PAIRS = 8
DEFAULT_CHOICE = (
    "Each label against the first that shares an event with it, and each corrected study against "
    f"its printed version; at most {MOST_PAIRS} pairs."
)
_SHARING_AN_EVENT = """
    WITH results AS (
        SELECT label, event_id FROM source_parameters
        UNION SELECT label, event_id FROM moment_tensors
    )
    SELECT DISTINCT a.label AS a, b.label AS b FROM results AS a JOIN results AS b USING (event_id)
"""


@dataclass(frozen=True)
class Diff:
    a: str
    b: str
    plain: Result
    pictures: list[Picture]
    explained: Result | None = None
    unexplained: str = ""


def default_pairs(snapshot: Snapshot) -> list[tuple[str, str]]:
    sharing = {(row["a"], row["b"]) for row in snapshot.query(_SHARING_AN_EVENT).to_pylist()}
    first_partner: dict[str, str] = {}
    for a, b in combinations(snapshot.labels, 2):
        if (a, b) in sharing:
            first_partner.setdefault(b, a)
    corrected = [
        (earlier[-1].reference, label)
        for label, run in snapshot.labels.items()
        if "corrections" in run.files
        and (earlier := [v for v in snapshot.versions(label) if "corrections" not in v.files])
    ]
    return [*((a, b) for b, a in first_partner.items()), *corrected][:MOST_PAIRS]


def compare_pair(
    snapshot: Snapshot, pair: Sequence[str], pictures: Pictures, execution: Execution
) -> Diff:
    a, b = pair
    plain, drawn = diff(snapshot, a, b), pictures.of(["diff"], pair)
    first, second = (snapshot.version(side.partition(":")[0]) for side in pair)
    is_slow = any(own and own.is_slow for own in map(explainer_of, (first, second)))
    if is_slow or "corrections" in second.files:  # a correction's reason is its explanation
        return Diff(a, b, plain, drawn)
    try:
        explained = explain(snapshot, explainer_of, a, b, execution=execution)
    except QuakeledgerError as error:
        return Diff(a, b, plain, drawn, unexplained=str(error))
    return Diff(
        a, b, plain, drawn + pictures.of(["waterfall"], pair, explained=explained), explained
    )
