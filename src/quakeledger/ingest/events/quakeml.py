"""QuakeML, read straight from the XML: ObsPy's objects cost over ten times as much.

A test holds the result equal to ObsPy's, and benchmarks/quakeml.py times both.
"""

import re
from collections.abc import Iterator
from copy import deepcopy
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, cast

from quakeledger.ingest.events.bulletin import Bulletin, standard_error
from quakeledger.ingest.events.quakeml_notes import read_note, typed_row
from quakeledger.ingest.events.records import POLARITIES, count, instant, number, read_records
from quakeledger.ingest.reader import Format, InputFile, Reading
from quakeledger.schema.reported import Priority, ReportedEvent
from quakeledger.schema.rows import MagnitudeRow, OriginRow, PickRow, Row
from quakeledger.schema.tables.tensors import ELEMENTS

_NOTED_TABLES = ("origins", "source_parameters", "fits", "station_magnitudes")
_OVERFLOWING = re.compile(r"(\d{4})-(\d\d)-(\d\d)T(\d\d):(\d\d):([06]0[.\d]*)Z?")
_ORIGIN_TYPES = {"hypocenter": "hypocentre", "centroid": "centroid"}


class _Names(dict[Any, str | None]):
    """The plain name of each tag in one namespace, and None for any other."""

    def __init__(self, namespace: str) -> None:
        self._namespace = namespace

    def __missing__(self, tag: Any) -> str | None:
        is_ours = isinstance(tag, str) and tag.startswith(self._namespace)
        return self.setdefault(tag, tag.removeprefix(self._namespace) if is_ours else None)


class _Node:
    """An element whose children in QuakeML's namespace are found by their plain names."""

    __slots__ = ("_children", "_names", "element")

    def __init__(self, element: Any, names: "_Names") -> None:
        self.element, self._names = element, names
        self._children: dict[str | None, Any] = {}
        for child in () if element is None else element[:]:
            self._children[names[child.tag]] = child

    def __getitem__(self, name: str) -> "_Node":
        return _Node(self._children.get(name), self._names)

    def all(self, name: str) -> Iterator["_Node"]:
        if name in self._children:
            for child in self.element.iterchildren(self._children[name].tag):
                yield _Node(child, self._names)

    def named(self, name: str) -> Iterator[tuple[str, "_Node"]]:
        """Children with their public IDs, made distinct where a file repeats or omits them."""
        seen = set()
        for position, child in enumerate(self.all(name)):
            public_id = child.element.get("publicID", "").strip()
            yield f"{name} {position}" if not public_id or public_id in seen else public_id, child
            seen.add(public_id)

    def text(self, name: str) -> str | None:
        child = self._children.get(name)
        return None if child is None else (child.text or "").strip() or None

    def attributes(self, name: str) -> Any:
        child = self._children.get(name)
        return {} if child is None else child.attrib

    def number(self, name: str) -> float | None:
        return number(self._children[name].text) if name in self._children else None

    def value(self, name: str) -> float | None:
        return self[name].number("value")

    def km(self, name: str) -> float | None:
        """From metres, by moving the decimal point, which adds no rounding."""
        metres = self.number(name)
        return metres and float(Decimal(repr(metres)).scaleb(-3))

    def error(self, size: float | None, axes: int = 1) -> float | None:
        return size and standard_error(size, self.number("confidenceLevel"), axes)

    def time(self, name: str) -> datetime | None:
        return _time(text) if (text := self.text(name)) else None

    @property
    def agency(self) -> str | None:
        made = self["creationInfo"]
        return made.text("agencyID") or made.text("author")

    @property
    def priority(self) -> Priority | None:
        return Priority.REJECTED if self.text("evaluationStatus") == "rejected" else None

    @property
    def comments(self) -> list[str]:
        return [comment.text("text") or "" for comment in self.all("comment")]

    @property
    def note(self) -> Row:
        if "comment" not in self._children:
            return {}
        return next(filter(None, map(read_note, self.comments)), {})

    def noted(self, table: str) -> Any:
        return typed_row(table, note) if (note := self.note) else {}


def _time(text: str) -> datetime:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        if not (match := _OVERFLOWING.fullmatch(text)):
            raise ValueError(f"'{text[:40]}' is not a time such as 2020-03-01T12:00:00Z") from None
        year, month, day, hour, minute = map(int, match.groups()[:5])
        return instant(year, month, day, hour, minute, float(match[6]))
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _origin(node: _Node) -> OriginRow:
    time, depth, quality = node["time"], node["depth"], node["quality"]
    ellipse = node["originUncertainty"]
    return {
        "time": time.time("value"),
        "latitude": node.value("latitude"),
        "longitude": node.value("longitude"),
        "depth_km": depth.km("value"),
        "agency": node.agency,
        "creation_time": node["creationInfo"].time("creationTime"),
        "origin_type": _ORIGIN_TYPES.get(node.text("type") or ""),
        "priority": node.priority,
        "rms_s": quality.number("standardError"),
        "gap_deg": quality.number("azimuthalGap"),
        "time_error_s": time.error(time.number("uncertainty")),
        "horizontal_error_km": ellipse.error(
            ellipse.km("horizontalUncertainty") or ellipse.km("maxHorizontalUncertainty"), axes=2
        ),
        "depth_error_km": depth.error(depth.km("uncertainty")),
        "n_picks": count(quality.number("usedPhaseCount")),
        **node.noted("origins"),
    }


def _magnitude(node: _Node) -> MagnitudeRow:
    size = node["mag"]
    return {
        "magnitude": size.number("value"),
        "magnitude_type": node.text("type"),
        "uncertainty": size.error(size.number("uncertainty")),
        "n_stations": count(node.number("stationCount")),
        "agency": node.agency,
        "origin_id": node.text("originID"),
        "priority": node.priority,
        **node.noted("magnitudes"),
    }


def _pick(node: _Node) -> PickRow:
    time, codes = node["time"], node.attributes("waveformID")
    uncertainty_s = time.number("uncertainty")
    if uncertainty_s is None:
        before, after = time.number("lowerUncertainty"), time.number("upperUncertainty")
        uncertainty_s = None if before is None or after is None else (before + after) / 2
    return {
        "network": codes.get("networkCode") or None,
        "station": codes.get("stationCode"),
        "location": codes.get("locationCode"),
        "channel": codes.get("channelCode") or None,
        "phase": node.text("phaseHint"),
        "time": cast(datetime, time.time("value")),
        "uncertainty_s": time.error(uncertainty_s),
        "polarity": POLARITIES.get(node.text("polarity") or ""),
        "priority": node.priority,
        **node.noted("picks"),
    }


def _mechanisms(event: _Node) -> Iterator[tuple[str, _Node, _Node]]:
    """A name, a mechanism and one of its tensors, which may be empty."""
    for name, node in event.named("focalMechanism"):
        for place, solution in enumerate([*node.all("momentTensor")] or [node["momentTensor"]]):
            yield f"{name} {place}" if place else name, node, solution


def _mechanism(node: _Node, solution: _Node) -> Row:
    planes = node["nodalPlanes"]
    tensor, double_couple = solution["tensor"], solution.number("doubleCouple")
    return {
        **{name: tensor.value(name[:3].title()) for name in ELEMENTS},
        **{
            f"{angle}{plane}": planes[f"nodalPlane{plane}"].value(angle)
            for plane in (1, 2)
            for angle in ("strike", "dip", "rake")
        },
        "m0_nm": solution.value("scalarMoment"),
        "dc_percent": double_couple and 100 * double_couple,
        "variance_reduction": solution.number("varianceReduction"),
        "origin_id": solution.text("derivedOriginID"),
        "priority": node.priority,
        "preferred_plane": {"1": 1, "2": 2}.get(
            node.attributes("nodalPlanes").get("preferredPlane")
        ),
    }


def _bulletin(event: _Node) -> Bulletin:
    bulletin = Bulletin(
        event.element.get("publicID"),
        magnitudes={name: _magnitude(node) for name, node in event.named("magnitude")},
        picks={name: _pick(node) for name, node in event.named("pick")},
        mechanisms={name: _mechanism(*nodes) for name, *nodes in _mechanisms(event)},
        event_type="not reported" if event.text("type") == "null" else event.text("type"),
        preferred={
            event.text(f"preferred{kind}ID") for kind in ("Origin", "Magnitude", "FocalMechanism")
        },
    )
    for name, node in event.named("origin"):
        if node.note.get("centroid_of"):  # its mechanism's own note holds these values
            continue
        bulletin.origins[name] = _origin(node)
        bulletin.arrivals[name] = {
            arrival.text("pickID") or "": (arrival.text("phase"), arrival.number("timeWeight"))
            for arrival in node.all("arrival")
        }
    return bulletin


def _report(element: Any) -> ReportedEvent:
    event = _Node(element, _Names(element.tag.removesuffix("event")))
    bulletin = _bulletin(event)
    report = bulletin.report()
    for name, node in event.named("focalMechanism"):
        bulletin.mechanisms[name].update(node.noted("moment_tensors"))
    for note in map(read_note, event.comments):
        _add_noted_rows(report, note)
    for node in event.all("stationMagnitude"):
        _add_noted_rows(report, node.note)
    if any(text.lower().startswith("simulated") for text in event.comments):
        report.rows["origins"] = [o | {"simulated": True} for o in report.rows["origins"] or [{}]]
    return report


def _add_noted_rows(report: ReportedEvent, note: Row) -> None:
    if "event_id" in note:
        report.reported_id = str(note["event_id"])
    for table in _NOTED_TABLES:
        if table in note:
            report.tables.setdefault(table, []).append(typed_row(table, note[table]))


def _gather_references(parameters: Any) -> None:
    """In QuakeML-RT, origins and the rest stand beside the events that refer to them."""
    beside = {child.get("publicID"): child for child in parameters if not _is_event(child)}
    for event in filter(_is_event, parameters if any(beside) else ()):
        for parts in (
            "{*}originReference",
            "{*}magnitudeReference",
            "{*}focalMechanismReference",
            "{*}origin/{*}arrival/{*}pickID",
        ):
            names = dict.fromkeys((link.text or "").strip() for link in event.findall(parts))
            event.extend(deepcopy(beside[name]) for name in names if name in beside)


def _is_event(element: Any) -> bool:
    return str(element.tag).rpartition("}")[2] == "event"


def read(source: InputFile) -> Reading:
    from quakeledger.ingest.safe_xml import parse_xml

    root = parse_xml(source)
    for parameters in root.iterfind("{*}eventParameters"):
        _gather_references(parameters)
    events = root.iterfind("{*}eventParameters/{*}event")
    return read_records(source, ((event.sourceline, event) for event in events), _report)


FORMAT = Format("quakeml", "events", lambda source: source.xml_root == "quakeml", read)
