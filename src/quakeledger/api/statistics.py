"""Regressions and clusters."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from quakeledger.api.base import CatalogBase
from quakeledger.presentation.result import Result
from quakeledger.schema.errors import InputError

if TYPE_CHECKING:
    from quakeledger.schema.statistics import ResultQuery


class Statistics(CatalogBase):
    def scaling(
        self,
        labels: str | Sequence[str] = (),
        *,
        relation: str | None = None,
        x: str | None = None,
        y: str | None = None,
        method: str | None = None,
        error_ratio: float | None = None,
        break_x: float | None = None,
        bootstrap: int | None = None,
        confidence: float | None = None,
        seed: int | None = None,
        sql: str | None = None,
        wave: str | None = None,
        where: str | None = None,
        per_station: bool = False,
        label: str | None = None,
    ) -> Result:
        """Regress `y` on `x` (SQL expressions), one ready-made `relation`, or all that apply.

        The rows are those of `labels`, fitted apart for each label and wave, or those of `sql`.
        """
        from quakeledger.runs.scaling import relations, scaling
        from quakeledger.schema.settings import validate
        from quakeledger.schema.statistics import Regression

        implied = "segmented" if break_x is not None else "orthogonal" if error_ratio else None
        options = _given(
            method=method or implied,
            error_ratio=error_ratio,
            break_x=break_x,
            bootstrap=bootstrap,
            confidence=confidence,
            seed=seed,
        )
        return scaling(
            self._store,
            _selection("scaling", labels, sql, wave, where),
            relations.choose(relation, x, y, per_station),
            validate(Regression, options, "scaling"),
            label,
        )

    def cluster(
        self,
        labels: str | Sequence[str] = (),
        *,
        features: Sequence[str] | None = None,
        grid: str = "1x4",
        iterations: int | None = None,
        seed: int | None = None,
        sql: str | None = None,
        wave: str | None = None,
        where: str | None = None,
        label: str | None = None,
    ) -> Result:
        """Sort events onto a self-organising map, by default by log moment and log stress drop."""
        from quakeledger.runs.cluster import cluster
        from quakeledger.schema.settings import validate
        from quakeledger.schema.statistics import Clustering

        if not (shape := re.fullmatch(r"(?:(\d{1,6})\s*[x×]\s*)?(\d{1,6})", grid.strip().lower())):
            raise InputError(f"--grid '{grid}' is not ROWSxCOLUMNS. For example: --grid 3x3")
        options = _given(
            features=features or None,
            rows=int(shape[1] or 1),
            columns=int(shape[2]),
            iterations=iterations,
            seed=seed,
        )
        selection = _selection("cluster", labels, sql, wave, where)
        return cluster(self._store, selection, validate(Clustering, options, "cluster"), label)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _selection(
    command: str, labels: str | Sequence[str], sql: str | None, wave: str | None, where: str | None
) -> "ResultQuery":
    from quakeledger.schema.settings import validate
    from quakeledger.schema.statistics import ResultQuery

    values = {"labels": [labels] if isinstance(labels, str) else labels, "sql": sql, "where": where}
    return validate(ResultQuery, values | {"wave": wave and wave.upper()}, command)
