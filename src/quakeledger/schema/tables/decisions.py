"""What an analyst decided, and what later files said again."""

from quakeledger.schema.columns import Table, number, text, timestamp

DECISIONS = Table(
    "decisions",
    "One row per decision in force; a retraction is a row of `runs`",
    (
        text("action", "exclude, exclude_pick, pick, window, prefer, merge, split, rename or hide"),
        text("event_id", "The earthquake; NULL for all in the span of time"),
        text("other", "The event merged away or split from, or the label renamed or hidden"),
        text("target", "The origin_id that is preferred, or a label's new name"),
        text("network", "Network code, in which * and ? are wildcards"),
        text("station", "Station code, likewise"),
        text("location", "Location code, likewise"),
        text("channel", "Channel code, likewise"),
        text("wave", "P or S, for a pick or a window"),
        timestamp("start_time", "Start of the span or the window; or the time of the pick"),
        timestamp("end_time", "End of the span or the window"),
        number("fmin_hz", "Lower end of the record's band", "Hz"),
        number("fmax_hz", "Upper end of the record's band", "Hz"),
        text("summary", "The decision in words"),
        text("reason", "Why"),
        text("author", "Who decided"),
    ),
)

REPEATS = Table(
    "repeats",
    "One row per stored row that an ingest reported again, and so keeps in force",
    (
        text("table_name", "The row's table; `inherited` for an epoch that a new one drew on"),
        text("item_id", "Its origin_id, pick_id, epoch_id or response_id"),
        number("size", "Its magnitude or Mw, in a table that has one"),
    ),
)
# What tells the rows of each table apart in `repeats`.
REPEATED_BY = {
    "origins": ("origin_id", None),
    "picks": ("pick_id", None),
    "stations": ("epoch_id", None),
    "responses": ("response_id", None),
    "magnitudes": ("origin_id", "magnitude"),
    "moment_tensors": ("origin_id", "mw"),
    "source_parameters": ("origin_id", "mw"),
}
INHERITED = "inherited"
