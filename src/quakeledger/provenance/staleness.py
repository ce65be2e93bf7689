"""Results whose origin, picks or responses have been superseded since they were computed."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from quakeledger.access.decisions import Decisions
from quakeledger.access.epochs import Epochs
from quakeledger.access.hypocentres import BestPicks, choose_origins
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.runs.kinds import kind_of
from quakeledger.schema.decisions import RETRACT
from quakeledger.schema.errors import InputError
from quakeledger.schema.rows import grouped
from quakeledger.schema.run import Run
from quakeledger.schema.tables import TABLES

_TABLES = {"origin": "origins", "pick": "picks", "station": "stations", "waveform": "waveforms"}
# An event, or None for the whole label; and what is newer.
Causes = Iterator[tuple[str | None, str]]


def stale_results(now: Snapshot) -> Iterator[dict[str, Any]]:
    """A row for each label, event and newer input, which a run today would use instead."""
    stale: set[int] = set()
    for run in sorted(now.labels.values(), key=lambda run: run.revision):
        # One that is made from a label rests on that, which answers for the rest.
        sources = [now.version(label) for label in kind_of(run).source_labels(run.settings)]
        causes = _newer_sources(now, run, sources, stale) if sources else _newer_inputs(now, run)
        for event_id, subject in causes:
            stale.add(run.revision)
            yield {"label": run.label, "event_id": event_id, "subject": subject}


def _newer_sources(now: Snapshot, run: Run, sources: list[Run], stale: set[int]) -> Causes:
    for source in sources:
        newest = now.labels.get(source.label or "", source)
        later = [each for each in now.in_force if each.revision > source.revision]
        if by := now.standing.retracted_by.get(source.revision):
            yield None, f"retraction of {source.reference}, at revision {by}"
        elif source.revision in stale and any(each.kind == RETRACT for each in later):
            yield None, f"inputs of {source.reference}"
        # One who named an old version meant it.
        elif source != newest and not any(
            each.label == source.label and each.revision <= run.revision for each in later
        ):
            yield None, f"version {newest.reference}"


def _newer_inputs(now: Snapshot, run: Run) -> Causes:
    if not (reads := kind_of(run).reads):
        return
    then = now.at(run.read_revision)
    changed = [each for each in now.differing_runs(then) if each.label != run.label]
    tables = {table for each in changed for table in each.files}
    is_decided = "decisions" in tables or then.standing.retracted_by != now.standing.retracted_by
    if not (causes := [cause for cause in reads if is_decided or _TABLES[cause] in tables]):
        return
    sites = _sites(now, run)
    checks = {"origin": _newer_origins, "pick": _newer_picks, "station": _newer_responses}
    checks["waveform"] = _newer_recordings if is_decided else lambda *_: iter(())
    for cause in causes:
        yield from checks[cause](then, now, run, sites)


def _sites(snapshot: Snapshot, run: Run) -> pa.Table:
    """Each event with the stations that it used or left out; a NULL station stands for any."""
    tables = kind_of(run).tables
    table = next((name for name in tables if "station" in TABLES[name].arrow_schema.names), None)
    codes = "network, station" if table else "NULL AS network, NULL AS station"
    return snapshot.query(
        f"SELECT event_id, {codes} FROM {snapshot.relation(table or tables[0], run)} UNION "
        f"SELECT event_id, network, station FROM {snapshot.relation('rejections', run)} "
        "WHERE event_id IS NOT NULL"
    )


def _reads_waveforms(run: Run) -> bool:
    return "waveform" in kind_of(run).reads


def _newer_origins(then: Snapshot, now: Snapshot, run: Run, sites: pa.Table) -> Causes:
    chosen = run.settings.get("origin")
    try:
        new = choose_origins(now, origin=chosen)
    except InputError:
        yield None, f"state of the origins '{chosen}', which are withdrawn"
        return
    changed = now.query(
        """
        SELECT event_id, new.run_id, new.event_id IS NULL AS is_gone
        FROM old LEFT JOIN new USING (event_id) SEMI JOIN sites USING (event_id)
        WHERE is_gone OR (old.time, old.latitude, old.longitude, old.depth_km)
              IS DISTINCT FROM (new.time, new.latitude, new.longitude, new.depth_km)
        ORDER BY 1
        """,
        old=choose_origins(then, origin=chosen),
        new=new,
        sites=sites,
    )
    for row in changed.to_pylist():
        source = now.run(row["run_id"]).reference if row["run_id"] else chosen
        yield (
            row["event_id"],
            "catalogue, which lacks it" if row["is_gone"] else f"origin from {source}",
        )


def _newer_recordings(then: Snapshot, now: Snapshot, run: Run, sites: pa.Table) -> Causes:
    """Decisions on them, and files that a retraction took away or gave back."""
    old, new = Decisions(then), Decisions(now)
    events = now.query(
        "SELECT event_id, epoch(time), list([network, station]) FROM sites JOIN events "
        "USING (event_id) WHERE time IS NOT NULL GROUP BY ALL ORDER BY 1",
        sites=sites,
    )
    wave = run.settings.get("wave")
    for event_id, time, codes in zip(*events.to_pydict().values(), strict=True):
        for each in sorted({*old.of(event_id, time)} ^ {*new.of(event_id, time)}, key=str):
            if each.wave in (None, wave) and any(each.pattern.matches(*site) for site in codes):
                yield event_id, f"decision on {each.pattern}"
    if then.standing.retracted_by != now.standing.retracted_by:
        read = now.relation("inputs", run)
        gone = now.query(
            f"SELECT min(path) FROM {read} ANTI JOIN waveforms USING (sha256) "
            "WHERE role = 'waveform'"
        )
        if path := gone[0][0].as_py():
            yield None, f"retraction of waveforms, such as {path}"
        if any(
            "waveforms" in each.files and each.revision <= then.revision and now.is_current(each)
            for each in now.differing_runs(then)
        ):
            yield None, "waveforms, which are back in force"


def _newer_picks(then: Snapshot, now: Snapshot, run: Run, sites: pa.Table) -> Causes:
    events = sites["event_id"].unique().to_pylist()
    # A pick at a station that was not read changes a location, but no other result.
    at_site = "coalesce(sites.station = p.station, true)" if _reads_waveforms(run) else "true"
    columns = "event_id, station, wave, time_us, weight, polarity"
    changed = now.query(
        f"""
        WITH a AS (SELECT {columns} FROM old), b AS (SELECT {columns} FROM new)
        SELECT DISTINCT event_id, wave || ' pick at ' || station AS subject
        FROM ((FROM a EXCEPT FROM b) UNION (FROM b EXCEPT FROM a)) AS p
        WHERE EXISTS (FROM sites WHERE sites.event_id = p.event_id AND {at_site}) ORDER BY ALL
        """,
        old=BestPicks(then, events).table,
        new=BestPicks(now, events).table,
        sites=sites,
    )
    return ((row["event_id"], row["subject"]) for row in changed.to_pylist())


def _newer_responses(then: Snapshot, now: Snapshot, run: Run, sites: pa.Table) -> Causes:
    candidates = now.query(
        """
        WITH recorded AS (SELECT DISTINCT network, station, location, channel FROM waveforms)
        SELECT DISTINCT event_id, epoch(time) AS time, s.network, s.station, s.location, s.channel
        FROM sites JOIN events USING (event_id)
        JOIN stations_history AS s ON coalesce(sites.station = s.station, true)
        WHERE s.revision IN (SELECT unnest(?::BIGINT[]))
          AND NOT coalesce(from_header, false) AND time IS NOT NULL
          AND coalesce(start_time <= time, true) AND coalesce(time < end_time, true)
          AND (? OR EXISTS (FROM recorded AS r WHERE r.station = s.station
                            AND s.channel IN (r.channel, '')))
        ORDER BY ALL
        """,
        [[each.revision for each in now.differing_runs(then)], not _reads_waveforms(run)],
        sites=sites,
    )
    old, new = Epochs(then), Epochs(now)
    for row in candidates.to_pylist():
        codes = [row[name] or "" for name in ("network", "station", "location", "channel")]
        before, after = (epochs.at(codes, row["time"]) for epochs in (old, new))
        if not _reads_waveforms(run):
            before, after = before._replace(response=None), after._replace(response=None)
        if before._replace(epoch_ids=()) != after._replace(epoch_ids=()):
            yield row["event_id"], f"response or position of {'.'.join(codes)}"


def newly_stale(before: Snapshot, after: Snapshot) -> list[dict[str, Any]]:
    """For each label that a commit made stale: how many events, and an example."""
    known = {tuple(row.values()) for row in stale_results(before)}
    return by_label([row for row in stale_results(after) if tuple(row.values()) not in known])


def by_label(stale: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [
        {
            "label": label,
            "events": len({row["event_id"] for row in rows} - {None}) or None,
            "for example": ": ".join(
                filter(None, [rows[0]["event_id"], f"newer {rows[0]['subject']}"])
            ),
        }
        for label, rows in grouped(stale, lambda row: row["label"]).items()
    ]
