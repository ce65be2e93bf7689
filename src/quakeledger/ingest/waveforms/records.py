"""Windows of all of an instrument's channels, with no copy of the samples where they are sound."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quakeledger.ingest.waveforms.pieces import extent, nanoseconds
from quakeledger.ingest.waveforms.samples import WaveformReader
from quakeledger.schema.recordings import Channel


class Counts(NamedTuple):
    """Each channel's samples end with the window's `length`, and may start earlier.

    They may be shared, and keep their type. `start` is the window's, in the first channel.
    """

    samples: list[np.ndarray]
    length: int
    start: float
    rates_hz: list[float]
    sha256s: list[str]

    @property
    def end(self) -> float:
        return self.start + self.length / self.rates_hz[0]


class Record:
    def __init__(self, reader: WaveformReader, channels: Sequence[Channel]) -> None:
        self.channels, self._reader = channels, reader
        self._pieces = list(map(reader.whole, channels))

    def cut(self, start: float, end: float, lead_s: float) -> Counts:
        """Gives the samples of `WaveformReader.read`, and raises what it does."""
        start_ns, end_ns = nanoseconds(start), nanoseconds(end)
        samples, places, sha256s, grid = [], [], [], None
        for channel, piece in zip(self.channels, self._pieces, strict=True):
            # An instrument's channels mostly start together.
            if piece and grid != (grid := piece[:2]):
                first, lead, count = extent(piece, start_ns, end_ns, lead_s)
                lead = min(lead, first)
                began = piece.time_ns(first - lead) / 1e9
                place = count, began + lead / piece.rate_hz, piece.rate_hz
            if piece and 0 <= first < first + count <= len(piece.samples):
                samples.append(piece.samples[first - lead : first + count])
                places.append(place)
                sha256s.append(channel.segments[0].file.sha256)
            else:
                _, read, began, rate_hz, core, used = self._reader.read(channel, start, end, lead_s)
                samples.append(read[: core.stop])
                places.append((core.stop - core.start, began + core.start / rate_hz, rate_hz))
                sha256s += used
        lengths, starts, rates_hz = zip(*places, strict=True)
        if (length := min(lengths)) != max(lengths):
            samples = [s[: len(s) - n + length] for s, n in zip(samples, lengths, strict=True)]
        return Counts(samples, length, starts[0], list(rates_hz), sha256s)
