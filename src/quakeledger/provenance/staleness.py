"""Results whose origin, picks or responses have been superseded since they were computed."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from quakeledger.access.epochs import Epochs
from quakeledger.access.hypocentres import BestPicks, choose_origins
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.runs.kinds import kind_of
from quakeledger.schema.run import Run
from quakeledger.schema.tables import TABLES

_TABLES = {"origin": "origins", "pick": "picks", "station": "stations"}


def stale_results(now: Snapshot) -> Iterator[dict[str, Any]]:
    """A row for each label, event and newer input, which a run today would use instead."""
    checks = {"origin": _newer_origins, "pick": _newer_picks, "station": _newer_responses}
    for run in now.labels.values():
        kind = kind_of(run)
        for source in map(now.version, kind.source_labels(run.settings)):
            newest = now.labels.get(source.label or "", source)
            # One who named an old version meant it.
            meant = now.version(f"{source.label}@{run.revision}") if source.label else source
            if meant == source != newest:
                yield {
                    "label": run.label,
                    "event_id": None,
                    "subject": f"version {newest.reference}",
                }
        written = {
            table for other in now.held if other.revision > run.revision for table in other.files
        }
        if kind.source_labels(run.settings):
            continue  # it rests on that label, which answers for the rest
        if causes := [cause for cause in kind.reads if _TABLES.get(cause) in written]:
            then, sites = now.at(run.read_revision), _sites(now, run)
            for cause in causes:
                for event_id, subject in checks[cause](then, now, run, sites):
                    yield {"label": run.label, "event_id": event_id, "subject": subject}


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


def _newer_origins(
    then: Snapshot, now: Snapshot, run: Run, sites: pa.Table
) -> Iterator[tuple[str, str]]:
    chosen = run.settings.get("origin")
    changed = now.query(
        """
        SELECT event_id, new.run_id FROM old JOIN new USING (event_id)
        SEMI JOIN sites USING (event_id)
        WHERE (old.time, old.latitude, old.longitude, old.depth_km)
              IS DISTINCT FROM (new.time, new.latitude, new.longitude, new.depth_km)
        ORDER BY 1
        """,
        old=choose_origins(then, origin=chosen),
        new=choose_origins(now, origin=chosen),
        sites=sites,
    )
    for row in changed.to_pylist():
        source = now.run(row["run_id"]).reference if row["run_id"] else chosen
        yield row["event_id"], f"origin from {source}"


def _newer_picks(
    then: Snapshot, now: Snapshot, run: Run, sites: pa.Table
) -> Iterator[tuple[str, str]]:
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


def _newer_responses(
    then: Snapshot, now: Snapshot, run: Run, sites: pa.Table
) -> Iterator[tuple[str, str]]:
    candidates = now.query(
        """
        WITH recorded AS (SELECT DISTINCT network, station, location, channel FROM waveforms)
        SELECT DISTINCT event_id, epoch(time) AS time, s.network, s.station, s.location, s.channel
        FROM sites JOIN events USING (event_id)
        JOIN stations AS s ON coalesce(sites.station = s.station, true)
        WHERE s.revision > ? AND NOT coalesce(from_header, false) AND time IS NOT NULL
          AND coalesce(start_time <= time, true) AND coalesce(time < end_time, true)
          AND (? OR EXISTS (FROM recorded AS r WHERE r.station = s.station
                            AND s.channel IN (r.channel, '')))
        ORDER BY ALL
        """,
        [run.read_revision, not _reads_waveforms(run)],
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
