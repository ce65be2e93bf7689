"""Small simulated waveform and station files, written by ObsPy, and windows read back."""

from pathlib import Path

import numpy as np
import obspy
import obspy.io.sac
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from quakeledger.access.recordings import Recordings
from quakeledger.catalog.store import Store
from quakeledger.ingest.waveforms.samples import WaveformReader

T0 = obspy.UTCDateTime("2021-03-04T05:06:07").timestamp
OBSPY = Path(obspy.__file__).parent
GEOPHONE_POLES = [-4.44 + 4.44j, -4.44 - 4.44j]


def counts(n=3000, seed=0):
    return np.random.default_rng(seed).integers(-5000, 5000, n).astype(np.int32)


def trace(samples=None, start=0.0, name="XX.AAA.00.HHZ", rate=100.0):
    header = dict(zip(("network", "station", "location", "channel"), name.split("."), strict=True))
    header |= {"starttime": obspy.UTCDateTime(T0 + start), "sampling_rate": rate}
    return obspy.Trace(counts() if samples is None else samples, header)


def write_miniseed(path, *traces, reclen=512):
    path.parent.mkdir(parents=True, exist_ok=True)
    obspy.Stream(list(traces) or [trace()]).write(str(path), "MSEED", reclen=reclen)
    return path


def write_sac(path, one=None, byteorder="little", **header):
    sac = obspy.io.sac.SACTrace.from_obspy_trace(one or trace())
    sac.lcalda = False
    for name, value in header.items():
        setattr(sac, name, value)
    path.parent.mkdir(parents=True, exist_ok=True)
    sac.write(str(path), byteorder=byteorder)
    return path


def write_stations(path, name="XX.AAA.00.HHZ", gain=1e9, units="M/S", start=-1e6, end=None):
    network, station, location, code = name.split(".")
    response = Response.from_paz([0j, 0j], GEOPHONE_POLES, 1e9, 10.0, "M/S", "COUNTS", 10.0)
    response.response_stages[0].stage_gain = response.instrument_sensitivity.value = gain
    response.response_stages[0].input_units = response.instrument_sensitivity.input_units = units
    channel = Channel(code, location, 45.0, 7.0, 300.0, 0.0, 0.0, -90.0, response=response)
    channel.start_date = obspy.UTCDateTime(T0 + start)
    channel.end_date = end and obspy.UTCDateTime(T0 + end)
    site = Station(station, 45.0, 7.0, 300.0, channels=[channel])
    path.parent.mkdir(parents=True, exist_ok=True)
    Inventory([Network(network, [site])], "simulated").write(str(path), "STATIONXML")
    return path


def instruments(catalog, start=0.0, end=30.0):
    return Recordings(Store(catalog.path).snapshot()).instruments(T0 + start, T0 + end)


def channel(catalog, start=0.0, end=30.0):
    [instrument] = instruments(catalog, start, end)
    return instrument.channels[0]


def window(catalog, start, end, pad_s=0.0):
    found = channel(catalog, start - pad_s, end + pad_s)
    return WaveformReader().read(found, T0 + start, T0 + end, pad_s)


def column(catalog, sql):
    return catalog.sql(sql).column(0).to_pylist()
