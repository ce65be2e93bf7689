"""A study's claims, checked against its own tables."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pyarrow as pa

from quakeledger.access.parameter_rows import DERIVED_M0_NOTE, DERIVED_MW_NOTE, evaluate
from quakeledger.catalog.views import sql_text
from quakeledger.compute.statistics.lines import Array, correlation, ordinary
from quakeledger.runs.audit.finding import Finding, Place, figure
from quakeledger.runs.audit.subject import Subject
from quakeledger.schema.arrow import floats
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import Row, grouped

_SUMMARIES: dict[str, tuple[str, Callable[[Array], float]]] = {
    "min": ("the smallest", np.min),
    "max": ("the largest", np.max),
    "mean": ("the mean", np.mean),
    "median": ("the median", np.median),
    "share": ("the share with", np.mean),
    "ratio": ("the mean P/S ratio of", np.mean),
}
_OF_A_LINE = ("slope", "intercept", "r", "r2")
# A claim is near if it is off by this share of its size and of the values' spread.
_NEAR = 0.05
_NEAR_SLOPE = 0.025
_NEAR_CORRELATION = 0.01
# What authors often leave out of a regression without saying so.
_LIKELY_SUBSETS = (None, "n_stations >= 2", "n_stations >= 3", "n_stations >= 4")


@dataclass(frozen=True)
class Check:
    """`leeway` is how far beyond its rounding the claim may be and still be near."""

    claim: Row
    found: float = np.nan
    n: int = 0
    leeway: float = 0.0
    remark: str = ""

    @property
    def verdict(self) -> str:
        if not np.isfinite(self.found):
            return "unchecked"
        rounding = (self.claim["precision"] or 0) / 2 + 1e-9 * abs(self.found)
        excess = abs(self.found - self.claim["value"]) - rounding
        return "holds" if excess <= 0 else "near" if excess <= self.leeway else "fails"

    @property
    def subject(self) -> str:
        claim = self.claim
        what = claim["condition"] or _quantity(claim["quantity"]) or "events"
        against = f" against {_quantity(claim['against'])}" if claim["against"] else ""
        scope = ", ".join(filter(None, [claim["wave"], claim["subset"]]))
        return what + against + (f" ({scope})" if scope else "")


def _quantity(quantity: str | None) -> str:
    field, _, unit = (quantity or "").partition(":")
    return f"{field} [{unit}]" if unit else field


@lru_cache(maxsize=1)  # asked for by its rule, and again for `claim_checks`
def check_claims(subject: Subject) -> list[Check]:
    claims = sorted(subject.read("claims"), key=_order)
    checks = []
    for group in grouped(claims, lambda claim: claim["claim"]).values():
        try:
            line = [claim for claim in group if claim["statistic"] in _OF_A_LINE]
            checks += [_check_number(subject, claim) for claim in group if claim not in line] + (
                _check_regression(subject, line) if line else []
            )
        except InputError as error:
            checks += [Check(claim, remark=str(error).splitlines()[0]) for claim in group]
    return [_noting_derived(subject, check) for check in checks]


def _noting_derived(subject: Subject, check: Check) -> Check:
    sql = f"{check.claim['expression']} {check.claim['against_expression']}"
    for column, mark, note in (
        ("mw", "mw_derived", DERIVED_MW_NOTE),
        ("m0_nm", "m0_derived", DERIVED_M0_NOTE),
    ):
        if re.search(rf"\b{column}\b", sql) and any(subject.results[mark].to_pylist()):
            check = replace(check, remark=f"{check.remark} The table {note}.".strip())
    return check


def _order(claim: Row) -> tuple[int, int]:
    return claim["claim"], ["count", *_SUMMARIES, *_OF_A_LINE].index(claim["statistic"])


def _evaluate(
    subject: Subject, wave: str | None, subset: str | None, expressions: dict[str, str]
) -> pa.Table:
    of_wave = f"wave = {sql_text(wave)}" if wave else "true"
    rows = f"(FROM results WHERE {of_wave} AND (\n{subset or 'true'}\n))"
    carried = {"event_id": "VARCHAR", "wave": "VARCHAR", "line": "BIGINT"}
    return evaluate(
        subject.snapshot.confined.user_query, rows, expressions, carried, results=subject.results
    )


def _printed_ids(subject: Subject) -> dict[str, str]:
    return {cell.event_id: cell.printed for cell in subject.cells if cell.is_id}


def _listed(subject: Subject, claim: Row, expression: str) -> list[Row]:
    """The claim's rows in the order of the page, each with its printed `id` and a value `y`."""
    listed = _evaluate(subject, claim["wave"], claim["subset"], {"y": expression}).to_pylist()
    ids = _printed_ids(subject)
    listed = [row | {"id": ids.get(row["event_id"], row["event_id"])} for row in listed]
    return sorted(listed, key=lambda row: row["line"] or 0)


def _check_number(subject: Subject, claim: Row) -> Check:
    statistic = claim["statistic"]
    rows = _listed(subject, claim, claim["condition"] or claim["expression"] or "1")
    rows = [row for row in rows if row["y"] is not None]
    if statistic == "count":
        return _check_count(claim, rows)
    values = _ratios(rows) if statistic == "ratio" else np.array([row["y"] for row in rows])
    if not len(values):
        return Check(claim)
    found = float(_SUMMARIES[statistic][1](values))
    extreme = next((row for row in rows if row["y"] == found), None)
    remark = f"It is in {extreme['id']}." if extreme and statistic in ("min", "max") else ""
    return Check(claim, found, len(values), _NEAR * min(abs(found), values.std()), remark)


def _ratios(rows: list[Row]) -> Array:
    """P over S for the IDs that have both, taking the last row of a repeated ID."""
    p, s = ({row["id"]: row["y"] for row in rows if row["wave"] == wave} for wave in "PS")
    return np.array([p[key] / s[key] for key in sorted(p) if s.get(key)])


def _check_count(claim: Row, rows: list[Row]) -> Check:
    """A count holds if it is that of a table's rows, or of distinct IDs."""
    counts, words = [], []
    for wave, own in sorted(grouped(rows, lambda row: row["wave"] or "").items()):
        distinct = len({row["id"] for row in own})
        counts += [len(own), distinct]
        words.append(f"{len(own)} {wave} rows with {distinct} distinct IDs".replace("  ", " "))
    counts.append(len({row["id"] for row in rows}))
    found = min(counts, key=lambda count: abs(count - claim["value"]))
    return Check(claim, found, len(rows), remark=f"There are {' and '.join(words) or 'no rows'}.")


def _check_regression(subject: Subject, claims: list[Row]) -> list[Check]:
    stated = claims[0]["subset"]
    checks = _fit(subject, claims, stated)
    if any(c.verdict == "fails" and c.claim["statistic"] == "slope" for c in checks):
        # A subset by another quantity, such as one side of a break, is kept.
        kept = "true" if stated is None or "n_stations" in stated else f"(\n{stated}\n)"
        for subset in _LIKELY_SUBSETS:
            other = _fit(subject, claims, f"{kept} AND {subset or 'true'}")
            if all(c.verdict in ("holds", "near") for c in other if _is_coefficient(c)):
                figures = ", ".join(_figures(c) for c in other if _is_coefficient(c))
                rows = (
                    f"the {other[0].n} rows with {subset}" if subset else f"all {other[0].n} rows"
                )
                remark = f"The claim fits {rows}: {figures}."
                return [replace(c, remark=remark) if _is_coefficient(c) else c for c in checks]
    return checks


def _is_coefficient(check: Check) -> bool:
    return check.claim["statistic"] in ("slope", "intercept")


def _figures(check: Check) -> str:
    return f"{check.claim['statistic']} {figure(check.found)}"


def _fit(subject: Subject, claims: list[Row], subset: str | None) -> list[Check]:
    first = claims[0]
    axes = {"x": first["against_expression"], "y": first["expression"]}
    table = _evaluate(subject, first["wave"], subset, axes)
    x, y = floats(table, "x"), floats(table, "y")
    x, y = x[np.isfinite(x + y)], y[np.isfinite(x + y)]
    line, r = ordinary(x, y), correlation(x, y)
    if np.isnan(line.slope):
        return [Check(claim) for claim in claims]
    slope_leeway = _NEAR_SLOPE * abs(line.slope)
    # An intercept far from the points moves with the slope.
    intercept_leeway = slope_leeway * abs(x.mean()) + 0.25 * np.std(y - line(x))
    results = {
        "slope": (line.slope, slope_leeway),
        "intercept": (line.intercept, intercept_leeway),
        "r": (r, _NEAR_CORRELATION),
        "r2": (r**2, _NEAR_CORRELATION),
    }
    checks = [
        Check(c, results[c["statistic"]][0], len(x), results[c["statistic"]][1]) for c in claims
    ]
    return [_noting_r_squared(check, r) for check in checks]


def _noting_r_squared(check: Check, r: float) -> Check:
    wrong_r = check.claim["statistic"] == "r" and check.verdict != "holds"
    if wrong_r and Check(check.claim, r**2).verdict == "holds":
        return replace(check, leeway=0, remark=f"The claimed r is r squared ({r**2:.3f}).")
    return check


def check_text(subject: Subject) -> Iterator[Finding]:
    """One finding for each number that does not hold, or for each regression."""
    doubtful = [check for check in check_claims(subject) if check.verdict != "holds"]
    for topic, checks in grouped(doubtful, _topic).items():
        first, verdicts = checks[0], {check.verdict for check in checks}
        claim, place = first.claim, Place(wave=first.claim["wave"])
        remarks = " ".join(dict.fromkeys(check.remark for check in checks if check.remark))
        source = f" ({claim['source']})" if claim["source"] else ""
        if "unchecked" in verdicts:
            why = remarks or "The tables have no values for it."
            message = f"The {claim['statistic']} of {first.subject}{source}: {why}"
            yield Finding(
                "claim_unchecked", "info", claim["column_name"], message, place, None, topic
            )
            continue
        message = f"{_contrast(checks, source)} {remarks}".strip()
        failed = "fails" in verdicts
        code = "claim_mismatch" if failed else "claim_approximate"
        yield Finding(
            code, "warning" if failed else "info", claim["column_name"], message, place, None, topic
        )


def _topic(check: Check) -> str:
    statistic = check.claim["statistic"]
    return f"{check.claim['claim']:04} {'line' if statistic in _OF_A_LINE else statistic}"


def _contrast(checks: list[Check], source: str) -> str:
    first = checks[0]
    statistic = first.claim["statistic"]
    if statistic == "count":
        return f"The text{source} counts {first.claim['value']:g} {first.subject}."
    if statistic in _OF_A_LINE:
        claimed = ", ".join(f"{c.claim['statistic']} {figure(c.claim['value'])}" for c in checks)
        found = ", ".join(map(_figures, checks))
        return f"For {first.subject} the text{source} gives {claimed}; {first.n} rows give {found}."
    return (
        f"The text{source} gives {figure(first.claim['value'])} as {_SUMMARIES[statistic][0]} "
        f"{first.subject}; the tables give {figure(first.found)}."
    )
