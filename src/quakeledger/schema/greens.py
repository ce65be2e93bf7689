"""Green's functions that another program has computed."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

# Vertical (up), radial and transverse motion from a 45-degree dip-slip, a vertical dip-slip, a
# vertical strike-slip and an explosion, as in Herrmann's Computer Programs in Seismology (CPS).
FUNDAMENTALS = ("ZDD", "RDD", "ZDS", "RDS", "TDS", "ZSS", "RSS", "TSS", "ZEX", "REX")
KERNELS = ("MRR", "MTT", "MPP", "MRT", "MRP", "MTP")

GreensFormat = Literal["CPS", "FK", "six-kernel"]
Quantity = Literal["displacement", "velocity"]

# The format that a run records for a model whose functions it computed itself.
LAYERED = "layered"
# The code in `rejections` of the reading of a set that fitted worse.
GUESSED_QUANTITY = "greens_quantity"


@dataclass(frozen=True, eq=False)
class GreensPath:
    """The functions from one source depth to one distance or station.

    `samples` holds the FUNDAMENTALS with the signs of CPS if `axes` is None. Otherwise it holds
    the six KERNELS for each of the axes, "ZRT" or "ZNE". Time counts from the source.
    """

    depth_km: float
    distance_km: float | None
    network: str | None
    station: str | None
    epicentre: tuple[float, float] | None
    axes: str | None
    start_s: float
    step_s: float
    samples: np.ndarray


@dataclass(frozen=True, eq=False)
class GreensSet:
    """`quantity` is None where neither names nor headers state it."""

    format: GreensFormat
    paths: tuple[GreensPath, ...]
    has_explosion: bool = True
    quantity: Quantity | None = None

    @property
    def depths_km(self) -> list[float]:
        return sorted({path.depth_km for path in self.paths})
