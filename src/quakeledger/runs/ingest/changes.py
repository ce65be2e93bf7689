"""What new files changed by much, and which known files have been superseded."""

from collections.abc import Collection, Iterator

from quakeledger.catalog.snapshot import Snapshot, listing
from quakeledger.presentation.wording import counted
from quakeledger.schema.run import Run

EVENT_MOVED_KM, EVENT_MOVED_S, STATION_MOVED_KM, GAIN_FACTOR = 10, 5, 0.5, 1.1
_APART_KM = """111.2 * sqrt((new.latitude - old.latitude) ** 2 + (cos(radians(new.latitude))
    * ((new.longitude - old.longitude + 540) % 360 - 180)) ** 2)"""
_EVENTS = f"""
    SELECT event_id, {_APART_KM} AS km, old.depth_km AS was, new.depth_km AS now,
           epoch(new.time - old.time) AS seconds
    FROM old JOIN new USING (event_id)
    WHERE greatest(km, abs(now - was)) > {EVENT_MOVED_KM} OR abs(seconds) > {EVENT_MOVED_S}
    ORDER BY greatest(km, abs(now - was)) DESC, event_id
"""
# A new epoch that starts later is the station's history, and no contradiction.
_CHANNELS = f"""
    SELECT concat_ws('.', network, station, location, channel) AS name, {_APART_KM} AS km,
           if(upper(old.input_units) = upper(new.input_units),
              new.sensitivity / nullif(old.sensitivity, 0), NULL) AS gain
    FROM old JOIN new USING (network, station, location, channel)
    WHERE NOT coalesce(old.from_header OR new.from_header, false)
      AND coalesce(new.start_time <= old.start_time + INTERVAL 1 DAY, true)
      AND coalesce(new.end_time > old.start_time + INTERVAL 1 DAY, true)
    ORDER BY name
"""
_SUPERSEDED = """
    WITH theirs AS (
        SELECT event_id, sha256, revision, priority FROM origins SEMI JOIN known USING (sha256)
        WHERE label IS NULL
    ), later AS (
        SELECT theirs.sha256, used.revision
        FROM events JOIN origins AS used USING (event_id, origin_id) JOIN theirs USING (event_id)
        WHERE used.label IS NULL AND used.revision > theirs.revision
          AND used.priority = theirs.priority
        UNION ALL
        SELECT old.sha256, new.revision
        FROM (FROM {stations} SEMI JOIN known USING (sha256)) AS old
        JOIN stations AS new USING (network, station, location, channel)
        WHERE new.start_time IS NOT DISTINCT FROM old.start_time AND new.revision > old.revision
          AND ((old.latitude, old.longitude) <> (new.latitude, new.longitude)
               OR old.sensitivity <> new.sensitivity) AND old.latitude IS NOT NULL
    )
    SELECT later.revision, count(DISTINCT sha256) AS files, min(parse_filename(path)) AS name
    FROM later JOIN inputs USING (sha256) WHERE sha256 NOT IN (
        SELECT sha256 FROM inputs WHERE revision = later.revision)
    GROUP BY ALL ORDER BY 1
"""


def large_changes(before: Snapshot, run: Run, joined: Collection[str]) -> Iterator[str]:
    """`joined` are the run's events, if any of them was known before."""
    after = before.at(run.revision)
    remedy = f"If that is a mistake: quakeledger retract {run.revision} --reason TEXT"
    if joined and "origins" in run.files:
        old, new = (side.read("events", event_ids=joined) for side in (before, after))
        if moved := after.query(_EVENTS, old=old, new=new).to_pylist():
            first = moved[0]
            depth = (
                f", from {first['was']:g} to {first['now']:g} km deep"
                if first["was"] and first["now"]
                else ""
            )
            yield (
                f"These files move {counted(len(moved), 'event')}, such as {first['event_id']} by "
                f"{first['km'] or 0:.1f} km and {first['seconds'] or 0:+.1f} s{depth}. {remedy}"
            )
    if "stations" in run.files and any("stations" in other.files for other in before.in_force):
        old, new = before.read("stations"), after.read("stations", run)
        rows = after.query(_CHANNELS, old=old, new=new).to_pylist()
        if far := [row for row in rows if (row["km"] or 0) > STATION_MOVED_KM]:
            example = f"{far[0]['name']} by {far[0]['km']:.1f} km"
            yield f"These files move {counted(len(far), 'channel')}, such as {example}. {remedy}"
        if odd := [r for r in rows if r["gain"] and not 1 / GAIN_FACTOR < r["gain"] < GAIN_FACTOR]:
            example = f"{odd[0]['name']} by a factor of {odd[0]['gain']:.3g}"
            count = counted(len(odd), "channel")
            yield f"These files change the gain of {count}, such as {example}. {remedy}"


def superseded(snapshot: Snapshot, hashes: Collection[str]) -> Iterator[str]:
    """For files of events or stations that the catalogue held already."""
    if not hashes:
        return
    sql = _SUPERSEDED.format(stations=snapshot.history("stations", retracted=False))
    for row in snapshot.query(sql, known=listing("sha256", hashes)).to_pylist():
        others = f" and {counted(row['files'] - 1, 'other file')}" * (row["files"] > 1)
        yield (
            f"Revision {row['revision']} supersedes {row['name']}{others}, and stays in force. To "
            f"go back: quakeledger retract {row['revision']} --reason TEXT"
        )
