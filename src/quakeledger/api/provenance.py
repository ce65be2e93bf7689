"""Where a number came from, and whether it can be had again."""

from quakeledger.api.base import CatalogBase
from quakeledger.presentation.result import Result


class Provenance(CatalogBase):
    def why(self, label: str, event: str | None = None, *, station: str | None = None) -> Result:
        """The chain of evidence behind a label's values for one event; `.document` is its tree."""
        from quakeledger.provenance.why import why

        return why(self._store.snapshot(), label, event, station)

    def verify(self) -> Result:
        """Check every stored and referenced file, and list stale results. See `.ok`."""
        from quakeledger.provenance.verify import verify

        return verify(self._store, self._execution())

    def replay(
        self,
        label: str | int,
        *,
        tolerance: float = 1e-6,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Result:
        """Compute a label, or any run by its revision, again from its record. See `.ok`."""
        from quakeledger.provenance.replay import replay

        return replay(self._store, str(label), self._execution(jobs, scheduler), tolerance)
