"""One row of results under other conventions.

The measured things are the spectrum's level and its corner. So M0 goes as density * v^3, the
radius as k v, and the stress drop as M0 / radius^3. Values are rescaled, not computed afresh,
which keeps each study's way of averaging over stations.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from quakeledger.schema.conventions import MW_OFFSETS, moment_magnitude
from quakeledger.schema.rows import Row

_MOMENT = ("m0_nm", "m0_lo_nm", "m0_hi_nm")
_MW = ("mw", "mw_lo", "mw_hi")
_RADIUS = ("radius_m", "radius_lo_m", "radius_hi_m")
_STRESS_DROP = ("stress_drop_mpa", "stress_drop_lo_mpa", "stress_drop_hi_mpa")
_ENERGY = ("energy_j", "apparent_stress_mpa")
_VELOCITIES = ("vp_km_s", "vs_km_s")
OPTIONS = {
    "k": "k",
    "k_velocity": "k-velocity",
    "vp_km_s": "vp",
    "vs_km_s": "vs",
    "density_kg_m3": "density",
    "mw_formula": "mw-formula",
}


class Unconvertible(Exception):
    """Says what is missing, and how to give it."""


@dataclass
class Restatement:
    """`old` is the row with all that is known of its conventions; `row` becomes the result.

    What cannot be converted becomes NULL, and `lost` gives its columns by reason.
    """

    old: Row
    target: Row
    row: Row = field(init=False)
    lost: dict[str, list[str]] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.row = self.old | self.target

    def source_parameters(self) -> "Restatement":
        self._convert(_MOMENT, lambda name: self.old[name] * self._moment_factor())
        self._convert(_RADIUS, lambda name: self.old[name] * self._radius_factor())
        self._convert(
            _STRESS_DROP,
            lambda name: self.old[name] * self._moment_factor() / self._radius_factor() ** 3,
        )
        self._convert(_ENERGY, self._energy)
        return self.magnitude()

    def magnitude(self) -> "Restatement":
        """Also gives a row without Mw its value, when a formula is asked for."""
        self._convert(
            _MW,
            lambda name: (
                self.old[name] + math.log10(self._moment_factor()) / 1.5 + self._formula_shift()
            ),
        )
        if "mw_formula" in self.target and self.old["mw"] is None and (self.row["m0_nm"] or 0) > 0:
            self.row["mw"] = moment_magnitude(self.row["m0_nm"], self.row["mw_formula"])
        return self

    def _convert(self, names: Iterable[str], value_of: Callable[[str], float]) -> None:
        for name in names:
            if self.old.get(name) is not None:
                try:
                    self.row[name] = value_of(name)
                except Unconvertible as reason:
                    self.row[name] = None
                    self.lost.setdefault(str(reason), []).append(name)

    def _changes(self, *names: str) -> bool:
        return any(name in self.target and self.target[name] != self.old[name] for name in names)

    def _original(self, name: str) -> Any:
        if self.old[name] is None:
            raise Unconvertible(
                f"the original {name} is unknown; state it with --from-{OPTIONS[name]}"
            )
        return self.old[name]

    def _ratio(self, name: str) -> float:
        return self.row[name] / self._original(name) if self._changes(name) else 1.0

    def _wave(self) -> str:
        if self.old["wave"] is None:
            raise Unconvertible("the wave is unknown; ingest the table again with --wave")
        return self.old["wave"]

    def _moment_factor(self) -> float:
        velocity = (
            self._ratio(f"v{self._wave().lower()}_km_s") if self._changes(*_VELOCITIES) else 1
        )
        return self._ratio("density_kg_m3") * velocity**3

    def _radius_factor(self) -> float:
        if "k" in self.target and self.target["k"] is None:
            self._wave()  # a model's name has a k for each wave
        k = self._ratio("k")
        if not self._changes("k_velocity", *_VELOCITIES):
            if self._changes("k") and self.old["k_velocity"] is None:
                self.assumed.append("the new k multiplies the same velocity as the original did")
            return k
        before, after = (
            f"{v}_km_s" for v in (self._original("k_velocity"), self.row["k_velocity"])
        )
        if before == after:
            return k * self._ratio(before)
        return k * (self.row[after] or self._original(after)) / self._original(before)

    def _formula_shift(self) -> float:
        if not self._changes("mw_formula"):
            return 0.0
        formula = self.target["mw_formula"]
        mw, m0_nm = self.old["mw"], self.old["m0_nm"] or 0
        if self.old["mw_formula"] is None and mw is not None and m0_nm > 0:
            self.assumed.append("Mw is computed afresh from M0, as its formula is unknown")
            return moment_magnitude(m0_nm, formula) - mw
        return (MW_OFFSETS[self._original("mw_formula")] - MW_OFFSETS[formula]) / 1.5

    def _energy(self, name: str) -> float:
        if self._changes("density_kg_m3", *_VELOCITIES):
            raise Unconvertible("energy needs the spectra when the medium changes; run `spectral`")
        return self.old[name]
