"""From the paths that a user names to the files that there are to read."""

import os
import stat
import tempfile
import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from quakeledger.ingest import archives
from quakeledger.schema.errors import InputError

CATALOGUE_MARKER = "quakeledger.json"
SETTLED_S = 2


class Found(NamedTuple):
    """`path` is how the file is known, and `local` where it is; they differ inside an archive.

    `stamp` changes whenever the file does. It is empty where that cannot be promised.
    """

    path: str
    local: str
    size_bytes: int
    named: bool = False
    stamp: str = ""

    @property
    def unpacked(self) -> bool:
        return self.path != self.local


class Stray(NamedTuple):
    """A file met inside a folder or archive, and left out."""

    path: str
    code: str
    reason: str


@dataclass
class Gathered:
    files: list[Found] = field(default_factory=list)
    strays: list[Stray] = field(default_factory=list)


def gather(paths: Sequence[Path], scratch: Path, ignored: Collection[Path] = ()) -> Gathered:
    """Every file once, in a fixed order. Archives are unpacked into `scratch`."""
    gathered = Gathered()
    # Paths are text from here on: a Path object costs more than reading a small file.
    named = {str(path) for path in map(absolute, paths) if not path.is_dir()}
    seen = {str(absolute(path)) for path in ignored}
    for given in (str(absolute(path)) for path in paths):
        for path in [given] if given in named else _walk(given, gathered.strays):
            if path in seen:
                continue
            seen.add(path)
            try:
                gathered.files += _files_of(path, path in named, scratch)
            except InputError as error:
                if path in named:
                    raise
                gathered.strays.append(stray(_printable(path), "unreadable", error))
    return gathered


def absolute(path: Path) -> Path:
    """Links are kept: an archive is often reached through one that outlives its target."""
    return Path(os.path.abspath(path.expanduser()))  # noqa: PTH100


def stray(path: str, code: str, error: InputError) -> Stray:
    return Stray(path, code, str(error).removeprefix(path).lstrip(":, "))


def _printable(path: str) -> str:
    return path.encode(errors="backslashreplace").decode()


def _walk(folder: str, strays: list[Stray]) -> Iterator[str]:
    """Follows links, each folder once. Catalogues and version-control folders are passed over."""

    def note(error: OSError) -> None:
        if error.filename == folder:
            raise InputError(f"{folder} cannot be read: {error.strerror}. Check its permissions.")
        strays.append(Stray(_printable(error.filename), "unreadable", str(error.strerror)))

    visited = set()
    for parent, folders, names in os.walk(folder, onerror=note, followlinks=True):
        real = os.path.realpath(parent)
        if real in visited or (CATALOGUE_MARKER in names and "log" in folders):
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(set(folders) - {".git", ".svn", "__pycache__"})
        yield from (f"{parent.rstrip(os.sep)}{os.sep}{name}" for name in sorted(names))


def _stamp(status: os.stat_result) -> str:
    """A file written just now may be written again within the same tick of a coarse clock."""
    if time.time() - max(status.st_ctime, status.st_mtime) < SETTLED_S:
        return ""
    return "{} {} {} {} {}".format(*signature(status))


def signature(status: os.stat_result) -> tuple[int, ...]:
    """Any write changes this, even one that puts the modification time back."""
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _files_of(path: str, named: bool, scratch: Path) -> list[Found]:
    if _printable(path) != path:
        raise InputError(f"{_printable(path)} has a name that is not valid text. Rename it.")
    try:
        status = os.stat(path)  # noqa: PTH116
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a regular file. Save its content to one.")
        if not archives.is_archive(path, archives.read_signature(path)):
            return [Found(path, path, status.st_size, named, _stamp(status))]
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    members = archives.unpack(Path(path), Path(tempfile.mkdtemp(dir=scratch)))
    # A single compressed file is as much named as it would be uncompressed.
    is_named = named and [name for name, _ in members] == [f"{path}/{Path(path).stem}"]
    return [Found(name, str(local), local.stat().st_size, is_named) for name, local in members]
