"""Cases that go from raw files to stored results."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path

from pymseed import MS3TraceList

from harness.accuracy import errors
from harness.bench import LABEL, Bench, Processed, command, results, truth
from harness.processes import measure
from harness.table import Figure, number


def _times(run: Processed) -> str:
    return f"ingest {number(run.ingest.seconds)} s + spectral {number(run.spectral.seconds)} s"


def throughput(bench: Bench) -> Iterator[Figure]:
    """ingest and spectral against SourceSpec: time, memory and accuracy"""
    (peer, runs), events = bench.contest, bench.sizes.events
    ingest, spectral = (
        statistics.mean(cost.seconds for cost in costs)
        for costs in ([run.ingest for run in runs], [run.spectral for run in runs])
    )
    per_event = (ingest + spectral) / events
    times = f"ingest {number(ingest)} s + spectral {number(spectral)} s for {events:,}"
    basis = f"{number(peer.cost.seconds)} s for the first {len(peer.estimates)} events, plots off"
    yield Figure("quakeledger, ms per event", 1e3 * per_event, f"{times}, mean of {len(runs)}")
    yield Figure("SourceSpec, ms per event", 1e3 * peer.seconds_per_event, basis)
    yield Figure("Throughput over SourceSpec's", peer.seconds_per_event / per_event, at_least=300)
    share = peer.start_up.seconds / peer.cost.seconds
    yield Figure("SourceSpec's start-up, % of its time", 100 * share, "its imports alone")
    working = (1 - share) * peer.seconds_per_event
    yield Figure("Throughput over SourceSpec's, were its start-up free", working / per_event)
    yield Figure("quakeledger, peak MB", max(r.cost.peak_mb for r in runs), "all its processes")
    yield Figure("SourceSpec, peak MB", peer.cost.peak_mb, "one process on each core")
    yield from _accuracy(bench)


def _accuracy(bench: Bench) -> Iterator[Figure]:
    base, shared = bench.base, bench.peer.estimates
    true, found = truth(base.sequence), results(base.catalogue, base.sequence)
    theirs, ours, overall = (
        errors(shared, true, shared),
        errors(found, true, shared),
        errors(found, true, true),
    )
    target = f"the same {len(shared)} events; the target is SourceSpec's error"
    yield Figure("Rms error in Mw", ours.mw, target, at_most=theirs.mw)
    yield Figure(
        "Rms error in log10 stress drop",
        ours.log_stress_drop,
        f"{ours.with_stress_drop} resolved of {target}",
        at_most=theirs.log_stress_drop,
    )
    yield Figure("Rms error in Mw, all events", overall.mw, at_most=0.04)
    resolved = f"{overall.with_stress_drop:,} resolved of {len(true):,}"
    yield Figure(
        "Rms error in log10 stress drop, all events",
        overall.log_stress_drop,
        resolved,
        at_most=0.08,
    )


def refit(bench: Bench) -> Iterator[Figure]:
    """a new fit of stored spectra, against SourceSpec"""
    base, events = bench.base, bench.sizes.events
    catalogue = bench.catalogue("refit", copy_of=base.catalogue)
    change = ("--set", "source.shape=boatwright", "--as", "sharp")
    cost = measure(
        command(catalogue, "spectral", "--method", base.sequence / "method.toml", *change)
    )
    results(catalogue, base.sequence, "sharp")
    yield Figure(
        "Throughput of a new fit over SourceSpec's",
        bench.peer.seconds_per_event * events / cost.seconds,
        f"{number(cost.seconds)} s for {events:,} events, with another source shape",
        at_least=500,
    )


def increment(bench: Bench) -> Iterator[Figure]:
    """ten more events under a label, against those ten in an empty catalogue"""
    base, events = bench.base, bench.sizes.events
    ten = bench.sequence(events=10, first_event=events + 1)
    added = bench.process(ten, bench.catalogue("increment", copy_of=base.catalogue))
    results(added.catalogue, base.sequence)
    alone = bench.process(ten, bench.catalogue("ten"))
    yield Figure(
        f"Ten events added to {events:,}, over ten alone",
        added.cost.seconds / alone.cost.seconds,
        f"{_times(added)}, against {_times(alone)}",
        at_most=2,
    )


def growth(bench: Bench) -> Iterator[Figure]:
    """time and memory for ten times as many events (10,000 take 4 GB of disk)"""
    base, events = bench.base, bench.sizes.events
    large = bench.process(bench.sequence(events=10 * events), bench.catalogue("large"))
    yield Figure(
        f"Time for {10 * events:,} events over {events:,}",
        large.cost.seconds / base.cost.seconds,
        f"{_times(large)}, against {_times(base)}",
        at_most=11,
    )
    yield Figure(f"Peak MB for {10 * events:,} events", large.cost.peak_mb, at_most=2000)


def sequences(bench: Bench) -> Iterator[Figure]:
    """decompose and ratio on a rough Earth, against spectral and for ten times as many events"""
    sizes, seconds = (bench.sizes.events, 10 * bench.sizes.events), {}
    for events in sizes:
        run = bench.process(bench.sequence(events=events, earth="rough"), bench.catalogue("rough"))
        for name in ("decompose", "ratio"):
            cost = measure(command(run.catalogue, name, LABEL, "--as", name))
            seconds[name, events] = cost.seconds
            basis = f"{number(cost.seconds)} s against {number(run.spectral.seconds)} s"
            over = cost.seconds / run.spectral.seconds
            yield Figure(f"{name} over spectral, {events:,} events", over, basis, at_most=2)
            yield Figure(f"Peak MB of {name}, {events:,} events", cost.peak_mb, at_most=2000)
    for name in ("decompose", "ratio"):
        longer = seconds[name, sizes[1]] / seconds[name, sizes[0]]
        yield Figure(f"{name}, {sizes[1]:,} events over {sizes[0]:,}", longer, at_most=12)


def day_files(bench: Bench) -> Iterator[Figure]:
    """windows read from day files, against one file per event"""
    events = bench.sizes.day_events
    days = bench.process(bench.sequence(events=events, continuous=True), bench.catalogue("days"))
    cut = bench.process(bench.sequence(events=events), bench.catalogue("cut"))
    yield Figure(
        f"spectral on day files over event files, {events:,} events",
        days.spectral.seconds / cut.spectral.seconds,
        f"{_times(days)}, against {_times(cut)}",
    )
    decoding = _decoding_seconds(days.sequence / "raw" / "waveforms")
    yield Figure(
        "spectral on day files over decoding them for each event",
        days.spectral.seconds / (events * decoding),
        f"decoding them once takes {number(decoding)} s",
        at_most=0.1,
    )


def _decoding_seconds(folder: Path) -> float:
    start = time.perf_counter()
    for path in filter(Path.is_file, folder.rglob("*")):
        MS3TraceList.from_file(str(path), unpack_data=True)
    return time.perf_counter() - start
