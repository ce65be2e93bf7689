"""Regressions and clusters."""

from typing import Annotated

import typer

from quakeledger.cli.app import WhereOption, command

Labels = Annotated[
    list[str] | None, typer.Argument(metavar="[LABEL]...", help="Labels, or label@REV.")
]
SqlOption = Annotated[
    str | None, typer.Option("--sql", metavar="QUERY", help="Take the rows from a query instead.")
]
WaveOption = Annotated[str | None, typer.Option("--wave", metavar="P|S", help="Only this wave.")]
SeedOption = Annotated[int | None, typer.Option("--seed", help="Random seed. Default: 0.")]
NameOption = Annotated[
    str | None, typer.Option("--as", metavar="LABEL", help="A name for the stored result.")
]


@command(
    "scaling",
    "scaling wachilala2025",
    "scaling thakur2025 --relation mw-ml --method orthogonal",
    "scaling wachilala2025 --relation stress-drop-m0 --break 12.5",
    'scaling brune --x "log10(radius_m)" --y "log10(m0_nm)"',
    calls=lambda catalog: catalog.scaling,
)
def scaling(
    labels: Labels = None,
    relation: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="mw-ml, ml-m0, m0-fc, stress-drop-m0, stress-drop-depth or q-distance. "
            "Default: all that the rows allow.",
        ),
    ] = None,
    x: Annotated[
        str | None, typer.Option("--x", metavar="SQL", help="A column or expression for x.")
    ] = None,
    y: Annotated[str | None, typer.Option("--y", metavar="SQL", help="The same for y.")] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="ordinary (the default), robust, orthogonal, segmented (two separate lines) or "
            "hinged (two that meet).",
        ),
    ] = None,
    error_ratio: Annotated[
        float | None,
        typer.Option(help="Orthogonal: variance of y's errors over that of x's. Default: 1."),
    ] = None,
    break_x: Annotated[
        float | None,
        typer.Option("--break", metavar="X", help="Where two segments part. Default: fitted."),
    ] = None,
    bootstrap: Annotated[
        int | None, typer.Option(metavar="N", help="Resamples; 0 for none. Default: 1000.")
    ] = None,
    confidence: Annotated[
        float | None, typer.Option(help="Level of the intervals. Default: 0.95.")
    ] = None,
    seed: SeedOption = None,
    sql: SqlOption = None,
    wave: WaveOption = None,
    where: WhereOption = None,
    per_station: Annotated[
        bool, typer.Option("--per-station", help="Take --x and --y from the station fits.")
    ] = False,
    label: NameOption = None,
) -> None:
    """Regress one parameter on another, with bootstrap intervals."""


@command(
    "cluster",
    "cluster jimenez2015",
    "cluster thakur2025 --wave S --feature mw --feature depth_km --grid 2x3",
    calls=lambda catalog: catalog.cluster,
)
def cluster(
    labels: Labels = None,
    features: Annotated[
        list[str] | None,
        typer.Option(
            "--feature",
            metavar="SQL",
            help="A quantity to cluster by. May be repeated. Default: log10(m0_nm) and "
            "log10(stress_drop_mpa).",
        ),
    ] = None,
    grid: Annotated[str, typer.Option(metavar="ROWSxCOLUMNS", help="The map's nodes.")] = "1x4",
    iterations: Annotated[
        int | None, typer.Option(metavar="N", help="Fewest training steps. Default: 5000.")
    ] = None,
    seed: SeedOption = None,
    sql: SqlOption = None,
    wave: WaveOption = None,
    where: WhereOption = None,
    label: NameOption = None,
) -> None:
    """Sort events into clusters with a self-organising map."""
