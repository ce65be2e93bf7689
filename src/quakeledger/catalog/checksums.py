"""Checks the files behind a query against their hashes.

DuckDB reads most damaged Parquet without complaint, and gives other numbers.
"""

import hashlib
import math
import os
from collections.abc import Iterable
from pathlib import Path

from quakeledger.catalog.log import RESTORE, revision_name
from quakeledger.schema.errors import StoreError
from quakeledger.schema.run import Run

# A typed query may need one column of a huge table, and must not wait for all of it to be hashed.
QUICK_BYTES_PER_TABLE = 8 * 2**20


class Checksums:
    def __init__(self, log_folder: Path) -> None:
        self.bytes_per_table: float = math.inf
        self._log_folder = log_folder
        self._sound: set[str] = set()

    def check(self, table: str, runs: Iterable[Run]) -> None:
        """Files beyond the allowance are left to `verify`."""
        allowance = self.bytes_per_table
        for run in runs:
            path = f"{self._log_folder}/{revision_name(run.revision)}/{table}.parquet"
            if path not in self._sound:
                allowance -= self._check_file(path, run.files[table]["sha256"], allowance)

    def _check_file(self, path: str, sha256: str, allowance: float) -> int:
        """Gives the number of bytes read."""
        try:
            with open(path, "rb", buffering=0) as file:  # noqa: PTH123
                if (size := os.fstat(file.fileno()).st_size) > allowance:
                    return 0
                found = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise StoreError(f"{path} cannot be read: {error.strerror}. {RESTORE}") from None
        if found != sha256:
            raise StoreError(f"{path} is damaged: it does not match its hash. {RESTORE}")
        self._sound.add(path)
        return size
