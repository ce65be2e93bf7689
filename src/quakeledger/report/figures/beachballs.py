"""The focal sphere's lower half in equal-area projection: east is x, north is y, the rim is 1."""

from typing import Any

import numpy as np
import pyarrow as pa
from contourpy import FillType, contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform
from numpy.typing import ArrayLike

from quakeledger.compute.tensor.geometry import convert_frame, double_couple, to_matrix
from quakeledger.report.figures.paper import INK
from quakeledger.schema.arrow import floats
from quakeledger.schema.tables.tensors import ELEMENTS


def tensors_of(rows: pa.Table) -> np.ndarray:
    """From the elements, else from the first plane, else NaN."""
    elements = np.stack([floats(rows, name) for name in ELEMENTS], axis=-1)
    plane = np.stack([floats(rows, name) for name in ("strike1", "dip1", "rake1")], axis=-1)
    given = np.isfinite(elements).all(axis=-1) & elements.any(axis=-1)
    return np.where(given[:, None], elements, double_couple(plane))


def project(direction: ArrayLike) -> np.ndarray:
    """Unit vectors that point down, as north, east and down."""
    north, east, down = np.moveaxis(np.asarray(direction, float), -1, 0)
    return np.stack([east, north], axis=-1) / np.sqrt(1 + down)[..., None]


def great_circle(strike: float, dip: float) -> np.ndarray:
    strike, dip = np.radians([strike, dip])
    along = np.array([np.cos(strike), np.sin(strike), 0])
    down_dip = np.array([-np.sin(strike) * np.cos(dip), np.cos(strike) * np.cos(dip), np.sin(dip)])
    angle = np.linspace(0, np.pi, 61)[:, None]
    return project(np.cos(angle) * along + np.sin(angle) * down_dip)


def compression(tensor: ArrayLike, rings: int = 40) -> Path:
    """Where P waves leave as compressions: the sign of ray . M . ray, whatever the source type."""
    radius, azimuth = np.meshgrid(np.linspace(0, 1, rings), np.linspace(0, 2 * np.pi, 4 * rings))
    x, y = radius * np.sin(azimuth), radius * np.cos(azimuth)
    stretch = np.sqrt(2 - radius**2)
    rays = np.stack([y * stretch, x * stretch, 1 - radius**2], axis=-1)
    matrix = to_matrix(convert_frame(tensor, "USE", "NED"))
    amplitude = ((rays @ (matrix / np.abs(matrix).max())) * rays).sum(axis=-1)
    regions = contour_generator(x, y, amplitude, fill_type=FillType.OuterCode).filled(1e-9, np.inf)
    paths = [Path(*region) for region in zip(*regions, strict=True)]
    return Path.make_compound_path(*paths)


def add_beachballs(
    axes: Axes,
    tensors: ArrayLike,
    places: ArrayLike,
    diameters: ArrayLike,
    colours: Any,
    **options: Any,
) -> None:
    """Diameters are in points, so the balls stay round on any axes. Later ones lie on top."""
    tensors, disc = np.reshape(tensors, (-1, 6)), Path.unit_circle()
    sizes = np.broadcast_to(np.asarray(diameters, float), len(tensors))
    if isinstance(colours, str):
        colours = [colours] * len(tensors)
    layers = [
        layer
        for tensor, size, colour in zip(tensors, sizes, colours, strict=True)
        for layer in (
            (disc, "white", "none"),
            (compression(tensor, int(np.clip(1.5 * size, 20, 120))), colour, "none"),
            (disc, "none", INK),
        )
    ]
    paths, faces, edges = zip(*layers, strict=True)
    balls = PathCollection(
        paths,
        np.repeat((sizes / 2) ** 2, 3),
        offsets=np.repeat(np.reshape(places, (-1, 2)), 3, axis=0),
        facecolors=faces,
        edgecolors=edges,
        linewidths=0.5,
        transform=IdentityTransform(),
        **({"offset_transform": axes.transData, "zorder": 4, "gid": "beachballs"} | options),
    )
    axes.add_collection(balls, autolim=False)
