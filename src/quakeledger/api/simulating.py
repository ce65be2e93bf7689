"""Simulated sequences with known sources."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from quakeledger.api.base import CatalogBase
from quakeledger.presentation.result import Result


class Simulating(CatalogBase):
    def simulate(
        self,
        folder: str | Path,
        *,
        events: int | None = None,
        seed: int | None = None,
        set: Mapping[str, Any] | Iterable[str] = (),
        jobs: int | None = None,
    ) -> Result:
        """Write a simulated sequence to a new folder, and give its truth. Nothing is ingested."""
        from quakeledger.ingest.methods import parse_overrides
        from quakeledger.simulation import write_sequence

        given = {key: n for key, n in {"events": events, "seed": seed}.items() if n is not None}
        settings = parse_overrides(set) | given
        return write_sequence(folder, self._execution(jobs), **settings).result
