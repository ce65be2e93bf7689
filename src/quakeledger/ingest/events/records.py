"""What the readers share: one bad record is left out, and impossible values are caught."""

import math
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from typing import TypeVar

from quakeledger.ingest.reader import InputFile, Reading
from quakeledger.schema.errors import InputError
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.rows import Row

Record = TypeVar("Record")

# From the highest summit to below the deepest earthquake.
DEPTH_RANGE_KM = (-9.0, 800.0)
MAGNITUDE_RANGE = (-8.9, 9.8)  # -9, -9.9 and 9.9 stand for unknown
YEAR_RANGE = (100, 9000)
FIRST_YEAR_OF_TWO_DIGITS = 1960
MAX_LISTED_WARNINGS = 5
POLARITIES = {
    **dict.fromkeys(("u", "c", "+", "1", "+1", "up", "positive", "compression"), 1),
    **dict.fromkeys(("d", "-", "-1", "down", "negative", "dilatation"), -1),
}


def read_records(
    source: InputFile,
    records: Iterable[tuple[int | None, Record]],
    to_report: Callable[[Record], ReportedEvent],
    reading: Reading | None = None,
) -> Reading:
    """Each record comes with its line. A file of nothing but bad records is an error."""
    reading = reading or Reading()
    for line, record in records:
        try:
            report = to_report(record)
            report.path, report.sha256, report.line = source.path, source.sha256, line
            _check(report, reading)
        except (ValueError, ArithmeticError) as error:
            leave_out(reading, source, line, str(error))
        else:
            reading.reports.append(report)
    if not reading.reports and reading.warnings:
        raise InputError(
            f"{reading.warnings[0]}. The file has no usable event: correct it, or leave it out."
        )
    if not reading.reports:
        reading.warnings.append(f"{source.path} holds no events.")
    if (more := len(reading.warnings) - MAX_LISTED_WARNINGS) > 1:
        reading.warnings[MAX_LISTED_WARNINGS:] = [f"{source.path}: {more} more in `rejections`."]
    return reading


def leave_out(reading: Reading, source: InputFile, line: int | None, reason: str) -> None:
    subject = f"{source.path}, line {line}" if line else source.path
    reading.leave_out(subject, "bad_record", reason[:200])


def _check(report: ReportedEvent, reading: Reading) -> None:
    for table in [name for name, rows in report.tables.items() if not rows]:
        del report.tables[table]
    if not report.tables:
        raise ValueError("the event has no origin, magnitude, pick or mechanism")
    for table in ("origins", "moment_tensors"):
        for row in report.tables.get(table, ()):
            _check_hypocentre(row, report, reading)
    for pick in report.tables.get("picks", ()):
        _check_year(pick["time"])
        if pick.get("location") == "--":
            pick["location"] = ""
    for code, reason in report.doubts:
        reading.leave_out(report.where, code, reason)
    if magnitudes := report.tables.get("magnitudes"):
        low, high = MAGNITUDE_RANGE
        magnitudes[:] = [
            row
            for row in magnitudes
            if row["magnitude"] is not None and low < row["magnitude"] < high
        ]


def _check_year(time: datetime | None) -> None:
    if time and not YEAR_RANGE[0] <= time.year <= YEAR_RANGE[1]:
        raise ValueError(f"the year {time.year} is not plausible")


def _check_hypocentre(row: Row, report: ReportedEvent, reading: Reading) -> None:
    _check_year(row.get("time"))
    latitude, longitude, depth_km = map(row.get, ("latitude", "longitude", "depth_km"))
    if latitude is not None and not abs(latitude) <= 90:
        raise ValueError(f"the latitude {latitude:g} is not between -90 and 90")
    if longitude is not None and not abs(longitude) <= 180:
        if not abs(longitude) <= 360:
            raise ValueError(f"the longitude {longitude:g} is not between -360 and 360")
        row["longitude"] = round(longitude - math.copysign(360, longitude), 10)
    if latitude == longitude == 0 and not depth_km:  # zeros that were never set
        row.update(latitude=None, longitude=None, depth_km=None)
    low, high = DEPTH_RANGE_KM
    if depth_km is not None and not low <= depth_km <= high:
        row["depth_km"] = None
        reading.leave_out(
            report.where,
            "impossible_depth",
            f"the depth of {depth_km:g} km is outside {low:g} to {high:g} km (positive down), "
            "and is stored as unknown",
        )


def number(text: str | None) -> float | None:
    """None for a blank, NaN or infinity; ValueError for what is no number."""
    if not text or text.isspace():
        return None
    try:
        value = float(text)
    except ValueError:
        raise ValueError(f"'{text.strip()[:30]}' is not a number") from None
    return value if math.isfinite(value) else None


def count(value: float | None) -> int | None:
    return int(value) if value is not None and 0 <= value < 1e9 else None


def instant(year: int, month: int, day: int, hour: int, minute: int, seconds: float) -> datetime:
    """Bulletins let seconds run past 60, and hours past 23."""
    if year < 100:
        year = FIRST_YEAR_OF_TWO_DIGITS + (year - FIRST_YEAR_OF_TWO_DIGITS) % 100
    if not (0 <= hour <= 48 and 0 <= minute <= 60 and -60 <= seconds < 10_000):
        raise ValueError(f"{hour}:{minute:02}:{seconds:g} is no time of day")
    try:
        midnight = datetime(year, month, day, tzinfo=UTC)
    except ValueError:
        raise ValueError(f"{year}-{month:02}-{day:02} is no date") from None
    return midnight + timedelta(hours=hour, minutes=minute, seconds=seconds)


def weight_of_code(code: int) -> float:
    """HYPO71's codes, which Nordic shares: 0 is full weight, and 4 or more is none."""
    return max(1 - code / 4, 0.0)


def numbered_lines(source: InputFile) -> list[tuple[int, str]]:
    return list(enumerate(source.text.split("\n"), 1))
