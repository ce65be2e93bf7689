"""`cluster`: a self-organising map of events, as a recorded run."""

from dataclasses import dataclass
from operator import itemgetter

import numpy as np
import pyarrow as pa

from quakeledger.access import parameter_rows
from quakeledger.catalog.store import Store
from quakeledger.compute.statistics.lines import Array, varies
from quakeledger.compute.statistics.som import Map, explained_share, organise
from quakeledger.presentation.result import Result, Section
from quakeledger.runs.driver import commit
from quakeledger.runs.kind import Kind, Work
from quakeledger.runs.output import Output
from quakeledger.runs.request import Request
from quakeledger.schema.arrow import floats
from quakeledger.schema.errors import NoResultError
from quakeledger.schema.run import digest
from quakeledger.schema.statistics import Clustering, ResultQuery

_KEYS = dict.fromkeys(("label", "wave", "event_id"), "VARCHAR")
_DERIVED = {
    "mw_derived": parameter_rows.DERIVED_MW_NOTE,
    "m0_derived": parameter_rows.DERIVED_M0_NOTE,
}
_CONTEXT = dict.fromkeys(("mw", "ml", "depth_km", "latitude", "longitude"), "DOUBLE")


@dataclass(frozen=True)
class Clusters:
    settings: Clustering
    points: pa.Table
    features: Array
    som: Map
    n_left_out: int
    source: str

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.som.membership, minlength=len(self.som.nodes))

    def write(self, output: Output) -> str:
        index = np.arange(len(self.som.nodes))
        nodes = {
            "node": index + 1,
            "grid_row": index // self.settings.columns + 1,
            "grid_column": index % self.settings.columns + 1,
            "n": self.sizes,
            "features": [self.settings.features] * len(index),
            "position": self.som.nodes.tolist(),
        }
        members = {
            "node": self.som.membership + 1,
            "source_label": self.points["label"],
            "wave": self.points["wave"],
            "event_id": self.points["event_id"],
            "position": self.features.tolist(),
            "distance": self.som.distance,
        }
        output.write("som_nodes", nodes)
        output.write("som_members", members)
        return f"{len(self.points)} points from {self.source} on {len(index)} nodes"


def cluster(
    store: Store, selection: ResultQuery, settings: Clustering, label: str | None
) -> Result:
    snapshot = store.snapshot()
    recorded = parameter_rows.resolved(snapshot, selection).model_dump(mode="json")
    request = Request(snapshot, label, recorded | {"map": settings.model_dump(mode="json")})
    clusters = _organise(request)
    stored = commit(KIND, request, _work(request, clusters))
    members = store.snapshot().read("som_members", stored.run)
    members = members.sort_by([("node", "ascending"), ("distance", "ascending")])
    notes = [f"{clusters.n_left_out} rows lack a usable value."] if clusters.n_left_out else []
    for mark, note in _DERIVED.items():
        is_used = mark[:2] in " ".join(settings.features).lower()
        if is_used and any(clusters.points[mark].to_pylist()):
            notes.append(f"The table {note}.")
    return stored.shown_as(Result(members, _sections(clusters), notes))


def _work(request: Request, clusters: Clusters) -> Work:
    points = [clusters.features.tolist(), clusters.points.select(list(_KEYS)).to_pylist()]
    parents = parameter_rows.read_runs(request.snapshot, request.settings)
    return Work(clusters.write, parents, digest(points), clusters.settings.seed)


KIND = Kind(
    "cluster",
    1,
    lambda request: _work(request, _organise(request)),
    ("som_members", "som_nodes"),
    source_labels=itemgetter("labels"),
)


def _organise(request: Request) -> Clusters:
    snapshot, settings = request.snapshot, Clustering(**request.settings["map"])
    selection = request.method(ResultQuery)
    expressions = {f"feature_{i}": sql for i, sql in enumerate(settings.features)}
    rows = parameter_rows.selected_rows(snapshot, selection)
    carried = _KEYS | _CONTEXT | {"time": "TIMESTAMPTZ"} | dict.fromkeys(_DERIVED, "BOOLEAN")
    table = parameter_rows.evaluate(request.ask, rows, expressions, carried)
    features = np.column_stack([floats(table, name) for name in expressions])
    usable = np.isfinite(features).all(axis=1)
    features = features[usable]
    _check_features(features, settings)
    steps = max(settings.iterations, len(features))
    som = organise(features, settings.rows, settings.columns, steps, settings.seed)
    source, left_out = ", ".join(selection.labels) or "a query", len(table) - len(features)
    return Clusters(settings, table.filter(usable), features, som, left_out, source)


def _check_features(features: Array, settings: Clustering) -> None:
    if len(features) < (nodes := settings.rows * settings.columns):
        raise NoResultError(
            f"{len(features)} rows have all of {', '.join(settings.features)}, and the map has "
            f"{nodes} nodes. Choose other --feature values, or a smaller --grid."
        )
    for name, values in zip(settings.features, features.T, strict=True):
        if not varies(values):
            raise NoResultError(f"{name} is the same in every row. Choose another --feature.")


def _sections(clusters: Clusters) -> list[Section]:
    som, features = clusters.som, clusters.settings.features
    nodes = {"node": np.arange(len(som.nodes)) + 1, "n": clusters.sizes}
    nodes |= dict(zip(features, som.nodes.T, strict=True))
    quantities = dict(zip(features, clusters.features.T, strict=True))
    quantities |= {name: floats(clusters.points, name) for name in _CONTEXT}
    quantities["time"] = floats(clusters.points, "time")
    shares = {name: explained_share(values, som.membership) for name, values in quantities.items()}
    ranked = sorted(filter(lambda name: shares[name] >= 0, shares), key=lambda name: -shares[name])
    separation = {"quantity": ranked, "percent": [round(100 * shares[name]) for name in ranked]}
    return [
        Section("Nodes", pa.table(nodes), None),
        Section(
            "What the clusters separate: variance that lies between them", pa.table(separation)
        ),
    ]
