"""What --model names: a layered model, or a folder of precomputed Green's functions."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.tensor.gathering import is_listed
from quakeledger.compute.tensor.teleseismic import is_all_teleseismic
from quakeledger.compute.tensor.wavenumber import find_program
from quakeledger.ingest import greens, velocity_models
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.greens import LAYERED, GreensSet
from quakeledger.schema.run import Input
from quakeledger.schema.tensor_method import TensorMethod
from quakeledger.schema.velocity import VelocityModel


@dataclass(frozen=True)
class Model:
    """A folder's hash is that of a list of its files' names and hashes, which is stored too."""

    name: str
    sha256: str
    content: VelocityModel | GreensSet = field(repr=False)
    inputs: tuple[Input, ...] = field(default=(), repr=False)

    @property
    def record(self) -> dict[str, str]:
        """As it stands in a run's settings."""
        kind = self.content.format if isinstance(self.content, GreensSet) else LAYERED
        return {"name": self.name, "format": kind, "sha256": self.sha256}


def load_models(names: Iterable[str | Path]) -> tuple[Model, ...]:
    """Each once, in the order given. Namesakes are numbered."""
    models: dict[str, Model] = {}
    for model in map(_load, names):
        name, count = model.name, 1
        while name in (taken.name for taken in models.values()):
            name = f"{model.name}-{(count := count + 1)}"
        models.setdefault(model.sha256, replace(model, name=name))
    return tuple(models.values())


def _load(name: str | Path) -> Model:
    if str(name).lower() in velocity_models.BUILT_IN_MODELS or not Path(name).is_dir():
        layers, source = velocity_models.load_model(name, whole_earth=True)
        return Model(Path(layers.name).stem, source.sha256, layers, (source,))
    folder = Path(name).resolve()
    files = greens.read_folder(folder)
    functions = greens.parse_set(files, str(folder))
    copies = {n: Input.of_content("greens", str(folder / n), c, "SAC") for n, c in files.items()}
    listing = json.dumps({file: copy.sha256 for file, copy in copies.items()}, indent=0).encode()
    source = Input.of_content("model", f"list of {folder.name}", listing, functions.format)
    return Model(folder.name, source.sha256, functions, (source, *copies.values()))


def stored_models(snapshot: Snapshot, settings: Mapping[str, Any]) -> list[Model]:
    return [_stored(snapshot, record) for record in settings["models"]]


def _stored(snapshot: Snapshot, record: Mapping[str, str]) -> Model:
    store, name, sha256 = snapshot.store, record["name"], record["sha256"]
    content = store.stored_input(sha256)
    if record["format"] == LAYERED:
        # The ending of the file's name can decide its format.
        (path,) = snapshot.latest().input_records([sha256], "path")[-1]
        return Model(name, sha256, velocity_models.parse_model(content, path))
    files = {file: store.stored_input(hashed) for file, hashed in json.loads(content).items()}
    return Model(name, sha256, greens.parse_set(files, name))


def check_models(method: TensorMethod, models: Sequence[Model]) -> None:
    if not models:
        raise InputError(
            "No model is given. Add --model with a layered model's file, a built-in one (prem, "
            "ak135, iasp91) or a folder of Green's functions."
        )
    names = [model.name for model in models]
    for name, group in method.data_groups.items():
        if group.model and group.model not in names:
            raise InputError(
                f"groups.{name}.model = '{group.model}' is not among the --model options. "
                + suggest(group.model, names)
            )
    layered = [model.content for model in models if isinstance(model.content, VelocityModel)]
    is_flat = not method.greens.whole_earth and not any(model.nodes for model in layered)
    if is_all_teleseismic(method) and is_flat and len(layered) == len(models):
        raise InputError(
            f"This method's stations lie beyond 1,500 km, and {names[0]} is a flat model. Give "
            "--model prem, ak135, iasp91, or a TauP file that reaches the Earth's centre."
        )
    for model in models:
        if isinstance(model.content, VelocityModel):
            if not is_all_teleseismic(method):
                find_program()
        elif method.constraint == "full" and not model.content.has_explosion:
            raise InputError(
                f"{model.name} lacks the explosion's Green's functions, which a full tensor "
                "needs. Add them, or set constraint=deviatoric."
            )


def setup_warnings(
    method: TensorMethod, models: Sequence[Model], stations: Collection[tuple[str, str]]
) -> list[str]:
    warnings = [
        warning
        for model in models
        if isinstance(model.content, VelocityModel)
        for warning in velocity_models.assumptions(model.content)
    ]
    groups = method.data_groups.values()
    listed = {
        "data.stations": [code for group in groups for code in group.data.stations or ()],
        "data.exclude": [code for group in groups for code in group.data.exclude],
        "polarities": [*method.polarities.up, *method.polarities.down],
    }
    for key, codes in listed.items():
        unknown = {c for c in codes if not any(is_listed(*station, [c]) for station in stations)}
        if unknown:
            names = ", ".join(sorted(unknown))
            warnings.append(f"{key} names {names}, which recorded none of these events.")
    return warnings
