"""An explained difference on one screen."""

import numpy as np
import pyarrow as pa

from quakeledger.compare.diff.quantities import Quantity
from quakeledger.compare.explain.explanation import TOTAL, Change, Explanation, Share
from quakeledger.compare.wording import factor, step
from quakeledger.presentation.result import Section
from quakeledger.presentation.wording import counted

NO_EFFECT = 1e-7
UNRESOLVED = (
    "No event has a resolved corner in both, so these are from the best-fitting corners, resolved "
    "or not. They show how the fits move; do not quote them."
)
FACTOR = "factor, A -> B"
FACTOR_WIDTH = 48
LONGEST_VALUE = 20


def _cell(quantity: Quantity, share: float) -> str:
    if np.isnan(share):
        return "-"
    if abs(share) < NO_EFFECT:
        return "."
    return factor(10**share) if quantity.is_ratio else step(share)


def _error_cell(quantity: Quantity, error: float) -> str:
    if np.isnan(error):
        return "-"
    return f"{10**error - 1:.1%}" if quantity.is_ratio else f"{error:.3f}"


def _short(value: str) -> str:
    """The plain diff and the CSV give a long list or path in full."""
    half = LONGEST_VALUE // 2 - 1
    return value if len(value) <= LONGEST_VALUE else f"{value[:half]}..{value[-half:]}"


def _described(change: Change, tied: bool, name_width: int) -> str:
    """Name and values share a column, so that a long one of either takes the other's room."""
    arrow = f"{_short(change.a)} -> {_short(change.b)}" if change.a or change.b else ""
    name = f"+ {change.name}" if tied else change.name
    return f"{name.ljust(min(name_width, FACTOR_WIDTH - len(arrow) - 2))}  {arrow}".rstrip()


def _ranked(explanation: Explanation) -> list[Share]:
    """The largest effect on the last quantity first, with remainders at the end."""

    def rank(share: Share) -> tuple[bool, list[float]]:
        sizes = np.nan_to_num(np.abs(explanation.mean(share.values))).round(9)
        return share.factor.kind == "remainder", (-sizes[::-1]).tolist()

    return sorted(explanation.shares, key=rank)


def _is_idle(explanation: Explanation, share: Share) -> bool:
    """Nothing in any event: effects that only cancel over events keep their row."""
    if explanation.kagan_deg.get(share.factor.name, 0) != 0 or not explanation.attributed.any():
        return False
    return not (np.abs(share.values[explanation.counted]) > NO_EFFECT).any()


def _rows(explanation: Explanation, shares: list[Share]) -> list[dict[str, str]]:
    quantities = explanation.quantities

    def cells(values: np.ndarray, name: str) -> dict[str, str]:
        means = explanation.mean(values)
        row = {q.short_title: _cell(q, mean) for q, mean in zip(quantities, means, strict=True)}
        if (angle := explanation.kagan_deg.get(name)) is not None:
            row["Kagan"] = "-" if np.isnan(angle) else f"{angle:.1f}"
        return row

    width = max((len(key) + 2 for share in shares for key in share.factor.keys), default=0)
    rows = []
    for share in shares:
        first, *tied = share.factor.changes
        rows.append(
            {FACTOR: _described(first, False, width)} | cells(share.values, share.factor.name)
        )
        rows += [{FACTOR: _described(change, True, width)} for change in tied]
    rows.append({FACTOR: TOTAL} | cells(explanation.total, TOTAL))
    if any(share.replicates is not None for share in explanation.shares):
        errors = np.max([explanation.error(share) for share in explanation.shares], axis=0)
        rows.append(
            {FACTOR: "largest sampling error"}
            | {q.short_title: _error_cell(q, e) for q, e in zip(quantities, errors, strict=True)}
        )
    return rows


def sections(explanation: Explanation) -> list[Section]:
    ranked = _ranked(explanation)
    idle = [share for share in ranked if _is_idle(explanation, share)]
    rows = _rows(explanation, [share for share in ranked if not _is_idle(explanation, share)])
    names = dict.fromkeys(name for row in rows for name in row)
    table = pa.table({name: [row.get(name, "") for row in rows] for name in names})
    table = table.rename_columns(
        {q.short_title: f"{q.short_title}*" for q in explanation.unresolved}
    )
    lines = basis_lines(explanation)
    if unused := [key for s in idle if s.factor.kind == "setting" for key in s.factor.keys]:
        lines.insert(0, f"No effect: {', '.join(unused)}.")
    ratios = [q.short_title for q in explanation.quantities if q.is_ratio]
    title = "Mw as B-A, which add up"
    title += f"; {' and '.join(ratios)} as B/A, which multiply" if ratios else ""
    title += "; Kagan angle in degrees, each change alone" if explanation.kagan_deg else ""
    return [
        Section(f"{title} ({explanation.wave})" if explanation.wave else title, table, None),
        Section("", "\n".join(lines)),
    ]


def basis_lines(explanation: Explanation) -> list[str]:
    """How the shares were found, and what they leave out."""
    starred = [f"* {UNRESOLVED}"] if explanation.unresolved else []
    return [*starred, explanation.basis, *_left_out(explanation), *explanation.notes]


def _left_out(explanation: Explanation) -> list[str]:
    if None in explanation.event_ids:
        return []
    no_total, no_shares = {}, {}
    for n, quantity in enumerate(explanation.quantities):
        known = np.isfinite(explanation.total[:, n])
        no_total[quantity.short_title] = int((~known).sum())
        no_shares[quantity.short_title] = int((known & ~explanation.attributed[:, n]).sum())
    reasons = {
        "A or B has no value (an unresolved corner, or none printed)": no_total,
        "Not attributed, as the mixed methods or shared stations give no value": no_shares,
    }
    return [
        f"{reason}: "
        + ", ".join(
            f"{name} of {counted(count, 'event')}" for name, count in counts.items() if count
        )
        + "."
        for reason, counts in reasons.items()
        if any(counts.values())
    ]
