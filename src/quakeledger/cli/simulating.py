"""Simulated sequences with known sources."""

from pathlib import Path
from typing import Annotated

import typer

from quakeledger.cli.app import (
    JobsOption,
    SetOption,
    command,
)


@command(
    "simulate",
    "simulate trial --events 200 --seed 1",
    "simulate sites --set site_scatter=0.3 --set continuous=true",
    calls=lambda catalog: catalog.simulate,
)
def simulate(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder for the files.")],
    events: Annotated[
        int | None, typer.Option(metavar="N", help="Number of events. Default: 30.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Random seed. Default: 0.")] = None,
    set: SetOption = None,
    jobs: JobsOption = None,
) -> None:
    """Write a simulated sequence with known sources."""
