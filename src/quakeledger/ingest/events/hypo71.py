"""HYPO71 phase cards and summary lines (Lee and Lahr 1975), with years of two or four digits."""

import re
from datetime import timedelta
from functools import partial

from quakeledger.ingest.events.pick_lists import split_at_pauses
from quakeledger.ingest.events.records import (
    POLARITIES,
    count,
    instant,
    leave_out,
    number,
    numbered_lines,
    read_records,
    weight_of_code,
)
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.rows import MagnitudeRow, OriginRow, PickRow

_CARD = re.compile(r"(?im)^[\w ]{4}[ie. ][p ][\w+. -][\d ].(?:[ \d]\d){5}[ \d.-]{4}[ \d]")
_SUMMARY = re.compile(
    r"(?im)^ ?(?P<year>\d{4}|[ \d]\d)(?P<month>[ \d]\d)(?P<day>[ \d]\d) "
    r"(?P<clock>[ \d]{4}[ \d-]{3}\.\d\d)"
    r"(?P<latitude>[ \d-]{2}\d[NS -][ \d]{2}\.\d\d)(?P<longitude>[ \d-]{3}\d[EW -][ \d]{2}\.\d\d)"
    r"(?P<rest>.*)"
)
_STANDARD_DEPTH = re.compile(r"[ \d-]{4}\.\d\d")
# The Corinth Rift Laboratory's layout: depth, magnitude and rms, among errors of one decimal.
_CORINTH = re.compile(r" (\d\d\.\d\d) \d\d\.\d ([ -]\d\.\d\d) (\d\.\d\d)(?: \d\d\.\d){2} ")
_LINES_SEARCHED = 300  # station and model cards may come first


def _seconds(field: str) -> float | None:
    """Fortran's F5.2: with no decimal point, the last two digits are hundredths."""
    value = number(field)
    return value if value is None or "." in field else value / 100


def _card_picks(line: str) -> list[PickRow]:
    if not _CARD.match(line):
        raise ValueError("it is not a phase card: station in columns 1-4, time in columns 10-24")
    year, month, day, hour, minute = (int(line[i : i + 2]) for i in range(9, 19, 2))
    clock_correction_s = _seconds(line[65:70]) or 0
    start = instant(year, month, day, hour, minute, 0) + timedelta(seconds=clock_correction_s)
    picks: list[PickRow] = []
    for wave, field, remark in (("P", line[19:24], line[4:8]), ("S", line[31:36], line[36:40])):
        seconds = _seconds(field)
        # Some programs fill a missing reading with zero, and leave its remark blank.
        if seconds is None or (not seconds and remark[1].upper() != wave):
            continue
        picks.append(
            {
                "station": line[:4].strip(),
                "phase": wave,
                "time": start + timedelta(seconds=seconds),
                "weight": weight_of_code(int(remark[3]) if remark[3].isdecimal() else 0),
                "polarity": POLARITIES.get(remark[2].lower()) if wave == "P" else None,
            }
        )
    return picks


def read_phases(source: InputFile) -> Reading:
    reading = Reading()
    events: list[list[tuple[int, PickRow]]] = []
    ended = True
    for line_number, line in numbered_lines(source):
        line = line.ljust(80)
        if not line[:4].strip() or line.strip() == "10":  # the instruction card ends an event
            ended = True
        elif line[0] != "#" and (events or _CARD.match(line) or line[5] == "P"):
            if ended:
                events.append([])
            ended = False
            try:
                events[-1] += [(line_number, pick) for pick in _card_picks(line)]
            except (ValueError, OverflowError) as error:
                leave_out(reading, source, line_number, str(error))
    records = (record for event in events for record in split_at_pauses(event))
    return read_records(
        source, records, lambda picks: ReportedEvent(None, {"picks": picks}), reading
    )


def _degrees(field: str, negative: bool) -> float:
    degrees, minutes = field[:-6], float(field[-5:])
    if minutes > 60:
        raise ValueError(f"'{field.strip()}' has more than 60 minutes")
    size = round(abs(int(degrees)) + minutes / 60, 6)
    return -size if negative or "-" in degrees else size


def _is_west(match: re.Match[str], heading: str) -> bool | None:
    """None where neither line nor heading says. After a four-digit year, a blank means west."""
    field = match["longitude"].upper()
    if field[4] in "EW" or "-" in field[:4]:
        return field[4] != "E"
    if stated := re.search(r"\bLONG? +([EW])\b", heading):
        return stated[1] == "W"
    return True if len(match["year"]) == 4 else None


def _summary_report(heading: str, line: str) -> ReportedEvent:
    if not (match := _SUMMARY.match(line)):
        raise ValueError("it is not laid out as a summary line, like the others")
    clock, rest = match["clock"], match["rest"].ljust(60)
    # One dialect puts a space after the hour, and none before the seconds.
    minute, seconds = (clock[3:5], clock[5:]) if clock[4].isdigit() else (clock[2:4], clock[4:])
    year, month, day = (int(match[name]) for name in ("year", "month", "day"))
    letter, is_west = match["latitude"][3].upper(), _is_west(match, heading)
    is_south = letter == "S" or (letter != "N" and bool(re.search(r"\bLAT +S\b", heading)))
    origin: OriginRow = {
        "time": instant(year, month, day, int(clock[:2]), int(minute), float(seconds)),
        "latitude": _degrees(match["latitude"], is_south),
        "longitude": _degrees(match["longitude"], bool(is_west)),
        "origin_type": "hypocentre",
    }
    details, magnitude = (_standard_columns if _STANDARD_DEPTH.match(rest) else _local_columns)(
        rest
    )
    has_id = len(match["year"]) == 4 and _STANDARD_DEPTH.match(rest)
    return ReportedEvent(
        rest[45:55].strip() or None if has_id else None,
        {"origins": [origin | details], "magnitudes": [magnitude]},
        longitude_unsigned=is_west is None,
    )


def _standard_columns(rest: str) -> tuple[OriginRow, MagnitudeRow]:
    """The origin's details and the magnitude, from what follows the longitude."""

    def optional(start: int, end: int) -> float | None:
        text = rest[start:end].strip()
        return float(text) if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)", text) else None

    details: OriginRow = {
        "depth_km": float(rest[:7]),
        "n_picks": count(optional(14, 17)),
        "gap_deg": optional(17, 21),
        "rms_s": optional(26, 31),
        "horizontal_error_km": optional(31, 36),
        "depth_error_km": optional(36, 41),
    }
    kind = {"D": "Md", "L": "ML", "W": "Mw"}.get(rest[8])
    return details, {"magnitude": optional(9, 14) or None, "magnitude_type": kind}


def _local_columns(rest: str) -> tuple[OriginRow, MagnitudeRow]:
    """Of a layout that is not known, only the depth can be told."""
    if known := _CORINTH.match(rest):
        depth_km, magnitude, rms_s = map(float, known.groups())
        return {"depth_km": depth_km, "rms_s": rms_s}, {"magnitude": magnitude or None}
    depth = re.match(r" {0,5}-?[\d.]+", rest)
    return {"depth_km": number(depth[0]) if depth else None}, {"magnitude": None}


def read_summary(source: InputFile) -> Reading:
    lines = [(n, line) for n, line in numbered_lines(source) if re.match(r" {0,2}\d", line)]
    heading = re.search(r"(?m)^.*\bLAT\b.*\bLONG?\b.*", source.head.upper())
    return read_records(source, lines, partial(_summary_report, heading[0] if heading else ""))


def _has_cards(source: InputFile) -> bool:
    cards = map(_CARD.match, source.head.split("\n", _LINES_SEARCHED)[:_LINES_SEARCHED])
    return any(card and card[0][5] in "Pp" for card in cards)


PHASES = Format("hypo71-phases", "events", _has_cards, read_phases)
SUMMARY = Format(
    "hypo71-summary", "events", lambda source: bool(_SUMMARY.search(source.head)), read_summary
)
