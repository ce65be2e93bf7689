"""An event as QuakeML models it, and how that becomes a report."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import TypeVar

from quakeledger.schema.reported import WITHDRAWN, Priority, ReportedEvent
from quakeledger.schema.rows import EventRows, MagnitudeRow, OriginRow, PickRow, Row
from quakeledger.schema.tables.tensors import ELEMENTS

Arrival = tuple[str | None, float | None]  # phase and weight

_ID_IN_QUERY = re.compile(r"(?i)[?&;](?:eventid|evid)=([^&;]+)")
_LAST_SEGMENT = re.compile(r"([^/#=]+?)(?:\.quakeml|\.xml)?(?:[/#]event)?/?$")
Ranked = TypeVar("Ranked", bound=Mapping[str, object])
# In log10 M0: 0.6 in Mw.
MOMENT_CONFLICT = 0.9
DYNE_CM = 1e-7
_CENTROID = ("time", "latitude", "longitude", "depth_km")


def standard_error(size: float | None, percent: float | None, axes: int = 1) -> float | None:
    """From a normal error's bound at a confidence level, along one axis or of an ellipse."""
    if (
        size is None
        or not percent
        or not 0 < (share := percent / 100 if percent > 1 else percent) < 1
    ):
        return size
    sigmas = (
        NormalDist().inv_cdf((1 + share) / 2) if axes == 1 else math.sqrt(-2 * math.log(1 - share))
    )
    return size if abs(sigmas - 1) < 0.02 else size / sigmas


def split_public_id(public_id: str | None) -> tuple[str | None, str | None]:
    """An event's own ID, and the part before it that says who gave it."""
    public_id = (public_id or "").strip()[:300]
    match = _ID_IN_QUERY.search(public_id) or _LAST_SEGMENT.search(public_id)
    if not match:
        return None, None
    return match[1], public_id[: match.start(1)].rstrip("/#=") or None


@dataclass
class Bulletin:
    """Rows by their public IDs. `arrivals` gives each origin's picks their phase and weight.

    A mechanism's `origin_id` names its centroid.
    """

    public_id: str | None = None
    origins: dict[str, OriginRow] = field(default_factory=dict)
    magnitudes: dict[str, MagnitudeRow] = field(default_factory=dict)
    picks: dict[str, PickRow] = field(default_factory=dict)
    mechanisms: dict[str, Row] = field(default_factory=dict)
    arrivals: dict[str, dict[str, Arrival]] = field(default_factory=dict)
    preferred: set[str | None] = field(default_factory=set)
    event_type: str | None = None

    def report(self) -> ReportedEvent:
        reported_id, id_source = split_public_id(self.public_id)
        origins = self._preferred_first(self.origins)
        if self.event_type == WITHDRAWN:
            mark: OriginRow = {"event_type": WITHDRAWN, "priority": Priority.REJECTED}
            first = next(iter(origins.values()), OriginRow())
            return ReportedEvent(reported_id, {"origins": [first | mark]}, id_source=id_source)
        for name, origin in origins.items():
            origin["origin_id"] = name
            if self.event_type:
                origin["event_type"] = self.event_type
        rows: EventRows = {
            "origins": list(origins.values()),
            "magnitudes": list(self._preferred_first(self.magnitudes).values()),
            "picks": self._associated_picks(list(origins)),
            "moment_tensors": [
                self._tensor(mechanism, next(iter(origins.values()), OriginRow()))
                for mechanism in self._preferred_first(self.mechanisms).values()
                if any(mechanism.get(name) is not None for name in ("mrr_nm", "strike1", "m0_nm"))
            ],
        }
        doubts = [found for row in rows["moment_tensors"] if (found := self._settle_moment(row))]
        return ReportedEvent(reported_id, rows, id_source=id_source, doubts=doubts)

    def _settle_moment(self, tensor: Row) -> tuple[str, str] | None:
        """The moment follows from the elements, unless the file's other sizes outvote them."""
        if any(tensor.get(name) is None for name in ELEMENTS):
            return None
        elements = [tensor[name] for name in ELEMENTS]
        norm, stated = math.hypot(*elements, *elements[3:]) / math.sqrt(2), tensor.get("m0_nm")
        tensor.update(m0_nm=None, dc_percent=None)  # catalogues define these in several ways
        by_mw = [
            10 ** (1.5 * size + 9.1)
            for row in self.magnitudes.values()
            if (size := row["magnitude"])
            and abs(size) < 10
            and (row["magnitude_type"] or "").lower().startswith("mw")
        ]
        if not (norm and (others := by_mw or ([stated] if stated and stated > 0 else []))):
            return None

        def gap(m0_nm: float) -> float:
            return min(abs(math.log10(m0_nm / other)) for other in others)

        if gap(norm) < MOMENT_CONFLICT:
            return None
        best = min((norm, norm * DYNE_CM, abs(stated or norm)), key=gap)
        reason = f"the tensor's elements give {norm:.3g} N m, but the file states {others[0]:.3g}"
        if gap(best) >= MOMENT_CONFLICT:
            return "tensor_conflict", f"{reason}; they were kept"
        tensor.update({name: tensor[name] * best / norm for name in ELEMENTS})
        return "tensor_conflict", f"{reason}; they were scaled to {best:.3g}"

    def _preferred_first(self, rows: dict[str, Ranked]) -> dict[str, Ranked]:
        def rank(name: str) -> tuple[bool, bool]:
            return rows[name].get("priority") == Priority.REJECTED, name not in self.preferred

        return {name: rows[name] for name in sorted(rows, key=rank)}

    def _associated_picks(self, origins: list[str]) -> list[PickRow]:
        """The picks that the preferred origin used outrank the others."""
        used = self.arrivals.get(origins[0], {}) if origins else {}
        arrivals: dict[str, Arrival] = {}
        for origin in reversed(origins):
            arrivals |= self.arrivals.get(origin, {})
        picks = []
        for name, pick in self.picks.items():
            if pick["time"] is None or not pick["station"]:
                continue
            phase, weight = arrivals.get(name, (None, None))
            pick["phase"] = phase or pick["phase"]
            if weight is not None:
                pick["weight"] = min(max(weight, 0.0), 1.0)
            if pick.get("priority") is None and used and name not in used:
                pick["priority"] = Priority.ALTERNATIVE
            picks.append(pick)
        return picks

    def _tensor(self, mechanism: Row, hypocentre: OriginRow) -> Row:
        if mechanism.pop("priority", None) == Priority.REJECTED:
            mechanism["solution"] = "rejected"
        share = mechanism.get("variance_reduction")
        if share is not None and abs(share) > 1:  # the standard says per cent; many write a share
            mechanism["variance_reduction"] = share / 100
        if centroid := self.origins.get(mechanism.get("origin_id") or ""):
            mechanism.update({name: centroid.get(name) for name in _CENTROID})
            start = next(
                (o for o in (hypocentre, *self.origins.values()) if o["origin_type"] != "centroid"),
                centroid,
            )
            if start is not centroid and centroid["time"] and start["time"]:
                mechanism["time_shift_s"] = (centroid["time"] - start["time"]).total_seconds()
        return mechanism
