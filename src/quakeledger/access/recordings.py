"""Finds what was recorded at a time, for the runs that read waveforms.

In the main process:

    recordings = Recordings(snapshot)
    instruments = recordings.instruments(start, end, at=origin_time)   # POSIX seconds; picklable
    listing = recordings.listing(start, end, at=origin_time)           # the same, cheaper to send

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
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from quakeledger.access.epochs import Epochs
from quakeledger.access.listings import Codes, ListedFile, Listing, Stream
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.schema.recordings import Channel, Instrument, Response
from quakeledger.schema.run import Input

_STREAM = "network, station, location, channel, recorded_id, units, sensitivity, header_epoch_id"
_STREAMS = f"""
    SELECT {_STREAM}, list(struct_pack(
        start := epoch(start_time), stop := epoch(end_time) + 1 / sampling_rate_hz,
        rate_hz := sampling_rate_hz, event_s := epoch(event_time), revision, sha256, format, run_id
    )) AS segments
    FROM waveforms WHERE epoch(end_time) + 1 / sampling_rate_hz > ? AND epoch(start_time) < ?
    GROUP BY ALL ORDER BY {_STREAM}
"""


class Recordings:
    """An index of one snapshot's waveforms and station metadata.

    Only waveforms that reach `between` two times are indexed, so a few events cost little.
    """

    def __init__(
        self, snapshot: Snapshot, between: tuple[float, float] = (-math.inf, math.inf)
    ) -> None:
        self.snapshot = snapshot
        self._between = between
        self._in_force: dict[int, tuple[float, float, Stream]] = {}

    @cached_property
    def epochs(self) -> Epochs:
        return Epochs(self.snapshot)

    @cached_property
    def _indexed(self) -> pa.Table:
        return self.snapshot.query(_STREAMS, [float(time) for time in self._between])

    @cached_property
    def _streams(self) -> list[dict[str, Any]]:
        return list(self._indexed.drop_columns("segments").to_pylist())

    @cached_property
    def _segments(self) -> pa.ListArray:
        return self._indexed["segments"].combine_chunks()

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        """A row for each segment, in order of stream."""
        names, counts = ("start", "stop", "rate_hz", "revision"), np.diff(self._segments.offsets)
        columns = {name: np.asarray(self._segments.values.field(name)) for name in names}
        return columns | {"stream": np.repeat(np.arange(len(counts)), counts)}

    @cached_property
    def _classes(self) -> list[tuple[np.ndarray, np.ndarray, float]]:
        """Segments of similar length, so that a day file hides no short ones: their rows in order
        of start, their starts, and the longest's length."""
        starts = self._columns["start"]
        lengths = self._columns["stop"] - starts
        sizes = np.ceil(np.log2(np.maximum(lengths, 1e-9)) / 3)
        order = np.lexsort((starts, sizes))
        edges = np.flatnonzero(np.diff(sizes[order], prepend=-np.inf, append=np.inf))
        classes = (order[first:last] for first, last in pairwise(edges if len(order) else ()))
        return [(rows, starts[rows], float(lengths[rows].max())) for rows in classes]

    def __bool__(self) -> bool:
        """Whether any waveform is indexed."""
        return bool(self._streams)

    def listing(self, start: float, end: float, at: float) -> Listing:
        """The segments with samples between two times, and the metadata in force `at` a third."""
        found = [np.empty(0, int)]
        for rows, starts, longest in self._classes:
            near = rows[slice(*np.searchsorted(starts, (start - longest, end)))]
            found.append(near[self._columns["stop"][near] > start])
        rows = np.sort(np.concatenate(found))
        *columns, numbers = (column[rows].tolist() for column in self._columns.values())
        streams = [self._stream(number, at) for number in numbers]
        return Listing(at, streams, [self._files[row] for row in rows.tolist()], *columns)

    def instruments(self, start: float, end: float, at: float | None = None) -> list[Instrument]:
        """Those of a `listing`, in order of name. By default `at` is midway."""
        return self.listing(start, end, (start + end) / 2 if at is None else at).instruments()

    def channels(self, codes: Sequence[Codes], start: float, end: float) -> list[Channel]:
        """Those of some channels, each named by its four codes, that have samples then."""
        found = dict(self.listing(start, end, start).only(codes).channels())
        return [found[key] for key in codes if key in found]

    def _stream(self, number: int, at: float) -> Stream:
        if (known := self._in_force.get(number)) and known[0] <= at < known[1]:
            return known[2]
        *codes, recorded_id, units, sensitivity, header_epoch_id = self._streams[number].values()
        since, until, epoch = self.epochs.around(codes, at, header_epoch_id)
        if units and (sensitivity is None or epoch.response is None or epoch.conflict):
            epoch = epoch._replace(response=Response.flat(units, sensitivity or 1.0), conflict=None)
        stream = Stream(number, tuple(codes), recorded_id, (units, sensitivity), epoch)
        self._in_force[number] = since, until, stream
        return stream

    @cached_property
    def _files(self) -> list[ListedFile]:
        """Each segment's. Places are those known now, so an old run finds a file that has moved."""
        store, fields = self.snapshot.store, self._segments.values
        hashes, formats, times = (
            fields.field(name).to_pylist() for name in ("sha256", "format", "event_s")
        )
        excerpts, now = defaultdict(list), self.snapshot.latest()
        sql = "FROM excerpts ORDER BY revision DESC"
        for row in () if now.is_empty("excerpts") else now.query(sql).to_pylist():
            excerpt = row["excerpt_sha256"]
            excerpts[row["sha256"]].append((str(store.object_path(excerpt)), excerpt, "miniseed"))
        rows = dict(zip(hashes, range(len(hashes)), strict=True))
        places, files = self.snapshot.locations(rows), {}
        for sha256, row in rows.items():
            copies = [(path, sha256, formats[row]) for path in places[sha256]]
            files[sha256] = sha256, times[row], copies + excerpts.get(sha256, [])
        return [files[sha256] for sha256 in hashes]

    @cached_property
    def _ingested_by(self) -> dict[str, str]:
        """Each file's run. The view shows one for a file, the last that read it."""
        fields = self._segments.values
        return dict(zip(*(fields.field(n).to_pylist() for n in ("sha256", "run_id")), strict=True))

    def parents(self, hashes: Iterable[str], epoch_ids: Iterable[str]) -> list[str]:
        """The runs that ingested these files and epochs."""
        runs = {self._ingested_by[sha256] for sha256 in hashes if sha256 in self._ingested_by}
        return sorted(runs | self.epochs.run_ids(epoch_ids))


def waveform_inputs(snapshot: Snapshot, hashes: Collection[str]) -> list[Input]:
    """These waveform files, for a run's `inputs`."""
    if not hashes:
        return []
    records = snapshot.input_records(hashes, "path", "sha256", "size_bytes", "format")
    newest = {record[1]: record for record in reversed(records)}
    return [Input("waveform", *newest[sha256]) for sha256 in sorted(newest)]
