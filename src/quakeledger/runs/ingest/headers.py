"""The many files cut for one event repeat its header, which need be matched only once."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import cast

from quakeledger.schema.reported import Priority, ReportedEvent
from quakeledger.schema.rows import EventRows, Row, grouped

# Differing headers this close in time may be one event's, and then each file has its vote.
DISPUTED_WITHIN_S = 130


def joined_headers(reports: Sequence[ReportedEvent]) -> list[ReportedEvent]:
    """Undisputed headers that say the same become one report, with the picks of all."""
    kinds = grouped(reports, _is_timed_header)
    alike = sorted(
        grouped(kinds[True], _content).values(), key=lambda own: own[0].tables["origins"][0]["time"]
    )
    disputed = {id(own) for pair in pairwise(alike) if _may_be_one(*pair) for own in pair}
    joined = kinds[False]
    for own in alike:
        if id(own) in disputed:
            joined += own
            continue
        own.sort(key=lambda report: report.sha256)
        picks = []
        for report in own:
            for pick in report.tables.get("picks", ()):
                pick["sha256"] = report.sha256
                picks.append(pick)
        joined.append(replace(own[0], rows=cast(EventRows, own[0].tables | {"picks": picks})))
    return joined


def _is_timed_header(report: ReportedEvent) -> bool:
    origins = report.rows.get("origins") or [{}]
    return origins[0].get("priority") == Priority.HEADER and origins[0].get("time") is not None


def _content(report: ReportedEvent) -> tuple[object, ...]:
    rows = (*report.rows["origins"], *report.rows.get("magnitudes", ()))
    return report.reported_id, *map(tuple, map(dict.items, cast(Sequence[Row], rows)))


def _may_be_one(earlier: list[ReportedEvent], later: list[ReportedEvent]) -> bool:
    first, second = (own[0].tables["origins"][0]["time"] for own in (earlier, later))
    names = earlier[0].reported_id, later[0].reported_id
    return (second - first).total_seconds() < DISPUTED_WITHIN_S and (
        None in names or len({*names}) == 1
    )
