"""What `audit` found.

An audit is no new version of the label that it reads. So its run has no label, its tables name
the audited version, and the views show the latest audit of each label's current version.
"""

from quakeledger.schema.columns import (
    EVENT_ID,
    REVISION,
    RUN_ID,
    Table,
    View,
    flag,
    integer,
    number,
    text,
)

_AUDITED_REVISION = integer("audited_revision", "The version of the label that was audited")
_AUDITED = (text("audited_label", "The label that was audited"), _AUDITED_REVISION)

AUDITS = Table(
    "audits",
    "One row per audit of a version of a label",
    (
        *_AUDITED,
        integer("n_errors", "Findings of severity error"),
        integer("n_warnings", "Findings of severity warning"),
        integer("n_corrected", "Faults of the printed version that corrections have mended"),
    ),
)

AUDIT_FINDINGS = Table(
    "audit_findings",
    "One row per finding of any audit, of old versions too",
    (
        *_AUDITED,
        text("code", "The kind of finding: unit_mismatch, mw_mismatch, duplicate_id..."),
        text("severity", "error, warning or info"),
        text("column_name", "The view column at fault; NULL if no one column is"),
        EVENT_ID,
        text("message", "What is wrong, and the evidence"),
        integer("rank", "Its place among the version's findings, the gravest first"),
        flag("corrected", "True for a fault of the printed version that a correction has mended"),
        text("wave", "P or S, where the fault is in the rows of one wave"),
        text("likely_unit", "For a unit finding: the unit that the printed numbers are in"),
        text("file", "The table's file"),
        integer("line", "Line of that file; NULL for a whole column or a claim"),
    ),
)

AUDIT_CLAIMS = Table(
    "audit_claims",
    "One row per claimed number that any audit checked, of old versions too",
    (
        *_AUDITED,
        integer("claim", "Number of the claim, as in `claims`"),
        text("statistic", "count, min, max, mean, median, share, ratio, slope, intercept, r or r2"),
        text("subject", "What the number is about"),
        number("claimed", "The number in the study's text"),
        number("found", "The number that its tables give"),
        integer("n", "Rows behind it"),
        text("verdict", "holds, near, fails or unchecked"),
    ),
)


def _current(name: str, description: str, table: Table, order: str) -> View:
    own = table.own_columns[len(_AUDITED) :]
    return View(
        name,
        description,
        (text("label", "The label that was audited"), *own, _AUDITED_REVISION, RUN_ID, REVISION),
        f"""
        SELECT coalesce(renamed, audited_label) AS label,
               {", ".join(f'"{column.name}"' for column in own)},
               audited_revision, run_id, revision
        FROM {table.name} SEMI JOIN (
            SELECT audited_revision, max(revision) AS revision FROM audits
            WHERE audited_revision IN (SELECT revision FROM runs WHERE "current")
            GROUP BY audited_revision
        ) USING (audited_revision, revision)
        JOIN (SELECT revision AS audited_revision, label AS renamed FROM runs)
        USING (audited_revision)
        ORDER BY 1, audited_revision, {order}
        """,
    )


FINDINGS = _current("findings", "One row per audit finding", AUDIT_FINDINGS, "rank")
CLAIM_CHECKS = _current(
    "claim_checks", "One row per claimed number, beside what the tables give", AUDIT_CLAIMS, "claim"
)
