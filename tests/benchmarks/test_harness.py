import sys
from importlib import import_module
from pathlib import Path

import pytest

# Holds 80 MB in a process, and in its child, until the watcher has had time to look.
HOLD = """
import subprocess, sys, time
held = b"x" * 80_000_000
subprocess.run([sys.executable, "-c", sys.argv[1]]) if sys.argv[1:] else time.sleep(2)
"""


@pytest.fixture
def harness(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return lambda name: import_module(f"harness.{name}")


def test_memory_is_summed_over_the_process_tree(harness):
    assert harness("processes").measure([sys.executable, "-c", HOLD, HOLD]).peak_mb > 160


def test_a_failed_command_gives_no_time(harness):
    with pytest.raises(SystemExit, match="no such input"):
        harness("processes").measure([sys.executable, "-c", "exit('no such' + ' input')"])


def test_errors_count_the_unresolved_stress_drops(harness):
    accuracy, header = harness("accuracy"), "event_id,mw,stress_drop_mpa\n"
    truth = accuracy.read_estimates(header + "a,3,1\nb,2,1\n")
    found = accuracy.read_estimates(header + "a,3.1,100\nb,1.9,\n")
    assert accuracy.errors(found, truth, truth) == pytest.approx((0.1, 2, 1))


def test_the_table_marks_a_missed_target_and_an_unknown_value(harness):
    table = harness("table")
    figures = [table.Figure("x", value, at_least=50) for value in (60, 40, float("nan"))]
    lines = table.markdown([("case", figure) for figure in figures], []).splitlines()
    assert ["missed" in line for line in lines[-3:]] == [False, True, True]


def test_every_case_is_offered(harness):
    command = [sys.executable, Path(harness("bench").__file__).parents[1] / "run.py", "--help"]
    assert "ten more events" in harness("processes").run(command).stdout


def test_a_peer_gets_one_blas_thread_as_we_do(harness, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    asked = [sys.executable, "-c", "import os; print(os.environ['OPENBLAS_NUM_THREADS'])"]
    assert harness("processes").run(asked).stdout == "1\n"
