"""A worker's part: each target's pairs, judged and stacked, as rows."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from quakeledger.compute.sequence.amplitudes import Amplitudes
from quakeledger.compute.sequence.corners import SourceShapes
from quakeledger.compute.sequence.neighbours import correlations
from quakeledger.compute.sequence.ratios import Ratios, Stacked
from quakeledger.compute.spectral.groups import Groups
from quakeledger.compute.spectral.observations import CODES
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.ratio.sketches import Sketches
from quakeledger.schema.arrow import as_rows, series
from quakeledger.schema.rejected import Rejected
from quakeledger.schema.sequence_methods import RatioMethod
from quakeledger.schema.tables import TABLES

Columns = dict[str, Any]
# Waveforms are compared up to the target's corner, but over at least this factor in frequency.
LEAST_BAND = 3.0


class Task(NamedTuple):
    """`pairs` gives each target its small events and their distances. Given pairs all count."""

    amplitudes: Amplitudes
    sketches: Sketches | None
    pairs: dict[int, tuple[np.ndarray, np.ndarray]]
    shapes: SourceShapes
    method: RatioMethod
    given: bool
    agreed: np.ndarray | None


def small_corners(task: Task) -> Tables:
    """A first look: each small event's corner, as each of its targets has it."""
    found = [np.empty((2, 0))]
    for target, (small, _) in task.pairs.items():
        ratios = Ratios(task.amplitudes, target, small, task.shapes, task.method.quality)
        if len(sound := np.flatnonzero(ratios.pairs.dropped == "")):
            found.append(np.array([small[sound], Stacked(ratios, sound).small.corner]))
    return {"corners": pa.table([*np.hstack(found)], ["small", "corner"])}


def fit_targets(task: Task) -> Tables:
    """Rows of the views, and under `sources` what `Sources` is made of."""
    found, rejected = defaultdict(list), Rejected("ratio")
    sources = []
    for target, (small, apart_km) in task.pairs.items():
        event_id = str(task.amplitudes.event_ids[target])
        ratios = Ratios(
            task.amplitudes, target, small, task.shapes, task.method.quality, task.agreed
        )
        dropped, similarity = _judge(task, ratios, target, small)
        stacked = Stacked(ratios, np.flatnonzero(dropped == ""))
        pairs = {"small_event_id": task.amplitudes.event_ids[small], "dropped": dropped.astype(str)}
        pairs |= {"separation_km": apart_km, "correlation": similarity}
        rows = {"ratio_pairs": pairs | _pair_columns(stacked)}
        if len(stacked.chosen):
            rows |= {
                "ratios": _stack_columns(stacked, similarity),
                "ratio_stations": _station_columns(stacked),
            }
            ends = (end[0] for end in stacked.band)
            sources.append(
                [
                    target,
                    stacked.corner,
                    *stacked.corner_errors,
                    *stacked.moment,
                    *ends,
                    len(stacked.stations),
                ]
            )
        else:
            codes, counts = np.unique(dropped, return_counts=True)
            reasons = ", ".join(f"{n} {code}" for code, n in zip(codes, counts, strict=True))
            rejected.event(event_id, "no_usable_pair", f"its pairs were dropped: {reasons}")
        for name, columns in rows.items():
            found[name].append(
                columns | {"event_id": np.full(len(columns["band_lo_hz"]), event_id)}
            )
    tables = {name: _joined(name, parts, task.shapes.frequency_hz) for name, parts in found.items()}
    return tables | {
        "rejections": rejected.table(),
        "sources": pa.table({"value": np.ravel(sources).astype(float)}),
    }


def _joined(name: str, parts: list[Columns], frequency_hz: np.ndarray) -> pa.Table:
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    if curves := {key: values for key, values in columns.items() if values.ndim == 2}:
        columns |= series(np.isfinite(curves["model"]), frequency_hz=frequency_hz, **curves)
    return as_rows(TABLES[name], columns)


def _judge(
    task: Task, ratios: Ratios, target: int, small: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Why each pair is dropped, and its similarity."""
    rule, dropped = task.method.pairs, ratios.pairs.dropped.copy()
    similarity = np.full(len(small), np.nan)
    if task.sketches and len(sound := np.flatnonzero(dropped == "")):
        corner_hz = 10.0 ** ratios.corner_of(sound)
        similarity[sound] = _similarity(
            task.amplitudes, task.sketches, target, small[sound], corner_hz
        )
    if not task.given:
        dropped[(dropped == "") & (similarity < rule.min_correlation)] = "dissimilar"
        merit = np.nan_to_num(similarity, nan=max(rule.min_correlation, 0.1)) * ratios.weights.sum(
            axis=1
        )
        ranked = [pair for pair in np.argsort(-merit, kind="stable") if not dropped[pair]]
        dropped[ranked[rule.max_small_events :]] = "enough"
    return dropped, similarity


def _similarity(
    amplitudes: Amplitudes, sketches: Sketches, target: int, small: np.ndarray, corner_hz: float
) -> np.ndarray:
    event, site = amplitudes.event[sketches.records], amplitudes.site[sketches.records]
    own, others = np.flatnonzero(event == target), np.flatnonzero(np.isin(event, small))
    first, second = np.nonzero(site[own][:, None] == site[others])
    first, second = own[first], others[second]
    low_hz = amplitudes.frequency_hz[
        np.isfinite(amplitudes.values[sketches.records[second]]).argmax(axis=1)
    ]
    high_hz = np.maximum(corner_hz, LEAST_BAND * low_hz)
    values = correlations(
        sketches.spectra[first], sketches.spectra[second], low_hz, high_hz, sketches.length_s
    )
    pair = (event[second][:, None] == small).argmax(axis=1)
    return Groups(pair, len(small), np.isfinite(values)).median(values)


def _pair_columns(stacked: Stacked) -> Columns:
    ratios, chosen, alone = stacked.ratios, stacked.chosen, stacked.ratios.pairs
    has_band = np.where(ratios.weights.any(axis=1), 1.0, np.nan)
    corner, level = np.full((2, len(has_band)), np.nan)
    model = np.full(ratios.stack.shape, np.nan)
    if len(chosen):
        fits = stacked.small
        corner[chosen] = np.where(fits.corner < alone.band.high[chosen], fits.corner, np.nan)
        level[chosen] = -fits.level
        model[chosen] = np.where(fits.weights > 0, ratios.stack[chosen] + fits.residuals, np.nan)
    return {
        "n_stations": ratios.known.any(axis=2).sum(axis=1),
        "band_lo_hz": has_band * 10.0**alone.band.low,
        "band_hi_hz": has_band * 10.0**alone.band.high,
        "step": alone.step,
        "misfit": alone.misfit,
        "fc_hz": np.where(alone.dropped == "", 10.0**alone.corner, np.nan),
        "small_fc_hz": 10.0**corner,
        "moment_ratio": 10.0**level,
        "ratio": ratios.stack,
        "model": model,
    }


def _stack_columns(stacked: Stacked, similarity: np.ndarray) -> Columns:
    measured = similarity[stacked.chosen][np.isfinite(similarity[stacked.chosen])]
    values = {
        "n_small_events": len(stacked.chosen),
        "correlation": np.median(measured) if len(measured) else np.nan,
        "stack": stacked.departure - stacked.drop,
        "model": 0 * stacked.departure - stacked.drop,
        "misfit": np.sqrt(np.nanmean(stacked.departure**2)),
        "band_lo_hz": 10.0 ** stacked.band.low[0],
        "band_hi_hz": 10.0 ** stacked.band.high[0],
        "simple": stacked.is_simple,
    }
    values |= zip(
        ("azimuth_swing", "swing_azimuth_deg", "varies_with_azimuth"), stacked.swing, strict=True
    )
    return {name: np.array([value]) for name, value in values.items()}


def _station_columns(stacked: Stacked) -> Columns:
    own, fits = stacked.ratios.own, stacked.station_fits
    band = fits.shapes.band(fits.weights)
    codes = np.array([own.sites[site] for site in own.site[stacked.stations]], object)
    return dict(zip(CODES, codes.T, strict=True)) | {
        "azimuth_deg": own.azimuth_deg[stacked.stations],
        "fc_hz": np.where(
            (band.low < fits.corner) & (fits.corner < band.high), 10.0**fits.corner, np.nan
        ),
        "band_lo_hz": 10.0**band.low,
        "band_hi_hz": 10.0**band.high,
    }
