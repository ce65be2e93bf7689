"""One source's account of one earthquake, before it is matched to an event."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import lru_cache
from typing import cast

from quakeledger.schema.rows import EventRows, Row

# Starts a QuakeML comment that holds, as JSON, values for which QuakeML has no element.
NOTE_PREFIX = "quakeledger: "


EVENT_TABLES = ("origins", "magnitudes", "picks", "moment_tensors", "source_parameters", "fits")
# QuakeML's type for an event that its source has deleted, and those that may be earthquakes.
WITHDRAWN = "not existing"
EARTHQUAKE_TYPES = ("earthquake", "induced or triggered event", "not reported", "other event")
# An origin time printed more coarsely than this cannot place a window.
COARSEST_TIME_S = 1.0


class Priority(IntEnum):
    """Which origin, magnitude or pick is used when an event has several."""

    DECIDED = 50  # by an analyst, here
    PREFERRED = 40  # a bulletin's own choice
    ALTERNATIVE = 30  # the others that it lists
    HEADER = 20  # copied into a waveform's header
    PUBLISHED = 10  # printed in a study
    COMPUTED = 5  # found by locate or magnitude
    REJECTED = 0  # withdrawn by its source


@dataclass
class ReportedEvent:
    """`rows` holds rows by table (origins, magnitudes, picks, moment_tensors, ...).

    They lack `event_id`, which matching adds. The preferred origin and magnitude come first. An
    `origin_id` is any name that ties rows to one of the report's origins; matching replaces it.
    Times are datetimes in UTC. Reports with the same `sha256` are never merged, and nor are those
    to which one `id_source` gave different IDs.
    """

    reported_id: str | None
    rows: EventRows
    path: str = ""
    sha256: str = ""
    line: int | None = None
    id_source: str | None = None
    longitude_unsigned: bool = False  # its source does not say east or west
    doubts: list[tuple[str, str]] = field(default_factory=list)  # each a code and a reason

    @property
    def tables(self) -> dict[str, list[Row]]:
        """`rows` itself, for code that takes any table alike, source parameters and fits too."""
        return cast(dict[str, list[Row]], self.rows)

    @property
    def where(self) -> str:
        return f"{self.path}, line {self.line}" if self.line else self.path


@lru_cache(maxsize=1024)
def wave_of(phase: str | None) -> str | None:
    """P or S for a direct or head wave; None for reflections, depth phases and amplitudes."""
    name = (phase or "").strip()
    if name[:1] in ("P", "S", "p", "s") and name[1:].lower() in ("", "g", "n", "b", "*", "1"):
        return name[0].upper()
    return None
