"""Windows of all of an instrument's channels, with no copy of the samples where they are sound."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quakeledger.ingest.waveforms.pieces import extent, nanoseconds
from quakeledger.ingest.waveforms.samples import WaveformReader
from quakeledger.schema.recordings import Channel


@dataclass(slots=True)
class Counts:
    """Each channel's samples end with the window's `length`, and may start earlier.

    They may be shared, and keep their type. `start` is the window's, in the first channel.
    `rates_hz` has the first channel's rate, and any that may differ from it.
    """

    samples: list[np.ndarray]
    length: int
    start: float
    rates_hz: list[float]

    @property
    def end(self) -> float:
        return self.start + self.length / self.rates_hz[0]


class Record:
    """`used` gathers the hashes of the files that gave samples, and `asked` of all those tried."""

    def __init__(
        self, reader: WaveformReader, channels: Sequence[Channel], asked: set[str]
    ) -> None:
        self._channels, self._reader, self._asked = channels, reader, asked
        self._pieces = reader.whole(channels)
        self.used: set[str] = set()

    def cut(self, start: float, end: float, lead_s: float) -> Counts:
        """Gives the samples of `WaveformReader.read`, and raises what it does."""
        return self._sliced(start, end, lead_s) or self._joined(start, end, lead_s)

    def _sliced(self, start: float, end: float, lead_s: float) -> Counts | None:
        if not self._pieces:
            return None
        start_ns, piece, samples = nanoseconds(start), self._pieces[0], []
        leading, lead, count = extent(piece, start_ns, nanoseconds(end), lead_s)
        piece_ns, rate_hz, _ = piece
        for each in self._pieces:
            first = leading if each.start_ns == piece_ns else each.nearest(start_ns)
            if not 0 <= first < first + count <= len(each.samples):
                return None
            samples.append(each.samples[first - lead if first > lead else 0 : first + count])
        if not self.used:
            self.used = {channel.segments[0].file.sha256 for channel in self._channels}
            self._asked |= self.used
        lead = min(lead, leading)
        began = piece.time_ns(leading - lead) / 1e9 + lead / rate_hz
        return Counts(samples, count, began, [rate_hz])

    def _joined(self, start: float, end: float, lead_s: float) -> Counts:
        self._asked.update(
            part.file.sha256
            for channel in self._channels
            for part in channel.segments
            if part.start < end and part.end > start - lead_s
        )
        windows = [self._reader.read(channel, start, end, lead_s) for channel in self._channels]
        self.used.update(*(window.sha256s for window in windows))
        length = min(window.core.stop - window.core.start for window in windows)
        samples = [window.samples[: window.core.start + length] for window in windows]
        began = windows[0].start + windows[0].core.start / windows[0].rate_hz
        return Counts(samples, length, began, [window.rate_hz for window in windows])
