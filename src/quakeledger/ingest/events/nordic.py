"""SEISAN's Nordic format, old and new, with its spectral lines."""

import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator

from quakeledger.ingest.events.nordic_spectra import spectral_rows
from quakeledger.ingest.events.obspy_events import bulletin_of
from quakeledger.ingest.events.records import numbered_lines, read_records
from quakeledger.ingest.obspy_errors import obspy_errors
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.presentation.wording import counted
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.rows import Row
from quakeledger.schema.tables.tensors import ELEMENTS

WIDTH = 80
# It has a distance indicator, or its type in column 80, or both.
_HEADER = re.compile(
    r"(?m)^ [12]\d{3} [ \d]\d[ \d]\d[ F][ \d]{4} [ \d.]{4}.(?:[LRD].{0,57}1?|.{58}1) *$"
)
_NOT_ARRIVALS = re.compile(r"I?A|IV|END|BAZ")  # amplitudes, codas and back azimuths


def _blocks(source: InputFile) -> Iterator[tuple[int, list[str]]]:
    """Blank lines end events. A compact file has none, and one header line an event."""
    lines = [(n, line.rstrip().ljust(WIDTH)) for n, line in numbered_lines(source)]
    compact = all(_HEADER.match(line) for _, line in lines if line.strip())
    compact &= not any(a.isspace() and b.strip() for (_, a), (_, b) in itertools.pairwise(lines))
    block: list[str] = []
    start, ended = 0, True
    for number, line in lines:
        if line.isspace():
            ended = True
        elif (ended or compact) and (_HEADER.match(line) or line[WIDTH - 1] == "1"):
            if start:
                yield start, block
            start, block, ended = number, [line[: WIDTH - 1] + "1"], False
        elif start:
            block.append(line)
            ended = False
    if start:
        yield start, block


def _scale_tensors(tensors: Iterable[Row], lines: list[str]) -> None:
    """ObsPy leaves out the exponent of the elements, and does not look at their frame."""
    with_elements = [row for row in tensors if row["mrr_nm"] is not None]
    element_lines = [line for line in lines if line[1:3] == "MT" and line[WIDTH - 1] == "M"]
    for row, line in zip(with_elements, element_lines, strict=True):
        elements = [row[name] * 10.0 ** int(line[49:51].strip() or 0) for name in ELEMENTS]
        stated_nm = float(line[52:62])
        norm = math.hypot(*elements, *elements[3:]) / math.sqrt(2)
        if line[48] != "C" and stated_nm / 2 < norm < stated_nm * 2:
            row.update(zip(ELEMENTS, elements, strict=True))
        else:  # the elements cannot be vouched for
            row.update(dict.fromkeys(ELEMENTS), m0_nm=stated_nm)


def _report(lines: list[str]) -> ReportedEvent:
    from obspy.io.nordic.core import read_nordic

    # The line of headings is optional, but ObsPy fails without it; it tells a compact file too.
    headings = [] if any(line[WIDTH - 1] == "7" for line in lines) else [" STAT".ljust(79) + "7"]
    with obspy_errors("a Nordic event"):
        (event,) = read_nordic(io.StringIO("\n".join([*lines, *headings, ""])))
        bulletin = bulletin_of(event)
    # The weights that count are the analyst's, not those left by the last location.
    bulletin.arrivals.clear()
    bulletin.preferred.clear()
    _scale_tensors(bulletin.mechanisms.values(), lines)
    report = bulletin.report()
    rows = report.rows
    rows["picks"] = [p for p in rows["picks"] if p["phase"] and not _NOT_ARRIVALS.match(p["phase"])]
    spectral = [line for line in lines if line[1:5] == "SPEC" or line[WIDTH - 1] == "S"]
    report.tables.update(spectral_rows(spectral, {pick["station"] for pick in rows["picks"]}))
    identifier = event.get("extra", {}).get("nordic_event_id", {}).get("value")
    main, *others = rows["origins"]
    # Further header lines with no place only carry magnitudes, or mark a blast.
    rows["origins"] = [main, *(origin for origin in others if origin["latitude"] is not None)]
    if main["latitude"] is None and rows["picks"]:
        # An event not yet located carries the start of its recording, not an origin time.
        main["time"] = None
    return ReportedEvent(
        identifier or None, rows, id_source=main["agency"] and f"SEISAN {main['agency']}"
    )


def read(source: InputFile) -> Reading:
    reading = read_records(source, _blocks(source), _report)
    if unread := [report for report in reading.reports if "rejections" in report.rows]:
        reading.warnings.append(
            f"{unread[0].where}: spectral lines of {counted(len(unread), 'event')} are not laid "
            "out as SPEC lines are, and were left out."
        )
    return reading


FORMAT = Format("nordic", "events", lambda source: bool(_HEADER.search(source.head)), read)
