"""Checking a label, restating it, and comparing it with another."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from quakeledger.api.base import CatalogBase
from quakeledger.presentation.result import Result
from quakeledger.schema.errors import InputError


class Comparing(CatalogBase):
    def diff(
        self,
        a: str,
        b: str | None = None,
        *,
        explain: bool = False,
        where: str | None = None,
        samples: int | None = None,
        max_events: int | None = None,
        seed: int | None = None,
        jobs: int | None = None,
    ) -> Result:
        """Compare two of `LABEL[@REV][:WAVE or :SOLUTION]`, or one label within itself.

        Ratios are B/A and differences B-A. The table holds every pair or, with `explain`, each
        factor's share of each parameter.
        """
        asked = {"orders": samples, "max_events": max_events, "seed": seed}
        limits = {name: value for name, value in asked.items() if value is not None}
        if explain:
            from quakeledger.compare.explain import Effort
            from quakeledger.compare.explain import explain as explain_difference
            from quakeledger.runs.kinds import explainer_of

            effort, execution = Effort(**limits), self._execution(jobs)
            return explain_difference(
                self._store.snapshot(), explainer_of, a, b, where, effort, execution
            )
        if limits:
            raise InputError("--samples, --max-events and --seed apply to --explain. Add it.")
        from quakeledger.compare.diff import diff

        return diff(self._store.snapshot(), a, b, where)

    def consensus(
        self,
        labels: Sequence[str],
        label: str,
        *,
        k: str | None = None,
        where: str | None = None,
    ) -> Result:
        """Compare any number of `LABEL[@REV][:WAVE]`, and give each event's common value.

        `k` names the source model to restate them to. The studies' terms are in `study_terms`.
        """
        from quakeledger.runs.consensus import run_consensus

        names = [labels] if isinstance(labels, str) else labels
        return run_consensus(self._request(label, None, where=where), names, k)

    def sweep(
        self,
        method: str | Path,
        *,
        label: str,
        vary: Mapping[str, Any] | Iterable[str],
        set: Mapping[str, Any] | Iterable[str] = (),
        where: str | None = None,
        origin: str | None = None,
        of: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Result:
        """Run a method at every combination of `vary`, such as {"source.k": [0.2, 0.3]}.

        The table holds each event's spread over the methods and among its stations. A method of
        `decompose` or `ratio` starts from the spectral label `of`.
        """
        from quakeledger.runs.sweep import run_sweep

        request = self._request(label, jobs, scheduler, where=where, origin=origin)
        return run_sweep(request, method, vary, set, of)

    def audit(self, label: str | None = None, *, strict: bool = False) -> Result:
        """Check a label, `label@REV`, or all labels, and store the findings.

        With `strict`, the result is not `ok` if any error or warning stands uncorrected.
        """
        from quakeledger.runs.audit import audit

        return audit(self._store, label, strict)

    def harmonize(
        self,
        of: str,
        *,
        label: str,
        k: float | str | None = None,
        k_velocity: str | None = None,
        vp_km_s: float | None = None,
        vs_km_s: float | None = None,
        density_kg_m3: float | None = None,
        mw_formula: str | None = None,
        set: Sequence[str] | Mapping[str, Any] = (),
        original: Mapping[str, Any] | None = None,
    ) -> Result:
        """Restate the label `of` under other conventions, as `label`.

        `set` gives them by a method's keys instead, as in `source.k=0.21`. `original` states those
        that `of` does not record, by the names of these keywords.
        """
        from quakeledger.runs.harmonize import conventions, harmonize

        target = {
            "k": k,
            "k_velocity": k_velocity,
            "vp_km_s": vp_km_s,
            "vs_km_s": vs_km_s,
            "density_kg_m3": density_kg_m3,
            "mw_formula": mw_formula,
        }
        return harmonize(
            self._store,
            of,
            label,
            conventions(target, set, "The new conventions"),
            conventions(original or {}, (), "The original conventions"),
        )
