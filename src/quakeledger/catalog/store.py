"""A catalogue to read. To add to it, open a `Draft` on it."""

from quakeledger.catalog.folder import FORMAT_VERSION, Folder
from quakeledger.catalog.snapshot import Snapshot

__all__ = ["FORMAT_VERSION", "Store"]


class Store(Folder):
    def snapshot(self, at: int | None = None, *, missing_ok: bool = False) -> Snapshot:
        return Snapshot.of(self, at, missing_ok=missing_ok)
