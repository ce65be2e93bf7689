"""Lists of stations or channels: FDSN station text, or a CSV file of coordinates."""

import re
from typing import Any

from quakeledger.ingest.delimited import has_header, read_delimited
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.ingest.stations.rows import add_epoch
from quakeledger.schema.errors import InputError

_TEXTS = {
    "network": ("net", "network_code"),
    "station": ("sta", "station_code"),
    "location": ("loc", "location_code"),
    "channel": ("cha", "channel_code"),
    "sensor": ("sensor_description", "instrument"),
    "sensitivity_units": ("scale_units",),
}
_NUMBERS = {
    "latitude": ("lat",),
    "longitude": ("lon", "long"),
    "elevation_m": ("elevation", "elev", "elev_m"),
    "depth_m": ("depth",),
    "azimuth_deg": ("azimuth",),
    "dip_deg": ("dip",),
    "sampling_rate_hz": ("sample_rate",),
    "sensitivity": ("scale",),
    "sensitivity_frequency_hz": ("scale_freq", "scale_frequency"),
}
_TIMES = {"start_time": ("start_date",), "end_time": ("end_date",)}
_COLUMNS = _TEXTS | _NUMBERS | _TIMES | {"site": ("site_name", "name", "description")}
_CODE = re.compile(r"[\w -]+", re.ASCII)
_REQUIRED = ("station", "latitude", "longitude")


def recognises(source: InputFile) -> bool:
    """A table of results may have these columns too, but repeats its stations or epicentres."""
    head = source.head
    if "lat" not in head.lower() or not has_header(head.encode(), _COLUMNS, _REQUIRED):
        return False
    try:
        table = read_delimited(source.content, source.path, _COLUMNS, _REQUIRED)
    except InputError:
        return False
    places = set(zip(table.texts("latitude"), table.texts("longitude"), strict=True))
    is_one_each = len(places) == len(set(table.texts("station"))) == len(table.lines) > 1
    return bool(table.lines) and (is_one_each or not table.unknown)


def read(source: InputFile) -> Reading:
    table = read_delimited(source.content, source.path, _COLUMNS, _REQUIRED)
    columns: dict[str, list[Any]] = {
        **{name: table.texts(name) for name in _TEXTS},
        **{name: table.numbers(name) for name in _NUMBERS},
        **{name: table.times(name) for name in _TIMES},
    }
    reading = Reading()
    if table.unknown:
        reading.warnings.append(
            f"{source.path} was read as a list of stations, without its columns "
            f"{', '.join(table.unknown)}. If it is a table of results, ingest it with --as LABEL."
        )
    for place, line in enumerate(table.lines):
        values = {name: cells[place] for name, cells in columns.items()}
        if any(values[name] is None for name in _REQUIRED):
            raise InputError(
                f"{source.path}, line {line}: the station, latitude or longitude is missing. "
                "Fill it in, or remove the line."
            )
        values |= {code: values[code] or "" for code in ("network", "channel")}
        if not _CODE.fullmatch(values["station"] + values["network"]):
            raise InputError(
                f"{source.path}, line {line}: {values['station'][:40]!r} or its network is not a "
                "code. Use plain letters and digits."
            )
        add_epoch(reading, source, values, [])
    return reading


FORMAT = Format("station-list", "stations", recognises, read)
