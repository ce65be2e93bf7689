"""Finds and reads what earlier runs, under any label, have already computed."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa

from quakeledger.catalog.snapshot import Snapshot, listing
from quakeledger.compute.spectral.groups import Groups
from quakeledger.compute.spectral.observations import FIT_INPUTS
from quakeledger.runs.spectral.stages import EVENTS_PER_FIT
from quakeledger.schema.decisions import DECIDE, RETRACT
from quakeledger.schema.rows import grouped
from quakeledger.schema.run import Run
from quakeledger.schema.tables.ledger import REJECTIONS
from quakeledger.schema.tables.spectral import SPECTRAL_KEYS
from quakeledger.workers import batches

# Events, by the revision of the run that holds their rows.
Lent = Mapping[int, Sequence[str]]

FITS_PER_READ = 20
# The tables that spectra are made from.
_OF_EVENTS = ("origins", "magnitudes", "picks")
_METADATA = {"stations", "responses"}
_RAW = {*_OF_EVENTS, *_METADATA, "waveforms"}


def unchanged_keys(snapshot: Snapshot, run: Run) -> dict[str, str]:
    """The spectra keys of a run's events that no later commit can have touched.

    It saves digesting them again. New metadata, a label of origins or a decision may touch any.
    """
    later = snapshot.runs[run.read_revision :]
    labels = {other.label for other in later} - {None}
    relabelled = any(_RAW & each.files.keys() for each in snapshot.runs if each.label in labels)
    if relabelled or any(_METADATA & r.files.keys() or r.kind in (DECIDE, RETRACT) for r in later):
        return {}

    def added(table: str) -> str:
        return f"(FROM {snapshot.history(table)} WHERE revision > {run.read_revision})"

    reported = " UNION ".join(f"SELECT event_id FROM {added(table)}" for table in _OF_EVENTS)
    keys = snapshot.query(
        f"""
        SELECT event_id, spectra_key FROM {snapshot.relation("spectral_keys", run)}
        ANTI JOIN ({reported}) USING (event_id)
        ANTI JOIN (
            SELECT min(start_time) AS first, max(end_time) AS last FROM {added("waveforms")}
            GROUP BY sha256
        ) ON first <= read_end + INTERVAL 1 SECOND AND last >= read_start - INTERVAL 1 SECOND
        WHERE n_unreadable = 0
        """
    )
    return dict(zip(*keys.to_pydict().values(), strict=True))


def lenders(snapshot: Snapshot, column: str, keys: Mapping[str, str]) -> dict[int, list[str]]:
    """The events whose key some run holds in this column, by the revision of the newest such run.

    `keys` maps event to key.
    """
    if not keys or snapshot.is_empty("spectral_keys"):
        return {}
    wanted = listing(column, keys.values())
    found = snapshot.query(
        f"SELECT event_id, max(revision) AS revision FROM {snapshot.history('spectral_keys')} "
        f"SEMI JOIN wanted USING ({column}) WHERE n_unreadable = 0 GROUP BY event_id",
        wanted=wanted,
    )
    revisions = dict(zip(*found.to_pydict().values(), strict=True))
    by_revision = grouped(
        filter(revisions.__contains__, keys), lambda event_id: revisions[event_id]
    )
    return dict(sorted(by_revision.items()))


def _read(snapshot: Snapshot, table: str, lent: Lent, columns: Sequence[str]) -> Iterator[pa.Table]:
    for revision, event_ids in lent.items():
        yield snapshot.read(
            table, snapshot.runs[revision - 1], columns=columns, event_ids=event_ids
        )


def lent_keys(snapshot: Snapshot, lent: Lent) -> Iterator[pa.Table]:
    return _read(snapshot, "spectral_keys", lent, SPECTRAL_KEYS.own_schema.names)


def lent_spectrum_rejections(snapshot: Snapshot, lent: Lent) -> Iterator[pa.Table]:
    for rows in _read(snapshot, "rejections", lent, REJECTIONS.own_schema.names):
        yield rows.filter(rows["stage"].to_numpy() == "spectrum").cast(REJECTIONS.own_schema)


class StoredSpectra:
    """Lent spectra in batches to fit. A few batches are read at a time, so memory stays flat."""

    def __init__(self, snapshot: Snapshot, lent: Lent) -> None:
        self._snapshot = snapshot
        self._reads = [
            (revision, event_ids)
            for revision, all_ids in lent.items()
            for event_ids in batches(all_ids, EVENTS_PER_FIT * FITS_PER_READ)
        ]
        self.batches = [
            (read, event_ids)
            for read, (_, all_ids) in enumerate(self._reads)
            for event_ids in batches(all_ids, EVENTS_PER_FIT)
        ]
        self._last_read = lru_cache(maxsize=1)(self._read_anew)

    def _read_anew(self, number: int) -> tuple[pa.Table, dict[str, np.ndarray]]:
        (spectra,) = _read(self._snapshot, "spectra", dict([self._reads[number]]), FIT_INPUTS)
        return spectra.combine_chunks(), _rows_by_event(spectra)

    def __getitem__(self, number: int) -> pa.Table:
        read, event_ids = self.batches[number]
        spectra, rows = self._last_read(read)
        return spectra.take(
            np.concatenate([np.empty(0, int), *(rows[e] for e in event_ids if e in rows)])
        )

    def __iter__(self) -> Iterator[pa.Table]:
        return map(self.__getitem__, range(len(self.batches)))


def _rows_by_event(table: pa.Table) -> dict[str, np.ndarray]:
    event_ids = table["event_id"].to_numpy()
    order = np.argsort(event_ids, kind="stable")
    firsts = Groups.of_sorted(event_ids[order]).first_rows
    return dict(zip(event_ids[order[firsts]], np.split(order, firsts[1:]), strict=False))
