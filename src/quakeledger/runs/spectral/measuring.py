"""The task that turns a batch of events' recordings into spectra. It needs no store."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from quakeledger.compute.spectral import free_surface
from quakeledger.compute.spectral.estimators import estimator_of
from quakeledger.compute.spectral.fitting import fit_spectra
from quakeledger.compute.spectral.frequencies import frequencies_hz
from quakeledger.compute.spectral.observations import CODES, FitSetup
from quakeledger.compute.spectral.smoothing import smoothed_amplitudes
from quakeledger.compute.spectral.suspects import suspect_channels
from quakeledger.compute.spectral.transform import displacement_powers
from quakeledger.compute.spectral.windows import plateau_below_hz
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.spectral.cutting import Cuts, Cutter
from quakeledger.runs.spectral.events import NO_WAVEFORMS
from quakeledger.runs.spectral.paths import Path, Recorded, trace_paths
from quakeledger.runs.spectral.setups import SpectraSetup
from quakeledger.schema.arrow import as_rows, ragged
from quakeledger.schema.recordings import UNREADABLE, Unusable
from quakeledger.schema.rejected import Rejected
from quakeledger.schema.rows import grouped
from quakeledger.schema.spectral_method import SpectralMethod
from quakeledger.schema.tables.spectral import SPECTRA, SPECTRAL_KEYS


class MeasureTask(NamedTuple):
    """With `fit`, the new spectra are fitted in the same task."""

    batch: Sequence[Recorded]
    setup: SpectraSetup
    fit: FitSetup | None


class Measured(NamedTuple):
    """`power` is [(signal, noise), component, node]."""

    cuts: Cuts
    power: np.ndarray
    incidence_deg: float


def measure(task: MeasureTask) -> Tables:
    """Rows of `spectra`, `rejections` and `spectral_keys`, and perhaps those of the fits."""
    method, rejected = task.setup.method, Rejected("spectrum")
    cutter = Cutter(method)
    paths = grouped(trace_paths(task.batch, task.setup), lambda path: path.event.event_id)
    measured, keys = [], []
    for event, _, instruments in task.batch:
        if not instruments:
            rejected.event(event.event_id, *event.problem or NO_WAVEFORMS)
        cutter.read = set()
        spectra, problems = _measure_event(paths[event.event_id], cutter, method)
        measured += spectra
        for path, problem in problems:
            codes = (*path.instrument[:3], problem.channel or path.instrument.code)
            rejected.instrument(event.event_id, codes, problem.code, problem.reason)
        lost = sum(problem.code in UNREADABLE for _, problem in problems)
        keys.append((event.event_id, event.spectra_key, lost, sorted(cutter.read)))
    tables = {
        "spectra": _spectra_rows(measured, method),
        "rejections": rejected.table(),
        "spectral_keys": _key_rows(keys, task.batch),
    }
    if task.fit is None:
        return tables
    fitted = fit_spectra(tables["spectra"], task.fit)
    rejections = pa.concat_tables([tables["rejections"], fitted["rejections"]])
    return tables | fitted | {"rejections": rejections}


def _measure_event(
    paths: Sequence[Path], cutter: Cutter, method: SpectralMethod
) -> tuple[list[Measured], list[tuple[Path, Unusable]]]:
    (cuts, problems), measured = cutter.cut(paths), []
    windows = [cut for each in cuts for cut in (each.signal, each.noise)]
    powers = displacement_powers(windows, estimator_of(method))
    for each, signal, noise in zip(cuts, powers[::2], powers[1::2], strict=True):
        try:
            # The power of stationary noise grows with the window's length.
            noise = noise * (each.signal.length / each.noise.length)
            measured.append(_checked(each, np.array([signal, noise]), method))
        except Unusable as problem:
            problems.append((each.path, problem))
    return measured, problems


def _checked(cuts: Cuts, power: np.ndarray, method: SpectralMethod) -> Measured:
    """With the free surface removed, if the method asks for that."""
    settings = method.spectrum
    if not (power[0].sum(axis=0).min() > 0 and power.max() < 1e6):
        raise Unusable("bad_response", "removing the response leaves no plausible ground motion")
    if not settings.remove_free_surface:
        return Measured(cuts, power, math.nan)
    apparent = free_surface.apparent_angle(*power)
    incidence = free_surface.incidence_angle(apparent, settings.surface_vp_vs)
    amplification = free_surface.amplification(incidence, settings.surface_vp_vs)
    return Measured(cuts, power / amplification**2, math.degrees(incidence))


def _of_powers(
    function: Callable[[np.ndarray], np.ndarray], measured: Sequence[Measured]
) -> list[np.ndarray]:
    """A function of each one's power. It is called once for each stack of one shape."""
    alike = defaultdict(list)
    for index, each in enumerate(measured):
        alike[each.power.shape].append(index)
    results: dict[int, np.ndarray] = {}
    for indices in alike.values():
        stack = np.array([measured[index].power for index in indices])
        results.update(zip(indices, function(stack), strict=True))
    return [results[index] for index in range(len(measured))]


def _suspects(measured: Sequence[Measured]) -> dict[str, list[str | None]]:
    """Each one's first suspect channel, and why. Rotation would spread a fault over components."""
    channels: list[str | None] = [None] * len(measured)
    reasons = channels.copy()
    for row, flags in enumerate(_of_powers(suspect_channels, measured)):
        cuts = measured[row].cuts
        if any(flags.tolist()) and not cuts.rotated:
            first = np.flatnonzero(flags)[0]
            channels[row], reasons[row] = cuts.signal.channels[first].channel, str(flags[first])
    return {"suspect_channel": channels, "suspect_flag": reasons}


def _timestamps(seconds: Any) -> pa.Array:
    unknown = np.isnan(seconds)
    microseconds = np.rint(np.where(unknown, 0, seconds) * 1e6).astype(np.int64)
    return pa.array(microseconds, pa.timestamp("us", tz="UTC"), mask=unknown)


def _key_rows(keys: Sequence[tuple[Any, ...]], batch: Sequence[Recorded]) -> pa.Table:
    names = ("event_id", "spectra_key", "n_unreadable", "waveform_sha256s")
    start, stop = np.array([(each.event.start, each.event.stop) for each in batch]).T
    span = {"read_start": _timestamps(start), "read_end": _timestamps(stop)}
    return as_rows(SPECTRAL_KEYS, dict(zip(names, zip(*keys, strict=True), strict=True)) | span)


def _spectra_rows(measured: Sequence[Measured], method: SpectralMethod) -> pa.Table:
    if not measured:
        return as_rows(SPECTRA, {})
    cuts = [each.cuts for each in measured]
    paths = [each.path for each in cuts]
    path = dict(zip(Path._fields, zip(*paths, strict=True), strict=True))
    geometry = ("distance_km", "epicentral_km", "azimuth_deg", "back_azimuth_deg")
    decades = method.spectrum.smoothing_decades
    sizes = np.array([event.magnitude for event in path["event"]])
    amplitudes = _of_powers(lambda power: smoothed_amplitudes(power.sum(axis=2), decades), measured)
    grids = {nodes: frequencies_hz(nodes) for nodes in {each.signal.band.nodes for each in cuts}}
    columns = {
        **{name: [getattr(e, name) for e in path["event"]] for name in ("event_id", "origin_id")},
        **{name: [each[n] for each in path["instrument"]] for n, name in enumerate(CODES)},
        **{name: path[name] for name in geometry},
        **_window_times(cuts),
        **_suspects(measured),
        "wave": [method.wave] * len(cuts),
        "components": [method.components] * len(cuts),
        "channels": [[window.channel for window in each.signal.channels] for each in cuts],
        "frequency_hz": ragged([grids[each.signal.band.nodes] for each in cuts]),
        "signal": ragged([each[0] for each in amplitudes]),
        "noise": ragged([each[1] for each in amplitudes]),
        "depth_km": [event.depth_km for event in path["event"]],
        "incidence_deg": np.array([each.incidence_deg for each in measured]),
        "travel_time_s": path["arrival"],
        "picked": [each.pick(method.wave) is not None for each in paths],
        "sampling_rate_hz": [each.signal.band.rate_hz for each in cuts],
        "plateau_below_hz": plateau_below_hz(sizes),
        "pick_ids": [[pick.pick_id for pick in (p.p_pick, p.s_pick) if pick] for p in paths],
        "epoch_ids": [each.epoch_ids for each in cuts],
        "waveform_sha256s": [each.sha256s for each in cuts],
    }
    return as_rows(SPECTRA, columns)


def _window_times(cuts: Sequence[Cuts]) -> dict[str, pa.Array]:
    names = (
        "p_time",
        "s_time",
        "window_start",
        "window_end",
        "noise_start",
        "noise_end",
        "read_start",
        "read_end",
    )
    rows = []
    for path, signal, noise, *_ in cuts:
        origin, margin_s = path.event.time, 2 / signal.band.rate_hz
        start, end = signal.span
        noise_start, noise_end = noise.span
        read = min(start, noise_start) - signal.band.run_in_s - margin_s, end + margin_s
        rows.append((origin + path.p, origin + path.s, start, end, noise_start, noise_end, *read))
    return dict(zip(names, map(_timestamps, np.array(rows).T), strict=True))
