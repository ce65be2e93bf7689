"""A method together with the velocity models and station terms that its settings name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.spectral.observations import CODES, FitSetup
from quakeledger.ingest.velocity_models import BUILT_IN_MODELS, assumptions, load_model, parse_model
from quakeledger.runs.request import Request
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import Input, Run, digest
from quakeledger.schema.settings import recorded_method
from quakeledger.schema.spectral_method import SPECTRUM_SETTINGS, SpectralMethod
from quakeledger.schema.velocity import VelocityModel

ALGORITHM = 2
REFERENCE_MODEL = "iasp91"
MANTLE_VP_KM_S = 7.6

Models = Callable[[str], VelocityModel]


def method_of(run: Run) -> SpectralMethod:
    """The method that a spectral run recorded."""
    if run.kind != "spectral":
        raise InputError(
            f"'{run.label}' was made by `{run.kind}` and holds no spectra. Name a label that "
            "`quakeledger spectral` made."
        )
    return recorded_method(SpectralMethod, run.settings)


def add_models(request: Request, methods: Sequence[SpectralMethod]) -> None:
    """Adds the velocity models that these methods name. One beside the method file comes first."""
    folder, hashes = Path(request.inputs[0].path).parent, {}
    named = [(each.medium.model, each.arrivals.model or REFERENCE_MODEL) for each in methods]
    for name in dict.fromkeys(filter(None, chain(*named))):
        is_beside = name.lower() not in BUILT_IN_MODELS and (folder / name).is_file()
        request.inputs.append(load_model(folder / name if is_beside else name)[1])
        hashes[name] = request.inputs[-1].sha256
    request.settings["models"] = hashes


def stored_models(
    snapshot: Snapshot, settings: Sequence[Mapping[str, Any]], inputs: Sequence[Input] = ()
) -> Models:
    """Those that runs' settings name, the last run's first. `inputs` may hold their content."""
    hashes = {name: sha256 for each in settings for name, sha256 in each["models"].items()}
    at_hand = {each.sha256: each.copy_from for each in inputs if isinstance(each.copy_from, bytes)}

    @cache
    def model(name: str) -> VelocityModel:
        if (sha256 := hashes.get(name)) is None:
            return load_model(name)[0]
        return parse_model(at_hand.get(sha256) or snapshot.store.stored_input(sha256), name)

    return model


@dataclass(frozen=True)
class SpectraSetup:
    """All that turns recordings into spectra. It can be pickled.

    Arrivals are predicted in `picked_model` for an event with picks, else in `unpicked_model`.
    """

    method: SpectralMethod
    picked_model: VelocityModel
    unpicked_model: VelocityModel

    def key(self, has_picks: bool) -> str:
        settings = self.method.model_dump(mode="json", include=set(SPECTRUM_SETTINGS))
        settings["arrivals"]["model"] = self.method.arrivals.model is not None
        model = self.picked_model if has_picks else self.unpicked_model
        return digest([ALGORITHM, settings, [layer[:3] for layer in model.layers]])


@dataclass(frozen=True)
class Setup:
    spectra: SpectraSetup
    fit: FitSetup
    terms_run: Run | None

    @classmethod
    def of(cls, snapshot: Snapshot, method: SpectralMethod, models: Models) -> "Setup":
        source_model = models(method.medium.model) if method.medium.model else None
        picked_model = unpicked_model = models(method.arrivals.model or REFERENCE_MODEL)
        if method.arrivals.model is None:
            unpicked_model = source_model or _with_crust(picked_model, method)
        terms_run = _terms_run(snapshot, method)
        terms = _read_terms(snapshot, terms_run) if terms_run else {}
        spectra = SpectraSetup(method, picked_model, unpicked_model)
        return cls(spectra, FitSetup(method, source_model, terms), terms_run)

    @property
    def method(self) -> SpectralMethod:
        return self.fit.method

    @property
    def measures_kappa(self) -> bool:
        return self.method.path.kappa_s == "measured"

    @property
    def fit_key(self) -> str:
        model, terms = self.fit.model, self.terms_run
        settings = self.method.model_dump(mode="json")
        return digest([settings, model and model.layers, terms and terms.run_id])

    @property
    def warnings(self) -> list[str]:
        notes = assumptions(self.fit.model) if self.fit.model else []
        return [note for note in notes if "density" in note]


def _with_crust(reference: VelocityModel, method: SpectralMethod) -> VelocityModel:
    """The method's own velocities, down to the reference model's Moho."""
    medium = method.medium
    crust = reference.layers[0]._replace(vp_km_s=medium.vp_km_s, vs_km_s=medium.vs_km_s)
    mantle = (layer for layer in reference.layers if layer.vp_km_s > MANTLE_VP_KM_S)
    return VelocityModel((crust, *mantle))


def _terms_run(snapshot: Snapshot, method: SpectralMethod) -> Run | None:
    if (label := method.path.station_terms) is None:
        return None
    run = snapshot.version(label)
    if not snapshot.has(run, "station_terms"):
        raise InputError(
            f"path.station_terms = '{label}' holds no station terms. Make some with "
            "`quakeledger station-terms LABEL --as NAME`."
        )
    for key in ("wave", "components"):
        if run.settings[key] != getattr(method, key):
            raise InputError(
                f"The station terms '{label}' are for {key} = '{run.settings[key]}', but this "
                f"method has '{getattr(method, key)}'. Estimate terms from a run like this one."
            )
    return run


def _read_terms(snapshot: Snapshot, run: Run) -> Mapping[tuple[str, ...], Any]:
    return {
        tuple(row[name] for name in CODES): (np.array(row["frequency_hz"]), np.array(row["term"]))
        for row in snapshot.read("station_terms", run).to_pylist()
    }
