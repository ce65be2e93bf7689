"""Checks on raw counts, and rotation, shared by everything that reads waveforms."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from quakeledger.schema.recordings import Channel, Unusable, Window

# Shares of a window's range: the band at an extreme, and the shoulder that it is compared with.
RAIL_BAND, SHOULDER_BAND = 0.02, 0.2
# The same, for one swing: how far a filter overshoots, its ripples, and the fall beside them.
TOP_BAND, RIPPLE, STEEP_SIDE = 0.08, 0.012, 0.12
MIN_SHELF_STEPS = 5
FULL_SCALES = (2**15, 2**23, 2**31)
MIN_PINNED = 3
MIN_PILED = 10
# A lively trace moves by at least this many steps of the digitiser from sample to sample.
LIVELY_STEPS = 4
MIN_FILLED = 20
# How much of a wanted direction may lie outside what the channels sense (about 3 degrees).
MAX_MISALIGNMENT = 0.05
# Channels that span less than this of a direction do not resolve it.
MIN_INDEPENDENCE = 0.2
_UP = (1.0, 0.0, 0.0)

# Each channel's code, azimuth and dip.
Aims = tuple[tuple[str, float | None, float | None], ...]


def check_counts(window: Window, *, reject_clipped: bool = True) -> None:
    """Raises Unusable for a dead, clipped or filled-in window. The padding is not judged."""
    check_alive(window)
    if reject_clipped:
        check_unclipped(window)
    check_unfilled(window)


def may_be_flawed(windows: Sequence[np.ndarray]) -> np.ndarray:
    """Marks all counts that `check_counts` would refuse, and a few more, for far less."""
    counts, sizes = np.concatenate(windows), np.array(list(map(len, windows)))
    ends = sizes.cumsum()
    starts = ends - sizes
    low, high = (
        extreme.reduceat(counts, starts).astype(float) for extreme in (np.minimum, np.maximum)
    )
    span = high - low
    found = span == 0
    if max(high.max(), -low.min()) > 0.8 * FULL_SCALES[0]:
        scales = np.array(FULL_SCALES)[:, None]
        may_wrap = (np.minimum(high, -low) > 0.8 * scales) & (np.maximum(high, -low) <= scales)
        found |= ((high + 1 == scales) | (-low == scales) | may_wrap).any(axis=0)
    still = _run_starts((counts[1:] == counts[:-1]).nonzero()[0], MIN_FILLED - 1)
    found[ends.searchsorted(still, "right")] = True

    # Only the few samples near an extreme can show clipping. Rounding a limit loses none of them.
    band = 1.01 * TOP_BAND * span
    floor, ceiling = (side.astype(counts.dtype).repeat(sizes) for side in (low + band, high - band))
    near = ((counts <= floor) | (counts >= ceiling)).nonzero()[0]
    window = ends.searchsorted(near, "right")

    def at_least(least: int, among: np.ndarray) -> np.ndarray:
        return np.bincount(among, minlength=len(sizes)) >= least

    values, span = counts[near].astype(float), span[window]
    for depth in (values - low[window], high[window] - values):
        found |= at_least(MIN_PINNED, window[depth == 0])
        found |= at_least(MIN_PILED, window[depth <= 1.01 * RAIL_BAND * span])
    steps = values - counts[near - 1]
    is_level = np.abs(steps) < 1.01 * RIPPLE * span
    level, steps = near[is_level], steps[is_level]
    if len(shelves := _run_starts(level, MIN_SHELF_STEPS)):
        is_turn = (np.diff(level) == 1) & (steps[1:] * steps[:-1] <= 0)
        is_rippled = at_least(MIN_SHELF_STEPS - 1, window[is_level][1:][is_turn])
        found |= is_rippled & at_least(1, ends.searchsorted(shelves, "right"))
    return found


def _run_starts(samples: np.ndarray, length: int) -> np.ndarray:
    """Of rising sample numbers, those that begin at least so many in a row."""
    firsts = samples[: max(len(samples) - length + 1, 0)]
    return firsts[samples[length - 1 :] - firsts == length - 1]


def check_alive(window: Window) -> None:
    counts = window.samples[window.core]
    if not len(counts) or (counts[0] == counts[-1] and counts.min() == counts.max()):
        raise Unusable("dead_channel", "every sample in the window is the same", window.channel)


def check_unclipped(window: Window) -> None:
    counts = window.samples[window.core]
    low, high = float(counts.min()), float(counts.max())
    if high + 1 in FULL_SCALES or -low in FULL_SCALES or _wraps(counts, low, high):
        reason = f"it spans {low:.0f} to {high:.0f} counts, which is a digitiser's whole range"
        raise Unusable("clipped", reason, window.channel)
    band = TOP_BAND * (high - low)
    for rail, near in ((low, counts <= low + band), (high, counts >= high - band)):
        # Zeros at an extreme are padding or a noiseless baseline.
        if np.count_nonzero(near) < MIN_PINNED or rail == 0 or not band:
            continue
        depth = np.abs(counts - rail) / (high - low)
        if count := _pinned(counts, depth) or _piled(counts, depth) or _flat_top(counts, depth):
            reason = f"{count} samples lie flat against {rail:.7g} counts"
            raise Unusable("clipped", reason, window.channel)


def _wraps(counts: np.ndarray, low: float, high: float) -> bool:
    """A counter that overflows jumps from one end of its range to the other, and never halfway."""
    if not any(
        -scale <= low < -0.8 * scale and 0.8 * scale < high < scale for scale in FULL_SCALES
    ):
        return False
    steps = np.abs(np.diff(counts)) / (high - low)
    return bool(steps.max() > 0.75 and not ((steps > 0.4) & (steps < 0.6)).any())


def _flat_top(counts: np.ndarray, depth: np.ndarray) -> int:
    """One swing cut off before a filter, which leaves a rippled shelf with steep sides."""
    steps = np.diff(depth)
    level = (depth[1:] < TOP_BAND) & (np.abs(steps) < RIPPLE)
    if np.count_nonzero(level) < MIN_SHELF_STEPS:
        return 0
    for first, last in np.flatnonzero(np.diff(level, prepend=False, append=False)).reshape(-1, 2):
        shelf, reach = depth[first : last + 1], max(3, (last - first) // 8)
        if last - first < MIN_SHELF_STEPS or np.ptp(shelf) > 2 * RIPPLE:
            continue
        turns = np.count_nonzero(steps[first : last - 1] * steps[first + 1 : last] <= 0)
        sides = depth[max(first - reach, 0)], depth[min(last + reach, len(depth) - 1)]
        is_cut = turns >= MIN_SHELF_STEPS - 1 and min(sides) - shelf.mean() > STEEP_SIDE
        if is_cut and RIPPLE * np.ptp(counts) > LIVELY_STEPS * _step(counts):
            return len(shelf)
    return 0


def _step(counts: np.ndarray) -> float:
    """The digitiser's step, or an upper bound on it."""
    return float(np.diff(np.unique(counts)).min())


def _pinned(counts: np.ndarray, depth: np.ndarray) -> int:
    """Samples that equal the extreme, if rounding a smooth or weak signal cannot explain them."""
    at_rail = depth == 0
    count = int(np.count_nonzero(at_rail))
    if count < MIN_PINNED:
        return 0
    step = _step(counts)
    levels = max(1.0, SHOULDER_BAND * np.ptp(counts) / step)
    per_level = np.count_nonzero(~at_rail & (depth < SHOULDER_BAND)) / levels
    approaches = np.abs(np.diff(counts))[at_rail[1:] != at_rail[:-1]]
    is_abrupt = np.median(approaches) >= LIVELY_STEPS * step
    return count if is_abrupt and count >= MIN_PINNED + int(15 * per_level) else 0


def _piled(counts: np.ndarray, depth: np.ndarray) -> int:
    """Samples near the extreme, where a filter after the clipping has left ripples on them.

    Even a pure sine has less than half as many in the band as on the shoulder.
    """
    count = int(np.count_nonzero(depth <= RAIL_BAND))
    if count < MIN_PILED:
        return 0
    high = depth < SHOULDER_BAND
    swings = np.count_nonzero(high[1:] & ~high[:-1])
    if swings < 3 or 2 * count <= np.count_nonzero(high) or count < 2 * swings:
        return 0
    return count if RAIL_BAND * np.ptp(counts) > LIVELY_STEPS * _step(counts) else 0


def check_unfilled(window: Window) -> None:
    """A lively trace that stops dead had a gap, which a program has filled with one value."""
    counts = window.samples[window.core]
    is_still = counts[1:] == counts[:-1]
    if np.count_nonzero(is_still) < MIN_FILLED:
        return
    moves = np.flatnonzero(~is_still)
    lengths = np.diff(moves, append=len(is_still))
    for place in np.flatnonzero(lengths >= MIN_FILLED):
        before = counts[max(0, moves[place] - MIN_FILLED) : moves[place] + 2]
        if np.median(np.abs(np.diff(before))) >= LIVELY_STEPS * _step(counts):
            reason = f"{lengths[place]} samples in a row are {before[-1]:.7g}, as in a filled gap"
            raise Unusable("gap", reason, window.channel)


def check_same_rate(rates_hz: Iterable[float]) -> None:
    """Components can be combined sample by sample only at one rate."""
    rates = sorted(rates_hz)
    if rates[-1] > rates[0] * (1 + 1e-6):
        raise Unusable(
            "mixed_sampling_rates", f"the components are at {rates[0]:g} and {rates[-1]:g} Hz"
        )


def rotation(
    channels: Sequence[Channel], components: str, back_azimuth_deg: float = 0.0
) -> np.ndarray:
    """The matrix that turns the channels' ground motion into components from Z, N, E, R and T.

    Z is up, R points away from the source and T is 90 degrees clockwise from R. It has a row per
    component and a column per channel, and applies to samples or complex spectra once each
    channel's response is removed. Raises Unusable: no_orientation or missing_component.
    """
    aims = tuple((c.code, c.epoch.azimuth_deg, c.epoch.dip_deg) for c in channels)
    is_along_path = "R" in components or "T" in components
    return _rotation(aims, components, back_azimuth_deg if is_along_path else 0.0).copy()


@lru_cache(maxsize=1024)
def _rotation(aims: Aims, components: str, back_azimuth_deg: float) -> np.ndarray:
    sensed, inverse = _sensor_axes(aims)
    azimuths = {"N": 0.0, "E": 90.0, "R": back_azimuth_deg + 180, "T": back_azimuth_deg + 270}
    wanted = np.array(
        [_UP if name == "Z" else _direction(azimuths[name], 0) for name in components]
    )
    matrix = wanted @ inverse
    unseen = np.linalg.norm(matrix @ sensed - wanted, axis=1) > MAX_MISALIGNMENT
    if unseen.any():
        raise _cannot_give(components[int(unseen.argmax())], aims, sensed)
    return np.where(np.abs(matrix) < 1e-12, 0.0, matrix)


@lru_cache(maxsize=1024)
def _sensor_axes(aims: Aims) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's direction (zero if unknown), and the inverse of that matrix."""
    sensed = np.zeros((len(aims), 3))
    for row, (_, azimuth_deg, dip_deg) in enumerate(aims):
        if dip_deg is not None and (azimuth_deg is not None or abs(dip_deg) == 90):
            sensed[row] = _direction(azimuth_deg or 0.0, dip_deg)
    return sensed, np.linalg.pinv(sensed, rcond=MIN_INDEPENDENCE)


def _direction(azimuth_deg: float, dip_deg: float) -> tuple[float, float, float]:
    """Up, north and east parts of a unit vector."""
    azimuth, dip = math.radians(azimuth_deg), math.radians(dip_deg)
    return -math.sin(dip), math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth)


def _cannot_give(component: str, aims: Aims, sensed: np.ndarray) -> Unusable:
    codes = [code for code, _, _ in aims]
    if unknown := [code for code, axis in zip(codes, sensed, strict=True) if not axis.any()]:
        return Unusable("no_orientation", f"no orientation is known for {', '.join(unknown)}")
    if len(aims) >= 3:
        return Unusable("no_orientation", f"the stated directions of {', '.join(codes)} coincide")
    return Unusable(
        "missing_component", f"{component} cannot be formed from {', '.join(codes) or 'nothing'}"
    )


def high_pass(samples: np.ndarray, rate_hz: float, corner_hz: float) -> np.ndarray:
    """Two causal Butterworth poles, which put nothing ahead of an onset."""
    size = 1 << (2 * len(samples) - 1).bit_length()
    s = 1j * np.fft.rfftfreq(size, 1 / rate_hz) / corner_hz
    # Starting from zero keeps the filter from ringing at the first sample.
    spectrum = np.fft.rfft(samples - samples[0], size) * s**2 / (s**2 + 2**0.5 * s + 1)
    return np.fft.irfft(spectrum, size)[: len(samples)]
