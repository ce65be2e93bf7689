"""Picks follow the aliases of the waveforms that they were made on, whichever came first."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.ingest.aliases import ANY, Aliases, Codes, split
from quakeledger.ingest.stations.rows import CODES, channel_id
from quakeledger.schema.rows import Row

_TRUE_ID = "concat_ws('.', network, station, location, channel)"
_PAIRS = f"SELECT DISTINCT recorded_id, {_TRUE_ID} AS true_id FROM"


def aliased_picks(
    snapshot: Snapshot,
    picks: list[Row],
    waveforms: pa.Table | None,
    aliases: Aliases,
    label: str | None,
) -> tuple[list[Row], list[str]]:
    """The new picks under true codes, then the stored ones that `aliases` rename; and warnings."""
    if not picks and not aliases.rules:
        return [], []
    renamer = _Renamer(aliases, _id_pairs(snapshot, waveforms))
    renamed = [renamer.rename(pick) for pick in picks] if renamer.stations else picks
    if aliases.rules and label is None:
        new = {(pick["event_id"], pick["pick_id"]) for pick in picks}
        for pick in _stored_picks(snapshot, renamer.stations):
            again = renamer.rename(pick)
            if (
                channel_id(again) != channel_id(pick)
                and (pick["event_id"], pick["pick_id"]) not in new
            ):
                renamed.append(again)
    if not renamer.ambiguous:
        return renamed, []
    return renamed, [
        f"Picks at {', '.join(sorted(renamer.ambiguous))} keep their station code, because the "
        "traces recorded under it belong to more than one station."
    ]


def _id_pairs(snapshot: Snapshot, new: pa.Table | None) -> list[Row]:
    if new is None:
        return snapshot.query(f"{_PAIRS} waveforms ORDER BY ALL").to_pylist()
    return snapshot.query(
        f"{_PAIRS} waveforms ANTI JOIN new USING (sha256) UNION {_PAIRS} new ORDER BY ALL", new=new
    ).to_pylist()


def _stored_picks(snapshot: Snapshot, stations: Iterable[str]) -> list[Row]:
    return snapshot.query(
        "FROM picks WHERE label IS NULL AND (reported_station IS NOT NULL "
        "OR list_contains(?, upper(station)) OR list_contains(?, '*')) ORDER BY event_id, pick_id",
        [sorted(stations) or [""]] * 2,
    ).to_pylist()


class _Renamer:
    """A pick often names only a station, which is renamed if all of its traces agree on how."""

    def __init__(self, aliases: Aliases, pairs: Sequence[Row]) -> None:
        self.ambiguous: set[str] = set()
        true_ids = dict(aliases.rules)
        for pair in pairs:
            recorded = pair["recorded_id"]
            if aliases.rule_for(recorded):
                true_ids[recorded] = aliases.true_id(recorded)
            elif true_ids.get(recorded, recorded) == recorded:
                true_ids[recorded] = pair["true_id"]
        self._by_station: dict[str, dict[Codes, Codes]] = defaultdict(dict)
        self.stations: set[str] = set()
        for recorded, true in true_ids.items():
            codes = split(recorded.upper())
            self._by_station[codes[1]][codes] = split(true)
            if recorded != true:
                self.stations.add(codes[1])

    def rename(self, pick: Row) -> Row:
        """A pick that was renamed before starts again from the station that it reported."""
        if pick.get("reported_station"):
            pick = pick | {"network": None, "station": pick["reported_station"]}
        elif self.stations.isdisjoint([ANY, " ".join((pick["station"] or "").upper().split())]):
            return pick
        true = self._true_codes(split(channel_id(pick).upper()))
        changes = {name: code for name, code in zip(CODES, true, strict=False) if code != ANY}
        if all(pick.get(name) == code for name, code in changes.items()):
            return pick
        return pick | changes | {"reported_station": pick["station"]}

    def _true_codes(self, reported: Codes) -> Codes:
        known = self._by_station.get(reported[1]) or self._by_station.get(ANY, {})
        if reported in known:
            return known[reported]
        targets = {
            true[:2]
            for recorded, true in known.items()
            if not reported[0] or reported[0] in (recorded[0], true[0]) or recorded[0] in ("", ANY)
        }
        names = {reported[1] if station == ANY else station for _, station in targets}
        if len(names) != 1:
            self.ambiguous.update([reported[1]] if names else [])
            return ()
        networks = {network for network, _ in targets} - {"", ANY}
        return networks.pop() if len(networks) == 1 else ANY, names.pop()
