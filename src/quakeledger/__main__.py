"""The `quakeledger` command."""

import atexit
import gc
import io
import os
import sys
from contextlib import suppress


class _HidePandas:
    """Arrow and DuckDB import pandas if they find it, which doubles start-up for nothing."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("No module named 'pandas'", name=name)


def _leave(statuses: list[int]) -> None:
    """The last exit handler. Taking the interpreter apart would cost as much as a query."""
    with suppress(OSError, ValueError, AttributeError, IndexError):  # then Python ends as usual
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(statuses[0])


def main() -> None:
    statuses: list[int] = []
    atexit.register(_leave, statuses)
    # Work is spread over processes; BLAS threads inside each would only compete.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Arrow's own allocator claims and clears far more memory than a short command uses.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Looking for plugins reads the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    sys.meta_path.insert(0, _HidePandas())
    # Imports and rows make many objects and few cycles: look for those rarely.
    gc.set_threshold(400_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Files and pipes get UTF-8 in any locale; a terminal shows what it can.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")

    from quakeledger.cli import run

    statuses.append(run(sys.argv[1:]))
    sys.exit(statuses[0])


if __name__ == "__main__":
    main()
