"""Results as files of other formats, figures and a report."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from quakeledger.cli.app import WhereOption, command, emit, open_catalog, plain_command

if TYPE_CHECKING:
    from quakeledger import Catalog, Result

_FORMATS = "quakeml, csv, xlsx, parquet, latex, cmtsolution, meca, methods, prov or bundle"


@plain_command(
    "export",
    "export brune --output brune.xml",
    "export brune --format latex --columns event_id,mw,stress_drop_mpa",
    "export brune --format methods",
    "export brune regional --format bundle --output supplement.zip",
)
def export(
    context: typer.Context,
    labels: Annotated[
        list[str] | None,
        typer.Argument(metavar="[LABEL]...", help="A label or label@REV. Default: the catalogue."),
    ] = None,
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="NAME", help=f"{_FORMATS}. Default: by the file's name."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Where to write. Default: stdout."),
    ] = None,
    where: WhereOption = None,
    view: Annotated[
        str | None, typer.Option(metavar="NAME", help="For a table: this view, such as fits.")
    ] = None,
    sql: Annotated[
        str | None, typer.Option(metavar="QUERY", help="For a table: the result of this query.")
    ] = None,
    columns: Annotated[
        str, typer.Option(metavar="A,B", help="For a table: only these columns, in this order.")
    ] = "",
) -> None:
    """Write results as QuakeML, a table, tensors, a methods paragraph or a bundle."""
    from quakeledger.report.terminal import print_note

    result = open_catalog(context).export(
        *labels or (),
        format=format_name,
        output=output,
        where=where,
        view=view,
        sql=sql,
        columns=columns,
    )
    if output is not None:
        emit(result)
        return
    sys.stdout.write(result.document)
    for warning in result.warnings:
        print_note(f"Warning: {warning}")


@command(
    "plot",
    "plot",
    "plot spectra brune --event 2002-07-22",
    "plot m0-radius thakur2025 wachilala2025 --output studies.pdf",
    "plot waterfall brune boatwright",
)
def plot(
    catalog: "Catalog",
    kind: Annotated[
        str | None, typer.Argument(metavar="[KIND]", help="What to draw. Left out: list the kinds.")
    ] = None,
    labels: Annotated[
        list[str] | None, typer.Argument(metavar="[LABEL]...", help="Labels, or label@REV.")
    ] = None,
    event: Annotated[
        str | None,
        typer.Option(metavar="ID", help="An event: its ID, a part of it, or its date."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .png, .pdf or .svg. Default: KIND_LABEL.png."
        ),
    ] = None,
    where: WhereOption = None,
    wave: Annotated[str | None, typer.Option(metavar="P|S", help="Only this wave.")] = None,
    stations: Annotated[
        list[str] | None,
        typer.Option("--station", metavar="CODE", help="Only this station. May be repeated."),
    ] = None,
    no_stations: Annotated[
        bool, typer.Option("--no-stations", help="Fit a map to its events alone.")
    ] = False,
    no_title: Annotated[
        bool, typer.Option("--no-title", help="Leave the title to the paper's caption.")
    ] = False,
    dpi: Annotated[
        int | None, typer.Option(metavar="N", help="Dots per inch. Default: 300.")
    ] = None,
) -> "Result":
    """Draw a figure for a paper, as PNG, PDF or SVG."""
    if kind is None:
        return catalog.plot_kinds()
    return catalog.save_plot(
        kind,
        *labels or (),
        output=output,
        dpi=dpi,
        event=event,
        where=where,
        wave=wave,
        stations=stations or None,
        show_stations=not no_stations,
        title=not no_title,
    )


@command("report", "report", 'report --output site --where "magnitude > 4" --diff brune,boatwright')
def report(
    catalog: "Catalog",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Default: beside the catalogue."),
    ] = None,
    where: WhereOption = None,
    figures: Annotated[
        int, typer.Option(metavar="N", help="Draw figures for the N largest events.")
    ] = 10,
    diffs: Annotated[
        list[str] | None,
        typer.Option("--diff", metavar="A,B", help="Compare these labels. May be repeated."),
    ] = None,
) -> "Result":
    """Write a static HTML site that works offline."""
    pairs = [pair.split(",") for pair in diffs or ()]
    return catalog.report(output, where=where, figures=figures, diffs=pairs)
