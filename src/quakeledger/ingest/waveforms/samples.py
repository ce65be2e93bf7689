"""Reads windows from waveform files, never from one whose hash has changed."""

import hashlib
import math
import os
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quakeledger.ingest.gathering import signature
from quakeledger.ingest.waveforms import asdf, miniseed, old_miniseed, others, sac
from quakeledger.ingest.waveforms.pieces import Piece, join, nanoseconds
from quakeledger.schema.recordings import Channel, Copy, Response, Unusable, WaveformFile, Window

# Larger miniSEED files are hashed and indexed once per process, then decoded by the block.
WHOLE_FILE_BYTES = 2**21
CACHE_BYTES = 32 * 2**20
# Beyond any displacement, velocity or acceleration yet recorded, peak to peak in SI units.
LARGEST_MOTION = 100
DECODERS = {module.NAME: module.decode for module in (miniseed, old_miniseed, sac, asdf)}
DECODERS |= others.DECODERS

Decoded = dict[str, list[Piece]]
# By file, each recorded ID and span of time (in nanoseconds) that was asked of it.
Reads = dict[WaveformFile, list[tuple[str, int, int]]]
WATCHED: ContextVar[Reads | None] = ContextVar("watched", default=None)


class _Indexed(NamedTuple):
    copy: Copy
    verified: tuple[int, ...]
    blocks: dict[str, list[miniseed.Block]]


class WaveformReader:
    """Use one for a batch of events: it decodes each file, or block of a long one, once.

    `until` promises, for some files by hash, a time after which no sample will be asked for.
    """

    def __init__(self, until: Mapping[str, float] | None = None) -> None:
        self._until = until or {}
        self._decoded: OrderedDict[tuple[str, int | None], Decoded] = OrderedDict()
        self.held_bytes = 0
        self._indexed: dict[str, _Indexed] = {}
        self._unavailable: dict[str, Unusable] = {}

    def read(self, channel: Channel, start: float, end: float, pad_s: float = 0.0) -> Window:
        """The samples from `start` up to `end`, and up to `pad_s` more on each side.

        Raises Unusable: no_data, gap, overlap, non_finite, mixed_sampling_rates, implausible_units,
        file_changed or file_missing. A flaw in the padding only shortens it.
        """
        start_ns, end_ns = nanoseconds(start), nanoseconds(end)
        pad_ns = nanoseconds(pad_s)
        pieces: list[Piece] = []
        used: list[str] = []
        lost = None
        for recorded_id, file in _sources(channel, start - pad_s, end + pad_s):
            asked = recorded_id, start_ns - pad_ns, end_ns + pad_ns
            if (reads := WATCHED.get()) is not None:
                reads.setdefault(file, []).append(asked)
            try:
                pieces += self.pieces(file, *asked)
                used.append(file.sha256)
            except Unusable as problem:
                lost = problem
        try:
            (first_ns, rate_hz, samples), core = join(pieces, start_ns, end_ns, pad_s)
        except Unusable as problem:
            cause = lost or problem
            raise Unusable(cause.code, cause.reason, channel.code) from None
        if (response := channel.epoch.response) and response.is_identity:
            _check_plausible(float(np.ptp(samples)), response, channel.code)
        return Window(channel.code, samples, first_ns / 1e9, rate_hz, core, tuple(used))

    def whole(self, channels: Sequence[Channel]) -> list[Piece]:
        """Each channel's one run of finite counts in a small file, if all have one at one rate.

        Such pieces may be cut with no further check. Their samples are shared.
        """
        if WATCHED.get() is not None:
            return []
        found: list[Piece] = []
        for _, epoch, segments, _ in channels:
            if len(segments) > 1 or epoch.response is None or epoch.response.is_identity:
                return []
            _, _, _, recorded_id, file = segments[0]
            if (key := (file.sha256, None)) not in self._decoded and key[0] not in self._indexed:
                with suppress(Unusable):
                    self._open(file)
            pieces = self._decoded.get(key, {}).get(recorded_id, ())
            if len(pieces) != 1:
                return []
            found += pieces
            _, rate_hz, samples = pieces[0]
            if rate_hz != found[0].rate_hz or (
                samples.dtype.kind == "f" and not math.isfinite(np.vdot(samples, samples))
            ):
                return []
        return found

    def forget_before(self, time: float) -> None:
        """Frees the files that are done with by then. Memory used again is faster than new."""
        for key in [key for key in self._decoded if self._until.get(key[0], math.inf) < time]:
            self.held_bytes -= _size(self._decoded.pop(key))

    def pieces(
        self, file: WaveformFile, recorded_id: str, start_ns: int, end_ns: int
    ) -> list[Piece]:
        """The runs of a channel's samples that may overlap the times."""
        sha256 = file.sha256
        if (whole := self._decoded.get((sha256, None))) is not None:
            return whole.get(recorded_id, [])
        if sha256 not in self._indexed:
            self._open(file)
            return self.pieces(file, recorded_id, start_ns, end_ns)
        extents = {
            block.first: block.last
            for block in self._indexed[sha256].blocks.get(recorded_id, ())
            if block.start_ns < end_ns and block.end_ns > start_ns
        }
        blocks = [self._block(sha256, *extent) for extent in extents.items()]
        return [piece for block in blocks for piece in block.get(recorded_id, ())]

    def _open(self, file: WaveformFile) -> None:
        if file.sha256 not in self._unavailable:
            problems = []
            for copy in file.copies:
                try:
                    return self._load(file.sha256, copy)
                except OSError as error:
                    problems.append(_missing(copy.path, error))
                except Unusable as problem:
                    problems.append(problem)
            self._unavailable[file.sha256] = min(problems, key=lambda problem: problem.code)
        raise self._unavailable[file.sha256].with_traceback(None)

    def _load(self, sha256: str, copy: Copy) -> None:
        status = os.stat(copy.path) if copy.format == miniseed.NAME else None  # noqa: PTH116
        if status and status.st_size > WHOLE_FILE_BYTES:
            self._indexed[sha256] = _index(copy, signature(status))
        elif status and sha256 in self._until:
            until_ns = nanoseconds(self._until[sha256])
            self._keep((sha256, None), miniseed.decode(_verified_content(copy), until_ns))
        else:
            self._keep((sha256, None), DECODERS[copy.format](_verified_content(copy)))

    def _block(self, sha256: str, first: int, last: int) -> Decoded:
        if (sha256, first) not in self._decoded:
            copy, verified, _ = self._indexed[sha256]
            try:
                with Path(copy.path).open("rb") as file:
                    file.seek(first)
                    content = file.read(last - first)
                    now = signature(os.fstat(file.fileno()))
            except OSError as error:
                raise _missing(copy.path, error) from None
            if now != verified:
                raise _changed(copy.path)
            self._keep((sha256, first), miniseed.decode(content))
        return self._decoded[sha256, first]

    def _keep(self, key: tuple[str, int | None], decoded: Decoded) -> None:
        self.held_bytes += _size(decoded)
        while self._decoded and self.held_bytes > CACHE_BYTES:
            self.held_bytes -= _size(self._decoded.popitem(last=False)[1])
        self._decoded[key] = decoded


def _check_plausible(swing: float, response: Response, channel: str) -> None:
    if swing > LARGEST_MOTION:
        raise Unusable(
            "implausible_units",
            f"the ground cannot move by {swing:.3g} {response.input_units}; if the samples are in "
            f"nanometres, ingest them again with --units n{response.input_units}",
            channel,
        )


def _sources(channel: Channel, start: float, end: float) -> list[tuple[str, WaveformFile]]:
    sources = [(s.recorded_id, s.file) for s in channel.segments if s.start < end and s.end > start]
    return list(dict.fromkeys(sources)) if len(sources) > 1 else sources


def _size(decoded: Decoded) -> int:
    return sum(piece.samples.nbytes for pieces in decoded.values() for piece in pieces)


@lru_cache(maxsize=1024)
def _index(copy: Copy, verified: tuple[int, ...]) -> _Indexed:
    return _Indexed(copy, verified, miniseed.index_blocks(_verified_content(copy)))


def _verified_content(copy: Copy) -> bytes:
    with open(copy.path, "rb", buffering=0) as file:  # noqa: PTH123
        content = file.readall()
    if hashlib.sha256(content).hexdigest() != copy.sha256:
        raise _changed(copy.path)
    return content


def _changed(path: str) -> Unusable:
    return Unusable(
        "file_changed",
        f"{path} has changed since it was ingested (its hash differs); restore it, or ingest it "
        "again",
    )


def _missing(path: str, error: OSError) -> Unusable:
    return Unusable(
        "file_missing", f"{path} cannot be read ({error.strerror}); if it moved, ingest it again"
    )
