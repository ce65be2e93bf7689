"""QuakeML's elements, from rows. What has no element goes in a comment, as JSON."""

import json
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from lxml import etree

from quakeledger.report.formats import plain
from quakeledger.schema.reported import NOTE_PREFIX, Priority
from quakeledger.schema.rows import Row
from quakeledger.schema.tables import TABLES
from quakeledger.schema.tables.tensors import ELEMENTS

BED = "http://quakeml.org/xmlns/bed/1.2"
_ILLEGAL = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
# The longest texts that the schema allows.
_LENGTHS = {"agency": 64, "magnitude_type": 32, "phase": 32} | dict.fromkeys(
    ("network", "station", "location", "channel"), 8
)
_LINEAGE = ("_ids", "_sha256s")  # they point at rows that stay behind
_ANGLES = ("strike", "dip", "rake")
_BOOKKEEPING = ("event_id", "origin_id", "sha256", "line", "matched_by", "match_doubt", "priority")


def add(parent: Any, name: str, value: Any = None, **attributes: str) -> Any:
    """A dict gives children. What is None, or has only such children, is not written."""
    element = etree.SubElement(parent, f"{{{BED}}}{name}", attributes)
    if isinstance(value, dict):
        for child, item in value.items():
            add(element, child, item)
    elif value is not None:
        element.text = _ILLEGAL.sub("?", str(plain(value)))
    if not (attributes or len(element) or element.text):
        parent.remove(element)
    return element


def add_note(parent: Any, note: Row) -> None:
    if note:
        add(parent, "comment", {"text": NOTE_PREFIX + json.dumps(plain(note))})


def other_columns(table: str, row: Row, written: Iterable[str] = ()) -> Row:
    """The known values that no element holds, or holds only cut short."""
    skipped = {name for name in written if name not in _LENGTHS or _short(row, name) == row[name]}
    return {
        column.name: row[column.name]
        for column in TABLES[table].own_columns
        if column.name not in skipped
        and column.name not in _BOOKKEEPING
        and not column.name.endswith(_LINEAGE)
        and row.get(column.name) is not None
    }


def _short(row: Row, name: str) -> str | None:
    text = row.get(name)
    return text and _ILLEGAL.sub("?", text).strip()[: _LENGTHS[name]]


def _metres(km: float | None) -> str | None:
    return None if km is None else f"{Decimal(repr(km)).scaleb(3):f}"


def _quantity(value: Any, uncertainty: Any = None) -> Row | None:
    return None if value is None else {"value": value, "uncertainty": uncertainty}


def _status(row: Row) -> str | None:
    return "rejected" if row.get("priority") == Priority.REJECTED else None


def add_waveform_id(parent: Any, row: Row) -> None:
    codes = {name: _short(row, name) for name in ("network", "station", "location", "channel")}
    codes |= {name: codes[name] or "" for name in ("network", "station")}
    add(parent, "waveformID", **{f"{k}Code": code for k, code in codes.items() if code is not None})


def add_origin(event: Any, public_id: str, row: Row, note: Row | None = None) -> Any:
    content = {
        "time": _quantity(row["time"], row.get("time_error_s")),
        "latitude": _quantity(row["latitude"]),
        "longitude": _quantity(row["longitude"]),
        "depth": _quantity(_metres(row["depth_km"]), _metres(row.get("depth_error_km"))),
        "type": {"hypocentre": "hypocenter", "centroid": "centroid"}.get(row["origin_type"]),
        "quality": {
            "usedPhaseCount": row.get("n_picks"),
            "standardError": row.get("rms_s"),
            "azimuthalGap": row.get("gap_deg"),
        },
        "originUncertainty": {"horizontalUncertainty": _metres(row.get("horizontal_error_km"))},
        "evaluationStatus": _status(row),
        "creationInfo": {
            "agencyID": _short(row, "agency"),
            "creationTime": row.get("creation_time"),
        },
    }
    written = (
        *("time", "latitude", "longitude", "depth_km", "time_error_s", "depth_error_km"),
        *("origin_type", "n_picks", "rms_s", "gap_deg", "horizontal_error_km"),
        *("agency", "creation_time"),
    )
    element = add(event, "origin", content, publicID=public_id)
    add_note(element, note or other_columns("origins", row, written))
    return element


def add_magnitude(event: Any, public_id: str, row: Row, origin_id: str | None) -> Any:
    content = {
        "mag": _quantity(row["magnitude"], row.get("uncertainty")),
        "type": _short(row, "magnitude_type"),
        "originID": origin_id,
        "stationCount": row.get("n_stations"),
        "evaluationStatus": _status(row),
        "creationInfo": {"agencyID": _short(row, "agency")},
    }
    written = ("magnitude", "uncertainty", "magnitude_type", "n_stations", "agency")
    element = add(event, "magnitude", content, publicID=public_id)
    add_note(element, other_columns("magnitudes", {"agency": None} | row, written))
    return element


def add_pick(event: Any, public_id: str, row: Row, is_outranked: bool) -> None:
    content = {
        "time": _quantity(row["time"], row["uncertainty_s"]),
        "phaseHint": _short(row, "phase"),
        "polarity": {1: "positive", -1: "negative"}.get(row["polarity"]),
        "evaluationStatus": _status(row),
    }
    element = add(event, "pick", content, publicID=public_id)
    add_waveform_id(element, row)
    written = (
        *("pick_id", "network", "station", "location", "channel", "reported_station"),
        *("phase", "wave", "time", "uncertainty_s", "polarity"),
    )
    rank = {"priority": int(Priority.ALTERNATIVE)} if is_outranked and not _status(row) else {}
    add_note(element, other_columns("picks", row, written) | rank)


def add_mechanism(event: Any, public_id: str, row: Row, links: Row, method_id: str | None) -> None:
    """`links` holds the tensor's derivedOriginID and momentMagnitudeID."""
    planes = {
        f"nodalPlane{plane}": {angle: _quantity(row[f"{angle}{plane}"]) for angle in _ANGLES}
        for plane in (1, 2)
        if all(row[f"{angle}{plane}"] is not None for angle in _ANGLES)
    }
    status = "rejected" if str(row["solution"]).startswith("rejected") else None
    element = add(
        event,
        "focalMechanism",
        {"methodID": method_id, "evaluationStatus": status},
        publicID=public_id,
    )
    chosen = {"preferredPlane": str(row["preferred_plane"])} if row["preferred_plane"] else {}
    add(element, "nodalPlanes", planes, **chosen)
    has_elements = all(row[name] is not None for name in ELEMENTS)
    share = row["variance_reduction"]
    solution = links | {
        "scalarMoment": _quantity(row["m0_nm"]),
        "tensor": {name[:3].title(): _quantity(row[name]) for name in ELEMENTS if has_elements},
        "varianceReduction": share and 100 * share,
        "doubleCouple": row["dc_percent"] and row["dc_percent"] / 100,
    }
    if is_tensor := bool(links.get("derivedOriginID")):  # which the schema requires of one
        add(element, "momentTensor", solution, publicID=f"{public_id}/tensor")
    written = [f"{angle}{name[-1]}" for name in planes for angle in _ANGLES]
    add_note(
        element,
        other_columns(
            "moment_tensors", row, (*written, *(ELEMENTS if has_elements and is_tensor else ()))
        ),
    )
