"""Cases that read a catalogue."""

import re
import statistics
import timeit
from collections.abc import Iterator
from pathlib import Path

import duckdb

from harness.bench import LABEL, PYTHON, Bench, command
from harness.processes import Command, median_seconds, run
from harness.table import Figure, number
from quakeledger import Catalog
from quakeledger.catalog.draft import Draft
from quakeledger.catalog.store import Store
from quakeledger.catalog.views import parquet_list
from quakeledger.schema.run import Plan

AGGREGATE = (
    "SELECT station, count(*), avg(mw), median(fc_hz), stddev(t_star_s) "
    "FROM {fits} GROUP BY station ORDER BY station"
)


def _sql_over_bare_import(bench: Bench, name: str, catalogue: Path, query: str) -> Figure:
    commands: list[Command] = [
        command(catalogue, "sql", query),
        [PYTHON, "-c", "import duckdb, pyarrow"],
    ]
    ours, bare = median_seconds(commands, bench.sizes.repeats)
    basis = f"{number(ours)} s for `{query}`, against {number(bare)} s"
    return Figure(name, ours / bare, basis, at_most=3)


def start_up(bench: Bench) -> Iterator[Figure]:
    """sql against a bare import of DuckDB and Arrow; what light commands load"""
    catalogue, query = bench.base.catalogue, "SELECT count(*), avg(mw) FROM source_parameters"
    yield _sql_over_bare_import(bench, "sql over a bare import", catalogue, query)
    heavy = set()
    for arguments in (["--help"], ["log"], ["sql", query]):
        imports = run([PYTHON, "-X", "importtime", *command(catalogue, *arguments)]).stderr
        heavy |= set(re.findall(r"(?m)\| +(obspy|scipy)$", imports))
    name = "Of ObsPy and SciPy, loaded by --help, log or sql"
    yield Figure(name, len(heavy), ", ".join(sorted(heavy)), at_most=0)


def after_many_commits(bench: Bench) -> Iterator[Figure]:
    """sql against a bare import, once every event has been ingested on its own"""
    commits, folder = bench.sizes.commits, bench.catalogue("commits")
    catalogue = Catalog(folder)
    for path in sorted((bench.sequence(events=commits) / "raw" / "events").iterdir()):
        catalogue.ingest(path)
    name = f"sql over a bare import, after {len(catalogue.log()):,} commits"
    yield _sql_over_bare_import(bench, name, folder, "SELECT count(*), max(time) FROM events")


def aggregate(bench: Bench) -> Iterator[Figure]:
    """an aggregate over many fits, against DuckDB on the same Parquet"""
    folder, repeats = bench.catalogue("aggregate"), bench.sizes.repeats
    parquet = _repeat_fits(Store(bench.base.catalogue), Store(folder), bench.sizes.fits)
    ours = AGGREGATE.format(fits="fits")
    theirs = AGGREGATE.format(fits=f"read_parquet({parquet_list([parquet])})")
    name = f"Aggregate of {bench.sizes.fits:,} fits over DuckDB's time"

    script = f"import duckdb; print(duckdb.sql({theirs!r}).fetchall())"
    whole = median_seconds([command(folder, "sql", ours), [PYTHON, "-c", script]], repeats)
    calls = (lambda: Catalog(folder).sql(ours), lambda: duckdb.connect().sql(theirs).fetchall())
    inside = [statistics.median(timeit.repeat(call, number=1, repeat=repeats)) for call in calls]
    for how, (mine, plain) in (("as processes", whole), ("within Python", inside)):
        basis = f"{number(mine)} s against {number(plain)} s"
        yield Figure(f"{name}, {how}", mine / plain, basis, at_most=2)


def _repeat_fits(source: Store, target: Store, count: int) -> Path:
    """Stores the same fits again and again, and gives their file."""
    fits = source.snapshot().read("fits", LABEL)
    with Draft(target, Plan("benchmark", LABEL, {"fits": count}, 1, 0)) as draft:
        for start in range(0, count, len(fits)):
            draft.write("fits", fits.slice(0, count - start))
        return target.table_path(draft.commit("simulated fits, repeated").run, "fits")
