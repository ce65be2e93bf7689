"""miniSEED 2 and 3, and the data records of full SEED, through libmseed."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pymseed
from pymseed import DataEncoding, MiniSEEDError, clibmseed, ffi

from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.ingest.waveforms import old_miniseed
from quakeledger.ingest.waveforms.pieces import Piece
from quakeledger.ingest.waveforms.rows import Look, Span, look_of, waveform_row
from quakeledger.schema.errors import InputError

NAME = "miniseed"
BLOCK_BYTES = 2**16
_RECORD_START = re.compile(rb"[\d \0]{6}[DRQM][ \0]|MS\x03")
_FLOAT_ENCODINGS = (DataEncoding.FLOAT32, DataEncoding.FLOAT64)
_PACKING = {
    "i": ("i", DataEncoding.INT32),
    "f": ("f", DataEncoding.FLOAT32),
    "d": ("d", DataEncoding.FLOAT64),
}
_TYPES = {letter.encode(): np.dtype(letter) for letter in _PACKING}
_FREE = clibmseed.libmseed_memory.free
_UNREADABLE = (MiniSEEDError, UnicodeError)
# libmseed decodes a record that fails its own checksum, and only warns.
_DAMAGE = re.compile("integrity check|CRC", re.IGNORECASE)

# By default libmseed maps a mebibyte for every segment, which doubles the cost of a short one.
pymseed.set_prealloc_block_size(0)


class Block(NamedTuple):
    """Whole records between two offsets of a file, and the times that they cover."""

    first: int
    last: int
    start_ns: int
    end_ns: int


def recognises(source: InputFile) -> bool:
    return bool(_RECORD_START.match(source.content)) and _Records(source.content).length(0) >= 0


def first_record(content: bytes) -> int | None:
    """The offset of the first data record, which in full SEED follows the control headers."""
    return next(_Records(content).block_starts(), None)


def read(source: InputFile) -> Reading:
    """List the segments from the records' headers, without decoding a sample."""
    reading = Reading()
    spans, unread = _spans(source.content)
    if not spans and unread:
        return _read_old(source)
    if not spans:
        raise InputError(
            f"{source.path} is miniSEED, but holds only logs or empty records. Leave it out."
        )
    if unread:
        reading.leave_out(
            source.path,
            "truncated",
            f"{unread} bytes are cut short or damaged; the whole records were kept",
        )
    look = _look(source.content)
    reading.add("waveforms", *(waveform_row(source, NAME, span, look) for span in spans))
    return reading


def _look(content: bytes) -> Look:
    """Judged by the first record."""
    first = next(_Records(content).sound(decode=False), None)
    if first is None or pymseed.MS3Record.parse(first).encoding not in _FLOAT_ENCODINGS:
        return Look.COUNTS
    looks = [look_of(piece.samples) for pieces in decode(first).values() for piece in pieces]
    return Look.MOTION if Look.MOTION in looks else Look.EITHER


def _read_old(source: InputFile) -> Reading:
    rows = [
        waveform_row(source, old_miniseed.NAME, Span.of(name, piece), look_of(piece.samples))
        for name, pieces in old_miniseed.decode(source.content).items()
        for piece in pieces
    ]
    if not rows:
        raise InputError(
            f"{source.path} holds no whole miniSEED record with samples: it is cut short or "
            "damaged. Copy or download it again."
        )
    return Reading(rows={"waveforms": rows})


def _spans(content: bytes) -> tuple[list[Span], int]:
    """The segments, and the number of bytes that belong to no sound record."""
    records = _Records(content)
    if records.ends_whole():
        try:
            return _list_spans(content), 0
        except _UNREADABLE:
            pass
    sound = b"".join(records.sound(decode=False))
    return _list_spans(sound), len(content) - len(sound) - records.filler_bytes


def _list_spans(content: bytes) -> list[Span]:
    return [
        Span(name, part.starttime, part.endtime, part.samprate, part.samplecnt)
        for name, part in _segments(content, decode=False)
        if part.samprate > 0 and part.samplecnt > 0
    ]


def _segments(
    content: bytes, decode: bool, until_ns: int | None = None
) -> Iterator[tuple[str, Any]]:
    """libmseed's structures, freed when the loop ends. pymseed's cost as much as decoding."""
    flags = clibmseed.MSF_VALIDATECRC | clibmseed.MSF_UNPACKDATA * decode
    traces = ffi.new("MS3TraceList **", clibmseed.mstl3_init(ffi.NULL))
    chosen = ffi.new("MS3Selections **")
    if until_ns is not None:
        clibmseed.ms3_addselect(chosen, b"*", clibmseed.NSTUNSET, until_ns, 0)
    pymseed.configure_logging()  # each thread has its own list of complaints
    pymseed.clear_error_messages()
    try:
        buffer = ffi.from_buffer(content)
        status = clibmseed.mstl3_readbuffer_selection(
            traces, buffer, len(content), decode, flags, ffi.NULL, chosen[0], 0
        )
        if status < 0:
            raise MiniSEEDError(status, "The records cannot be read")
        trace = traces[0].traces.next[0]
        while trace:
            name, part = _recorded_id(ffi.string(trace.sid)), trace.first
            while part:
                yield name, part
                part = part.next
            trace = trace.next[0]
    finally:
        clibmseed.mstl3_free(traces, 1)
        clibmseed.ms3_freeselections(chosen[0])


@cache
def _recorded_id(stored: bytes) -> str:
    source_id = stored.decode()
    try:
        return ".".join(code.strip().replace(".", "_") for code in pymseed.sourceid2nslc(source_id))
    except ValueError:
        return source_id if source_id.count(".") == 3 else f".{source_id.replace('.', '_')}.."


def decode(content: bytes, until_ns: int | None = None) -> dict[str, list[Piece]]:
    """Samples by recorded ID. A damaged record is left out, and so shows as a gap.

    Records that start after `until_ns` may be left out too.
    """
    try:
        pieces = _decode(content, until_ns)
        if not any(map(_DAMAGE.search, pymseed.get_error_messages())):
            return pieces
    except _UNREADABLE:
        pass
    pieces = defaultdict(list)
    for record in _Records(content).sound(decode=True):
        for name, parts in _decode(record).items():
            pieces[name] += parts
    return pieces


def _decode(content: bytes, until_ns: int | None = None) -> dict[str, list[Piece]]:
    pieces = defaultdict(list)
    for name, part in _segments(content, True, until_ns):
        rate_hz, count = part.samprate, part.numsamples
        if rate_hz > 0 and count > 0 and (kind := _TYPES.get(part.sampletype)):
            # The array takes the samples over from libmseed, and frees them in its turn.
            owned, part.datasamples = ffi.gc(part.datasamples, _FREE), ffi.NULL
            samples = np.frombuffer(ffi.buffer(owned, count * kind.itemsize), kind)
            pieces[name].append(Piece(part.starttime, rate_hz, samples))
    return pieces


def index_blocks(content: bytes) -> dict[str, list[Block]]:
    """By recorded ID, the blocks that hold its samples, so that a window needs only a few."""
    blocks = defaultdict(list)
    for first, last in pairwise([*_Records(content).block_starts(), len(content)]):
        for span in _spans(content[first:last])[0]:
            end_ns = span.end_ns + round(1e9 / span.rate_hz)
            blocks[span.recorded_id].append(Block(first, last, span.start_ns, end_ns))
    return blocks


def encode(pieces: Iterable[tuple[str, Piece]]) -> bytes:
    """miniSEED 3 from which `decode` gives back exactly these pieces."""
    records: list[bytes] = []
    for number, (recorded_id, piece) in enumerate(pieces):
        sample_type, encoding = _PACKING[piece.samples.dtype.char]
        record = pymseed.MS3Record(reclen=BLOCK_BYTES, encoding=encoding)
        record.formatversion = 3
        record.sourceid = recorded_id
        record.starttime = piece.start_ns
        record.samprate = piece.rate_hz
        # Differing versions keep neighbours from being merged onto one another's clock.
        record.pubversion = number % 255 + 1
        native = np.ascontiguousarray(piece.samples, piece.samples.dtype.newbyteorder("="))
        records += record.generate(native, sample_type)
    return b"".join(records)


class _Records:
    """Finds where records start, in content that may be cut short or hold other things."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        self.filler_bytes = 0
        self._pointer = ffi.from_buffer(content)
        self._version = ffi.new("uint8_t *")

    def length(self, offset: int) -> int:
        """Of the record at an offset; 0 if it cannot be told, negative if there is none."""
        remaining = len(self.content) - offset
        return int(clibmseed.ms3_detect(self._pointer + offset, remaining, self._version))

    def ends_whole(self) -> bool:
        length = self.length(0)
        size = len(self.content)
        return length > 0 and size % length == 0 and self.length(size - length) == length

    def _next_start(self, offset: int) -> int:
        while match := _RECORD_START.search(self.content, offset):
            if self.length(match.start()) > 0:
                return match.start()
            offset = match.start() + 1
        return len(self.content)

    def block_starts(self) -> Iterator[int]:
        offset = self._next_start(0)
        while offset < len(self.content):
            yield offset
            offset = self._next_start(offset + BLOCK_BYTES)

    def sound(self, decode: bool) -> Iterator[bytes]:
        """The records that libmseed accepts. SEED's control headers and padding are filler."""
        offset = 0
        while offset < len(self.content):
            start = self._next_start(offset)
            if re.match(rb"\d{6}[VAST ]|\0*\Z", self.content[offset:start]):
                self.filler_bytes += start - offset
            if start == len(self.content):
                return
            record = self.content[start : start + self.length(start)]
            # A record cut short may be followed by whole ones, as in files joined together.
            is_sound = len(record) == self.length(start) and _parses(record, decode)
            if is_sound:
                yield record
            offset = start + (len(record) if is_sound else 1)


def _parses(record: bytes, decode: bool) -> bool:
    pymseed.clear_error_messages()
    try:
        _ = pymseed.MS3Record.parse(record, unpack_data=decode).sourceid
        return not any(map(_DAMAGE.search, pymseed.get_error_messages()))
    except _UNREADABLE:
        return False


FORMAT = Format(NAME, "waveform", recognises, read)
