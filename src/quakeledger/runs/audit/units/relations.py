"""What should hold among the columns of a table. Each relation is a sum of base-10 logarithms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from quakeledger.compute.statistics.lines import MAD_TO_SIGMA, Array
from quakeledger.runs.audit.finding import figure
from quakeledger.runs.audit.units.quantities import QUANTITIES, TENSOR
from quakeledger.runs.audit.units.sheet import MAGNITUDES, Sheet
from quakeledger.schema.conventions import DEFAULT_MW_FORMULA, MW_OFFSETS, stress_drop_mpa

FEWEST_FOR_SCATTER = 3
# What a study that does not state them may have used: from Madariaga's k in soft rock to Brune's
# or Sato and Hirasawa's in the mantle.
_K_RANGE = (0.2, 0.42)
_VELOCITY_RANGE_KM_S = {"vs": (2.0, 4.8), "vp": (3.5, 8.3)}
# Separate averages over stations raise the stress drop above that of the mean moment and radius.
_CRACK_BAND = np.array([-0.15, 0.4])
_MW_SLACK = 0.15
_LOG_CRACK = np.log10(stress_drop_mpa(1.0, 1.0))


@dataclass(frozen=True)
class Relation:
    """The residual is the sum of coefficient * log10(column), less `offset`.

    A column's median residual should lie in `band`, give or take `softness`. A row strays when it
    is further from that median than `row_floor`, and than `row_scatters` (below, above) times the
    column's scatter. Averaging over stations can lift a rare row by `averaging_reach`, so less
    than that proves no unit. `code` and `column` name the finding where no unit explains it.
    """

    terms: Mapping[str, float]
    words: Callable[[float], str]
    band: tuple[float, float]
    offset: float | Array = 0.0
    softness: float = 0.08
    usual_scatter: float = 0.25
    row_floor: float = 0.15
    row_scatters: tuple[float, float] = (7, 7)
    averaging_reach: float = 0.0
    code: str | None = None
    column: str | None = None
    expectation: str = ""

    @property
    def is_range(self) -> bool:
        """Whether it only says what values of one column are plausible."""
        return len(self.terms) == 1

    def residuals(self, values: Mapping[str, Array]) -> Array:
        with np.errstate(all="ignore"):
            logs = {n: values[n] if n in MAGNITUDES else np.log10(values[n]) for n in self.terms}
            total = sum(weight * logs[name] for name, weight in self.terms.items()) - self.offset
        return np.where(np.isfinite(total), total, np.nan)

    def rounding(self, sheet: Sheet) -> Array:
        """The most that the printed digits can move each residual."""
        total = np.zeros(len(sheet.rows))
        for name, weight in self.terms.items():
            step = sheet.rounding[name]
            if name not in MAGNITUDES:
                with np.errstate(all="ignore"):
                    step = -np.log10(1 - np.minimum(step / np.abs(sheet.values[name]), 0.9))
            total += abs(weight) * step
        return np.nan_to_num(total)

    def outside(self, residual: float) -> float:
        return max(self.band[0] - residual, residual - self.band[1], 0.0)

    def centre(self, residuals: Array) -> float:
        """The median; of two middle values the likelier, since half the rows may be wrong."""
        known = np.sort(residuals[np.isfinite(residuals)])
        if not len(known):
            return np.nan
        return min(known[(len(known) - 1) // 2], known[len(known) // 2], key=self.outside)

    def scatter(self, residuals: Array) -> float:
        known = residuals[np.isfinite(residuals)]
        if len(known) < FEWEST_FOR_SCATTER:
            return self.usual_scatter
        return MAD_TO_SIGMA * np.quantile(np.abs(known - self.centre(known)), 0.5, method="lower")


def relations_of(sheet: Sheet) -> list[Relation]:
    """Those whose columns the sheet has, the most telling first."""
    # What a study states of k and v may itself be wrong, so a radius column is trusted first.
    has_radius = "radius_m" in sheet.values
    offset, band = _log_kv(sheet, widened=has_radius)
    cracks = [_crack(), _crack_from_corner(offset, band, has_radius)]
    if "m0_nm" not in sheet.values:
        cracks = [_with_mw_for_moment(relation, sheet) for relation in cracks]
    relations = [
        _magnitude("m0_nm", sheet),
        _magnitude(TENSOR, sheet),
        _tensor_moment(),
        _corner(offset, band),
        *cracks,
        _local_magnitude(),
        *(_range(name, sheet) for name in QUANTITIES),
    ]
    return [
        relation
        for relation in relations
        if relation.terms.keys() <= sheet.values.keys()
        and np.isfinite([sheet.values[name] for name in relation.terms]).all(axis=0).any()
    ]


def stated_corner(sheet: Sheet) -> list[Relation]:
    """Radius against fc under the study's own k and velocity, if the sheet has both columns."""
    return [_corner(*_log_kv(sheet, False))] if {"radius_m", "fc_hz"} <= sheet.values.keys() else []


def _times(residual: float) -> str:
    return f"{figure(10.0 ** min(residual, 300), 2)} times"


def _mw_offsets(sheet: Sheet) -> Array:
    formulas = (row.get("mw_formula") or "" for row in sheet.rows)
    return np.array([MW_OFFSETS.get(name, MW_OFFSETS[DEFAULT_MW_FORMULA]) for name in formulas])


def _with_mw_for_moment(relation: Relation, sheet: Sheet) -> Relation:
    """The band widens, since the printed Mw may be a catalogue's and not that of the spectra."""
    terms = dict(relation.terms)
    weight = terms.pop("m0_nm")
    return replace(
        relation,
        terms=terms | {"mw": 1.5 * weight},
        words=lambda residual: f"{relation.words(residual)} (with M0 from Mw)",
        band=(relation.band[0] - _MW_SLACK, relation.band[1] + _MW_SLACK),
        offset=relation.offset - weight * _mw_offsets(sheet),
    )


def _magnitude(moment: str, sheet: Sheet) -> Relation:
    return Relation(
        {moment: 1, "mw": -1.5},
        lambda residual: f"the {QUANTITIES[moment].words} is {_times(residual)} what Mw gives",
        (-0.15, 0.2),
        _mw_offsets(sheet),
        usual_scatter=0.1,
        row_scatters=(6, 6),
        code="mw_mismatch" if moment != TENSOR or "m0_nm" not in sheet.values else None,
        column="mw",
    )


def _tensor_moment() -> Relation:
    # The definitions of a scalar moment differ by up to 0.1, and more for an isotropic source.
    return Relation(
        {"m0_nm": 1, TENSOR: -1},
        lambda residual: f"the moment is {_times(residual)} that of the tensor's elements",
        (-0.15, 0.15),
        usual_scatter=0.03,
        row_floor=0.3,
        code="tensor_mismatch",
        column="m0_nm",
    )


def _local_magnitude() -> Relation:
    return Relation(
        {"m0_nm": 1, "ml": -1.5},
        lambda residual: f"the moment is {_times(residual)} what the local magnitude suggests",
        (-1.2, 2.0),
        MW_OFFSETS[DEFAULT_MW_FORMULA],
        softness=0.4,
        usual_scatter=0.6,
        row_floor=3,
    )


def _log_kv(sheet: Sheet, widened: bool) -> tuple[Array, tuple[float, float]]:
    """The middle of the possible log10(k v) in m/s for each row, and the band about it."""
    ends = []
    for row in sheet.rows:
        names = [row["k_velocity"]] if row.get("k_velocity") else ["vs", "vp"]
        names = ["vs"] if row.get("wave") == "S" and len(names) > 1 else names
        velocities = [
            velocity
            for name in names
            for velocity in _stated(row.get(f"{name}_km_s"), _VELOCITY_RANGE_KM_S[name], widened)
        ]
        k = _stated(row.get("k"), _K_RANGE, widened)
        ends.append((min(k) * min(velocities), max(k) * max(velocities)))
    low, high = np.log10(ends).T + 3
    reach = max(np.median(high - low) / 2, 0.1)
    return (low + high) / 2, (-reach, reach)


def _stated(value: float | None, usual: tuple[float, float], widened: bool) -> tuple[float, ...]:
    return usual if not value else (value, *usual) if widened else (value,)


def _corner(offset: Array, band: tuple[float, float]) -> Relation:
    middle = np.median(offset)
    low, high = (figure(10 ** (middle + end), 2) for end in band)
    return Relation(
        {"radius_m": 1, "fc_hz": 1},
        lambda residual: f"radius × fc is {figure(10.0 ** min(middle + residual, 300), 3)} m/s",
        band,
        offset,
        softness=0.04,
        usual_scatter=0.06,
        row_floor=0.2,
        row_scatters=(7, 13),  # a product of two means has a long upper tail
        code="radius_mismatch",
        column="radius_m",
        expectation=f", where k v should be {low} to {high}",
    )


def _crack() -> Relation:
    return Relation(
        {"stress_drop_mpa": 1, "m0_nm": -1, "radius_m": 3},
        lambda residual: f"the stress drop is {_times(residual)} 7 M0 / (16 r³)",
        tuple(_CRACK_BAND),
        _LOG_CRACK,
        averaging_reach=1.5,
        code="stress_drop_mismatch",
        column="stress_drop_mpa",
    )


def _crack_from_corner(offset: Array, band: tuple[float, float], has_radius: bool) -> Relation:
    return Relation(
        {"stress_drop_mpa": 1, "m0_nm": -1, "fc_hz": -3},
        lambda residual: f"the stress drop is {_times(residual)} what M0 and fc give",
        tuple(_CRACK_BAND + 3 * np.array(band)),
        _LOG_CRACK - 3 * offset,
        usual_scatter=0.2,
        row_floor=0.45,
        code=None if has_radius else "stress_drop_mismatch",
        column="stress_drop_mpa",
    )


def _range(name: str, sheet: Sheet) -> Relation:
    quantity, is_depth = QUANTITIES[name], name == "depth_km"
    low, high = quantity.typical
    if is_depth and sheet.largest_magnitude >= 2:
        low = 0.1
    unit = quantity.units[0].name
    return Relation(
        {name: 1},
        lambda residual: f"the {quantity.words} is {figure(10.0 ** min(residual, 300), 3)} {unit}",
        (np.log10(low), np.log10(high)),
        softness=0.02 if is_depth else 0.35,
        usual_scatter=1.0,
        row_floor=2.3 if is_depth else np.inf,
    )
