"""Where a number came from, and whether it can be had again."""

from typing import Annotated

import typer

from quakeledger.cli.app import (
    JobsOption,
    SchedulerOption,
    command,
)


@command(
    "why",
    "why brune 2003-02-22",
    "why brune@2 2003-02-22 --station BFO --format json",
    calls=lambda catalog: catalog.why,
)
def why(
    label: Annotated[str, typer.Argument(help="A label, or label@REV for an old version.")],
    event: Annotated[
        str | None, typer.Argument(help="Its ID, a part of that, or the start of its time.")
    ] = None,
    station: Annotated[
        str | None, typer.Option(metavar="CODE", help="Show only this station.")
    ] = None,
) -> None:
    """Trace a value back to its files and settings."""


@command("verify", "verify", "verify --format csv", calls=lambda catalog: catalog.verify)
def verify() -> None:
    """Check every file's hash, and list stale results.

    Exits 1 if anything is damaged, missing or changed. Stale results alone are no failure.
    """


@command(
    "replay", "replay brune", "replay 7 --tolerance 1e-4", calls=lambda catalog: catalog.replay
)
def replay(
    label: Annotated[str, typer.Argument(help="A label, label@REV, or any run's revision.")],
    tolerance: Annotated[
        float, typer.Option(help="The largest relative difference that counts as agreement.")
    ] = 1e-6,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Compute a run again from its record, and compare.

    No cache, stored spectrum or method file is used. Exits 1 if the results differ.
    """
