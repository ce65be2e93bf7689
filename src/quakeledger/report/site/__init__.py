"""`report`: a static site that works offline, straight from its folder."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot, listing
from quakeledger.presentation.result import Result, Section
from quakeledger.report.html_tables import label_page
from quakeledger.report.overview import show_version
from quakeledger.report.site import diffs
from quakeledger.report.site.events import write_event_pages, write_event_table
from quakeledger.report.site.pictures import Picture, Pictures
from quakeledger.report.site.writer import SiteWriter
from quakeledger.runs.kinds import kind_of
from quakeledger.runs.overview import described
from quakeledger.schema.errors import InputError
from quakeledger.schema.execution import Execution

# Shows that a folder is an earlier report, whose pages may be replaced.
MARKER = Path("static") / "event-data.js"
MOST_OVERLAID = 7
MOST_PAGES = 2000
_NOTEWORTHY = """
    SELECT listed.* FROM listed JOIN (
        SELECT event_id, min(rank) AS rank FROM (
            SELECT event_id, 0 AS rank FROM drawn UNION ALL SELECT event_id, 1 FROM decisions
            UNION ALL SELECT event_id, 2 FROM doubts
            UNION ALL SELECT event_id, 2 FROM findings WHERE severity <> 'info'
        ) GROUP BY event_id
    ) USING (event_id) ORDER BY rank, magnitude DESC NULLS LAST, event_id LIMIT ?
"""
_LARGEST_COMPUTED = """
    SELECT event_id FROM (
        SELECT event_id, mw FROM source_parameters SEMI JOIN spectra USING (label, event_id)
        UNION ALL
        SELECT event_id, mw FROM moment_tensors SEMI JOIN tensor_traces USING (label, event_id)
    ) SEMI JOIN listed USING (event_id)
    GROUP BY event_id ORDER BY max(mw) DESC NULLS LAST, event_id
"""
_AUDITS = """
    SELECT coalesce(runs.label, audited_label) AS label, n_errors, n_warnings, n_corrected
    FROM audits JOIN runs ON audited_revision = runs.revision WHERE "current"
    QUALIFY audits.revision = max(audits.revision) OVER (PARTITION BY audited_revision) ORDER BY 1
"""


def write_report(
    snapshot: Snapshot,
    output: Path,
    where: str | None,
    figures: int,
    pairs: Sequence[Sequence[str]],
    execution: Execution,
) -> Result:
    _check_request(output, figures, pairs)
    listed = snapshot.select_events(where)
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=output) as scratch:
        computed = snapshot.query(_LARGEST_COMPUTED, listed=listed)["event_id"].to_pylist()
        paged = listed if where else _worth_a_page(snapshot, listed, computed[:figures])
        site = SiteWriter(snapshot, Path(scratch), set(paged["event_id"].to_pylist()))
        pictures = Pictures(snapshot, site.folder)
        _write_diffs(site, pictures, pairs, execution)
        _write_overview(site, pictures, listed, where)
        _write_labels(site, pictures, execution)
        _write_findings(site)
        drawn, selection = _draw_events(pictures, computed, figures, execution)
        if len(paged) < len(listed):
            selection += (
                f" Above {MOST_PAGES:,} events, only those with a figure, a decision, a doubt or a "
                f"finding get a page: {len(paged):,} here. `quakeledger review` shows any event."
            )
        write_event_table(site, listed, selection)
        write_event_pages(site, paged, drawn, selection, execution)
        counts = {
            "events": len(listed),
            "labels": len(snapshot.labels),
            "figures": len(list((site.folder / "figures").iterdir())),
        }
        _move_into(site.folder, output)
    index = (output / "index.html").resolve()
    held = ", ".join(f"{name}: {count:,}" for name, count in counts.items())
    section = Section(f"Wrote the report ({held}). Open it in a browser:", index.as_uri())
    return Result(pa.Table.from_pylist([{"path": str(index), **counts}]), [section], [selection])


def _worth_a_page(snapshot: Snapshot, listed: pa.Table, drawn: list[str]) -> pa.Table:
    if len(listed) <= MOST_PAGES:
        return listed
    most = max(MOST_PAGES, len(drawn))
    return snapshot.query(_NOTEWORTHY, [most], listed=listed, drawn=listing("event_id", drawn))


def _check_request(output: Path, figures: int, pairs: Sequence[Sequence[str]]) -> None:
    if figures < 0:
        raise InputError(f"--figures is {figures}. Give 0 or more.")
    for pair in pairs:
        if len(pair) != 2:
            raise InputError(f"--diff '{','.join(pair)}' does not name two labels. Write A,B.")
    if not output.exists() or (output / MARKER).exists():
        return
    if not output.is_dir() or any(not path.name.startswith(".") for path in output.iterdir()):
        raise InputError(
            f"{output} holds something that is not a report, and nothing was written. "
            "Name a new or empty folder with --output."
        )


def _move_into(finished: Path, output: Path) -> None:
    for path in list(finished.iterdir()):
        if path.is_dir():
            shutil.rmtree(output / path.name, ignore_errors=True)
        path.replace(output / path.name)


def _write_overview(
    site: SiteWriter, pictures: Pictures, listed: pa.Table, where: str | None
) -> None:
    snapshot = site.snapshot
    labels = [
        vars(run)
        | {"n_versions": len(snapshot.versions(label))}
        | ({"kind": "published"} if "cells" in run.files else {})
        for label, run in snapshot.labels.items()
    ]
    overlaid = [label for label in snapshot.labels if snapshot.has(label, "source_parameters")]
    drawn = pictures.of(["m0-radius"], overlaid[:MOST_OVERLAID], where=where)
    site.page(
        "index.html",
        "index.html",
        labels=labels,
        history=snapshot.query("FROM runs ORDER BY revision DESC").to_pylist(),
        n_events=len(listed),
        simulated=any(listed["simulated"].to_pylist()),
        pictures=drawn + pictures.of(["map"], [], where=where),
    )


def _write_labels(site: SiteWriter, pictures: Pictures, execution: Execution) -> None:
    snapshot = site.snapshot
    with execution.progress("Writing label pages", len(snapshot.labels)) as advance:
        for label, run in snapshot.labels.items():
            rows = {
                "versions": "FROM runs WHERE label = ? ORDER BY revision DESC",
                "findings": "FROM findings WHERE label = ? ORDER BY rank",
                "studies": "FROM studies WHERE label = ?",
            }
            account = described(kind_of(run), snapshot, run)
            site.page(
                label_page(label),
                "label.html",
                run=run,
                sections=account.sections + show_version(snapshot, run.reference).sections,
                pictures=pictures.of_label(run),
                warnings=account.warnings,
                **{name: snapshot.query(sql, [label]).to_pylist() for name, sql in rows.items()},
            )
            advance()


def _write_findings(site: SiteWriter) -> None:
    snapshot = site.snapshot
    audits = snapshot.query(_AUDITS).to_pylist()
    site.page(
        "findings.html",
        "findings.html",
        audits=audits,
        unaudited=sorted(snapshot.labels.keys() - {audit["label"] for audit in audits}),
        findings=snapshot.query("FROM findings ORDER BY label, rank").to_pylist(),
    )


def _write_diffs(
    site: SiteWriter, pictures: Pictures, asked: Sequence[Sequence[str]], execution: Execution
) -> None:
    pairs = asked or diffs.default_pairs(site.snapshot)
    compared = [diffs.compare_pair(site.snapshot, pair, pictures, execution) for pair in pairs]
    choice = "The pairs that were asked for." if asked else diffs.DEFAULT_CHOICE
    site.page("diffs.html", "diffs.html", diffs=compared, choice=choice)


def _draw_events(
    pictures: Pictures, computed: list[str], most: int, execution: Execution
) -> tuple[dict[str, list[Picture]], str]:
    """Figures of the largest events, and a sentence that says which those are."""
    drawn = {}
    with execution.progress("Drawing events", min(most, len(computed))) as advance:
        for event_id in computed[:most]:
            drawn[event_id] = pictures.of_event(event_id)
            advance()
    if len(drawn) == len(computed):
        return drawn, "Every event with results from waveforms has figures on its page."
    return drawn, (
        f"Figures are drawn for the largest {len(drawn)} of the {len(computed):,} events with "
        "results from waveforms. For others, use `report --figures N`, `--where` or `plot`."
    )
