"""The waveform formats that ObsPy reads and we do not. Its pickles are code, and never opened."""

import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from quakeledger.ingest.obspy_errors import obspy_errors
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.ingest.stations.rows import add_epoch
from quakeledger.ingest.waveforms.pieces import Piece
from quakeledger.ingest.waveforms.rows import Span, codes, look_of, waveform_row
from quakeledger.schema.errors import InputError

_TEXT = {
    "GSE2": r"(?m)^WID2 ",
    "GSE1": r"(?m)^WID1 ",
    "KNET": r"\AOrigin Time ",
    "SLIST": r"\ATIMESERIES .* SLIST,",
    "TSPAIR": r"\ATIMESERIES .* TSPAIR,",
    "SH_ASC": r"\ADELTA: ",
    "PDAS": r"\ADATASET ",
}
# Those with the surest signatures first.
_BINARY = ["SEISAN", "KINEMETRICS_EVT", "SEG2", "Y", "GCF", "REFTEK130", "AH", "DMX", "RG16"]
_BINARY += ["SEGY", "SU", "WIN"]
# Pictures, documents and numerical archives, which need not cost the import of ObsPy.
_NO_WAVEFORMS = (b"\x89PNG", b"\xff\xd8", b"%PDF", b"PK\x03", b"PAR1", b"\xd0\xcf", b"\x89HDF")
_KNET_CHANNELS = {"NS": "HNN", "EW": "HNE", "UD": "HNZ"}


@cache
def _plugin(name: str, function: str) -> Any:
    from obspy.core.util.misc import buffered_load_entry_point

    return buffered_load_entry_point("obspy", f"obspy.plugin.waveform.{name}", function)


@contextmanager
def _as_file(content: bytes) -> Iterator[str]:
    """Several of the readers take only a path."""
    with tempfile.TemporaryDirectory(prefix="quakeledger-") as folder:
        (path := Path(folder, "waveforms")).write_bytes(content)
        yield str(path)


@lru_cache(maxsize=1)
def _name_of(source: InputFile) -> str | None:
    if name := next((name for name, sign in _TEXT.items() if re.search(sign, source.head)), None):
        return name
    if "\0" not in source.head or source.content.startswith(_NO_WAVEFORMS):
        return None
    with _as_file(source.content) as path:
        for name in _BINARY:
            with suppress(ValueError), obspy_errors(name):
                # WIN has no signature, so its check passes on much that is not.
                if _plugin(name, "isFormat")(path) and (
                    name != "WIN" or _traces(name, source.content)
                ):
                    return name
    return None


def _traces(name: str, content: bytes) -> list[tuple[str, Piece, Any]]:
    """Each with its recorded ID and ObsPy's header."""
    with _as_file(content) as path, obspy_errors(f"whole {name}"):
        stream = _plugin(name, "readFormat")(path)
    found = []
    for number, trace in enumerate(stream.split(), 1):
        stats, samples = trace.stats, np.asarray(trace.data)
        parts = [stats.network, stats.station or f"{number}", stats.location, stats.channel]
        if name == "KNET":  # a digit tells KiK-net's borehole (1) from its surface (2)
            parts[2:] = stats.channel[2:], _KNET_CHANNELS.get(stats.channel[:2], stats.channel)
        recorded_id = ".".join(str(part).strip("\0 ").replace(".", "_") for part in parts)
        if len(samples) and stats.sampling_rate > 0 and samples.dtype.kind in "iuf":
            exact = np.int32 if np.can_cast(samples.dtype, np.int32) else np.float64
            piece = Piece(stats.starttime.ns, stats.sampling_rate, samples.astype(exact))
            found.append((recorded_id, piece, stats))
    return found


def decode(name: str, content: bytes) -> dict[str, list[Piece]]:
    pieces = defaultdict(list)
    for recorded_id, piece, _ in _traces(name, content):
        pieces[recorded_id].append(piece)
    return pieces


def _read(name: str, source: InputFile) -> Reading:
    reading = Reading()
    for recorded_id, piece, stats in _traces(name, source.content):
        span = Span.of(recorded_id, piece)
        reading.add("waveforms", waveform_row(source, name.lower(), span, look_of(piece.samples)))
        if name == "KNET":
            place = {"latitude": stats.knet.stla, "longitude": stats.knet.stlo}
            gain = {"sensitivity": 1 / stats.calib, "sensitivity_units": "M/S**2"}
            values = place | gain | {"elevation_m": stats.knet.stel, "from_header": True}
            add_epoch(reading, source, codes(recorded_id) | values, [])
    if not reading.rows:
        raise InputError(f"{source.path} is {name}, but holds no samples. Leave it out.")
    return reading


def _format(name: str) -> Format:
    return Format(name.lower(), "waveform", lambda s: _name_of(s) == name, partial(_read, name))


FORMATS = tuple(map(_format, (*_TEXT, *_BINARY)))
DECODERS = {name.lower(): partial(decode, name) for name in (*_TEXT, *_BINARY)}
