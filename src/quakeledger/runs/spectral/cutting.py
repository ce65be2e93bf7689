"""Reads and checks one instrument's signal and noise windows."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from quakeledger.compute.spectral.transform import Band, Cut
from quakeledger.compute.traces import check_counts, check_same_rate, may_be_flawed
from quakeledger.ingest.waveforms.records import Counts, Record
from quakeledger.ingest.waveforms.samples import CACHE_BYTES, WaveformReader
from quakeledger.runs.spectral.paths import Path
from quakeledger.runs.spectral.placing import Placed, Placer, Rig, noise_span
from quakeledger.schema.recordings import Unusable, Window
from quakeledger.schema.spectral_method import SpectralMethod
from quakeledger.workers import batches

ROUND_EVENTS = 25
# The reader must still hold a round's samples when its noise is cut.
ROUND_BYTES = CACHE_BYTES * 3 // 4
SIGNALS_PER_SCREEN = 128

Problems = list[tuple[Path, Unusable]]


@dataclass(slots=True)
class Cuts:
    """`times` are where the signal window starts and ends, and then the noise window.

    `noise_scale` is the signal window's length over the other's.
    """

    path: Path
    rig: Rig
    band: Band
    times: tuple[float, float, float, float]
    noise_scale: float
    sha256s: list[str]


@dataclass(slots=True)
class _Signal:
    placed: Placed
    record: Record
    counts: Counts
    is_flawed: bool = False


class Cutter:
    """For one batch. `cuts` and `problems` gather its records, and `read` each event's files.

    Each step is taken for many events before the next, so that its code stays in the CPU's cache.
    """

    def __init__(self, method: SpectralMethod, reader: WaveformReader) -> None:
        self._method, self._reader, self._placer = method, reader, Placer(method)
        self.cuts: list[Cuts] = []
        self.problems: Problems = []
        self.read: dict[str, set[str]] = defaultdict(set)

    def windows(self, events: Iterable[Sequence[Path]]) -> Iterator[list[Cut]]:
        """By event, the signal and then the noise of each record that is added to `cuts`."""
        waiting = deque(filter(None, map(self._place, events)))
        while waiting:
            yield from self._round(waiting)

    def _round(self, waiting: deque[list[Placed]]) -> list[list[Cut]]:
        """Takes as many events as may be held at once, since windows hold their files' samples."""
        self._reader.forget_before(waiting[0][0].path.event.time)
        events: list[list[_Signal]] = []
        while waiting and len(events) < ROUND_EVENTS:
            events.append(self._signals(waiting.popleft()))
            if self._reader.held_bytes * (1 + 1 / len(events)) > ROUND_BYTES:
                break
        for signals in batches(list(chain(*events)), SIGNALS_PER_SCREEN):
            self._find_flaws(signals)
        return list(map(self._sound_windows, events))

    def _place(self, paths: Sequence[Path]) -> list[Placed]:
        placed = []
        for path in paths:
            try:
                placed.append(self._placer.place(path))
            except Unusable as problem:
                self._reject(path, problem)
        return placed

    def _signals(self, event: Sequence[Placed]) -> list[_Signal]:
        signals, asked = [], self.read[event[0].path.event.event_id]
        for placed in event:
            record = Record(self._reader, placed.channels, asked)
            try:
                signals.append(_Signal(placed, record, record.cut(*placed.signal, placed.lead_s)))
            except Unusable as problem:
                self._reject(placed.path, problem)
        return signals

    def _find_flaws(self, signals: Sequence[_Signal]) -> None:
        windows = [own[-each.counts.length :] for each in signals for own in each.counts.samples]
        owners = [(each, code) for each in signals for code in each.placed.rig.codes]
        for row in np.flatnonzero(may_be_flawed(windows)).tolist():
            signal, code = owners[row]
            window = Window(code, windows[row].astype(float), 0.0, 1.0, slice(None), ())
            try:
                check_counts(window, reject_clipped=self._method.spectrum.reject_clipped)
            except Unusable as flaw:
                if not signal.is_flawed:
                    self._reject(signal.placed.path, flaw)
                signal.is_flawed = True

    def _sound_windows(self, signals: Sequence[_Signal]) -> list[Cut]:
        windows: list[Cut] = []
        for signal in signals:
            try:
                windows += () if signal.is_flawed else self._with_noise(signal)
            except Unusable as problem:
                self._reject(signal.placed.path, problem)
        return windows

    def _reject(self, path: Path, problem: Unusable) -> None:
        """Keeps a copy, since a traceback would hold on to the round's samples."""
        self.problems.append((path, Unusable(*problem.args)))

    def _with_noise(self, begun: _Signal) -> tuple[Cut, Cut]:
        placed, record, signal = begun.placed, begun.record, begun.counts
        path, rig, band = placed.path, placed.rig, placed.band
        noise = record.cut(*noise_span(path, placed.channels, band.rate_hz), placed.lead_s)
        check_same_rate(signal.rates_hz + noise.rates_hz)
        if abs(signal.rates_hz[0] / band.rate_hz - 1) > 1e-6:  # the rate changed before the event
            band = self._placer.band(path, signal.rates_hz[0], rig)
        arrival = round((path.arrival - path.start) * band.rate_hz)
        quiet = arrival if arrival >= 0 else signal.length
        times = signal.start, signal.end, noise.start, noise.end
        scale = signal.length / noise.length
        self.cuts.append(Cuts(path, rig, band, times, scale, sorted(record.used)))
        return (
            Cut(band, signal.samples, signal.length, rig.responses, rig.rotation, quiet),
            Cut(band, noise.samples, noise.length, rig.responses, rig.rotation, noise.length),
        )
