"""What every group of `Catalog`'s methods shares."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quakeledger.catalog.store import Store
from quakeledger.schema.execution import Execution, Progress, no_progress

if TYPE_CHECKING:
    from quakeledger.runs.request import Request


class CatalogBase:
    def __init__(
        self,
        path: str | Path | None = None,
        *,
        progress: Progress = no_progress,
        command: str = "Python API",
    ) -> None:
        """Open `path`, else $QUAKELEDGER_CATALOG, else ./quakes. It is made on first write."""
        self._store = Store(path or os.environ.get("QUAKELEDGER_CATALOG") or "quakes", command)
        self._progress = progress
        if "IPython" in sys.modules:
            from quakeledger.report.notebook import show_tables_as_rows

            show_tables_as_rows()

    @property
    def path(self) -> Path:
        return self._store.path

    def __repr__(self) -> str:
        return f"Catalog({str(self.path)!r})"

    def _request(
        self, label: str, jobs: int | None, scheduler: str | None = None, **settings: Any
    ) -> "Request":
        from quakeledger.runs.request import Request

        return Request(self._store.snapshot(), label, settings, self._execution(jobs, scheduler))

    def _execution(self, jobs: int | None = None, scheduler: str | None = None) -> Execution:
        return Execution(jobs, scheduler, progress=self._progress)
