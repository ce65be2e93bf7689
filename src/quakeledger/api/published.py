"""Published tables and the studies that ship with the package."""

from quakeledger.api.base import CatalogBase
from quakeledger.presentation.result import Result


class Published(CatalogBase):
    def studies(self) -> Result:
        """The published studies that ship with the package."""
        from quakeledger.runs.studies import list_studies

        return list_studies(self._store)

    def add_studies(self, *names: str) -> Result:
        """Load shipped studies by name, or all of them, as printed and then corrected."""
        from quakeledger.runs.studies import add_studies

        return add_studies(self._store, names or ("all",))

    def correct(
        self,
        label: str,
        *,
        reason: str,
        column: str | None = None,
        unit: str | None = None,
        value: str | float | None = None,
        drop: bool = False,
        event: str | int | None = None,
        line: int | None = None,
        wave: str | None = None,
        file: str | None = None,
    ) -> Result:
        """Correct a unit or a value, or drop a row, as a new version of a published label."""
        from quakeledger.runs.correct import correct

        change = {"reason": reason, "column": column, "unit": unit, "value": value, "drop": drop}
        place = {"event": event, "line": line, "wave": wave and wave.upper(), "file": file}
        return correct(self._store, label, change | place)
