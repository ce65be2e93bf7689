"""An event as QuakeML models it, and how that becomes a report."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from quakeledger.schema.reported import Priority, ReportedEvent
from quakeledger.schema.rows import EventRows, MagnitudeRow, OriginRow, PickRow, Row
from quakeledger.schema.tables.tensors import ELEMENTS

Arrival = tuple[str | None, float | None]  # phase and weight

_ID_IN_QUERY = re.compile(r"(?i)[?&;](?:eventid|evid)=([^&;]+)")
_LAST_SEGMENT = re.compile(r"([^/#=]+?)(?:\.quakeml|\.xml)?(?:[/#]event)?/?$")
Ranked = TypeVar("Ranked", bound=Mapping[str, object])
_CENTROID = ("time", "latitude", "longitude", "depth_km")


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

    def report(self) -> ReportedEvent:
        origins = self._preferred_first(self.origins)
        for name, origin in origins.items():
            origin["origin_id"] = name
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
        reported_id, id_source = split_public_id(self.public_id)
        return ReportedEvent(reported_id, rows, id_source=id_source)

    def _preferred_first(self, rows: dict[str, Ranked]) -> dict[str, Ranked]:
        def rank(name: str) -> tuple[bool, bool]:
            return name not in self.preferred, rows[name].get("priority") == Priority.REJECTED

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
        if all(mechanism.get(name) is not None for name in ELEMENTS):
            # Catalogues define these in several ways; ours follow from the elements.
            mechanism.update(m0_nm=None, dc_percent=None)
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
