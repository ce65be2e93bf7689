"""Writes that survive a crash, and hashes of files."""

import hashlib
import os
from pathlib import Path

BLOCK_BYTES = 2**16


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def copy_hashed(source: Path, target: Path) -> str:
    """Gives the hash of what was copied."""
    digest = hashlib.sha256()
    with source.open("rb", buffering=0) as old, target.open("wb") as new:
        while block := old.read(BLOCK_BYTES):
            digest.update(block)
            new.write(block)
    return digest.hexdigest()


def sync(path: Path) -> None:
    """Force a file, or a folder's list of names, onto the disk."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_synced(path: Path, content: bytes) -> None:
    path.write_bytes(content)
    sync(path)


def replace_synced(path: Path, content: bytes) -> None:
    """Readers see the old content or the new. The caller holds the write lock."""
    partial = path.with_name(f".{path.name}.partial")
    write_synced(partial, content)
    partial.replace(path)
