"""Earthquakes, and each source's reports of them."""

from quakeledger.schema.columns import (
    CHANNEL,
    EVENT_ID,
    RUN_ID,
    Table,
    View,
    flag,
    integer,
    number,
    text,
    timestamp,
)
from quakeledger.schema.reported import COARSEST_TIME_S, WITHDRAWN, Priority

ORIGIN_ID = text("origin_id", "Identifies the origin by its content")
FILE_SHA256 = text("sha256", "Hash of the file that reported it")
EVENT_TYPE = text(
    "event_type", "As its source says: earthquake, quarry blast...; NULL if none does"
)
TIME_PRECISION = number("time_precision_s", "The last digit of the time as reported", "s")
HYPOCENTRE = (
    timestamp("time", "Origin time"),
    number("latitude", "Latitude, north positive", "degrees"),
    number("longitude", "Longitude, east positive", "degrees"),
    number("depth_km", "Depth below sea level", "km"),
)


def _latest(key: str) -> str:
    """A row written again, with another priority or corrected codes, hides the earlier one."""
    return f"row_number() OVER (PARTITION BY label, {key} ORDER BY revision DESC) = 1"


ORIGINS = Table(
    "origins",
    "One row per report of where and when an earthquake was",
    (
        EVENT_ID,
        ORIGIN_ID,
        *HYPOCENTRE,
        text("reported_id", "The event's ID in its source"),
        text("id_source", "Who gave it that ID"),
        text("agency", "Who reported it"),
        timestamp("creation_time", "When its source computed it"),
        text("origin_type", "hypocentre or centroid"),
        integer("priority", "`events` shows the fullest origin of highest priority, newest first"),
        TIME_PRECISION,
        timestamp("earliest_time", "With no origin time: the earliest that the recordings allow"),
        timestamp("latest_time", "With no origin time: the latest that the recordings allow"),
        number("rms_s", "Root mean square of the travel-time residuals", "s"),
        number("gap_deg", "Largest azimuthal gap", "degrees"),
        number("time_error_s", "Standard error of the time", "s"),
        number("horizontal_error_km", "Standard error of the epicentre", "km"),
        number("depth_error_km", "Standard error of the depth", "km"),
        integer("n_picks", "Picks used"),
        text("matched_by", "How it was joined to its event: new, id or time_and_place"),
        text("match_doubt", "Why joining it, or keeping it apart, is doubtful; NULL if it is not"),
        EVENT_TYPE,
        flag("simulated", "True for a simulated event"),
        FILE_SHA256,
        integer("line", "Line of that file"),
    ),
    qualify=_latest("event_id, origin_id"),
)

MAGNITUDES = Table(
    "magnitudes",
    "One row per reported or computed magnitude",
    (
        EVENT_ID,
        ORIGIN_ID,
        number("magnitude", "Its value"),
        text("magnitude_type", "ML, Mw, mbLg..."),
        number("uncertainty", "Its standard error"),
        integer("n_stations", "Stations used"),
        text("agency", "Who reported it"),
        integer("priority", "`events` shows the magnitude of highest priority, newest first"),
        FILE_SHA256,
    ),
    qualify=_latest(
        "event_id, origin_id, magnitude, magnitude_type, uncertainty, n_stations, agency"
    ),
)

PICKS = Table(
    "picks",
    "One row per reported arrival",
    (
        EVENT_ID,
        text("pick_id", "Identifies the pick by its content"),
        *CHANNEL,
        text("reported_station", "Station code as reported, where an alias has replaced it"),
        text("phase", "Phase as reported: P, Pg, Sn..."),
        text("wave", "P or S for a direct or head wave; NULL for other phases"),
        timestamp("time", "Arrival time"),
        number("uncertainty_s", "Its uncertainty", "s"),
        number("weight", "From 0 (do not use) to 1"),
        integer("polarity", "First motion: 1 up, -1 down"),
        integer("priority", "Of several picks of a wave, the highest priority is used"),
        FILE_SHA256,
    ),
    qualify=_latest("event_id, pick_id"),
)

EVENTS = View(
    "events",
    "One row per earthquake, with its preferred origin and magnitude",
    (
        EVENT_ID,
        *HYPOCENTRE,
        number("magnitude", "Preferred magnitude"),
        text("magnitude_type", "ML, Mw, mbLg..."),
        ORIGIN_ID,
        flag("simulated", "True for a simulated event"),
        RUN_ID,
        EVENT_TYPE,
        TIME_PRECISION,
    ),
    # A source withdraws only what it gave under that ID: a duplicate's twin stays.
    f"""
    SELECT event_id, time, latitude, longitude, depth_km, magnitude, magnitude_type, origin_id,
           coalesce(any_simulated, false) AS simulated, run_id, stated_type AS event_type,
           time_precision_s
    FROM (
        SELECT *, bool_or(simulated) OVER event AS any_simulated,
               arg_max(event_type, (priority, revision)) FILTER (NOT withdrawn) OVER event
                   AS stated_type
        FROM (
            SELECT *, coalesce(revision <= max(revision) FILTER (event_type = '{WITHDRAWN}')
                               OVER (PARTITION BY event_id, reported_id), false) AS withdrawn
            FROM origins LEFT JOIN (
                SELECT event_id, target AS origin_id, max(revision) AS chosen FROM decisions
                WHERE action = 'prefer' GROUP BY ALL
            ) USING (event_id, origin_id)
        ) WINDOW event AS (PARTITION BY event_id)
        QUALIFY row_number() OVER (
            PARTITION BY event_id
            ORDER BY chosen DESC NULLS LAST, withdrawn, time IS NULL, latitude IS NULL,
                     priority IS NOT DISTINCT FROM {Priority.REJECTED.value},
                     coalesce(time_precision_s > {COARSEST_TIME_S}, false), depth_km IS NULL,
                     priority DESC NULLS LAST, revision DESC,
                     creation_time DESC NULLS LAST, origin_id) = 1
            AND (chosen IS NOT NULL OR NOT bool_or(withdrawn) OVER event
                 OR bool_or(NOT withdrawn AND priority > {Priority.COMPUTED.value}) OVER event)
    ) LEFT JOIN (
        SELECT event_id, magnitude, magnitude_type FROM magnitudes WHERE magnitude IS NOT NULL
        QUALIFY row_number() OVER (
            PARTITION BY event_id
            ORDER BY priority DESC NULLS LAST, revision DESC, magnitude_type, magnitude) = 1
    ) USING (event_id)
    ORDER BY time, event_id
    """,
)
