"""A flat Earth of uniform layers, and the sphere that it may be the top of."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Layer(NamedTuple):
    top_km: float
    vp_km_s: float
    vs_km_s: float
    density_kg_m3: float
    qp: float
    qs: float


class Node(NamedTuple):
    """Values vary linearly from one node to the next. A fluid has no `vs_km_s` and no `qs`."""

    depth_km: float
    vp_km_s: float
    vs_km_s: float
    density_kg_m3: float
    qp: float
    qs: float


@dataclass(frozen=True)
class VelocityModel:
    """Layers from the top down, in km below sea level.

    The last is a half-space, and the first reaches up to any station above it. `assumed` names
    the fields of `Layer` that the model's file left out, and which hold defaults. `nodes` run
    from the surface to the centre of a whole-Earth model, and any other model has none.
    """

    layers: tuple[Layer, ...]
    name: str = field(default="", compare=False)
    assumed: tuple[str, ...] = field(default=(), compare=False)
    nodes: tuple[Node, ...] = field(default=(), repr=False)

    @classmethod
    def half_space(
        cls, vp_km_s: float, vs_km_s: float, density_kg_m3: float = 2700.0
    ) -> "VelocityModel":
        layer = Layer(0.0, vp_km_s, vs_km_s, density_kg_m3, DEFAULT_QP, DEFAULT_QS)
        return cls((layer,), "half-space", ("qp", "qs"))

    def column(self, name: str) -> np.ndarray:
        """One field of `Layer`, for every layer."""
        return np.array([getattr(layer, name) for layer in self.layers], float)

    def velocities(self, wave: str) -> np.ndarray:
        """Each layer's speed in km/s for the wave "P" or "S"."""
        return self.column({"P": "vp_km_s", "S": "vs_km_s"}[wave])

    def layer_index(self, depth_km: ArrayLike) -> np.ndarray:
        """A depth on a boundary belongs to the layer below."""
        return np.searchsorted(self.column("top_km")[1:], np.asarray(depth_km), side="right")

    def at(self, depth_km: float) -> Layer:
        return self.layers[int(self.layer_index(depth_km))]


DEFAULT_QP = 600.0
DEFAULT_QS = 300.0
