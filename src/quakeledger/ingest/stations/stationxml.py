"""FDSN StationXML. ObsPy reads the same values, but importing it costs more than this does."""

from datetime import UTC, datetime
from typing import Any

from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.ingest.safe_xml import parse_xml
from quakeledger.ingest.stations.rows import (
    add_epoch,
    channel_id,
    linear_stage,
    poles_zeros,
    symmetry_of,
    variable_of,
)
from quakeledger.schema.errors import InputError
from quakeledger.schema.recordings import Stage
from quakeledger.schema.rows import Row

_FILTERS = ("PolesZeros", "Coefficients", "FIR", "ResponseList", "Polynomial")


class _Node:
    """An element, whose children are found by name in any namespace."""

    def __init__(self, element: Any, source: InputFile) -> None:
        self.element, self.source = element, source

    def all(self, name: str) -> list["_Node"]:
        return [_Node(child, self.source) for child in self._children(name)]

    def child(self, name: str) -> "_Node":
        """An absent child stands as a node with nothing in it."""
        return _Node(next(self._children(name), None), self.source)

    def __bool__(self) -> bool:
        return self.element is not None

    def text(self, name: str) -> str | None:
        child = next(self._children(name), None)
        return None if child is None else (child.text or "").strip() or None

    def number(self, name: str) -> float | None:
        return next(iter(self.numbers(name)), None)

    def numbers(self, name: str) -> list[float]:
        values = []
        for child in self._children(name):
            try:
                if (child.text or "").strip():
                    values.append(float(child.text))
            except ValueError:
                raise self._error(child, f"{name} is '{child.text[:40]}', not a number") from None
        return values

    def code(self, attribute: str = "code") -> str:
        return str(self.element.get(attribute, "")).strip()

    def time(self, attribute: str) -> datetime | None:
        if not (written := self.code(attribute)):
            return None
        try:
            time = datetime.fromisoformat(written)
            return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            raise self._error(self.element, f"{attribute} '{written[:40]}' is no time") from None

    def _children(self, name: str) -> Any:
        return iter(()) if self.element is None else self.element.iterchildren("{*}" + name)

    def _error(self, element: Any, cause: str) -> InputError:
        return InputError(f"{self.source.path}, line {element.sourceline}: {cause}. Correct it.")


def recognises(source: InputFile) -> bool:
    return source.xml_root == "FDSNStationXML"


def read(source: InputFile) -> Reading:
    reading = Reading()
    for network in _Node(parse_xml(source), source).all("Network"):
        for station in network.all("Station"):
            site = {"network": network.code(), "station": station.code()} | _position(station)
            site["ground_elevation_m"] = site.get("elevation_m")
            # A station listed without channels still says where it is.
            if not (channels := station.all("Channel")):
                add_epoch(reading, source, site | {"channel": ""} | _span(station), [])
            for channel in channels:
                stages = _stages(channel.child("Response"))
                add_epoch(reading, source, values := site | _channel(channel), stages)
                if "closed" in (
                    node.code("restrictedStatus") for node in (network, station, channel)
                ):
                    reading.restricted.append(channel_id(values))
    if not reading.rows:
        raise InputError(f"{source.path} lists no station. Ask for StationXML at level=response.")
    return reading


def _span(node: _Node) -> Row:
    return {"start_time": node.time("startDate"), "end_time": node.time("endDate")}


def _position(node: _Node) -> Row:
    names = {"latitude": "Latitude", "longitude": "Longitude", "elevation_m": "Elevation"}
    values = {column: node.number(name) for column, name in names.items()}
    return {column: value for column, value in values.items() if value is not None}


def _channel(channel: _Node) -> Row:
    sensor, response = channel.child("Sensor"), channel.child("Response")
    overall = response.child("InstrumentSensitivity")
    first = _filter(min(response.all("Stage"), key=_order, default=response))[1]
    return {
        "location": channel.code("locationCode"),
        "channel": channel.code(),
        **_span(channel),
        **_position(channel),
        "depth_m": channel.number("Depth"),
        "azimuth_deg": channel.number("Azimuth"),
        "dip_deg": channel.number("Dip"),
        "sampling_rate_hz": channel.number("SampleRate"),
        "sensor": sensor.text("Description") or sensor.text("Type") or sensor.text("Model"),
        "input_units": first.child("InputUnits").text("Name"),
        "sensitivity_units": overall.child("InputUnits").text("Name"),
        "sensitivity": overall.number("Value"),
        "sensitivity_frequency_hz": overall.number("Frequency"),
    }


def _order(stage: _Node) -> int:
    return int(stage.code("number") or 0)


def _filter(stage: _Node) -> tuple[str, _Node]:
    children = ((name, stage.child(name)) for name in _FILTERS)
    return next((pair for pair in children if pair[1]), ("", _Node(None, stage.source)))


def _stages(response: _Node) -> list[Stage]:
    return [_stage(stage) for stage in sorted(response.all("Stage"), key=_order)]


def _stage(stage: _Node) -> Stage:
    gain, decimation = stage.child("StageGain"), stage.child("Decimation")
    name, node = _filter(stage)
    if name == "Polynomial":
        return linear_stage(node.numbers("Coefficient"))
    return Stage(
        **_transfer_function(name, node),
        gain=gain.number("Value"),
        gain_frequency_hz=gain.number("Frequency"),
        input_rate_hz=decimation.number("InputSampleRate"),
        correction_s=decimation.number("Correction"),
    )


def _transfer_function(name: str, node: _Node) -> Row:
    if name == "PolesZeros":
        return {
            "kind": "poles_zeros",
            "variable": variable_of(node.text("PzTransferFunctionType")),
            "normalization": node.number("NormalizationFactor"),
            "normalization_frequency_hz": node.number("NormalizationFrequency"),
            **poles_zeros(_roots(node.all("Zero")), _roots(node.all("Pole"))),
        }
    if name == "Coefficients":
        return {
            "kind": "coefficients",
            "variable": variable_of(node.text("CfTransferFunctionType")),
            "numerator": node.numbers("Numerator"),
            "denominator": node.numbers("Denominator"),
        }
    if name == "FIR":
        return {
            "kind": "coefficients",
            "variable": "z",
            "numerator": node.numbers("NumeratorCoefficient"),
            "symmetry": symmetry_of(node.text("Symmetry")),
        }
    if name == "ResponseList":
        points = node.all("ResponseListElement")
        names = {"frequency_hz": "Frequency", "amplitude": "Amplitude", "phase_deg": "Phase"}
        listed = {key: [p.number(tag) or 0.0 for p in points] for key, tag in names.items()}
        return {"kind": "list", **listed}
    return {"kind": "gain"}


def _roots(nodes: list[_Node]) -> list[complex]:
    return [complex(node.number("Real") or 0, node.number("Imaginary") or 0) for node in nodes]


FORMAT = Format("stationxml", "stations", recognises, read)
