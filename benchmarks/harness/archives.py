"""Cases shaped like real archives: a SAC file for each trace, and a real sequence."""

import os
import resource
import shutil
from collections.abc import Iterator
from pathlib import Path

from obspy import read, read_events, read_inventory
from obspy.io.sac import SACTrace

from harness.bench import LABEL, PYTHON, Bench, command, results
from harness.processes import Command, measure, run
from harness.table import Figure, number

_READ_AND_HASH = """
import hashlib, pathlib, sys
for path in pathlib.Path(sys.argv[1]).rglob("*"):
    if path.is_file():
        hashlib.sha256(path.read_bytes()).digest()
"""


def _cpu_seconds(arguments: Command) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(arguments)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _as_sac(sequence: Path) -> Path:
    """With the event, the station and its picks in each header, and no bulletin."""
    folder = sequence / "sac"
    if (folder / "stations.xml").exists():
        return folder
    inventory = read_inventory(sequence / "raw" / "stations.xml")
    sites = {station.code: station for network in inventory for station in network}
    for path in sorted((sequence / "raw" / "events").iterdir()):
        (event,) = read_events(path)
        origin, size = event.origins[0], event.magnitudes[0].mag
        picks = {(p.waveform_id.station_code, p.phase_hint): p.time for p in event.picks}
        (folder / path.stem).mkdir(parents=True, exist_ok=True)
        for trace in read(sequence / "raw" / "waveforms" / f"{path.stem}.mseed"):
            sac, site = SACTrace.from_obspy_trace(trace), sites[trace.stats.station]
            sac.reftime, sac.kevnm, sac.mag = origin.time, path.stem, size
            sac.o, sac.a, sac.t0 = 0.0, picks.get((site.code, "P")), picks.get((site.code, "S"))
            sac.evla, sac.evlo, sac.evdp = origin.latitude, origin.longitude, origin.depth / 1e3
            sac.stla, sac.stlo, sac.stel = site.latitude, site.longitude, site.elevation
            sac.write(str(folder / path.stem / f"{trace.id}.sac"))
    inventory.write(folder / "stations.xml", "STATIONXML")
    os.sync()
    return folder


def _over_hashing(name: str, raw: Path, catalogue: Path, method: str | Path) -> Figure:
    """They take turns three times, and the round with the middle ratio counts."""
    rounds = []
    for _ in range(3):
        shutil.rmtree(catalogue, ignore_errors=True)
        bare = min(_cpu_seconds([PYTHON, "-c", _READ_AND_HASH, raw]) for _ in range(3))
        ingest = _cpu_seconds(command(catalogue, "ingest", raw))
        spectral = _cpu_seconds(command(catalogue, "spectral", "--method", method, "--as", LABEL))
        rounds.append(((ingest + spectral) / bare, ingest, spectral, bare))
    ratio, ingest, spectral, bare = sorted(rounds)[1]
    basis = f"{number(ingest)} s and {number(spectral)} s against {number(bare)} s"
    return Figure(f"CPU of ingest and spectral over reading and hashing, {name}", ratio, basis)


def sac_files(bench: Bench) -> Iterator[Figure]:
    """one SAC file for each trace, against reading and hashing them once"""
    sequence, catalogue = (
        bench.sequence(events=bench.sizes.events // 2 or 1),
        bench.catalogue("sac"),
    )
    raw = _as_sac(sequence)
    count = sum(1 for _ in raw.rglob("*.sac"))
    figure = _over_hashing(f"{count:,} SAC files", raw, catalogue, sequence / "method.toml")
    results(catalogue, sequence)
    yield Figure(figure.name, figure.value, figure.basis, at_most=12)


def weiyuan(bench: Bench) -> Iterator[Figure]:
    """a real sequence from raw files to its decomposition, if $QUAKELEDGER_FIELD_DATA holds it"""
    usual = Path(__file__).parents[3] / "shared" / "field-data"
    raw = Path(os.environ.get("QUAKELEDGER_FIELD_DATA", usual)) / "weiyuan-2019" / "raw"
    if raw.is_dir():
        catalogue = bench.catalogue("weiyuan")
        yield _over_hashing("Weiyuan (real)", raw, catalogue, "brune-p")
        cost = measure(command(catalogue, "decompose", LABEL, "--as", "decomposed"))
        yield Figure("Seconds to decompose it", cost.seconds)
