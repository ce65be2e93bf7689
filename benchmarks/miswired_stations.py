"""Inverts Byron with one station's gain times 50 and another reversed, for every pair of them.

python benchmarks/miswired_stations.py [METHOD]
"""

import os
import statistics
import sys
import tempfile
from itertools import permutations
from pathlib import Path
from unittest import mock

from quakeledger import Catalog
from quakeledger.catalog.store import Store
from quakeledger.compute.tensor.geometry import double_couple, kagan_angle
from quakeledger.ingest.methods import load_method
from quakeledger.ingest.waveforms.samples import WaveformReader
from quakeledger.runs.tensor.models import load_models
from quakeledger.runs.tensor.run import evaluate
from quakeledger.schema.execution import Execution
from quakeledger.schema.recordings import Channel, Window
from quakeledger.schema.tables.tensors import ELEMENTS
from quakeledger.schema.tensor_method import TensorMethod

MTTIME = double_couple([233, 66, -6])
TARGET_DEG = 15.0
READ = WaveformReader.read


def kagan_deg(store: Store, method: TensorMethod, model: Path, gains: dict[str, float]) -> float:
    def read(reader: WaveformReader, channel: Channel, *span: float) -> Window:
        window = READ(reader, channel, *span)
        station = channel.segments[0].recorded_id.split(".")[1]
        return window._replace(samples=window.samples * gains.get(station, 1))

    snapshot = store.snapshot()
    event_ids = snapshot.read("events")["event_id"].to_pylist()
    with mock.patch.object(WaveformReader, "read", read):
        best = evaluate(snapshot, method, load_models([model]), event_ids, Execution(jobs=1))
    return float(kagan_angle([best[name][0].as_py() for name in ELEMENTS], MTTIME))


def main() -> int:
    byron = Path(os.environ.get("QUAKELEDGER_FIELD_DATA", "../shared/field-data")) / "byron-2019"
    if not byron.is_dir():
        sys.exit(f"{byron} is absent. Set QUAKELEDGER_FIELD_DATA.")
    name = sys.argv[1] if sys.argv[1:] else byron / "method.toml"
    method = load_method(TensorMethod, name, {"data.stations": None}).settings
    with tempfile.TemporaryDirectory() as folder:
        catalog = Catalog(folder)
        catalog.ingest(byron / "raw")
        stations = catalog.table("waveforms")["station"].unique().to_pylist()
        angles = [
            kagan_deg(Store(folder), method, byron / "gil7.model96", {loud: 50, flipped: -1})
            for loud, flipped in permutations(stations, 2)
        ]
    median, worst = statistics.median(angles), max(angles)
    print(f"{len(angles)} pairs: Kagan angle {median:.1f} in the median, {worst:.1f} at worst")
    return int(worst > TARGET_DEG)


if __name__ == "__main__":
    sys.exit(main())
