"""Regressions as a person reads them."""

from itertools import groupby
from typing import Any

import pyarrow as pa

from quakeledger.presentation.result import Result, Section

_FOR_DRAWING = ["line_x", "line_y", "line_lo", "line_hi"]


def scaling_result(lines: pa.Table, notes: list[str]) -> Result:
    lines = lines.sort_by([("regression", "ascending"), ("segment", "ascending")])
    rows = lines.to_pylist()
    sections = [_section(list(group)) for _, group in groupby(rows, lambda row: row["regression"])]
    if confidence := rows[0]["confidence"]:
        sections.append(Section("", f"In brackets: {confidence * 100:g}% bootstrap intervals."))
    warnings = dict.fromkeys(
        f"{_source(row)}: {warning}" for row in rows for warning in row["warnings"]
    )
    return Result(lines.drop_columns(_FOR_DRAWING), sections, notes, list(warnings))


def _source(row: dict[str, Any]) -> str:
    return " ".join(filter(None, [row["source_label"], row["wave"]])) or "query"


def _section(segments: list[dict[str, Any]]) -> Section:
    first = segments[0]
    text = []
    if len(segments) > 1:
        text.append(f"break at {first['x']} = {_estimate(first, 'break_x')}")
    for row, side in zip(segments, ("at or below: ", "above: "), strict=False):
        text += _describe(row, side if len(segments) > 1 else "")
    title = f"{_source(first)}: {first['y']} against {first['x']}, {first['method']}"
    return Section(title, "\n".join(f"  {line}" for line in text))


def _describe(row: dict[str, Any], side: str) -> list[str]:
    sign = "-" if row["intercept"] < 0 else "+"
    fit = "" if row["r"] is None else f", r {row['r']:.3f}, r² {row['r2']:.3f}"
    text = [
        f"{side}{row['y']} = {_number(row['slope'])} {row['x']} {sign} "
        + _number(abs(row["intercept"])),
        f"  slope {_estimate(row, 'slope')}, intercept {_estimate(row, 'intercept')}",
        f"  {row['n']} points{fit}, rms {row['rms']:.3g}",
    ]
    if row["epsilon"] is not None:
        text.append(f"  M0 ~ fc^-(3 + ε), ε = {_estimate(row, 'epsilon')}{_self_similarity(row)}")
    return text


def _self_similarity(row: dict[str, Any]) -> str:
    if row["epsilon_lo"] is None:
        return ""
    within = row["epsilon_lo"] <= 0 <= row["epsilon_hi"]
    return f": {'consistent with' if within else 'departs from'} self-similarity"


def _number(value: float) -> str:
    return f"{value:.3f}" if 0.01 <= abs(value) < 1e4 else f"{value:.3g}"


def _estimate(row: dict[str, Any], name: str) -> str:
    low, high = row[f"{name}_lo"], row[f"{name}_hi"]
    return _number(row[name]) + ("" if low is None else f" [{_number(low)}, {_number(high)}]")
