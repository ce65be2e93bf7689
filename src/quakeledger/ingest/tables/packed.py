"""A table that is compressed, or alone in an archive."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from quakeledger.ingest import archives
from quakeledger.ingest.tables.lines import MAX_TABLE_BYTES
from quakeledger.ingest.tables.workbook import is_workbook
from quakeledger.schema.errors import InputError


@contextmanager
def members(content: bytes, name: str) -> Iterator[list[Path]]:
    """An archive's files, less those that macOS adds. Any other file is its own only member."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "packed")
        path.write_bytes(content)
        if not archives.is_archive(path, content[: archives.SIGNATURE_BYTES]):
            yield [path]
            return
        try:
            files = archives.unpack(path, Path(folder), MAX_TABLE_BYTES)
        except InputError:
            raise InputError(
                f"{name} is damaged, or unpacks to more than {MAX_TABLE_BYTES >> 20} MiB, the "
                "limit for a table. Unpack it yourself to see which."
            ) from None
        yield [file for inner, file in files if not Path(inner).name.startswith(("._", ".DS_"))]


def unpacked(content: bytes, name: str) -> bytes:
    if is_workbook(content) or not archives.may_be_archive(content):
        return content
    with members(content, name) as files:
        if len(files) != 1:
            raise InputError(f"{name} holds {len(files)} files. Unpack it, and name the tables.")
        return files[0].read_bytes()
