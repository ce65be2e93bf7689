"""ASDF: waveforms in HDF5, with the StationXML and QuakeML that it holds."""

import io
from collections import defaultdict
from typing import Any

from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.ingest.waveforms.pieces import Piece
from quakeledger.ingest.waveforms.rows import Span, look_of, waveform_row
from quakeledger.schema.errors import InputError

NAME = "asdf"
RAW = "raw_recording"


def _open(content: bytes) -> Any:
    try:
        import h5py
    except ImportError:
        raise InputError("Reading ASDF needs h5py: pip install 'quakeledger[asdf]'") from None
    return h5py.File(io.BytesIO(content))


def _inside(group: Any) -> dict[str, Any]:
    """Its members, but for links to other files."""
    kinds = {name: type(group.get(name, getlink=True)).__name__ for name in group}
    found = {name: group[name] for name, kind in kinds.items() if kind == "HardLink"}
    return {name: item for name, item in found.items() if not getattr(item, "external", None)}


def _stations(file: Any) -> list[dict[str, Any]]:
    return list(map(_inside, _inside(_inside(file).get("Waveforms", {})).values()))


def decode(content: bytes) -> dict[str, list[Piece]]:
    """Of several tags only the raw one is read, since the others are the same waves again."""
    with _open(content) as file:
        traces = {n: t for group in _stations(file) for n, t in group.items() if "__" in n}
        tags = {name.split("__", 3)[-1] for name in traces}
        if len(tags) > 1 and RAW not in tags:
            raise ValueError(f"it has several tags, and none is {RAW}")
        pieces = defaultdict(list)
        for name, trace in traces.items():
            if len(trace) and (len(tags) == 1 or name.endswith(f"__{RAW}")):
                start_ns, rate_hz = (
                    int(trace.attrs["starttime"]),
                    float(trace.attrs["sampling_rate"]),
                )
                pieces[name.partition("__")[0]].append(
                    Piece(start_ns, rate_hz, trace[()].astype(float))
                )
        return pieces


def read(source: InputFile) -> Reading:
    from quakeledger.ingest.events import quakeml
    from quakeledger.ingest.stations import stationxml

    reading = Reading()
    for name, pieces in decode(source.content).items():
        for piece in pieces:
            row = waveform_row(source, NAME, Span.of(name, piece), look_of(piece.samples))
            reading.add("waveforms", row)
    with _open(source.content) as file:
        held = [(stationxml, group.get("StationXML")) for group in _stations(file)]
        for reader, data in (*held, (quakeml, _inside(file).get("QuakeML"))):
            if data is not None and (xml := data[()].tobytes().strip(b"\0 \n")):
                inner = InputFile(source.path, xml)
                vars(inner)["sha256"] = source.sha256  # rows cite the file that was given
                part = reader.read(inner)
                reading.reports += part.reports
                reading.warnings += part.warnings
                for table, rows in part.rows.items():
                    reading.add(table, *rows)
    return reading


FORMAT = Format(
    NAME,
    "waveform",
    lambda source: source.content.startswith(b"\x89HDF") and b"file_format" in source.content,
    read,
)
