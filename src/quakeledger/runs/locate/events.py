"""A worker's part: from each event's readings to its rows."""

from datetime import UTC, datetime, timedelta

import numpy as np

from quakeledger.access.hypocentres import Pick
from quakeledger.compute.location import Location, Observations, locate
from quakeledger.runs.checkpoints import Tables
from quakeledger.runs.event_batches import Collected
from quakeledger.runs.locate.readings import EventReadings, Reading
from quakeledger.schema.locate_method import LocateMethod
from quakeledger.schema.recordings import Unusable
from quakeledger.schema.reported import Priority
from quakeledger.schema.rows import Row
from quakeledger.schema.run import digest
from quakeledger.schema.velocity import VelocityModel

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def locate_batch(model: VelocityModel, method: LocateMethod, events: list[EventReadings]) -> Tables:
    collected = Collected("locate")
    for event in events:
        try:
            _locate_event(event, model, method, collected)
        except Unusable as problem:
            collected.rejected.event(event.event_id, problem.code, problem.reason)
    return collected.tables()


def _locate_event(
    event: EventReadings, model: VelocityModel, method: LocateMethod, collected: Collected
) -> None:
    def reject(pick: Pick, code: str, reason: str) -> None:
        subject = f"{pick.wave} pick at {pick.station}"
        codes = {"network": pick.network or None, "station": pick.station}
        collected.rejected.add(event.event_id, code, reason, subject=subject, **codes)

    wanted = [reading for reading in event.readings if reading.pick.wave in method.picks.waves]
    for reading in wanted:
        if problem := _reading_problem(reading):
            reject(reading.pick, *problem)
    readings = [reading for reading in wanted if len(reading.sites) == 1]
    _check_enough([reading for reading in readings if reading.pick.weight != 0], method)

    location = locate(_observations(readings, method), model, method)
    for reading, used, residual in zip(readings, location.used, location.residual_s, strict=True):
        if not used and reading.pick.weight != 0:
            reject(reading.pick, "outlier", f"its residual is {residual:+.2f} s")
    _check_enough([r for r, used in zip(readings, location.used, strict=True) if used], method)
    _check_quality(location, method)

    read = [(reading.pick.pick_id, reading.sites[0].epoch_id) for reading in readings]
    origin_id = digest([event.event_id, read, model.layers, method.model_dump()])[:16]
    names = {"event_id": event.event_id, "origin_id": origin_id}
    origin = _origin_row(location, readings[0].pick.time_us) | {"simulated": event.simulated}
    collected.rows["origins"].append(names | origin)
    collected.rows["pick_residuals"] += [names | row for row in _residual_rows(readings, location)]


def _reading_problem(reading: Reading) -> tuple[str, str] | None:
    if not reading.sites:
        return "no_coordinates", "no metadata places the station then; ingest it, or use --aliases"
    if len(reading.sites) > 1:
        networks = " and ".join(site.network or "no network" for site in reading.sites)
        return "ambiguous_station", f"{networks} both have this code; name one with --aliases"
    if reading.pick.weight == 0:
        return "zero_weight", "its bulletin gives it no weight"
    return None


def _check_enough(readings: list[Reading], method: LocateMethod) -> None:
    stations = len({(r.sites[0].network, r.pick.station) for r in readings})
    limits = method.limits
    if len(readings) < limits.min_picks or stations < limits.min_stations:
        raise Unusable(
            "too_few_picks",
            f"it has {len(readings)} usable picks at {stations} stations, and needs "
            f"{limits.min_picks} at {limits.min_stations}",
        )


def _check_quality(location: Location, method: LocateMethod) -> None:
    if location.rms_s > method.limits.max_rms_s:
        raise Unusable(
            "poor_fit",
            f"the rms residual is {location.rms_s:.3g} s, above limits.max_rms_s; check the picks "
            "and the model",
        )
    if not location.horizontal_error_km <= method.limits.max_horizontal_error_km:
        raise Unusable(
            "unconstrained",
            f"the epicentre is uncertain by {location.horizontal_error_km:.3g} km, above "
            "limits.max_horizontal_error_km; add picks, or set depth.fixed_km",
        )


def _pick_error_s(pick: Pick, method: LocateMethod) -> float:
    if pick.uncertainty_s and pick.uncertainty_s > 0:
        return pick.uncertainty_s
    default = method.picks.p_error_s if pick.wave == "P" else method.picks.s_error_s
    return default / (pick.weight or 1.0)


def _observations(readings: list[Reading], method: LocateMethod) -> Observations:
    picks, sites = [r.pick for r in readings], [r.sites[0] for r in readings]
    delays = {"P": method.stations.p_delays_s, "S": method.stations.s_delays_s}
    return Observations(
        time_s=np.array([pick.time_us - picks[0].time_us for pick in picks]) / 1e6,
        error_s=np.array([_pick_error_s(pick, method) for pick in picks]),
        usable=np.array([pick.weight != 0 for pick in picks]),
        is_s=np.array([pick.wave == "S" for pick in picks]),
        latitude=np.array([site.latitude for site in sites]),
        longitude=np.array([site.longitude for site in sites]),
        elevation_km=np.array([site.elevation_km for site in sites])
        * method.stations.use_elevation,
        delay_s=np.array([delays[pick.wave].get(pick.station, 0.0) for pick in picks]),
    )


def _origin_row(location: Location, first_pick_us: int) -> Row:
    time_s, latitude, longitude, depth_km = location.hypocentre
    return {
        "time": _EPOCH + timedelta(microseconds=first_pick_us, seconds=round(time_s, 4)),
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": depth_km,
        "agency": "quakeledger",
        "origin_type": "hypocentre",
        "priority": Priority.COMPUTED.value,
        "rms_s": location.rms_s,
        "gap_deg": location.gap_deg,
        "time_error_s": location.time_error_s,
        "horizontal_error_km": location.horizontal_error_km,
        "depth_error_km": location.depth_error_km,
        "n_picks": int(location.used.sum()),
    }


def _residual_rows(readings: list[Reading], location: Location) -> list[Row]:
    rays = location.rays
    return [
        {
            "pick_id": pick.pick_id,
            "network": site.network,
            "station": pick.station,
            "wave": pick.wave,
            "residual_s": location.residual_s[n],
            "error_s": location.error_s[n],
            "used": bool(location.used[n]),
            "travel_time_s": rays.travel_time_s[n],
            "epicentral_km": rays.epicentral_km[n],
            "azimuth_deg": rays.azimuth_deg[n],
            "takeoff_deg": rays.takeoff_deg[n],
            "epoch_id": site.epoch_id,
        }
        for n, (pick, (site,)) in enumerate(readings)
    ]
