"""Times our own paths for stations, responses and waveforms against ObsPy's, on simulated data.

python benchmarks/reading.py
"""

import io
import tempfile
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path

import numpy as np
import obspy

from quakeledger import Catalog
from quakeledger.access.recordings import Recordings
from quakeledger.catalog.store import Store
from quakeledger.compute.response import displacement_response
from quakeledger.ingest.reader import InputFile
from quakeledger.ingest.stations import stationxml
from quakeledger.ingest.waveforms import miniseed, sac
from quakeledger.ingest.waveforms.samples import WaveformReader

DAY_S = 86_400
Work = Callable[[], object]


def best_ms(work: Work) -> float:
    """CPU time, in the best of seven rounds."""
    rounds = []
    for _ in range(7):
        start = time.process_time()
        work()
        rounds.append(time.process_time() - start)
    return 1000 * min(rounds)


def compare(name: str, ours: Work, other_name: str, other: Work) -> None:
    ours_ms, other_ms = best_ms(ours), best_ms(other)
    ratio = other_ms / ours_ms
    print(f"{name}: {ours_ms:.3f} ms, {other_name} {other_ms:.2f} ms: {ratio:.0f} times")


def written(content: obspy.Trace | obspy.Inventory, format: str) -> bytes:
    buffer = io.BytesIO()
    content.write(buffer, format)
    return buffer.getvalue()


def main() -> None:
    inventory = obspy.read_inventory()
    header = {"network": "GR", "station": "FUR", "channel": "HHZ", "sampling_rate": 100.0}
    noise = np.random.default_rng(0).integers(-300, 300, 100 * DAY_S, np.int32)
    day = obspy.Trace(noise, header | {"starttime": obspy.UTCDateTime(2020, 1, 1)})
    start = day.stats.starttime
    xml, day_file = written(inventory, "STATIONXML"), written(day, "MSEED")
    sac_file = written(day.slice(start, start + 60), "SAC")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stations.xml").write_bytes(xml)
        Path(folder, "day.mseed").write_bytes(day_file)
        catalog = Catalog(Path(folder, "quakes"))
        catalog.ingest(folder)
        recordings = Recordings(Store(catalog.path).snapshot())
        [channel] = recordings.instruments(start.timestamp, start.timestamp + DAY_S)[0].channels
        times = count(start.timestamp, 3600)
        compare(
            "30 s of a day file",
            lambda: WaveformReader().read(channel, (at := next(times)), at + 30),
            "decoding the day",
            lambda: miniseed.decode(day_file),
        )
    compare(
        "StationXML",
        lambda: stationxml.read(InputFile("stations.xml", xml)),
        "ObsPy",
        lambda: obspy.read_inventory(io.BytesIO(xml), "STATIONXML"),
    )
    compare(
        "SAC",
        lambda: sac.decode(sac_file),
        "ObsPy",
        lambda: obspy.read(io.BytesIO(sac_file), "SAC"),
    )
    frequency_hz, response = np.fft.rfftfreq(1024, 0.01), inventory.get_response(day.id, start)
    compare(
        "A response on a grid already met",
        lambda: displacement_response(channel.response, frequency_hz),
        "evalresp",
        lambda: response.get_evalresp_response_for_frequencies(frequency_hz, "DISP"),
    )


if __name__ == "__main__":
    main()
