"""The built-in methods."""

from typing import Annotated

import typer

from quakeledger.cli.app import Format, FormatOption, app, emit, examples, open_catalog

methods = typer.Typer(rich_markup_mode=None)
app.add_typer(methods, name="methods", epilog=examples("methods", "methods show brune-s"))


@methods.callback(invoke_without_command=True)
def list_methods(context: typer.Context, output_format: FormatOption = Format.table) -> None:
    """List the built-in methods, or print one as TOML."""
    if context.invoked_subcommand is None:
        from quakeledger.presentation.result import Result, Section

        table = open_catalog(context).methods()
        brief = table.select(["name", "kind", "description"])
        emit(Result(table, [Section("", brief, None)]), output_format)


@methods.command("show", epilog=examples("methods show brune-s > mine.toml"))
def show_method(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="A built-in method, or a method file.")],
) -> None:
    """Print a method as editable TOML, with every default filled in."""
    typer.echo(open_catalog(context).method(name), nl=False)
