"""Runs independent tasks here, on local cores or on a Dask cluster, with the same results."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from quakeledger.schema.errors import InputError, NoResultError, import_extra
from quakeledger.schema.execution import Execution

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

CONNECT_TIMEOUT_S = 20
KEPT_BYTES = 16 * 2**20


def local_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def batches(items: Sequence[Task], size: int) -> list[Sequence[Task]]:
    return [items[first : first + size] for first in range(0, len(items), size)]


def dwindling(items: Sequence[Task], size: int) -> list[Sequence[Task]]:
    """Batches of twice the size cost less, but at the end would leave a core waiting longer."""
    early = max(len(items) // (2 * size) - 2, 0) * 2 * size
    return batches(items[:early], 2 * size) + batches(items[early:], size)


def map_tasks(
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    execution: Execution,
    description: str,
    total: int | None = None,
) -> Iterator[Outcome]:
    """Yield each task's outcome in order, with only a few in flight.

    `function` and the tasks are pickled, and must not use DuckDB. A single task skips the pool,
    so cut work into batches that take longer than starting one (about 50 ms). `tasks` may be a
    generator, given its `total`. Batches must not depend on the number of workers.
    """
    if total is None:
        tasks = tasks if isinstance(tasks, Sequence) else list(tasks)
        total = len(tasks)
    if not total:
        return
    jobs = min(execution.jobs or local_cores(), total)
    if execution.scheduler:
        outcomes = _on_cluster(function, tasks, execution.scheduler)
    elif jobs > 1:
        outcomes = _on_local_cores(function, tasks, jobs)
    else:
        outcomes = (function(task) for task in tasks)
    with execution.progress(description, total) as advance:
        for outcome in outcomes:
            advance()
            yield outcome


def _in_order(submit: Callable[[Task], Any], tasks: Iterable[Task], ahead: int) -> Iterator[Any]:
    remaining = iter(tasks)
    futures = deque(submit(task) for task in islice(remaining, ahead))
    while futures:
        outcome = futures.popleft().result()
        futures.extend(submit(task) for task in islice(remaining, 1))
        yield outcome


def _on_local_cores(
    function: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int
) -> Iterator[Outcome]:
    # Forking saves each worker its imports, but is safe only on Linux.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (os.getpid(),))
    # A fork that collected its parent's garbage would close DuckDB without its threads, and crash.
    gc.freeze()
    try:
        yield from _in_order(lambda task: pool.submit(function, task), tasks, 3 * jobs)
    except BrokenExecutor:
        raise NoResultError(
            "A worker process died, perhaps for lack of memory, and nothing was committed. "
            "Run the same command with fewer --jobs to resume."
        ) from None
    except BaseException:
        # Without this, Ctrl-C would wait for the tasks in hand.
        for process in list(pool._processes.values()):
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        gc.unfreeze()


def _start_worker(parent_id: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Once glibc has freed a block this large, it keeps freed memory for reuse, which is faster.
    bytes(KEPT_BYTES)

    def end_with_parent() -> None:
        while os.getppid() == parent_id:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def _cluster_client(url: str) -> Iterator[Any]:
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(url, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {url} ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://HOST:8786."
        ) from None
    with client:
        try:
            yield client
        except distributed.KilledWorker:
            raise NoResultError(
                "One task killed every worker that tried it, perhaps for lack of memory, and "
                "nothing was committed. Give the workers more, then run the same command to resume."
            ) from None


def _on_cluster(
    function: Callable[[Task], Outcome], tasks: Iterable[Task], url: str
) -> Iterator[Outcome]:
    with _cluster_client(url) as client:
        ahead = max(16, 3 * sum(client.nthreads().values()))
        # The partial keeps Dask from reading a task's tuples and strings as parts of a graph.
        yield from _in_order(
            lambda task: client.submit(partial(function, task), pure=False), tasks, ahead
        )
