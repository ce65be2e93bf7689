"""Correcting the catalogue."""

from typing import Annotated

import typer

from quakeledger.cli.app import command, open_catalog, plain_command

Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why. It is recorded.")]
Remark = Annotated[str | None, typer.Option("--reason", metavar="TEXT", help="Why.")]
Author = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Default: $QUAKELEDGER_AUTHOR, else your login name."),
]
Event = Annotated[str, typer.Argument(help="Its ID, a part of that, or the start of its time.")]
Station = Annotated[
    str, typer.Argument(help="STA, NET.STA or NET.STA.LOC.CHA, with * and ? as wildcards.")
]
Wave = Annotated[str, typer.Argument(metavar="P|S", help="The wave.")]
Label = Annotated[str, typer.Argument(help="A label.")]
_ORIGIN = "By its label, revision, ID in its source, agency, or the start of its origin_id."
_TIME = "In UTC, or in seconds after the origin."


@plain_command("review", "review", "review brune --read-only --no-browser")
def review(
    context: typer.Context,
    label: Annotated[str | None, typer.Argument(help="The label to start with.")] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 0,
    read_only: Annotated[bool, typer.Option("--read-only", help="Commit nothing.")] = False,
    browser: Annotated[bool, typer.Option(help="Open the address in your browser.")] = True,
    author: Author = None,
) -> None:
    """Look through events in your browser; drop stations and move picks."""

    def announce(address: str) -> None:
        import threading
        import webbrowser

        print(address, flush=True)
        typer.echo("Only this machine can open that address. Ctrl-C ends the review.", err=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    catalog = open_catalog(context)
    catalog.review(label, port=port, read_only=read_only, author=author, announce=announce)


@command("retract", 'retract 2 --reason "the wrong bulletin"', calls=lambda c: c.retract)
def retract(
    revision: Annotated[str, typer.Argument(metavar="REV", help="A revision, or label@REV.")],
    reason: Reason,
    author: Author = None,
) -> None:
    """Take any run or decision out of force. Nothing is deleted."""


@command(
    "exclude",
    'exclude BFO --event 2003-02-22 --reason "a spike in the S window"',
    'exclude "GR.FUR..HHE" --start 2003-01-01 --end 2003-06-01 --reason dead',
    'exclude BFO --event 2003-02-22 --pick S --reason "in the P coda"',
    calls=lambda catalog: catalog.exclude,
)
def exclude(
    station: Station,
    reason: Reason,
    event: Annotated[str | None, typer.Option(metavar="ID", help="Only for this event.")] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="From this time on.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Until this time.")] = None,
    pick: Annotated[str | None, typer.Option(metavar="P|S", help="Only this pick.")] = None,
    author: Author = None,
) -> None:
    """Leave out a station, a channel or a pick."""


@command("pick", 'pick 2003-02-22 BFO S 37.4 --reason "a clear onset"', calls=lambda c: c.pick)
def pick(
    event: Event,
    station: Annotated[str, typer.Argument(help="STA or NET.STA.")],
    wave: Wave,
    time: Annotated[str, typer.Argument(help=_TIME)],
    reason: Reason,
    author: Author = None,
) -> None:
    """Add or move a pick."""


@command(
    "window",
    'window 2003-02-22 BFO S --start 36 --end 50 --reason "an aftershock"',
    'window 2003-02-22 BFO S --fmax-hz 5 --reason "a resonance"',
    calls=lambda catalog: catalog.window,
)
def window(
    event: Event,
    station: Station,
    wave: Wave,
    reason: Reason,
    start: Annotated[str | None, typer.Option(metavar="TIME", help=_TIME)] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help=_TIME)] = None,
    fmin_hz: Annotated[float | None, typer.Option(help="Lower end of the band.")] = None,
    fmax_hz: Annotated[float | None, typer.Option(help="Upper end of the band.")] = None,
    author: Author = None,
) -> None:
    """Set one record's window or band for `spectral`."""


@command("merge", 'merge A101 Z901 --reason "a misprinted time"', calls=lambda c: c.merge)
def merge(
    event: Event,
    others: Annotated[list[str], typer.Argument(help="The events that become part of it.")],
    reason: Reason,
    author: Author = None,
) -> None:
    """Join events that are one earthquake."""


@command("split", 'split A100 smith2024 --reason "a doublet"', calls=lambda c: c.split)
def split(
    event: Event,
    origins: Annotated[list[str], typer.Argument(help=f"The origins to part from it. {_ORIGIN}")],
    reason: Reason,
    name: Annotated[str | None, typer.Option("--as", metavar="ID", help="The new event.")] = None,
    author: Author = None,
) -> None:
    """Part reports that are of two earthquakes."""


@command("prefer", 'prefer A100 relocated --reason "a local model"', calls=lambda c: c.prefer)
def prefer(
    event: Event,
    origin: Annotated[str, typer.Argument(help=_ORIGIN)],
    reason: Reason,
    author: Author = None,
) -> None:
    """Choose an event's preferred origin."""


@command("rename", "rename test brune-final", calls=lambda catalog: catalog.rename)
def rename(
    label: Label,
    name: Annotated[str, typer.Argument(help="Its new name.")],
    reason: Remark = None,
    author: Author = None,
) -> None:
    """Give a label another name."""


@command("hide", 'hide test --reason "a trial"', calls=lambda catalog: catalog.hide)
def hide(label: Label, reason: Remark = None, author: Author = None) -> None:
    """Take a label out of the views and the report."""


@command("disk", "disk", "disk --clear-cache", calls=lambda catalog: catalog.disk)
def disk(
    clear_cache: Annotated[
        bool, typer.Option("--clear-cache", help="Delete what can be computed again.")
    ] = False,
) -> None:
    """Show what takes the disk, or clear the cache."""
