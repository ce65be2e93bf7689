"""What a run leaves out, as rows of `rejections`."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from quakeledger.schema.tables.ledger import REJECTIONS


class Rejected:
    """Collects one stage's rejections."""

    def __init__(self, stage: str) -> None:
        self._stage = stage
        self._rows: list[dict[str, Any]] = []

    def event(self, event_id: str, code: str, reason: str) -> None:
        self.add(event_id, code, reason, subject=event_id)

    def instrument(self, event_id: str, codes: Sequence[str], code: str, reason: str) -> None:
        """`codes` are the network, station, location, and a channel or an instrument such as HH."""
        names = dict(zip(("network", "station", "location", "channel"), codes, strict=True))
        self.add(event_id, code, reason, subject=".".join(codes), **names)

    def add(self, event_id: str, code: str, reason: str, **what: str | None) -> None:
        self._rows.append(
            {"stage": self._stage, "event_id": event_id, "code": code, "reason": reason, **what}
        )

    def table(self) -> pa.Table:
        return pa.Table.from_pylist(self._rows, REJECTIONS.own_schema)
