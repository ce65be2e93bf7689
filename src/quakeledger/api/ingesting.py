"""Bringing files into the catalogue."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from quakeledger.api.base import CatalogBase
from quakeledger.catalog import connections
from quakeledger.presentation.result import Result
from quakeledger.schema.errors import InputError

PathLike = str | os.PathLike[str]


class Ingesting(CatalogBase):
    def ingest(
        self,
        *paths: Any,
        aliases: PathLike | None = None,
        units: str | None = None,
        sensitivity: float | str | None = None,
        markers: str | Mapping[str, str] = "",
        copy: bool = False,
        label: str | None = None,
        wave: str | None = None,
        columns: Sequence[str] | Mapping[str, str] = (),
        spec: str | Path | None = None,
        write_spec: PathLike | None = None,
        table: int | Sequence[int] = (),
        list_tables: bool = False,
        split_by: str | None = None,
        dry_run: bool = False,
        jobs: int | None = None,
    ) -> Result:
        """Ingest files, folders and archives in any mix; or, with `label`, a published table.

        An ObsPy Stream, Inventory or Catalog, or a pandas, Polars or Arrow table, can stand for a
        file. It is saved in the catalogue's `downloads` folder first.

        `aliases`, `units`, `sensitivity`, `markers` and `copy` are for waveforms. `wave`,
        `columns`, `spec` and `write_spec` are for tables. `list_tables` lists a document's tables,
        `table` chooses among them, and `split_by` names the column of a compilation's studies.
        For all but tables, the result has a row per file.
        """
        connections.expect()
        from quakeledger.ingest.objects import as_paths
        from quakeledger.runs.ingest import ingest

        # A dry run's files go when this does, at the return.
        scratch = TemporaryDirectory() if dry_run or list_tables else None
        files = as_paths(paths, Path(scratch.name) if scratch else self.path / "downloads")
        if not files and spec is None:
            raise InputError("Name the files, folders or archives to ingest.")
        if list_tables:
            from quakeledger.runs.table.contents import list_tables as contents

            return contents(files)
        numbers = [table] if isinstance(table, int) else list(table)
        is_table = bool(columns or spec or write_spec or numbers or split_by) or (
            (label is not None or dry_run) and all(_is_table(file, label) for file in files)
        )
        if not is_table:
            result = ingest(
                self._store,
                files,
                self._execution(jobs),
                aliases=None if aliases is None else Path(aliases),
                units=units,
                sensitivity=sensitivity,
                markers=markers,
                copy=copy,
                label=label,
                dry_run=dry_run,
            )
            unused = ["--wave was not used: it is for published tables."] if wave else []
            return replace(result, warnings=result.warnings + unused)
        if aliases or units or markers or sensitivity is not None:
            raise InputError(
                "--aliases, --units and --sensitivity are for waveforms. To state the unit of a "
                "table's column, give --column 'HEADER=field:unit'."
            )
        from quakeledger.runs.table.ingest import ingest_tables

        return ingest_tables(
            self._store,
            files,
            label=label,
            wave=wave,
            columns=columns,
            spec=spec,
            dry_run=dry_run,
            write_spec=None if write_spec is None else Path(write_spec),
            numbers=numbers,
            split_by=split_by,
        )


def _is_table(path: Path, label: str | None) -> bool:
    """Whether no other reader knows the file, or the only file that is packed in it."""
    from quakeledger.ingest import archives
    from quakeledger.runs.ingest import is_recognised

    if not is_recognised(path, label):
        return True
    if not (path.is_file() and archives.may_be_archive(archives.read_signature(path))):
        return False
    from quakeledger.ingest.tables.lines import MAX_TABLE_BYTES
    from quakeledger.ingest.tables.packed import members
    from quakeledger.ingest.text import read_limited

    try:
        with members(read_limited(path, MAX_TABLE_BYTES), path.name) as files:
            return len(files) == 1 and not is_recognised(files[0], label)
    except InputError:  # too large for a table, or damaged, which the other readers will say
        return False
