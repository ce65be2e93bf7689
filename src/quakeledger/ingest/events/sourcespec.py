"""SourceSpec's results (EVENT.ssp.yaml), from version 1.6."""

import math
from datetime import UTC, datetime
from typing import Any, cast

from quakeledger.ingest.events.records import count, read_records
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.schema.errors import InputError
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.rows import EventRows, Row

MAX_BYTES = 16 * 2**20
MAX_DEPTH = 20
# SourceSpec's name, and our column before and after the place of _lo or _hi.
_ESTIMATES = {
    "Mw": ("mw", ""),
    "Mo": ("m0", "_nm"),
    "fc": ("fc", "_hz"),
    "radius": ("radius", "_m"),
    "bsd": ("stress_drop", "_mpa"),  # its name before 1.8
    "ssd": ("stress_drop", "_mpa"),
}
_OTHERS = {"t_star": "t_star_s", "Er": "energy_j", "sigma_a": "apparent_stress_mpa"}


def _load(source: InputFile) -> Any:
    """Every value as text, so that an ID such as 0012 or 2010_01 stays as written."""
    import yaml

    if len(source.content) > MAX_BYTES:
        raise InputError(f"{source.path} is over {MAX_BYTES >> 20} MiB: too large for one event.")
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        depth = 0
        for token in yaml.parse(source.text, loader):
            depth += isinstance(token, yaml.CollectionStartEvent)
            depth -= isinstance(token, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH or isinstance(token, yaml.AliasEvent):
                raise yaml.YAMLError(f"it has aliases, or is nested over {MAX_DEPTH} deep")
        return yaml.load(source.text, loader)
    except yaml.YAMLError as error:
        cause = " ".join(str(error).split())
        raise InputError(
            f"{source.path} is not YAML as SourceSpec writes it: {cause}. Run SourceSpec again."
        ) from None


def _part(mapping: Any, *path: str) -> Row:
    for name in path:
        mapping = mapping.get(name) if isinstance(mapping, dict) else None
    return mapping if isinstance(mapping, dict) else {}


def _number(mapping: Row, name: str) -> float | None:
    text = str(mapping.get(name, "null")).lower().lstrip("-+.")
    if text in ("null", "none", "~", "", "nan", "inf"):
        return None
    return value if math.isfinite(value := float(str(mapping[name]))) else None


def _interval(estimate: Row) -> tuple[float | None, float | None]:
    """Only at the 68% level that our columns mean."""
    value, both = _number(estimate, "value"), _number(estimate, "uncertainty")
    below, above = (_number(estimate, f"{side}_uncertainty") or both for side in ("lower", "upper"))
    level = _number(estimate, "confidence_level") or 0
    if value is None or below is None or above is None or abs(level - 68) > 1:
        return None, None
    return value - below, value + above


def _values(estimates: dict[str, Row]) -> Row:
    columns = {name: stem + unit for name, (stem, unit) in _ESTIMATES.items()} | _OTHERS
    return {
        column: _number(estimates[name], "value")
        for name, column in columns.items()
        if estimates.get(name)
    }


def _source_parameters(document: Row, wave: str) -> Row:
    event, summary = _part(document, "event_info"), _part(document, "summary_spectral_parameters")
    statistic = str(summary.get("reference_statistics", "mean"))
    estimates = {name: _part(summary, name, statistic) for name in summary}
    row = _values(estimates)
    if row.get("mw") is None:
        raise ValueError("it has no summary Mw, so the file may be cut short")
    for name, (stem, unit) in _ESTIMATES.items():
        if estimates.get(name):
            row[f"{stem}_lo{unit}"], row[f"{stem}_hi{unit}"] = _interval(estimates[name])
    k = _number(event, f"k{wave.lower()}")
    return row | {
        "wave": wave,
        "n_stations": count(_number(estimates["Mw"], "nobs")),
        "ml": _number(estimates.get("Ml", {}), "value"),
        "k": k,
        "k_velocity": "vs" if k else None,
        "vp_km_s": _number(event, "vp_in_km_s"),
        "vs_km_s": _number(event, "vs_in_km_s"),
        "density_kg_m3": _number(event, "rho_in_kg_m3"),
        "mw_formula": "iaspei",
        "averaging": "median" if statistic == "percentiles" else "log",
    }


def _fit(name: str, station: Row, wave: str) -> Row:
    codes = name.split()[0].split(".") if name.strip() else []
    if len(codes) != 4:
        raise ValueError(f"'{name[:40]}' is not a station's NET.STA.LOC.CHA")
    estimates = {key: _part(station, key) for key in station}
    size, corner = estimates.get("Mw", {}), estimates.get("fc", {})
    fc_lo_hz, fc_hi_hz = _interval(corner)
    return _values(estimates) | {
        **dict(zip(("network", "station", "location"), codes, strict=False)),
        "instrument": codes[3][:2],
        "wave": wave,
        "fc_lo_hz": fc_lo_hz,
        "fc_hi_hz": fc_hi_hz,
        "used": str(size.get("outlier")).lower() == "false",
        "fc_used": str(corner.get("outlier")).lower() == "false",
        "distance_km": _number(station, "hypo_dist_in_km"),
        "azimuth_deg": _number(station, "azimuth"),
    }


def _report(document: Any) -> ReportedEvent:
    event, stations = _part(document, "event_info"), _part(document, "station_parameters")
    wave = str(_part(document, "inversion_info").get("wave_type", "S"))[:1].upper()
    time = datetime.fromisoformat(str(event.get("origin_time")))
    origin = {
        "time": time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC),
        "latitude": _number(event, "latitude"),
        "longitude": _number(event, "longitude"),
        "depth_km": _number(event, "depth_in_km"),
    }
    rows = {
        "origins": [origin],
        "source_parameters": [_source_parameters(document, wave)],
        "fits": [_fit(name, _part(stations, name), wave) for name in stations],
    }
    return ReportedEvent(
        str(event.get("event_id", "")) or None, cast(EventRows, rows), id_source="SourceSpec"
    )


def read(source: InputFile) -> Reading:
    return read_records(source, [(None, _load(source))], _report)


def _recognises(source: InputFile) -> bool:
    return "\nevent_info:" in source.head and "SourceSpec" in source.head


FORMAT = Format("sourcespec", "events", _recognises, read)
