"""Finds what was recorded at a time, for the runs that read waveforms.

In the main process:

    recordings = Recordings(snapshot)
    instruments = recordings.instruments(start, end, at=origin_time)   # POSIX seconds; picklable

In a worker, which needs no store:

    reader = WaveformReader()                               # ingest.waveforms.samples; one a batch
    try:
        for channel in instrument.channels:
            window = reader.read(channel, start, end, pad_s=2)
            check_counts(window)                            # compute.traces: clipped, dead_channel
            counts_per_metre = displacement_response(channel.response, frequency_hz)
        matrix = rotation(instrument.channels, "ZRT", back_azimuth_deg)    # compute.traces
    except Unusable as problem:                             # schema.recordings
        reject(problem.channel, problem.code, problem.reason)

"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa

from quakeledger.access.epochs import Epochs
from quakeledger.catalog.snapshot import Snapshot, listing
from quakeledger.schema.recordings import (
    Channel,
    Copy,
    Instrument,
    Response,
    Segment,
    WaveformFile,
)
from quakeledger.schema.rows import grouped
from quakeledger.schema.run import Input

Codes = tuple[str, ...]
# A header and a bulletin give one event origin times within this.
SAME_EVENT_S = 30

# Segments are searched in classes of similar length, so a day file hides no short ones.
_SEGMENTS = """
    SELECT epoch(start_time) AS start, epoch(end_time) + 1 / sampling_rate_hz AS stop,
           sampling_rate_hz AS rate_hz, ceil(log2(stop - start) / 3) AS length_class,
           dense_rank() OVER (ORDER BY sha256) - 1 AS file,
           dense_rank() OVER (ORDER BY {stream}) - 1 AS stream, revision
    FROM indexed ORDER BY length_class, start
"""
_STREAM = "network, station, location, channel, recorded_id, units, sensitivity, header_epoch_id"


class Recordings:
    """An index of one snapshot's waveforms and station metadata.

    Only waveforms that reach `between` two times are indexed, so a few events cost little.
    """

    def __init__(
        self, snapshot: Snapshot, between: tuple[float, float] = (-math.inf, math.inf)
    ) -> None:
        self.snapshot = snapshot
        self._between = between

    @cached_property
    def _indexed(self) -> pa.Table:
        return self.snapshot.query(
            "FROM waveforms WHERE epoch(end_time) + 1 / sampling_rate_hz > ? "
            "AND epoch(start_time) < ?",
            [float(time) for time in self._between],
        )

    def _query(self, sql: str) -> pa.Table:
        return self.snapshot.query(sql, indexed=self._indexed)

    @cached_property
    def epochs(self) -> Epochs:
        return Epochs(self.snapshot)

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        segments = self._query(_SEGMENTS.format(stream=_STREAM))
        return {name: np.asarray(segments[name]) for name in segments.column_names}

    @cached_property
    def _classes(self) -> list[tuple[int, int, float]]:
        """Where each class of length starts and ends among the segments, and its longest."""
        _, firsts = np.unique(self._columns["length_class"], return_index=True)
        lengths = self._columns["stop"] - self._columns["start"]
        edges = pairwise([*firsts.tolist(), len(lengths)])
        return [(first, last, float(lengths[first:last].max())) for first, last in edges]

    @cached_property
    def _streams(self) -> list[dict[str, Any]]:
        sql = f"SELECT DISTINCT {_STREAM} FROM indexed ORDER BY {_STREAM}"
        return self._query(sql).to_pylist()

    @cached_property
    def _file_rows(self) -> list[dict[str, Any]]:
        sql = "SELECT DISTINCT sha256, format, run_id, epoch(event_time) AS event_s FROM indexed"
        sql += " ORDER BY sha256"
        return self._query(sql).to_pylist()

    def __bool__(self) -> bool:
        """Whether any waveform is indexed."""
        return bool(self._file_rows)

    def instruments(self, start: float, end: float, at: float | None = None) -> list[Instrument]:
        """Those with samples between two times, in order of name.

        Their metadata is that in force at the time `at`, by default midway.
        """
        at = (start + end) / 2 if at is None else at
        by_channel = defaultdict(list)
        for key, revision, number, segment in self._segments(start, end):
            by_channel[key].append((revision, number, segment))
        by_instrument = defaultdict(list)
        for key, parts in sorted(by_channel.items()):
            by_instrument[*key[:3], key[3][:-1]].append(self._channel(key, parts, at))
        found = [_instrument(key, channels) for key, channels in by_instrument.items()]
        return found if all(instrument.code for instrument in found) else _joined(found)

    def channels(self, codes: Sequence[Codes], start: float, end: float) -> list[Channel]:
        """Those of some channels, each named by its four codes, that have samples then."""
        found = grouped(self._segments(start, end), itemgetter(0))
        return [
            self._channel(key, [part[1:] for part in found[key]], start)
            for key in codes
            if key in found
        ]

    def _segments(self, start: float, end: float) -> Iterator[tuple[Codes, int, int, Segment]]:
        """Each one's four codes, the revision that stored it, and the number of its stream."""
        found = self._overlapping(start, end)
        names = ("start", "stop", "rate_hz", "file", "stream", "revision")
        for first, stop, rate_hz, file, number, revision in zip(
            *(self._columns[name][found].tolist() for name in names), strict=True
        ):
            stream = self._streams[number]
            key = stream["network"], stream["station"], stream["location"], stream["channel"]
            segment = Segment(first, stop, rate_hz, stream["recorded_id"], self._files[file])
            yield key, revision, number, segment

    def _overlapping(self, start: float, end: float) -> np.ndarray:
        starts, stops = self._columns["start"], self._columns["stop"]
        found = [np.empty(0, int)]
        for first, last, longest in self._classes:
            low, high = first + np.searchsorted(starts[first:last], (start - longest, end))
            found.append(low + np.flatnonzero(stops[low:high] > start))
        return np.concatenate(found)

    def _channel(self, key: Codes, parts: list[tuple[int, int, Segment]], at: float) -> Channel:
        """Samples in different units are never joined: those ingested last are used."""
        stream, segments = self._streams[parts[0][1]], [parts[0][2]]
        if len(parts) > 1:
            parts = self._own(parts, at)
            stream = self._streams[max(parts)[1]]
            segments = sorted(
                segment
                for _, number, segment in parts
                if _scale(self._streams[number]) == _scale(stream)
            )
        epoch = self.epochs.at(key, at, stream["header_epoch_id"])
        units, sensitivity = _scale(stream)
        if units and (sensitivity is None or epoch.response is None or epoch.conflict):
            epoch = epoch._replace(response=Response.flat(units, sensitivity or 1.0), conflict=None)
        return Channel(key[3], epoch, tuple(segments))

    def _own(
        self, parts: list[tuple[int, int, Segment]], at: float
    ) -> list[tuple[int, int, Segment]]:
        """Where a file was cut for this event, those cut for others are passed over."""
        times = [self._cut_for.get(part[2].file.sha256) for part in parts]
        apart = [math.nan if time is None else abs(time - at) for time in times]
        nearest = min((gap for gap in apart if gap < SAME_EVENT_S), default=math.inf)
        return [part for part, gap in zip(parts, apart, strict=True) if not gap > nearest + 1]

    @cached_property
    def _cut_for(self) -> dict[str, float | None]:
        return {row["sha256"]: row["event_s"] for row in self._file_rows}

    @cached_property
    def _files(self) -> list[WaveformFile]:
        """Places are those known now, so that an old run finds a file that has moved since."""
        store = self.snapshot.store
        excerpts = defaultdict(list)
        for row in self.snapshot.latest().query("FROM excerpts ORDER BY revision DESC").to_pylist():
            excerpts[row["sha256"]].append(row["excerpt_sha256"])
        places = self.snapshot.locations([row["sha256"] for row in self._file_rows])
        files = []
        for row in self._file_rows:
            sha256 = row["sha256"]
            copies = [Copy(path, sha256, row["format"]) for path in places[sha256]]
            copies += [
                Copy(str(store.object_path(excerpt)), excerpt, "miniseed")
                for excerpt in excerpts[sha256]
            ]
            files.append(WaveformFile(sha256, tuple(copies)))
        return files

    def parents(self, hashes: Iterable[str], epoch_ids: Iterable[str]) -> list[str]:
        """The runs that ingested these files and epochs."""
        wanted = set(hashes)
        runs = {row["run_id"] for row in self._file_rows if row["sha256"] in wanted}
        return sorted(runs | self.epochs.run_ids(epoch_ids))


def waveform_inputs(snapshot: Snapshot, hashes: Collection[str]) -> list[Input]:
    """These waveform files, for a run's `inputs`."""
    if not hashes:
        return []
    newest = snapshot.query(
        "SELECT DISTINCT ON (sha256) path, sha256, size_bytes, format FROM inputs_history "
        "SEMI JOIN wanted USING (sha256) ORDER BY sha256, revision DESC, path",
        wanted=listing("sha256", hashes),
    )
    return [Input("waveform", *row) for row in zip(*newest.to_pydict().values(), strict=True)]


def _scale(stream: dict[str, Any]) -> tuple[str | None, float | None]:
    return stream["units"], stream["sensitivity"]


def _joined(instruments: list[Instrument]) -> list[Instrument]:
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


def _instrument(key: Codes, channels: list[Channel]) -> Instrument:
    epochs = [channel.epoch for channel in channels]
    site = next((epoch for epoch in epochs if epoch.latitude is not None), epochs[0])
    network, station, location, code = key
    position = site.latitude, site.longitude, site.elevation_m
    return Instrument(network, station, location, code, tuple(channels), *position)
