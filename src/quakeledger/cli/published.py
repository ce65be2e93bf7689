"""Published tables and the studies that ship with the package."""

from typing import TYPE_CHECKING, Annotated

import typer

from quakeledger.cli.app import command
from quakeledger.schema.errors import InputError

if TYPE_CHECKING:
    from quakeledger import Catalog, Result


@command("studies", "studies", "studies add all", "studies add thakur2025")
def studies(
    catalog: "Catalog",
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[add NAME...|all]", help="Load these studies as labels."),
    ] = None,
) -> "Result":
    """List or load the published studies that ship with quakeledger."""
    if words and (words[0] != "add" or len(words) == 1):
        raise InputError(
            f"`studies {' '.join(words)}` is not a command. Use `studies` to list them, and "
            "`studies add NAME` or `studies add all` to load them."
        )
    return catalog.add_studies(*words[1:]) if words else catalog.studies()


@command(
    "correct",
    'correct smith --column stress_drop --unit MPa --reason "see the erratum"',
    'correct smith --event 17 --column mw --value 3.9 --reason "M0 gives 3.9"',
    'correct smith --line 44 --drop --reason "printed twice"',
    calls=lambda catalog: catalog.correct,
)
def correct(
    label: Annotated[str, typer.Argument(help="A label that was read from tables.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="The evidence for the change.")],
    column: Annotated[
        str | None, typer.Option(metavar="FIELD", help="The column, by field or header.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="The unit that it is really in.")
    ] = None,
    value: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="What the cell should say, in the column's unit."),
    ] = None,
    drop: Annotated[bool, typer.Option("--drop", help="Leave the row out.")] = False,
    event: Annotated[
        str | None, typer.Option(metavar="ID", help="The row, by printed ID or event_id.")
    ] = None,
    line: Annotated[int | None, typer.Option(metavar="N", help="The row, by its line.")] = None,
    wave: Annotated[str | None, typer.Option(metavar="P|S", help="Only this wave.")] = None,
    file: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only the table in this file.")
    ] = None,
) -> None:
    """Correct a published table, as a new version with its reason."""
