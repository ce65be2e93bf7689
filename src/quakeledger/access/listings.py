"""What was recorded in a span of time, as columns, and the instruments that it makes up.

Columns are cheap to send to a worker, and objects are not. So the worker builds those.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from quakeledger.schema.recordings import Channel, Copy, Epoch, Instrument, Segment, WaveformFile
from quakeledger.schema.rows import from_columns, grouped

# A header and a bulletin give one event origin times within this.
SAME_EVENT_S = 30

Codes = tuple[str, ...]
# A file's hash, the time of the event that it was cut for, and the fields of each `Copy`.
ListedFile = tuple[str, float | None, list[tuple[str, str, str]]]


class Stream(NamedTuple):
    """Segments of one channel that mean the same. `scale` is their stated units and sensitivity."""

    number: int
    codes: Codes
    recorded_id: str
    scale: tuple[str | None, float | None]
    epoch: Epoch


class Listing(NamedTuple):
    """An element for each segment, in order of codes. Metadata is that in force `at` a time."""

    at: float
    streams: Sequence[Stream] = ()
    files: Sequence[ListedFile] = ()
    starts: Sequence[float] = ()
    ends: Sequence[float] = ()
    rates_hz: Sequence[float] = ()
    revisions: Sequence[int] = ()

    def only(self, codes: Collection[Codes]) -> "Listing":
        rows = [row for row, stream in enumerate(self.streams) if stream.codes in codes]
        return Listing._make([self.at, *([column[row] for row in rows] for column in self[1:])])

    def channels(self) -> Iterable[tuple[Codes, Channel]]:
        """Each with its four codes."""
        streams, segments = self.streams, self._segments()
        codes = [stream.codes for stream in streams]
        names, epochs = [own[3] for own in codes], [stream.epoch for stream in streams]
        parts = from_columns(Channel, names, epochs, zip(segments), [None] * len(codes))
        found = dict(zip(codes, parts, strict=True))
        if len(found) < len(codes):
            for own, rows in grouped(range(len(codes)), codes.__getitem__).items():
                if len(rows) > 1:
                    found[own] = self._joined(rows, segments)
        return found.items()

    def instruments(self) -> list[Instrument]:
        """In order of name."""
        by_instrument: dict[Codes, list[Channel]] = {}
        for (network, station, location, code), channel in self.channels():
            by_instrument.setdefault((network, station, location, code[:-1]), []).append(channel)
        found = [_instrument(key, channels) for key, channels in by_instrument.items()]
        return found if all(instrument.code for instrument in found) else _completed(found)

    def _segments(self) -> list[Segment]:
        files = {
            sha256: WaveformFile(sha256, tuple(map(Copy._make, copies)))
            for sha256, (_, _, copies) in {file[0]: file for file in self.files}.items()
        }
        return from_columns(
            Segment,
            self.starts,
            self.ends,
            self.rates_hz,
            [stream.recorded_id for stream in self.streams],
            [files[file[0]] for file in self.files],
        )

    def _joined(self, rows: list[int], segments: Sequence[Segment]) -> Channel:
        """Samples in different units are never joined: those ingested last are used."""
        rows, streams = self._own(rows), self.streams
        newest = streams[max(rows, key=lambda row: (self.revisions[row], streams[row].number))]
        alike = sorted(segments[row] for row in rows if streams[row].scale == newest.scale)
        return Channel(newest.codes[3], newest.epoch, tuple(alike))

    def _own(self, rows: list[int]) -> list[int]:
        """Where a file was cut for this event, those cut for others are passed over."""
        times = [self.files[row][1] for row in rows]
        apart = [math.nan if time is None else abs(time - self.at) for time in times]
        nearest = min((gap for gap in apart if gap < SAME_EVENT_S), default=math.inf)
        return [row for row, gap in zip(rows, apart, strict=True) if not gap > nearest + 1]


def _instrument(codes: Codes, channels: list[Channel]) -> Instrument:
    site = channels[0].epoch
    if site.latitude is None:
        site = next((c.epoch for c in channels if c.epoch.latitude is not None), site)
    return Instrument._make((*codes, tuple(channels), *site[:3]))


def _completed(instruments: list[Instrument]) -> list[Instrument]:
    """Channels named only by their direction complete the one sensor at their place that lacks
    them. CAP's files name the vertical alone in full."""
    joined = []
    for _, found in groupby(instruments, lambda instrument: instrument[:3]):
        sensors = sorted(found, key=lambda sensor: sensor.code)
        channels = [channel for sensor in sensors for channel in sensor.channels]
        letters = {channel.code[-1:] for channel in channels}
        if len(sensors) == 2 and not sensors[0].code and len(letters) == len(channels) <= 3:
            sensors = [sensors[1]._replace(channels=tuple(channels))]
        joined += sensors
    return joined
