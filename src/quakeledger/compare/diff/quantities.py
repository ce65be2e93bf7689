"""What is compared in each kind of result, and how."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from quakeledger.compute.geodesy import geodesic
from quakeledger.compute.tensor.geometry import double_couple, kagan_angle
from quakeledger.schema.arrow import floats
from quakeledger.schema.tables.tensors import ELEMENTS

RATIO, DIFFERENCE, SEPARATION = "B/A", "B-A", "A to B"


def nullable(values: np.ndarray) -> pa.Array:
    return pa.array(values, pa.float64(), mask=~np.isfinite(values))


def log10(values: np.ndarray) -> np.ndarray:
    """NaN for a value that is not positive, such as a stress drop printed as 0."""
    return np.log10(np.where(values > 0, values, np.nan))


@dataclass(frozen=True)
class Quantity:
    """`measure` is RATIO, DIFFERENCE or, with a function of both rows, SEPARATION."""

    column: str
    title: str
    measure: str
    unit_suffix: str = ""
    decimals: int = 3
    separation: Callable[[pa.Table, pa.Table], np.ndarray] | None = None

    @property
    def short_title(self) -> str:
        return self.title.split(",")[0]

    @property
    def is_ratio(self) -> bool:
        return self.measure == RATIO

    @property
    def change_column(self) -> str:
        stem = self.column.removesuffix(self.unit_suffix)
        if self.is_ratio:
            return f"{stem}_ratio_b_over_a"
        if self.measure == DIFFERENCE:
            return f"{stem}_difference_b_minus_a{self.unit_suffix}"
        return self.column

    def change(self, a: pa.Table, b: pa.Table) -> np.ndarray:
        """From each row of `a` to the same row of `b`."""
        if self.separation:
            return self.separation(a, b)
        first, second = floats(a, self.column), floats(b, self.column)
        if self.measure == DIFFERENCE:
            return second - first
        return second / np.where((first > 0) & (second > 0), first, np.nan)

    def to_additive(self, values: np.ndarray) -> np.ndarray:
        """On the scale where changes add up: log10 for what is compared by ratio."""
        return log10(values) if self.is_ratio else values

    def from_additive(self, values: np.ndarray) -> np.ndarray:
        return 10.0**values if self.is_ratio else values

    def levels(self, rows: pa.Table) -> np.ndarray:
        """The rows' values on the additive scale."""
        return self.to_additive(floats(rows, self.column))


def _columns(rows: pa.Table, *names: str) -> np.ndarray:
    return np.stack([floats(rows, name) for name in names], axis=-1)


def _tensors(rows: pa.Table) -> np.ndarray:
    elements = _columns(rows, *ELEMENTS)
    from_plane = double_couple(_columns(rows, "strike1", "dip1", "rake1"))
    return np.where(np.isfinite(elements).all(axis=-1, keepdims=True), elements, from_plane)


def kagan_deg(a: pa.Table, b: pa.Table) -> np.ndarray:
    # An arc cosine turns rounding noise into 1e-6 degrees between equal tensors.
    return kagan_angle(_tensors(a), _tensors(b)).round(4)


def _epicentre_shift_km(a: pa.Table, b: pa.Table) -> np.ndarray:
    ends = [floats(rows, name) for rows in (a, b) for name in ("latitude", "longitude")]
    return geodesic(*ends).distance_km


MW = Quantity("mw", "Mw", DIFFERENCE)
M0 = Quantity("m0_nm", "M0, N m", RATIO, "_nm")
FC = Quantity("fc_hz", "fc, Hz", RATIO, "_hz")
STRESS_DROP = Quantity("stress_drop_mpa", "stress drop, MPa", RATIO, "_mpa")
DEPTH = Quantity("depth_km", "depth, km", DIFFERENCE, "_km", decimals=1)
DC = Quantity("dc_percent", "DC, %", DIFFERENCE, "_percent", decimals=0)
KAGAN = Quantity("kagan_deg", "Kagan angle, deg", SEPARATION, separation=kagan_deg)

# Two labels are compared by the first of these tables that both hold.
QUANTITIES = {
    "source_parameters": (MW, M0, FC, Quantity("radius_m", "radius, m", RATIO, "_m"), STRESS_DROP),
    "moment_tensors": (KAGAN, MW, M0, DEPTH, DC),
    "origins": (
        Quantity("epicentre_shift_km", "epicentre, km", SEPARATION, separation=_epicentre_shift_km),
        DEPTH,
    ),
    "magnitudes": (Quantity("magnitude", "magnitude", DIFFERENCE),),
}
# What spectral results and moment tensors have in common.
OF_MOMENT = (MW, M0)
