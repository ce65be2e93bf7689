"""Picks in CSV, one a row."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import cast

from quakeledger.ingest.delimited import Delimited, has_header, read_delimited
from quakeledger.ingest.events.records import POLARITIES, leave_out, read_records, weight_of_code
from quakeledger.ingest.reader import HEAD_BYTES, Format, InputFile, Reading
from quakeledger.schema.errors import InputError
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.rows import PickRow

COLUMNS = {
    "event_id": ("event", "evid", "event_idx", "event_index"),
    "network": ("net", "network_code"),
    "station": ("sta", "station_code", "station_id", "seed_id", "trace_id"),
    "location": ("loc", "location_code"),
    "channel": ("cha", "chan", "channel_code"),
    "phase": ("phase_type", "phase_hint", "phase_name"),
    "time": ("pick_time", "arrival_time", "phase_time", "time_utc", "datetime", "timestamp"),
    "date": (),
    "uncertainty_s": ("uncertainty", "error", "error_s", "time_uncertainty"),
    "weight": (),
    "polarity": ("first_motion",),
}
REQUIRED = ("station", "phase", "time")
# With no IDs to go by, picks this far apart are of different events.
PAUSE_S = 120.0
# A station's second pick of a phase is of the next event, unless it comes this soon.
REPICK_S = 2.0
_CODES = ("network", "station", "location", "channel")


def split_at_pauses(
    numbered: list[tuple[int, PickRow]], at_repeats: bool = False
) -> Iterator[tuple[int, list[PickRow]]]:
    """Picks with their lines, grouped in events, each with its first line."""
    events: list[list[tuple[int, PickRow]]] = []
    seen: dict[tuple[str | None, ...], PickRow] = {}
    for line, pick in sorted(numbered, key=lambda item: item[1]["time"]):
        key = pick.get("network"), pick["station"], pick["phase"]
        repeat_s = (pick["time"] - seen.get(key, pick)["time"]).total_seconds()
        if (
            not events
            or (pick["time"] - events[-1][-1][1]["time"]).total_seconds() > PAUSE_S
            or (at_repeats and repeat_s > REPICK_S)
        ):
            events.append([])
            seen.clear()
        events[-1].append((line, pick))
        seen.setdefault(key, pick)
    for event in events:
        event.sort(key=lambda item: item[0])
        yield event[0][0], [pick for _, pick in event]


def _weights(table: Delimited) -> list[float | None]:
    weights = table.numbers("weight")
    given = [weight for weight in weights if weight is not None]
    if all(0 <= weight <= 1 for weight in given):
        return weights
    if all(weight in range(10) for weight in given):
        return [None if weight is None else weight_of_code(int(weight)) for weight in weights]
    raise InputError(
        f"{table.name}: the weights are neither from 0 to 1 nor HYPO71's codes 0 to 4. "
        "Convert them, or rename the column."
    )


def _picks(table: Delimited) -> list[PickRow]:
    columns = {name: table.texts(name) for name in (*_CODES, "phase")} | {
        "time": table.times("time"),
        "uncertainty_s": table.numbers("uncertainty_s"),
        "weight": _weights(table),
        "polarity": [POLARITIES.get((text or "").lower()) for text in table.texts("polarity")],
    }
    picks = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    for pick in picks:
        if "." in (pick["station"] or ""):  # NET.STA, or NET.STA.LOC.CHA
            pick.update(zip(_CODES, pick["station"].split("."), strict=False))
        if plain := re.fullmatch("[IEie]?([PSps])([gnb]?)", pick["phase"] or ""):  # IP is a sharp P
            pick["phase"] = plain[1].upper() + plain[2]
    return cast(list[PickRow], picks)


def read(source: InputFile) -> Reading:
    table = read_delimited(source.content, source.path, COLUMNS, REQUIRED).with_whole_times()
    reading = Reading()
    if set(table.numbers("weight")) - {None} in ({0}, {0, 1}):
        reading.warnings.append(
            f"{source.path}: a weight of 0 was read as 'do not use'. If the weights are HYPO71's "
            "codes, write 1 for code 0 and 0.75 for code 1."
        )
    by_event: dict[str | None, list[tuple[int, PickRow]]] = defaultdict(list)
    for line, event_id, pick in zip(
        table.lines, table.texts("event_id"), _picks(table), strict=True
    ):
        if missing := [name for name in REQUIRED if not pick.get(name)]:
            leave_out(reading, source, line, f"the pick has no {missing[0]}")
        elif not re.fullmatch("[ -~]+", pick["station"]):
            leave_out(reading, source, line, f"the station code {pick['station']!r} is not ASCII")
        else:
            by_event[event_id].append((line, pick))
    unnamed = split_at_pauses(by_event.pop(None, []), at_repeats=True)
    reports = [(line, ReportedEvent(None, {"picks": picks})) for line, picks in unnamed] + [
        (numbered[0][0], ReportedEvent(event_id, {"picks": [pick for _, pick in numbered]}))
        for event_id, numbered in by_event.items()
    ]
    return read_records(source, reports, lambda report: report, reading)


FORMAT = Format(
    "csv-picks",
    "events",
    lambda source: has_header(source.content[:HEAD_BYTES], COLUMNS, REQUIRED),
    read,
)
