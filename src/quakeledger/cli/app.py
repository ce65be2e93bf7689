"""The typer application, and the options and output that its commands share."""

from collections.abc import Callable
from copy import copy
from enum import StrEnum
from functools import partial
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer.core import TyperGroup

if TYPE_CHECKING:
    import pyarrow as pa

    from quakeledger.api import Catalog
    from quakeledger.presentation.result import Result

Function = TypeVar("Function", bound=Callable[..., Any])

EXAMPLE_WIDTH = 78

TASKS = {
    "Try it": "demo simulate",
    "Bring data in": "ingest fetch studies",
    "Measure": "spectral decompose ratio station-terms tensor locate magnitude methods",
    "Look at results": "show sql schema review plot report export",
    "Compare": "diff consensus sweep audit harmonize scaling cluster",
    "Correct": "exclude pick window prefer merge split correct retract",
    "Trace a number": "why log verify replay",
    "Keep order": "rename hide disk",
}


class ByTask(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        order = " ".join(TASKS.values()).split()
        return sorted(self.commands, key=lambda name: [*order, name].index(name))

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        unlisted = self.commands.keys() - set(" ".join(TASKS.values()).split())
        width = max(map(len, self.commands))
        for task, names in (TASKS | {"More": " ".join(sorted(unlisted))}).items():
            rows = [
                (n.ljust(width), self.commands[n].get_short_help_str(200)) for n in names.split()
            ]
            if rows:
                with formatter.section(task):
                    formatter.write_dl(rows)


app = typer.Typer(
    cls=ByTask,
    name="quakeledger",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def app_for(arguments: list[str]) -> typer.Typer:
    """With only the command that they name, since building all takes longer than many run."""
    name = arguments[2:3] if arguments[:1] in (["-C"], ["--catalog"]) else arguments[:1]
    narrowed = copy(app)
    narrowed.registered_commands = [c for c in app.registered_commands if [c.name] == name]
    return narrowed if narrowed.registered_commands else app


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How to print the results.")
]
LabelOption = Annotated[
    str, typer.Option("--as", metavar="LABEL", help="The name to store the results under.")
]
MethodOption = Annotated[
    str, typer.Option("--method", metavar="NAME|TOML", help="A built-in method, or a method file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one setting. May be repeated."),
]
WhereOption = Annotated[
    str | None,
    typer.Option("--where", metavar="SQL", help="Only the events that meet this condition."),
]
OriginOption = Annotated[
    str | None,
    typer.Option("--origin", metavar="LABEL", help="Use this label's origins, as from locate."),
]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", metavar="N", help="Worker processes. Default: all cores.")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="URL", help="Run on this Dask cluster.")
]


def examples(*lines: str) -> str:
    """The end of a help page. \\b keeps the lines from being wrapped."""
    return "\b\nExamples:\n" + "\n".join(map(_example, lines))


def _example(line: str) -> str:
    """One too long for the page goes on in a second line, as a shell allows."""
    text = f"  quakeledger {line}"
    if len(text) <= EXAMPLE_WIDTH:
        return text
    cut = text.rindex(" --", 0, EXAMPLE_WIDTH)
    return f"{text[:cut]} \\\n     {text[cut:]}"


def plain_command(name: str, example: str, *more: str) -> Callable[[Function], Function]:
    """Register a command that prints for itself. Its help page must have an example."""

    def register(function: Function) -> Function:
        # Given outright, the summary wraps in the list of commands and is not cut short.
        summary = (function.__doc__ or "").split("\n")[0]
        return app.command(name, short_help=summary, epilog=examples(example, *more))(function)

    return register


def command(
    name: str, example: str, *more: str, calls: Callable[["Catalog"], Any] | None = None
) -> Callable[[Callable[..., Any]], None]:
    """Register a command that gives a result, and so takes --format.

    Its function takes the catalogue and the options. One that `calls` a method of the catalogue
    only declares that method's parameters as options, and needs no body.
    """

    def register(function: Any) -> None:
        def run(
            context: typer.Context, output_format: FormatOption = Format.table, **given: Any
        ) -> None:
            work = (
                calls(open_catalog(context)) if calls else partial(function, open_catalog(context))
            )
            emit(work(**{k: v for k, v in given.items() if v is not None}), output_format)

        first, last, _ = signature(run).parameters.values()
        options = [first, *list(signature(function).parameters.values())[0 if calls else 1 :], last]
        vars(run)["__signature__"], run.__doc__ = Signature(options), function.__doc__
        run.__annotations__ = {option.name: option.annotation for option in options}
        run.__module__ = function.__module__
        plain_command(name, example, *more)(run)

    return register


def _print_version(asked: bool) -> None:
    if asked:
        from quakeledger import __version__

        typer.echo(f"quakeledger {__version__}")
        raise typer.Exit


@app.callback(epilog=examples("demo", "-C crete ingest raw/", "spectral --help"))
def choose_catalog(
    context: typer.Context,
    folder: Annotated[
        Path | None,
        typer.Option(
            "-C",
            "--catalog",
            metavar="DIR",
            help="The catalogue. Default: $QUAKELEDGER_CATALOG, else ./quakes.",
        ),
    ] = None,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Earthquake source parameters: compute them, query them, and trace every number."""
    context.ensure_object(dict)["path"] = folder


def open_catalog(context: typer.Context) -> "Catalog":
    from quakeledger.api import Catalog
    from quakeledger.report.terminal import show_progress

    return Catalog(**context.obj, progress=show_progress)


def emit(result: "Result | pa.Table", output_format: Format = Format.table) -> None:
    """Print a result, and end with status 1 if it is a failed check."""
    from quakeledger.presentation.result import Result, Section
    from quakeledger.report.terminal import print_result

    if not isinstance(result, Result):
        result = Result(result, [Section("", result, max_rows=None)])
    print_result(result, output_format.value)
    if not result.ok:
        raise typer.Exit(1)
