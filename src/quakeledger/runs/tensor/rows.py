"""An inversion as rows. The event's ID is added later."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from quakeledger.compute.geodesy import geodesic
from quakeledger.compute.tensor import aftershocks, quality, robustness
from quakeledger.compute.tensor.equations import Agreement
from quakeledger.compute.tensor.forward import Forward
from quakeledger.compute.tensor.geometry import tensor_columns
from quakeledger.compute.tensor.intervals import intervals_of
from quakeledger.compute.tensor.parts import COMPONENTS, Inversion, Rejection, Solution
from quakeledger.compute.tensor.source_types import LUNE
from quakeledger.runs.tensor.jobs import Job
from quakeledger.schema.conventions import DEFAULT_MW_FORMULA
from quakeledger.schema.recordings import Channel
from quakeledger.schema.rows import Row
from quakeledger.schema.tables.tensors import TENSOR_ENSEMBLE
from quakeledger.schema.tensor_method import TensorMethod

STORED_DRAWS = 200
_CODES = ("network", "station", "location", "instrument")


def solution_rows(
    job: Job,
    method: TensorMethod,
    forward: Forward,
    inversion: Inversion,
    rejections: Sequence[Rejection],
    reads: Sequence[Row],
) -> dict[str, list[Row]]:
    values = robustness.compare_members(inversion.members, inversion.best)
    spreads = robustness.spreads(inversion.members, values)
    intervals = intervals_of(inversion, forward, method.constraint)
    verdict = quality.assess(
        inversion, forward.records, rejections, spreads, job.magnitude, intervals
    )
    judged = verdict._asdict() | (intervals._asdict() if intervals else {})
    return {
        "moment_tensors": list(_trial_rows(forward, inversion, judged)),
        "tensor_traces": list(_trace_rows(job, method, forward, inversion, reads)),
        "tensor_groups": list(_group_rows(forward, inversion)),
        "tensor_ensemble": [*_member_rows(inversion, values), *_draw_rows(forward, inversion)],
        "tensor_spreads": [{"test": test, **spread} for test, spread in spreads.items()],
        "fault_planes": [_fault_row(job, method, inversion.best)]
        if method.aftershocks.days
        else [],
    }


def _at(columns: Mapping[str, np.ndarray], index: int) -> Row:
    return {name: column[index] for name, column in columns.items()}


def _fit_row(solution: Solution) -> Row:
    return {
        "model": solution.centroid.model,
        "origin_id": solution.centroid.origin.origin_id,
        "depth_km": solution.centroid.depth_km,
        "time_shift_s": solution.time_shift_s,
        "variance_reduction": np.clip(solution.variance_reduction, 0, 1),
        "misfit": solution.misfit,
    }


def _trial_rows(forward: Forward, inversion: Inversion, judged: Row) -> Iterator[Row]:
    used, polarities = inversion.weights > 0, inversion.polarities
    n_stations, gap_deg = quality.coverage(forward.records, used)
    shared = {"n_stations": n_stations, "gap_deg": gap_deg, "n_traces": int(used.sum())}
    of_best = judged | {"sign_settled": inversion.sign_settled}
    if not inversion.of_envelopes:
        of_best["damped_elements"] = list(inversion.damped)
    if inversion.lune is not None:
        names = ("lune_grid_longitudes", "lune_grid_latitudes", "lune_grid_misfits")
        of_best |= zip(names, np.array([*LUNE.T, inversion.lune], np.float32), strict=True)
    if polarities.given:
        of_best |= {"n_polarities": polarities.given, "n_polarities_wrong": polarities.wrong}
    columns = tensor_columns([solution.tensor for solution in inversion.trials])
    several_origins = len({centroid.origin for centroid in forward.centroids}) > 1
    for index, solution in enumerate(inversion.trials):
        centroid, preferred = solution.centroid, solution is inversion.best
        origin = f", origin {centroid.origin.origin_id}" if several_origins else ""
        place = robustness.place_name(solution)
        yield {
            "solution": f"{centroid.model}{origin}, {place}, {solution.time_shift_s:+g} s",
            "preferred": preferred,
            "time": centroid.origin.time_us + round(solution.time_shift_s * 1e6),
            "latitude": centroid.latitude,
            "longitude": centroid.longitude,
            "north_km": centroid.north_km,
            "east_km": centroid.east_km,
            "depth_penalty": centroid.depth_penalty,
            "condition_number": solution.condition_number,
            "mw_formula": DEFAULT_MW_FORMULA,
            **_at(columns, index),
            **_fit_row(solution),
            **shared,
            **(of_best if preferred else {}),
        }


def _in_ensemble(values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {c.name: values[c.name] for c in TENSOR_ENSEMBLE.own_columns if c.name in values}


def _draw_rows(forward: Forward, inversion: Inversion) -> Iterator[Row]:
    if not (draws := inversion.draws):
        return
    stored = _in_ensemble(robustness.compare_tensors(draws.tensors[:STORED_DRAWS], inversion.best))
    centroids = forward.centroids
    for index in range(STORED_DRAWS):
        centroid = centroids[draws.centroids[index]]
        yield _at(stored, index) | {
            "test": "posterior",
            "member": f"draw {index + 1}",
            "model": centroid.model,
            "origin_id": centroid.origin.origin_id,
            "depth_km": centroid.depth_km,
            "time_shift_s": forward.times_s[draws.times[index]],
        }


def _member_rows(inversion: Inversion, values: Mapping[str, np.ndarray]) -> Iterator[Row]:
    stored = _in_ensemble(values)
    for index, (test, name, solution) in enumerate(inversion.members):
        yield {"test": test, "member": name, **_at(stored, index), **_fit_row(solution)}


def _trace_rows(
    job: Job, method: TensorMethod, forward: Forward, inversion: Inversion, reads: Sequence[Row]
) -> Iterator[Row]:
    read_by_site = {tuple(read[code] for code in _CODES): read for read in reads}
    envelopes, origin_us = method.fit == "envelope", job.origins[0].time_us
    for row, record in enumerate(forward.records):
        observed = np.abs(record.analytic) if envelopes else record.analytic.real
        synthetic, site, grid = inversion.synthetics[row], record.site, record.grid
        agreement = Agreement.of(observed, synthetic)
        for column in np.flatnonzero(record.usable):
            yield read_by_site[site[:4]] | {
                "component": COMPONENTS[column],
                "group_name": record.group.name,
                "used": bool(inversion.weights[row, column]),
                "epicentral_km": site.distance_km,
                "azimuth_deg": site.azimuth_deg,
                "snr": record.snr[column],
                "weight": inversion.weights[row, column] * agreement.observed[column],
                "shift_s": inversion.shifts_s[row, column],
                "variance_reduction": 1 - agreement.misfit[column],
                "correlation": agreement.correlation[column],
                "amplitude_ratio": agreement.amplitude_ratio[column],
                "quantity": "envelope" if envelopes else "displacement",
                "start_time": origin_us + round(grid.start_s * 1e6),
                "end_time": origin_us + round(grid.end_s * 1e6),
                "start_s": grid.start_s,
                "step_s": grid.step_s,
                "observed_m": observed[column].astype(np.float32),
                "synthetic_m": synthetic[column].astype(np.float32),
            }


def _group_rows(forward: Forward, inversion: Inversion) -> Iterator[Row]:
    for group in dict.fromkeys(record.group for record in forward.records):
        counts = [
            np.count_nonzero(weights if group.is_inverted else record.usable)
            for record, weights in zip(forward.records, inversion.weights, strict=True)
            if record.group is group
        ]
        yield inversion.group_fits[group.name]._asdict() | {
            "group_name": group.name,
            "held_out": not group.is_inverted,
            "fmin_hz": group.passband.band.fmin_hz,
            "fmax_hz": group.passband.band.fmax_hz,
            "station_shift_max_s": group.max_shift * forward.records[0].grid.step_s,
            "greens_prefiltered": group.greens_prefiltered,
            "half_duration_s": forward.half_duration_s,
            "weight": group.settings.weight if group.is_inverted else None,
            "n_traces": int(sum(counts)),
        }


def _fault_row(job: Job, method: TensorMethod, best: Solution) -> Row:
    settings, origin = method.aftershocks, job.origins[0]
    radius_km = settings.radius_km or aftershocks.search_radius_km(best.mw)
    latitudes, longitudes, depths_km = (
        np.array([event[name] for event in job.later_events], float)
        for name in ("latitude", "longitude", "depth_km")
    )
    distance_km, azimuth_deg, _ = geodesic(origin.latitude, origin.longitude, latitudes, longitudes)
    azimuth = np.radians(azimuth_deg)
    positions = np.transpose(
        [distance_km * np.cos(azimuth), distance_km * np.sin(azimuth), depths_km]
    )
    # Either of the main shock's depths may be the better one.
    off_km = np.abs(depths_km[:, None] - [origin.depth_km, best.centroid.depth_km]).min(axis=1)
    near = np.flatnonzero(np.hypot(distance_km, off_km) <= radius_km)
    plane = aftershocks.favoured_plane(
        positions[near], best.tensor, settings.min_events, method.search.seed
    )
    event_ids = [job.later_events[index]["event_id"] for index in near]
    return plane._asdict() | {"radius_km": radius_km, "aftershock_ids": event_ids}


def read_rows(job: Job, spans_of: Callable[[Channel], list[tuple[float, float]]]) -> list[Row]:
    rows = []
    for instrument in job.instruments:
        if not (spans := [span for channel in instrument.channels for span in spans_of(channel)]):
            continue
        start, end = np.min(spans), np.max(spans)
        parts = [part for channel in instrument.channels for part in channel.segments]
        parts = [part for part in parts if part.start < end and part.end > start]
        picks = [p.pick_id for p in job.polarities if p[:2] == instrument[:2] and p.pick_id]
        rows.append(
            dict(zip(_CODES, instrument[:4], strict=True))
            | {
                "read_start": round(max(start, min(part.start for part in parts)) * 1e6),
                "read_end": round(min(end, max(part.end for part in parts)) * 1e6),
                "origin_id": job.origins[0].origin_id,
                "pick_ids": picks,
                "epoch_ids": instrument.epoch_ids,
                "waveform_sha256s": sorted({part.file.sha256 for part in parts}),
            }
        )
    return rows


def rejection_rows(job: Job, rejections: Sequence[Rejection], name_groups: bool) -> list[Row]:
    rows = []
    for code, reason, site, component, group, subject in dict.fromkeys(rejections):
        row: Row = {"stage": "selection" if site else "inversion", "code": code, "reason": reason}
        row["subject"] = subject or f"event {job.event_id}"
        if site:
            channel = site.instrument + (component or "")
            row |= dict(zip((*_CODES[:3], "channel"), (*site[:3], channel), strict=True))
            row["subject"] = ".".join([*site[:3], channel])
            row["subject"] += f" in {group}" if name_groups and group else ""
        rows.append(row)
    return rows
