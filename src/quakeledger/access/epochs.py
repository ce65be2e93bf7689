"""What the station metadata says of a channel at a time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cached_property
from operator import itemgetter

from quakeledger.catalog.snapshot import Snapshot
from quakeledger.compute.response import WORST_CONFLICT, describe_conflict, gain_conflict
from quakeledger.ingest.stations.rows import CODES
from quakeledger.schema.recordings import Epoch, Response, Stage, sensor_elevation_m
from quakeledger.schema.rows import Row, grouped

# Azimuth and dip that a channel's last letter promises, where nothing says otherwise.
_NOMINAL = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}
_BEST_FIRST = """
    SELECT * EXCLUDE (start_time, end_time), coalesce(epoch(start_time), '-inf') AS start,
           coalesce(epoch(end_time), 'inf') AS stop
    FROM stations ORDER BY from_header, revision DESC, start DESC, epoch_id
"""


class Epochs:
    """Position, orientation and response each come from the newest row that states them."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._rows = snapshot.query(_BEST_FIRST).to_pylist()
        self._by_station: dict[tuple[str, str], list[Row]] = defaultdict(list)
        for row in self._rows:
            self._by_station[row["network"], row["station"]].append(row)
        self._last: dict[tuple[str | None, ...], tuple[float, float, Epoch]] = {}
        self._responses: dict[str, Response] = {}
        self._factors: dict[str, float] = {}

    @property
    def has_responses(self) -> bool:
        return any(row["response_id"] for row in self._rows)

    def responding(self, station: str) -> set[tuple[str, ...]]:
        """The four codes of each channel with a response at any time, in any network."""
        rows = (row for key, rows in self._by_station.items() if key[1] == station for row in rows)
        return {tuple(row[code] for code in CODES) for row in rows if row["response_id"]}

    def at(self, channel: Sequence[str], time: float, header_epoch_id: str | None = None) -> Epoch:
        """`channel` is its four codes. Of the rows from headers, only the one named is used."""
        return self.around(channel, time, header_epoch_id)[2]

    def around(
        self, channel: Sequence[str], time: float, header_epoch_id: str | None
    ) -> tuple[float, float, Epoch]:
        """Since when and until when nothing about the station changes, and what `at` gives."""
        key = (*channel, header_epoch_id)
        if (last := self._last.get(key)) and last[0] <= time < last[1]:
            return last
        # A list of coordinates or a pole-zero file may name no network.
        rows = [
            row
            for network in dict.fromkeys([channel[0], ""])
            for row in self._by_station.get((network, channel[1]), ())
            if not row["from_header"] or row["epoch_id"] == header_epoch_id
        ]
        changes = [row[edge] for row in rows for edge in ("start", "stop")]
        since = max((edge for edge in changes if edge <= time), default=-math.inf)
        until = min((edge for edge in changes if edge > time), default=math.inf)
        in_force = [row for row in rows if row["start"] <= time < row["stop"]]
        self._last[key] = since, until, self._combine(in_force, channel[2], channel[3])
        return self._last[key]

    def _combine(self, station: list[Row], location: str, code: str) -> Epoch:
        own = [
            row
            for row in station
            if row["location"] in (location, "*") and fnmatchcase(code, row["channel"] or "")
        ]
        # Within one ingest, a row that names the channel outranks a pattern that fits it.
        named = {row["revision"] for row in own if row["channel"] == code and row["response_id"]}
        own.sort(key=lambda row: "[" in row["channel"] and row["revision"] in named)
        neighbours = sorted(
            station,
            key=lambda row: (row["from_header"], row not in own, row["location"] != location),
        )
        site = _first_with("latitude", neighbours)
        aim = _first_with("dip_deg", own)
        gain = _first_with("response_id", sorted(own, key=self._weakness))
        azimuth_deg, dip_deg = _NOMINAL.get(code[-1:], (None, None))
        if aim.get("azimuth_deg") is not None:
            azimuth_deg = aim["azimuth_deg"]
        return Epoch(
            site.get("latitude"),
            site.get("longitude"),
            sensor_elevation_m(site),
            azimuth_deg,
            aim.get("dip_deg", dip_deg),
            self._response(gain) if gain else None,
            tuple(sorted({row["epoch_id"] for row in (site, aim, gain) if row})),
            gain.get("sampling_rate_hz"),
            self._conflict(gain) if gain else None,
        )

    def _weakness(self, row: Row) -> tuple[bool, bool]:
        """A full response comes before a bare gain, unless it contradicts itself."""
        if not row["response_id"]:
            return True, True
        return bool(self._conflict(row)), self._response(row).stages[0].kind == "sensitivity"

    def _conflict(self, row: Row) -> str | None:
        if (name := row["response_id"]) not in self._factors:
            self._factors[name] = gain_conflict(self._response(row))
        factor = self._factors[name]
        return None if 1 / WORST_CONFLICT < factor < WORST_CONFLICT else describe_conflict(factor)

    def _response(self, row: Row) -> Response:
        name = row["response_id"]
        if name not in self._responses:
            self._responses[name] = response_of(row, self._stages[name])
        return self._responses[name]

    @cached_property
    def _stages(self) -> dict[str, list[Row]]:
        rows = self._snapshot.query("FROM responses_history").to_pylist()
        stages = {(row["stage"], row["response_id"]): row for row in rows}
        return grouped(map(stages.__getitem__, sorted(stages)), itemgetter("response_id"))

    def run_ids(self, epoch_ids: Iterable[str]) -> set[str]:
        wanted = set(epoch_ids)
        return {row["run_id"] for row in self._rows if row["epoch_id"] in wanted}


def response_of(epoch: Row, stages: Iterable[Row]) -> Response:
    """From a row of `stations` and its rows of `responses`, in order."""
    return Response(
        epoch["response_id"],
        epoch["input_units"],
        tuple(Stage._make(stage.get(name) for name in Stage._fields) for stage in stages),
        epoch["sensitivity"],
        epoch["sensitivity_frequency_hz"],
    )


def _first_with(column: str, rows: Iterable[Row]) -> Row:
    return next((row for row in rows if row[column] is not None), {})
