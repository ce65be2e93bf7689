"""Results from waveforms and picks, and the methods that give them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from quakeledger.api.base import CatalogBase
from quakeledger.catalog import connections
from quakeledger.presentation.result import Result


class Measuring(CatalogBase):
    def spectral(
        self,
        method: str | Path,
        label: str,
        *,
        set: Mapping[str, Any] | Iterable[str] = (),
        where: str | None = None,
        origin: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Result:
        """Fit displacement spectra, and give the label's rows of `source_parameters`.

        `method` is a built-in name or a TOML file, and `set` changes its settings, as in
        {"source.k": 0.21}. `origin` names a label of origins to use in place of the preferred.
        """
        connections.expect()
        from quakeledger.runs.spectral import run_spectral

        request = self._request(label, jobs, scheduler, where=where, origin=origin)
        return run_spectral(request, method, set)

    def station_terms(
        self, source: str, label: str, *, min_events: int = 5, jobs: int | None = None
    ) -> Result:
        """Estimate each station's amplification from the spectra of the label `source`.

        A later `spectral` run removes it with {"path.station_terms": label}.
        """
        from quakeledger.runs.station_terms import run_station_terms

        return run_station_terms(self._request(label, jobs), source, min_events)

    def decompose(
        self,
        source: str,
        label: str,
        *,
        method: str | Path = "decomposition",
        set: Mapping[str, Any] | Iterable[str] = (),
        where: str | None = None,
    ) -> Result:
        """Separate the spectra of the label `source` into event, site and path terms.

        Gives the new label's rows of `source_parameters`, under the conventions of `source`.
        """
        from quakeledger.runs.decompose import run_decompose

        return run_decompose(self._request(label, None, where=where), source, method, set)

    def ratio(
        self,
        source: str,
        label: str,
        *,
        method: str | Path = "ratios",
        set: Mapping[str, Any] | Iterable[str] = (),
        where: str | None = None,
        pairs: str | Path | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Result:
        """Divide the spectra of the label `source` by small neighbours', and fit the ratios.

        `where` chooses the targets. `pairs` is a CSV file with the columns target and small.
        """
        from quakeledger.runs.ratio import run_ratio

        request = self._request(label, jobs, scheduler, where=where)
        return run_ratio(request, source, method, set, None if pairs is None else Path(pairs))

    def tensor(
        self,
        method: str | Path,
        label: str,
        *,
        model: str | Path | Iterable[str | Path],
        weights: str | Path | None = None,
        set: Mapping[str, Any] | Iterable[str] = (),
        where: str | None = None,
        origin: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Result:
        """Invert waveforms, and give each event's preferred row of `moment_tensors`.

        `method` is a built-in name or a TOML file, and `set` changes its settings. `model` is one
        or more of: a layered model's file, "prem", "ak135", "iasp91", or a folder of precomputed
        Green's functions. `weights` is CAP's weight file. `origin` names a label of origins to use
        in place of the preferred.
        """
        from quakeledger.ingest.methods import parse_overrides
        from quakeledger.runs.tensor import run_tensor

        models = [model] if isinstance(model, str | Path) else list(model)
        changes = parse_overrides(set) | ({"origin": origin} if origin else {})
        return run_tensor(
            self._request(label, jobs, scheduler, where=where), method, models, changes, weights
        )

    def locate(
        self,
        model: str | Path = "iasp91",
        *,
        label: str = "located",
        method: str | Path = "geiger",
        set: Mapping[str, Any] | Iterable[str] = (),
        where: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Result:
        """Locate events from their picks in a layered model, and store the origins."""
        from quakeledger.runs.locate import run_locate

        return run_locate(self._request(label, jobs, scheduler, where=where), model, method, set)

    def magnitude(
        self,
        method: str | Path = "ml-iaspei",
        *,
        label: str = "ml",
        set: Mapping[str, Any] | Iterable[str] = (),
        where: str | None = None,
        origin: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Result:
        """Measure Wood-Anderson ML, at the preferred origins or those of the label `origin`."""
        from quakeledger.runs.magnitude import run_magnitude

        request = self._request(label, jobs, scheduler, where=where, origin=origin)
        return run_magnitude(request, method, set)

    def methods(self) -> pa.Table:
        """The built-in methods, with the settings that each one's paper leaves unstated."""
        from quakeledger.report.methods import list_methods

        return list_methods()

    def method(self, name: str) -> str:
        """A built-in method or a method file as editable TOML, with every default filled in."""
        from quakeledger.report.methods import method_toml

        return method_toml(name)
