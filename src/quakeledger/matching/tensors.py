"""Reported tensors, completed and told apart."""

from collections import defaultdict
from operator import itemgetter

import numpy as np

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.tensor import geometry
from quakeledger.matching.identifiers import unique_name
from quakeledger.presentation.wording import counted
from quakeledger.schema.conventions import DEFAULT_MW_FORMULA, MW_OFFSETS, moment_magnitude
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.tables.tensors import ELEMENTS

_PLANES = (("strike1", "dip1", "rake1"), ("strike2", "dip2", "rake2"))
_AXES = tuple((f"{axis}_azimuth", f"{axis}_plunge") for axis in "tnp")


def complete_tensors(rows: list[Row]) -> None:
    """Fill the columns that follow from the elements or a plane. Reported values stay."""
    if not rows:
        return
    elements, planes, second = (
        np.array([[row.get(name) for name in names] for row in rows], float)
        for names in (ELEMENTS, *_PLANES)
    )
    with np.errstate(all="ignore"):
        derived = geometry.tensor_columns(elements)
        _fill(rows, geometry.plane_columns(geometry.auxiliary_plane(planes), 2))
        _fill(rows, geometry.plane_columns(geometry.auxiliary_plane(second), 1))
        _fill(rows, {name: values for name, values in derived.items() if name != "mw"})
        _fill(rows, geometry.axis_columns(geometry.double_couple(planes)))
    for row in rows:
        formula = row.get("mw_formula") or DEFAULT_MW_FORMULA
        if row.get("mw") is None and (row.get("m0_nm") or 0) > 0 and formula in MW_OFFSETS:
            row.update(mw=float(moment_magnitude(row["m0_nm"], formula)), mw_formula=formula)


def _fill(rows: list[Row], columns: dict[str, geometry.Array]) -> None:
    """A plane or axis is filled whole or not at all: a reported angle may be of its opposite."""
    planes = [angles for angles in (*_PLANES, *_AXES) if angles[0] in columns]
    others = [(name,) for name in columns if not any(name in plane for plane in planes)]
    for names in (*planes, *others):
        for position in np.flatnonzero(np.isfinite(columns[names[0]])):
            if all(rows[position].get(name) is None for name in names):
                rows[position].update({name: float(columns[name][position]) for name in names})


def name_solutions(snapshot: Snapshot, rows: list[Row], label: str | None) -> list[str]:
    """Give each event's solutions distinct names, and make exactly one of them preferred."""
    by_event = grouped(rows, itemgetter("event_id"))
    taken: dict[str, set[str]] = defaultdict(set)
    if label is None and rows:
        columns = ["label", "event_id", "solution"]
        for row in snapshot.read("moment_tensors", columns=columns, event_ids=by_event).to_pylist():
            if row["label"] is None:
                taken[row["event_id"]].add(row["solution"].casefold())
    had_one = len(taken)
    for event_id, solutions in by_event.items():
        names = taken[event_id]
        chosen = next((row for row in solutions if row.get("preferred")), solutions[0])
        is_first = not names
        for row in solutions:
            row["preferred"] = is_first and row is chosen
            row["solution"] = unique_name(row.get("solution") or "reported", names)
            names.add(row["solution"].casefold())
    if not had_one:
        return []
    return [
        f"{counted(had_one, 'event')} already had a tensor with no label, which stays preferred. "
        "To compare catalogues of tensors, ingest each with --as LABEL."
    ]
