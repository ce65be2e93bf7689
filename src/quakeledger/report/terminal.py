"""Results on stdout; notes, warnings and progress on stderr."""

import json
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TextIO

from quakeledger.presentation.result import Result, result_text
from quakeledger.presentation.text import wrap_text
from quakeledger.report.formats import plain, write_csv, write_json

BOLD, RED, YELLOW, CYAN = "1", "1;31", "1;33", "36"
BAR_AFTER_S = 0.7
LINE_EVERY_S = 10.0


def _width(stream: TextIO) -> int:
    return max(40, shutil.get_terminal_size().columns) if stream.isatty() else 80


def _styled(text: str, style: str, stream: TextIO) -> str:
    if not stream.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return text
    return f"\x1b[{style}m{text}\x1b[0m"


def _tell(message: str, heading: str = "", style: str = BOLD) -> None:
    sys.stdout.flush()
    # In a pipe, a message stays on one line so that it can be searched for.
    width = _width(sys.stderr) if sys.stderr.isatty() else sys.maxsize
    text = wrap_text(heading + message, width)
    print(_styled(heading, style, sys.stderr) + text[len(heading) :], file=sys.stderr)


def print_note(message: str) -> None:
    _tell(message)


def print_error(message: str) -> None:
    _tell(message, "Error: ", RED)


def print_result(result: Result, output_format: str = "table") -> None:
    stream = sys.stdout
    if output_format == "csv":
        write_csv(result.table, stream)
    elif output_format == "json" and result.document is not None:
        print(json.dumps(plain(result.document), indent=1))
    elif output_format == "json":
        write_json(result.table, stream)
    else:
        print(result_text(result, _width(stream), lambda title: _styled(title, BOLD, stream)))
    print_remarks(result)


def print_step(title: str, commands: list[str]) -> None:
    """A heading, and commands that stay on one line so that they can be copied."""
    print("\n" + _styled(wrap_text(title, _width(sys.stdout)), BOLD, sys.stdout))
    for line in commands:
        print(_styled(f"$ {line}", CYAN, sys.stdout))


def print_remarks(result: Result) -> None:
    for note in result.notes:
        print_note(note)
    for warning in result.warnings:
        _tell(warning, "Warning: ", YELLOW)


@contextmanager
def show_progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    """Quiet for short work; then a bar on a terminal, or now and then a line in a pipe."""
    start = last_line = time.monotonic()
    done = 0
    update: Callable[[str], None] | None = None

    def advance() -> None:
        nonlocal done, last_line, update
        done += 1
        now = time.monotonic()
        left = (now - start) / done * (total - done)
        status = f"{done / total:.0%}, about {_duration(left)} left"
        if not sys.stderr.isatty():
            if now - last_line > LINE_EVERY_S and done < total:
                last_line = now
                print_note(f"{description}: {status}")
        elif now - start > BAR_AFTER_S:
            update = update or stack.enter_context(_bar(description, total, lambda: done))
            update(status)

    with ExitStack() as stack:
        yield advance


@contextmanager
def _bar(description: str, total: int, done: Callable[[], int]) -> Iterator[Callable[[str], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = TextColumn("{task.description}"), BarColumn(), TextColumn("{task.fields[status]}")
    with Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=False
    ) as progress:
        task = progress.add_task(description, total=total, status="")
        yield lambda status: progress.update(task, completed=done(), status=status, refresh=True)


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
