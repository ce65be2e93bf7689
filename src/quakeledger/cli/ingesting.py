"""Bringing files into the catalogue."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from quakeledger.cli.app import JobsOption, command

if TYPE_CHECKING:
    from quakeledger import Catalog, Result


@command(
    "ingest",
    "ingest raw/",
    "ingest sac/ responses/ picks.phs --aliases aliases.csv",
    "ingest corrected/ --units m/s",
    "ingest table2.csv --as smith2024 --wave S",
    "ingest paper.pdf --table 2 --as smith2024",
    "ingest out.growclust_cat --spec growclust --as relocated",
)
def ingest(
    catalog: "Catalog",
    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="PATH", help="Files, folders and archives, in any mix."),
    ] = None,
    aliases: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Wrong codes and true ones, under 'recorded,true'."),
    ] = None,
    units: Annotated[
        str | None,
        typer.Option(metavar="m|m/s|m/s2", help="What the samples measure. Also in cm or nm."),
    ] = None,
    sensitivity: Annotated[
        str | None,
        typer.Option(
            metavar="N",
            help="Counts per unit, for channels with no response; or SAC's scale, user0...",
        ),
    ] = None,
    markers: Annotated[
        str, typer.Option(metavar="t1=P,t2=S", help="The phases of SAC's time markers.")
    ] = "",
    copy: Annotated[
        bool, typer.Option("--copy", help="Copy waveforms into the catalogue.")
    ] = False,
    label: Annotated[
        str | None,
        typer.Option("--as", metavar="LABEL", help="Store a table or catalogue under this name."),
    ] = None,
    wave: Annotated[
        str | None, typer.Option(metavar="P|S", help="The wave that a table's values come from.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="HEADER=FIELD[:UNIT]",
            help="How to read a table's column; #3 is the third. May be repeated.",
        ),
    ] = None,
    spec: Annotated[
        str | None,
        typer.Option(
            metavar="TOML|NAME",
            help="How to read a table, and what its study states; or a layout: f-net, geonet-cmt, "
            "growclust, hash, hash-scedc, hypodd, isc-gem, psmeca-a, psmeca-c, psmeca-m, skhash.",
        ),
    ] = None,
    write_spec: Annotated[
        Path | None,
        typer.Option(metavar="TOML", help="Write how a table was read as an editable spec."),
    ] = None,
    list_tables: Annotated[
        bool,
        typer.Option("--list-tables", help="List the tables of a PDF, Word, HTML or xlsx file."),
    ] = False,
    table: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="Which of a document's tables to read. May be repeated."),
    ] = None,
    split_by: Annotated[
        str | None,
        typer.Option(metavar="HEADER", help="Store each study in this column as LABEL-STUDY."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the files are read, and store nothing.")
    ] = False,
    jobs: JobsOption = None,
) -> "Result":
    """Add waveforms, stations, events or a published table.

    Files are recognised by their content, and may come in any order.
    """
    return catalog.ingest(
        paths or (),
        aliases=aliases,
        units=units,
        sensitivity=sensitivity,
        markers=markers,
        copy=copy,
        label=label,
        wave=wave,
        columns=columns or (),
        spec=spec,
        write_spec=write_spec,
        table=table or (),
        list_tables=list_tables,
        split_by=split_by,
        dry_run=dry_run,
        jobs=jobs,
    )
