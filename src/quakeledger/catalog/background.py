"""Work on a second core, for libraries that let Python go on while they do it."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")

_unfinished: set[Future[Any]] = set()


def begin(work: Callable[[], Outcome]) -> Callable[[], Outcome]:
    """Gives a function that waits for the outcome, and raises what the work did."""
    thread = ThreadPoolExecutor(1)
    _unfinished.add(future := thread.submit(work))
    future.add_done_callback(_unfinished.discard)
    thread.shutdown(wait=False)
    return future.result


if hasattr(os, "register_at_fork"):
    # A fork would inherit the locks that such work holds, and no thread to release them.
    os.register_at_fork(before=lambda: wait(_unfinished.copy()))
