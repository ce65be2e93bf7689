"""Figures beside their targets, as Markdown."""

import platform
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

from quakeledger import __version__
from quakeledger.workers import local_cores


@dataclass(frozen=True)
class Figure:
    """`basis` gives the measurements behind the value."""

    name: str
    value: float
    basis: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return self.value >= self.at_least
        return None if self.at_most is None else self.value <= self.at_most

    @property
    def target(self) -> str:
        if self.at_least is not None:
            return f"at least {number(self.at_least)}"
        return "" if self.at_most is None else f"at most {number(self.at_most)}"


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def hardware() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    return (
        f"{local_cores()} cores of {named[1] if named else platform.machine()}, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}, quakeledger {__version__}"
    )


def markdown(figures: Sequence[tuple[str, Figure]], arguments: Sequence[str]) -> str:
    rows = [("case", "figure", "measured", "target", "from"), ("---", "---", "---:", "---", "---")]
    for case, figure in figures:
        target = figure.target + (" (**missed**)" if figure.met is False else "")
        rows.append((case, figure.name, number(figure.value), target, figure.basis))
    typed = shlex.join(["python", "benchmarks/run.py", *arguments])
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([f"`{typed}`, on simulated data. {hardware()}.", "", *lines])
