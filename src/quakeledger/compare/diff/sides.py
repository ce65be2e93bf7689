"""From what the user typed to the two sets of rows to compare."""

import re
from dataclasses import dataclass, replace
from itertools import product

import pyarrow as pa
import pyarrow.compute as pc

from quakeledger.access.parameter_rows import with_mw
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compare.diff.quantities import QUANTITIES
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.run import Run

PARAMETERS, TENSORS = "source_parameters", "moment_tensors"
# The column that tells an event's rows apart, and the order of choice among rows that it does not.
PARTS = {
    PARAMETERS: ("wave", "line DESC NULLS LAST"),
    TENSORS: ("solution", "preferred DESC NULLS LAST, line DESC NULLS LAST"),
    "origins": (None, "priority DESC NULLS LAST, line DESC NULLS LAST, origin_id"),
    "magnitudes": ("magnitude_type", "priority DESC NULLS LAST, magnitude"),
}


@dataclass(frozen=True)
class Side:
    """One version's rows of a table, with a column `part`: the wave, solution or magnitude type.

    `part` here is the one that was asked for, if any.
    """

    run: Run
    table: str
    rows: pa.Table
    part: str | None = None

    @property
    def name(self) -> str:
        return self.run.reference + (f":{self.part}" if self.part else "")

    @property
    def part_column(self) -> str | None:
        return PARTS[self.table][0]

    @property
    def parts(self) -> list[str | None]:
        return sorted(self.rows["part"].unique().to_pylist(), key=str)

    @property
    def event_ids(self) -> set[str]:
        return set(self.rows["event_id"].to_pylist())

    def only(self, part: str) -> "Side":
        parts = {name.lower(): name for name in self.parts if name}
        exact = part if part in self.parts else parts.get(part.lower())
        if exact is None:
            raise InputError(
                f"{self.name} has no {self.part_column or 'part'} '{part}'. "
                f"{suggest(part, parts.values()) if parts else 'Give the label alone.'}"
            )
        return replace(self, rows=self.rows.filter(pc.field("part") == exact), part=exact)

    def preferred(self) -> "Side":
        """Of moment tensors, each event's preferred solution, unless one was asked for."""
        if self.table != TENSORS:
            return self
        # `_load` puts it first.
        firsts = pc.index_in(self.rows["event_id"].unique(), self.rows["event_id"].combine_chunks())
        return replace(self, rows=self.rows.take(firsts))


def choose_sides(
    snapshot: Snapshot, a: str, b: str | None, where: str | None = None
) -> tuple[Side, Side]:
    """Each of `a` and `b` is LABEL[@REV][:PART]. One label alone is compared within itself."""
    run_a, part_a = _parse(snapshot, a)
    run_b, part_b = (run_a, None) if b is None else _parse(snapshot, b)
    events = None if where is None else snapshot.select_events(where)["event_id"].to_pylist()
    table_a, table_b = _tables(snapshot, run_a, run_b, [part_a, part_b])
    first = _load(snapshot, run_a, table_a, part_a, events)
    second = _load(snapshot, run_b, table_b, part_b, events)
    if run_a == run_b and part_b is None:
        if within := _within(first, second):
            return within
        if b is None:
            raise InputError(
                f"{run_a.reference} has neither P and S results nor several solutions of an event "
                f"to compare. {_other_choices(snapshot, run_a)}"
            )
    if run_a != run_b and run_a.label == run_b.label:
        first = _under_ids_of(snapshot, first, run_b)
    return first.preferred(), second.preferred()


def _under_ids_of(snapshot: Snapshot, side: Side, other: Run) -> Side:
    """A corrected time or ID can move a printed line to another event. It is still that line."""
    own, theirs = (snapshot.relation("cells", run) for run in (side.run, other))
    moved = snapshot.query(
        f"""
        SELECT own.event_id, min(other.event_id) AS other_id
        FROM (SELECT DISTINCT event_id, sha256, line FROM {own}) own
        JOIN (SELECT DISTINCT event_id, sha256, line FROM {theirs}) other
        USING (sha256, line) GROUP BY own.event_id HAVING NOT bool_or(own.event_id = other.event_id)
        """
    )
    renamed = dict(zip(*moved.to_pydict().values(), strict=True))
    event_ids = pa.array([renamed.get(name, name) for name in side.rows["event_id"].to_pylist()])
    return replace(
        side, rows=side.rows.drop_columns("event_id").append_column("event_id", event_ids)
    )


def _parse(snapshot: Snapshot, text: str) -> tuple[Run, str | None]:
    """Labels and solutions may hold colons too, so the longest label wins."""
    ends = [len(text), *(n for n in reversed(range(len(text))) if text[n] == ":")]
    for end in ends:
        reference = text[:end]
        if re.sub(r"@\d+$", "", reference) in snapshot.labels:
            return snapshot.version(reference), text[end + 1 :] or None
    return snapshot.version(text[: ends[-1]]), None


def _tables(snapshot: Snapshot, a: Run, b: Run, parts: list[str | None]) -> tuple[str, str]:
    held = [[table for table in QUANTITIES if snapshot.has(run, table)] for run in (a, b)]
    for run, tables, part in zip((a, b), held, parts, strict=True):
        if not tables:
            raise InputError(
                f"{run.reference} is a {run.kind} run, with no source parameters, tensors, origins "
                f"or magnitudes to compare. `quakeledger show {run.label}` shows what it holds."
            )
        if part and part.upper() not in ("P", "S") and {PARAMETERS, TENSORS} <= set(tables):
            tables.remove(PARAMETERS)
    choices = [
        (PARAMETERS, PARAMETERS),
        (TENSORS, TENSORS),
        (PARAMETERS, TENSORS),
        (TENSORS, PARAMETERS),
        ("origins", "origins"),
        ("magnitudes", "magnitudes"),
    ]
    possible = set(product(*held))
    if choice := next((pair for pair in choices if pair in possible), None):
        return choice
    raise InputError(
        f"{a.reference} holds {held[0][0]} and {b.reference} holds {held[1][0]}, which have no "
        "quantity in common. Join them with `quakeledger sql`, or relate them with `scaling`."
    )


def _load(
    snapshot: Snapshot, run: Run, table: str, part: str | None, events: list[str] | None
) -> Side:
    column, order = PARTS[table]
    stored = snapshot.relation(table, run)
    rows = snapshot.query(
        f"""
        SELECT *, {column or "NULL"}::VARCHAR AS part,
               count(*) OVER (PARTITION BY event_id, part) - 1 AS n_repeats
        FROM {with_mw(stored) if table == PARAMETERS else stored} WHERE event_id IS NOT NULL
        QUALIFY row_number() OVER (PARTITION BY event_id, part ORDER BY {order}) = 1
        ORDER BY event_id, {"preferred DESC NULLS LAST, line," if table == TENSORS else ""} part
        """
    )
    side = Side(run, table, rows)
    side = side if part is None else side.only(part)
    if events is None:
        return side
    chosen = side.rows.filter(pc.field("event_id").isin(pa.array(events, pa.string())))
    if not len(chosen):
        raise InputError(f"No event of {side.name} meets the --where condition. Loosen it.")
    return replace(side, rows=chosen)


def _within(first: Side, whole: Side) -> tuple[Side, Side] | None:
    """P over S, as papers quote it; or one solution against all the others."""
    if whole.table == PARAMETERS and {"P", "S"} <= set(whole.parts):
        first = first if first.part else first.only("S")
        return first, whole.only("P" if first.part == "S" else "S")
    if whole.table != TENSORS:
        return None
    first = first.preferred()
    taken = set(row_keys(first.rows))
    others = whole.rows.filter(pa.array([key not in taken for key in row_keys(whole.rows)]))
    return (first, replace(whole, rows=others)) if len(others) else None


def row_keys(rows: pa.Table) -> list[tuple[str, str | None]]:
    return list(zip(rows["event_id"].to_pylist(), rows["part"].to_pylist(), strict=True))


def _other_choices(snapshot: Snapshot, run: Run) -> str:
    versions = [other.reference for other in snapshot.versions(run.label or "") if other != run]
    others = [*versions, *(label for label in snapshot.labels if label != run.label)]
    if not others:
        return "Store a second label to compare it with."
    return f"Name a second label or version, such as: {', '.join(others[:8])}."
