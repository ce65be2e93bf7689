"""Writes that survive a crash, and hashes of files."""

import hashlib
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BLOCK_BYTES = 2**16
THREADS = 16


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def copy_hashed(source: Path, target: str) -> str:
    """Gives the hash of what was copied."""
    digest = hashlib.sha256()
    with source.open("rb", buffering=0) as old, open(target, "wb") as new:  # noqa: PTH123
        while block := old.read(BLOCK_BYTES):
            digest.update(block)
            new.write(block)
    return digest.hexdigest()


def sync(path: str | Path) -> None:
    """Force a file, or a folder's list of names, onto the disk."""
    if os.name == "nt" and Path(path).is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def sync_all(paths: Sequence[str]) -> None:
    """A disk commits many waiting files in the time of one."""

    def sync_each(share: Sequence[str]) -> None:
        for path in share:
            sync(path)

    if len(paths) > THREADS:
        with ThreadPoolExecutor(THREADS) as pool:
            list(pool.map(sync_each, (paths[n::THREADS] for n in range(THREADS))))
    else:
        sync_each(paths)


def write_synced(path: Path, content: bytes) -> None:
    path.write_bytes(content)
    sync(path)


def replace_synced(path: Path, content: bytes) -> None:
    """Readers see the old content or the new. The caller holds the write lock."""
    partial = path.with_name(f".{path.name}.partial")
    write_synced(partial, content)
    partial.replace(path)
