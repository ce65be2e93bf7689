"""Puts the store's own copies of inputs in place, each under its hash."""

import os
from collections.abc import Iterable
from pathlib import Path

from quakeledger.catalog.files import copy_hashed, file_sha256, sync_all
from quakeledger.catalog.folder import Folder
from quakeledger.schema.errors import InputError
from quakeledger.schema.run import Input


def keep_copies(store: Folder, inputs: Iterable[Input], staging: Path) -> None:
    """Of those that are to be copied. A copy is whole on the disk before it gets its name."""
    staged = {}
    for sha256, source in {i.sha256: i for i in inputs if i.copy_from is not None}.items():
        target, copy = store.object_name(sha256), f"{staging}{os.sep}{sha256}"
        if os.access(target, os.F_OK) and file_sha256(Path(target)) == sha256:
            continue
        if not isinstance(source.copy_from, Path):
            Path(copy).write_bytes(source.copy_from or b"")
        elif copy_hashed(source.copy_from, copy) != sha256:
            raise InputError(f"{source.path} changed while it was being read. Try again.")
        staged[copy] = target
    sync_all(list(staged))
    folders = list({target.rpartition(os.sep)[0] for target in staged.values()})
    for folder in folders:
        Path(folder).mkdir(parents=True, exist_ok=True)
    for copy, target in staged.items():
        os.replace(copy, target)  # noqa: PTH105
    sync_all(folders)
