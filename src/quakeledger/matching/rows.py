"""Reported events, turned into the rows that a run stores."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cache, lru_cache
from itertools import chain
from operator import itemgetter

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.matching import Match, match_reports
from quakeledger.matching.origins import origins_of
from quakeledger.matching.repeats import CONTENT_COLUMNS, drop_repeats
from quakeledger.matching.tensors import complete_tensors, name_solutions
from quakeledger.presentation.wording import counted, listed
from quakeledger.schema.reported import (
    EARTHQUAKE_TYPES,
    WITHDRAWN,
    Priority,
    ReportedEvent,
    wave_of,
)
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.tables import TABLES

DOUBTS_SHOWN = 3
HEADER_DISPUTE_S = 0.2
_PLACE = ("latitude", "longitude", "depth_km")
# Picks are many. With every key in place, their dicts need not grow and are read in one call.
_BLANK_PICK: Row = dict.fromkeys(column.name for column in TABLES["picks"].own_columns)
_PICK_CONTENT = itemgetter(*CONTENT_COLUMNS["picks"])


@dataclass(frozen=True)
class MatchedReports:
    """`event_ids` has one per report. `parents` are the runs whose events were joined."""

    rows: dict[str, list[Row]]
    event_ids: list[str]
    warnings: list[str]
    parents: list[str]
    n_new: int


def report_rows(
    snapshot: Snapshot, reports: Sequence[ReportedEvent], *, label: str | None = None
) -> MatchedReports:
    """Match all of one run's reports to events, and fill in the columns that follow from that.

    Without a label, rows that the catalogue already holds are left out.
    """
    if not reports:
        return MatchedReports({}, [], [], [], 0)
    matches = match_reports(snapshot, reports, label)
    rows: dict[str, list[Row]] = defaultdict(list)
    pairs = zip(reports, matches, strict=True)
    for report, match in sorted(pairs, key=lambda pair: (pair[0].sha256, pair[0].line or 0)):
        for table, added in _rows_of(report, match, label).items():
            rows[table] += added
    warnings = _doubt_warnings(reports, matches) + _reject_early_picks(snapshot, rows)
    warnings += _outvote_headers(rows["origins"]) + _type_warnings(rows["origins"])
    complete_tensors(rows["moment_tensors"])
    drop_repeats(snapshot, rows, label)
    warnings += name_solutions(snapshot, rows["moment_tensors"], label)
    return MatchedReports(
        {table: added for table, added in rows.items() if added},
        [match.event_id for match in matches],
        warnings,
        sorted({match.parent for match in matches if match.parent}),
        sum(match.matched_by == "new" for match in matches),
    )


@cache
def _columns(table: str) -> frozenset[str]:
    return frozenset(column.name for column in TABLES[table].own_columns)


def _content_id(content: list[object]) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def _rows_of(report: ReportedEvent, match: Match, label: str | None) -> dict[str, list[Row]]:
    shared: Row = {
        "event_id": match.event_id,
        "sha256": report.sha256,
        "line": report.line,
        "reported_id": report.reported_id,
        "id_source": report.id_source,
        "matched_by": match.matched_by,
        "match_doubt": match.doubt,
    }
    rows: dict[str, list[Row]] = {}
    for table, given in (report.tables | {"origins": origins_of(report)}).items():
        defaults = {name: value for name, value in shared.items() if name in _columns(table)}
        defaults = _BLANK_PICK | defaults if table == "picks" else defaults
        rows[table] = [defaults | row for row in given]
    for table in rows.keys() & {"origins", "magnitudes"}:
        for position, row in enumerate(rows[table]):
            row["priority"] = _priority(row.get("priority"), not position, label)
    _identify_origins(rows)
    for pick in rows.get("picks", ()):
        pick["priority"] = _priority(pick["priority"], True, label)
        pick["wave"] = pick["wave"] or wave_of(pick["phase"])
        pick["pick_id"] = _content_id(list(_PICK_CONTENT(pick)))
    return rows


@lru_cache(maxsize=256)
def _priority(priority: int | None, is_first: bool, label: str | None) -> int:
    if priority is None:
        priority = Priority.PREFERRED if is_first else Priority.ALTERNATIVE
    if label is None or priority <= Priority.PUBLISHED:
        return int(priority)
    # A study keeps its own order, but never displaces a bulletin.
    return Priority.PUBLISHED - (priority < Priority.PREFERRED)


def _identify_origins(rows: dict[str, list[Row]]) -> None:
    """Replace the report's own names for its origins. Rows that name none take the first."""
    identifiers = {}
    for origin in rows["origins"]:
        content = list(map(origin.get, CONTENT_COLUMNS["origins"]))
        if origin.get("event_type") not in (None, "earthquake"):
            content.append(origin["event_type"])
        name, origin["origin_id"] = origin.get("origin_id"), _content_id(content)
        identifiers[name] = origin["origin_id"]
    first = rows["origins"][0]["origin_id"]
    for table, others in rows.items():
        if table != "origins" and "origin_id" in _columns(table):
            for row in others:
                name = row.get("origin_id")
                row["origin_id"] = identifiers.get(name) if name else first


def _reject_early_picks(snapshot: Snapshot, rows: dict[str, list[Row]]) -> list[str]:
    """A pick before every origin time of its event is no arrival from it."""
    if not rows["picks"]:
        return []
    joined = {origin["event_id"] for origin in rows["origins"] if origin["matched_by"] != "new"}
    columns = ["event_id", "time", "time_precision_s"]
    stored = (
        snapshot.read("origins", columns=columns, event_ids=joined).to_pylist() if joined else []
    )
    earliest: Row = {}
    for origin in rows["origins"] + stored:
        if origin.get("time"):
            time = origin["time"] - timedelta(seconds=(origin.get("time_precision_s") or 0) / 2)
            earliest[origin["event_id"]] = min(time, earliest.get(origin["event_id"], time))
    kept, rejected = [], []
    for pick in rows["picks"]:
        origin_time = earliest.get(pick["event_id"])
        if origin_time is None or pick["time"] >= origin_time:
            kept.append(pick)
        else:
            rejected.append(_early_pick(pick, (origin_time - pick["time"]).total_seconds()))
    rows["picks"] = kept
    rows["rejections"] += rejected
    if not rejected:
        return []
    return [f"Left out {counted(len(rejected), 'pick')} before the origin time; see `rejections`."]


def _outvote_headers(origins: list[Row]) -> list[str]:
    """Of the origins that an event's waveform headers give, the one that most agree with leads."""
    in_headers = (o for o in origins if Priority.PUBLISHED < o["priority"] < Priority.ALTERNATIVE)
    disputed = []
    for own in grouped(
        (o for o in in_headers if o.get("time")), itemgetter("event_id", "priority")
    ).values():
        versions = grouped(own, lambda o: (round(o["time"].timestamp(), 2), *map(o.get, _PLACE)))
        if len(versions) > 1:
            ranked = sorted(versions.values(), key=len, reverse=True)
            for origin in chain(*(group for group in ranked if len(group) < len(ranked[0]))):
                origin["priority"] -= 1
            times = [origin["time"].timestamp() for origin in own]
            disputed.append((max(times) - min(times), own[0]["event_id"]))
    spread_s, event_id = max(disputed, default=(0, ""))
    warning = f"Waveform headers differ on origin times, by {spread_s:.1f} s for {event_id}."
    return [f"{warning} The commonest is used."] if spread_s > HEADER_DISPUTE_S else []


def _type_warnings(origins: list[Row]) -> list[str]:
    kinds = {o["event_id"]: o["event_type"] for o in origins if o.get("event_type")}
    return [
        f"The source has withdrawn {listed(names)}, so its reports no longer count in `events`."
        if kind == WITHDRAWN
        else f"{counted(len(names), 'event')} of the type '{kind}': see event_type in `events`."
        for kind, names in grouped(kinds, kinds.get).items()
        if kind not in EARTHQUAKE_TYPES
    ]


def _early_pick(pick: Row, lead_s: float) -> Row:
    codes = ("event_id", "network", "station", "location", "channel")
    return {name: pick.get(name) for name in codes} | {
        "stage": "ingest",
        "subject": f"{pick.get('phase') or 'unnamed'} pick at {pick.get('station')}",
        "code": "pick_before_origin",
        "reason": f"{pick['time'].isoformat()} is {lead_s:.2f} s before the origin time",
    }


def _doubt_warnings(reports: Sequence[ReportedEvent], matches: Sequence[Match]) -> list[str]:
    """One for each reason, which a whole table's rows may share."""
    by_doubt = {m.doubt: r.where for r, m in zip(reports, matches, strict=True) if m.doubt}
    alike = list(grouped(by_doubt, lambda doubt: doubt.rpartition(": ")[2]).values())
    warnings = [
        f"Doubtful match: {by_doubt[doubt]} was {doubt}."
        + f" So too for {len(others):,} more." * bool(others)
        for doubt, *others in alike[:DOUBTS_SHOWN]
    ]
    if more := sum(map(len, alike[DOUBTS_SHOWN:])):
        warnings.append(
            f"{more} more doubtful matches: quakeledger sql "
            '"select event_id, match_doubt from origins where match_doubt is not null"'
        )
    return warnings
