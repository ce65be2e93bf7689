"""From an instrument's counts to filtered, rotated displacement in a window."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from quakeledger.compute.geodesy import KM_PER_DEGREE
from quakeledger.compute.response import check_listed, displacement_response
from quakeledger.compute.tensor import choices
from quakeledger.compute.tensor.parts import COMPONENTS, DataGroup, Origin, Record, Rejection, Site
from quakeledger.compute.tensor.signals import (
    Grid,
    Passband,
    Series,
    cosine_taper,
    detrend,
    resample,
    roll_off,
)
from quakeledger.compute.traces import check_counts, rotation
from quakeledger.schema.recordings import Channel, Instrument, Unusable, Window

# Takes a channel, a start and an end in POSIX seconds, and the padding wanted on each side.
Read = Callable[[Channel, float, float, float], Window]

SURFACE_WAVE_SPEEDS_KM_S = (4.6, 3.0)
# No P wave reaches these distances sooner than these times.
_EARLIEST_P = ([0, 1700, 3300, 6700, 10000, 20000], [0, 205, 360, 600, 770, 1190])
# In units of the filter's ringing time.
PADDING, LONGEST_NOISE, SHORTEST_NOISE = 2.0, 4.0, 1.0
MAX_SAMPLES = 50_000
# Of the shortest period, where errors are weighed.
SAMPLES_PER_PERIOD = 3


class Span(NamedTuple):
    """Seconds from the origin time. A record may start as late as `onset_s`, and end as early as
    `needed_s`."""

    start_s: float
    end_s: float
    onset_s: float
    needed_s: float


def earliest_onset_s(distance_km: float, depth_km: float) -> float:
    return max(float(np.interp(distance_km, *_EARLIEST_P)) - depth_km / 9, depth_km / 10, 0.0)


@lru_cache(maxsize=1)
def _taup() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91")


def onset_s(wave: str, distance_km: float, depth_km: float) -> float:
    """Of the first direct or diffracted "P" or "S" in iasp91."""
    phases = [wave.lower(), wave, f"{wave}n", f"{wave}diff"]
    arrivals = _taup().get_travel_times(max(depth_km, 0), distance_km / KM_PER_DEGREE, phases)
    if not arrivals:
        raise Unusable("distance", f"no direct {wave} wave reaches {distance_km:.0f} km")
    return float(arrivals[0].time)


def _placement(site: Site, origin: Origin, group: DataGroup) -> tuple[float, float]:
    """The window's start from its anchor, and its length."""
    window, band = group.settings.window, group.passband.band
    lead = {"origin": 0.0, "P": 0.25, "S": 0.25, "envelope": 0.5}[window.anchor]
    if window.anchor == "origin":
        usual_s = choices.window_length_s(site.distance_km, origin.depth_km, band)
    else:
        usual_s = (5 if window.anchor == "envelope" else 2) * band.ringing_s
    length_s = window.length_s or usual_s
    return -lead * length_s if window.start_s is None else window.start_s, length_s


def _peak_range_s(site: Site, group: DataGroup) -> tuple[float, float]:
    fast, slow = SURFACE_WAVE_SPEEDS_KM_S
    return site.distance_km / fast, site.distance_km / slow + 0.5 / group.passband.band.fmax_hz


def planned_span(site: Site, origin: Origin, group: DataGroup) -> Span:
    anchor = group.settings.window.anchor
    start_s, length_s = _placement(site, origin, group)
    first_s = earliest_onset_s(site.distance_km, origin.depth_km)
    if anchor in ("P", "S"):
        start_s += onset_s(anchor, site.distance_km, origin.depth_km)
        return Span(start_s, start_s + length_s, max(start_s, first_s), start_s + length_s)
    early_s, late_s = _peak_range_s(site, group) if anchor == "envelope" else (0.0, 0.0)
    start_s, end_s = start_s + early_s, start_s + late_s + length_s
    if end_s <= first_s:
        raise Unusable("window", "the window ends before the first wave; raise window.length_s")
    passed_s = choices.arrivals_end_s(site.distance_km, origin.depth_km, group.passband.band)
    return Span(start_s, end_s, max(start_s, first_s), min(end_s, max(passed_s, start_s + 1)))


def prepare_record(
    instrument: Instrument,
    site: Site,
    origin: Origin,
    group: DataGroup,
    step_s: float,
    modelled_until_s: float,
    read: Read,
) -> tuple[Record | None, list[Rejection]]:
    """The components that can be formed from the sound channels, and why the others cannot."""
    span = planned_span(site, origin, group)
    if modelled_until_s < span.needed_s:
        raise Unusable("no_greens", f"its Green's functions end at {modelled_until_s:.0f} s")
    span = span._replace(end_s=min(span.end_s, modelled_until_s))
    windows, problems = {}, []
    for channel in instrument.channels:
        try:
            windows[channel.code] = _read_signal(channel, origin, group, span, read)
        except Unusable as problem:
            problems.append(Rejection(problem.code, problem.reason, site, channel.code[-1]))
    channels = [channel for channel in instrument.channels if channel.code in windows]
    matrix, unformed = _rotation(channels, site, group.settings.data.components)
    problems = problems or unformed
    if not matrix.any():
        return None, problems
    origin_s = origin.time_us / 1e6
    end_s = min(w.start + w.core.stop / w.rate_hz for w in windows.values()) - origin_s
    if (size := round((min(end_s, span.end_s) - span.start_s) / step_s)) > MAX_SAMPLES or size < 4:
        raise Unusable(
            "window",
            f"the window holds {size} time steps, outside 4 to {MAX_SAMPLES}; change "
            "window.length_s or centroid.time_step_s",
        )
    grid = Grid(span.start_s, step_s, size)
    analytic = matrix @ [
        _displacement(channel, _tapered(windows[channel.code], origin_s), group.passband, grid)
        for channel in channels
    ]
    if group.settings.window.anchor == "envelope":
        grid, analytic = _around_peak(grid, analytic, site, origin, group)
    stride = max(int(1 / (SAMPLES_PER_PERIOD * group.passband.band.fmax_hz * step_s)), 1)
    noise = np.array([_noise(c, site, origin, group, stride * step_s, read) for c in channels])
    noise = np.where(matrix[..., None] != 0, matrix[..., None] ** 2 * noise, 0).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        snr = _signal_rms(analytic, grid, group) / np.sqrt(noise[:, 0])
    usable = np.abs(matrix).sum(axis=1) > 0
    return Record(site, group, grid, analytic, usable, snr, noise, stride), problems


def reject_noise(record: Record, min_snr: float) -> tuple[np.ndarray, list[Rejection]]:
    """Which components stay usable. A weak one stays if its noise is small beside the station's
    strongest signal: it lies near a node of the radiation pattern, which is information too."""
    level = _signal_rms(record.analytic, record.grid, record.group)
    weak = record.usable & (record.snr < min_snr)
    strongest = level[record.usable & ~weak].max(initial=0.0)
    noisy = weak & (min_snr * level > strongest * record.snr)
    return record.usable & ~noisy, [
        Rejection(
            "low_snr",
            f"signal-to-noise is {record.snr[row]:.1f} in the band, below {min_snr:g}",
            record.site,
            COMPONENTS[row],
        )
        for row in np.flatnonzero(noisy)
    ]


class NoiseTest(NamedTuple):
    """How many of an event's traces stand above their noise, do not, or could not be tested."""

    clear: int
    noisy: int
    untested: int

    @classmethod
    def of(cls, records: Sequence[Record], rejections: Sequence[Rejection]) -> "NoiseTest":
        snr = np.concatenate([record.snr[record.usable] for record in records])
        rejected = sum(rejection.code == "low_snr" for rejection in rejections)
        clear, untested = int((snr >= choices.USUAL_MIN_SNR).sum()), int(np.isnan(snr).sum())
        return cls(clear, len(snr) - clear - untested + rejected, untested)

    @property
    def is_passed(self) -> bool:
        return 2 * self.clear > sum(self)

    @property
    def is_failed(self) -> bool:
        return 2 * self.noisy >= sum(self)


def _signal_rms(analytic: np.ndarray, grid: Grid, group: DataGroup) -> np.ndarray:
    """Over the strongest stretch of one ringing time, whatever the length of the window."""
    size = int(np.clip(group.passband.band.ringing_s / grid.step_s, 1, grid.size))
    stretches = np.lib.stride_tricks.sliding_window_view(analytic.real**2, size, axis=1)
    return np.sqrt(stretches.mean(axis=2).max(axis=1))


def _read_signal(
    channel: Channel, origin: Origin, group: DataGroup, span: Span, read: Read
) -> Window:
    band, origin_s = group.passband.band, origin.time_us / 1e6
    check_listed(channel.response, band.fmin_hz, band.fmax_hz)
    displacement_response(channel.response, np.array([band.fmin_hz, band.fmax_hz]))
    if band.fmax_hz > 0.4 * channel.rate_hz:
        raise Unusable("low_sampling_rate", f"{channel.rate_hz:g} Hz is too slow for {band}")
    parts = [
        part
        for part in channel.segments
        if part.start < origin_s + span.end_s and part.end > origin_s + span.start_s
    ]
    if not parts:
        raise Unusable("no_data", "nothing was recorded in the window")
    spans = [channel.coverage(part.start) or (part.start, part.end) for part in parts]
    recorded_from_s, recorded_until_s = np.min(spans) - origin_s, np.max(spans) - origin_s
    # Both ends need room for a taper.
    start_s = max(span.start_s, min(recorded_from_s + 1 / band.fmax_hz, span.onset_s))
    end_s = min(span.end_s, recorded_until_s - 0.5 / band.fmax_hz)
    if end_s < span.needed_s or recorded_from_s >= start_s:
        raise Unusable(
            "short_record",
            f"it runs from {recorded_from_s:.0f} to {recorded_until_s:.0f} s after the origin, "
            f"and the waves from {span.onset_s:.0f} to {span.needed_s:.0f} s",
        )
    window = read(channel, origin_s + start_s, origin_s + end_s, PADDING * band.ringing_s)
    check_counts(window)
    return window


def _rotation(
    channels: Sequence[Channel], site: Site, wanted: Sequence[str]
) -> tuple[np.ndarray, list[Rejection]]:
    """A row of zeros for each component that is not wanted or cannot be formed."""
    matrix, problems = np.zeros((3, len(channels))), []
    for row, component in enumerate(COMPONENTS):
        if channels and component in wanted:
            try:
                matrix[row] = rotation(channels, component, site.back_azimuth_deg)[0]
            except Unusable as problem:
                problems.append(Rejection(problem.code, problem.reason, site, component))
    return matrix, problems


def _tapered(window: Window, origin_s: float) -> Series:
    """The taper keeps to the padding."""
    size = len(window.samples)
    taper = cosine_taper(size, window.core.start, size - window.core.stop)
    counts = detrend(window.samples) * taper
    return Series(window.start - origin_s, 1 / window.rate_hz, counts)


def _displacement(channel: Channel, counts: Series, passband: Passband, grid: Grid) -> np.ndarray:
    def transfer(frequency_hz: np.ndarray) -> np.ndarray:
        gain = passband.remaining(frequency_hz) * roll_off(frequency_hz, passband.band.cut_hz)
        counts_per_metre = displacement_response(channel.response, frequency_hz)
        # Near the Nyquist frequency, the digitiser's filters leave nothing to restore.
        known = (counts_per_metre != 0) & (frequency_hz < 0.45 / counts.step_s)
        return np.divide(gain, counts_per_metre, out=np.zeros_like(gain), where=known)

    return resample(counts, transfer, passband.band, grid)


def _noise(
    channel: Channel, site: Site, origin: Origin, group: DataGroup, step_s: float, read: Read
) -> np.ndarray:
    """Its autocovariance. It is filtered apart from the signal, which a zero-phase filter would
    smear into it."""
    band = group.passband.band
    grid = Grid(-band.ringing_s, step_s, int((LONGEST_NOISE + 2) * band.ringing_s / step_s))
    unknown = np.full(grid.size, np.nan)
    end = origin.time_us / 1e6 + earliest_onset_s(site.distance_km, origin.depth_km)
    start = max(end - LONGEST_NOISE * band.ringing_s, (channel.coverage(end) or (end, end))[0])
    if end - start < SHORTEST_NOISE * band.ringing_s:
        return unknown
    try:
        window = read(channel, start, end, 0.0)
    except Unusable:
        return unknown
    size = len(window.samples)
    taper = cosine_taper(size, size // 4, size // 4)
    counts = Series(0.0, 1 / window.rate_hz, detrend(window.samples) * taper)
    analytic = _displacement(channel, counts, group.passband, grid)
    products = np.correlate(analytic, analytic, "full")[grid.size - 1 :].real / 2
    return products * step_s / ((taper**2).sum() * counts.step_s)


def _around_peak(
    grid: Grid, analytic: np.ndarray, site: Site, origin: Origin, group: DataGroup
) -> tuple[Grid, np.ndarray]:
    times_s = grid.start_s + grid.step_s * np.arange(grid.size)
    early_s, late_s = _peak_range_s(site, group)
    power = (np.abs(analytic) ** 2).sum(axis=0) * ((times_s >= early_s) & (times_s <= late_s))
    start_s, length_s = _placement(site, origin, group)
    size = min(max(round(length_s / grid.step_s), 4), grid.size)
    first = int(np.clip(power.argmax() + round(start_s / grid.step_s), 0, grid.size - size))
    return Grid(float(times_s[first]), grid.step_s, size), analytic[:, first : first + size]
