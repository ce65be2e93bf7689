"""The station metadata in force, as ObsPy's Inventory."""

from operator import itemgetter
from typing import Any

from obspy import UTCDateTime
from obspy.core import inventory as xml
from obspy.core.inventory.util import Frequency
from obspy.core.util.obspy_types import FloatWithUncertaintiesAndUnit as Seconds

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.schema.recordings import sensor_elevation_m
from quakeledger.schema.rows import Row, grouped

_LAPLACE = {
    "rad/s": "LAPLACE (RADIANS/SECOND)",
    "hz": "LAPLACE (HERTZ)",
    "z": "DIGITAL (Z-TRANSFORM)",
}
_ANALOGUE = {"rad/s": "ANALOG (RADIANS/SECOND)", "hz": "ANALOG (HERTZ)", "z": "DIGITAL"}
UNNAMED_NETWORK = "XX"  # ObsPy cannot print a network that has no code
# A response may come with no position, and a position with no channel.
_EPOCHS = """
    WITH places AS (FROM stations WHERE latitude IS NOT NULL)
    SELECT own.* REPLACE (coalesce(own.latitude, place.latitude) AS latitude,
                          coalesce(own.longitude, place.longitude) AS longitude,
                          coalesce(own.elevation_m, place.elevation_m) AS elevation_m)
    FROM stations AS own JOIN LATERAL (
        FROM places WHERE station = own.station AND network IN (own.network, '')
        ORDER BY coalesce(start_time > own.start_time, false), from_header, revision DESC,
                 start_time DESC, epoch_id LIMIT 1
    ) AS place ON true
    QUALIFY own.from_header = min(own.from_header) OVER (
        PARTITION BY own.network, own.station, own.location, own.channel)
    ORDER BY own.network, own.station, own.location, own.channel, own.start_time
"""


def inventory(snapshot: Snapshot) -> xml.Inventory:
    stages = snapshot.query("FROM responses ORDER BY stage").to_pylist()
    chains, networks = grouped(stages, itemgetter("response_id")), []
    for code, epochs in grouped(snapshot.query(_EPOCHS).to_pylist(), itemgetter("network")).items():
        stations = [
            xml.Station(
                name,
                own[-1]["latitude"],
                own[-1]["longitude"],
                (sensor_elevation_m(own[-1]) or 0) + (own[-1]["depth_m"] or 0),
                [_channel(row, chains[row["response_id"]]) for row in own if row["channel"]],
            )
            for name, own in grouped(epochs, itemgetter("station")).items()
        ]
        networks.append(xml.Network(code or UNNAMED_NETWORK, stations))
    return xml.Inventory(networks, source=f"quakeledger, revision {snapshot.revision}")


def _channel(row: Row, stages: list[Row]) -> xml.Channel:
    start, end = (row[name] and UTCDateTime(row[name]) for name in ("start_time", "end_time"))
    return xml.Channel(
        row["channel"],
        row["location"] or "",
        row["latitude"],
        row["longitude"],
        sensor_elevation_m(row) or 0,
        row["depth_m"] or 0,
        None if row["azimuth_deg"] is None else row["azimuth_deg"] % 360,
        row["dip_deg"],
        sample_rate=row["sampling_rate_hz"],
        sensor=row["sensor"] and xml.Equipment(description=row["sensor"]),
        response=_response(row, stages) if _is_linear(stages) else None,
        start_date=start,
        end_date=end,
    )


def _is_linear(stages: list[Row]) -> bool:
    return bool(stages) and all(stage["kind"] != "unsupported" for stage in stages)


def _response(row: Row, stages: list[Row]) -> xml.Response:
    """The units between the stages are not kept, so all after the first are called counts."""
    frequency_hz, built = row["sensitivity_frequency_hz"] or 1.0, []
    rates = [stage["input_rate_hz"] for stage in stages] + [row["sampling_rate_hz"]]
    for number, stage in enumerate(stages, 1):
        gain = 1.0 if stage["gain"] is None else stage["gain"]
        at_hz = frequency_hz if stage["gain_frequency_hz"] is None else stage["gain_frequency_hz"]
        common = number, gain, at_hz, row["input_units"] if number == 1 else "COUNTS", "COUNTS"
        built.append(_stage(stage, common))
        if rate_hz := stage["input_rate_hz"]:
            built[-1].decimation_input_sample_rate = Frequency(rate_hz)
            built[-1].decimation_factor = round(
                rate_hz / next(filter(None, rates[number:]), rate_hz)
            )
            built[-1].decimation_offset = 0
            built[-1].decimation_delay = built[-1].decimation_correction = Seconds(
                stage["correction_s"] or 0
            )
    overall = xml.InstrumentSensitivity(
        row["sensitivity"] or 1.0, frequency_hz, row["input_units"], "COUNTS"
    )
    response = xml.Response(instrument_sensitivity=overall, response_stages=built)
    if row["sensitivity"] is None:
        gains = response.get_evalresp_response_for_frequencies(
            [frequency_hz], "DEF", hide_sensitivity_mismatch_warning=True
        )
        overall.value = float(abs(gains[0]))
    return response


def _stage(stage: Row, common: tuple[Any, ...]) -> Any:
    if stage["kind"] == "coefficients" and stage["symmetry"]:
        return xml.FIRResponseStage(
            *common, stage["symmetry"].upper(), coefficients=stage["numerator"]
        )
    if stage["kind"] == "coefficients":
        taps = {name: stage[name] or [] for name in ("numerator", "denominator")}
        return xml.CoefficientsTypeResponseStage(*common, _ANALOGUE[stage["variable"]], **taps)
    if stage["kind"] == "list":
        listed = map(
            xml.response.ResponseListElement,
            *itemgetter("frequency_hz", "amplitude", "phase_deg")(stage),
        )
        return xml.ResponseListResponseStage(*common, response_list_elements=list(listed))
    zeros, poles = (
        list(map(complex, stage[f"{name}_real"] or (), stage[f"{name}_imag"] or ()))
        for name in ("zeros", "poles")
    )
    at_hz = (
        common[2]
        if stage["normalization_frequency_hz"] is None
        else stage["normalization_frequency_hz"]
    )
    kind = _LAPLACE[stage["variable"] or "rad/s"]
    return xml.PolesZerosResponseStage(
        *common, kind, at_hz, zeros, poles, normalization_factor=stage["normalization"] or 1.0
    )
