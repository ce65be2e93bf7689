"""The command line: parse, call `Catalog`, print."""

import os
import shlex
import sys

from quakeledger.cli import (
    comparing,
    deciding,
    demo,
    fetching,
    ingesting,
    measuring,
    methods,
    presenting,
    provenance,
    published,
    queries,
    simulating,
    statistics,
)
from quakeledger.cli.app import app, app_for
from quakeledger.schema.errors import QuakeledgerError

# Importing these registers their commands.
_MODULES = [comparing, deciding, demo, fetching, ingesting, measuring, methods, presenting]
_MODULES += [provenance, published, queries, simulating, statistics]

__all__ = ["app", "run"]

INTERRUPTED = 130


def run(arguments: list[str]) -> int:
    """Run one command and give its exit status."""
    typed = shlex.join(["quakeledger", *arguments]).encode(errors="replace").decode()
    try:
        app_for(arguments)(arguments, prog_name="quakeledger", obj={"command": typed})
    except SystemExit as ending:
        if ending.code == INTERRUPTED:
            print("Interrupted. Run the same command again to finish.", file=sys.stderr)
        return int(ending.code or 0)
    except QuakeledgerError as error:
        return _fail(str(error), error.exit_code)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        return _fail(f"{where}{error.strerror or error}. Check the path and the disk.", 2)
    except Exception as error:
        if os.environ.get("QUAKELEDGER_DEBUG"):
            raise
        return _fail(
            f"unexpected {type(error).__name__}: {error}. If `quakeledger verify` finds no damage, "
            "this is a bug; QUAKELEDGER_DEBUG=1 shows where.",
            1,
        )
    return 0


def _fail(message: str, status: int) -> int:
    from quakeledger.report.terminal import print_error

    print_error(message)
    return status
