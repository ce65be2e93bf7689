"""The worked example."""

import shlex
import shutil
import sys
from itertools import count
from typing import TYPE_CHECKING

import typer

from quakeledger.cli.app import emit, open_catalog, plain_command

if TYPE_CHECKING:
    from quakeledger.api.demo import Step

TO_TRY = (
    'sql "select label, station, mw, fc_hz from fits limit 10"',
    "audit thakur2025",
    "scaling wachilala2025 --relation mw-ml",
    "plot m0-radius brune thakur2025 jimenez2015",
    "replay brune",
    "verify",
)


@plain_command("demo", "demo", "-C demo-quakes demo")
def demo(context: typer.Context) -> None:
    """Run a real worked example, from raw files to a report."""
    from quakeledger.report.terminal import print_remarks, print_step

    numbers = count(1)

    def show(step: "Step") -> None:
        print_step(f"{next(numbers)}. {step.title}", [step.command])
        (print_remarks if step.brief else emit)(step.result)

    open_catalog(context).demo(show)
    program = "quakeledger" if shutil.which("quakeledger") else _typed_program()
    folder = context.obj["path"]
    prefix = f"{program} -C {shlex.quote(str(folder))}" if folder else program
    print_step("Try next", [f"{prefix} {arguments}" for arguments in TO_TRY])


def _typed_program() -> str:
    """How to run the command where it is not on the PATH, as after `make demo`."""
    if sys.argv[0].endswith(".py"):
        return f"{shlex.quote(sys.executable)} -m quakeledger"
    return shlex.quote(sys.argv[0])
