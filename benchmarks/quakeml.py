"""Times our QuakeML reader against ObsPy's, on simulated events of 30 picks.

python benchmarks/quakeml.py
"""

import io
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from obspy import read_events

from quakeledger.ingest.events import quakeml
from quakeledger.ingest.reader import InputFile
from quakeledger.simulation import write_sequence


def best_ms(read: Callable[[bytes], object], files: list[bytes]) -> float:
    """CPU time an event, in the best of five rounds."""
    rounds = []
    for _ in range(5):
        start = time.process_time()
        for content in files:
            read(content)
        rounds.append(time.process_time() - start)
    return 1000 * min(rounds) / len(files)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        raw = write_sequence(Path(folder), events=40).raw
        files = [path.read_bytes() for path in (raw / "events").iterdir()]
    ours = best_ms(lambda content: quakeml.read(InputFile("event.xml", content)), files)
    obspy = best_ms(lambda content: read_events(io.BytesIO(content), "QUAKEML"), files)
    print(f"quakeledger {ours:.2f} ms, ObsPy {obspy:.1f} ms an event: {obspy / ours:.0f} times")


if __name__ == "__main__":
    main()
