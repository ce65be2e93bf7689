"""Findings as a person reads them: by label, the gravest kind first, a few of each kind."""

import shlex
from collections.abc import Iterator

import pyarrow as pa

from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.wording import counted
from quakeledger.runs.audit.finding import CODES, Finding
from quakeledger.runs.audit.outcome import Outcome
from quakeledger.runs.audit.units.quantities import QUANTITIES
from quakeledger.schema.rows import grouped
from quakeledger.schema.tables.findings import FINDINGS

_OF_EACH_KIND = {False: 3, True: 10}
_FIELD_OF = {name: name.rpartition("_")[0] for name in QUANTITIES}
_SCHEMA = pa.schema(c.field for c in FINDINGS.columns if c.name not in ("run_id", "revision"))


def audit_result(outcomes: list[Outcome], detailed: bool, strict: bool) -> Result:
    rows = [
        row | {"label": outcome.version.label, "audited_revision": outcome.version.revision}
        for outcome in outcomes
        for row in outcome.finding_rows()
    ]
    sections = [section for outcome in outcomes for section in _sections(outcome, detailed)]
    notes = []
    if rows and not detailed:
        notes.append("`quakeledger audit LABEL` shows more; the `findings` view holds all.")
    notes += [remedy for outcome in outcomes for remedy in _remedies(outcome)][:3]
    faults = sum(outcome.count("error") + outcome.count("warning") for outcome in outcomes)
    if strict and faults:
        notes.append(f"--strict: {counted(faults, 'fault')} not corrected.")
    return Result(pa.Table.from_pylist(rows, _SCHEMA), sections, notes, ok=not (strict and faults))


def _remedies(outcome: Outcome) -> Iterator[str]:
    """The command that would correct each unit of a published table."""
    if "cells" not in outcome.version.files or not outcome.is_current:
        return
    for finding in outcome.findings:
        field = _FIELD_OF.get(finding.column_name or "")
        wrong = finding.code == "unit_mismatch" and not finding.mended_on_reading
        if wrong and field and finding.likely_unit:
            options = {"--column": field, "--unit": finding.likely_unit}
            options |= {"--wave": finding.place.wave or "", "--event": finding.place.event_id or ""}
            words = [word for option in options.items() if option[1] for word in option]
            command = shlex.join(["quakeledger", "correct", str(outcome.version.label), *words])
            yield f"If you agree: {command} --reason '...'"


def _sections(outcome: Outcome, detailed: bool) -> Iterator[Section]:
    limit = _OF_EACH_KIND[detailed]
    shown = [f for f in outcome.findings if detailed or f.severity != "info" or f.mended_on_reading]
    lines = list(_listing([f for f in shown if f.severity == "error"], limit))
    if outcome.corrected and outcome.printed:
        lines.append(f"  Corrected since it was printed ({outcome.printed.reference})")
        lines += _items(outcome.corrected, limit)
    lines += _listing([f for f in shown if f.severity != "error"], limit)
    yield Section(f"{outcome.version.reference}: {_tally(outcome)}", "\n".join(lines))
    if detailed and outcome.checks:
        claims = pa.Table.from_pylist(outcome.claim_rows())
        yield Section("Claims", claims.drop_columns(["claim", "n"]), None)


def _tally(outcome: Outcome) -> str:
    nouns = {"error": "error", "warning": "warning", "info": "note"}
    parts = [counted(n, noun) for severity, noun in nouns.items() if (n := outcome.count(severity))]
    parts += [f"{len(outcome.corrected)} corrected"] if outcome.corrected else []
    tally = ", ".join(parts) or "no findings"
    holding = sum(check.verdict == "holds" for check in outcome.checks)
    return tally + (f"; {holding} of {len(outcome.checks)} claims hold" if outcome.checks else "")


def _listing(findings: list[Finding], limit: int) -> Iterator[str]:
    for (severity, code), group in grouped(findings, lambda f: (f.severity, f.code)).items():
        yield f"  {CODES[code]} ({severity}, {code})"
        yield from _items(group, limit)


def _items(findings: list[Finding], limit: int) -> Iterator[str]:
    # The six elements of a tensor share one message.
    texts = list(dict.fromkeys(_where(finding) + finding.message for finding in findings))
    yield from (f"    - {text}" for text in texts[:limit])
    if len(texts) > limit:
        yield f"    ... and {len(texts) - limit:,} more"


def _where(finding: Finding) -> str:
    place = finding.place
    if finding.code.startswith("claim"):
        return ""
    event = None if finding.column_name == "event_id" else place.event_id
    line = f"line {place.line}" if place.line else None
    where = ", ".join(filter(None, [event, place.file or place.wave, line]))
    return f"{where}: " if where else ""
