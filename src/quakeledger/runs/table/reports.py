"""One earthquake's rows of all a study's tables, as one report."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import cast

from quakeledger.ingest.tables.cells import Cell
from quakeledger.ingest.tables.entries import Entry, Event
from quakeledger.ingest.tables.fields import (
    ELEMENTS,
    ESTIMATES,
    FITS,
    MAGNITUDES,
    ORIGINS,
    PARAMETERS,
    TENSORS,
)
from quakeledger.ingest.tables.table import Column, PrintedTable
from quakeledger.runs.table.frames import element_place
from quakeledger.schema.reported import ReportedEvent
from quakeledger.schema.rows import EventRows, Row
from quakeledger.schema.table_spec import Study

_SHARED = ("mw", "m0", "n_stations")
_SIZES = {"mw", "m0_nm", "n_stations"}
_PREFERRED = re.compile(r"(?i)\b(joint|preferred|final|best|this (study|work))\b")


@dataclass(frozen=True)
class Place:
    """The views that a column fills, the main one first, and its column and sign there."""

    views: tuple[str, ...]
    column: str | None
    sign: float = 1.0


def places_of(table: PrintedTable) -> list[Place]:
    """Mw and M0 go with the tensor in a table of tensors, and to both views in one of both.

    They go to both, too, where some rows have no mechanism.
    """
    fields = {column.field for column in table.columns if not column.per_station}
    tensors = bool(fields & {*ELEMENTS, "strike1"})
    estimates = fields & set(ESTIMATES)
    parameters = bool(estimates - set(_SHARED) if tensors else estimates)
    if tensors and estimates and not table.find("solution"):
        mechanisms = zip(*(table.texts[i] for i in table.find(*ELEMENTS, "strike1")), strict=True)
        parameters |= not all(map(any, mechanisms))
    shared = (PARAMETERS,) * (parameters or not tensors) + (TENSORS,) * tensors

    def place(column: Column) -> Place:
        own = column.definition
        if column.per_station:
            return Place((FITS,), own.column)
        if own.name in ELEMENTS:
            return Place((TENSORS,), *element_place(own.name, table.options.frame))
        if own.name == "ml" and tensors and not parameters:
            return Place((MAGNITUDES,), "magnitude")
        views = shared if own.name in _SHARED else (own.view,) if own.view else ()
        return Place(views, own.column)

    return [place(column) for column in table.columns]


@dataclass
class Reporter:
    """Where two cells give one value the first is stored, and a disagreement is noted."""

    study: Study
    sha256: str
    conflicts: list[str] = field(default_factory=list)
    _places: dict[int, list[Place]] = field(default_factory=dict)

    def report(self, event: Event) -> ReportedEvent:
        entries = sorted(event, key=_preference)
        rows: dict[tuple[str, str | None], Row] = defaultdict(dict)
        cells: dict[tuple[str, str | None], list[tuple[Entry, Cell]]] = defaultdict(list)
        waves = _waves(entries)
        for entry in entries:
            self._gather(entry, waves, rows, cells)
        origin = _origin(entries, rows[ORIGINS, None])
        first = event[0]
        name = next(filter(None, [e.id for e in event] + [e.number for e in event]), None)
        tables = {
            ORIGINS: [origin],
            MAGNITUDES: _magnitudes(entries),
            PARAMETERS: self._parameters(rows, cells),
            TENSORS: self._tensors(rows, cells, origin),
            FITS: self._fits(entries),
        }
        return ReportedEvent(
            name, cast(EventRows, tables), first.values.table.name, self.sha256, first.line
        )

    def places(self, table: PrintedTable) -> list[Place]:
        if id(table) not in self._places:
            self._places[id(table)] = places_of(table)
        return self._places[id(table)]

    def _gather(
        self,
        entry: Entry,
        waves: list[str | None],
        rows: dict[tuple[str, str | None], Row],
        cells: dict[tuple[str, str | None], list[tuple[Entry, Cell]]],
    ) -> None:
        table = entry.values.table
        for column, place, own in zip(
            table.columns, self.places(table), entry.values.cells, strict=True
        ):
            cell = own[entry.row]
            name, value = _stored_as(column, place, cell)
            if name is None or value is None or column.per_station:
                continue
            for view in place.views:
                for key in _row_keys(view, column, entry, waves):
                    held = rows[view, key].setdefault(name, value)
                    cell.stored |= held == value
                    if view != ORIGINS and column.field != "ml":
                        cells[view, key].append((entry, cell))
                    if abs(held - value) > (cell.precision or 0) and not entry.solution:
                        self.conflicts.append(
                            f"{table.name}, line {entry.line}: {name} {value:g}, not {held:g}"
                        )

    def _fits(self, entries: list[Entry]) -> list[Row]:
        fits = []
        for entry in filter(lambda entry: entry.station[1], entries):
            network, station = entry.station
            if not network and (both := re.fullmatch(r"(\w{1,2})\.(\w+)", station)):
                network, station = both.groups()
            by_wave: dict[str | None, Row] = defaultdict(dict)
            for column, cells in zip(entry.values.table.columns, entry.values.cells, strict=True):
                cell = cells[entry.row]
                if column.per_station and cell.value is not None:
                    by_wave[column.wave][str(column.definition.column)] = cell.value
                    cell.stored = True
            shared = by_wave.pop(None, {})
            geometry = {k: v for k, v in shared.items() if k in ("distance_km", "azimuth_deg")}
            if shared != geometry:
                by_wave[entry.wave] = shared | by_wave[entry.wave]
            codes = {"network": network or None, "station": station}
            fits += [codes | geometry | row | {"wave": wave} for wave, row in by_wave.items()]
        return fits

    def _parameters(
        self,
        rows: dict[tuple[str, str | None], Row],
        cells: dict[tuple[str, str | None], list[tuple[Entry, Cell]]],
    ) -> list[Row]:
        return [
            self.study.conventions(wave)
            | row
            | {"wave": wave, "line": cells[view, wave][0][0].line}
            for (view, wave), row in rows.items()
            if view == PARAMETERS and row.keys() - {"ml", "n_stations"}
        ]

    def _tensors(
        self,
        rows: dict[tuple[str, str | None], Row],
        cells: dict[tuple[str, str | None], list[tuple[Entry, Cell]]],
        origin: Row,
    ) -> list[Row]:
        tensors = []
        has_parameters = any(view == PARAMETERS for view, _ in rows)
        for (view, solution), row in rows.items():
            if view == TENSORS and (row.keys() - _SIZES or not has_parameters):
                entry = cells[view, solution][0][0]
                place = {
                    name: _value(entry, own, origin.get(name))
                    for name, own in (("latitude",) * 2, ("longitude",) * 2, ("depth_km", "depth"))
                }
                own = {
                    "solution": solution,
                    "line": entry.line,
                    "mw_formula": self.study.mw_formula,
                }
                tensors.append(place | row | own)
                origin.setdefault("depth_km", row.get("depth_km"))
        return tensors


def _preference(entry: Entry) -> bool:
    """Sorts the preferred solution first."""
    wanted = entry.values.table.options.preferred
    if not entry.solution:
        return False
    return entry.solution != wanted if wanted else not _PREFERRED.search(entry.solution)


def _waves(entries: list[Entry]) -> list[str | None]:
    """The waves of which these rows give estimates."""
    waves = [
        (column.wave or entry.wave or "")[:1]
        for entry in entries
        for column in entry.values.table.columns
        if column.field in ESTIMATES and not column.per_station
    ]
    return list(dict.fromkeys(filter(None, waves))) or [None]


def _row_keys(view: str, column: Column, entry: Entry, waves: list[str | None]) -> list[str | None]:
    """A column of no one wave, such as ML, goes to each wave's row."""
    if view == TENSORS:
        return [entry.solution or None]
    if view != PARAMETERS:
        return [None] * (view == ORIGINS)
    wave = column.wave or entry.wave
    by_wave = [other for other in entry.values.table.columns if other.wave]
    if wave and column.field != "ml":
        return [wave[0]]
    has_own = {other.wave for other in by_wave if other.field == column.field}
    return [wave for wave in waves if wave not in has_own]


def _stored_as(column: Column, place: Place, cell: Cell) -> tuple[str | None, float | None]:
    if cell.limit and column.field == "fc":
        return "fc_at_most_hz" if cell.limit[0] == "<" else "fc_at_least_hz", cell.limit[1]
    if cell.value is None:
        return None, None
    value = cell.value and cell.value * place.sign
    return place.column, int(value) if column.field == "n_stations" else value


def _value(entry: Entry, field_name: str, default: float | None) -> float | None:
    values = (entry.values.cells[i][entry.row].value for i in entry.values.table.find(field_name))
    return next((value for value in values if value is not None), default)


def _origin(entries: list[Entry], values: Row) -> Row:
    first = entries[0].values.table
    origin = values | {"agency": first.options.agency, "sha256": first.sha256}
    if instants := [entry.instant for entry in entries if entry.instant]:
        finest = min(instants, key=lambda instant: instant.precision_s)
        origin |= {"time": finest.time, "time_precision_s": finest.precision_s}
    for index in first.find("depth"):
        origin.setdefault("depth_error_km", entries[0].values.cells[index][entries[0].row].error)
    return origin


def _magnitudes(entries: list[Entry]) -> list[Row]:
    """The study's own Mw comes first, and so is the one that `events` shows."""
    rows = []
    for name in ("mw", "ml", "magnitude"):
        for entry in entries:
            table = entry.values.table
            for index in table.find(name):
                column, cell = table.columns[index], entry.values.cells[index][entry.row]
                if cell.value is not None and not column.per_station:
                    cell.stored |= name != "mw"  # an Mw belongs to its own view first
                    kind = column.kind or ("Mw" if name == "mw" else None)
                    rows.append(
                        {
                            "magnitude": cell.value,
                            "magnitude_type": kind
                            or entry.values.word(entry.row, "magnitude_type"),
                            "uncertainty": cell.error,
                            "agency": column.agency or table.options.agency,
                            "sha256": table.sha256,
                        }
                    )
    return rows
