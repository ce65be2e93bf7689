"""The conventions that each side states, and what a change in one does to the numbers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from quakeledger.compare.diff.comparison import Comparison, Group
from quakeledger.compare.diff.quantities import MW, STRESS_DROP, Quantity, log10
from quakeledger.compare.diff.sides import PARAMETERS
from quakeledger.schema.arrow import floats
from quakeledger.schema.conventions import MW_OFFSETS

# In log10: k = 0.372 and k = 0.3724 are one convention, printed to different digits.
SAME_WITHIN = 1e-3


def _texts(rows: pa.Table, column: str) -> list[str | None]:
    return rows[column].to_pylist() if column in rows.column_names else [None] * len(rows)


def _velocity(rows: pa.Table, chosen_by: str, p: str, s: str) -> np.ndarray:
    choice = np.array(_texts(rows, chosen_by), object)
    velocities = [floats(rows, "vp_km_s"), floats(rows, "vs_km_s")]
    return np.select([choice == p, choice == s], velocities, np.nan)


def _ten_to_mw_offset(rows: pa.Table) -> np.ndarray:
    offsets = [MW_OFFSETS.get(name or "", np.nan) for name in _texts(rows, "mw_formula")]
    return 10.0 ** np.array(offsets)


@dataclass(frozen=True)
class Convention:
    """`powers` gives the change in Mw, or in log10 of a quantity, for a tenfold `value`.

    A convention with a `name_column` is shown by that name, and differs if the names do.
    """

    name: str
    value: Callable[[pa.Table], np.ndarray] | None = None
    powers: Mapping[Quantity, float] = field(default_factory=dict)
    unit: str = ""
    name_column: str = ""

    def levels(self, rows: pa.Table) -> np.ndarray:
        return log10(self.value(rows)) if self.value else np.full(len(rows), np.nan)

    def describe(self, rows: pa.Table) -> str | None:
        """None if it is not stated."""
        names = "/".join(sorted(set(filter(None, _texts(rows, self.name_column)))))
        values = 10 ** self.levels(rows)
        values = values[np.isfinite(values)]
        if not len(values) or (self.name_column and not self.unit):
            return names or None
        span = " to ".join(dict.fromkeys(f"{x:.4g}" for x in (values.min(), values.max())))
        return " ".join(filter(None, [names, span, self.unit]))

    def differs(self, a: pa.Table, b: pa.Table) -> bool:
        first, second = (x[np.isfinite(x)] for x in map(self.levels, (a, b)))
        if len(first) and len(second):
            ends = [np.percentile(levels, [0, 50, 100]) for levels in (first, second)]
            return bool(np.abs(ends[1] - ends[0]).max() > SAME_WITHIN)
        names = [set(filter(None, _texts(rows, self.name_column))) for rows in (a, b)]
        return all(names) and names[0] != names[1]


# M0 is proportional to density v^3, radius to k v, and stress drop to M0 / radius^3.
K = Convention("source.k", lambda rows: floats(rows, "k"), {STRESS_DROP: -3})
RADIUS_VELOCITY = Convention(
    "velocity in the radius",
    lambda rows: _velocity(rows, "k_velocity", "vp", "vs"),
    {STRESS_DROP: -3},
    unit="km/s",
    name_column="k_velocity",
)
MOMENT_VELOCITY = Convention(
    "velocity in the moment",
    lambda rows: _velocity(rows, "wave", "P", "S"),
    {MW: 2, STRESS_DROP: 3},
    unit="km/s",
)
DENSITY = Convention(
    "density", lambda rows: floats(rows, "density_kg_m3"), {MW: 2 / 3, STRESS_DROP: 1}, "kg/m3"
)
MW_FORMULA = Convention("Mw formula", _ten_to_mw_offset, {MW: -2 / 3}, name_column="mw_formula")
AVERAGING = Convention("averaging", name_column="averaging")


@dataclass(frozen=True)
class Stated:
    """One convention as the two sides of a group state it."""

    convention: Convention
    a: str | None
    b: str | None
    differs: bool


def stated_conventions(comparison: Comparison, group: Group) -> list[Stated]:
    conventions = [MW_FORMULA]
    if comparison.a.table == comparison.b.table == PARAMETERS:
        # P and S travel at different speeds by nature, not by convention.
        same_wave = set(_texts(group.all_a, "wave")) == set(_texts(group.all_b, "wave"))
        moment = [MOMENT_VELOCITY, DENSITY] if same_wave else [DENSITY]
        conventions = [K, RADIUS_VELOCITY, *moment, MW_FORMULA, AVERAGING]
    a, b = (group.paired_a, group.paired_b) if len(group.paired_a) else (group.all_a, group.all_b)
    return [Stated(c, c.describe(a), c.describe(b), c.differs(a, b)) for c in conventions]


def conventions_table(comparison: Comparison) -> pa.Table:
    """The conventions that differ, or that only one side states."""
    rows = [
        {
            "part": group.part,
            "convention": stated.convention.name,
            "a": stated.a,
            "b": stated.b,
            "differs": stated.differs,
        }
        for group in comparison.groups
        for stated in stated_conventions(comparison, group)
        if stated.differs or (stated.a is None) != (stated.b is None)
    ]
    texts = [(name, pa.string()) for name in ("part", "convention", "a", "b")]
    return pa.Table.from_pylist(rows, pa.schema([*texts, ("differs", pa.bool_())]))
