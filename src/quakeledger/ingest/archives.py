"""tar, zip, gzip, bzip2 and xz, unpacked within limits.

Members are written under numbers, never under their own names, so no name can reach outside.
"""

import bz2
import gzip
import lzma
import re
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO, Any

from quakeledger.ingest.text import read_start
from quakeledger.schema.errors import InputError

MAX_MEMBERS = 200_000
MAX_NESTING = 3
MAX_UNPACKED_BYTES = 32 * 2**30
# Recordings shrink by 2 to 10 times. The allowance is for small archives of XML or dead channels.
MAX_RATIO = 100
ALLOWANCE_BYTES = 128 * 2**20
SIGNATURE_BYTES = 512

_CHUNK_BYTES = 2**20
_MAX_TAR_HEADER_BYTES = 2**20
_COMPRESSIONS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, ValueError)

Member = tuple[str, IO[bytes]]


def may_be_archive(head: bytes) -> bool:
    return _is_tar(head) or head.startswith((b"PK\x03\x04", *_COMPRESSIONS))


def is_archive(path: str | Path, head: bytes) -> bool:
    return not _is_workbook(path) if head.startswith(b"PK\x03\x04") else may_be_archive(head)


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def _is_workbook(path: str | Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())
    except (*_DAMAGE, OSError, NotImplementedError):
        return False


def read_signature(path: str | Path) -> bytes:
    return read_start(path, SIGNATURE_BYTES)


def unpack(path: Path, folder: Path, max_bytes: int = MAX_UNPACKED_BYTES) -> list[tuple[str, Path]]:
    """Each file's name, as a path under the archive's own, and where it now is in `folder`."""
    limit = min(max_bytes, MAX_UNPACKED_BYTES, ALLOWANCE_BYTES + MAX_RATIO * path.stat().st_size)
    try:
        return list(_Unpacker(path, folder, limit).files(str(path), path, 1))
    except (*_DAMAGE, OSError, RuntimeError) as error:
        raise InputError(
            f"{path} cannot be unpacked into {folder.parent} ({error}). If it is whole and has no "
            "password, free some space there or set TMPDIR."
        ) from None


@dataclass
class _Unpacker:
    """The limits hold for an archive together with those inside it."""

    archive: Path
    folder: Path
    max_bytes: int
    n_bytes: int = 0
    n_members: int = 0

    def files(self, name: str, path: Path, depth: int) -> Iterator[tuple[str, Path]]:
        if depth > MAX_NESTING:
            raise self._refusal(f"holds archives nested more than {MAX_NESTING} deep")
        for inner, stream in self._members(name, path):
            target = self._write(stream)
            if is_archive(target, read_signature(target)):
                yield from self.files(f"{name}/{inner}", target, depth + 1)
                target.unlink()
            else:
                yield f"{name}/{inner}", target

    def _members(self, name: str, path: Path) -> Iterator[Member]:
        head = read_signature(path)
        if head.startswith(b"PK"):
            yield from self._zip_members(path)
            return
        opener = next((o for mark, o in _COMPRESSIONS.items() if head.startswith(mark)), None)
        with opener(path) if opener else path.open("rb") as stream:
            is_tar = _is_tar(stream.read(SIGNATURE_BYTES))
            stream.seek(0)
            yield from self._tar_members(stream) if is_tar else [(PurePath(name).stem, stream)]

    def _zip_members(self, path: Path) -> Iterator[Member]:
        with zipfile.ZipFile(path) as archive:
            self._check_size(sum(entry.file_size for entry in archive.infolist()))
            for entry in archive.infolist():
                name = self._admit(entry.filename)
                if not entry.is_dir() and not stat.S_ISLNK(entry.external_attr >> 16):
                    with archive.open(entry) as stream:
                        yield name, stream

    def _tar_members(self, stream: IO[bytes]) -> Iterator[Member]:
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_BoundedTarInfo) as archive:
            for entry in archive:
                name = self._admit(entry.name)
                self._check_size(entry.size)
                if not entry.isfile():
                    self.n_bytes += entry.size
                elif content := archive.extractfile(entry):
                    yield name, content

    def _admit(self, name: str) -> str:
        self.n_members += 1
        if self.n_members > MAX_MEMBERS:
            raise self._refusal(f"holds more than {MAX_MEMBERS:,} files")
        parts = re.split(r"[/\\]", name)
        if ".." in parts or re.match(r"[/\\]|[A-Za-z]:[/\\]", name):
            raise self._refusal(f"names a path outside itself ({name[:80]!r})")
        printable = "/".join(part for part in parts if part not in ("", "."))
        return printable.encode(errors="replace").decode()

    def _write(self, stream: IO[bytes]) -> Path:
        target = self.folder / f"{self.n_members}-{self.n_bytes}"
        with target.open("wb") as file:
            while chunk := stream.read(_CHUNK_BYTES):
                self._check_size(len(chunk))
                self.n_bytes += file.write(chunk)
        return target

    def _check_size(self, more_bytes: int) -> None:
        if self.n_bytes + more_bytes > self.max_bytes:
            raise self._refusal(
                f"expands beyond the limit of {self.max_bytes / 2**20:,.0f} MiB for its size"
            )

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self.archive} {cause}, so none of it was read. If you trust it, unpack it yourself "
            "and ingest the folder."
        )


class _BoundedTarInfo(tarfile.TarInfo):
    """tarfile reads a long name or extended header into memory, whatever size it claims."""

    def _proc_member(self, archive: tarfile.TarFile) -> tarfile.TarInfo:
        if self.type in b"xgXLK" and self.size > _MAX_TAR_HEADER_BYTES:
            raise ValueError("a member's header is implausibly large")
        return super()._proc_member(archive)  # type: ignore[misc]
