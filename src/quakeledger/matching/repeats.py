"""What is reported again adds no row."""

from collections.abc import Callable, Hashable
from operator import itemgetter

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.schema.rows import Row
from quakeledger.schema.tables.decisions import REPEATED_BY
from quakeledger.schema.tables.tensors import ELEMENTS

_HYPOCENTRE = ("time", "latitude", "longitude", "depth_km")
# Two rows say the same if they agree in these.
CONTENT_COLUMNS = {
    "origins": (
        *("event_id", *_HYPOCENTRE, "reported_id", "agency", "origin_type", "rms_s", "gap_deg"),
        *("time_error_s", "horizontal_error_km", "depth_error_km", "n_picks"),
    ),
    "magnitudes": (
        *("event_id", "origin_id", "magnitude", "magnitude_type"),
        *("uncertainty", "n_stations", "agency"),
    ),
    "picks": (
        *("event_id", "network", "station", "location", "channel"),
        *("phase", "time", "uncertainty_s", "weight", "polarity"),
    ),
    "moment_tensors": ("event_id", *ELEMENTS, "strike1", "dip1", "rake1", "m0_nm", "depth_km"),
    "source_parameters": ("event_id", "wave", "mw", "m0_nm", "fc_hz", "stress_drop_mpa"),
}
# Rows that agree in these compete, and the newest of the highest priority is used.
_CONTEST_COLUMNS = {
    "origins": ("event_id",),
    "magnitudes": ("event_id",),
    "picks": ("event_id", "station", "wave"),
}


def drop_repeats(snapshot: Snapshot, rows: dict[str, list[Row]], label: str | None) -> None:
    """A label's version stands alone, so it keeps what the catalogue already holds."""
    joined = {origin["event_id"] for origin in rows["origins"] if origin["matched_by"] != "new"}
    for table in CONTENT_COLUMNS if label is None else _CONTEST_COLUMNS:
        stored = []
        if label is None and joined and rows[table]:
            held = snapshot.read(table, event_ids=joined).to_pylist()
            stored = [row for row in held if row["label"] is None]
        if table == "origins" and label is None:
            rows[table] = _without_blank_origins(rows[table], stored)
        given, rows[table] = rows[table], _new_rows(table, rows[table], stored)
        if stored:
            content = _content(table)
            again = set(map(content, given)) - set(map(content, rows[table]))
            rows["repeats"] += [repeat_row(table, row) for row in stored if content(row) in again]


def repeat_row(table: str, stored: Row) -> Row:
    item, size = REPEATED_BY[table]
    return {"table_name": table, "item_id": stored[item], "size": size and stored[size]}


def _content(table: str) -> Callable[[Row], Hashable]:
    identifier = {"origins": "origin_id", "picks": "pick_id"}.get(table)
    return itemgetter(identifier) if identifier else _getter(CONTENT_COLUMNS[table])


def _without_blank_origins(origins: list[Row], stored: list[Row]) -> list[Row]:
    """A report of picks alone needs an origin only to hold its event, or to record a doubt."""

    def says_something(origin: Row) -> bool:
        return any(
            origin.get(name) is not None for name in (*_HYPOCENTRE, "match_doubt", "event_type")
        )

    held = {origin["event_id"] for origin in (*stored, *filter(says_something, origins))}
    return [o for o in origins if says_something(o) or o["event_id"] not in held]


def _getter(columns: tuple[str, ...]) -> Callable[[Row], Hashable]:
    return lambda row: tuple(map(row.get, columns))


def _new_rows(table: str, rows: list[Row], stored: list[Row]) -> list[Row]:
    content = _content(table)
    distinct: dict[Hashable, Row] = {}
    for row in rows:
        first = distinct.setdefault(content(row), row)
        if row.get("priority", 0) > first.get("priority", 0):
            first["priority"] = row["priority"]
        if row.get("match_doubt"):
            first["match_doubt"] = first["match_doubt"] or row["match_doubt"]
    known = {content(row): row for row in stored}
    if table not in _CONTEST_COLUMNS:
        return [row for key, row in distinct.items() if key not in known]
    contest = _getter(_CONTEST_COLUMNS[table])
    leaders = {contest(row): _rank(row) for row in sorted(stored, key=_rank)}
    return [
        row
        for key, row in distinct.items()
        if key not in known or _is_promoted(row, known[key], leaders[contest(known[key])])
    ]


def _rank(stored: Row) -> tuple[int, int]:
    return stored["priority"] or 0, stored["revision"]


def _is_promoted(row: Row, twin: Row, leader: tuple[int, int]) -> bool:
    """Whether another file now puts first a stored row that is not the one in use."""
    return row["sha256"] != twin["sha256"] and row["priority"] >= leader[0] and _rank(twin) < leader
