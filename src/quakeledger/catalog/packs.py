"""A cache that joins the small files of many commits, since a query pays for each file it opens.

A pack is named by the hashes of its members and of its own content, so one that is outdated or
damaged is never read. Writers make packs; readers only use them.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from quakeledger.catalog.files import file_sha256
from quakeledger.catalog.folder import Folder
from quakeledger.catalog.views import Part
from quakeledger.schema.columns import REVISION, Table
from quakeledger.schema.run import Run, digest
from quakeledger.schema.tables import TABLES

REVISIONS_PER_PACK = 32
FEWEST_MEMBERS = 8
MOST_ROWS_OF_A_MEMBER = 500
_HASH_LENGTH = 24


class Packs:
    def __init__(self, store: Folder, runs: Sequence[Run]) -> None:
        self._store = store
        self._runs = runs
        self.folder = store.cache_folder / "packs"

    def substitute(self, table: Table, parts: list[Part]) -> list[Part]:
        """The same parts, read from packs where there are sound ones."""
        if len(parts) < REVISIONS_PER_PACK:
            return parts
        packed = {
            run.revision: path
            for name, members in self._groups(table).items()
            if (path := self._sound(name))
            for run in members
        }
        return [replace(part, pack=packed.get(part.revision)) for part in parts]

    def make_missing(self) -> None:
        """The caller holds the write lock."""
        for table in TABLES.values():
            for name, members in self._groups(table).items():
                if name not in self._present:
                    with suppress(OSError):  # without a pack, queries are only slower
                        self._make(table, name, members)

    def _groups(self, table: Table) -> dict[str, list[Run]]:
        if any(column.sql_type == "FLOAT[]" for column in table.columns):
            return {}  # hashing long series would cost more than packing saves
        complete = len(self._runs) - len(self._runs) % REVISIONS_PER_PACK
        blocks = defaultdict(list)
        for run in self._runs[:complete]:
            file = run.files.get(table.name)
            if file and file["rows"] <= MOST_ROWS_OF_A_MEMBER and file["layout"] == table.layout:
                blocks[(run.revision - 1) // REVISIONS_PER_PACK].append(run)
        return {
            f"{table.name}-{digest([run.sha256 for run in members])[:_HASH_LENGTH]}": members
            for members in blocks.values()
            if len(members) >= FEWEST_MEMBERS
        }

    @cached_property
    def _present(self) -> dict[str, Path]:
        """Each pack's file, by the name that its members give it."""
        try:
            return {path.name.rpartition("-")[0]: path for path in self.folder.iterdir()}
        except OSError:
            return {}

    def _sound(self, name: str) -> Path | None:
        with suppress(OSError, KeyError):
            path = self._present[name]
            if path.name == _file_name(name, path):
                return path
        return None

    def _make(self, table: Table, name: str, members: list[Run]) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        pieces = []
        for run in members:
            path = self._store.table_path(run, table.name)
            if file_sha256(path) != run.files[table.name]["sha256"]:
                return
            rows = pq.ParquetFile(path).read()
            pieces.append(rows.append_column(REVISION.field, pa.repeat(run.revision, len(rows))))
        self.folder.mkdir(parents=True, exist_ok=True)
        partial = self.folder / "partial"
        pq.write_table(pa.concat_tables(pieces), partial, compression="zstd")
        partial.replace(self.folder / _file_name(name, partial))


def _file_name(name: str, content: Path) -> str:
    return f"{name}-{file_sha256(content)[:_HASH_LENGTH]}.parquet"
