"""The trial centroids, and the kernels that link each of them to the records."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, product

import numpy as np

from quakeledger.compute.geodesy import displace, geodesic
from quakeledger.compute.tensor import choices, teleseismic
from quakeledger.compute.tensor.greens import GreensSource, Response, Route
from quakeledger.compute.tensor.parts import (
    Centroid,
    DataGroup,
    NoSolution,
    Origin,
    Record,
    Rejection,
)
from quakeledger.schema.recordings import Unusable
from quakeledger.schema.tensor_method import TensorMethod

KEPT_CENTROIDS = 3
MAX_CENTROIDS = 5000
# Centroids times records times lags. Each takes about 1.4 kB.
MAX_EQUATIONS = 1_000_000


def rival_models(method: TensorMethod, names: Sequence[str]) -> list[str]:
    """The models to compare: those that no group keeps for itself."""
    kept = [group.model for group in method.data_groups.values()]
    if all(kept):
        return [next(name for name in names if name in kept)]
    return [name for name in names if name not in kept] or list(names)


def trial_centroids(
    method: TensorMethod, origins: Sequence[Origin], sources: Mapping[str, GreensSource]
) -> list[Centroid]:
    """In order of model and depth."""
    kept = [group.model for group in method.data_groups.values() if group.model]
    offsets_km = sorted(set(method.centroid.offsets_km))
    places = []
    for origin, north_km, east_km in product(origins, offsets_km, offsets_km):
        latitude, longitude = displace(origin.latitude, origin.longitude, north_km, east_km)
        delay_s = (origin.time_us - origins[0].time_us) / 1e6
        places.append((origin, delay_s, north_km, east_km, float(latitude), float(longitude)))
    is_far = teleseismic.is_all_teleseismic(method)
    depths_near = teleseismic.trial_depths_km if is_far else choices.trial_depths_km
    settings = method.centroid
    if is_far and settings.depth_prior is None:
        # A large rupture spans many depths, and a distant hypocentre's is often fixed.
        settings = settings.model_copy(update={"depth_prior": 0.0})
    centroids = []
    for model in rival_models(method, list(sources)):
        held = [depths for name in [model, *kept] if (depths := sources[name].depths_km)]
        usual = held[0] if held else depths_near(origins[0].depth_km)
        for depth_km, place in product(sorted(set(method.centroid.depths_km or usual)), places):
            penalty = choices.depth_penalty(settings, depth_km, origins[0])
            centroids.append(Centroid(model, *place, depth_km, penalty))
    if len(centroids) > MAX_CENTROIDS:
        raise NoSolution(
            "too_large",
            f"{len(centroids)} trial centroids exceed the limit of {MAX_CENTROIDS}; give fewer "
            "centroid.depths_km or centroid.offsets_km",
        )
    return centroids


@dataclass
class Forward:
    """Lag `n` delays a synthetic by `times_s[0] + (n - margin) * step`."""

    records: Sequence[Record]
    sources: Mapping[str, GreensSource]
    times_s: np.ndarray
    half_duration_s: float
    _responses: dict[Centroid, list[Response]] = field(default_factory=dict)
    _recent: dict[Centroid, list[np.ndarray]] = field(default_factory=dict)

    @property
    def margin(self) -> int:
        return max(record.group.max_shift for record in self.records)

    @property
    def n_lags(self) -> int:
        return len(self.times_s) + 2 * self.margin

    @property
    def centroids(self) -> list[Centroid]:
        """Those that `load` found Green's functions for."""
        return list(self._responses)

    def load(self, centroids: Sequence[Centroid]) -> list[Rejection]:
        if (size := len(centroids) * len(self.records) * self.n_lags) > MAX_EQUATIONS:
            raise NoSolution(
                "too_large",
                f"centroids x stations x time shifts come to {size:,}, over the limit of "
                f"{MAX_EQUATIONS:,}; search a coarser grid",
            )
        rejections = []
        for (model, depth_km), level in groupby(centroids, lambda c: (c.model, c.depth_km)):
            try:
                self._load_depth(model, depth_km, list(level))
            except Unusable as problem:
                subject = f"depth {depth_km:g} km in {model}"
                rejections.append(Rejection(problem.code, problem.reason, subject=subject))
        return rejections

    def _load_depth(self, model: str, depth_km: float, centroids: list[Centroid]) -> None:
        found: dict[tuple[Centroid, Record], Response | None] = {}
        for group, records in self._by_group():
            pairs = list(product(centroids, records))
            earliest_s = min(c.delay_s for c in centroids) + self.times_s[0]
            end_s = max(r.grid.end_s + group.max_shift * r.grid.step_s for r in records)
            band = group.passband.band
            responses = self.sources[group.settings.model or model].responses(
                depth_km, _routes(pairs), end_s - earliest_s + band.ringing_s / 2, band
            )
            found |= zip(pairs, responses, strict=True)
        lacking = []
        for centroid in centroids:
            held = [response for r in self.records if (response := found[centroid, r])]
            if len(held) == len(self.records):
                self._responses[centroid] = held
            else:
                lacking.append(centroid)
        if lacking:
            raise Unusable(
                "no_greens",
                f"at {len(lacking)} of its {len(centroids)} positions, some station has no Green's "
                "functions",
            )

    def _by_group(self) -> Iterator[tuple[DataGroup, list[Record]]]:
        for group in dict.fromkeys(record.group for record in self.records):
            yield group, [record for record in self.records if record.group is group]

    def kernels(self, centroid: Centroid) -> list[np.ndarray]:
        """For each record: (component, element, time), longer than it by `n_lags - 1` samples.

        The best centroids are asked for again and again, so the arrays are kept and read-only.
        """
        kernels = self._recent.pop(centroid, None) or list(self._new_kernels(centroid))
        self._recent[centroid] = kernels
        if len(self._recent) > KEPT_CENTROIDS:
            del self._recent[next(iter(self._recent))]
        return kernels

    def _new_kernels(self, centroid: Centroid) -> Iterator[np.ndarray]:
        for record, response in zip(self.records, self._responses[centroid], strict=True):
            grid = record.grid.widened(self.n_lags - 1 - self.margin, self.margin)
            grid = grid._replace(start_s=grid.start_s - centroid.delay_s - self.times_s[0])
            kernels = response.kernels(record.group.passband, self.half_duration_s, grid)
            kernels.flags.writeable = False
            yield kernels

    def synthetics(
        self, centroid: Centroid, tensor: np.ndarray, lags: np.ndarray
    ) -> list[np.ndarray]:
        """Analytic signals in metres, on each record's grid."""
        return [
            tensor @ lagged(kernels, record.grid.size)[..., lag, :]
            for record, kernels, lag in zip(self.records, self.kernels(centroid), lags, strict=True)
        ]


def lagged(series: np.ndarray, size: int) -> np.ndarray:
    """A view whose last two axes are lag and time."""
    return np.lib.stride_tricks.sliding_window_view(series, size, axis=-1)[..., ::-1, :]


def _routes(pairs: Sequence[tuple[Centroid, Record]]) -> list[Route]:
    ends = [(c.latitude, c.longitude, r.site.latitude, r.site.longitude) for c, r in pairs]
    paths = np.transpose(geodesic(*np.transpose(ends))).tolist()
    return [
        Route(record.site, centroid.latitude, centroid.longitude, *path)
        for (centroid, record), path in zip(pairs, paths, strict=True)
    ]
