"""A comparison as a person reads it."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quakeledger.access.parameter_rows import DERIVED_M0_NOTE, DERIVED_MW_NOTE
from quakeledger.compare.diff.comparison import Comparison
from quakeledger.compare.diff.quantities import SEPARATION, Quantity
from quakeledger.compare.diff.sides import PARAMETERS, TENSORS, Side
from quakeledger.compare.wording import factor, figure, step
from quakeledger.presentation.result import Section
from quakeledger.presentation.wording import counted, listed
from quakeledger.schema.arrow import floats
from quakeledger.schema.rows import grouped

OUTLIERS_SHOWN = 2


def heading(comparison: Comparison) -> Section:
    a, b = comparison.a, comparison.b
    lines = [f"{counted(len(comparison.matched), 'event')} in both."]
    for letter, side in (("A", a), ("B", b)):
        if events := comparison.unmatched(side):
            lines.append(f"{len(events):,} only in {letter}: {listed(events)}")
    if len(lines) == 1:
        lines = [f"{counted(len(comparison.matched), 'event')} in both, none unmatched."]
    if comparison.within_label and b.table == TENSORS and not b.part:
        chosen = a.name if a.part else f"the preferred solution of {a.name}"
        return Section(f"A = {chosen}, B = each of the others", "\n".join(lines))
    return Section(f"A = {a.name}, B = {b.name}", "\n".join(lines))


def _change(quantity: Quantity, value: float | None) -> str:
    if quantity.is_ratio:
        return factor(value)
    if quantity.measure == SEPARATION:
        return "-" if value is None else f"{value:.2f}"
    return step(value, quantity.decimals)


def _level(quantity: Quantity, value: float | None) -> str:
    if value is None:
        return "-"
    return figure(value) if quantity.is_ratio else f"{value:.{min(2, quantity.decimals)}f}"


def _by_part(
    comparison: Comparison, table: pa.Table
) -> list[tuple[str, list[tuple[Quantity, dict[str, Any]]]]]:
    """A table's rows with their quantities, under the words that name their wave."""
    quantities = {quantity.column: quantity for quantity in comparison.quantities}
    parts = defaultdict(list)
    for row in table.to_pylist():
        parts[row["part"]].append((quantities[row["parameter"]], row))
    return [(f" ({part})" if part else "", rows) for part, rows in parts.items()]


def _table(rows: list[dict[str, Any]]) -> pa.Table:
    """Without the columns that hold nothing."""
    filled = [name for name in rows[0] if any(row[name] != "-" for row in rows)]
    return pa.Table.from_pylist(rows).select(filled)


def summary(comparison: Comparison) -> list[Section]:
    def line(quantity: Quantity, row: dict[str, Any]) -> dict[str, Any]:
        several = row["n_pairs"] > 1
        return {
            "parameter": quantity.title,
            "pairs": row["n_pairs"],
            "A": _level(quantity, row["median_a"]),
            "B": _level(quantity, row["median_b"]),
            "as": quantity.measure,
            "median": _change(quantity, row["median"]),
            "scatter": _change(quantity, row["scatter"]).removeprefix("+"),
            "mean": _change(quantity, row["mean"] if several else None),
        }

    sections = []
    for part, rows in _by_part(comparison, comparison.summary):
        if changed := [line(quantity, row) for quantity, row in rows if row["n_changed"]]:
            sections.append(Section(f"From A to B{part}", _table(changed)))
        if same := [quantity.short_title for quantity, row in rows if not row["n_changed"]]:
            sections.append(Section("", f"No change in any pair{part}: {', '.join(same)}."))
    return sections


def outliers(comparison: Comparison) -> list[Section]:
    def line(quantity: Quantity, row: dict[str, Any]) -> dict[str, Any]:
        return {
            "parameter": quantity.title,
            "event": row["event_id"],
            "A": _level(quantity, row["a"]),
            "B": _level(quantity, row["b"]),
            "A to B": _change(quantity, row["change"]),
        }

    shown = comparison.outliers.filter(pc.field("rank") <= OUTLIERS_SHOWN)
    return [
        Section(f"Largest outliers{part}", _table([line(*row) for row in rows]))
        for part, rows in _by_part(comparison, shown)
    ]


def solutions(comparison: Comparison) -> Section:
    """Each of a label's solutions against the chosen one."""
    rows = [
        {"event": pair["event_id"] if len(comparison.matched) > 1 else "-"}
        | {"A": pair["solution_a"] or "-", "B": pair["solution_b"] or "-"}
        | {
            quantity.short_title: _change(quantity, pair[quantity.change_column])
            for quantity in comparison.quantities
        }
        for pair in comparison.pairs.to_pylist()
    ]
    title = "Solutions: Kagan angle in degrees; M0 as B/A; the rest as B-A"
    return Section(title, _table(rows), max_rows=12)


def distributions(comparison: Comparison) -> list[Section]:
    def side(quantity: Quantity, row: dict[str, Any], letter: str) -> dict[str, Any]:
        low, middle, high = (
            _level(quantity, row[f"{name}_{letter.lower()}"]) for name in ("p16", "median", "p84")
        )
        last = letter == "B"
        return {
            "parameter": "" if last else quantity.title,
            "": letter,
            "n": row[f"n_{letter.lower()}"],
            "16%": low,
            "median": middle,
            "84%": high,
            "A to B": _change(quantity, row["change_of_median"]) if last else "",
            "KS p": f"{row['ks_p_value']:.1g}" if last and row["ks_p_value"] is not None else "",
        }

    return [
        Section(
            f"Distributions over all events{part}; x is B/A, + or - is B-A",
            _table([side(*row, letter) for row in rows for letter in "AB"]),
        )
        for part, rows in _by_part(comparison, comparison.distributions)
    ]


def settings(table: pa.Table) -> Section:
    return Section("Settings that differ", table.rename_columns({"a": "A", "b": "B"}), None)


def conventions(table: pa.Table) -> Section:
    several = len(table["part"].unique()) > 1
    rows = [
        {
            "convention": row["convention"] + (f" ({row['part']})" if several else ""),
            "A": row["a"] or "not stated",
            "B": row["b"] or "not stated",
        }
        for row in table.to_pylist()
    ]
    return Section("Conventions", pa.Table.from_pylist(rows))


def corrections(table: pa.Table) -> Section:
    groups = grouped(table.to_pylist(), lambda row: (row["only_in"], row["correction"]))
    lines = []
    for (letter, _), cells in groups.items():
        first = cells[0]
        where = first["event_id"] if len(cells) == 1 else counted(len(cells), "cell")
        what = " ".join(filter(None, [first["wave"], first["column_name"] or first["header"]]))
        lines.append(f"In {letter}: {', '.join(filter(None, [what, where]))}: {first['change']}")
        lines.append(f"  {first['reason']}")
    return Section("Corrections", "\n".join(lines))


def caveats(comparison: Comparison) -> list[str]:
    """Whatever was left out of the pairs, or weakens them."""
    notes = [
        note
        for letter, side in (("A", comparison.a), ("B", comparison.b))
        for note in _about_side(letter, side, comparison)
    ]
    missing = [
        f"{quantity.short_title} in {lacking:,}"
        for quantity in comparison.quantities
        if (lacking := _one_sided(comparison, quantity))
    ]
    if missing:
        notes.append(
            "Pairs left out because only one side has a value (an unresolved corner, an empty "
            f"cell or a zero): {', '.join(missing)}."
        )
    return notes


def _one_sided(comparison: Comparison, quantity: Quantity) -> int:
    return sum(
        int((np.isnan(quantity.levels(g.paired_a)) != np.isnan(quantity.levels(g.paired_b))).sum())
        for g in comparison.groups
    )


def _about_side(letter: str, side: Side, comparison: Comparison) -> list[str]:
    notes = []
    if repeats := int((floats(side.rows, "n_repeats") > 0).sum()):
        notes.append(f"{letter} has several rows for {counted(repeats, 'event')}; one is used.")
    if side.table == PARAMETERS:
        if any(side.rows["mw_derived"].to_pylist()):
            notes.append(f"{letter} {DERIVED_MW_NOTE}.")
        if any(side.rows["m0_derived"].to_pylist()):
            notes.append(f"{letter} {DERIVED_M0_NOTE}.")
        unresolved = side.rows.filter(~pc.field("fc_resolved"))["fc_hz"]
        if len(unresolved):
            fate = "left out" if unresolved.null_count == len(unresolved) else "compared as stored"
            notes.append(f"{letter} has {counted(len(unresolved), 'unresolved corner')}, {fate}.")
        compared = {p for g in comparison.groups for p in (g.part or "").split("/")}
        if unused := [part for part in side.parts if part and part not in compared]:
            notes.append(
                f"{letter}'s {listed(unused)} results have no counterpart; "
                f"'{side.run.label}:{unused[0]}' chooses them."
            )
    return notes
