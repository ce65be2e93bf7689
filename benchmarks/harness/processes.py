"""Times whole processes, and watches their memory."""

import os
import shlex
import statistics
import subprocess
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import psutil

Command: TypeAlias = Sequence[str | Path]

SAMPLING_INTERVAL_S = 0.25
# quakeledger sets this itself. Without it, programs run side by side fight over the cores.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Cost:
    """Wall time, and the peak memory of all the processes together."""

    seconds: float
    peak_mb: float

    def then(self, later: "Cost") -> "Cost":
        return Cost(self.seconds + later.seconds, max(self.peak_mb, later.peak_mb))


def run(command: Command) -> subprocess.CompletedProcess[str]:
    """A failure ends the benchmark: the time of a failed command would mean nothing."""
    environment = os.environ | ONE_THREAD
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        typed = shlex.join(map(str, command))
        raise SystemExit(f"{typed} failed:\n{(done.stdout + done.stderr)[-2000:]}")
    return done


def measure(*commands: Command, at_once: int = 1) -> Cost:
    """The time leaves out that in which one core waits for the last command on another."""
    finished, samples = threading.Event(), [0.0]

    def watch() -> None:
        while not finished.wait(SAMPLING_INTERVAL_S):
            samples.append(_descendants_mb())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        with ThreadPoolExecutor(at_once) as pool:
            seconds = sum(pool.map(_seconds, commands)) / at_once
    finally:
        finished.set()
        watcher.join()
    return Cost(seconds, max(samples))


def _descendants_mb() -> float:
    """Pages shared by forked workers count once where the system can tell (PSS, on Linux)."""
    total = 0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            memory = process.memory_full_info() if psutil.LINUX else process.memory_info()
            total += getattr(memory, "pss", memory.rss)
    return total / 1e6


def median_seconds(commands: Sequence[Command], repeats: int) -> list[float]:
    """For short commands. They take turns, so that a slow spell falls on all alike."""
    rounds = [[_seconds(command) for command in commands] for _ in range(1 + repeats)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def _seconds(command: Command) -> float:
    start = time.perf_counter()
    run(command)
    return time.perf_counter() - start


def compile_bytecode(python: Path, *folders: Path) -> None:
    """So that neither side pays for compiling. Some packages ship files that do not compile."""
    subprocess.run([python, "-m", "compileall", "-qq", *folders], check=False, capture_output=True)
