"""The columns of one table as arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import mode

import numpy as np

from quakeledger.compute.statistics.lines import Array
from quakeledger.compute.tensor.geometry import scalar_moment
from quakeledger.runs.audit.finding import Place
from quakeledger.runs.audit.subject import Cell, Subject
from quakeledger.runs.audit.units.quantities import QUANTITIES, TENSOR, Reading, reading_of
from quakeledger.schema.conventions import moment_magnitude
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.tables.tensors import ELEMENTS

MAGNITUDES = ("mw", "ml")
_COLUMNS = ("stress_drop_mpa", "radius_m", "fc_hz", "m0_nm", *MAGNITUDES)
_USUAL_ROUNDING = 0.05  # of a magnitude whose printed text is unknown


@dataclass(frozen=True)
class Sheet:
    """`values` and `rounding` (half the last digit) are in the view's units."""

    rows: list[Row]
    places: list[Place]
    values: dict[str, Array]
    rounding: dict[str, Array]
    read_as: dict[str, Reading]
    largest_magnitude: float = np.nan

    @property
    def place(self) -> Place:
        return Place(wave=self.places[0].wave, file=self.places[0].file)

    def column(self, name: str) -> Array:
        """A column that is taken on trust, such as k or n_stations."""
        return np.array([row.get(name) for row in self.rows], float)

    def printed(self, name: str) -> Array:
        return self.read_as[name].printed(self.values[name])

    def reread(self, name: str, reading: Reading, rows: np.ndarray | None = None) -> "Sheet":
        """With a column, or the marked rows of it, taken to be in another unit."""
        before, printed = self.read_as[name], self.printed(name)
        values = reading.value(printed)
        with np.errstate(all="ignore"):
            rounded = reading.value(before.printed(self.values[name] + self.rounding[name]))
            rounding = np.nan_to_num(rounded - values)
        if rows is not None:
            values = np.where(rows, values, self.values[name])
            rounding = np.where(rows, rounding, self.rounding[name])
        return replace(
            self,
            values=self.values | {name: values},
            rounding=self.rounding | {name: rounding},
            read_as=self.read_as | {name: reading if rows is None else before},
        )


def sheets_of(subject: Subject) -> Iterator[Sheet]:
    """A unit belongs to a printed column, so each file and wave is judged apart."""
    for view in ("source_parameters", "moment_tensors"):
        placed = [(row, subject.place(row, *_COLUMNS, *ELEMENTS)) for row in subject.rows[view]]
        for group in grouped(placed, lambda pair: (pair[1].wave, pair[1].file)).values():
            yield _results_sheet(subject, [row for row, _ in group], [place for _, place in group])
    yield from _depth_sheets(subject)


def _results_sheet(subject: Subject, rows: list[Row], places: list[Place]) -> Sheet:
    def reported(name: str) -> Array:
        return np.array([subject.reported(row, name) for row in rows], float)

    def rounding(name: str) -> Array:
        halves = np.array([subject.precision(row, name) for row in rows], float) / 2
        return np.nan_to_num(halves, nan=_USUAL_ROUNDING if name in MAGNITUDES else 0)

    values = {name: reported(name) for name in _COLUMNS}
    values[TENSOR] = scalar_moment(np.column_stack([reported(name) for name in ELEMENTS]))
    values = {name: column for name, column in values.items() if np.isfinite(column).any()}
    source = {name: ELEMENTS[0] if name == TENSOR else name for name in values}
    read_as = {
        name: _reading(name, [subject.cell(row, source[name]) for row in rows])
        for name in values.keys() & QUANTITIES.keys()
    }
    return Sheet(rows, places, values, {name: rounding(source[name]) for name in values}, read_as)


def _depth_sheets(subject: Subject) -> Iterator[Sheet]:
    largest = _largest_magnitude(subject)
    cells = (cell for cell in subject.cells if cell.column_name == "depth_km")
    groups = [
        ([cell.value for cell in own], [cell.place for cell in own], own)
        for own in grouped(cells, lambda cell: cell.file).values()
    ]
    if not subject.cells:
        rows = subject.rows["origins"] or subject.rows["moment_tensors"]
        groups = [([row["depth_km"] for row in rows], list(map(subject.place, rows)), [])]
    for depths, places, own in groups:
        values = {"depth_km": np.array(depths, float)}
        if not np.isnan(values["depth_km"]).all():
            rounding = {"depth_km": np.zeros(len(depths))}
            read_as = {"depth_km": _reading("depth_km", own)}
            yield Sheet([{}] * len(depths), places, values, rounding, read_as, largest)


def _largest_magnitude(subject: Subject) -> float:
    rows = subject.rows["source_parameters"] + subject.rows["moment_tensors"]
    magnitudes = [row[name] for row in rows for name in MAGNITUDES if row.get(name) is not None]
    magnitudes += [moment_magnitude(row["m0_nm"]) for row in rows if (row["m0_nm"] or 0) > 0]
    return max(magnitudes, default=np.nan)


def _reading(name: str, cells: Sequence[Cell | None]) -> Reading:
    """The unit that most of the cells were read in; with no cells, the view's own."""
    quantity = QUANTITIES[name]
    units = [cell.unit for cell in cells if cell and cell.unit]
    if not units:
        return quantity.units[0]
    return reading_of(mode(units), quantity.units[0].name)
