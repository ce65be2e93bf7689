"""The events and stations that go on a map."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quakeledger.compute.geodesy import unit_vectors
from quakeledger.presentation.wording import counted
from quakeledger.report.figures.beachballs import tensors_of
from quakeledger.report.figures.request import Request
from quakeledger.schema.arrow import floats
from quakeledger.schema.errors import InputError, suggest
from quakeledger.schema.rows import Row
from quakeledger.schema.run import Run

# Groups of events further apart than this get panels of their own.
APART_DEG, MOST_PANELS, MOST_CELLS = 12, 6, 2000
_STATION_TABLES = ("fits", "tensor_traces", "pick_residuals", "station_magnitudes")
_PLACE = "event_id, latitude, longitude, depth_km"


class Layer(NamedTuple):
    """One label's events, the largest first. `tensors` is NaN for an event with none."""

    name: str
    event_ids: list[str]
    latitude: np.ndarray
    longitude: np.ndarray
    depth_km: np.ndarray
    magnitude: np.ndarray
    tensors: np.ndarray

    @property
    def with_tensor(self) -> np.ndarray:
        return np.isfinite(self.tensors).all(axis=1)

    def only(self, chosen: np.ndarray) -> "Layer":
        names = [name for name, keep in zip(self.event_ids, chosen, strict=True) if keep]
        return Layer(self.name, names, *(values[chosen] for values in self[2:]))


def layers(request: Request) -> list[Layer]:
    """Those of the labels, or else the whole catalogue as one."""
    sources: list[Run | None] = [*request.runs] or [None]
    if request.options.event is not None and request.runs:
        request.event()
    found = [layer for run in sources if (layer := _layer(request, run)).event_ids]
    if not found:
        hint = "A map needs latitudes and longitudes; `ingest` a catalogue that gives them."
        raise InputError(" ".join(["There is nothing to draw.", *request.notes, hint]))
    return found


def _layer(request: Request, run: Run | None) -> Layer:
    snapshot, name = request.snapshot, request.name(run) if run else "Events"
    rows = request.selected(_events(request, run))
    if request.options.event is not None:
        rows = rows.filter(pc.field("event_id") == (request.event_id or _catalogue_event(request)))
    placed = rows.filter(pc.field("latitude").is_valid() & pc.field("longitude").is_valid())
    if len(placed) < len(rows):
        request.notes.append(
            f"{name}: no epicentre for {counted(len(rows) - len(placed), 'event')}."
        )
    source = snapshot.relation("moment_tensors", run) if run else "moment_tensors"
    joined = snapshot.query(
        f"""
        SELECT t.* EXCLUDE (event_id, latitude, longitude, depth_km, run_id), placed.*,
               t.run_id AS tensor_run_id
        FROM placed LEFT JOIN (
            FROM {source} WHERE preferred IS NOT false
            QUALIFY row_number() OVER (PARTITION BY event_id ORDER BY revision DESC, line) = 1
        ) t USING (event_id) ORDER BY placed.magnitude DESC NULLS LAST, event_id
        """,
        placed=placed,
    )
    if run is None:
        run_ids = {*joined["run_id"].to_pylist(), *joined["tensor_run_id"].to_pylist()}
        request.used += [other for other in snapshot.runs if other.run_id in run_ids]
    if open_signs := joined["sign_settled"].to_pylist().count(False):
        request.notes.append(
            f"{name}: P and T may be swapped in {counted(open_signs, 'beachball')}."
        )
    columns = {column: floats(joined, column) for column in Layer._fields[2:-1]}
    return Layer(name, joined["event_id"].to_pylist(), tensors=tensors_of(joined), **columns)


def _events(request: Request, run: Run | None) -> str:
    """A label's own places and magnitudes where it has them, else the catalogue's."""
    snapshot = request.snapshot
    if run is None:
        return f"(SELECT {_PLACE}, magnitude, run_id FROM events)"
    if any(
        snapshot.has(run, table) for table in ("source_parameters", "moment_tensors", "origins")
    ):
        rows = request.results(run)
        return f"""(
            SELECT {_PLACE}, coalesce(mw, magnitude, ml) AS magnitude FROM {rows}
            QUALIFY row_number() OVER (PARTITION BY event_id ORDER BY wave DESC, line) = 1)"""
    own = snapshot.relation("magnitudes", run)
    return f"""(
        SELECT {_PLACE}, coalesce(own.magnitude, events.magnitude) AS magnitude FROM events JOIN (
            SELECT event_id, arg_max(magnitude, coalesce(priority, 0)) AS magnitude
            FROM (FROM {own} UNION ALL BY NAME
                  SELECT event_id FROM {snapshot.relation("sweep_spreads", run)}) GROUP BY event_id
        ) AS own USING (event_id))"""


def _catalogue_event(request: Request) -> str:
    wanted = str(request.options.event)
    known = request.snapshot.read("events", columns=["event_id"])[0].to_pylist()
    if wanted not in known:
        raise InputError(f"There is no event '{wanted}'. {suggest(wanted, known)}")
    request.event_id = wanted
    return wanted


def stations(request: Request, event_ids: list[str]) -> list[Row]:
    """Those behind the labels' results for these events; with no label, all."""
    snapshot = request.snapshot
    if not request.options.show_stations:
        return []
    reads = [
        f"SELECT event_id, network, station, used FROM {snapshot.relation(table, run)}"
        for run in request.runs
        for table in _STATION_TABLES
        if snapshot.has(run, table)
    ]
    if request.runs and not reads:
        return request.at_stations([])
    usage = (
        f"""SELECT network AS net, station AS sta, bool_or(used IS NOT false) AS used
            FROM ({" UNION ALL ".join(reads)}) SEMI JOIN drawn USING (event_id) GROUP BY ALL"""
        if reads
        else "SELECT DISTINCT network AS net, station AS sta, true AS used FROM stations"
    )
    rows = snapshot.query(
        f"""
        SELECT network, station, latitude, longitude, used
        FROM stations JOIN ({usage}) ON station = sta AND coalesce(net, '') IN (network, '')
        WHERE latitude IS NOT NULL AND longitude IS NOT NULL
        QUALIFY row_number() OVER (
            PARTITION BY network, station
            ORDER BY from_header, used DESC, start_time DESC NULLS LAST, latitude, longitude) = 1
        ORDER BY used DESC, network, station
        """,
        drawn=pa.table({"event_id": pa.array(event_ids, pa.string())}),
    )
    return request.at_stations(rows.to_pylist())


def regions(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Numbers the points by panel. A few groups that are far apart for their size get one each."""
    from scipy.cluster.hierarchy import fcluster, linkage

    cells, cell = np.unique(np.round([latitude, longitude]).T, axis=0, return_inverse=True)
    if not 2 <= len(cells) <= MOST_CELLS:
        return np.zeros(len(latitude), int)
    tree = linkage(np.degrees(unit_vectors(*cells.T)), "single")
    group = fcluster(tree, APART_DEG, "distance") - 1
    return group[cell.ravel()] if group.max() < MOST_PANELS else np.zeros(len(latitude), int)
