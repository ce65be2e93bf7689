"""The audit of one version, and the rows that record it."""

from dataclasses import asdict, dataclass

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.runs.audit.claims import Check, check_claims
from quakeledger.runs.audit.finding import Finding, Place
from quakeledger.runs.audit.rules import findings_of
from quakeledger.runs.audit.subject import Subject
from quakeledger.runs.output import Output
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.run import Run


@dataclass(frozen=True)
class Outcome:
    """`corrected` holds the faults of the `printed` version that this one no longer has."""

    version: Run
    is_current: bool
    findings: list[Finding]
    checks: list[Check]
    printed: Run | None
    corrected: list[Finding]

    def count(self, severity: str) -> int:
        return sum(finding.severity == severity for finding in self.findings)

    def finding_rows(self) -> list[Row]:
        rows = [_row(finding) for finding in self.findings]
        for finding in self.corrected:
            prefix = f"Corrected; as printed ({self.printed and self.printed.reference}): "
            mended = {"severity": "info", "corrected": True, "message": prefix + finding.message}
            rows.append(_row(finding) | mended)
        return [row | {"rank": rank} for rank, row in enumerate(rows, 1)]

    def claim_rows(self) -> list[Row]:
        return [
            {
                "claim": check.claim["claim"],
                "statistic": check.claim["statistic"],
                "subject": check.subject,
                "claimed": check.claim["value"],
                "found": None if check.verdict == "unchecked" else float(check.found),
                "n": check.n,
                "verdict": check.verdict,
            }
            for check in self.checks
        ]

    def write(self, output: Output) -> None:
        audited = {"audited_label": self.version.label, "audited_revision": self.version.revision}
        counts = {
            "n_errors": self.count("error"),
            "n_warnings": self.count("warning"),
            "n_corrected": len(self.corrected),
        }
        output.write("audits", [audited | counts])
        output.write("audit_findings", [audited | row for row in self.finding_rows()])
        output.write("audit_claims", [audited | row for row in self.claim_rows()])


def _row(finding: Finding) -> Row:
    kept = ("code", "severity", "column_name", "message", "likely_unit")
    own = {name: getattr(finding, name) for name in kept}
    return own | asdict(finding.place) | {"corrected": finding.mended_on_reading}


def audit_version(snapshot: Snapshot, version: Run) -> Outcome:
    subject = Subject(snapshot, version)
    findings, checks = findings_of(subject), check_claims(subject)
    printed = _as_printed(snapshot, version)
    remaining = {finding.fault for finding in findings}
    before = findings_of(Subject(snapshot, printed)) if printed else []
    corrected = [f for f in before if f.severity != "info" and f.fault not in remaining]
    corrected += _other_corrections(subject, corrected)
    return Outcome(version, snapshot.is_current(version), findings, checks, printed, corrected)


def _other_corrections(subject: Subject, found: list[Finding]) -> list[Finding]:
    """Corrections of faults that no rule can see, such as a wrong date."""
    places = {(f.place.file, f.place.line, f.column_name) for f in found}
    others = []
    for cell, *more in grouped(subject.read("corrections"), lambda row: row["correction"]).values():
        file, column = cell["file"], cell["column_name"]
        in_row = any(place[:2] == (file, cell["line"]) for place in places)
        in_column = any(
            place[:2] == (file, None) and column in (None, place[2]) for place in places
        )
        if not (in_row or in_column):
            event_id, line = (None, None) if more else (cell["event_id"], cell["line"])
            place = Place(event_id, cell["wave"], file, line)
            message = f"{cell['header'] or 'The row'}: {cell['change']}. {cell['reason']}"
            others.append(Finding("other_correction", "info", column, message, place))
    return others


def _as_printed(snapshot: Snapshot, version: Run) -> Run | None:
    """The version that a corrected one started from."""
    if version.label is None or not snapshot.has(version, "corrections"):
        return None
    earlier = [run for run in snapshot.versions(version.label) if run.revision < version.revision]
    return next((run for run in reversed(earlier) if not snapshot.has(run, "corrections")), None)
