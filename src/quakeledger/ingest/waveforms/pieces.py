"""Runs of decoded samples, and how they are joined into a window."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from quakeledger.schema.recordings import Unusable

# Picks often fall midway between samples; rounding error must not decide which is taken.
_HALF = 0.501
RATE_TOLERANCE = 1e-4


class Piece(NamedTuple):
    start_ns: int
    rate_hz: float
    samples: np.ndarray

    def nearest(self, time_ns: int) -> int:
        """The index of the nearest sample, which may lie outside the piece."""
        return math.floor((time_ns - self.start_ns) * self.rate_hz / 1e9 + _HALF)

    def time_ns(self, index: int) -> int:
        return self.start_ns + round(index * 1e9 / self.rate_hz)

    def overlaps(self, start_ns: int, end_ns: int) -> bool:
        return self.nearest(end_ns) > 0 and self.nearest(start_ns) < len(self.samples)

    def part(self, first: int, last: int) -> "Piece":
        first = max(first, 0)
        return Piece(self.time_ns(first), self.rate_hz, self.samples[first : max(last, 0)])


def nanoseconds(time: float) -> int:
    return round(time * 1e6) * 1000


def clock(time_ns: int) -> str:
    return datetime.fromtimestamp(time_ns / 1e9, UTC).strftime("%Y-%m-%d %H:%M:%S.%f")[:-4]


def join(pieces: Sequence[Piece], start_ns: int, end_ns: int, pad_s: float) -> tuple[Piece, slice]:
    """The samples from start to end, with as much of the padding as is sound, and their slice."""
    if len(pieces) == 1 and (whole := _within(pieces[0], start_ns, end_ns, pad_s)):
        return whole
    inside = [piece for piece in pieces if piece.overlaps(start_ns, end_ns)]
    if not inside:
        raise Unusable("no_data", f"no samples from {clock(start_ns)} to {clock(end_ns)}")
    grid = min(inside, key=lambda piece: piece.nearest(start_ns) < 0)
    if other := next((piece for piece in inside if not _same_rate(piece, grid)), None):
        raise Unusable(
            "mixed_sampling_rates",
            f"the window holds samples at both {grid.rate_hz:g} and {other.rate_hz:g} Hz",
        )
    first, pad, count = extent(grid, start_ns, end_ns, pad_s)
    mosaic = _Mosaic(grid.time_ns(first - pad), grid.rate_hz, count + 2 * pad)
    for piece in pieces:
        if _same_rate(piece, grid):
            mosaic.lay(piece)
    return mosaic.around(slice(pad, pad + count))


def extent(piece: Piece, start_ns: int, end_ns: int, pad_s: float) -> tuple[int, int, int]:
    """The index of the window's first sample, and the numbers in the padding and the window."""
    count = round((end_ns - start_ns) * piece.rate_hz / 1e9)
    return piece.nearest(start_ns), round(pad_s * piece.rate_hz), count


def _within(piece: Piece, start_ns: int, end_ns: int, pad_s: float) -> tuple[Piece, slice] | None:
    """The usual case, at a tenth of the cost: one flawless piece holds the whole window."""
    first, pad, count = extent(piece, start_ns, end_ns, pad_s)
    if not 0 <= first < first + count <= len(piece.samples):
        return None
    start_ns, rate_hz, samples = piece.part(first - pad, first + count + pad)
    if samples.dtype.kind == "f" and not np.isfinite(samples).all():
        return None
    lead = min(pad, first)
    return Piece(start_ns, rate_hz, samples.astype(float)), slice(lead, lead + count)


def _same_rate(one: Piece, other: Piece) -> bool:
    return math.isclose(one.rate_hz, other.rate_hz, rel_tol=RATE_TOLERANCE)


class _Mosaic:
    """Pieces laid on one grid, remembering where they leave holes or contradict each other."""

    def __init__(self, start_ns: int, rate_hz: float, count: int) -> None:
        self.grid = Piece(start_ns, rate_hz, np.full(count, np.nan))
        self.covered = np.zeros(count, bool)
        self.disputed = np.zeros(count, bool)

    def lay(self, piece: Piece) -> None:
        offset = -piece.nearest(self.grid.start_ns)
        first, last = max(offset, 0), min(offset + len(piece.samples), len(self.covered))
        if first >= last:
            return
        with np.errstate(invalid="ignore"):
            new = piece.samples[first - offset : last - offset].astype(float)
            held = self.grid.samples[first:last]
            known = np.isfinite(held)
            # The tolerance is single precision, in which SAC holds the same counts.
            self.disputed[first:last] |= known & (np.abs(new - held) > 2e-7 * np.abs(held))
        np.copyto(held, new, where=~known)
        self.covered[first:last] = True

    def around(self, core: slice) -> tuple[Piece, slice]:
        self._check(core)
        flaws = np.flatnonzero(self.disputed | ~np.isfinite(self.grid.samples))
        first = int(flaws[flaws < core.start].max(initial=-1)) + 1
        last = int(flaws[flaws >= core.stop].min(initial=len(self.covered)))
        return self.grid.part(first, last), slice(core.start - first, core.stop - first)

    def _check(self, core: slice) -> None:
        for code, flawed, words in (
            ("gap", ~self.covered, "are missing"),
            ("overlap", self.disputed, "differ between overlapping records"),
            ("non_finite", ~np.isfinite(self.grid.samples), "are NaN or infinite"),
        ):
            if len(where := np.flatnonzero(flawed[core])):
                raise Unusable(
                    code,
                    f"{len(where)} of the window's {core.stop - core.start} samples {words}, "
                    f"from {clock(self.grid.time_ns(core.start + int(where[0])))}",
                )
