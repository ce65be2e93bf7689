"""From each event's recordings to its station magnitudes and their average."""

from collections import defaultdict
from datetime import UTC, datetime
from statistics import fmean
from typing import NamedTuple

import numpy as np

from quakeledger.compute.geodesy import geodesic, hypocentral_distance_km
from quakeledger.compute.local_magnitude import (
    NOISE_S,
    RAMP_S,
    distance_correction,
    measure_peak,
    network_magnitude,
)
from quakeledger.compute.traces import check_counts
from quakeledger.ingest.waveforms.samples import WaveformReader
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.event_batches import Collected
from quakeledger.schema.magnitude_method import MagnitudeMethod
from quakeledger.schema.recordings import Channel, Instrument, Unusable
from quakeledger.schema.reported import Priority
from quakeledger.schema.rows import EventRow, Row

MAX_TILT_DEG = 10.0
# A record may be shorter than the window, if it holds the S and Lg waves.
FASTEST_S_KM_S = 5.0
SLOWEST_LG_KM_S = 2.5
LEAST_AFTER_S = 2.0


class Path(NamedTuple):
    """Distances are NaN for a station whose place is unknown."""

    instrument: Instrument
    distance_km: float
    epicentral_km: float
    azimuth_deg: float


class RecordedEvent(NamedTuple):
    """`event` is a row of `choose_origins`, and `problem` why it cannot be used."""

    event: EventRow
    paths: list[Path]
    problem: str | None = None


def _window(event: EventRow, distance_km: float, method: MagnitudeMethod) -> tuple[float, float]:
    time, amplitude = event["time"].timestamp(), method.amplitude
    end = time + distance_km / amplitude.slowest_km_s + amplitude.after_s
    return time + distance_km / amplitude.fastest_km_s, end


def _recorded_window(
    event: EventRow, distance_km: float, channel: Channel, method: MagnitudeMethod
) -> tuple[float, float]:
    """Cut to the unbroken record, but never so far that the S and Lg waves are lost."""
    time, (start, end) = event["time"].timestamp(), _window(event, distance_km, method)
    latest_start = time + distance_km / FASTEST_S_KM_S
    earliest_end = min(end, time + distance_km / SLOWEST_LG_KM_S + LEAST_AFTER_S)
    if (covered := channel.coverage(earliest_end)) is None:
        return start, end
    margin = 1 / channel.rate_hz
    return max(start, min(covered[0] + margin, latest_start)), min(end, covered[1] - margin)


def recorded_span(event: EventRow, method: MagnitudeMethod) -> tuple[float, float]:
    """The times within which every station's window lies."""
    farthest_km = method.law.range_km[1] + abs(event["depth_km"])
    return event["time"].timestamp(), _window(event, farthest_km, method)[1]


def recorded_event(
    event: EventRow, instruments: list[Instrument], method: MagnitudeMethod
) -> RecordedEvent:
    """Drops the records that start after their own window, which belong to later events."""
    places = np.array([(i.latitude, i.longitude) for i in instruments], float).reshape(-1, 2)
    elevation_km = [(i.elevation_m or 0) / 1e3 for i in instruments]
    surface = geodesic(event["latitude"], event["longitude"], *places.T)
    distances = hypocentral_distance_km(surface.distance_km, event["depth_km"], elevation_km)
    paths = []
    for path in map(Path, instruments, distances, surface.distance_km, surface.azimuth_deg):
        end = _window(event, np.nan_to_num(path.distance_km), method)[1] + NOISE_S + RAMP_S
        channels = [
            channel._replace(segments=segments)
            for channel in path.instrument.channels
            if (segments := tuple(part for part in channel.segments if part.start < end))
        ]
        if channels:
            paths.append(
                path._replace(instrument=path.instrument._replace(channels=tuple(channels)))
            )
    return RecordedEvent(event, paths)


def measure_batch(method: MagnitudeMethod, events: list[RecordedEvent]) -> Tables:
    collected, reader = Collected("magnitude"), WaveformReader()
    for event, paths, problem in events:
        name = event["event_id"]
        if problem:
            collected.rejected.event(name, "no_origin", problem)
        elif not paths:
            collected.rejected.event(name, "no_data", "no waveform covers its time; ingest some")
        else:
            by_path = [
                (path, _measure_path(event, path, method, reader, collected)) for path in paths
            ]
            _average(event, by_path, method, collected)
    return collected.tables()


def _measure_path(
    event: EventRow,
    path: Path,
    method: MagnitudeMethod,
    reader: WaveformReader,
    collected: Collected,
) -> list[Row]:
    instrument = path.instrument
    codes = {name: getattr(instrument, name) for name in ("network", "station", "location")}
    try:
        correction = _correction(path, method)
        channels = _wanted_channels(instrument, method.amplitude.components)
    except Unusable as problem:
        collected.rejected.add(
            event["event_id"], problem.code, problem.reason, subject=instrument.name, **codes
        )
        return []
    rows, is_clipped = [], False
    for channel in channels:
        names = codes | {"channel": channel.code}
        try:
            row = _measure_channel(event, path, channel, method, reader)
        except Unusable as problem:
            collected.rejected.instrument(
                event["event_id"], [*names.values()], problem.code, problem.reason
            )
            is_clipped |= problem.code == "clipped"
        else:
            rows.append(names | row | {"ml": float(np.log10(row["amplitude_mm"])) + correction})
    # The channel that did not clip is the weaker one, or clipped too briefly to tell.
    rank = 2 if is_clipped else int(instrument.is_accelerometer)
    return [row | {"rank": rank} for row in rows]


def _correction(path: Path, method: MagnitudeMethod) -> float:
    law = method.law
    distance_km = path.distance_km if law.distance == "hypocentral" else path.epicentral_km
    if np.isnan(distance_km):
        raise Unusable("no_coordinates", "no metadata places it; ingest some, or use --aliases")
    nearest, farthest = law.range_km
    if not nearest <= distance_km <= farthest:
        raise Unusable(
            "distance", f"{distance_km:.4g} km is outside the law's {nearest:g} to {farthest:g} km"
        )
    return distance_correction(distance_km, law) + law.corrections.get(path.instrument.station, 0)


def _wanted_channels(instrument: Instrument, components: str) -> list[Channel]:
    wanted_dip = 0 if components == "horizontal" else 90

    def is_wanted(channel: Channel) -> bool:
        if channel.epoch.dip_deg is None:
            return components == "horizontal" and channel.code[-1:] in ("1", "2", "R", "T")
        return abs(abs(channel.epoch.dip_deg) - wanted_dip) <= MAX_TILT_DEG

    if channels := list(filter(is_wanted, instrument.channels)):
        return channels
    raise Unusable("missing_component", f"it has no {components} channel; see amplitude.components")


def _measure_channel(
    event: EventRow, path: Path, channel: Channel, method: MagnitudeMethod, reader: WaveformReader
) -> Row:
    response = channel.response
    start, end = _recorded_window(event, path.distance_km, channel, method)
    window = reader.read(channel, start, end, pad_s=NOISE_S + RAMP_S)
    check_counts(window)
    peak = measure_peak(window, response, method)
    if peak.snr is not None and peak.snr < method.amplitude.min_snr:
        raise Unusable(
            "low_snr", f"the peak is {peak.snr:.2g} times the noise; see amplitude.min_snr"
        )
    times = {
        "peak_time": peak.time,
        "window_start": start,
        "window_end": end,
        "read_start": window.start,
        "read_end": window.end,
    }
    return {name: datetime.fromtimestamp(time, UTC) for name, time in times.items()} | {
        "event_id": event["event_id"],
        "origin_id": event["origin_id"],
        "amplitude_mm": peak.amplitude_mm,
        "snr": peak.snr,
        "distance_km": path.distance_km,
        "epicentral_km": path.epicentral_km,
        "azimuth_deg": path.azimuth_deg,
        "epoch_ids": path.instrument.epoch_ids,
        "waveform_sha256s": list(window.sha256s),
    }


def _average(
    event: EventRow,
    by_path: list[tuple[Path, list[Row]]],
    method: MagnitudeMethod,
    collected: Collected,
) -> None:
    """A station counts once, by its seismometers; else its accelerometers; else a clipped one."""
    measured = [(path.instrument, rows) for path, rows in by_path if rows]
    best = {i[:2]: rows[0]["rank"] for i, rows in sorted(measured, key=lambda m: -m[1][0]["rank"])}
    by_station: dict[tuple[str, str], list[float]] = defaultdict(list)
    for instrument, rows in measured:
        station = instrument.network, instrument.station
        used = rows[0]["rank"] == best[station]
        for row in rows:
            del row["rank"]
        collected.rows["station_magnitudes"] += [row | {"used": used} for row in rows]
        if used:
            by_station[station] += [row["ml"] for row in rows]
    name, least = event["event_id"], method.average.min_stations
    if len(by_station) < least:
        reason = f"{len(by_station)} stations gave an amplitude, and it needs {least}"
        collected.rejected.event(name, "too_few_stations", reason)
        return
    ml, error = network_magnitude(list(map(fmean, by_station.values())), method.average.statistic)
    collected.rows["magnitudes"].append(
        {
            "event_id": name,
            "origin_id": event["origin_id"],
            "magnitude": ml,
            "magnitude_type": "ML",
            "uncertainty": error,
            "n_stations": len(by_station),
            "agency": "quakeledger",
            "priority": Priority.COMPUTED.value,
        }
    )
