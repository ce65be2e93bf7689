"""Each row's origin time, from one column or many."""

import re
from collections.abc import Iterator
from datetime import timedelta

from quakeledger.ingest.dates import (
    DAY_S,
    Instant,
    full_year,
    is_date,
    month_number,
    read_instants,
)
from quakeledger.ingest.numbers import CellError
from quakeledger.ingest.tables.fields import TIME_FIELDS
from quakeledger.ingest.tables.table import PrintedTable
from quakeledger.presentation.wording import counted
from quakeledger.schema.errors import InputError

_OFFSET = r"(?:utc?|gmt) ?(?:([-+−]) ?([01]?[0-9])(?::([0-5][0-9]))?)?"
_LAYOUT = re.compile(rf"(?i)(ymd|dmy|mdy)?[ ,]*(?:{_OFFSET})?")
_LOCAL = re.compile(r"(?i:local)|\b(?:LT|[A-Z]{1,2}[SD]T|CET|EET|WIB|BRT|BJT|TRT)\b")
_MARKER = re.compile(r"(?:\^[a-h]|[*†‡§]+)$")


def parse_layout(text: str) -> tuple[str | None, timedelta] | None:
    """The order of a date's parts, and its zone's lead on UTC: 'dmy UTC+05:30'."""
    if (match := _LAYOUT.fullmatch(text.strip())) is None:
        return None
    lead = timedelta(hours=int(match[3] or 0), minutes=int(match[4] or 0))
    return match[1] and match[1].lower(), lead if match[2] == "+" else -lead


def stated_layout(remark: str) -> str:
    """What a header such as 'Date (dd/mm/yy, UTC+8)' says. 'local' stands for an unknown zone."""
    date = re.search(r"(?i)(y+|d+|m+|mon)\W?(m+|d+|mon|mo)\W?(y+|d+)", remark)
    order = "".join(part[0] for part in date.groups()).lower() if date else ""
    zone = re.search(rf"(?i)\b{_OFFSET}", remark)
    named_zone = zone[0].upper() if zone and zone[1] else "local" * bool(_LOCAL.search(remark))
    return f"{order * (parse_layout(order) is not None)} {named_zone}".strip()


def row_times(table: PrintedTable) -> list[Instant | None]:
    parts = {table.columns[i].field: i for i in table.find(*TIME_FIELDS, "id_and_time")}
    anchor = next((parts[n] for n in ("time", "id_and_time", "year") if n in parts), None)
    if anchor is None:
        return [None] * len(table.grid.rows)
    order, lead = _layout(table, list(parts.values()))
    texts = {name: [_MARKER.sub("", t) for t in table.texts[i]] for name, i in parts.items()}
    dates = texts.get("time") or _stamps(table, texts) or list(_dates_from_parts(texts))
    clocks = _clocks(texts) or [""] * len(dates)
    with table.naming(anchor):
        joined = [_join(row, *pair) for row, pair in enumerate(zip(dates, clocks, strict=True))]
        instants = read_instants(joined, order)
    return [
        Instant(at.time - lead, at.precision_s) if at and at.precision_s < DAY_S else at
        for at in instants
    ]


def _layout(table: PrintedTable, indexes: list[int]) -> tuple[str | None, timedelta]:
    order, lead = None, timedelta()
    for index in indexes:
        column = table.columns[index]
        if (layout := parse_layout(column.unit)) is not None:
            order, lead = order or layout[0], lead or layout[1]
        elif not any("UTC" in table.columns[i].unit.upper() for i in indexes):
            zoned = column.unit.replace("local", "UTC+HH:MM")
            raise InputError(
                f"{table.name}, column '{column.header}' is in local time. Give its zone, as in "
                f"{table.flag(index, f'{column.field}:{zoned}')}."
            )
    return order, lead


def _stamps(table: PrintedTable, texts: dict[str | None, list[str]]) -> list[str]:
    """A malformed ID is still an ID, so it only leaves its row with no time."""
    stamps = texts.get("id_and_time", [])
    if malformed := [row for row, stamp in enumerate(stamps) if stamp and not is_date(stamp)]:
        table.warnings.append(
            f"{table.name}: no time can be read from {counted(len(malformed), 'ID')}, first "
            f"'{stamps[malformed[0]]}' on line {table.grid.rows[malformed[0]].line}."
        )
    return [stamp if is_date(stamp) else "" for stamp in stamps]


def _dates_from_parts(texts: dict[str | None, list[str]]) -> Iterator[str]:
    for row, year in enumerate(texts["year"]):
        if "month" in texts and "day" in texts:
            month = texts["month"][row]
            rest = [str(month_number(month) or month), texts["day"][row]]
        else:
            rest = [texts["day_of_year"][row].zfill(3)]
        if re.fullmatch(r"[0-9]{1,2}", year):
            year = str(full_year(int(year)))
        yield "-".join([year, *rest]) if year or any(rest) else ""


def _clocks(texts: dict[str | None, list[str]]) -> list[str]:
    if "clock" in texts:
        columns = [_unpacked(texts["clock"])]
    else:
        columns = [texts[name] for name in ("hour", "minute") if name in texts]
    if columns and "second" in texts:
        columns.append(texts["second"])
    return [":".join(parts).rstrip(":") for parts in zip(*columns, strict=True)]


def _unpacked(clocks: list[str]) -> list[str]:
    """Put colons into hhmm and hhmmss, whose leading zeros a spreadsheet may have dropped."""
    packed = [re.fullmatch(r"(\d{1,6})([.,]\d+)?", clock) for clock in clocks]
    longest = max((len(match[1]) for match in packed if match), default=0)
    if longest < 3:
        return clocks
    width = 6 if longest > 4 else 4
    return [
        ":".join(re.findall("..", match[1].zfill(width))) + (match[2] or "") if match else clock
        for match, clock in zip(packed, clocks, strict=True)
    ]


def _join(row: int, date: str, clock: str) -> str:
    if clock and not date:
        raise CellError(row, f"the time {clock} has no date")
    # A spreadsheet may show a date as its midnight.
    return f"{re.sub(r'[ T]0?0:00(:00)?$', '', date)} {clock}" if clock else date
