"""Values that QuakeML has no element for, which `export` writes into comments as JSON."""

import json
from datetime import datetime
from typing import Any

from quakeledger.ingest.events.records import count, number
from quakeledger.schema.reported import NOTE_PREFIX
from quakeledger.schema.rows import Row
from quakeledger.schema.tables import TABLES

MAX_NOTE_LENGTH = 100_000
# Matching sets these, whatever a file says.
_OURS = {"event_id", "pick_id", "sha256", "line", "matched_by", "match_doubt"}


def read_note(text: str) -> Row:
    """The JSON object of one of our comments; empty for any other comment."""
    if not text.startswith(NOTE_PREFIX):
        return {}
    try:
        note = json.loads(text[len(NOTE_PREFIX) : MAX_NOTE_LENGTH])
    except (ValueError, RecursionError):
        note = None
    if not isinstance(note, dict):
        raise ValueError(f"a comment that starts '{NOTE_PREFIX}' is damaged")
    return note


def typed_row(table: str, note: Any) -> Row:
    """The note's values for a table's columns, each of its column's type."""
    if not isinstance(note, dict):
        raise ValueError(f"a comment holds a damaged row of {table}")
    return {
        column.name: _typed(note[column.name], column.sql_type)
        for column in TABLES[table].own_columns
        if column.name in note and column.name not in _OURS
    }


def _typed(value: Any, sql_type: str) -> Any:
    if value is None:
        return None
    if sql_type.endswith("[]"):
        items = value if isinstance(value, list) else [value]
        return [_typed(item, sql_type.removesuffix("[]")) for item in items]
    if sql_type == "VARCHAR":
        return str(value)
    if sql_type == "BOOLEAN":
        return value is True
    if sql_type == "TIMESTAMPTZ":
        time = datetime.fromisoformat(str(value))
        if time.tzinfo is None:
            raise ValueError(f"the time {time} in a comment has no zone")
        return time
    return count(number(str(value))) if sql_type == "BIGINT" else number(str(value))
