"""Events that ObsPy has read."""

from datetime import UTC, datetime
from typing import Any, cast

from quakeledger.ingest.events.bulletin import Bulletin, standard_error
from quakeledger.ingest.events.records import POLARITIES, count, weight_of_code
from quakeledger.schema.reported import Priority
from quakeledger.schema.rows import MagnitudeRow, OriginRow, PickRow, Row
from quakeledger.schema.tables.tensors import ELEMENTS


def _get(thing: Any, *path: str) -> Any:
    for name in path:
        thing = thing.get(name) if isinstance(thing, dict) else getattr(thing, name, None)
    return thing


def _time(time: Any) -> datetime | None:
    return None if time is None else time.datetime.replace(tzinfo=UTC)


def _float(value: Any) -> float | None:
    return None if value is None else float(value)


def _km(metres: float | None) -> float | None:
    return None if metres is None else round(metres / 1000, 9)


def _error(errors: Any) -> float | None:
    return standard_error(_get(errors, "uncertainty"), _get(errors, "confidence_level"))


def _id(identifier: Any) -> str | None:
    return _get(identifier, "id")


def _agency(thing: Any) -> str | None:
    return _get(thing.creation_info, "agency_id") or _get(thing.creation_info, "author") or None


def _priority(thing: Any) -> Priority | None:
    return Priority.REJECTED if thing.evaluation_status == "rejected" else None


def _origin(origin: Any) -> OriginRow:
    ellipse = origin.origin_uncertainty
    return {
        "time": _time(origin.time),
        "latitude": _float(origin.latitude),
        "longitude": _float(origin.longitude),
        "depth_km": _km(origin.depth),
        "agency": _agency(origin),
        "creation_time": _time(_get(origin.creation_info, "creation_time")),
        "origin_type": {"hypocenter": "hypocentre", "centroid": "centroid"}.get(origin.origin_type),
        "priority": _priority(origin),
        "rms_s": _get(origin.quality, "standard_error"),
        "gap_deg": _get(origin.quality, "azimuthal_gap"),
        "time_error_s": _error(origin.time_errors),
        "horizontal_error_km": standard_error(
            _km(
                _get(ellipse, "horizontal_uncertainty")
                or _get(ellipse, "max_horizontal_uncertainty")
            ),
            _get(ellipse, "confidence_level"),
            axes=2,
        ),
        "depth_error_km": _km(_error(origin.depth_errors)),
        "n_picks": count(_get(origin.quality, "used_phase_count")),
    }


def _magnitude(magnitude: Any) -> MagnitudeRow:
    return {
        "magnitude": magnitude.mag,
        "magnitude_type": magnitude.magnitude_type or None,
        "uncertainty": _error(magnitude.mag_errors),
        "n_stations": count(magnitude.station_count),
        "agency": _agency(magnitude),
        "origin_id": _id(magnitude.origin_id),
        "priority": _priority(magnitude),
    }


def _pick(pick: Any) -> PickRow:
    codes, errors = pick.waveform_id, pick.time_errors
    uncertainty_s = _get(errors, "uncertainty")
    sides = [_get(errors, "lower_uncertainty"), _get(errors, "upper_uncertainty")]
    if uncertainty_s is None and None not in sides:
        uncertainty_s = sum(sides) / 2
    row: PickRow = {
        "network": _get(codes, "network_code") or None,
        "station": _get(codes, "station_code"),
        "location": _get(codes, "location_code"),
        "channel": (_get(codes, "channel_code") or "").strip("?") or None,
        "phase": pick.phase_hint or None,
        "time": cast(datetime, _time(pick.time)),
        "uncertainty_s": standard_error(uncertainty_s, _get(errors, "confidence_level")),
        "polarity": POLARITIES.get(pick.polarity),
        "priority": _priority(pick),
    }
    code = str(_get(pick, "extra", "nordic_pick_weight", "value"))
    return row | {"weight": weight_of_code(int(code))} if code.isdecimal() else row


def _mechanism(mechanism: Any) -> Row:
    solution = mechanism.moment_tensor
    double_couple = _get(solution, "double_couple")
    return {
        **{name: _get(solution, "tensor", f"m_{name[1:3]}") for name in ELEMENTS},
        **{
            f"{angle}{plane}": _float(_get(mechanism.nodal_planes, f"nodal_plane_{plane}", angle))
            for plane in (1, 2)
            for angle in ("strike", "dip", "rake")
        },
        "m0_nm": _get(solution, "scalar_moment"),
        "dc_percent": double_couple and 100 * double_couple,
        "variance_reduction": _get(solution, "variance_reduction"),
        "origin_id": _id(_get(solution, "derived_origin_id")),
        "priority": _priority(mechanism),
        "preferred_plane": _get(mechanism.nodal_planes, "preferred_plane"),
    }


def bulletin_of(event: Any) -> Bulletin:
    def rows(things: list[Any], to_row: Any) -> dict[str, Any]:
        return {_id(t.resource_id) or f"unnamed {i}": to_row(t) for i, t in enumerate(things)}

    def arrivals(origin: Any) -> Row:
        return {_id(a.pick_id) or "": (a.phase or None, a.time_weight) for a in origin.arrivals}

    kinds = ("origin", "magnitude", "focal_mechanism")
    return Bulletin(
        _id(event.resource_id),
        rows(event.origins, _origin),
        rows(event.magnitudes, _magnitude),
        rows(event.picks, _pick),
        rows(event.focal_mechanisms, _mechanism),
        rows(event.origins, arrivals),
        {_id(getattr(event, f"preferred_{kind}_id")) for kind in kinds},
        event.event_type,
    )
