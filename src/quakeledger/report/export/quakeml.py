"""QuakeML 1.2: events with their origins, magnitudes, picks, station magnitudes and tensors."""

import hashlib
import re
from functools import cache
from typing import Any, BinaryIO

from lxml import etree

from quakeledger.ingest.events.bulletin import split_public_id
from quakeledger.report.export.quakeml_elements import (
    BED,
    add,
    add_magnitude,
    add_mechanism,
    add_note,
    add_origin,
    add_pick,
    add_waveform_id,
    other_columns,
)
from quakeledger.report.export.scope import Scope
from quakeledger.schema.rows import Row

AUTHORITY = "smi:quakeledger"
EVENTS_AT_A_TIME = 1000
_REPORTED = ("origins", "magnitudes", "picks")
_STATION_TABLES = {"fits": ("mw", "Mw"), "station_magnitudes": ("ml", "ML")}
_HEAD = f"""<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns="{BED}" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="{AUTHORITY}/revision/{{revision}}">
"""
_TAIL = "</eventParameters>\n</q:quakeml>\n"


def write_quakeml(scope: Scope, file: BinaryIO) -> int:
    events = scope.events
    with_parameters = _parameters_are_unambiguous(scope)
    # The solutions of a study are all results; those of an inversion are trials.
    reported = "preferred OR run_id IN (SELECT run_id FROM runs WHERE kind <> 'tensor')"
    file.write(_HEAD.format(revision=scope.snapshot.revision).encode())
    for start in range(0, len(events), EVENTS_AT_A_TIME):
        batch = events[start : start + EVENTS_AT_A_TIME]
        ids = [event["event_id"] for event in batch]
        tables = {
            **{name: scope.by_event(name, ids, whole=True) for name in _REPORTED},
            **{name: scope.by_event(name, ids) for name in ("source_parameters", *_STATION_TABLES)},
            "moment_tensors": scope.by_event("moment_tensors", ids, reported),
        }
        for event in batch:
            rows = {name: by_event[event["event_id"]] for name, by_event in tables.items()}
            element = _EventWriter(event, rows, with_parameters).element()
            file.write(etree.tostring(element, encoding="utf-8", pretty_print=True))
    file.write(_TAIL.encode())
    return len(events)


def _parameters_are_unambiguous(scope: Scope) -> bool:
    """Ingested again, the results of several labels would fall under one."""
    if scope.run is not None:
        return True
    labels = scope.snapshot.query("SELECT DISTINCT label FROM source_parameters")
    if len(labels) > 1:
        scope.warnings.append(
            f"{len(labels)} labels have source parameters, so only their Mw was written. "
            "Name one label to export its corner frequencies, radii and stress drops too."
        )
    return len(labels) <= 1


def _slug(text: str) -> str:
    """What a resource identifier may hold, kept distinct by a hash where letters were lost."""
    safe = re.sub(r"[^A-Za-z0-9_.-]", "_", text)[:80]
    return safe if safe == text else f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def _method_id(row: Row) -> str | None:
    return row["label"] and f"{AUTHORITY}/label/{_slug(row['label'])}/run/{row['run_id']}"


@cache
def event_types() -> set[str]:
    """Those that the schema allows. Any other stays in a comment."""
    from obspy.core.event.header import EventType

    return set(EventType)


def _rank(row: Row) -> tuple[int, int]:
    return -(row["priority"] or 0), -row["revision"]


class _EventWriter:
    def __init__(self, event: Row, rows: dict[str, list[Row]], with_parameters: bool) -> None:
        self._event = event
        self._rows = rows
        self._with_parameters = with_parameters
        self._id = f"{AUTHORITY}/event/{_slug(event['event_id'])}"
        self._element = etree.Element(f"{{{BED}}}event", publicID=self._id, nsmap={None: BED})
        self._origin_ids: dict[str | None, str] = {}
        self._origins: dict[str, Any] = {}
        self._magnitude_count = 0

    def element(self) -> Any:
        if self._event.get("simulated"):
            add(self._element, "comment", {"text": "simulated: no real earthquake"})
        if split_public_id(self._id)[0] != self._event["event_id"]:
            add_note(self._element, {"event_id": self._event["event_id"]})
        if (stated := self._event.get("event_type")) and stated in event_types():
            add(self._element, "type", stated)
        self._add_origins()
        self._add_picks()
        contributions = self._add_station_magnitudes()
        self._add_magnitudes(contributions)
        self._add_source_parameters(contributions)
        self._add_tensors()
        # The schema wants no order, but people look for the preferred ones first.
        for kind in ("focalMechanism", "magnitude", "origin"):
            if (first := self._element.find(f"{{{BED}}}{kind}")) is not None:
                name = f"preferred{kind[0].upper()}{kind[1:]}ID"
                self._element.insert(0, add(self._element, name, first.get("publicID")))
        return self._element

    def _written_origin(self, row: Row) -> str | None:
        """For a reference, which must name an element."""
        return name if (name := self._origin_of(row)) in self._origins else None

    def _origin_of(self, row: Row) -> str:
        """An origin that has since been superseded is stood in for by the preferred one."""
        preferred = next(iter(self._origin_ids.values()), f"{self._id}/origin/unknown")
        return self._origin_ids.get(row.get("origin_id"), preferred)

    def _add_origins(self) -> None:
        preferred = self._event.get("origin_id")
        for row in sorted(
            self._rows["origins"], key=lambda o: (o["origin_id"] != preferred, _rank(o))
        ):
            if row["origin_id"] in self._origin_ids:
                continue
            public_id = f"{self._id}/origin/{_slug(row['origin_id'])}"
            self._origin_ids[row["origin_id"]] = public_id
            if None in (row["time"], row["latitude"], row["longitude"]):  # which QuakeML requires
                note = other_columns("origins", row) | {"origin_id": public_id}
                add_note(self._element, {"origins": note})
            else:
                self._origins[public_id] = add_origin(self._element, public_id, row)

    def _add_picks(self) -> None:
        leaders: dict[tuple[str, str], tuple[int, int]] = {}
        for pick_id, row in {
            r["pick_id"]: r for r in sorted(self._rows["picks"], key=_rank)
        }.items():
            leader = leaders.setdefault((row["station"], row["wave"]), _rank(row))
            public_id, is_outranked = f"{self._id}/pick/{pick_id}", _rank(row) != leader
            add_pick(self._element, public_id, row, is_outranked)
            if self._origins and row["phase"] and row["priority"] and not is_outranked:
                arrival = {"pickID": public_id, "phase": row["phase"], "timeWeight": row["weight"]}
                origin = next(iter(self._origins.values()))
                add(origin, "arrival", arrival, publicID=f"{self._id}/arrival/{pick_id}")

    def _add_station_magnitudes(self) -> dict[tuple[str | None, str | None], list[Row]]:
        """Gives each label's and wave's contributions."""
        contributions: dict[tuple[str | None, str | None], list[Row]] = {}
        for table, (column, kind) in _STATION_TABLES.items():
            for number, row in enumerate(self._rows[table], 1):
                if row[column] is None:
                    continue
                public_id = f"{self._id}/station-{column}/{number}"
                content = {
                    "originID": self._written_origin(row),
                    "mag": {"value": row[column]},
                    "type": kind,
                    "methodID": _method_id(row),
                }
                element = add(self._element, "stationMagnitude", content, publicID=public_id)
                add_waveform_id(element, {"channel": row.get("instrument")} | row)
                if self._with_parameters:
                    add_note(element, {table: other_columns(table, row)})
                contributions.setdefault((row["label"], row.get("wave", kind)), []).append(
                    {"stationMagnitudeID": public_id, "weight": int(row["used"] is not False)}
                )
        return contributions

    def _add_magnitude(self, row: Row, contributions: list[Row]) -> str:
        self._magnitude_count += 1
        public_id = f"{self._id}/magnitude/{self._magnitude_count}"
        element = add_magnitude(self._element, public_id, row, self._written_origin(row))
        add(element, "methodID", _method_id(row))
        for contribution in contributions:
            add(element, "stationMagnitudeContribution", contribution)
        return public_id

    def _add_magnitudes(self, contributions: dict[Any, list[Row]]) -> None:
        shown = self._event.get("magnitude"), self._event.get("magnitude_type")
        known = [row for row in self._rows["magnitudes"] if row["magnitude"] is not None]
        known.sort(key=lambda row: ((row["magnitude"], row["magnitude_type"]) != shown, _rank(row)))
        for row in known:
            self._add_magnitude(row, contributions.get((row["label"], row["magnitude_type"]), []))

    def _add_mw(self, row: Row, contributions: list[Row]) -> str | None:
        if row["mw"] is None:
            return None
        low, high = row.get("mw_lo"), row.get("mw_hi")
        magnitude = {
            **{name: row[name] for name in ("label", "run_id", "origin_id", "n_stations")},
            "magnitude": row["mw"],
            "magnitude_type": "Mw",
            "uncertainty": None if low is None or high is None else (high - low) / 2,
        }
        return self._add_magnitude(magnitude, contributions)

    def _add_source_parameters(self, contributions: dict[Any, list[Row]]) -> None:
        for row in self._rows["source_parameters"]:
            self._add_mw(row, contributions.get((row["label"], row["wave"]), []))
            if self._with_parameters:
                note = other_columns("source_parameters", row) | {"origin_id": self._origin_of(row)}
                add_note(self._element, {"source_parameters": note})

    def _add_tensors(self) -> None:
        tensors = sorted(self._rows["moment_tensors"], key=lambda row: not row["preferred"])
        for number, row in enumerate(tensors, 1):
            public_id = f"{self._id}/mechanism/{number}"
            links = {"momentMagnitudeID": self._add_mw(row, [])}
            # First motions give planes, but neither a tensor nor a centroid.
            if row["m0_nm"] is not None or row["mrr_nm"] is not None:
                links = {"derivedOriginID": self._add_centroid(public_id, row)} | links
            add_mechanism(self._element, public_id, row, links, _method_id(row))

    def _add_centroid(self, mechanism_id: str, tensor: Row) -> str | None:
        centroid = {
            name: self._event.get(name) if tensor[name] is None else tensor[name]
            for name in ("time", "latitude", "longitude", "depth_km")
        }
        if None in (centroid["time"], centroid["latitude"], centroid["longitude"]):
            return self._written_origin(tensor)
        public_id = f"{mechanism_id}/centroid"
        note = {"centroid_of": mechanism_id}
        add_origin(self._element, public_id, centroid | {"origin_type": "centroid"}, note)
        return public_id
