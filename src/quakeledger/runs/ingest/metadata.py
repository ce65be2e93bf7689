"""Channel epochs joined to those that the catalogue holds."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from quakeledger.access.epochs import response_of
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.response import stated_response
from quakeledger.ingest.stations.rows import CODES, RESPONSE_COLUMNS, channel_id, identified
from quakeledger.presentation.wording import listed
from quakeledger.schema.recordings import Response, Unusable, ground_motion
from quakeledger.schema.rows import Row

# evalresp warns at the same mismatch.
SENSITIVITY_TOLERANCE = 0.05
# Columns that stand or fall together, after the one that says whether a row states them.
_POSITION = ("latitude", "longitude", "elevation_m", "depth_m")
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

    current, superseded = dict(stored), []
    for epoch in epochs:
        if older := current.get(_key(epoch)):
            epoch = _filled_from(older, epoch, flat)
            if older["response_id"] not in (epoch["response_id"], None, *flat):
                superseded.append(epoch)
        if older is None or older["epoch_id"] != epoch["epoch_id"]:
            current[_key(epoch)] = epoch
    added = [row for key, row in current.items() if row is not stored.get(key)]
    fresh = {row["response_id"] for row in added} & chains.keys() - {
        r["response_id"] for r in kinds
    }
    responses = [stage for name in sorted(fresh) for stage in chains[name].values()]
    warnings = _response_warnings([row for row in added if row["response_id"] in fresh], chains)
    if superseded:
        warnings.append(
            f"The response read last replaces another for the same epoch of {examples(superseded)}."
            " `quakeledger verify` lists results that used an earlier one."
        )
    return {"stations": added, "responses": responses}, warnings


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


def _response_warnings(epochs: Iterable[Row], chains: dict[str, dict[int, Row]]) -> list[str]:
    doubts: dict[str, str | None] = {}
    by_doubt = defaultdict(list)
    for epoch in epochs:
        name = epoch["response_id"]
        if name not in doubts:
            doubts[name] = _doubt(response_of(epoch, chains[name].values()))
        for doubt in filter(None, (epoch["repair"], doubts[name])):
            by_doubt[doubt].append(epoch)
    return [f"{examples(rows)}: {doubt}." for doubt, rows in by_doubt.items()]


def _doubt(response: Response) -> str | None:
    if (motion := ground_motion(response.input_units)) is None:
        return None
    frequency_hz = response.sensitivity_frequency_hz or 1.0
    try:
        gain = abs(stated_response(response, np.array([frequency_hz]))[0])
    except Unusable as problem:
        return problem.reason
    if response.stages[0].kind == "sensitivity" and motion[1] < 2:
        return (
            "the metadata gives only a sensitivity, which is taken as flat and is wrong outside "
            "the sensor's passband; ingest full responses if you have them"
        )
    stated = abs(response.sensitivity or 0)
    if (
        stated
        and response.sensitivity_frequency_hz
        and abs(gain / stated - 1) > SENSITIVITY_TOLERANCE
    ):
        return (
            f"the stated sensitivity is over {SENSITIVITY_TOLERANCE:.0%} off the product of the "
            "stages, which is what is used"
        )
    return None
