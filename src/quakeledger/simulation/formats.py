"""Simulated data as miniSEED, QuakeML and StationXML."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from pymseed import DataEncoding, MS3Record, nslc2sourceid

from quakeledger.schema.simulation import Simulation
from quakeledger.simulation.physics import (
    DIGITISER_COUNTS_PER_V,
    SENSOR_V_PER_M_S,
    Filter,
    Simulator,
    TrueSource,
    Wave,
)

NETWORK = "SY"  # the FDSN's code for synthetic seismograms
NOTICE = "simulated by quakeledger: no real earthquake or station"
RECORD_BYTES = 4096
_AZIMUTH_AND_DIP = ((0.0, -90.0), (0.0, 0.0), (90.0, 0.0))


def channel_codes(settings: Simulation) -> list[str]:
    """Z, N and E, with the band code that SEED gives this sensor and sampling rate."""
    rate, broadband = settings.sampling_hz, settings.natural_hz <= 0.1
    bands = ((1000, "GF"), (250, "DC"), (80, "EH"), (10, "SB"), (2, "MM"), (1, "LL"))
    band = next(codes[broadband] for least, codes in bands if rate >= least)
    return [f"{band}H{component}" for component in "ZNE"]


def miniseed(
    settings: Simulation, station: str, channel: str, start_s: int, counts: np.ndarray
) -> bytes:
    record = MS3Record(reclen=RECORD_BYTES, encoding=DataEncoding.STEIM2)
    record.formatversion = 2
    record.sourceid = nslc2sourceid(NETWORK, station, "", channel)
    record.starttime = start_s * 10**9
    record.samprate = settings.sampling_hz
    return b"".join(record.generate(counts, "i"))


def _time(seconds: float) -> str:
    return f"{datetime.fromtimestamp(round(seconds, 3), UTC):%Y-%m-%dT%H:%M:%S.%f}Z"


def quakeml(simulator: Simulator, source: TrueSource) -> str:
    """Written as text, since ObsPy takes longer over this than the waveforms take to make."""
    settings, event = simulator.settings, f"smi:local/event/{source.event_id}"
    picks = {
        (f"{event}/pick/{station}.{wave.name}", wave.name): _pick(simulator, source, wave, index)
        for wave in (simulator.waves(source) if settings.picks else ())
        for index, station in enumerate(simulator.stations.codes)
    }
    elements = [f'<pick publicID="{name}">{body}</pick>' for (name, _), body in picks.items()]
    if settings.origins:
        elements += _origin_and_magnitude(simulator, event, source, list(picks))
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>',
            '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
            'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">',
            '<eventParameters publicID="smi:local/simulated">',
            f'<event publicID="{event}">',
            f"<comment><text>{NOTICE}</text></comment>",
            *elements,
            "</event></eventParameters></q:quakeml>\n",
        ]
    )


def _pick(simulator: Simulator, source: TrueSource, wave: Wave, index: int) -> str:
    settings = simulator.settings
    time = _time(source.time_s + wave.travel_time_s[index] + wave.pick_error_s[index])
    error = f"<uncertainty>{settings.pick_error_s}</uncertainty>" if settings.pick_error_s else ""
    channel = channel_codes(settings)[wave.name == "S"]
    sign = "positive" if wave.direction[index, 0] > 0 else "negative"
    polarity = f"<polarity>{sign}</polarity>" if wave.name == "P" else ""
    return (
        f'<time><value>{time}</value>{error}</time><waveformID networkCode="{NETWORK}" '
        f'stationCode="{simulator.stations.codes[index]}" locationCode="" channelCode="{channel}"/>'
        f"<phaseHint>{wave.name}</phaseHint>{polarity}"
    )


def _origin_and_magnitude(
    simulator: Simulator, event: str, source: TrueSource, picks: list[tuple[str, str]]
) -> list[str]:
    latitude, longitude, depth_km = simulator.reported_place(source)
    return [
        f"<preferredOriginID>{event}/origin</preferredOriginID>",
        f"<preferredMagnitudeID>{event}/magnitude</preferredMagnitudeID>",
        f'<origin publicID="{event}/origin">',
        f"<time><value>{_time(source.time_s)}</value></time>",
        f"<latitude><value>{latitude}</value></latitude>",
        f"<longitude><value>{longitude}</value></longitude>",
        f"<depth><value>{depth_km * 1e3:.0f}</value></depth>",
        *(
            f'<arrival publicID="{pick}/arrival"><pickID>{pick}</pickID><phase>{phase}</phase>'
            "</arrival>"
            for pick, phase in picks
        ),
        "</origin>",
        f'<magnitude publicID="{event}/magnitude"><type>M</type>'
        f"<mag><value>{source.catalog_magnitude}</value></mag></magnitude>",
    ]


def write_stationxml(path: Path, simulator: Simulator) -> None:
    from obspy import UTCDateTime
    from obspy.core.inventory import Channel, Inventory, Network, Site, Station

    settings, stations = simulator.settings, simulator.stations
    opened, response = UTCDateTime(settings.start.date()), _response(simulator)

    def station(code: str, latitude: float, longitude: float) -> Any:
        place = {"latitude": latitude, "longitude": longitude, "elevation": 0, "start_date": opened}
        recorder = {"depth": 0, "sample_rate": settings.sampling_hz, "response": response}
        channels = [
            Channel(channel, "", azimuth=azimuth, dip=dip, **place, **recorder)
            for channel, (azimuth, dip) in zip(
                channel_codes(settings), _AZIMUTH_AND_DIP, strict=True
            )
        ]
        return Station(code, channels=channels, site=Site("simulated"), **place)

    members = list(map(station, stations.codes, stations.latitude, stations.longitude))
    network = Network(NETWORK, members, description=NOTICE)
    inventory = Inventory([network], NOTICE, created=opened, module=None, module_uri=None)
    with path.open("wb") as file:
        inventory.write(file, "STATIONXML")


def _response(simulator: Simulator) -> Any:
    """A sensor, an analogue anti-alias filter and a digitiser."""
    from obspy.core.inventory import response as seed

    rate = simulator.settings.sampling_hz
    reference = np.array([rate / 10])

    def analogue(number: int, stage: Filter, gain: float, input_units: str) -> Any:
        at_reference = float(np.abs(stage(reference))[0])
        return seed.PolesZerosResponseStage(
            number,
            gain * at_reference,
            reference[0],
            input_units,
            "V",
            "LAPLACE (RADIANS/SECOND)",
            normalization_frequency=reference[0],
            normalization_factor=stage.scale / at_reference,
            zeros=list(map(complex, stage.zeros)),
            poles=list(map(complex, stage.poles)),
        )

    digitiser = seed.CoefficientsTypeResponseStage(
        3,
        DIGITISER_COUNTS_PER_V,
        reference[0],
        "V",
        "COUNTS",
        "DIGITAL",
        numerator=[],
        denominator=[],
        decimation_input_sample_rate=rate,
        decimation_factor=1,
        decimation_offset=0,
        decimation_delay=0,
        decimation_correction=0,
    )
    sensitivity = float(np.abs(simulator.response(reference))[0])
    return seed.Response(
        instrument_sensitivity=seed.InstrumentSensitivity(
            sensitivity, reference[0], "M/S", "COUNTS"
        ),
        response_stages=[
            analogue(1, simulator.sensor, SENSOR_V_PER_M_S, "M/S"),
            analogue(2, simulator.anti_alias, 1.0, "V"),
            digitiser,
        ],
    )
