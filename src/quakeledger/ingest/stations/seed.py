"""Dataless and full SEED, and RESP, through ObsPy."""

import io
import re
import warnings
from datetime import UTC, datetime
from typing import Any

from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.ingest.safe_xml import parse_xml
from quakeledger.ingest.stations.rows import (
    add_epoch,
    linear_stage,
    poles_zeros,
    symmetry_of,
    variable_of,
)
from quakeledger.ingest.waveforms import miniseed
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import Stage
from quakeledger.schema.rows import Row

_VOLUME_START = re.compile(rb"\d{6}V (005|008|010|011)")
_RESP_STATION = re.compile(r"^\s*B050F03\s", re.MULTILINE | re.IGNORECASE)


def _is_dataless(source: InputFile) -> bool:
    return bool(_VOLUME_START.match(source.content))


def _is_full_seed(source: InputFile) -> bool:
    return _is_dataless(source) and miniseed.first_record(source.content) is not None


def _is_resp(source: InputFile) -> bool:
    return bool(_RESP_STATION.search(source.head))


def _read_dataless(source: InputFile) -> Reading:
    return _read(source, source.content, "SEED")


def _read_full_seed(source: InputFile) -> Reading:
    reading = miniseed.read(source)
    try:
        headers = source.content[: miniseed.first_record(source.content)]
        metadata = _read(source, _identifier_first(headers), "SEED")
    except Exception as error:  # ObsPy raises every kind, and the samples are good without it
        reading.leave_out(
            source.path, "bad_metadata", f"its station headers are unusable ({error})"
        )
        return reading
    for table, rows in metadata.rows.items():
        reading.add(table, *rows)
    reading.warnings += metadata.warnings
    return reading


def _identifier_first(headers: bytes) -> bytes:
    """Some volumes start with their index of stations (blockette 11), where ObsPy needs 10."""
    if headers[8:11] != b"011":
        return headers
    second = 8 + int(headers[11:15])
    third = second + int(headers[second + 3 : second + 7])
    return headers[:8] + headers[second:third] + headers[8:second] + headers[third:]


def _read_resp(source: InputFile) -> Reading:
    lines = (line.strip() for line in source.text.splitlines())
    return _read(source, "\n".join(filter(None, lines)).encode() + b"\n", "RESP")


def _read(source: InputFile, content: bytes, obspy_format: str) -> Reading:
    from obspy.io.xseed.core import _read_resp, _read_seed

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        inventory = (_read_seed if obspy_format == "SEED" else _read_resp)(io.BytesIO(content))
    reading = inventory_reading(source, inventory)
    for warning in caught:
        if str(warning.message).startswith("Failed to calculate response"):
            reading.leave_out(source.path, "bad_response", " ".join(str(warning.message).split()))
    if "stations" not in reading.rows:
        raise InputError(f"{source.path} describes no channel. It may be cut short: copy it again.")
    return reading


def inventory_reading(source: InputFile, inventory: Any) -> Reading:
    """The rows of an ObsPy Inventory."""
    reading = Reading()
    for network in inventory:
        for station in network:
            for channel in station:
                stages = channel.response.response_stages if channel.response else []
                stages = sorted(stages, key=lambda stage: stage.stage_sequence_number)
                values = {"network": network.code or "", "station": station.code}
                values |= _channel(channel) | _position(station) | _position(channel)
                values["ground_elevation_m"] = _position(station).get("elevation_m")
                values["input_units"] = (stages[0].input_units or None) if stages else None
                add_epoch(reading, source, values, [_stage(stage) for stage in stages])
    return reading


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _time(value: Any) -> datetime | None:
    return value.datetime.replace(tzinfo=UTC) if value else None


def _position(place: Any) -> Row:
    """RESP has no coordinates, for which ObsPy gives zeros."""
    if not (place.latitude or place.longitude):
        return {}
    return {
        "latitude": float(place.latitude),
        "longitude": float(place.longitude),
        "elevation_m": float(place.elevation),
    }


def _channel(channel: Any) -> Row:
    sensor = channel.sensor
    values = {
        "location": "" if channel.location_code == "??" else channel.location_code,
        "channel": channel.code,
        "start_time": _time(channel.start_date),
        "end_time": _time(channel.end_date),
        "depth_m": _number(channel.depth),
        "azimuth_deg": _number(channel.azimuth),
        "dip_deg": _number(channel.dip),
        "sampling_rate_hz": _number(channel.sample_rate),
        "sensor": sensor and (sensor.description or sensor.type or sensor.model or None),
    }
    if overall := channel.response and channel.response.instrument_sensitivity:
        values["sensitivity"] = _number(overall.value)
        values["sensitivity_frequency_hz"] = _number(overall.frequency)
        values["sensitivity_units"] = overall.input_units
    return values


def _stage(stage: Any) -> Stage:
    if hasattr(stage, "approximation_type"):
        return linear_stage(list(map(float, stage.coefficients)))
    return Stage(
        **_transfer_function(stage),
        gain=_number(stage.stage_gain),
        gain_frequency_hz=_number(stage.stage_gain_frequency),
        input_rate_hz=_number(stage.decimation_input_sample_rate),
        correction_s=_number(stage.decimation_correction),
    )


def _transfer_function(stage: Any) -> Row:
    if hasattr(stage, "poles"):
        return {
            "kind": "poles_zeros",
            "variable": variable_of(stage.pz_transfer_function_type),
            "normalization": _number(stage.normalization_factor),
            "normalization_frequency_hz": _number(stage.normalization_frequency),
            **poles_zeros(stage.zeros, stage.poles),
        }
    if hasattr(stage, "numerator"):
        return {
            "kind": "coefficients",
            "variable": variable_of(stage.cf_transfer_function_type),
            "numerator": list(map(float, stage.numerator)),
            "denominator": list(map(float, stage.denominator)),
        }
    if hasattr(stage, "symmetry"):
        return {
            "kind": "coefficients",
            "variable": "z",
            "numerator": list(map(float, stage.coefficients)),
            "symmetry": symmetry_of(stage.symmetry),
        }
    if points := getattr(stage, "response_list_elements", None):
        return {
            "kind": "list",
            "frequency_hz": [float(point.frequency) for point in points],
            "amplitude": [float(point.amplitude) for point in points],
            "phase_deg": [float(point.phase) for point in points],
        }
    return {"kind": "gain"}


FULL_SEED = Format("seed", "waveform", _is_full_seed, _read_full_seed)
DATALESS = Format("dataless", "stations", _is_dataless, _read_dataless)
RESP = Format("resp", "stations", _is_resp, _read_resp)


def _xml_format(name: str, obspy_format: str, roots: tuple[str, ...], element: str) -> Format:
    def read(source: InputFile) -> Reading:
        from obspy import read_inventory

        parse_xml(source)  # which refuses entities
        with warnings.catch_warnings(action="ignore"):
            reading = inventory_reading(
                source, read_inventory(io.BytesIO(source.content), obspy_format)
            )
        if not reading.rows:
            raise InputError(f"{source.path} describes no channel. Export it with its streams.")
        return reading

    return Format(name, "stations", lambda s: s.xml_root in roots and element in s.head, read)


XML_FORMATS = (
    _xml_format("seiscomp-inventory", "SCML", ("seiscomp",), "Inventory"),
    _xml_format("arclink-inventory", "INVENTORYXML", ("inventory",), "Inventory"),
    _xml_format("xml-seed", "XSEED", ("xseed",), ""),
)
