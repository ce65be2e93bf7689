"""NonLinLoc's hypocentre files (.hyp) and its phase files (NLLOC_OBS)."""

import io
import re
from collections.abc import Iterator

from quakeledger.ingest.events.bulletin import split_public_id
from quakeledger.ingest.events.obspy_events import bulletin_of
from quakeledger.ingest.events.pick_lists import split_at_pauses
from quakeledger.ingest.events.records import (
    POLARITIES,
    instant,
    leave_out,
    number,
    numbered_lines,
    read_records,
)
from quakeledger.ingest.obspy_errors import obspy_errors
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.rows import PickRow

_LOCATION = re.compile(r'(?m)^NLLOC "')
_OBSERVATION = re.compile(
    r"(?m)^[ \t]*(?:\S++[ \t]++){6}\d{8}[ \t]++\d{1,4}[ \t]++[\d.eE+-]++"
    r"[ \t]++(?:GAU|BOX|FIX|NON)\b"
)
_SIGNATURE = 'SIGNATURE " NLLoc:v0 01Jan1970 00h00m00"'


def _locations(source: InputFile) -> Iterator[tuple[int, list[str]]]:
    lines = [(n, line.strip()) for n, line in numbered_lines(source) if line.strip()]
    starts = [i for i, (_, line) in enumerate(lines) if _LOCATION.match(line)]
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        yield lines[start][0], [line for _, line in lines[start:end]]


def _location_report(lines: list[str]) -> ReportedEvent:
    from obspy.io.nlloc.core import read_nlloc_hyp

    if "END_NLLOC" not in lines:
        raise ValueError("the location has no END_NLLOC line, so the file may be cut short")
    if any(line.split()[:2] == ["TRANSFORM", "NONE"] for line in lines):
        raise ValueError("with TRANSFORM NONE the position is in km, not in degrees")
    # ObsPy needs a comment, and a signature whose date it can read. Neither is stored.
    body = [line for line in lines[1 : lines.index("END_NLLOC")] if not line.startswith("SIGNAT")]
    text = "\n".join([lines[0], _SIGNATURE, 'COMMENT ""', *body, "END_NLLOC", ""])
    with obspy_errors("a NonLinLoc location"):
        bulletin = bulletin_of(read_nlloc_hyp(io.BytesIO(text.encode()))[0])
    if not any(line.startswith("PUBLIC_ID") and line.split()[-1] != "None" for line in lines):
        bulletin.public_id = None
    for origin in bulletin.origins.values():
        origin.update({"creation_time": None, "origin_type": "hypocentre"})
    for pick in bulletin.picks.values():
        pick.update(_codes(pick["station"] or ""))
    return bulletin.report()


def _codes(label: str) -> PickRow:
    """A label is one word, so some write NET_STA or NET.STA in it."""
    match = re.fullmatch(r"([A-Z\d]{1,2})[_.]([A-Z\d]{3,5})(?:[_.].*)?", label)
    return {"network": match[1], "station": match[2]} if match else {"station": label}


def _observation(line: str) -> PickRow:
    if not _OBSERVATION.match(line):
        raise ValueError(
            "it is not an NLLOC_OBS line: station, five fields, date, time, GAU, error"
        )
    fields = line.partition(" > ")[0].split()
    station, _, channel, _, phase, motion, date, clock, seconds = fields[:9]
    day = int(date[:4]), int(date[4:6]), int(date[6:])
    error_s, _, _, _, weight = map(number, [*fields[10:], *[""] * 5][:5])
    return {
        **_codes(station),
        "channel": channel.strip("?") or None,
        "phase": phase.strip("?") or None,
        "time": instant(*day, *divmod(int(clock), 100), float(seconds)),
        "uncertainty_s": error_s if error_s and error_s > 0 else None,
        "weight": None if weight is None or weight < 0 else min(weight, 1.0),
        "polarity": POLARITIES.get(motion.lower()),
    }


def read_observations(source: InputFile) -> Reading:
    reading = Reading()
    reports: list[tuple[int, ReportedEvent]] = []
    picks: list[tuple[int, PickRow]] = []
    public_id = None
    for line_number, line in [*numbered_lines(source), (0, "")]:
        if not line.strip() or line.startswith("PUBLIC_ID"):  # either ends an event
            reported_id, id_source = split_public_id(public_id)
            reports += [
                (first, ReportedEvent(reported_id, {"picks": group}, id_source=id_source))
                for first, group in split_at_pauses(picks)
            ]
            if line.strip() or picks:
                public_id, picks = line.removeprefix("PUBLIC_ID").strip(), []
        elif not line.lstrip().startswith(("#", "!")):
            try:
                picks.append((line_number, _observation(line)))
            except (ValueError, OverflowError) as error:
                leave_out(reading, source, line_number, str(error))
    return read_records(source, reports, lambda report: report, reading)


HYPOCENTRES = Format(
    "nonlinloc-hyp",
    "events",
    lambda source: bool(_LOCATION.search(source.head)),
    lambda source: read_records(source, _locations(source), _location_report),
)
OBSERVATIONS = Format(
    "nonlinloc-obs",
    "events",
    lambda source: bool(_OBSERVATION.search(source.head) and not _LOCATION.search(source.head)),
    read_observations,
)
