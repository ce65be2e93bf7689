"""Tables with a row for each station of each earthquake."""

from collections import defaultdict
from collections.abc import Hashable

from quakeledger.ingest.tables.fields import ESTIMATES, FITS, KEEP, ORIGINS
from quakeledger.ingest.tables.table import Column, PrintedTable
from quakeledger.ingest.tables.targets import DATED
from quakeledger.schema.errors import InputError

LEAST_USUAL_Q = 10


def settle_stations(table: PrintedTable) -> None:
    """Where an earthquake has several stations' rows, what varies among them is the stations'."""
    events = _rows_by_event(table)
    if events is None:
        for index, column in enumerate(table.columns):
            if column.definition.view == FITS:
                table.leave_unread(index)
    else:
        for index in range(len(table.columns)):
            _place(table, index, events)
    _settle_components(table)


def _rows_by_event(table: PrintedTable) -> list[list[int]] | None:
    """None if each row is an earthquake."""
    if not table.find("station"):
        return None
    station = table.find("station")[0]
    named = table.find("id", "id_and_time") or table.find(*DATED)
    naming = named or table.find("number")
    events: dict[Hashable, list[int]] = defaultdict(list)
    name: tuple[str, ...] = ()
    for row in range(len(table.grid.rows)):
        own = tuple(table.texts[index][row] for index in naming)
        name = own if any(own) else name
        events[name].append(row)
    codes = table.texts[station]
    if naming and any(len({codes[row] for row in rows}) > 1 for rows in events.values()):
        return list(events.values())
    # Row numbers may as well count one earthquake's stations.
    if not named and (len(set(codes)) > 1 or (len(codes) > 1 and not naming)):
        raise InputError(
            f"{table.name} seems to have a row for each station (column "
            f"'{table.handle(station)}'), but no column names the earthquake. Add one with its ID "
            f"or time, or, if the rows are earthquakes, add {table.flag(station, KEEP)}."
        )
    return None


def _place(table: PrintedTable, index: int, events: list[list[int]]) -> None:
    column, texts = table.columns[index], table.texts[index]
    field = column.definition
    varies = any(len({texts[row] for row in rows} - {""}) > 1 for rows in events)
    if field.name == "q" and not (table.printed(index) > LEAST_USUAL_Q).any():
        table.leave_unread(index, "it may be a grade")
    elif field.view == FITS or (varies and field.name in ESTIMATES):
        column.per_station = True
    elif varies and field.view and field.name != "wave":
        whose = "origin" if field.view == ORIGINS else "own value"
        table.leave_unread(index, f"it varies by station, so it is not the earthquake's {whose}")


def _settle_components(table: PrintedTable) -> None:
    """SV and SH are S, except in a station's rows where both are given."""

    def has_twin(column: Column) -> bool:
        return {"SV", "SH"} <= {c.wave for c in table.columns if c.field == column.field}

    for column in [c for c in table.columns if c.wave and not (c.per_station and has_twin(c))]:
        column.wave = (column.wave or "")[0]
