"""Channel epochs joined to those that the catalogue holds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from operator import itemgetter

import numpy as np

from quakeledger.access.epochs import response_of
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.response import describe_conflict, gain_conflict, stated_response
from quakeledger.ingest.stations.rows import (
    CODES,
    RESPONSE_COLUMNS,
    channel_id,
    doubted,
    identified,
)
from quakeledger.matching.repeats import repeat_row
from quakeledger.presentation.wording import listed
from quakeledger.schema.recordings import Response, Unusable, ground_motion
from quakeledger.schema.rows import Row, grouped
from quakeledger.schema.tables.decisions import INHERITED

# evalresp warns at the same mismatch.
SENSITIVITY_TOLERANCE = 0.05
# Columns that stand or fall together, after the one that says whether a row states them.
_POSITION = ("latitude", "longitude", "elevation_m", "depth_m", "ground_elevation_m")
_RESPONSE = ("response_id", "repair", *RESPONSE_COLUMNS)
_GROUPS = (_POSITION, ("dip_deg", "azimuth_deg"), ("sampling_rate_hz",), ("sensor",))


def metadata_rows(
    snapshot: Snapshot, epochs: Sequence[Row], stages: Iterable[Row]
) -> tuple[dict[str, list[Row]], list[str]]:
    """The rows of `stations` and `responses` that are new, and warnings about them."""
    if not epochs:
        return {}, []
    stored = {_key(row): row for row in snapshot.read("stations").to_pylist()}
    kinds = snapshot.query("SELECT response_id, kind FROM responses WHERE stage = 1").to_pylist()
    chains: dict[str, dict[int, Row]] = defaultdict(dict)
    for stage in stages:
        chains[stage["response_id"]][stage["stage"]] = stage
    firsts = kinds + [chain[1] for chain in chains.values()]
    flat = {row["response_id"] for row in firsts if row["kind"] == "sensitivity"}

    current, superseded, repeats = dict(stored), [], []
    for epoch in _with_conflicts(epochs, chains):
        if older := current.get(_key(epoch)):
            stated, epoch = epoch, _filled_from(older, epoch, flat)
            if epoch["epoch_id"] != stated["epoch_id"] and "run_id" in older:
                repeats.append({"table_name": INHERITED, "item_id": older["epoch_id"]})
            elif epoch["epoch_id"] == older["epoch_id"] and "run_id" in older:
                repeats.append(repeat_row("stations", older))
            if older["response_id"] not in (epoch["response_id"], None, *flat):
                superseded.append(epoch)
        if older is None or older["epoch_id"] != epoch["epoch_id"]:
            current[_key(epoch)] = epoch
    added = [row for key, row in current.items() if row is not stored.get(key)]
    fresh = {row["response_id"] for row in added} & chains.keys() - {
        r["response_id"] for r in kinds
    }
    responses = [stage for name in sorted(fresh) for stage in chains[name].values()]
    warnings = _warnings(added, {name: chains[name] for name in fresh})
    if superseded:
        warnings.append(
            f"The response read last replaces another for the same epoch of {examples(superseded)}."
            " `quakeledger verify` lists results that used an earlier one."
        )
    repeats += [repeat_row("responses", row) for row in kinds if row["response_id"] in chains]
    return {"stations": added, "responses": responses, "repeats": repeats}, warnings


def _key(epoch: Row) -> tuple[object, ...]:
    header = epoch["epoch_id"] if epoch["from_header"] else None
    return (*(epoch[code] for code in CODES), epoch["start_time"], header)


def _filled_from(older: Row, newer: Row, flat: set[str]) -> Row:
    """A newer row keeps what it leaves unsaid: RESP has no coordinates, a list no response."""
    groups: list[tuple[str, ...]] = [group for group in _GROUPS if newer[group[0]] is None]
    is_cruder = newer["response_id"] in flat and older["response_id"] not in (None, *flat)
    if newer["response_id"] is None or is_cruder:
        groups.append(_RESPONSE)
    kept = {name: older[name] for group in groups for name in group if older[group[0]] is not None}
    return identified(newer | kept)


def examples(rows: Iterable[Row]) -> str:
    return listed(list(dict.fromkeys(map(channel_id, rows))))


def _with_conflicts(epochs: Sequence[Row], chains: dict[str, dict[int, Row]]) -> Iterator[Row]:
    """Each with the doubts that its gain, and the other epochs of its file, cast on it."""
    factors: dict[str | None, float] = {None: 1.0}
    rivals = grouped(epochs, itemgetter("sha256", *CODES))
    for epoch in epochs:
        if (name := epoch["response_id"]) not in factors:
            factors[name] = gain_conflict(response_of(epoch, chains[name].values()))
        doubts = [describe_conflict(factors[name])] * (
            abs(factors[name] - 1) > SENSITIVITY_TOLERANCE
        )
        for other in rivals[itemgetter("sha256", *CODES)(epoch)] if epoch["sensitivity"] else ():
            factor = (other["sensitivity"] or epoch["sensitivity"]) / epoch["sensitivity"]
            if abs(factor - 1) > SENSITIVITY_TOLERANCE and _both_state_an_overlap(epoch, other):
                doubts.append(f"an epoch that overlaps it has {factor:.3g} times its gain")
        yield identified(epoch | doubted(epoch, "; ".join(doubts))) if doubts else epoch


def _both_state_an_overlap(one: Row, other: Row) -> bool:
    """An epoch that was left open is simply followed by the next."""
    first, second = sorted((one, other), key=lambda row: str(row["start_time"]))
    if first["start_time"] == second["start_time"]:
        return True
    return bool(first["end_time"] and second["start_time"]) and (
        first["end_time"] - second["start_time"] > timedelta(days=1)
    )


def _warnings(epochs: Iterable[Row], new_chains: dict[str, dict[int, Row]]) -> list[str]:
    flaws: dict[str, str | None] = {}
    by_text = defaultdict(list)
    for epoch in epochs:
        if (name := epoch["response_id"]) in new_chains and name not in flaws:
            flaws[name] = _flaw(response_of(epoch, new_chains[name].values()))
        for text in filter(
            None, (name in flaws and epoch["repair"], flaws.get(name), epoch["doubt"])
        ):
            by_text[text].append(epoch)
    return [f"{examples(rows)}: {text}." for text, rows in by_text.items()]


def _flaw(response: Response) -> str | None:
    if (motion := ground_motion(response.input_units)) is None:
        return None
    try:
        stated_response(response, np.array([response.sensitivity_frequency_hz or 1.0]))
    except Unusable as problem:
        return problem.reason
    if response.stages[0].kind == "sensitivity" and motion[1] < 2:
        return (
            "the metadata gives only a sensitivity, which is taken as flat and is wrong outside "
            "the sensor's passband; ingest full responses if you have them"
        )
    return None
