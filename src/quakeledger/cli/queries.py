"""Reading the catalogue."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from quakeledger.cli.app import command

if TYPE_CHECKING:
    from quakeledger import Catalog, Result

ROWS_ON_A_TERMINAL = 200


@command(
    "sql",
    'sql "select label, mw, fc_hz from source_parameters"',
    'sql "from fits" --at 3 --format csv',
)
def sql(
    catalog: "Catalog",
    query: Annotated[str, typer.Argument(help="A DuckDB query, or - to read it from stdin.")],
    at: Annotated[
        int | None, typer.Option(metavar="REV", help="Query the catalogue as of this revision.")
    ] = None,
) -> "Result":
    """Query the catalogue. SQL cannot change it."""
    from quakeledger.presentation.result import Result, Section

    query = sys.stdin.read() if query == "-" else query
    table = catalog.sql(query, at=at)
    limit = ROWS_ON_A_TERMINAL if sys.stdout.isatty() else None
    notes = [] if len(table) else [catalog.why_empty(query, at=at)]
    return Result(table, [Section("", table, limit)], notes)


@command("schema", "schema", "schema fits")
def schema(
    catalog: "Catalog",
    view: Annotated[str | None, typer.Argument(help="Describe each column of this view.")] = None,
) -> "Result":
    """List the views, with their columns and units."""
    from quakeledger.presentation.result import Result, Section
    from quakeledger.schema.tables import RELATIONS

    table = catalog.schema(view)
    if view:
        sections = [Section(RELATIONS[view].description, table.drop_columns("view"), None)]
    else:
        sections = [
            Section(
                f"{name}: {relation.description}",
                "  "
                + ", ".join(c.name + (f" [{c.unit}]" if c.unit else "") for c in relation.columns),
            )
            for name, relation in sorted(RELATIONS.items())
        ]
    return Result(table, sections)


@command("log", "log", "log brune --format json")
def log(
    catalog: "Catalog",
    label: Annotated[str | None, typer.Argument(help="Only this label's versions.")] = None,
) -> "Result":
    """List the runs, oldest first."""
    from quakeledger.presentation.result import Result, Section

    table = catalog.log(label)
    brief = table.select(["revision", "time", "kind", "label", "summary"])
    if table["retracted_by"].null_count < len(table):
        brief = brief.add_column(4, "retracted by", table["retracted_by"])
    notes = [] if len(table) else ["No runs yet. Start with `quakeledger ingest PATH`."]
    brief = brief.rename_columns({"revision": "rev"})
    return Result(table, [Section("", brief, None)], notes)


@command("show", "show brune", "show brune@3 --format json", calls=lambda catalog: catalog.show)
def show(
    label: Annotated[str, typer.Argument(help="A label, or label@REV for an old version.")],
) -> None:
    """Show a label's results, settings and inputs."""
