"""What the driver promises, for every kind of run in the table. All data are simulated."""

import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
import simulated_tensors as sim

from quakeledger import Catalog
from quakeledger.catalog.draft import Draft
from quakeledger.catalog.store import Store
from quakeledger.compute.tensor.geometry import double_couple
from quakeledger.runs import event_batches
from quakeledger.runs.driver import commit
from quakeledger.runs.kinds import KINDS
from quakeledger.runs.request import Request
from quakeledger.runs.spectral import stages
from quakeledger.schema.tables import TABLES
from quakeledger.simulation import write_sequence

# A kind that is not here is run as `NAME brune --as x`.
COMMANDS = {
    "ingest": "ingest {folder}/raw/events --as x",
    "fetch": "fetch --provider {url} --start 2024-01-01 --end 2024-01-02 --events-only",
    "table": "ingest {folder}/table.csv --as x",
    "correct": "correct paper --event abc1 --column mw --value 3.0 --reason misprint",
    "spectral": "spectral --method brune-p --as x --where simulated",
    "sweep": "sweep --method brune-p --as x --where simulated --vary window.length_s=1.5,2",
    "tensor": "tensor --method regional --as x --where 'not simulated' --model {folder}/crust.csv "
    f"--set centroid.depths_km={sim.DEPTH_KM}",
    "locate": "locate --model {folder}/model.csv --as x --where simulated",
    "magnitude": "magnitude --as x --where simulated",
    "harmonize": "harmonize brune --k 0.21 --as x",
    "scaling": "scaling brune --relation m0-fc --bootstrap 0 --as x",
    "ratio": "ratio brune --as x --set pairs.max_distance_km=20",
    "audit": "audit brune",
    "consensus": "consensus brune other --as x",
    "decide": "exclude S01 --reason dead",
    "retract": "retract 3 --reason wrong",
}
# Each says something new of every event or station.
NEWER_FILES = {
    "origin": "select event_id as EventID, time, latitude + 0.02 as latitude, longitude, "
    "depth_km as Depth, 'Mw' as MagType, 'newer' as Catalog from events",
    "pick": "select event_id, network, station, phase, time + interval 300 millisecond as time, "
    "-polarity as polarity from picks where label is null",
    "station": "select network, station, location, channel, start_time, longitude, "
    "latitude + 0.02 as latitude from stations",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A local sequence, two regional events, a spectral label and a published one."""
    folder = tmp_path_factory.mktemp("kinds") / "data"
    write_sequence(folder, events=30, stations=5, mw_min=2.0, mw_max=4.0)
    sim.write_model(folder / "crust.csv", sim.CRUST)
    stations = sim.network("L", (60, 80, 100, 120))
    stations = sim.record_layered(stations, double_couple((40, 60, -50), 7e15), end_s=200)
    events = []
    for name, after_s in (("main", 0), ("second", 7200)):
        sim.write_recordings(folder / "regional", stations, time=sim.TIME + after_s)
        events.append(sim.quake(name, 4.5, after_s=after_s, polarities={"L0": 1}))
    sim.write_quakes(folder / "regional" / "events.xml", *events)
    (folder / "table.csv").write_text("id,Mw\nabc1,3.1\nabc2,3.4\n")
    catalog = Catalog(folder / "quakes")
    catalog.ingest(folder / "raw", folder / "regional")
    catalog.spectral(folder / "method.toml", "brune", where="simulated")
    catalog.ingest(folder / "table.csv", label="paper")
    catalog.harmonize("brune", label="other", k=0.3)
    return folder


@dataclass
class Example:
    """One kind's command, on its own copy of the catalogue."""

    name: str
    words: list[str]
    cli: object
    catalog: Catalog
    folder: Path

    @property
    def snapshot(self):
        return Store(self.catalog.path).snapshot()

    def attempt(self):
        if self.name != "bundle":
            return self.cli(*self.words)
        # `export` adds this run to a new catalogue, where it could not be repeated.
        commit(KINDS["bundle"], Request(self.snapshot, None, {"versions": ["brune@2"]}))
        return self.cli("log")

    def run(self):
        """The kind's newest run, once the command has succeeded."""
        self.outcome = self.attempt()
        assert self.outcome.status == 0, self.outcome.stderr
        return [r for r in self.snapshot.runs if r.kind == self.name and r.label != "brune"][-1]

    def rows(self, run):
        table = (*KINDS[self.name].tables, "inputs")[0]
        columns = TABLES[table].own_schema.names
        return sorted(map(str, self.snapshot.read(table, run, columns=columns).to_pylist()))

    def is_stale(self, run):
        found = self.catalog.verify().to_pylist()
        return any(row["status"] == "stale" and run.label in row["labels"] for row in found)


@pytest.fixture(params=KINDS)
def example(request, folder, catalog, cli, server, monkeypatch):
    monkeypatch.setattr(stages, "EVENTS_PER_MEASURE", 10)
    monkeypatch.setattr(event_batches, "EVENTS_PER_BATCH", 10)
    monkeypatch.setattr("quakeledger.workers.local_cores", lambda: 1)
    shutil.copytree(folder / "quakes", catalog.path)
    name = request.param
    line = COMMANDS.get(name, f"{name.replace('_', '-')} brune --as x")
    words = [word.format(folder=folder, url=server.url) for word in shlex.split(line)]
    return Example(name, words, cli, catalog, folder)


def test_the_driver_keeps_its_promises(example, monkeypatch, tmp_path):
    kind = KINDS[example.name]
    run = resumes(example, monkeypatch)
    assert run.files.keys() >= {*kind.tables[:1]}
    assert run.files.keys() <= {*kind.tables, "inputs", "rejections", "borrowed", "event_keys"}
    assert example.run() == run
    assert example.catalog.replay(run.revision).document["verdict"] == "identical"
    if run.label:
        explains_itself(example, run)
        if "events" not in {each.role for each in example.snapshot.inputs_of(run)}:
            notices_newer_inputs(example, run, tmp_path)


def resumes(example, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = example.snapshot.revision
    with monkeypatch.context() as patch:
        patch.setattr(Draft, "commit", interrupt)
        try:
            assert example.attempt().status == 130
        except KeyboardInterrupt:
            assert example.name == "bundle"
    assert example.snapshot.revision == before
    run = example.run()
    assert ("Resumed" in example.outcome.stderr) == bool(KINDS[example.name].reads)
    assert not list(example.catalog.path.glob("cache/resume/*"))
    return run


def explains_itself(example, run):
    assert run.run_id in example.catalog.export(run.label, format="methods").document
    table = example.snapshot.read(KINDS[example.name].tables[0], run)
    answer = example.cli("why", run.label, *table.to_pydict().get("event_id", [])[:1])
    if KINDS[example.name].tables[0] in ("station_terms", "regressions", "som_members"):
        assert "has no values of single events" in answer.stderr
    else:
        assert run.run_id in answer.stdout and "No result" not in answer.stdout


def notices_newer_inputs(example, run, tmp_path):
    """Whatever a kind declares, results that a new run would change must have been called stale."""
    catalog, changes = example.catalog, []
    for change in [*NEWER_FILES, "label", "decision"]:
        if change == "decision":
            for station in ("S02", "L1"):
                catalog.exclude(station, reason="a test")
        elif change == "label":
            method = example.folder / "method.toml"
            catalog.spectral(method, "brune", where="simulated", set={"path.kappa_s": 0.005})
        else:
            catalog.export(sql=NEWER_FILES[change], output=tmp_path / f"{change}.csv")
            catalog.ingest(tmp_path / f"{change}.csv")
        stale, before = example.is_stale(run), example.rows(run)
        run = example.run()
        assert not example.is_stale(run)
        if example.rows(run) != before:
            assert stale, change
            changes.append(change)
    assert changes or example.name in ("table", "correct")


def test_a_lost_file_is_named_and_used_once_it_is_back(example):
    files = [sorted(example.folder.glob(f"{name}/*.mseed"))[0] for name in ("raw/*", "regional")]
    try:
        for file in files:
            file.rename(file.with_suffix(".away"))
        without = example.run()
        warned = "could not be read" in example.outcome.stderr
        assert warned == ("waveform" in KINDS[example.name].reads)
        assert example.run() == without
    finally:
        for file in files:
            file.with_suffix(".away").rename(file)
    whole = example.run()
    assert (example.rows(whole) != example.rows(without)) == (warned or example.name == "bundle")
    assert example.run() == whole
