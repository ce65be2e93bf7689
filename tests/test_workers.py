"""Any number of workers, a cluster that loses one, and an interrupted run give the same results."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from quakeledger import Catalog, QuakeledgerError
from quakeledger.schema.execution import Execution
from quakeledger.simulation import write_sequence
from quakeledger.workers import dwindling, map_tasks


@pytest.fixture(scope="module")
def sequence(tmp_path_factory):
    simulated = write_sequence(tmp_path_factory.mktemp("workers") / "s", events=240, stations=2)
    Catalog(simulated.folder / "ingested").ingest(simulated.raw)
    return simulated


def fresh(sequence, folder, **options):
    return Catalog(shutil.copytree(sequence.folder / "ingested", folder), **options)


def fits(catalog):
    return catalog.sql("from fits order by event_id, station")


@pytest.fixture(scope="module")
def expected(sequence):
    catalog = fresh(sequence, sequence.folder / "serial")
    catalog.spectral(sequence.method, "brune", jobs=1)
    assert len(fits(catalog)) > 400
    return fits(catalog)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler's address on loopback, and its two worker processes."""
    folder = tmp_path_factory.mktemp("dask")
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    loopback += ["--scheduler-file", "scheduler.json"]
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *loopback]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        file = folder / "scheduler.json"
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def process_id(_):
    return os.getpid()


def test_one_task_skips_the_pool_and_several_use_it():
    assert list(map_tasks(abs, range(-9, 0), Execution(jobs=3), "")) == list(range(9, 0, -1))
    assert list(map_tasks(process_id, [1], Execution(jobs=2), "")) == [os.getpid()]
    assert os.getpid() not in map_tasks(process_id, [1, 2], Execution(jobs=2), "")


def test_a_dead_local_worker_is_a_clear_error():
    with pytest.raises(QuakeledgerError, match="worker process died"):
        list(map_tasks(os._exit, [1, 1], Execution(jobs=2), ""))


def test_three_jobs_give_what_one_gives(sequence, expected, tmp_path):
    catalog = fresh(sequence, tmp_path / "quakes")
    catalog.spectral(sequence.method, "brune", jobs=3)
    assert fits(catalog) == expected


def test_a_sweep_is_the_same_on_a_cluster(sequence, cluster, tmp_path):
    tables = []
    for name, place in {"here": {"jobs": 1}, "there": {"scheduler": cluster[0]}}.items():
        catalog = fresh(sequence, tmp_path / name)
        vary = {"source.shape": ["brune", "boatwright"]}
        catalog.sweep(sequence.method, label="s", vary=vary, where="magnitude > 3.3", **place)
        tables.append(catalog.sql("from sweep_results order by point, event_id"))
    assert len(tables[0]) > 10
    assert tables[0] == tables[1]


def test_a_tensor_is_the_same_on_a_cluster(field_data, cluster, tmp_path):
    byron = field_data / "byron-2019"
    catalog = Catalog(tmp_path / "quakes")
    catalog.ingest(byron / "raw")
    depths = {"centroid.depths_km": [10.0, 12.0]}
    catalog.tensor(
        byron / "method.toml", "t", model=byron / "cps-greens", set=depths, scheduler=cluster[0]
    )
    assert catalog.replay("t", jobs=1).document["verdict"] == "identical"


def test_a_cluster_survives_a_worker_killed_mid_run(sequence, expected, cluster, tmp_path):
    address, (victim, survivor) = cluster

    @contextmanager
    def kill_after_the_first_task(description, total):
        assert total > 4
        yield victim.kill

    catalog = fresh(sequence, tmp_path / "quakes", progress=kill_after_the_first_task)
    catalog.spectral(sequence.method, "brune", scheduler=address)
    assert (victim.wait(), survivor.poll()) == (-signal.SIGKILL, None)
    assert fits(catalog) == expected
    assert catalog.verify().ok


@pytest.mark.parametrize(("ending", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_command_resumes(sequence, expected, tmp_path, cli, ending, status):
    catalog = fresh(sequence, tmp_path / "quakes")
    arguments = ["spectral", "--method", sequence.method, "--as", "brune", "--jobs", "2"]
    process = subprocess.Popen(
        [sys.executable, "-m", "quakeledger", "-C", catalog.path, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: any(not path.suffix for path in catalog.path.glob("cache/resume/*/*")))
    process.send_signal(ending)
    # The pipe closes only when the workers have ended too.
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert (process.returncode, len(catalog.log())) == (status, 1)
    assert "Resumed an interrupted run" in cli(*arguments).stderr
    assert fits(catalog) == expected
    assert not list(catalog.path.glob("cache/resume/*")) + list(catalog.path.glob("staging/*"))


@pytest.mark.parametrize(
    ("count", "sizes"),
    [(0, []), (3, [3]), (29, [5] * 5 + [4]), (47, [10, 10, 5, 5, 5, 5, 5, 2])],
)
def test_only_a_long_job_starts_with_large_batches(count, sizes):
    parts = dwindling(range(count), 5)
    assert list(map(len, parts)) == sizes
    assert [item for part in parts for item in part] == list(range(count))
