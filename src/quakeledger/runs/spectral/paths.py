"""For each event and instrument of a batch: the geometry, the arrivals and the windows."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from quakeledger.access.decisions import with_exclusions
from quakeledger.access.hypocentres import Pick, picks_by_event
from quakeledger.access.listings import Listing
from quakeledger.compute.geodesy import geodesic, hypocentral_distance_km
from quakeledger.compute.spectral.groups import Groups
from quakeledger.compute.spectral.windows import (
    Sizing,
    Times,
    arrival_times,
    place_windows,
    window_length_s,
)
from quakeledger.compute.travel_times import first_arrivals
from quakeledger.runs.spectral.events import Event
from quakeledger.runs.spectral.setups import SpectraSetup
from quakeledger.schema.decisions import BY_DECISION
from quakeledger.schema.recordings import Instrument, Unusable
from quakeledger.schema.rows import from_columns
from quakeledger.schema.spectral_method import SpectralMethod

# Nearer than this, 1/R and the far field mean nothing.
MIN_DISTANCE_KM = 0.001
# A pick of weight zero places a window only if it is within this share of the predicted time.
UNSURE_PICK_SHARE = 0.15


class Recorded(NamedTuple):
    """A batch of events, what was recorded of each, and their rows of `BestPicks`."""

    events: Sequence[Event]
    listings: Sequence[Listing]
    picks: pa.Table


class Path(NamedTuple):
    """Times are seconds after the origin. The last three fields are a `Sizing`."""

    event: Event
    instrument: Instrument
    p_pick: Pick | None
    s_pick: Pick | None
    distance_km: float
    epicentral_km: float
    azimuth_deg: float
    back_azimuth_deg: float
    p: float
    s: float
    arrival: float
    start: float
    end: float
    noise_end: float
    scale: float
    fmin_hz: float
    fmax_hz: float

    def pick(self, wave: str) -> Pick | None:
        return self.p_pick if wave == "P" else self.s_pick


def trace_paths(batch: Recorded, setup: SpectraSetup) -> list[Path]:
    pairs, counts, picked_by_event = [], [], picks_by_event(batch.picks)
    for event, listing in zip(batch.events, batch.listings, strict=True):
        picks = picked_by_event[event.event_id]
        found = with_exclusions(listing.instruments(), event.decisions)
        counts.append(len(found))
        for each in found:
            network, station, sensor = each.network, each.station, each[2:4]
            p_pick = picks.find(network, station, "P", sensor)
            pairs.append((event, each, p_pick, picks.find(network, station, "S", sensor)))
    if not pairs:
        return []
    events, instruments, p_picks, s_picks = zip(*pairs, strict=True)
    sources = [(e.time, e.latitude, e.longitude, e.depth_km, e.magnitude) for e in events]
    time, latitude, longitude, depth_km, magnitude = np.array(sources, float).T
    sites = [(i.latitude, i.longitude, i.elevation_m or 0) for i in instruments]
    site_latitude, site_longitude, elevation_m = np.array(sites, float).T
    route = geodesic(latitude, longitude, site_latitude, site_longitude)
    geometry = np.array([route.distance_km, depth_km, elevation_m / 1e3])
    distance_km = hypocentral_distance_km(*geometry)

    groups = Groups.of_sorted(np.repeat(np.arange(len(counts)), counts))
    has_picks, method = np.array([event.has_picks for event in events]), setup.method
    offered = np.array([_pick_times(p_picks), _pick_times(s_picks)]) - time
    unsure = np.array([[bool(p and p.weight == 0) for p in own] for own in (p_picks, s_picks)])
    picked = Times(*np.where(unsure, np.nan, offered))
    incomplete = groups.where(np.isnan(picked.p + picked.s)).count[groups.index] > 0
    modelled = _modelled_times(geometry, incomplete, has_picks, setup)
    times = arrival_times(picked, modelled, groups, distance_km, method.arrivals)
    if unsure.any():
        doubted = unsure & (np.abs(offered - times) > UNSURE_PICK_SHARE * np.array(times))
        picked = Times(*np.where(doubted, np.nan, offered))
        times = arrival_times(picked, modelled, groups, distance_km, method.arrivals)
        pairs = [
            (event, each, None if no_p else p, None if no_s else s)
            for (event, each, p, s), (no_p, no_s) in zip(pairs, doubted.T, strict=True)
        ]
    sizing = Sizing.of(method, magnitude)
    length_s = window_length_s(method, distance_km, magnitude)
    windows = place_windows(
        method.wave, times, ~np.isnan(picked.p), length_s, method.window, sizing.scale
    )
    numbers = (column.tolist() for column in (distance_km, *route, *times, *windows, *sizing))
    paths = from_columns(Path, *zip(*pairs, strict=True), *numbers)
    return [_as_decided(path, method) if path.event.decisions else path for path in paths]


def _as_decided(path: Path, method: SpectralMethod) -> Path:
    """With the window and the band that an analyst set for this record."""
    instrument, origin = path.instrument, path.event.time
    for each in path.event.decisions:
        if (
            (each.action, each.wave) == ("window", method.wave)
            and not method.window.coda_lapse
            and any(each.pattern.matches(*instrument[:3], c.code) for c in instrument.channels)
        ):
            path = path._replace(
                fmin_hz=each.fmin_hz or path.fmin_hz, fmax_hz=each.fmax_hz or path.fmax_hz
            )
            if each.start and each.end:  # a scale of 0 waives the least length
                path = path._replace(start=each.start - origin, end=each.end - origin, scale=0.0)
    return path


def _pick_times(picks: Sequence[Pick | None]) -> np.ndarray:
    return np.array([pick.time_us / 1e6 if pick else np.nan for pick in picks])


def _modelled_times(
    geometry: np.ndarray, needed: np.ndarray, has_picks: np.ndarray, setup: SpectraSetup
) -> Times:
    times = np.full((2, len(needed)), np.nan)
    for model, chosen in (
        (setup.picked_model, needed & has_picks),
        (setup.unpicked_model, needed & ~has_picks),
    ):
        if chosen.any():
            arrivals = [first_arrivals(model, wave, *geometry[:, chosen]).time_s for wave in "PS"]
            times[:, chosen] = np.maximum(arrivals, 1e-6)
    return Times(*times)


def is_named(pattern: str, *codes: str) -> bool:
    """Whether an entry of stations.exclude means the instrument with these four codes."""
    names = codes[1], ".".join(codes[:2]), ".".join(codes)
    return any(fnmatchcase(name.upper(), pattern.upper()) for name in names)


def check_path(path: Path, method: SpectralMethod) -> None:
    """Raises Unusable if the instrument is to be left out, before any sample is read."""
    instrument, stations = path.instrument, method.stations
    for pattern in stations.exclude:
        if is_named(pattern, *instrument[:4]):
            raise Unusable("excluded", f"it matches '{pattern}' in stations.exclude")
    if instrument.channels[0].excluded and all(each.excluded for each in instrument.channels):
        raise Unusable(BY_DECISION, str(instrument.channels[0].excluded))
    if instrument.latitude is None or instrument.longitude is None:
        raise Unusable(
            "no_coordinates",
            "no metadata or header gives its position or response; ingest the station's metadata, "
            "or the waveforms again with --aliases",
        )
    nearest_km = max(stations.min_distance_km, MIN_DISTANCE_KM)
    if not nearest_km <= path.distance_km <= stations.max_distance_km:
        raise Unusable(
            "distance",
            f"{path.distance_km:.4g} km is outside stations.min_distance_km to max_distance_km "
            f"({nearest_km:g} to {stations.max_distance_km:g})",
        )
    _check_times(path, method)


def _check_times(path: Path, method: SpectralMethod) -> None:
    if method.arrivals.require_pick and not path.pick(method.wave):
        raise Unusable("no_pick", f"{method.wave} is not picked, and arrivals.require_pick is set")
    for wave, time in (("P", path.p), ("S", path.s)):
        if time <= 0 and path.pick(wave):
            raise Unusable(
                "bad_pick", f"{wave} is picked {-time:.2f} s before the origin time; check both"
            )
    if path.s <= path.p:
        raise Unusable("bad_pick", f"S comes {path.p - path.s:.2f} s before P; check the picks")
    if path.end - path.start < path.scale * method.window.min_length_s - 1e-6:
        raise Unusable(
            "short_window",
            f"S cuts the window to {path.end - path.start:.2f} s, and window.min_length_s is "
            f"{method.window.min_length_s:g}",
        )
