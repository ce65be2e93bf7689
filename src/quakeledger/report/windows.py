"""Reads again the samples behind stored spectra."""

from quakeledger.access.recordings import Recordings
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.ingest.waveforms.samples import WaveformReader
from quakeledger.schema.recordings import Unusable, Window
from quakeledger.schema.rows import Row


def instrument_id(row: Row) -> str:
    return ".".join(row[code] for code in ("network", "station", "location", "instrument"))


class WindowReader:
    """For rows of `spectra` between two POSIX times. Only the files that the run read will do."""

    def __init__(self, snapshot: Snapshot, start: float, end: float) -> None:
        self._reader = WaveformReader()
        self._channels = {
            (instrument.name, channel.code): channel
            for instrument in Recordings(snapshot).instruments(start, end)
            for channel in instrument.channels
        }

    def read(self, spectrum: Row, code: str, which: str, pad_s: float = 0.0) -> Window:
        """`which` is "window" for the signal, or "noise". Raises Unusable."""
        if (channel := self._channels.get((instrument_id(spectrum), code))) is None:
            raise Unusable("no_data", "they have been ingested again under other codes")
        start, end = (spectrum[f"{which}_{name}"].timestamp() for name in ("start", "end"))
        window = self._reader.read(channel, start, end, pad_s)
        if not set(window.sha256s) & set(spectrum["waveform_sha256s"]):
            raise Unusable("file_changed", "other files have replaced those that the run read")
        return window
