"""The start of each event's window at its nearest stations, for judging similarity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from quakeledger.access.recordings import Recordings
from quakeledger.catalog.snapshot import listing
from quakeledger.compute.sequence.neighbours import SKETCH_BINS, sketch
from quakeledger.ingest.waveforms.samples import WaveformReader
from quakeledger.runs.checkpoints import Tables, lost_recordings
from quakeledger.runs.output import Output
from quakeledger.runs.spectral import stages
from quakeledger.runs.spectral.sequence import StoredSequence
from quakeledger.schema.recordings import UNREADABLE, Channel, Unusable
from quakeledger.schema.rejected import Rejected
from quakeledger.workers import batches

STATIONS_PER_EVENT = 4
LONGEST_S = 3.0
CHANNELS = 3


class Sketches(NamedTuple):
    """`spectra` is [record, channel, term], for these `records` of the amplitudes, in order."""

    records: np.ndarray
    spectra: np.ndarray
    length_s: float


class _Wanted(NamedTuple):
    event_id: str
    codes: tuple[str, ...]
    channels: list[Channel]
    start: float
    end: float


def _sketch_task(task: tuple[Sequence[_Wanted], float]) -> Tables:
    wanted, length_s = task
    reader, rejected = WaveformReader(), Rejected("ratio")
    spectra, hashes = np.zeros((len(wanted), CHANNELS, SKETCH_BINS), np.complex64), set()
    for row, (event_id, codes, channels, start, end) in zip(spectra, wanted, strict=True):
        hashes |= {part.file.sha256 for channel in channels for part in channel.segments}
        try:
            for n, channel in enumerate(channels[:CHANNELS]):
                window = reader.read(channel, start, end, 0.0)
                row[n] = sketch(window.samples[window.core], window.rate_hz, length_s)
        except Unusable as problem:
            row[:] = 0
            if problem.code in UNREADABLE:
                rejected.instrument(event_id, codes, problem.code, problem.reason)
    # Only shapes matter, and squared counts would overflow single precision.
    spectra /= np.maximum(np.abs(spectra).max(axis=(1, 2), keepdims=True, initial=0), 1e-30)
    return {
        "spectra": pa.table({"part": spectra.view(np.float32).ravel()}),
        "read": listing("sha256", sorted(hashes)),
        "rejections": rejected.table(),
    }


def read_sketches(
    sequence: StoredSequence, events: np.ndarray, output: Output
) -> tuple[Sketches, set[str]]:
    """Also gives the events whose files are lost."""
    amplitudes, snapshot = sequence.amplitudes, sequence.snapshot
    nearest = np.lexsort((amplitudes.travel_time_s, amplitudes.event))
    rank = np.arange(len(nearest)) - amplitudes.events.first_rows[amplitudes.event]
    records = np.sort(nearest[(rank < STATIONS_PER_EVENT) & np.isin(amplitudes.event, events)])
    windows = snapshot.query(
        "SELECT record, event_id, channels, epoch(window_start) AS start, "
        "epoch(window_end) AS stop "
        f"FROM {snapshot.relation('spectra', sequence.source)} AS s JOIN wanted USING (event_id) "
        "WHERE name = concat_ws('.', network, station, location, instrument) ORDER BY record",
        wanted=pa.table(
            {
                "record": records,
                "event_id": sequence.event_ids[amplitudes.event[records]],
                "name": np.array([".".join(site) for site in amplitudes.sites])[
                    amplitudes.site[records]
                ],
            }
        ),
    ).to_pylist()
    length_s = min(LONGEST_S, float(np.median([row["stop"] - row["start"] for row in windows])))
    recordings = Recordings(snapshot.at(sequence.source.read_revision))

    def wanted(
        record: int, event_id: str, channels: list[str], start: float, stop: float
    ) -> _Wanted:
        codes, end = amplitudes.sites[amplitudes.site[record]], min(stop, start + length_s)
        found = recordings.channels([(*codes[:3], code) for code in channels], start, end)
        return _Wanted(event_id, codes, found, start, end)

    parts = batches(windows, stages.EVENTS_PER_MEASURE * STATIONS_PER_EVENT)
    names = list(map(str, range(len(parts))))
    found, lost = [], set[str]()
    for tables in output.map(
        _sketch_task,
        names,
        lambda n: ([wanted(**row) for row in parts[n]], length_s),
        "Reading waveforms",
    ):
        output.write("rejections", tables["rejections"])
        output.waveforms.update(tables["read"][0].to_pylist())
        lost |= {event_id for event_id, _ in lost_recordings(tables["rejections"])}
        found.append(np.asarray(tables["spectra"][0]).view(np.complex64))
    return Sketches(
        records, np.concatenate(found).reshape(-1, CHANNELS, SKETCH_BINS), length_s
    ), lost
