"""Correcting the catalogue. Each decision is a commit, with its reason and its author."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

from quakeledger.api.base import CatalogBase
from quakeledger.presentation.result import Result, Section

if TYPE_CHECKING:
    from quakeledger.runs.driver import Stored

When = str | float | datetime


class Deciding(CatalogBase):
    def retract(self, revision: int | str, *, reason: str, author: str | None = None) -> Result:
        """Take any run out of force, a decision or a retraction too.

        Like every decision, it gives a row for each label that it makes stale.
        """
        from quakeledger.runs.decisions.retraction import retract

        return self._outcome(retract(self._store, str(revision), reason, author))

    def merge(
        self, event: str, others: str | Sequence[str], *, reason: str, author: str | None = None
    ) -> Result:
        """Make `others` part of `event`. Their old IDs still find it."""
        from quakeledger.runs.decisions.events import merge

        return self._decide(merge, reason, author, event, _as_list(others))

    def split(
        self,
        event: str,
        origins: str | Sequence[str],
        *,
        reason: str,
        name: str | None = None,
        author: str | None = None,
    ) -> Result:
        """Make a new event of some origins, each named as for `prefer`."""
        from quakeledger.runs.decisions.events import split

        return self._decide(split, reason, author, event, _as_list(origins), name)

    def prefer(self, event: str, origin: str, *, reason: str, author: str | None = None) -> Result:
        """Choose an event's origin, by its label, revision, source's ID, agency or origin_id."""
        from quakeledger.runs.decisions.events import prefer

        return self._decide(prefer, reason, author, event, str(origin))

    def exclude(
        self,
        station: str,
        *,
        reason: str,
        event: str | None = None,
        start: When | None = None,
        end: When | None = None,
        pick: str | None = None,
        author: str | None = None,
    ) -> Result:
        """Leave out STA, NET.STA or NET.STA.LOC.CHA; or only its `pick`, "P" or "S"."""
        from quakeledger.runs.decisions.records import exclusion

        return self._decide(exclusion, reason, author, station, event, start, end, pick)

    def pick(
        self,
        event: str,
        station: str,
        wave: str,
        time: When,
        *,
        reason: str,
        author: str | None = None,
    ) -> Result:
        """Add or move a pick. `time` is in UTC, or in seconds after the origin."""
        from quakeledger.runs.decisions.records import pick

        return self._decide(pick, reason, author, event, station, wave, time)

    def window(
        self,
        event: str,
        station: str,
        wave: str,
        *,
        reason: str,
        start: When | None = None,
        end: When | None = None,
        fmin_hz: float | None = None,
        fmax_hz: float | None = None,
        author: str | None = None,
    ) -> Result:
        """Set one record's window or band for `spectral`. Times are as for `pick`."""
        from quakeledger.runs.decisions.records import window

        given = event, station, wave, (start, end), (fmin_hz, fmax_hz)
        return self._decide(window, reason, author, *given)

    def rename(
        self, label: str, name: str, *, reason: str = "a better name", author: str | None = None
    ) -> Result:
        """Give a label and all its versions another name."""
        from quakeledger.runs.decisions.labels import rename

        return self._decide(rename, reason, author, label, name)

    def hide(self, label: str, *, reason: str = "not needed", author: str | None = None) -> Result:
        """Take a label out of the views and the report. `retract` brings it back."""
        from quakeledger.runs.decisions.labels import hide

        return self._decide(hide, reason, author, label)

    def disk(self, *, clear_cache: bool = False) -> Result:
        """What takes the disk, in bytes."""
        from quakeledger.report.disk import disk_usage

        return disk_usage(self._store.snapshot(), clear_cache)

    def review(
        self,
        label: str | None = None,
        *,
        port: int = 0,
        read_only: bool = False,
        author: str | None = None,
        announce: Callable[[str], Any] = print,
    ) -> None:
        """Serve the catalogue to this machine's browser until interrupted.

        `announce` is given the address, which holds the token.
        """
        from quakeledger.schema.errors import import_extra

        for module in ("starlette", "uvicorn"):
            import_extra(module, "review", "`review`")
        from quakeledger.review.server import serve
        from quakeledger.review.session import Session

        serve(Session(self._store, label, read_only, author), port, announce)

    def _decide(
        self, propose: Callable[..., Iterable[Any]], reason: str, author: str | None, *given: Any
    ) -> Result:
        from quakeledger.runs.decisions import decide

        return self._outcome(decide(self._store, lambda *at: propose(*at, *given), reason, author))

    def _outcome(self, stored: "Stored") -> Result:
        import pyarrow as pa

        from quakeledger.provenance.staleness import newly_stale
        from quakeledger.provenance.verify import stale_sections

        revision, at = stored.run.revision, self._store.snapshot
        stale = newly_stale(at(revision - 1), at(revision)) if stored.new else []
        sections = stale_sections(stale) or [Section("", "No stored result is made stale.")]
        schema = pa.schema({"label": pa.string(), "events": pa.int64(), "for example": pa.string()})
        return stored.shown_as(Result(pa.Table.from_pylist(stale, schema), sections))


def _as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(map(str, names))
