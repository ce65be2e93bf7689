"""Arrow tables in notebooks, which would otherwise display column by column."""

import pyarrow as pa
from IPython import get_ipython

from quakeledger.presentation.text import table_html

ROWS_SHOWN = 20


def show_tables_as_rows() -> None:
    """A display that the user has chosen for Arrow tables is left alone."""
    if (shell := get_ipython()) is not None:
        formatter = shell.display_formatter.formatters["text/html"]
        if pa.Table not in formatter:
            formatter.for_type(pa.Table, lambda table: table_html(table, ROWS_SHOWN))
