"""The record of runs: what each read, and what it left out."""

from quakeledger.schema.columns import (
    CHANNEL,
    EVENT_ID,
    LABEL,
    Table,
    View,
    flag,
    integer,
    text,
    texts,
    timestamp,
)

RUNS = View(
    "runs",
    "One row per commit",
    (
        integer("revision", "Number of the commit: 1, 2, 3..."),
        text("run_id", "Hash of what determines the result"),
        text("kind", "What was run: ingest, spectral, tensor..."),
        LABEL,
        flag("current", "False once it is retracted or hidden, or its label has a later version"),
        timestamp("time", "When it was committed"),
        text("summary", "What the run did, in one line"),
        text("settings", "Every resolved setting, defaults too, as JSON"),
        texts("parents", "The runs whose rows it read"),
        integer("read_revision", "The revision of the catalogue that it saw"),
        integer("algorithm", "Version of the algorithm"),
        integer("seed", "Random seed"),
        text("libraries", "Versions of quakeledger, Python and the libraries, as JSON"),
        text("command", "The command line"),
        integer("retracted_by", "The revision that takes it out of force"),
        text("reason", "For a decision or a retraction: why"),
        text("author", "For a decision or a retraction: who"),
    ),
    "",  # the store fills it from the log
)

INPUTS = Table(
    "inputs",
    "One row per file that a run read",
    (
        text("role", "What the file was to the run: waveform, method, model, table..."),
        text("format", "The format that it was recognised as"),
        text("path", "Where it was"),
        text("relative_path", "The same, seen from the catalogue's folder"),
        text("sha256", "Hash of its content"),
        integer("size_bytes", "Its size", "bytes"),
        flag("stored", "Whether the catalogue holds a copy"),
    ),
)

REJECTIONS = Table(
    "rejections",
    "One row per thing left out",
    (
        text("stage", "Where it was left out: ingest, spectrum, fit, average, selection..."),
        text("subject", "What it was: a file, a trace, an instrument or an event"),
        EVENT_ID,
        *CHANNEL,
        text("code", "The kind of reason: gap, clipped, dead_channel, no_response, low_snr..."),
        text("reason", "The reason in words, with the measured value"),
    ),
)

EVENT_KEYS = Table(
    "event_keys",
    "One row per label and event: a digest by which the label's next version reuses its results",
    (EVENT_ID, text("key", "Digest of what determines them")),
)
