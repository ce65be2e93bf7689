"""The task that turns a batch of events' recordings into spectra. It needs no store."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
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
from quakeledger.ingest.waveforms.samples import WaveformReader
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.spectral.cutting import Cuts, Cutter, Problems
from quakeledger.runs.spectral.events import NO_WAVEFORMS, Event
from quakeledger.runs.spectral.paths import Path, Recorded, trace_paths
from quakeledger.runs.spectral.placing import Rig
from quakeledger.runs.spectral.setups import SpectraSetup
from quakeledger.schema.arrow import as_rows, ragged
from quakeledger.schema.recordings import UNREADABLE, Unusable
from quakeledger.schema.rejected import Rejected
from quakeledger.schema.rows import grouped
from quakeledger.schema.spectral_method import SpectralMethod
from quakeledger.schema.tables.spectral import SPECTRA, SPECTRAL_KEYS


class MeasureTask(NamedTuple):
    """With `fit`, the new spectra are fitted in the same task."""

    batch: Recorded
    setup: SpectraSetup
    fit: FitSetup | None


@dataclass(slots=True)
class Measured:
    """`amplitudes` is [(signal, noise), node]. `suspect` is the first such channel, and why."""

    cuts: Cuts
    amplitudes: np.ndarray
    incidence_deg: float
    suspect: tuple[str, str] | tuple[None, None]


def measure(task: MeasureTask) -> Tables:
    """Rows of `spectra`, `rejections` and `spectral_keys`, and perhaps those of the fits."""
    method, rejected = task.setup.method, Rejected("spectrum")
    paths = grouped(trace_paths(task.batch, task.setup), lambda path: path.event.event_id)
    reader = WaveformReader(_last_needed(task.batch, paths))
    cutter, estimator = Cutter(method, reader), estimator_of(method)
    for event in task.batch.events:
        if not paths[event.event_id]:
            rejected.event(event.event_id, *event.problem or NO_WAVEFORMS)
    # An event is transformed alone, so that its rounding cannot depend on the others.
    by_event = map(displacement_powers, cutter.windows(paths.values()), repeat(estimator))
    powers, problems = list(chain.from_iterable(by_event)), cutter.problems
    measured = _measured(cutter.cuts, powers, method, problems)
    for path, problem in problems:
        codes = (*path.instrument[:3], problem.channel or path.instrument.code)
        rejected.instrument(path.event.event_id, codes, problem.code, problem.reason)
    tables = {
        "spectra": _spectra_rows(measured, method),
        "rejections": rejected.table(),
        "spectral_keys": _key_rows(task.batch.events, cutter.read, problems),
    }
    if task.fit is None:
        return tables
    fitted = fit_spectra(tables["spectra"], task.fit)
    rejections = pa.concat_tables([tables["rejections"], fitted["rejections"]])
    return tables | fitted | {"rejections": rejections}


def _last_needed(batch: Recorded, paths: Mapping[str, list[Path]]) -> dict[str, float]:
    """For each file, a time after every window in it."""
    until: dict[str, float] = {}
    for event, listing in zip(batch.events, batch.listings, strict=True):
        ends = [end for path in paths[event.event_id] for end in (path.end, path.noise_end)]
        # Rounding adds a sample or so. An unplaced station's window is NaN, and is never read.
        margin_s = 3 / min(listing.rates_hz, default=1.0)
        last = event.time + max(filter(math.isfinite, ends), default=0.0) + margin_s
        for sha256 in {file[0] for file in listing.files}:
            until[sha256] = max(last, until.get(sha256, last))
    return until


def _measured(
    cuts: Sequence[Cuts], powers: Sequence[np.ndarray], method: SpectralMethod, problems: Problems
) -> list[Measured]:
    """`powers` has each one's signal and then its noise. Those of one shape are done together."""
    measured = {}
    for rows in grouped(range(len(cuts)), lambda row: powers[2 * row].shape).values():
        both = np.concatenate([powers[2 * row + side] for row in rows for side in (0, 1)])
        power = both.reshape(len(rows), 2, -1, both.shape[1])
        # The power of stationary noise grows with the window's length.
        power[:, 1] *= np.array([cuts[row].noise_scale for row in rows])[:, None, None]
        plausible = (power[:, 0].sum(axis=1).min(axis=1) > 0) & (power.max(axis=(1, 2, 3)) < 1e6)
        incidences = {}
        for place, is_plausible in enumerate(plausible.tolist()):
            try:
                if not is_plausible:
                    reason = "removing the response leaves no plausible ground motion"
                    raise Unusable("bad_response", reason)
                incidences[place] = _remove_free_surface(power[place], method)
            except Unusable as problem:
                problems.append((cuts[rows[place]].path, problem))
        power = power[list(incidences)]
        amplitudes = smoothed_amplitudes(power.sum(axis=2), method.spectrum.smoothing_decades)
        for (place, incidence_deg), own, flags in zip(
            incidences.items(), amplitudes, suspect_channels(power).tolist(), strict=True
        ):
            each = cuts[rows[place]]
            measured[rows[place]] = Measured(each, own, incidence_deg, _suspect(each.rig, flags))
    return [measured[row] for row in sorted(measured)]


def _remove_free_surface(power: np.ndarray, method: SpectralMethod) -> float:
    """In place, if the method asks for that. Gives the angle of incidence in degrees."""
    settings = method.spectrum
    if not settings.remove_free_surface:
        return math.nan
    apparent = free_surface.apparent_angle(*power)
    incidence = free_surface.incidence_angle(apparent, settings.surface_vp_vs)
    power /= free_surface.amplification(incidence, settings.surface_vp_vs) ** 2
    return math.degrees(incidence)


def _suspect(rig: Rig, flags: list[str]) -> tuple[str, str] | tuple[None, None]:
    """Rotation would spread a fault over components."""
    if rig.rotation is not None or not any(flags):
        return None, None
    return next(pair for pair in zip(rig.codes, flags, strict=True) if pair[1])


def _timestamps(seconds: Any) -> pa.Array:
    unknown = np.isnan(seconds)
    microseconds = np.rint(np.where(unknown, 0, seconds) * 1e6).astype(np.int64)
    return pa.array(microseconds, pa.timestamp("us", tz="UTC"), mask=unknown)


def _key_rows(events: Sequence[Event], read: dict[str, set[str]], problems: Problems) -> pa.Table:
    lost = Counter(path.event.event_id for path, problem in problems if problem.code in UNREADABLE)
    start, stop = np.array([(event.start, event.stop) for event in events]).T
    columns = {
        "event_id": [event.event_id for event in events],
        "spectra_key": [event.spectra_key for event in events],
        "n_unreadable": [lost[event.event_id] for event in events],
        "waveform_sha256s": [sorted(read[event.event_id]) for event in events],
        "read_start": _timestamps(start),
        "read_end": _timestamps(stop),
    }
    return as_rows(SPECTRAL_KEYS, columns)


def _spectra_rows(measured: Sequence[Measured], method: SpectralMethod) -> pa.Table:
    if not measured:
        return as_rows(SPECTRA, {})
    cuts = [each.cuts for each in measured]
    paths = [each.path for each in cuts]
    path = dict(zip(Path._fields, zip(*paths, strict=True), strict=True))
    geometry = ("distance_km", "epicentral_km", "azimuth_deg", "back_azimuth_deg")
    sizes = np.array([event.magnitude for event in path["event"]])
    grids = {nodes: frequencies_hz(nodes) for nodes in {each.band.nodes for each in cuts}}
    columns = {
        **{name: [getattr(e, name) for e in path["event"]] for name in ("event_id", "origin_id")},
        **{name: [each[n] for each in path["instrument"]] for n, name in enumerate(CODES)},
        **{name: path[name] for name in geometry},
        **_window_times(cuts, path),
        "suspect_channel": [each.suspect[0] for each in measured],
        "suspect_flag": [each.suspect[1] for each in measured],
        "wave": [method.wave] * len(cuts),
        "components": [method.components] * len(cuts),
        "channels": [each.rig.codes for each in cuts],
        "frequency_hz": ragged([grids[each.band.nodes] for each in cuts]),
        "signal": ragged([each.amplitudes[0] for each in measured]),
        "noise": ragged([each.amplitudes[1] for each in measured]),
        "depth_km": [event.depth_km for event in path["event"]],
        "incidence_deg": np.array([each.incidence_deg for each in measured]),
        "travel_time_s": path["arrival"],
        "picked": [each.pick(method.wave) is not None for each in paths],
        "sampling_rate_hz": [each.band.rate_hz for each in cuts],
        "plateau_below_hz": plateau_below_hz(sizes),
        "pick_ids": [[pick.pick_id for pick in (p.p_pick, p.s_pick) if pick] for p in paths],
        "epoch_ids": [each.rig.epoch_ids for each in cuts],
        "waveform_sha256s": [each.sha256s for each in cuts],
    }
    return as_rows(SPECTRA, columns)


def _window_times(cuts: Sequence[Cuts], path: Mapping[str, Any]) -> dict[str, pa.Array]:
    start, end, noise_start, noise_end = np.array([*zip(*[c.times for c in cuts], strict=True)])
    origin = np.array([event.time for event in path["event"]])
    run_in_s = np.array([each.band.run_in_s for each in cuts])
    margin_s = 2 / np.array([each.band.rate_hz for each in cuts])
    times = {
        "p_time": origin + path["p"],
        "s_time": origin + path["s"],
        "window_start": start,
        "window_end": end,
        "noise_start": noise_start,
        "noise_end": noise_end,
        "read_start": np.minimum(start, noise_start) - run_in_s - margin_s,
        "read_end": end + margin_s,
    }
    return {name: _timestamps(seconds) for name, seconds in times.items()}
