"""Cases for `review`."""

import json
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

from harness.bench import LABEL, Bench, command
from harness.processes import median_seconds
from harness.table import Figure, number
from quakeledger.catalog.draft import Draft
from quakeledger.catalog.store import Store
from quakeledger.schema.run import Plan

_COPIED = {None: ("origins", "magnitudes"), LABEL: ("source_parameters", "spectra")}


@contextmanager
def _served(catalogue: Path) -> Iterator[str]:
    arguments = command(catalogue, "review", "--no-browser", "--read-only")
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            yield process.stdout.readline().decode().strip()
        finally:
            process.terminate()


def _seconds(address: str, body: object = None) -> float:
    content = json.dumps(body).encode() if body else None
    start = time.perf_counter()
    request = Request(address, content, {"Content-Type": "application/json"})
    build_opener(ProxyHandler({})).open(request).read()
    return time.perf_counter() - start


def preview(bench: Bench) -> Iterator[Figure]:
    """the answer to a click in `review`, against a fresh sql command"""
    catalogue, repeats = bench.base.catalogue, bench.sizes.repeats
    fits = Store(catalogue).snapshot().query("SELECT event_id, station FROM fits ORDER BY ALL")
    event, stations = fits[0][0].as_py(), fits[1].to_pylist()
    with _served(catalogue) as address:
        clicks = [[], *([{"event": event, "station": name}] for name in stations[:repeats])]
        _, *times = (_seconds(f"{address}preview", {"event": event, "pending": p}) for p in clicks)
    (sql,) = median_seconds([command(catalogue, "sql", "SELECT count(*) FROM events")], repeats)
    basis = f"{number(statistics.median(times))} s against {number(sql)} s"
    yield Figure("A preview over a fresh sql", statistics.median(times) / sql, basis, at_most=1)


def first_page(bench: Bench) -> Iterator[Figure]:
    """from starting `review` to its first page, on many events and on 100"""
    starts, again = [], []
    for count in (100 * bench.sizes.events, 100):
        catalogue = _repeated(Store(bench.base.catalogue), Store(bench.catalogue("many")), count)
        times = []
        for _ in range(3):
            start = time.perf_counter()
            with _served(catalogue) as address:
                _seconds(address)
                times.append((time.perf_counter() - start, _seconds(address)))
        starts.append(statistics.median(first for first, _ in times))
        again.append(statistics.median(second for _, second in times))
    for name, (many, few) in (("Start and first page", starts), ("That page again", again)):
        name += f", {100 * bench.sizes.events:,} events over 100"
        yield Figure(name, many / few, f"{number(many)} s against {number(few)} s", at_most=3)


def _repeated(source: Store, target: Store, count: int) -> Path:
    """The same simulated events under other IDs, without the samples of their spectra."""
    snapshot = source.snapshot()
    held = snapshot.query("SELECT count(*) FROM events")[0][0].as_py()
    for label, tables in _COPIED.items():
        kind = "spectral" if label else "ingest"
        with Draft(target, Plan(kind, label, {"events": count}, 1, 0)) as draft:
            for table, first in ((t, n) for t in tables for n in range(0, count, held)):
                series = "EXCLUDE (frequency_hz, signal, noise)" * (table == "spectra")
                rows = snapshot.query(
                    f"SELECT * {series} REPLACE (event_id || '-{first}' AS event_id) FROM {table} "
                    f"SEMI JOIN (FROM events LIMIT {count - first}) USING (event_id)"
                )
                draft.write(table, rows)
            draft.commit("simulated events, repeated")
    return target.path
